"""From the named arrays of a file to the networks that they hold."""

from dataclasses import MISSING, fields

import numpy as np

from ..model import checks
from ..model.network import Array, Network, real_array
from .containers import Variables

FORMAT = 1
NAMES = [one.name for one in fields(Network)]
REQUIRED = [one.name for one in fields(Network) if one.default is MISSING]


def networks_from(variables: Variables, first_pilot: int) -> list[Network]:
    """One network, or one for each entry along a last dimension of setups."""
    _check_format(variables)
    if missing := [name for name in REQUIRED if variables.get(name) is None]:
        raise ValueError(f"missing {', '.join(missing)}; a network needs {', '.join(REQUIRED)}")
    arrays = {n: real_array(n, variables[n]) for n in NAMES if variables.get(n) is not None}
    if (arrays["pilot"] >= first_pilot).all():
        arrays["pilot"] = arrays["pilot"] - first_pilot

    m, k = len(np.atleast_1d(arrays["ap_ap"])), arrays["pilot"].size
    setups = max(
        (
            one.shape[2]
            for name, one in arrays.items()
            if one.ndim == 3 and not _fits(one, _shapes(m, k)[name])
        ),
        default=1,
    )
    if setups > 1:
        k = len(np.atleast_1d(arrays["user_user"]))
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
    return dict(zip(NAMES, [(m, k), (m, k), (k, k), (m, m), (k,), (m, 3), (k, 3)], strict=True))


def _fits(array: Array, shape: tuple[int, ...]) -> bool:
    """Rows, columns and scalars are all the same vector."""
    return array.squeeze().shape == tuple(size for size in shape if size != 1)


def _stack(name: str, array: Array, m: int, k: int, setups: int) -> Array:
    """The array with a last dimension of setups, which it may have lacked."""
    shape = _shapes(m, k)[name]
    if _fits(array, (*shape, setups)):
        return array.reshape(*shape, setups)
    if _fits(array, shape):
        return np.broadcast_to(array.reshape(*shape, 1), (*shape, setups))
    allowed = f"{shape} or {(*shape, setups)}" if setups > 1 else shape
    users = "user_user" if setups > 1 else "pilot"
    hint = ", so transpose it" if array.shape == shape[::-1] else ""
    raise ValueError(
        f"{name} must have shape {allowed}, as ap_ap has {m} APs and {users} has {k} users; "
        f"got shape {array.shape}{hint}"
    )
