"""Exact draws among a short list of zones, which carry a chain between distant modes at once.

A long cluster can be tiled in several ways, and no change of one zone leads from one to another.
But few zones take part, and over those the exact sums are cheap. A configuration drawn from them
is offered to the top rung group by group, as if it stood on a rung where other zones weigh nothing.
Or it replaces all the listed zones at once, and the scene with them: under a cap the groups are not
independent, and a mode may have scenes of its own.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from bayescluster.bayes.inference.exact import capped_ahead
from bayescluster.bayes.inference.exact_graph import graph_among
from bayescluster.bayes.inference.exact_uncapped import sums_ahead
from bayescluster.bayes.inference.graph_nodes import END, SKIP, START, Graph
from bayescluster.bayes.inference.problem import Scenes
from bayescluster.bayes.inference.state import NO_ZONE, Configuration, exchange, mark
from bayescluster.compute.arrays import Floats, Ints, log
from bayescluster.compute.jit import inline, kernel
from bayescluster.compute.random import first_reaching, is_under, uniform
from bayescluster.zones.conflict import Conflicts

_MOST_ZONES = 1000
_LEAST_PROBABILITY = 3e-4
_MOST_EDGES = 20_000_000
"""Over all scenes."""


class Shortlist(NamedTuple):
    graph: Graph
    zones: Ints
    """By the graph's number for a set."""
    log_prior: Floats
    """By zone; minus infinity off the list."""
    log_weight: Floats
    ahead: Floats
    """By scene, or under a cap by the room left, and node. With no list there are no rows."""
    scenes: Floats
    """Running sums of the scenes' probabilities, if the listed zones were all."""


def no_shortlist() -> Shortlist:
    few, none = np.zeros(1, dtype=np.int32), np.zeros((0, 0))
    graph = Graph(few, np.zeros(1, dtype=np.int64), np.zeros((0, 2), dtype=np.int32), few)
    return Shortlist(graph, np.zeros(0, dtype=np.int64), np.zeros(0), none, none, np.zeros(0))


def shortlist(
    zones: Conflicts, places: Floats, prior: Floats, scenes: Scenes, zone_p: Floats, cap: int | None
) -> Shortlist:
    """As many of the likeliest zones as make a small graph. `places` order the areas in space."""
    log_bf, likely = scenes.log_bf, np.flatnonzero(zone_p >= _LEAST_PROBABILITY)
    likely = likely[np.argsort(-zone_p[likely], kind="stable")]
    size = min(len(likely), int(_MOST_ZONES * max(1, zone_p.sum() / 4)))
    while size > 1:
        chosen = np.sort(likely[:size])
        if graph := graph_among(zones, chosen, places, _MOST_EDGES // max(len(log_bf), 50)):
            chosen, log_prior = chosen[graph[1]], np.full(len(prior), -np.inf)
            log_prior[chosen] = log(prior[chosen])
            log_weight = np.ascontiguousarray(log_prior[chosen] + log_bf[:, chosen])
            if cap is None:
                ahead = np.array([sums_ahead(graph[0], row) for row in log_weight])
            else:
                ahead = capped_ahead(graph[0], log_weight[0], cap).T.copy()
            chances = softmax(scenes.log_mass + ahead[: len(log_bf), START])
            return Shortlist(graph[0], chosen, log_prior, log_weight, ahead, np.cumsum(chances))
        size = size * 2 // 3
    return no_shortlist()


@inline
def _clear(zones: Conflicts, now: Configuration) -> None:
    for slot in range(now.filled[0]):
        mark(zones, now, now.slots[slot], -1)
        now.slots[slot] = NO_ZONE
    now.filled[0] = 0


@inline
def _append(zones: Conflicts, now: Configuration, zone: int) -> None:
    now.slots[now.filled[0]] = zone
    now.filled[0] += 1
    mark(zones, now, zone, 1)


@kernel
def draw(
    zones: Conflicts, listed: Shortlist, scene: int, room: int, now: Configuration, state: Ints
) -> bool:
    """Replace `now` by a draw of at most `room` zones, or of any number if that is -1.

    False if it has more zones than there are slots.
    """
    _clear(zones, now)
    node, graph, row, cost = START, listed.graph, scene if room < 0 else room, int(room >= 0)
    while node != END and row >= cost:
        edge, last = graph.edge_offsets[node - START], graph.edge_offsets[node - START + 1] - 1
        spot, whole = uniform(state) if edge < last else 0.0, listed.ahead[row, node]
        while edge < last:
            following, option = graph.edges[edge, 0], graph.edges[edge, 1]
            if option == SKIP:
                spot -= np.exp(listed.ahead[row, following] - whole)
            else:
                onward = listed.ahead[row - cost, following]
                spot -= np.exp(listed.log_weight[scene, option] + onward - whole)
            if spot < 0:
                break
            edge += 1
        node, option = graph.edges[edge, 0], graph.edges[edge, 1]
        if option != SKIP:
            if now.filled[0] == len(now.slots):
                return False
            _append(zones, now, listed.zones[option])
            row -= cost
    return True


@kernel
def redraw(
    zones: Conflicts,
    listed: Shortlist,
    scenes: Scenes,
    scene: int,
    is_capped: bool,
    now: Configuration,
    spare: Configuration,
    state: Ints,
) -> int:
    """Replace the scene and the listed zones, if the other zones allow. Returns the scene."""
    new = first_reaching(listed.scenes, 0, len(listed.scenes), 1 - uniform(state))
    room, gain = len(now.slots), 0.0
    for zone in now.slots[: now.filled[0]]:
        if listed.log_prior[zone] == -np.inf:
            room, gain = room - 1, gain + scenes.log_bf[new, zone] - scenes.log_bf[scene, zone]
    if not is_under(uniform(state), gain):
        return scene
    if (
        not draw(zones, listed, new, room if is_capped else -1, spare, state)
        or spare.filled[0] > room
    ):
        return scene
    for zone in now.slots[: now.filled[0]]:
        if listed.log_prior[zone] == -np.inf and not exchange(zones, spare, spare.filled[0], zone):
            return scene
    if not spare.filled[0]:
        return scene
    _clear(zones, now)
    for zone in spare.slots[: spare.filled[0]]:
        _append(zones, now, zone)
    return new
