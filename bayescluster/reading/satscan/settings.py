"""What is known about a SaTScan project besides its data: how to read it, and what to run."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, TypedDict


@dataclass(frozen=True)
class Reading:
    """What the data files leave open. None is for the files to settle."""

    coordinates: str | None = None
    study_period: object = None
    time_unit: str | None = None
    time_length: float | None = None
    encoding: str | None = None
    decimal: str | None = None
    dated: bool | None = None
    drop_outside: bool | None = None
    """Leave out what lies outside the study period."""
    drop_unplaced: bool | None = None
    """Leave out the areas that have no coordinates."""


class DataFile(NamedTuple):
    """One input, as the import wizard describes it. By default, fields split by white space."""

    path: Path
    kind: str = "text"
    delimiter: str = ""
    quote: str = '"'
    skip: int = 0
    header: bool = False
    fields: tuple[str, ...] = ()
    """For each field that is needed: its column from 1, or one of the wizard's words."""


class ZoneSettings(TypedDict, total=False):
    """Keywords of the zone builders."""

    max_share: float
    max_radius: float
    shapes: list[float]
    angles: list[float]
    first_angle: float
    points: list[list[float]]
    network: list[tuple[str, str, float | None]]
    paths: str


class ScanSettings(TypedDict, total=False):
    """Keywords of `kulldorff_scan`."""

    family: str
    direction: str
    prospective: bool
    min_periods: int
    max_periods: int
    adjust: list[str]
    trend: float
    penalty: float
    min_cases: float
    min_cases_low: float
    min_risk: float
    max_risk: float
    max_reported_share: float
    max_reported_radius: float
    secondary: str
    sequential: bool
    max_clusters: int
    alpha: float
    replicates: int
    p_values: str
