"""Random networks: the Rician channels (1) to (3), by the indoor hotspot of 3GPP TR 36.814."""

import warnings
from collections.abc import Callable, Sequence

import numpy as np

from . import checks
from .network import Array, Network, SitePlan, directions, real_array
from .scenario import Scenario
from .validity import doubts_about_links

Channel = Callable[[Array, float, np.random.Generator], tuple[Array, Array]]


def distances(a: Array, b: Array, wrap_m: float | None) -> Array:
    """3-D distances between the rows of `a` and `b`, on a floor that repeats every `wrap_m`."""
    squared = np.zeros((len(a), len(b)))
    for axis in range(3):
        offset = np.abs(a[:, axis, None] - b[:, axis])
        if wrap_m is not None and axis < 2:
            offset = np.minimum(offset, wrap_m - offset)
        squared += offset**2
    return np.sqrt(squared)


def draw_gains(
    distance_m: Array, carrier_ghz: float, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Draw each link's line-of-sight gain L = wκ/(1+κ) and scattered gain β = w/(1+κ).

    L is |h̄|² in (1), and both have the shape of `distance_m`. The mean gain w of (4) is
    path loss with log-normal shadowing. The Rician factor κ is 0 without line of sight.
    """
    d = distance_m
    visible = rng.random(d.shape) < np.where(d < 37, np.exp(-(d - 18) / 27), 0.5)
    shadow, log_d = rng.standard_normal(d.shape), np.log10(d)
    loss_db = np.where(visible, 16.9 * log_d + 32.8 + 3 * shadow, 43.3 * log_d + 11.5 + 4 * shadow)
    gain = 10 ** (-loss_db / 10) / carrier_ghz**2
    kappa = visible * 10 ** (rng.normal(7, 4, d.shape) / 10)
    return gain * kappa / (1 + kappa), gain / (1 + kappa)


def _checked_gains(answer: object, shape: tuple[int, ...]) -> tuple[Array, Array]:
    """What a user's channel returned. One number stands for all links, as 0 for Rayleigh fading."""
    if not isinstance(answer, tuple | list) or len(answer) != 2:
        raise ValueError("channel must return a pair: the line-of-sight and the scattered gains")
    los, nlos = (
        real_array(
            f"the channel's {name} gain", gains if np.ndim(gains) else np.full(shape, gains), shape
        )
        for name, gains in zip(("line-of-sight", "scattered"), answer, strict=True)
    )
    return los, nlos


def draw_network(
    scenario: Scenario,
    seed: int | Sequence[int] = 0,
    site_plan: SitePlan | None = None,
    *,
    channel: Channel | None = None,
) -> Network:
    """Drop APs and users uniformly on the floor, and draw gains and pilots.

    `seed` is a whole number, or several: network i of a sweep is `seed=(sweep_seed, i)`.
    A `site_plan` fixes the positions, and perhaps the pilots. Its floor does not wrap around.
    `channel` takes the place of `draw_gains` for all three kinds of link. It is given a matrix of
    distances in metres, the carrier in GHz and a random generator, and returns the linear
    line-of-sight and scattered gains. Positions and pilots stay those of the seed.

    >>> draw_network(Scenario(aps=16), seed=(0, 17)).ap_user_nlos.shape
    (16, 4)
    """
    if not isinstance(scenario, Scenario):
        checks.refuse("scenario", "a Scenario", type(scenario))
    if not isinstance(site_plan, SitePlan | None):
        checks.refuse("site_plan", "a plan from load_site_plan, or None", type(site_plan))
    if not (channel is None or callable(channel)):
        checks.refuse("channel", "a function of (distance_m, carrier_ghz, rng), or None", channel)
    network = draw_quietly(scenario, seed, site_plan, channel)
    for doubt in doubts_about_links(scenario, site_plan, ours=channel is None):
        warnings.warn(doubt, stacklevel=2)
    return network


def draw_quietly(
    scenario: Scenario,
    seed: int | Sequence[int],
    site_plan: SitePlan | None,
    channel: Channel | None = None,
) -> Network:
    """`draw_network` without its doubts, which a sweep states once for all its networks."""
    parts = np.atleast_1d(np.array(seed, dtype=object))
    entropy = [checks.integer("seed", part, 0) for part in parts]
    # One stream for each ingredient, so that more APs, say, leave the users where they were.
    ap_rng, user_rng, pilot_rng, *link_rngs = np.random.default_rng(entropy).spawn(6)

    def drop(count: int, height_m: float, rng: np.random.Generator) -> Array:
        floor = rng.uniform(0, scenario.area_m, (count, 2))
        return np.column_stack([floor, np.full(count, height_m)])

    if site_plan:
        aps, users = site_plan.positions(scenario.height_m)
    else:
        aps = drop(scenario.aps, scenario.height_m, ap_rng)
        users = drop(scenario.users, 0, user_rng)
    scenario.check_lists(len(aps), len(users))
    wrap_m = scenario.area_m if scenario.wrap_around and not site_plan else None
    if site_plan and site_plan.pilot:
        pilot = np.array(site_plan.pilot)
    elif scenario.pilot_assignment == "balanced":
        pilot = pilot_rng.permutation(len(users)) % scenario.pilot_length
    else:
        pilot = pilot_rng.integers(scenario.pilot_length, size=len(users))

    def links(a: Array, b: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        distance_m = np.maximum(distances(a, b, wrap_m), scenario.min_distance_m)
        if channel is None:
            return draw_gains(distance_m, scenario.carrier_ghz, rng)
        return _checked_gains(channel(distance_m, scenario.carrier_ghz, rng), distance_m.shape)

    def among(nodes: Array, self_gain_db: float, rng: np.random.Generator) -> Array:
        upper = np.triu(np.add(*links(nodes, nodes, rng)), 1)
        return upper + upper.T + 10 ** (self_gain_db / 10) * np.eye(len(nodes))

    los, nlos = links(aps, users, link_rngs[0])  # (1), M×K
    user_user = among(users, scenario.user_self_gain_db, link_rngs[1])  # (2) and (5), K×K
    ap_ap = among(aps, scenario.ap_self_gain_db, link_rngs[2])  # (3) and (6), M×M
    return Network(los, nlos, user_user, ap_ap, pilot, aps, users, directions(aps, users, wrap_m))
