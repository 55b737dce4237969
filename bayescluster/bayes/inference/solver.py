"""The door to inference for models with a cap on the number of zones."""

import numpy as np

from bayescluster.bayes.inference.exact import exact_estimate, exact_normalisers
from bayescluster.bayes.inference.exact_graph import build_graph, places_of
from bayescluster.bayes.inference.normalisers import Normalisers, estimate_normalisers
from bayescluster.bayes.inference.problem import Effort, Estimate, Problem, Scenes, Sides
from bayescluster.bayes.inference.sampler import Sampler
from bayescluster.bayes.options import FitOptions
from bayescluster.compute.arrays import Floats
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
        self.zones, self.places = conflicts(orders, counts, options.buffer), places_of(counts)
        if options.method == "exact":
            self.graph = build_graph(orders, self.zones, counts, most, options.max_memory)
            self.normalisers = exact_normalisers(*self.graph, orders, prior, most)
        else:
            self.normalisers = estimate_normalisers(orders, self.zones, prior, most, options.seed)

    def normalisers_to(self, most: int) -> Normalisers:
        return self.normalisers

    def solve(self, log_bf: Floats, sides: Sides, effort: Effort) -> Estimate:
        problem = Problem(
            self.orders,
            self.zones,
            self.prior,
            Scenes(log_bf[None], np.zeros(1)),
            self.most,
            sides,
            self.places,
        )
        if effort.method == "exact":
            return exact_estimate(*self.graph, problem, self.normalisers)
        return Sampler(problem, self.normalisers, effort).run()
