"""The GLM-dummy statistic over all zones and windows."""

from typing import Any, NamedTuple

import numpy as np

from bayescluster.compute.arrays import Flags, Floats, Ints
from bayescluster.compute.jit import kernel
from bayescluster.scan import dummy
from bayescluster.scan.dummy import LOGISTIC, MIXED, MIXED_DEVIANCE, POISSON, ZERO_INFLATED, Cells
from bayescluster.scan.families import Fit, Glm


class Space(NamedTuple):
    members: Ints
    offsets: Ints
    stops: Ints
    windows: Ints
    position: Ints
    """By area and period: the cell's row in the baseline, or -1."""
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
        totals: dict[str, Any] = {
            "group_cases": np.bincount(glm.groups, cases),
            "group_mean": np.bincount(glm.groups, fit.mean),
        }
        data = data._replace(
            solver=MIXED_DEVIANCE if deviance else MIXED, group=glm.groups, **totals
        )
        return data._replace(start=fit.variance, inside=np.zeros(len(data.group_mean)))
    return data


@kernel
def survey(
    space: Space, data: Cells, zone_cells: Ints, out: Floats, only_top: bool, pairs: tuple[int, int]
) -> None:
    """For a range of (order, window) pairs, write the best statistic, zone and coefficient.

    With `only_top`, `out` has one row, which is raised to the best of them all.
    """
    for pair in range(pairs[0], pairs[1]):
        order, window = divmod(pair, len(space.windows))
        row = 0 if only_top else pair
        data.inside.fill(0)
        count, size, cases, mean, information = 0, 0.0, 0.0, 0.0, 0.0
        for zone in range(space.offsets[order], space.stops[order]):
            area = space.members[zone]
            for period in range(space.windows[window, 0], space.windows[window, 1]):
                size += space.sizes[area, period]
                cell = space.position[area, period]
                if cell >= 0:
                    zone_cells[count], count, cases = cell, count + 1, cases + data.cases[cell]
                    if data.solver == LOGISTIC:
                        mean += data.trials[cell] * data.mean[cell]
                        information += data.trials[cell] * data.mean[cell] * (1 - data.mean[cell])
                    else:
                        mean += data.mean[cell]
                    if data.solver > LOGISTIC:
                        data.inside[data.group[cell]] += data.mean[cell]
            if size > space.cap:
                break
            excess, floor = cases - mean, out[row, 0]
            if not count or (
                data.solver <= LOGISTIC and not (space.high if excess > 0 else space.low)
            ):
                continue
            if data.solver == POISSON:
                if excess * excess <= floor * (
                    mean + min(cases, mean)
                ):  # the bound of `may_exceed`
                    continue
                statistic, coefficient = dummy.poisson(cases, mean)
            elif data.solver == LOGISTIC:
                if dummy.logistic_bound(excess, information) <= floor:
                    continue
                statistic, coefficient = dummy.logistic(data, zone_cells[:count], cases)
            else:
                statistic, coefficient = dummy.with_refit(data, cases, space.high, space.low)
            if statistic > floor * (1 + 1e-10) + 1e-12 and (
                space.high if coefficient > 0 else space.low
            ):
                out[row, 0], out[row, 1], out[row, 2] = (
                    statistic,
                    zone,
                    coefficient if cases > 0 else -np.inf,
                )


def positions(used: Flags, shape: tuple[int, ...]) -> Ints:
    return np.where(used, np.cumsum(used) - 1, -1).reshape(shape)
