"""Solve many cases on many random networks."""

from collections.abc import Sequence

import joblib
import pandas as pd

from . import checks
from .cases import Case, grid, solve_drop

__all__ = ["grid", "sweep"]
MAX_DROPS = 1_000_000


def sweep(
    cases: Sequence[Case], drops: int, seed: int = 0, *, workers: int | None = None
) -> pd.DataFrame:
    """Solve every case on networks `(seed, 0)` to `(seed, drops - 1)`: one row for each."""
    drops, seed = checks.integer("drops", drops, 1, MAX_DROPS), checks.integer("seed", seed, 0)
    distinct = list(dict.fromkeys(case.essential() for case in cases))
    solved = joblib.Parallel(workers or -1)(
        joblib.delayed(solve_drop)(distinct, seed, drop) for drop in range(drops)
    )
    return pd.DataFrame(
        case.labels | {"drop": drop} | records[index]
        for case in cases
        for index in [distinct.index(case.essential())]
        for drop, records in enumerate(solved)
    )
