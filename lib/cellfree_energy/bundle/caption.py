"""The caption under a figure: what a reader needs beside its titles, in a few short phrases."""

import textwrap
from collections.abc import Sequence

from matplotlib.figure import Figure

from ..plots.lines import plain
from ..plots.style import own_style
from ..sweep.names import as_label
from .record import OWN, Values, departures, merged

# Each is said if all curves share it, even at the paper's value.
OPERATING_POINT = {
    "aps": "{} APs",
    "users": "{} users",
    "rate": "target {} bit/s/Hz",
    "rsi_db": "residual self-interference {} dB",
    "efficiency": "rectifier efficiency {}",
}
CHARACTERS_PER_INCH = 21


def in_words(settings: Values) -> list[str]:
    return [f"{name} = {' or '.join(map(_short, values))}" for name, values in settings.items()]


def _short(value: object) -> str:
    if isinstance(value, list) and len(value) > 8:  # as with a value for each AP
        return f"[{', '.join(map(as_label, value[:3]))}, …]"
    return as_label(value)


@own_style()
def add_caption(
    figure: Figure, sweeps: Sequence[Values], drops: int, seed: int, preview: bool, remark: str
) -> None:
    """State the remark, the settings that these sweeps share, and their networks."""
    shown = merged(sweeps)
    shared = [name for name, values in shown.items() if len(values) == 1 and values != [OWN]]
    point = [name for name in OPERATING_POINT if name in shared]
    notes = [OPERATING_POINT[name].format(_short(shown[name][0])) for name in point]
    notes += in_words({k: v for k, v in departures(sweeps).items() if k not in point})
    if sweeps:
        kind = "random network{}" if None in shown["networks"] else "own network{}"
        kind = "draw{} of a site plan" if OWN in shown["site_plan"] else kind
        notes.append(f"{drops} {kind.format('s' * (drops > 1))}, seed {seed}")
        if any(shown["energy_samples"]) or "best_time_switching" in shown["method"]:
            notes.append("TS: time switching")
        if any(ax.collections for ax in figure.axes) and "band" not in remark:
            notes.append("bands: 95% intervals")
    width = int(CHARACTERS_PER_INCH * figure.get_figwidth())
    sentences = ["PREVIEW."] * preview + remark.replace(". ", ".\n").splitlines()
    lines = _lines(sentences, " ", width) + _lines(notes, "; ", width)
    for legend in figure.legends:  # the layout cannot stack one on the caption
        legend.set_loc("outside upper center")
    text = plain("\n".join(lines)).replace(" -", " −")
    figure.supxlabel(text, fontsize=7.5, color="#B00020" if preview else "0.3")
    figure.set_figheight(figure.get_figheight() + 0.12 * (len(lines) - 1))


def _lines(phrases: list[str], between: str, width: int) -> list[str]:
    """Break between the phrases, and within one only if it is longer than a line."""
    whole = between.join(phrase.replace(" ", "\0") for phrase in phrases)
    lines = textwrap.wrap(whole, width, break_long_words=False, break_on_hyphens=False)
    return [part for line in lines for part in textwrap.wrap(line.replace("\0", " "), width)]
