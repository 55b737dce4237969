"""Where the data contradict the paper's model: a quick look before sampling, and a verdict."""

from collections.abc import Iterator

import numpy as np

from bayescluster.bayes.inference.packing import pack
from bayescluster.bayes.inference.solver import Solver
from bayescluster.bayes.models import dispersion
from bayescluster.bayes.models.paper.risk import ZoneRisks
from bayescluster.bayes.options import PaperOptions
from bayescluster.compute.arrays import Flags, Floats, log
from bayescluster.region.counts import Counts

_SURE = 3.0
"""The log weight of a zone that the posterior will hardly do without."""


def at_a_glance(
    counts: Counts, options: PaperOptions, solver: Solver, log_bf: Floats, risks: ZoneRisks
) -> str | None:
    """The verdict from the heaviest zones that fit together, where even that is clear."""
    log_weight = log(solver.prior) + log_bf
    packed = pack(solver.zones, log_weight).zones[: options.max_clusters]
    explained = np.ones(len(counts))
    for zone in packed[log_weight[packed] > 0]:
        explained[solver.orders.areas(zone)] = risks.shape[zone] / risks.rate[zone]
    is_full = (log_weight[packed] > _SURE).sum() == options.max_clusters
    return verdict(counts, options, [(explained, 30.0)], is_full)


def verdict(
    counts: Counts, options: PaperOptions, readings: list[tuple[Floats, float]], is_full: bool
) -> str | None:
    """Each reading is the areas' risks as far as it explains them, and the gain in log
    likelihood at which further scatter around those counts as shown.
    """
    reasons = [
        *_about_totals(counts, options, readings[0][0]),
        *_about_scatter(counts, options, readings),
    ]
    more = f"; or allow more clusters (--max-clusters {2 * options.max_clusters + 1})"
    remedy = _remedy(options) + more * (not reasons and options.max_clusters < 100)
    if is_full:
        reasons.insert(
            0,
            f"it fills all its places for clusters (max_clusters = {options.max_clusters}), so "
            "others may be crowded out",
        )
    if not reasons:
        return None
    return f"The paper's model does not fit these data: {'; and '.join(reasons)}. {remedy}."


def _remedy(options: PaperOptions) -> str:
    usual, given = PaperOptions().stored(), options.stored()
    own = [
        name
        for name in ("max_clusters", "narrow", "wide", "zone_prior")
        if not np.array_equal(usual[name], given[name])  # type: ignore[arg-type]
    ] + ["method"] * (options.method == "five-move")
    return "Use the adaptive model (--model adaptive), which learns the background" + (
        f", leaving out {' and '.join(own)}" if own else ""
    )


def _about_totals(counts: Counts, options: PaperOptions, explained: Floats) -> Iterator[str]:
    """A cluster may well move the total, if most of the map is ordinary and as expected."""
    narrow, ordinary = options.narrow, np.abs(explained - 1) < 0.05

    def gap(areas: Flags | slice, deviations: float) -> float:
        usual = counts.expected[areas].sum() * narrow.shape / narrow.rate
        excess = counts.cases[areas].sum() - usual
        allowed = deviations * max(np.sqrt(usual), usual / np.sqrt(narrow.shape) / 2)
        return np.sign(excess) * (abs(excess) > allowed)

    cases, expected, whole = counts.cases.sum(), counts.expected.sum(), gap(slice(None), 4)
    if whole and (gap(ordinary, 2) == whole or counts.expected[ordinary].sum() < expected / 2):
        yield (
            f"the expected counts total {expected:,.1f} but there are {cases:,.1f} cases, so "
            "ordinary areas look like clusters (unless that is the question, multiply the "
            f"expected counts by {cases / expected:.4g}, or give only the population)"
        )


def _about_scatter(
    counts: Counts, options: PaperOptions, readings: list[tuple[Floats, float]]
) -> Iterator[str]:
    cases, assumed = counts.cases[:, 0], options.narrow.shape
    for risks, needed in readings if cases.any() else []:
        means = counts.expected[:, 0] * risks
        found = dispersion.fitted_gamma(cases, means).shape
        fits = [dispersion.log_likelihood(cases, means, shape) for shape in (assumed, found)]
        if found < assumed / 4 and fits[1] - fits[0] > needed:
            yield (
                f"{'' if (risks == 1).all() else 'apart from its clusters, '}risks vary by about "
                f"{found**-0.5:.0%} between {counts.noun}s where it allows {assumed**-0.5:.1%} "
                "(overdispersion), so noise may be taken for clusters"
            )
            return
