"""`stats` on joined, filtered, reordered and negative tables, against plain loops."""

import numpy as np
import pandas as pd
import pytest
import scipy.stats

from cellfree_energy.sweep import stats

seeds = pytest.mark.parametrize("seed", range(25))
CASE = ["method", "rate", "rsi_db"]


def untidy(seed):
    """Two sweeps of which only the second has `rsi_db`, joined, thinned and shuffled."""
    rng = np.random.default_rng(seed)

    def row(drop, **case):
        outage = rng.random() < (1 if case["rate"] == 9 else 0.1)
        history = [] if outage else rng.random(rng.integers(1, 4)).tolist()
        results = {"outage": outage, "dbm": rng.normal(-1, 9), "good": rng.random() < 0.5}
        return case | {"drop": drop} | results | {"history_w": history}

    first = [row(d, method=m, rate=r) for m in "ba" for r in (3, 9, 1) for d in range(9)]
    second = [row(d, method="a", rate=1, rsi_db=db) for db in (-70, -90) for d in range(9)]
    joined = pd.concat([pd.DataFrame(first), pd.DataFrame(second)])
    return joined.sample(frac=0.95, random_state=seed)


def case_of(row):
    return tuple(str(row[name]) for name in CASE)


def by_case(table):
    cases = {}
    for row in table.to_dict("records"):
        cases.setdefault(case_of(row), []).append(row)
    return cases


@seeds
def test_summaries_of_the_shared_networks(seed):
    runs = untidy(seed)
    cases = by_case(runs)
    solved = {c: {row["drop"] for row in rows if not row["outage"]} for c, rows in cases.items()}
    shared = set.intersection(*filter(None, solved.values()))
    for column in "dbm", "good":
        points = by_case(stats.summarize(stats.solved_by_all(runs), column))
        assert list(points) == list(cases)
        for case, (point,) in points.items():
            values = [row[column] for row in cases[case] if row["drop"] in shared & solved[case]]
            assert point["drops"] == len(values)
            if len(values) > 1:
                if column == "good":
                    ends = scipy.stats.binomtest(sum(values), len(values)).proportion_ci(
                        method="wilson"
                    )
                else:
                    ends = scipy.stats.ttest_1samp(values, 0).confidence_interval()
                found = [point[name] for name in stats.POINT[:3]]
                assert found == pytest.approx([np.mean(values), *ends])


@seeds
def test_by_iteration(seed):
    runs = untidy(seed)
    expected = [
        (case_of(row), row["drop"], step, (row["history_w"][:step] or [-1])[-1])
        for row in runs.to_dict("records")
        for step in (1, 2, 3)
    ]
    rows = stats.by_iteration(runs).fillna({"battery_w": -1}).to_dict("records")
    assert [(case_of(r), r["drop"], r["iteration"], r["battery_w"]) for r in rows] == expected


@seeds
def test_wide_puts_each_mean_under_its_column(seed):
    table = stats.summarize(untidy(seed), "dbm").sample(frac=0.8, random_state=seed)
    table = stats.stack(right=table[:3], left=table[3:]).set_axis([0] * len(table))
    expected = {
        (row.panel, row.method, str(row.rsi_db).replace("nan", ""), row.rate): (
            f"{row.mean:z.3f}",
            row.drops,
        )
        for row in table.itertuples()
    }
    wide = stats.wide(table, "rate")
    cells = {}
    for curve, row in wide.iterrows():
        for x, cell in row[row != ""].items():
            mean, _, count = cell.removesuffix(")").partition(" (n = ")
            cells[*curve[:3], x] = mean, int(count or curve[3])
    assert cells == expected


def test_wide_where_the_first_curve_lacks_the_first_point():
    table = pd.DataFrame({"method": list("ppsss"), "rate": [2, 3, 1, 2, 3], "drops": 1})
    wide = stats.wide(table.assign(mean=[12, 13, 21, 22, 23]), "rate", digits=0)
    assert wide[[1, 2, 3]].to_numpy().tolist() == [["", "12", "13"], ["21", "22", "23"]]
    with pytest.raises(ValueError, match="two means at rate = 2"):
        stats.wide(table.assign(mean=range(5), method="p"), "rate")


@seeds
def test_a_crossover_ignores_order_and_repeats(seed):
    rng = np.random.default_rng(seed)
    rows = [(d, x, (x + 100) / 20 + rng.normal(0, 0.05)) for d in range(6) for x in (-100, -80)]
    curve = pd.DataFrame(rows, columns=["drop", "rsi_db", "battery_fraction"])
    level = pd.DataFrame({"drop": range(1, 9), "battery_fraction": rng.uniform(0.3, 0.6, 8)})
    low, high = (np.mean([y for d, x, y in rows if d > 0 and x == at]) for at in (-100, -80))
    expected = -100 + 20 * (level["battery_fraction"][:5].mean() - low) / (high - low)
    found = stats.crossover(curve.sample(frac=1, random_state=seed), pd.concat([level[::-1]] * 2))
    assert (found["mean"], found["drops"]) == (pytest.approx(expected), 5)
    with pytest.raises(ValueError, match="one case"):
        stats.crossover(curve, curve)


@pytest.mark.parametrize(
    ("name", "scale", "cut"),
    [
        ("battery_w", 1, True),
        ("my_fraction", 1, True),
        ("my_fraction", -1, False),
        ("db", 1, False),
    ],
)
def test_only_a_quantity_with_a_known_range_is_cut_to_it(name, scale, cut):
    runs = pd.DataFrame({"method": "a", "drop": range(3), name: scale * np.array([0, 0, 0.9])})
    low = stats.summarize(runs, name)["ci_low"].item()
    assert low == 0 if cut else low < -0.9
