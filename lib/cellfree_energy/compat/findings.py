"""The Markdown tables that the studies' notebooks of releases up to 1.1.0 show."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ..bundle.claims import Tables, listed, markdown_table, select
from ..sweep.stats import crossing

METHODS = {"published": "Algorithm 1 (paper)", "search": "search (ours)"}
STARTS = {
    "published": "Algorithm 1 (paper)",
    "strongest_ap": "strongest-AP rule (ours)",
    "restarted": "Algorithm 1 from that rule (ours)",
    "search": "search (ours)",
}
QUANTITIES = {
    "outage": "outage",
    "proven": "optimal",
    "battery_fraction": "battery",
    "battery_of_ours": "battery",
}
SETTINGS = {
    "ap_self_gain_db": "APs' self-interference gain (dB)",
    "user_self_gain_db": "users' self-interference gain (dB)",
    "energy_samples": "baseline's τd (samples)",
    "pilot_power_w": "pilot power (W)",
}


def _db(value: float) -> str:
    return "off the axis" if np.isnan(value) else f"{listed([value], '.1f')} dB"


def _at(point: pd.Series) -> str:
    return f"at {listed([point['rsi_db']])} dB"


def headline(tables: Tables) -> str:
    """A row for each method, and a column for each rate and quantity."""
    table = tables["search_headline"]
    keys = [name for name in ("rate", "panel") if name in table]
    methods = [name for name in STARTS if name in set(table["method"])]
    columns = {"method": [STARTS[name] for name in methods]}
    for key, points in table.sort_values(keys[0], kind="stable").groupby(keys, sort=False):
        rate = f" at {key[0]:g}" if "rate" in keys else ""
        title = f"{QUANTITIES[key[-1]]}{rate} (n = {points['drops'].max()})"
        means = points.set_index("method")["mean"].reindex(methods)
        columns[title] = ["–" if np.isnan(one) else f"{one:.1%}" for one in means]
    return markdown_table(list(columns), [list(row) for row in zip(*columns.values(), strict=True)])


def proof(tables: Tables) -> str:
    """Of the networks on which the search needs a battery, the shares that are within the gap."""
    closed, already = (
        select(tables["search_proof"], f"panel == '{name}'")
        for name in ("closed", "search_within_gap")
    )
    both = closed.merge(already, on=["rate", "drops"])
    rows = [
        [f"{one.rate:g}", f"{one.drops}", f"{one.mean_x:.1%}", f"{one.mean_y:.1%}"]
        for one in both.itertuples()
    ]
    pooled = np.average(both[["mean_x", "mean_y"]], axis=0, weights=both["drops"])
    rows.append(["all", f"{both['drops'].sum():,}", *(f"{one:.1%}" for one in pooled)])
    header = ["rate target", "need a battery", "certified to one point", "search already there"]
    return markdown_table(header, rows)


def rectifiers(tables: Tables) -> str:
    """Battery fractions and crossovers, for each rectifier and method."""
    table, rows = tables["rectifiers_and_beams"], []
    for name in table["variant"].unique():
        for panel, label in zip(("paper", "ours"), METHODS.values(), strict=True):
            points = select(table[table["variant"] == name], f"panel == '{panel}'")
            curve = select(points, "scheme == 'recycling'").sort_values("rsi_db")
            level = select(points, "scheme != 'recycling'")["mean"].iloc[0]
            cross = crossing(curve["rsi_db"].to_numpy(), curve["mean"].to_numpy() - level)
            rows.append([name, label, f"{curve['mean'].min():.1%}", f"{level:.1%}", _db(cross)])
    header = ["rectifier", "method", "recycling at its best", "time switching", "crossover"]
    return markdown_table(header, rows)


def beams(tables: Tables) -> str:
    """Battery fractions at the RSI where coherent beams help most."""
    table, rows = select(tables["rectifiers_and_beams_coherent"], "drops > 0"), []
    keys = ["variant", "scheme", "method", "rsi_db"]
    # Time switching is in both panels.
    table = table[(table["panel"] == "ours") | (table["scheme"] == "recycling")]
    pairs = table.pivot(index=keys, columns="beams", values="mean").dropna()
    pairs["saved"] = pairs["noncoherent"] - pairs["coherent"]
    for (name, scheme, method), curve in pairs.reset_index().groupby(keys[:3], sort=False):
        best = curve.loc[curve["saved"].round(4).idxmax()]
        who = f"{METHODS[method]}, {_at(best)}" if scheme == "recycling" else "time switching"
        rows.append([name, who, f"{best['noncoherent']:.1%}", f"{best['coherent']:.1%}"])
    return markdown_table(["rectifier", "method", "non-coherent", "coherent"], rows)


def sources(tables: Tables) -> str:
    """The largest rise in battery fraction without each source, in percentage points."""
    table, rows = select(tables["energy_sources_change"], "drops > 0"), []
    for name in table["variant"].unique():
        points = table[table["variant"] == name]
        # Rounded, so that the last bits of a plateau do not pick the point.
        peaks = points["mean"].round(4).groupby(points["method"]).idxmax()
        worst = points.loc[peaks].set_index("method")
        cells = []
        for _, point in worst.loc[list(METHODS)].iterrows():
            mean, high = 100 * point["mean"], 100 * point["ci_high"]
            cells.append(f"{mean:.2f} ± {high - mean:.2f} {_at(point)}")
        rows.append([name, *cells])
    return markdown_table(["variant", *METHODS.values()], rows)


def crossovers(tables: Tables) -> str:
    """The crossover at each value of each setting."""
    table = tables["sensitivity"]
    names = table["panel"].map(SETTINGS) + np.where(table["charge_pilots"], ", pilots charged", "")
    table = table.assign(name=names)
    means = table.set_index(["name", "value", "method"])["mean"].to_dict()
    rows = [
        [name, listed([value]), *(_db(means[name, value, method]) for method in METHODS)]
        for name, value in table[["name", "value"]].drop_duplicates().itertuples(index=False)
    ]
    header = ["setting", "value", *(f"crossover, {label}" for label in METHODS.values())]
    return markdown_table(header, rows)


def pilots(tables: Tables) -> str:
    """The share of networks that pay for pilots and data from harvest alone."""
    table, rows = select(tables["sensitivity_pilots"], "drops > 0"), []
    powers = table["pilot_power_w"].unique()
    for (scheme, method), curve in table.groupby(["scheme", "method"], sort=False):
        name = METHODS[method] if scheme == "recycling" else "time switching"
        rows.append([name, *(f"{share:.1%}" for share in curve["mean"])])
    return markdown_table(["pilot power (µW)", *(f"{1e6 * one:,g}" for one in powers)], rows)


def antennas(tables: Tables) -> str:
    """Battery fractions at the lowest swept RSI, and the crossover, for each layout."""
    table, layout = tables["antennas"], ["variant", "estimator", "antennas"]
    battery = select(table, "panel == 'battery'")
    both = table.query("panel == 'crossover'").set_index(layout)[["aps", "mean"]]
    for name, condition in ("recycling", "scheme == 'recycling'"), ("ts", "scheme != 'recycling'"):
        both[name] = battery.query(condition).groupby(layout)["mean"].first()
    both = both.sort_index(level=["variant", "antennas"])
    rows = [
        [
            f"{one.aps:.0f} × {count}",
            estimator.upper(),
            f"{one.recycling:.1%}",
            f"{one.ts:.1%}",
            _db(one["mean"]),
        ]
        for (_, estimator, count), one in both.iterrows()
    ]
    header = [
        "APs × antennas",
        "estimator",
        "recycling (our search)",
        "time switching",
        "crossover",
    ]
    return markdown_table(header, [list(row) for row in dict.fromkeys(map(tuple, rows))])


def max_min(tables: Tables) -> str:
    """The SE of each network's worst user, in bit/s/Hz."""
    table, rows = select(tables["antennas_max_min"], "panel == 'least'"), []
    for (rectifier, scheme, method), curve in table.groupby(
        ["variant", "scheme", "method"], sort=False
    ):
        name = "recycling (ours)" if scheme == "recycling" else "time switching"
        rule = "fractional" if method == "fractional" else "max-min"
        se, share = curve["se"].to_numpy(), curve["mean"].to_numpy()
        median, tenth = (crossing(se, share - level) for level in (0.5, 0.1))
        rows.append([rectifier, name, rule, f"{median:.2f}", f"{tenth:.2f}"])
    header = ["rectifier", "scheme", "power control", "median", "10% quantile"]
    return markdown_table(header, rows)


_FINDINGS: dict[str, Callable[[Tables], str]] = {
    one.__name__: one
    for one in (headline, proof, rectifiers, beams, sources, crossovers, pilots, antennas, max_min)
}


def finding(name: str, tables: Tables) -> str:
    write = _FINDINGS[name]
    try:
        return write(tables)
    except (LookupError, ValueError):
        return "This run lacks the points that the table needs."
