"""Rao-Blackwellised tallies: what a Gibbs refresh of each slot *would* draw, not what it drew.

Let F be the weight of the zones that are free once a slot is emptied, and e any positive number.
The probability of zone z is the posterior mean of w_z / (e + F) summed over the slots that leave
it free, with the one empty slot counted e times. Every free zone so gains at every tally.
"""

from typing import NamedTuple

import numpy as np

from bayescluster.bayes.inference.gibbs import log_stay
from bayescluster.bayes.inference.rungs import mass_before
from bayescluster.bayes.inference.state import Configuration
from bayescluster.compute.arrays import Floats, Ints, apart
from bayescluster.compute.jit import inline, kernel
from bayescluster.zones.conflict import Conflicts, cut_orders

_LOG_EMPTY = np.log(0.5)
"""e, chosen for a low variance."""


class Tally(NamedTuple):
    prefixes: Floats
    """By proxy and zone: the chance of drawing it or a smaller one of its order, with no larger
    one free. Every batch turns these into zones, so a few scenes stand proxy for all.
    """
    proxy_of: Ints
    by_scene: Floats
    """The same for each scene, over all batches; no rows if there is only one."""
    counts: Floats
    """By number of clusters."""
    # Working space by order. Its free zones end at `first`, or at `second` without slot `owner`.
    first: Ints
    second: Ints
    owner: Ints
    stops: Ints
    weight: Floats
    # Working space by slot.
    log_free: Floats
    log_total: Floats
    share: Floats


def new_tally(zones: Conflicts, proxy_of: Ints, by_scene: Floats, most: int) -> Tally:
    ends = zones.offsets[1:].astype(np.int32)
    first, second, owner, stops = (ends.copy() for _ in range(4))
    prefixes, weight = np.zeros((proxy_of.max() + 1, len(zones.members))), np.empty(len(ends))
    counts, *by_slot = apart(np.zeros((4, most + 1)))
    return Tally(
        prefixes, proxy_of, by_scene, counts, first, second, owner, stops, weight, *by_slot
    )


@kernel
def add(zones: Conflicts, running: Floats, now: Configuration, scene: int, tally: Tally) -> None:
    """Tally one configuration, which has at least one zone."""
    count = now.filled[0]
    _find_blockers(zones, now, tally)
    _weigh_slots(zones, running, count, tally)
    common = tally.log_free[count]
    for slot in range(count + 1):
        others, free = count - (slot < count), tally.log_free[slot]
        if others == len(now.slots):
            tally.counts[others] += 1 / (count + 1)
            tally.log_total[slot] = np.inf
            continue
        tally.counts[others] += 1 / (1 + np.exp(free - log_stay(others))) / (count + 1)
        tally.counts[others + 1] += 1 / (1 + np.exp(log_stay(others) - free)) / (count + 1)
        tally.log_total[slot] = np.logaddexp(_LOG_EMPTY if others else -np.inf, free)
    for owner in range(count + 1):
        tally.share[owner] = np.exp(_LOG_EMPTY + common - tally.log_total[count])
        for slot in range(count):
            if slot != owner:
                tally.share[owner] += np.exp(common - tally.log_total[slot])
    for order in range(len(tally.first)):
        owner, start = tally.owner[order], zones.offsets[order]
        if tally.weight[order] > 0:
            _credit(tally, scene, tally.first[order] - 1, tally.weight[order] * tally.share[owner])
        if owner < count and tally.second[order] > start:
            last = tally.second[order] - 1
            _credit(tally, scene, last, np.exp(running[last] - tally.log_total[owner]))


@inline
def _credit(tally: Tally, scene: int, zone: int, chance: float) -> None:
    tally.prefixes[tally.proxy_of[scene], zone] += chance
    if len(tally.by_scene) and chance > 1e-35:  # single precision is slow near its limit
        tally.by_scene[scene, zone] += chance


@kernel
def _find_blockers(zones: Conflicts, now: Configuration, tally: Tally) -> None:
    for order in range(len(tally.first)):
        tally.first[order] = tally.second[order] = zones.offsets[order + 1]
        tally.owner[order] = now.filled[0]
    for slot in range(now.filled[0]):
        cut_orders(zones, now.slots[slot], tally.stops)
        for order in range(len(tally.first)):
            stop, first = tally.stops[order], tally.first[order]
            tally.second[order] = min(tally.second[order], max(stop, first))
            tally.owner[order] = slot if stop < first else tally.owner[order]
            tally.first[order], tally.stops[order] = min(stop, first), zones.offsets[order + 1]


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
    """This uses up `log_weight`."""
    total = np.where(np.isfinite(running), running, np.inf)
    own, smaller = log_weight, np.roll(running, 1)
    for logs in (own, smaller):  # in place: these are among the largest arrays
        np.exp(np.minimum(np.subtract(logs, total, out=logs), 0, out=logs), out=logs)
    return Shares(own, smaller)


@kernel
def to_zones(offsets: Ints, shares: Shares, prefixes: Floats) -> None:
    """Turn the tallies of prefixes into those of single zones, in place."""
    for order in range(len(offsets) - 1):
        carried = 0.0
        for zone in range(offsets[order + 1] - 1, offsets[order] - 1, -1):
            carried += prefixes[zone]
            prefixes[zone] = carried * shares.own[zone]
            carried *= shares.smaller[zone]
