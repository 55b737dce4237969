"""The runs of periods in which a cluster may lie."""

from typing import NamedTuple

import numpy as np

from bayescluster.bayes.options import AdaptiveOptions
from bayescluster.compute.arrays import Floats, Ints, ranges
from bayescluster.errors import InputError
from bayescluster.region.counts import Counts


class Windows(NamedTuple):
    """Periods `first` to `stop` - 1, counted from the first that any window holds."""

    first: Ints
    stop: Ints
    weight: Floats
    """The prior, in proportion to 1 / length."""


def windows_of(periods: int, shortest: int, longest: int, prospective: bool) -> Windows:
    lengths = np.arange(shortest, longest + 1)
    first = longest - lengths
    if not prospective:
        places = periods - lengths + 1
        first, lengths = ranges(np.zeros_like(places), places), np.repeat(lengths, places)
    return Windows(first, first + lengths, 1 / lengths / (1 / lengths).sum())


def checked_lengths(counts: Counts, options: AdaptiveOptions) -> tuple[int, int]:
    """The fewest and most periods in a cluster. On a map the most is by default half of them."""
    if not counts.is_series and not counts.is_space_time:
        if options.prospective or options.min_periods or options.max_periods:
            raise InputError(
                "prospective, min_periods and max_periods need periods. Name their column (--time)."
            )
        return 1, 1
    periods = len(counts) if counts.is_series else counts.cases.shape[1]
    shortest, usual = options.min_periods or 1, periods if counts.is_series else periods // 2
    longest = min(options.max_periods or max(usual, shortest), periods)
    if shortest > longest:
        raise InputError(
            f"min_periods is {shortest}, but a cluster can have at most {longest} periods. Lower "
            f"it (--min-periods {longest})."
        )
    return shortest, longest
