"""One chain: its replicas, its random stream, and a bounded number of batch summaries."""

from dataclasses import dataclass

import numpy as np

from bayescluster.bayes.inference import averaging, sweeps
from bayescluster.bayes.inference.averaging import Shares, Tally
from bayescluster.bayes.inference.gibbs import new_bounds
from bayescluster.bayes.inference.moves import DICE, MOVES
from bayescluster.bayes.inference.problem import Problem
from bayescluster.bayes.inference.rungs import Rungs
from bayescluster.bayes.inference.state import NO_ZONE, Configuration, Target, add_free
from bayescluster.bayes.inference.sweeps import Plan, Record, Replicas
from bayescluster.compute import random
from bayescluster.compute.arrays import Floats, Ints, aligned_zeros, apart
from bayescluster.compute.threads import slices

_DRAWS_IN_A_BATCH = 4096


@dataclass(frozen=True, eq=False)
class Batch:
    """Sums over a run of sweeps. Their spread between batches gives the Monte Carlo error."""

    areas: Floats
    counts: Floats
    bridges: Floats
    draws: Ints

    def joined(self, later: "Batch", thin: int) -> "Batch":
        return Batch(
            self.areas + later.areas,
            self.counts + later.counts,
            np.logaddexp(self.bridges, later.bridges),
            np.concatenate([self.draws, later.draws])[::thin],
        )


class Chain:
    def __init__(self, problem: Problem, target: Target, rng: np.random.Generator) -> None:
        """Start from a random number of zones drawn from the prior, so that chains start apart."""
        self.problem, self.target, self.state = problem, target, random.stream(rng)
        self.zone_sums = np.zeros(len(problem.orders))
        self.batches: list[Batch] = []
        self.moves = np.zeros((len(MOVES), 2), dtype=np.int64)
        self.round_trips = self.sweeps = self.draw_every = 0
        start = Configuration(
            np.full(problem.max_clusters, NO_ZONE, dtype=np.int32),
            np.zeros(1, dtype=np.int64),
            np.zeros(len(problem.orders.keys), dtype=np.int32),
        )
        number = rng.integers(problem.max_clusters) + 1
        add_free(problem.zones, start, rng.choice(len(problem.prior), number, p=problem.prior))
        self.replicas = _replicas(*(values[None] for values in start))

    def move_to(self, rungs: Rungs, sources: Ints) -> None:
        """Take up a ladder, before advancing on it. Each rung copies what stands on an old one."""
        rows = self.replicas.holder[sources]
        self.replicas = _replicas(*(values[rows] for values in self.replicas[:3]))
        self.bounds = new_bounds(self.problem.zones, rungs)

    def advance(self, rungs: Rungs, plan: Plan, length: int) -> tuple[Record, Tally]:
        tally = averaging.new_tally(self.problem.zones, self.problem.max_clusters)
        pairs, kept = len(rungs.betas) - 1, -(-length // plan.draw_every) if plan.draw_every else 0
        sums = (
            np.zeros_like(self.moves),
            np.zeros(pairs),
            np.full((2, pairs), -np.inf),
            np.zeros(1, dtype=np.int64),
        )
        draws = np.empty((kept, self.problem.max_clusters), dtype=np.int32)
        record = Record._make([*map(apart, sums), draws])
        parts = self.problem.zones, self.target, rungs, plan, self.replicas, self.bounds, tally
        rolls = aligned_zeros(plan.steps, DICE)
        for piece in slices(length):
            sweeps.run(*parts, record, self.state, rolls, self.sweeps, piece)
        self.sweeps += length
        return record, tally

    def add_batch(self, rungs: Rungs, shares: Shares, plan: Plan, length: int) -> None:
        self.draw_every = self.draw_every or -(-length // _DRAWS_IN_A_BATCH)
        record, tally = self.advance(rungs, plan._replace(draw_every=self.draw_every), length)
        prefixes, counts = tally.prefixes, tally.counts
        averaging.to_zones(self.problem.orders.offsets, shares, prefixes)
        self.zone_sums += prefixes
        areas = self.problem.by_area(prefixes)
        self.batches.append(Batch(areas, counts.copy(), record.bridges, record.draws))
        self.moves += record.moves
        self.round_trips += int(record.round_trips[0])

    def halve_batches(self) -> None:
        """Join the batches in pairs, so that memory does not grow with the run."""
        thin = 1 if 2 * len(self.batches[0].draws) <= _DRAWS_IN_A_BATCH else 2
        pairs = zip(self.batches[::2], self.batches[1::2], strict=True)
        self.batches = [first.joined(second, thin) for first, second in pairs]
        self.draw_every *= thin


def _replicas(slots: Ints, filled: Ints, blocked: Ints) -> Replicas:
    holder, leg = np.arange(len(slots)), np.zeros(len(slots), dtype=np.int64)
    totals = np.empty((2, len(slots)))
    return Replicas(*map(apart, (slots, filled, blocked, holder, leg, *totals)))
