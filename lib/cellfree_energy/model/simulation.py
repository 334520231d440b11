"""A signal-level Monte Carlo simulation. It uses none of the closed-form moments."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from . import checks
from .network import Array, Network
from .scenario import Scenario

Signal = NDArray[np.complex128]
BATCHES = 40  # independent batches, whose spread gives the standard errors


@dataclass(frozen=True)
class Simulation:
    """Sample estimates for each user, with their standard errors."""

    received_power_w: Array
    received_power_error_w: Array
    sinr: Array
    sinr_error: Array


def _estimators(
    network: Network, scenario: Scenario, overlap: Array
) -> tuple[Signal, Signal, Array]:
    """The line-of-sight vectors (M×K×N), the estimators A (M×K×N×N) and 1/√γ (M×K).

    The estimate is ĝ = A z for the despread pilot z. LMMSE has A = E[g zᴴ] E[z zᴴ]⁻¹, and LS A = I.
    """
    size, e = scenario.antennas, scenario.pilot_length * scenario.pilot_power_w
    angle = network.angles() if size > 1 else np.zeros_like(network.ap_user_los)
    steering = np.exp(1j * np.pi * np.sin(angle)[..., None] * np.arange(size))
    los, one = np.sqrt(network.ap_user_los)[..., None] * steering, np.eye(size)
    channel = (
        los[..., None] * los[..., None, :].conj() + network.ap_user_nlos[..., None, None] * one
    )
    pilot = e * np.einsum("kj,mjab->mkab", overlap, channel) + scenario.noise_w * one
    estimator = np.sqrt(e) * channel @ np.linalg.inv(pilot)
    if scenario.estimator == "ls" and size > 1:
        estimator = np.broadcast_to(one, pilot.shape)
    power = np.einsum("mkab,mkbc,mkac->mk", estimator, pilot, estimator.conj()).real
    return los, estimator, 1 / np.sqrt(np.where(power > 0, power, np.inf))


def simulate(
    network: Network,
    scenario: Scenario,
    user_power: Array,
    ap_power: Array,
    filters: Array,
    blocks: int = 100_000,
    seed: int | Sequence[int] = 0,
) -> Simulation:
    """Draw `blocks` coherence blocks, each with channels, pilots, noise and one data symbol.

    The SINR is the use-and-then-forget one: the power of the part of the combined signal that
    correlates with the user's symbol, over the power of the rest. Memory grows with
    blocks·M²·N², so this is meant for small networks.
    """
    blocks = checks.integer("blocks", blocks, 10 * BATCHES)
    rng = np.random.default_rng(seed)
    n, m, k, size = blocks // BATCHES, network.aps, network.users, scenario.antennas
    simultaneous = scenario.energy_samples == 0
    own_db = np.array(scenario.each("rsi_db", m))[:, None]
    between_db = own_db if scenario.inter_ap_db is None else scenario.inter_ap_db
    suppression = 10 ** (np.where(np.eye(m), own_db, between_db) / 10)
    filters = filters * network.serving_sets(scenario.serving_aps)

    def gaussian(power: Array | float, *shape: int) -> Signal:
        real, imaginary = rng.standard_normal((2, n, *shape))
        return np.sqrt(power / 2) * (real + 1j * imaginary)

    def phases(*shape: int) -> Signal:
        return np.exp(2j * np.pi * rng.random((n, *shape)))

    # Orthonormal pilots, one row per user
    length = scenario.pilot_length
    index = np.unique(network.pilot, return_inverse=True)[1]
    pilots = np.fft.fft(np.eye(length), norm="ortho")[index]
    pilot_energy = length * scenario.pilot_power_w
    los, estimator, to_unit = _estimators(network, scenario, np.abs(pilots.conj() @ pilots.T) ** 2)

    def batch() -> tuple[Array, Signal, Array]:
        # Arrays run over blocks n first, and antennas a, b last.
        # The channels (1), the pilots (7) and the estimates (8):
        g = los * phases(m, k, 1) + gaussian(network.ap_user_nlos[..., None], m, k, size)
        heard = np.sqrt(pilot_energy) * pilots.conj().T @ g
        despread = pilots @ (heard + gaussian(scenario.noise_w, m, length, size))
        estimate = np.einsum("mkab,nmkb->nmka", estimator, despread)

        # The energy signal (9), and what users (11) and APs (14) receive
        energy_symbols = phases(1 if scenario.beams == "coherent" else m, k, 1)
        sent = ((np.sqrt(ap_power) * to_unit)[..., None] * estimate * energy_symbols).sum(axis=2)
        symbols = phases(k)
        data = np.sqrt(user_power) * symbols
        at_users = np.einsum("nmka,nma->nk", g.conj(), sent)
        at_aps = np.einsum("nmka,nk->nma", g, data) + gaussian(scenario.noise_w, m, size)
        if simultaneous:  # only the mean power of these links matters, so they fade as Rayleigh
            at_users += np.einsum("nkj,nj->nk", gaussian(network.user_user, k, k), data)
            leak = (suppression * network.ap_ap)[..., None, None]
            at_aps += np.einsum("nmqab,nqb->nma", gaussian(leak, m, m, size, size), sent)
        combined = np.einsum("mk,nmka,nma->nk", filters, estimate.conj(), at_aps)  # (15), (16)
        return (
            np.mean(np.abs(at_users) ** 2, axis=0),
            np.mean(combined * symbols.conj(), axis=0),
            np.mean(np.abs(combined) ** 2, axis=0),
        )

    received, correlation, total = map(
        np.array, zip(*(batch() for _ in range(BATCHES)), strict=True)
    )

    def ratio(correlation: Signal, total: Array) -> Array:
        wanted = correlation.real**2
        return wanted / (total - wanted)

    def leave_one_out(samples: NDArray[np.inexact]) -> NDArray:
        return (samples.sum(axis=0) - samples) / (BATCHES - 1)

    jackknife = ratio(leave_one_out(correlation), leave_one_out(total))
    return Simulation(
        received_power_w=received.mean(axis=0),
        received_power_error_w=received.std(axis=0, ddof=1) / np.sqrt(BATCHES),
        sinr=ratio(correlation.mean(axis=0), total.mean(axis=0)),
        sinr_error=jackknife.std(axis=0) * np.sqrt(BATCHES - 1),
    )
