"""Exact sums with no cap on the number of zones: one number for each node of the graph."""

import numpy as np

from bayescluster.bayes.inference.exact_graph import Sums, pieces, set_weights
from bayescluster.bayes.inference.graph_nodes import END, SKIP, START, Graph
from bayescluster.compute.arrays import Floats, Ints
from bayescluster.compute.jit import inline, kernel

_UNCOUNTED = 1e-9
"""The probability of more zones than are counted apart."""


def uncapped_sums(graph: Graph, set_of: Ints, log_weight: Floats, counted: int = 12) -> Sums:
    set_weight, share = set_weights(set_of, log_weight)
    ahead = np.zeros(len(graph.used))
    for start, stop in pieces(graph, backward=True):
        _backward(graph, set_weight, ahead, start, stop)
    while True:
        flow, set_p = np.zeros((len(ahead), counted + 2)), np.zeros(len(set_weight))
        flow[START, 0] = 1
        for start, stop in pieces(graph):
            _forward(graph, set_weight, ahead, flow, set_p, start, stop)
        some = flow[END, 1:].sum()
        if flow[END, -1] <= _UNCOUNTED * some:
            count_p = np.append(0, flow[END, 1:-1]) / some
            return Sums(set_p[set_of] * share / some, count_p, float(ahead[START] + np.log(some)))
        counted *= 2


@inline
def _via(graph: Graph, set_weight: Floats, ahead: Floats, edge: int) -> float:
    following, option = graph.edges[edge, 0], graph.edges[edge, 1]
    return ahead[following] + (0.0 if option == SKIP else set_weight[option])


@kernel
def _backward(graph: Graph, set_weight: Floats, ahead: Floats, start: int, stop: int) -> None:
    """`ahead[node]`: the log weight of all ways on from the node."""
    for at in range(stop - 1, start - 1, -1):
        top, total = -np.inf, 0.0
        for edge in range(graph.edge_offsets[at], graph.edge_offsets[at + 1]):
            value = _via(graph, set_weight, ahead, edge)
            if value > top:
                top, total = value, total * np.exp(top - value) + 1
            elif value > top - 45:
                total += np.exp(value - top)
        ahead[graph.nodes[at]] = top + np.log(total)


@kernel
def _forward(
    graph: Graph,
    set_weight: Floats,
    ahead: Floats,
    flow: Floats,
    set_p: Floats,
    start: int,
    stop: int,
) -> None:
    """`flow[node, j]`: the chance of passing it with j zones; in the last column, or more."""
    last = flow.shape[1] - 1
    for at in range(start, stop):
        node, passing = graph.nodes[at], 0.0
        for count in range(last + 1):
            passing += flow[node, count]
        for edge in range(graph.edge_offsets[at], graph.edge_offsets[at + 1]):
            log_chance = _via(graph, set_weight, ahead, edge) - ahead[node]
            if log_chance < -700 or passing < 1e-200:
                continue
            chance, option = np.exp(log_chance), graph.edges[edge, 1]
            source, onward, added = flow[node], flow[graph.edges[edge, 0]], int(option != SKIP)
            for count in range(last):
                onward[count + added] += chance * source[count]
            onward[last] += chance * source[last]
            if added:
                set_p[option] += chance * passing
