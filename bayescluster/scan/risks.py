"""A cluster's relative risk, with a 95% interval that takes no account of the search."""

from typing import TypedDict

import numpy as np
from scipy import special

_TAIL = 0.025


class Risks(TypedDict):
    relative_risk: float
    risk_lower: float
    risk_upper: float


def risks(estimate: float, lower: float = np.nan, upper: float = np.nan) -> Risks:
    return {
        "relative_risk": float(estimate),
        "risk_lower": float(lower),
        "risk_upper": float(upper),
    }


def odds(inside: float, outside: float) -> float:
    if outside <= 1e-12 * inside:
        return np.inf if inside > 0 else np.nan
    return inside / outside


def against_the_rest(cases: float, expected: float, total: float) -> Risks:
    """For Poisson counts. Given the total, the cases inside are binomial: the limits are exact."""
    rest = max(total - cases, 0)
    lower = special.betaincinv(cases, rest + 1, _TAIL) if cases > 0 else 0
    upper = special.betaincinv(cases + 1, rest, 1 - _TAIL) if rest > 1e-9 else 1
    found = odds(cases, rest), odds(lower, 1 - lower), odds(upper, 1 - upper)
    return risks(*(value * odds(total - expected, expected) for value in found))


def among_people(
    cases: float, expected: float, total: float, people: float, everyone: float
) -> Risks:
    """For cases among people: normal limits on the log scale, or else the wider Poisson ones."""
    found, rest = against_the_rest(cases, expected, total), total - cases
    if min(cases, rest, people - cases, everyone - people - rest) < 5:
        return found
    error = np.sqrt(1 / cases - 1 / people + 1 / rest - 1 / (everyone - people))
    return risks(*found["relative_risk"] * np.exp(special.ndtri([0.5, _TAIL, 1 - _TAIL]) * error))


def against_a_baseline(cases: float, expected: float) -> Risks:
    """Observed over expected, with exact Poisson limits."""
    lower = special.gammaincinv(cases, _TAIL) if cases > 0 else 0
    upper = special.gammaincinv(cases + 1, 1 - _TAIL)
    return risks(cases / expected, lower / expected, upper / expected)
