"""A study described in a TOML file."""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bayescluster import checks
from bayescluster.comparison.scenarios import Scenario
from bayescluster.errors import InputError
from bayescluster.examples import example
from bayescluster.options import Options, option
from bayescluster.reading.files import PathLike, existing, read_text, reading
from bayescluster.region.options import FILES
from bayescluster.region.region import Region
from bayescluster.region.satscan import open_region
from bayescluster.scan.options import checked_replicates
from bayescluster.zones.build import zones_for

_SETTINGS = ("replicates", "seed", "false_alarm_rate")
_PATHS = ("data", *FILES)
_SCENARIO = ("clusters", "overdispersion", "scatter", "replay_from")
Table = dict[str, Any]
"""As tomllib gives it."""


@dataclass(frozen=True, kw_only=True, eq=False)
class StudyOptions(Options):
    replicates: int = option(1000, checked_replicates)
    false_alarm_rate: float = option(0.05, checks.fraction)
    seed: int | None = None


def read_study(path: PathLike) -> tuple[list[Scenario], dict[str, Table], Table]:
    """The scenarios, the methods, and the study's own settings. Paths are relative to the file."""
    file = existing(path)
    with reading(file, "a study (TOML)"):
        content = tomllib.loads(read_text(file, None, []))
    for key in content:
        checks.choice(
            f"A key in '{file.name}'", key, [*_SETTINGS, "region", "zones", "scenarios", "methods"]
        )
    region = _region(_table(content, "region", file), file)
    zones = zones_for(region, **_table(content, "zones", file)) if "zones" in content else None
    scenarios = [
        Scenario(name, region, zones=zones, **checks.known(options, _SCENARIO, "Scenario"))
        for name, options in _named_tables(content, "scenarios", file).items()
    ]
    methods = _named_tables(content, "methods", file)
    for options in methods.values():  # a file is data: its covariates are names, never a formula
        options |= {
            key: checks.several(options[key])
            for key in ("covariates", "zero_covariates")
            if key in options
        }
    return scenarios, methods, {key: content[key] for key in _SETTINGS if key in content}


def _table(content: Table, key: str, file: Path) -> Table:
    if not isinstance(content.get(key), dict):
        raise InputError(
            f"'{file.name}' needs a table [{key}]. See docs/studies.md for an example."
        )
    return content[key]


def _named_tables(content: Table, key: str, file: Path) -> dict[str, Table]:
    tables = content.get(key)
    if not isinstance(tables, dict) or not all(
        isinstance(table, dict) for table in tables.values()
    ):
        raise InputError(
            f"'{file.name}' needs tables [{key}.NAME]. See docs/studies.md for an example."
        )
    if key == "scenarios" and any("zones" in table for table in tables.values()):
        raise InputError(
            f"In '{file.name}', zones belong in [zones] or in a method, not in a scenario."
        )
    return tables


def _region(options: Table, file: Path) -> Region:
    options |= {
        key: file.parent / options[key] for key in _PATHS if isinstance(options.get(key), str)
    }
    if "example" in options:
        options["data"] = example(options.pop("example"))
    if "data" not in options:
        raise InputError(
            f"[region] in '{file.name}' needs data = 'a file' or example = 'new_york'."
        )
    return open_region(options.pop("data"), options)
