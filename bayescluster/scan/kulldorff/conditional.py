"""Scans that condition on the total number of cases: their data, candidates and replicates."""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from bayescluster.baseline.margins import groups_of
from bayescluster.compute.arrays import Flags, Floats, Ints, aligned_zeros, ratio
from bayescluster.compute.progress import Bar
from bayescluster.compute.threads import checkpoint, slices
from bayescluster.region.counts import Counts
from bayescluster.scan import monte_carlo
from bayescluster.scan.findings import Cluster
from bayescluster.scan.kulldorff import lanes, likelihood_ratio, nulls, secondary, sparse
from bayescluster.scan.kulldorff.likelihood_ratio import Best, Bounds, Cylinders, Rule
from bayescluster.scan.kulldorff.walk import LANES, STEPS
from bayescluster.scan.search import Search, limit_windows, over_time

_SPARSE_BLOCK = 2 * LANES
_VISIT, _LINES = 50, 4
"""What the sparse scan pays for a case and for a zone, in units of one lane's cylinder."""


class Model(NamedTuple):
    """The statistic and its null."""

    family: str = "poisson"
    restrict: float | None = None
    penalty: float = 0.0
    bounds: Bounds = Bounds()
    by_period: bool = False
    """Each period keeps its total, and a cylinder is set against the rest of its own window."""
    by_area: bool = False
    """Each area keeps its total, unless each period does."""
    by_weekday: bool = False
    """Dates are shuffled within each day of the week."""


class Conditional:
    """Kulldorff's statistic over a search, for any data with the same totals as `counts`.

    The kernels see only the `span` of periods that the windows reach.

    A replicate has a whole number of cases. Where the total is a fraction, each of them has the
    `weight` that makes up the total, or the data would beat every replicate by being more.
    """

    def __init__(self, counts: Counts, search: Search, model: Model) -> None:
        self.counts, self.search, self.model = counts, search, model
        is_bernoulli = model.family == "binomial"
        measure = nulls.bernoulli_measure(counts) if is_bernoulli else counts.expected
        total, size = float(counts.cases.sum()), float(measure.sum())
        margins = counts.cases.sum(axis=0), measure.sum(axis=0)
        self.expected = search.pooled(measure) * (
            ratio(*margins, 0) if model.by_period else total / size
        )
        self.weight = total / max(1, round(total))
        self.rule = Rule(total, size, is_bernoulli, search.high, search.low, model.bounds)
        self.span = slice(int(search.windows.min()), int(search.windows.max()))
        self.shape = len(counts), self.span.stop - self.span.start
        totals = np.diff(over_time(np.array(margins))[:, search.windows])[..., 0].T.copy()
        totals[totals[:, 1] <= 0, 1] = 1
        members, offsets, stops, _ = search.by_place
        compactness = 4 * search.orders.shape / (search.orders.shape + 1) ** 2
        self.space = Cylinders(
            members,
            offsets,
            stops,
            search.windows - self.span.start,
            self._running(measure),
            compactness ** float(model.penalty),
            np.empty((0, 0, 2)) if model.restrict is None else self._limits(model.restrict, counts),
            totals if model.by_period else np.empty((0, 2)),
            search.shortest,
            np.zeros(len(search.windows), dtype=bool),
        )

    def _running(self, values: Floats) -> Floats:
        return over_time(self.search.pooled(values[:, self.span]))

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

    def candidates(self, cases: Floats, rule: str) -> Iterator[secondary.Candidate]:
        """The cylinders that a rule for secondary clusters admits, strongest first."""
        running, best = self._running(cases), self.new_best()
        for piece in self._pieces(self.search.orders.n_orders):
            likelihood_ratio.survey(self.space, self.rule, running, best, *piece)
        survey = secondary.Survey(self.space, self.rule, running, best)
        return secondary.reported(survey, rule, self.counts, self.search)

    def clusters(self, counts: Counts, rule: str) -> Iterator[Cluster]:
        for statistic, zone, window in self.candidates(counts.cases, rule):
            yield self.search.cluster(counts, self.expected, zone, window, statistic)

    def count_zones(self) -> int:
        return self.search.n_zones

    def simulate(self, replicates: int, key: tuple[int, ...], workers: int, bar: Bar) -> Floats:
        return monte_carlo.simulate(
            self.null_maxima, replicates, self.block_size(), key, workers, bar
        )

    @cached_property
    def _null(self) -> nulls.Null:
        counts, model, (n_areas, width) = self.counts, self.model, self.shape
        columns = np.full(counts.cases.shape, n_areas * width)
        columns[:, self.span] = self.search.by_place.holder[:, None] * width + np.arange(width)
        if model.family == "permutation":
            groups = groups_of(counts, by_weekday=model.by_weekday)
            return nulls.Permutation(groups, columns, self.span.start, self.span.stop)
        if self.rule.bernoulli:
            return nulls.Bernoulli(counts, columns, by_period=model.by_period)
        within = self.search.by_place.holder[:, None] * model.by_area
        within = np.arange(counts.cases.shape[1]) if model.by_period else within
        return nulls.Poisson(counts, columns, within)

    def draw(self, rng: np.random.Generator) -> Ints:
        """Null data sets: areas by the periods of the span by lanes."""
        counts = aligned_zeros(self.shape[0] * self.shape[1] * LANES, np.int32).reshape(-1, LANES)
        for group in self._lane_groups():
            counts[:, group] = self._draw_rows(rng, group.stop - group.start).T
        return counts.reshape(*self.shape, LANES)

    def _lane_groups(self, count: int = LANES) -> Iterator[slice]:
        """On large data, a few lanes at a time: for memory, and for Ctrl-C."""
        step = LANES if self.shape[0] * self.shape[1] <= 5000 else 8
        for start in range(0, count, step):
            checkpoint()
            yield slice(start, min(start + step, count))

    def _draw_rows(self, rng: np.random.Generator, count: int) -> Ints:
        rows = np.zeros((count, self.shape[0] * self.shape[1] + 1), dtype=np.int32)
        self._null.add_to(rows, rng)
        return rows[:, :-1]

    def data_sets(self, counts: Ints) -> Iterator[Floats]:
        """Drawn data as the plain scan takes them, in groups: lanes by areas by running totals."""
        for group in self._lane_groups():
            sets = np.zeros((group.stop - group.start, counts.shape[0], counts.shape[1] + 1))
            np.cumsum(counts[:, :, group].transpose(2, 0, 1), axis=2, out=sets[:, :, 1:])
            sets *= self.weight
            yield sets

    @cached_property
    def _fans(self) -> Ints | None:
        """The windows as the sparse scan takes them, if it applies and is the quicker."""
        space = self.space
        if self.rule.low or len(space.limits) or self.weight != 1 or len(space.windows) == 1:
            return None
        fans = sparse.fans_of(space.windows)
        first, stop = self.search.windows[fans[:, 0]].T
        cases = over_time(self.counts.cases.sum(axis=0, keepdims=True))[0]
        visits = (cases[stop] - cases[first]).sum() / len(self.counts)
        return fans if _VISIT * visits + _LINES * len(fans) < len(space.windows) else None

    def block_size(self) -> int:
        """How many replicates `null_maxima` should make at a time."""
        work = self.search.n_zones * len(self.search.windows) + self.rule.cases
        least = LANES if self._fans is None else _SPARSE_BLOCK
        return int(np.clip(LANES * (400_000 // work), least, 4 * LANES))

    def null_maxima(self, rng: np.random.Generator, size: int) -> Floats:
        if self._fans is not None:
            groups = (self._draw_rows(rng, g.stop - g.start) for g in self._lane_groups(size))
            return self.sparse_maxima(groups, size, self._fans)
        work = self.working_space()  # once, since threads take turns at all that is not a kernel
        found = [self.maxima(self.draw(rng), work) for _ in range(0, size, LANES)]
        return np.concatenate(found)[:size]

    def sparse_maxima(self, groups: Iterable[Ints], size: int, fans: Ints) -> Floats:
        """The largest excess in each of `size` data sets, which come in groups of rows."""
        events, work = sparse.events_of(groups, self.shape), sparse.working_space(size, self.shape)
        for piece in self._pieces(self.search.orders.n_orders * len(fans)):
            sparse.raise_maxima(self.space, self.rule, fans, events, work, *piece)
        return work.maxima

    def working_space(self) -> lanes.Work:
        longest = int(np.diff(self.space.offsets).max())
        return lanes.working_space(self._areas_in_zones, self.shape[0], longest)

    @cached_property
    def _most_expected(self) -> float:
        """In one place and window."""
        totals = self.space.totals if len(self.space.totals) else np.array([self.rule[:2]])
        return self.space.measure.max() * (totals[:, 0] / totals[:, 1]).max() / self.weight

    @cached_property
    def _areas_in_zones(self) -> Ints:
        is_member = np.zeros(self.shape[0], dtype=bool)
        is_member[self.space.members] = True
        return np.flatnonzero(is_member)

    def maxima(self, counts: Ints, work: lanes.Work) -> Floats:
        """The largest statistic in each lane of drawn data, which is overwritten."""
        if len(self.space.limits):  # restricted zones end so soon that the plain scan is quicker
            return np.concatenate([self.plain_maxima(sets) for sets in self.data_sets(counts)])
        for period in range(1, counts.shape[1]):
            counts[:, period] += counts[:, period - 1]
        space, rule, weight = self.space, self.rule, self.weight
        if weight != 1:  # the lanes count whole cases, and the statistic scales with its arguments
            space = space._replace(measure=space.measure / weight, totals=space.totals / weight)
            high, low = (least / weight * (1 - 1e-9) for least in rule.bounds[:2])
            rule = rule._replace(
                cases=float(round(rule.cases / weight)),
                measure=rule.measure / weight,
                bounds=rule.bounds._replace(min_cases=high, min_cases_low=low),
            )
        if max(counts[:, -1].max(), self._most_expected) < 2**15 // (STEPS + 1):  # half the bytes
            work = work[0], work[1]._replace(cases=work[1].cases.view(np.int16)), work[2]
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
