"""Fitting a Bayesian model."""

from bayescluster import checks, limits
from bayescluster.bayes.inference.problem import Effort
from bayescluster.bayes.models.catalogue import model_for
from bayescluster.bayes.models.model import Model
from bayescluster.bayes.options import PaperOptions
from bayescluster.bayes.posterior.posterior import Posterior, Workings
from bayescluster.compute.progress import Bar, progress_bar
from bayescluster.errors import warn
from bayescluster.options import taking
from bayescluster.region.counts import Counts, plain_fields
from bayescluster.region.region import Region, counts_of
from bayescluster.zones.build import chosen_orders
from bayescluster.zones.recipe import FEWER_ZONES
from bayescluster.zones.zones import Zones


@taking(PaperOptions)
def fit(region: Region, zones: Zones | None = None, *, options: PaperOptions) -> Posterior:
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
    counts, orders = counts_of(region), chosen_orders(region, zones)
    model = model_for(counts, orders, plain_fields(options))
    with progress_bar(options.progress) as bar:
        posterior = Prior(model).update(counts, model, checks.workers(options.workers), bar)
    said = [*counts.warnings, *(orders.warnings if zones is not None else [])]
    warn(message for message in posterior.warnings if message not in said)
    return posterior


class Prior:
    """All that a fit needs before it sees the cases, so that many fits can share it."""

    def __init__(self, model: Model) -> None:
        limits.enforce("zones in a Bayesian fit", len(model.orders), FEWER_ZONES)
        self.solver = model.solver()

    def update(
        self, counts: Counts, model: Model, workers: int, bar: Bar, seed: int | None = None
    ) -> Posterior:
        """`model` may differ from the first in all but its prior over configurations."""
        options = model.options
        seed, method = checks.seed(options.seed if seed is None else seed), str(options.method)
        aims = options.iterations, options.chains, options.target_mcse, options.pi0
        effort = Effort(method, *aims, seed, workers, bar)
        fitted = model.fit(counts, self.solver, effort)
        return Posterior(Workings(counts, model, self.solver.normalisers, fitted))
