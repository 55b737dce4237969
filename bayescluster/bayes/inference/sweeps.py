"""The inner loops of the two samplers."""

from typing import NamedTuple

import numpy as np

from bayescluster.bayes.inference import averaging
from bayescluster.bayes.inference.averaging import Tally
from bayescluster.bayes.inference.gibbs import Bounds, refresh
from bayescluster.bayes.inference.groups import Groups, Side, count_trips, swap
from bayescluster.bayes.inference.heat import totals
from bayescluster.bayes.inference.moves import Rolls, roll, step
from bayescluster.bayes.inference.problem import Scenes
from bayescluster.bayes.inference.rungs import Rungs, heat_of
from bayescluster.bayes.inference.shortlist import Shortlist, redraw
from bayescluster.bayes.inference.state import Configuration, Target, in_scene
from bayescluster.compute.arrays import Floats, Ints
from bayescluster.compute.jit import inline, kernel
from bayescluster.compute.random import first_reaching, is_under, uniform
from bayescluster.zones.conflict import Conflicts


class Replicas(NamedTuple):
    """One chain's configurations, a row each. Whole swaps change `holder`."""

    slots: Ints
    filled: Ints
    blocked: Ints
    holder: Ints
    """By rung: the replica that is there now."""
    leg: Ints
    """0 until a replica has seen the prior's rung; 1 on its way up; 2 coming back."""
    log_bf: Floats
    relief: Floats
    """These two are totals in the first scene."""
    excess: Floats
    """On the top two rungs: what summing over all scenes adds to the log weight."""
    scene: Ints
    """That of the top rung."""
    scene_weights: Floats


class Record(NamedTuple):
    """What the sweeps report."""

    moves: Ints
    """By move: how often it was rejected, and accepted, at the posterior's rung."""
    rejection: Floats
    """By pair of neighbouring rungs: the summed chance that a swap is refused."""
    bridges: Floats
    """By pair: log sums of e^(gain / 2) at the lower rung, and of e^(-gain / 2) at the upper."""
    round_trips: Ints
    """By sentinel, if there are any."""
    refusals: Floats
    """By sentinel and pair: like `rejection`, for the group there, on every other sweep."""
    visits: Ints
    """By scene: how many tallies."""
    draws: Ints
    scenes: Ints


class Plan(NamedTuple):
    """Five-move steps and refreshes in a sweep; sweeps between tallies and between kept draws."""

    steps: int
    refreshes: int
    tally_every: int
    draw_every: int
    rounds: int = 1
    """How many times over the top rung does its work in a sweep."""
    is_anchored: bool = False
    """Whether the top rung stays in its scene."""


@inline
def configuration(replicas: Replicas, replica: int) -> Configuration:
    return Configuration(
        replicas.slots[replica], replicas.filled[replica], replicas.blocked[replica]
    )


@kernel
def run(
    zones: Conflicts,
    target: Target,
    scenes: Scenes,
    listed: Shortlist | None,
    rungs: Rungs,
    plan: Plan,
    replicas: Replicas,
    bounds: Bounds,
    groups: Groups | None,
    tally: Tally,
    record: Record,
    state: Ints,
    rolls: Rolls,
    first: int,
    sweeps: tuple[int, int],
) -> None:
    """Run the range `sweeps` of a batch that began at the chain's sweep number `first`.

    `rolls` is working space for the dice of `plan.steps` steps. The code for `listed` or `groups`
    is not compiled where that is None.
    """
    top = len(replicas.holder) - 1
    for sweep in range(sweeps[0], sweeps[1]):
        for turn in range(top + plan.rounds):
            rung = min(turn, top)
            replica, scene = replicas.holder[rung], replicas.scene[0] if rung == top else 0
            now, heat = configuration(replicas, replica), heat_of(rungs, rung)
            own = in_scene(target, scenes.log_bf[scene])
            roll(target, state, rolls)
            for dice in rolls:
                accepted = step(zones, own, heat, now, dice)
                record.moves[dice.move, int(accepted)] += rung == top
            for _ in range(plan.refreshes):
                refresh(zones, own, rungs, rung + scene, now, bounds, state)
            is_due = rung == top or (first + sweep + rung) % 2 == 0
            if listed is not None and len(listed.picks) and is_due:
                redraw(zones, target, scenes, heat, rung, listed, now, replicas.scene, state)
            replicas.log_bf[replica], replicas.relief[replica] = totals(target, now)
            if groups is not None and rung >= top - 1:
                replicas.excess[replica] = _weigh_scenes(scenes, now, replicas.scene_weights)
                replicas.excess[replica] -= replicas.log_bf[replica]
                if rung == top and not plan.is_anchored:
                    level = (1 - uniform(state)) * replicas.scene_weights[-1]
                    scene = first_reaching(replicas.scene_weights, 0, len(scenes.log_mass), level)
                    replicas.scene[0] = scene
            if rung == top and plan.tally_every and sweep % plan.tally_every == 0 and now.filled[0]:
                scene = replicas.scene[0]
                averaging.add(zones, rungs.running[top + scene], now, scene, tally)
                record.visits[scene] += 1
        if plan.draw_every and sweep % plan.draw_every == 0:
            record.scenes[sweep // plan.draw_every] = replicas.scene[0]
            for slot in range(replicas.slots.shape[1]):
                zone = replicas.slots[replicas.holder[top], slot]
                record.draws[sweep // plan.draw_every, slot] = zone
        if top:
            _bridge(rungs, replicas, record)
            parity = (first + sweep) % 2
            if groups is not None:
                _swap_groups(zones, target, scenes, rungs, parity, replicas, groups, record, state)
            else:
                _swap(rungs, parity, replicas, record, state)


@kernel
def _weigh_scenes(scenes: Scenes, now: Configuration, running: Floats) -> float:
    """Fill in the running sums of the scenes' weights, to scale; returns the log of the whole."""
    top, total = -np.inf, 0.0
    for scene in range(len(running)):
        running[scene] = scenes.log_mass[scene]
        for slot in range(now.filled[0]):
            running[scene] += scenes.log_bf[scene, now.slots[slot]]
        top = max(top, running[scene])
    for scene in range(len(running)):
        total += np.exp(running[scene] - top)
        running[scene] = total
    return top + np.log(total)


@inline
def _gain(rungs: Rungs, pair: int, replicas: Replicas, rung: int) -> float:
    """The log weight of what stands on `rung` at the pair's upper rung, less that at its lower."""
    replica = replicas.holder[rung]
    by_beta = (rungs.betas[pair + 1] - rungs.betas[pair]) * replicas.log_bf[replica]
    gain = by_beta + (rungs.lifts[pair + 1] - rungs.lifts[pair]) * replicas.relief[replica]
    return gain + replicas.excess[replica] if pair == len(replicas.holder) - 2 else gain


@kernel
def _bridge(rungs: Rungs, replicas: Replicas, record: Record) -> None:
    for pair in range(len(replicas.holder) - 1):
        lower, upper = _gain(rungs, pair, replicas, pair), _gain(rungs, pair, replicas, pair + 1)
        record.bridges[0, pair] = np.logaddexp(record.bridges[0, pair], lower / 2)
        record.bridges[1, pair] = np.logaddexp(record.bridges[1, pair], -upper / 2)
        record.rejection[pair] += 1 - np.exp(min(0.0, lower - upper))


@kernel
def _swap(rungs: Rungs, parity: int, replicas: Replicas, record: Record, state: Ints) -> None:
    """Offer swaps to the even or the odd pairs of rungs, so that replicas keep their direction."""
    holder = replicas.holder
    for pair in range(parity, len(holder) - 1, 2):
        change = _gain(rungs, pair, replicas, pair) - _gain(rungs, pair, replicas, pair + 1)
        if is_under(uniform(state), change):
            holder[pair], holder[pair + 1] = holder[pair + 1], holder[pair]
    record.round_trips[0] += count_trips(holder, replicas.leg)


@inline
def _swap_groups(
    zones: Conflicts,
    target: Target,
    scenes: Scenes,
    rungs: Rungs,
    parity: int,
    replicas: Replicas,
    groups: Groups,
    record: Record,
    state: Ints,
) -> None:
    top = len(replicas.holder) - 1
    for pair in range(parity, top, 2):
        above = in_scene(target, scenes.log_bf[replicas.scene[0] if pair + 1 == top else 0])
        lower = Side(target, heat_of(rungs, pair), configuration(replicas, pair))
        upper = Side(above, heat_of(rungs, pair + 1), configuration(replicas, pair + 1))
        swap(zones, lower, upper, pair, groups, record.refusals, state)
    for sentinel in range(len(groups.sentinels)):
        record.round_trips[sentinel] += count_trips(groups.holder[sentinel], groups.leg[sentinel])
