"""Exact sums over all configurations, for small maps and time series."""

import numpy as np

from bayescluster.bayes.inference.exact_graph import Sums, pieces, set_weights
from bayescluster.bayes.inference.graph_nodes import END, SKIP, START, Graph
from bayescluster.bayes.inference.normalisers import Normalisers, by_area
from bayescluster.bayes.inference.problem import Estimate, Problem
from bayescluster.compute.arrays import Floats, Ints, log
from bayescluster.compute.jit import inline, kernel
from bayescluster.zones.zones import Orders


def exact_normalisers(
    graph: Graph, set_of: Ints, orders: Orders, prior: Floats, most: int
) -> Normalisers:
    return normalisers_from(_sums(graph, set_of, log(prior), most), orders)


def normalisers_from(sums: Sums, orders: Orders) -> Normalisers:
    log_q = np.append([0, 0], log(sums.count_p[2:]) + sums.log_total)
    return Normalisers(log_q, np.zeros(len(log_q)), *by_area(orders, sums.zone_p))


def exact_estimate(
    graph: Graph, set_of: Ints, problem: Problem, normalisers: Normalisers
) -> Estimate:
    sums = _sums(graph, set_of, log(problem.prior) + problem.scenes.log_bf[0], problem.max_clusters)
    no_error = np.zeros((3, len(problem.orders.keys)))
    log_bf_any = sums.log_total - normalisers.log_total
    return Estimate(
        sums.zone_p, sums.count_p, log_bf_any, 0.0, no_error, no_error, {"problems": []}
    )


def _sums(graph: Graph, set_of: Ints, log_weight: Floats, most: int) -> Sums:
    set_weight, share = set_weights(set_of, log_weight)
    ahead = np.zeros((len(graph.used), most + 1))
    for start, stop in pieces(graph, backward=True):
        _backward(graph, set_weight, ahead, start, stop)
    flow, set_p = np.zeros_like(ahead), np.zeros(len(set_weight))
    flow[START, most] = 1
    for start, stop in pieces(graph):
        _forward(graph, set_weight, ahead, flow, set_p, start, stop)
    count_p = np.append(0, flow[END, -2::-1])
    some = count_p.sum()
    return Sums(
        set_p[set_of] * share / some, count_p / some, float(ahead[START, most] + np.log(some))
    )


@kernel
def _backward(graph: Graph, set_weight: Floats, ahead: Floats, start: int, stop: int) -> None:
    """`ahead[node, m]`: the log weight of all ways on from the node with at most m more zones."""
    for at in range(stop - 1, start - 1, -1):
        node = graph.nodes[at]
        for spare in range(1, ahead.shape[1] - graph.used[node]):
            top, total = -np.inf, 0.0
            for edge in range(graph.edge_offsets[at], graph.edge_offsets[at + 1]):
                value = _via(graph, set_weight, ahead, edge, spare)
                if value > top:
                    top, total = value, total * np.exp(top - value) + 1
                elif value > top - 45:
                    total += np.exp(value - top)
            ahead[node, spare] = top + np.log(total)


@inline
def _via(graph: Graph, set_weight: Floats, ahead: Floats, edge: int, spare: int) -> float:
    following, option = graph.edges[edge, 0], graph.edges[edge, 1]
    if option == SKIP:
        return ahead[following, spare]
    return set_weight[option] + ahead[following, spare - 1]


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
    """`flow[node, m]`: the probability of passing the node with room for m more zones."""
    for at in range(start, stop):
        node = graph.nodes[at]
        flow[END, 0] += flow[node, 0]
        for spare in range(1, ahead.shape[1] - graph.used[node]):
            for edge in range(graph.edge_offsets[at], graph.edge_offsets[at + 1]):
                via = _via(graph, set_weight, ahead, edge, spare)
                chance = flow[node, spare] * np.exp(via - ahead[node, spare])
                following, option = graph.edges[edge, 0], graph.edges[edge, 1]
                flow[following, spare - (option != SKIP)] += chance
                if option != SKIP:
                    set_p[option] += chance
