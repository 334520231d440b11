"""Make a file's arrays fit one another: find M, K and the axis that counts the setups."""

from collections.abc import Mapping
from dataclasses import fields
from typing import NamedTuple

import numpy as np

from ..model.network import Array, Network
from .sizes import OVERHEAD, check_total

Arrays = Mapping[str, Array]
FIRST, LAST = 0, -1


class Reading(NamedTuple):
    """One way to understand the shapes."""

    aps: int
    users: int
    setups: int
    axis: int


def stacked(arrays: Arrays, has_format: bool) -> dict[str, Array]:
    """Each array in its full shape, with a last axis of setups. `format` fixes that axis."""
    last, first = _reading(arrays, LAST), _reading(arrays, FIRST)
    single = _reading(arrays, LAST, single=True)
    deep = any(array.ndim == 3 for array in arrays.values())
    readings = [last, first, single] if deep else [single, last, first]
    fitting, errors = {}, []
    for reading in readings:
        try:
            fitting[reading] = {name: _stack(name, one, reading) for name, one in arrays.items()}
        except ValueError as error:
            errors.append(error)
    if not fitting:
        raise errors[0]
    m, k, setups, _ = chosen = next(iter(fitting))
    if setups > 1 and chosen == last and first in fitting and not has_format:
        raise ValueError(
            "the shapes are ambiguous: the setups could lie along the first axis or along the "
            "last. Put them last, and add the variable format = 1 to say so"
        )
    check_total(setups * (m * m + 3 * m * k + k * k + OVERHEAD))
    return fitting[chosen]


def _reading(arrays: Arrays, axis: int, single: bool = False) -> Reading:
    """Take each size from the first variable that shows it. A single 0 shows none."""
    zeros = {name for name, array in arrays.items() if _is_zero(array)}

    def of_one_setup(name: str) -> tuple[int, ...]:
        shape = arrays[name].shape or (1,)
        if len(shape) == 3 and not single:
            return shape[1:] if axis == FIRST else shape[:-1]
        return shape

    gains = of_one_setup("ap_user_los" if "ap_user_nlos" in zeros else "ap_user_nlos")
    pilots = arrays["pilot"].size
    if single:
        users = pilots
    elif "user_user" in zeros:
        users = gains[-1]
    else:
        users = of_one_setup("user_user")[0]
    aps = of_one_setup("ap_ap")[0]
    if "ap_ap" in zeros:
        aps = int(np.prod(gains)) // max(users, 1)
    deep = [array.shape[axis] for array in arrays.values() if array.ndim == 3]
    setups = 1 if single else max(deep, default=pilots // max(users, 1))
    return Reading(aps, users, max(setups, 1), axis)


def _is_zero(array: Array) -> bool:
    return array.size == 1 and array.item() == 0


def _shapes(m: int, k: int) -> dict[str, tuple[int, ...]]:
    shapes = [(m, k), (m, k), (k, k), (m, m), (k,), (m, 3), (k, 3), (m, k), (m, k)]
    return {field.name: shape for field, shape in zip(fields(Network), shapes, strict=True)}


def _fits(array: Array, shape: tuple[int, ...]) -> bool:
    """Rows, columns and scalars are all the same vector."""
    return array.squeeze().shape == tuple(size for size in shape if size != 1)


def _positions(array: Array, count: int, setups: int) -> Array:
    """Give positions that are x + iy, or have two columns, a height of 0."""
    if array.dtype.kind not in "iufc":
        return array
    for depth in [1, setups] if array.dtype.kind != "c" else []:
        if _fits(array, (count, 3, depth)):
            return array
        if _fits(array, (count, 2, depth)):
            return np.pad(array.reshape(count, 2, depth), [(0, 0), (0, 1), (0, 0)])
    for depth in 1, setups:
        if _fits(array, (count, depth)):  # MATLAB drops an imaginary part that is all zero
            flat = array.reshape(count, depth)
            return np.stack([flat.real, flat.imag, np.zeros(flat.shape)], axis=1)
    return array


def _stack(name: str, given: Array, reading: Reading) -> Array:
    """The array with a last axis of setups, which it may have lacked."""
    m, k, setups, axis = reading
    shape, array = _shapes(m, k)[name], given
    axes_of_one = 1 if given.dtype.kind == "c" and name.endswith("position_m") else len(shape)
    if axis == FIRST and given.ndim > axes_of_one:
        array = np.moveaxis(given, 0, -1)
    if name.endswith("position_m"):
        array = _positions(array, shape[0], setups)
    elif _is_zero(array) and name != "pilot":  # as for Rayleigh fading
        return np.broadcast_to(0.0, (*shape, setups))
    if _fits(array, (*shape, setups)):
        return array.reshape(*shape, setups)
    if _fits(array, shape):
        return np.broadcast_to(array.reshape(*shape, 1), (*shape, setups))
    several = (setups, *shape) if axis == FIRST else (*shape, setups)
    allowed = f"{shape} or {several}" if setups > 1 else shape
    hint = ", so transpose it" if given.shape in (shape[::-1], several[::-1], (2, shape[0])) else ""
    raise ValueError(
        f"{name} must have shape {allowed}, as the file has {m} APs and {k} users; "
        f"got shape {given.shape}{hint}"
    )
