"""The maximum of Kulldorff's statistic for many replicates side by side.

The replicates lie along the inner axis, one to a vector lane. Each zone costs a few
single-precision operations a lane, for a line in the count that bounds the statistic's root. Only
where that beats a lane's maximum so far is the exact statistic computed, in double precision.
Most zones never get that far: sixteen at a time are leapt over, by one line for them all.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from bayescluster.compute.arrays import Floats, Ints, aligned_zeros
from bayescluster.compute.jit import inline, vector_inline, vector_kernel
from bayescluster.scan.kulldorff.likelihood_ratio import (
    Cylinders,
    Rule,
    log_ratio,
    root_line,
    rule_of,
)
from bayescluster.scan.kulldorff.walk import LANES, STEPS, walk

_SINGLE = np.float32
_LEAST_REACH = 4.0
"""A root that few null maxima pass, so that the first orders' lines hold far enough."""
# Unsigned indices keep the loops vectorisable.
_ONE: Any = np.uint64(1)
_EIGHT: Any = np.uint64(8)
_WIDTH: Any = np.uint64(LANES)
_STRIDE: Any = np.uint64(4)
_LEAP: Any = np.uint64(STEPS)


class Lanes(NamedTuple):
    maxima: Floats
    roots: Floats
    """Just under the square roots of the maxima."""
    totals: Ints
    """The cases in the current zone."""
    flags: Ints
    flag_words: Ints
    """The same bytes, eight at a time, least significant first."""
    walked: Ints


class Window(NamedTuple):
    """The data of one time window, so that the scan itself is purely spatial."""

    number: Ints
    areas: Ints
    """Those that are in some zone."""
    cases: Ints
    """A row of lanes for each area, and a spare one."""
    measure: Floats


class Lines(NamedTuple):
    """By zone of the current order, padded to whole leaps."""

    row: Ints
    """Where the cases of its last area begin."""
    measure: Floats
    drift: Ints
    """Its expected count, rounded down."""
    slope: Floats
    intercept: Floats


Work = tuple[Lanes, Window, Lines]


def working_space(areas: Ints, n_areas: int, longest: int) -> Work:
    """For zones of up to `longest` members, all among `areas`."""
    flags, padded = aligned_zeros(LANES, np.uint8), longest + STEPS
    roots, totals = aligned_zeros(LANES, _SINGLE), aligned_zeros(LANES, np.int32)
    cases = aligned_zeros((n_areas + 1) * LANES, np.int32)
    kinds = np.uint64, float, np.int32, _SINGLE, _SINGLE
    walked = aligned_zeros(3 * LANES, np.int32)
    return (
        Lanes(np.zeros(LANES), roots, totals, flags, flags.view("<u8"), walked),
        Window(np.full(1, -1), areas, cases, np.zeros(n_areas)),
        Lines._make(aligned_zeros(padded, kind) for kind in kinds),
    )


@vector_kernel
def raise_maxima(
    space: Cylinders,
    whole: Rule,
    counts: Ints,
    work: Work,
    first: int,
    stop: int,
) -> None:
    """Scan a range of (window, order) pairs; one that begins at 0 starts afresh.

    `counts` holds, by area, period and lane, running totals over the periods.
    """
    lanes, window, lines = work
    if first == 0:
        lanes.maxima.fill(0)
        lanes.roots.fill(0)
        window.number[0] = -1
    for pair in range(first, stop):
        number, order = divmod(pair, len(space.stops))
        if number != window.number[0]:
            _open_window(space, counts, number, window)
        rule, penalty = rule_of(space, whole, number), space.penalty[order]
        length, span = _list_zones(space, rule, order, window, lines), _span_of_roots(lanes)
        for side in range(-1 if rule.low else 1, 2 if rule.high else 0, 2):
            lanes.totals.fill(0)
            for start in range(np.uint64(0), length, _LEAP):
                if start and _leap(rule, side, penalty, span, work, start):
                    continue
                _set_lines(rule, side, penalty, span, lines, start, (space.shortest - 1, length))
                for zone in range(start, min(start + _LEAP, length), _STRIDE):
                    if _stride(window.cases, lines, zone, lanes, span[1]):
                        _settle(rule, penalty, window.cases, lines, zone, lanes, span[1])


@inline
def _open_window(space: Cylinders, counts: Ints, number: int, window: Window) -> None:
    start, end = space.windows[number, 0], space.windows[number, 1]
    before, last = np.uint64(max(start - 1, 0)), np.uint64(end - 1)
    for member in window.areas:
        area = np.uint64(member)
        window.measure[area] = space.measure[area, end] - space.measure[area, start]
        for lane in range(_WIDTH):
            earlier = counts[area, before, lane] if start else 0
            window.cases[area * _WIDTH + lane] = counts[area, last, lane] - earlier
    window.number[0] = number


@inline
def _list_zones(space: Cylinders, rule: Rule, order: int, window: Window, lines: Lines) -> Any:
    first, measure, rate = np.uint64(space.offsets[order]), 0.0, rule.cases / rule.measure
    length = np.uint64(space.stops[order] - space.offsets[order])
    for zone in range(length):
        area = np.uint64(space.members[first + zone])
        measure += window.measure[area]
        lines.row[zone], lines.measure[zone] = area * _WIDTH, measure
    for zone in range(length, length + _LEAP):
        lines.row[zone], lines.measure[zone] = np.uint64(len(window.measure)) * _WIDTH, measure
    for zone in range(length + _LEAP):
        lines.drift[zone] = np.int32(lines.measure[zone] * rate)
    return length


@vector_inline
def _span_of_roots(lanes: Lanes) -> tuple[Any, Any]:
    floor, reach = _SINGLE(_LEAST_REACH), _SINGLE(_LEAST_REACH)
    for lane in range(_WIDTH):
        floor, reach = min(floor, lanes.roots[lane]), max(reach, lanes.roots[lane])
    return floor, reach


@vector_inline
def _leap(rule: Rule, side: int, penalty: float, span: Any, work: Work, start: Any) -> bool:
    """Add the next areas to the totals, unless one of their zones may beat a lane's maximum.

    Each term of the bound in `root_line` falls as its own side grows. So one slope serves all these
    zones: that of the smallest inside with the smallest outside.
    """
    lanes, window, lines = work
    least, most = lines.measure[start], lines.measure[start + _LEAP - _ONE]
    measure = max(rule.measure - (most - least), 1e-9 * rule.measure)
    ends = Rule(
        measure * rule.cases / rule.measure, measure, rule.bernoulli, True, True, rule.bounds
    )
    slope = root_line(ends, least, side, penalty, span[0], span[1])[0]
    walk(window.cases, lines.row[start:], lines.drift[start:], lanes.walked)
    furthest, rounding = _WIDTH if side > 0 else _WIDTH + _WIDTH, np.int32(side < 0)
    base, may_beat = np.int32(lines.drift[start] + rounding), False
    for lane in range(_WIDTH):
        excess = np.int32(lanes.totals[lane] - base + lanes.walked[furthest + lane])
        may_beat |= slope * _SINGLE(excess) > min(lanes.roots[lane], span[1])
    if not may_beat:
        for lane in range(_WIDTH):
            lanes.totals[lane] += lanes.walked[lane]
    return not may_beat


@vector_inline
def _set_lines(
    rule: Rule, side: int, penalty: float, span: Any, lines: Lines, start: Any, searched: Any
) -> None:
    """For the zones of one leap. Those outside the range that is `searched` never pass."""
    for step in range(_LEAP):
        zone = start + step
        slope, intercept = root_line(rule, lines.measure[zone], side, penalty, span[0], span[1])
        counts = _SINGLE((np.int64(zone) >= searched[0]) & (zone < searched[1]))
        lines.slope[zone], lines.intercept[zone] = counts * slope, counts * intercept


@vector_inline
def _stride(cases: Ints, lines: Lines, zone: Any, lanes: Lanes, reach: Any) -> bool:
    """Add four areas to every lane, and flag the lanes in which a line passes the root."""
    one, two, three = zone + _ONE, zone + _ONE + _ONE, zone + _STRIDE - _ONE
    rows = lines.row[zone], lines.row[one], lines.row[two], lines.row[three]
    slopes = lines.slope[zone], lines.slope[one], lines.slope[two], lines.slope[three]
    heights = (
        lines.intercept[zone],
        lines.intercept[one],
        lines.intercept[two],
        lines.intercept[three],
    )
    flagged = False
    for lane in range(_WIDTH):
        total, peak = lanes.totals[lane], _SINGLE(0)
        for step in range(4):
            total = np.int32(total + cases[rows[step] + lane])
            peak = max(peak, slopes[step] * _SINGLE(total) + heights[step])
        passes = peak > min(lanes.roots[lane], reach)
        lanes.totals[lane], lanes.flags[lane] = total, passes
        flagged |= passes
    return flagged


@vector_inline
def _settle(
    rule: Rule, penalty: float, cases: Ints, lines: Lines, first: Any, lanes: Lanes, reach: Any
) -> None:
    """Go back over the last stride in the flagged lanes, with the exact statistic."""
    for word in range(_WIDTH // _EIGHT):
        bits = lanes.flag_words[word]
        while bits:
            lane = word * _EIGHT + trailing_zeros(bits) // _EIGHT  # type: ignore[call-arg]
            bits &= bits - _ONE
            total = lanes.totals[lane]
            for back in range(_ONE, _STRIDE + _ONE):
                zone = first + _STRIDE - back
                height = lines.slope[zone] * _SINGLE(total) + lines.intercept[zone]
                if height > min(lanes.roots[lane], reach):
                    statistic = penalty * log_ratio(rule, float(total), lines.measure[zone])
                    if statistic > lanes.maxima[lane]:
                        lanes.maxima[lane] = statistic
                        lanes.roots[lane] = 0.9999 * np.sqrt(statistic)
                total = np.int32(total - cases[lines.row[zone] + lane])
