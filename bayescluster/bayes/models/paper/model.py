"""The paper's model behind the model interface."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from bayescluster.bayes.inference.normalisers import Normalisers
from bayescluster.bayes.inference.problem import Effort, Estimate
from bayescluster.bayes.inference.solver import Solver
from bayescluster.bayes.inference.thinning import may_thin
from bayescluster.bayes.models.model import Fitted, Place
from bayescluster.bayes.models.paper import advice
from bayescluster.bayes.models.paper.intervals import area_intervals, mixture_summary
from bayescluster.bayes.models.paper.places import places
from bayescluster.bayes.models.paper.risk import ZoneRisks, log_bayes_factors
from bayescluster.bayes.models.paper.zone_prior import checked_zone_prior, zone_probabilities
from bayescluster.bayes.options import PaperOptions
from bayescluster.compute.arrays import Floats, ratio
from bayescluster.region.counts import Counts
from bayescluster.zones.budget import Need
from bayescluster.zones.zones import Orders, require_room_for


class PaperModel:
    def __init__(self, counts: Counts, orders: Orders, options: PaperOptions) -> None:
        counts.require_known()
        counts.require_population()
        self.counts, self.orders = counts, orders
        self.zone_prior = checked_zone_prior(options.zone_prior, orders, counts)
        self.options = replace(options, zone_prior=self.zone_prior)

    def settings(self) -> dict[str, object]:
        name = self.zone_prior if isinstance(self.zone_prior, str) else "custom"
        return self.options.stored() | {"zone_prior": name}

    @staticmethod
    def need(method: str | None, n_orders: int) -> Need:
        return Need(150 if may_thin(n_orders, method) else 300, "zones in a Bayesian fit")

    def solver(self) -> Solver:
        require_room_for(self.orders, self.need(self.options.method, self.orders.n_orders))
        prior = zone_probabilities(self.zone_prior, self.orders, self.counts)
        return Solver(self.counts, self.orders, prior, self.options.max_clusters, self.options)

    def fit(self, counts: Counts, solver: Solver, effort: Effort) -> "PaperFit":
        parts = counts.by_area(), self.orders, self.options.narrow, self.options.wide
        risks, log_bf = ZoneRisks(*parts), log_bayes_factors(*parts)
        if doubt := advice.at_a_glance(parts[0], self.options, solver, log_bf, risks):
            effort.bar.say(doubt)
        estimate = solver.solve(log_bf, risks.sides, effort)
        return PaperFit(counts, self, risks, estimate)

    def reopen(
        self, counts: Counts, estimate: Estimate, stored: Mapping[str, object]
    ) -> "PaperFit":
        risks = ZoneRisks(counts.by_area(), self.orders, self.options.narrow, self.options.wide)
        return PaperFit(counts, self, risks, estimate)


class PaperFit(Fitted):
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

    def prior_high(self, normalisers: Normalisers, p_any: float) -> Floats:
        return p_any * normalisers.member * self.risks.prior_high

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
        return dict(zip(("relative_risk", "risk_lower", "risk_upper"), risk, strict=True))

    def support(self, weights: Floats, direction: str) -> float:
        covers = self.orders.totals(weights) > weights.sum() * (0.5 + 1e-9)
        return (self.estimate.zone_p * getattr(self.risks.sides, direction))[covers].sum()

    def misfit(self, p_any: float) -> str | None:
        """Noise may fit better than clusters do, or risks may vary too much beyond them."""
        explained = p_any * self._risk_given_any(1.0) + (1 - p_any)
        noise = np.ones(len(explained)), 10 + max(self.estimate.log_bf_any, 0)
        is_full = p_any * self.estimate.count_p[-1] > 0.5
        return advice.verdict(self.counts, self.options, [(explained, 8), noise], is_full)

    def warnings(self, p_any: float) -> Iterator[str]:
        most, chance = self.options.max_clusters, p_any * self.estimate.count_p[-1]
        if 0.1 < chance <= 0.5 and most < 100:
            yield (
                f"The posterior is piled up at max_clusters = {most} (probability {chance:.3f}), "
                f"so weaker clusters may be crowded out. Raise it (--max-clusters {2 * most + 1})."
            )
        if self.is_summed:
            yield (
                "The paper's model is spatial: each area's periods were added up. For clusters "
                "in space and time use the adaptive model (--model adaptive)."
            )
