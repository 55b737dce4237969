"""Two checks on the evidence of any cluster: by simulation, and against free scatter."""

from collections.abc import Callable

import numpy as np
from scipy.special import logsumexp, softmax

from bayescluster.bayes.inference.problem import Effort
from bayescluster.bayes.models.adaptive.integration import Integral
from bayescluster.bayes.models.adaptive.lattice import Lattice
from bayescluster.bayes.models.adaptive.likelihood import Background, Cells
from bayescluster.compute import random
from bayescluster.compute.threads import as_finished

_REPLICATE_STREAM = 7
_DECISIVE = 10.0


def p_value(
    cells: Cells, at: Background, statistic: Callable[[Cells], float], count: int, effort: Effort
) -> float:
    """The rank of the data among sets drawn from the background, ties counted against them."""
    observed, reached = statistic(cells), 1

    def replicate(number: int) -> float:
        return statistic(
            drawn_like(cells, at, random.generator(effort.seed, _REPLICATE_STREAM, number))
        )

    effort.bar.stage("Replicates", count)
    for _, value in as_finished(replicate, range(count), effort.workers):
        reached += value >= observed - 1e-9
        effort.bar.advance()
    return reached / (count + 1)


def drawn_like(cells: Cells, at: Background, rng: np.random.Generator) -> Cells:
    """Counts with no cluster, suppressed by the rule that the table shows.

    A range that holds no published count is a rule for every cell; any other, for its own cells.
    """
    means, variance = at.level * cells.expected, at.dispersion**2
    if variance:
        means = means * rng.gamma(1 / variance, variance, means.shape)
    counts = rng.poisson(means).astype(float)
    low, high, is_hidden = counts.copy(), counts.copy(), cells.high > cells.low
    shown = cells.low[~is_hidden]
    for least, most in sorted(set(zip(cells.low[is_hidden], cells.high[is_hidden], strict=True))):
        is_general = not ((least <= shown) & (shown <= most)).any()
        ruled = is_general | ((cells.low == least) & (cells.high == most))
        hidden = ruled & (least <= counts) & (counts <= most)
        low[hidden], high[hidden] = least, most
    return Cells(low, high, cells.expected)


def about_fixed_dispersion(
    cells: Cells, dispersion: float | None, integral: Integral
) -> str | None:
    """Whether scatter alone explains the counts decisively better than clusters do without it."""
    if dispersion is None:
        return None
    lattice = Lattice(cells, None, 1.25)
    free = lattice.without_clusters(6)
    fixed = logsumexp(list(integral.without.values())) + max(integral.estimate.log_bf_any, 0)
    if logsumexp(list(free.values())) - fixed < _DECISIVE:
        return None
    found = softmax(list(free.values())) @ [lattice.background(point).dispersion for point in free]
    return (
        f"The model does not fit these data: risks vary by about {found:.0%} where the dispersion "
        f"was fixed at {dispersion:.0%}, so the clusters below may be wrong. Leave dispersion out, "
        "and it is learned."
    )
