"""The Gibbs refresh: empty one slot, and redraw it from all the zones that the others leave free.

With k zones, one of k + 1 slots is picked, the last being empty. Given the b zones that remain,
the slot stays empty with weight (b + 2) / (b + 1) or takes a free zone with weight pi_z BF_z^beta.

The draw is exact, by rejection under a cheap upper bound on each order's free weight. Orders too
light to matter are not even visited, so a refresh costs little more on a large map than a small.
"""

from typing import NamedTuple

import numpy as np

from bayescluster.bayes.rungs import Rungs, mass_before
from bayescluster.bayes.state import NO_ZONE, Configuration, Target, held, mark, put
from bayescluster.compute.arrays import Floats, Ints
from bayescluster.compute.jit import inline, kernel
from bayescluster.compute.random import below, first_reaching, uniform
from bayescluster.zones.conflict import Conflicts, first_blocked

_UNVISITED = np.log(3.0)
"""Unvisited orders may weigh this much more than what is known to be free."""
_NEGLIGIBLE = -45.0


class Bounds(NamedTuple):
    witness: Ints
    """By order: an entry last seen blocked. If it still is, nothing beyond it is free."""
    stop: Ints
    """By rank: no zone from here on is free."""
    weight: Floats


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
        known = max(stay, target.log_prior[old] + rungs.betas[rung] * target.log_bf[old])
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
    running, rank = rungs.running[rung], rungs.ranking.shape[1]
    while rank and rungs.lighter[rung, rank - 1] > known + _UNVISITED:
        rank -= 1
        order = rungs.ranking[rung, rank]
        start, end, witness = zones.offsets[order], zones.offsets[order + 1], bounds.witness[order]
        stop = witness if now.blocked[zones.members[witness]] else end
        weight = mass_before(running, start, stop)
        if weight > known:
            stop = first_blocked(zones, now.blocked, start, stop)
            weight = mass_before(running, start, stop)
            known = max(known, weight)
            if stop < end:
                bounds.witness[order] = stop
        bounds.stop[rank], bounds.weight[rank] = stop, weight
    return rank, known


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
        order = rungs.ranking[rung, rank]
        start = zones.offsets[order]
        zone = _zone_before(running, start, bounds.stop[rank], state)
        stop = first_blocked(zones, now.blocked, start, zone + 1)
        if stop > zone:
            return zone
        tighter = np.exp(mass_before(running, start, stop) - scale)
        total += tighter - bounds.weight[rank]
        bounds.witness[order], bounds.stop[rank], bounds.weight[rank] = stop, stop, tighter


@inline
def _zone_before(running: Floats, start: int, stop: int, state: Ints) -> int:
    return first_reaching(running, start, stop, running[stop - 1] + np.log(1 - uniform(state)))
