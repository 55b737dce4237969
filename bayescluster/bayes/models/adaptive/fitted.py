"""What the adaptive model says, under any pi0."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from bayescluster.bayes.inference import pi0
from bayescluster.bayes.inference.normalisers import Normalisers
from bayescluster.bayes.inference.problem import Estimate
from bayescluster.bayes.models.adaptive.effects import SIGNS
from bayescluster.bayes.models.adaptive.factors import FILL
from bayescluster.bayes.models.adaptive.likelihood import Background
from bayescluster.bayes.models.adaptive.places import holdings, places, risk_summary
from bayescluster.bayes.models.adaptive.summaries import Summaries
from bayescluster.bayes.models.model import Fitted, Learned, Place
from bayescluster.bayes.options import AdaptiveOptions
from bayescluster.compute.arrays import Floats
from bayescluster.region.counts import Counts
from bayescluster.zones.build import sizes_of


class AdaptiveFit(Fitted):
    def __init__(
        self,
        counts: Counts,
        options: AdaptiveOptions,
        estimate: Estimate,
        summaries: Summaries,
    ) -> None:
        self.counts, self.options = counts, options
        self.estimate, self.summaries = estimate, summaries
        self.given_any = np.vstack([summaries.areas.sum(axis=0), summaries.areas])
        self.start = counts.cases.shape[1] - summaries.cells.shape[2]

    def prior_high(self, normalisers: Normalisers, p_any: float) -> Floats:
        assert normalisers.first is not None
        fill, signs = 1 if self.counts.is_series else (1 + FILL) / 2, SIGNS[self.options.direction]
        affected = fill * normalisers.member + (1 - fill) * normalisers.first
        return p_any * affected * signs.count(1) / len(signs)

    def log_bayes_factors(self) -> Floats:
        return self.summaries.log_bf

    def _components(self) -> list[Floats]:
        """Given some cluster and given none, with each area's probabilities summing to 1."""
        parts = self.summaries.moments, self.summaries.moments_without
        return [moments / moments[..., :1].sum(axis=1, keepdims=True) for moments in parts]

    def mean_risks(self) -> tuple[Floats, Floats]:
        some, none = (moments[..., 1].sum(axis=1) for moments in self._components())
        return some, none

    def intervals(self, p_any: float, level: float) -> Floats:
        """Each component is taken as the gamma with its two moments."""
        some, none = self._components()
        moments = np.concatenate([p_any * some, (1 - p_any) * none], axis=1)
        area, band = np.nonzero(moments[..., 0] > (1 - level) * 1e-4)
        weight, first, second = moments[area, band].T
        mean = first / weight
        shape = mean**2 / np.maximum(second / weight - mean**2, 1e-10 * mean**2)
        starts, limits = np.flatnonzero(np.diff(area, prepend=-1)), []
        for tail in ((1 - level) / 2, (1 + level) / 2):
            own = np.log(np.maximum(special.gammaincinv(shape, tail) * mean / shape, 1e-30))
            low, high = np.minimum.reduceat(own, starts), np.maximum.reduceat(own, starts)
            for _ in range(20):
                middle = (low + high) / 2
                under = special.gammainc(shape, np.exp(middle)[area] * shape / mean)
                is_low = np.add.reduceat(weight * (under - tail), starts) < 0
                low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
            limits.append(np.exp((low + high) / 2))
        return np.array(limits)

    def places(self, p_any: float, least: float, directions: Sequence[str]) -> Iterator[Place]:
        chances = p_any * self.summaries.areas / np.maximum(self.given_any[0], 1)
        sizes, sample = sizes_of(self.counts).sum(axis=1), self.summaries.sample
        for place in places(sample, chances, sizes + 1e-9 * sizes.mean(), least, directions):
            yield place._replace(periods=self._likeliest_window(place.weights > 0))

    def _likeliest_window(self, own: np.ndarray) -> slice:
        """The first and the last period are each the median of their posterior."""
        sample = self.summaries.sample
        ends = np.quantile([sample.first[own], sample.stop[own]], 0.5, axis=1, method="lower")
        return slice(*(self.start + ends).tolist())

    def describe(self, place: Place, level: float) -> dict[str, object]:
        sample, own, counts = self.summaries.sample, place.weights > 0, self.counts
        logs, widths = sample.log_risk[own], sample.width[own]
        risk = risk_summary(logs + np.log(sample.level[own]), widths, level)
        row: dict[str, object] = dict(
            zip(("relative_risk", "risk_lower", "risk_upper"), risk, strict=True)
        )
        row["times_background"] = float(np.exp(logs).mean())
        if counts.periods is not None and (counts.is_space_time or counts.is_series):
            first, last = self.start + sample.first[own], self.start + sample.stop[own] - 1
            if counts.is_series:
                first = sample.areas[sample.offsets[:-1][own]]
                last = first + sample.size[own] - 1
            for name, values in (("start", first), ("end", last)):
                ends = np.quantile(values, [(1 - level) / 2, (1 + level) / 2], method="nearest")
                row[f"{name}_lower"], row[f"{name}_upper"] = (
                    counts.periods.labels[e] for e in ends
                )
        return row

    def support(self, weights: Floats, direction: str) -> float:
        sample = self.summaries.sample
        covers = holdings(sample, len(weights)) @ weights > weights.sum() * (0.5 + 1e-9)
        return (
            self.summaries.unit * (covers & ((sample.log_risk > 0) == (direction == "high"))).sum()
        )

    def cells(self) -> Floats | None:
        if not self.counts.is_space_time:
            return None
        cells = self.summaries.cells / np.maximum(self.given_any[0], 1)[:, None]
        return np.pad(cells, ((0, 0), (0, 0), (self.start, 0)))

    def background(self) -> Background:
        """The posterior means under the fit's own pi0."""
        learned = self.learned(pi0.p_any(self.estimate.log_bf_any, self.options.pi0))
        return Background(learned["level"].mean, learned["dispersion"].mean)

    def learned(self, p_any: float) -> dict[str, Learned]:
        *values, some, none = self.summaries.backgrounds.T
        weights, draws = p_any * some + (1 - p_any) * none, self.summaries.draws
        return {
            name: Learned(*_summary(column, weights), None if draws is None else draws[..., at])
            for at, (name, column) in enumerate(zip(Background._fields, values, strict=True))
        }

    def p_value(self) -> float | None:
        return self.summaries.p_value

    def misfit(self, p_any: float) -> str | None:
        return self.summaries.misfit

    def warnings(self, p_any: float) -> Iterator[str]:
        if self.summaries.coarseness > 1.5:
            yield (
                "The counts are so large, and so even, that the sum over a cluster's risk could "
                "not be made fine enough: a cluster's outline and risk may be off. Allow for a "
                "little scatter (--dispersion 0.02)."
            )

    def stored(self) -> dict[str, object]:
        expected = self.counts.expected if self.options.adjust else None
        return {"summaries": self.summaries.stored(), "expected": expected}


def _summary(values: Floats, weights: Floats) -> tuple[float, float, float]:
    """The mean and 95% interval of a quantity that is known on a lattice."""
    if np.ptp(values) == 0:
        return float(values[0]), float(values[0]), float(values[0])
    mean = float(weights @ values)
    # A gamma with the same two moments smooths the lattice's steps.
    shape = mean**2 / max(float(weights @ (values - mean) ** 2), 1e-12 * mean**2)
    lower, upper = special.gammaincinv(shape, [0.025, 0.975]) * mean / shape
    return mean, float(lower), float(upper)
