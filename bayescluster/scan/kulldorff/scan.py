"""Kulldorff's scan statistic."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bayescluster.baseline.trials import unused_expected
from bayescluster.compute.arrays import Floats, log
from bayescluster.compute.progress import Bar
from bayescluster.options import taking
from bayescluster.region.counts import Counts
from bayescluster.region.region import Region
from bayescluster.scan import monte_carlo, risks
from bayescluster.scan.findings import Cluster, Findings, cells_of
from bayescluster.scan.kulldorff.conditional import Conditional
from bayescluster.scan.kulldorff.lanes import LANES
from bayescluster.scan.kulldorff.options import KulldorffOptions
from bayescluster.scan.result import ScanResult
from bayescluster.scan.runner import Scan
from bayescluster.scan.search import plan_search
from bayescluster.zones.build import build
from bayescluster.zones.zones import Orders, Zones

_SEQUENTIAL_STEPS = 10


@taking(KulldorffOptions)
def kulldorff_scan(
    region: Region, zones: Zones | None = None, *, options: KulldorffOptions
) -> ScanResult:
    """Kulldorff's (1997) scan in space, time or space-time, whichever the region has.

    Parameters
    ----------
    family
        "poisson", or "binomial" for the Bernoulli model of cases among the population. It
        compares people within their strata.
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
    return KulldorffScan.run(region, zones, options)


class KulldorffScan(Scan[KulldorffOptions]):
    method, options_type = "kulldorff", KulldorffOptions

    def __init__(self, counts: Counts, orders: Orders, options: KulldorffOptions) -> None:
        super().__init__(counts, orders, options)
        counts.require_population()
        self.warnings += unused_expected(counts) * (options.family == "binomial")
        self.most = options.max_clusters or (_SEQUENTIAL_STEPS if options.sequential else None)
        self.scan = self._conditional(counts, orders)
        self.settings |= options.named("family", "restrict", "penalty", "min_cases")
        self.settings |= {**self.scan.search.settings, "max_clusters": self.most}
        self.settings |= options.named("secondary", "sequential")

    def _conditional(self, counts: Counts, orders: Orders) -> Conditional:
        options = self.options
        return Conditional(
            counts,
            plan_search(counts, orders, options, counts.cases.shape[1] // 2),
            family=options.family,
            restrict=options.restrict,
            penalty=options.penalty,
            min_cases=options.min_cases,
        )

    def null(self, workers: int, bar: Bar) -> Floats:
        return self._null(self.scan, 0, workers, bar)

    def _null(self, scan: Conditional, step: int, workers: int, bar: Bar) -> Floats:
        work = scan.search.n_zones * len(scan.search.windows) + scan.rule.cases
        size = LANES * int(np.clip(400_000 // work, 1, 4))
        return monte_carlo.simulate(
            scan.null_maxima, self.options.replicates, size, (self.seed, step), workers, bar
        )

    def findings(self, counts: Counts, null: Floats, workers: int, bar: Bar) -> Findings:
        found = (
            self._one_by_one(counts, null, workers, bar)
            if self.options.sequential
            else self._ranked(self.scan, counts, null)
        )
        first = list(itertools.islice(found, 1))
        offered = itertools.islice(itertools.chain(first, found), self.most)
        clusters = list(
            itertools.takewhile(lambda cluster: cluster["p_value"] <= self.options.alpha, offered)
        )
        statistic, p_value = (first[0]["statistic"], first[0]["p_value"]) if first else (0.0, 1.0)
        figures = {"statistic": statistic, "p_value": p_value}
        return Findings(
            clusters, self.settings, self.scan.search.n_zones, null, figures, {}, self.warnings
        )

    def _ranked(self, scan: Conditional, counts: Counts, null: Floats) -> Iterator[Cluster]:
        shrink = self.options.secondary == "smerc"
        for statistic, zone, window in scan.candidates(counts.cases, shrink=shrink):
            cluster = scan.search.cluster(counts, scan.expected, zone, window, statistic)
            yield _with_risks(cluster, scan, counts) | {
                "p_value": monte_carlo.p_value(statistic, null)
            }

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
            kept_cells = np.repeat(kept, counts.cases.shape[1])
            rest = replace(
                counts,
                cases=counts.cases * kept[:, None],
                expected=counts.expected * kept[:, None],
                population=None if counts.population is None else counts.population * kept[:, None],
                strata=counts.strata
                and counts.strata.moved(np.where(kept_cells, np.arange(len(kept_cells)), -1)),
            )
            if rest.cases.sum() < 0.5:
                return
            orders = build(counts, self.scan.search.orders.recipe, among=kept, allow_none=True)
            if not len(orders):
                return
            scan = self._conditional(rest, orders)
            null = self._null(scan, step, workers, bar)


def _with_risks(cluster: Cluster, scan: Conditional, counts: Counts) -> Cluster:
    """The risk inside over the risk outside."""
    cases, expected, total = cluster["cases"], cluster["expected"], scan.rule.cases
    if scan.rule.bernoulli and counts.population is not None:
        people, everyone = counts.population[cells_of(cluster)].sum(), counts.population.sum()
        found = risks.among_people(cases, expected, total, people, everyone)
        controls = risks.odds(people - cases, everyone - people - (total - cases))
        usual = risks.odds(people - expected, everyone - people - (total - expected))
        cluster = cluster | {
            **found,
            "odds_ratio": found["relative_risk"] * risks.odds(usual, controls),
        }
    else:
        cluster = cluster | {**risks.against_the_rest(cases, expected, total)}
    return cluster | {"log_risk": float(log(cluster["relative_risk"]))}
