"""The overlap normalisers q_j, and each area's prior chance of a cluster, by importance sampling.

q_j sums the product of pi_z over unordered legal sets of j zones. A draw adds free zones one at
a time and is weighted by the free mass at each step, so it serves every j at once.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, logsumexp

from bayescluster.compute import random
from bayescluster.compute.arrays import Floats, Ints, log
from bayescluster.compute.jit import kernel
from bayescluster.compute.threads import slices
from bayescluster.zones.conflict import Conflicts, cut_orders
from bayescluster.zones.zones import Orders

_STREAM = 0
_GOOD_ENOUGH = 0.03
"""The relative error of a q_j above which draws that favour small zones are tried too."""


@dataclass(frozen=True, eq=False)
class Normalisers:
    log_q: Floats
    """From j = 0."""
    relative_error: Floats
    member: Floats
    """Each area's prior probability of being in a cluster, given that there is one."""
    first: Floats | None = None
    """And of standing at the first point of its zone."""

    @property
    def log_total(self) -> float:
        return float(logsumexp(self.log_q[1:]))

    @property
    def count_p(self) -> Floats:
        """The prior of the number of clusters, given at least one."""
        return np.concatenate([[0], np.exp(self.log_q[1:] - self.log_total)])

    @property
    def total_error(self) -> float:
        """Of `log_total`; a bound, since the errors of the q_j move together."""
        return float(self.count_p @ self.relative_error)


class _Space(NamedTuple):
    stops: Ints
    mass: Floats
    """The free mass of each order, as running sums."""
    reached: Floats
    """By zone: the weight of the sets for which it was its order's last free zone."""


def estimate_normalisers(
    orders: Orders, zones: Conflicts, prior: Floats, most: int, seed: int, *, refine: bool = True
) -> Normalisers:
    sizes = orders.sizes()
    step_cost = 2 * orders.n_orders + sizes.mean() * len(orders) / len(orders.keys)
    draws = int(np.clip(2e8 / (step_cost * min(most, 10)), 200, 20_000))
    state = random.stream(random.generator(seed, _STREAM))
    log_q, error, reached = _attempt(orders, zones, prior, 0.0, (draws, most), state)
    free_weight = from_the_end(orders, reached)
    by_area_p = by_area(orders, prior * free_weight, np.exp(logsumexp(log_q)))
    # Large zones soon fill the map, so the plain draws rarely reach a large j.
    tilt, ceiling = 1 / sizes.mean(), _ceiling(log_q, error, draws)
    while refine and error.max() > _GOOD_ENOUGH and tilt < 4:
        tilt *= 1.7
        other, other_error, _ = _attempt(orders, zones, prior, tilt, (draws // 4, most), state)
        # Draws that miss the heavy sets err low, however steady they look.
        doubt = 3 * (np.minimum(error, 1) + np.minimum(other_error, 1))
        better = (other > log_q + doubt) | ((other_error < error) & (other > log_q - doubt))
        better &= other <= ceiling
        log_q[better], error[better] = other[better], other_error[better]
    log_q[0], error[0] = 0, 0
    error[np.isinf(log_q)] = 0
    return Normalisers(np.append(0, log_q), np.append(0, error), *by_area_p)


def _ceiling(log_q: Floats, error: Floats, draws: int) -> Floats:
    """What log q_j cannot pass, by the plain draws: each weighs at most 1 / j!, so they cannot
    have missed much. A tilted draw has no such bound, and a single one can be far too heavy.
    """
    missed = np.log(20 / draws) - gammaln(np.arange(len(log_q)) + 2)
    return np.logaddexp(log_q + np.log1p(6 * np.minimum(error, 1)), missed)


def by_area(orders: Orders, weights: Floats, total: float = 1) -> tuple[Floats, Floats]:
    """`member` and `first`, from the zones' weights."""
    starts = orders.offsets[:-1]
    heads = np.zeros(len(orders))
    heads[orders.zone_entries[np.searchsorted(orders.zone_entries, starts)]] = np.add.reduceat(
        weights, starts
    )
    first = orders.spread(heads)
    return np.minimum(orders.spread(weights) / total, 1), first / total


def from_the_end(orders: Orders, values: Floats) -> Floats:
    """For each zone, the sum over it and the larger zones of its order."""
    totals = np.append(np.cumsum(values[::-1])[::-1], 0)
    return np.maximum(totals[:-1] - totals[orders.offsets[1:]][orders.order_of], 0)


def _attempt(
    orders: Orders, zones: Conflicts, prior: Floats, tilt: float, size: tuple[int, int], state: Ints
) -> tuple[Floats, Floats, Floats]:
    """Log q_j from j = 1 and their relative errors. A tilt favours small and unlikely zones."""
    log_ratio = np.zeros(len(prior))  # of the prior to the proposal
    if tilt:
        log_ratio = (
            tilt * (orders.sizes() - 1) + np.log(np.maximum(prior / prior.max(), 1e-300)) / 2
        )
    running = orders.running(prior * np.exp(-log_ratio))
    stops = np.empty(orders.n_orders, dtype=np.int32)
    space = _Space(stops, np.empty(orders.n_orders), np.zeros(len(orders)))
    log_weights = np.full(size, -np.inf)
    for start, stop in slices(size[0]):
        _draw_sets(zones, running, log_ratio, space, state, log_weights[start:stop])
    top = np.nan_to_num(log_weights.max(axis=0), neginf=0)
    weights = np.exp(log_weights - top)
    mean = weights.mean(axis=0)
    error = weights.std(axis=0) / np.sqrt(size[0]) / np.maximum(mean, 1e-300)
    log_q = log(mean) + top - gammaln(np.arange(size[1]) + 2)
    return log_q, np.where(mean > 0, error, np.inf), space.reached / size[0]


@kernel
def _draw_sets(
    zones: Conflicts,
    running: Floats,
    log_ratio: Floats,
    space: _Space,
    state: Ints,
    log_weights: Floats,
) -> None:
    for row in log_weights:
        for order in range(len(space.stops)):
            space.stops[order] = zones.offsets[order + 1]
        log_weight, set_weight = 0.0, 1.0
        for placed in range(len(row)):
            free = _free_mass(zones, running, space, set_weight)
            if free == 0:
                break
            zone = _free_zone(zones, running, space, state)
            log_weight += np.log(free) + log_ratio[zone]
            row[placed] = log_weight
            set_weight *= free / (placed + 1)
            if placed + 1 < len(row):
                cut_orders(zones, zone, space.stops)


@kernel
def _free_mass(zones: Conflicts, running: Floats, space: _Space, set_weight: float) -> float:
    total = 0.0
    for order in range(len(space.stops)):
        stop = space.stops[order]
        is_open, last = stop > zones.offsets[order], np.uint64(max(stop - 1, 0))
        total += running[last] * is_open
        space.reached[last] += set_weight * is_open
        space.mass[order] = total
    return total


@kernel
def _free_zone(zones: Conflicts, running: Floats, space: _Space, state: Ints) -> int:
    spot = (1 - random.uniform(state)) * space.mass[-1]
    order = random.first_reaching(space.mass, 0, len(space.mass), spot)
    stop = space.stops[order]
    spot = (1 - random.uniform(state)) * running[stop - 1]
    return random.first_reaching(running, zones.offsets[order], stop, spot)
