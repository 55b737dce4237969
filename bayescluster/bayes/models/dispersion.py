"""A gamma distribution of risks fitted to the areas: empirical Bayes, and a check of the model."""

import numpy as np
from scipy import optimize, special

from bayescluster.bayes.gamma import Gamma
from bayescluster.compute.arrays import Floats
from bayescluster.region.counts import Counts


def log_evidence(cases: Floats, expected: Floats, prior: Gamma) -> Floats:
    """The negative-binomial log likelihood, without the terms that cancel in a Bayes factor."""
    if prior.shape < 1e6:
        rising = special.gammaln(cases + prior.shape) - special.gammaln(prior.shape)
    else:  # the plain difference would lose its digits
        some = np.where(cases > 0, cases, 1)
        rising = np.where(cases > 0, special.gammaln(some) - special.betaln(prior.shape, some), 0)
    return (
        rising
        - prior.shape * np.log1p(expected / prior.rate)
        - cases * np.log(expected + prior.rate)
    )


def _best_mean(cases: Floats, expected: Floats, shape: float) -> Gamma:
    def score(log_rate: float) -> float:
        rate = np.exp(log_rate)
        return float(((shape * expected - cases * rate) / (expected + rate)).sum())

    middle = np.log(shape * expected.sum() / cases.sum())
    return Gamma(shape, np.exp(optimize.brentq(score, middle - 60, middle + 60)))


def log_likelihood(cases: Floats, expected: Floats, shape: float) -> float:
    return float(log_evidence(cases, expected, _best_mean(cases, expected, shape)).sum())


def fitted_gamma(cases: Floats, expected: Floats) -> Gamma:
    """By maximum likelihood. There must be some cases."""
    best = optimize.minimize_scalar(
        lambda log_shape: -log_likelihood(cases, expected, np.exp(log_shape)),
        bounds=(-7, 13),
        method="bounded",
        options={"xatol": 1e-7},
    )
    return _best_mean(cases, expected, np.exp(best.x))


def empirical_bayes(counts: Counts) -> Floats:
    """Each area's risk shrunk towards the overall one (Clayton and Kaldor 1987); NaN where its
    count is known only as a range.
    """
    cases, expected = counts.cases.sum(axis=1), counts.expected.sum(axis=1)
    if not cases.any():
        return np.zeros(len(cases))
    prior = fitted_gamma(cases, expected)
    risks = (prior.shape + cases) / (prior.rate + expected)
    if counts.ranges is not None:
        risks[(counts.ranges[0] < counts.ranges[1]).any(axis=1)] = np.nan
    return risks
