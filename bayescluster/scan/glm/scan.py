"""The GLM-dummy scan of Gomez-Rubio et al. (2019)."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from bayescluster.baseline.adopt import adopt
from bayescluster.baseline.baseline import Baseline, baseline_of
from bayescluster.baseline.families import Fit
from bayescluster.compute import random
from bayescluster.compute.arrays import Floats, offsets_of
from bayescluster.compute.progress import Bar
from bayescluster.compute.threads import checkpoint, in_order
from bayescluster.errors import InputError
from bayescluster.options import taking
from bayescluster.region.counts import Counts
from bayescluster.region.region import Region
from bayescluster.scan import monte_carlo, risks
from bayescluster.scan.findings import Cluster, Findings, cells_of, disjoint
from bayescluster.scan.glm import lanes, survey
from bayescluster.scan.glm.options import GlmOptions
from bayescluster.scan.result import ScanResult
from bayescluster.scan.runner import Scan
from bayescluster.scan.search import plan_search, strongest_first
from bayescluster.zones.build import build, sizes_of
from bayescluster.zones.recipe import ROUNDING
from bayescluster.zones.zones import Orders, Zones

_BLOCK = 16
"""Replicates that share a random stream."""
_NOT_ADJUSTED = (
    "These p-values are nominal: they are not adjusted for the search over zones, and small ones "
    "arise by chance on most maps. For adjusted p-values use replicates (--replicates 999)."
)


@taking(GlmOptions)
def glm_scan(region: Region, zones: Zones | None = None, *, options: GlmOptions) -> ScanResult:
    """Fit a baseline once, then one coefficient for each zone, as DClusterm does.

    Parameters
    ----------
    covariates, family, zero_covariates, group
        As for `fit_baseline`.
    baseline
        In their place: the result of `fit_baseline`, or a fitted statsmodels GLM.
    direction, start, end, max_periods, min_periods, prospective
        As for `kulldorff_scan`, but a window may be of any length by default, and `max_share`
        caps a cylinder's share of the total over all areas and periods.
    statistic
        With `group`, "deviance" gives DClusterm's published statistic and not the likelihood ratio.
    keep_overlapping, min_size
        Report the best zone of every centre and window; drop clusters of fewer areas.
    replicates, p_values
        With 0 replicates, p-values are nominal. Otherwise they are Monte Carlo p-values of the
        maximum, by its "rank" or by a fitted "gumbel" law.
    """
    return GlmScan.run(region, zones, options)


def _baseline(counts: Counts, options: GlmOptions) -> Baseline:
    if (given := options.baseline) is None:
        return baseline_of(counts, options)
    if not isinstance(given, Baseline):
        return adopt(counts, given)
    theirs = given.solution.counts
    if theirs.keys != counts.keys or not np.array_equal(theirs.cases, counts.cases):
        raise InputError("This baseline was fitted to other areas or cases. Fit it to this region.")
    return given


class GlmScan(Scan[GlmOptions]):
    method, options_type = "glm", GlmOptions

    def __init__(self, counts: Counts, orders: Orders, options: GlmOptions) -> None:
        sizes, cap = sizes_of(counts), np.inf
        if counts.is_space_time:  # a short window leaves room for a wider circle
            cap = orders.recipe.max_share * sizes.sum() * ROUNDING
            orders = build(counts, orders.recipe, sizes=sizes.min(axis=1))
        super().__init__(counts, orders, options)
        self.search = search = plan_search(counts, orders, options)
        self.baseline = baseline = _baseline(counts, options)
        self.solution, self.deviance = baseline.solution, options.statistic == "deviance"
        if self.deviance and self.solution.glm.groups is None:
            raise InputError(
                "The statistic 'deviance' is for mixed models. Give a group (--group)."
            )
        rows = offsets_of(np.bincount(self.solution.cells, minlength=sizes.size))
        self.space = survey.Space(
            search.orders.members,
            search.orders.offsets,
            search.stops,
            search.windows,
            search.is_zone(),
            rows,
            sizes,
            cap,
            search.high,
            search.low,
        )
        self.settings |= baseline.settings | search.settings
        self.settings |= options.named("statistic", "keep_overlapping", "min_size")
        self.settings |= options.named("p_values") if options.replicates else {}
        self.warnings += [_NOT_ADJUSTED] * (not self.options.replicates) + baseline.warnings

    def _survey(self, fit: Fit, cases: Floats, bar: Bar, *, only_top: bool) -> Floats:
        data = survey.cells_for(self.solution.glm, fit, cases, self.deviance)
        out = survey.survey(self.space, data, bar, only_top=only_top)
        out[:, 0] /= max(fit.scale, 1e-12)
        return out

    def null(self, workers: int, bar: Bar) -> Floats:
        glm, total = self.solution.glm, self.options.replicates
        in_lanes = glm.family in ("poisson", "quasipoisson") and glm.groups is None
        in_lanes &= self.solution.cases.sum() < 1e9 and total > _BLOCK
        width = lanes.width_for(self.counts.cases.size) if in_lanes else _BLOCK
        bar.stage("Replicates", total)

        def work(start: int) -> Floats:
            drawn = self._drawn(start, min(start + width, total))
            found = self._in_lanes(drawn, width) if in_lanes else self._one_by_one(drawn)
            bar.advance(len(found))
            return found

        return np.concatenate([[], *in_order(work, range(0, total, width), workers)])

    def _drawn(self, start: int, stop: int) -> Iterator[tuple[Floats, Fit | None]]:
        """These replicates' cases, each with its refitted baseline if it has any."""
        glm = self.solution.glm
        for block in range(start, stop, _BLOCK):
            rng = random.generator(self.seed, 0, block)
            for _ in range(block, min(block + _BLOCK, stop)):
                checkpoint()
                cases = glm.simulate(self.solution.fit, rng)
                yield cases, glm.fit(cases) if cases.any() else None

    def _one_by_one(self, drawn: Iterator[tuple[Floats, Fit | None]]) -> Floats:
        return np.array(
            [
                self._survey(fit, cases, Bar(), only_top=True)[0, 0] if fit else 0.0
                for cases, fit in drawn
            ]
        )

    def _in_lanes(self, drawn: Iterator[tuple[Floats, Fit | None]], width: int) -> Floats:
        cells, shape, scales = self.solution.cells, self.counts.cases.shape, []

        def on_cells(values: Floats) -> Floats:
            whole = shape[0] * shape[1]
            return (values if len(cells) == whole else np.bincount(cells, values, whole)).reshape(
                shape
            )

        def data() -> Iterator[tuple[Floats, Floats]]:
            for cases, fit in drawn:
                scales.append(max(fit.scale, 1e-12) if fit else np.inf)
                yield on_cells(cases), on_cells((fit or self.solution.fit).mean)

        return lanes.maxima(self.space, on_cells(self.solution.fit.mean), data(), width) / scales

    def findings(self, counts: Counts, null: Floats, workers: int, bar: Bar) -> Findings:
        solution, search, options = self.solution, self.search, self.options
        best, windows = self._best_by_centre(
            self._survey(solution.fit, solution.cases, bar, only_top=False)
        )
        nominal = special.erfc(np.sqrt(best[:, 0])).clip(np.finfo(float).tiny)  # chi-square(1)
        p_values = self._p_values(best[:, 0], null) if len(null) else nominal
        tests = (
            search.n_zones
            if counts.is_series
            else len(search.orders.centre_names) * len(search.windows)
        )
        expected, level = solution.expected(), self.options.alpha / max(tests, 1)

        def cluster(at: int) -> Cluster:
            statistic, zone, log_risk = best[at].tolist()
            found = search.cluster(counts, expected, int(zone), windows[at], statistic)
            found |= {"log_risk": log_risk, "p_value": float(p_values[at])}
            return found | {"p_nominal": float(nominal[at]), "alpha_bonferroni": level}

        offered = map(cluster, np.flatnonzero(p_values <= self.options.alpha).tolist())
        clusters = [c for c in offered if len(c["areas"]) >= options.min_size]
        if not options.keep_overlapping:
            clusters = disjoint(clusters, counts, options.min_size)
        clusters = [self._with_risks(cluster, counts) for cluster in clusters]
        figures = {
            "statistic": float(best[:, 0].max(initial=0)),
            "p_value": float(p_values.min(initial=1)),
        }
        figures |= {"alpha_bonferroni": level, "n_tests": tests}
        found = Findings(clusters, self.settings, search.n_zones, null, figures)
        is_adjusted = solution.glm.basis.shape[1] > 1
        return self._with_baseline(replace(found, expected=expected if is_adjusted else None))

    def _p_values(self, statistics: Floats, null: Floats) -> Floats:
        if self.options.p_values == "rank" or monte_carlo.gumbel_p_value(0, null) is None:
            return monte_carlo.p_values(statistics, null)
        found = np.ones(len(statistics))
        for at, statistic in enumerate(statistics):  # strongest first, and few are reported
            found[at] = monte_carlo.gumbel_p_value(statistic, null)
            if found[at] > self.options.alpha:
                break
        return found

    def _too_few(self) -> list[str]:
        return super()._too_few() if self.options.p_values == "rank" else []

    def _with_risks(self, cluster: Cluster, counts: Counts) -> Cluster:
        """The coefficient is a log relative risk, but in the binomial family a log odds ratio."""
        glm, fit = self.solution.glm, self.solution.fit
        cases, expected = cluster["cases"], cluster["expected"]
        if glm.trials is not None and counts.population is not None:
            people, everyone = counts.population[cells_of(cluster)].sum(), counts.population.sum()
            found = risks.among_people(cases, expected, counts.cases.sum(), people, everyone)
            log_odds = cluster["log_risk"]
            return cluster | {**found, "odds_ratio": float(np.exp(log_odds))}
        if glm.family in ("poisson", "quasipoisson") and glm.groups is None:
            return cluster | {**risks.against_a_baseline(cases / fit.scale, expected / fit.scale)}
        return cluster | {**risks.risks(np.exp(cluster["log_risk"]))}

    def _best_by_centre(self, rows: Floats) -> tuple[Floats, Floats]:
        """The best row of each centre and window, strongest first, and its window."""
        order, window = np.divmod(strongest_first(rows[:, 0]), len(self.search.windows))
        rows = rows[order * len(self.search.windows) + window]
        pair = self.search.orders.centre[order] * len(self.search.windows) + window
        first = np.sort(np.unique(pair, return_index=True)[1])
        first = first[rows[first, 0] > 0]
        return rows[first], window[first]

    def _with_baseline(self, found: Findings) -> Findings:
        baseline, notes = self.baseline, list(self.warnings)
        figures: dict[str, object] = {
            "log_likelihood": baseline.log_likelihood,
            "dispersion": baseline.dispersion,
        }
        if self.solution.glm.trials is None:
            dean = baseline.overdispersion()
            rows = zip(dean.index, dean.to_numpy().tolist(), strict=True)
            figures["dean"] = tests = {n: dict(zip(dean, row, strict=True)) for n, row in rows}
            adjusted = tests["P'_B"]
            is_poisson = self.solution.glm.family == "poisson" and self.solution.glm.groups is None
            if is_poisson and adjusted["p_value"] < 0.001:
                notes.append(
                    "The counts are overdispersed (Dean's P'_B = "
                    f"{adjusted['statistic']:.2f}). Unless clusters are the cause, Poisson "
                    "p-values are too small: try the family 'negbin' (--family negbin) or more "
                    "covariates."
                )
        tables = {"coefficients": baseline.coefficients.reset_index()}
        return replace(found, figures=found.figures | figures, tables=tables, warnings=notes)
