"""The Poisson likelihood of counts that are known only to lie in a range."""

from typing import NamedTuple

import numpy as np
from scipy import special

from bayescluster.compute.arrays import Floats, offsets_of, ranges


class Within(NamedTuple):
    """By count, given its range."""

    log_sum: Floats
    """The log of the sum of m^y / y! over the range."""
    mean: Floats
    variance: Floats


def within(low: Floats, high: Floats, log_mean: Floats) -> Within:
    """Summed in logs, over the part of each range that has any weight."""
    likeliest = np.clip(np.exp(np.minimum(log_mean, 20)), low, high)
    reach = 8 * np.sqrt(likeliest) + 30
    first = low + np.floor(np.maximum(likeliest - reach - low, 0))
    lengths = np.rint(np.minimum(high, likeliest + reach) - first).astype(np.int64) + 1
    row, starts = np.repeat(np.arange(len(low)), lengths), offsets_of(lengths)[:-1]
    count = first[row] + ranges(np.zeros_like(lengths), lengths)
    terms = count * log_mean[row] - special.gammaln(count + 1)
    top = np.maximum.reduceat(terms, starts)
    total = np.bincount(row, weights := np.exp(terms - top[row]))
    mean = np.bincount(row, weights * count) / total
    variance = np.bincount(row, weights * (count - mean[row]) ** 2) / total
    return Within(top + np.log(total), mean, variance)
