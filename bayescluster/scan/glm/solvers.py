"""One cluster coefficient beside a fixed baseline: small solvers for each family.

Each returns the log likelihood ratio and the coefficient for the cells of one zone.
"""

from typing import NamedTuple

import numpy as np

from bayescluster.baseline.laplace import group_terms, mode
from bayescluster.compute.arrays import Floats, Ints
from bayescluster.compute.jit import inline, kernel

POISSON, LOGISTIC, ZERO_INFLATED, MIXED, MIXED_DEVIANCE = range(5)
_FAR = 30.0
"""A coefficient this large stands for an infinite one."""


class Cells(NamedTuple):
    """A baseline's fit by cell, area after area."""

    solver: int
    cases: Floats
    mean: Floats
    trials: Floats
    """LOGISTIC: the binomial's n, or the negative binomial's cases + theta; `mean` is then p."""
    odds: Floats
    """ZERO_INFLATED: the odds of a structural zero, before the factor `start`."""
    group: Ints
    group_cases: Floats
    group_mean: Floats
    start: float
    """The baseline's value of the parameter that is refitted: that factor, or the variance."""
    inside: Floats
    """Working space: the zone's part of the mean, by group (a cell, for ZERO_INFLATED)."""


@inline
def poisson(cases: float, mean: float) -> tuple[float, float]:
    log_risk = np.log(cases / mean)
    return (cases * log_risk if cases > 0 else 0.0) - (cases - mean), log_risk


@inline
def logistic_bound(score: float, information: float) -> float:
    """An upper bound on `logistic`: the information falls no faster than e^-|coefficient|."""
    share = abs(score) / information
    return information * (share + (1 - share) * np.log1p(-share)) if share < 1 else np.inf


@kernel
def logistic(data: Cells, zone: Ints, cases: float) -> tuple[float, float]:
    """Maximise cases x b - sum n log(1 + p (e^b - 1)), the form of both binomial families."""
    people = full = 0.0
    for cell in zone:
        people += data.trials[cell]
    if cases >= people:  # everyone is a case
        for cell in zone:
            full -= data.trials[cell] * np.log(data.mean[cell])
        return full, np.inf
    coefficient, low, high = 0.0, -_FAR, _FAR
    for _ in range(100):
        risk, score, information = np.exp(coefficient), cases, 1e-300
        for cell in zone:
            p = data.mean[cell] * risk / (1 + data.mean[cell] * (risk - 1))
            score -= data.trials[cell] * p
            information += data.trials[cell] * p * (1 - p)
        low, high = (coefficient, high) if score > 0 else (low, coefficient)
        step = max(-3.0, min(3.0, score / information))
        coefficient = coefficient + step if low <= coefficient + step <= high else (low + high) / 2
        if abs(step) < 1e-7 or high - low < 1e-7:
            break
    total, growth = cases * coefficient, np.expm1(coefficient)
    for cell in zone:
        total -= data.trials[cell] * np.log1p(data.mean[cell] * growth)
    return total, coefficient


@kernel
def _zero_inflated(
    data: Cells, b: float, a: float
) -> tuple[float, float, float, float, float, float]:
    """As `group_terms`, by the coefficient b and the factor a on the odds."""
    value = by_b = by_a = by_bb = by_ba = by_aa = 0.0
    growth, product = np.expm1(b), 1.0
    for cell in range(len(data.cases)):
        odds, inside = data.odds[cell], data.inside[cell]
        share = odds / (1 + a * odds)
        by_a, by_aa, product = by_a - share, by_aa + share * share, product * (1 + a * odds)
        raised, counted = inside * (1 + growth), 1.0
        if data.cases[cell] > 0:
            value -= inside * growth
        else:
            empty = np.exp(-raised) if inside > 0 else data.group_mean[cell]
            chance = max(a * odds + empty, 1e-100)
            share, counted, product = odds / chance, empty / chance, product / chance
            by_a, by_aa = by_a + share, by_aa - share * share
            by_ba += raised * counted * share
        by_b -= raised * counted
        by_bb += raised * counted * (raised * (1 - counted) - 1)
        if not 1e-100 < product < 1e100:
            value, product = value - np.log(product), 1.0
    return value - np.log(product), by_b, by_a, by_bb, by_ba, by_aa


@kernel
def _mixed(
    data: Cells, b: float, variance: float
) -> tuple[float, float, float, float, float, float]:
    value = by_b = by_v = by_bb = by_bv = by_vv = 0.0
    risk = np.exp(b)
    for group in range(len(data.group_mean)):
        mean = _group_mean(data, group, risk)
        terms = group_terms(data.group_cases[group], mean, variance)
        share = data.inside[group] * risk / mean
        value, by_v, by_vv = value + terms[0], by_v + terms[2], by_vv + terms[5]
        by_b, by_bv = by_b + terms[1] * share, by_bv + terms[4] * share
        by_bb += share * (terms[3] * share + terms[1] * (1 - share))
    return value, by_b, by_v, by_bb, by_bv, by_vv


@inline
def _group_mean(data: Cells, group: int, risk: float) -> float:
    return max(data.group_mean[group] - data.inside[group], 0.0) + data.inside[group] * risk


@inline
def terms_at(
    data: Cells, b: float, other: float
) -> tuple[float, float, float, float, float, float]:
    return (
        _zero_inflated(data, b, other) if data.solver == ZERO_INFLATED else _mixed(data, b, other)
    )


@kernel
def with_refit(data: Cells, cases: float, high: bool, low: bool) -> tuple[float, float]:
    """Maximise over the coefficient and the family's own parameter, which stays at 0 or above."""
    b, other = 0.0, data.start
    now = terms_at(data, b, other)
    null = value = now[0]
    if not (high if cases + now[1] > 0 else low):
        return 0.0, 0.0
    for _ in range(100):
        step_b, step_other = _newton_step(cases + now[1], now[2], now[3], now[4], now[5], other)
        if step_b * (cases + now[1]) + step_other * now[2] < 1e-11:
            break
        scale = 1 / max(1.0, abs(step_b) / 2)
        while scale > 1e-8:
            new_b, new_other = (
                max(-_FAR, min(_FAR, b + scale * step_b)),
                max(0.0, other + scale * step_other),
            )
            now = terms_at(data, new_b, new_other)
            if cases * new_b + now[0] > value:
                break
            scale /= 2
        if scale <= 1e-8:
            break
        b, other, value = new_b, new_other, cases * new_b + now[0]
    if data.solver == MIXED_DEVIANCE:
        return cases * b + _fit_at_modes(data, b, other) - _fit_at_modes(data, 0.0, data.start), b
    return value - null, b


@inline
def _newton_step(
    g1: float, g2: float, h11: float, h12: float, h22: float, other: float
) -> tuple[float, float]:
    """Newton's step where it is concave and in bounds; else each axis on its own."""
    determinant = h11 * h22 - h12 * h12
    if h11 < 0 and determinant > 0:
        first, second = (h12 * g2 - h22 * g1) / determinant, (h12 * g1 - h11 * g2) / determinant
        if other + second > 0:
            return first, second
    return g1 / (abs(h11) + 1e-300), max(-other, min(g2 / (abs(h22) + 1e-300), 4 * other + 1))


@kernel
def _fit_at_modes(data: Cells, b: float, variance: float) -> float:
    """The Poisson log likelihood given the random intercepts: minus half of lme4's `deviance()`."""
    total = 0.0
    for group in range(len(data.group_mean)):
        mean = _group_mean(data, group, np.exp(b))
        u = mode(data.group_cases[group], mean, variance)
        total += data.group_cases[group] * u - mean * np.exp(u)
    return total
