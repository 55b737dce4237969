"""The door to inference for models with a cap on the number of zones."""

from dataclasses import replace

import numpy as np

from bayescluster.bayes.inference.exact import exact_estimate, exact_normalisers
from bayescluster.bayes.inference.exact_graph import build_graph, places_of
from bayescluster.bayes.inference.normalisers import Normalisers, estimate_normalisers
from bayescluster.bayes.inference.problem import Effort, Estimate, Problem, Scenes, Sides
from bayescluster.bayes.inference.sampler import Sampler, empty_draws
from bayescluster.bayes.inference.thinning import Thinning, may_thin, thinning
from bayescluster.bayes.options import FitOptions
from bayescluster.compute.arrays import Floats, log
from bayescluster.region.counts import Counts
from bayescluster.zones.conflict import conflicts
from bayescluster.zones.zones import Orders


class Solver:
    """All that does not depend on the cases, so that many fits can share it."""

    def __init__(
        self, counts: Counts, orders: Orders, prior: Floats, most: int, options: FitOptions
    ) -> None:
        assert options.seed is not None
        self.orders, self.prior, self.most = orders, prior, most
        self._counts, self._options = counts, options
        self.zones, self.places = conflicts(orders, counts, options.buffer), places_of(counts)
        if options.method == "exact":
            self.graph = build_graph(orders, self.zones, counts, most, options.max_memory)
            self.normalisers = exact_normalisers(*self.graph, orders, prior, most)
        else:
            self.normalisers = estimate_normalisers(orders, self.zones, prior, most, options.seed)

    def normalisers_to(self, most: int) -> Normalisers:
        return self.normalisers

    def problem(self, log_bf: Floats, sides: Sides) -> Problem:
        scenes = Scenes(log_bf[None], np.zeros(1))
        return Problem(self.orders, self.zones, self.prior, scenes, self.most, sides)

    def solve(self, log_bf: Floats, sides: Sides, effort: Effort) -> Estimate:
        if effort.method == "exact":
            return exact_estimate(*self.graph, self.problem(log_bf, sides), self.normalisers)
        if may_thin(self.orders.n_orders, effort.method) and (
            thin := thinning(self.orders, self.prior, self.places, [log_bf], effort)
        ):
            return self._thinned(thin, log_bf, sides, effort)
        return Sampler(self.problem(log_bf, sides), self.normalisers, effort).run()

    def _thinned(self, thin: Thinning, log_bf: Floats, sides: Sides, effort: Effort) -> Estimate:
        fewer = Solver(self._counts, thin.orders, thin.prior, self.most, self._options)
        problem = fewer.problem(log_bf[thin.entries], Sides(*(p[thin.entries] for p in sides)))
        estimate = Sampler(problem, fewer.normalisers, thin.aim(effort)).given_any()
        normalisers = fewer.normalisers, self.normalisers
        log_weight = log(self.prior) + log_bf
        estimate = thin.widened(estimate, self.zones, log_weight, normalisers, self.most)
        empty_draws(estimate, effort)
        return replace(estimate, by_scene=None)
