"""Which colour, dash and marker a curve gets."""

import zlib
from typing import Any
from weakref import WeakKeyDictionary

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .style import LOOKS

LineStyle = dict[str, Any]

_EXACT: LineStyle = {"linestyle": "--", "markerfacecolor": "white"}
_BASELINES = {10: ("#56B4E9", "s"), 25: ("#E69F00", "D"), 50: ("#44AA99", "v")}
FIXED: dict[tuple[str, str], LineStyle] = {  # by scheme and method
    ("recycling", "published"): {"color": "#B2182B", "linestyle": "-", "marker": "o"},
    ("recycling", "search"): {"color": "#253494", "linestyle": "-", "marker": "^"},
    **{
        (f"time_switching_{samples}", method): {"color": colour, "marker": marker} | line
        for samples, (colour, marker) in _BASELINES.items()
        for method, line in [("published", {"linestyle": ":"}), ("search", _EXACT)]
    },
}
WHATEVER_THE_METHOD: dict[str, LineStyle] = {
    "batteries": {"color": "#000000", "linestyle": ":", "marker": "x"},
    "time_switching_best": {"color": "#D55E00", "marker": "o"} | _EXACT,
}
SPARE: list[LineStyle] = [
    {"color": "#7B3294", "linestyle": "-.", "marker": "P"},
    {"color": "#117733", "linestyle": (0, (7, 2)), "marker": "X"},
    {"color": "#8C510A", "linestyle": (0, (3, 1)), "marker": "*"},
    {"color": "#E7298A", "linestyle": (0, (5, 1, 1, 1, 1, 1)), "marker": "h"},
    {"color": "#999933", "linestyle": (0, (1, 1)), "marker": "<"},
    {"color": "#444444", "linestyle": (0, (4, 3)), "marker": ">"},
]
# For variants of one method. Once the styles run out, the colours return with other dashes.
VARIANTS = [
    LOOKS[(index + turn) % len(LOOKS)] | {"color": style["color"]}
    for turn in range(len(LOOKS))
    for index, style in enumerate(LOOKS)
]
# What each figure has given out, by method or label, so that a curve is the same in every panel
_GIVEN: WeakKeyDictionary[Figure, dict[Any, LineStyle]] = WeakKeyDictionary()


def first_free(ax: Axes, key: Any, choices: list[LineStyle]) -> LineStyle:
    """The style that this figure has for `key`, or else the first choice that is not yet taken."""
    given = _GIVEN.setdefault(ax.figure.figure, {})
    free = [style for style in choices if style not in given.values()]
    return dict(given.setdefault(key, (free or choices)[0]))


def look_of(ax: Axes, scheme: str, method: str) -> LineStyle:
    """The colour, dash and marker that `curves` gives a scheme and a method, for your own plots.

    >>> figure, (ax,) = plots.panels("Mine")
    >>> look_of(ax, "recycling", "search")["marker"]
    '^'
    """
    key = scheme, method
    first = zlib.crc32(repr(key).encode()) % len(SPARE)  # the same in every figure, unless taken
    fixed = FIXED.get(key) or WHATEVER_THE_METHOD.get(scheme)
    choices = [fixed] if fixed else SPARE[first:] + SPARE[:first] + VARIANTS
    return first_free(ax, key, choices)
