"""A gamma distribution of risks fitted to the areas: empirical Bayes, and a check of the model."""

import numpy as np
from scipy import optimize

from bayescluster.bayes.gamma import Gamma
from bayescluster.bayes.models.paper.risk import log_evidence
from bayescluster.compute.arrays import Floats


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


def empirical_bayes(cases: Floats, expected: Floats) -> Floats:
    """Each area's risk shrunk towards the overall one (Clayton and Kaldor 1987)."""
    if not cases.any():
        return np.zeros(len(cases))
    prior = fitted_gamma(cases, expected)
    return (prior.shape + cases) / (prior.rate + expected)
