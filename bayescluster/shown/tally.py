"""Sums of cases as they may be shown: exactly, or as a range if a count is unknown or hidden."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayescluster.compute.arrays import Floats
from bayescluster.views import RegionView


class Span(NamedTuple):
    low: Floats
    high: Floats


def tally(view: RegionView, add: Callable[[Floats], Floats]) -> Span:
    """`add` sums some cells of an array of areas by periods.

    Hidden cells enter a sum only through the step of N in which their own total falls. One such
    cell then tells nothing, and a difference of two sums is twice as vague as either.
    """
    counts, hiding = view.counts, view.hiding
    low, high = (counts.cases, counts.cases) if counts.ranges is None else counts.ranges
    if hiding is None:
        return Span(np.asarray(add(low)), np.asarray(add(high)))
    step = hiding.below
    small = (high < step) | hiding.every_count
    widest = step - 1 if (low == np.round(low)).all() else step
    cells, least, most = (add(np.where(small, part, 0)) for part in (1, low, high))
    least, most = least // step * step, most // step * step + widest
    if not hiding.every_count:
        last = (cells - 1) * widest // step * step  # a later step would say that all are large
        least, most = np.minimum(least, last), np.where(most >= last + widest, cells * widest, most)
    shown = (add(np.where(small, 0, part)) for part in (low, high))
    hidden = (np.where(cells > 0, part, 0) for part in (least, most))
    return Span(*(np.asarray(a + b) for a, b in zip(shown, hidden, strict=True)))


def by_area(view: RegionView) -> Span:
    return tally(view, lambda cells: cells.sum(axis=1))


def in_all(view: RegionView) -> Span:
    if view.counts.ranges is None and (view.hiding is None or view.hiding.exact_total):
        return exactly(view.counts.cases.sum())
    return tally(view, np.sum)


def exactly(value: float) -> Span:
    return Span(np.asarray(value), np.asarray(value))


def as_words(low: Floats | float, high: Floats | float, form: str = ",.0f") -> str:
    """'12', '10 to 14' or '10 or more'."""
    first, last = format(float(low), form), format(float(high), form)
    if np.isinf(high):
        return f"{first} or more"
    return first if first == last else f"{first} to {last}"
