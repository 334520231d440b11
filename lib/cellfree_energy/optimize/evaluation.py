"""The numbers of an allocation that was chosen elsewhere, and the audit of a user's method."""

import inspect
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..model import checks
from ..model.network import Array, Network, allocation_array, checked_filters
from ..model.scenario import Scenario
from .alternation import unpriced_point
from .problem import Problem, positive_solution, problem_of
from .result import NO_BATTERY, TITLES, Finding, Result, build_result
from .uplink import fixed_point

OwnMethod = Callable[..., Result]  # of a network, a scenario and perhaps rng
BEYOND_REACH_W = 1e3  # targets that need more than this from a user count as impossible


def evaluate(
    network: Network,
    scenario: Scenario,
    ap_power_w: ArrayLike,
    user_power_w: ArrayLike | None = None,
    filters: ArrayLike | None = None,
) -> Result:
    """Rate an allocation of your own, in the model and under the limits that `solve` has.

    ap_power_w (M×K): the watts that AP m radiates for user k. Where that link is blocked, the AP
        has no beam, and radiates nothing.
    user_power_w (K): the users' transmit powers. None takes the least that meet the targets.
    filters (M×K): α, one column for each user. None takes the best ones.

    Each user spends its harvest first, and its battery supplies the rest. Given powers always get
    their numbers. If they break a constraint, the result is an outage whose `reason` names it.

    >>> scenario = Scenario(rate=2)
    >>> silent = evaluate(draw_network(scenario), scenario, np.zeros((64, 4)))
    >>> silent.battery_fraction.round(2)  # only the users' own signals are harvested
    array([0.98, 0.98, 0.98, 0.98])
    """
    problem = problem_of(network, scenario)
    finding = _rate(problem, ap_power_w, user_power_w, filters)
    return build_result(problem, "evaluate", finding, _history(finding))


def method_name(method: str | OwnMethod) -> str:
    """How tables and legends call a method. A function cannot pass for one of ours."""
    if isinstance(method, str):
        return method
    function = getattr(method, "func", method)  # of a functools.partial
    name = str(getattr(method, "__name__", getattr(function, "__name__", type(method).__name__)))
    return f"{name} (own)" if name in TITLES else name


def run_own(method: OwnMethod, network: Network, problem: Problem) -> tuple[Finding, list[float]]:
    """Call a user's method, and keep only its powers and filters. All else is computed anew."""
    try:
        answer = method(network, problem.scenario, **_randomness(method, network))
        if not isinstance(answer, Result):
            checks.refuse("its answer", "a Result, as evaluate returns", type(answer))
        if answer.outage and np.isnan(answer.user_power_w).all():
            return Finding(None, "unsolved", answer.reason), []
        finding = _rate(problem, answer.ap_power_w, answer.user_power_w, answer.filters)
    except Exception as error:
        raise RuntimeError(
            f"the method {method_name(method)!r} failed on a network of {network.aps} APs and "
            f"{network.users} users, with {type(error).__name__}: {error}"
        ) from error
    last = _history(finding)
    return finding, last and [*map(float, answer.history_w[:-1]), *last]


def _randomness(method: OwnMethod, network: Network) -> dict[str, np.random.Generator]:
    """A required parameter `rng` gets a generator that depends on the network alone."""
    rng = inspect.signature(method).parameters.get("rng")
    if rng is None or rng.default is not rng.empty:
        return {}
    # Single precision hides the last bits, in which processors differ.
    arrays = network.ap_user_los, network.ap_user_nlos, network.pilot
    return {"rng": np.random.default_rng([zlib.crc32(a.astype("<f4").tobytes()) for a in arrays])}


def _rate(problem: Problem, ap_power_w: Any, user_power_w: Any, filters: Any) -> Finding:
    shape = problem.aps, problem.users
    ap_power = _powers("ap_power_w", ap_power_w, shape) * problem.moments.has_estimate
    if filters is not None:
        filters = checked_filters("filters", filters, problem.signal)

    if user_power_w is not None:
        user_power: Any = _powers("user_power_w", user_power_w, shape[1:])
    elif filters is None:
        user_power = fixed_point(problem, ap_power, np.full(problem.users, BEYOND_REACH_W))
    else:
        user_power = positive_solution(*problem.needs(filters, ap_power, problem.target))
    if user_power is None:
        reason = "No user powers meet the rate targets under these AP powers and filters."
        user_power, filters = np.full(problem.users, np.nan), np.full(shape, np.nan)
        return Finding(unpriced_point(problem, user_power, ap_power, filters), "unsolved", reason)

    if filters is None:
        filters = problem.best_filters(user_power, ap_power)
    point = unpriced_point(problem, user_power, ap_power, filters)
    harvested = problem.harvested(user_power, ap_power)
    sinr = problem.sinr(user_power, ap_power, filters)
    if broken := problem.violations(user_power, ap_power, point.battery, harvested, sinr):
        return Finding(point, "unsolved", f"The allocation breaks the {' and the '.join(broken)}.")
    if point.cost == 0:
        return Finding(point, "optimal", NO_BATTERY)
    return Finding(point, "feasible", "The allocation meets every constraint.")


def _history(finding: Finding) -> list[float]:
    return [finding.point.cost] if finding.point and finding.status != "unsolved" else []


def _powers(name: str, value: Any, shape: tuple[int, ...]) -> Array:
    power = allocation_array(name, value, shape)
    if power.min() < 0:
        where = np.argwhere(power < 0)[0].tolist()
        raise ValueError(f"{name} is negative at index {where}; give watts, and not dB")
    return power
