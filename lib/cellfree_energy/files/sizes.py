"""Refuse a file's arrays by their declared shapes, before memory is allocated for them."""

import math
from collections.abc import Mapping

from ..model.scenario import MAX_APS, MAX_USERS

MAX_VALUES = 40_000_000  # in all networks of a file. The largest single network has 18 million.


def check_shapes(shapes: Mapping[str, tuple[int, ...]]) -> None:
    for name, shape in shapes.items():
        limit = MAX_USERS if name.startswith("user") else MAX_APS
        square = name in ("ap_ap", "user_user")
        if math.prod(shape) > MAX_VALUES or max(shape[: 1 + square], default=0) > limit:
            raise ValueError(
                f"{name} has shape {shape}, which is too large: the limits are {MAX_APS} APs, "
                f"{MAX_USERS} users and {MAX_VALUES:,} values in a file"
            )
    check_total(sum(map(math.prod, shapes.values())))


def check_total(values: int) -> None:
    if values > MAX_VALUES:
        raise ValueError(
            f"the file's networks have {values:,} values, and the limit is {MAX_VALUES:,}; split "
            "it into a folder of files"
        )
