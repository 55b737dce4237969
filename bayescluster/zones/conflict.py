"""Which zones may stand together: those that share no area or, with the buffer, no border."""

from typing import NamedTuple

import numpy as np

from bayescluster.compute.arrays import Ints, offsets_of
from bayescluster.compute.jit import inline, kernel
from bayescluster.region.counts import Counts
from bayescluster.zones.zones import Orders


class Conflicts(NamedTuple):
    """The zones as kernels see them.

    A zone blocks its halo: its areas and, with the buffer, their neighbours. Another zone is free
    if none of its areas is blocked. Halos are prefixes too: entry e of `members` adds
    `halo[halo_offsets[e] : halo_offsets[e + 1]]`.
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
    # An unsigned index spares numba its test for a negative one.
    members, order_of = orders.members.view(np.uint32), orders.order_of.view(np.uint32)
    halo, halo_offsets = members, np.arange(len(orders) + 1)
    if buffer:
        own, pairs = np.repeat(np.arange(len(counts))[:, None], 2, axis=1), counts.neighbour_pairs()
        source, target = np.concatenate([own, pairs, pairs[:, ::-1]]).T
        near = target[np.argsort(source, kind="stable")], offsets_of(np.bincount(source))
        for size in (0, None):  # first to count, then to fill
            halo = np.empty(halo_offsets[-1] if size is None else size, dtype=np.uint32)
            _grow_halos(members, order_of, *near, np.full(len(counts), -1), halo, halo_offsets)
    entry_offsets = offsets_of(np.bincount(orders.members, minlength=len(counts)))
    entries = np.empty((len(members), 2), dtype=np.uint32)
    _list_entries(members, order_of, entry_offsets[:-1].copy(), entries)
    return Conflicts(members, orders.offsets, order_of, halo, halo_offsets, entries, entry_offsets)


@kernel
def _list_entries(members: Ints, order_of: Ints, next_row: Ints, entries: Ints) -> None:
    for entry, area in enumerate(members):
        entries[next_row[area], 0], entries[next_row[area], 1] = entry, order_of[entry]
        next_row[area] += 1


@kernel
def _grow_halos(
    members: Ints,
    order_of: Ints,
    near: Ints,
    near_offsets: Ints,
    seen_in: Ints,
    halo: Ints,
    offsets: Ints,
) -> None:
    size = 0
    for entry, member in enumerate(members):
        for area in near[near_offsets[member] : near_offsets[member + 1]]:
            if seen_in[area] != order_of[entry]:
                seen_in[area] = order_of[entry]
                if len(halo):
                    halo[size] = area
                size += 1
        offsets[entry + 1] = size


@inline
def first_zone(zones: Conflicts, zone: int) -> int:
    """The smallest zone of the same order."""
    return zones.offsets[zones.order_of[np.uint64(zone)]]


@inline
def halo_span(zones: Conflicts, start: int, stop: int) -> range:
    """The part of `halo` that `members[start:stop]` add."""
    offsets = zones.halo_offsets
    return range(np.uint64(offsets[np.uint64(start)]), np.uint64(offsets[np.uint64(stop)]))


@inline
def tag(zones: Conflicts, zone: int) -> int:
    """`blocked` holds, by area, the sum of its blockers' tags. No two tags add up to a third."""
    return len(zones.offsets) + zones.order_of[np.uint64(zone)]


@inline
def block(zones: Conflicts, blocked: Ints, start: int, stop: int, change: int) -> None:
    """Add `change` to `blocked` over what `members[start:stop]` add to a halo."""
    for at in halo_span(zones, start, stop):
        blocked[zones.halo[at]] += change


@inline
def is_clear(zones: Conflicts, blocked: Ints, start: int, stop: int, ignored: int) -> bool:
    """Whether no zone but the one with the tag `ignored` blocks any of `members[start:stop]`."""
    for entry in range(np.uint64(start), np.uint64(stop)):
        blockers = blocked[zones.members[entry]]
        if (blockers != 0) & (blockers != ignored):
            return False
    return True


@inline
def first_blocked(zones: Conflicts, blocked: Ints, start: int, stop: int) -> int:
    """The first entry from `start` whose area is blocked, or `stop`."""
    for entry in range(start, stop):
        if blocked[zones.members[np.uint64(entry)]]:
            return entry
    return stop


@kernel
def cut_orders(zones: Conflicts, zone: int, stops: Ints) -> None:
    """Lower each order's entry in `stops` to its first zone that conflicts with `zone`."""
    for near in halo_span(zones, first_zone(zones, zone), zone + 1):
        area = zones.halo[near]
        first, last = zones.entry_offsets[area], zones.entry_offsets[area + 1]
        for at in range(np.uint64(first), np.uint64(last)):
            order = zones.entries[at, 1]
            stops[order] = min(stops[order], zones.entries[at, 0])
