"""Credible intervals for relative risks, whose posteriors are mixtures of gammas."""

import numpy as np
from scipy import optimize, sparse, special

from bayescluster.bayes.models.paper.risk import ZoneRisks
from bayescluster.compute.arrays import Floats, Ints, offsets_of, ranges
from bayescluster.zones.zones import Orders

_GRID = 200


def _thinned(weights: Floats, most: int) -> tuple[Ints, Floats]:
    """About `most` components with the same distribution: a light one stands for its like."""
    unit = weights.sum() / most
    light = np.where(weights < unit, weights, 0)
    picked = np.diff(np.floor(np.cumsum(light) / unit + 0.5), prepend=0) * unit
    thinned = weights - light + picked
    kept = np.flatnonzero(thinned)
    return kept, thinned[kept]


def mixture_summary(shape: Floats, rate: Floats, weights: Floats, level: float) -> list[float]:
    """The mean and the equal-tailed interval of one mixture."""
    mean = float(weights @ (shape / rate) / weights.sum())
    kept, weights = _thinned(weights / weights.sum(), 2000)
    shape, rate, weights = shape[kept], rate[kept], weights / weights.sum()

    def quantile(p: float) -> float:
        top = 2 * (special.gammaincinv(shape, p) / rate).max()
        return optimize.brentq(
            lambda risk: weights @ special.gammainc(shape, rate * risk) - p, 0, top
        )

    return [mean, quantile((1 - level) / 2), quantile((1 + level) / 2)]


def area_intervals(
    orders: Orders, risks: ZoneRisks, zone_p: Floats, outside: tuple[Floats, Floats], level: float
) -> Floats:
    """Rows of lower and upper limits. `outside` is each area's (shape, rate) when in no cluster."""
    tails = [(1 - level) / 2, (1 + level) / 2]
    limits = np.array([special.gammaincinv(outside[0], p) / outside[1] for p in tails])
    member = np.minimum(orders.spread(zone_p), 1)
    areas = np.flatnonzero(member > tails[0] / 200)  # elsewhere the clusters cannot move a limit
    if not len(areas):
        return limits
    grid, inside = _cluster_distributions(orders, risks, zone_p, areas, tails[0])
    shape, rate, member = outside[0][areas], outside[1][areas], member[areas]
    rows = np.arange(len(areas))
    for side, p in enumerate(tails):
        low, high = np.zeros(len(areas)), np.maximum(grid[-1], 2 * limits[1, areas])
        for _ in range(36):
            risk = (low + high) / 2
            spot = np.interp(risk, grid, np.arange(len(grid)))
            left = np.minimum(spot.astype(int), len(grid) - 2)
            within = inside[rows, left] + (spot - left) * (
                inside[rows, left + 1] - inside[rows, left]
            )
            below = member * within + (1 - member) * special.gammainc(shape, rate * risk) < p
            low, high = np.where(below, risk, low), np.where(below, high, risk)
        limits[side, areas] = high
    return limits


def _cluster_distributions(
    orders: Orders, risks: ZoneRisks, zone_p: Floats, areas: Ints, tail: float
) -> tuple[Floats, Floats]:
    """A grid of risks, and on it each area's distribution function when in a cluster."""
    zones, weights = _thinned(zone_p, int(np.clip(4000 * zone_p.sum(), 4000, 40_000)))
    shape, rate = risks.shape[zones], risks.rate[zones]
    chosen, _ = _thinned(weights, _GRID)
    levels = special.ndtr(np.linspace(-1.3, 1.3, 41) * special.ndtri(1 - tail))
    spots = special.gammaincinv(shape[chosen, None], levels) / rate[chosen, None]
    ends = [
        0,
        *np.linspace(0, 1, 41)[1:] * (special.gammaincinv(shape, 1 - tail / 10) / rate).max(),
    ]
    grid = np.union1d(np.quantile(spots, np.linspace(0, 1, _GRID)), ends)
    starts = orders.offsets[orders.order_of[zones]]
    sizes = zones - starts + 1
    holds = sparse.csc_array(
        (np.repeat(weights, sizes), orders.members[ranges(starts, sizes)], offsets_of(sizes)),
        shape=(len(orders.keys), len(zones)),
    ).tocsr()[areas]
    sums = holds @ special.gammainc(shape[:, None], rate[:, None] * grid)
    totals = holds.sum(axis=1)[:, None]
    unseen = special.gammainc(np.median(shape), np.median(rate) * grid)
    return grid, np.where(totals > 0, sums / np.maximum(totals, 1e-300), unseen)
