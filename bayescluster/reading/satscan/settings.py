"""What is known about a SaTScan project besides its data: how to read it, and what to run."""

from dataclasses import dataclass
from typing import TypedDict


@dataclass(frozen=True)
class Reading:
    """What the data files leave open. None is for the files to settle."""

    coordinates: str | None = None
    study_period: object = None
    time_unit: str | None = None
    time_length: float | None = None
    encoding: str | None = None
    dated: bool | None = None
    ignore_outside: bool | None = None


class ZoneSettings(TypedDict, total=False):
    """Keywords of the zone builders."""

    max_share: float
    max_radius: float
    shapes: list[float]
    angles: list[float]


class ScanSettings(TypedDict, total=False):
    """Keywords of `kulldorff_scan`."""

    family: str
    direction: str
    replicates: int
    min_cases: float
    penalty: float
    sequential: bool
    max_clusters: int
    alpha: float
    max_periods: int
