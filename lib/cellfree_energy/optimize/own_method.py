"""A user's method: call it, audit its answer, and say where the audit finds something else."""

import inspect
import zlib
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..model import checks
from ..model.network import Array, Network
from .alternation import unpriced_point
from .bisection import HIGHEST_RATE, Scale
from .evaluation import one_step_history, rate_allocation
from .problem import SLACK, Problem
from .result import OUTAGES, TITLES, Finding, Result
from .uplink import needed_powers

OwnMethod = Callable[..., Result | None]  # of a network, a scenario and perhaps more
OVERRULED = "The audit changed the method's answer"  # starts the reason, if it did
SAME_BATTERY = 1e-3  # a smaller relative change is rounding


def method_name(method: str | OwnMethod) -> str:
    """How tables and legends call a method. A function cannot pass for one of ours."""
    if isinstance(method, str):
        return method
    function = getattr(method, "func", method)  # of a functools.partial
    name = str(getattr(method, "__name__", getattr(function, "__name__", type(method).__name__)))
    return f"{name} (own)" if name in TITLES else name


def run_own(method: OwnMethod, network: Network, problem: Problem) -> tuple[Finding, list[float]]:
    """Call a user's method, and return its audited answer and its history."""
    try:
        answer = method(network, problem.scenario, **_randomness(method, network))
        if answer is None:
            return Finding(None, "unsolved", "The method returned None, so it found nothing."), []
        if not isinstance(answer, Result):
            checks.refuse("its answer", "a Result, as evaluate returns, or None", type(answer))
        finding = _audited(answer, problem)
    except Exception as error:
        raise RuntimeError(
            f"the method {method_name(method)!r} failed on a network of {network.aps} APs and "
            f"{network.users} users, with {type(error).__name__}: {error}"
        ) from error
    if finding.status in OUTAGES:
        return finding, []
    earlier_steps = [float(watts) for watts in answer.history_w[:-1]]
    return finding, earlier_steps + one_step_history(finding)


def _randomness(method: OwnMethod, network: Network) -> dict[str, np.random.Generator]:
    """A required parameter `rng` gets a generator that depends on the network alone."""
    rng = inspect.signature(method).parameters.get("rng")
    if rng is None or rng.default is not rng.empty:
        return {}
    # Single precision hides the last bits, in which processors differ.
    arrays = network.ap_user_los, network.ap_user_nlos, network.pilot
    return {"rng": np.random.default_rng([zlib.crc32(a.astype("<f4").tobytes()) for a in arrays])}


def _audited(answer: Result, problem: Problem) -> Finding:
    """Keep only the answer's powers, filters, rectifier and objective, and compute the rest."""
    if answer.outage and np.isnan(answer.user_power_w).all():
        return Finding(None, "unsolved", answer.reason)
    problem = problem.with_rectifier(answer.rectifier)
    finding = rate_allocation(problem, answer.ap_power_w, answer.user_power_w, answer.filters)
    if finding.status not in OUTAGES:
        finding = replace(finding, objective_value=answer.objective_value)
    if change := _change(answer, finding, problem):
        return replace(finding, reason=f"{OVERRULED} {change}. {finding.reason}")
    if answer.status == "feasible":  # zero battery use is not optimal for every objective
        return replace(finding, status="feasible", reason="The allocation meets every constraint.")
    return finding


def _change(answer: Result, finding: Finding, problem: Problem) -> str:
    """How the audit's outage or battery power differs from the answer's. Empty if it does not."""
    if finding.point is None or finding.status in OUTAGES:
        return "" if answer.outage else "to an outage"
    if answer.outage:
        return "from an outage"
    claimed, found = answer.battery_power_w.sum(), finding.point.battery_w
    rounding = SAME_BATTERY * found + SLACK * (finding.point.user_power + problem.fixed_cost).sum()
    if abs(claimed - found) <= rounding:
        return ""
    return f"from {claimed:.3g} W of battery power to {found:.3g} W"


def spend_harvest(problem: Problem, finding: Finding) -> Finding:
    """The rule for ties, for a user's method: raise the lowest SE on surplus harvest alone.

    The AP powers stay as they are, and so do filters that were not the best ones. An answer that
    needs a battery has no surplus for its weakest user, and is left alone.
    """
    start = finding.point
    if start is None or finding.status in OUTAGES or start.battery_w > 0:
        return finding
    problem, ap_power = problem.with_rectifier(finding.rectifier), start.ap_power
    sinr = problem.sinr(start.user_power, ap_power, start.filters)
    best_filters = problem.best_filters(start.user_power, ap_power)
    best_sinr = problem.sinr(start.user_power, ap_power, best_filters)
    own_filters = start.filters if (sinr < best_sinr * (1 - SLACK)).any() else None

    given = problem.spectral_efficiency(sinr)  # no user may end below this

    def free_powers(level: float) -> Array | None:
        raised = problem.changed(rate=np.maximum(np.maximum(problem.rate, given), level))
        power = needed_powers(raised, ap_power, own_filters)
        return None if power is None or problem.battery(power, ap_power).any() else power

    lowest = float(given.min())
    level, _ = Scale(1e-6).bisect(lambda one: free_powers(one) is not None, lowest, HIGHEST_RATE)
    if level == lowest or (power := free_powers(level)) is None:
        return finding
    filters = problem.best_filters(power, ap_power) if own_filters is None else own_filters
    point = unpriced_point(problem, power, ap_power, filters)
    return replace(finding, point=point, objective_value=np.nan)  # which was that of other powers
