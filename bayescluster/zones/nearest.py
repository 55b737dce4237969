"""Each centre's areas in order of distance, as far as the caps allow."""

import functools
from typing import Any

import numpy as np

from bayescluster.compute.arrays import Floats, Ints
from bayescluster.compute.threads import checkpoint
from bayescluster.region.counts import Counts
from bayescluster.region.geography import EARTH_RADIUS_KM, Geography
from bayescluster.zones.centres import centres_of, flattened
from bayescluster.zones.places import Places, places_of, rounding_in
from bayescluster.zones.recipe import ROUNDING, Form, Grown, MapRecipe, Room

_BLOCK_ENTRIES, _IN_CACHE = 100_000, 16_000
_FEW_POINTS, _LARGE_PART = 1000, 0.04
"""Where sorting all the distances is quicker than loading or asking a spatial index."""


def grow_by_distance(counts: Counts, recipe: MapRecipe, forms: list[Form], room: Room) -> Grown:
    where, place_of = counts.geography, places_of(counts)
    assert where is not None
    places, centres = Places(place_of, room, recipe.max_areas), centres_of(counts, recipe, place_of)

    def orders(form: Form, chosen: Ints) -> list[Ints]:
        points = stretched(where, where.points[places.first_areas], *form)
        middles = stretched(where, centres.points[chosen], *form)
        radius = np.inf if recipe.max_radius is None else recipe.max_radius
        if where.spherical and form[0] == 1 and radius < np.pi * EARTH_RADIUS_KM:
            radius = 2 * EARTH_RADIUS_KM * np.sin(radius / (2 * EARTH_RADIUS_KM))  # as a chord
        return nearest(points, middles, places.of_area[centres.own[chosen]], places, radius)

    return places.grown(orders, centres.names, forms)


def stretched(place: Geography, points: Floats, shape: float, angle: float) -> Floats:
    """Coordinates in which ellipses of this shape and angle are circles."""
    if shape == 1:
        return place.embed(points)
    cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    return flattened(place, points) @ np.array([[cos / shape, -sin], [sin / shape, cos]])


class _Finder:
    def __init__(self, points: Floats) -> None:
        self._points, self._axes = points, points.T.copy()

    @functools.cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self._points)

    def nearest(self, centres: Floats, count: int) -> tuple[Floats, Ints]:
        """For each centre, the distances and positions of so many points."""
        if len(self._points) > _FEW_POINTS and count < _LARGE_PART * len(self._points):
            return self._tree.query(centres, k=range(1, count + 1))
        distance, found = np.empty((len(centres), count)), np.empty((len(centres), count), int)
        step = max(1, _IN_CACHE // len(self._points))
        for start in range(0, len(centres), step):
            rows = slice(start, start + step)
            along = zip(self._axes, centres[rows].T, strict=True)
            squares = functools.reduce(np.add, (np.square(x - own[:, None]) for x, own in along))
            found[rows], distance[rows] = _least(squares, count)
        return np.sqrt(distance), found


def _least(values: Floats, count: int) -> tuple[Ints, Floats]:
    """The positions and values of the least in each row of positive values, rising.

    `sort` is quicker than `argsort`, so positions ride in the last bits. A row where those bits
    may have mattered is sorted again.
    """
    rows, width = values.shape
    last_bits = 2 ** width.bit_length() - 1
    keys = values.view(np.int64) & ~last_bits
    keys |= np.arange(width)
    keys.sort()
    found = keys[:, :count] & last_bits
    least = values.ravel()[found + width * np.arange(rows)[:, None]]
    is_rough = (least[:, :-1] > least[:, 1:]).any(axis=1)
    if count < width:
        is_rough |= (keys[:, count - 1] ^ keys[:, count]) <= last_bits
    for row in np.flatnonzero(is_rough):
        rough = keys[row] & last_bits
        found[row] = rough[values[row, rough].argsort(kind="stable")[:count]]
        least[row] = values[row, found[row]]
    return found, least


def nearest(points: Floats, centres: Floats, own: Ints, caps: Places, radius: float) -> list[Ints]:
    """An order for each centre. Its `own` place (or -1) comes first; other ties go by position.

    The nearest k places are found, and then twice as many around the centres whose order may go on.
    """
    finder, tolerance = _Finder(points), rounding_in(points)
    typical = len(points) * min(1.0, caps.most_size / max(caps.sizes.sum(), caps.most_size))
    typical *= 1.2 if len(points) > _FEW_POINTS else 1.6  # there a second round costs more
    count = int(min(typical, caps.most_rows, len(points) if np.isinf(radius) else 32)) + 8
    orders: list[Ints] = [np.empty(0, dtype=np.int32)] * len(centres)
    pending = np.arange(len(centres))
    while len(pending):
        count = min(count, len(points))
        unfinished = []
        step = max(1, _BLOCK_ENTRIES // count)
        for block in np.split(pending, range(step, len(pending), step)):
            checkpoint()
            distance, area = finder.nearest(centres[block], count)
            ring = np.cumsum(np.diff(distance, prepend=0, axis=1) > tolerance, axis=1)
            tied = np.flatnonzero(ring[:, -1] - ring[:, 0] < count - 1)
            rank = ring[tied] * (len(points) + 1) + (area[tied] + 1) * (
                area[tied] != own[block[tied], None]
            )
            area[tied] = np.take_along_axis(area[tied], np.argsort(rank, axis=1), axis=1)
            fits = np.cumsum(caps.sizes[area], axis=1) <= caps.most_size * ROUNDING
            if caps.rows.max() > 1:
                fits &= np.cumsum(caps.rows[area], axis=1) <= caps.most_rows
            length = (fits & (distance <= radius * ROUNDING)).sum(axis=1).clip(max=caps.most_rows)
            first_out = ring[np.arange(len(block)), np.minimum(length, count - 1)]
            settled = (first_out < ring[:, -1]) | (count == len(points))
            rows = area[settled].astype(np.int32), block[settled].tolist(), length[settled].tolist()
            for row, centre, size in zip(*rows, strict=True):
                orders[centre] = row[:size].copy()
            unfinished.append(block[~settled])
        pending, count = np.concatenate(unfinished), 2 * count
    return orders
