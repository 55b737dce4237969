"""What the gamma priors make of each zone's counts."""

import numpy as np
from scipy import optimize, special

from bayescluster.bayes.gamma import Gamma
from bayescluster.bayes.inference.problem import Sides
from bayescluster.bayes.models.dispersion import log_evidence
from bayescluster.compute.arrays import Floats
from bayescluster.compute.threads import in_pieces
from bayescluster.region.counts import Counts
from bayescluster.zones.zones import Orders


def crossings(narrow: Gamma, wide: Gamma) -> tuple[float, float]:
    """The risks at which the two densities meet: below the first is low, above the second high."""
    shape, rate = narrow.shape - wide.shape, narrow.rate - wide.rate
    level = _log_constant(narrow) - _log_constant(wide)

    def excess(log_risk: float) -> float:
        return level + shape * log_risk - rate * np.exp(log_risk)

    peak = np.log(shape / rate)
    lowest = min(peak, -level / shape) - 1
    low, high = (optimize.brentq(excess, peak, end, xtol=1e-14) for end in (lowest, peak + 50))
    return float(np.exp(low)), float(np.exp(high))


def _log_constant(prior: Gamma) -> float:
    return prior.shape * np.log(prior.rate) - special.gammaln(prior.shape)


def log_bayes_factors(counts: Counts, orders: Orders, narrow: Gamma, wide: Gamma) -> Floats:
    """Each zone as one cluster with a wide prior, against its areas with narrow ones (eq. 3.2)."""
    cases, expected = counts.cases[:, 0], counts.expected[:, 0]
    inside = log_evidence(orders.totals(cases), orders.totals(expected), wide)
    return inside - orders.totals(log_evidence(cases, expected, narrow))


class ZoneRisks:
    """Each zone's risk if it is a cluster: Gamma(`shape`, `rate`), high or low by these chances."""

    def __init__(self, counts: Counts, orders: Orders, narrow: Gamma, wide: Gamma) -> None:
        lower, upper = crossings(narrow, wide)
        self.shape = wide.shape + orders.totals(counts.cases[:, 0])
        self.rate = wide.rate + orders.totals(counts.expected[:, 0])
        self.sides = Sides(
            in_pieces(special.gammaincc, self.shape, self.rate * upper),
            in_pieces(special.gammainc, self.shape, self.rate * lower),
        )
        self.prior_high = float(special.gammaincc(wide.shape, wide.rate * upper))
