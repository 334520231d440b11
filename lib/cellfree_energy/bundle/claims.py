"""The claims of the paper's results section, each judged by a rule from the figures' tables."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..sweep.stats import crossing

Tables = Mapping[str, pd.DataFrame]  # by the stem of the CSV
Judgement = tuple[str, str]  # the verdict, and our numbers
HOLDS, IN_PART, FAILS = "holds", "holds in part", "does not hold"


class NoData(LookupError):
    """The sweep lacks the points that a claim is about."""


@dataclass(frozen=True)
class Claim:
    figure: str
    statement: str
    rule: str
    judge: Callable[[Tables], Judgement]


CLAIMS: list[Claim] = []


def _claim(figure: str, statement: str, rule: str) -> Callable[[Callable[..., Judgement]], None]:
    return lambda judge: CLAIMS.append(Claim(figure, statement, rule, judge))


def select(table: pd.DataFrame, condition: str) -> pd.DataFrame:
    """The rows that meet a pandas query and are not gaps."""
    rows = table.query(condition).dropna(subset="mean")
    if rows.empty:
        raise NoData(condition)
    return rows


def _algorithm_1(table: pd.DataFrame) -> pd.DataFrame:
    return select(table, "panel == 'paper' and scheme == 'recycling'")


def _switching(table: pd.DataFrame, panel: str = "paper") -> pd.DataFrame:
    rows = select(table, f"panel == '{panel}' and scheme != 'recycling'")
    return rows.assign(samples=rows["scheme"].str.rsplit("_", n=1).str[1].astype(int))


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


def listed(values: Iterable[float], form: str = "g") -> str:
    return ", ".join(format(value, form).replace("-", "−") for value in values)


def markdown_table(header: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def _along(curve: pd.DataFrame, x: str, form: str, where: str, scale: float = 1) -> str:
    curve = curve.sort_values(x)
    return f"{listed(curve['mean'] * scale, form)} {where.format(listed(curve[x]))}"


def _against_switching(table: pd.DataFrame, x: str, condition: str, panel: str) -> pd.DataFrame:
    """Algorithm 1's `mean` beside each time-switching curve's `mean_ts`, at the same x."""
    pairs = _algorithm_1(table).merge(_switching(table, panel), on=x, suffixes=("", "_ts"))
    return select(pairs, condition)


@_claim(
    "convergence", "Algorithm 1 converges in few iterations.", "At most 10 on average, at each μ."
)
def _(tables: Tables) -> Judgement:
    curve = _algorithm_1(tables["convergence_iterations"])
    return _verdict(
        curve["mean"] <= 10
    ), f"{listed([curve['mean'].max()], '.1f')} at most, on average."


@_claim("convergence", "Battery use falls as the rectifier efficiency μ grows.", "Trend.")
def _(tables: Tables) -> Judgement:
    final = _algorithm_1(tables["convergence"]).groupby("efficiency").tail(1)
    return _trend(final, "efficiency", -1), _along(final, "efficiency", ".2f", "µW at μ = {}.", 1e6)


@_claim("convergence", "Convergence takes more iterations as μ grows.", "Trend.")
def _(tables: Tables) -> Judgement:
    curve = _algorithm_1(tables["convergence_iterations"])
    return _trend(curve, "efficiency", 1), _along(
        curve, "efficiency", ".1f", "iterations at μ = {}."
    )


@_claim(
    "battery_vs_rsi",
    "Time switching is unaffected by RSI.",
    "Each curve is flat. The model makes it so: the APs never send and listen at once.",
)
def _(tables: Tables) -> Judgement:
    rows = _switching(tables["battery_vs_rsi"])
    levels = _along(rows.drop_duplicates("samples"), "samples", ".3f", "for τd = {}.")
    return _verdict(rows.groupby("samples")["mean"].nunique() == 1), f"Battery fraction {levels}"


@_claim("battery_vs_rsi", "The battery fraction of recycling grows with RSI.", "Trend.")
def _(tables: Tables) -> Judgement:
    curve = _algorithm_1(tables["battery_vs_rsi"])
    return _trend(curve, "rsi_db", 1), _along(curve, "rsi_db", ".3f", "at {} dB.")


@_claim("battery_vs_rsi", "The cause is that the APs radiate less as RSI grows.", "Trend.")
def _(tables: Tables) -> Judgement:
    curve = _algorithm_1(tables["battery_vs_rsi_ap_power"])
    return _trend(curve, "rsi_db", -1), _along(curve, "rsi_db", ".2f", "W in all, at {} dB.")


@_claim(
    "battery_vs_rsi",
    "Recycling uses less battery than time switching below −95 dB.",
    "Lower than every baseline at every point up to −95 dB.",
)
def _(tables: Tables) -> Judgement:
    table = tables["battery_vs_rsi"]
    pairs = _against_switching(table, "rsi_db", "rsi_db <= -95", "paper")
    levels = _switching(table).drop_duplicates("samples")
    rsi_db, fraction = _algorithm_1(table).sort_values("rsi_db")[["rsi_db", "mean"]].to_numpy().T
    levels = levels.assign(mean=[crossing(rsi_db, fraction - one) for one in levels["mean"]])
    numbers = _along(levels, "samples", ".1f", "dB for τd = {}").replace("nan", "no point")
    return _verdict(pairs["mean"] < pairs["mean_ts"]), f"The curves cross at {numbers}."


@_claim("se_vs_rsi", "The SE of recycling rises as RSI falls.", "Trend.")
def _(tables: Tables) -> Judgement:
    curve = _algorithm_1(tables["se_vs_rsi"])
    return _trend(curve, "rsi_db", -1), _along(curve, "rsi_db", ".2f", "bit/s/Hz at {} dB.")


@_claim(
    "se_vs_rsi",
    "Recycling has a much higher SE than time switching below −90 dB.",
    "At least 10% above every baseline at every point up to −90 dB.",
)
def _(tables: Tables) -> Judgement:
    pairs = _against_switching(tables["se_vs_rsi"], "rsi_db", "rsi_db <= -90", "paper")
    pairs = pairs.assign(mean=100 * (pairs["mean"] / pairs["mean_ts"] - 1))
    least = pairs.groupby("rsi_db", as_index=False)["mean"].min()
    numbers = _along(least, "rsi_db", ".0f", "% above the best baseline at {} dB.")
    return _verdict(pairs["mean"] >= 10), numbers


@_claim(
    "se_vs_rsi",
    "Time switching meets the rate target and does not exceed it.",
    "Within 1% of the target, under the same rule for ties as recycling.",
)
def _(tables: Tables) -> Judgement:
    rows = _switching(tables["se_vs_rsi"]).drop_duplicates("samples")
    numbers = _along(rows, "samples", ".2f", "bit/s/Hz for τd = {}")
    return _verdict(
        rows["mean"] <= 1.01 * rows["rate"]
    ), f"{numbers}; target {rows['rate'].max():g}."


@_claim(
    "se_vs_rsi",
    "At low RSI, recycling exceeds the rate target at no cost to the battery.",
    "More than 1% above the target at every point below −90 dB, with battery use held.",
)
def _(tables: Tables) -> Judgement:
    rows = select(_algorithm_1(tables["se_vs_rsi"]), "rsi_db < -90")
    numbers = f"At least {rows['mean'].min():.2f} bit/s/Hz; target {rows['rate'].max():g}."
    return _verdict(rows["mean"] > 1.01 * rows["rate"]), numbers


@_claim("outage", "Outage grows with the rate target, for every scheme.", "Trend of each curve.")
def _(tables: Tables) -> Judgement:
    curves = select(tables["outage"], "panel == 'paper'").groupby("scheme")
    numbers = _along(_algorithm_1(tables["outage"]), "rate", ".2f", "at {} bit/s/Hz.")
    return _combined(_trend(curve, "rate", 1) for _, curve in curves), f"Algorithm 1: {numbers}"


def _outage_by_samples(tables: Tables) -> pd.DataFrame:
    """Time switching's outage, at the rate where its curves lie furthest apart."""
    rows = _switching(tables["outage"])
    spread = rows.groupby("rate")["mean"].agg(np.ptp)
    return rows[rows["rate"] == spread.idxmax()]


@_claim(
    "outage",
    "The outage of time switching grows with τd.",
    "Trend, at the rate where the curves lie furthest apart.",
)
def _(tables: Tables) -> Judgement:
    rows = _outage_by_samples(tables)
    numbers = _along(rows, "samples", ".2f", "for τd = {}")
    return _trend(rows, "samples", 1), f"{numbers}, at {rows['rate'].max():g} bit/s/Hz."


@_claim(
    "outage",
    "Time switching trades battery use against outage.",
    "Trends: with τd, outage rises as above and the battery fraction falls.",
)
def _(tables: Tables) -> Judgement:
    battery = _switching(tables["battery_vs_rsi"]).drop_duplicates("samples")
    trends = _trend(battery, "samples", -1), _trend(_outage_by_samples(tables), "samples", 1)
    return _combined(trends), "Battery fraction " + _along(
        battery, "samples", ".3f", "for τd = {}."
    )


@_claim(
    "outage",
    "Recycling has the lowest outage.",
    "No higher than any baseline with the same all-ones start, at any rate.",
)
def _(tables: Tables) -> Judgement:
    same, exact = (
        _against_switching(tables["outage"], "rate", "rate >= 0", panel)
        for panel in ("paper", "ours")
    )
    numbers = (
        f"Up to {(same['mean_ts'] - same['mean']).max():.2f} lower. Against time switching solved "
        f"exactly, Algorithm 1 is up to {(exact['mean'] - exact['mean_ts']).max():.2f} higher."
    )
    return _verdict(same["mean"] <= same["mean_ts"]), numbers


def claims_table(figure: str, tables: Tables) -> str:
    """One figure's claims as Markdown. Those that the tables cannot decide are marked so."""
    rows = []
    for claim in CLAIMS:
        if claim.figure == figure:
            try:
                verdict, numbers = claim.judge(tables)
            except LookupError:
                verdict, numbers = "not judged", "It needs points that this sweep does not have."
            rows.append([claim.statement, numbers, f"**{verdict}**", claim.rule])
    return markdown_table(["claim", "our numbers", "verdict", "rule"], rows)
