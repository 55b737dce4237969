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
from bayescluster.reading.dates import Moment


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
        moment = dates.parse_dates([text], what, None)[text]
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
    limits.enforce("periods", len(ordered), "Add days up to weeks, months or years.")
    spaced = _as_months(ordered) or ordered
    steps = np.diff([moment.number for moment in spaced])
    step = int(steps.min()) if len(steps) else 1
    if (steps != step).any():
        gaps = [f"{ordered[at]} to {ordered[at + 1]}" for at in np.flatnonzero(steps != step)]
        raise InputError(
            f"{what} has gaps: it jumps from {listing(gaps)}. Add the missing periods (with 0 "
            "cases and 0 expected where nothing was recorded), or number the periods 1, 2, 3 and "
            "so on."
        )
    edges = [moment.first for moment in spaced]
    try:
        edges.append(Moment(spaced[0].unit, spaced[-1].number + step).first)
    except ValueError:
        edges.append(edges[-1] + 1)
    return Periods([str(moment) for moment in ordered], np.array(edges), ordered[0].unit)


def _as_months(ordered: list[Moment]) -> list[Moment] | None:
    """Dates that all fall on one day of the month, or all on its last, stand for months."""
    if ordered[0].unit != "day" or len(ordered) == 1:
        return None
    days = [datetime.date.fromordinal(moment.number) for moment in ordered]
    if len({day.day for day in days}) == 1 or all(dates.is_month_end(m.number) for m in ordered):
        return [dates.month(day.year, day.month) for day in days]
    return None
