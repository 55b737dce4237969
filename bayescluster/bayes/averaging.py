"""Rao-Blackwellised tallies: what a Gibbs refresh of each slot *would* draw, not what it drew.

The probability of zone z is the posterior mean of the sum, over the k + 1 slots, of the chance
that a refresh of that slot draws z; the empty slot's term is multiplied by its weight of staying
empty. Every free zone so gets weight at every tally.
"""

from typing import NamedTuple

import numpy as np

from bayescluster.bayes.gibbs import log_stay
from bayescluster.bayes.rungs import mass_before
from bayescluster.bayes.state import Configuration
from bayescluster.compute.arrays import Floats, Ints
from bayescluster.compute.jit import kernel
from bayescluster.zones.conflict import Conflicts, cut_orders


class Tally(NamedTuple):
    prefixes: Floats
    """By zone: the chance of drawing it or a smaller one of its order, with no larger one free."""
    counts: Floats
    """By number of clusters."""
    # Working space by order. Its free zones end at `first`, or at `second` without slot `owner`.
    first: Ints
    second: Ints
    owner: Ints
    stops: Ints
    cut: Ints
    weight: Floats
    # Working space by slot.
    log_free: Floats
    log_total: Floats
    share: Floats


def new_tally(zones: Conflicts, most: int) -> Tally:
    ends = zones.offsets[1:].astype(np.int32)
    first, second, owner, stops, cut = (ends.copy() for _ in range(5))
    prefixes, weight = np.zeros(len(zones.members)), np.empty(len(ends))
    counts, *by_slot = np.zeros((4, most + 1))
    return Tally(prefixes, counts, first, second, owner, stops, cut, weight, *by_slot)


@kernel
def add(zones: Conflicts, running: Floats, now: Configuration, tally: Tally) -> None:
    """Tally one configuration, which has at least one zone."""
    count = now.count[0]
    _find_blockers(zones, now, tally)
    _weigh_slots(zones, running, count, tally)
    common = tally.log_free[count]
    for slot in range(count + 1):
        others = count - (slot < count)
        stay = log_stay(others) if others < len(now.slots) else np.inf
        total = tally.log_total[slot] = np.logaddexp(stay, tally.log_free[slot])
        tally.counts[others] += (np.exp(stay - total) if stay < np.inf else 1.0) / (count + 1)
        if stay < np.inf:
            tally.counts[others + 1] += np.exp(tally.log_free[slot] - total) / (count + 1)
    for owner in range(count + 1):
        tally.share[owner] = np.exp(common - tally.log_total[count] + log_stay(count))
        for slot in range(count):
            if slot != owner:
                tally.share[owner] += np.exp(common - tally.log_total[slot])
    for order in range(len(tally.first)):
        owner, start = tally.owner[order], zones.offsets[order]
        if tally.weight[order] > 0:
            tally.prefixes[tally.first[order] - 1] += tally.weight[order] * tally.share[owner]
        if owner < count and tally.second[order] > start:
            last = tally.second[order] - 1
            tally.prefixes[last] += np.exp(running[last] - tally.log_total[owner])


@kernel
def _find_blockers(zones: Conflicts, now: Configuration, tally: Tally) -> None:
    for order in range(len(tally.first)):
        tally.first[order] = tally.second[order] = zones.offsets[order + 1]
        tally.owner[order] = now.count[0]
    for slot in range(now.count[0]):
        for at in range(cut_orders(zones, now.slots[slot], tally.stops, tally.cut)):
            order = tally.cut[at]
            stop, tally.stops[order] = tally.stops[order], zones.offsets[order + 1]
            tally.second[order] = min(tally.second[order], max(stop, tally.first[order]))
            if stop < tally.first[order]:
                tally.first[order], tally.owner[order] = stop, slot


@kernel
def _weigh_slots(zones: Conflicts, running: Floats, count: int, tally: Tally) -> None:
    """Set `log_free` for each slot, and each order's part of what all slots leave free."""
    top, extra = tally.log_total, tally.share
    for slot in range(count + 1):
        top[slot], extra[slot] = -1e300, 0.0
    for order in range(len(tally.first)):
        owner, start = tally.owner[order], zones.offsets[order]
        tally.weight[order] = mass_before(running, start, tally.first[order])
        top[count] = max(top[count], tally.weight[order])
        top[owner] = max(top[owner], mass_before(running, start, tally.second[order]))
    for order in range(len(tally.first)):
        owner, free = tally.owner[order], tally.weight[order]
        if owner < count and tally.second[order] > tally.first[order]:
            released = running[tally.second[order] - 1]
            extra[owner] += np.exp(released - top[owner]) - np.exp(free - top[owner])
        tally.weight[order] = np.exp(free - top[count])
        extra[count] += tally.weight[order]
    common = tally.log_free[count] = top[count] + np.log(extra[count])
    for slot in range(count):
        tally.log_free[slot] = np.logaddexp(common, top[slot] + np.log(extra[slot]))
    if extra[count] > 0:
        for order in range(len(tally.first)):
            tally.weight[order] /= extra[count]


class Shares(NamedTuple):
    """Of each zone's running weight: the zone's own part, and that of the smaller zones."""

    own: Floats
    smaller: Floats


def shares_of(log_weight: Floats, running: Floats) -> Shares:
    total = np.where(np.isfinite(running), running, np.inf)
    return Shares(np.exp(log_weight - total), np.exp(np.minimum(np.roll(running, 1) - total, 0)))


@kernel
def to_zones(offsets: Ints, shares: Shares, prefixes: Floats) -> None:
    """Turn the tallies of prefixes into those of single zones, in place."""
    for order in range(len(offsets) - 1):
        carried = 0.0
        for zone in range(offsets[order + 1] - 1, offsets[order] - 1, -1):
            carried += prefixes[zone]
            prefixes[zone] = carried * shares.own[zone]
            carried *= shares.smaller[zone]
