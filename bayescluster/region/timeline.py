"""From a table's dates to the periods of the study."""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bayescluster.compute.arrays import Flags, Floats, Ints
from bayescluster.errors import InputError, counted, listing
from bayescluster.reading import ids, moments
from bayescluster.reading.dates import UnreadableDates, date_text, parse_dates
from bayescluster.reading.grids import fold
from bayescluster.reading.ids import Labels
from bayescluster.reading.log import Log, advice
from bayescluster.reading.moments import WEEKS, Moment
from bayescluster.reading.table import Column
from bayescluster.region.options import RegionOptions
from bayescluster.region.periods import Periods, filled_in, periods_of
from bayescluster.region.rows import Rows

_PARTS = {
    "W": "week|wk|semana|semaine|woche|kw",
    "Q": "quarter|qtr|trim",
    "M": "month|monat|mes|mois",
}


class Dated(NamedTuple):
    moments: list[Moment]
    """For each different cell. Those of one day differ if they have times of day."""
    codes: Ints
    what: str
    has_clock: bool


@dataclass(frozen=True, eq=False)
class Timeline:
    steps: Periods
    """The periods as the table has them."""
    periods: Periods
    """The steps, added up to the time unit."""
    period: Ints
    """Of each step."""
    share: Floats
    """How much of each period its steps cover."""
    first: int | None = None
    last: int | None = None
    """The first and the last day of the study period, where the user gave them."""

    @property
    def is_merged(self) -> bool:
        return self.periods is not self.steps

    def steps_of(self, dated: Dated, options: RegionOptions, log: Log) -> Ints:
        """Each row's step: -1 before the study, and the number of steps after it."""
        steps, found = self.steps, dated.moments
        if steps.weeks and any(moment.unit == "day" for moment in found):
            _note_weeks(steps, options, log)
        at = steps.containing(found, dated.what)
        early, late = _outside(found, self.first, self.last, steps.unit == "number")
        at = np.where(early, -1, np.where(late, len(steps), at))
        inside = [(m, p) for m, p in zip(found, at, strict=True) if 0 <= p < len(steps)]
        if steps.unit != "number" and any(m.last >= steps.edges[p + 1] for m, p in inside):
            raise InputError(
                f"{dated.what} is coarser than the periods, such as {steps.labels[0]!r}."
            )
        return at.astype(np.int32)[dated.codes]


def dates_of(
    rows: Rows, columns: list[Column], options: RegionOptions, weeks: str | None = None
) -> Dated:
    """Rows with a date that is blank or cannot be read get another's, if the log is lenient."""
    what = f"Column {','.join(map(str, columns))!r}"
    what += f" of {rows.table.name}" * (rows.noun == "row")
    codes, cells = (
        rows.table.distinct(columns[0]) if len(columns) == 1 else _joined(rows, columns, options)
    )
    texts = ids.as_texts([date_text(cell) for cell in cells])
    remedy = f"Fill it in, or leave those rows out {advice(where=f'{columns[0]}!=')}."
    rows.refuse((texts == "")[codes], columns[0], "is empty", remedy)
    good, unit = [text for text in texts if text], options.time_unit
    while True:
        try:
            read = parse_dates(
                good,
                what,
                options.date_order,
                weeks=weeks or options.weeks,
                unit=unit,
                note=rows.log.note,
            )
            break
        except UnreadableDates as error:
            message = f"{error} That is in {rows.name(np.isin(texts, error.texts)[codes])}."
            if not (good := list(set(good) - set(error.texts))):
                raise InputError(message) from None
            rows.log.refuse(message)
    if not read and len(rows):
        raise InputError(f"{what} holds no dates.")
    found = [read.get(text) or read[good[0]] for text in texts]
    has_clock = any(re.search(r"\d:\d|\d\.\d+$|^\d{10}", str(cell)) for cell in cells[:200])
    return Dated(found, codes, what, has_clock)


def _joined(rows: Rows, columns: list[Column], options: RegionOptions) -> tuple[Ints, ids.Texts]:
    """A year with its week, month or quarter, or with its month and day, as one text."""
    parts = {name: rows.table.labels(name) for name in columns}
    years = [
        n for n, part in parts.items() if all(re.fullmatch(r"([12]\d{3})?", y) for y in part.names)
    ]
    if len(years) != 1 or len(columns) > 3:
        raise InputError(
            f"The time columns {listing(columns)} must be a year of four digits with its week, "
            "month or quarter, or with its month and day."
        )
    year = parts.pop(years[0])
    (name, part), *day = sorted(
        parts.items(), key=lambda item: not re.search(_PARTS["M"], fold(item[0]))
    )
    kind = "M" if day else _kind(name, part, options)
    part = part.renamed(
        {n: kind * (kind != "M") + n.zfill(2 - (kind == "Q")) for n in part.names if n.isdigit()}
    )
    joined = year.joined(part, "-M" if kind == "M" and not day and part.names[0].isdigit() else "-")
    joined = joined.joined(day[0][1], "-") if day else joined
    return joined.codes, joined.names


def _kind(name: Column, part: Labels, options: RegionOptions) -> str:
    numbers = [int(value) for value in part.names if value.isdigit()]
    kinds = [kind for kind, words in _PARTS.items() if re.search(words, fold(name))]
    kinds += ["W"] * (max(numbers, default=0) > 12) + ["M"] * (not numbers)
    kinds += (
        [options.time_unit[0].upper()] if options.time_unit in ("week", "month", "quarter") else []
    )
    if not kinds:
        raise InputError(
            f"Column {name!r} could hold weeks {advice(time_unit='week')} or months "
            f"{advice(time_unit='month')}. Say which with time_unit."
        )
    return kinds[0]


def timeline_of(dated: Dated, options: RegionOptions, log: Log, *, sparse: bool) -> Timeline:
    """With `sparse`, a period that no row names had no cases, and belongs to the study."""
    found = sorted(set(dated.moments))
    if found and found[0].unit == "year" and options.time_unit == "number":
        found = [Moment("number", moment.number) for moment in found]
    unit = found[0].unit if found else "day"
    first, last = _bounds(options, unit)
    early, late = _outside(found, first, last, unit == "number")
    inside = [moment for moment, out in zip(found, early | late, strict=True) if not out]
    if not inside and not (sparse and first is not None and last is not None):
        span = f" Its dates run from {found[0]} to {found[-1]}." if found else ""
        raise InputError(f"{dated.what} has no date in the study period (--study-period).{span}")
    if sparse:
        _note_stray(inside, log)
        least = 10**9 if options.time_unit else 3 if options.fill_zeros else 8
        inside = filled_in(inside, unit, first, last, least)
    if not inside:
        raise InputError(f"The study period (--study-period) holds no whole {unit}.")
    steps = periods_of(inside, dated.what)
    if not sparse and last is not None and steps.edges[-1] + np.diff(steps.edges)[-1] <= last + 1:
        log.note(f"The data end with {steps.labels[-1]}, before the study period does.")
    whole = Timeline(steps, steps, np.arange(len(steps)), np.ones(len(steps)), first, last)
    if options.time_unit in (None, "number", steps.unit):
        return whole
    return _merged(whole, dated.what, options, log, sparse)


def _bounds(options: RegionOptions, unit: str) -> tuple[int | None, int | None]:
    texts = [date_text(end) for end in options.study_period or ("", "")]
    weeks = "mmwr" if unit == WEEKS["mmwr"] else options.weeks or "iso"
    kind = "number" if unit == "number" else "week" if unit in WEEKS.values() else options.time_unit
    ends: list[int | None] = []
    for text, side in zip(texts, ("first", "last"), strict=True):
        is_week = kind == "week" and text.isdigit()
        read = parse_dates(
            [text] * bool(text),
            "study_period",
            options.date_order,
            weeks=weeks if is_week or "w" in text.lower() else None,
            unit=kind if is_week or kind == "number" else None,
        )
        if text and (
            read[text].unit not in ("number", "year")
            if unit == "number"
            else read[text].unit == "number"
        ):
            raise InputError(
                f"study_period must be written like the table's periods, not as {text!r}."
            )
        ends.append(getattr(read[text], "number" if unit == "number" else side) if text else None)
    if ends[0] is not None and ends[1] is not None and ends[0] > ends[1]:
        raise InputError(f"study_period must be a first and a last date, not {listing(texts)}.")
    return ends[0], ends[1]


def _outside(
    found: list[Moment], first: int | None, last: int | None, plain: bool
) -> tuple[Flags, Flags]:
    """Which moments start before the study period, and which end after it."""
    early = [first is not None and (m.number if plain else m.first) < first for m in found]
    late = [last is not None and (m.number if plain else m.last) > last for m in found]
    return np.array(early, dtype=bool), np.array(late, dtype=bool)


def _note_stray(found: list[Moment], log: Log) -> None:
    """One mistyped year would add years of empty periods."""
    gaps = np.diff([moment.first for moment in found])
    if len(gaps) > 8 and gaps.max() > max(gaps.sum() / 2, 300):
        at = int(gaps.argmax())
        kept = found[: at + 1] if at + 1 > len(found) / 2 else found[at + 1 :]
        log.note(
            f"No date falls between {found[at]} and {found[at + 1]}, which is most of the study. "
            f"If dates are mistyped, leave them out {advice(study_period=f'{kept[0]},{kept[-1]}')}."
        )


def _note_weeks(weeks: Periods, options: RegionOptions, log: Log) -> None:
    if options.weeks is None and weeks.weeks == "iso":
        log.note(
            "Days were put into ISO weeks, from Monday to Sunday. For MMWR weeks, from Sunday to "
            f"Saturday, say so with weeks {advice(weeks='mmwr')}."
        )


def _merged(whole: Timeline, what: str, options: RegionOptions, log: Log, sparse: bool) -> Timeline:
    """A step goes to the period of its first day; a week, to that of its fourth."""
    steps, name = whole.steps, str(options.time_unit)
    unit = WEEKS[options.weeks or "iso"] if name == "week" else name
    longest = {"day": 1, "week": 7, "month": 31, "quarter": 92, "year": 366}[name]
    if steps.unit == "number" or np.diff(steps.edges).max() > longest:
        raise InputError(
            f"{what} has periods such as {listing(steps.labels, 2)}, which cannot be added up to "
            f"{name}s. Give it dates, or a longer time_unit, or none."
        )
    starts = steps.edges[:-1] + 3 * (steps.unit == "week")
    targets = [moments.containing(unit, int(start)) for start in starts]
    periods = periods_of(targets, what)
    period = np.array([target.number - targets[0].number for target in targets])
    if len(periods) == len(steps) and np.diff(steps.edges).min() > 1:
        return whole if name != "week" or steps.unit == "week" else replace(whole, periods=periods)
    share = np.bincount(period, np.diff(steps.edges)) / np.diff(periods.edges)
    edges = periods.edges.copy()
    for end, stated in ((0, whole.first), (-1, whole.last)):
        if sparse and stated is None:
            share[end] = 1
        elif steps.unit != "week":
            edges[end] = steps.edges[end]
    if name == "week":
        _note_weeks(periods, options, log)
    partial = [periods.labels[end] for end in (0, -1) if share[end] < 0.9]
    if (
        sparse
        and (whole.first, whole.last) == (None, None)
        and (steps.edges[[0, -1]] != edges[[0, -1]]).any()
    ):
        known = advice(study_period=f"{steps.labels[0]},{steps.labels[-1]}")
        log.note(
            f"The first and the last {name} count as whole. If the data cover only the days from "
            f"the first case to the last, say so {known}."
        )
    log.note(
        f"The dates were added up to {counted(len(periods), name)}."
        + f" Each week went to the {name} of its fourth day." * (steps.unit == "week")
        + f" The data cover only part of {listing(partial)}, where less is expected."
        * bool(partial)
    )
    return replace(whole, periods=replace(periods, edges=edges), period=period, share=share)
