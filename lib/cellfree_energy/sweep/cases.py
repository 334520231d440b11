"""The points of a sweep, and the numbers that are kept from solving each on one network."""

import inspect
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from ..model import checks
from ..model.channel import draw_quietly
from ..model.coefficients import Coefficients
from ..model.moments import compute_moments
from ..model.network import Array, Network, SitePlan
from ..model.scenario import SETTINGS, Scenario
from ..optimize.limits import LIMITS, find_limit
from ..optimize.own_method import method_name
from ..optimize.problem import Problem
from ..optimize.solve import (
    BASELINES,
    GAP,
    MAX_ITERATIONS,
    MAX_NODES,
    SOLVERS,
    Method,
    checked_method,
    checked_proof,
    solve,
)
from ..optimize.uplink import batteries_suffice
from .columns import POINT, RESULTS

NetworkMaker = Callable[[Scenario, tuple[int, int]], Network]
Record = dict[str, Any]
# Settings that neither the network nor its moments depend on
OPERATING = {
    *("energy_samples", "rsi_db", "efficiency", "ap_power_max_w", "battery_energy", "rate"),
    *("saturation_w", "beams", "charge_pilots", "self_recycling", "user_to_user", "inter_ap_db"),
    *("circuit_power_w", "ap_total_max_w", "rectifier_threshold_dbm"),
}


class SweepError(RuntimeError):
    """A sweep failed. If one network is the cause, the message names its seed and settings.

    >>> sweep(grid(Scenario(), lambda network, scenario: 1 / 0), drops=1)
    Traceback (most recent call last):
    cellfree_energy.sweep.cases.SweepError: RuntimeError in the network with seed=(0, 0): ...
    """


@dataclass(frozen=True)
class Case:
    """One point of a sweep. `labels` name it in tables, and play no part in solving it.

    >>> Case(Scenario(rate=3), "search") in grid(Scenario(), rate=[2, 3])
    True
    """

    scenario: Scenario
    method: Method = field(hash=False)  # a callable object need not be hashable
    spend_surplus: bool = False
    outage_only: bool = False
    site_plan: SitePlan | None = None
    labels: Record = field(default_factory=dict, compare=False, repr=False)
    solver: str = "highs"
    gap: float = GAP
    max_nodes: int = MAX_NODES
    arguments: tuple[tuple[str, Any], ...] = field(default=(), hash=False)  # for an own method
    limit_of: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.scenario, Scenario):
            checks.refuse("scenario", "a Scenario", type(self.scenario))
        checked_method(self.method)
        checks.flag("spend_surplus", self.spend_surplus)
        checks.flag("outage_only", self.outage_only)
        checks.choice("solver", self.solver, SOLVERS)
        checked_proof(self.gap, self.max_nodes)
        if self.limit_of is not None:
            checks.choice("limit_of", self.limit_of, LIMITS)
            if self.outage_only:
                raise ValueError("outage_only keeps no limit; give either it or limit_of")

    @property
    def energy_samples(self) -> int | None:
        """τd, or None if the method chooses it."""
        return None if self.method == "best_time_switching" else self.scenario.energy_samples

    @property
    def scheme(self) -> str:
        """That of the scenario, unless the method is a baseline."""
        if self.energy_samples is None:
            return "time_switching_best"
        if self.method == "batteries" and not self.energy_samples:
            return "batteries"
        return self.scenario.scheme

    def essential(self) -> "Case":
        """This case without the settings that cannot affect it, so that equal work is shared."""
        silent_or_switching = self.method in BASELINES or self.scenario.energy_samples
        if callable(self.method) or not silent_or_switching:
            return self
        no_leakage = replace(self.scenario, rsi_db=Scenario.rsi_db, inter_ap_db=None)
        return replace(self, scenario=no_leakage)


def _values(name: str, value: Any, parse: bool = True) -> list[Any]:
    value = checks.parse_list(name, value) if parse else value
    values = list(value) if checks.is_sequence(value) else [value]
    if not values:
        checks.refuse(name, "one value, or a list of at least one", value)
    return values


def grid(
    scenario: Scenario,
    method: Method | Sequence[Method] = "search",
    *,
    spend_surplus: bool = False,
    outage_only: bool = False,
    variant: str | None = None,
    solver: str = "highs",
    gap: float = GAP,
    max_nodes: int = MAX_NODES,
    limit_of: str | None = None,
    **swept: Any,
) -> list[Case]:
    """Every combination of the methods and the `swept` settings, each one value or a list.

    A method is a name or a function, and `solver`, `gap` and `max_nodes` are as in `solve`.
    For a setting that each user or AP can have, a nested list is one point with a value for each.
    The swept settings become columns of the sweep's table, as does `variant`, a free label. A
    keyword that is no setting is passed to each method that has a parameter of that name.
    `outage_only` keeps just `status`, `outage` and `reason`, so a method can stop once it knows
    that a network is feasible. With `limit_of`, each case is solved by `find_limit`.

    >>> cases = grid(Scenario(), ["published", "search"], rate=[2, 3])
    >>> [(case.method, case.scenario.rate) for case in cases]
    [('published', 2.0), ('published', 3.0), ('search', 2.0), ('search', 3.0)]
    """
    methods = [checked_method(one) for one in _values("method", method)]
    own_parameters = [name for one in methods for name in _parameters_of(one)]
    for name in swept:
        checks.choice("a swept setting", name, dict.fromkeys([*SETTINGS, *own_parameters]))
        if name in (*RESULTS, *POINT, "scheme", "drop", "seed", "panel", "site_plan"):
            raise ValueError(f"{name!r} is a column of a sweep's tables; rename that parameter")
    settings = {name: _values(name, swept[name]) for name in swept if name in SETTINGS}
    if limit_of in list(settings):
        raise ValueError(f"{limit_of} cannot be swept, as limit_of finds its value")
    options: Record = {"solver": solver, "gap": gap, "max_nodes": max_nodes, "limit_of": limit_of}

    cases = []
    for one in methods:
        taken = [name for name in swept if name in _parameters_of(one)]
        arguments = {name: _arguments(name, swept[name]) for name in taken}
        for changes, given in itertools.product(_combinations(settings), _combinations(arguments)):
            point = replace(scenario, **changes)
            case = Case(
                point, one, spend_surplus, outage_only, arguments=(*given.items(),), **options
            )
            case.labels.update(scheme=case.scheme, method=method_name(one))
            case.labels.update({"variant": variant} if variant else {})
            case.labels.update({name: getattr(point, name) for name in changes})
            cases.append(case)
    return list(dict.fromkeys(cases))


def _combinations(axes: dict[str, list[Any]]) -> list[Record]:
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def _parameters_of(method: Method) -> list[str]:
    """Those that `grid` can fill: not the network, the scenario, `rng` or a setting's name."""
    if not callable(method):
        return []
    parameters = list(inspect.signature(method).parameters.values())[2:]
    by_name = [
        one for one in parameters if one.kind in (one.POSITIONAL_OR_KEYWORD, one.KEYWORD_ONLY)
    ]
    return [one.name for one in by_name if one.name not in (*SETTINGS, "rng")]


def _arguments(name: str, value: Any) -> list[Any]:
    """The values for a method's parameter. Text stays text, unless it is a list such as '[1,2]'."""
    if isinstance(value, str) and not value.lstrip().startswith("["):
        return [value]
    values = _values(name, value, parse=isinstance(value, str))
    # Cases are compared, which arrays do not allow.
    return [one.tolist() if isinstance(one, np.ndarray | np.generic) else one for one in values]


def _record(case: Case, problem: Problem, network: Network) -> Record:
    if case.outage_only and case.method in ("search", "global") and batteries_suffice(problem):
        network.check_gains(recycling=not case.scenario.energy_samples)
        return {"status": "feasible", "outage": False, "reason": "The batteries alone suffice."}
    # Algorithm 1's first step decides whether it has an outage.
    steps = 1 if case.outage_only and case.method == "published" else MAX_ITERATIONS
    options = {key: getattr(case, key) for key in ("spend_surplus", "solver", "gap", "max_nodes")}
    method = case.method
    if case.arguments and callable(method):
        method = partial(method, **dict(case.arguments))
    options |= {"method": method, "max_iterations": steps, "_problem": problem}
    if case.outage_only:
        options["_least_ap_power"] = False
    if case.limit_of:
        result = find_limit(network, case.scenario, case.limit_of, **options)
    else:
        result = solve(network, case.scenario, **options)
    record: Record = {"status": result.status, "outage": result.outage}
    if case.outage_only:
        return record | {"reason": result.reason}

    # A user's allocation has numbers even in an outage, and they must not enter a mean.
    def number(value: float) -> float:
        return np.nan if result.outage else float(value)

    def per_user(values: Array) -> list[float]:
        return [] if result.outage else values.tolist()

    after_pilots = case.scenario.coherence_length - case.scenario.pilot_length
    data_share = 1 - result.energy_samples / after_pilots
    record |= {
        "battery_w": number(result.battery_power_w.sum()),
        "battery_fraction": number(result.battery_fraction.mean()),
        "spectral_efficiency": number(result.spectral_efficiency.mean()),
        "ap_power_w": number(result.ap_power_w.sum()),
        "lower_bound_w": result.lower_bound_w,
        "iterations": len(result.history_w),
        "history_w": result.history_w.tolist(),
        "user_se": per_user(result.spectral_efficiency),
        "user_power_w": number(result.user_power_w.sum()),
        "user_battery_fraction": per_user(result.battery_fraction),
        "battery_mean_w": number(result.battery_mean_w),
        "ap_mean_w": number(result.ap_mean_w),
        "user_battery_w": per_user(result.battery_power_w),
        "user_battery_mean_w": per_user(result.battery_power_w * data_share),
        "objective_value": number(result.objective_value),
    }
    if case.limit_of:
        record |= {"limit_value": result.limit_value, "limit_bound": result.limit_bound}
    if case.energy_samples is None:
        record["best_energy_samples"] = number(result.energy_samples)
    return record | {"reason": result.reason}


def _network(case: Case, seed: tuple[int, int], source: Network | NetworkMaker | None) -> Network:
    if source is None:
        return draw_quietly(case.scenario, seed, case.site_plan)
    if not callable(source):
        return source
    try:
        network = source(case.scenario, seed)
        if not isinstance(network, Network):
            checks.refuse("its answer", "a Network", type(network))
    except Exception as error:
        name = getattr(source, "__name__", source)
        raise RuntimeError(f"{name} failed with {type(error).__name__}: {error}") from error
    return network


def solve_drop(
    cases: Sequence[Case], seed: int, drop: int, source: Network | NetworkMaker | None = None
) -> list[Record]:
    """Solve each case on network number `drop`, which is drawn once for all that can share it.

    `source` is that network itself or the user's function for it. Such a function may read any
    setting, so it is asked once for each scenario.
    """
    known: dict[tuple[Any, ...], tuple[Network, Coefficients]] = {}
    ignored = () if callable(source) else OPERATING
    records, repeatable = [], True
    for case in cases:
        scenario = case.scenario
        key = case.site_plan, *(v for name, v in vars(scenario).items() if name not in ignored)
        try:
            if key not in known:
                network = _network(case, (seed, drop), source)
                if callable(source) and not known:
                    repeatable = network == _network(case, (seed, drop), source)
                known[key] = network, compute_moments(network, scenario)
            network, moments = known[key]
            records.append(_record(case, Problem(moments, scenario), network))
        except Exception as error:
            listed = isinstance(source, Network)
            where = f"networks[{drop}]" if listed else f"the network with seed=({seed}, {drop})"
            raise SweepError(
                f"{type(error).__name__} in {where}: {error}\nSettings: {case}"
            ) from error
        if not repeatable:
            raise ValueError(
                f"networks gave two different networks for seed=({seed}, {drop}), so the cases "
                "would not share theirs. Draw all that is random from np.random.default_rng(seed)"
            )
    return records
