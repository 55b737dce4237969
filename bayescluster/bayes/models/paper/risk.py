"""Gamma priors on relative risk, and what they make of each zone's counts."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, special

from bayescluster import checks
from bayescluster.compute.arrays import Floats, Ints
from bayescluster.compute.jit import kernel
from bayescluster.compute.threads import in_pieces
from bayescluster.errors import InputError
from bayescluster.region.counts import Counts
from bayescluster.zones.zones import Orders


@dataclass(frozen=True)
class Gamma:
    """A gamma prior on relative risk, with mean `shape` / `rate` (a and b in the paper)."""

    shape: float
    rate: float

    def __post_init__(self) -> None:
        for name in ("shape", "rate"):
            object.__setattr__(self, name, checks.positive(name, getattr(self, name)))

    @classmethod
    def from_upper(cls, upper: float) -> "Gamma":
        """The prior with mode 1 and 95% of its mass below `upper`."""
        if not 1.000001 <= checks.positive("upper", upper) <= 1e6:
            raise InputError(f"The upper 95% point must be above the mode of 1, not {upper!r}.")
        rate = np.exp(
            optimize.brentq(
                lambda log_rate: (
                    special.gammaincinv(1 + np.exp(log_rate), 0.95) / np.exp(log_rate) - upper
                ),
                -20,
                35,
                xtol=1e-13,
            )
        )
        return cls(1 + rate, rate)

    def __str__(self) -> str:
        return f"Gamma({self.shape:.6g}, {self.rate:.6g})"


NARROW = Gamma(2976.3, 2977.3)
WIDE = Gamma(2.31, 1.31)


def as_gamma(name: str, prior: Any) -> Gamma:
    """A `Gamma`, a (shape, rate) pair, or the upper 95% point of a prior with mode 1."""
    if isinstance(prior, Gamma):
        return prior
    values = checks.several(prior)
    if len(values) not in (1, 2):
        raise InputError(f"{name} must be a Gamma, a (shape, rate) pair or an upper 95% point.")
    try:
        return Gamma(*values) if len(values) == 2 else Gamma.from_upper(values[0])
    except InputError as error:
        raise InputError(f"{name} prior: {error}") from None


def crossings(narrow: Gamma, wide: Gamma) -> tuple[float, float]:
    """The risks at which the two densities meet: below the first is low, above the second high."""
    shape, rate = narrow.shape - wide.shape, narrow.rate - wide.rate
    if shape <= 0 or rate <= 0:
        raise InputError(
            f"The narrow prior {narrow} must be narrower than the wide prior {wide}, with both a "
            "larger shape and a larger rate. Are they swapped?"
        )
    level = _log_constant(narrow) - _log_constant(wide)

    def excess(log_risk: float) -> float:
        return level + shape * log_risk - rate * np.exp(log_risk)

    peak = np.log(shape / rate)
    lowest = min(peak, -level / shape) - 1
    low, high = (optimize.brentq(excess, peak, end, xtol=1e-14) for end in (lowest, peak + 50))
    return float(np.exp(low)), float(np.exp(high))


def _log_constant(prior: Gamma) -> float:
    return prior.shape * np.log(prior.rate) - special.gammaln(prior.shape)


def log_evidence(cases: Floats, expected: Floats, prior: Gamma) -> Floats:
    """The negative-binomial log likelihood, without the terms that cancel in a Bayes factor."""
    if prior.shape < 1e6:
        rising = special.gammaln(cases + prior.shape) - special.gammaln(prior.shape)
    else:  # the plain difference would lose its digits
        some = np.where(cases > 0, cases, 1)
        rising = np.where(cases > 0, special.gammaln(some) - special.betaln(prior.shape, some), 0)
    return (
        rising
        - prior.shape * np.log1p(expected / prior.rate)
        - cases * np.log(expected + prior.rate)
    )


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
        self.high = in_pieces(special.gammaincc, self.shape, self.rate * upper)
        self.low = in_pieces(special.gammainc, self.shape, self.rate * lower)
        self.prior_high = float(special.gammaincc(wide.shape, wide.rate * upper))
        self._orders = orders

    def by_area(self, zone_p: Floats) -> Floats:
        """Rows of `p_member`, `p_high` and `p_low` from the zones' probabilities."""
        orders, sums = self._orders, np.zeros((len(self._orders.keys), 3))
        assert zone_p.shape == orders.members.shape
        _spread_sides(orders.members, orders.offsets, zone_p, self.high, self.low, sums)
        return sums.T.copy()


@kernel
def _spread_sides(
    members: Ints, offsets: Ints, zone_p: Floats, high: Floats, low: Floats, sums: Floats
) -> None:
    """`Orders.spread` three times in one pass, since every batch of every chain needs it."""
    for order in range(len(offsets) - 1):
        member = raised = lowered = 0.0
        for entry in range(offsets[order + 1] - 1, offsets[order] - 1, -1):
            zone = np.uint64(entry)
            member += zone_p[zone]
            raised += zone_p[zone] * high[zone]
            lowered += zone_p[zone] * low[zone]
            row = sums[np.uint64(members[zone])]
            row[0], row[1], row[2] = row[0] + member, row[1] + raised, row[2] + lowered
