"""Growing the graph of configurations, node by node. `exact_graph` says what it is."""

from typing import NamedTuple

import numpy as np

from bayescluster.compute.arrays import Ints
from bayescluster.compute.jit import inline, kernel
from bayescluster.compute.threads import checkpoint

END, START = 0, 1
SKIP = -1
_EDGES_IN_A_CALL = 200_000


class Graph(NamedTuple):
    nodes: Ints
    """In the order of the sweep, without END."""
    edge_offsets: Ints
    """By position in `nodes`."""
    edges: Ints
    """Rows of (next node, set of areas or SKIP)."""
    used: Ints
    """By node: the fewest zones on any path to it."""


class Sets(NamedTuple):
    """The distinct sets of areas among the zones, grouped by their first area in the sweep."""

    offsets: Ints
    masks: Ints
    """For each set: its areas, and the areas that it blocks."""


class _Nodes(NamedTuple):
    masks: Ints
    place: Ints
    following: Ints
    """The next node at the same place; `heads` has each place's first that is not yet expanded."""
    heads: Ints
    table: Ints
    """Open addressing, from place and mask to node."""
    sizes: Ints
    """Nodes made, nodes expanded, edges made."""
    scratch: Ints


def grow(sets: Sets, most: int, node_bytes: int, budget: float) -> Graph | None:
    """None if the graph needs more than `budget` bytes."""
    places, words = len(sets.offsets) - 1, sets.masks.shape[2]
    room = int(min(budget / node_bytes, 2**30)) + 2
    place, following, used, order = np.empty((4, room), dtype=np.int32)
    edges = np.empty((int(budget / 16), 2), dtype=np.int32)
    graph = Graph(order, np.zeros(room + 1, dtype=np.int64), edges, used)
    nodes = _Nodes(
        np.empty((room, words), dtype=np.uint64),
        place,
        following,
        np.zeros(places, dtype=np.int32),
        np.zeros(1 << (2 * room).bit_length(), dtype=np.int32),
        np.array([START + 1, 0, 0]),
        np.zeros(2 * words + 1, dtype=np.uint64),
    )
    nodes.masks[START], place[START], following[START], used[[END, START]] = 0, 0, END, 0
    nodes.heads[0] = START
    for area in range(places):
        while nodes.heads[area] != END:
            checkpoint()
            fits = _expand(sets, nodes, graph, area, most)
            if not fits or nodes.sizes[0] * node_bytes + nodes.sizes[2] * 8 > budget:
                return None
    made, expanded, n_edges = nodes.sizes
    return Graph(order[:expanded], graph.edge_offsets[: expanded + 1], edges[:n_edges], used[:made])


@kernel
def _expand(sets: Sets, nodes: _Nodes, graph: Graph, place: int, most: int) -> bool:
    """Add the edges out of the next nodes that wait at this place. False if the arrays are full."""
    words, low, high = nodes.masks.shape[1], sets.offsets[place], sets.offsets[place + 1]
    needed = high - low + 1
    for _ in range(1 + _EDGES_IN_A_CALL // needed):
        node = nodes.heads[place]
        if node == END:
            break
        if nodes.sizes[0] + needed > len(nodes.place) or nodes.sizes[2] + needed > len(graph.edges):
            return False
        for option in range(low - 1, high):
            skip, clash = option < low, np.uint64(0)
            for word in range(words):
                nodes.scratch[word] = nodes.masks[node, word]
                if not skip:
                    clash |= nodes.masks[node, word] & sets.masks[option, 0, word]
                    nodes.scratch[word] |= sets.masks[option, 1, word]
            if not clash:
                used = graph.used[node] + (not skip)
                graph.edges[nodes.sizes[2], 0] = (
                    _node(nodes, graph, place, used) if used < most else END
                )
                graph.edges[nodes.sizes[2], 1] = SKIP if skip else option
                nodes.sizes[2] += 1
        graph.nodes[nodes.sizes[1]] = node
        nodes.sizes[1] += 1
        graph.edge_offsets[nodes.sizes[1]] = nodes.sizes[2]
        nodes.heads[place] = nodes.following[node]
    return True


@inline
def _node(nodes: _Nodes, graph: Graph, place: int, used: int) -> int:
    """Find or make the node at the next area that the mask in `scratch` leaves free."""
    mask, words, shift = nodes.scratch, nodes.masks.shape[1], 1
    while (mask[shift >> 6] >> np.uint64(shift & 63)) & np.uint64(1):
        shift += 1
    place += shift
    if place >= len(nodes.heads):
        return END
    key, bits = np.uint64(place), np.uint64(shift & 63)
    for word in range(words):
        upper = mask[word + (shift >> 6) + 1] << np.uint64(1) << (np.uint64(63) - bits)
        mask[word] = (mask[word + (shift >> 6)] >> bits) | upper
        key = (key * np.uint64(0x9E3779B97F4A7C15)) ^ mask[word]
        key = (key ^ (key >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
    spot = np.int64(key >> np.uint64(32)) & (len(nodes.table) - 1)
    while nodes.table[spot] != END:
        node = nodes.table[spot]
        same = nodes.place[node] == place
        for word in range(words):
            same &= nodes.masks[node, word] == mask[word]
        if same:
            graph.used[node] = min(graph.used[node], used)
            return node
        spot = (spot + 1) & (len(nodes.table) - 1)
    node = nodes.table[spot] = nodes.sizes[0]
    nodes.sizes[0] += 1
    for word in range(words):
        nodes.masks[node, word] = mask[word]
    nodes.place[node], graph.used[node] = place, used
    nodes.following[node], nodes.heads[place] = nodes.heads[place], node
    return node
