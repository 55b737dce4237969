"""The prior over single zones (pi_z in the paper)."""

import numpy as np
from scipy.spatial import KDTree

from bayescluster import checks
from bayescluster.compute.arrays import Floats, ranges, ratio
from bayescluster.errors import InputError, listing
from bayescluster.region.counts import Counts
from bayescluster.zones.centres import centres_of
from bayescluster.zones.nearest import stretched
from bayescluster.zones.zones import Orders, Zones


def checked_zone_prior(given: object, orders: Orders, counts: Counts) -> str | Floats:
    """A prior's name, or the user's weights as an array."""
    if isinstance(given, str):
        return checks.choice("zone_prior", given, ["uniform", "dartboard"])
    if callable(given):
        given = given(Zones(orders, counts.ids).table)
    if hasattr(given, "sort_index"):
        given = given.sort_index()
    try:
        weights = np.array(given, dtype=float)
    except (TypeError, ValueError):
        weights = np.empty(0)
    if weights.shape != (orders.n_zones,):
        raise InputError(
            "zone_prior must be 'uniform', 'dartboard', or a weight for each of the "
            f"{orders.n_zones:,} rows of zones.table, or a function that makes them from it."
        )
    if (wrong := ~np.isfinite(weights) | (weights < 0)).any():
        raise InputError(
            "zone_prior is missing, negative or infinite for zones "
            f"{listing(np.flatnonzero(wrong))}. Use 0 to rule a zone out."
        )
    if not weights.any():
        raise InputError("zone_prior is 0 for every zone. Give some a positive weight.")
    return weights


def zone_probabilities(prior: str | Floats, orders: Orders, counts: Counts) -> Floats:
    if isinstance(prior, str):
        prior = np.ones(len(orders)) if prior == "uniform" else _dartboard(orders, counts)
        prior = prior[orders.is_zone]
    weights = np.zeros(len(orders))
    weights[orders.is_zone] = prior / prior.max()
    return weights / weights.sum()


def _dartboard(orders: Orders, counts: Counts) -> Floats:
    """Eq. 3.3: a centre in proportion to its surface, then a uniform radius."""
    place = counts.geography
    if place is None or not place.has_polygons:
        raise InputError(
            "The dartboard prior needs each area's surface. Give the region polygons (--map), "
            "or use the uniform prior."
        )
    if "network" in orders.recipe.kind:
        raise InputError(
            "The dartboard prior measures straight radii, which zones on a network do not have. "
            "Use the uniform prior (--zone-prior uniform)."
        )
    centres = centres_of(counts, orders.recipe)
    lengths = np.diff(orders.offsets)
    radius, reach = np.empty(len(orders)), np.empty(orders.n_orders)
    for shape, angle in set(zip(orders.shape, orders.angle, strict=True)):
        chosen = np.flatnonzero((orders.shape == shape) & (orders.angle == angle))
        points = stretched(place, place.points, shape, angle)
        middles = stretched(place, centres.points[orders.centre[chosen]], shape, angle)
        zones = ranges(orders.offsets[chosen], lengths[chosen])
        offset = points[orders.members[zones]] - np.repeat(middles, lengths[chosen], axis=0)
        radius[zones] = np.linalg.norm(offset, axis=1)
        tree = KDTree(points)
        for length in np.unique(lengths[chosen]):
            same = lengths[chosen] == length
            reach[chosen[same]] = tree.query(middles[same], k=[length + 1])[0][:, 0]
    last = orders.offsets[1:] - 1
    whole_map = np.isinf(reach)  # no area lies beyond: take one more average step
    circle = orders.shape == 1
    radius = np.where(circle[orders.order_of], place.distance(radius), radius)
    reach = np.where(circle, place.distance(reach), reach)
    reach = np.where(whole_map, radius[last] * lengths / np.maximum(lengths - 1, 1), reach)
    following = np.roll(radius, -1)
    following[last] = reach
    share = ratio(np.maximum(following - radius, 0), reach[orders.order_of], 0)
    share[last[reach == 0]] = 1
    own = centres.own[orders.centre]
    return share * np.where(own >= 0, place.surfaces()[own], 1)[orders.order_of]
