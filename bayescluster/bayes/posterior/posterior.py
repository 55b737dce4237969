"""The result of a Bayesian fit."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayescluster import checks
from bayescluster.bayes.inference import pi0 as closed_form
from bayescluster.bayes.inference.draws import inference_data
from bayescluster.bayes.inference.normalisers import Normalisers
from bayescluster.bayes.inference.problem import Estimate
from bayescluster.bayes.models.catalogue import model_for
from bayescluster.bayes.models.dispersion import empirical_bayes
from bayescluster.bayes.models.model import AnyModel, Fitted
from bayescluster.bayes.options import fit_options
from bayescluster.bayes.posterior import advice
from bayescluster.bayes.posterior.places import false_discovery_rates, places_table
from bayescluster.compute.arrays import ratio
from bayescluster.errors import InputError
from bayescluster.presentable import Presentable
from bayescluster.region.counts import Counts, plain_fields
from bayescluster.region.region import Region, region_of
from bayescluster.views import Background, GivenAny, PosteriorView, Record
from bayescluster.zones.zones import Orders, Zones

PI0_GRID = (0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99, 0.999)


class Workings(NamedTuple):
    """What a posterior is made from. None of it depends on pi0."""

    counts: Counts
    """As they were given; `fitted` has them as they were analysed."""
    model: AnyModel
    normalisers: Normalisers
    fitted: Fitted


class Posterior(Presentable):
    """What the Bayesian model says about a region. Made by `fit` and `load`."""

    def __init__(self, workings: Workings, pi0: float | None = None) -> None:
        self.workings, (_, self._model, self._normalisers, self._fitted) = workings, workings
        self._counts, self._estimate = self._fitted.counts, self._fitted.estimate
        self._pi0 = self._model.options.pi0 if pi0 is None else pi0
        self._draws = self._estimate.draws if pi0 is None else None
        self._p_any = closed_form.p_any(self.log_bf_any, self._pi0)
        self._places: dict[tuple[float, float], pd.DataFrame] = {}
        raw = self._fitted.given_any
        self._excess = np.maximum(raw[0], 1)  # Monte Carlo error can carry a sum just past 1
        self._given_any = raw / self._excess

    @cached_property
    def areas(self) -> pd.DataFrame:
        """A row for each area; the columns are explained in docs/results.md."""
        counts, pi0 = self._counts, self._pi0
        p_member, p_high, p_low = self._p_any * self._given_any
        prior_high = self._fitted.prior_high(self._normalisers, 1 - pi0)
        mcse = closed_form.area_errors(self._estimate, self._given_any, pi0)
        # Beyond these bounds the odds are rounding or Monte Carlo error.
        against = np.maximum(1 - p_high, np.where(self._excess > 1, np.maximum(mcse, 1e-12), 1e-12))
        log_odds = np.log(np.maximum(p_high, 1e-300) / against)
        log_prior_odds = np.log(np.maximum(prior_high, 1e-300) / (1 - prior_high))
        lower, upper = self._fitted.intervals(self._p_any, 0.95)
        some, none = self._fitted.mean_risks()
        return counts.frame(
            p_member=p_member,
            p_high=p_high,
            p_low=p_low,
            prior_high=prior_high,
            log_bf_high=np.where(prior_high > 0, log_odds - log_prior_odds, 0),
            relative_risk=self._p_any * some + (1 - self._p_any) * none,
            risk_lower=lower,
            risk_upper=upper,
            eb_risk=empirical_bayes(counts),
            fdr_high=false_discovery_rates(p_high),
            mcse=mcse,
        )

    @property
    def n_clusters(self) -> pd.DataFrame:
        """The `prior` and `posterior` of the number of clusters, with the normalisers `q`."""
        pi0, q = self._pi0, np.exp(self._normalisers.log_q)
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
    def cells(self) -> pd.DataFrame:
        """`p_high` and `p_low` for each area and period, after a fit in space and time."""
        if (cells := self._fitted.cells()) is None:
            raise AttributeError('Only a fit of areas by periods (model="adaptive") has cells.')
        high, low = np.minimum(self._p_any * cells, 1).reshape(2, -1)
        return pd.DataFrame({"p_high": high, "p_low": low}, index=self._counts.cells)

    @property
    def background(self) -> pd.DataFrame:
        """The adaptive model's `level` and `dispersion`: the `mean`, and a 95% interval."""
        if not (learned := self._fitted.learned(self._p_any)):
            raise AttributeError('Only the adaptive model (model="adaptive") learns a background.')
        rows = [value[:3] for value in learned.values()]
        return pd.DataFrame(rows, index=list(learned), columns=["mean", "lower", "upper"])

    @property
    def p_value(self) -> float | None:
        """For the evidence of any cluster, if the fit had `replicates`."""
        return self._fitted.p_value()

    @property
    def model_fits(self) -> bool:
        """False if the data contradict the model's background, or fill its places for clusters."""
        return self._misfit is None

    @cached_property
    def _misfit(self) -> str | None:
        return self._fitted.misfit(self._p_any)

    @property
    def converged(self) -> bool:
        return not self._estimate.diagnostics["problems"]

    @property
    def diagnostics(self) -> dict[str, Any]:
        """R-hat, effective size, round trips and acceptance, as far as the method has them."""
        errors = closed_form.area_errors(self._estimate, self._given_any, self._pi0)
        found = {name: v for name, v in self._estimate.diagnostics.items() if name != "problems"}
        return {"max_mcse": float(errors.max()), **found}

    @cached_property
    def warnings(self) -> list[str]:
        return [
            *filter(None, [self._misfit]),
            *advice.about_run(self._estimate, self._model.options.method),
            *self._fitted.warnings(self._p_any),
            *self._model.orders.warnings,
            *self._counts.warnings,
        ]

    @property
    def settings(self) -> dict[str, Any]:
        return {
            **self._model.settings(),
            "pi0": self._pi0,
            **self._model.orders.settings(),
            **self._counts.provenance(),
        }

    @property
    def region(self) -> Region:
        return region_of(self.workings.counts)

    @property
    def zones(self) -> pd.DataFrame:
        """A row for each zone, with its `log_bf` and its posterior `probability`."""
        is_zone = self._model.orders.is_zone
        return Zones(self._model.orders, self._counts.ids).table.assign(
            log_bf=self._fitted.log_bayes_factors()[is_zone],
            probability=self._p_any * self._estimate.zone_p[is_zone],
        )

    def clusters(self, *, min_probability: float = 0.2, level: float = 0.95) -> pd.DataFrame:
        """The distinct high and low places, most probable first, with credible intervals."""
        least, level = (
            checks.fraction("min_probability", min_probability),
            checks.fraction("level", level),
        )
        if (least, level) not in self._places:
            self._places[least, level] = places_table(self._fitted, self._p_any, least, level)
        return self._places[least, level].copy()

    def risk_intervals(self, *, level: float = 0.95) -> pd.DataFrame:
        """Equal-tailed credible intervals for each area's relative risk."""
        lower, upper = self._fitted.intervals(self._p_any, checks.fraction("level", level))
        return pd.DataFrame({"risk_lower": lower, "risk_upper": upper}, index=self._counts.ids)

    def select(self, *, fdr: float = 0.05, direction: str = "high") -> pd.DataFrame:
        """The longest list of areas in which the expected share of false flags is at most `fdr`."""
        column = "p_" + checks.choice("direction", direction, ["high", "low"])
        areas = self.areas.assign(fdr=false_discovery_rates(self.areas[column].to_numpy()))
        chosen = areas[areas["fdr"] <= checks.fraction("fdr", fdr)]
        return chosen.sort_values(column, ascending=False, kind="stable")

    def with_pi0(self, pi0: float) -> "Posterior":
        """The whole posterior under another pi0, without refitting."""
        return Posterior(self.workings, checks.fraction("pi0", pi0))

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

    def to_arviz(self, *, areas: Iterable[object] | None = None) -> Any:
        """Thinned draws of `n_clusters`, of any `level` and `dispersion`, and of `member`: whether
        each of `areas` (the 50 likeliest) lies in a cluster's zone.
        """
        if self._draws is None:
            raise InputError("There are no draws after the method 'exact', or after with_pi0.")
        chosen = np.sort(np.argsort(-self._given_any[0], kind="stable")[:50])
        if areas is not None:
            chosen = self._counts.locate(checks.several(areas), "areas")
        others = {name: value.draws for name, value in self._fitted.learned(self._p_any).items()}
        ids = self._counts.ids[chosen].tolist()
        return inference_data(self._model.orders, self._draws, chosen, ids, others)

    def summary(self) -> dict[str, Any]:
        """The content of `summary.json`."""
        table, learned = self.n_clusters, self._fitted.learned(self._p_any)
        return {
            "model": self._model.options.model,
            "model_fits": self.model_fits,
            "p_any": self._p_any,
            **({} if self.p_value is None else {"p_value": self.p_value}),
            **{name: value.mean for name, value in learned.items()},
            **{f"{name}_interval": list(value[1:3]) for name, value in learned.items()},
            "n_zones": self._model.orders.n_zones,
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
            "seed": self._model.options.seed,
        }

    def view(self) -> PosteriorView:
        means = [value.mean for value in self._fitted.learned(self._p_any).values()]
        is_fixed = self.settings.get("dispersion") is not None
        return PosteriorView(
            misfit=self._misfit,
            background=Background._make([*means, is_fixed]) if means else None,
            p_value=self.p_value,
            cells=(lambda: self.cells) if self._counts.is_space_time else None,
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
                [*self._given_any, *self._fitted.mean_risks(), self._estimate.count_p]
            ),
        )

    def _stored(self) -> Record:
        return {
            "counts": self.workings.counts.stored(),
            "orders": self._model.orders.stored(),
            "settings": self._model.options.stored() | {"pi0": self._pi0},
            "normalisers": plain_fields(self._normalisers),
            "estimate": plain_fields(self._estimate) | {"draws": self._draws},
            "fitted": self._fitted.stored(),
        }

    @classmethod
    def restore(cls, content: Record) -> "Posterior":
        counts = Counts.restore(content["counts"])
        orders = Orders.restore(content["orders"], counts.keys)
        model = model_for(counts, orders, fit_options(**content["settings"]))
        fitted = model.reopen(counts, Estimate(**content["estimate"]), content.get("fitted", {}))
        return cls(Workings(counts, model, Normalisers(**content["normalisers"]), fitted))
