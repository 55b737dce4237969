"""Fitting the Bayesian model."""

from dataclasses import fields
from typing import Any

from bayescluster import checks, limits
from bayescluster.bayes.inference.exact import exact_estimate, exact_normalisers
from bayescluster.bayes.inference.exact_graph import build_graph
from bayescluster.bayes.inference.normalisers import estimate_normalisers
from bayescluster.bayes.inference.sampler import Sampler
from bayescluster.bayes.model import Model
from bayescluster.bayes.models.paper.risk import NARROW, WIDE, Gamma, ZoneRisks, log_bayes_factors
from bayescluster.bayes.models.paper.zone_prior import checked_zone_prior, zone_probabilities
from bayescluster.bayes.posterior.posterior import Posterior
from bayescluster.bayes.settings import Settings
from bayescluster.compute.progress import Bar, progress_bar
from bayescluster.errors import warn
from bayescluster.region.counts import Counts
from bayescluster.region.region import Region, counts_of
from bayescluster.zones.build import FEWER_ZONES, chosen_orders
from bayescluster.zones.conflict import conflicts
from bayescluster.zones.zones import Orders, Zones


def fit(
    region: Region,
    zones: Zones | None = None,
    *,
    pi0: float = 0.95,
    max_clusters: int = 7,
    narrow: Gamma | tuple[float, float] | float = NARROW,
    wide: Gamma | tuple[float, float] | float = WIDE,
    zone_prior: Any = "uniform",
    buffer: bool = False,
    method: str | None = None,
    iterations: int | None = None,
    chains: int = 4,
    target_mcse: float = 0.005,
    max_memory: float = 1.0,
    seed: int | None = None,
    workers: int | None = None,
    progress: bool = True,
) -> Posterior:
    """Fit the Bayesian partition model of Wakefield and Kim (2013).

    Parameters
    ----------
    zones
        The candidate clusters; by default those up to 15% of the population.
    pi0
        The prior probability of no cluster.
    max_clusters
        The most clusters, high and low together (J).
    narrow, wide
        Priors on the relative risk outside and inside clusters: a `Gamma`, a (shape, rate) pair,
        or the upper 95% point of a prior with mode 1.
    zone_prior
        "uniform", "dartboard", a weight for each row of `zones.table`, or a function of that table.
    buffer
        Forbid clusters that touch, as SpatialEpi does. The paper forbids only shared areas.
    method
        "tempered" (the default for maps), "exact" (for time series) or the paper's "five-move".
    iterations
        For each chain: the most sweeps that "tempered" may take, or the steps of "five-move".
    target_mcse
        "tempered" runs until no area's Monte Carlo error is above this.
    max_memory
        Gigabytes that "exact" may use.
    seed, workers
        The result depends on the seed, never on the number of threads.
    """
    arguments = dict(locals())
    counts, threads = counts_of(region), checks.workers(workers)
    orders = chosen_orders(region, zones)
    settings = settings_of(arguments, counts, orders)
    with progress_bar(progress) as bar:
        posterior = Prior(counts, orders, settings).update(counts, settings, threads, bar)
    said = [*counts.warnings, *(orders.warnings if zones is not None else [])]
    warn(message for message in posterior.warnings if message not in said)
    return posterior


def settings_of(arguments: dict[str, Any], counts: Counts, orders: Orders) -> Settings:
    """Check the arguments of `fit`, and settle those that were left open."""
    settled: dict[str, Any] = {
        "zone_prior": checked_zone_prior(arguments["zone_prior"], orders, counts),
        "method": arguments["method"] or ("exact" if counts.is_series else "tempered"),
        "seed": checks.seed(arguments["seed"]),
    }
    return Settings(**{item.name: arguments[item.name] for item in fields(Settings)} | settled)


class Prior:
    """All that a fit needs before it sees the cases, so that many fits can share it."""

    def __init__(self, counts: Counts, orders: Orders, settings: Settings) -> None:
        limits.enforce("zones in a Bayesian fit", len(orders), FEWER_ZONES)
        self.orders, most = orders, settings.max_clusters
        self.zones = conflicts(orders, counts, settings.buffer)
        self.zone_p = zone_probabilities(settings.zone_prior, orders, counts)
        if settings.method == "exact":
            self.graph = build_graph(orders, self.zones, counts, most, settings.max_memory)
            self.normalisers = exact_normalisers(*self.graph, orders, self.zone_p, most)
        else:
            self.normalisers = estimate_normalisers(
                orders, self.zones, self.zone_p, most, settings.seed
            )

    def update(self, counts: Counts, settings: Settings, workers: int, bar: Bar) -> Posterior:
        totals, orders = counts.by_area(), self.orders
        log_bf = log_bayes_factors(totals, orders, settings.narrow, settings.wide)
        risks = ZoneRisks(totals, orders, settings.narrow, settings.wide)
        model = Model(orders, self.zones, self.zone_p, log_bf, risks, settings.max_clusters)
        if settings.method == "exact":
            estimate = exact_estimate(*self.graph, model, self.normalisers)
        else:
            estimate = Sampler(model, self.normalisers, settings, workers, bar).run()
        return Posterior(counts, orders, settings, self.normalisers, estimate, risks=risks)
