"""The caption under a figure: its operating point, and what its curves are means of."""

import textwrap
from collections.abc import Sequence

from matplotlib.figure import Figure

from ..model.scenario import Scenario
from ..plots.lines import plain

OPERATING_POINT = {
    "aps": "{} APs",
    "antennas": "{} antennas each",
    "users": "{} users",
    "rate": "rate target {} bit/s/Hz",
    "rsi_db": "residual self-interference {} dB",
    "efficiency": "μ = {}",
}
CHARACTERS_PER_INCH = 21


def add_caption(
    figure: Figure, warning: str, scenarios: Sequence[Scenario], sample: str | None, remark: str
) -> None:
    """State the settings that all `scenarios` share. `sample` names the networks of any means."""
    shared = [
        words.format(plain(values.pop()).replace("-", "−"))
        for name, words in OPERATING_POINT.items()
        if len(values := {getattr(one, name) for one in scenarios}) == 1
        and (name, values) != ("antennas", {1})
    ]
    sentences = [", ".join(shared) + "."] * bool(shared)
    if sample:
        sentences.append(
            f"Of {sample}, each title says how many are used. Bands are 95% intervals."
        )
    if sample and any(one.energy_samples for one in scenarios):
        sentences.append("TS is time switching.")
    text = plain(warning) + " ".join([*sentences, remark])
    lines = textwrap.fill(text, int(CHARACTERS_PER_INCH * figure.get_figwidth()))
    for legend in figure.legends:  # the layout cannot stack one on the caption
        legend.set_loc("outside upper center")
    figure.supxlabel(lines, fontsize=7.5, color="#B00020" if warning else "0.3")
    figure.set_figheight(figure.get_figheight() + 0.12 * lines.count("\n"))
