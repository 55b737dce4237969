"""What the chains pick their short lists by: the zones' probabilities, as far as they are known.

The top rung has chances of its own. Where travellers stick on the ladder, because a strong cluster
is tiled one way when warm and another when cold, bands of the rungs below get theirs too.
"""

import functools

import numpy as np

from bayescluster.bayes.inference import averaging
from bayescluster.bayes.inference.chain import Chain
from bayescluster.bayes.inference.heat import faint_beta, log_weights
from bayescluster.bayes.inference.problem import Estimate
from bayescluster.bayes.inference.rungs import Rungs
from bayescluster.bayes.inference.shortlist import new_chances, shortlist
from bayescluster.bayes.inference.state import Configuration
from bayescluster.bayes.inference.sweeps import Plan
from bayescluster.compute.arrays import Floats, Ints
from bayescluster.compute.random import alias_table
from bayescluster.compute.threads import checkpoint, in_order
from bayescluster.zones.budget import Need
from bayescluster.zones.zones import require_room_for

_PICKS_A_CLUSTER = 24
_FEWEST_PICKS, _MOST_PICKS = 64, 1000
_BANDS, _BYTES_A_ROW = 6, 32
_FROM_BELOW = 0.3
"""Each row also tries what the one below it holds."""
_FLATTENING = 0.8
"""A power of the probabilities. A rare tiling needs all its zones on one list."""


class Listing:
    """The chains go without lists until it first learns."""

    def __init__(self, chains: list[Chain], rungs: Rungs, workers: int) -> None:
        self._chains, self._rungs, self._workers = chains, rungs, workers
        self.is_on = self._is_stuck = self.is_warm = False
        """Whether the rungs below the top have lists."""

    def suited(self, plan: Plan) -> Plan:
        """With lists, more work on the top rung pays, unless its tallies are yet to be dropped."""
        return plan._replace(rounds=2 * plan.rounds) if self.is_on and not self._is_stuck else plan

    def _begin(self, clusters: float) -> None:
        first, problem = self._chains[0], self._chains[0].problem
        (scenes, zones), rungs = problem.scenes.log_bf.shape, len(first.replicas.holder)
        warm = np.flatnonzero(self._rungs.betas[: rungs - 1] >= faint_beta(first.target))
        self._bands = [band for band in np.array_split(warm, _BANDS) if len(band)]
        top = len(self._bands)
        require_room_for(problem.orders, Need(_BYTES_A_ROW * (top + 1)))
        self._chances = new_chances(top + 1, scenes, zones, rungs)
        self.is_on, self._chances.row_of[-1] = True, top
        if problem.guess is not None:
            self._blend(top, problem.guess)
        picks = np.clip(_PICKS_A_CLUSTER * clusters, _FEWEST_PICKS, _MOST_PICKS)
        for chain in self._chains:
            chain.listed = shortlist(problem, self._chances, float(picks))

    def learn(self, estimate: Estimate, is_stuck: bool) -> None:
        """Take in what the chains have seen. Once they have stuck, the warm rungs keep lists."""
        assert estimate.by_scene is not None
        if not self.is_on:
            self._begin(estimate.zone_p.sum())
        chances, scene_p = self._chances, estimate.by_scene.scene_p
        scene_p = scene_p + 0.2 / len(scene_p)
        chances.scene_p[:] = scene_p / scene_p.sum()
        chances.scenes.keep[:], chances.scenes.choices[:] = alias_table(chances.scene_p)
        self._is_stuck, self.is_warm = is_stuck, self.is_warm or is_stuck
        if self.is_warm:
            seen = in_order(self._seen_in, self._bands, self._workers)
            for row, (band, zone_p) in enumerate(zip(self._bands, seen, strict=True)):
                chances.row_of[band] = row
                self._blend(row, zone_p)
        self._blend(len(self._bands), estimate.zone_p)
        for chain in self._chains:
            chain.glimpses.clear()

    def _seen_in(self, band: Ints) -> Floats:
        return functools.reduce(np.add, map(self._seen_on, band))

    def _seen_on(self, rung: int) -> Floats:
        """The zones' probabilities, to scale, from the chains' glimpses of that rung."""
        problem, target, rungs = self._chains[0].problem, self._chains[0].target, self._rungs
        zones, running, none = problem.zones, rungs.running[rung], np.zeros(0, dtype=np.int32)
        by_scene = np.zeros((0, 0), dtype=np.float32)
        tally = averaging.new_tally(zones, np.zeros(1, np.int64), by_scene, problem.max_clusters)
        for slots in (glimpse[rung] for chain in self._chains for glimpse in chain.glimpses):
            checkpoint()
            now = Configuration(slots, np.array([(slots >= 0).sum()]), none)
            averaging.add(zones, running, now, 0, tally)
        weights = log_weights(target, (rungs.betas[rung], rungs.lifts[rung]))
        averaging.to_zones(zones.offsets, averaging.shares_of(weights, running), tally.prefixes[0])
        return tally.prefixes[0]

    def _blend(self, row: int, zone_p: Floats) -> None:
        """The old chances count as much as the new, so a mode once seen fades slowly."""
        chances, fresh = self._chances, (zone_p + 1e-100) ** _FLATTENING
        chances.zone_p[row] += fresh / fresh.sum()
        if row and self.is_warm:
            chances.zone_p[row] += _FROM_BELOW * chances.zone_p[row - 1]
        chances.zone_p[row] /= chances.zone_p[row].sum()
        chances.zones.keep[row], chances.zones.choices[row] = alias_table(chances.zone_p[row])
