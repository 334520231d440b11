"""The caption under a figure: its operating point, and what its curves are means of."""

import textwrap
from collections.abc import Sequence

from matplotlib.figure import Figure

from ..model.scenario import Scenario
from ..plots.lines import plain

# Each is said if all curves share its settings.
OPERATING_POINT = {
    ("aps", "users"): "A network has {} APs and {} users.",
    ("antennas",): "Each AP has {} antennas.",
    ("rate",): "The rate target is {} bit/s/Hz.",
    ("rsi_db",): "The residual self-interference is {} dB.",
    ("efficiency",): "The rectifier's efficiency is {}.",
}
MEANS = "We drew {}, and each title says how many it uses."
CHARACTERS_PER_INCH = 21


def add_caption(
    figure: Figure, warning: str, scenarios: Sequence[Scenario], sample: str | None, remark: str
) -> None:
    """State the settings that all `scenarios` share. `sample` names the networks of any means."""
    sentences = [plain(warning), remark]
    for names, sentence in OPERATING_POINT.items():
        values = {tuple(getattr(one, name) for name in names) for one in scenarios}
        if len(values) == 1 and (names, values) != (("antennas",), {(1,)}):
            sentences.append(sentence.format(*map(plain, values.pop())).replace(" -", " −"))
    if sample:
        sentences.append(MEANS.format(sample))
    if sample and any(ax.collections for ax in figure.axes):
        sentences.append("Bands are 95% intervals.")
    if sample and any(one.energy_samples for one in scenarios):
        sentences.append("TS is time switching.")
    text = " ".join(one.strip() for one in sentences if one)
    lines = textwrap.fill(text, int(CHARACTERS_PER_INCH * figure.get_figwidth()))
    for legend in figure.legends:  # the layout cannot stack one on the caption
        legend.set_loc("outside upper center")
    figure.supxlabel(lines, fontsize=7.5, color="#B00020" if warning else "0.3")
    figure.set_figheight(figure.get_figheight() + 0.12 * lines.count("\n"))
