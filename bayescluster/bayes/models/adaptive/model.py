"""The adaptive model behind the model interface."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayescluster import limits
from bayescluster.baseline import margins
from bayescluster.bayes.inference.problem import Effort, Estimate
from bayescluster.bayes.inference.thinning import may_thin
from bayescluster.bayes.inference.uncapped import UncappedSolver
from bayescluster.bayes.models.adaptive import evidence
from bayescluster.bayes.models.adaptive.effects import Effects
from bayescluster.bayes.models.adaptive.factors import FILL, shapes_of
from bayescluster.bayes.models.adaptive.fitted import AdaptiveFit
from bayescluster.bayes.models.adaptive.history import from_history
from bayescluster.bayes.models.adaptive.integration import integrate, need_to_integrate
from bayescluster.bayes.models.adaptive.lattice import Lattice
from bayescluster.bayes.models.adaptive.likelihood import Cells, cells_of
from bayescluster.bayes.models.adaptive.summaries import Summaries, summarise
from bayescluster.bayes.models.adaptive.survey import Space, Survey
from bayescluster.bayes.models.adaptive.windows import checked_lengths, windows_of
from bayescluster.bayes.options import AdaptiveOptions
from bayescluster.compute.arrays import Floats
from bayescluster.errors import InputError
from bayescluster.region.counts import Counts
from bayescluster.zones.budget import Need
from bayescluster.zones.zones import Orders, require_room_for

_COSTLY = 200_000
"""Zones x windows, above which the sums over backgrounds and risks take wider steps."""


class AdaptiveModel:
    def __init__(self, counts: Counts, orders: Orders, options: AdaptiveOptions) -> None:
        if not options.adjust:
            counts.require_population()
        self.counts, self.orders = counts, orders
        self.shortest, self.longest = checked_lengths(counts, options)
        self.options = options
        if counts.is_space_time:
            self.options = replace(options, min_periods=self.shortest, max_periods=self.longest)
        periods = counts.cases.shape[1]
        lengths = (self.shortest, self.longest) if counts.is_space_time else (1, 1)
        self.start = periods - lengths[1] if options.prospective else 0
        """The first period that a cluster may hold."""
        windows = windows_of(periods, *lengths, options.prospective)
        self.shapes = shapes_of(orders, windows, 1.0 if counts.is_series else FILL)
        self.is_costly = len(orders) * len(windows.weight) > _COSTLY

    def settings(self) -> dict[str, object]:
        return self.options.stored()

    def zone_prior(self) -> Floats:
        """In proportion to 1 / size. In a time series, zones are the windows."""
        sizes = self.orders.sizes()
        weights = self.orders.is_zone / sizes
        if self.counts.is_series:
            weights *= (self.shortest <= sizes) & (sizes <= self.longest)
            weights *= not self.options.prospective or self.orders.members == len(self.counts) - 1
        if not weights.any():
            raise InputError(
                f"No zone has {self.shortest} to {self.longest} periods"
                f"{' and ends in the last' * self.options.prospective}. Allow longer zones "
                f"(--max-periods {self.longest})."
            )
        return weights / weights.sum()

    @staticmethod
    def need(method: str | None, n_orders: int) -> Need:
        if may_thin(n_orders, method):  # the zones to sample are not yet known
            return Need(400, "zones in a Bayesian fit")
        return need_to_integrate(method)

    def solver(self) -> UncappedSolver:
        orders, windows = self.orders, len(self.shapes.windows.weight)
        require_room_for(orders, self.need(self.options.method, orders.n_orders))
        room = limits.LIMITS["cylinders in an adaptive fit"]
        longest = self.shortest - 1 + room // (len(orders) * self.counts.cases.shape[1])
        remedy = f"Use shorter windows (--max-periods {longest})."
        if longest < self.shortest:
            remedy = (
                f"Use smaller zones (--max-areas {max(1, room // windows // orders.n_orders)})."
            )
        limits.enforce("cylinders in an adaptive fit", len(orders) * windows, remedy)
        return UncappedSolver(self.counts, orders, self.zone_prior(), self.options)

    def survey(self, cells: Cells, solver: UncappedSolver, step: float, workers: int) -> Survey:
        searched = cells.part(np.s_[:, self.start :])
        longest = self.longest if self.counts.is_space_time else 1
        effects = Effects(searched, self.orders, longest, self.options.direction)
        space = Space(self.shapes, solver.zones, solver.prior)
        return Survey(
            searched, space, effects, Lattice(cells, self.options.dispersion, step), workers
        )

    def adjusted(self, counts: Counts) -> Counts:
        adjust = self.options.adjust
        if not adjust or not self.options.prospective:
            return margins.adjusted(counts, adjust)
        recent = min(self.longest, self.orders.sizes().max()) if counts.is_series else self.longest
        return from_history(counts, adjust, self.orders, recent)

    def fit(self, counts: Counts, solver: UncappedSolver, effort: Effort) -> AdaptiveFit:
        analysed = self.adjusted(counts)
        cells = cells_of(analysed)
        effort.bar.stage("Learning the background", 1)
        is_rough = self.is_costly or effort.target_mcse >= 0.01
        survey = self.survey(cells, solver, 1.6 if is_rough else 1.25, effort.workers)
        if self.is_costly:
            survey.ease()
        integral = integrate(survey, solver, effort)
        estimate, summaries = summarise(integral, self.orders, self.is_costly, effort)
        misfit = evidence.about_fixed_dispersion(cells, self.options.dispersion, integral)
        fitted = AdaptiveFit(analysed, self.options, estimate, replace(summaries, misfit=misfit))
        if self.options.replicates:

            def statistic(drawn: Cells) -> float:
                if self.options.adjust and drawn is not cells and drawn.high.any():
                    again = self.adjusted(replace(counts, cases=drawn.middle, strata=None))
                    drawn = drawn._replace(expected=again.expected)
                return self.survey(drawn, solver, 2.5, 1).rough_log_bf()

            at, count = fitted.background(), self.options.replicates
            p_value = evidence.p_value(cells, at, statistic, count, effort)
            fitted.summaries = replace(fitted.summaries, p_value=p_value)
        return fitted

    def reopen(self, counts: Counts, estimate: Estimate, stored: Mapping[str, Any]) -> AdaptiveFit:
        if stored["expected"] is not None:
            counts = replace(counts, expected=stored["expected"], basis="given")
        return AdaptiveFit(counts, self.options, estimate, Summaries.restore(stored["summaries"]))
