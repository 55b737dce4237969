"""The periods of a SaTScan study, and the person-time in each from a few censuses."""

import datetime
from typing import NamedTuple

import numpy as np

from bayescluster import limits
from bayescluster.compute.arrays import Floats, Ints
from bayescluster.reading import dates
from bayescluster.reading.dates import Moment

UNITS = ("year", "month", "day", "number")
_MONTHS = {"year": 12, "month": 1}


class Calendar(NamedTuple):
    edges: Ints
    """Each period's first day (or number), and the day after the last period."""
    unit: str
    """Of the labels: the coarsest in which every period starts and ends."""
    length: int = 1
    n_units: float = 1
    """The lengths of a period and of the study, in the unit that the periods were asked in."""

    def labels(self) -> list[str]:
        return [str(containing(self.unit, int(edge))) for edge in self.edges[:-1]]

    def end_labels(self) -> list[str]:
        return [str(containing(self.unit, int(edge) - 1)) for edge in self.edges[1:]]


def year_of(ordinal: int) -> int:
    return datetime.date.fromordinal(ordinal).year


def containing(unit: str, ordinal: int) -> Moment:
    if unit not in _MONTHS:
        return Moment(unit, ordinal)
    date = datetime.date.fromordinal(ordinal)
    return Moment(unit, date.year if unit == "year" else 12 * date.year + date.month - 1)


def study_periods(first: int, last: int, unit: str, length: int) -> Calendar:
    """Periods of `length` units, counted back from the last day. Leftover days join the first."""
    most = containing(unit, last).number - containing(unit, first).number + 1
    remedy = "Use a longer time unit (--time-unit) or time length (--time-length)."
    limits.enforce("periods", most // length, remedy)
    starts = [_back(last, unit, count) + 1 for count in range(length, most + 1, length)]
    inner = [start for start in reversed(starts) if start >= first][1:]
    edges = [first, *inner, last + 1]
    fitting = (
        u for u in UNITS[UNITS.index(unit) :] if all(containing(u, e).first == e for e in edges)
    )
    n_units = most if unit not in _MONTHS else _months(first, last) / _MONTHS[unit]
    return Calendar(np.array(edges), next(fitting), length, n_units)


def _months(first: int, last: int) -> float:
    """From the first day to the last, with leftover days as a fraction."""
    count = containing("month", last).number - containing("month", first).number + 1
    whole = next(n for n in range(count, -1, -1) if _back(last, "month", n) + 1 >= first)
    return whole + min((_back(last, "month", whole) + 1 - first) / 30.4375, 0.99)


def _back(last: int, unit: str, count: int) -> int:
    """The same day so many units earlier. The end of a month stays the end of a month, and the day
    before it counts as a 30th, but for 28 February.
    """
    if unit not in _MONTHS or not count:
        return last - count
    now = containing("month", last)
    then = Moment("month", now.number - count * _MONTHS[unit])
    day = last - now.first + 1
    day = 31 if last == now.last else 30 if last == now.last - 1 and day != 28 else day
    return min(then.first + day - 1, then.last)


def census_span(moment: Moment) -> tuple[int, int]:
    """When a census holds. One dated by day holds all that day, and any other for an instant: a
    year's at the start of 1 July, a month's of its 15th, a numbered period's at its start.
    """
    if moment.unit not in _MONTHS:
        return moment.number, moment.number + (moment.unit == "day")
    day = dates.day(moment.number, 7, 1).number if moment.unit == "year" else moment.first + 14
    return day, day


def person_days(spans: Ints, edges: Ints) -> tuple[Ints, Ints, Floats]:
    """Entries (census, period, days), so that populations times days give person-days.

    `spans` are in order. The population is linear between censuses and flat outside them.
    """
    knots = np.union1d(edges, np.clip(spans, edges[0], edges[-1]))
    middle, days = (knots[1:] + knots[:-1]) / 2, np.diff(knots)
    place = np.interp(middle, spans.ravel(), np.repeat(np.arange(len(spans)), 2))
    before = place.astype(int)
    period = np.searchsorted(edges, middle) - 1
    after, share = np.minimum(before + 1, len(spans) - 1), place - before
    return np.r_[before, after], np.r_[period, period], np.r_[days * (1 - share), days * share]
