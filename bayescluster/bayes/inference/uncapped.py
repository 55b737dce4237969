"""The door to inference for models with no cap on the number of zones, and with scenes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayescluster.bayes.inference.exact import normalisers_from
from bayescluster.bayes.inference.exact_graph import build_graph, graph_of_runs, places_of
from bayescluster.bayes.inference.exact_uncapped import uncapped_sums
from bayescluster.bayes.inference.normalisers import Normalisers, estimate_normalisers
from bayescluster.bayes.inference.problem import ByScene, Effort, Estimate, Problem, Scenes, Sides
from bayescluster.bayes.inference.sampler import Sampler
from bayescluster.bayes.inference.thinning import Thinning
from bayescluster.bayes.options import FitOptions
from bayescluster.compute.arrays import Floats, Ints, log
from bayescluster.region.counts import Counts
from bayescluster.zones.conflict import conflicts
from bayescluster.zones.zones import Orders

_COUNTED = 10
"""q_j is at most 1 / j!, so larger sets add nothing to the prior's total."""
_SENTINELS = 8


class UncappedSolver:
    def __init__(self, counts: Counts, orders: Orders, prior: Floats, options: FitOptions) -> None:
        assert options.seed is not None
        self.orders, self.prior, self.seed = orders, prior, options.seed
        self.zones, self.graph = conflicts(orders, counts, options.buffer), None
        self.places, self._counts, self._options = places_of(counts), counts, options
        if options.method == "exact":
            self.graph = (
                graph_of_runs(orders, options.buffer)
                if counts.is_series
                else build_graph(orders, self.zones, counts, None, options.max_memory)
            )
        self.normalisers = self._normalisers(_COUNTED)

    def within(self, thin: Thinning) -> "UncappedSolver":
        return UncappedSolver(self._counts, thin.orders, thin.prior, self._options)

    def _normalisers(self, most: int) -> Normalisers:
        if self.graph is None:
            parts = self.orders, self.zones, self.prior, most, self.seed
            return estimate_normalisers(*parts, refine=False)
        return normalisers_from(uncapped_sums(*self.graph, log(self.prior), most), self.orders)

    def normalisers_to(self, most: int) -> Normalisers:
        """With q_j up to that j."""
        first = self.normalisers
        found = first if most < len(first.log_q) else self._normalisers(most)
        log_q, errors = (
            np.append(known, more[len(known) :])[: most + 1]
            for known, more in [
                (first.log_q, found.log_q),
                (first.relative_error, found.relative_error),
            ]
        )
        return replace(first, log_q=log_q, relative_error=errors)

    def summed(self, log_bf: Floats, log_mass: float) -> Estimate:
        """One scene, exactly."""
        assert self.graph is not None
        sums = uncapped_sums(*self.graph, log(self.prior) + log_bf)
        log_bf_any = log_mass + sums.log_total - self.normalisers.log_total
        joint, exact = sums.zone_p.astype(np.float32)[None], np.zeros((3, len(self.orders.keys)))
        by_scene = ByScene(np.ones(1), joint, None)
        return Estimate(
            joint[0], sums.count_p, log_bf_any, 0.0, exact, exact, {"problems": []}, None, by_scene
        )

    def problem(
        self, scenes: Scenes, packed: Ints, traits: Sequence[Floats], sides: Sides
    ) -> Problem:
        """The sampler needs a number of slots; it gets far more than the weights call for."""
        log_weight = log(self.prior) + scenes.log_bf[0]
        heavy = packed[: max(1, (log_weight[packed] > -2).sum())]
        slots = min(len(self.orders.keys), 20 + 2 * len(heavy))
        centres = self.orders.members[self.orders.offsets[self.orders.order_of[heavy]]]
        parts = self.orders, self.zones, self.prior, scenes, slots, sides
        return Problem(*parts, centres[:_SENTINELS], traits, len(heavy))

    def sampled(self, problem: Problem, effort: Effort) -> Estimate:
        while True:
            estimate = Sampler(problem, self.normalisers, effort).given_any()
            if estimate.count_p[-1] < 1e-6 or problem.max_clusters == len(self.orders.keys):
                return estimate
            slots = min(len(self.orders.keys), 2 * problem.max_clusters)
            problem = replace(problem, max_clusters=slots)
