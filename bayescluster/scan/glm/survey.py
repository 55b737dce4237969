"""The GLM-dummy statistic over all zones and windows."""

from typing import NamedTuple

import numpy as np

from bayescluster.baseline.families import Fit, Glm
from bayescluster.compute.arrays import Flags, Floats, Ints
from bayescluster.compute.jit import inline, kernel
from bayescluster.compute.progress import Bar
from bayescluster.compute.threads import checkpoint
from bayescluster.scan.glm import solvers
from bayescluster.scan.glm.solvers import (
    LOGISTIC,
    MIXED,
    MIXED_DEVIANCE,
    POISSON,
    ZERO_INFLATED,
    Cells,
)

_WORK_IN_A_CALL = 500_000
"""Cells visited between chances for Ctrl-C."""


class Space(NamedTuple):
    members: Ints
    offsets: Ints
    stops: Ints
    windows: Ints
    is_zone: Flags
    rows: Ints
    """Where each cell's rows in the baseline begin, and where the last one's end."""
    sizes: Floats
    """By area and period, with `cap` on a cylinder's total."""
    cap: float
    high: bool
    low: bool


def cells_for(glm: Glm, fit: Fit, cases: Floats, deviance: bool) -> Cells:
    none, own = np.empty(0), np.arange(len(cases))
    data = Cells(POISSON, cases, fit.mean, none, none, own, none, none, 0.0, none)
    if glm.trials is not None:
        return data._replace(solver=LOGISTIC, mean=fit.mean / glm.trials, trials=glm.trials)
    if np.isfinite(fit.size):
        return data._replace(
            solver=LOGISTIC, mean=fit.mean / (fit.mean + fit.size), trials=cases + fit.size
        )
    if glm.zero_basis is not None:
        level = float(np.mean(1 - 1 / (1 + fit.zero_odds))) + 1e-15
        data = data._replace(solver=ZERO_INFLATED, odds=fit.zero_odds / level, start=level)  # type: ignore[arg-type]
        return data._replace(group_mean=np.exp(-fit.mean), inside=np.zeros(len(cases)))
    if glm.groups is not None:
        means = np.bincount(glm.groups, fit.mean)
        data = data._replace(group_cases=np.bincount(glm.groups, cases), group_mean=means)
        data = data._replace(solver=MIXED_DEVIANCE if deviance else MIXED, group=glm.groups)
        return data._replace(start=fit.variance, inside=np.zeros(len(means)))
    return data


def survey(space: Space, data: Cells, bar: Bar, *, only_top: bool) -> Floats:
    """Rows of (statistic, zone, coefficient): for each order and window, or just the best."""
    pairs, place = len(space.stops) * len(space.windows), (0, 0)
    out, cells = np.zeros((1 if only_top else pairs, 3)), np.empty(len(data.cases), dtype=np.int64)
    bar.stage("Zones", pairs)
    while (done := place[0]) < pairs:
        checkpoint()
        place = _survey_from(space, data, cells, out, only_top, place)
        bar.advance(place[0] - done)
    return out


@kernel
def _survey_from(
    space: Space, data: Cells, cells: Ints, out: Floats, only_top: bool, place: tuple[int, int]
) -> tuple[int, int]:
    """Go on from an (order, window) pair and a zone in it, for a moment; returns the next such.

    One order can take minutes where every zone refits the whole map, so the work is counted.
    """
    pairs, work = len(space.stops) * len(space.windows), 0
    for pair in range(place[0], pairs):
        order, window = divmod(pair, len(space.windows))
        best, resumed = out[0 if only_top else pair], place[1] if pair == place[0] else 0
        data.inside.fill(0)
        work += len(data.inside) // 16
        count, size, cases, mean, information = 0, 0.0, 0.0, 0.0, 0.0
        for zone in range(space.offsets[order], space.stops[order]):
            if work > _WORK_IN_A_CALL and zone > resumed:
                return pair, zone
            area = space.members[zone]
            first, stop = space.windows[window, 0], space.windows[window, 1]
            for period in range(first, stop):
                size += space.sizes[area, period]
            before = area * space.sizes.shape[1]
            for cell in range(space.rows[before + first], space.rows[before + stop]):
                cells[count], count, cases = cell, count + 1, cases + data.cases[cell]
                if data.solver == LOGISTIC:
                    mean += data.trials[cell] * data.mean[cell]
                    information += data.trials[cell] * data.mean[cell] * (1 - data.mean[cell])
                else:
                    mean += data.mean[cell]
                if data.solver > LOGISTIC:
                    data.inside[data.group[cell]] += data.mean[cell]
            work += stop - first
            if size > space.cap:
                break
            if (
                count
                and zone >= resumed
                and space.is_zone[zone]
                and _may_beat(space, data, cases, mean, information, best[0])
            ):
                work += count if data.solver == LOGISTIC else len(data.inside)
                _try_zone(space, data, zone, cells[:count], cases, mean, best)
    return pairs, 0


@inline
def _may_beat(
    space: Space, data: Cells, cases: float, mean: float, information: float, floor: float
) -> bool:
    excess = cases - mean
    if data.solver > LOGISTIC:
        return True
    if not (space.high if excess > 0 else space.low):
        return False
    if data.solver == POISSON:  # the bound of `may_exceed`
        return excess * excess > floor * (mean + min(cases, mean))
    return not solvers.logistic_bound(excess, information) <= floor


@inline
def _try_zone(
    space: Space, data: Cells, zone: int, cells: Ints, cases: float, mean: float, best: Floats
) -> None:
    if data.solver == POISSON:
        statistic, coefficient = solvers.poisson(cases, mean)
    elif data.solver == LOGISTIC:
        statistic, coefficient = solvers.logistic(data, cells, cases)
    else:
        statistic, coefficient = solvers.with_refit(data, cases, space.high, space.low)
    is_searched = space.high if coefficient > 0 else space.low
    if is_searched and statistic > best[0] * (1 + 1e-10) + 1e-12:
        best[0], best[1], best[2] = statistic, zone, coefficient if cases > 0 else -np.inf
