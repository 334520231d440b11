"""A network: the mean power gains between all nodes, and each user's pilot."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .scenario import Scenario, check_size
from .tabular import Table, Tabular

Array = NDArray[Any]  # of real numbers
Labels = NDArray[np.int64]
Position = tuple[float, float, float | None]


def as_array(name: str, value: Any) -> Array:
    try:
        array = value if type(value) is np.ndarray else np.ma.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must have rows of equal length") from None
    if np.ma.is_masked(array):
        raise ValueError(
            f"{name} is masked at index {_first(np.ma.getmaskarray(array))} (counting from 0). "
            "Give every entry a value: .filled(0) takes masked links as blocked"
        )
    return np.asarray(array)


def _first(where: Array) -> list[int]:
    return np.argwhere(np.atleast_1d(where))[0].tolist()


def _as_vector(array: Array, shape: tuple[int, ...] | None) -> Array:
    """A column or a row, where `shape` asks for a vector."""
    fits = shape is not None and len(shape) == 1 and array.shape in [(*shape, 1), (1, *shape)]
    return array.ravel() if fits else array


def real_array(
    name: str,
    value: Any,
    shape: tuple[int, ...] | None = None,
    complex_hint: str = "give mean power gains, not channel coefficients",
) -> Array:
    """Return a read-only copy of `value` that is real, finite and of the given shape."""
    array = _as_vector(as_array(name, value), shape)
    if array.dtype.kind == "c":
        raise ValueError(f"{name} is complex; {complex_hint}")
    if array.dtype.kind not in "iuf":
        raise ValueError(f"{name} must hold numbers only, with no text, null or NaN")
    if shape is not None and array.shape != shape:
        raise ValueError(f"{name} must have shape {shape}; got shape {array.shape}")
    if not np.isfinite(array).all():
        where = _first(~np.isfinite(array))
        raise ValueError(f"{name} has NaN or infinity at index {where} (counting from 0)")
    array = np.array(array, dtype=float, order="C")
    array.flags.writeable = False
    return array


def allocation_array(name: str, value: Any, shape: tuple[int, ...]) -> Array:
    """Powers or filters that a user gives, as a checked array of the given shape."""
    array = real_array(name, value, complex_hint="the model has real powers and filters")
    array = _as_vector(array, shape)
    if array.shape != shape:
        layout = "one row for each AP" if len(shape) == 2 else "one value for each user"
        hint = ", which looks transposed" if array.shape == shape[::-1] else ""
        raise ValueError(f"{name} must have shape {shape}, {layout}; got {array.shape}{hint}")
    return array.copy()


def checked_filters(name: str, value: Any, signal: Array) -> Array:
    """Filters (M×K) that a user gives. Each must pick up its column of `signal`, the b of (18)."""
    array = as_array(name, value)
    filters = allocation_array(name, 1.0 * array if array.dtype == bool else array, signal.shape)
    deaf = np.flatnonzero((filters * signal).sum(axis=0) == 0)
    if deaf.size:
        cause = "cancels its signal" if filters[:, deaf[0]].any() else "is all zero"
        raise ValueError(f"{name} must pick up each user, but the column of user {deaf[0]} {cause}")
    return filters


def pilot_labels(value: Any, users: int) -> Labels:
    pilot = real_array("pilot", value, (users,))
    if ((pilot < 0) | (pilot > 2**31) | (pilot != pilot.round())).any():
        raise ValueError(f"pilot must hold whole numbers from 0 to 2**31; got {pilot.tolist()}")
    labels = pilot.astype(np.int64)
    labels.flags.writeable = False
    return labels


def _flags(name: str, value: Any, shape: tuple[int, int]) -> Array:
    array = as_array(name, value)
    numbers = real_array(name, 1.0 * array if array.dtype == bool else array, shape)
    if not np.isin(numbers, (0, 1)).all():
        raise ValueError(f"{name} must hold True and False only, or 1 and 0")
    flags = numbers.astype(bool)
    flags.flags.writeable = False
    return flags


def check_pilots(pilot: Iterable[int], scenario: Scenario, owner: str = "the network") -> None:
    labels = sorted(set(pilot))
    if len(labels) > scenario.pilot_length:
        raise ValueError(
            f"{owner} uses {len(labels)} different pilots, but pilot_length is "
            f"{scenario.pilot_length}. They are {', '.join(map(str, labels))}; raise pilot_length "
            f"to at least {len(labels)}"
        )


def _gains(name: str, value: Any, shape: tuple[int, int]) -> Array:
    gains = as_array(name, value)
    if gains.dtype.kind == "f" and np.isneginf(gains).any():
        raise ValueError(
            f"{name} must hold linear power gains in [0, 1], but has -inf, which looks like dB. "
            "Convert gains with 10**(dB/10), which turns -inf into 0"
        )
    gains = real_array(name, gains, shape)
    low, high = gains.min(), gains.max()
    if low < 0 or high > 1:
        span = f"{name} must hold linear power gains in [0, 1], but runs from {low:g} to {high:g}"
        raise ValueError(span + _unit_hint(gains))
    return gains


def _unit_hint(gains: Array) -> str:
    """Offer only those conversions that would give a plausible path loss."""
    noise = "multiply by the noise power that they were divided by (for -96 dBm in mW, 2.5e-10)"
    custom = "gains over noise, as is the custom in cell-free code"
    if np.abs(gains).max() <= 1:
        return ": a gain cannot be negative"
    wrong = (gains < 0) | (gains > 1)
    if 2 * wrong.sum() < np.count_nonzero(gains):  # most of them do look linear
        where = f". See index {_first(wrong)} (counting from 0)"
        return f"{where}. If these are linear {custom}, {noise}" if wrong.sum() > 1 else where
    if gains.max() > 300:
        return f". If these are linear {custom}, {noise}"
    hint = f", which looks like dB. If these are {custom}, take 10**(dB/10) and {noise}"
    typical = np.median(gains[gains != 0])
    if typical < -30:
        return f"{hint}. Convert plain gains with 10**(dB/10)"
    if typical > 50:
        return f"{hint}. Convert path losses with 10**(-dB/10)"
    return hint


def directions(aps: Array, users: Array, wrap_m: float | None) -> Array:
    """The angle (M×K) from each AP to each user, or to its nearest copy on a floor that repeats."""
    offset = users[:, :2] - aps[:, None, :2]
    if wrap_m is not None:
        offset -= wrap_m * np.round(offset / wrap_m)
    return np.arctan2(offset[..., 1], offset[..., 0])


@dataclass(frozen=True)
class SitePlan:
    """Where the nodes stand, as (x, y, z) in metres, and optionally each user's pilot.

    Without a z, an AP is at the scenario's `height_m` and a user at 0.

    >>> plan = SitePlan(aps=((0, 0, None), (20, 0, None)), users=((5, 5, 1),))
    >>> draw_network(Scenario(), site_plan=plan).aps
    2
    """

    aps: tuple[Position, ...]
    users: tuple[Position, ...]
    pilot: tuple[int, ...] | None = None

    def __post_init__(self) -> None:
        check_size(len(self.aps), len(self.users))

    @property
    def decides(self) -> list[str]:
        """The settings of `Scenario` that play no part beside this plan."""
        names = ["aps", "users", "area_m", "wrap_around"]
        names += ["height_m"] if all(z is not None for *_, z in self.aps) else []
        return names + (["pilot_assignment"] if self.pilot else [])

    def positions(self, height_m: float) -> tuple[Array, Array]:
        """The APs' (M×3) and the users' (K×3), with every missing height filled in."""
        aps, users = (
            np.array([(x, y, usual if z is None else z) for x, y, z in nodes], float)
            for nodes, usual in ((self.aps, height_m), (self.users, 0))
        )
        return aps, users


@dataclass(frozen=True, eq=False, repr=False)
class Network(Tabular):
    """Linear power gains for M APs and K users. The arrays are read-only.

    ap_user_los, ap_user_nlos (M×K): the line-of-sight part L = |h̄|² and the scattered part β
        of (1). Their sum is the mean gain w of (4).
    user_user (K×K), ap_ap (M×M): the mean gains (5) and (6), from the column's node to the
        row's. The diagonal is each node's self-interference gain.
    pilot (K): users with the same label share a pilot.
    ap_position_m (M×3), user_position_m (K×3): optional, for floor maps and for angles.
    ap_user_angle_rad (M×K): optional, for APs with several antennas. It is the user's direction
        from the AP, counted from the x axis. The arrays lie along the y axis.
    serving (M×K): optional, True where an AP combines a user's signal. These are the sets M_k of
        (16) by a rule of your own, in place of the scenario's `serving_aps`.

    >>> gain = np.array([[1e-6], [1e-8]])  # two APs, and one user with Rayleigh fading
    >>> network = Network(0 * gain, gain, user_user=[[0.03]], ap_ap=0.03 * np.eye(2), pilot=[0])
    >>> network.aps, network.users
    (2, 1)
    """

    ap_user_los: Array
    ap_user_nlos: Array
    user_user: Array
    ap_ap: Array
    pilot: Labels
    ap_position_m: Array | None = None
    user_position_m: Array | None = None
    ap_user_angle_rad: Array | None = None
    serving: Array | None = None

    def __post_init__(self) -> None:
        shape = as_array("ap_user_los", self.ap_user_los).shape
        if len(shape) != 2:
            raise ValueError(f"ap_user_los must be a matrix, APs by users; got shape {shape}")
        m, k = shape
        check_size(m, k)
        checked: dict[str, Any] = {
            "ap_user_los": _gains("ap_user_los", self.ap_user_los, (m, k)),
            "ap_user_nlos": _gains("ap_user_nlos", self.ap_user_nlos, (m, k)),
            "user_user": _gains("user_user", self.user_user, (k, k)),
            "ap_ap": _gains("ap_ap", self.ap_ap, (m, m)),
            "pilot": pilot_labels(self.pilot, k),
        }
        optional = {"ap_position_m": (m, 3), "user_position_m": (k, 3), "ap_user_angle_rad": (m, k)}
        for name, size in optional.items():
            if getattr(self, name) is not None:
                checked[name] = real_array(name, getattr(self, name), size)
        if self.serving is not None:
            checked["serving"] = _flags("serving", self.serving, (m, k))
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        heard = (self.ap_user_los + self.ap_user_nlos) * self.serving_sets(None)
        if (unheard := np.flatnonzero(heard.max(axis=0) < 1e-40)).size:
            aps = "any AP" if self.serving is None else "any AP that serves it"
            raise ValueError(f"user {unheard[0]} (counting from 0) has no gain to {aps}")

    def serving_sets(self, serving_aps: int | None) -> Array:
        """The sets M_k of (16) as flags (M×K): `serving`, or each user's strongest APs, or all."""
        if serving_aps is None:
            return np.ones(self.ap_user_los.shape, bool) if self.serving is None else self.serving
        if self.serving is not None:
            raise ValueError("this network has serving sets of its own, so leave serving_aps out")
        strongest_first = np.argsort(-(self.ap_user_los + self.ap_user_nlos), 0, kind="stable")
        return strongest_first.argsort(axis=0) < serving_aps

    def check_gains(self, recycling: bool) -> None:
        """Refuse to solve with gains that make energy, or to recycle with APs that never leak."""
        gain, own = self.ap_user_los + self.ap_user_nlos, self.ap_ap.diagonal()
        # An AP's gain to itself only scales its leakage, and may be given as 1.
        received = {
            "user": gain.sum(axis=0) + self.user_user.sum(axis=0),
            "AP": gain.sum(axis=1) + self.ap_ap.sum(axis=0) - own,
        }
        for node, total in received.items():
            if total.max() > 1 - 1e-9:
                raise ValueError(
                    f"the gains from {node} {total.argmax()} (counting from 0) sum to "
                    f"{total.max():.3g}, which is physically impossible. A placeholder of 0 dB "
                    "is a gain of 1; give a blocked or unmeasured link a gain of 0"
                )
        if recycling and not own.all():
            raise ValueError(
                f"ap_ap has a zero on its diagonal, so AP {own.argmin()} (counting from 0) would "
                "not hear itself. Set the diagonal to the gain from an AP's transmitter to its own "
                "receiver (ours is -15 dB, or 0.0316), or to a tiny one such as 1e-30 for none"
            )

    def __eq__(self, other: object) -> bool:
        """Angles count only if both have them, so a file without any equals its seed's network."""
        if not isinstance(other, Network):
            return False
        names = [field.name for field in fields(self)]
        if self.ap_user_angle_rad is None or other.ap_user_angle_rad is None:
            names.remove("ap_user_angle_rad")
        return all(np.array_equal(getattr(self, name), getattr(other, name)) for name in names)

    def angles(self) -> Array:
        """The given angles (M×K), or else those between the positions, with no wrap-around."""
        if self.ap_user_angle_rad is not None:
            return self.ap_user_angle_rad
        if self.ap_position_m is not None and self.user_position_m is not None:
            return directions(self.ap_position_m, self.user_position_m, None)
        if self.ap_user_los.any():
            raise ValueError(
                "antennas above 1 need the direction of each line of sight, but the network has "
                "neither ap_user_angle_rad nor both ap_position_m and user_position_m"
            )
        return np.zeros_like(self.ap_user_los)

    @property
    def aps(self) -> int:
        return len(self.ap_ap)

    @property
    def users(self) -> int:
        return len(self.pilot)

    def _table(self) -> Table:
        gain = self.ap_user_los + self.ap_user_nlos
        columns = {
            "user": range(self.users),
            "pilot": self.pilot,
            "strongest AP": gain.argmax(axis=0),
            "its gain (dB)": (10 * np.log10(gain.max(axis=0))).round(1),
            "APs in line of sight": (self.ap_user_los > 0).sum(axis=0),
        }
        if self.user_position_m is not None:
            columns |= zip(("x (m)", "y (m)"), self.user_position_m.T.round(1), strict=False)
        rows = [list(map(str, row)) for row in zip(*columns.values(), strict=True)]
        return f"Network of {self.aps} APs and {self.users} users", list(columns), rows
