"""The caption under a figure: what a reader needs beside its titles, in a few short phrases."""

import textwrap

from matplotlib.figure import Figure

from ..plots.lines import plain
from ..plots.style import own_style
from .record import OWN, Values

# Each is said if all curves share it.
OPERATING_POINT = {
    "aps": "{} APs",
    "antennas": "{} antennas each",
    "users": "{} users",
    "rate": "target {} bit/s/Hz",
    "rsi_db": "residual self-interference {} dB",
    "efficiency": "rectifier efficiency {}",
}
CHARACTERS_PER_INCH = 21


@own_style()
def add_caption(figure: Figure, warning: str, shown: Values, sample: str, remark: str) -> None:
    """State the settings with one value in `shown`. `sample` names the networks of any means."""
    settings = [
        form.format(plain(shown[name][0]).replace("-", "−"))
        for name, form in OPERATING_POINT.items()
        if len(shown.get(name, [])) == 1 and shown[name] != [OWN]
        if (name, shown[name]) != ("antennas", [1])
    ]
    notes = [sample] if sample else []
    if sample and any(ax.collections for ax in figure.axes):
        notes.append("bands: 95% intervals")
    if sample and (
        any(shown.get("energy_samples", [])) or "best_time_switching" in shown.get("method", [])
    ):
        notes.append("TS: time switching")
    width = int(CHARACTERS_PER_INCH * figure.get_figwidth())
    lines = textwrap.wrap(plain(warning), width)
    lines += _lines(remark.replace(". ", ".\n").splitlines(), " ", width)
    lines += _lines(settings + notes, "; ", width)
    for legend in figure.legends:  # the layout cannot stack one on the caption
        legend.set_loc("outside upper center")
    figure.supxlabel("\n".join(lines), fontsize=7.5, color="#B00020" if warning else "0.3")
    figure.set_figheight(figure.get_figheight() + 0.12 * (len(lines) - 1))


def _lines(phrases: list[str], between: str, width: int) -> list[str]:
    """Break between the phrases, and within one only if it is longer than a line."""
    whole = between.join(phrase.replace(" ", "\0") for phrase in phrases)
    lines = textwrap.wrap(whole, width, break_long_words=False, break_on_hyphens=False)
    return [part for line in lines for part in textwrap.wrap(line.replace("\0", " "), width)]
