"""The baselines as the studies of release 1.2.0 ask for them. Today they are methods."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from ..bundle.experiment import Experiment
from ..sweep.cases import Case
from ..sweep.stats import solved_by_all, summarize

ENERGY_SAMPLES = (2, 5, 10, 15, 25, 35, 50, 75)  # the values of τd that those studies tried


def baselines(run: Experiment, cases: Sequence[Case], name: str) -> pd.DataFrame:
    """Rows to put beside the sweep of `cases`, for each of their settings and each network.

    The scheme `batteries` harvests nothing. Each `time_switching_τd` is solved exactly, and
    `time_switching_best` is whichever of all these needs least on that network. Powers are spread
    over all samples after the pilots, as under recycling, so equal watts are equal energy.
    """
    (block,) = {case.scenario.data_samples + case.scenario.energy_samples for case in cases}
    changes: list[dict] = [{"energy_samples": 0, "efficiency": 0}]
    changes += [{"energy_samples": samples} for samples in ENERGY_SAMPLES if samples < block]
    rivals = [
        Case(replace(case.scenario, **change), "search", labels=case.labels)
        for case in cases
        for change in changes
    ]
    runs = run.sweep(rivals, name=name).replace({"scheme": {"recycling": "batteries"}})
    runs = runs.assign(battery_w=runs["battery_mean_w"], ap_power_w=runs["ap_mean_w"])
    settings = [label for label in cases[0].labels if label not in ("scheme", "method")]
    best = runs.sort_values("battery_w", kind="stable").drop_duplicates([*settings, "drop"])
    rows = pd.concat([runs, best.assign(scheme="time_switching_best")], ignore_index=True)
    return rows[["scheme", "method", *settings, "drop", "outage", "battery_w", "ap_power_w"]]


def mean_watts(runs: pd.DataFrame, *by: str) -> pd.DataFrame:
    """Mean battery powers. Rows that agree in the columns `by` share their networks."""
    groups = runs.groupby(list(by), sort=False)
    return pd.concat(summarize(solved_by_all(group), "battery_w") for _, group in groups)
