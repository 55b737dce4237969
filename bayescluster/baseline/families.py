"""The baseline families: how each is fitted, and how data are drawn from a fit."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayescluster.baseline.laplace import all_group_terms
from bayescluster.baseline.newton import Derivatives, Optimum, maximise
from bayescluster.baseline.ranges import within
from bayescluster.compute.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted baseline. What a family lacks keeps the value at which it is the Poisson."""

    optimum: Optimum
    mean: Floats
    """From the linear predictor alone: before zero inflation or random intercepts."""
    scale: float = 1.0
    size: float = np.inf
    """The negative binomial's theta."""
    zero_odds: Floats | float = 0.0
    variance: float = 0.0

    @property
    def fitted(self) -> Floats:
        return self.mean * np.exp(self.variance / 2) / (1 + self.zero_odds)


@dataclass(frozen=True, eq=False)
class Glm:
    """A baseline before it sees the cases. The designs have orthogonal columns of mean square 1."""

    family: str
    basis: Floats
    offset: Floats
    trials: Floats | None = None
    zero_basis: Floats | None = None
    groups: Ints | None = None
    fixed_size: float | None = None
    ranges: Floats | None = None
    """For the plain Poisson family: the lowest and the highest count of each row."""

    def fit(self, cases: Floats) -> Fit:
        start = self.basis.T @ self._flat_predictor(cases) / len(cases)
        if self.trials is not None:
            best = maximise(lambda beta: self._binomial(beta, cases), start)
            return Fit(best, self.trials * special.expit(self._predictor(best.point)))
        best = maximise(lambda beta: self._poisson(beta, cases), start)
        fit = Fit(best, np.exp(self._predictor(best.point)))
        if self.family == "quasipoisson":
            return replace(fit, scale=self.dispersion(cases, fit.mean, fit.mean))
        if self.family == "negbin":
            return self._fit_negbin(cases, fit)
        if self.zero_basis is not None:
            start = np.append(best.point, -self.zero_basis.mean(axis=0))
            best = maximise(lambda point: self._zip(point, cases), start)
            odds = np.exp(np.clip(self.zero_basis @ best.point[self.basis.shape[1] :], -60, 60))
            return Fit(best, np.exp(self._predictor(best.point)), zero_odds=odds)
        if self.groups is not None:
            best = maximise(lambda point: self._mixed(point, cases), np.append(best.point, 0.05), 0)
            return Fit(best, np.exp(self._predictor(best.point)), variance=float(best.point[-1]))
        return fit

    def simulate(self, fit: Fit, rng: np.random.Generator) -> Floats:
        mean = fit.mean
        if self.trials is not None:
            return rng.binomial(
                self.trials.astype(np.int64), np.minimum(mean / self.trials, 1)
            ).astype(float)
        if fit.scale > 1:
            mean = rng.gamma(mean / (fit.scale - 1), fit.scale - 1)
        if np.isfinite(fit.size):
            mean = rng.gamma(fit.size, mean / fit.size)
        if self.zero_basis is not None:
            mean = mean * (rng.random(len(mean)) < 1 / (1 + fit.zero_odds))
        if self.groups is not None:
            mean = (
                mean
                * np.exp(rng.normal(0, np.sqrt(fit.variance), self.groups.max() + 1))[self.groups]
            )
        return rng.poisson(np.minimum(mean, 1e15)).astype(float)

    def dispersion(self, cases: Floats, mean: Floats, variance: Floats) -> float:
        """Pearson's chi-square for each residual degree of freedom."""
        squares = (cases - mean) ** 2 / np.maximum(variance, 1e-300)
        return float(squares.sum() / max(1, len(cases) - self.basis.shape[1]))

    def _flat_predictor(self, cases: Floats) -> Floats:
        if self.trials is not None:
            level = (
                special.logit((cases.sum() + 0.1) / (self.trials.sum() + 0.2)) - self.offset.mean()
            )
        else:
            level = np.log(max(cases.sum(), 0.1) / self._exposure)
        return np.full(len(cases), level)

    @cached_property
    def _exposure(self) -> float:
        return float(np.exp(self.offset).sum())

    def _predictor(self, point: Floats) -> Floats:
        return self.offset + self.basis @ point[: self.basis.shape[1]]

    def _by_coefficients(self, value: float, slope: Floats, curve: Floats) -> Derivatives:
        return value, slope @ self.basis, self.basis.T @ (curve[:, None] * self.basis)

    def _poisson(self, beta: Floats, cases: Floats) -> Derivatives:
        mean = np.exp(predictor := self._predictor(beta))
        if self.ranges is None:
            return self._by_coefficients((cases * predictor - mean).sum(), cases - mean, -mean)
        given = within(self.ranges[0], self.ranges[1], predictor)
        value = (given.log_sum - mean + special.gammaln(cases + 1)).sum()
        return self._by_coefficients(value, given.mean - mean, given.variance - mean)

    def _binomial(self, beta: Floats, cases: Floats) -> Derivatives:
        chance = special.expit(predictor := self._predictor(beta))
        value = (cases * predictor - self.trials * np.logaddexp(0, predictor)).sum()
        mean = self.trials * chance
        return self._by_coefficients(value, cases - mean, -mean * (1 - chance))

    def _fit_negbin(self, cases: Floats, poisson: Fit) -> Fit:
        excess = ((cases - poisson.mean) ** 2 - cases).sum() / (poisson.mean**2).sum()
        if self.fixed_size is not None:
            size = self.fixed_size

            def given_size(beta: Floats) -> Derivatives:
                value, gradient, hessian = self._negbin(np.append(beta, -np.log(size)), cases)
                return value, gradient[:-1], hessian[:-1, :-1]

            best = maximise(given_size, poisson.optimum.point)
        elif excess > 1e-7:
            start = np.append(poisson.optimum.point, np.log(excess))
            best = maximise(lambda point: self._negbin(point, cases), start, -17)
            size = float(np.exp(-best.point[-1]))
        else:
            return poisson
        return Fit(best, np.exp(self._predictor(best.point)), size=size)

    def _negbin(self, point: Floats, cases: Floats) -> Derivatives:
        """The last parameter is -log(theta)."""
        mean, size = np.exp(predictor := self._predictor(point)), np.exp(-point[-1])
        both, spread, some = mean + size, np.log1p(mean / size), np.maximum(cases, 1e-300)
        rising = np.where(cases > 0, special.gammaln(some) - special.betaln(size, some), 0)
        value = (rising + cases * (predictor - np.log(size)) - (cases + size) * spread).sum()
        residual = (cases - mean) / both
        by_size = (special.digamma(cases + size) - special.digamma(size) - spread - residual).sum()
        by_sizes = (
            special.zeta(2, cases + size)
            - special.zeta(2, size)
            + mean / size / both
            + residual / both
        ).sum()
        block = self._by_coefficients(
            value, size * residual, -size * mean * (cases + size) / both**2
        )
        cross = -size * (residual * mean / both) @ self.basis
        return _bordered(
            block, [-size * by_size], cross[:, None], [[size**2 * by_sizes + size * by_size]]
        )

    def _zip(self, point: Floats, cases: Floats) -> Derivatives:
        zeros = self.zero_basis
        assert zeros is not None
        mean, logit = (
            np.exp(predictor := self._predictor(point)),
            zeros @ point[self.basis.shape[1] :],
        )
        is_zero, chance = cases == 0, special.expit(logit)
        structural = is_zero * special.expit(logit + mean)
        doubt = structural * (1 - structural)
        terms = np.where(is_zero, np.logaddexp(logit, -mean), cases * predictor - mean)
        value = (terms - np.logaddexp(0, logit)).sum()
        block = self._by_coefficients(
            value, cases - (1 - structural) * mean, (doubt * mean + structural - 1) * mean
        )
        cross = self.basis.T @ ((doubt * mean)[:, None] * zeros)
        corner = zeros.T @ ((doubt - chance * (1 - chance))[:, None] * zeros)
        return _bordered(block, (structural - chance) @ zeros, cross, corner)

    def _mixed(self, point: Floats, cases: Floats) -> Derivatives:
        """The last parameter is the variance of the random intercept."""
        groups = self.groups
        assert groups is not None
        mean = np.exp(predictor := self._predictor(point))
        totals = np.bincount(groups, mean)
        terms = np.empty((6, len(totals)))
        all_group_terms(np.bincount(groups, cases), totals, point[-1], terms)
        value, by_a, by_v, by_aa, by_av, by_vv = terms
        share = mean / totals[groups]
        centre = np.column_stack([np.bincount(groups, share * column) for column in self.basis.T])
        pull = by_a[groups] * share
        total, gradient, hessian = self._by_coefficients(
            cases @ predictor + value.sum(), cases + pull, pull
        )
        hessian = hessian + centre.T @ ((by_aa - by_a)[:, None] * centre)
        return _bordered(
            (total, gradient, hessian), [by_v.sum()], (by_av @ centre)[:, None], [[by_vv.sum()]]
        )


def _bordered(
    block: Derivatives, slope: ArrayLike, cross: Floats, corner: Floats | list[list[float]]
) -> Derivatives:
    """Derivatives by the coefficients, extended to the family's own parameters."""
    value, gradient, hessian = block
    return (
        value,
        np.append(gradient, slope),
        np.vstack([np.hstack([hessian, cross]), np.hstack([cross.T, corner])]),
    )
