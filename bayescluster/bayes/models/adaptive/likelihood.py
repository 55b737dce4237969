"""The negative binomial likelihood of counts, known exactly or only as a range.

A count with mean m has variance m + v m^2: it is Poisson with its own gamma effect of variance v.
"""

import math
from typing import NamedTuple

import numpy as np

from bayescluster.compute.arrays import Floats
from bayescluster.compute.jit import inline, kernel
from bayescluster.region.counts import Counts

_LOG_BINS = 100
"""For each unit of log expected count, when cells without cases are pooled."""


class Cells(NamedTuple):
    """Areas by periods. A known count has `low` equal to `high`."""

    low: Floats
    high: Floats
    expected: Floats

    def part(self, index: object) -> "Cells":
        return Cells._make(np.ascontiguousarray(values[index]) for values in self)  # type: ignore[call-overload]

    @property
    def middle(self) -> Floats:
        return (self.low + self.high) / 2


def cells_of(counts: Counts) -> Cells:
    low, high = (counts.cases, counts.cases) if counts.ranges is None else counts.ranges
    return Cells._make(np.array(part, float, order="C") for part in (low, high, counts.expected))


class Background(NamedTuple):
    level: float
    """mu: the risk outside clusters, relative to the expected counts."""
    dispersion: float
    """sigma: the standard deviation of each cell's own effect."""


class Pooled:
    """All cells, for the likelihood without clusters. Many without cases are taken in bins."""

    def __init__(self, cells: Cells) -> None:
        low, high, expected = (values[cells.expected > 0] for values in cells)
        times = np.ones(len(low))
        if (empty := high == 0).sum() > 5000:
            bins = np.unique(np.round(_LOG_BINS * np.log(expected[empty])), return_inverse=True)[1]
            sizes = np.bincount(bins)
            expected = np.append(expected[~empty], np.bincount(bins, expected[empty]) / sizes)
            low, high = (np.append(values[~empty], np.zeros(len(sizes))) for values in (low, high))
            times = np.append(times[~empty], sizes)
        self.cells, self.times = Cells(low, high, expected), times

    def log_likelihood(self, at: Background) -> float:
        """Up to a constant."""
        return _total(self.cells, self.times, at.level, at.dispersion**2)


@kernel
def _total(cells: Cells, times: Floats, level: float, variance: float) -> float:
    total = 0.0
    for at in range(len(times)):
        low, high = cells.low[at], cells.high[at]
        value = weigh(low, high, level * cells.expected[at], variance)[0]
        total += times[at] * (value + _rising(low, variance))
    return total


@inline
def _rising(count: float, variance: float) -> float:
    """The log of (1 + v)(1 + 2v)...(1 + (y - 1)v), for fractional counts too."""
    if count == 0 or variance == 0:
        return 0.0
    shape = 1 / variance
    if shape < 1000:
        return math.lgamma(count + shape) - math.lgamma(shape) + count * np.log(variance)
    stirling = (1 / (count + shape) - variance) / 12  # the plain difference would lose its digits
    return (count + shape - 0.5) * np.log1p(count * variance) - count + stirling


@kernel
def weigh(low: float, high: float, mean: float, variance: float) -> tuple[float, float, float]:
    """The log likelihood as far as it depends on `mean`; and the count's mean and variance."""
    if mean == 0:
        return 0.0, low, 0.0
    value = -(low + 1 / variance) * np.log1p(mean * variance) if variance else -mean
    if low:
        value += low * np.log(mean)
    if high == low:
        return value, low, 0.0
    term, total, first, second, odds = 1.0, 1.0, 0.0, 0.0, mean / (1 + mean * variance)
    for step in range(1, int(high - low) + 1):
        term *= odds * (1 + (low + step - 1) * variance) / (low + step)
        total, first, second = total + term, first + step * term, second + step * step * term
        if term < 1e-17 * total:
            break
        if total > 1e200:
            value += np.log(total)
            term, total, first, second = term / total, 1.0, first / total, second / total
    first, second = first / total, second / total
    return value + np.log(total), low + first, max(0.0, second - first * first)


@kernel
def running_ratios(cells: Cells, risks: Floats, level: float, variance: float, out: Floats) -> None:
    """By area, period and risk: the log likelihood ratio of the periods before that one."""
    for area in range(out.shape[0]):
        for node in range(len(risks)):
            out[area, 0, node] = 0
        for period in range(out.shape[1] - 1):
            low, high = cells.low[area, period], cells.high[area, period]
            mean = level * cells.expected[area, period]
            plain = weigh(low, high, mean, variance)[0]
            for node in range(len(risks)):
                ratio = weigh(low, high, mean * risks[node], variance)[0] - plain
                out[area, period + 1, node] = out[area, period, node] + ratio


@kernel
def running_risks(cells: Cells, risks: Floats, level: float, variance: float, out: Floats) -> None:
    """Likewise the posterior mean and variance (the last axis) of their part in the area's risk.

    That is the mean over its periods, by expected count, of level x risk x the cell's own effect.
    """
    periods = out.shape[1] - 1
    for area in range(out.shape[0]):
        whole = 0.0
        for period in range(periods):
            whole += cells.expected[area, period]
        for node in range(len(risks)):
            risk, mean, spread = level * risks[node], 0.0, 0.0
            out[area, 0, node, 0] = out[area, 0, node, 1] = 0
            for period in range(periods):
                low, high = cells.low[area, period], cells.high[area, period]
                expected, count, doubt = cells.expected[area, period], low, 0.0
                if high > low:
                    _, count, doubt = weigh(low, high, risk * expected, variance)
                share = expected / whole if whole else 1 / periods
                scale = share * risk / (1 + variance * risk * expected)
                mean += scale * (1 + variance * count)
                spread += scale * scale * variance * (1 + variance * (count + doubt))
                out[area, period + 1, node, 0], out[area, period + 1, node, 1] = mean, spread
