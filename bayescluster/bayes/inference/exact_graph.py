"""All legal configurations as the paths through one graph.

The areas are swept in a spatial order. A node is the next free area together with the set of
areas ahead that are already blocked. From it, a path skips that area or starts a zone there.
Sets of areas are bit masks that count from the node's own area.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bayescluster.bayes.inference.graph_nodes import END, SKIP, START, Graph, Sets, grow
from bayescluster.compute.arrays import Floats, Ints, offsets_of
from bayescluster.compute.jit import kernel
from bayescluster.compute.threads import slices
from bayescluster.errors import InputError
from bayescluster.region.counts import Counts
from bayescluster.zones.conflict import Conflicts, first_zone
from bayescluster.zones.zones import Orders

_NODES_IN_A_STEP = 256


class Sums(NamedTuple):
    zone_p: Floats
    count_p: Floats
    log_total: float
    """All three given at least one zone."""


def pieces(graph: Graph, *, backward: bool = False) -> Iterator[tuple[int, int]]:
    """Ranges of positions in `nodes`, short enough for Ctrl-C."""
    total = len(graph.nodes)
    for done, upto in slices(-(-total // _NODES_IN_A_STEP)):
        start, stop = done * _NODES_IN_A_STEP, min(total, upto * _NODES_IN_A_STEP)
        yield (total - stop, total - start) if backward else (start, stop)


def set_weights(set_of: Ints, log_weight: Floats) -> tuple[Floats, Floats]:
    """The log weight of each set of areas, and each zone's share of its set."""
    set_weight = np.full(set_of.max() + 1, -np.inf)
    np.logaddexp.at(set_weight, set_of, log_weight)
    return set_weight, np.exp(log_weight - np.where(np.isfinite(set_weight), set_weight, 0)[set_of])


def graph_of_runs(orders: Orders, buffer: bool) -> tuple[Graph, Ints]:
    """In a time series a node is just the next free period. For sums with no cap."""
    periods, zones = len(orders.keys), np.arange(len(orders))
    first = np.append(np.arange(periods), orders.members[orders.offsets[orders.order_of]])
    following = START + 1 + np.append(np.arange(periods), orders.members + buffer)
    edges = np.column_stack(
        [np.where(following > periods, END, following), np.append(np.full(periods, SKIP), zones)]
    )
    nodes, used = START + np.arange(periods, dtype=np.int32), np.zeros(periods + 1, dtype=np.int32)
    by_first = edges[np.argsort(first, kind="stable")].astype(np.int32)
    return Graph(nodes, offsets_of(np.bincount(first)), by_first, used), zones


def build_graph(
    orders: Orders, zones: Conflicts, counts: Counts, most: int | None, gigabytes: float
) -> tuple[Graph, Ints]:
    """The graph, and for each zone the number of its set of areas."""
    budget = gigabytes * 1e9
    rank, first, width = _sweep(orders, zones, counts)
    words = width // 64 + 1
    if len(orders) * (words + 1) * 64 > budget:
        raise _too_large(orders, gigabytes)
    sets, set_of = _distinct_sets(zones, rank, first, words)
    node_bytes = 8 * words + 40 + 16 * ((most or 12) + 1)
    if (graph := grow(sets, most or len(counts), node_bytes, budget)) is None:
        raise _too_large(orders, gigabytes)
    return graph, set_of


def places_of(counts: Counts) -> Floats:
    place = counts.geography
    return place.embed(place.points) if place else np.arange(float(len(counts)))[:, None]


def _too_large(orders: Orders, gigabytes: float) -> InputError:
    return InputError(
        f"Exact sums over {len(orders.keys):,} areas and {len(orders):,} zones need more than "
        f"{gigabytes:g} GB. Use the method 'tempered', or smaller zones (--max-share, --max-areas, "
        "--max-periods), or raise max_memory (--max-memory)."
    )


def _sweep(orders: Orders, zones: Conflicts, counts: Counts) -> tuple[Ints, Ints, int]:
    """Ranks in the sweep that cuts fewest zones; each zone's first rank; the widest span."""
    ranks = [np.arange(len(counts))]
    if counts.geography is not None:
        flat = counts.geography.flatten(counts.geography.points)
        angles = np.linspace(0, 2 * np.pi, 24 if len(orders) < 100_000 else 1, endpoint=False)
        along = (flat @ [np.cos(angle), np.sin(angle)] for angle in angles + 0.01)
        ranks = [np.argsort(np.argsort(values, kind="stable")) for values in along]
    lift = orders.order_of.astype(np.int64) * len(counts)

    def extent(rank: Ints) -> tuple[Ints, Ints]:
        first = np.minimum.accumulate(rank[orders.members] - lift) + lift
        reach = np.maximum.accumulate(
            rank[zones.halo] + np.repeat(lift, np.diff(zones.halo_offsets))
        )
        return first, reach[zones.halo_offsets[1:] - 1] - lift

    def cost(rank: Ints) -> float:
        first, last = (np.bincount(ends, minlength=len(counts)) for ends in extent(rank))
        return float((np.cumsum(first - last).astype(float) ** 3).sum())

    rank = min(ranks, key=cost)
    first, last = extent(rank)
    return rank, first, int((last - first).max()) + 1


def _distinct_sets(zones: Conflicts, rank: Ints, first: Ints, words: int) -> tuple[Sets, Ints]:
    masks = np.zeros((len(first), 2, words), dtype=np.uint64)
    _fill_masks(zones, rank, first, masks)
    order = np.lexsort((*masks[:, 0].T, first))
    masks, first = masks[order], first[order]
    is_new = np.append(True, (np.diff(first) > 0) | (masks[1:, 0] != masks[:-1, 0]).any(axis=1))
    set_of = np.empty(len(order), dtype=np.int64)
    set_of[order] = np.cumsum(is_new) - 1
    return Sets(offsets_of(np.bincount(first[is_new], minlength=len(rank))), masks[is_new]), set_of


@kernel
def _fill_masks(zones: Conflicts, rank: Ints, first: Ints, masks: Ints) -> None:
    for zone in range(len(first)):
        start = first_zone(zones, zone)
        blocks = zones.halo[zones.halo_offsets[start] : zones.halo_offsets[zone + 1]]
        for side, areas in enumerate((zones.members[start : zone + 1], blocks)):
            for area in areas:
                ahead = rank[area] - first[zone]
                if ahead >= 0:
                    masks[zone, side, ahead >> 6] |= np.uint64(1) << np.uint64(ahead & 63)
