"""The prior probability of no cluster, applied in closed form."""

import numpy as np
from scipy.special import expit, logit

from bayescluster.bayes.inference.problem import Estimate
from bayescluster.compute.arrays import Floats


def p_any(log_bf_any: float, pi0: float) -> float:
    """The posterior probability of at least one cluster."""
    return float(expit(log_bf_any - logit(pi0)))


def with_none(count_p: Floats, log_bf_any: float, pi0: float) -> Floats:
    """The distribution of the number of clusters, from the one given at least one."""
    return np.append(expit(logit(pi0) - log_bf_any), p_any(log_bf_any, pi0) * count_p[1:])


def area_errors(estimate: Estimate, given_any: Floats, pi0: float) -> Floats:
    """By area, the largest Monte Carlo error of the three probabilities (the delta method)."""
    chance = p_any(estimate.log_bf_any, pi0)
    slope = given_any * (1 - chance)
    variance = estimate.variance + slope * (
        2 * estimate.covariance + slope * estimate.log_bf_any_se**2
    )
    return chance * np.sqrt(np.maximum(variance, 0).max(axis=0))


def tipping(given_any: Floats, log_bf_any: float, threshold: float) -> Floats:
    """The pi0 above which a probability falls below `threshold`; 0 if it never reaches it."""
    needed = threshold / np.maximum(given_any, threshold)
    return expit(log_bf_any - logit(needed))
