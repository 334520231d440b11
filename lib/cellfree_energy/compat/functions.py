"""Functions that older releases offered, and that nothing here calls any more."""

import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..model.network import SitePlan
from ..model.scenario import Scenario
from ..model.validity import doubts_about_links
from ..optimize.problem import Problem
from ..optimize.result import Result
from ..optimize.solve import MAX_ITERATIONS, TOLERANCE, solve
from ..sweep.dispatch import answers_to
from ..sweep.workers import Records, Task, with_warnings


def solve_problem(
    problem: Problem,
    method: str,
    spend_surplus: bool,
    solver: str = "highs",
    tolerance: float = TOLERANCE,
    max_iterations: int = MAX_ITERATIONS,
) -> Result:
    """`solve`, once the network's moments are known."""
    options: dict[str, Any] = {"solver": solver, "spend_surplus": spend_surplus}
    options |= {"tolerance": tolerance, "max_iterations": max_iterations}
    return solve(None, problem.scenario, method, _problem=problem, **options)  # type: ignore[arg-type]


def warn_outside_range(scenario: Scenario, plan: SitePlan | None) -> None:
    for doubt in doubts_about_links(scenario, plan):
        warnings.warn(doubt, stacklevel=2)


def log_axis(axes: Sequence[Any], floor: float) -> None:
    """Make a shared y axis logarithmic. Curves below `floor` run along it, at a tick marked ≤."""
    top = 10 * floor
    for line in (line for ax in axes for line in ax.lines):
        line.set_ydata(y := np.maximum(np.asarray(line.get_ydata(), float), floor))
        top = np.nanmax([top, *y])
    axes[0].set(ylim=(floor / 1.3, 1.5 * top), yscale="log")
    axes[0].yaxis.set_major_formatter(partial(_tick, floor))


def _tick(floor: float, value: float, _position: int) -> str:
    return f"≤ {value:g}" if np.isclose(value, floor) else f"{value:g}"


def on_cores(tasks: Sequence[Any], workers: int | None, own: Any = None) -> Records:
    return with_warnings(answers_to([Task(*task) for task in tasks], workers, None))


def on_cluster(tasks: Sequence[Any], scheduler: str, own: Any = None) -> Records:
    return with_warnings(answers_to([Task(*task) for task in tasks], None, scheduler))
