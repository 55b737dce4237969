"""A SaTScan project, read to plain tables and typed settings."""

import re
from dataclasses import asdict, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayescluster.compute.arrays import Floats
from bayescluster.errors import InputError
from bayescluster.reading.files import PathLike, existing
from bayescluster.reading.satscan.data import Lines, Study
from bayescluster.reading.satscan.entries import Entries
from bayescluster.reading.satscan.parameters import Parameters
from bayescluster.reading.satscan.person_time import Calendar
from bayescluster.reading.satscan.settings import DataFile, Reading, ScanSettings, ZoneSettings

_DATA_ENDINGS = ("cas", "ctl", "pop", "geo")
_CASE_FILE = re.compile(rb"(?im)^[\s\xef\xbb\xbf\xfe\xff]*CaseFile[ \t]*=")


class Project(NamedTuple):
    areas: pd.DataFrame
    """`id`, and `x` and `y` or `lat` and `lon`."""
    calendar: Calendar | None
    cases: Floats
    """Areas by periods, with NaN where a count is suppressed."""
    expected: Floats | None
    population: Floats | None
    """Cases plus controls."""
    strata: Lines | None
    """The cases, where they have strata."""
    files: list[Path]
    notes: list[str]
    is_series: bool = False
    settings: dict[str, ZoneSettings | ScanSettings] | None = None


def is_satscan(source: object) -> bool:
    return isinstance(source, Path) and (
        source.suffix.lower()[1:] in _DATA_ENDINGS or _is_parameter_file(source)
    )


def _is_parameter_file(path: Path) -> bool:
    """By its ending or, as these files are often named .txt, by its content."""
    if path.suffix.lower() == ".prm":
        return True
    try:
        with path.expanduser().open("rb") as file:
            return bool(_CASE_FILE.search(file.read(20_000).replace(b"\0", b"")))
    except OSError:
        return False


def read_project(path: PathLike, given: Reading) -> Project:
    """What is `given` overrides a parameter file."""
    file, notes = existing(path), list[str]()
    if not _is_parameter_file(file):
        return _project(Study(_siblings(file), given, notes, "space-time"))
    stated = Parameters(Entries(file, given.encoding, notes))
    changes = {name: value for name, value in asdict(given).items() if value is not None}
    stated.reading = replace(stated.reading, **changes)
    study = Study(stated.files(), stated.reading, notes, stated.analysis)
    project, zones, scan = _project(study), stated.zones(), stated.scan(study.calendar)
    if "grd" in study.files:
        zones["points"] = study.grid()
    if "nwk" in study.files:
        zones |= {"network": study.network(stated.kilometre()), "paths": "satscan"}
    if stated.family == "poisson" and study.calendar and "pop" not in study.files:
        days = np.ones(study.shape) * np.diff(study.calendar.edges)
        project = project._replace(expected=days * (np.nansum(project.cases) / days.sum()))
    looks_back = stated.analysis == "space-time" and not stated.prospective
    if "shapes" in zones and (looks_back or "secondary" in scan):
        notes.append("With ellipses and these settings, later clusters may differ from SaTScan's.")
    notes += stated.unused()
    return project._replace(
        files=[file, *project.files],
        is_series=stated.analysis == "time",
        settings={"zones": zones, "scan": scan},
    )


def _project(study: Study) -> Project:
    lines = study.lines("cas")
    cases, population = study.by_cell(lines), None
    is_stratified = len(set(lines.stratum)) > 1
    if "ctl" in study.files:
        controls = study.lines("ctl")
        population = cases + study.by_cell(controls)
        if is_stratified:
            study.notes.append(
                f"{study.records['cas'].name} has further fields. As in SaTScan, cases and "
                "controls are not adjusted for them; a table with strata (--strata) would be."
            )
    return Project(
        areas=pd.DataFrame({"id": study.keys, **study.places()}),
        calendar=study.calendar,
        cases=cases,
        expected=study.expected(lines) if "pop" in study.files else None,
        population=population,
        strata=lines if is_stratified and population is None else None,
        files=[file.path for file in study.files.values()],
        notes=study.notes,
    )


def _siblings(file: Path) -> dict[str, DataFile]:
    found = {p.suffix.lower()[1:]: p for p in sorted(file.parent.iterdir()) if p.stem == file.stem}
    if "pop" in found and "ctl" in found:
        del found["pop" if file.suffix.lower() == ".ctl" else "ctl"]
    if missing := [ending for ending in ("cas", "geo") if ending not in found]:
        raise InputError(
            f"There is no .{missing[0]} file. SaTScan data need a .cas, a .geo, and mostly a .pop "
            "or .ctl file, with one name or listed in a .prm file."
        )
    return {ending: DataFile(found[ending]) for ending in _DATA_ENDINGS if ending in found}
