"""All legal configurations of a few hundred zones, as the paths through one graph.

The zones take turns. A node is the set of those still to come that are free, as a bit mask; from
it a path passes over the next of them, or takes it. Zones on a map conflict much as intervals do,
so in a good order there are only a few nodes for each zone.
"""

from typing import Any, NamedTuple

import numpy as np

from bayescluster.bayes.inference.graph_nodes import END, START
from bayescluster.compute.arrays import Ints, apart
from bayescluster.compute.jit import inline, kernel
from bayescluster.zones.conflict import Conflicts, first_zone, halo_span

_NODES_A_ZONE = 12
_ONE: Any = np.uint64(1)
_TAKEN = -(1 << 62)


class ListGraph(NamedTuple):
    """Working space for one chain. Listed zones go by their position in `zones`."""

    zones: Ints
    """Rising."""
    clashes: Ints
    """By listed zone: the mask of those that it conflicts with, itself included."""
    holders: Ints
    """By area: which of 64 listed zones hold it."""
    turns: Ints
    """The listed zones in their order."""
    keys: Ints
    gains: Ints
    heads: Ints
    """By turn: one of its nodes. `following` leads to the others."""
    # By node.
    masks: Ints
    following: Ints
    deciding: Ints
    """The listed zone whose turn it is."""
    edges: Ints
    """The next node without that zone, and with it."""


def new_list_graph(most: int, areas: int) -> ListGraph:
    """With room for at least `most` zones."""
    words = -(-most // 64)
    room, nodes = 64 * words, 64 * words * _NODES_A_ZONE
    zones, turns, keys, gains, heads = np.zeros((5, room), dtype=np.int64)
    clashes, masks = (np.zeros((rows, words), dtype=np.uint64) for rows in (room, nodes))
    by_node = masks, *np.zeros((2, nodes), dtype=np.int64), np.zeros((nodes, 2), dtype=np.int64)
    parts = zones, clashes, np.zeros(areas, dtype=np.uint64), turns, keys, gains, heads, *by_node
    return ListGraph(*map(apart, parts))


@kernel
def build(zones: Conflicts, graph: ListGraph, count: int) -> bool:
    """For the first `count` listed zones. False if there would be too many nodes."""
    _find_clashes(zones, graph, count)
    _take_turns(graph, count)
    masks, words = graph.masks, graph.masks.shape[1]
    for word in range(words):
        masks[START, word] = ~np.uint64(0)
    for turn in range(count):
        graph.heads[turn] = END
    graph.heads[0], graph.following[START], made = START, END, START + 1
    for turn in range(count):
        node, listed = graph.heads[turn], graph.turns[turn]
        while node != END:
            if made + 2 > len(masks):
                return False
            graph.deciding[node] = listed
            for is_taken in range(2):
                for word in range(words):
                    gone = graph.clashes[listed, word] if is_taken else np.uint64(0)
                    masks[made, word] = masks[node, word] & ~gone
                masks[made, listed >> 6] &= ~(_ONE << np.uint64(listed & 63))
                graph.edges[node, is_taken] = _node(graph, count, turn + 1, made)
                made += graph.edges[node, is_taken] == made
            node = graph.following[node]
    return True


@inline
def _has(mask: Ints, listed: int) -> Any:
    return (mask[np.uint64(listed >> 6)] >> np.uint64(listed & 63)) & _ONE


@inline
def _node(graph: ListGraph, count: int, turn: int, new: int) -> int:
    """The node with the mask that is written for `new`: an older one, or else `new` itself."""
    masks = graph.masks
    while turn < count and not _has(masks[new], graph.turns[turn]):
        turn += 1
    if turn == count:
        return END
    node = graph.heads[turn]
    while node != END:
        word = 0
        while word < masks.shape[1] and masks[node, word] == masks[new, word]:
            word += 1
        if word == masks.shape[1]:
            return node
        node = graph.following[node]
    graph.following[new], graph.heads[turn] = graph.heads[turn], new
    return new


@inline
def _note_holders(zones: Conflicts, graph: ListGraph, start: int, stop: int, kept: Any) -> None:
    for listed in range(start, stop):
        zone, bit = graph.zones[listed], _ONE << np.uint64(listed & 63)
        for entry in range(np.uint64(first_zone(zones, zone)), np.uint64(zone + 1)):
            area = zones.members[entry]
            graph.holders[area] = (graph.holders[area] | bit) & kept


@kernel
def _find_clashes(zones: Conflicts, graph: ListGraph, count: int) -> None:
    for word in range(graph.clashes.shape[1]):
        stop = min(count, 64 * word + 64)
        _note_holders(zones, graph, 64 * word, stop, ~np.uint64(0))
        met, reached = np.uint64(0), 0
        for listed in range(count):
            zone = graph.zones[listed]
            if reached <= first_zone(zones, zone):  # else the last zone is a part of this one
                met, reached = np.uint64(0), first_zone(zones, zone)
            if 64 * word < count:
                for at in halo_span(zones, reached, zone + 1):
                    met |= graph.holders[zones.halo[at]]
            graph.clashes[listed, word], reached = met, zone + 1
        _note_holders(zones, graph, 64 * word, stop, np.uint64(0))


@kernel
def _take_turns(graph: ListGraph, count: int) -> None:
    """Next comes the zone with the largest share of its rivals behind it; then with the fewest.

    A key holds that share, the number of rivals and the zone, so that a maximum finds it.
    """
    keys, gains, words = graph.keys, graph.gains, -(-count // 64)
    for listed in range(64 * words):
        keys[listed], gains[listed] = _TAKEN, 0
    for listed in range(count):
        rivals = np.int64(0)
        for word in range(words):
            clashes = graph.clashes[listed, word]
            for bit in range(64):
                rivals += np.int64((clashes >> np.uint64(bit)) & _ONE)
        keys[listed], gains[listed] = (0xFFFF - rivals) << 16 | listed, (1 << 24) // rivals << 32
    for turn in range(count):
        best = _TAKEN
        for listed in range(64 * words):
            best = max(best, keys[listed])
        graph.turns[turn], keys[best & 0xFFFF] = best & 0xFFFF, _TAKEN
        for word in range(words):
            clashes = graph.clashes[best & 0xFFFF, word]
            for bit in range(64):
                at = np.uint64(64 * word + bit)
                keys[at] += gains[at] & -np.int64((clashes >> np.uint64(bit)) & _ONE)
