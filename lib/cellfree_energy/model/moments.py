"""Moments of the phase-unaware LMMSE estimate: all that later stages know of the channel."""

from dataclasses import dataclass

import numpy as np

from .network import Array, Network
from .scenario import Scenario


@dataclass(frozen=True, eq=False)
class Moments:
    """Coefficients of the closed forms, M×K unless noted.

    With pilot energy e = τp·ρp, gains w = L + β, and j ~ k for users on one pilot,
    ψ[m,k] = e Σ_{j~k} w[m,j] + σ² is the power of k's pilot at AP m.

    same_pilot (K×K): 1 where j ~ k.
    gain: w.
    estimate_variance: γ = e w²/ψ.
    steady_gain: e L²/ψ, the part of w that adds no fluctuation for users on the same pilot.
    beam_gain: e (2βL + β²)/ψ, what a user gains on top of w from a beam on its own pilot.
    beam_leakage: y, the extra share of an AP's beam that leaks into its own detection of the
        users on that pilot. It is the only place where the two `rsi_formula`s differ.
    user_user (K×K), ap_ap (M×M), noise_w: as in the network and the scenario.
    """

    same_pilot: Array
    gain: Array
    estimate_variance: Array
    steady_gain: Array
    beam_gain: Array
    beam_leakage: Array
    user_user: Array
    ap_ap: Array
    noise_w: float


def compute_moments(network: Network, scenario: Scenario) -> Moments:
    """Evaluate the moments for the scenario's pilots, noise and `rsi_formula`."""
    pilots = len(set(network.pilot.tolist()))
    if pilots > scenario.pilot_length:
        raise ValueError(
            f"the network uses {pilots} different pilots, but pilot_length is "
            f"{scenario.pilot_length}; raise pilot_length to at least {pilots}"
        )
    los, beta = network.ap_user_los, network.ap_user_nlos
    w = los + beta
    same_pilot = (network.pilot[:, None] == network.pilot).astype(float)
    e = scenario.pilot_length * scenario.pilot_power_w
    e_over_psi = e / (e * w @ same_pilot + scenario.noise_w)
    gamma = e_over_psi * w**2
    steady_gain = e_over_psi * los**2
    beam_gain = e_over_psi * (2 * beta * los + beta**2)

    # Exact: E|ĝ_k|²|ĝ_j|² = γ_k γ_j (1 + y). The printed term has E|ĝ_k|²|g_j|² in its place.
    beam_leakage = 1 - e_over_psi * (steady_gain @ same_pilot)
    if scenario.rsi_formula == "printed":
        np.divide(beam_gain + w - gamma, gamma, out=beam_leakage, where=gamma > 0)
    return Moments(
        same_pilot=same_pilot,
        gain=w,
        estimate_variance=gamma,
        steady_gain=steady_gain,
        beam_gain=beam_gain,
        beam_leakage=beam_leakage,
        user_user=network.user_user,
        ap_ap=network.ap_ap,
        noise_w=scenario.noise_w,
    )
