"""The claims of the paper's results section, each with the rule that judges one run's tables.

readings.py combines the judgements of all readings of the paper.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..sweep.stats import crossing

Tables = Mapping[str, pd.DataFrame]  # by the stem of the CSV
Judgement = tuple[str, str]  # the verdict, and our numbers
Judge = Callable[[Tables], Judgement]
HOLDS, IN_PART, FAILS = "holds", "holds in part", "does not hold"
SHARE_BY_SAMPLES = "{:.1%} for τd = {:g}"


class NoData(LookupError):
    """The sweep lacks the points that a claim is about."""


@dataclass(frozen=True)
class Claim:
    figure: str
    statement: str
    rule: str
    judge: Judge
    per_baseline: bool = False  # each τd is a reading of its own


CLAIMS: list[Claim] = []


def _claim(
    figure: str, statement: str, rule: str, per_baseline: bool = False
) -> Callable[[Judge], Judge]:
    def register(judge: Judge) -> Judge:
        CLAIMS.append(Claim(figure, statement, rule, judge, per_baseline))
        return judge

    return register


def select(table: pd.DataFrame, condition: str) -> pd.DataFrame:
    """The rows that meet a pandas query and are not gaps."""
    rows = table.query(condition).dropna(subset="mean")
    if rows.empty:
        raise NoData(condition)
    return rows


def _algorithm_1(table: pd.DataFrame) -> pd.DataFrame:
    return select(table, "panel == 'paper' and scheme == 'recycling'")


def _switching(table: pd.DataFrame) -> pd.DataFrame:
    rows = select(table, "panel == 'paper' and scheme.str.startswith('time_switching')")
    return rows.assign(samples=rows["energy_samples"])


def _verdict(passed: Iterable[bool]) -> str:
    results = list(passed)
    return HOLDS if all(results) else IN_PART if any(results) else FAILS


def _combined(verdicts: Iterable[str]) -> str:
    distinct = set(verdicts)
    return distinct.pop() if len(distinct) == 1 else IN_PART


def _trend(curve: pd.DataFrame, x: str, sign: int) -> str:
    """Does the curve rise (+1) or fall (-1) along x?"""
    if len(curve) < 2:
        raise NoData(x)
    curve = curve.sort_values(x)
    mean = sign * curve["mean"].to_numpy()
    margin = np.nan_to_num((curve["ci_high"] - curve["ci_low"]).to_numpy() / 2)
    noise = np.maximum(margin[1:], margin[:-1])
    if mean[-1] - mean[0] <= max(margin[0], margin[-1]):
        return FAILS
    return HOLDS if (np.diff(mean) >= -noise).all() else IN_PART


def markdown_table(header: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def claims_table(figure: str, tables: Tables) -> str:
    """One figure's claims as Markdown, with their rules and that figure's numbers."""
    rows = []
    for number, claim in enumerate(CLAIMS, 1):
        if claim.figure == figure:
            try:
                _, numbers = claim.judge(tables)
            except (LookupError, TypeError):  # the latter along lists with a value for each user
                numbers = "points are missing"
            rows.append([f"{number}. {claim.statement}", claim.rule, numbers])
    return markdown_table(["claim", "rule", "in the figure"], rows)


def _points(curve: pd.DataFrame, x: str, point: str, scale: float = 1) -> str:
    """A curve as a table's cell. `point` is the format of a mean and its x."""
    rows = curve.sort_values(x)[["mean", x]].to_numpy(float)
    return "; ".join(point.format(mean * scale, at) for mean, at in rows).replace("-", "−")


def _ends_and_peak(curve: pd.DataFrame, x: str, point: str, scale: float = 1) -> str:
    """`_points` for a curve's two ends, and for its peak if that lies between them."""
    curve = curve.sort_values(x)
    shown, peak = {0, len(curve) - 1}, int(curve["mean"].round(3).argmax())
    if curve["mean"].iloc[peak] > 1.01 * curve["mean"].iloc[-1]:
        shown.add(peak)
    return _points(curve.iloc[sorted(shown)], x, point, scale)


def _against_switching(table: pd.DataFrame, x: str) -> pd.DataFrame:
    """Algorithm 1's `mean` beside each time-switching curve's `mean_ts`, at the same x."""
    return _algorithm_1(table).merge(_switching(table), on=x, suffixes=("", "_ts"))


@_claim(
    "convergence",
    "Algorithm 1 converges in few iterations.",
    "At most 10 on average at each μ. The limit is ours.",
)
def few_iterations(tables: Tables) -> Judgement:
    curve = _algorithm_1(tables["convergence_iterations"])
    return _verdict(curve["mean"] <= 10), f"at most {curve['mean'].max():.1f}"


@_claim("convergence", "Battery use falls as the rectifier efficiency μ grows.", "A falling trend.")
def battery_falls_with_efficiency(tables: Tables) -> Judgement:
    final = _algorithm_1(tables["convergence"]).groupby("efficiency").tail(1)
    return _trend(final, "efficiency", -1), _ends_and_peak(
        final, "efficiency", "{:.2f} µW at μ = {:g}", 1e6
    )


@_claim("convergence", "Convergence takes more iterations as μ grows.", "A rising trend.")
def iterations_grow_with_efficiency(tables: Tables) -> Judgement:
    curve = _algorithm_1(tables["convergence_iterations"])
    return _trend(curve, "efficiency", 1), _ends_and_peak(curve, "efficiency", "{:.1f} at μ = {:g}")


@_claim("battery_vs_rsi", "Time switching is unaffected by RSI.", "Each curve is flat.")
def switching_ignores_rsi(tables: Tables) -> Judgement:
    rows = _switching(tables["battery_vs_rsi"])
    flat = rows.groupby("samples")["mean"].nunique() == 1
    return _verdict(flat), _points(rows.drop_duplicates("samples"), "samples", SHARE_BY_SAMPLES)


@_claim("battery_vs_rsi", "The battery fraction of recycling grows with RSI.", "A rising trend.")
def battery_grows_with_rsi(tables: Tables) -> Judgement:
    curve = _algorithm_1(tables["battery_vs_rsi"])
    return _trend(curve, "rsi_db", 1), _ends_and_peak(curve, "rsi_db", "{:.1%} at {:g} dB")


@_claim(
    "battery_vs_rsi",
    "The cause is that the APs radiate less as RSI grows.",
    "A falling trend in the power of all APs together.",
)
def aps_radiate_less(tables: Tables) -> Judgement:
    curve = _algorithm_1(tables["battery_vs_rsi_ap_power"])
    return _trend(curve, "rsi_db", -1), _ends_and_peak(curve, "rsi_db", "{:.2f} W at {:g} dB")


@_claim(
    "battery_vs_rsi",
    "Recycling uses less battery than time switching below −95 dB.",
    "A lower battery fraction at every swept point below −95 dB.",
    per_baseline=True,
)
def recycling_needs_less_battery(tables: Tables) -> Judgement:
    table = tables["battery_vs_rsi"]
    pairs = select(_against_switching(table, "rsi_db"), "rsi_db < -95")
    levels = _switching(table).drop_duplicates("samples")
    rsi_db, fraction = _algorithm_1(table).sort_values("rsi_db")[["rsi_db", "mean"]].to_numpy().T
    levels = levels.assign(mean=[crossing(rsi_db, fraction - level) for level in levels["mean"]])
    numbers = _points(levels, "samples", "{:.1f} dB for τd = {:g}").replace("nan dB", "none")
    return _verdict(pairs["mean"] < pairs["mean_ts"]), f"crossover: {numbers}"


@_claim("se_vs_rsi", "The SE of recycling rises as RSI falls.", "A falling trend along RSI.")
def se_rises_as_rsi_falls(tables: Tables) -> Judgement:
    curve = _algorithm_1(tables["se_vs_rsi"])
    return _trend(curve, "rsi_db", -1), _ends_and_peak(
        curve, "rsi_db", "{:.2f} bit/s/Hz at {:g} dB"
    )


@_claim(
    "se_vs_rsi",
    "Recycling has a much higher SE than time switching below −90 dB.",
    "At least 10% higher at every swept point below −90 dB. The 10% is ours.",
    per_baseline=True,
)
def recycling_has_higher_se(tables: Tables) -> Judgement:
    pairs = select(_against_switching(tables["se_vs_rsi"], "rsi_db"), "rsi_db < -90")
    pairs = pairs.assign(mean=pairs["mean"] / pairs["mean_ts"] - 1)
    least = pairs.groupby("rsi_db", as_index=False)["mean"].min()
    lead = _ends_and_peak(least, "rsi_db", "{:.0%} at {:g} dB")
    return _verdict(pairs["mean"] >= 0.1), f"lead over the best τd: {lead}"


@_claim(
    "se_vs_rsi",
    "Time switching meets the rate target and does not exceed it.",
    "At most 1% above the target.",
    per_baseline=True,
)
def switching_stops_at_the_target(tables: Tables) -> Judgement:
    rows = _switching(tables["se_vs_rsi"]).drop_duplicates("samples")
    numbers = _points(rows, "samples", "{:.2f} bit/s/Hz for τd = {:g}")
    return _verdict(rows["mean"] <= 1.01 * rows["rate"]), numbers


@_claim(
    "se_vs_rsi",
    "At low RSI, recycling exceeds the rate target at no cost to the battery.",
    "More than 1% above the target at every swept point below −90 dB, with no more battery.",
)
def recycling_exceeds_the_target(tables: Tables) -> Judgement:
    rows = select(_algorithm_1(tables["se_vs_rsi"]), "rsi_db < -90")
    numbers = f"at least {rows['mean'].min():.2f} bit/s/Hz"
    return _verdict(rows["mean"] > 1.01 * rows["rate"]), numbers


@_claim(
    "outage",
    "Outage grows with the rate target, for every scheme.",
    "A rising trend in each curve.",
)
def outage_grows_with_rate(tables: Tables) -> Judgement:
    curves = select(tables["outage"], "panel == 'paper'").groupby("scheme")
    numbers = _ends_and_peak(_algorithm_1(tables["outage"]), "rate", "{:.0%} at {:g} bit/s/Hz")
    return _combined(_trend(curve, "rate", 1) for _, curve in curves), f"recycling: {numbers}"


@_claim(
    "outage",
    "The outage of time switching grows with τd.",
    "A rising trend, at the rate where the curves lie furthest apart.",
)
def outage_grows_with_energy_samples(tables: Tables) -> Judgement:
    rows = _switching(tables["outage"])
    rate = rows.groupby("rate")["mean"].agg(np.ptp).idxmax()
    rows = rows[rows["rate"] == rate]
    numbers = f"at {rate:g} bit/s/Hz: {_points(rows, 'samples', SHARE_BY_SAMPLES)}"
    return _trend(rows, "samples", 1), numbers


@_claim(
    "outage",
    "Time switching trades battery use against outage.",
    "As τd grows, the battery fraction falls and outage rises, under one method and at one rate.",
)
def switching_trades_off(tables: Tables) -> Judgement:
    battery = _switching(tables["outage_battery"])
    outage = select(_switching(tables["outage"]), f"rate == {battery['rate'].max()}")
    trends = _trend(battery, "samples", -1), _trend(outage, "samples", 1)
    cells = (_points(rows, "samples", SHARE_BY_SAMPLES) for rows in (battery, outage))
    numbers = "battery: {}; outage: {}".format(*cells)
    return FAILS if FAILS in trends else _combined(trends), numbers


@_claim("outage", "Recycling has the lowest outage.", "No higher at any rate.", per_baseline=True)
def recycling_has_least_outage(tables: Tables) -> Judgement:
    pairs = _against_switching(tables["outage"], "rate")
    lead = 100 * (pairs["mean_ts"] - pairs["mean"])
    numbers = f"lead: {lead.min():.0f} to {lead.max():.0f} points".replace("-", "−")
    return _verdict(lead >= 0), numbers
