"""Places: the rows at one point, which a zone holds all of or none of.

Orders are grown over places and then spelled out as areas. On most maps each area is a place.
"""

from collections.abc import Callable, Sequence

import numpy as np

from bayescluster.compute.arrays import Floats, Ints, offsets_of, ranges
from bayescluster.region.counts import Counts
from bayescluster.zones.budget import require_room
from bayescluster.zones.recipe import Form, Grown, Room

_WORTH_A_SAMPLE = 5_000_000
"""Possible zones from which a few centres are grown first, to show the size beforehand."""


def rounding_in(points: Floats) -> float:
    """Distances that differ by less are equal."""
    return 1e-11 * np.ptp(points, axis=0).max() + 4 * np.spacing(np.abs(points).max())


def joined(count: int, pairs: Ints) -> Ints:
    """A label for each of `count` things, shared by those that the pairs connect."""
    if not len(pairs):
        return np.arange(count)
    from scipy.sparse import coo_array, csgraph

    links = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(count, count))
    return csgraph.connected_components(links, directed=False)[1]


def in_order_of_id(labels: Ints) -> Ints:
    """The same groups, numbered by their first members."""
    _, first, group = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[group]


def _are_apart(points: Floats) -> bool:
    """True only if none coincide. Mostly their shadows on one line show it."""
    slant = np.array([0.61803, 0.41421, 0.57722])[: points.shape[1]]
    return bool((np.diff(np.sort(points @ slant)) > 2 * rounding_in(points)).all())


def _coinciding(points: Floats) -> Ints:
    """The pairs that differ only by rounding."""
    if _are_apart(points):
        return np.empty((0, 2), dtype=np.int64)
    from scipy.spatial import KDTree

    return KDTree(points).query_pairs(rounding_in(points), output_type="ndarray")


def places_of(counts: Counts) -> Ints:
    """Each area's place. Equally distant places enter a zone in the order of these numbers.

    That is the order of the ids, unless the rows are people: their ids often follow their outcome,
    and cases would then enter before controls. There it is the order of the coordinates.
    """
    assert counts.geography is not None
    are_single = counts.population is not None and counts.population.sum(axis=1).max() == 1
    if not are_single and _are_apart(counts.geography.embed(counts.geography.points)):
        return np.arange(len(counts))
    distinct, point = np.unique(counts.geography.points, axis=0, return_inverse=True)
    embedded = counts.geography.embed(distinct)
    place = joined(len(distinct), _coinciding(embedded))[point.ravel()]
    mostly_share = (np.bincount(place)[place] > 1).mean() > 0.5
    return place if are_single or mostly_share else in_order_of_id(place)


class Places:
    """The places that a zone may hold, numbered afresh."""

    def __init__(self, place_of: Ints, room: Room, max_areas: int | None) -> None:
        areas = np.flatnonzero(room.among).astype(np.int32)
        kept, number = np.unique(place_of[areas], return_inverse=True)
        renumbered = np.full(place_of.max() + 2, -1)
        renumbered[kept] = np.arange(len(kept))
        self.of_area = renumbered[np.append(place_of, -1)]
        """-1 for an area that may not be held, and at index -1."""
        self.rows, self.sizes = np.bincount(number), np.bincount(number, room.sizes[areas])
        self.most_rows, self.most_size = min(max_areas or len(areas), len(areas)), room.size
        self._areas, self._starts = areas[np.argsort(number, kind="stable")], offsets_of(self.rows)
        self._all, self._centres, self._need = place_of, room.centres, room.need

    @property
    def first_areas(self) -> Ints:
        return self._areas[self._starts[:-1]]

    def grown(
        self,
        orders: Callable[[Form, Ints], list[Ints]],
        names: Sequence[str | int],
        forms: Sequence[Form],
    ) -> Grown:
        """`orders` gives, for a form and for some of the named centres, each one's places."""
        n_orders, chosen = len(names) * len(forms), np.arange(len(names))
        if self._centres is not None:
            chosen = self._centres
        elif n_orders * self.most_rows > _WORTH_A_SAMPLE:
            sample = np.unique(np.linspace(0, len(names) - 1, 16).astype(int))
            typical = np.mean([self.rows[order].sum() for order in orders(forms[0], sample)])
            require_room(typical * n_orders, n_orders, self._need(n_orders), about=True)
        by_form = [orders(form, chosen) for form in forms]
        by_centre = [order for same_centre in zip(*by_form, strict=True) for order in same_centre]
        are_areas, lengths = len(self.rows) == len(self._areas), np.zeros(n_orders, dtype=np.int64)
        lengths[ranges(chosen * len(forms), np.full(len(chosen), len(forms)))] = [
            len(order) if are_areas else self.rows[order].sum() for order in by_centre
        ]
        if self._centres is None:
            require_room(lengths.sum(), n_orders)
        if are_areas and np.array_equal(self._areas, np.arange(len(self._areas))):
            return Grown(np.concatenate(by_centre), lengths, names, forms, self._all)
        members = [
            self._areas[order if are_areas else ranges(self._starts[order], self.rows[order])]
            for order in by_centre
        ]
        return Grown(np.concatenate(members), lengths, names, forms, self._all)
