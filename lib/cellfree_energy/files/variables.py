"""From the named arrays of a file to the networks that they hold."""

from dataclasses import MISSING, fields

import numpy as np

from ..model import checks
from ..model.network import Array, Network, as_array, real_array
from .containers import Variables
from .sizes import check_total

FORMAT = 1
NAMES = [one.name for one in fields(Network)]
REQUIRED = [one.name for one in fields(Network) if one.default is MISSING]
OVERHEAD = 200  # the memory of a network beside its arrays, counted in values


def networks_from(variables: Variables, first_pilot: int) -> list[Network]:
    """One network, or one for each entry along a last dimension of setups."""
    _check_format(variables)
    if missing := [name for name in REQUIRED if variables.get(name) is None]:
        held = ", ".join(list(variables)[:30]) or "no variables"
        raise ValueError(
            f"missing {', '.join(missing)}; a network needs {', '.join(REQUIRED)}, and this file "
            f"holds {held}"
        )
    arrays = {n: as_array(n, variables[n]) for n in NAMES if variables.get(n) is not None}
    arrays = {name: one for name, one in arrays.items() if one.size or name in REQUIRED}
    pilot = real_array("pilot", arrays["pilot"])
    arrays["pilot"] = pilot - first_pilot if (pilot >= first_pilot).all() else pilot

    m, k = len(np.atleast_1d(arrays["ap_ap"])), pilot.size
    deep = [n for n in REQUIRED if arrays[n].ndim == 3 and not _fits(arrays[n], _shapes(m, k)[n])]
    setups = max([1, *(arrays[name].shape[2] for name in deep)])
    if setups > 1:
        k = len(np.atleast_1d(arrays["user_user"]))
        check_total(setups * (m * m + 3 * m * k + k * k + OVERHEAD))
    stacks = {name: _stack(name, one, m, k, setups) for name, one in arrays.items()}
    return [Network(**{name: one[..., i] for name, one in stacks.items()}) for i in range(setups)]


def _check_format(variables: Variables) -> None:
    version = real_array("format", variables.get("format", FORMAT)).ravel().tolist()
    if len(version) == 1 and version[0] > FORMAT:
        raise ValueError(
            f"the file has format {version[0]:g}, which is newer than this version reads "
            f"(format {FORMAT}); upgrade cellfree-energy"
        )
    if version != [FORMAT]:
        checks.refuse("format", str(FORMAT), variables["format"])


def _shapes(m: int, k: int) -> dict[str, tuple[int, ...]]:
    return dict(
        zip(NAMES, [(m, k), (m, k), (k, k), (m, m), (k,), (m, 3), (k, 3), (m, k)], strict=True)
    )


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


def _stack(name: str, array: Array, m: int, k: int, setups: int) -> Array:
    """The array with a last dimension of setups, which it may have lacked."""
    shape = _shapes(m, k)[name]
    if name.endswith("position_m"):
        array = _positions(array, shape[0], setups)
    elif array.size == 1 and array.item() == 0 and name != "pilot":  # as for Rayleigh fading
        array = np.zeros(shape)
    if _fits(array, (*shape, setups)):
        return array.reshape(*shape, setups)
    if _fits(array, shape):
        return np.broadcast_to(array.reshape(*shape, 1), (*shape, setups))
    allowed = f"{shape} or {(*shape, setups)}" if setups > 1 else shape
    users = "user_user" if setups > 1 else "pilot"
    hint = ", so transpose it" if array.shape in (shape[::-1], (2, shape[0])) else ""
    raise ValueError(
        f"{name} must have shape {allowed}, as ap_ap has {m} APs and {users} has {k} users; "
        f"got shape {array.shape}{hint}"
    )
