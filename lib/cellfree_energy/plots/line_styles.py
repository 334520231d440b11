"""Which colour, dash and marker a curve gets."""

import zlib
from typing import Any
from weakref import WeakKeyDictionary

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .style import LOOKS

Look = dict[str, Any]
Who = tuple[str, str]  # a scheme and a method

_EXACT: Look = {"linestyle": "--", "markerfacecolor": "white"}
_BASELINES = {10: ("#56B4E9", "s"), 25: ("#E69F00", "D"), 50: ("#44AA99", "v")}
FIXED: dict[Who, Look] = {
    ("recycling", "published"): {"color": "#B2182B", "linestyle": "-", "marker": "o"},
    ("recycling", "search"): {"color": "#253494", "linestyle": "-", "marker": "^"},
    ("batteries", "search"): {"color": "#000000", "linestyle": ":", "marker": "x"},
    ("time_switching_best", "search"): {"color": "#D55E00", "marker": "o"} | _EXACT,
    **{
        (f"time_switching_{samples}", method): {"color": colour, "marker": marker} | line
        for samples, (colour, marker) in _BASELINES.items()
        for method, line in [("published", {"linestyle": ":"}), ("search", _EXACT)]
    },
}
SPARE: list[Look] = [
    {"color": "#7B3294", "linestyle": "-.", "marker": "P"},
    {"color": "#117733", "linestyle": (0, (7, 2)), "marker": "X"},
    {"color": "#8C510A", "linestyle": (0, (3, 1)), "marker": "*"},
    {"color": "#E7298A", "linestyle": (0, (5, 1, 1, 1, 1, 1)), "marker": "h"},
    {"color": "#999933", "linestyle": (0, (1, 1)), "marker": "<"},
    {"color": "#444444", "linestyle": (0, (4, 3)), "marker": ">"},
]


class Looks:
    """The looks that one figure has given out, so that a curve keeps its own in every panel."""

    def __init__(self) -> None:
        self.by_method: dict[Who, Look] = dict(FIXED)
        self.by_label: dict[str, Look] = {}
        self.variants = 0

    def of_method(self, who: Who, label: str) -> Look:
        """The look of a scheme and a method. It follows from their names, unless it is taken."""
        if who not in self.by_method:
            first = zlib.crc32(repr(who).encode()) % len(SPARE)
            choices = SPARE[first:] + SPARE[:first]
            free = [one for one in choices if one not in self.by_method.values()]
            self.by_method[who] = free[0] if free else self.of_variant(label)
        self.by_label.setdefault(label, self.by_method[who])
        return self.by_method[who]

    def of_variant(self, label: str, skip: int = 0) -> Look:
        """The next of `LOOKS`. Once they run out, the colours return with other dashes."""
        if label not in self.by_label:
            turn, index = divmod(self.variants + skip, len(LOOKS))
            colour = LOOKS[index]["color"]
            self.by_label[label] = LOOKS[(index + turn) % len(LOOKS)] | {"color": colour}
            self.variants += 1
        return self.by_label[label]


_GIVEN: WeakKeyDictionary[Figure, Looks] = WeakKeyDictionary()


def look_of(ax: Axes, scheme: str, method: str) -> Look:
    """The colour, dash and marker that `curves` gives a scheme and a method, for your own plots.

    >>> figure, (ax,) = plots.panels("Mine")
    >>> look_of(ax, "recycling", "search")["marker"]
    '^'
    """
    return dict(looks_of(ax.figure.figure).of_method((scheme, method), f"{scheme}, {method}"))


def looks_of(figure: Figure) -> Looks:
    return _GIVEN.setdefault(figure, Looks())
