"""Exact draws among a random short list of zones, which carry a chain between distant modes.

A long cluster can be tiled in several ways, and no change of one zone leads from one to another.
So list the zones that the chain holds, and each other zone z with a chance q_z. Given the list, a
configuration within it weighs the product of w_z / q_z, and over a few hundred zones that can be
drawn exactly. This is a Gibbs step for any q; it mixes well when q follows the posterior.

A mode may have scenes of its own, so the top rung also lists a few scenes and draws among them.
"""

from typing import NamedTuple

import numpy as np

from bayescluster.bayes.inference.graph_nodes import END, START
from bayescluster.bayes.inference.heat import Heat, log_weight
from bayescluster.bayes.inference.list_graph import ListGraph, build, new_list_graph
from bayescluster.bayes.inference.problem import Problem, Scenes
from bayescluster.bayes.inference.state import NO_ZONE, Configuration, Target, in_scene, mark
from bayescluster.compute.arrays import Floats, Ints, apart
from bayescluster.compute.jit import inline, kernel
from bayescluster.compute.random import Alias, alias_table, look_up, uniform
from bayescluster.zones.conflict import Conflicts

NO_ROW = -1
_SCENES = 3


class Chances(NamedTuple):
    """Of a zone, and of a scene, at each pick for a list. Those of the zones come in rows."""

    row_of: Ints
    """By rung."""
    zone_p: Floats
    zones: Alias
    scene_p: Floats
    scenes: Alias


class Shortlist(NamedTuple):
    """One chain's. A lane is a listed scene or, under a cap, the number of zones still allowed."""

    chances: Chances
    picks: Floats
    """By row: the mean of their Poisson number."""
    outcomes: Ints
    """By row: how many lists were too much to sum, and how many were not."""
    is_capped: bool
    graph: ListGraph
    scenes: Ints
    """By lane."""
    log_weight: Floats
    """By listed zone and lane."""
    ahead: Floats
    """By node and lane: the log weight of all ways on from there."""
    drawn: Ints


def new_chances(rows: int, scenes: int, zones: int, rungs: int) -> Chances:
    """No rung has a row yet."""
    by_zone = Alias(np.zeros((rows, zones)), np.zeros((rows, zones, 2), dtype=np.int32))
    by_scene = np.full(scenes, 1 / scenes), alias_table(np.ones(scenes))
    return Chances(np.full(rungs, NO_ROW), np.zeros((rows, zones)), by_zone, *by_scene)


def shortlist(problem: Problem, chances: Chances, picks: float) -> Shortlist:
    is_capped, slots, rows = not len(problem.sentinels), problem.max_clusters, len(chances.zone_p)
    graph = new_list_graph(int(picks) + slots, len(problem.orders.keys))
    lanes = slots + 1 if is_capped else min(_SCENES, len(chances.scene_p))
    sums = (np.zeros((len(items), lanes)) for items in (graph.zones, graph.masks))
    parts = np.zeros(lanes, dtype=np.int64), *sums, np.zeros(len(graph.zones), dtype=np.int64)
    by_row = np.full(rows, picks), apart(np.zeros((rows, 2), dtype=np.int64))
    return Shortlist(chances, *by_row, is_capped, graph, *map(apart, parts))


def no_shortlist(problem: Problem) -> Shortlist:
    """It does nothing, but its type is that of one that does."""
    return shortlist(problem, new_chances(0, 1, 0, 0), 0.0)


def shorten(listed: Shortlist) -> None:
    """Take fewer picks where lists have often been too much to sum."""
    listed.picks[3 * listed.outcomes[:, 0] > listed.outcomes[:, 1]] *= 0.8
    listed.outcomes[:] = 0


@kernel
def redraw(
    zones: Conflicts,
    target: Target,
    scenes: Scenes,
    heat: Heat,
    rung: int,
    listed: Shortlist,
    now: Configuration,
    scene: Ints,
    state: Ints,
) -> None:
    """Replace `now` if the rung has lists, and on the top one `scene[0]` too.

    Nothing changes if the list is too much to sum, which depends on the list alone, as it must;
    nor if the draw has no zone or too many.
    """
    row, is_top = listed.chances.row_of[rung], rung == len(listed.chances.row_of) - 1
    if row == NO_ROW:
        return
    count = _list_zones(listed, row, now, state)
    is_summed = count > 0 and build(zones, listed.graph, count)
    listed.outcomes[row, int(is_summed)] += 1
    if not is_summed:
        return
    lanes = len(listed.scenes) if is_top or listed.is_capped else 1
    listed.scenes[0] = scene[0] if is_top else 0
    for lane in range(1, lanes):
        listed.scenes[lane] = look_up(listed.chances.scenes, uniform(state))
    _weigh(target, scenes, heat, listed, row, count, lanes)
    _sum_ahead(listed, count, lanes)
    lane = lanes - 1 if listed.is_capped else _draw_lane(scenes, listed, lanes, state)
    size = _draw_zones(listed, lane, state)
    if 0 < size <= len(now.slots):
        _replace(zones, now, listed.drawn[:size])
        if is_top:
            scene[0] = listed.scenes[lane]


@inline
def _list_zones(listed: Shortlist, row: int, now: Configuration, state: Ints) -> int:
    """Returns how many there are, or 0 if they leave no place to spare."""
    zones, count, waited = listed.graph.zones, 0, -np.log(1 - uniform(state))
    table = Alias(listed.chances.zones.keep[row], listed.chances.zones.choices[row])
    for slot in range(now.filled[0]):
        count = _insert(zones, count, now.slots[slot])
    while waited < listed.picks[row] and count < len(zones):
        count = _insert(zones, count, look_up(table, uniform(state)))
        waited -= np.log(1 - uniform(state))
    return count if count < len(zones) else 0


@inline
def _insert(rising: Ints, count: int, zone: int) -> int:
    place = 0
    for at in range(count):
        place += rising[at] < zone
    if place < count and rising[place] == zone:
        return count
    for at in range(count, place, -1):
        rising[np.uint64(at)] = rising[np.uint64(at - 1)]
    rising[place] = zone
    return count + 1


@inline
def _log_sum(one: float, other: float) -> float:
    gap = abs(one - other)
    return max(one, other) + (np.log(1 + np.exp(-gap)) if gap < 37 else 0.0)


@inline
def _taking(listed: Shortlist, node: int, lane: int) -> float:
    """The log weight of the ways on from a node that take its zone."""
    graph, onward = listed.graph, lane - listed.is_capped
    if onward < 0:
        return -np.inf
    own = listed.log_weight[graph.deciding[node], lane]
    return own + listed.ahead[graph.edges[node, 1], onward]


@inline
def _weigh(
    target: Target, scenes: Scenes, heat: Heat, listed: Shortlist, row: int, count: int, lanes: int
) -> None:
    for at, zone in enumerate(listed.graph.zones[:count]):
        log_chance = np.log(-np.expm1(-listed.picks[row] * listed.chances.zone_p[row, zone]))
        for lane in range(lanes):
            own = in_scene(target, scenes.log_bf[listed.scenes[lane]])
            listed.log_weight[at, lane] = log_weight(own, heat, zone) - log_chance


@inline
def _sum_ahead(listed: Shortlist, count: int, lanes: int) -> None:
    graph = listed.graph
    for turn in range(count - 1, -1, -1):
        node = graph.heads[turn]
        while node != END:
            for lane in range(lanes):
                passing = listed.ahead[graph.edges[node, 0], lane]
                listed.ahead[node, lane] = _log_sum(passing, _taking(listed, node, lane))
            node = graph.following[node]


@inline
def _draw_lane(scenes: Scenes, listed: Shortlist, lanes: int, state: Ints) -> int:
    chosen, total = 0, -np.inf
    for lane, scene in enumerate(listed.scenes[:lanes]):
        own = scenes.log_mass[scene] + listed.ahead[START, lane]
        own -= np.log(listed.chances.scene_p[scene])
        total = _log_sum(total, own)
        if uniform(state) < np.exp(own - total):
            chosen = lane
    return chosen


@inline
def _draw_zones(listed: Shortlist, lane: int, state: Ints) -> int:
    """Fill `drawn`, and return how many it holds."""
    graph, node, size = listed.graph, START, 0
    while node != END:
        is_taken = uniform(state) < np.exp(_taking(listed, node, lane) - listed.ahead[node, lane])
        if is_taken:
            listed.drawn[size] = graph.zones[graph.deciding[node]]
            size, lane = size + 1, lane - listed.is_capped
        node = graph.edges[node, int(is_taken)]
    return size


@inline
def _replace(zones: Conflicts, now: Configuration, drawn: Ints) -> None:
    for slot in range(now.filled[0]):
        mark(zones, now, now.slots[slot], -1)
        now.slots[slot] = NO_ZONE
    for slot, zone in enumerate(drawn):
        mark(zones, now, zone, 1)
        now.slots[slot] = zone
    now.filled[0] = len(drawn)
