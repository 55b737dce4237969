"""The periods of a study: evenly spaced, in order, without gaps."""

import datetime
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayescluster import limits
from bayescluster.compute.arrays import Ints
from bayescluster.errors import InputError, listing
from bayescluster.reading import dates
from bayescluster.reading.moments import Moment, containing


@dataclass(frozen=True, eq=False)
class Periods:
    labels: list[str]
    edges: Ints
    """Each period's first day (or number), and the day after the last period."""
    unit: str
    ends: list[str] | None = None
    """The label of the last day, month or year in each period, where a period spans several."""

    def __len__(self) -> int:
        return len(self.labels)

    def containing(self, moments: list[Moment], what: str) -> Ints:
        """The period of each moment: -1 before the first, `len(self)` after the last."""
        plain = self.unit == "number"
        if any(m.unit not in ("number", "year") if plain else m.unit == "number" for m in moments):
            raise InputError(
                f"{what} must be written like the periods, such as {self.labels[0]!r}."
            )
        days = [moment.number if plain else moment.first for moment in moments]
        return np.searchsorted(self.edges, days, side="right") - 1

    @property
    def weeks(self) -> str | None:
        """Which kind of weeks these are, if they are weeks."""
        if self.unit != "week":
            return None
        return "mmwr" if self.edges[len(self) // 2] % 7 == 0 else "iso"

    def span(self, first: int, stop: int) -> "Periods":
        labels, ends = self.labels[first:stop], self.ends and self.ends[first:stop]
        return replace(self, labels=labels, edges=self.edges[first : stop + 1], ends=ends)

    def end_label(self, position: int) -> str:
        return (self.ends or self.labels)[position]

    def between(self, start: object, end: object) -> tuple[int, int]:
        """Positions (first, past the last) of the periods from `start` to `end`, both included."""
        first = 0 if start is None else self._position(start, "start (--from)", last_day=False)
        last = len(self) if end is None else self._position(end, "end (--to)", last_day=True)
        first, stop = max(first, 0), min(last + 1, len(self))
        if first >= stop:
            raise InputError(
                f"No period lies between start {start!r} and end {end!r}. "
                f"The data run from {self.labels[0]} to {self.labels[-1]}."
            )
        return first, stop

    def _position(self, value: object, what: str, *, last_day: bool) -> int:
        text = dates.date_text(value)
        if text in self.labels:
            return self.labels.index(text)
        weeks = self.weeks if text.isdigit() or "w" in text.lower() else None
        moment = dates.parse_dates([text], what, None, weeks=weeks)[text]
        if last_day and self.unit != "number" and moment.unit != "number":
            moment = Moment("day", moment.last)
        return int(self.containing([moment], what)[0])

    def calendar(self) -> pd.DataFrame:
        """Categories for a baseline: each period's `year`, `month` and `weekday`."""
        if self.unit == "number":
            return pd.DataFrame(index=range(len(self)))
        days = [datetime.date.fromordinal(int(edge)) for edge in self.edges[:-1]]
        terms = {"year": "%Y", "month": "%m", "weekday": "%u"}
        return pd.DataFrame(
            {name: [f"{day:{code}}" for day in days] for name, code in terms.items()}
        )


def periods_of(moments: Iterable[Moment], what: str) -> Periods:
    ordered = sorted(set(moments))
    limits.enforce(
        "periods", len(ordered), "Use longer periods (--time-unit) or fewer (--study-period)."
    )
    spaced = _as_months(ordered) or ordered
    steps = np.diff([moment.number for moment in spaced])
    step = int(steps.min()) if len(steps) else 1
    if (steps != step).any():
        gaps = [f"{ordered[at]} to {ordered[at + 1]}" for at in np.flatnonzero(steps != step)]
        raise InputError(
            f"{what} has gaps: it jumps from {listing(gaps)}. Add the missing periods (with 0 "
            "cases and 0 expected where nothing was recorded), or number the periods 1, 2, 3 and "
            "so on. If they had no cases, use fill_zeros (--fill-zeros)."
        )
    edges = [moment.first for moment in spaced]
    try:
        edges.append(Moment(spaced[0].unit, spaced[-1].number + step).first)
    except ValueError:
        edges.append(edges[-1] + 1)
    unit = "week" if ordered[0].is_week else ordered[0].unit
    return Periods([str(moment) for moment in ordered], np.array(edges), unit)


def filled_in(
    ordered: list[Moment], unit: str, first: int | None, last: int | None, least: int
) -> list[Moment]:
    """Every moment of the study, of which those given had cases.

    If at least `least` dates all fall on one day of the week or month, they stand for such periods.
    """
    by_month = _as_months(ordered) if len(ordered) >= least else None
    numbers = [moment.number for moment in by_month or ordered]
    step = int(np.gcd.reduce(np.diff(numbers))) if len(ordered) >= least else 1
    if by_month:
        unit, step = "month", max(months for months in (1, 3, 12) if step % months == 0)
    elif unit == "day":
        step = 7 if step % 7 == 0 else 1
    elif len(set(np.diff(numbers))) > 1:
        step = 1

    def moment(number: int) -> Moment:
        whole = Moment(unit, number)
        if not by_month:
            return whole
        offset = (
            31
            if all(dates.is_month_end(m.number) for m in ordered)
            else ordered[0].number - by_month[0].first
        )
        return Moment("day", min(whole.first + offset, whole.last))

    low = numbers[0] if first is None else containing(unit, first).number
    high = numbers[-1] if last is None else containing(unit, last).number
    low += (numbers[0] - low) % step if numbers else 0
    limits.enforce(
        "periods",
        (high - low) // step + 1,
        "Check the dates, or give the study period (--study-period).",
    )
    found = map(moment, range(low, high + 1, step))
    return [
        m for m in found if (first is None or m.first >= first) and (last is None or m.last <= last)
    ]


def _as_months(ordered: list[Moment]) -> list[Moment] | None:
    """Dates that all fall on one day of the month, or all on its last, stand for months."""
    if ordered[0].unit != "day" or len(ordered) == 1:
        return None
    days = [datetime.date.fromordinal(moment.number) for moment in ordered]
    if len({day.day for day in days}) == 1 or all(dates.is_month_end(m.number) for m in ordered):
        return [dates.month(day.year, day.month) for day in days]
    return None
