"""The conclusions of our own studies as Markdown, computed from their tables."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ..sweep.stats import crossing
from .claims import Tables, listed, markdown_table, select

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
    table, rows, lost = tables["rectifiers_and_beams"], [], []
    for name in table["variant"].unique():
        for panel, label in zip(("paper", "ours"), METHODS.values(), strict=True):
            points = select(table[table["variant"] == name], f"panel == '{panel}'")
            curve = select(points, "scheme == 'recycling'").sort_values("rsi_db")
            level = select(points, "scheme != 'recycling'")["mean"].iloc[0]
            cross = crossing(curve["rsi_db"].to_numpy(), curve["mean"].to_numpy() - level)
            rows.append([name, label, f"{curve['mean'].min():.1%}", f"{level:.1%}", _db(cross)])
            lost += [f"{name} under {label}"] * bool(curve["mean"].min() >= level)
    verdict = "The advantage over time switching survives every rectifier, under both methods."
    if lost:
        verdict = f"Recycling has no advantage over time switching with: {'; '.join(lost)}."
    header = ["rectifier", "method", "recycling at its best", "time switching", "crossover"]
    return (
        f"**{verdict}** The table gives the share of the users' energy from batteries.\n\n"
        + markdown_table(header, rows)
    )


def beams(tables: Tables) -> str:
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
    left = pairs.query("scheme != 'recycling'")["coherent"].max()
    return (
        f"**Coherent beams lower the battery fraction by up to {100 * pairs['saved'].max():.0f} "
        f"percentage points.** With them time switching takes at most {left:.1%} from batteries, "
        "which is all that recycling could still save. The table gives the battery fraction at "
        "the RSI where coherence helps most.\n\n"
    ) + markdown_table(["rectifier", "method", "non-coherent", "coherent"], rows)


def sources(tables: Tables) -> str:
    table, rows, most = select(tables["energy_sources_change"], "drops > 0"), [], {}
    for name in table["variant"].unique():
        points = table[table["variant"] == name]
        # Rounded, so that the last bits of a plateau do not pick the point.
        peaks = points["mean"].round(4).groupby(points["method"]).idxmax()
        worst = points.loc[peaks].set_index("method")
        most[name] = 100 * worst["mean"].max()
        cells = []
        for _, point in worst.loc[list(METHODS)].iterrows():
            mean, high = 100 * point["mean"], 100 * point["ci_high"]
            cells.append(f"{mean:.2f} ± {high - mean:.2f} {_at(point)}")
        rows.append([name, *cells])
    return (
        "**Without self-recycling, the battery fraction rises by at most "
        f"{most['no self-recycling']:.1f} percentage points. Without the other users' signals it "
        f"rises by at most {most['no user-to-user']:.1f}, and with a harvest as short as time "
        f"switching's by up to {most['short harvest']:.0f}.** The table gives each largest rise in "
        "percentage points, with its 95% interval and the RSI at which it occurs.\n\n"
    ) + markdown_table(["variant", *METHODS.values()], rows)


def crossovers(tables: Tables) -> str:
    table = tables["sensitivity"]
    names = table["panel"].map(SETTINGS) + np.where(table["charge_pilots"], ", pilots charged", "")
    table = table.assign(name=names)
    spans = table.groupby(["method", "name"])["mean"].agg(lambda one: one.max() - one.min())
    means = table.set_index(["name", "value", "method"])["mean"].to_dict()
    rows = [
        [name, listed([value]), *(_db(means[name, value, method]) for method in METHODS)]
        for name, value in table[["name", "value"]].drop_duplicates().itertuples(index=False)
    ]
    sentences = [
        f"Under {label}, the crossover moves most with the {spans[method].dropna().idxmax()}: "
        f"by {spans[method].max():.0f} dB."
        for method, label in METHODS.items()
    ]
    header = ["setting", "value", *(f"crossover, {label}" for label in METHODS.values())]
    return f"**{' '.join(sentences)}**\n\n{markdown_table(header, rows)}"


def pilots(tables: Tables) -> str:
    table = tables["sensitivity_pilots"]
    rows, enough = [], []
    for (scheme, method), curve in table.groupby(["scheme", "method"], sort=False):
        name = METHODS[method] if scheme == "recycling" else "time switching"
        best = curve.loc[curve["mean"].idxmax()]
        powers = 1e6 * curve.loc[curve["mean"] >= 0.9, "pilot_power_w"]
        ends = " to ".join(f"{one:g}" for one in sorted({powers.min(), powers.max()}))
        where = f" at {1e6 * best['pilot_power_w']:g} µW" * bool(best["mean"])
        rows.append([name, f"{best['mean']:.1%}{where}", "none" if powers.empty else f"{ends} µW"])
        enough += [f"under {name}, with pilots of {ends} µW"] * (not powers.empty)
    loudest = select(table, "pilot_power_w == pilot_power_w.max()")
    verdict = "No method runs nine networks in ten without a battery, at any swept pilot power."
    if enough:
        verdict = f"Nine networks in ten run without a battery only {', and '.join(enough)}."
    header = ["method", "most networks without a battery", "pilot powers at which 90% need none"]
    return (
        f"**{verdict}** With pilots of {loudest['pilot_power_w'].max():g} W, the best method does "
        f"so in {loudest['mean'].max():.1%} of networks.\n\n{markdown_table(header, rows)}"
    )


def antennas(tables: Tables) -> str:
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
    both = both.sort_index()
    added, gathered = both.loc["added", "lmmse"], both.loc["gathered", "lmmse"]
    lead, best = 100 * (added["ts"] - added["recycling"]), gathered["recycling"].idxmin()
    cost = 100 * (both.xs("ls", level=1) - both.xs("lmmse", level=1))[["recycling", "ts"]].max()
    words = (
        f"**Recycling's lead over time switching goes from {lead.iloc[0]:.0f} percentage points of "
        f"battery fraction with {lead.index[0]} antenna per AP to {lead.iloc[-1]:.0f} with "
        f"{lead.index[-1]}, where time switching takes {added['ts'].iloc[-1]:.1%} from batteries. "
        f"Of the ways to gather a fixed total, {gathered['aps'][best]:.0f} APs with {best} each "
        f"need the least battery under recycling. LS costs up to {cost['recycling']:.0f} "
        f"points under recycling, and {cost['ts']:.0f} under time switching.** The table gives "
        "the battery fractions at the lowest swept RSI, and the crossover.\n\n"
    )
    header = [
        "APs × antennas",
        "estimator",
        "recycling (our search)",
        "time switching",
        "crossover",
    ]
    return words + markdown_table(header, [list(row) for row in dict.fromkeys(map(tuple, rows))])


def max_min(tables: Tables) -> str:
    table, rows, medians = select(tables["antennas_max_min"], "panel == 'least'"), [], {}
    for (rectifier, scheme, method), curve in table.groupby(
        ["variant", "scheme", "method"], sort=False
    ):
        name = "recycling (ours)" if scheme == "recycling" else "time switching"
        rule = "fractional" if method == "fractional" else "max-min"
        se, share = curve["se"].to_numpy(), curve["mean"].to_numpy()
        median, tenth = (crossing(se, share - level) for level in (0.5, 0.1))
        medians[rectifier, name, rule] = median
        rows.append([rectifier, name, rule, f"{median:.2f}", f"{tenth:.2f}"])
    ours, best, simple = (
        medians["saturating", *key]
        for key in [
            ("recycling (ours)", "max-min"),
            ("time switching", "max-min"),
            ("time switching", "fractional"),
        ]
    )
    header = ["rectifier", "scheme", "power control", "median", "10% quantile"]
    return (
        "**With the saturating rectifier, the worst user of the median network gets "
        f"{simple:.2f} bit/s/Hz under fractional control, {best:.2f} under max-min, and {ours:.2f} "
        "under max-min with recycling.** The table gives the SE of each network's worst user, in "
        f"bit/s/Hz.\n\n{markdown_table(header, rows)}"
    )


_FINDINGS: dict[str, Callable[[Tables], str]] = {
    one.__name__: one
    for one in (headline, proof, rectifiers, beams, sources, crossovers, pilots, antennas, max_min)
}


def finding(name: str, tables: Tables) -> str:
    write = _FINDINGS[name]
    try:
        return write(tables)
    except (LookupError, ValueError):
        return "No conclusion: it needs points that this sweep does not have."
