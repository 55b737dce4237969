"""Fitting a Bayesian model."""

from bayescluster import checks
from bayescluster.bayes.inference.problem import Effort
from bayescluster.bayes.models.catalogue import model_for, needs_of
from bayescluster.bayes.models.model import AnyModel
from bayescluster.bayes.options import FitOptions, fit_options
from bayescluster.bayes.posterior.posterior import Posterior, Workings
from bayescluster.compute.progress import Bar, progress_bar
from bayescluster.errors import warn
from bayescluster.options import taking
from bayescluster.region.counts import Counts
from bayescluster.region.region import Region, counts_of
from bayescluster.zones.build import chosen_orders, interval_zones
from bayescluster.zones.zones import Zones


@taking(fit_options)
def fit(region: Region, zones: Zones | None = None, *, options: FitOptions) -> Posterior:
    """Fit a Bayesian partition model: that of Wakefield and Kim (2013), or the adaptive one.

    Parameters
    ----------
    zones
        The candidate clusters; by default those up to 15% of the population.
    model
        "paper", or "adaptive": this package's extension, which suits most real data. It learns
        the background's level and scatter, has no cap on clusters, and lets them be ragged.
    pi0
        The prior probability of no cluster. The adaptive model's default is 0.5.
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
    max_clusters
        Paper: the most clusters, high and low together (J).
    narrow, wide
        Paper: priors on the relative risk outside and inside clusters: a `Gamma`, a (shape, rate)
        pair, or the upper 95% point of a prior with mode 1.
    zone_prior
        Paper: "uniform", "dartboard", a weight for each row of `zones.table`, or a function of
        that table.
    dispersion
        Adaptive: fixes the scatter between areas (sigma), which is otherwise learned. 0 is Poisson.
    direction
        Adaptive: clusters of "both" kinds, or only "high" or "low" ones.
    replicates
        Adaptive: adds a Monte Carlo p-value for the evidence of any cluster.
    max_periods, min_periods, prospective
        Adaptive: a cluster's length, on a map at most half the periods by default; and whether it
        must last to the final period.
    adjust
        Adaptive: take the expected counts from the table's own margins, by any of "space",
        "time", "weekday" and "trend".
    """
    counts, longest = counts_of(region), getattr(options, "max_periods", None)
    if zones is None and longest and counts.is_series:
        orders = chosen_orders(region, interval_zones(region, max_periods=longest))
    else:
        orders = chosen_orders(region, zones, needs_of(options))
    model = model_for(counts, orders, options)
    with progress_bar(options.progress) as bar:
        posterior = Prior(model).update(counts, model, checks.workers(options.workers), bar)
    said = [*counts.warnings, *(orders.warnings if zones is not None else [])]
    warn(message for message in posterior.warnings if message not in said)
    return posterior


class Prior:
    """All that a fit needs before it sees the cases, so that many fits can share it."""

    def __init__(self, model: AnyModel) -> None:
        self.solver = model.solver()

    def update(
        self, counts: Counts, model: AnyModel, workers: int, bar: Bar, seed: int | None = None
    ) -> Posterior:
        """`model` may differ from the first in all but its prior over configurations."""
        options = model.options
        seed, method = checks.seed(options.seed if seed is None else seed), str(options.method)
        aims = options.iterations, options.chains, options.target_mcse, options.pi0
        effort = Effort(method, *aims, seed, workers, bar)
        fitted = model.fit(counts, self.solver, effort)
        normalisers = self.solver.normalisers_to(len(fitted.estimate.count_p) - 1)
        return Posterior(Workings(counts, model, normalisers, fitted))
