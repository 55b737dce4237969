"""Kulldorff's scan statistic."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from bayescluster import checks
from bayescluster.compute.arrays import Floats, log
from bayescluster.compute.progress import Bar
from bayescluster.region.counts import Counts
from bayescluster.region.region import Region
from bayescluster.scan import monte_carlo
from bayescluster.scan.kulldorff.conditional import Conditional
from bayescluster.scan.kulldorff.lanes import LANES
from bayescluster.scan.result import Cluster, Findings, ScanResult
from bayescluster.scan.runner import Scan
from bayescluster.zones.build import build
from bayescluster.zones.zones import Orders, Zones

_SEQUENTIAL_STEPS = 10


def kulldorff_scan(
    region: Region,
    zones: Zones | None = None,
    *,
    family: str = "poisson",
    direction: str = "high",
    start: Any = None,
    end: Any = None,
    max_periods: int | None = None,
    restrict: float | None = None,
    penalty: float = 0.0,
    min_cases: float = 0,
    secondary: str = "satscan",
    sequential: bool = False,
    max_clusters: int | None = None,
    replicates: int = 999,
    alpha: float = 0.05,
    seed: int | None = None,
    workers: int | None = None,
    progress: bool = True,
) -> ScanResult:
    """Kulldorff's (1997) scan in space, time or space-time, whichever the region has.

    Parameters
    ----------
    family
        "poisson", or "binomial" for the Bernoulli model of cases among the population.
    direction
        "high", "low" or "both".
    start, end, max_periods
        Where windows may lie, and their longest length: by default half the periods in space-time.
    restrict
        Tango's alpha_1: a zone counts only if each of its areas has a Poisson mid-p below it.
    penalty
        For ellipses of shape s, the power of 4s / (s + 1)^2 that multiplies the statistic.
    min_cases
        The fewest cases in a high cluster. SaTScan and smerc use 2.
    secondary
        Once a centre's best zone overlaps a stronger cluster, "satscan" drops the centre, and
        "smerc" lets it offer a smaller zone.
    sequential
        Remove each significant cluster's areas and test again (Zhang et al. 2010).
    max_clusters, alpha
        Report at most this many (10 if `sequential`), with p-values up to `alpha`.
    """
    return KulldorffScan.run(locals())


class KulldorffScan(Scan):
    method = "kulldorff"

    def __init__(self, counts: Counts, orders: Orders, options: SimpleNamespace) -> None:
        super().__init__(counts, orders, options)
        self.statistic = self._chosen("family", "restrict", "penalty", "min_cases")
        self.shrink = checks.choice("secondary", options.secondary, ["satscan", "smerc"]) == "smerc"
        self.sequential = checks.flag("sequential", options.sequential)
        self.most = _SEQUENTIAL_STEPS if self.sequential else None
        if options.max_clusters is not None:
            self.most = checks.whole("max_clusters", options.max_clusters)
        self.scan = self._conditional(counts, orders)
        self.settings |= {**self.statistic, **self.scan.search.settings, "max_clusters": self.most}
        self.settings |= self._chosen("secondary", "sequential")

    def _conditional(self, counts: Counts, orders: Orders) -> Conditional:
        search = self._search(counts, orders, counts.cases.shape[1] // 2 or None)
        return Conditional(counts, search, **self.statistic)

    def null(self, workers: int, bar: Bar) -> Floats:
        return self._null(self.scan, 0, workers, bar)

    def _null(self, scan: Conditional, step: int, workers: int, bar: Bar) -> Floats:
        work = scan.search.n_zones * len(scan.search.windows) + scan.rule.cases
        size = LANES * int(np.clip(400_000 // work, 1, 4))
        return monte_carlo.simulate(
            scan.null_maxima, self.replicates, size, (self.seed, step), workers, bar
        )

    def findings(self, counts: Counts, null: Floats, workers: int, bar: Bar) -> Findings:
        found = (
            self._one_by_one(counts, null, workers, bar)
            if self.sequential
            else self._ranked(self.scan, counts, null)
        )
        first = list(itertools.islice(found, 1))
        offered = itertools.islice(itertools.chain(first, found), self.most)
        clusters = list(
            itertools.takewhile(lambda cluster: cluster["p_value"] <= self.alpha, offered)
        )
        figures = {
            name: first[0][name] if first else v
            for name, v in [("statistic", 0.0), ("p_value", 1.0)]
        }
        return Findings(
            clusters, self.settings, self.scan.search.n_zones, null, figures, {}, self.warnings
        )

    def _ranked(self, scan: Conditional, counts: Counts, null: Floats) -> Iterator[Cluster]:
        for statistic, zone, window in scan.candidates(counts.cases, shrink=self.shrink):
            cluster = scan.search.cluster(counts, scan.expected, zone, window)
            p_value = float(monte_carlo.p_values(statistic, null))
            risk = log_risk(cluster["cases"], cluster["expected"], scan.rule.cases)
            yield cluster | {"statistic": statistic, "log_risk": risk, "p_value": p_value}

    def _one_by_one(
        self, counts: Counts, null: Floats, workers: int, bar: Bar
    ) -> Iterator[Cluster]:
        scan, rest, kept = self.scan, counts, np.ones(len(counts), dtype=bool)
        for step in itertools.count(1):
            cluster = next(self._ranked(scan, rest, null), None)
            if cluster is None:
                return
            yield cluster
            kept[cluster["areas"]] = False
            emptied: dict[str, Any] = {
                name: v * kept[:, None] for name, v in counts.arrays().items()
            }
            rest = replace(counts, **emptied)
            if rest.cases.sum() < 0.5:
                return
            orders = build(counts, self.scan.search.orders.recipe, among=kept, allow_none=True)
            if not len(orders):
                return
            scan = self._conditional(rest, orders)
            null = self._null(scan, step, workers, bar)


def log_risk(cases: float, expected: float, total: float) -> float:
    """The log of the risk inside over the risk outside."""
    return float(log(cases / expected) - log(max(total - cases, 0) / (total - expected)))
