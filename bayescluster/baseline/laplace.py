"""The Laplace approximation to one group's Poisson likelihood with a normal random intercept."""

import numpy as np

from bayescluster.compute.arrays import Floats
from bayescluster.compute.jit import inline, kernel


@inline
def mode(cases: float, mean: float, variance: float) -> float:
    """The root of u = variance x (cases - mean e^u). Newton's steps approach it from above."""
    u = variance * (cases - mean) / (1 + variance * mean)
    if u > 1:
        u = min(u, np.log(cases / mean))
    for _ in range(100):
        fitted = mean * np.exp(u)
        step = (u - variance * (cases - fitted)) / (1 + variance * fitted)
        u -= step
        if step < 1e-7:
            break
    return u


@kernel
def group_terms(
    cases: float, mean: float, v: float
) -> tuple[float, float, float, float, float, float]:
    """The log likelihood without its term in the cells' own means, and its derivatives.

    With a = log(mean) and v the variance, they are by a, v, aa, av and vv.
    """
    u = mode(cases, mean, v)
    m = mean * np.exp(u)
    r, d = cases - m, 1 + v * m
    m_a, m_v = m / d, m * r / d
    d_v, bend = m + v * m_v, v * (1 - v * m) / d**3
    value = cases * u - m - (u * r + np.log(d)) / 2
    by_a = -m - v * m_a / d / 2
    by_v = (r * r - d_v / d) / 2
    by_aa = -m_a * (1 + bend / 2)
    by_av = -m_v * (1 + bend / 2) - (m_a - 2 * v * m_a * m_a) / d / 2
    by_vv = (
        -r * m_v - (2 * m_v / d + (v * m_v * (r - m) - m * d_v - 2 * v * m_v * d_v) / (d * d)) / 2
    )
    return value, by_a, by_v, by_aa, by_av, by_vv


@kernel
def all_group_terms(cases: Floats, means: Floats, variance: float, out: Floats) -> None:
    for group in range(len(cases)):
        for row, term in enumerate(group_terms(cases[group], means[group], variance)):
            out[row, group] = term
