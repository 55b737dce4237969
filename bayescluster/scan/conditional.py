"""Scans that condition on the total number of cases: their data, candidates and replicates."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import special

from bayescluster import checks, limits
from bayescluster.compute import random
from bayescluster.compute.arrays import Flags, Floats, Ints
from bayescluster.compute.threads import checkpoint, slices
from bayescluster.errors import InputError
from bayescluster.region.counts import Counts
from bayescluster.scan import lanes, likelihood_ratio
from bayescluster.scan.lanes import LANES
from bayescluster.scan.likelihood_ratio import Best, Cylinders, Rule
from bayescluster.scan.search import Search, over_time


def trials_of(counts: Counts) -> Floats:
    """The population as the number of trials of a binomial model."""
    if counts.population is None:
        raise InputError(
            "The binomial family needs a population (--population): cases plus non-cases."
        )
    if (over := counts.cases > counts.population).any():
        raise InputError(
            f"There are more cases than people for {counts.name_cells(over)}, which the binomial "
            "family cannot hold. Correct the population column, or use the Poisson family."
        )
    if (broken := counts.population % 1 != 0).any():
        raise InputError(
            f"The population is not a whole number for {counts.name_cells(broken)}. "
            "Round it for the binomial family, or use the Poisson family."
        )
    return counts.population


class Conditional:
    """Kulldorff's statistic over a search, for any data with the same total as `counts`."""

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
        is_bernoulli = checks.choice("family", family, ["poisson", "binomial"]) == "binomial"
        self.search, self.measure = search, trials_of(counts) if is_bernoulli else counts.expected
        total, size = float(counts.cases.sum()), float(self.measure.sum())
        if is_bernoulli and size >= 1e9:
            raise InputError(
                "The binomial family takes under 1,000,000,000 people. Use the Poisson family."
            )
        self.expected = self.measure * (total / size)
        least = checks.positive("min_cases", min_cases, or_zero=True)
        self.rule = Rule(total, size, is_bernoulli, search.high, search.low, least)
        self.null_rule = self.rule._replace(cases=float(max(1, round(total))))
        orders = search.orders
        compactness = 4 * orders.shape / (orders.shape + 1) ** 2
        self.space = Cylinders(
            orders.members,
            orders.offsets,
            search.stops,
            search.windows,
            over_time(self.measure),
            compactness ** checks.positive("penalty", penalty, or_zero=True),
            np.empty((0, 0, 2)) if restrict is None else self._limits(restrict),
        )
        self._alias = random.alias_table(self.measure.ravel())

    def _limits(self, restrict: float) -> Floats:
        """The least count with an upper mid-p below `restrict`, and the most with such a lower one."""
        level = checks.fraction("restrict", restrict, or_one=True)
        limits.enforce(
            "order-window pairs",
            len(self.expected) * len(self.search.windows),
            "Lower max_periods.",
        )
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
        running, best, orders = over_time(cases), self.new_best(), self.search.orders
        for piece in slices(orders.n_orders):
            likelihood_ratio.survey(self.space, self.rule, running, best, *piece)
        if not shrink and orders.recipe["kind"] == "ellipses":  # one offer from each centre
            ranked = np.lexsort((-best.statistic, orders.centre))
            best.statistic[ranked[1:][np.diff(orders.centre[ranked]) == 0]] = 0
        taken = np.zeros(len(cases), dtype=bool)
        while (
            found := likelihood_ratio.take_next(self.space, self.rule, running, best, taken, shrink)
        )[1] >= 0:
            yield found

    def draw(self, rng: np.random.Generator) -> Ints:
        """Null data sets with the observed total: areas by periods by lanes."""
        total, weights = int(self.null_rule.cases), self.measure.ravel()
        counts = np.zeros((len(weights), LANES), dtype=np.int32)
        if self.rule.bernoulli:
            people = weights.astype(np.int64)
            for first, stop in slices(LANES):
                counts[:, first:stop] = rng.multivariate_hypergeometric(
                    people, total, stop - first
                ).T
        elif total <= min(16 * len(weights), 2_000_000):
            lanes.scatter(self._alias, total, random.stream(rng), counts)
        else:
            some = np.flatnonzero(weights)
            for first, stop in slices(LANES):
                counts[some, first:stop] = rng.multinomial(
                    total, weights[some] / weights.sum(), stop - first
                ).T
        return counts.reshape(*self.measure.shape, LANES)

    def running(self, counts: Ints) -> Floats:
        """Drawn data as the plain scan takes them: lanes by areas by running totals."""
        sets = np.zeros((counts.shape[2], counts.shape[0], counts.shape[1] + 1))
        np.cumsum(counts.transpose(2, 0, 1), axis=2, out=sets[:, :, 1:])
        return sets

    def null_maxima(self, rng: np.random.Generator, size: int) -> Floats:
        return np.concatenate([self.maxima(self.draw(rng)) for _ in range(0, size, LANES)])[:size]

    def maxima(self, counts: Ints) -> Floats:
        """The largest statistic in each lane of drawn data."""
        checkpoint()
        space, orders = lanes.new_lanes(counts.shape[1]), self.search.orders
        if len(self.space.limits):  # restricted zones end so soon that the plain scan is quicker
            scan, data, out = likelihood_ratio.maxima, self.running(counts), space.maxima
        else:
            totals = counts if counts.shape[1] == 1 else np.cumsum(counts, axis=1, dtype=np.int32)
            scan, data, out = lanes.raise_maxima, totals.reshape(len(counts), -1), space  # type: ignore[assignment]
        is_quick = len(orders) * len(self.search.windows) < 200_000
        for piece in [(0, orders.n_orders)] if is_quick else slices(orders.n_orders):
            scan(self.space, self.null_rule, data, out, *piece)
        return space.maxima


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
