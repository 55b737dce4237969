"""Where the data contradict the paper's model."""

from collections.abc import Iterator

import numpy as np

from bayescluster.bayes.models import dispersion
from bayescluster.bayes.options import PaperOptions
from bayescluster.compute.arrays import Floats
from bayescluster.region.counts import Counts


def about_totals(counts: Counts, options: PaperOptions) -> Iterator[str]:
    cases, expected = counts.cases.sum(), counts.expected.sum()
    spread = 1 / np.sqrt(options.narrow.shape)
    usual = expected * options.narrow.shape / options.narrow.rate
    if abs(cases - usual) > max(4 * np.sqrt(usual), 2 * spread * usual):
        yield (
            f"The expected counts total {expected:,.1f} but there are {cases:,.1f} cases, so the "
            "whole region differs from its reference and ordinary areas will look like clusters. "
            "Unless that is the question, multiply the expected counts by "
            f"{cases / expected:.4g}, or give only the population."
        )


def about_dispersion(
    counts: Counts, options: PaperOptions, cluster_risk: Floats, log_bf_any: float
) -> Iterator[str]:
    """Risks may vary too much beyond the clusters, or noise may fit better than clusters do.

    `cluster_risk` is each area's risk as far as the clusters explain it.
    """
    cases, expected = counts.cases[:, 0], counts.expected[:, 0]
    assumed = options.narrow.shape
    readings = [
        (expected, 10 + max(log_bf_any, 0), "scattered variation fits better than clusters, and"),
        (expected * cluster_risk, 8, "beyond the clusters,"),
    ]
    for means, needed, reason in readings if cases.any() else []:
        found = dispersion.fitted_gamma(cases, means).shape
        fits = [dispersion.log_likelihood(cases, means, shape) for shape in (assumed, found)]
        if found < assumed / 4 and fits[1] - fits[0] > needed:
            wide = (
                "" if found > 2 * options.wide.shape else ", with a wide prior that is wider still"
            )
            yield (
                f"Overdispersion: {reason} risks vary by about {found**-0.5:.0%} between "
                f"{counts.noun}s where the narrow prior allows {assumed**-0.5:.1%}, so noise may "
                f"be taken for clusters. The data suggest narrow=Gamma({found:.3g}, {found:.3g}) "
                f"(--narrow {found:.3g},{found:.3g}){wide}; or add covariates."
            )
            return
