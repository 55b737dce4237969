"""What inference is asked, how hard it should try, and what it answers."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypedDict

import numpy as np
from scipy.special import logsumexp

from bayescluster.compute.arrays import Flags, Floats, Ints, log
from bayescluster.compute.jit import kernel
from bayescluster.compute.progress import Bar
from bayescluster.zones.conflict import Conflicts
from bayescluster.zones.zones import Orders

_PROXIES = 5


class Sides(NamedTuple):
    """By zone: the chance that it is high, and low, if it is a cluster."""

    high: Floats
    low: Floats

    def by_area(self, orders: Orders, zone_p: Floats) -> Floats:
        """Each area's probability of lying in any cluster, a high one and a low one, as rows."""
        sums = np.zeros((len(orders.keys), 3))
        assert zone_p.shape == orders.members.shape
        _spread_sides(orders.members, orders.offsets, zone_p, self.high, self.low, sums)
        return sums.T.copy()


class Scenes(NamedTuple):
    """The values that a model's other unknowns may take, the likeliest first."""

    log_bf: Floats
    """By scene and zone."""
    log_mass: Floats


@dataclass(frozen=True, eq=False)
class Problem:
    """A scene with a legal set of 1 to `max_clusters` zones weighs the scene's mass, times the
    product of the zones' `prior` and Bayes factors.
    """

    orders: Orders
    zones: Conflicts
    prior: Floats
    scenes: Scenes
    max_clusters: int
    sides: Sides
    """They do not steer the chains; they say which sums' errors to watch."""
    sentinels: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int32))
    """Given some, rungs swap groups of zones, and round trips are followed at these areas."""
    traits: Sequence[Floats] = ()
    """Quantities by scene that must converge too."""
    typical: int = 0
    """With sentinels: about how many zones the posterior holds."""
    guess: Floats | None = None
    """The zones' probabilities in an earlier run. They only help the chains to find its modes."""
    edge: Flags | None = None
    """By scene. A run gives up once these hold over `most_at_edge`: it needs more scenes."""
    most_at_edge: float = 1.0

    @cached_property
    def proxies(self) -> tuple[list[int], Ints]:
        """A few far-apart scenes among the likelier ones; and for every scene, its nearest."""
        spots = np.column_stack([np.zeros(len(self.scenes.log_mass)), *self.traits])
        likelier = spots[: -(-len(spots) // 3)]
        spots, chosen = spots / np.maximum(likelier.std(axis=0), 1e-12), [0]
        while True:
            distance = np.linalg.norm(spots[:, None] - spots[chosen], axis=2)
            if len(chosen) == min(_PROXIES, len(likelier)):
                return chosen, np.argmin(distance, axis=1)
            chosen.append(int(np.argmax(distance.min(axis=1)[: len(likelier)])))

    @cached_property
    def log_single(self) -> float:
        """The log weight of all single zones."""
        rows = [logsumexp(log(self.prior) + row) for row in self.scenes.log_bf]
        return float(logsumexp(self.scenes.log_mass + rows))

    def is_outgrown(self, estimate: "Estimate") -> bool:
        if self.edge is None or estimate.by_scene is None:
            return False
        return bool(estimate.by_scene.scene_p[self.edge].sum() > self.most_at_edge)

    def by_area(self, zone_p: Floats) -> Floats:
        return self.sides.by_area(self.orders, zone_p)


class Effort(NamedTuple):
    method: str
    iterations: int | None
    chains: int
    target_mcse: float
    pi0: float
    """At which the errors are judged."""
    seed: int
    workers: int
    bar: Bar


class Diagnostics(TypedDict, total=False):
    problems: list[str]
    """What keeps the run from having converged."""
    max_mcse: float
    n_clusters_mcse: float
    acceptance: dict[str, float]
    iterations: int
    budget: int
    zones_sampled: int
    rungs: int
    round_trips: int
    ladder_gap: float
    r_hat: float
    ess: float
    n_clusters_ess: float


class ByScene(NamedTuple):
    scene_p: Floats
    zone_p: Floats
    """By scene and zone: the probability of both."""
    draws: Ints | None


@dataclass(frozen=True, eq=False)
class Estimate:
    """The posterior given at least one cluster, and the evidence that there is one."""

    zone_p: Floats
    count_p: Floats
    """From j = 0, where it is 0."""
    log_bf_any: float
    log_bf_any_se: float
    variance: Floats
    """Monte Carlo variance of `p_member`, `p_high` and `p_low`: a row each, by area."""
    covariance: Floats
    """Of the same with `log_bf_any`."""
    diagnostics: Diagnostics
    draws: Ints | None = None
    """Zones by chain, draw and slot; -1 in an empty slot."""
    by_scene: ByScene | None = None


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
