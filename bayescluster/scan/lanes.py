"""The maximum of Kulldorff's statistic for many replicates side by side.

The replicates lie along the inner axis, one to a vector lane. Each zone costs a few
single-precision operations a lane: the bound of `may_exceed`, widened for rounding. Only where
that beats a lane's maximum so far is the exact statistic computed, in double precision.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from bayescluster.compute import random
from bayescluster.compute.arrays import Floats, Ints, aligned_zeros
from bayescluster.compute.jit import inline, kernel, vector_inline, vector_kernel
from bayescluster.scan.likelihood_ratio import Cylinders, Rule, controls_factor, log_ratio

LANES = 128
_SINGLE = np.float32
# Unsigned indices keep the loops vectorisable.
_ONE: Any = np.uint64(1)
_EIGHT: Any = np.uint64(8)
_WIDTH: Any = np.uint64(LANES)


class Lanes(NamedTuple):
    maxima: Floats
    roots: Floats
    """Just under the square roots of the maxima, before the order's penalty."""
    cases: Ints
    """Running totals over periods for the current zone: a row of lanes for each."""
    measure: Floats
    flags: Ints
    flag_words: Ints
    """The same bytes, eight at a time, least significant first."""


def new_lanes(n_periods: int) -> Lanes:
    cases = aligned_zeros((n_periods + 1) * LANES, np.int32)
    roots, flags = aligned_zeros(LANES, _SINGLE), aligned_zeros(LANES, np.uint8)
    return Lanes(np.zeros(LANES), roots, cases, np.zeros(n_periods + 1), flags, flags.view("<u8"))


@kernel
def scatter(table: random.Alias, total: int, state: Ints, counts: Ints) -> None:
    """Share `total` cases among the cells of each row, one case at a time."""
    for row in counts:
        for _ in range(total):
            row[np.uint64(random.draw(state, table))] += 1


@vector_kernel
def raise_maxima(
    space: Cylinders, rule: Rule, counts: Ints, lanes: Lanes, first: int, stop: int
) -> None:
    """Scan a range of orders. `counts` has, by area, running totals over periods of every lane."""
    for order in range(first, stop):
        penalty, reach = space.penalty[order], 0.0
        lanes.cases.fill(0)
        lanes.measure.fill(0)
        for lane in range(LANES):
            lanes.roots[lane] = _root(lanes.maxima[lane], penalty)
            reach = max(reach, lanes.roots[lane])
        for zone in range(space.offsets[order], space.stops[order]):
            area = np.uint64(space.members[zone])
            for period in range(_ONE, np.uint64(len(lanes.measure))):
                lanes.measure[period] += space.measure[area, period]
            for entry in range(np.uint64(counts.shape[1])):
                lanes.cases[_WIDTH + entry] += counts[area, entry]
            for window in range(len(space.windows)):
                start, end = (
                    np.uint64(space.windows[window, 0]),
                    np.uint64(space.windows[window, 1]),
                )
                if rule.high:
                    reach = _try_cylinder(rule, lanes, start, end, 1.0, penalty, reach)
                if rule.low:
                    reach = _try_cylinder(rule, lanes, start, end, -1.0, penalty, reach)


@vector_inline
def _try_cylinder(
    rule: Rule, lanes: Lanes, start: Any, end: Any, side: float, penalty: float, reach: float
) -> float:
    """Raise the maxima that this cylinder beats on one side. `reach` is the largest root."""
    running, roots, measure = lanes.cases, lanes.roots, lanes.measure[end] - lanes.measure[start]
    slope, intercept = _bound(rule, measure, side, reach)
    start, end, flagged = start * _WIDTH, end * _WIDTH, False
    for lane in range(_WIDTH):
        count = _SINGLE(np.int32(running[end + lane] - running[start + lane]))
        flagged |= slope * count + intercept > roots[lane]
    if not flagged:
        return reach
    for lane in range(_WIDTH):
        count = _SINGLE(np.int32(running[end + lane] - running[start + lane]))
        lanes.flags[lane] = slope * count + intercept > roots[lane]
    for word in range(_WIDTH // _EIGHT):
        bits = lanes.flag_words[word]
        while bits:
            lane = word * _EIGHT + trailing_zeros(bits) // _EIGHT  # type: ignore[call-arg]
            bits &= bits - _ONE
            cases = float(running[end + lane] - running[start + lane])
            statistic = penalty * log_ratio(rule, cases, measure)
            if statistic > lanes.maxima[lane]:
                lanes.maxima[lane], roots[lane] = statistic, _root(statistic, penalty)
                reach = max(reach, roots[lane])
    return reach


@inline
def _root(maximum: float, penalty: float) -> float:
    return 0.9999 * np.sqrt(maximum / penalty)


@inline
def _bound(rule: Rule, measure: float, side: float, reach: float) -> tuple[Any, Any]:
    """A line in the count that bounds the statistic's root, wherever the line is at most `reach`.

    By `may_exceed`, an excess d gives at most d^2 (1 / 2E + 1 / (2(C - E) - d) + controls). Where
    the line is at most `reach`, d <= reach x sqrt(2E), and that bounds the middle term. For a
    deficit, d moves to the first term.
    """
    expected = measure * (rule.cases / rule.measure)
    inside, outside = _SINGLE(2 * expected + 1e-20), _SINGLE(2 * max(rule.cases - expected, 1e-20))
    most, half, one = _SINGLE(reach) * np.sqrt(inside), _SINGLE(0.5), _SINGLE(1)
    if side > 0:
        outside = max(outside - most, half * outside)
    else:
        inside = max(inside - most, half * inside)
    steep = np.sqrt(
        one / inside + one / outside + _SINGLE(controls_factor(rule, measure, expected))
    )
    slack = 4e-7 * rule.cases  # covers the rounding of the count and the line to single precision
    return _SINGLE(side) * steep, _SINGLE(steep * (slack - side * expected))
