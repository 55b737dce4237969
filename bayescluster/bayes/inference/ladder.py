"""The temperature ladder, which tunes itself during warm-up.

The refusal rates of swaps, summed along the ladder, measure the barrier between prior and
posterior. Rungs are placed at equal steps of it, about two to each unit.
"""

import numpy as np

from bayescluster.bayes.inference.chain import Chain
from bayescluster.bayes.inference.heat import faint_beta
from bayescluster.bayes.inference.rungs import Rungs, rungs_of
from bayescluster.bayes.inference.sweeps import Plan
from bayescluster.compute.arrays import Floats
from bayescluster.compute.progress import Bar
from bayescluster.compute.threads import in_order
from bayescluster.zones.budget import Need, free_memory
from bayescluster.zones.zones import require_room_for

_ROUNDS = 6
_MOST_RUNGS = 96
_MOST_BYTES = 1.8e9


def warm_up(chains: list[Chain], plan: Plan, sweeps: int, workers: int, bar: Bar) -> Rungs:
    """Spend about `sweeps` on each chain, in rounds that double in length."""
    target, problem = chains[0].target, chains[0].problem
    offsets, scenes, rungs = problem.orders.offsets, problem.scenes, None
    bytes_a_rung = 8 * offsets[-1] + (20 + 16 * len(chains)) * len(offsets)
    most = int(np.clip(_MOST_BYTES / bytes_a_rung, 3, _MOST_RUNGS))
    scale, free = faint_beta(target), free_memory()
    betas = _spaced(np.array([0, 1]), np.array([0, 1]), min(8, most), scale)
    sources = np.zeros(len(betas), dtype=int)
    bar.stage("Warming up", _ROUNDS)
    for number in range(_ROUNDS):
        require_room_for(problem.orders, _need(chains, len(betas), workers), free)
        rungs = rungs if len(scenes.log_mass) > 1 else None  # free the old tables first
        rungs = rungs_of(target, scenes, offsets, betas, workers, rungs)
        length = max(4, sweeps >> (_ROUNDS - number))
        for chain in chains:
            chain.move_to(rungs, sources)
        # A chain that left the first scene before settling could strand itself in a poor one.
        anchored = plan._replace(is_anchored=number < _ROUNDS - 2)
        refusals = _refusals(chains, rungs, anchored, length, workers)
        barrier = np.append(0, np.cumsum(np.maximum(refusals, 0.01)))
        size = int(np.clip(np.ceil(2 * barrier[-1]) + 1, 2, most))
        before, betas = betas, _spaced(betas, barrier, size, scale)
        sources = np.minimum(np.searchsorted(before, betas), len(before) - 1)
        bar.advance()
    assert rungs is not None
    return rungs


def _need(chains: list[Chain], rungs: int, workers: int) -> Need:
    """What the tables and the tallies will take, now that the rungs and scenes are known."""
    problem = chains[0].problem
    scenes, proxies = len(problem.scenes.log_mass), len(problem.proxies[0])
    by_chain, by_worker = 8 + 4 * scenes * (scenes > 1), 8 * proxies + 16
    shared = 8 * (rungs + scenes) + 16 * proxies + 48
    return Need(shared + len(chains) * by_chain + min(workers, len(chains)) * by_worker)


def _refusals(chains: list[Chain], rungs: Rungs, plan: Plan, length: int, workers: int) -> Floats:
    records = in_order(lambda chain: chain.advance(rungs, plan, length)[0], chains, workers)
    whole = np.mean([record.rejection for record in records], axis=0) / length
    if not len(chains[0].problem.sentinels):
        return whole
    # Whole configurations must still overlap a little, for the stepping stones.
    local = np.mean([record.refusals for record in records], axis=0).max(axis=0) * 2 / length
    return np.clip(local, whole / 2, 1)


def _spaced(betas: Floats, barrier: Floats, size: int, scale: float) -> Floats:
    levels = np.linspace(0, barrier[-1], size)
    spaced = scale * np.expm1(np.interp(levels, barrier, np.log1p(betas / scale)))
    spaced[[0, -1]] = 0, 1
    return spaced
