"""Closed-form SINR, best filters and harvested power.

Throughout, `user_power` is η (K), `ap_power` is the radiated P (M×K), both in watts, and
`filters` holds α_k in column k (M×K).

Users on one pilot have proportional estimates, so the paper's M×M matrices collapse. With
s_k = sqrt(γ_k) and f_k = α_k s_k, elementwise,

    SINR_k = η_k (f_k·s_k)² / ( Σ_m f[m,k]² d[m,k] + Σ_{j~k, j≠k} η_j (f_k·s_j)² ),

where d is the `disturbance`: a diagonal, plus one rank-one term per other user on the pilot.
"""

from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dgesv

from .moments import Moments
from .network import Array
from .scenario import Scenario


def solve_linear(matrix: Array, right: Array) -> Array:
    """`numpy.linalg.solve`, without the overhead that is most of its time on a K×K system."""
    *_, solution, singular = dgesv(matrix, right)
    if singular:
        raise np.linalg.LinAlgError("singular matrix")
    return solution


class Link:
    """One network's moments at one operating point."""

    def __init__(self, moments: Moments, scenario: Scenario) -> None:
        self.moments, self.scenario = moments, scenario
        self.aps, self.users = moments.gain.shape
        self.amplitude = np.sqrt(moments.estimate_variance)
        self._divisor = np.where(self.amplitude > 0, self.amplitude, np.inf)
        self.identity = np.eye(self.users)
        self._co_pilot = moments.same_pilot - self.identity

        # Under time switching, APs and users take turns: nothing leaks, and nothing is recycled.
        switching = scenario.energy_samples > 0
        self.rsi = 0.0 if switching else 10 ** (scenario.rsi_db / 10)
        self.self_leakage = self.rsi * moments.ap_ap.diagonal()[:, None]
        self._beam_leakage = self.self_leakage * moments.beam_leakage
        kept = np.where(self.identity, scenario.self_recycling, scenario.user_to_user)
        self.user_user = moments.user_user * (0 if switching else kept)
        self.duty = scenario.energy_samples / scenario.data_samples if switching else 1.0
        self.coherent, self.saturation = scenario.beams == "coherent", scenario.saturation_w
        self.prelog = scenario.data_samples / scenario.coherence_length

    # Uplink data

    def disturbance(self, user_power: Array, ap_power: Array) -> Array:
        """d (M×K): noise, fading interference and residual self-interference, at AP m for user k.

        d[m,k] = σ² + Σ_j η_j (w[m,j] − [j~k] e L[m,j]²/ψ[m,k])
                 + σ_RSI (Σ_q w_ap[m,q] Σ_j P[q,j] + w_ap[m,m] Σ_{j~k} P[m,j] y[m,j])
        """
        m = self.moments
        common = m.noise_w + m.gain @ user_power + self.rsi * (m.ap_ap @ ap_power.sum(axis=1))
        on_pilot = self._beam_leakage * ap_power - m.steady_gain * user_power
        return common[:, None] + on_pilot @ m.same_pilot

    def weights(self, filters: Array) -> tuple[Array, Array]:
        """f² (M×K), and (f_k·s_j)² for the others on k's pilot (K×K), scaled to f_k·s_k = 1."""
        f = filters * self.amplitude
        overlap = f.T @ self.amplitude
        own = overlap.diagonal()
        return (f / own) ** 2, (overlap / own[:, None]) ** 2 * self._co_pilot

    def sinr(self, user_power: Array, ap_power: Array, filters: Array) -> Array:
        weight, contamination = self.weights(filters)
        diffuse = (weight * self.disturbance(user_power, ap_power)).sum(axis=0)
        return user_power / (diffuse + contamination @ user_power)

    def best_filters(self, user_power: Array, ap_power: Array) -> Array:
        """The maximizers α_k ∝ B_k⁻¹ b_k of the generalized Rayleigh quotients."""
        return self.filters_against(self.disturbance(user_power, ap_power), user_power)

    def filters_against(self, disturbance: Array, user_power: Array) -> Array:
        """The best filters for a given d, by Woodbury: F = D⁻¹S (I + diag(η) SᵀD⁻¹S)⁻¹."""
        s = self.amplitude
        whitened = s / disturbance
        gram = (s.T @ whitened) * self.moments.same_pilot
        inverse = solve_linear(self.identity + user_power[:, None] * gram, self.identity)
        return (whitened @ inverse) / self._divisor

    def spectral_efficiency(self, sinr: Array) -> Array:
        return self.prelog * np.log2(1 + sinr)

    def sinr_for(self, rate: Array) -> Array:
        """Γ = 2^(R τc/τu) − 1, held below overflow at a value that no network reaches."""
        return np.exp2(np.minimum(rate / self.prelog, 200)) - 1

    # For fixed filters, SINR_k = η_k / (noise_k + Σ_j users[k,j] η_j + Σ_mj aps[k,m,j] P[m,j]).

    def uplink_coefficients(self, filters: Array) -> tuple[Array, Array, Array]:
        """Return `noise` (K), `users` (K×K), and the weights f² for `leakage_coefficients`."""
        m = self.moments
        weight, contamination = self.weights(filters)
        users = weight.T @ m.gain - (weight.T @ m.steady_gain) * m.same_pilot + contamination
        return m.noise_w * weight.sum(axis=0), users, weight

    @cached_property
    def _pilot_leakage(self) -> Array:
        return self._beam_leakage * self.moments.same_pilot[:, None, :]

    @cached_property
    def own_leakage(self) -> Array:
        """K×M×K: the rise of d[m,k] per watt of the AP's own P[m,j]."""
        return self.self_leakage + self._pilot_leakage

    def leakage_coefficients(self, weight: Array) -> Array:
        """Return `aps` (K×M×K): the interference to user k per watt of P[m,j]."""
        m = self.moments
        any_beam = self.rsi * (weight.T @ m.ap_ap)
        return any_beam[:, :, None] + weight.T[:, :, None] * self._pilot_leakage

    # Energy

    @cached_property
    def delivery(self) -> Array:
        """K×M×K: the power that reaches user k per watt of P[m,j], if the APs are not coherent."""
        m = self.moments
        return m.gain.T[:, :, None] + m.beam_gain.T[:, :, None] * m.same_pilot[:, None, :]

    def from_aps(self, ap_power: Array) -> Array:
        """Coherent beams add (Σ_m sqrt(γ[m,k] P[m,j]))² − Σ_m γ[m,k] P[m,j] for each j ~ k."""
        power = self.delivery.reshape(self.users, -1) @ ap_power.ravel()
        if self.coherent:
            m = self.moments
            extra = (self.amplitude.T @ np.sqrt(ap_power)) ** 2 - m.estimate_variance.T @ ap_power
            power += (np.maximum(extra, 0) * m.same_pilot).sum(axis=1)
        return power

    def received(self, user_power: Array, ap_power: Array) -> Array:
        """Mean power at each user's rectifier, from the APs and from all users' data."""
        return self.from_aps(ap_power) + self.user_user @ user_power

    def received_by_source(self, user_power: Array, ap_power: Array) -> Array:
        """3×K: `received`, split into the APs, the other users, and the user itself."""
        own = self.user_user * self.identity
        others = self.user_user - own
        return np.array([self.from_aps(ap_power), others @ user_power, own @ user_power])

    def rectified(self, received: Array) -> Array:
        """The power that a user can spend during the data samples, given its `received` power."""
        linear = self.duty * self.scenario.efficiency * received
        return linear / self._compression(received) if self.saturation else linear

    def rectifier_slope(self, received: Array) -> Array:
        """The derivative of `rectified`."""
        return self.duty * self.scenario.efficiency / self._compression(received) ** 2

    def _compression(self, received: Array) -> Array:
        """1 + μI/P_sat."""
        return 1 + self.scenario.efficiency * received / (self.saturation or np.inf)

    def harvested(self, user_power: Array, ap_power: Array) -> Array:
        return self.rectified(self.received(user_power, ap_power))
