"""Each centre's areas in order of distance, as far as the caps allow."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from bayescluster import limits
from bayescluster.compute.arrays import Floats, Ints
from bayescluster.compute.threads import checkpoint
from bayescluster.region.counts import Counts
from bayescluster.region.geography import EARTH_RADIUS_KM, Geography
from bayescluster.zones.centres import centres_of
from bayescluster.zones.recipe import FEWER_ZONES, ROUNDING, Form, Grown, MapRecipe, Room

_BLOCK_ENTRIES = 1_000_000


class Caps(NamedTuple):
    sizes: Floats
    size: float
    areas: int
    radius: float


def grow_by_distance(counts: Counts, recipe: MapRecipe, forms: list[Form], room: Room) -> Grown:
    place, centres, among = counts.geography, centres_of(counts, recipe), room.among
    assert place is not None
    kept = np.flatnonzero(among).astype(np.int32)
    own = np.where((centres.own >= 0) & among[centres.own], np.cumsum(among)[centres.own] - 1, -1)
    most = min(recipe.max_areas or len(counts), len(counts))

    def orders(form: Form, chosen: Ints | slice) -> list[Ints]:
        points, middles = (
            stretched(place, p, *form) for p in (place.points[kept], centres.points[chosen])
        )
        radius = np.inf if recipe.max_radius is None else recipe.max_radius
        if place.spherical and form[0] == 1 and radius < np.pi * EARTH_RADIUS_KM:
            radius = 2 * EARTH_RADIUS_KM * np.sin(radius / (2 * EARTH_RADIUS_KM))  # as a chord
        return nearest(
            points, middles, own[chosen], Caps(room.sizes[kept], room.size, most, radius)
        )

    n_orders = len(own) * len(forms)
    if n_orders * most > limits.LIMITS["zones"]:  # a few centres show the size beforehand
        sample = np.unique(np.linspace(0, len(own) - 1, 16).astype(int))
        typical = np.mean([len(order) for order in orders(forms[0], sample)])
        limits.enforce("zones", typical * n_orders, FEWER_ZONES, about=True)
    by_form = [orders(form, slice(None)) for form in forms]
    by_centre = [order for same_centre in zip(*by_form, strict=True) for order in same_centre]
    lengths = np.array([len(order) for order in by_centre])
    limits.enforce("zones", lengths.sum(), FEWER_ZONES)
    return Grown(kept[np.concatenate(by_centre)], lengths, centres.names, forms)


def stretched(place: Geography, points: Floats, shape: float, angle: float) -> Floats:
    """Coordinates in which ellipses of this shape and angle are circles."""
    if shape == 1:
        return place.embed(points)
    cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    return place.flatten(points) @ np.array([[cos / shape, -sin], [sin / shape, cos]])


def nearest(points: Floats, centres: Floats, own: Ints, caps: Caps) -> list[Ints]:
    """An order for each centre. Its `own` area (or -1) comes first; other ties go by position.

    A spatial index is asked for the nearest k areas, and again for twice as many around the
    centres whose order may go on.
    """
    tree = KDTree(points)
    tolerance = 1e-11 * np.ptp(points, axis=0).max() + 4 * np.spacing(np.abs(points).max())
    typical = len(points) * min(1.0, caps.size / max(caps.sizes.sum(), caps.size))
    count = int(min(1.2 * typical, caps.areas, len(points) if np.isinf(caps.radius) else 32)) + 8
    orders: list[Ints] = [np.empty(0, dtype=np.int32)] * len(centres)
    pending = np.arange(len(centres))
    while len(pending):
        count = min(count, len(points))
        unfinished = []
        for block in np.array_split(pending, -(-len(pending) * count // _BLOCK_ENTRIES)):
            checkpoint()
            distance, area = tree.query(centres[block], k=range(1, count + 1))
            ring = np.cumsum(np.diff(distance, prepend=0, axis=1) > tolerance, axis=1)
            tied = np.flatnonzero(ring[:, -1] - ring[:, 0] < count - 1)
            rank = ring[tied] * (len(points) + 1) + (area[tied] + 1) * (
                area[tied] != own[block[tied], None]
            )
            area[tied] = np.take_along_axis(area[tied], np.argsort(rank, axis=1), axis=1)
            fits = np.cumsum(caps.sizes[area], axis=1) <= caps.size * ROUNDING
            length = np.minimum(
                (fits & (distance <= caps.radius * ROUNDING)).sum(axis=1), caps.areas
            )
            first_out = ring[np.arange(len(block)), np.minimum(length, count - 1)]
            settled = (first_out < ring[:, -1]) | (count == len(points))
            for row in np.flatnonzero(settled):
                orders[block[row]] = area[row, : length[row]].astype(np.int32)
            unfinished.append(block[~settled])
        pending, count = np.concatenate(unfinished), 2 * count
    return orders
