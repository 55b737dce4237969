"""Dates as people write them. A column is read as a whole, since one date can settle the rest."""

import datetime
import re
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import pairwise

import pandas as pd

from bayescluster.errors import InputError, listing
from bayescluster.reading.ids import as_text, loosely
from bayescluster.reading.log import advice
from bayescluster.reading.moments import Moment as Moment
from bayescluster.reading.moments import day as day
from bayescluster.reading.moments import is_month_end as is_month_end
from bayescluster.reading.moments import month as month
from bayescluster.reading.moments import week

Moments = dict[str, Moment]
_MONTHS = [  # English, German, French, Spanish, Portuguese, Italian, Dutch
    "january januar janvier enero janeiro gennaio januari",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre",
]
_CLOCK = re.compile(
    r"[T ,:]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([AP]M)? ?(Z|[A-Z]{2,3}T|UTC)?([+-]\d\d(:?\d\d)?)?$",
    re.I,
)
_FILLERS = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|(?<=\d)(st|nd|rd|th)\b|\b(de|of)\b")
_THREE_FIELDS = re.compile(r"(\d{1,2})[-/. ]+(\d{1,2})[-/. ]+(\d{4}|\d\d)")
_YEAR_AND_NUMBER = re.compile(r"([12]\d{3})[-/._ ]?(\d{1,2})")
_WEEK = r"(?:w|wk|week|kw|cw|ew|se?)[ .]?(?P<n>\d{1,2})"
_YEAR, _GAP = r"(?P<year>[12]\d{3})", r"[-/._, ]*"
_EXCEL_ZERO, _UNIX_ZERO = day(1899, 12, 30).number, day(1970, 1, 1).number


class UnreadableDates(InputError):
    def __init__(self, what: str, texts: list[str]) -> None:
        super().__init__(
            f"{what} has {listing(texts)}, which cannot be read as a date. Write dates as "
            "2020-01-31, 31/01/2020, 2020-01, 2020-W05 or 2020, or number the periods."
        )
        self.texts = texts


def date_text(cell: object) -> str:
    if isinstance(cell, pd.Period) and cell.freqstr.startswith("W"):
        cell = cell.start_time
    return _CLOCK.sub("", unicodedata.normalize("NFKC", as_text(cell)))


def parse_dates(
    texts: Iterable[str],
    what: str,
    order: str | None,
    *,
    weeks: str | None = None,
    unit: str | None = None,
    note: Callable[[str], None] = lambda text: None,
) -> Moments:
    """`unit` settles whether 202305 is a month or a week; `note` hears what was assumed."""
    texts = list(dict.fromkeys(texts))
    moments = _years_and_numbers(texts, what, weeks, unit, note) or _numbers(
        texts, what, unit, note
    )
    if moments or not texts:
        return moments
    order = order or _day_order(texts, what, note)
    moments = _in_weeks(lambda kind: _each(texts, what, order, kind), what, weeks, note)
    examples = {moment.unit: text for text, moment in moments.items()}
    if len(examples) > 1:
        raise InputError(
            f"{what} mixes {' and '.join(examples)} ({listing(examples.values())}). Use one kind."
        )
    _check_short_months(moments, what)
    return moments


def _each(texts: list[str], what: str, order: str | None, weeks: str) -> Moments:
    moments = {}
    for text in texts:
        with suppress(ValueError):
            moments[text] = _parse(text, order, weeks)
    if len(moments) < len(texts):
        raise UnreadableDates(what, [text for text in texts if text not in moments])
    return moments


def _is_unbroken(moments: Moments) -> bool:
    numbers = {moment.number for moment in moments.values()}
    return max(numbers) - min(numbers) < len(numbers)


def _in_weeks(
    read: Callable[[str], Moments], what: str, weeks: str | None, note: Callable[[str], None]
) -> Moments:
    """ISO weeks, unless the user, the column's name or the place of week 53 says MMWR."""
    named = bool(re.search(r"mmwr|epi.?week", what, re.I))
    found: dict[str, Moments] = {}
    errors = []
    for kind in ("mmwr", "iso") if weeks == "mmwr" or (named and not weeks) else ("iso", "mmwr"):
        try:
            found[kind] = read(kind)
        except UnreadableDates as error:
            errors.append(error)
            continue
        if weeks or not any(moment.is_week for moment in found[kind].values()):
            break
    if not found:
        raise errors[0]
    if weeks and weeks not in found:
        raise InputError(
            f"{what} has {listing(errors[0].texts)}, but that year has no such {weeks.upper()} "
            f"week. Read them as the other kind {advice(weeks=next(iter(found)))}."
        )
    kind = max(found, key=lambda kind: _is_unbroken(found[kind]))
    if kind == "mmwr" and not weeks and any(moment.is_week for moment in found[kind].values()):
        sign = "its name" if named else "the years that have a week 53"
        note(
            f"{what} was read as MMWR weeks, from Sunday to Saturday, going by {sign}. Confirm it "
            f"with weeks {advice(weeks='mmwr')}."
        )
    return found[kind]


def _years_and_numbers(
    texts: list[str], what: str, weeks: str | None, unit: str | None, note: Callable[[str], None]
) -> Moments:
    """202305 or 2023-05: months, weeks, or spans of years such as 2018-19 and 2010-2014."""
    if spans := _spans_of_years(texts):
        note(
            f"{what} holds spans of years, such as {texts[0]!r}. Each is named for its first year."
        )
        return spans
    found = [_YEAR_AND_NUMBER.fullmatch(text) for text in texts]
    parts = {m[0]: (int(m[1]), int(m[2])) for m in found if m and len(m[0]) > 5}
    if not texts or len(parts) < len(texts) or unit == "number":
        return {}

    def as_weeks(kind: str) -> Moments:
        named = _each([f"{year}-W{n}" for year, n in parts.values()], what, None, kind)
        return {text: named[f"{year}-W{n}"] for text, (year, n) in parts.items()}

    top = max(number for _, number in parts.values())
    if top > 53 or min(number for _, number in parts.values()) == 0:
        return {}
    if top > 12 or unit == "week" or (weeks and not unit):
        return _in_weeks(as_weeks, what, weeks, note)
    if not unit and texts[0].isdigit() and len({year for year, _ in parts.values()}) == 1:
        note(
            f"{what} has {min(texts)} to {max(texts)}, which were taken as months. If they are "
            f"weeks, say so with time_unit {advice(time_unit='week')}."
        )
    return {text: month(*part) for text, part in parts.items()}


def _spans_of_years(texts: list[str]) -> Moments:
    found = [re.fullmatch(r"([12]\d{3}) ?[-/\u2013] ?(\d\d|[12]\d{3})", text) for text in texts]
    spans = {m[0]: (int(m[1]), (int(m[2]) - int(m[1])) % 100) for m in found if m}
    lengths = {length for _, length in spans.values()}
    is_sure = len(texts) > 1 or any(len(text) > 8 for text in texts)
    if len(spans) < len(texts) or len(lengths) != 1 or not is_sure:
        return {}
    return {text: Moment("year", year) for text, (year, _) in spans.items()}


def _numbers(texts: list[str], what: str, unit: str | None, note: Callable[[str], None]) -> Moments:
    """Years, 20200131, a spreadsheet's serial numbers, Unix times, or else plain numbers."""
    if not texts or not all(re.fullmatch(r"-?[0-9]{1,15}(\.[0-9]+)?", text) for text in texts):
        return {}
    numbers = {text: int(text.split(".")[0]) for text in texts}
    low, high, whole = min(numbers.values()), max(numbers.values()), "." not in "".join(texts)
    if whole and 1000 <= low <= high <= 2999:
        return {text: Moment("year", n) for text, n in numbers.items()}
    with suppress(ValueError):
        if {len(text) for text in texts} in ({8}, {12}, {14}) and whole:
            return {t: day(int(t[:4]), int(t[4:6]), int(t[6:8])) for t in texts}
    for name, zero, per_day, least, most in [
        ("a spreadsheet's day numbers", _EXCEL_ZERO, 1, 20_000, 60_000),
        ("Unix times, in UTC", _UNIX_ZERO, 86_400, 6e8, 3e9),
        ("Unix times, in UTC", _UNIX_ZERO, 86_400_000, 6e11, 3e12),
    ]:
        if least <= low <= high <= most and unit != "number":
            note(
                f"{what} was read as {name}: {low} is {Moment('day', zero + low // per_day)}. If "
                f"they are plain numbers, say so with time_unit {advice(time_unit='number')}."
            )
            return {text: Moment("day", zero + n // per_day) for text, n in numbers.items()}
    return {text: Moment("number", n) for text, n in numbers.items()} if whole else {}


def _day_order(texts: list[str], what: str, note: Callable[[str], None]) -> str | None:
    found = [match for text in texts if (match := _THREE_FIELDS.fullmatch(text))]
    if not found:
        return None
    day_first, month_first = (any(int(match[k]) > 12 for match in found) for k in (1, 2))
    if day_first and month_first:
        examples = [next(match[0] for match in found if int(match[k]) > 12) for k in (1, 2)]
        raise InputError(f"{what} mixes day-first and month-first dates: {listing(examples)}.")
    order = "mdy" if month_first else "dmy"
    is_settled = day_first or month_first or all(int(m[1]) == int(m[2]) for m in found)
    rival = _span(found, "ymd") if all(len(m[1]) == len(m[3]) == 2 for m in found) else None
    if is_settled and rival is None:
        return order
    if is_settled and rival is not None and 0 < (_span(found, order) or 0) < rival / 5:
        note(
            f"{what} has dates like {found[-1][0]!r}, which were read with the year last. If it "
            f"comes first, say so with date_order {advice(date_order='ymd')}."
        )
        return order
    choices = [
        f"{name} first {advice(date_order=kind)}"
        for kind, name in [("dmy", "day"), ("mdy", "month"), ("ymd", "year")]
        if (rival if kind == "ymd" else _span(found, kind)) is not None
    ]
    if not choices:
        return order
    problem = (
        "the year could come first or last" if is_settled else "day first or month first is open"
    )
    raise InputError(
        f"{what} has dates like {found[-1][0]!r}, where {problem}. Say which with date_order: "
        f"{' or '.join(choices)}; or write them as 2020-01-31."
    )


def _span(found: list[re.Match[str]], order: str) -> int | None:
    """Days from the first date to the last, if all can be read in this order."""
    try:
        days = [_ordered(match, order).number for match in found]
    except ValueError:
        return None
    return max(days) - min(days)


def _ordered(match: re.Match[str], order: str | None) -> Moment:
    fields = dict(zip(order or "mdy", match.groups(), strict=True))
    return day(_full_year(fields["y"]), int(fields["m"]), int(fields["d"]))


def _full_year(text: str) -> int:
    return int(text) + (0 if len(text) > 2 else 1900 if int(text) >= 69 else 2000)


def _parse(text: str, order: str | None, weeks: str) -> Moment:
    if match := re.fullmatch(r"(\d{4})[-/._ 年] ?(\d{1,2})[-/._ 月] ?(\d{1,2})[.日]?", text):
        return day(*map(int, match.groups()))
    if match := _THREE_FIELDS.fullmatch(text):
        return _ordered(match, order)
    if match := _with_year(_WEEK, text):
        return week(int(match["year"]), int(match["n"]), weeks)
    if match := re.fullmatch(r"(\d{4})-W(\d\d)-(\d)", text):
        return Moment("day", datetime.date.fromisocalendar(*map(int, match.groups())).toordinal())
    if match := _with_year(r"Q(?P<n>[1-4])", text):
        return Moment("quarter", 4 * int(match["year"]) + int(match["n"]) - 1)
    if match := re.fullmatch(r"(\d{4})(?:[-/._年]|-?M)(\d{1,2})月?", text):
        return month(int(match[1]), int(match[2]))
    if match := re.fullmatch(r"(\d{1,2})[-/.](\d{4})", text):
        return month(int(match[2]), int(match[1]))
    if re.fullmatch(r"[12]\d{3}", text):
        return Moment("year", int(text))
    return _with_month_name(text)


def _with_year(part: str, text: str) -> re.Match[str] | None:
    return re.fullmatch(_YEAR + _GAP + part, text, re.I) or re.fullmatch(
        part + r"[-/._, ]+" + _YEAR, text, re.I
    )


def _with_month_name(text: str) -> Moment:
    (word,) = re.findall(r"[^\W\d_]+", _FILLERS.sub("", loosely(text)))
    (number,) = (
        n
        for n, names in enumerate(_MONTHS, 1)
        if len(word) > 2 and any(name.startswith(word) for name in names.split())
    )
    numbers = re.findall(r"\d+", text)
    if len(numbers) == 1 and len(numbers[0]) in (2, 4):
        return month(_full_year(numbers[0]), number)
    first, second = numbers
    if len(first) == 4:
        return day(int(first), number, int(second))
    return day(_full_year(second), number, int(first))


def _check_short_months(moments: Moments, what: str) -> None:
    """ "Jan-21" is a month if others follow it month by month; "Jan-22" would make it a day."""
    short = {t: m for t, m in moments.items() if m.unit == "month" and not re.search(r"\d{4}", t)}
    numbers = sorted({moment.number for moment in short.values()})
    if len(numbers) > 1 and min(b - a for a, b in pairwise(numbers)) > 6:
        raise InputError(
            f"{what} has dates like {next(iter(short))!r}, where the number could be a day or a "
            "year. Write them with the year in full, as 2021-01 or 2021-01-21."
        )
