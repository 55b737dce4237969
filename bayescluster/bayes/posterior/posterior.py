"""The result of a Bayesian fit."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayescluster import checks
from bayescluster.bayes.inference import pi0 as closed_form
from bayescluster.bayes.inference.draws import inference_data
from bayescluster.bayes.inference.normalisers import Normalisers
from bayescluster.bayes.model import Estimate
from bayescluster.bayes.models.paper.dispersion import empirical_bayes
from bayescluster.bayes.models.paper.intervals import area_intervals
from bayescluster.bayes.models.paper.risk import ZoneRisks, log_bayes_factors
from bayescluster.bayes.posterior import advice
from bayescluster.bayes.posterior.places import false_discovery_rates, places_table
from bayescluster.bayes.settings import Settings
from bayescluster.compute.arrays import Floats, ratio
from bayescluster.errors import InputError
from bayescluster.presentable import Presentable
from bayescluster.region.counts import Counts, plain_fields
from bayescluster.region.region import Region, region_of
from bayescluster.views import GivenAny, PosteriorView
from bayescluster.zones.zones import Orders, Zones

PI0_GRID = (0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99, 0.999)


class Posterior(Presentable):
    """What the Bayesian model says about a region. Made by `fit` and `load`."""

    def __init__(
        self,
        counts: Counts,
        orders: Orders,
        settings: Settings,
        normalisers: Normalisers,
        estimate: Estimate,
        *,
        risks: ZoneRisks | None = None,
    ) -> None:
        self._original, self._counts, self._orders = counts, counts.by_area(), orders
        self._settings, self._normalisers, self._estimate = settings, normalisers, estimate
        self._risks = risks or ZoneRisks(self._counts, orders, settings.narrow, settings.wide)
        self._p_any = closed_form.p_any(estimate.log_bf_any, settings.pi0)
        self._places: dict[tuple[float, float], pd.DataFrame] = {}
        raw = self._risks.by_area(estimate.zone_p)
        self._excess = np.maximum(raw[0], 1)  # Monte Carlo error can carry a sum just past 1
        self._given_any = raw / self._excess

    @cached_property
    def areas(self) -> pd.DataFrame:
        """A row for each area; the columns are explained in docs/results.md."""
        counts, pi0 = self._counts, self._settings.pi0
        p_member, p_high, p_low = self._p_any * self._given_any
        prior_high = (1 - pi0) * self._normalisers.member * self._risks.prior_high
        mcse = closed_form.area_errors(self._estimate, self._given_any, pi0)
        # Beyond these bounds the odds are rounding or Monte Carlo error.
        against = np.maximum(1 - p_high, np.where(self._excess > 1, np.maximum(mcse, 1e-12), 1e-12))
        log_odds = np.log(np.maximum(p_high, 1e-300) / against)
        log_prior_odds = np.log(np.maximum(prior_high, 1e-300) / (1 - prior_high))
        lower, upper = self._intervals(0.95)
        return counts.frame(
            p_member=p_member,
            p_high=p_high,
            p_low=p_low,
            prior_high=prior_high,
            log_bf_high=np.where(prior_high > 0, log_odds - log_prior_odds, 0),
            relative_risk=self._mixed_risk(),
            risk_lower=lower,
            risk_upper=upper,
            eb_risk=empirical_bayes(counts.cases[:, 0], counts.expected[:, 0]),
            fdr_high=false_discovery_rates(p_high),
            mcse=mcse,
        )

    @property
    def n_clusters(self) -> pd.DataFrame:
        """The `prior` and `posterior` of the number of clusters, with the normalisers `q`."""
        pi0, q = self._settings.pi0, np.exp(self._normalisers.log_q)
        columns = {
            "prior": np.append(pi0, (1 - pi0) * self._normalisers.count_p[1:]),
            "posterior": closed_form.with_none(self._estimate.count_p, self.log_bf_any, pi0),
            "q": q,
            "q_se": q * self._normalisers.relative_error,
        }
        return pd.DataFrame(columns).rename_axis("n_clusters")

    @property
    def log_bf_any(self) -> float:
        """The log Bayes factor of at least one cluster against none. It does not depend on pi0."""
        return self._estimate.log_bf_any

    @property
    def log_bf_any_se(self) -> float:
        return self._estimate.log_bf_any_se

    @property
    def converged(self) -> bool:
        return not self._estimate.diagnostics["problems"]

    @property
    def diagnostics(self) -> dict[str, Any]:
        """R-hat, effective size, round trips and acceptance, as far as the method has them."""
        errors = closed_form.area_errors(self._estimate, self._given_any, self._settings.pi0)
        found = {name: v for name, v in self._estimate.diagnostics.items() if name != "problems"}
        return {"max_mcse": float(errors.max()), **found}

    @cached_property
    def warnings(self) -> list[str]:
        counts, settings, table = self._counts, self._settings, self.n_clusters
        summed = ["The Bayesian model is spatial here: each area's periods were added up."]
        return [
            *advice.about_run(self._estimate, settings),
            *advice.about_count(table["prior"].to_numpy(), table["posterior"].to_numpy()),
            *advice.about_totals(counts, settings),
            *advice.about_dispersion(
                counts, settings, self._mixed_risk(np.ones(len(counts))), self.log_bf_any
            ),
            *(summed if self._original.is_space_time else []),
            *self._orders.warnings,
            *counts.warnings,
        ]

    @property
    def settings(self) -> dict[str, Any]:
        return {**self._settings.summary(), **self._orders.settings(), **self._counts.provenance()}

    @property
    def region(self) -> Region:
        return region_of(self._original)

    @property
    def zones(self) -> pd.DataFrame:
        """A row for each zone, with its `log_bf` and its posterior `probability`."""
        priors = self._settings.narrow, self._settings.wide
        return Zones(self._orders, self._counts.ids).table.assign(
            log_bf=log_bayes_factors(self._counts, self._orders, *priors),
            probability=self._zone_p(),
        )

    def clusters(self, *, min_probability: float = 0.2, level: float = 0.95) -> pd.DataFrame:
        """The distinct high and low places, most probable first, with credible intervals."""
        least, level = (
            checks.fraction("min_probability", min_probability),
            checks.fraction("level", level),
        )
        if (least, level) not in self._places:
            parts = self._counts, self._orders, self._risks, self._zone_p()
            self._places[least, level] = places_table(*parts, least, level)
        return self._places[least, level].copy()

    def risk_intervals(self, *, level: float = 0.95) -> pd.DataFrame:
        """Equal-tailed credible intervals for each area's relative risk."""
        lower, upper = self._intervals(checks.fraction("level", level))
        return pd.DataFrame({"risk_lower": lower, "risk_upper": upper}, index=self._counts.ids)

    def select(self, *, fdr: float = 0.05, direction: str = "high") -> pd.DataFrame:
        """The longest list of areas in which the expected share of false flags is at most `fdr`."""
        column = "p_" + checks.choice("direction", direction, ["high", "low"])
        areas = self.areas.assign(fdr=false_discovery_rates(self.areas[column].to_numpy()))
        chosen = areas[areas["fdr"] <= checks.fraction("fdr", fdr)]
        return chosen.sort_values(column, ascending=False, kind="stable")

    def with_pi0(self, pi0: float) -> "Posterior":
        """The whole posterior under another pi0, without refitting."""
        settings, estimate = replace(self._settings, pi0=pi0), replace(self._estimate, draws=None)
        parts = self._original, self._orders, settings, self._normalisers, estimate
        return Posterior(*parts, risks=self._risks)

    def sensitivity(
        self, *, pi0: Iterable[float] | float = PI0_GRID, by_area: bool = False
    ) -> pd.DataFrame:
        """For each pi0, the number of clusters; or with `by_area`, each area's probabilities."""
        values = [checks.fraction("pi0", value) for value in checks.several(pi0)]
        if not values:
            raise InputError("pi0 is empty. Give some values between 0 and 1.")
        if by_area:
            chances = [closed_form.p_any(self.log_bf_any, value) for value in values]
            index = pd.MultiIndex.from_product([values, self._counts.ids], names=["pi0", "id"])
            table = np.concatenate([chance * self._given_any.T for chance in chances])
            return pd.DataFrame(table, index, ["p_member", "p_high", "p_low"]).reset_index()
        rows = np.array(
            [closed_form.with_none(self._estimate.count_p, self.log_bf_any, v) for v in values]
        )
        head = {
            "pi0": values,
            "p_no_cluster": rows[:, 0],
            "mean_clusters": rows @ np.arange(rows.shape[1]),
        }
        return pd.DataFrame(head | {f"p_{j}": rows[:, j] for j in range(1, rows.shape[1])})

    def tipping_points(self, *, threshold: float = 0.5) -> pd.DataFrame:
        """The pi0 above which each finding's probability falls below `threshold`.

        The findings are "any cluster" and each place in `clusters()`. 0 means that the finding
        is below the threshold whatever pi0 is.
        """
        threshold, places = checks.fraction("threshold", threshold), self.clusters()
        names = [f"{row.direction} at {row.centre}" for row in places.itertuples()]
        chances = np.array([self._p_any, *places["probability"]])
        tipping = closed_form.tipping(ratio(chances, self._p_any, 1), self.log_bf_any, threshold)
        index = pd.Index(["any cluster", *names], name="finding")
        return pd.DataFrame({"probability": chances, "tipping_pi0": tipping}, index=index)

    def to_arviz(self, *, areas: Iterable[Any] | None = None) -> Any:
        """Thinned draws of `n_clusters`, and of `member` for `areas` (the 50 likeliest)."""
        draws = self._estimate.draws
        if draws is None:
            raise InputError("There are no draws after the method 'exact', or after with_pi0.")
        chosen = np.sort(np.argsort(-self._given_any[0], kind="stable")[:50])
        if areas is not None:
            chosen = self._counts.locate(checks.several(areas), "areas")
        return inference_data(self._orders, draws, chosen, self._counts.ids[chosen].tolist())

    def summary(self) -> dict[str, Any]:
        """The content of `summary.json`."""
        table = self.n_clusters
        return {
            "n_zones": len(self._orders),
            "q": table["q"].tolist(),
            "q_se": table["q_se"].tolist(),
            "prior_n_clusters": table["prior"].tolist(),
            "posterior_n_clusters": table["posterior"].tolist(),
            "log_bf_any": self.log_bf_any,
            "log_bf_any_se": self.log_bf_any_se,
            "converged": self.converged,
            "warnings": self.warnings,
            "diagnostics": self.diagnostics,
            "settings": self.settings,
            "seed": self._settings.seed,
        }

    def view(self) -> PosteriorView:
        return PosteriorView(
            counts=self._counts,
            settings=self.settings,
            warnings=self.warnings,
            clusters=self.clusters(),
            areas=lambda: self.areas,
            summary=self.summary,
            stored=self._stored,
            n_clusters=self.n_clusters,
            p_any=self._p_any,
            log_bf_any=self.log_bf_any,
            converged=self.converged,
            given_any=lambda: GivenAny._make(
                [*self._given_any, *self._risk_ends(), self._estimate.count_p]
            ),
        )

    def _zone_p(self) -> Floats:
        return self._p_any * self._estimate.zone_p

    def _outside(self) -> tuple[Floats, Floats]:
        """Shape and rate of each area's risk when it is in no cluster."""
        narrow = self._settings.narrow
        return narrow.shape + self._counts.cases[:, 0], narrow.rate + self._counts.expected[:, 0]

    def _risk_ends(self, outside: Floats | None = None) -> tuple[Floats, Floats]:
        """Each area's mean risk given some cluster, and given none."""
        outside = ratio(*self._outside()) if outside is None else outside
        inside = self._orders.spread(self._estimate.zone_p * self._risks.shape / self._risks.rate)
        return inside / self._excess + (1 - self._given_any[0]) * outside, outside

    def _mixed_risk(self, outside: Floats | None = None) -> Floats:
        some, none = self._risk_ends(outside)
        return self._p_any * some + (1 - self._p_any) * none

    def _intervals(self, level: float) -> Floats:
        return area_intervals(self._orders, self._risks, self._zone_p(), self._outside(), level)

    def _stored(self) -> dict[str, Any]:
        return {
            "counts": self._original.stored(),
            "orders": self._orders.stored(),
            "settings": self._settings.stored(),
            "normalisers": plain_fields(self._normalisers),
            "estimate": plain_fields(self._estimate),
        }

    @classmethod
    def restore(cls, content: dict[str, Any]) -> "Posterior":
        return cls(
            Counts.restore(content["counts"]),
            Orders.restore(content["orders"], content["counts"]["keys"]),
            Settings(**content["settings"]),
            Normalisers(**content["normalisers"]),
            Estimate(**content["estimate"]),
        )
