"""The model with its data, ready for any method; and what a method must return."""

from dataclasses import dataclass, field
from typing import Any

from bayescluster.bayes.models.paper.risk import ZoneRisks
from bayescluster.compute.arrays import Floats, Ints
from bayescluster.zones.conflict import Conflicts
from bayescluster.zones.zones import Orders


@dataclass(frozen=True, eq=False)
class Model:
    orders: Orders
    zones: Conflicts
    prior: Floats
    log_bf: Floats
    risks: ZoneRisks
    max_clusters: int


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
    diagnostics: dict[str, Any] = field(default_factory=dict)
    draws: Ints | None = None
    """Zones by chain, draw and slot; -1 in an empty slot."""
