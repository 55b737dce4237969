"""Which zones may stand together: those that share no area or, with the buffer, no border."""

from typing import NamedTuple

import numpy as np

from bayescluster.compute.arrays import Flags, Ints, offsets_of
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
    """For each area in turn, where it stands in `members`, and in which order."""
    entry_offsets: Ints


def conflicts(orders: Orders, counts: Counts, buffer: bool) -> Conflicts:
    own = np.repeat(np.arange(len(counts))[:, None], 2, axis=1)
    pairs = counts.neighbour_pairs() if buffer else own[:0]
    source, target = np.concatenate([own, pairs, pairs[:, ::-1]]).T
    entries = np.argsort(orders.members, kind="stable")
    return Conflicts(  # an unsigned index spares numba its test for a negative one
        orders.members.view(np.uint32),
        orders.offsets,
        orders.order_of.view(np.uint32),
        target[np.argsort(source, kind="stable")].astype(np.uint32),
        offsets_of(np.bincount(source)),
        np.column_stack([entries.astype(np.uint32), orders.order_of.view(np.uint32)[entries]]),
        offsets_of(np.bincount(orders.members, minlength=len(counts))),
    )


@inline
def first_zone(zones: Conflicts, zone: int) -> int:
    """The smallest zone of the same order."""
    return zones.offsets[zones.order_of[np.uint64(zone)]]


@inline
def block(zones: Conflicts, blocked: Ints, start: int, stop: int, change: int) -> None:
    """Add `change` to the count of blockers on the halo of `members[start:stop]`."""
    if len(zones.halo) == len(blocked):
        for entry in range(np.uint64(start), np.uint64(stop)):
            blocked[zones.members[entry]] += change
        return
    for entry in range(np.uint64(start), np.uint64(stop)):
        member = zones.members[entry]
        for area in zones.halo[zones.halo_offsets[member] : zones.halo_offsets[member + 1]]:
            blocked[area] += change


@inline
def first_blocked(zones: Conflicts, blocked: Ints, start: int, stop: int) -> int:
    """The first entry from `start` whose area is blocked, or `stop`."""
    for entry in range(start, stop):
        if blocked[zones.members[np.uint64(entry)]]:
            return entry
    return stop


@kernel
def cut_orders(zones: Conflicts, zone: int, stops: Ints, seen: Flags) -> None:
    """Lower each order's entry in `stops` to its first zone that conflicts with `zone`.

    Areas flagged in `seen` have been dealt with; those met here are flagged.
    """
    for entry in range(first_zone(zones, zone), zone + 1):
        member = zones.members[entry]
        for area in zones.halo[zones.halo_offsets[member] : zones.halo_offsets[member + 1]]:
            if not seen[area]:
                seen[area] = True
                first, last = zones.entry_offsets[area], zones.entry_offsets[area + 1]
                for at in range(np.uint64(first), np.uint64(last)):
                    order = zones.entries[at, 1]
                    stops[order] = min(stops[order], zones.entries[at, 0])
