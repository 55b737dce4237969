"""The inner loops of the two samplers."""

from typing import NamedTuple

import numpy as np

from bayescluster.bayes.inference import averaging
from bayescluster.bayes.inference.averaging import Tally
from bayescluster.bayes.inference.gibbs import Bounds, refresh
from bayescluster.bayes.inference.heat import totals
from bayescluster.bayes.inference.moves import Rolls, roll, step
from bayescluster.bayes.inference.rungs import Rungs, heat_of
from bayescluster.bayes.inference.state import Configuration, Target
from bayescluster.compute.arrays import Floats, Ints
from bayescluster.compute.jit import inline, kernel
from bayescluster.compute.random import is_under, uniform
from bayescluster.zones.conflict import Conflicts


class Replicas(NamedTuple):
    """One chain's configurations, a row each. Swaps change `holder`, not the rows."""

    slots: Ints
    filled: Ints
    blocked: Ints
    holder: Ints
    """By rung: the replica that is there now."""
    leg: Ints
    """0 until a replica has seen the prior's rung; 1 on its way up; 2 coming back."""
    log_bf: Floats
    relief: Floats


class Record(NamedTuple):
    """What the sweeps report."""

    moves: Ints
    """By move: how often it was rejected, and accepted, at the posterior's rung."""
    rejection: Floats
    """By pair of neighbouring rungs: the summed chance that a swap is refused."""
    bridges: Floats
    """By pair: log sums of e^(gain / 2) at the lower rung, and of e^(-gain / 2) at the upper."""
    round_trips: Ints
    draws: Ints


class Plan(NamedTuple):
    """Five-move steps and refreshes in a sweep; sweeps between tallies and between kept draws."""

    steps: int
    refreshes: int
    tally_every: int
    draw_every: int


@inline
def configuration(replicas: Replicas, replica: int) -> Configuration:
    return Configuration(
        replicas.slots[replica], replicas.filled[replica], replicas.blocked[replica]
    )


@kernel
def run(
    zones: Conflicts,
    target: Target,
    rungs: Rungs,
    plan: Plan,
    replicas: Replicas,
    bounds: Bounds,
    tally: Tally,
    record: Record,
    state: Ints,
    rolls: Rolls,
    first: int,
    sweeps: tuple[int, int],
) -> None:
    """Run the range `sweeps` of a batch that began at the chain's sweep number `first`.

    `rolls` is working space for the dice of `plan.steps` steps.
    """
    top = len(rungs.betas) - 1
    for sweep in range(sweeps[0], sweeps[1]):
        for rung in range(top + 1):
            replica = replicas.holder[rung]
            now, heat = configuration(replicas, replica), heat_of(rungs, rung)
            roll(target, state, rolls)
            for dice in rolls:
                accepted = step(zones, target, heat, now, dice)
                record.moves[dice.move, int(accepted)] += rung == top
            for _ in range(plan.refreshes):
                refresh(zones, target, rungs, rung, now, bounds, state)
            replicas.log_bf[replica], replicas.relief[replica] = totals(target, now)
        now = configuration(replicas, replicas.holder[top])
        if plan.tally_every and sweep % plan.tally_every == 0 and now.filled[0]:
            averaging.add(zones, rungs.running[top], now, tally)
        if plan.draw_every and sweep % plan.draw_every == 0:
            for slot in range(len(now.slots)):
                record.draws[sweep // plan.draw_every, slot] = now.slots[slot]
        if top:
            _swap(rungs, (first + sweep) % 2, replicas, record, state)


@inline
def _gain(rungs: Rungs, pair: int, replicas: Replicas, rung: int) -> float:
    """The log weight of what stands on `rung` at the pair's upper rung, less that at its lower."""
    replica = replicas.holder[rung]
    by_beta = (rungs.betas[pair + 1] - rungs.betas[pair]) * replicas.log_bf[replica]
    return by_beta + (rungs.lifts[pair + 1] - rungs.lifts[pair]) * replicas.relief[replica]


@kernel
def _swap(rungs: Rungs, parity: int, replicas: Replicas, record: Record, state: Ints) -> None:
    """Offer swaps to the even or the odd pairs of rungs, so that replicas keep their direction."""
    holder = replicas.holder
    for pair in range(len(holder) - 1):
        lower, upper = _gain(rungs, pair, replicas, pair), _gain(rungs, pair, replicas, pair + 1)
        record.bridges[0, pair] = np.logaddexp(record.bridges[0, pair], lower / 2)
        record.bridges[1, pair] = np.logaddexp(record.bridges[1, pair], -upper / 2)
        record.rejection[pair] += 1 - np.exp(min(0.0, lower - upper))
    for pair in range(parity, len(holder) - 1, 2):
        change = _gain(rungs, pair, replicas, pair) - _gain(rungs, pair, replicas, pair + 1)
        if is_under(uniform(state), change):
            holder[pair], holder[pair + 1] = holder[pair + 1], holder[pair]
    record.round_trips[0] += replicas.leg[holder[0]] == 2
    replicas.leg[holder[0]] = 1
    if replicas.leg[holder[-1]] == 1:
        replicas.leg[holder[-1]] = 2
