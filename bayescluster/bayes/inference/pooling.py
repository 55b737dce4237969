"""From the chains' batches to estimates, their Monte Carlo errors, and convergence measures."""

import functools
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from scipy.special import logsumexp

from bayescluster.bayes.inference.chain import Chain
from bayescluster.bayes.inference.draws import membership
from bayescluster.bayes.inference.moves import MOVES
from bayescluster.bayes.inference.normalisers import Normalisers
from bayescluster.bayes.inference.problem import ByScene, Diagnostics, Estimate, Problem
from bayescluster.compute.arrays import Floats, Ints, ratio

_WATCHED = 60
"""R-hat and effective size are taken for this many areas by error, and as many by uncertainty."""


def pool(chains: list[Chain], normalisers: Normalisers) -> Estimate:
    """`log_bf_any` is NaN if there is no ladder and single clusters were too rarely seen.

    With several scenes, the zones' probabilities are those of the proxies.
    """
    shape = len(chains), len(chains[0].batches)
    batches = [batch for chain in chains for batch in chain.batches]
    counts = np.array([batch.counts for batch in batches])
    tallies = counts.sum(axis=1)
    count_p = counts.sum(axis=0) / max(tallies.sum(), 1)
    count_parts = np.array(list(_parts(counts, tallies, count_p)))
    log_bf, log_bf_parts, normaliser_error = _evidence(
        chains, normalisers, count_p[1], count_parts[:, 1]
    )

    areas, pairs = [batch.areas for batch in batches], len(batches) * (len(batches) - 1)
    area_p = functools.reduce(np.add, areas) / max(tallies.sum(), 1)
    variance, covariance = np.zeros((2, *area_p.shape))
    for part, log_bf_part in zip(_parts(areas, tallies, area_p), log_bf_parts, strict=True):
        variance += part**2 / pairs
        covariance += part * log_bf_part / pairs
    watched = _watched(chains[0].problem, variance, area_p)
    watched_parts = _parts((sums[:, watched] for sums in areas), tallies, area_p[:, watched])
    variance[:, watched] = _mcse(np.array(list(watched_parts)), shape) ** 2
    draws = np.array([np.concatenate([batch.draws for batch in chain.batches]) for chain in chains])
    moves = sum(chain.moves for chain in chains)
    assert isinstance(moves, np.ndarray)
    diagnostics: Diagnostics = {
        "n_clusters_mcse": float(
            _mcse(count_parts[:, count_p >= 1e-9 * count_p.max()], shape).max()
        ),
        "acceptance": dict(
            zip(MOVES, ratio(moves[:, 1], moves.sum(axis=1), 0).tolist(), strict=True)
        ),
    }
    zone_p = sum(chain.zone_sums for chain in chains) / np.maximum(tallies.sum(), 1)
    visits = np.sum([chain.visits for chain in chains], axis=0)
    scenes = np.array([np.concatenate([batch.scenes for batch in c.batches]) for c in chains])
    return Estimate(
        zone_p=zone_p,
        count_p=count_p,
        log_bf_any=log_bf,
        log_bf_any_se=float(np.hypot(_mcse(log_bf_parts[:, None], shape)[0], normaliser_error)),
        variance=variance,
        covariance=covariance,
        diagnostics=diagnostics,
        draws=draws,
        by_scene=ByScene(visits / max(visits.sum(), 1), zone_p[None], scenes),
    )


def _watched(problem: Problem, variance: Floats, area_p: Floats) -> Ints:
    most = _WATCHED // (5 if len(problem.sentinels) else 1)
    rankings = -variance.max(axis=0), np.abs(area_p[0] - 0.5)
    return np.union1d(*(np.argsort(ranking, kind="stable")[:most] for ranking in rankings))


def _parts(sums: Iterable[Floats], tallies: Floats, mean: Floats) -> Iterator[Floats]:
    """Each batch's part in the error of the pooled mean; one at a time, to spare memory."""
    scale = len(tallies) / max(tallies.sum(), 1)
    return ((batch - tally * mean) * scale for batch, tally in zip(sums, tallies, strict=True))


def _evidence(
    chains: list[Chain], normalisers: Normalisers, single_p: float, single_parts: Floats
) -> tuple[float, Floats, float]:
    """log B, each batch's part in its error, and the error that the q_j add.

    Z_1 is an exact sum, so the share of single clusters gives B. Where they are rare, the
    stepping stones of the ladder give it instead.
    """
    options: list[tuple[float, float, Floats, float]] = [
        (np.inf, np.nan, np.zeros(len(single_parts)), 0.0)
    ]
    spread = single_parts.std() / np.sqrt(len(single_parts))
    if single_p > 1e-4 and spread < 0.1 * single_p:
        log_bf = chains[0].problem.log_single - np.log(single_p) - normalisers.log_total
        options.append(
            (spread / single_p, log_bf, -single_parts / single_p, normalisers.total_error)
        )
    bridges = np.array([batch.bridges for chain in chains for batch in chain.batches])
    if bridges.size:
        means = logsumexp(bridges, axis=0) - np.log(len(bridges))
        parts = (np.exp(bridges - means).sum(axis=2) @ [1, -1]).astype(float)
        options.append((parts.std() / np.sqrt(len(parts)), (means[0] - means[1]).sum(), parts, 0.0))
    _, log_bf, parts, extra = min(options, key=lambda option: option[0])
    return float(log_bf), parts, extra


def _statistics() -> Any:
    from arviz_stats.base import array_stats

    return array_stats


def _mcse(parts: Floats, shape: tuple[int, int]) -> Floats:
    """The error of the mean over the first axis: arviz's, and never less than if independent."""
    series = np.moveaxis(parts, 0, -1).reshape(-1, *shape)
    spread = series.std(axis=(1, 2), ddof=1)
    errors = spread / np.sqrt(len(parts))
    if (varies := spread > 1e-100).any():
        scaled = _statistics().mcse(series[varies] / spread[varies, None, None], method="mean")
        errors[varies] = np.fmax(errors[varies], scaled * spread[varies])
    return errors.reshape(parts.shape[1:])


def mixing(problem: Problem, estimate: Estimate) -> Diagnostics:
    """The worst R-hat and effective size over the cluster count and the areas in doubt."""
    draws, watched = (
        estimate.draws,
        _watched(problem, estimate.variance, problem.by_area(estimate.zone_p)),
    )
    assert draws is not None
    counts = (draws >= 0).sum(axis=2).astype(float)
    ess_count = (
        float(_statistics().ess(counts, method="mean")) if counts.std() else float(counts.size)
    )
    assert estimate.by_scene is not None
    step = -(-draws.shape[1] // 4096)
    draws, scenes = draws[:, ::step], np.asarray(estimate.by_scene.draws)[:, ::step]
    series = [(draws >= 0).sum(axis=2), *membership(problem.orders, draws, watched)]
    series += [np.unique(trait, return_inverse=True)[1][scenes] for trait in problem.traits]
    varying = np.array([values for values in series if values.var() > 0.02], dtype=float)
    if not len(varying):
        return {"r_hat": 1.0, "ess": float(draws[..., 0].size), "n_clusters_ess": ess_count}
    if len(draws) == 1:  # a lone chain's halves stand in for two
        varying = varying[..., : varying.shape[2] // 2 * 2].reshape(len(varying), 2, -1)
    with np.errstate(divide="ignore", invalid="ignore"):  # chains stuck apart have no variance
        r_hat = _statistics().rhat(varying, method="split")
        ess = _statistics().ess(varying, method="mean")
    return {"r_hat": float(r_hat.max()), "ess": float(ess.min()), "n_clusters_ess": ess_count}
