"""Expected counts for a prospective fit, from margins that an outbreak has not raised."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
from scipy.special import xlogy

from bayescluster.baseline import margins
from bayescluster.bayes.models.dispersion import fitted_gamma
from bayescluster.compute.arrays import Flags, Floats, ratio
from bayescluster.errors import InputError
from bayescluster.region.counts import Counts
from bayescluster.zones.zones import Orders

_HALF_CASE = 0.5
"""Added to a margin, so that none is 0."""
_SUSPECTS = 3


def from_history(counts: Counts, adjust: Collection[str], orders: Orders, recent: int) -> Counts:
    """Areas, weekdays and the trend are estimated before the `recent` periods that a cluster may
    hold. A period's own total cannot be, so it is taken outside the likeliest outbreaks.
    """
    margins.check(counts, adjust)
    if counts.basis == "margins" and not {"space", "time"} <= set(adjust):
        counts.require_population()
    cases, expected = (a.T if counts.is_series else a for a in (counts.cases, counts.expected))
    periods = cases.shape[1]
    past = np.arange(periods) < periods - recent
    if past.sum() < recent or not cases[:, past].any():
        raise InputError(
            f"A prospective fit takes its margins from before the last {recent} periods, and needs "
            "as many periods there, with some cases. Give a longer history, or use shorter "
            f"windows (--max-periods {max(1, min(recent // 2, periods // 3))})."
        )
    expected = np.ones(cases.shape) if counts.basis == "margins" else expected
    days = margins.weekdays(counts) if "weekday" in adjust else np.zeros(periods, dtype=int)
    totals = cases.sum(axis=0)
    if "trend" in adjust:
        slope = margins.slope(totals[past], expected.sum(axis=0)[past], days[past])
        expected = expected * np.exp(slope * (np.arange(periods) - periods))
    by_day = np.bincount(days, totals * past) + _HALF_CASE
    expected = expected * ratio(by_day, np.bincount(days, expected.sum(axis=0) * past), 1)[days]
    if "space" in adjust:
        own, due = cases[:, past].sum(axis=1), expected[:, past].sum(axis=1)
        prior = fitted_gamma(own, due)  # an area with no case so far is not taken to have no risk
        expected = expected * ((prior.shape + own) / (prior.rate + due))[:, None]
    if "time" in adjust:
        expected = _by_period(cases, expected, orders, recent)
    return replace(counts, expected=expected.reshape(counts.cases.shape), basis="given")


def _by_period(cases: Floats, expected: Floats, orders: Orders, recent: int) -> Floats:
    counted = np.ones(cases.shape, dtype=bool)
    for turn in range(_SUSPECTS + 1):
        totals = (cases * counted).sum(axis=0) + _HALF_CASE * (cases * ~counted).any(axis=0)
        scaled = expected * ratio(totals, (expected * counted).sum(axis=0), 1)
        if turn == _SUSPECTS or not _set_aside(cases, scaled, counted, orders, recent):
            break
    return scaled


def _set_aside(
    cases: Floats, expected: Floats, counted: Flags, orders: Orders, recent: int
) -> bool:
    """Uncount the strongest current excess, if chance would hardly give it among so many zones."""
    sums = [np.cumsum((a * counted)[:, : -recent - 1 : -1], axis=1).T for a in (cases, expected)]
    best, zone, length = np.log(orders.n_zones), 0, 0
    for periods, pair in enumerate(zip(*sums, strict=True), 1):
        seen, due = map(orders.totals, pair)
        gain = (xlogy(seen, ratio(seen, due, 1)) - seen + due) * (seen > due) * orders.is_zone
        if gain.max() > best:
            best, zone, length = gain.max(), int(np.argmax(gain)), periods
    if length:
        counted[orders.areas(zone), -length:] = False
    return length > 0
