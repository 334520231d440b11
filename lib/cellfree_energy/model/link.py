"""The harvest (13), the SINR (18) and the SE (17) of an allocation, and the best filters.

Throughout, `user_power` is η (K) and `ap_power` is the radiated P = p·γ (M×K) of (10), both in
watts. `filters` holds the α_k of (16) in column k (M×K).

With the arrays s, c and y of `Coefficients`, and a_k = α_k √γ_k elementwise, (18) reads

    SINR_k = η_k (a_k·s_kk)² / ( Σ_m a[m,k]² n[m,k] + Σ_{j≠k} η_j (a_k·s_kj)² ),

where n is the `disturbance`. So the paper's M×M matrices collapse to a diagonal, plus one rank-one
term for each other user on k's pilot. docs/model.md derives this.
"""

from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dgesv

from .coefficients import Coefficients
from .network import Array
from .rectifier import Rectifier, own_output
from .scenario import Scenario


def solve_linear(matrix: Array, right: Array) -> Array:
    """`numpy.linalg.solve`, without the overhead that is most of its time on a K×K system."""
    _, _, solution, singular = dgesv(matrix, right)
    if singular:
        raise np.linalg.LinAlgError("singular matrix")
    return solution


class Link:
    """One network's coefficients at one operating point."""

    # A user's, in place of the scenario's. It only rates powers.
    rectifier: Rectifier | None = None
    # An input below the threshold counts as 0. For the solvers it counts as negative instead, which
    # makes the harvest concave (optimize/thresholds.py).
    least_input = 0.0

    def __init__(self, moments: Coefficients, scenario: Scenario) -> None:
        self.coefficients, self.scenario = moments, scenario
        self.aps, self.users = moments.gain.shape
        self.amplitude = np.sqrt(moments.estimate_variance) * moments.serving  # √γ within M_k
        self._divisor = np.where(self.amplitude > 0, self.amplitude, np.inf)
        self.identity = np.eye(self.users)
        self._others, self._ones = 1 - self.identity, np.ones(self.users)

        # Under time switching, APs and users take turns: nothing leaks, and nothing is recycled.
        switching = scenario.energy_samples > 0
        own_db = np.array(scenario.each("rsi_db", self.aps))[:, None]  # of the AP that receives
        top_db = float(own_db.max())
        self.rsi = 0.0 if switching else 10 ** (top_db / 10)  # the largest σ_RSI of (14)
        self.ap_ap = moments.ap_ap  # w_ap (M×M), scaled so that it leaks as that σ_RSI times w_ap
        if scenario.inter_ap_db is not None or own_db.min() < top_db:
            between_db = own_db if scenario.inter_ap_db is None else scenario.inter_ap_db
            below_top = np.where(np.eye(self.aps), own_db, between_db) - top_db
            self.ap_ap = moments.ap_ap * 10 ** (below_top / 10)
        self._ap_leakage = self.rsi * self.ap_ap.T
        self.self_leakage = self.rsi * self.ap_ap.diagonal()[:, None]
        kept = np.where(self.identity, scenario.self_recycling, scenario.user_to_user)
        self.user_user = moments.user_user * (0 if switching else kept)
        # The samples of harvest for each sample of data: τd/τu in (13) and (19c)
        self.duty = scenario.energy_samples / scenario.data_samples if switching else 1.0
        self.coherent = scenario.beams == "coherent"
        saturation = scenario.each("saturation_w", self.users)
        self.saturates = any(saturation)
        self.saturation = np.array([watts or np.inf for watts in saturation])  # P_sat (K)
        self.ap_peak = np.array(scenario.each("ap_power_max_w", self.aps))  # the limits of (10)
        self.efficiency = np.array(scenario.each("efficiency", self.users))  # μ (K)
        self.threshold = np.zeros(self.users)  # I0 (K), in watts
        self.has_threshold = scenario.rectifier_threshold_dbm is not None
        if self.has_threshold:
            dbm = np.array(scenario.each("rectifier_threshold_dbm", self.users), float)
            self.threshold = np.nan_to_num(10 ** (dbm / 10 - 3))
        self.prelog = scenario.data_samples / scenario.coherence_length  # τu/τc of (17)

    # Uplink data

    @property
    def signal(self) -> Array:
        """b of (18) (M×K): the mean gain of user k's symbol at AP m, before the filter."""
        return self.amplitude * self.coefficients.mean.diagonal(axis1=0, axis2=2)

    def disturbance(self, user_power: Array, ap_power: Array) -> Array:
        """n (M×K): the power that AP m hears beside the means, when it detects user k.

        n[m,k] = σ²                                                                D in (18)
               + Σ_j η_j c[k,m,j]                                                  C in (18)
               + σ_RSI (Σ_q w_ap[m,q] Σ_j P[q,j] + w_ap[m,m] Σ_j P[m,j] y[k,m,j])  F in (18)
        """
        return self.heard(user_power) + self.leaked(ap_power)

    def heard(self, user_power: Array) -> Array:
        """The terms D and C of `disturbance` (M×K)."""
        fading = self.coefficients.variance.reshape(-1, self.users).dot(user_power)
        return self.coefficients.noise_w + fading.reshape(self.users, -1).T

    def leaked(self, ap_power: Array) -> Array:
        """The term F of `disturbance` (M×K). It takes a stack of powers (…×M×K) too."""
        any_beam = ap_power.dot(self._ones).dot(self._ap_leakage)
        return any_beam[..., None] + np.vecdot(self._pilot_leakage, ap_power[..., None, :, :]).mT

    def weights(self, filters: Array) -> tuple[Array, Array]:
        """a² (M×K), and (a_k·s_kj)² for j ≠ k (K×K), with each a_k scaled to a_k·s_kk = 1."""
        a = filters * self.amplitude
        overlap = (a.T[:, None, :] @ self.coefficients.mean)[:, 0]
        own = overlap.diagonal()
        return (a / own) ** 2, (overlap / own[:, None]) ** 2 * self._others

    def sinr(self, user_power: Array, ap_power: Array, filters: Array) -> Array:
        """Γ of (18), for each user (K)."""
        weight, contamination = self.weights(filters)
        diffuse = (weight * self.disturbance(user_power, ap_power)).sum(axis=0)
        return user_power / (diffuse + contamination.dot(user_power))

    def best_filters(self, user_power: Array, ap_power: Array) -> Array:
        """Line 5 of Algorithm 1: the α (M×K) that maximize the Rayleigh quotients (18)."""
        return self.filters_against(self.disturbance(user_power, ap_power), user_power)

    def filters_against(self, disturbance: Array, user_power: Array) -> Array:
        """The best filters (M×K) for a given n, with no M×M matrix.

        Let the columns of S be the means of the users on k's pilot, k first. By Woodbury's
        identity, a_k is the first column of diag(1/n) S (I + diag(η) Sᵀ diag(1/n) S)⁻¹.
        """
        users, s = self.coefficients.co_pilots
        identity = self.identity[: s.shape[1], : s.shape[1]]
        whitened, unit = s / disturbance.T[:, None, :], identity[0]
        matrices = identity + user_power.take(users)[:, :, None] * (whitened @ s.mT)
        first = np.array([solve_linear(matrix, unit) for matrix in matrices])
        return (first[:, None, :] @ whitened)[:, 0].T / self._divisor

    def spectral_efficiency(self, sinr: Array) -> Array:
        """R = τu/τc log2(1 + Γ) of (17)."""
        return self.prelog * np.log2(1 + sinr)

    def sinr_for(self, rate: Array) -> Array:
        """Γ_th = 2^(R τc/τu) − 1 of (20), held below overflow at a value that none reaches."""
        return np.exp2(np.minimum(rate / self.prelog, 200)) - 1

    # For fixed filters the denominator of (18) is linear in the powers:
    # SINR_k = η_k / (noise_k + Σ_j users[k,j] η_j + Σ_mj aps[k,m,j] P[m,j]).

    def uplink_coefficients(self, filters: Array) -> tuple[Array, Array, Array]:
        """Return `noise` (K), `users` (K×K), and the weights a² for `leakage_coefficients`."""
        m = self.coefficients
        weight, contamination = self.weights(filters)
        users = (weight.T[:, None, :] @ m.variance)[:, 0] + contamination
        return m.noise_w * weight.sum(axis=0), users, weight

    def leakage_coefficients(self, weight: Array) -> Array:
        """Return `aps` (K×M×K): the interference to user k per watt of P[m,j]."""
        any_beam = self.rsi * weight.T.dot(self.ap_ap)
        return any_beam[:, :, None] + weight.T[:, :, None] * self._pilot_leakage

    @cached_property
    def _pilot_leakage(self) -> Array:
        return self.self_leakage * self.coefficients.leakage

    @cached_property
    def own_leakage(self) -> Array:
        """K×M×K: the rise of n[m,k] per watt of the AP's own P[m,j]."""
        return self.self_leakage + self._pilot_leakage

    # Energy. The harvest of (13) is E_k = τu · harvested_k.

    @property
    def delivery(self) -> Array:
        """K×M×K: the power that reaches user k per watt of P[m,j], if the APs are not coherent."""
        return self.coefficients.delivery

    def from_aps(self, ap_power: Array) -> Array:
        """The first and the last sum of (13), for each user (K).

        Beyond the paper: the means of coherent beams add as amplitudes, and not as powers.
        """
        power = self.coefficients.delivery.reshape(self.users, -1).dot(ap_power.ravel())
        if self.coherent:
            amplitude = self.coefficients.mean * np.sqrt(ap_power.T)[:, :, None]  # [j, m, k]
            power += (amplitude.sum(axis=1) ** 2 - (amplitude**2).sum(axis=1)).sum(axis=0)
        return power

    def received(self, user_power: Array, ap_power: Array) -> Array:
        """I (K), the bracket of (13): the mean power at each user's rectifier."""
        return self.from_aps(ap_power) + self.user_user.dot(user_power)

    def received_by_source(self, user_power: Array, ap_power: Array) -> Array:
        """3×K: `received`, split into the APs, the other users, and the user itself."""
        own = self.user_user * self.identity
        others = self.user_user - own
        return np.array([self.from_aps(ap_power), others @ user_power, own @ user_power])

    def rectified(self, received: Array) -> Array:
        """What each user (K) can spend during the data samples: μ I τd/τu, by (13) and (19c).

        Beyond the paper: a rectifier that saturates or has a threshold gives less.
        """
        if self.rectifier and not np.isnan(received).any():
            return self.duty * own_output(self.rectifier, received)
        linear = self.duty * self.efficiency * self._above_threshold(received)
        return linear / self._compression(received) if self.saturates else linear

    def rectifier_slope(self, received: Array) -> Array:
        """The derivative of `rectified`, for a concave harvest."""
        return self.duty * self.efficiency / self._compression(received) ** 2

    def _compression(self, received: Array) -> Array:
        """1 + μ(I − I0)/P_sat, and 1 below the threshold."""
        above = np.maximum(received - self.threshold, 0) if self.has_threshold else received
        return 1 + self.efficiency * above / self.saturation

    def _above_threshold(self, received: Array) -> Array:
        if not self.has_threshold:
            return received
        return np.maximum(received - self.threshold, self.least_input)

    def harvested(self, user_power: Array, ap_power: Array) -> Array:
        """E/τu (K), the most that η_e can be in (19c)."""
        return self.rectified(self.received(user_power, ap_power))
