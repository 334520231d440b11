"""Beyond the paper: the coefficients for N antennas per AP, under the LMMSE or the LS estimator.

At one AP, user k has the line-of-sight vector h_k and the covariance R_k = h_k h_kᴴ + β_k I.
A pilot's despread signal z has the covariance Ψ = e Σ_{i~k} R_i + σ² I. The estimate is
√e R_k Ψ⁻¹ z (LMMSE) or z itself (LS). All that is needed of the h_k is their K×K Gram matrix, so
nothing here grows with N. docs/model.md has the definitions that these forms follow from.
"""

from typing import NamedTuple

import numpy as np

from .coefficients import Coefficients, without_underflow
from .network import Array, Labels, Network
from .scenario import Scenario


class _Pilot(NamedTuple):
    """What all M APs see of the U users on one pilot."""

    users: Labels  # U
    gram: Array  # M×U×K: G_kj = h_kᴴ h_j, for these users k and all users j
    los: Array  # M×K: L
    beta: Array  # M×K: β
    floor: Array  # M×1×1: ψ0 = e Σ β + σ², the white part of Ψ
    e: float
    antennas: int


def gram_matrices(network: Network, antennas: int) -> Array:
    """G (M×K×K) for half-wavelength linear arrays. It is real with phases at the array's centre.

    G_kj = √(L_k L_j) Σ_n cos(π (n − (N−1)/2) Δ), where Δ = sin θ_k − sin θ_j. The sum is a ratio of
    sincs once Δ is taken back to [−1, 1], which flips its sign for even N.
    """
    sine, root = np.sin(network.angles()), np.sqrt(network.ap_user_los)
    delta = sine[:, :, None] - sine[:, None, :]
    turns = np.round(delta / 2)
    half = delta / 2 - turns
    kernel = (-1) ** (turns * (antennas - 1)) * antennas * np.sinc(antennas * half) / np.sinc(half)
    return root[:, :, None] * root[:, None, :] * kernel


def _least_squares(pilot: _Pilot) -> tuple[Array, Array, Array, Array]:
    """γ (M×U), s (M×U×U), c (M×U×K) and y (M×U×U). Each is the same for all k on the pilot."""
    on, G, L, beta, psi0, e, N = pilot
    L, beta = L[:, None, :], beta[:, None, :]
    w = (L + beta)[..., on]
    psi = psi0 + e * L[..., on].sum(axis=2, keepdims=True)
    s = w * np.sqrt(N * e / psi)
    c = beta + (psi0 * L + e / N * (G**2).sum(axis=1, keepdims=True)) / psi
    c[..., on] -= e * N * L[..., on] ** 2 / psi
    crossed = (G[..., on] ** 2 * (1 - np.eye(len(on)))).sum(axis=(1, 2), keepdims=True)
    y = (psi0 * (2 * psi - psi0) / N + (e / N) ** 2 * crossed) / psi**2
    return N * psi[:, 0], s, c, y


def _lmmse(pilot: _Pilot) -> tuple[Array, Array, Array, Array]:
    """γ (M×U), s (M×U×U), c (M×U×K) and y (M×U×U), by Woodbury's identity for Ψ⁻¹."""
    on, G, L, beta, psi0, e, N = pilot
    U, beta_k, beta_j = len(on), beta[:, on, None], beta[:, None, :]
    W = np.linalg.inv(psi0 * np.eye(U) + e * G[..., on])
    T = W @ G  # h_kᴴ Ψ⁻¹ h_j
    t_j = (N * L[:, None, :] - e * (G * T).sum(axis=1, keepdims=True)) / psi0  # h_jᴴ Ψ⁻¹ h_j
    t_j[:, 0, on] = _diagonal(T[..., on])  # the same, without the cancellation
    t_k = t_j[..., on].mT
    t0 = (N - U) / psi0 + _diagonal(W).sum(axis=1)[:, None, None]  # tr Ψ⁻¹

    steady = (G * T + beta_k * t_j)[..., on]  # h_jᴴ R_k Ψ⁻¹ h_j
    u = e * (steady + beta_j[..., on] * (t_k + beta_k * t0))  # E[ĝ_kᴴ g_j]
    gamma = without_underflow(_diagonal(u))
    per_gamma = 1 / np.where(gamma > 0, gamma, np.inf)[..., None]  # 0 for a link with no gain
    spread = e * (G**2 * t_k + 2 * beta_k * G * T + beta_k**2 * t_j)
    spread[..., on] -= (e * steady) ** 2

    y = e**2 * _fourth_moments(pilot, W, T[..., on]) * per_gamma * per_gamma.mT
    return gamma, u * np.sqrt(per_gamma), beta_j + spread * per_gamma, y


def _fourth_moments(pilot: _Pilot, W: Array, T: Array) -> Array:
    """Cov(‖ĝ_k‖², ‖ĝ_j‖²)/e² for the users k and j on one pilot (M×U×U), under LMMSE.

    With X_k = Ψ⁻¹ R_k² Ψ⁻¹, that is tr(X_k Ψ X_j Ψ) − e² Σ_i (h_iᴴ X_k h_i)(h_iᴴ X_j h_i).
    The trace would be all of it for Gaussian channels. A line of sight is steady, and adds less.

    W is (ψ0 I + e G)⁻¹, and T_kj is h_kᴴ Ψ⁻¹ h_j.
    """
    on, _, L, beta, psi0, e, N = pilot
    # R_k² = b_k h_k h_kᴴ + β_k² I
    b = N * L[:, on, None] + 2 * beta[:, on, None]
    beta2 = beta[:, on, None] ** 2
    r = _diagonal(W @ T)[..., None]  # h_kᴴ Ψ⁻² h_k
    r0 = (N - len(on)) / psi0**2 + (W**2).sum(axis=(1, 2), keepdims=True)  # tr Ψ⁻²

    both_direct = b * b.mT * T**2  # b_k b_j (h_kᴴ Ψ⁻¹ h_j)²
    one_direct = b * r * beta2.mT  # b_k r_k β_j²
    both_scattered = beta2 * beta2.mT * r0  # β_k² β_j² tr Ψ⁻²
    trace = both_direct + one_direct + one_direct.mT + both_scattered
    Z = b * T**2 + beta2 * r.mT  # Z_ki = h_iᴴ X_k h_i
    return trace - e**2 * Z @ Z.mT


def _diagonal(matrices: Array) -> Array:
    return matrices.diagonal(axis1=1, axis2=2)


def array_moments(network: Network, scenario: Scenario, same_pilot: Array) -> Coefficients:
    los, beta, m, k = network.ap_user_los, network.ap_user_nlos, network.aps, network.users
    e, gram = (
        scenario.pilot_length * scenario.pilot_power_w,
        gram_matrices(network, scenario.antennas),
    )
    estimator = _least_squares if scenario.estimator == "ls" else _lmmse
    gamma = np.zeros((m, k))
    s, c, y = np.zeros((3, m, k, k))
    for label in np.unique(network.pilot):
        on = np.flatnonzero(network.pilot == label)
        floor = e * beta[:, on].sum(axis=1)[:, None, None] + scenario.noise_w
        pair = slice(None), on[:, None], on
        pilot = _Pilot(on, gram[:, on], los, beta, floor, e, scenario.antennas)
        gamma[:, on], s[pair], c[:, on], y[pair] = estimator(pilot)
    # A variance can round to just below 0, and 1 + y too. A mean may truly be negative.
    s, c, y = (term.swapaxes(0, 1).copy() for term in (s, np.maximum(c, 0), np.maximum(y, -1)))
    c[gamma.T == 0] = 0  # with no estimate, there is no combiner and no beam
    return Coefficients(
        same_pilot=same_pilot,
        gain=los + beta,
        estimate_variance=gamma,
        user_user=network.user_user,
        ap_ap=network.ap_ap,
        noise_w=scenario.noise_w,
        mean=s,
        variance=c,
        leakage=y,
        serving=network.serving_sets(scenario.serving_aps),
        beams_alike=scenario.estimator == "ls",
    )
