"""A rectifier that a user gives as a function, and the checks of what it answers."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .network import Array, real_array

Rectifier = Callable[[Any], Any]  # from the K mean input powers to the K outputs, in watts
ROUNDING_W = 1e-17  # as is left where a curve's offset is subtracted


def own_output(rectifier: Rectifier, received: Array) -> Array:
    """The K outputs. A function that takes one number only is asked for each user in turn."""
    try:
        answer = rectifier(received.copy())
    except (TypeError, ValueError):
        answer = None
    if answer is None or np.ndim(answer) == 0:
        answer = [rectifier(float(watts)) for watts in received]
    output = real_array("the rectifier's output", answer, received.shape)
    if output.min() < -ROUNDING_W:
        raise ValueError(f"the rectifier's output is negative for user {output.argmin()}")
    k = (output - received).argmax()
    if output[k] > received[k] * (1 + 1e-12) + ROUNDING_W:
        raise ValueError(
            f"a rectifier cannot give more than it gets, but this one gives {output[k]:.3g} W for "
            f"an input of {received[k]:.3g} W. Its input and output are in watts, an efficiency "
            "is at most 1, and its curve must fall to 0 with the input"
        )
    return np.maximum(output, 0)
