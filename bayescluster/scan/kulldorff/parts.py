"""Kulldorff's scan over zones that are too many to hold: some centres at a time.

Every part meets the same replicates, drawn again from the same streams, and each replicate keeps
its maximum over the parts. Of the data, only what each centre offers is kept. Offers are then
judged from the strongest down, and their zones are built again as they come up.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayescluster import limits
from bayescluster.compute.arrays import Floats
from bayescluster.compute.progress import Bar
from bayescluster.errors import InputError
from bayescluster.region.counts import Counts
from bayescluster.scan import monte_carlo
from bayescluster.scan.findings import Cluster
from bayescluster.scan.kulldorff import secondary
from bayescluster.scan.kulldorff.conditional import Conditional, Model
from bayescluster.scan.search import Search
from bayescluster.zones.zones import Orders, Sample

_FIRST_OFFERS = 64


class _Offer(NamedTuple):
    """A cylinder, by numbers that hold in any part. Offers sort from the strongest."""

    rank: float
    size: int
    nearest: int
    centre: int
    form: int
    """Its order, among those of its centre."""
    window: int
    statistic: float


class InParts(Conditional):
    """For the cases of `counts` alone. Its own `search` is that of a sample."""

    def __init__(self, counts: Counts, search: Search, model: Model) -> None:
        assert isinstance(search.orders, Sample)
        self._sample = sample = search.orders
        if sample.about * len(search.windows) > limits.LIMITS["cylinders"]:
            raise InputError(sample.refusal)
        super().__init__(counts, search, model)
        self._offers, self._n_zones, self._longest = list[_Offer](), 0, 1

    def _over(self, orders: Orders) -> Search:
        return replace(self.search, orders=orders, stops=orders.offsets[1:].copy())

    def simulate(self, replicates: int, key: tuple[int, ...], workers: int, bar: Bar) -> Floats:
        null, block, self._offers, self._n_zones = np.zeros(replicates), 0, [], 0
        bar.stage("Parts of the map", self._sample.n_parts)
        for orders in filter(len, self._sample.parts()):
            part = Conditional(self.counts, self._over(orders), self.model)
            block = block or part.block_size()
            found = monte_carlo.simulate(part.null_maxima, replicates, block, key, workers, Bar())
            null = np.maximum(null, found)
            self._keep_offers(part)
            bar.advance()
            del part, orders  # before the next are built
        return null

    def _keep_offers(self, part: Conditional) -> None:
        orders = part.search.orders
        self._n_zones += part.count_zones()
        self._longest = max(
            self._longest, np.bincount(orders.centre, np.diff(orders.offsets)).max()
        )
        for statistic, zone, window in part.candidates(self.counts.cases, "all"):
            order = int(np.searchsorted(orders.offsets, zone, side="right")) - 1
            centre, size = int(orders.centre[order]), int(zone - orders.offsets[order]) + 1
            form = order - int(np.searchsorted(orders.centre, centre))
            rank = -round(statistic, 9), size, int(part.space.members[part.space.offsets[order]])
            self._offers.append(_Offer(*rank, centre, form, window, statistic))

    def count_zones(self) -> int:
        if not self._n_zones:
            self.simulate(0, (), 1, Bar())
        return self._n_zones

    def clusters(self, counts: Counts, rule: str) -> Iterator[Cluster]:
        assert np.array_equal(counts.cases, self.counts.cases)
        self.count_zones()
        admits, offers = secondary.judge(rule, counts, self.search), sorted(self._offers)
        done, most = 0, max(1, int(self._sample.held / self._longest))
        while some := offers[done : done + min(most, max(done, _FIRST_OFFERS))]:
            orders = self._sample.of(centres=np.unique([offer.centre for offer in some]))
            search, done = self._over(orders), done + len(some)
            for _, size, _, centre, form, window, statistic in some:
                zone = orders.offsets[np.searchsorted(orders.centre, centre) + form] + size - 1
                if admits(orders, zone, window):
                    yield search.cluster(counts, self.expected, zone, window, statistic)
            del orders, search
