"""Scans that condition on the total number of cases: their data, candidates and replicates."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
from scipy import special

from bayescluster.compute import random
from bayescluster.compute.arrays import Flags, Floats, Ints, aligned_zeros
from bayescluster.compute.threads import checkpoint, slices
from bayescluster.region.counts import Counts
from bayescluster.scan.kulldorff import lanes, likelihood_ratio, urns
from bayescluster.scan.kulldorff.lanes import LANES
from bayescluster.scan.kulldorff.likelihood_ratio import Best, Cylinders, Rule
from bayescluster.scan.search import Search, limit_windows, over_time


class Conditional:
    """Kulldorff's statistic over a search, for any data with the same total as `counts`.

    A replicate has a whole number of cases. Where the total is a fraction, each of them has the
    `weight` that makes up the total, or the data would beat every replicate by being more.
    """

    def __init__(
        self,
        counts: Counts,
        search: Search,
        *,
        family: str = "poisson",
        restrict: float | None = None,
        penalty: float = 0.0,
        min_cases: float = 0,
    ) -> None:
        is_bernoulli = family == "binomial"
        measure = urns.bernoulli_measure(counts) if is_bernoulli else counts.expected
        self.search, self.measure = search, search.pooled(measure)
        total, size = float(counts.cases.sum()), float(self.measure.sum())
        self.expected, self.n_drawn = self.measure * (total / size), max(1, round(total))
        self.weight = total / self.n_drawn
        self.rule = Rule(total, size, is_bernoulli, search.high, search.low, float(min_cases))
        members, offsets, stops, holder = search.by_place
        compactness = 4 * search.orders.shape / (search.orders.shape + 1) ** 2
        self.space = Cylinders(
            members,
            offsets,
            stops,
            search.windows,
            over_time(self.measure),
            compactness ** float(penalty),
            np.empty((0, 0, 2)) if restrict is None else self._limits(restrict, counts),
        )
        self._urns = urns.urns_of(counts, holder, self.n_drawn) if is_bernoulli else None
        self._alias = random.alias_table(self.measure.ravel())
        self._members = np.flatnonzero(np.bincount(members))
        self._longest = int(np.diff(offsets).max())

    def _limits(self, level: float, counts: Counts) -> Floats:
        """The least count with an upper mid-p below `level`; the most with a lower one."""
        if counts.periods is not None:
            windows = len(self.search.windows)
            limit_windows("order-window pairs", len(counts), windows, counts.periods.labels)
        running, (first, stop) = over_time(self.expected), self.search.windows.T
        mean = running[:, stop] - running[:, first]
        if level == 1:
            return np.broadcast_to([-np.inf, np.inf], (*mean.shape, 2)).copy()
        least = _first_count(lambda count: 1 - _lower_mid_p(count, mean) < level, mean)
        most = _first_count(lambda count: _lower_mid_p(count, mean) >= level, mean) - 1
        return np.stack([least - 1e-9, most + 1e-9], axis=-1)

    def new_best(self) -> Best:
        count = self.search.orders.n_orders
        return Best(
            np.zeros(count), np.zeros(count, dtype=np.int64), np.zeros(count, dtype=np.int64)
        )

    def candidates(self, cases: Floats, *, shrink: bool) -> Iterator[tuple[float, int, int]]:
        """Yield (statistic, zone, window) of cylinders that share no area, strongest first."""
        running, best = over_time(self.search.pooled(cases)), self.new_best()
        orders = self.search.orders
        for piece in self._pieces(orders.n_orders):
            likelihood_ratio.survey(self.space, self.rule, running, best, *piece)
        if not shrink and orders.recipe.kind == "ellipses":  # one offer from each centre
            ranked = np.lexsort((-best.statistic, orders.centre))
            best.statistic[ranked[1:][np.diff(orders.centre[ranked]) == 0]] = 0
        taken = np.zeros(len(cases), dtype=bool)
        while (
            found := likelihood_ratio.take_next(self.space, self.rule, running, best, taken, shrink)
        )[1] >= 0:
            yield found[0], self.search.entry(found[1]), found[2]

    def draw(self, rng: np.random.Generator) -> Ints:
        """Null data sets with the observed total: areas by periods by lanes."""
        counts = aligned_zeros(self.measure.size * LANES, np.int32).reshape(-1, LANES)
        for group in self._lane_groups():
            counts[:, group] = self._draw_rows(rng, group.stop - group.start).T
        return counts.reshape(*self.measure.shape, LANES)

    def _lane_groups(self) -> Iterator[slice]:
        """On large data, a few lanes at a time: for memory, and for Ctrl-C."""
        step = LANES if self.measure.size <= 5000 else 8
        for start in range(0, LANES, step):
            checkpoint()
            yield slice(start, start + step)

    def _draw_rows(self, rng: np.random.Generator, count: int) -> Ints:
        total, weights = self.n_drawn, self.measure.ravel()
        rows, some = np.zeros((count, len(weights)), dtype=np.int32), weights > 0
        if self._urns is not None:
            urns.draw_from(self._urns, rng, rows)
        elif total <= 16 * len(weights):
            lanes.scatter(self._alias, total, random.stream(rng), rows)
        else:
            rows[:, some] = rng.multinomial(total, weights[some] / weights.sum(), count)
        return rows

    def data_sets(self, counts: Ints) -> Iterator[Floats]:
        """Drawn data as the plain scan takes them, in groups: lanes by areas by running totals."""
        for group in self._lane_groups():
            sets = np.zeros((group.stop - group.start, counts.shape[0], counts.shape[1] + 1))
            np.cumsum(counts[:, :, group].transpose(2, 0, 1), axis=2, out=sets[:, :, 1:])
            sets *= self.weight
            yield sets

    def null_maxima(self, rng: np.random.Generator, size: int) -> Floats:
        work = self.working_space()  # once, since threads take turns at all that is not a kernel
        found = [self.maxima(self.draw(rng), work) for _ in range(0, size, LANES)]
        return np.concatenate(found)[:size]

    def working_space(self) -> lanes.Work:
        return lanes.working_space(self._members, len(self.measure), self._longest)

    def maxima(self, counts: Ints, work: lanes.Work) -> Floats:
        """The largest statistic in each lane of drawn data, which is overwritten."""
        if len(self.space.limits):  # restricted zones end so soon that the plain scan is quicker
            return np.concatenate([self.plain_maxima(sets) for sets in self.data_sets(counts)])
        for period in range(1, counts.shape[1]):
            counts[:, period] += counts[:, period - 1]
        space, rule, weight = self.space, self.rule, self.weight
        if weight != 1:  # the lanes count whole cases, and the statistic scales with its arguments
            space = space._replace(measure=space.measure / weight)
            rule = rule._replace(cases=float(self.n_drawn), measure=rule.measure / weight)
            rule = rule._replace(min_cases=rule.min_cases / weight * (1 - 1e-9))
        for piece in self._pieces(self.search.orders.n_orders * len(self.search.windows)):
            lanes.raise_maxima(space, rule, counts, work, *piece)
        return work[0].maxima * weight

    def plain_maxima(self, data_sets: Floats) -> Floats:
        maxima = np.zeros(len(data_sets))
        for piece in self._pieces(self.search.orders.n_orders):
            likelihood_ratio.maxima(self.space, self.rule, data_sets, maxima, *piece)
        return maxima

    def _pieces(self, total: int) -> Iterable[tuple[int, int]]:
        is_quick = len(self.space.members) * len(self.search.windows) < 200_000
        return [(0, total)] if is_quick else slices(total)


def _lower_mid_p(count: Floats, mean: Floats) -> Floats:
    before = np.where(count > 0, special.pdtr(np.maximum(count - 1, 0), mean), 0)
    return (before + special.pdtr(count, mean)) / 2


def _first_count(holds: Callable[[Floats], Flags], mean: Floats) -> Floats:
    """By bisection, the smallest whole count from which a condition holds."""
    low, high = np.zeros(mean.shape), np.ceil(mean + 10 * np.sqrt(mean) + 40)
    while (low < high).any():
        middle = (low + high) // 2
        good = holds(middle)
        low, high = np.where(good, low, np.minimum(middle + 1, high)), np.where(good, middle, high)
    return low
