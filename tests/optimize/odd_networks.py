"""Networks that our channel model never draws, and what must hold on each of them.

`python tests/optimize/odd_networks.py 3000` checks that many, and counts the faults.
"""

import sys
import warnings
from collections import Counter
from dataclasses import replace

import numpy as np
from helpers import battery

from cellfree_energy import Scenario, SolverError, draw_network, evaluate, paper, solve
from cellfree_energy.model.scenario import EXTENSIONS
from cellfree_energy.optimize.alternation import Alternation, silent_point
from cellfree_energy.optimize.problem import problem_of
from cellfree_energy.optimize.proof.tree import prove
from cellfree_energy.optimize.result import Finding
from cellfree_energy.optimize.search.steps import FALSE_BOUND
from cellfree_energy.optimize.solvers.highs import HighsSolver
from cellfree_energy.optimize.uplink import least_powers


def blocked_links(rng, los, nlos):
    gain = los + nlos
    kept = gain >= np.quantile(gain, rng.uniform(0.2, 0.7))
    return los * kept, nlos * kept


def underflow(rng, los, nlos):
    los, nlos = blocked_links(rng, los, nlos)
    return los, np.where(nlos > 0, nlos, 1e-300)


def dead_aps(rng, los, nlos):
    alive = rng.random((len(los), 1)) < 0.6
    return los * alive, nlos * alive


def separate_rooms(rng, los, nlos):
    together = np.arange(len(los))[:, None] % 2 == rng.integers(2, size=los.shape[1])
    return los * together, nlos * together


def twin_users(rng, los, nlos):
    twins = [0, *range(los.shape[1] - 1)]
    return los[:, twins], nlos[:, twins]


def line_of_sight(rng, los, nlos):
    return los + nlos, 0 * nlos


def whole_db(rng, los, nlos):
    return 0 * los, 10 ** np.round(np.log10(los + nlos + 1e-300), 1)


def spread_over_150_db(rng, los, nlos):
    factor = 10 ** rng.uniform(-13, 2, los.shape)
    return los * factor, nlos * factor


KINDS = [
    blocked_links,
    underflow,
    dead_aps,
    separate_rooms,
    twin_users,
    line_of_sight,
    whole_db,
    spread_over_150_db,
]


def odd_case(seed):
    """A network of one or two kinds. Some have settings beyond the paper's, or real devices."""
    rng = np.random.default_rng(seed)

    def one_of(*options):
        return options[rng.integers(len(options))]

    scenario = Scenario(
        aps=one_of(4, 8, 16),
        users=one_of(2, 3, 4),
        pilot_length=one_of(1, 2),
        area_m=one_of(10, 30, 60),
        rate=one_of(0.2, 0.5, 1, 1.5, 2.5),
        rsi_db=one_of(-110, -90, -70, 0),
        energy_samples=one_of(0, 0, 25),
        efficiency=one_of(0.5, 0.05, 0.005),
        battery_energy=one_of(0.2, 0.2, 1e-5),
        rsi_formula=one_of("exact", "printed"),
    )
    if seed % 3 == 2:
        scenario = replace(
            scenario,
            rsi_formula="exact",
            antennas=one_of(1, 1, 4),
            estimator=one_of("lmmse", "ls"),
            beams=one_of("noncoherent", "coherent"),
            saturation_w=one_of(None, 12.3e-6),
            charge_pilots=one_of(False, True),
            circuit_power_w=one_of(0, 1e-7),
            ap_total_max_w=one_of(None, 0.05, 2),
        )
    if seed % 5 > 2:

        def each(*options):
            return [one_of(*options) for _ in range(scenario.users)]

        scenario = replace(
            scenario,
            rectifier_threshold_dbm=one_of(-35, -25, each(None, -40, -30, -20)),
            efficiency=one_of(scenario.efficiency, each(0, 0.01, 0.5)),
            circuit_power_w=one_of(0, each(0, 1e-7, 5e-6)),
            battery_energy=one_of(scenario.battery_energy, each(0, 1e-4, 0.2, 0.2)),
            saturation_w=one_of(None, 1e-6, 97e-6),
            wrap_around=one_of(False, True),
        )
    if seed % 7 > 4:
        scenario = replace(
            scenario,
            serving_aps=one_of(None, 2, scenario.aps // 2),
            ap_power_max_w=rng.choice([0, 0.01, 1, 4], scenario.aps),
            rsi_db=one_of(scenario.rsi_db, rng.choice([-110, -90, -70, 0], scenario.aps)),
        )
    drawn = draw_network(scenario, seed)
    los, nlos = drawn.ap_user_los, drawn.ap_user_nlos
    for kind in {KINDS[seed % len(KINDS)]: 0, one_of(*KINDS): 0}:
        los, nlos = kind(rng, los, nlos)
    unheard = (los + nlos).max(axis=0) < 1e-30  # such a network is refused
    nlos = np.where(unheard & (np.arange(scenario.aps) == 0)[:, None], 1e-7, nlos)
    network = replace(drawn, ap_user_los=los, ap_user_nlos=nlos)
    # A bound can be caught only beside an allocation, so most cases get a rate that has one.
    for _ in range(8 if rng.random() < 0.85 else 0):
        if not solve(network, scenario, "batteries").outage:
            break
        scenario = replace(scenario, rate=scenario.rate / 3, battery_energy=0.5)
    return network, scenario


def tree_alone(network, scenario):
    """The tree's bound beside a poor allocation. A good one would prune what could be false."""
    problem = problem_of(network, scenario)
    descent, least = Alternation(problem, HighsSolver, 1e-4, 50), least_powers(problem)
    if least is None:
        return np.inf
    # Ten times the need costs more than the optimum, and is never used as an allocation.
    poor = silent_point(problem, 10 * least)
    if not problem.overdrawn(poor.battery):
        descent.record(poor)
    found = prove(descent, Finding(descent.best, "feasible", ""), 0, 3, improve=False)
    return np.inf if descent.failures else found.lower_bound


def printed_forms(network, scenario):
    """The paper's dense matrices, if they describe the uplink of this scenario."""
    if scenario.antennas > 1:
        return None
    plain = {name: getattr(Scenario, name) for name in EXTENSIONS}
    plain |= {"efficiency": 0.5, "battery_energy": 0.2}
    return paper.ClosedForms(network, replace(scenario, **plain))


def printed_filters(forms, ap_power, user_power):
    """The best filters by paper.py, and the SINR that it finds under them."""
    p = ap_power / np.where(forms.gamma > 0, forms.gamma, np.inf)
    filters = [forms.best_filter(k, p, user_power) for k in range(len(user_power))]
    terms = [forms.sinr_terms(k, alpha, p, user_power) for k, alpha in enumerate(filters)]
    return np.column_stack(filters), np.divide(*np.transpose(terms))


def rivals(network, scenario, forms, ap_powers):
    """Allocations for these AP powers. Given the paper's forms, they choose the filters."""
    for ap_power in ap_powers:
        result = evaluate(network, scenario, ap_power)
        yield result
        user_power = np.nan_to_num(result.user_power_w, nan=1e-6)
        for _ in range(4 if forms else 0):
            filters, _ = printed_filters(forms, ap_power, user_power)
            yield (result := evaluate(network, scenario, ap_power, filters=filters))
            user_power = np.nan_to_num(result.user_power_w, nan=1e-3)


def faults(seed):
    """The names of the properties that fail on this seed's network."""
    network, scenario = odd_case(seed)
    try:
        theirs, ours, proven = (
            solve(network, scenario, method, max_nodes=5)
            for method in ("published", "search", "global")
        )
    except SolverError:
        return {"SolverError"}
    found, forms = set(), printed_forms(network, scenario)
    rng, shape = np.random.default_rng(seed), network.ap_user_los.shape
    scattered = (rng.random(shape) < 0.3) / network.users
    if forms:
        user_power = 10 ** rng.uniform(-8, -5, network.users)
        _, sinr = printed_filters(forms, scattered * (forms.gamma > 0), user_power)
        best = evaluate(network, scenario, scattered * (forms.gamma > 0), user_power).sinr
        if (best < sinr * (1 - 1e-5)).any():
            found.add("worse filters than paper.py")

    answers = [theirs, ours, proven]
    if any(FALSE_BOUND in answer.reason for answer in answers):
        found.add("false bound")
    # Under a threshold the tree sees one set of users, and others may do better.
    of_the_tree = 0 if scenario.rectifier_threshold_dbm else tree_alone(network, scenario)
    ap_powers = [0 * scattered, scattered, *(one.ap_power_w for one in answers if not one.outage)]
    candidates = [*answers, *rivals(network, scenario, forms, ap_powers)]
    for one in (one for one in candidates if not one.outage):
        watts, rounding = one.battery_power_w.sum(), 1e-6 * one.user_power_w.sum()
        if any(answer.status == "infeasible" for answer in answers):
            found.add("false infeasible")
        elif any(answer.lower_bound_w > watts * (1 + 1e-5) + rounding for answer in answers):
            found.add("false bound")
        if of_the_tree > watts * (1 + 1e-5) + rounding:
            found.add("false bound of the tree")
    if battery(ours) > battery(theirs) * (1 + 1e-6):
        found.add("search worse than Algorithm 1")
    return found


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    failed = {seed: found for seed in range(int(sys.argv[1])) if (found := faults(seed))}
    print(f"{len(failed)} of {sys.argv[1]} networks fail:", list(failed)[:20])
    print(dict(Counter(name for found in failed.values() for name in found)))
