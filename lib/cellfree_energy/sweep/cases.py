"""The points of a sweep, and the numbers that are kept from solving each on one network."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

from ..model import checks
from ..model.channel import draw_network
from ..model.moments import Moments, compute_moments
from ..model.network import SitePlan
from ..model.scenario import Scenario
from ..optimize import METHODS, solve_problem
from ..optimize.problem import Problem
from ..optimize.uplink import batteries_suffice

Record = dict[str, Any]
# Settings that neither the network nor its moments depend on
OPERATING = {
    *("energy_samples", "rsi_db", "efficiency", "ap_power_max_w", "battery_energy", "rate"),
    *("saturation_w", "beams", "charge_pilots", "self_recycling", "user_to_user"),
}


class SweepError(RuntimeError):
    """A sweep failed. If one network is the cause, the message names its seed and settings."""


@dataclass(frozen=True)
class Case:
    """One point of a sweep. `labels` name it in tables, and play no part in solving it."""

    scenario: Scenario
    method: str
    spend_surplus: bool = False
    outage_only: bool = False
    site_plan: SitePlan | None = None
    labels: Record = field(default_factory=dict, compare=False, repr=False)

    def essential(self) -> "Case":
        """This case without the settings that cannot affect it, so that equal work is shared."""
        if not self.scenario.energy_samples:
            return self
        return replace(self, scenario=replace(self.scenario, rsi_db=Scenario.rsi_db))


def _values(name: str, value: Any) -> list[Any]:
    value = checks.parse_list(name, value)
    values = list(value) if checks.is_sequence(value) else [value]
    if not values:
        checks.refuse(name, "one value, or a list of at least one", value)
    return values


def grid(
    scenario: Scenario,
    method: str | Sequence[str] = "search",
    *,
    spend_surplus: bool = False,
    outage_only: bool = False,
    variant: str | None = None,
    **swept: Any,
) -> list[Case]:
    """Every combination of the methods and the `swept` settings, each one value or a list.

    The swept settings become columns of the sweep's table, as does `variant`, a free label.
    `outage_only` keeps just `status` and `outage`, so the search can stop once a network is
    proven feasible.
    """
    for name in swept:
        checks.choice("a swept setting", name, [one.name for one in fields(Scenario)])
    checks.flag("spend_surplus", spend_surplus)
    checks.flag("outage_only", outage_only)
    cases = []
    axes = [_values(name, value) for name, value in {"method": method, **swept}.items()]
    for one_method, *values in itertools.product(*axes):
        point = replace(scenario, **dict(zip(swept, values, strict=True)))
        labels = {"scheme": point.scheme, "method": checks.choice("method", one_method, METHODS)}
        labels |= {"variant": variant} if variant else {}
        labels |= {name: getattr(point, name) for name in swept if name != "energy_samples"}
        cases.append(Case(point, one_method, spend_surplus, outage_only, labels=labels))
    return list(dict.fromkeys(cases))


def _record(case: Case, problem: Problem) -> Record:
    if case.outage_only and case.method == "search" and batteries_suffice(problem):
        return {"status": "feasible", "outage": False}
    result = solve_problem(problem, case.method, case.spend_surplus)
    record = {"status": result.status, "outage": result.outage}
    if case.outage_only:
        return record
    return record | {
        "battery_w": float(result.battery_power_w.sum()),
        "battery_fraction": float(result.battery_fraction.mean()),
        "spectral_efficiency": float(result.spectral_efficiency.mean()),
        "ap_power_w": float(result.ap_power_w.sum()),
        "lower_bound_w": result.lower_bound_w,
        "iterations": len(result.history_w),
        "history_w": result.history_w.tolist(),
    }


def solve_drop(cases: Sequence[Case], seed: int, drop: int) -> list[Record]:
    """Solve each case on network number `drop`, which is drawn once for all that can share it."""
    moments: dict[tuple[Any, ...], Moments] = {}
    records = []
    for case in cases:
        scenario = case.scenario
        key = case.site_plan, *(v for name, v in vars(scenario).items() if name not in OPERATING)
        try:
            if key not in moments:
                network = draw_network(scenario, (seed, drop), case.site_plan)
                moments[key] = compute_moments(network, scenario)
            records.append(_record(case, Problem(moments[key], scenario)))
        except Exception as error:
            raise SweepError(
                f"{type(error).__name__} in the network with seed=({seed}, {drop}): {error}\n"
                f"Settings: {case}"
            ) from error
    return records
