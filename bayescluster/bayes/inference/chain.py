"""One chain: its replicas, its random stream, and a bounded number of batch summaries."""

import functools
from collections import deque
from dataclasses import dataclass

import numpy as np

from bayescluster.bayes.inference import averaging, sweeps
from bayescluster.bayes.inference.averaging import Shares, Tally
from bayescluster.bayes.inference.gibbs import new_bounds
from bayescluster.bayes.inference.groups import new_groups
from bayescluster.bayes.inference.moves import DICE, MOVES
from bayescluster.bayes.inference.problem import Problem
from bayescluster.bayes.inference.rungs import Rungs
from bayescluster.bayes.inference.shortlist import no_shortlist, shorten
from bayescluster.bayes.inference.state import NO_ZONE, Configuration, Target, add_free
from bayescluster.bayes.inference.sweeps import Plan, Record, Replicas
from bayescluster.compute import random
from bayescluster.compute.arrays import Floats, Ints, aligned_zeros, apart
from bayescluster.compute.threads import slices

_DRAWS_IN_A_BATCH = 4096
_GLIMPSES = 16


@dataclass(frozen=True, eq=False)
class Batch:
    """Sums over a run of sweeps. Their spread between batches gives the Monte Carlo error."""

    areas: Floats
    counts: Floats
    bridges: Floats
    draws: Ints
    scenes: Ints

    def joined(self, later: "Batch", thin: int) -> "Batch":
        return Batch(
            self.areas + later.areas,
            self.counts + later.counts,
            np.logaddexp(self.bridges, later.bridges),
            np.concatenate([self.draws, later.draws])[::thin],
            np.concatenate([self.scenes, later.scenes])[::thin],
        )


class Chain:
    def __init__(self, problem: Problem, target: Target, rng: np.random.Generator) -> None:
        """Start from a random number of zones drawn from the prior, so that chains start apart."""
        self.problem, self.target, self.state = problem, target, random.stream(rng)
        self.round_trips, self.sweeps = np.zeros(len(problem.sentinels) or 1), 0
        self.most_draws = _DRAWS_IN_A_BATCH // (8 if len(problem.sentinels) else 1)
        self.listed = no_shortlist(problem) if len(problem.sentinels) else None
        self.glimpses: deque[Ints] = deque(maxlen=_GLIMPSES)
        """What stood on each rung at the ends of the latest batches."""
        self.forget()
        start = Configuration(
            np.full(problem.max_clusters, NO_ZONE, dtype=np.int32),
            np.zeros(1, dtype=np.int64),
            np.zeros(len(problem.orders.keys), dtype=np.int32),
        )
        number = rng.integers(problem.max_clusters) + 1
        chances = problem.prior / problem.prior.sum()
        add_free(problem.zones, start, rng.choice(len(chances), number, p=chances))
        self.replicas = self._replicas([values[None] for values in start], 0)

    def forget(self) -> None:
        """Drop what was tallied."""
        shape = self.problem.scenes.log_bf.shape
        self.zone_sums = np.zeros(shape[1])
        self.by_scene = np.zeros(shape if shape[0] > 1 else (0, 0), dtype=np.float32)
        self.visits, self.draw_every = np.zeros(shape[0]), 0
        self.moves = np.zeros((len(MOVES), 2), dtype=np.int64)
        self.batches: list[Batch] = []

    def _replicas(self, configurations: list[Ints], scene: int) -> Replicas:
        rungs, weights = len(configurations[0]), np.empty(len(self.visits))
        places = np.arange(rungs), np.zeros(rungs, dtype=np.int64)
        parts = *configurations, *places, *np.zeros((3, rungs)), np.array([scene]), weights
        return Replicas(*map(apart, parts))

    def move_to(self, rungs: Rungs, sources: Ints) -> None:
        """Take up a ladder, before advancing on it. Each rung copies what stands on an old one."""
        problem, rows, old = self.problem, self.replicas.holder[sources], self.replicas
        self.replicas = self._replicas([values[rows] for values in old[:3]], old.scene[0])
        self.bounds = new_bounds(problem.zones, rungs)
        sizes = len(rows), len(problem.orders.keys), problem.max_clusters
        self.groups = new_groups(problem.sentinels, *sizes) if len(problem.sentinels) else None

    def advance(self, rungs: Rungs, plan: Plan, length: int) -> tuple[Record, Tally]:
        problem, pairs = self.problem, len(self.replicas.holder) - 1
        tally = averaging.new_tally(
            problem.zones, problem.proxies[1], self.by_scene, problem.max_clusters
        )
        kept = -(-length // plan.draw_every) if plan.draw_every else 0
        sums = (
            np.zeros_like(self.moves),
            np.zeros(pairs),
            np.full((2, pairs), -np.inf),
            np.zeros(len(self.round_trips), dtype=np.int64),
            np.zeros((len(problem.sentinels), pairs)),
            np.zeros(len(self.visits), dtype=np.int64),
        )
        draws = np.empty((kept, problem.max_clusters), dtype=np.int32)
        record = Record._make([*map(apart, sums), draws, np.empty(kept, dtype=np.int32)])
        parts = problem.zones, self.target, problem.scenes, self.listed, rungs, plan
        own = self.replicas, self.bounds, self.groups
        rolls = aligned_zeros(plan.steps, DICE)
        for piece in slices(length):
            sweeps.run(*parts, *own, tally, record, self.state, rolls, self.sweeps, piece)
        self.sweeps += length
        return record, tally

    def add_batch(self, rungs: Rungs, shares: list[Shares], plan: Plan, length: int) -> None:
        self.draw_every = self.draw_every or -(-length // self.most_draws)
        record, tally = self.advance(rungs, plan._replace(draw_every=self.draw_every), length)
        for own, prefixes in zip(shares, tally.prefixes, strict=True):
            averaging.to_zones(self.problem.orders.offsets, own, prefixes)
        sums = functools.reduce(np.add, tally.prefixes)
        self.zone_sums += sums
        areas, counts = self.problem.by_area(sums), tally.counts.copy()
        self.batches.append(Batch(areas, counts, record.bridges, record.draws, record.scenes))
        self.moves += record.moves
        self.visits += record.visits
        self.round_trips += record.round_trips
        self.glimpses.append(self.replicas.slots[self.replicas.holder])
        if self.listed is not None:
            shorten(self.listed)

    def halve_batches(self) -> None:
        """Join the batches in pairs, so that memory does not grow with the run."""
        thin = 1 if 2 * len(self.batches[0].draws) <= self.most_draws else 2
        pairs = zip(self.batches[::2], self.batches[1::2], strict=True)
        self.batches = [first.joined(second, thin) for first, second in pairs]
        self.draw_every *= thin
