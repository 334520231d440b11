"""The one bisection, for the limit of a setting and for the highest SE that a harvest allows."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

TINY_W = 1e-13  # powers are resolved by their ratio down to about this
HIGHEST_RATE = 40.0  # bit/s/Hz, which no network reaches


class Scale(NamedTuple):
    """How finely values are told apart: by their difference, or for powers by their ratio."""

    resolution: float
    by_ratio: bool = False

    def apart(self, a: float, b: float) -> bool:
        return abs(self._place(a) - self._place(b)) > self.resolution

    def bisect(
        self, passes: Callable[[float], bool], good: float, bad: float
    ) -> tuple[float, list[float]]:
        """Narrow the ends down. Return the last value that passed, and all failures in turn."""
        failed = [bad]
        while self.apart(good, failed[-1]):
            place = (self._place(good) + self._place(failed[-1])) / 2
            middle = TINY_W * float(np.sinh(place)) if self.by_ratio else place
            if passes(middle):
                good = middle
            else:
                failed.append(middle)
        return good, failed

    def _place(self, value: float) -> float:
        return float(np.arcsinh(value / TINY_W)) if self.by_ratio else value
