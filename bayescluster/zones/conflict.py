"""Which zones may stand together: those that share no area or, with the buffer, no border."""

from typing import NamedTuple

import numpy as np

from bayescluster.compute.arrays import Ints, offsets_of
from bayescluster.compute.jit import inline, kernel
from bayescluster.region.counts import Counts
from bayescluster.zones.zones import Orders


class Conflicts(NamedTuple):
    """The zones as kernels see them.

    A zone blocks the halo of each of its areas: the area itself and, with the buffer, its
    neighbours. Another zone is free if none of its areas is blocked.
    """

    members: Ints
    offsets: Ints
    order_of: Ints
    halo: Ints
    halo_offsets: Ints
    entries: Ints
    """For each area in turn, where it stands in `members`."""
    entry_offsets: Ints


def conflicts(orders: Orders, counts: Counts, buffer: bool) -> Conflicts:
    own = np.repeat(np.arange(len(counts))[:, None], 2, axis=1)
    pairs = counts.neighbour_pairs() if buffer else own[:0]
    source, target = np.concatenate([own, pairs, pairs[:, ::-1]]).T
    return Conflicts(
        orders.members,
        orders.offsets,
        orders.order_of,
        target[np.argsort(source, kind="stable")].astype(np.int32),
        offsets_of(np.bincount(source)),
        np.argsort(orders.members, kind="stable").astype(np.int32),
        offsets_of(np.bincount(orders.members, minlength=len(counts))),
    )


@inline
def first_zone(zones: Conflicts, zone: int) -> int:
    """The smallest zone of the same order."""
    return zones.offsets[zones.order_of[zone]]


@inline
def block(zones: Conflicts, blocked: Ints, start: int, stop: int, change: int) -> None:
    """Add `change` to the count of blockers on the halo of `members[start:stop]`."""
    if len(zones.halo) == len(blocked):
        for entry in range(start, stop):
            blocked[zones.members[entry]] += change
        return
    for entry in range(start, stop):
        area = zones.members[entry]
        for near in range(zones.halo_offsets[area], zones.halo_offsets[area + 1]):
            blocked[zones.halo[near]] += change


@inline
def first_blocked(zones: Conflicts, blocked: Ints, start: int, stop: int) -> int:
    """The first entry from `start` whose area is blocked, or `stop`."""
    for entry in range(start, stop):
        if blocked[zones.members[entry]]:
            return entry
    return stop


@kernel
def cut_orders(zones: Conflicts, zone: int, stops: Ints, cut: Ints) -> int:
    """Lower each order's entry in `stops` to its first zone that conflicts with `zone`.

    Lists in `cut` the orders that were whole before, and returns their number.
    """
    count = 0
    for entry in range(first_zone(zones, zone), zone + 1):
        area = zones.members[entry]
        for near in range(zones.halo_offsets[area], zones.halo_offsets[area + 1]):
            blocked = zones.halo[near]
            for at in range(zones.entry_offsets[blocked], zones.entry_offsets[blocked + 1]):
                hit = zones.entries[at]
                order = zones.order_of[hit]
                if hit < stops[order]:
                    if stops[order] == zones.offsets[order + 1]:
                        cut[count] = order
                        count += 1
                    stops[order] = hit
    return count
