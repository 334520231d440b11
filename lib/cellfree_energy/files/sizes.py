"""Refuse a file's arrays by their declared shapes, before memory is allocated for them."""

import math
from collections.abc import Mapping

from ..model.scenario import MAX_APS, MAX_USERS

MAX_VALUES = 40_000_000  # in all networks of a file. The largest single network has 18 million.
OVERHEAD = 200  # the memory of a network beside its arrays, counted in values
MAX_WORKSPACE = 125_000_000  # values in all variables of a .mat file, which is loaded whole


def check_shapes(shapes: Mapping[str, tuple[int, ...]]) -> None:
    for name, shape in shapes.items():
        limit = MAX_USERS if name.startswith("user") else MAX_APS
        # Setups may lie along the first of three axes, and `pilot` may have them in its rows.
        nodes = 0 if name == "pilot" else min(shape[:2], default=0)
        if len(shape) == 2 and name in ("ap_ap", "user_user"):
            nodes = max(shape)
        if math.prod(shape) > MAX_VALUES or nodes > limit:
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


def check_json(content: bytes) -> None:
    """Text takes far more memory to read than an array does, so it has half the limit."""
    if sum(map(content.count, b",[{")) > MAX_VALUES // 2:
        raise ValueError(f"the file is too large: JSON may hold {MAX_VALUES // 2:,} values")
