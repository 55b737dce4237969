"""Which clusters are reported after the first: SaTScan's six rules, and smerc's."""

import heapq
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from bayescluster.compute.arrays import Flags, Floats
from bayescluster.region.counts import Counts
from bayescluster.scan.kulldorff.likelihood_ratio import Best, Cylinders, Rule, best_of, take_next
from bayescluster.scan.search import Search
from bayescluster.zones.centres import centres_of
from bayescluster.zones.nearest import stretched
from bayescluster.zones.recipe import ROUNDING, MapRecipe
from bayescluster.zones.zones import Orders

Candidate = tuple[float, int, int]
"""A statistic, a zone and a window."""
Judge = Callable[[Orders, int, int], bool]
"""Whether to report a zone in a window, when asked about each in turn from the strongest."""
_Offer = tuple[float, int, int, int, Candidate, tuple[int, ...]]
"""Its rank by strength, size, first area and order; the cylinder; its centre's used windows."""

_LEAST_FURTHER = 1.0
"""The statistic that a centre's second or later cluster must pass."""
_CLASHES: dict[str, Callable[[Flags, Flags], Flags]] = {
    "no-centre-in-other": lambda inside, holding: inside | holding,
    "no-centre-in-stronger": lambda inside, holding: inside,
    "no-centre-in-weaker": lambda inside, holding: holding,
    "no-mutual-centres": lambda inside, holding: inside & holding,
}
"""From whether a cluster's centre is inside each stronger one, and whether it holds theirs."""


class Survey(NamedTuple):
    """One data set, as running totals, with the best cylinder of each order."""

    space: Cylinders
    rule: Rule
    cases: Floats
    best: Best


def reported(survey: Survey, rule: str, counts: Counts, search: Search) -> Iterator[Candidate]:
    """Strongest first. In SaTScan's rules, clusters with a period between them never clash."""
    is_plain = len(search.windows) == 1 and search.orders.recipe.kind != "ellipses"
    if rule == "smerc" or (rule == "satscan" and is_plain and not counts.is_series):
        return _disjoint(survey, search, shrink=rule == "smerc")
    if counts.is_series:
        return _runs(survey, search)
    admits = judge(rule, counts, search)
    offered = _offers(survey, search, counts.cases.shape[1])
    return (found for found in offered if admits(search.orders, *found[1:]))


def judge(rule: str, counts: Counts, search: Search) -> Judge:
    """One of SaTScan's rules on a map. It remembers the cylinders that it has admitted."""
    if rule in _CLASHES:
        return _by_centres(rule, counts, search)
    return (lambda orders, zone, window: True) if rule == "all" else _apart(counts, search)


def _disjoint(survey: Survey, search: Search, *, shrink: bool) -> Iterator[Candidate]:
    taken = np.zeros(len(survey.cases), dtype=bool)
    while (found := take_next(*survey, taken, shrink))[1] >= 0:
        yield found[0], search.entry(found[1]), found[2]


def _runs(survey: Survey, search: Search) -> Iterator[Candidate]:
    """A time series is like one centre in `_offers`."""
    taken, least = np.zeros(len(survey.cases), dtype=bool), 0.0
    while (found := take_next(*survey, taken, True))[0] > least:
        yield found
        periods = search.orders.areas(found[1])
        taken[max(periods.min() - 1, 0) : periods.max() + 2] = taken[-1] = True
        least = _LEAST_FURTHER


def _offers(survey: Survey, search: Search, n_periods: int) -> Iterator[Candidate]:
    """Each centre's best cylinder, and its best ones at other times.

    As in SaTScan, these lie at least one period from the centre's stronger ones, and end before the
    last period; under a penalty they are ellipses of the last shape. They are sought only as the
    weaker clusters are asked for.
    """
    (space, rule, cases, best), centre = survey, search.orders.centre
    sizes, offsets = best.zone - space.offsets[:-1], space.offsets

    def offer(order: int, found: Candidate, used: tuple[int, ...]) -> _Offer:
        size, nearest = found[1] - offsets[order], space.members[offsets[order]]
        return -round(found[0], 9), size, nearest, order, found, used

    ranked = np.lexsort((sizes, -best.statistic.round(9)))[: np.count_nonzero(best.statistic > 0)]
    leaders = ranked[np.unique(centre[ranked], return_index=True)[1]]
    heap = [offer(o, (best.statistic[o], best.zone[o], best.window[o]), ()) for o in leaders]
    heapq.heapify(heap)
    starts, stops = search.windows.T
    while heap:
        *_, order, (statistic, zone, window), used = heapq.heappop(heap)
        yield float(statistic), search.entry(zone), window
        used, closed = (*used, window), stops == n_periods
        for other in used:
            closed |= (starts <= stops[other]) & (starts[other] <= stops)
        if closed.all():
            continue
        rest, further = space._replace(closed=closed), (_LEAST_FURTHER, -1, -1)
        first, stop = np.searchsorted(centre, [centre[order], centre[order] + 1])
        for own in first + np.flatnonzero(space.penalty[first:stop] == space.penalty[stop - 1]):
            found = best_of(rest, rule, cases, own, space.stops[own], further[0])
            order, further = (own, found) if found[1] >= 0 else (order, further)
        if further[1] >= 0:
            heapq.heappush(heap, offer(order, further, used))


def _apart(counts: Counts, search: Search) -> Judge:
    taken = np.zeros(counts.cases.shape, dtype=bool)

    def admits(orders: Orders, zone: int, window: int) -> bool:
        areas, (first, stop) = orders.areas(zone), search.windows[window]
        if is_free := not taken[areas, first:stop].any():
            taken[areas, max(first - 1, 0) : stop + 1] = True
        return is_free

    return admits


def _by_centres(rule: str, counts: Counts, search: Search) -> Judge:
    covered = _coverage(counts, search.orders)
    centres, windows, covers = list[int](), list[int](), list[Flags]()

    def admits(orders: Orders, zone: int, window: int) -> bool:
        centre, cover = orders.centre[orders.order_of[zone]], covered(orders, zone)
        inside = np.array([other[centre] for other in covers], dtype=bool)
        (first, stop), (starts, stops) = search.windows[window], search.windows[windows].T
        if (_CLASHES[rule](inside, cover[centres]) & (starts <= stop) & (first <= stops)).any():
            return False
        centres.append(centre)
        windows.append(window)
        covers.append(cover)
        return True

    return admits


def _coverage(counts: Counts, some: Orders) -> Callable[[Orders, int], Flags]:
    """For a zone, the centres that lie in it."""
    place, recipe = counts.geography, some.recipe
    assert place is not None
    assert isinstance(recipe, MapRecipe)
    if recipe.points is None and recipe.grid is None:
        own = counts.ids.get_indexer(some.centre_names)
        return lambda orders, zone: np.isin(own, orders.areas(zone))
    centres = centres_of(counts, recipe)

    def within_reach(orders: Orders, zone: int) -> Flags:
        order, rim = orders.order_of[zone], place.points[orders.members[zone]]
        points = np.vstack([centres.points, rim])
        points = stretched(place, points, orders.shape[order], orders.angle[order])
        distance = np.linalg.norm(points - points[orders.centre[order]], axis=1)
        return distance[:-1] <= distance[-1] * ROUNDING

    return within_reach
