"""The multiple-cluster test of Takahashi and Shimadzu (2018)."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from bayescluster.compute.arrays import Flags, Floats
from bayescluster.compute.jit import kernel
from bayescluster.compute.progress import Bar
from bayescluster.compute.random import first_reaching
from bayescluster.compute.threads import slices
from bayescluster.errors import InputError
from bayescluster.options import taking
from bayescluster.region.counts import Counts
from bayescluster.region.region import Region
from bayescluster.scan import monte_carlo
from bayescluster.scan.findings import Cluster, Findings
from bayescluster.scan.kulldorff.conditional import Conditional, Model
from bayescluster.scan.kulldorff.lanes import LANES
from bayescluster.scan.kulldorff.likelihood_ratio import Best, Cylinders, Rule, survey, take_next
from bayescluster.scan.multiple.joint import joint_gains, joint_table
from bayescluster.scan.multiple.options import MultipleOptions
from bayescluster.scan.result import ScanResult
from bayescluster.scan.risks import risks
from bayescluster.scan.runner import Scan
from bayescluster.scan.search import plan_search
from bayescluster.zones.zones import Orders, Zones

_ON_A_MAP = (
    "The multiple-cluster penalty was derived for time series. On a map the p-value is still "
    "valid, but the number of clusters chosen is only a guide."
)
_SUMMED = "The multiple-cluster test is spatial here: each area's periods were added up."


@taking(MultipleOptions)
def multiple_scan(
    region: Region, zones: Zones | None = None, *, options: MultipleOptions
) -> ScanResult:
    """Choose the number of clusters by an information criterion, with one p-value for the set.

    The candidates are the `max_clusters` strongest disjoint zones (K_max). The other arguments
    are those of `kulldorff_scan`; the paper uses `restrict=0.2` and runs of up to 20 days. On
    areas by periods the test is spatial: it adds up the periods from `start` to `end`.
    """
    return MultipleScan.run(region, zones, options)


class MultipleScan(Scan[MultipleOptions]):
    method, options_type = "multiple", MultipleOptions

    def __init__(self, counts: Counts, orders: Orders, options: MultipleOptions) -> None:
        counts.require_population()
        self.span, spatial, dates = None, options, dict[str, str]()
        if counts.is_space_time and counts.periods is not None:
            if options.max_periods is not None:
                raise InputError(
                    "The multiple-cluster test has no windows in space and time. Leave out "
                    "max_periods, or use the time series (--sum-over areas) or Kulldorff's scan "
                    "(--method kulldorff)."
                )
            if (options.start, options.end) != (None, None):
                first, stop = self.span = counts.periods.between(options.start, options.end)
                spatial, labels = replace(options, start=None, end=None), counts.periods.labels
                dates = {"start": labels[first], "end": labels[stop - 1]}
        totals = self._totals(counts)
        super().__init__(totals, orders, options)
        self.most, search = options.max_clusters, plan_search(totals, orders, spatial)
        self.scan = Conditional(totals, search, Model(restrict=options.restrict))
        self.log_segments = np.log(max(2, int(np.count_nonzero(self.scan.expected))))
        self.settings |= options.named("restrict", "max_clusters") | search.settings | dates
        self.warnings += [_ON_A_MAP] * (not counts.is_series) + [_SUMMED] * counts.is_space_time

    def _totals(self, counts: Counts) -> Counts:
        return (counts.span(*self.span) if self.span and counts.is_space_time else counts).by_area()

    def _criterion(self, counts: Floats, cases: Floats, expected: Floats, total: float) -> Floats:
        """C(K) from K = 0, along the last axis."""
        mean = self.scan.expected[:, 0] * (total / self.scan.rule.cases)
        null_fit = (special.xlogy(counts, mean) - special.gammaln(counts + 1)).sum(axis=-1) - total
        gains = np.insert(joint_gains(cases, expected, total), 0, 0, axis=-1)
        return (
            -2 * (null_fit[..., None] + gains)
            + (3 * np.arange(gains.shape[-1]) + 1) * self.log_segments
        )

    def null(self, workers: int, bar: Bar) -> Floats:
        return monte_carlo.simulate(
            self._null_block, self.options.replicates, LANES, (self.seed, 0), workers, bar
        )

    def _null_block(self, rng: np.random.Generator, size: int) -> Floats:
        groups = self.scan.data_sets(self.scan.draw(rng))
        return np.concatenate([self._largest_rdc(sets) for sets in groups])[:size]

    def _largest_rdc(self, sets: Floats) -> Floats:
        scan, rule = self.scan, self.scan.rule
        totals, best, taken = (
            np.zeros((len(sets), 2, self.most)),
            scan.new_best(),
            np.zeros(sets.shape[1], dtype=bool),
        )
        for first, stop in slices(len(sets)):
            _select(scan.space, rule, sets[first:stop], best, taken, totals[first:stop])
        criterion = self._criterion(sets[:, :, 1], totals[:, 0], totals[:, 1], rule.cases)
        return 1 - criterion[:, 1:].min(axis=1) / criterion[:, 0]

    def findings(self, counts: Counts, null: Floats, workers: int, bar: Bar) -> Findings:
        scan, total, counts = self.scan, self.scan.rule.cases, self._totals(counts)
        found = itertools.islice(scan.candidates(counts.cases, "smerc"), self.most)
        candidates = [scan.search.cluster(counts, scan.expected, z, w, s) for s, z, w in found]
        cases, expected = np.array([(c["cases"], c["expected"]) for c in candidates] or [(0, 0)]).T
        criterion = self._criterion(scan.search.pooled(counts.cases)[:, 0], cases, expected, total)
        chosen = 1 + int(np.argmin(criterion[1:]))
        statistic = float(1 - criterion[chosen] / criterion[0])
        p_value = monte_carlo.p_value(statistic, null) if candidates else 1.0
        chosen = min(chosen, len(candidates))
        given = counts.expected.sum()
        joint = joint_table(cases[:chosen], expected[:chosen] * given / total, total, given)
        rows = joint[["estimate", "relative_risk", "risk_lower", "risk_upper"]].to_numpy()[1:]
        clusters: list[Cluster] = [
            cluster | {"log_risk": float(row[0]), "p_value": p_value, **risks(*row[1:])}
            for cluster, row in zip(candidates, rows, strict=False)
        ]
        tables = {"coefficients": joint, "criteria": self._criteria(candidates, criterion)}
        figures = {"statistic": statistic, "p_value": p_value, "n_selected": chosen}
        reported = clusters if p_value <= self.options.alpha else []
        return Findings(
            reported, self.settings, scan.search.n_zones, null, figures, tables, self.warnings
        )

    def _criteria(self, candidates: list[Cluster], criterion: Floats) -> pd.DataFrame:
        number = np.arange(len(candidates) + 1)
        criterion = criterion[number]
        deviance = criterion - (3 * number + 1) * self.log_segments
        columns: dict[str, object] = {
            "n_clusters": number,
            "centre": ["", *(str(c["centre"]) for c in candidates)],
        }
        columns["size"] = [0, *(len(c["areas"]) for c in candidates)]
        for name in ("cases", "expected", "statistic"):
            columns[name] = [0.0, *(c.get(name) for c in candidates)]
        columns |= {"minus_2_log_l": deviance, "aic": deviance + 2 * (number + 1)}
        columns |= {"bic": deviance + (number + 1) * self.log_segments, "criterion": criterion}
        return pd.DataFrame(columns | {"rdc": 1 - criterion / criterion[0]})


@kernel
def _select(
    space: Cylinders, rule: Rule, sets: Floats, best: Best, taken: Flags, totals: Floats
) -> None:
    """For each data set, the cases and expected counts of its strongest disjoint zones."""
    for number in range(len(sets)):
        survey(space, rule, sets[number], best, 0, len(best.zone))
        taken.fill(False)
        for rank in range(totals.shape[2]):
            zone = take_next(space, rule, sets[number], best, taken, True)[1]
            if zone < 0:
                break
            order = first_reaching(space.offsets, 0, len(space.offsets), zone + 1) - 1
            for area in space.members[space.offsets[order] : zone + 1]:
                totals[number, 0, rank] += sets[number, area, 1]
                totals[number, 1, rank] += space.measure[area, 1] * (rule.cases / rule.measure)
