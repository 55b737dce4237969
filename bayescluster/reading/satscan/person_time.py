"""The periods of a SaTScan study, and the person-time in each from a few censuses."""

import datetime
import math
from typing import NamedTuple

import numpy as np

from bayescluster import limits
from bayescluster.compute.arrays import Floats, Ints
from bayescluster.reading import dates
from bayescluster.reading.dates import Moment


class Calendar(NamedTuple):
    labels: list[str]
    edges: Ints
    unit: str


def year_of(ordinal: int) -> int:
    return datetime.date.fromordinal(ordinal).year


def _containing(unit: str, ordinal: int) -> Moment:
    if unit in ("day", "number"):
        return Moment(unit, ordinal)
    date = datetime.date.fromordinal(ordinal)
    return Moment(unit, date.year) if unit == "year" else dates.month(date.year, date.month)


def study_periods(first: int, last: int, unit: str, length: int) -> Calendar:
    """Periods of `length` units, counted back from the last day as SaTScan counts them."""
    low, high = _containing(unit, first).number, _containing(unit, last).number
    count = math.ceil((high - low + 1) / length)
    limits.enforce(
        "periods", count, "Use a longer time unit (--time-unit) or time length (--time-length)."
    )
    starts = [Moment(unit, max(low, high + 1 - length * back)) for back in range(count, 0, -1)]
    edges = [first, *(moment.first for moment in starts[1:]), last + 1]
    return Calendar([str(moment) for moment in starts], np.array(edges), unit)


def census_day(moment: Moment) -> int:
    """A census year means 1 July, and a month its 15th."""
    if moment.unit == "year":
        return dates.day(moment.number, 7, 1).number
    return moment.first + (14 if moment.unit == "month" else 0)


def census_weights(censuses: Floats, edges: Floats) -> Floats:
    """Days by census and period, so that populations times weights give person-days.

    The population is linear between censuses and flat outside them.
    """
    knots = np.union1d(edges, np.clip(censuses, edges[0], edges[-1]))
    levels = np.array([np.interp(knots, censuses, only) for only in np.eye(len(censuses))])
    pieces = (levels[:, 1:] + levels[:, :-1]) / 2 * np.diff(knots)
    return np.add.reduceat(pieces, np.searchsorted(knots, edges[:-1]), axis=1)
