"""Swaps of single groups of zones between neighbouring rungs.

Far-apart clusters are nearly independent. Two rungs' configurations fall into groups, linked by
conflicts, and each group may change sides on its own. The ladder then need suit only one cluster
at a time, where a swap of whole configurations must suit them all at once.

Round trips are followed at a few sentinel areas, each of which goes with the group that covers it.
"""

from typing import NamedTuple

import numpy as np

from bayescluster.bayes.inference.heat import Heat, log_weight
from bayescluster.bayes.inference.state import NO_ZONE, Configuration, Target, mark
from bayescluster.compute.arrays import Floats, Ints, apart
from bayescluster.compute.jit import inline, kernel
from bayescluster.compute.random import is_under, uniform
from bayescluster.zones.conflict import Conflicts, first_zone, halo_span


class Groups(NamedTuple):
    sentinels: Ints
    holder: Ints
    """By sentinel and rung: the traveller that is there now."""
    leg: Ints
    # Working space: by area, and for the zones of both configurations, the lower one's first.
    owner: Ints
    zone: Ints
    root: Ints
    gain: Floats
    crosses: Ints


class Side(NamedTuple):
    target: Target
    heat: Heat
    now: Configuration


def new_groups(sentinels: Ints, rungs: int, areas: int, slots: int) -> Groups:
    holder = np.tile(np.arange(rungs), (len(sentinels), 1))
    zone, root, crosses = np.zeros((3, 2 * slots), dtype=np.int64)
    parts = holder, np.zeros_like(holder), np.full(areas, -1), zone, root, np.zeros(2 * slots)
    return Groups(sentinels, *map(apart, (*parts, crosses)))


@inline
def _root(groups: Groups, node: int) -> int:
    while groups.root[node] != node:
        node = groups.root[node]
    return node


@inline
def _own(zones: Conflicts, groups: Groups, node: int, owner: int) -> None:
    zone = groups.zone[node]
    for entry in range(first_zone(zones, zone), zone + 1):
        groups.owner[zones.members[entry]] = owner


@inline
def _link(zones: Conflicts, groups: Groups, below: int, total: int) -> None:
    """Join conflicting zones, and leave each covered area with a zone of its group."""
    for node in range(below, total):
        _own(zones, groups, node, node)
    for node in range(below):
        zone, last = groups.zone[node], -1
        for at in halo_span(zones, first_zone(zones, zone), zone + 1):
            other = groups.owner[zones.halo[at]]
            if other >= 0 and other != last:
                groups.root[_root(groups, other)], last = _root(groups, node), other
    for node in range(below):
        _own(zones, groups, node, node)


@kernel
def swap(
    zones: Conflicts,
    lower: Side,
    upper: Side,
    pair: int,
    groups: Groups,
    refusals: Floats,
    state: Ints,
) -> None:
    """A Metropolis step for each group. All are refused if a rung would be empty or too full.

    `pair` is the lower rung.
    """
    below, total = lower.now.filled[0], lower.now.filled[0] + upper.now.filled[0]
    for node in range(total):
        zone = lower.now.slots[node] if node < below else upper.now.slots[node - below]
        groups.zone[node], groups.root[node], groups.gain[node] = zone, node, 0.0
    _link(zones, groups, below, total)
    for node in range(total):
        zone = groups.zone[node]
        rise = log_weight(upper.target, upper.heat, zone) - log_weight(
            lower.target, lower.heat, zone
        )
        groups.root[node] = _root(groups, node)
        groups.gain[groups.root[node]] += rise if node < below else -rise
    for node in range(total):
        groups.crosses[node] = groups.root[node] == node and is_under(
            uniform(state), groups.gain[node]
        )
    above = 0
    for node in range(total):
        above += (node >= below) != groups.crosses[groups.root[node]]
    slots = len(lower.now.slots)
    is_legal = 0 < above <= slots and 0 < total - above <= slots
    for sentinel, area in enumerate(groups.sentinels):
        owner, holder = groups.owner[area], groups.holder[sentinel]
        gain = 0.0 if owner < 0 else groups.gain[groups.root[owner]]
        refusals[sentinel, pair] += 1 - is_legal * np.exp(min(0.0, gain))
        if is_legal and (owner < 0 or groups.crosses[groups.root[owner]]):
            holder[pair], holder[pair + 1] = holder[pair + 1], holder[pair]
    for node in range(total):
        _own(zones, groups, node, -1)
    if is_legal:
        _deal(zones, groups, lower.now, upper.now, below, total)


@inline
def _deal(
    zones: Conflicts,
    groups: Groups,
    lower: Configuration,
    upper: Configuration,
    below: int,
    total: int,
) -> None:
    for node in range(total):
        if node < below:
            lower.slots[node] = NO_ZONE
        else:
            upper.slots[node - below] = NO_ZONE
    lower.filled[0] = upper.filled[0] = 0
    for node in range(total):
        zone, crosses = groups.zone[node], groups.crosses[groups.root[node]]
        goes_up = (node >= below) != crosses
        if crosses:
            mark(zones, upper, zone, 1 if goes_up else -1)
            mark(zones, lower, zone, -1 if goes_up else 1)
        now = upper if goes_up else lower
        now.slots[now.filled[0]] = zone
        now.filled[0] += 1


@inline
def count_trips(holder: Ints, leg: Ints) -> bool:
    """Whether a traveller has just come back. `leg` is 1 on its way up, and 2 on its way down."""
    is_back = leg[holder[0]] == 2
    leg[holder[0]] = 1
    if leg[holder[-1]] == 1:
        leg[holder[-1]] = 2
    return is_back
