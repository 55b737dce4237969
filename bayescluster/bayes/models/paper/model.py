"""The paper's model behind the model interface."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from bayescluster.bayes.inference.problem import Effort, Estimate
from bayescluster.bayes.inference.solver import Solver
from bayescluster.bayes.models.model import Place
from bayescluster.bayes.models.paper import advice
from bayescluster.bayes.models.paper.intervals import area_intervals, mixture_summary
from bayescluster.bayes.models.paper.places import places
from bayescluster.bayes.models.paper.risk import ZoneRisks, log_bayes_factors
from bayescluster.bayes.models.paper.zone_prior import checked_zone_prior, zone_probabilities
from bayescluster.bayes.options import PaperOptions
from bayescluster.compute.arrays import Floats, ratio
from bayescluster.region.counts import Counts
from bayescluster.zones.zones import Orders


class PaperModel:
    def __init__(self, counts: Counts, orders: Orders, options: PaperOptions) -> None:
        self.counts, self.orders = counts, orders
        self.zone_prior = checked_zone_prior(options.zone_prior, orders, counts)
        self.options = replace(options, zone_prior=self.zone_prior)

    def settings(self) -> dict[str, object]:
        name = self.zone_prior if isinstance(self.zone_prior, str) else "custom"
        return self.options.stored() | {"zone_prior": name}

    def solver(self) -> Solver:
        prior = zone_probabilities(self.zone_prior, self.orders, self.counts)
        return Solver(self.counts, self.orders, prior, self.options.max_clusters, self.options)

    def fit(self, counts: Counts, solver: Solver, effort: Effort) -> "PaperFit":
        parts = counts.by_area(), self.orders, self.options.narrow, self.options.wide
        risks = ZoneRisks(*parts)
        estimate = solver.solve(log_bayes_factors(*parts), risks.sides, effort)
        return PaperFit(counts, self, risks, estimate)

    def reopen(self, counts: Counts, estimate: Estimate) -> "PaperFit":
        risks = ZoneRisks(counts.by_area(), self.orders, self.options.narrow, self.options.wide)
        return PaperFit(counts, self, risks, estimate)


class PaperFit:
    def __init__(
        self, counts: Counts, model: PaperModel, risks: ZoneRisks, estimate: Estimate
    ) -> None:
        self.counts, self.is_summed = counts.by_area(), counts.is_space_time
        self.orders, self.options = model.orders, model.options
        self.risks, self.estimate = risks, estimate
        self.given_any = risks.sides.by_area(self.orders, estimate.zone_p)
        narrow = self.options.narrow
        self.outside = (
            narrow.shape + self.counts.cases[:, 0],
            narrow.rate + self.counts.expected[:, 0],
        )
        """Shape and rate of each area's risk when it is in no cluster."""

    def prior_high(self, member: Floats) -> Floats:
        return member * self.risks.prior_high

    def log_bayes_factors(self) -> Floats:
        return log_bayes_factors(self.counts, self.orders, self.options.narrow, self.options.wide)

    def mean_risks(self) -> tuple[Floats, Floats]:
        outside = ratio(*self.outside)
        return self._risk_given_any(outside), outside

    def _risk_given_any(self, outside: Floats | float) -> Floats:
        inside = self.orders.spread(self.estimate.zone_p * self.risks.shape / self.risks.rate)
        excess = np.maximum(self.given_any[0], 1)
        return inside / excess + (1 - self.given_any[0] / excess) * outside

    def intervals(self, p_any: float, level: float) -> Floats:
        zone_p = p_any * self.estimate.zone_p
        return area_intervals(self.orders, self.risks, zone_p, self.outside, level)

    def places(self, p_any: float, least: float, directions: Sequence[str]) -> Iterator[Place]:
        zone_p = p_any * self.estimate.zone_p
        sides = {side: zone_p * getattr(self.risks.sides, side) for side in directions}
        return places(self.orders, sides, least)

    def describe(self, place: Place, level: float) -> dict[str, object]:
        risk = mixture_summary(self.risks.shape, self.risks.rate, place.weights, level)
        return {
            "cases": self.counts.cases[place.areas].sum(),
            "expected": self.counts.expected[place.areas].sum(),
            **dict(zip(("relative_risk", "risk_lower", "risk_upper"), risk, strict=True)),
        }

    def support(self, weights: Floats, direction: str) -> float:
        covers = self.orders.totals(weights) > weights.sum() * (0.5 + 1e-9)
        return (self.estimate.zone_p * getattr(self.risks.sides, direction))[covers].sum()

    def warnings(self, p_any: float) -> Iterator[str]:
        explained = p_any * self._risk_given_any(1.0) + (1 - p_any)
        yield from advice.about_totals(self.counts, self.options)
        yield from advice.about_dispersion(
            self.counts, self.options, explained, self.estimate.log_bf_any
        )
        if self.is_summed:
            yield "The Bayesian model is spatial here: each area's periods were added up."
