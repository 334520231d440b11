"""`solve_with` answers what was asked, in whatever units, or says why it cannot."""

import math

import cvxpy as cp
import numpy as np
import pytest
from helpers import battery, link_of
from hypothesis import given, settings
from hypothesis import strategies as st

from cellfree_energy import Scenario, draw_network, evaluate, solve, solve_with
from cellfree_energy.model.devices import DIODES
from cellfree_energy.optimize.solvers import own_program
from cellfree_energy.sweep import grid, sweep

HIGH = Scenario(rate=3.5)
SMALL = Scenario(aps=8, users=3, area_m=30, rate=1, efficiency=0.01)
# Each takes cvxpy or NumPy as `np`, with the batteries, user powers, inputs and AP powers.
OBJECTIVES = [
    lambda np, b, u, r, p: np.sum(b),
    lambda np, b, u, r, p: np.max(b),
    lambda np, b, u, r, p: np.sum(b**2),
    lambda np, b, u, r, p: np.sum(b) + 0.01 * np.sum(p),
]
LIMITS = [  # the two sides of a constraint
    lambda np, b, u, r, p: (np.sum(p), 0.2),
    lambda np, b, u, r, p: (r, 0.5),
    lambda np, b, u, r, p: (np.sum(p**2), 0.01),
    lambda np, b, u, r, p: (u[0], 30 * u[1]),
]


def network(i):
    return draw_network(Scenario(), (0, i))


def symbols(x):
    return cp, x.battery_uw, x.user_power_uw, x.received_uw, x.ap_power_w


@settings(max_examples=25)
@given(
    st.sampled_from(OBJECTIVES),
    st.sampled_from(LIMITS),
    st.tuples(*[st.sampled_from([1e-12, 1e-6, 1e3, 1e12])] * 2),
    st.integers(0, 3),
)
def test_factors_change_nothing_and_the_answer_is_what_was_asked(aim, limit, factors, seed):
    net = draw_network(SMALL, seed)

    def solved(on_objective, on_limit):
        def constraints(x):
            left, right = limit(*symbols(x))
            return [on_limit * left <= on_limit * right]

        return solve_with(net, SMALL, lambda x: on_objective * aim(*symbols(x)), constraints)

    plain, result = solved(1, 1), solved(*factors)
    eta, power = result.user_power_w, result.ap_power_w
    received = link_of(net, SMALL).received(eta, power)
    numbers = np, 1e6 * result.battery_power_w, 1e6 * eta, 1e6 * received, power
    left, right = limit(*numbers)
    assert np.all(left <= right * (1 + 1e-4))
    assert aim(*numbers) == pytest.approx(plain.objective_value, rel=0.01, abs=1e-7)
    assert aim(*numbers) == pytest.approx(result.objective_value / factors[0], rel=1e-3, abs=1e-7)


def squared_in_watts(x):
    watts = cp.Variable(4)
    return [watts == 1e-6 * x.user_power_uw, cp.sum_squares(watts) <= 3.9e-6**2]


@pytest.mark.parametrize(
    ("objective", "constraints", "message"),
    [
        (lambda x: cp.sum_squares(x.battery_uw * 1e-6), None, "the objective .* in µW"),
        (lambda x: cp.max(x.battery_uw * 1e-12), None, "the objective .* in µW"),
        (None, lambda x: [cp.norm(x.user_power_uw * 1e9) <= 4e9], "constraint 0 .* in µW"),
        (None, squared_in_watts, "constraint 1 .* in µW"),
        (None, lambda x: [x.received_uw <= np.nan], "constraint 0 .* NaN"),
        (lambda x: cp.Parameter(pos=True) * cp.sum(x.battery_uw), None, "objective .* no value"),
        (lambda x: -cp.log(cp.Variable()), None, "no least value"),
        (lambda x: cp.Variable(integer=True), None, "no least value"),
        (None, lambda x: [x.harvest_uw <= 0.01 * x.received_uw], "wasting battery"),
        (None, lambda x: [cp.abs(cp.Variable(complex=True)) <= x.battery_uw[0]], "complex"),
    ],
)
def test_what_cannot_be_answered_is_refused(objective, constraints, message):
    with pytest.raises(ValueError, match=message):
        solve_with(network(0), HIGH, objective, constraints)


@pytest.mark.filterwarnings("ignore::FutureWarning")  # from within cvxpy
def test_a_finite_set_is_not_relaxed():
    result = solve_with(
        network(0), HIGH, None, lambda x: [cp.FiniteSet(cp.sum(x.ap_power_w), [0, 1, 2])]
    )
    assert (result.ap_mean_w, battery(result)) == pytest.approx((2, 3.12e-6), rel=0.01)


def test_a_large_price_hides_nothing():
    z = cp.Variable(64, boolean=True)
    result = solve_with(
        network(1),
        Scenario(rate=3),
        lambda x: cp.sum(x.battery_uw) + 1e4 * cp.sum(z),
        lambda x: [cp.sum(x.ap_power_w, axis=1) <= z, cp.sum(z) == 2],
    )
    assert battery(result) == pytest.approx(0.205e-6, rel=0.01)
    assert (result.ap_power_w.sum(axis=1) <= z.value + 1e-6).all()


@pytest.mark.parametrize(("drop", "unit"), [(3, 1), (0, 1), (0, 1e-6)])
def test_own_variables_hold_the_returned_point(drop, unit):
    t = cp.Variable()
    result = solve_with(network(drop), HIGH, lambda x: t, lambda x: [unit * x.battery_uw <= t])
    neediest_uw = 1e6 * result.battery_power_w.max()
    assert t.value == result.objective_value == pytest.approx(unit * neediest_uw, abs=1e-6 * unit)


def test_a_solver_that_gives_up_or_breaks_a_constraint_leaves_an_outage(monkeypatch):
    hard = solve_with(
        network(4), Scenario(rate=3), lambda x: cp.sum(x.ap_power_w), lambda x: [x.battery_uw == 0]
    )
    assert hard.outage or battery(hard) == 0

    net = draw_network(SMALL, 0)
    monkeypatch.setattr(own_program, "scaled", lambda constraint, size: cp.Constant(0) <= 1)
    deaf = solve_with(net, SMALL, None, lambda x: [x.battery_uw >= 0, x.user_power_uw >= 50])
    assert deaf.outage and "broke constraint 1" in deaf.reason
    monkeypatch.setattr(own_program, "status_of", lambda *_: "user_limit")
    assert "gave up" in solve_with(net, SMALL).reason


@pytest.mark.parametrize(
    "rectifier",
    [
        lambda w: np.interp(w, [1e-4, 1e-3], [2e-5, 4e-4]),
        lambda w: 35 * w,
        lambda w: 0.024 / (1 + np.exp(-150 * (w - 0.014))),
    ],
)
def test_a_rectifier_cannot_make_energy(rectifier):
    with pytest.raises(ValueError, match=r"gives \S+ W for an input of \S+ W"):
        evaluate(network(0), HIGH, np.full((64, 4), 0.01), rectifier=rectifier)


@pytest.mark.parametrize("rectifier", [lambda w: max(0.5 * w, 0), lambda w: math.fabs(w) / 2])
def test_a_rectifier_may_take_one_number(rectifier):
    given = network(0), Scenario(), np.full((64, 4), 0.001)
    assert battery(evaluate(*given, rectifier=rectifier)) == pytest.approx(
        battery(evaluate(*given))
    )


def result_or_none(*arguments, refusal):
    try:
        return solve_with(network(0), HIGH, *arguments)
    except ValueError as error:
        assert refusal in str(error)


def test_even_batteries_are_even_in_the_result_or_refused():
    def even(x):
        return [cp.max(x.battery_uw) <= 1.1 * cp.min(x.battery_uw)]

    if result := result_or_none(lambda x: cp.sum(x.ap_power_w), even, refusal="wasting"):
        assert result.battery_power_w.max() <= 1.1001 * result.battery_power_w.min()
    if result := result_or_none(lambda x: cp.ptp(x.battery_uw), refusal="wasting"):
        assert result.objective_value == pytest.approx(1e6 * np.ptp(result.battery_power_w))


def test_integers_are_rounded_before_the_check():
    z = cp.Variable(64, boolean=True)

    def two_aps(x):
        return [cp.sum(x.ap_power_w, axis=1) <= 1e7 * z, cp.sum(z) <= 2]

    if result := result_or_none(None, two_aps, refusal="rounded"):
        assert (result.ap_power_w.sum(axis=1) > 1e-6).sum() == z.value.sum() == 2
        assert battery(result) == pytest.approx(3.12e-6, rel=0.02)


@pytest.mark.parametrize("settings", [{"rectifier_threshold_dbm": -25}, {"rate": 3, **DIODES[912]}])
def test_under_a_threshold_the_objective_is_the_results_and_no_worse_than_the_search(settings):
    given = network(0), Scenario(**{"rate": 3.5} | settings)
    result = solve_with(*given)
    assert result.objective_value == pytest.approx(1e6 * battery(result))
    assert battery(result) <= battery(solve(*given))


def test_parameters_and_other_spellings_of_constraints_work_and_steps_are_reported():
    def priced(network, scenario, price, limit):
        return solve_with(
            network, scenario, lambda x: cp.sum(x.battery_uw) + price * cp.sum(x.ap_power_w), limit
        )

    net = draw_network(SMALL, 0)
    plain = priced(net, SMALL, 0.01, lambda x: [x.received_uw <= 0.5])
    other = priced(net, SMALL, cp.Parameter(value=0.01), lambda x: [cp.NonNeg(0.5 - x.received_uw)])
    assert other.objective_value == pytest.approx(plain.objective_value)
    assert len(plain.history_w) > 3 and plain.history_w[-1] == battery(plain)
    runs = sweep(grid(SMALL, priced, price=0, limit=None), 2, workers=1)
    np.testing.assert_allclose(runs["objective_value"], 1e6 * runs["battery_w"], atol=1e-7)


def test_a_rectifier_that_constraints_describe_wastes_nothing():
    def weaker(x):
        return [x.harvest_uw <= 0.3 * x.received_uw]

    result = solve_with(network(0), HIGH, None, weaker, rectifier=lambda w: 0.3 * w)
    same = evaluate(network(0), Scenario(rate=3.5, efficiency=0.3), result.ap_power_w)
    assert result.objective_value == pytest.approx(1e6 * battery(same), rel=1e-3)
