"""The channel estimate (8) and its moments: all that later stages know of the channel.

Indices: APs m, q; users k, j. j ~ k says that two users share a pilot, and k ~ k.
"""

import numpy as np

from .antennas import array_moments
from .coefficients import Coefficients, without_underflow
from .network import Network, check_pilots
from .scenario import Scenario


def compute_moments(network: Network, scenario: Scenario) -> Coefficients:
    """Evaluate the moments of the estimate (8), for the scenario's pilots and noise.

    >>> compute_moments(draw_network(Scenario()), Scenario()).estimate_variance.shape  # γ
    (64, 4)
    """
    check_pilots(network.pilot.tolist(), scenario)
    same_pilot = (network.pilot[:, None] == network.pilot).astype(float)  # K×K; all else is M×K
    if scenario.antennas > 1:  # beyond the paper. With one, LS is only another scale of (8).
        return array_moments(network, scenario, same_pilot)
    los, beta = network.ap_user_los, network.ap_user_nlos  # L = |h̄|² and β of (1)
    w = los + beta  # (4)
    e = scenario.pilot_length * scenario.pilot_power_w  # τp ρp, the energy of a pilot in (7)
    psi = e * w @ same_pilot + scenario.noise_w  # ψ of (8), the power of the despread pilot
    gamma = without_underflow(e / psi * w**2)  # γ, stated below (8)
    steady_gain = e / psi * los**2  # the part of w that adds no fluctuation on the same pilot
    beam_gain = e / psi * (2 * beta * los + beta**2)  # the last term of (13), per radiated watt

    # f below (18) is defined by E|ĝ_k|²|ĝ_j|² = γ_k γ_j (1 + y), but printed as E|ĝ_k|²|g_j|².
    beam_leakage = 1 - e / psi * (steady_gain @ same_pilot)
    if scenario.rsi_formula == "printed":
        np.divide(beam_gain + w - gamma, gamma, out=beam_leakage, where=gamma > 0)

    shared = same_pilot[:, None, :]  # [j~k], as K×1×K
    s = shared * np.sqrt(gamma)  # In (18), b_k[m] = √γ[m,k] s[k,m,k].
    c = w - shared * steady_gain  # C_kj[m,m] = γ[m,k] (c + s²)
    y = shared * beam_leakage  # F_kmj[m,m] = σ_RSI w_ap[m,m] γ[m,k] γ[m,j] (1 + y)
    blocked = gamma.T == 0
    s[blocked] = c[blocked] = y[blocked] = 0
    return Coefficients(
        same_pilot=same_pilot,
        gain=w,
        estimate_variance=gamma,
        user_user=network.user_user,
        ap_ap=network.ap_ap,
        noise_w=scenario.noise_w,
        mean=s,
        variance=c,
        leakage=y,
        serving=network.serving_sets(scenario.serving_aps),
        beams_alike=not blocked.any(),
    )
