"""What the figure notebooks show of one network, before they sweep."""

import pandas as pd

from ..model.network import Network
from ..model.scenario import Scenario
from ..optimize import solve
from ..paper import algorithm1

LARGEST = 1024  # APs × users, as paper.py builds dense matrices


def histories(network: Network, scenario: Scenario) -> pd.DataFrame:
    """The battery power in µW after each iteration of Algorithm 1, from `solve` and paper.py.

    A row is empty in an outage. paper.py is left out of settings and sizes that it does not take.
    """
    watts = {"solve": list(solve(network, scenario, "published").history_w)}
    try:
        if network.aps * network.users <= LARGEST:
            printed = algorithm1(network, scenario)
            watts["paper.py"] = printed.history if printed else []
    except ValueError as error:
        print("paper.py is left out:", error)
    table = 1e6 * pd.DataFrame({name: pd.Series(one, dtype=float) for name, one in watts.items()})
    return table.rename(lambda step: step + 1).rename_axis("µW after iteration").T.round(3)
