"""The harvest of coherent beams in the concave form that a cone program needs.

Beam j gives user k the power (Σ_m s √P)², with s = s[j,m,k]. That is concave in P if no s is
negative, which can fail only under LMMSE with several antennas. Then it is bracketed.
"""

import numpy as np

from .link import Link
from .network import Array, Labels


def is_concave(link: Link) -> bool:
    return not link.coherent or bool(link.coefficients.mean.min() >= 0)


def needed_beams(link: Link) -> Labels:
    """The users whose beams a cone program needs."""
    printed = link.rsi and link.scenario.rsi_formula == "printed"
    if link.coherent and link.coefficients.beams_alike and not printed:
        # One coherent beam delivers more than two on the same pilot, and leaks the same.
        return np.unique(link.coefficients.same_pilot.argmax(axis=0))
    return np.arange(link.users)


def concave_terms(link: Link, optimistic: bool) -> tuple[Array, Array]:
    """Two arrays [k,m,j], for which user k receives Σ_mj linear·P + Σ_j (Σ_m amplitude·√P)².

    With negative means this is too much if `optimistic`, as a bound needs, and otherwise too
    little, so that the powers found stay feasible.
    """
    linear, s = link.coefficients.variance.T, link.coefficients.mean.T
    if optimistic or is_concave(link):
        return linear, np.abs(s)
    # Let A and B sum |s|√P over the positive and the negative s. For any 0 < ε ≤ 1,
    # (A − B)² ≥ (1 − ε) A² − (1/ε − 1) B², and B² ≤ Σ|s| · Σ|s|P. With ε = Σ_B |s| / Σ_A |s|,
    # both are exact when all APs send the same power.
    positive, negative = np.maximum(s, 0), np.maximum(-s, 0)
    along, against = (side.sum(axis=1, keepdims=True) for side in (positive, negative))
    excess = np.maximum(along - against, 0)
    return linear - excess * negative, positive * np.sqrt(excess / np.where(along > 0, along, 1))


def delivery_at_most(link: Link, ap_power: Array) -> Array:
    """[k,m,j]: watts per watt of P[m,j] that overstate the delivery, and least so at `ap_power`.

    For any P₀ > 0, Cauchy and Schwarz give (Σ_m a √P)² ≤ Σ_m a √P₀ · Σ_m a P/√P₀.
    """
    if not link.coherent:
        return link.delivery
    linear, amplitude = concave_terms(link, optimistic=True)
    root = np.sqrt(np.maximum(ap_power, 1e-30))
    return linear + (amplitude * root).sum(axis=1, keepdims=True) * amplitude / root


def cross_terms(link: Link, ap_power: Array) -> Array:
    """[k,m,j]: what user k gains per watt of a full beam P[m,j], by its phase with other APs."""
    s = link.coefficients.mean.T
    own = s * np.sqrt(ap_power)
    full = np.sqrt(np.where(link.ap_peak > 0, link.ap_peak, np.inf))[:, None]
    return 2 * s * (own.sum(axis=1, keepdims=True) - own) / full
