"""The Poisson GLM with an intercept and one coefficient for each of several disjoint clusters."""

import numpy as np
import pandas as pd
from scipy import special

from bayescluster.compute.arrays import Floats, log, ratio

_DROP = special.ndtri(0.975) ** 2 / 2


def joint_gains(cases: Floats, expected: Floats, total: float) -> Floats:
    """The log likelihood ratio of the first K clusters together, for each K along the last axis.

    `expected` must come from counts that sum to `total`.
    """
    rest = np.maximum(total - np.cumsum(cases, axis=-1), 0)
    rest_expected = np.maximum(total - np.cumsum(expected, axis=-1), 0)
    inside = special.xlogy(cases, ratio(cases, expected, 1))
    return np.cumsum(inside, axis=-1) + special.xlogy(rest, ratio(rest, rest_expected, 1))


def joint_table(
    cases: Floats, expected: Floats, total: float, total_expected: float
) -> pd.DataFrame:
    """Coefficients with Wald p-values, and relative risks with 95% profile-likelihood intervals."""
    rest, rest_expected = max(total - cases.sum(), 0), total_expected - expected.sum()
    with np.errstate(divide="ignore", invalid="ignore"):
        intercept = log(np.float64(rest) / rest_expected)
        estimate = np.append(intercept, log(cases / expected) - intercept)
        error = np.sqrt(1 / np.float64(rest) + np.append(0, 1 / cases))
        z = np.nan_to_num(estimate / error)
    limits = [
        np.exp(intercept + np.array([-1, 1]) * np.sqrt(2 * _DROP) * error[0])
        if rest
        else [np.nan] * 2
    ]
    limits += [
        _odds_limits(c, rest) * rest_expected / e for c, e in zip(cases, expected, strict=True)
    ]
    lower, upper = np.array(limits).T
    return pd.DataFrame(
        {
            "term": ["Intercept", *(f"cluster_{number}" for number in range(1, len(cases) + 1))],
            "estimate": estimate,
            "std_error": error,
            "relative_risk": np.exp(estimate),
            "risk_lower": lower,
            "risk_upper": upper,
            "p_value": 2 * special.ndtr(-np.abs(z)),
        }
    )


def _odds_limits(inside: float, outside: float) -> Floats:
    """With the intercept profiled out, the cases inside are binomial among inside and outside."""
    total = inside + outside
    if not total:
        return np.array([0, np.inf])
    from scipy import optimize

    top = special.xlogy(inside, inside / total) + special.xlogy(outside, outside / total)

    def excess(log_odds: float) -> float:
        return inside * log_odds - total * np.logaddexp(0, log_odds) - top + _DROP

    middle = np.log((inside + 1e-9) / (outside + 1e-9))
    ends = [(-600, -np.inf), (600, np.inf)]
    return np.exp(
        [optimize.brentq(excess, middle, end) if excess(end) < 0 else free for end, free in ends]
    )
