"""The three arrays through which the harvest and the SINR see a network.

Indices: APs m, q; users k, j. j ~ k says that two users share a pilot, and k ~ k.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .network import Array, Labels


def without_underflow(estimate_variance: Array) -> Array:
    """γ, with 0 where it is too small to divide by. That takes a gain below about 1e-155."""
    return np.where(estimate_variance < np.finfo(float).tiny, 0, estimate_variance)


@dataclass(frozen=True, eq=False)
class Coefficients:
    """What the harvest (13) and the SINR (18) need to know about a network.

    AP m combines and beams for user k with its estimate scaled to unit power, u = ĝ_mk/√γ_mk.
    The arrays s, c and y, indexed [k, m, j], say how u meets the channel g_mj of user j. Of these,
    y is the extra share of the AP's own beam j that leaks into its detection of k.

    Where a link is blocked, γ_mk is 0 and so is u. That AP then adds nothing to user k's signal,
    cannot cancel other users for it, and has no beam for it: s, c and y are 0 at [k, m].
    """

    same_pilot: Array  # K×K: 1 where j ~ k
    gain: Array  # M×K: w of (4)
    estimate_variance: Array  # M×K: γ = E|ĝ|²
    user_user: Array  # K×K: the mean gains (5)
    ap_ap: Array  # M×M: the mean gains (6)
    noise_w: float  # σ²
    mean: Array  # K×M×K: s = E[u* g_mj], which is 0 unless j ~ k
    variance: Array  # K×M×K: c = E|u* g_mj|² − s²
    leakage: Array  # K×M×K: y = E[|u|² |ĝ_mj|²]/γ_mj − 1, which is 0 unless j ~ k
    serving: Array  # M×K: True where AP m is in the set M_k of (16), and combines user k's signal
    beams_alike: bool  # whether all beams on one pilot deliver the same power per watt

    @cached_property
    def has_estimate(self) -> Array:
        """M×K: False where AP m has no estimate of user k."""
        return self.estimate_variance > 0

    @cached_property
    def delivery(self) -> Array:
        """K×M×K: the power that reaches user k per watt of AP m's beam j, as in (13).

        By reciprocity it is what the combiner for j hears of k: c[j,m,k] + s[j,m,k]².
        """
        return np.ascontiguousarray((self.variance + self.mean**2).T)

    @cached_property
    def co_pilots(self) -> tuple[Labels, Array]:
        """The U users on each user's pilot, itself first (K×U), and their means s (K×U×M).

        U is the size of the largest group. Smaller ones are filled up with users of zero mean.
        The means are 0 at the APs that do not serve the user, and so is its best filter.
        """
        own = np.arange(len(self.same_pilot))[:, None]
        rank = self.same_pilot + (own == own.T)
        users = np.argsort(-rank, axis=1, kind="stable")[:, : int(self.same_pilot.sum(0).max())]
        return users, self.mean[own, :, users] * self.serving.T[:, None, :]

    @cached_property
    def useful_beams(self) -> Labels:
        """M×T: for each AP, the beams among which a non-coherent optimum can be found.

        Of beams that are alike, that is the one on each pilot that leaks least.
        """
        aps, users = self.gain.shape
        if not self.beams_alike:
            return np.tile(np.arange(users), (aps, 1))
        first = sorted(set(self.same_pilot.argmax(axis=0).tolist()))
        return np.where(self.same_pilot[first, None], self.leakage[first], np.inf).argmin(axis=2).T
