"""The distinct places, from a sample of whole clusters."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from bayescluster.bayes.models.adaptive.affected import Sample
from bayescluster.bayes.models.model import Place
from bayescluster.compute.arrays import Floats, Ints, ratio

_MOST_COMPARED = 2000
_FEWEST = 5


def holdings(sample: Sample, areas: int) -> sparse.csr_array:
    """Clusters by areas: 1 where the area is affected."""
    values = np.ones(len(sample.areas))
    return sparse.csr_array((values, sample.areas, sample.offsets), (len(sample.size), areas))


def places(
    sample: Sample, chances: Floats, sizes: Floats, least: float, directions: Sequence[str]
) -> Iterator[Place]:
    """Take the most probable area as an anchor, and the clusters that hold it as a place.

    Those, and any that lie mostly in the place's areas, then leave the search. `chances` are the
    areas' probabilities of high and of low, and `sizes` weigh them in an overlap.
    """
    holds = holdings(sample, chances.shape[1])
    left = (
        np.array([sample.log_risk > 0, sample.log_risk < 0])
        & np.isin(["high", "low"], directions)[:, None]
    )
    worth = ratio(chances, left @ holds, 0)
    while left.any():
        seen = left @ holds
        maps = np.where(seen >= _FEWEST, worth * seen, 0)
        side, anchor = divmod(int(np.argmax(maps)), maps.shape[1])
        if maps[side, anchor] < least:
            return
        own = left[side] & (holds @ (np.arange(len(sizes)) == anchor) > 0)
        areas = _most_alike(holds[np.flatnonzero(own)], sizes, worth[side] > 0, anchor)
        yield Place(
            ("high", "low")[side], anchor, min(float(maps[side, anchor]), 1.0), areas, own * 1.0
        )
        left[side] &= ~own & (2 * (holds @ np.isin(np.arange(len(sizes)), areas)) <= sample.size)
        worth[:, areas] = 0


def _most_alike(
    clusters: sparse.csr_array, sizes: Floats, unlisted: np.ndarray, anchor: int
) -> Ints:
    """The areas, most often affected first, with the best expected Jaccard index with a cluster."""
    often = clusters.sum(axis=0) * unlisted / clusters.shape[0]
    often[anchor] = 2
    ranked = np.argsort(-often, kind="stable")[: (often > 0.1).sum()]
    clusters = clusters[:: -(-clusters.shape[0] // _MOST_COMPARED)]
    shared = np.cumsum(clusters[:, ranked].toarray() * sizes[ranked], axis=1)
    union = (clusters @ (sizes * unlisted))[:, None] + np.cumsum(sizes[ranked]) - shared
    return ranked[: np.argmax(ratio(shared, union, 0).mean(axis=0)) + 1]


def risk_summary(logs: Floats, widths: Floats, level: float) -> list[float]:
    """The mean and equal-tailed interval of a risk whose sampled logs stand on nodes.

    Each is spread over its node's width, and the whole shrunk back to the variance that it had.
    """
    spread = logs[:, None] + widths[:, None] * np.linspace(-7, 7, 8) / 16
    shrink = logs.std() / spread.std() if logs.std() > 0.3 * widths.mean() else 1
    limits = np.quantile(spread, [(1 - level) / 2, (1 + level) / 2]) - logs.mean()
    return [float(np.exp(logs).mean()), *np.exp(logs.mean() + shrink * limits).tolist()]
