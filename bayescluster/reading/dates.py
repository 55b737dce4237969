"""Dates as people write them, each read as a span of days or as a plain number."""

import calendar
import datetime
import re
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from bayescluster.errors import InputError, listing
from bayescluster.reading.ids import as_text

_MONTHS = "january february march april may june july august september october november december"
_CLOCK = re.compile(r"[T ]+\d{1,2}:\d\d(:\d\d(\.\d+)?)? ?([AP]M)? ?(Z|UTC|[+-]\d\d:?\d\d)?$", re.I)
_YEAR_LAST = re.compile(r"(\d{1,2})[-/. ]+(\d{1,2})[-/. ]+(\d{4}|\d\d)")


class Moment(NamedTuple):
    """A day, week, month, quarter or year, or a plain number, counted in its unit."""

    unit: str
    number: int

    @property
    def first(self) -> int:
        """The ordinal of its first day; for a plain number, the number."""
        months = {"year": 12, "quarter": 3, "month": 1}.get(self.unit)
        if months is None:
            return 7 * self.number + 1 if self.unit == "week" else self.number
        year, month = divmod(self.number * months, 12)
        return datetime.date(year, month + 1, 1).toordinal()

    @property
    def last(self) -> int:
        return Moment(self.unit, self.number + 1).first - 1

    def __str__(self) -> str:
        if self.unit in ("number", "year"):
            return str(self.number)
        start = datetime.date.fromordinal(self.first)
        if self.unit == "week":
            return "{}-W{:02}".format(*start.isocalendar()[:2])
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


def _week(year: int, number: int) -> Moment:
    day(year, 1, 1)
    return Moment("week", datetime.date.fromisocalendar(year, number, 1).toordinal() // 7)


def is_month_end(ordinal: int) -> bool:
    date = datetime.date.fromordinal(ordinal)
    return date.day == calendar.monthrange(date.year, date.month)[1]


def date_text(cell: object) -> str:
    if isinstance(cell, pd.Period) and cell.freqstr.startswith("W"):
        cell = cell.start_time
    return _CLOCK.sub("", as_text(cell))


def parse_dates(texts: Iterable[str], what: str, order: str | None) -> dict[str, Moment]:
    """Read distinct texts together, since one "31/01/2020" settles how to read the others."""
    texts = list(dict.fromkeys(texts))
    if all(re.fullmatch(r"-?[0-9]{1,15}", text) for text in texts):
        return _whole_numbers(texts)
    order = order or _day_order(texts, what)
    moments, wrong = {}, []
    for text in texts:
        try:
            moments[text] = _parse(text, order)
        except ValueError:
            wrong.append(text)
    if wrong:
        raise InputError(
            f"{what} has {listing(wrong)}, which cannot be read as a date. Write dates as "
            "2020-01-31, 31/01/2020, 2020-01, 2020-W05 or 2020, or number the periods."
        )
    examples = {moment.unit: text for text, moment in moments.items()}
    if len(examples) > 1:
        raise InputError(
            f"{what} mixes {' and '.join(examples)} ({listing(examples.values())}). Use one kind."
        )
    return moments


def _whole_numbers(texts: list[str]) -> dict[str, Moment]:
    """Years, 20200131, 202001 (weeks if any ends above 12), or else plain numbers."""
    numbers = {text: int(text) for text in texts}
    try:
        if all(1000 <= n <= 2999 for n in numbers.values()):
            return {text: Moment("year", n) for text, n in numbers.items()}
        if all(len(text) == 8 for text in texts):
            return {text: day(n // 10000, n // 100 % 100, n % 100) for text, n in numbers.items()}
        if all(len(text) == 6 for text in texts):
            unit = _week if any(n % 100 > 12 for n in numbers.values()) else month
            return {text: unit(*divmod(n, 100)) for text, n in numbers.items()}
    except ValueError:
        pass
    return {text: Moment("number", n) for text, n in numbers.items()}


def _day_order(texts: list[str], what: str) -> str | None:
    found = [match for text in texts if (match := _YEAR_LAST.fullmatch(text))]
    if not found:
        return None
    day_first, month_first = (any(int(match[k]) > 12 for match in found) for k in (1, 2))
    if day_first and month_first:
        examples = [next(match[0] for match in found if int(match[k]) > 12) for k in (1, 2)]
        raise InputError(f"{what} mixes day-first and month-first dates: {listing(examples)}.")
    short = any(len(match[3]) == 2 for match in found)  # the year could be the first field
    if not short and (day_first or month_first or all(int(m[1]) == int(m[2]) for m in found)):
        return "mdy" if month_first else "dmy"
    raise InputError(
        f"{what} has dates like {found[-1][0]!r}, which could be day first or month first. "
        "Say which with date_order (--date-order dmy or mdy), or write them as 2020-01-31."
    )


def _full_year(text: str) -> int:
    return int(text) + (0 if len(text) > 2 else 1900 if int(text) >= 69 else 2000)


def _parse(text: str, order: str | None) -> Moment:
    if match := _YEAR_LAST.fullmatch(text):
        a, b = int(match[1]), int(match[2])
        return day(_full_year(match[3]), *((b, a) if order == "dmy" else (a, b)))
    if match := re.fullmatch(r"(\d{4})[-/. ](\d{1,2})[-/. ](\d{1,2})", text):
        return day(*map(int, match.groups()))
    if match := re.fullmatch(r"(\d{4})[-/. ]?W ?(\d{1,2})", text, re.I):
        return _week(int(match[1]), int(match[2]))
    if match := re.fullmatch(r"([12]\d{3})[-/. ]?Q([1-4])", text, re.I):
        return Moment("quarter", 4 * int(match[1]) + int(match[2]) - 1)
    if match := re.fullmatch(r"(\d{4})[-/M](\d{1,2})", text):
        return month(int(match[1]), int(match[2]))
    if match := re.fullmatch(r"(\d{1,2})[-/.](\d{4})", text):
        return month(int(match[2]), int(match[1]))
    if re.fullmatch(r"[12]\d{3}", text):
        return Moment("year", int(text))
    return _with_month_name(text)


def _with_month_name(text: str) -> Moment:
    words = re.findall(r"[^\W\d]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text.lower()))
    (word,) = words
    (number,) = (n for n, name in enumerate(_MONTHS.split(), 1) if name.startswith(word))
    numbers = re.findall(r"\d+", text)
    if len(numbers) == 1 and len(numbers[0]) == 4:
        return month(int(numbers[0]), number)
    first, second = numbers
    if len(first) == 4:
        return day(int(first), number, int(second))
    return day(_full_year(second), number, int(first))
