"""Problem (19): a link with rate targets and limits, and the audit of an allocation."""

from dataclasses import replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from ..model import checks
from ..model.coefficients import Coefficients
from ..model.link import Link, solve_linear
from ..model.moments import compute_moments
from ..model.network import Array, Network
from ..model.rectifier import Rectifier
from ..model.scenario import Scenario
from .program import Program, units

ROUNDING = 1e-8  # battery power below this share of a user's need is rounding, and counts as zero
SLACK = 1e-6  # the relative violation of a constraint that a returned allocation may have


class SolverError(RuntimeError):
    """A numerical failure. It is never reported as an outage.

    >>> try:
    ...     print(solve(draw_network(Scenario()), Scenario()).status)
    ... except SolverError as error:
    ...     print("no answer, and no outage either:", error)
    optimal
    """


_identity = cache(np.eye)


def positive_solution(coupling: Array, floor: Array) -> Array | None:
    """The least η with η ≥ floor + coupling @ η, or None if the coupling is too strong."""
    try:
        power = solve_linear(_identity(len(floor)) - coupling, floor)
    except np.linalg.LinAlgError:
        return None
    power[floor == 0] = 0  # users without a target
    # A true solution is at least the floor, and a false one has a negative entry.
    return power if (power >= 0.5 * floor).all() else None


class Problem(Link):
    """A link with rate targets and limits on the APs, and on each user's battery (K)."""

    def __init__(self, moments: Coefficients, scenario: Scenario) -> None:
        super().__init__(moments, scenario)
        k = self.users
        self.rate = np.array(scenario.each("rate", k))
        self.target = self.sinr_for(self.rate)
        self.battery_max = np.divide(scenario.each("battery_energy", k), scenario.data_samples)
        # What the pilots and the circuits take, spread over the data samples like all other powers
        pilot_energy = scenario.charge_pilots * scenario.pilot_length * scenario.pilot_power_w
        circuits = np.divide(scenario.each("circuit_power_w", k), scenario.data_share)
        self.fixed_cost = pilot_energy / scenario.data_samples + circuits
        # What a threshold takes away. Solvers aim a little above it, as their errors grow with it.
        self.offset = self.duty * self.efficiency * self.threshold * (1 + ROUNDING)
        self.overhead = self.fixed_cost + self.offset  # what a charged user needs besides its data
        # The one rule for what a battery can supply. Solvers aim at `battery_max`, and the audit,
        # the search and the proofs of infeasibility allow this. The slack is a share of what the
        # fixed cost leaves, as a share of the whole can be more than a user needs for its data.
        for_data = np.maximum(self.battery_max - self.fixed_cost, 0)
        self.battery_limit = self.battery_max + SLACK * for_data + ROUNDING * self.fixed_cost
        # The most that all APs and that each AP radiates, while they do
        self.capped = scenario.ap_total_max_w is not None
        total = scenario.ap_total_max_w
        self.ap_total_max = np.inf if total is None else total / scenario.energy_share
        self.ap_limit = np.minimum(self.ap_peak, self.ap_total_max)  # M
        self.ap_max = float(self.ap_limit.max())  # the solvers' unit of AP power
        self.silence = np.zeros((self.aps, self.users))
        self.recycling = self.efficiency[:, None] * self.user_user

    def changed(self, **settings: Any) -> "Problem":
        """The same network under other settings, none of which may affect its estimates."""
        problem = Problem(self.coefficients, replace(self.scenario, **settings))
        problem.least_input = self.least_input
        return problem

    def with_rectifier(self, rectifier: Rectifier | None) -> "Problem":
        if rectifier is None:
            return self
        if not callable(rectifier):
            checks.refuse("rectifier", "a function from K input powers to K outputs", rectifier)
        problem = self.changed()
        problem.rectifier = rectifier
        return problem

    @cached_property
    def most_from_aps(self) -> Array:
        """What each user (K) receives if all APs beam at it alone."""
        from_aps = self.delivery.max(axis=2) @ self.ap_limit
        if self.coherent:
            from_aps += (np.sqrt(self.ap_limit) @ np.abs(self.coefficients.mean).max(axis=0)) ** 2
        return from_aps

    def most_worth(self, per_watt: Array) -> Array:
        """The most of Σ_m per_watt·p over the APs' powers p, which gives the total to the best."""
        order = np.argsort(-per_watt)
        limit = self.ap_limit[order]
        load = np.clip(self.ap_total_max - (limit.cumsum(axis=-1) - limit), 0, limit)
        return np.vecdot(np.maximum(np.take_along_axis(per_watt, order, -1), 0), load)

    @cached_property
    def power_max(self) -> Array:
        """A power (K) that no user can exceed: full battery, and all APs beaming at it alone."""
        from_aps, spare = self.most_from_aps, self.battery_limit - self.fixed_cost
        supply = spare + self.duty * self.efficiency * from_aps
        linear = solve_linear(self.identity - self.recycling, supply)
        if not self.saturates:
            return linear
        return spare + self.rectified(from_aps + self.user_user @ np.maximum(linear, 0))

    def program(self, filters: Array, target: Array) -> Program | None:
        """The targets (20) under fixed filters. None if no powers meet them."""
        noise, users, weight = self.uplink_coefficients(filters)
        coupling, floor = target[:, None] * users, target * noise
        least = positive_solution(coupling, floor)
        if least is None:
            return None
        leakage = self.leakage_coefficients(weight * target)
        return Program(self.identity - coupling, leakage, floor, units(least + self.overhead))

    def needs(self, filters: Array, ap_power: Array, target: Array) -> tuple[Array, Array]:
        """`coupling` and `floor` such that the targets read η ≥ floor + coupling @ η."""
        return self.needs_against(filters, self.leaked(ap_power), target)

    def needs_against(self, filters: Array, leaked: Array, target: Array) -> tuple[Array, Array]:
        """`needs`, for callers that already know what the APs' powers leak."""
        noise, users, weight = self.uplink_coefficients(filters)
        return target[:, None] * users, target * (noise + np.vecdot(weight.T, leaked.T))

    def battery(self, user_power: Array, ap_power: Array) -> Array:
        """What each user must draw from its battery, having spent its harvest first."""
        spent = user_power + self.fixed_cost
        missing = spent - self.harvested(user_power, ap_power)
        return np.where(missing > ROUNDING * spent, missing, 0.0)

    def within_ap_limits(self, ap_power: Array) -> Array:
        """The powers (M×K) with none below 0, and scaled down to the APs' limits."""
        ap_power = np.maximum(ap_power, 0) * self.coefficients.has_estimate
        load = ap_power.sum(axis=1)
        shrink = np.divide(self.ap_peak, load, out=np.ones(self.aps), where=load > self.ap_peak)
        ap_power *= shrink[:, None]
        if self.capped and (total := ap_power.sum()) > self.ap_total_max:
            ap_power *= self.ap_total_max / total
        return ap_power

    def overdrawn(self, battery: Array) -> float:
        return float(np.maximum(battery - self.battery_limit, 0).sum())

    def require(self, *allocation: Array) -> None:
        if broken := self.violations(*allocation):
            raise SolverError(f"the solver's allocation breaks a constraint: {broken[0]}")

    def violations(
        self, user_power: Array, ap_power: Array, battery: Array, harvested: Array, sinr: Array
    ) -> list[str]:
        """The audit, without scaling: those of (19b) to (19d) that fail, and by how much."""
        missing = user_power + self.fixed_cost - (battery + harvested)
        lacking = SLACK * (battery + harvested)
        load, ap_max = ap_power.sum(axis=1), self.ap_peak
        # For each constraint: by how much it is missed, what is tolerated, and in what unit
        misses: dict[str, tuple[Array, Array | float, str]] = {
            "rate target of user {}": (self.target - sinr, SLACK * self.target, "in SINR"),
            "energy supply of user {}": (missing, lacking, "W"),
            "battery limit of user {}": (battery - self.battery_limit, 0, "W"),
            "AP power limit of AP {}": (load - ap_max, SLACK * ap_max, "W"),
            "sign of power {}": (-np.concatenate([user_power, ap_power.ravel(), battery]), 0, "W"),
        }
        if self.capped:
            excess = load.sum(keepdims=True) - self.ap_total_max
            misses["limit on the APs' total power"] = excess, SLACK * self.ap_total_max, "W"
        broken = []
        for name, (miss, tolerated, unit) in misses.items():
            if not (met := miss <= tolerated).all():
                first = met.argmin()
                broken.append(f"{name.format(first)} (by {miss[first]:.3g} {unit})")
        return broken


def problem_of(network: Network, scenario: Scenario) -> Problem:
    if not isinstance(network, Network):
        checks.refuse("network", "a Network, from draw_network or load_network", type(network))
    if not isinstance(scenario, Scenario):
        checks.refuse("scenario", "a Scenario", type(scenario))
    return Problem(compute_moments(network, scenario), scenario)
