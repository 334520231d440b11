"""A result as a file."""

import csv
import io
from typing import Any

import numpy as np

from ..model import checks
from ..optimize.result import Result
from .containers import WRITERS
from .paths import FilePath, file_type, write_atomically
from .text import as_text
from .variables import FORMAT

RESULTS = (".json", ".csv", ".mat")
# A CSV has these last, after the columns of each AP.
LAST = ["battery_mean_w", "ap_mean_w", "energy_samples"]
LAST += ["objective_value", "limit_value", "limit_bound"]


def result_bytes(result: Result, ending: str, **about: Any) -> bytes:
    """A result's file. JSON and .mat also get the fields in `about`."""
    if not isinstance(result, Result):
        checks.refuse("result", "a Result, from solve", type(result))
    if ending != ".csv":
        numbers = {name: value for name, value in vars(result).items() if name != "rectifier"}
        return WRITERS[ending]({"format": FORMAT} | numbers | about)
    users = len(result.user_power_w)
    columns: dict[str, Any] = {"user": range(users), "status": [result.status] * users}
    columns |= {name: [getattr(result, name)] * users for name in ("method", "lower_bound_w")}
    for name, value in vars(result).items():
        if np.ndim(value) == 1 and name not in ("history_w", "sinr"):
            columns[name] = value.tolist()
    for name in ("ap_power_w", "filters"):
        columns |= {f"{name}_{m}": row for m, row in enumerate(getattr(result, name).tolist())}
    columns["sinr"] = result.sinr.tolist()
    for name in LAST:
        columns[name] = [getattr(result, name)] * users
    text = io.StringIO()
    rows = (
        [as_text(v) if v == v else "" for v in row] for row in zip(*columns.values(), strict=True)
    )
    csv.writer(text, lineterminator="\n").writerows([list(columns), *rows])
    return text.getvalue().encode()


def save_result(result: Result, path: FilePath) -> None:
    """Write a result as .json or .mat, under its own names, or as .csv with a row for each user.

    >>> save_result(solve(draw_network(Scenario()), Scenario()), "result.csv")
    >>> open("result.csv").read().split(",")[:3]
    ['user', 'status', 'method']
    """
    content = result_bytes(result, file_type(path, RESULTS))
    write_atomically(path, content)
