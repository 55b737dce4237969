"""Days, weeks, months, quarters and years, each counted in its own unit."""

import calendar
import datetime
from typing import NamedTuple

WEEKS = {"iso": "week", "mmwr": "MMWR week"}
"""The unit of each kind of week. ISO weeks start on Monday, and MMWR weeks on Sunday."""
_MONTHS_IN = {"year": 12, "quarter": 3, "month": 1}
_WEEK_START = {"week": 1, "MMWR week": 0}


class Moment(NamedTuple):
    """A day, week, month, quarter or year, or a plain number, counted in its unit."""

    unit: str
    number: int

    @property
    def is_week(self) -> bool:
        return self.unit in _WEEK_START

    @property
    def first(self) -> int:
        """The ordinal of its first day; for a plain number, the number."""
        if self.unit in _MONTHS_IN:
            year, month = divmod(self.number * _MONTHS_IN[self.unit], 12)
            return datetime.date(year, month + 1, 1).toordinal()
        return 7 * self.number + _WEEK_START[self.unit] if self.is_week else self.number

    @property
    def last(self) -> int:
        return Moment(self.unit, self.number + 1).first - 1

    def __str__(self) -> str:
        if self.unit in ("number", "year"):
            return str(self.number)
        if self.is_week:  # both kinds belong to the year that holds their fourth day
            middle = datetime.date.fromordinal(self.first + 3)
            return f"{middle.year}-W{(middle.timetuple().tm_yday + 6) // 7:02}"
        start = datetime.date.fromordinal(self.first)
        if self.unit == "quarter":
            return f"{start.year}-Q{self.number % 4 + 1}"
        return start.isoformat()[: 7 if self.unit == "month" else 10]


def day(year: int, month: int, number: int) -> Moment:
    if not 1000 <= year <= 2999:
        raise ValueError(year)
    return Moment("day", datetime.date(year, month, number).toordinal())


def month(year: int, number: int) -> Moment:
    day(year, number, 1)
    return Moment("month", 12 * year + number - 1)


def week(year: int, number: int, weeks: str) -> Moment:
    """Week 1 of either kind holds 4 January."""
    found = Moment(
        WEEKS[weeks], containing(WEEKS[weeks], day(year, 1, 4).number).number + number - 1
    )
    if str(found) != f"{year}-W{number:02}":
        raise ValueError(number)
    return found


def containing(unit: str, ordinal: int) -> Moment:
    if unit in _MONTHS_IN:
        date = datetime.date.fromordinal(ordinal)
        return Moment(unit, (12 * date.year + date.month - 1) // _MONTHS_IN[unit])
    return Moment(unit, (ordinal - _WEEK_START[unit]) // 7 if unit in _WEEK_START else ordinal)


def is_month_end(ordinal: int) -> bool:
    date = datetime.date.fromordinal(ordinal)
    return date.day == calendar.monthrange(date.year, date.month)[1]
