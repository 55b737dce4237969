"""The largest excess in many replicates of sparse counts, with no work for the empty cells.

A zone's statistic can rise only when an area brings cases. So the scan goes along an order, and
for each area visits just the replicates that have a case there. The windows that end in one period
make a fan, and lie along the inner axis: a visit adds the cases to all the windows that hold their
period, and tests the lines of `root_line`. Only where one passes is the exact statistic computed.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from bayescluster.compute.arrays import Floats, Ints, aligned_zeros, offsets_of
from bayescluster.compute.jit import inline, vector_inline, vector_kernel
from bayescluster.scan.kulldorff.likelihood_ratio import (
    Cylinders,
    Rule,
    log_ratio,
    root_line,
    rule_of,
)

FAN = 32
_SINGLE = np.float32
_LEAST_REACH = 4.0
_WIDTH: Any = np.uint64(FAN)  # unsigned indices keep the loops vectorisable


class Events(NamedTuple):
    """The cells that hold cases in each replicate, by area and then by period."""

    begins: Ints
    """Where each cell's events begin, and where the last one's end."""
    replicate: Ints
    period: Ints
    cases: Floats


class Work(NamedTuple):
    """All but the first three hold rows as wide as a fan, end to end."""

    maxima: Floats
    roots: Floats
    """Just under the square roots of the maxima."""
    fan: Ints
    """The number of the open fan."""
    totals: Floats
    """By replicate: the cases in the current zone."""
    holds: Floats
    """By period: 1 for the windows that hold it."""
    measure: Floats
    """By area."""
    sums: Floats
    """The measure of the current zone, and then each window's totals of cases and of measure."""
    lines: Floats
    """Slopes, and intercepts."""


def fans_of(windows: Ints) -> Ints:
    """Rows of windows with one end, longest first. A short row repeats its last window."""
    ranked = np.lexsort((windows[:, 0], windows[:, 1]))
    same_end = np.split(ranked, np.flatnonzero(np.diff(windows[ranked, 1])) + 1)
    return np.concatenate(
        [np.pad(part, (0, -len(part) % FAN), mode="edge").reshape(-1, FAN) for part in same_end]
    )


def events_of(groups: Iterable[Ints], shape: tuple[int, ...]) -> Events:
    """From groups of data sets, each a row of cells."""
    found, done = [], 0
    for rows in groups:
        replicate, cell = np.divmod(np.flatnonzero(rows != 0), rows.shape[1])
        found.append((cell, replicate + done, rows[replicate, cell]))
        done += len(rows)
    cell, replicate, cases = (np.concatenate(part) for part in zip(*found, strict=True))
    order = np.argsort(cell, kind="stable")
    return Events(
        offsets_of(np.bincount(cell, minlength=shape[0] * shape[1])).astype(np.uint64),
        replicate[order].astype(np.uint32),
        (cell[order] % shape[1]).astype(np.uint32),
        cases[order].astype(_SINGLE),
    )


def working_space(replicates: int, shape: tuple[int, ...]) -> Work:
    return Work(
        maxima=np.zeros(replicates),
        roots=aligned_zeros(replicates, _SINGLE),
        fan=np.full(1, -1),
        totals=aligned_zeros(replicates * FAN, _SINGLE),
        holds=aligned_zeros(shape[1] * FAN, _SINGLE),
        measure=aligned_zeros(shape[0] * FAN, float),
        sums=aligned_zeros(3 * FAN, float),
        lines=aligned_zeros(2 * FAN, _SINGLE),
    )


@vector_kernel
def raise_maxima(
    space: Cylinders, rule: Rule, fans: Ints, events: Events, work: Work, first: int, stop: int
) -> None:
    """Scan a range of (fan, order) pairs, for high rates."""
    n_periods, width = space.measure.shape[1] - 1, np.uint64(fans.shape[1])
    for pair in range(first, stop):
        fan, order = divmod(pair, len(space.stops))
        start, end = space.windows[fans[fan, 0], 0], space.windows[fans[fan, 0], 1]
        if fan != work.fan[0]:
            _open_fan(space, rule, fans[fan], work)
            work.fan[0] = fan
        floor, reach = _SINGLE(_LEAST_REACH), _SINGLE(_LEAST_REACH)
        for root in work.roots:
            floor, reach = min(floor, root), max(reach, root)
        work.totals.fill(0)
        work.sums[:FAN] = 0
        for zone in range(space.offsets[order], space.stops[order]):
            area = space.members[zone]
            _set_lines(rule, np.uint64(area), space.penalty[order], floor, reach, work, width)
            cells = area * n_periods
            for event in range(events.begins[cells + start], events.begins[cells + end]):
                replicate = np.uint64(events.replicate[event])
                period, cases = np.uint64(events.period[event]), events.cases[event]
                level = min(work.roots[replicate], reach)
                if _visit(work, replicate, period, cases, level, width):
                    _settle(rule, space.penalty[order], work, replicate, level)


@inline
def _open_fan(space: Cylinders, rule: Rule, fan: Ints, work: Work) -> None:
    for place in range(FAN):
        start, end = space.windows[fan[place], 0], space.windows[fan[place], 1]
        own = rule_of(space, rule, fan[place])
        work.sums[FAN + place], work.sums[2 * FAN + place] = own.cases, own.measure
        for period in range(space.windows[fan[0], 0], end):
            work.holds[period * FAN + place] = period >= start
        for area in range(len(space.measure)):
            work.measure[area * FAN + place] = space.measure[area, end] - space.measure[area, start]


@inline
def _rule_at(rule: Rule, work: Work, place: Any) -> Rule:
    cases, measure = work.sums[_WIDTH + place], work.sums[_WIDTH + _WIDTH + place]
    return Rule(cases, measure, rule.bernoulli, rule.high, rule.low, rule.bounds)


@vector_inline
def _set_lines(
    rule: Rule, area: Any, penalty: float, floor: Any, reach: Any, work: Work, width: Any
) -> None:
    """Add an area's measure to the zone's."""
    for place in range(width):
        work.sums[place] += work.measure[area * _WIDTH + place]
    for place in range(width):
        work.lines[place], work.lines[_WIDTH + place] = root_line(
            _rule_at(rule, work, place), work.sums[place], 1, penalty, floor, reach
        )


@vector_inline
def _visit(work: Work, replicate: Any, period: Any, cases: Any, level: Any, width: Any) -> bool:
    """Add a cell's cases to a replicate's totals; true if a line then passes the level."""
    passes = False
    for place in range(width):
        at = replicate * _WIDTH + place
        total = work.totals[at] + cases * work.holds[period * _WIDTH + place]
        work.totals[at] = total
        passes |= work.lines[place] * total + work.lines[_WIDTH + place] > level
    return passes


@vector_inline
def _settle(rule: Rule, penalty: float, work: Work, replicate: Any, level: Any) -> None:
    """The area may have more cases to come, but the statistic of a part is never too high."""
    for place in range(_WIDTH):
        total = work.totals[replicate * _WIDTH + place]
        if work.lines[place] * total + work.lines[_WIDTH + place] > level:
            own = _rule_at(rule, work, place)
            statistic = penalty * log_ratio(own, float(total), work.sums[place])
            if statistic > work.maxima[replicate]:
                work.maxima[replicate] = statistic
                work.roots[replicate] = 0.9999 * np.sqrt(statistic)
