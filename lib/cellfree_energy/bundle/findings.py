"""The conclusions of our own studies as Markdown, computed from their tables."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ..sweep.stats import crossing
from .claims import Tables, listed, markdown_table, select

METHODS = {"published": "Algorithm 1 (paper)", "search": "search (ours)"}


def _db(value: float) -> str:
    return "off the axis" if np.isnan(value) else f"{listed([value], '.1f')} dB"


def _at(point: pd.Series) -> str:
    return f"at {listed([point['rsi_db']])} dB"


def headline(tables: Tables) -> str:
    table = tables["search_headline"]
    shares = table.set_index(["panel", "method"])["mean"]
    both = table.query("panel == 'battery_fraction'")["drops"].max()
    labels = {
        "outage": "reported as outages",
        "proven": "solved to a proven global optimum",
        "battery_fraction": f"energy from batteries, on the {both} that both solve",
    }
    rows = [[text, *(f"{shares[key, m]:.1%}" for m in METHODS)] for key, text in labels.items()]
    return markdown_table([f"of {table['drops'].max()} networks", *METHODS.values()], rows)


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
        f"**{verdict}** Shares of the users' energy that come from batteries:\n\n"
        + markdown_table(header, rows)
    )


def beams(tables: Tables) -> str:
    table, rows = select(tables["rectifiers_and_beams_coherent"], "drops > 0"), []
    keys = ["variant", "scheme", "method", "rsi_db"]
    # Time switching is in both panels. Keep the one that averages more networks.
    table = table[(table["panel"] == "ours") | (table["scheme"] == "recycling")]
    pairs = table.pivot(index=keys, columns="beams", values="mean").dropna()
    pairs["saved"] = pairs["noncoherent"] - pairs["coherent"]
    for (name, scheme, method), curve in pairs.reset_index().groupby(keys[:3], sort=False):
        best = curve.loc[curve["saved"].round(4).idxmax()]
        who = f"{METHODS[method]}, {_at(best)}" if scheme == "recycling" else "time switching"
        rows.append([name, who, f"{best['noncoherent']:.1%}", f"{best['coherent']:.1%}"])
    left = pairs.query("scheme != 'recycling'")["coherent"].max()
    return (
        f"**Coherent beams save up to {100 * pairs['saved'].max():.0f} points of battery "
        f"fraction.** With them time switching takes at most {left:.1%} from batteries, "
        "which is all that recycling could still save. Each curve where it gains most:\n\n"
    ) + markdown_table(["rectifier", "curve", "non-coherent", "coherent"], rows)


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
        f"**Self-recycling is worth at most {most['no self-recycling']:.1f} points of battery "
        f"fraction, the other users' signals {most['no user-to-user']:.1f}, and harvesting through "
        f"the whole block {most['short harvest']:.0f}.** The largest rise, in percentage points "
        "with its 95% interval, when each is removed:\n\n"
    ) + markdown_table(["variant", *METHODS.values()], rows)


def crossovers(tables: Tables) -> str:
    table, rows = tables["sensitivity"], []
    table = table.assign(name=table["panel"] + np.where(table["charge_pilots"], ", charged", ""))
    spans = table.groupby(["method", "name"])["mean"].agg(lambda one: one.max() - one.min())
    for name, points in table.groupby("name", sort=False):
        curves = [points[points["method"] == method] for method in METHODS]
        cells = [listed(curve["mean"], ".1f").replace("nan", "none") for curve in curves]
        rows.append(
            [f"`{name}`".replace(", charged`", "`, charged"), listed(curves[0]["value"]), *cells]
        )
    widest = [
        f"{spans[method].max():.0f} dB with `{spans[method].idxmax().split(',')[0]}` under {label}"
        for method, label in METHODS.items()
    ]
    return (
        f"**The crossover's largest move is {', and '.join(widest)}.** In dB of RSI, where "
        '"none" means that the curves do not cross on the swept axis:\n\n'
    ) + markdown_table(["setting", "values", *METHODS.values()], rows)


def pilots(tables: Tables) -> str:
    table = tables["sensitivity_pilots"]
    rows, enough = [], []
    for (scheme, method), curve in table.groupby(["scheme", "method"], sort=False):
        best = curve.loc[curve["mean"].idxmax()]
        powers = 1e6 * curve.loc[curve["mean"] >= 0.9, "pilot_power_w"]
        ends = " to ".join(f"{one:g}" for one in sorted({powers.min(), powers.max()}))
        span = "none" if powers.empty else f"{ends} µW"
        peak = f"{best['mean']:.1%}" + f" at {1e6 * best['pilot_power_w']:g} µW" * bool(
            best["mean"]
        )
        rows.append([METHODS[method] if scheme == "recycling" else "time switching", peak, span])
        enough += powers.tolist()
    loudest = select(table, "pilot_power_w == pilot_power_w.max()")
    verdict = "At no swept pilot power do nine networks in ten run without a battery."
    if enough:
        verdict = f"Nine networks in ten run without a battery at pilots of {max(enough):g} µW."
    return (
        f"**{verdict}** At {loudest['pilot_power_w'].max():g} W, {loudest['mean'].max():.1%} do. "
        "Networks in which harvest pays for all pilots and all data:\n\n"
    ) + markdown_table(["method", "largest share", "swept pilot powers with at least 90%"], rows)


_FINDINGS: dict[str, Callable[[Tables], str]] = {
    one.__name__: one for one in (headline, rectifiers, beams, sources, crossovers, pilots)
}


def finding(name: str, tables: Tables) -> str:
    write = _FINDINGS[name]
    try:
        return write(tables)
    except (LookupError, ValueError):
        return "No conclusion: it needs points that this sweep does not have."
