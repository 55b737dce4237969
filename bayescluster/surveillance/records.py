"""What one analysis found on one date, as the history keeps it."""

from collections.abc import Sequence
from typing import NamedTuple


class Day(NamedTuple):
    number: int
    """The date's ordinal, or the number of a period that has no date."""
    label: str


class Signal(NamedTuple):
    cluster: int
    """Its number in the analysis's table of clusters."""
    direction: str
    centre: str
    start: str
    first_day: int
    last_day: int
    cases: float | None
    """None where some counts are known only as a range."""
    expected: float
    recurrence: float | None
    probability: float | None
    areas: list[str]
    """Empty in a time series."""
    cells: list[tuple[str, int, float]]
    """Area, first day of the period and count, wherever it holds cases."""


class Outcome(NamedTuple):
    analysis: str
    day: Day
    error: str | None = None
    is_bad_input: bool = False
    signals: Sequence[Signal] = ()
    recurrence: float | None = None
    """Of the strongest cluster, signal or not; likewise `probability`."""
    probability: float | None = None
    warnings: Sequence[str] = ()
