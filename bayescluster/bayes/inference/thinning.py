"""Sampling a large map through the orders that matter, and a few stand-ins for all the others.

An order lighter than a unit is kept with a chance in proportion to its weight, and then weighs a
whole unit. The choice is systematic along the map, so every neighbourhood keeps its weight to
within a few units, and the chains meet the same competition as on the whole map.

No light zone is lost. Taking it from a configuration leaves a legal one, so its probability is
exactly its weight times the chance that it could be added, which the draws give; and that of
standing alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from bayescluster.bayes.inference.normalisers import Normalisers, from_the_end
from bayescluster.bayes.inference.problem import Effort, Estimate
from bayescluster.compute import random
from bayescluster.compute.arrays import Flags, Floats, Ints, log, offsets_of, ranges
from bayescluster.compute.jit import kernel
from bayescluster.compute.threads import slices
from bayescluster.zones.conflict import Conflicts, cut_orders
from bayescluster.zones.zones import Orders

_FEWEST_ORDERS = 5000
_UNIT = 0.2
"""In target errors."""
_LEAST_BAYES_FACTOR = 1 / 30
"""An order counts as no weaker, which bounds a stand-in's prior."""
_MOST_KEPT = 0.5
_DRAWS = 2048
_STREAM = 8


@dataclass(frozen=True, eq=False)
class Thinning:
    whole: Orders
    orders: Orders
    prior: Floats
    """A stand-in's is that of all the orders it stands for, so the sum is only near 1."""
    entries: Ints
    """By kept zone: its number on the whole map."""
    is_light: Flags
    """By order of the whole map."""
    unit: float

    def aim(self, effort: Effort) -> Effort:
        """Leave room for the stand-ins' own error."""
        return effort._replace(target_mcse=float(np.sqrt(effort.target_mcse**2 - self.unit**2)))

    @property
    def stands_in(self) -> Flags:
        """By kept zone."""
        return self.is_light[self.whole.order_of[self.entries]]

    def widened(
        self,
        estimate: Estimate,
        zones: Conflicts,
        log_weight: Floats,
        normalisers: tuple[Normalisers, Normalisers],
        cap: int | None = None,
    ) -> Estimate:
        """From the kept zones, with no draw empty, to all `zones`.

        The normalisers are those of the kept zones and of all.
        """
        assert estimate.draws is not None
        draws = np.where(estimate.draws < 0, -1, self.entries[estimate.draws]).astype(np.int32)
        room = estimate.count_p[:cap].sum() * self._room(zones, draws, cap)
        zone_p = np.exp(np.minimum(log_weight, 0)) * room + estimate.count_p[1] * softmax(
            log_weight
        )
        zone_p[self.entries[~self.stands_in]] = estimate.zone_p[~self.stands_in]
        kept, every = normalisers
        return replace(
            estimate,
            zone_p=zone_p,
            draws=draws,
            log_bf_any=estimate.log_bf_any + kept.log_total - every.log_total,
            variance=estimate.variance + self.unit**2 * self._doubt(zone_p),
            diagnostics=estimate.diagnostics | {"zones_sampled": self.orders.n_zones},
        )

    def _room(self, zones: Conflicts, draws: Ints, cap: int | None) -> Floats:
        """By zone: the share of the draws below the cap that leave it free."""
        rows = draws.reshape(-1, draws.shape[2])
        if cap is not None and (rows[:, cap - 1] < 0).any():
            rows = rows[rows[:, cap - 1] < 0]
        rows = np.ascontiguousarray(rows[:: -(-len(rows) // _DRAWS)])
        reached, stops = np.zeros(len(self.whole)), np.empty(self.whole.n_orders, dtype=np.int32)
        for start, stop in slices(len(rows)):
            _count_free(zones, rows[start:stop], stops, reached)
        return from_the_end(self.whole, reached) / len(rows)

    def _doubt(self, zone_p: Floats) -> Floats:
        """A rival that is one unit too heavy moves a probability p by at most p (1 - p) units."""
        inside = np.minimum(self.whole.spread(zone_p), 1)
        return (4 * inside * (1 - inside)) ** 2


def may_thin(n_orders: int, method: str | None) -> bool:
    return method == "tempered" and n_orders >= _FEWEST_ORDERS


def thinning(
    orders: Orders, prior: Floats, places: Floats, log_bfs: Sequence[Floats], effort: Effort
) -> Thinning | None:
    """None where little would be saved. The first Bayes factors choose the stand-ins; an order
    that is heavy under any of the others is kept too.
    """
    from scipy.spatial import KDTree

    starts, unit = orders.offsets[:-1], _UNIT * effort.target_mcse
    weights = np.array(
        [np.add.reduceat(np.exp(np.minimum(log(prior) + row, 0)), starts) for row in log_bfs]
    )
    weights[0] = np.maximum(weights[0], _LEAST_BAYES_FACTOR * np.add.reduceat(prior, starts))
    shares = weights / (unit * np.minimum(weights.sum(axis=1, keepdims=True), 1))
    chance = np.where(shares.max(axis=0) >= 1, 1, shares[0])
    along, kept = KDTree(places[orders.members[starts]]).indices, np.empty(len(starts), dtype=bool)
    passed = random.generator(effort.seed, _STREAM).random() + np.cumsum(chance[along] % 1)
    kept[along] = np.diff(np.floor(passed), prepend=0) > 0
    kept |= chance == 1
    lengths = np.diff(orders.offsets)[kept]
    if lengths.sum() > _MOST_KEPT * len(orders):
        return None
    entries = ranges(starts[kept], lengths)
    fewer = replace(
        orders,
        members=orders.members[entries],
        offsets=offsets_of(lengths),
        centre=orders.centre[kept],
        shape=orders.shape[kept],
        angle=orders.angle[kept],
        ends=None if orders.ends is None else orders.ends[entries],
    )
    raised = prior[entries] / np.repeat(chance[kept], lengths)
    return Thinning(orders, fewer, raised, entries, chance < 1, unit)


@kernel
def _count_free(zones: Conflicts, draws: Ints, stops: Ints, reached: Floats) -> None:
    """Count each draw at every order's last free zone."""
    for draw in draws:
        for order in range(len(stops)):
            stops[order] = zones.offsets[order + 1]
        for zone in draw:
            if zone >= 0:
                cut_orders(zones, zone, stops)
        for order, stop in enumerate(stops):
            if stop > zones.offsets[order]:
                reached[stop - 1] += 1
