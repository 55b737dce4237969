"""How a zone's weight changes along the ladder from the prior to the posterior.

Raising only the Bayes factors to a power beta would leave each zone its whole cost in the prior,
about log(number of zones), while shrinking what it earns. Warm rungs would then cover an irregular
cluster with one zone where the posterior prefers three, and all chains could agree on the wrong
cover. So the part of a log Bayes factor that repays that cost, its relief, is hardly heated.

    log weight = log pi_z + beta x log BF_z + lift x relief_z

The lift is 0 at both ends, so the path changes how chains mix and not what they converge to.
"""

import numpy as np

from bayescluster.bayes.inference.state import Configuration, Target
from bayescluster.compute.arrays import Floats
from bayescluster.compute.jit import inline, kernel

Heat = tuple[float, float]
"""Beta and the lift."""

# Both were chosen by the error against `exact` on maps with strong, irregular clusters.
_COST_KEPT = 1.0
_ONSET = 5.0


def faint_beta(target: Target) -> float:
    """The beta below which the data hardly count."""
    return 1 / max(1.0, np.abs(target.log_bf).max())


def lifts_of(target: Target, betas: Floats) -> Floats:
    return (1 - betas) * betas / (betas + _ONSET * faint_beta(target))


@inline
def relief(target: Target, zone: int) -> float:
    at = np.uint64(zone)
    return max(0.0, min(target.log_bf[at], -target.log_prior[at] - _COST_KEPT))


@inline
def log_weight(target: Target, heat: Heat, zone: int) -> float:
    at, (beta, lift) = np.uint64(zone), heat
    plain = target.log_prior[at] + beta * target.log_bf[at]
    return plain + lift * relief(target, zone) if lift else plain


def log_weights(target: Target, heat: Heat) -> Floats:
    weights = np.empty(len(target.log_bf))
    _fill_weights(target, heat, weights)
    return weights


@kernel
def _fill_weights(target: Target, heat: Heat, weights: Floats) -> None:
    for zone in range(len(weights)):
        weights[zone] = log_weight(target, heat, zone)


@inline
def totals(target: Target, now: Configuration) -> tuple[float, float]:
    """Of the zones' log Bayes factors and reliefs."""
    log_bf = relieved = 0.0
    for slot in range(now.filled[0]):
        log_bf += target.log_bf[now.slots[slot]]
        relieved += relief(target, now.slots[slot])
    return log_bf, relieved
