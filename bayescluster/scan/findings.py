"""What a scan finds, in the plain values that are saved."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NotRequired, TypedDict

import numpy as np
import pandas as pd

from bayescluster.compute.arrays import Flags, Floats
from bayescluster.region.counts import Counts


class Cluster(TypedDict):
    """One row of the table, with `areas` as positions."""

    centre: str | int
    areas: list[int]
    window: list[int]
    """The first period, and the one after the last."""
    cases: float
    expected: float
    statistic: float
    log_risk: float
    p_value: float
    p_method: NotRequired[str]
    recurrence: NotRequired[float]
    shape: NotRequired[float]
    angle: NotRequired[float]
    p_nominal: NotRequired[float]
    alpha_bonferroni: NotRequired[float]
    relative_risk: NotRequired[float]
    risk_lower: NotRequired[float]
    risk_upper: NotRequired[float]
    odds_ratio: NotRequired[float]


@dataclass(frozen=True, eq=False)
class Findings:
    clusters: list[Cluster]
    settings: dict[str, Any]
    n_zones: int
    null: Floats
    figures: dict[str, Any] = field(default_factory=dict)
    """Single numbers for the summary."""
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    """Each with its index as its first column."""
    warnings: list[str] = field(default_factory=list)
    expected: Floats | None = None
    """By area and period, where the scan adjusted the region's own."""


def cells_of(cluster: Cluster) -> tuple[list[int], slice]:
    """An index into an array of areas by periods."""
    return cluster["areas"], slice(*cluster["window"])


def disjoint(clusters: Iterable[Cluster], counts: Counts, min_size: int) -> list[Cluster]:
    """Keep each large enough cluster that shares no area in any period with one kept before."""
    taken: Flags = np.zeros(counts.cases.shape, dtype=bool)
    kept = []
    for cluster in clusters:
        if len(cluster["areas"]) >= min_size and not taken[cells_of(cluster)].any():
            taken[cells_of(cluster)] = True
            kept.append(cluster)
    return kept
