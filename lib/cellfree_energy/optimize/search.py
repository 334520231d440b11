"""Our method. So far it solves time switching, exactly."""

import numpy as np

from .alternation import Descent
from .result import Finding
from .uplink import least_powers


def search(descent: Descent) -> Finding:
    problem = descent.problem
    if not problem.scenario.energy_samples:
        raise ValueError("method='search' solves time switching only; set energy_samples")
    least = least_powers(problem, problem.silence)
    point = None if least is None else descent.step(problem.best_filters(least, problem.silence))
    if point is None:
        return Finding(None, "infeasible", "No affordable powers meet the targets.", np.inf)
    return Finding(point, "optimal", "Time switching is solved exactly.", point.cost)
