"""The zones' weights at each temperature, summed so that draws among them are quick."""

from typing import NamedTuple

import numpy as np

from bayescluster.bayes.inference.heat import Heat, lifts_of, log_weight
from bayescluster.bayes.inference.problem import Scenes
from bayescluster.bayes.inference.state import Target
from bayescluster.compute.arrays import Floats, Ints
from bayescluster.compute.jit import inline, kernel
from bayescluster.compute.threads import in_order


class Rungs(NamedTuple):
    """A row for each power beta of the first scene's Bayes factors, up to 1; then a row for each
    other scene, which the top rung uses while it is there. All sums are logarithms.
    """

    betas: Floats
    lifts: Floats
    running: Floats
    """By zone: the weight of it and the smaller zones of its order."""
    ranking: Ints
    """The orders, lightest first."""
    whole: Floats
    """By rank: the weight of that order."""
    lighter: Floats
    """By rank: the weight of that order and all lighter ones."""


def rungs_of(
    target: Target,
    scenes: Scenes,
    offsets: Ints,
    betas: Floats,
    workers: int = 1,
    reused: Rungs | None = None,
) -> Rungs:
    """The other scenes' rows are copied from `reused`."""
    heated, others = len(betas), len(scenes.log_mass) - 1
    betas = np.append(betas, np.ones(others))
    by_order = (len(betas), len(offsets) - 1)
    running = np.empty((len(betas), offsets[-1]))
    ranking, lifts = np.empty(by_order, dtype=np.int32), lifts_of(target, betas)
    rungs = Rungs(betas, lifts, running, ranking, *np.empty((2, *by_order)))
    if reused is not None and others:
        for new, old in zip(rungs, reused, strict=True):
            new[heated:] = old[-others:]

    def fill(rung: int) -> None:
        own = target._replace(log_bf=scenes.log_bf[max(0, rung + 1 - heated)])
        _running_logs(own, (betas[rung], lifts[rung]), offsets, running[rung])
        totals = running[rung, offsets[1:] - 1]
        rungs.ranking[rung] = np.argsort(totals, kind="stable")
        rungs.whole[rung] = totals[rungs.ranking[rung]]
        rungs.lighter[rung] = np.logaddexp.accumulate(rungs.whole[rung])

    in_order(
        fill,
        range(len(betas) if reused is None else heated),
        workers if offsets[-1] > 100_000 else 1,
    )
    return rungs


@kernel
def _running_logs(target: Target, heat: Heat, offsets: Ints, out: Floats) -> None:
    for order in range(len(offsets) - 1):
        top, total = -np.inf, 0.0
        for zone in range(offsets[order], offsets[order + 1]):
            value = log_weight(target, heat, zone)
            if value > top:
                top, total = value, total * np.exp(top - value) + 1
            elif value > -np.inf:
                total += np.exp(value - top)
            out[zone] = top + np.log(total)


@inline
def heat_of(rungs: Rungs, rung: int) -> Heat:
    return rungs.betas[rung], rungs.lifts[rung]


@inline
def mass_before(running: Floats, start: int, stop: int) -> float:
    """The log weight of an order's zones from its `start` up to `stop`."""
    return running[stop - 1] if stop > start else -np.inf
