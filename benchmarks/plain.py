"""Algorithm 1 as one would first write it: the yardstick for the speed of the library.

It has the paper's dense M×M matrices, computed once per network with vectorized numpy, and builds
a cvxpy problem in microwatts for each iteration. It stops by the same rule as the library.
"""

import cvxpy as cp
import numpy as np

from cellfree_energy import Network, Scenario

MICRO = 1e-6


def plain_algorithm_1(network: Network, scenario: Scenario) -> list[float]:
    """The summed battery power after each linear program, in watts. Empty in an outage."""
    m, k = network.aps, network.users
    los, beta, w_ap = network.ap_user_los, network.ap_user_nlos, network.ap_ap
    w, e = los + beta, scenario.pilot_length * scenario.pilot_power_w
    same = (network.pilot[:, None] == network.pilot).astype(float)
    psi = e * w @ same + scenario.noise_w
    a = e * w / psi
    gamma, rsi = a * w, 10 ** (scenario.rsi_db / 10)

    u = np.einsum("kj,mk,mj->kjm", same, a, w)
    diagonal = np.einsum("mk,mj->kjm", gamma, w) - np.einsum("kj,mk,mj->kjm", same, a**2, los**2)
    c = u[..., None] * u[..., None, :] * (1 - np.eye(k))[..., None, None]
    c += diagonal[..., None] * np.eye(m)
    own = w_ap.diagonal()[:, None] * gamma * (1 - e**2 * (los**2 @ same) / psi**2)
    beam = e * (2 * beta * los + beta**2) / psi
    delivery = (w.T[:, :, None] + beam.T[:, :, None] * same[:, None, :]).reshape(k, -1)
    samples = scenario.data_samples
    target = 2 ** (np.array(scenario.rates(k)) * scenario.coherence_length / samples) - 1

    filters = np.ones((m, k))
    history: list[float] = []
    for _ in range(50):
        scale = target / (filters * gamma).sum(axis=0) ** 2
        from_users = scale[:, None] * np.einsum(
            "mk,kjm->kj", filters, (c @ filters.T[:, None, :, None])[..., 0]
        )
        noise = scale * scenario.noise_w * (filters**2 * gamma).sum(axis=0)
        leak = ((filters**2 * gamma).T @ w_ap)[:, :, None]
        leak = leak + (filters**2 * own).T[:, :, None] * same[:, None, :]
        from_aps = rsi * scale[:, None] * leak.reshape(k, -1)

        power = cp.Variable((m, k), nonneg=True)
        harvest, battery = cp.Variable(k, nonneg=True), cp.Variable(k, nonneg=True)
        eta, flat = harvest + battery, cp.vec(power, order="C")
        constraints = [
            eta >= from_users @ eta + (from_aps / MICRO) @ flat + noise / MICRO,
            harvest <= scenario.efficiency * ((delivery / MICRO) @ flat + network.user_user @ eta),
            battery <= scenario.battery_energy / samples / MICRO,
            cp.sum(power, axis=1) <= scenario.ap_power_max_w,
        ]
        program = cp.Problem(cp.Minimize(cp.sum(battery)), constraints)
        program.solve(cp.HIGHS)
        if program.status != cp.OPTIMAL:
            break
        history.append(MICRO * program.value)
        if history[-1] < 1e-15 or (len(history) > 1 and history[-1] > history[-2] * (1 - 1e-4)):
            break

        p = np.asarray(power.value)
        extra = gamma * (scenario.noise_w + rsi * w_ap @ p.sum(axis=1))[:, None]
        extra += rsi * own * (p @ same)
        b = np.einsum("j,kjmn->kmn", MICRO * eta.value, c) + extra.T[..., None] * np.eye(m)
        filters = np.linalg.solve(b, gamma.T[..., None])[..., 0].T
        filters /= np.abs(filters).max(axis=0)
    return history
