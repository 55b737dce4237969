"""Null distributions in seeded blocks, and p-values from them."""

from collections.abc import Callable

import numpy as np

from bayescluster.compute import random
from bayescluster.compute.arrays import Floats
from bayescluster.compute.progress import Bar
from bayescluster.compute.threads import in_order
from bayescluster.scan import options


def checked_replicates(replicates: object) -> int:
    return options.checked_replicates("replicates", replicates)


def simulate(
    block: Callable[[np.random.Generator, int], Floats],
    replicates: int,
    block_size: int,
    key: tuple[int, ...],
    workers: int,
    bar: Bar,
) -> Floats:
    """Join `block(rng, size)` over blocks, each with its own stream under (seed, *rest)."""
    bar.stage("Replicates", replicates)

    def work(start: int) -> Floats:
        size = min(block_size, replicates - start)
        values = block(random.generator(*key, start), size)
        bar.advance(size)
        return values

    return np.concatenate([[], *in_order(work, range(0, replicates, block_size), workers)])


def p_values(statistics: Floats, null: Floats) -> Floats:
    """Rank over replicates + 1. Ties, up to rounding, count against the cluster."""
    level = statistics - 1e-9 * np.abs(statistics)
    return (1 + len(null) - np.searchsorted(np.sort(null), level)) / (len(null) + 1)


def p_value(statistic: float, null: Floats) -> float:
    """The same for one statistic, without a sort."""
    return float(1 + np.sum(null >= statistic - 1e-9 * abs(statistic))) / (len(null) + 1)


def gumbel_p_value(statistic: float, null: Floats) -> float | None:
    """From the Gumbel law with the replicates' mean and variance; None if they do not vary."""
    if len(null) < 2 or np.ptp(null) <= 1e-9 * null.max():
        return None
    scale = np.std(null, ddof=1) * np.sqrt(6) / np.pi
    reduced = (statistic - null.mean()) / scale + np.euler_gamma
    return float(-np.expm1(-np.exp(-np.clip(reduced, -50, 690))))


def too_few(replicates: int, alpha: float) -> list[str]:
    if replicates and 1 / (replicates + 1) > alpha:
        return [
            f"With {replicates} replicates no p-value can reach alpha = {alpha:g}. "
            f"Use more (--replicates {int(np.ceil(1 / alpha))})."
        ]
    return []
