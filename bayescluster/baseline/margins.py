"""Expected counts adjusted to the margins of the data: weekdays, periods, a trend, areas."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from bayescluster.compute.arrays import Floats, Ints, ratio
from bayescluster.errors import InputError
from bayescluster.region.counts import Counts

_STEEPEST = 200.0
"""The largest change in the log of the rate over a study."""


class Groups(NamedTuple):
    """The cases, in the groups within which place and time are taken as independent."""

    group: Ints
    area: Ints
    period: Ints
    cases: Floats


def adjusted(counts: Counts, adjust: Collection[str], trend: float | None = None) -> Counts:
    """The same counts with other expected counts. `trend` is a known percent change a period.

    Without a population, "space" and "time" together give the permutation model's expected
    counts, and "weekday" then lets each area have a weekly pattern of its own.
    """
    if not adjust:
        return counts
    check(counts, adjust)
    if counts.basis == "margins" and not counts.is_series:
        if not {"space", "time"} <= set(adjust):
            counts.require_population()
        expected = independent(counts, groups_of(counts, by_weekday="weekday" in adjust))
        return replace(counts, expected=expected, basis="given")
    cases, expected = (a.T if counts.is_series else a for a in (counts.cases, counts.expected))
    by_period = cases.sum(axis=0)
    if "trend" in adjust:
        groups = weekdays(counts) if "weekday" in adjust else np.zeros(len(by_period), dtype=int)
        change = (
            slope(by_period, expected.sum(axis=0), groups)
            if trend is None
            else np.log1p(trend / 100)
        )
        growth = expected * special.softmax(change * np.arange(len(by_period)))
        expected = growth * (cases.sum() / growth.sum())
    if "space" in adjust and counts.geography is not None:
        place = np.unique(counts.geography.points, axis=0, return_inverse=True)[1].ravel()
        expected = expected * _rates(cases.sum(axis=1), expected.sum(axis=1), place)[:, None]
    if "time" in adjust:
        expected = expected * ratio(by_period, expected.sum(axis=0), 0)
    elif "weekday" in adjust:
        expected = expected * _rates(by_period, expected.sum(axis=0), weekdays(counts))
    elif "satscan-weekday" in adjust:
        expected = _blurred(by_period, expected, weekdays(counts))
    if (lost := (cases > 0) & (expected == 0)).any():
        raise InputError(
            f"The trend leaves no case expected for {counts.name_cells(lost)}, which had some. "
            "Use a less steep trend."
        )
    return replace(counts, expected=expected.reshape(counts.cases.shape), basis="given")


def check(counts: Counts, adjust: Collection[str]) -> None:
    if counts.periods is None or len(counts.periods) < 2:
        raise InputError("adjust needs periods. Name their column with time (--time).")
    if counts.is_series and {"time", "space"} & set(adjust):
        raise InputError(
            "A time series cannot be adjusted for time or space, as nothing would be left to "
            "find. It can for the weekday or a trend (--adjust trend)."
        )


def weekdays(counts: Counts) -> Ints:
    """Of each period. Numbered periods are taken as days."""
    if counts.periods is None or (np.diff(counts.periods.edges) != 1).any():
        raise InputError("Adjusting for the weekday needs a period for each day.")
    if len(counts.periods) < 14:
        raise InputError(
            f"Adjusting for the weekday needs at least 14 days, and there are "
            f"{len(counts.periods)}."
        )
    return counts.periods.edges[:-1] % 7


def _rates(cases: Floats, expected: Floats, groups: Ints) -> Floats:
    """For each entry, its group's cases over its group's expected count."""
    return ratio(np.bincount(groups, cases), np.bincount(groups, expected), 0)[groups]


def slope(cases: Floats, expected: Floats, groups: Ints) -> float:
    """The Poisson estimate of the log rate's change in a period, with a level for each group."""
    from scipy import optimize

    time = np.linspace(-0.5, 0.5, len(cases))

    def score(change: float) -> float:
        grown = expected * np.exp(change * time)
        return float(time @ (cases - grown * _rates(cases, grown, groups)))

    rounding = 1e-12 * cases.sum()
    if not score(-_STEEPEST) > rounding or not score(_STEEPEST) < -rounding:
        raise InputError(
            "No trend can be fitted, as all the cases lie at one end of the study. Adjust for "
            "each period's total instead (--adjust time)."
        )
    return optimize.brentq(score, -_STEEPEST, _STEEPEST, xtol=1e-13) / (len(cases) - 1)


def _blurred(cases: Floats, expected: Floats, groups: Ints) -> Floats:
    """As SaTScan's Poisson model gives it: each day passes a quarter to the days on either side."""
    kept = np.ones(len(cases))
    kept[[0, -1]] = 0.75
    sharp = np.pad(expected * _rates(cases, expected.sum(axis=0) * kept, groups), ((0, 0), (1, 1)))
    return sharp[:, 1:-1] / 2 + (sharp[:, :-2] + sharp[:, 2:]) / 4


def groups_of(counts: Counts, *, by_weekday: bool) -> Groups:
    """A group is a stratum, or a stratum on one day of the week."""
    if counts.strata is None:
        cell = np.flatnonzero(counts.cases)
        group, cases = np.zeros(len(cell), dtype=np.int64), counts.cases.ravel()[cell]
    else:
        cell, group, cases = counts.strata.cell, counts.strata.stratum, counts.strata.cases
    area, period = np.divmod(cell, counts.cases.shape[1])
    return Groups(
        7 * group + weekdays(counts)[period] if by_weekday else group, area, period, cases
    )


def independent(counts: Counts, groups: Groups) -> Floats:
    """Area total times period total over the total, added up over the groups."""
    from scipy import sparse

    (n_areas, n_periods), totals = counts.cases.shape, np.bincount(groups.group, groups.cases)
    shares = ratio(groups.cases, totals[groups.group], 0)
    areas = sparse.csr_array((shares, (groups.area, groups.group)), (n_areas, len(totals)))
    periods = sparse.csr_array(
        (groups.cases, (groups.group, groups.period)), (len(totals), n_periods)
    )
    return (areas @ periods).toarray()
