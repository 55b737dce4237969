"""A job file: analyses by name, under settings that they share."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import NamedTuple

from bayescluster import checks
from bayescluster.baseline.options import BaselineOptions
from bayescluster.bayes.options import AdaptiveOptions
from bayescluster.errors import InputError
from bayescluster.options import Options
from bayescluster.reading.files import PathLike, existing, read_text, reading
from bayescluster.region.options import RegionOptions
from bayescluster.scan.glm.options import GlmOptions
from bayescluster.scan.kulldorff.options import KulldorffOptions
from bayescluster.surveillance.options import Alarm
from bayescluster.zones.shapes import SHAPES

METHODS: dict[str, type[Options]] = {
    "kulldorff": KulldorffOptions,
    "glm": GlmOptions,
    "adaptive": AdaptiveOptions,
}
Values = dict[str, object]
_SET_BY_THE_JOB = {"prospective", "start", "end", "alpha", "model", "method", "baseline"}
_OF_THE_RUN = {"workers", "progress"}
_OF_THE_PAGE = ("title", "hide_below")
_KINDS: list[type[Options]] = [RegionOptions, *SHAPES, BaselineOptions, *METHODS.values()]
_FLAGS = {name: flag for kind in _KINDS for name, flag in kind.flags().items()}


def _names(*kinds: type[Options]) -> set[str]:
    return {item.name for kind in kinds for item in fields(kind)}


def _keys(method: str) -> set[str]:
    own = _names(METHODS[method]) - _SET_BY_THE_JOB - _OF_THE_RUN
    threshold = "min_probability" if method == "adaptive" else "min_recurrence"
    common = {"input", "method", "history", "covariates", threshold}
    return own | common | _names(RegionOptions, *SHAPES)


@dataclass(frozen=True, eq=False)
class Analysis:
    method: str
    source: Path
    data: Values
    zones: Values
    covariates: object
    options: Values
    """The method's own."""
    alarm: Alarm


class Job(NamedTuple):
    file: Path
    tables: dict[str, Values]
    """By analysis, as written. A fault in one is that analysis's failure, and so is found later."""
    shared: Values
    page: Values

    def files(self) -> list[Path]:
        """All that it names."""
        tables = [self.shared, *self.tables.values()]
        named = [v for table in tables for key, v in table.items() if _is_path(key, v)]
        return [self.file, *(self._path(str(name)) for name in named)]

    def analysis(self, name: str, seed: int | None) -> Analysis:
        table = self.tables[name]
        method = table.get("method", self.shared.get("method", "kulldorff"))
        known = _keys(method := checks.choice("method", method, METHODS))
        _check_keys(table, known, f"an analysis by the method {method!r}")
        given = {key: value for key, value in self.shared.items() if key in known} | table
        values = {key: self._value(key, value) for key, value in given.items()}
        if not isinstance(source := values.get("input"), Path):
            raise InputError("The job names no table. Add a line such as input = 'areas.csv'.")

        def of(*kinds: type[Options]) -> Values:
            return {key: value for key, value in values.items() if key in _names(*kinds)}

        alarm = Alarm.from_mapping(of(Alarm), "a job")
        options = {"seed": 1} | of(METHODS[method]) | {"prospective": True}
        options |= {} if seed is None else {"seed": seed}
        options.pop("method", None)
        if method != "adaptive":
            options = _for_a_scan(options, alarm)
        METHODS[method].from_mapping(options, method)
        covariates = None if method == "glm" else values.get("covariates")
        return Analysis(method, source, of(RegionOptions), of(*SHAPES), covariates, options, alarm)

    def _value(self, key: str, value: object) -> object:
        """Text is read as on the command line. So covariates are names, and never a formula."""
        if _is_path(key, value):
            return self._path(str(value))
        parse = _FLAGS[key].parse if key in _FLAGS else None
        return parse(key, value) if parse and isinstance(value, str) else value

    def _path(self, name: str) -> Path:
        return self.file.parent / Path(name).expanduser()


def _is_path(key: str, value: object) -> bool:
    return isinstance(value, str) and (
        key == "input" or (key in _FLAGS and _FLAGS[key].kind is Path)
    )


def _for_a_scan(options: Values, alarm: Alarm) -> Values:
    """A rank among R replicates cannot show a recurrence above R + 1."""
    options = {"replicates": 999} | options
    options["alpha"] = min(1.0, (1 + 1e-9) / alarm.min_recurrence)
    is_beyond = alarm.min_recurrence > checks.whole("replicates", options["replicates"]) + 1
    if is_beyond and options.setdefault("p_values", "gumbel") == "rank":
        raise InputError(
            f"With ranks among {options['replicates']} replicates, no cluster can reach "
            f"min_recurrence = {alarm.min_recurrence:g}. Set p_values = 'gumbel'."
        )
    return options


def _check_keys(table: Mapping[str, object], known: set[str], owner: str) -> None:
    for key, value in table.items():
        if key not in known and (key, value) != ("prospective", True):
            raise InputError(
                f"{key!r} is not a setting of {owner}.{checks.suggestion(key, known)} "
                "See docs/monitor.md."
            )


def read_job(path: PathLike) -> Job:
    file = existing(path)
    with reading(file, "a job (TOML)"):
        shared = tomllib.loads(read_text(file, None, []))
    tables = shared.pop("analyses", None)
    if not isinstance(tables, dict) or {type(table) for table in tables.values()} != {dict}:
        raise InputError(f"'{file.name}' needs tables [analyses.NAME]. See docs/monitor.md.")
    known = set[str]().union(_OF_THE_PAGE, *map(_keys, METHODS))
    _check_keys(shared, known, f"the job '{file.name}'")
    page = {key: shared.pop(key) for key in _OF_THE_PAGE if key in shared}
    return Job(file, tables, shared, page)
