"""Each centre's areas in order of their shortest path along a network."""

from typing import NamedTuple

import numpy as np

from bayescluster.compute.arrays import Floats, Ints, offsets_of
from bayescluster.compute.jit import inline, kernel
from bayescluster.compute.threads import checkpoint
from bayescluster.errors import counted, listing
from bayescluster.region.counts import Counts
from bayescluster.zones.centres import centres_of
from bayescluster.zones.edges import Edge
from bayescluster.zones.places import Places, in_order_of_id, joined, places_of
from bayescluster.zones.recipe import CIRCLE, ROUNDING, Form, Grown, MapRecipe, Room

_UNREACHED = np.iinfo(np.int64).max


class Graph(NamedTuple):
    """Lengths are whole numbers of a tiny decimal unit, so that equal paths tie exactly."""

    offsets: Ints
    targets: Ints
    lengths: Ints
    place: Ints
    """By node: the place that a zone gains there, or -1."""


class Limits(NamedTuple):
    rows: Ints
    sizes: Floats
    most_rows: int
    most_size: float
    radius: float
    shortest: bool
    """Or else a node keeps the first path that reaches it, as in SaTScan."""


def grow_by_path(
    counts: Counts, recipe: MapRecipe, edges: list[Edge], room: Room, shortest: bool
) -> Grown:
    number = {key: at for at, key in enumerate(counts.keys)}
    ends = np.array([[number.setdefault(name, len(number)) for name in e[:2]] for e in edges])
    lengths = _measured(counts, ends, np.array([edge[2] for edge in edges], dtype=float))
    node = _nodes(counts, len(number), ends, lengths)
    place_of = node[: len(counts)]
    places, centres = Places(place_of, room, recipe.max_areas), centres_of(counts, recipe, place_of)
    unit = 10 ** (np.floor(np.log10(lengths.max() or 1)) - 10)
    source, target = np.concatenate([node[ends], node[ends][:, ::-1]]).T
    by_source, place = np.argsort(source, kind="stable"), np.full(node.max() + 1, -1)
    place[place_of] = places.of_area[:-1]
    graph = Graph(
        offsets_of(np.bincount(source, minlength=len(place))),
        target[by_source],
        np.tile(np.maximum(1, np.rint(lengths / unit)).astype(np.int64), 2)[by_source],
        place,
    )
    radius = np.inf if recipe.max_radius is None else recipe.max_radius * (1 + 1e-9) / unit
    caps = Limits(
        places.rows, places.sizes, places.most_rows, room.size * ROUNDING, float(radius), shortest
    )
    distance, found = np.full(len(place), _UNREACHED), np.empty(len(place), dtype=np.int32)
    heap, seen = np.empty((len(source) + 2, 2), dtype=np.int64), np.empty_like(distance)

    def order(start: int) -> Ints:
        checkpoint()
        return found[: _walk(graph, caps, start, distance, heap, seen, found)].copy()

    def orders(form: Form, chosen: Ints) -> list[Ints]:
        return [order(start) for start in place_of[centres.own[chosen]]]

    alone = np.diff(graph.offsets)[place_of] == 0
    notes = _notes(counts, alone, list(number)[len(counts) :])
    if 0 < (blank := sum(edge[2] is None for edge in edges)) < len(edges):
        notes.append(
            f"{blank:,} of the network's edges have no length, and were measured straight. The "
            "others' lengths must be in the same unit: the coordinates', or km for degrees."
        )
    return places.grown(orders, centres.names, [CIRCLE])._replace(notes=notes)


def _measured(counts: Counts, ends: Ints, lengths: Floats) -> Floats:
    """An edge without a length is as long as the straight way between its ends."""
    assert counts.geography is not None
    points, missing = counts.geography.embed(counts.geography.points), np.isnan(lengths)
    straight = np.linalg.norm(points[ends[missing, 0]] - points[ends[missing, 1]], axis=1)
    lengths[missing] = counts.geography.distance(straight)
    return lengths


def _nodes(counts: Counts, total: int, ends: Ints, lengths: Floats) -> Ints:
    """The node of each area, then of each junction.

    An edge of no length makes its ends one. An area in no edge joins another at its own point.
    """
    point = places_of(counts)
    is_named = np.isin(np.arange(len(counts)), ends)
    named_first = np.argsort(~is_named, kind="stable")
    host = named_first[np.unique(point[named_first], return_index=True)[1]][point]
    lodgers = np.column_stack([np.flatnonzero(~is_named), host[~is_named]])
    label = joined(total, np.concatenate([ends[lengths == 0], lodgers]))
    by_rank = np.append(np.argsort(point, kind="stable"), np.arange(len(counts), total))
    node = np.empty(total, dtype=np.int64)
    node[by_rank] = in_order_of_id(label[by_rank])
    return node


def _notes(counts: Counts, alone: Ints, junctions: list[str]) -> list[str]:
    notes = []
    if alone.any():
        notes.append(
            f"No edge of the network reaches {counts.name_cells(alone)}, so each can only be a "
            "cluster by itself."
        )
    if junctions:
        notes.append(
            f"The network has {counted(len(junctions), 'id')} that the data lack, taken as "
            f"junctions: {listing(junctions)}."
        )
    return notes


@kernel
def _walk(
    graph: Graph, caps: Limits, start: int, distance: Ints, heap: Ints, seen: Ints, found: Ints
) -> int:
    """Dijkstra's method until a cap is passed. Returns the number of places put in `found`."""
    distance[start], seen[0] = 0, start
    n_seen = 1
    heap[0, 0], heap[0, 1] = 0, start
    waiting, count, rows, size = 1, 0, 0, 0.0
    while waiting:
        far, node = heap[0, 0], heap[0, 1]
        waiting = _pop(heap, waiting)
        if far > distance[node]:
            continue
        place = graph.place[node]
        if place >= 0:
            rows, size = rows + caps.rows[place], size + caps.sizes[place]
            if rows > caps.most_rows or size > caps.most_size:
                break
            found[count] = place
            count += 1
        for edge in range(graph.offsets[node], graph.offsets[node + 1]):
            target, further = graph.targets[edge], far + graph.lengths[edge]
            is_new = distance[target] == _UNREACHED
            if is_new:
                seen[n_seen] = target
                n_seen += 1
            if is_new or (caps.shortest and further < distance[target]):
                distance[target] = further
                if further <= caps.radius:
                    waiting = _push(heap, waiting, further, target)
    for at in range(n_seen):
        distance[seen[at]] = _UNREACHED
    return count


@inline
def _precedes(heap: Ints, at: int, far: int, node: int) -> bool:
    return heap[at, 0] < far or (heap[at, 0] == far and heap[at, 1] < node)


@inline
def _push(heap: Ints, size: int, far: int, node: int) -> int:
    at = size
    while at > 0:
        parent = (at - 1) // 2
        if _precedes(heap, parent, far, node):
            break
        heap[at, 0], heap[at, 1] = heap[parent, 0], heap[parent, 1]
        at = parent
    heap[at, 0], heap[at, 1] = far, node
    return size + 1


@inline
def _pop(heap: Ints, size: int) -> int:
    far, node, at = heap[size - 1, 0], heap[size - 1, 1], 0
    while 2 * at + 2 < size:
        child = 2 * at + 1
        if child + 2 < size and _precedes(heap, child + 1, heap[child, 0], heap[child, 1]):
            child += 1
        if not _precedes(heap, child, far, node):
            break
        heap[at, 0], heap[at, 1] = heap[child, 0], heap[child, 1]
        at = child
    heap[at, 0], heap[at, 1] = far, node
    return size - 1
