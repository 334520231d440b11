"""What `solve` returns."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..model.network import Array
from ..model.rectifier import Rectifier
from ..model.tabular import Table, Tabular
from .alternation import Point
from .problem import Problem

Status = Literal["optimal", "feasible", "infeasible", "unsolved"]
OUTAGES = ("infeasible", "unsolved")
TITLES = {
    "published": "Algorithm 1 (the paper's)",
    "search": "Search (ours)",
    "global": "Branch and bound (ours)",
    "batteries": "Batteries alone",
    "best_time_switching": "Time switching at its best",
    "solve_with": "Your problem",
}
NO_BATTERY = "No battery is used, so nothing can do better."


@dataclass(frozen=True, eq=False, repr=False)
class Result(Tabular):
    """An allocation for M APs and K users, in watts.

    In an outage the arrays hold NaN, except that powers given to `evaluate` keep their numbers.

    status: "optimal" (globally, proven), "feasible", "infeasible" (proven) or "unsolved" (this
        method found nothing). The last two are outages.
    reason: the status, explained in words.
    method: the name of the method that was asked for.
    ap_power_w (M×K): what AP m radiates on its beam to user k, while it radiates.
    user_power_w (K): transmit power during the data samples.
    battery_power_w (K): what the battery supplies. The energy of circuits and charged pilots is
        spread over the data samples, and counts in this.
    harvested_power_w (K): what the harvest makes available during the data samples.
    from_aps_w, from_users_w, from_self_w (K): the harvest, split by where it was radiated.
    battery_fraction (K): the battery's share of what each user spends.
    spectral_efficiency (K): in bit/s/Hz.
    filters (M×K): α, with each column scaled to a largest magnitude of 1.
    signal_share (M×K): the part of user k's combined signal that comes through AP m.
    history_w: the summed battery power of the best point so far, after each feasible program.
    lower_bound_w: no allocation has a smaller summed battery power. Infinite if infeasible.
    sinr (K): Γ of (18), as a ratio and not in dB.
    battery_mean_w, ap_mean_w: the power of all batteries and of all APs, as means over the samples
        after the pilots. Compare schemes by these, since equal means are equal energy.
    energy_samples: the τd of this allocation.
    rectifier: the function of your own under which it was rated, if any. Files leave it out.
    objective_value: that of your objective under `solve_with`, and otherwise NaN.
    limit_value, limit_bound: under `find_limit`, how far its setting went with no battery, and the
        value beyond which one is proven to be needed. The bound is infinite if nothing is proven.

    >>> result = solve(draw_network(Scenario()), Scenario(rate=9))
    >>> result.status, result.outage, result.ap_power_w.shape
    ('infeasible', True, (64, 4))
    """

    status: Status
    reason: str
    method: str
    ap_power_w: Array
    user_power_w: Array
    battery_power_w: Array
    harvested_power_w: Array
    from_aps_w: Array
    from_users_w: Array
    from_self_w: Array
    battery_fraction: Array
    spectral_efficiency: Array
    filters: Array
    signal_share: Array
    history_w: Array
    lower_bound_w: float
    sinr: Array
    battery_mean_w: float
    ap_mean_w: float
    energy_samples: int
    rectifier: Rectifier | None = None
    objective_value: float = np.nan
    limit_value: float = np.nan
    limit_bound: float = np.nan

    @property
    def outage(self) -> bool:
        return self.status in OUTAGES

    def _table(self) -> Table:
        author = TITLES.get(self.method, self.method)
        status = f"{self.status}, an outage" if self.outage else self.status
        caption = f"{author}: {status}. {self.reason}"
        if np.isnan(self.user_power_w).all():
            return caption, [], []
        caption += f" The APs radiate {self.ap_power_w.sum():.3g} W in all."
        if self.energy_samples:
            caption += f" That is during τd samples, and {self.ap_mean_w:.3g} W on average."
        columns = {
            "SE (bit/s/Hz)": self.spectral_efficiency,
            "transmits (µW)": 1e6 * self.user_power_w,
            "harvests (µW)": 1e6 * self.harvested_power_w,
            "of that from APs (µW)": 1e6 * self.from_aps_w,
            "battery (µW)": 1e6 * self.battery_power_w,
            "battery (%)": 100 * self.battery_fraction,
        }
        values = enumerate(zip(*columns.values(), strict=True))
        return caption, ["user", *columns], [[str(k), *(f"{v:.4g}" for v in r)] for k, r in values]


@dataclass(frozen=True)
class Finding:
    """What a method found: its best point, if any, and what it can prove."""

    point: Point | None
    status: Status
    reason: str
    lower_bound: float = 0.0
    rectifier: Rectifier | None = None  # a user's, under which the point was rated
    objective_value: float = np.nan


def build_result(problem: Problem, method: str, finding: Finding, history: list[float]) -> Result:
    """Check the finding's allocation against the unscaled constraints, and report it."""
    problem = problem.with_rectifier(finding.rectifier)
    if finding.point is None:
        user_power, battery, harvested, fraction, sinr = np.full((5, problem.users), np.nan)
        sources = np.full((3, problem.users), np.nan)
        ap_power, filters = np.full((2, problem.aps, problem.users), np.nan)
    else:
        point = finding.point
        user_power, ap_power, battery = point.user_power, point.ap_power, point.battery
        filters = point.filters / np.abs(point.filters).max(axis=0)
        sources = problem.received_by_source(user_power, ap_power)
        received = sources.sum(axis=0)
        harvested = problem.rectified(received)
        sources *= harvested / np.maximum(received, 1e-300)
        fraction = battery / np.where(battery > 0, user_power + problem.fixed_cost, 1)
        sinr = problem.sinr(user_power, ap_power, filters)
        if finding.status not in OUTAGES:
            problem.require(user_power, ap_power, battery, harvested, sinr)
    signal = filters * problem.signal
    return Result(
        status=finding.status,
        reason=finding.reason,
        method=method,
        ap_power_w=ap_power,
        user_power_w=user_power,
        battery_power_w=battery,
        harvested_power_w=harvested,
        from_aps_w=sources[0],
        from_users_w=sources[1],
        from_self_w=sources[2],
        battery_fraction=fraction,
        spectral_efficiency=problem.spectral_efficiency(sinr),
        filters=filters,
        signal_share=signal / signal.sum(axis=0),
        history_w=np.array(history),
        lower_bound_w=float(finding.lower_bound),
        sinr=sinr,
        battery_mean_w=float(battery.sum()) * problem.scenario.data_share,
        ap_mean_w=float(ap_power.sum()) * problem.scenario.energy_share,
        energy_samples=problem.scenario.energy_samples,
        rectifier=finding.rectifier,
        objective_value=finding.objective_value,
    )
