"""The maximum of the Poisson statistic for many replicates side by side, one to a vector lane.

Each lane has its own refitted means, but only its running residual d = O - M is kept. A zone is
looked at exactly only where d could give more than the lane's maximum so far, L.

The statistic is h = O log(O/M) - d. For d > 0 it is at most d^2 g / 2M, where
g = (3 + u) / (3 + 2u) falls with u = d / M; for d < 0 it is at most d^2 / (2M + d). Both follow
from the bounds on the logarithm in `kulldorff/likelihood_ratio.py`. So h > L needs |d| above a
multiple of the root of L, which `_set_slopes` works out from the data's own fitted mean M0. A lane
whose means are at least k M0 in every cell needs |d| above that multiple of the root of k L, since
h falls with M and h(k d, k M) = k h(d, M).
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from bayescluster.compute.arrays import Floats, Ints, aligned_zeros
from bayescluster.compute.jit import inline, vector_inline, vector_kernel
from bayescluster.compute.threads import slices
from bayescluster.scan.glm.survey import Space

_SINGLE = np.float32
_STRIDE = 8
_EIGHT: Any = np.uint64(_STRIDE)  # unsigned indices keep the loops vectorisable


class Sets(NamedTuple):
    """By area, period and lane, as running totals over the periods."""

    cases: Ints
    means: Floats
    usual: Floats
    """M0, which has no lanes; likewise `sizes`."""
    sizes: Floats


class Lanes(NamedTuple):
    maxima: Floats
    least: Floats
    """k."""
    roots: Floats
    """Just under the root of k L, as it was when this order began."""
    sums: Floats
    peaks: Floats


class Work(NamedTuple):
    window: Ints
    residuals: Floats
    """In that window: a row of lanes for each area, and one of zeros."""
    usual: Floats
    sizes: Floats
    row: Ints
    """By zone of the current order, like the rest: where its last area's residuals begin."""
    measure: Floats
    slope: Floats


def width_for(n_cells: int) -> int:
    """Lanes that keep the working space near half a gigabyte at most."""
    return int(np.clip(2_500_000 // n_cells, 1, 8)) * 16


def maxima(
    space: Space, usual: Floats, data: Iterable[tuple[Floats, Floats]], width: int
) -> Floats:
    """For up to `width` pairs of cases and fitted means, by area and period like `usual`."""
    shape = (len(usual), usual.shape[1] + 1)
    sets = Sets(
        np.zeros((*shape, width), np.int32), np.zeros((*shape, width)), *np.zeros((2, *shape))
    )
    sets.usual[:, 1:], sets.sizes[:, 1:] = usual.cumsum(axis=1), space.sizes.cumsum(axis=1)
    lanes = Lanes(np.zeros(width), np.ones(width), *(aligned_zeros(width, _SINGLE) for _ in "123"))
    count = 0
    for count, (cases, means) in enumerate(data, 1):
        lanes.least[count - 1] = _fill(sets, count - 1, cases, means, usual)
    sets.cases[:, :, count:], sets.means[:, :, count:] = sets.cases[:, :, :1], sets.means[:, :, :1]
    lanes.least[count:] = lanes.least[0]
    longest = int(np.diff(space.offsets).max()) + _STRIDE
    work = Work(
        np.full(1, -1),
        aligned_zeros((len(usual) + 1) * width, _SINGLE),
        *np.zeros((2, len(usual))),
        *(aligned_zeros(longest, kind) for kind in (np.uint64, _SINGLE, _SINGLE)),
    )
    for first, stop in slices(len(space.stops) * len(space.windows)):
        _raise_maxima(space, sets, lanes, work, first, stop)
    return lanes.maxima[:count]


@vector_kernel
def _fill(sets: Sets, lane: int, cases: Floats, means: Floats, usual: Floats) -> float:
    least = 1e6
    for area in range(len(cases)):
        count, mean = 0.0, 0.0
        for period in range(cases.shape[1]):
            count, mean = count + cases[area, period], mean + means[area, period]
            sets.cases[area, period + 1, lane], sets.means[area, period + 1, lane] = count, mean
            if usual[area, period] > 0:
                least = min(least, means[area, period] / usual[area, period])
    return max(least, 1e-12)


@vector_kernel
def _raise_maxima(
    space: Space, sets: Sets, lanes: Lanes, work: Work, first: int, stop: int
) -> None:
    """Scan a range of (window, order) pairs."""
    width = np.uint64(len(lanes.maxima))
    is_stale, floor, reach = True, _SINGLE(0), _SINGLE(0)
    for pair in range(first, stop):
        if is_stale:
            floor, reach = _set_roots(lanes)
            is_stale = False
        window, order = divmod(pair, len(space.stops))
        if window != work.window[0]:
            _open_window(space, sets, window, work)
        length = _list_zones(space, order, work, width)
        for side in range(-1 if space.low else 1, 2 if space.high else 0, 2):
            _set_slopes(side, floor, reach, work, length)
            for lane in range(width):
                lanes.sums[lane] = 0
            for zone in range(np.uint64(0), np.uint64(length), _EIGHT):
                if _stride(work, zone, lanes, width):
                    _settle(space, sets, lanes, (order, window), zone, length)
                    is_stale = True


@inline
def _open_window(space: Space, sets: Sets, window: int, work: Work) -> None:
    start, end = np.uint64(space.windows[window, 0]), np.uint64(space.windows[window, 1])
    width = np.uint64(sets.cases.shape[2])
    for area in range(np.uint64(len(work.usual))):
        work.usual[area] = sets.usual[area, end] - sets.usual[area, start]
        work.sizes[area] = sets.sizes[area, end] - sets.sizes[area, start]
        for lane in range(width):
            cases = sets.cases[area, end, lane] - sets.cases[area, start, lane]
            mean = sets.means[area, end, lane] - sets.means[area, start, lane]
            work.residuals[area * width + lane] = cases - mean
    work.window[0] = window


@inline
def _list_zones(space: Space, order: int, work: Work, width: Any) -> int:
    first, length, size, measure = space.offsets[order], 0, 0.0, 0.0
    for entry in range(np.uint64(first), np.uint64(space.stops[order])):
        area = np.uint64(space.members[entry])
        size, measure = size + work.sizes[area], measure + work.usual[area]
        if size > space.cap:
            break
        at = np.uint64(length)
        work.row[at], work.measure[at] = area * width, measure * space.is_zone[entry]
        length += 1
    for zone in range(length, length + _STRIDE):
        work.row[zone], work.measure[zone] = np.uint64(len(work.usual)) * width, 0
    return length


@vector_inline
def _set_roots(lanes: Lanes) -> tuple[Any, Any]:
    """Returns the least and the greatest L / k."""
    floor, reach = _SINGLE(1e6), _SINGLE(0)
    for lane in range(len(lanes.maxima)):
        level = _SINGLE(lanes.maxima[lane] / lanes.least[lane])
        floor, reach = min(floor, level), max(reach, level)
        lanes.roots[lane] = _SINGLE(0.999 * lanes.least[lane]) * np.sqrt(level)
    return floor, reach


@vector_inline
def _set_slopes(side: int, floor: Any, reach: Any, work: Work, length: int) -> None:
    two, three = _SINGLE(2), _SINGLE(3)
    for zone in range(np.uint64((length + _STRIDE) // _STRIDE * _STRIDE)):
        mean = max(work.measure[zone], _SINGLE(1e-20))
        if side > 0:
            rise = np.sqrt(two * floor / mean)
            factor = (three + rise) / ((three + two * rise) * two * mean)
        else:
            factor = _SINGLE(1) / max(two * mean - np.sqrt(two * mean * reach), mean)
        work.slope[zone] = _SINGLE(side) * np.sqrt(factor) * _SINGLE(work.measure[zone] > 0)


@vector_inline
def _stride(work: Work, zone: Any, lanes: Lanes, width: Any) -> bool:
    """Add eight areas to every lane, and say whether any lane may have passed its maximum."""
    at, by = work.row[zone:], work.slope[zone:]
    rows = at[0], at[1], at[2], at[3], at[4], at[5], at[6], at[7]
    slopes = by[0], by[1], by[2], by[3], by[4], by[5], by[6], by[7]
    flagged = False
    for lane in range(width):
        total, peak = lanes.sums[lane], _SINGLE(0)
        for step in range(_STRIDE):
            total += work.residuals[rows[step] + lane]
            peak = max(peak, slopes[step] * total)
        lanes.sums[lane], lanes.peaks[lane] = total, peak
        flagged |= peak > lanes.roots[lane]
    return flagged


@inline
def _settle(
    space: Space, sets: Sets, lanes: Lanes, pair: tuple[int, int], stride: Any, length: int
) -> None:
    """The exact statistic of the last stride's zones, in the lanes that were flagged."""
    (order, window), first = pair, int(np.int64(stride))
    start, end, offset = space.windows[window, 0], space.windows[window, 1], space.offsets[order]
    for lane in range(len(lanes.maxima)):
        if lanes.peaks[lane] <= lanes.roots[lane]:
            continue
        cases, mean = 0.0, 0.0
        for zone in range(min(first + _STRIDE, length)):
            area = space.members[offset + zone]
            cases += sets.cases[area, end, lane] - sets.cases[area, start, lane]
            mean += sets.means[area, end, lane] - sets.means[area, start, lane]
            is_searched = space.high if cases > mean else space.low
            if zone >= first and is_searched and mean > 0 and space.is_zone[offset + zone]:
                statistic = (cases * np.log(cases / mean) if cases > 0 else 0.0) - (cases - mean)
                lanes.maxima[lane] = max(lanes.maxima[lane], statistic)
