"""The Gibbs refresh: empty one slot, and redraw it from all the zones that the others leave free.

With k zones, one of k + 1 slots is picked, the last being empty. Given the b zones that remain,
the slot stays empty with weight (b + 2) / (b + 1) or takes a free zone with that zone's weight.

The draw is exact, by rejection under a cheap upper bound on each order's free weight. Orders too
light to matter are not even visited, so a refresh costs little more on a large map than a small.
"""

from typing import Any, NamedTuple

import numpy as np

from bayescluster.bayes.inference.heat import log_weight
from bayescluster.bayes.inference.rungs import Rungs, heat_of, mass_before
from bayescluster.bayes.inference.state import NO_ZONE, Configuration, Target, held, mark, put
from bayescluster.compute.arrays import Floats, Ints, apart
from bayescluster.compute.jit import inline, kernel
from bayescluster.compute.random import below, first_reaching, uniform
from bayescluster.zones.conflict import Conflicts, first_blocked

_UNVISITED = np.log(3.0)
"""Unvisited orders may weigh this much more than what is known to be free."""
_NEGLIGIBLE = -45.0
_NO_STOP = np.iinfo(np.int32).max
_ONE: Any = np.uint64(1)


class Bounds(NamedTuple):
    """One chain's bounds on the orders' free weight, by rank.

    Each rung remembers, for each order, an entry last seen blocked. While it is, no zone from
    there on is free. Its area and the weight before it are kept beside it, since on a large map
    looking them up would take most of the time.
    """

    witness: Ints
    witness_area: Ints
    witness_weight: Floats
    stop: Ints
    """In this refresh: no zone from here on is free."""
    weight: Floats


def new_bounds(zones: Conflicts, rungs: Rungs) -> Bounds:
    first, n_orders = zones.offsets[rungs.ranking].astype(np.int32), rungs.ranking.shape[1]
    witnesses = first, zones.members[first], np.full(first.shape, -np.inf)
    return Bounds(*map(apart, (*witnesses, np.empty(n_orders, np.int32), np.empty(n_orders))))


@inline
def log_stay(others: int) -> float:
    """The log weight of leaving the slot empty; never, if no cluster would be left."""
    return np.log((others + 2) / (others + 1)) if others else -np.inf


@kernel
def refresh(
    zones: Conflicts,
    target: Target,
    rungs: Rungs,
    rung: int,
    now: Configuration,
    bounds: Bounds,
    state: Ints,
) -> None:
    slot = below(state, now.filled[0] + 1)
    if slot == len(now.slots):
        return
    old = held(now, slot)
    mark(zones, now, old, -1)
    stay = known = log_stay(now.filled[0] - (old != NO_ZONE))
    if old != NO_ZONE:
        known = max(stay, log_weight(target, heat_of(rungs, rung), old))
    unvisited, known = _bound_heavy_orders(zones, rungs, rung, now, bounds, known)
    new = _draw(zones, rungs, rung, now, bounds, state, unvisited, known, stay)
    mark(zones, now, new, 1)
    put(now, slot, new)


@inline
def _bound_heavy_orders(
    zones: Conflicts, rungs: Rungs, rung: int, now: Configuration, bounds: Bounds, known: float
) -> tuple[int, float]:
    """Visit orders, heaviest first, until the rest are light beside the `known` free weight.

    Returns how many were not visited, and the raised `known`, which no bound exceeds.
    """
    row, rank = np.uint64(rung), np.uint64(rungs.ranking.shape[1])
    while rank:
        if rungs.lighter[row, rank - _ONE] <= known + _UNVISITED:
            break
        rank -= _ONE
        is_cut = now.blocked[bounds.witness_area[row, rank]] != 0
        cut, whole = bounds.witness_weight[row, rank], rungs.whole[row, rank]
        bounds.weight[rank] = cut if is_cut else whole
        bounds.stop[rank] = bounds.witness[row, rank] if is_cut else _NO_STOP
        if bounds.weight[rank] > known:
            start, stop = _span(zones, rungs, rung, bounds, rank)
            first = first_blocked(zones, now.blocked, start, stop)
            if first < stop:
                bounds.weight[rank] = _tighten(zones, rungs, rung, bounds, rank, first)
            known = max(known, bounds.weight[rank])
    return int(np.int64(rank)), known


@inline
def _span(zones: Conflicts, rungs: Rungs, rung: int, bounds: Bounds, rank: Any) -> tuple[int, int]:
    """The zones of a visited order that may be free."""
    order = rungs.ranking[rung, rank]
    return zones.offsets[order], min(bounds.stop[rank], zones.offsets[order + 1])


@inline
def _tighten(
    zones: Conflicts, rungs: Rungs, rung: int, bounds: Bounds, rank: Any, blocked_entry: int
) -> float:
    """Cut an order at a new witness; returns the log weight before it."""
    start = zones.offsets[rungs.ranking[rung, rank]]
    weight = mass_before(rungs.running[rung], start, blocked_entry)
    bounds.stop[rank] = bounds.witness[rung, rank] = blocked_entry
    bounds.witness_area[rung, rank] = zones.members[blocked_entry]
    bounds.witness_weight[rung, rank] = weight
    return weight


@inline
def _draw(
    zones: Conflicts,
    rungs: Rungs,
    rung: int,
    now: Configuration,
    bounds: Bounds,
    state: Ints,
    unvisited: int,
    scale: float,
    stay: float,
) -> int:
    running, lighter, n_orders = rungs.running[rung], rungs.lighter[rung], len(bounds.stop)
    empty = np.exp(stay - scale)
    light = np.exp(lighter[unvisited - 1] - scale) if unvisited else 0.0
    total = empty + light
    for rank in range(unvisited, n_orders):
        relative = bounds.weight[rank] - scale
        bounds.weight[rank] = np.exp(relative) if relative > _NEGLIGIBLE else 0.0
        total += bounds.weight[rank]
    while True:
        spot = uniform(state) * total - empty
        if spot < 0:
            return NO_ZONE
        if spot < light:
            level = lighter[unvisited - 1] + np.log(1 - uniform(state))
            order = rungs.ranking[rung, first_reaching(lighter, 0, unvisited, level)]
            zone = _zone_before(running, zones.offsets[order], zones.offsets[order + 1], state)
            if first_blocked(zones, now.blocked, zones.offsets[order], zone + 1) > zone:
                return zone
            continue
        spot, rank = spot - light, n_orders - 1
        while rank >= unvisited and spot >= bounds.weight[rank]:
            spot -= bounds.weight[rank]
            rank -= 1
        if rank < unvisited:  # rounding
            continue
        start, stop = _span(zones, rungs, rung, bounds, rank)
        zone = _zone_before(running, start, stop, state)
        stop = first_blocked(zones, now.blocked, start, zone + 1)
        if stop > zone:
            return zone
        tighter = np.exp(_tighten(zones, rungs, rung, bounds, rank, stop) - scale)
        total += tighter - bounds.weight[rank]
        bounds.weight[rank] = tighter


@inline
def _zone_before(running: Floats, start: int, stop: int, state: Ints) -> int:
    return first_reaching(running, start, stop, running[stop - 1] + np.log(1 - uniform(state)))
