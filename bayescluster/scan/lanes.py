"""The maximum of Kulldorff's statistic for many replicates side by side.

The replicates lie along the inner axis, one to a vector lane. Each zone costs a few
single-precision operations a lane: the bound of `may_exceed`, widened for rounding. Only where
that beats a lane's maximum so far is the exact statistic computed, in double precision.
"""

from typing import NamedTuple

import numpy as np

from bayescluster.compute import random
from bayescluster.compute.arrays import Floats, Ints
from bayescluster.compute.jit import kernel, vector_kernel
from bayescluster.scan.likelihood_ratio import Cylinders, Rule, controls_factor, log_ratio

LANES = 64
_SINGLE = np.float32


class Lanes(NamedTuple):
    maxima: Floats
    levels: Floats
    """Just under the maxima, in single precision and before the order's penalty."""
    flags: Ints
    cases: Ints
    """Running totals over periods for the current zone: a row of lanes for each."""
    measure: Floats


def new_lanes(n_periods: int) -> Lanes:
    cases = np.zeros((n_periods + 1) * LANES, dtype=np.int32)
    flags = np.zeros(LANES, dtype=np.int32)
    return Lanes(
        np.zeros(LANES), np.zeros(LANES, dtype=_SINGLE), flags, cases, np.zeros(n_periods + 1)
    )


@kernel
def scatter(table: random.Alias, total: int, state: Ints, counts: Ints) -> None:
    """Share `total` cases among the cells (rows) of each lane, one case at a time."""
    for lane in range(LANES):
        for _ in range(total):
            counts[np.uint64(random.draw(state, table)), lane] += 1


@vector_kernel
def raise_maxima(
    space: Cylinders, rule: Rule, counts: Ints, lanes: Lanes, first: int, stop: int
) -> None:
    """Scan a range of orders. `counts` has, by area, running totals over periods of every lane."""
    running, levels, flags = lanes.cases, lanes.levels, lanes.flags
    rate, up, down = rule.cases / rule.measure, _SINGLE(rule.high), _SINGLE(rule.low)
    slack = _SINGLE(4e-7 * rule.cases)  # covers the rounding of a count less its expectation
    for order in range(first, stop):
        penalty = space.penalty[order]
        running.fill(0)
        lanes.measure.fill(0)
        for lane in range(LANES):
            levels[lane] = 0.9999 * lanes.maxima[lane] / penalty
        for zone in range(space.offsets[order], space.stops[order]):
            area = np.uint64(space.members[zone])
            for period in range(np.uint64(1), np.uint64(len(lanes.measure))):
                lanes.measure[period] += space.measure[area, period]
                row = (period - np.uint64(1)) * np.uint64(LANES)
                for lane in range(np.uint64(LANES)):
                    running[row + np.uint64(LANES) + lane] += counts[area, row + lane]
            for window in range(len(space.windows)):
                start, end = (
                    np.uint64(space.windows[window, 0]),
                    np.uint64(space.windows[window, 1]),
                )
                measure = lanes.measure[end] - lanes.measure[start]
                start, end = start * np.uint64(LANES), end * np.uint64(LANES)
                inside, outside = _SINGLE(measure * rate), _SINGLE(rule.cases - measure * rate)
                controls = _SINGLE(min(controls_factor(rule, measure, measure * rate), 1e4))
                always = np.int32(controls >= _SINGLE(1e4))
                any_flag = np.int32(0)
                for lane in range(np.uint64(LANES)):
                    excess = _SINGLE(np.int32(running[end + lane] - running[start + lane])) - inside
                    above, below = max(excess + slack, _SINGLE(0)), max(slack - excess, _SINGLE(0))
                    a, b = (
                        inside + max(inside - below, _SINGLE(0)),
                        outside + max(outside - above, _SINGLE(0)),
                    )
                    size = max(above * up, below * down)
                    flag = np.int32(size * size * (a + b + controls * a * b) > levels[lane] * a * b)
                    flags[lane] = flag
                    any_flag = np.int32(any_flag | flag)
                if any_flag | always:
                    for lane in range(np.uint64(LANES)):
                        if flags[lane] | always:
                            cases = running[end + lane] - running[start + lane]
                            statistic = penalty * log_ratio(rule, float(cases), measure)
                            if statistic > lanes.maxima[lane]:
                                lanes.maxima[lane], levels[lane] = (
                                    statistic,
                                    0.9999 * statistic / penalty,
                                )
