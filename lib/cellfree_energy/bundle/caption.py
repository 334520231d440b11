"""The caption under a figure: its operating point, and what its curves are means of."""

import textwrap

from matplotlib.figure import Figure

from ..plots.lines import plain
from .record import Values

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
    figure: Figure, warning: str, shown: Values, sample: str | None, remark: str
) -> None:
    """State the settings with one value in `shown`. `sample` names the networks of any means."""
    sentences = [plain(warning), remark]
    for names, sentence in OPERATING_POINT.items():
        values = [value for name in names for value in shown.get(name, [])]
        if len(values) == len(names) and (names, values) != (("antennas",), [1]):
            sentences.append(sentence.format(*map(plain, values)).replace(" -", " −"))
    if sample:
        sentences.append(MEANS.format(sample))
    if sample and any(ax.collections for ax in figure.axes):
        sentences.append("Bands are 95% intervals.")
    if sample and any(shown.get("energy_samples", [])):
        sentences.append("TS is time switching.")
    text = " ".join(sentence.strip() for sentence in sentences if sentence)
    lines = textwrap.fill(text, int(CHARACTERS_PER_INCH * figure.get_figwidth()))
    for legend in figure.legends:  # the layout cannot stack one on the caption
        legend.set_loc("outside upper center")
    figure.supxlabel(lines, fontsize=7.5, color="#B00020" if warning else "0.3")
    figure.set_figheight(figure.get_figheight() + 0.12 * lines.count("\n"))
