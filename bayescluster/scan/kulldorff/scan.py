"""Kulldorff's scan statistic."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bayescluster.baseline.margins import adjusted
from bayescluster.baseline.trials import unused_expected
from bayescluster.compute.arrays import Flags, Floats, log
from bayescluster.compute.progress import Bar
from bayescluster.errors import InputError
from bayescluster.options import taking
from bayescluster.region.counts import Counts
from bayescluster.region.region import Region
from bayescluster.scan import monte_carlo, risks
from bayescluster.scan.findings import Cluster, Findings, cells_of
from bayescluster.scan.kulldorff.conditional import Conditional, Model
from bayescluster.scan.kulldorff.likelihood_ratio import Bounds
from bayescluster.scan.kulldorff.options import KulldorffOptions
from bayescluster.scan.kulldorff.parts import InParts
from bayescluster.scan.result import ScanResult
from bayescluster.scan.runner import Scan
from bayescluster.scan.search import has_room, plan_search
from bayescluster.zones.build import build_or_sample
from bayescluster.zones.recipe import MapRecipe, Recipe
from bayescluster.zones.zones import Orders, Sample, Zones

_SEQUENTIAL_STEPS = 10
_SMALL_RANK = 10
_RARE = (
    "adjust trend p_values min_cases_low min_risk max_risk max_reported_share max_reported_radius"
)
"""Options that a result's settings name only where they were used."""
_BLURRED = (
    "SaTScan's weekday adjustment of the Poisson model spreads each day's effect over three days, "
    "and so leaves part of a weekly pattern in. It was followed here. The exact one takes all of "
    "it out (--adjust {})."
)


@taking(KulldorffOptions)
def kulldorff_scan(
    region: Region, zones: Zones | None = None, *, options: KulldorffOptions
) -> ScanResult:
    """Kulldorff's (1997) scan in space, time or space-time, whichever the region has.

    Parameters
    ----------
    family
        "poisson"; "binomial" for the Bernoulli model of cases among the population; or
        "permutation" for the space-time permutation model, which needs only the cases.
    direction
        "high", "low" or "both".
    start, end, max_periods
        Where windows may lie, and their longest length: by default half the periods in space-time.
    min_periods, prospective
        The shortest window, and whether to search only windows that end in the last period. A
        prospective cluster has a `recurrence`: the periods between false alarms as strong as it.
    adjust, trend
        Any of "weekday", "time" (each period's total), "trend" (log-linear) and "space" (each
        area's total). `trend` is a known change, in percent a period, in place of a fitted one.
    p_values
        "rank", "gumbel", or "auto" for Gumbel p-values where the rank is under 10.
    restrict
        Tango's alpha_1: a zone counts only if each of its areas has a Poisson mid-p below it.
    penalty
        For ellipses of shape s, the power of 4s / (s + 1)^2 that multiplies the statistic.
    min_cases, min_cases_low
        The fewest cases in a high cluster, for which SaTScan and smerc use 2, and in a low one.
    min_risk, max_risk
        Bounds on the relative risk of a high and of a low cluster; in the permutation model, on
        observed over expected.
    max_reported_share, max_reported_radius
        Report only zones within these caps, while the test still allows for the larger ones.
    secondary
        Once a centre's best zone overlaps a stronger cluster, "satscan" drops the centre, and
        "smerc" lets it offer a smaller zone. SaTScan's looser rules, 1 to 5, are
        "no-centre-in-other", "no-centre-in-stronger", "no-centre-in-weaker", "no-mutual-centres"
        and "all".
    sequential
        Remove each significant cluster's areas and test again (Zhang et al. 2010).
    max_clusters, alpha
        Report at most this many (10 if `sequential`), with p-values up to `alpha`.
    """
    return KulldorffScan.run(region, zones, options)


class KulldorffScan(Scan[KulldorffOptions]):
    method, options_type = "kulldorff", KulldorffOptions
    takes_parts = True

    def __init__(self, counts: Counts, orders: Orders, options: KulldorffOptions) -> None:
        null = _under_the_null(counts, options)
        is_resized = options.follows_the_data and null.population is None and not null.baseline
        if is_resized and not counts.is_series and counts.basis != "margins":
            orders = build_or_sample(null, orders.recipe)  # the cap is of the expected counts
        self.sized = null if is_resized else counts
        super().__init__(counts, orders, options)
        self.warnings += unused_expected(counts) * (options.family == "binomial")
        if "satscan-weekday" in options.adjust:
            self.warnings.append(_BLURRED.format(",".join(options.adjust).replace("satscan-", "")))
        self.most = options.max_clusters or (_SEQUENTIAL_STEPS if options.sequential else None)
        self.scan, self.shown = self._conditionals(null, orders, None)
        self.settings |= options.named("family", "restrict", "penalty", "min_cases")
        self.settings |= {**self.scan.search.settings, "max_clusters": self.most}
        self.settings |= options.named("secondary", "sequential")
        usual = KulldorffOptions().named(*_RARE.split())
        self.settings |= {k: v for k, v in options.named(*usual).items() if v != usual[k]}
        self.settings |= {"p_values": options.p_values, "adjust": list(options.adjust)}

    def _too_few(self) -> list[str]:
        return super()._too_few() if self.options.p_values == "rank" else []

    def _conditionals(
        self, counts: Counts, orders: Orders, among: Flags | None
    ) -> tuple[Conditional, Conditional | None]:
        """The scan that is tested, and the one that is reported unless it has no zones."""
        options, is_permuted = self.options, self.options.family == "permutation"
        risk = options.min_risk or 0, 2 if options.max_risk is None else options.max_risk
        least, low, least_risk, most_risk = map(
            float, (options.min_cases, options.min_cases_low, *risk)
        )
        model = Model(
            options.family,
            options.restrict,
            options.penalty,
            Bounds(least, low, least_risk, most_risk, against_rest=not is_permuted),
            by_period="time" in options.adjust and not is_permuted,
            by_area="space" in options.adjust,
            by_weekday="weekday" in options.adjust,
        )

        def over(zones: Orders) -> Conditional:
            search = plan_search(counts, zones, options, counts.cases.shape[1] // 2)
            if not isinstance(zones, Sample):
                return Conditional(counts, search, model)
            if options.secondary == "smerc":
                raise InputError(zones.refusal)
            return InParts(counts, search, model)

        scan, recipe = over(orders), _reported(orders.recipe, options)
        if recipe is None:
            return scan, scan
        smaller = build_or_sample(self.sized, recipe, among=among, allow_none=among is not None)
        return scan, over(smaller) if len(smaller) else None

    def null(self, workers: int, bar: Bar) -> Floats:
        return self._null(self.scan, 0, workers, bar)

    def _null(self, scan: Conditional, step: int, workers: int, bar: Bar) -> Floats:
        return scan.simulate(self.options.replicates, (self.seed, step), workers, bar)

    def findings(self, counts: Counts, null: Floats, workers: int, bar: Bar) -> Findings:
        found = (
            self._one_by_one(counts, null, workers, bar)
            if self.options.sequential
            else self._ranked(self.shown, counts, null)
        )
        first = list(itertools.islice(found, 1))
        offered = itertools.islice(itertools.chain(first, found), self.most)
        clusters = list(
            itertools.takewhile(
                lambda cluster: not cluster["p_value"] > self.options.alpha, offered
            )
        )
        statistic, p_value = (first[0]["statistic"], first[0]["p_value"]) if first else (0.0, 1.0)
        figures = {"statistic": statistic, "p_value": p_value}
        result = Findings(clusters, self.settings, self.scan.count_zones(), null, figures)
        expected = self.scan.counts.expected if self.options.follows_the_data else None
        return replace(result, warnings=self.warnings, expected=expected)

    def _ranked(self, scan: Conditional | None, counts: Counts, null: Floats) -> Iterator[Cluster]:
        if scan is None:
            return
        for cluster in scan.clusters(counts, self.options.secondary):
            yield self._tested(_with_risks(cluster, scan, counts), null)

    def _tested(self, cluster: Cluster, null: Floats) -> Cluster:
        if not len(null):
            return cluster
        kind, p_value = self.options.p_values, monte_carlo.p_value(cluster["statistic"], null)
        if kind == "rank":
            return cluster | {"p_value": p_value}
        is_small = round(p_value * (len(null) + 1)) < _SMALL_RANK
        fitted = monte_carlo.gumbel_p_value(cluster["statistic"], null)
        if fitted is not None and (kind == "gumbel" or is_small):
            return cluster | {"p_value": fitted, "p_method": "gumbel"}
        return cluster | {"p_value": p_value, "p_method": "rank"}

    def _one_by_one(
        self, counts: Counts, null: Floats, workers: int, bar: Bar
    ) -> Iterator[Cluster]:
        shown, rest, kept = self.shown, counts, np.ones(len(counts), dtype=bool)
        for step in itertools.count(1):
            cluster = next(self._ranked(shown, rest, null), None)
            if cluster is None:
                return
            yield cluster
            kept[cluster["areas"]] = False
            if (rest := _only(counts, kept)).cases.sum() < 0.5:
                return
            recipe = self.scan.search.orders.recipe
            orders = build_or_sample(self.sized, recipe, among=kept, allow_none=True)
            if not len(orders):
                return
            if counts.is_series and not has_room(counts, orders, self.options):
                return
            scan, shown = self._conditionals(_under_the_null(rest, self.options), orders, kept)
            null = self._null(scan, step, workers, bar)


def _under_the_null(counts: Counts, options: KulldorffOptions) -> Counts:
    """With the expected counts of the model that is tested."""
    counts.require_known()
    is_permuted, adjust = options.family == "permutation", options.adjust
    if is_permuted and not counts.is_space_time:
        raise InputError(
            "The permutation model needs areas by periods. Name the column of dates with time "
            "(--time), or use the Poisson family (--family poisson)."
        )
    if (is_permuted or {"time", "space"} & set(adjust)) and (broken := counts.cases % 1 > 0).any():
        raise InputError(
            "Keeping the totals of periods or areas needs whole numbers of cases, and there "
            f"are fractions for {counts.name_cells(broken)}. Round them."
        )
    if is_permuted:
        return adjusted(counts.with_margins(), {"space", "time", *adjust})
    if not (counts.is_series or adjust) or options.family == "binomial":
        counts.require_population()
    return adjusted(counts, adjust, options.trend)


def _reported(recipe: Recipe, options: KulldorffOptions) -> Recipe | None:
    """The recipe of the zones to report, if they are fewer."""
    share, radius = options.max_reported_share, options.max_reported_radius
    if share is None and radius is None:
        return None
    recipe = replace(recipe, max_share=min(recipe.max_share, share or 1))
    if radius is None:
        return recipe
    if not isinstance(recipe, MapRecipe):
        raise InputError("max_reported_radius needs a map, and this is a time series.")
    widest = np.inf if recipe.max_radius is None else recipe.max_radius
    return replace(recipe, max_radius=min(radius, widest))


def _only(counts: Counts, kept: Flags) -> Counts:
    """The other areas stay, with no cases and no people."""
    cells = np.repeat(kept, counts.cases.shape[1])
    return replace(
        counts,
        cases=counts.cases * kept[:, None],
        expected=counts.expected * kept[:, None],
        population=None if counts.population is None else counts.population * kept[:, None],
        strata=counts.strata and counts.strata.moved(np.where(cells, np.arange(len(cells)), -1)),
    )


def _with_risks(cluster: Cluster, scan: Conditional, counts: Counts) -> Cluster:
    """The risk inside over the risk outside."""
    periods = slice(*cluster["window"]) if scan.model.by_period else slice(None)
    cases, expected = cluster["cases"], cluster["expected"]
    total = counts.cases[:, periods].sum() if scan.model.by_period else scan.rule.cases
    if scan.rule.bernoulli and counts.population is not None:
        people = counts.population[cells_of(cluster)].sum()
        everyone = counts.population[:, periods].sum()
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
