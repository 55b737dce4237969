"""A SaTScan project, read to one plain table and typed settings."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from bayescluster.reading.files import PathLike, existing
from bayescluster.reading.satscan.data import SatscanData
from bayescluster.reading.satscan.parameters import Parameters
from bayescluster.reading.satscan.person_time import Calendar
from bayescluster.reading.satscan.settings import Reading, ScanSettings, ZoneSettings
from bayescluster.reading.table import SATSCAN_ENDINGS


class Project(NamedTuple):
    table: pd.DataFrame
    calendar: Calendar | None
    notes: list[str]
    analysis: str = "space-time"
    settings: dict[str, ZoneSettings | ScanSettings] | None = None


def is_satscan(source: object) -> bool:
    return isinstance(source, Path) and source.suffix.lower() in SATSCAN_ENDINGS


def read_project(path: PathLike, given: Reading) -> Project:
    """What is `given` overrides a parameter file."""
    file, notes = existing(path), list[str]()
    if file.suffix.lower() != ".prm":
        data = SatscanData(_siblings(file), given, notes, needs_places=True)
        return Project(data.table(), data.periods, notes)
    stated = Parameters(file, given.encoding, notes)
    reading = replace(stated.reading, **{k: v for k, v in asdict(given).items() if v is not None})
    data = SatscanData(stated.files, reading, notes, needs_places=stated.analysis != "time")
    if stated.analysis != "space":
        stated.scan["max_periods"] = stated.max_periods(data.n_periods)
    settings: dict[str, ZoneSettings | ScanSettings] = {"zones": stated.zones, "scan": stated.scan}
    return Project(data.table(), data.periods, notes, stated.analysis, settings)


def _siblings(file: Path) -> dict[str, Path]:
    found = {p.suffix.lower()[1:]: p for p in sorted(file.parent.iterdir()) if p.stem == file.stem}
    if "pop" in found and "ctl" in found:
        del found["pop" if file.suffix.lower() == ".ctl" else "ctl"]
    return found
