"""The paper's Algorithm 1, in its own symbols, with no extension and no trick for speed.

This file shares no formula with the rest of the library, which is tested and timed against it.
Indices: APs m, q; users k, j. The corrected misprints are listed in docs/model.md.
"""

from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from .model.network import Array, Network, checked_filters
from .model.scenario import EXTENSIONS, Scenario

MICRO = 1e-6  # the solver sees user powers in µW, since 1e-7 W is below its tolerances
Powers = Any  # numbers, or cvxpy expressions


class Allocation(NamedTuple):
    p: Array  # M×K. AP m radiates p[m,k]·γ[m,k] watts for user k.
    eta_e: Array  # K, watts from the harvest
    eta_b: Array  # K, watts from the battery
    alpha: Array  # M×K
    history: list[float]  # Σ η_b after each iteration


class ClosedForms:
    """Propositions 1 and 2. D and F are diagonal, so only their diagonals are kept."""

    def __init__(self, network: Network, scenario: Scenario) -> None:
        for name in EXTENSIONS:
            if getattr(scenario, name) != getattr(Scenario, name):
                raise ValueError(f"{name} is beyond the paper's model; use solve for it")
        for name in "efficiency", "battery_energy":
            if isinstance(getattr(scenario, name), tuple):
                raise ValueError(f"the paper has one {name} for all users; use solve for a list")
        h2, beta = network.ap_user_los, network.ap_user_nlos  # |h̄|² and β of (1), M×K
        w, e = h2 + beta, scenario.pilot_length * scenario.pilot_power_w  # (4), and τp ρp
        shared = (network.pilot[:, None] == network.pilot).astype(float)  # |φ_jᴴ φ_k|², K×K
        psi = e * w @ shared + scenario.noise_w  # (8)
        self.gamma = gamma = e * w**2 / psi
        self.M_k = network.serving_sets(scenario.serving_aps).T  # [k,m]: is AP m in M_k of (16)?
        eye = np.eye(network.aps)
        # The baseline, time switching, neither leaks nor recycles, and harvests for τd samples.
        recycles = scenario.energy_samples == 0
        network.check_gains(recycles)
        sigma_rsi = recycles * 10 ** (np.array(scenario.each("rsi_db", network.aps)) / 10)  # σ_m
        self.mu_tau = np.array(scenario.efficiency) * (
            scenario.energy_samples or scenario.data_samples
        )

        # [k,j,m]: (τp ρp)² (2β|h̄|² + β²)_mj (w/ψ)²_mk on a shared pilot. It is in (13), c and f.
        v = np.einsum("kj,mj,mk->kjm", shared, 2 * beta * h2 + beta**2, (e * w / psi) ** 2)
        self.per_p = np.einsum("mj,mk->kmj", gamma, w) + np.einsum("jkm->kmj", v)  # (13)
        self.per_eta = recycles * network.user_user

        # Below (18): b[k,m], D[k,m], C[k,j,m,m'] and F[k,q,j,m]
        self.b, self.D = (e * w / psi * (h2 + beta)).T, scenario.noise_w * gamma.T
        u = np.einsum("kj,mk,mj->kjm", shared, e * w / psi, h2 + beta)
        diagonal = np.einsum("mk,mj->kjm", gamma, w) + v
        self.C = np.where(eye, diagonal[..., None], u[..., None] * u[..., None, :])
        if scenario.rsi_formula == "printed":
            own = v + np.einsum("kj,mk,mj->kjm", shared, gamma, w - gamma)
        else:  # E|ĝ_mk|²|ĝ_mj|² − γ_mk γ_mj, as f is defined
            excess = 1 - (e / psi) ** 2 * (h2**2 @ shared)
            own = np.einsum("kj,mk,mj->kjm", shared, gamma * excess, gamma)
        fourth = np.einsum("mk,qj->kqjm", gamma, gamma) + np.einsum("qm,kjm->kqjm", eye, own)
        self.F = np.einsum("m,mq,kqjm->kqjm", sigma_rsi, network.ap_ap, fourth)

    def harvest(self, k: int, p: Powers, eta: Powers) -> Powers:
        """E_k of (13)."""
        return self.mu_tau * (self.per_p[k].ravel() @ p.flatten("C") + self.per_eta[k] @ eta)

    def sinr_terms(self, k: int, alpha: Array, p: Powers, eta: Powers) -> tuple[Powers, Powers]:
        """The numerator and the denominator of (18) under the filter α_k, both linear."""
        signal = eta[k] * (alpha @ self.b[k]) ** 2
        users = (self.C[k] @ alpha @ alpha) @ eta
        leakage = (self.F[k] @ alpha**2).ravel() @ p.flatten("C")
        return signal, users - signal + leakage + self.D[k] @ alpha**2

    def best_filter(self, k: int, p: Array, eta: Array) -> Array:
        """(18) is the Rayleigh quotient η_k |αᵀb|² / αᵀBα, which α = B⁻¹b maximizes."""
        b = self.b[k]
        B = np.tensordot(eta, self.C[k], 1) - eta[k] * np.outer(b, b)
        B += np.diag(np.tensordot(p, self.F[k], 2) + self.D[k])
        alpha, used = np.zeros_like(b), self.M_k[k] & (b != 0)  # no other AP gets a weight
        alpha[used] = np.linalg.solve(B[used][:, used], b[used])
        return alpha / np.abs(alpha).max()


def solve_powers(
    forms: ClosedForms, scenario: Scenario, alpha: Array, solver: str
) -> tuple[Array, Array, Array] | None:
    """Problem (19) for fixed filters. Returns p, η_e and η_b, or None if it is infeasible."""
    (M, K), tau_u = alpha.shape, scenario.data_samples
    target = 2 ** (scenario.coherence_length * np.array(scenario.each("rate", K)) / tau_u) - 1
    radiated = cp.Variable((M, K), nonneg=True)  # p·γ, since p itself spans many decades
    p = cp.multiply(radiated, 1 / np.where(forms.gamma > 0, forms.gamma, np.inf))
    eta_e, eta_b = MICRO * cp.Variable(K, nonneg=True), MICRO * cp.Variable(K, nonneg=True)
    eta = eta_e + eta_b

    p_max = np.array(scenario.each("ap_power_max_w", M))
    constraints = [cp.sum(radiated, axis=1) <= p_max]  # (10) and (19d)
    for k in range(K):
        signal, rest = forms.sinr_terms(k, alpha[:, k] / (alpha[:, k] @ forms.b[k]), p, eta)
        constraints += [
            signal / MICRO >= target[k] * rest / MICRO,  # (20), in place of (19b)
            eta_e[k] / MICRO <= forms.harvest(k, p, eta) / tau_u / MICRO,  # (19c)
            eta_b[k] / MICRO <= np.array(scenario.battery_energy) / tau_u / MICRO,  # (19c)
        ]
    problem = cp.Problem(cp.Minimize(cp.sum(eta_b) / MICRO), constraints)  # (19a), over τu
    problem.solve(solver)
    if problem.status == cp.INFEASIBLE:
        return None
    if problem.status != cp.OPTIMAL:
        raise cp.SolverError(f"{solver} stopped with status {problem.status!r}")
    return np.asarray(p.value), np.asarray(eta_e.value), np.asarray(eta_b.value)


def algorithm1(
    network: Network,
    scenario: Scenario,
    solver: str = cp.HIGHS,
    tolerance: float = 1e-4,
    max_iterations: int = 50,
    start: Array | None = None,
) -> Allocation | None:
    """Run Algorithm 1 with a cvxpy solver, such as "HIGHS" or "CLARABEL". None is an outage.

    `start` (M×K) takes the place of the paper's all-ones filters.

    >>> scenario = Scenario(aps=16, area_m=50, rate=1)
    >>> found = algorithm1(draw_network(scenario), scenario)
    >>> found.p.shape, found.history[-1] <= found.history[0]
    ((16, 4), True)
    """
    forms, users = ClosedForms(network, scenario), range(network.users)
    alpha = 1.0 * forms.M_k.T  # line 1: ones on the serving sets
    if start is not None:
        alpha = alpha * checked_filters("start", start, alpha * forms.b.T)
    history: list[float] = []
    while True:  # line 2
        powers = solve_powers(forms, scenario, alpha, solver)  # lines 3 and 4
        if powers is None:
            return None
        p, eta_e, eta_b = powers
        alpha = np.column_stack([forms.best_filter(k, p, eta_e + eta_b) for k in users])  # line 5
        history.append(float(eta_b.sum()))  # line 6
        unused = history[-1] <= 1e-7 * (eta_e + eta_b).sum()  # zero, to the solver's accuracy
        settled = len(history) > 1 and history[-1] > (1 - tolerance) * history[-2]
        if unused or settled or len(history) >= max_iterations:  # line 7
            return Allocation(p, eta_e, eta_b, alpha, history)
