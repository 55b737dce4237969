"""The paper's five moves.

A move only proposes: it returns a slot, the zone to put there, and the log of the reverse
proposal's probability over its own. `step` alone accepts or rejects.
"""

import numpy as np
from numpy.typing import NDArray

from bayescluster.bayes.inference.heat import Heat, log_weight
from bayescluster.bayes.inference.state import NO_ZONE, Configuration, Target, exchange, held
from bayescluster.compute import random
from bayescluster.compute.arrays import Ints, log
from bayescluster.compute.jit import inline
from bayescluster.zones.conflict import Conflicts, first_zone

MOVES = ("growth", "trim", "replacement", "death", "birth")
Proposal = tuple[int, int, float]
_NEVER = -np.inf
_LOGS = log(np.arange(256))


DICE = np.dtype([("move", "u4"), ("zone", "u4"), ("place", "f8"), ("level", "f8")])
"""All that is random in a step: the move, a new zone, and uniforms to pick a slot and to accept."""
Dice = np.record
Rolls = NDArray[np.void]


@inline
def roll(target: Target, state: Ints, rolls: Rolls) -> None:
    """Roll for many steps at once, which is far quicker than between the steps' branches."""
    words = random.words_of(state)
    for dice in rolls:
        spot, words = random.next_uniform(words)
        choice, words = random.next_uniform(words)
        dice.level, words = random.next_uniform(words)
        move = int(spot * len(MOVES))
        dice.move, dice.place = move, spot * len(MOVES) - move
        dice.zone = random.look_up(target.proposal, choice)
    random.keep(state, words)


@inline
def _log(count: int) -> float:
    return _LOGS[count] if count < len(_LOGS) else np.log(count)


@inline
def growth(zones: Conflicts, now: Configuration, slot: int) -> Proposal:
    zone = now.slots[slot]
    is_largest = zone + 1 == zones.offsets[zones.order_of[zone] + 1]
    return slot, zone + 1, _NEVER if is_largest else 0.0


@inline
def trim(zones: Conflicts, now: Configuration, slot: int) -> Proposal:
    zone = now.slots[slot]
    return slot, zone - 1, _NEVER if zone == first_zone(zones, zone) else 0.0


@inline
def replacement(
    zones: Conflicts, target: Target, now: Configuration, slot: int, new: int
) -> Proposal:
    old = now.slots[slot]
    if zones.order_of[old] == zones.order_of[new]:
        return slot, new, _NEVER
    return slot, new, target.log_proposal[old] - target.log_proposal[new]


@inline
def death(target: Target, now: Configuration, slot: int) -> Proposal:
    return slot, NO_ZONE, target.log_proposal[now.slots[slot]] + _log(now.filled[0])


@inline
def birth(target: Target, now: Configuration, new: int) -> Proposal:
    count = now.filled[0]
    if count == len(now.slots):
        return count, new, _NEVER
    return count, new, -target.log_proposal[new] - _log(count + 1)


@inline
def propose(zones: Conflicts, target: Target, now: Configuration, dice: Dice) -> Proposal:
    if dice.move == 4:
        return birth(target, now, dice.zone)
    if now.filled[0] == 0:
        return 0, NO_ZONE, _NEVER
    slot = int(dice.place * now.filled[0])
    if dice.move == 0:
        return growth(zones, now, slot)
    if dice.move == 1:
        return trim(zones, now, slot)
    if dice.move == 2:
        return replacement(zones, target, now, slot, dice.zone)
    return death(target, now, slot)


@inline
def _slot_weight(target: Target, heat: Heat, now: Configuration, slot: int, zone: int) -> float:
    """What `zone` in that slot adds to the configuration's log weight."""
    if zone != NO_ZONE:
        return log_weight(target, heat, zone)
    others = now.filled[0] - (slot < now.filled[0])
    return 0.0 if others else target.log_empty


@inline
def step(zones: Conflicts, target: Target, heat: Heat, now: Configuration, dice: Dice) -> bool:
    """One Metropolis-Hastings step; true if it was accepted."""
    slot, new, log_ratio = propose(zones, target, now, dice)
    if log_ratio == _NEVER:
        return False
    log_ratio += _slot_weight(target, heat, now, slot, new)
    log_ratio -= _slot_weight(target, heat, now, slot, held(now, slot))
    wanted = random.is_under(dice.level, log_ratio)
    return wanted and exchange(zones, now, slot, new)  # the costly check comes last
