"""An analysis's data: read once, then cut to what was known on each date."""

import datetime
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from bayescluster.errors import InputError, counted
from bayescluster.reading import dates
from bayescluster.reading.moments import Moment
from bayescluster.region.build import read_counts
from bayescluster.region.counts import Counts
from bayescluster.region.options import RegionOptions
from bayescluster.region.periods import Periods
from bayescluster.shown.monitor import STALE
from bayescluster.surveillance.job import Analysis
from bayescluster.surveillance.records import Day

_DAYS_AGO = {"today": 0, "yesterday": 1}
_LONGEST = {"week": 7, "month": 31, "quarter": 92, "year": 366}
_FOUND_A_LIST = "each row was taken for one case"
_SILENCE = 7
"""Cases that were due since the last one, from which the feed may well have stopped."""


def today() -> int:
    return datetime.date.today().toordinal()


def moment_of(value: object, what: str, data: RegionOptions | None = None) -> Moment:
    text = dates.date_text(value)
    if text in _DAYS_AGO:
        return Moment("day", today() - _DAYS_AGO[text])
    order, weeks = (data.date_order, data.weeks) if data else (None, None)
    return dates.parse_dates([text], what, order, weeks=weeks if "w" in text.lower() else None)[
        text
    ]


def day_of(number: int, is_date: bool) -> Day:
    return Day(number, str(Moment("day" if is_date else "number", number)))


@dataclass(frozen=True, eq=False)
class Feed:
    counts: Counts
    periods: Periods
    options: RegionOptions

    def day(self, number: int) -> Day:
        return day_of(int(number), self.periods.unit != "number")

    def span(self, value: object, what: str) -> tuple[int, int]:
        """The first and the last day of a date as the user wrote it."""
        moment = moment_of(value, what, self.options)
        self.periods.containing([moment], what)
        is_plain = self.periods.unit == "number"
        return (moment.number,) * 2 if is_plain else (moment.first, moment.last)

    def latest(self) -> Day:
        """The end of the last period; if the data run into the future, of the last past case's."""
        ends = self.periods.edges[1:] - 1
        was_cut = ends[-1] == today() and self.options.study_period is not None
        if self.periods.unit == "number" or not (was_cut or ends[0] <= today() < ends[-1]):
            return self.day(ends[-1])
        seen = ends[(self.periods.edges[:-1] <= today()) & (_by_period(self.counts) > 0)]
        return self.day(min(seen.max(initial=ends[0]), today()))

    def days(self, first: int, last: int) -> list[Day]:
        """The end of each period between two days, or else the second day."""
        ends = self.periods.edges[1:] - 1
        return [self.day(end) for end in ends[(first <= ends) & (ends <= last)]] or [self.day(last)]

    def _has_only_places_of_cases(self) -> bool:
        options, counts = self.options, self.counts
        has_areas = options.case_list is not None or options.map is not None
        is_list = options.line_list or any(_FOUND_A_LIST in note for note in counts.warnings)
        is_sparse = is_list or options.fill_zeros
        return is_sparse and counts.basis == "margins" and not (has_areas or counts.is_series)

    def as_of(self, day: Day, history: int | None) -> Counts:
        edges = self.periods.edges
        stop = int(np.searchsorted(edges[1:] - 1, day.number, side="right"))
        if stop < 2:
            raise InputError(
                f"The data begin with {self.periods.labels[0]}, which leaves nothing to compare "
                f"with as of {day.label}. Use a later date."
            )
        if day.number >= 2 * edges[-1] - edges[-2] + 2 * (edges[-1] - edges[-2] > 27) - 1:
            raise InputError(
                f"The table ends with {self.periods.labels[-1]}, before {day.label}. Bring it up "
                "to date or, if it has rows only where there were cases, set fill_zeros = true."
            )
        counts = self.counts.span(max(0, stop - (history or stop)), stop)
        if self._has_only_places_of_cases() and counts.cases.any():  # not those of later ones
            counts = counts.subset(counts.cases.sum(axis=1) > 0)
            counts = replace(
                counts, geography=counts.geography and replace(counts.geography, absent=None)
            )
        return replace(counts, warnings=_notes(counts, history))


def _by_period(counts: Counts) -> np.ndarray:
    return counts.cases[:, 0] if counts.is_series else counts.cases.sum(axis=0)


def _notes(counts: Counts, history: int | None) -> list[str]:
    assert counts.periods is not None
    cases, labels, notes = _by_period(counts), counts.periods.labels, []
    if history and len(cases) < history:
        notes.append(
            f"The data begin with {labels[0]}: {counted(len(cases), 'period')}, where history "
            f"asks for {history:,}."
        )
    last = int(np.flatnonzero(cases).max(initial=0))
    if (len(cases) - 1 - last) * cases[max(0, last - 27) : last + 1].mean() > _SILENCE:
        notes.append(f"The last case is from {labels[last]}, and more were due by now. {STALE}")
    return notes


def _shorter(
    begin: object, end: object, first: object, history: int | None, options: RegionOptions
) -> Iterator[tuple[object, object]]:
    """Spans to read in place of one that old files or a mistyped year make too long."""
    if end is None:
        yield begin, (end := str(Moment("day", today())))
    if history is not None:
        reach = history * _LONGEST.get(options.time_unit or "", 1)
        yield str(Moment("day", moment_of(first or end, "as_of", options).first - reach)), end


class Feeds:
    """Analyses with the same files and data options share one reading."""

    def __init__(self) -> None:
        self._read: dict[str, Feed] = {}

    def read(self, analysis: Analysis, first: object, last: object) -> Feed:
        """For dates from `first` to `last`. With None, all that the files hold."""
        options = RegionOptions.from_mapping(analysis.data, "a job")
        begin, end = options.study_period or (None, None)
        if last is not None:
            end = str(moment_of(last, "as_of", options)) if str(last) in _DAYS_AGO else last
        try:
            period = None if begin is None and end is None else (begin, end)
            return self._cached(analysis, replace(options, study_period=period))
        except InputError as error:
            if not str(error).startswith("Too large"):
                raise
            for period in _shorter(begin, end, first, analysis.alarm.history, options):
                with suppress(InputError):
                    return self._cached(analysis, replace(options, study_period=period))
            raise

    def _cached(self, analysis: Analysis, options: RegionOptions) -> Feed:
        key = repr((analysis.source, sorted(analysis.data.items()), options.study_period))
        if key not in self._read:
            counts = read_counts(analysis.source, options)
            if counts.periods is None:
                raise InputError(
                    "The data have no periods. Name their column, as in time = 'date'."
                )
            self._read[key] = Feed(counts, counts.periods, options)
        return self._read[key]
