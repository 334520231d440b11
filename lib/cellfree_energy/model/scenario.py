"""The settings of one experiment, with the paper's values as defaults."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from . import checks
from .tabular import Table, Tabular

MAX_APS = 4096
MAX_USERS = 256
MAX_WATTS = 1e3
MAX_COEFFICIENTS = 30_000_000  # aps * users**2, the size of the optimizer's largest arrays
# The settings that matter only while a network is drawn
DEPLOYMENT = (
    *("aps", "users", "area_m", "height_m", "carrier_ghz", "min_distance_m"),
    *("ap_self_gain_db", "user_self_gain_db", "pilot_assignment", "wrap_around"),
)
# The settings that go beyond the paper, unless they are at their defaults
EXTENSIONS = (
    *("saturation_w", "beams", "charge_pilots", "self_recycling", "user_to_user", "antennas"),
    *("inter_ap_db", "circuit_power_w", "ap_total_max_w", "rectifier_threshold_dbm"),
)
# The settings that take one value, or one for each user or for each AP
PER_USER = (
    *("rate", "efficiency", "battery_energy", "circuit_power_w"),
    *("rectifier_threshold_dbm", "saturation_w"),
)
PER_AP = ("ap_power_max_w", "rsi_db")


def check_size(aps: int, users: int) -> None:
    """Refuse a network that is too large, before anything is allocated for it."""
    checks.integer("aps", aps, 1, MAX_APS)
    checks.integer("users", users, 1, MAX_USERS)
    if aps * users**2 > MAX_COEFFICIENTS:
        raise ValueError(
            f"aps * users**2 must be at most {MAX_COEFFICIENTS:,}; got {aps} APs and {users} users"
        )


def _for_each(name: str, value: Any, low: float, high: float) -> Any:
    """One number, or a tuple with one for each node. A setting that may be None may be so there."""
    if not checks.is_sequence(value):
        return checks.number(name, value, low, high)
    if getattr(value, "ndim", 1) == 2 and 1 in value.shape:  # a column or a row
        value = list(value.flat)
    if len(value) == 0:
        node = "AP" if name in PER_AP else "user"
        checks.refuse(name, f"one number, or one for each {node}", value)
    optional = getattr(Scenario, name) is None
    return tuple(
        None if optional and one is None else checks.number(name, one, low, high) for one in value
    )


def _setting(default: Any, unit: str, check: Callable[..., Any], *allowed: Any) -> Any:
    return field(default=default, metadata={"unit": unit, "check": check, "allowed": allowed})


@dataclass(frozen=True, kw_only=True)
class Scenario(Tabular):
    """Frozen, validated settings. Vary one with `dataclasses.replace(scenario, rate=3)`.

    Deployment, used when a network is drawn (a loaded network brings its own):
        aps, users: M and K.
        area_m: side of the square floor.
        height_m: height of the APs above the users.
        carrier_ghz: carrier frequency.
        min_distance_m: shorter links are given the gain of this distance.
        ap_self_gain_db, user_self_gain_db: gain from a node's transmitter to its own receiver.
        pilot_assignment: "random" as in the paper, where users may share a pilot while another is
            free. "balanced" shares them as little and as evenly as possible.
        wrap_around: the floor repeats as in the paper, so opposite edges are neighbours.

    Frame and radio:
        coherence_length, pilot_length: τc and τp. There are τp orthogonal pilots.
        energy_samples: τd. 0 is the paper's scheme; above 0, time switching.
        pilot_power_w, noise_dbm: ρp and σ².
        rsi_db: σ_RSI, the suppression of the leakage within an AP and between APs. In a list,
            each value belongs to the AP that receives.
        rsi_formula: "exact", or the self-interference term as "printed" in the paper.
        serving_aps: only so many of a user's strongest APs combine its signal, which are the sets
            M_k of (16). All APs may still radiate for it. None is all APs.

    Energy and demand:
        efficiency: μ, of the rectifier.
        ap_power_max_w: the most that one AP radiates. An AP with 0 only listens.
        battery_energy: E_max per coherence block, in watts times samples as in the paper.
        rate: target spectral efficiency.

    Beyond the paper:
        saturation_w: P_sat, the most that the rectifier puts out. None is the linear rectifier.
        beams: "noncoherent", or "coherent" for one energy symbol per user, common to all APs.
        charge_pilots: the users pay for their pilots too, from harvest or battery.
        self_recycling, user_to_user: False removes the harvest of a user's own signal, or of
            the other users' signals.
        antennas: N at each AP, in a line at half-wavelength spacing.
        estimator: "lmmse", or "ls" for least squares. With one antenna they are the same.
        inter_ap_db: the suppression of the leakage between APs, if it is not `rsi_db`. With
            `rsi_db=0` beside it the APs are half duplex, since one that transmits is deaf.
        circuit_power_w: what each user spends besides its transmit power, during all samples
            after the pilots, from harvest or battery.
        ap_total_max_w: the most that all APs together radiate, as a mean over the samples after
            the pilots. So equal values are equal energy under both schemes. None is no limit.
        rectifier_threshold_dbm: I0. The rectifier takes only the mean input above it.

    `rate`, `efficiency`, `battery_energy`, `circuit_power_w`, `rectifier_threshold_dbm` and
    `saturation_w` take one value, or a list with one for each user. `ap_power_max_w` and `rsi_db`
    take one value, or a list with one for each AP.

    >>> Scenario(rate=3, energy_samples=25).data_samples
    173
    """

    aps: int = _setting(64, "", checks.integer, 1, MAX_APS)
    users: int = _setting(4, "", checks.integer, 1, MAX_USERS)
    area_m: float = _setting(100.0, "m", checks.number, 1, 1e5)
    height_m: float = _setting(4.0, "m", checks.number, 0, 1e3)
    carrier_ghz: float = _setting(3.4, "GHz", checks.number, 0.1, 100)
    min_distance_m: float = _setting(3.0, "m", checks.number, 1, 1e3)
    ap_self_gain_db: float = _setting(-15.0, "dB", checks.number, -300, 0)
    user_self_gain_db: float = _setting(-15.0, "dB", checks.number, -300, 0)
    coherence_length: int = _setting(200, "samples", checks.integer, 2, 1_000_000)
    pilot_length: int = _setting(2, "samples", checks.integer, 1)
    energy_samples: int = _setting(0, "samples", checks.integer, 0)
    pilot_power_w: float = _setting(0.1, "W", checks.number, 1e-12, MAX_WATTS)
    noise_dbm: float = _setting(-96.0, "dBm", checks.number, -200, 30)
    rsi_db: float | Sequence[float] = _setting(-90.0, "dB", _for_each, -400, 0)
    rsi_formula: str = _setting("exact", "", checks.choice, ("exact", "printed"))
    efficiency: float | Sequence[float] = _setting(0.5, "", _for_each, 0, 1)
    ap_power_max_w: float | Sequence[float] = _setting(1.0, "W", _for_each, 0, MAX_WATTS)
    battery_energy: float | Sequence[float] = _setting(0.2, "W·samples", _for_each, 0, 1e9)
    rate: float | Sequence[float] = _setting(2.5, "bit/s/Hz", _for_each, 0, 100)
    saturation_w: float | Sequence[float] | None = _setting(None, "W", _for_each, 1e-12, MAX_WATTS)
    beams: str = _setting("noncoherent", "", checks.choice, ("noncoherent", "coherent"))
    charge_pilots: bool = _setting(False, "", checks.flag)
    self_recycling: bool = _setting(True, "", checks.flag)
    user_to_user: bool = _setting(True, "", checks.flag)
    antennas: int = _setting(1, "", checks.integer, 1, 4096)
    estimator: str = _setting("lmmse", "", checks.choice, ("lmmse", "ls"))
    inter_ap_db: float | None = _setting(None, "dB", checks.number, -400, 0)
    circuit_power_w: float | Sequence[float] = _setting(0.0, "W", _for_each, 0, MAX_WATTS)
    ap_total_max_w: float | None = _setting(None, "W", checks.number, 0, 1e7)
    pilot_assignment: str = _setting("random", "", checks.choice, ("random", "balanced"))
    rectifier_threshold_dbm: float | Sequence[float] | None = _setting(
        None, "dBm", _for_each, -200, 30
    )
    wrap_around: bool = _setting(True, "", checks.flag)
    serving_aps: int | None = _setting(None, "", checks.integer, 1, MAX_APS)

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            object.__setattr__(self, name, self.checked(name, value))
        check_size(self.aps, self.users)
        if self.antennas > 1 and self.rsi_formula == "printed":
            raise ValueError(
                "rsi_formula='printed' exists for one antenna only, as in the paper; "
                f"use 'exact' with antennas={self.antennas}"
            )
        if self.data_samples < 1:
            raise ValueError(
                f"pilot_length + energy_samples must be below coherence_length "
                f"({self.coherence_length}) to leave data samples; "
                f"got {self.pilot_length} + {self.energy_samples}"
            )

    @classmethod
    def checked(cls, name: str, value: Any) -> Any:
        """One setting's value in its normal form, or an error that says what is allowed."""
        setting = cls.__dataclass_fields__[name]
        if value is None and setting.default is None:
            return None
        return setting.metadata["check"](name, value, *setting.metadata["allowed"])

    @property
    def data_samples(self) -> int:
        """τu = τc − τp − τd."""
        return self.coherence_length - self.pilot_length - self.energy_samples

    @property
    def data_share(self) -> float:
        """The share of the samples after the pilots in which the users send."""
        return self.data_samples / (self.data_samples + self.energy_samples)

    @property
    def energy_share(self) -> float:
        """The share of the samples after the pilots in which the APs radiate."""
        return self.energy_samples / (self.data_samples + self.energy_samples) or 1.0

    @property
    def noise_w(self) -> float:
        return 10 ** (self.noise_dbm / 10 - 3)

    @property
    def scheme(self) -> str:
        """The scheme's name in tables: `recycling`, or `time_switching_25` for τd = 25."""
        return f"time_switching_{self.energy_samples}" if self.energy_samples else "recycling"

    def each(self, name: str, count: int) -> tuple[Any, ...]:
        """A setting for each user or AP. The count is checked here: a network has its own."""
        value = getattr(self, name)
        if not isinstance(value, tuple):
            return (value,) * count
        if len(value) != count:
            raise ValueError(
                f"{name} must be one number, or one for each of the {count} "
                f"{'APs' if name in PER_AP else 'users'}; got a list of {len(value)}"
            )
        return value

    def mapped(self, name: str, change: Callable[[float], float]) -> Any:
        """A setting with each of its numbers changed."""
        value = getattr(self, name)
        if isinstance(value, tuple):
            return [None if one is None else change(one) for one in value]
        return None if value is None else change(value)

    def check_lists(self, aps: int, users: int) -> None:
        for name in *PER_USER, *PER_AP:
            self.each(name, aps if name in PER_AP else users)

    def _table(self) -> Table:
        cells = []
        for setting in fields(self):
            value = getattr(self, setting.name)
            text = f"{value:g}" if isinstance(value, float) else str(value)
            unit = "" if value is None else setting.metadata["unit"]
            name = setting.name if value == setting.default else f"{setting.name}*"
            cells.append([name, f"{text} {unit}".strip()])
        height = -(-len(cells) // 3)
        cells += [["", ""]] * 2
        rows = [cells[i] + cells[i + height] + cells[i + 2 * height] for i in range(height)]
        return "Scenario (* differs from the default)", ["setting", "value"] * 3, rows


SETTINGS = [setting.name for setting in fields(Scenario)]
