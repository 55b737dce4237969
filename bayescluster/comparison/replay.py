"""Following a simulated data set period by period, as a daily job would."""

from collections.abc import Mapping

import numpy as np

from bayescluster.comparison.detectors import Detector, detector
from bayescluster.comparison.scenarios import Truth
from bayescluster.compute.progress import Bar
from bayescluster.region.counts import Counts
from bayescluster.scan.methods import SCANS
from bayescluster.zones.build import build
from bayescluster.zones.zones import Orders

_ONLY_FOR_P_VALUES = ("replicates", "p_values", "sequential")


class Follower:
    """One method, as of each period from `first`. It gives scores, which need no p-values."""

    def __init__(
        self, first: int, orders: Orders, options: Mapping[str, object], seed: int
    ) -> None:
        self._first, self._orders, self._options, self._seed = first, orders, options, seed
        self._fits: dict[int, Detector] = {}

    def follow(self, truth: Truth, counts: Counts, seed: int) -> list[list[float]]:
        """For each period, the top score of all clusters, and of those that touch the truth."""
        assert counts.periods is not None
        scores = []
        for stop in range(self._first + 1, len(counts.periods) + 1):
            known = counts.span(0, stop)
            inside = truth.inside[:stop] if counts.is_series else truth.inside[:, :stop]
            method = (
                self._scan(known) if self._options["method"] in SCANS else self._fit(truth, stop)
            )
            found = method.detect(known, seed + stop)[0]
            hits = [one for one in found if inside[one.cells].any()]
            scores.append(
                [float(max((c.score for c in g), default=-np.inf)) for g in (found, hits)]
            )
        return scores

    def _zones(self, known: Counts) -> Orders:
        return build(known, self._orders.recipe) if known.is_series else self._orders

    def _scan(self, known: Counts) -> Detector:
        """Made afresh, since the total so far differs between data sets."""
        options = {n: v for n, v in self._options.items() if n not in _ONLY_FOR_P_VALUES}
        method = detector(known, self._zones(known), options | {"replicates": 1}, self._seed)
        method.prepare(1, Bar())
        return method

    def _fit(self, truth: Truth, stop: int) -> Detector:
        if stop not in self._fits:
            known = truth.draw(self._seed, 0).span(0, stop)
            self._fits[stop] = detector(known, self._zones(known), dict(self._options), self._seed)
            self._fits[stop].prepare(1, Bar())
        return self._fits[stop]
