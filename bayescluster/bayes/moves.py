"""The paper's five moves.

A move only proposes: it returns a slot, the zone to put there, and the log of the reverse
proposal's probability over its own. `step` alone accepts or rejects.
"""

import numpy as np

from bayescluster.bayes.state import NO_ZONE, Configuration, Target, exchange, held
from bayescluster.compute.arrays import Ints, log
from bayescluster.compute.jit import inline
from bayescluster.compute.random import below, draw, happens
from bayescluster.limits import LIMITS
from bayescluster.zones.conflict import Conflicts, first_zone

MOVES = ("growth", "trim", "replacement", "death", "birth")
Proposal = tuple[int, int, float]
_NEVER = -np.inf
_LOGS = log(np.arange(LIMITS["clusters"] + 1))


@inline
def growth(zones: Conflicts, now: Configuration, state: Ints) -> Proposal:
    slot = below(state, now.filled[0])
    zone = now.slots[slot]
    is_largest = zone + 1 == zones.offsets[zones.order_of[zone] + 1]
    return slot, zone + 1, _NEVER if is_largest else 0.0


@inline
def trim(zones: Conflicts, now: Configuration, state: Ints) -> Proposal:
    slot = below(state, now.filled[0])
    zone = now.slots[slot]
    return slot, zone - 1, _NEVER if zone == first_zone(zones, zone) else 0.0


@inline
def replacement(zones: Conflicts, target: Target, now: Configuration, state: Ints) -> Proposal:
    slot = below(state, now.filled[0])
    old, new = now.slots[slot], draw(state, target.proposal)
    if zones.order_of[old] == zones.order_of[new]:
        return slot, new, _NEVER
    return slot, new, target.log_proposal[old] - target.log_proposal[new]


@inline
def death(target: Target, now: Configuration, state: Ints) -> Proposal:
    slot = below(state, now.filled[0])
    return slot, NO_ZONE, target.log_proposal[now.slots[slot]] + _LOGS[now.filled[0]]


@inline
def birth(target: Target, now: Configuration, state: Ints) -> Proposal:
    count, new = now.filled[0], draw(state, target.proposal)
    if count == len(now.slots):
        return count, new, _NEVER
    return count, new, -target.log_proposal[new] - _LOGS[count + 1]


@inline
def propose(
    move: int, zones: Conflicts, target: Target, now: Configuration, state: Ints
) -> Proposal:
    if move == 4:
        return birth(target, now, state)
    if now.filled[0] == 0:
        return 0, NO_ZONE, _NEVER
    if move == 0:
        return growth(zones, now, state)
    if move == 1:
        return trim(zones, now, state)
    if move == 2:
        return replacement(zones, target, now, state)
    return death(target, now, state)


@inline
def _log_weight(target: Target, beta: float, now: Configuration, slot: int, zone: int) -> float:
    """What `zone` in that slot adds to the configuration's log weight."""
    if zone != NO_ZONE:
        return target.log_prior[zone] + beta * target.log_bf[zone]
    others = now.filled[0] - (slot < now.filled[0])
    return 0.0 if others else target.log_empty


@inline
def step(
    move: int, zones: Conflicts, target: Target, beta: float, now: Configuration, state: Ints
) -> bool:
    """One Metropolis-Hastings step; true if it was accepted. Every move must be equally likely."""
    slot, new, log_ratio = propose(move, zones, target, now, state)
    if log_ratio == _NEVER:
        return False
    log_ratio += _log_weight(target, beta, now, slot, new)
    log_ratio -= _log_weight(target, beta, now, slot, held(now, slot))
    wanted = happens(state, log_ratio)
    return wanted and exchange(zones, now, slot, new)  # the costly check comes last
