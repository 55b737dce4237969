"""What each result shows and saves: frozen records, which plots, report and storage take.

A field that is costly and not always wanted is `Later`: it is called to get the value.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import pandas as pd

from bayescluster.compute.arrays import Floats, Ints
from bayescluster.region.counts import Counts

Value = TypeVar("Value")
Later = Callable[[], Value]
Record = Mapping[str, Any]
"""Plain values by name, as in a JSON file."""


class Hiding(NamedTuple):
    """How a view for passing on was stripped of small counts."""

    below: int
    exact_total: bool
    every_count: bool
    """Large counts are given as ranges too."""


@dataclass(frozen=True, kw_only=True, eq=False)
class RegionView:
    counts: Counts
    """As they were analysed. Cases are shown through `shown.tally`, which obeys `hiding`."""
    warnings: Sequence[str]
    hiding: Hiding | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class AnalysisView(RegionView):
    """What a fit and a scan have in common."""

    settings: Record
    clusters: pd.DataFrame
    areas: Later[pd.DataFrame]
    summary: Later[Record]
    stored: Later[Record]
    """All that `load` needs."""


class GivenAny(NamedTuple):
    """A posterior given at least one cluster, from which it follows under any pi0."""

    p_member: Floats
    p_high: Floats
    p_low: Floats
    relative_risk: Floats
    risk_without: Floats
    """Each area's mean risk given no cluster."""
    n_clusters: Floats
    """From j = 0, where it is 0."""


class Background(NamedTuple):
    """Risks outside clusters, as a model has learned them."""

    level: float
    dispersion: float
    dispersion_fixed: bool


@dataclass(frozen=True, kw_only=True, eq=False)
class PosteriorView(AnalysisView):
    n_clusters: pd.DataFrame
    p_any: float
    log_bf_any: float
    converged: bool
    given_any: Later[GivenAny]
    misfit: str | None = None
    """Why the model does not fit the data, and what to do."""
    background: Background | None = None
    p_value: float | None = None
    cells: Later[pd.DataFrame] | None = None
    """`p_high` and `p_low` by area and period."""


class Extent(NamedTuple):
    """A cluster's cells, as an index into an array of areas by periods."""

    areas: Sequence[int]
    periods: slice


@dataclass(frozen=True, kw_only=True, eq=False)
class ScanView(AnalysisView):
    extents: Sequence[Extent]
    p_value: float
    null: Floats
    tables: Mapping[str, pd.DataFrame]
    """By the name of their file."""
    labels: Later[Ints]
    """Areas by periods: the number of the strongest cluster that holds the cell, or 0."""
    membership: Later[pd.DataFrame]


@dataclass(frozen=True, kw_only=True, eq=False)
class SensitivityView:
    posterior: PosteriorView
    by_pi0: pd.DataFrame
    by_area: pd.DataFrame
    tipping_points: pd.DataFrame


@dataclass(frozen=True, kw_only=True, eq=False)
class GridView(RegionView):
    table: pd.DataFrame
    areas: pd.DataFrame
    varied: Sequence[str]
    threshold: float


@dataclass(frozen=True, kw_only=True, eq=False)
class ComparisonView(RegionView):
    """Its counts are by area."""

    results: Mapping[str, PosteriorView | ScanView]
    threshold: float
    overlap: pd.DataFrame
    areas: Later[pd.DataFrame]
    clusters: Later[pd.DataFrame]
    summary: Later[Record]


@dataclass(frozen=True, kw_only=True, eq=False)
class StudyView:
    table: pd.DataFrame
    n_clusters: pd.DataFrame
    settings: Record
    warnings: Sequence[str]
    sources: Sequence[Path] = ()
    """The files that were read."""


Reported = PosteriorView | ScanView | ComparisonView
"""The views that have a report."""
View = Reported | GridView | StudyView
