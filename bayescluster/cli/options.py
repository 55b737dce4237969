"""The options of the commands, in groups that several commands share."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer


class Option(NamedTuple):
    kind: type
    help: str
    metavar: str | None = None
    flag: str | None = None


class Group(NamedTuple):
    title: str
    options: dict[str, Option]

    def given(self, values: dict[str, Any]) -> dict[str, Any]:
        """The options of this group that the user set; the library holds the defaults."""
        return {
            name: values[name]
            for name in self.options
            if values.get(name) is not None and values[name] is not False
        }


def _column(about: str) -> Option:
    return Option(str, about, "COL")


DATA = Group(
    "Data (a column that bears its option's name needs no flag)",
    {
        "id": _column("Area ids."),
        "cases": _column("Numbers of cases."),
        "population": _column("Population at risk."),
        "expected": _column("Expected counts; by default from the population."),
        "time": _column("Dates or period numbers."),
        "strata": Option(str, "Columns to standardise by.", "A,B"),
        "rates": Option(Path, "Reference rates by stratum.", "FILE"),
        "case_list": Option(Path, "A row for each case, in place of --cases.", "FILE"),
        "x": _column("Planar x."),
        "y": _column("Planar y."),
        "lon": _column("Longitude, for great-circle distance."),
        "lat": _column("Latitude."),
        "map": Option(Path, "A map to join on the id.", "FILE"),
        "map_id": _column("The map's id column, if it has another name."),
        "neighbours": Option(Path, "An edge list or GAL file.", "FILE"),
        "drop_suppressed": Option(bool, "Leave out areas with suppressed counts."),
        "sum_over": Option(str, "Add up the 'periods' or the 'areas' first.", "WHAT"),
    },
)
FORMAT = Group(
    "How the files are written",
    {
        "encoding": Option(str, "Such as cp1252.", "NAME"),
        "decimal": Option(str, "The decimal mark: . or ,", "MARK"),
        "date_order": Option(str, "dmy or mdy.", "ORDER"),
        "sheet": Option(str, "Of a spreadsheet.", "NAME"),
        "layer": Option(str, "Of a GeoPackage or zip file.", "NAME"),
        "crs": Option(str, "The map's coordinate system, or 'planar'.", "CRS"),
        "coordinates": Option(str, "SaTScan files: latlong or cartesian.", "KIND"),
        "study_period": Option(str, "SaTScan files: the first and last date.", "T,T"),
        "time_unit": Option(str, "SaTScan files: year, month, day or number.", "UNIT"),
        "time_length": Option(int, "SaTScan files: units in a period.", "N"),
    },
)
ZONES = Group(
    "Zones",
    {
        "max_share": Option(
            float, "Of the population, else of the expected counts. Default 0.15.", "P"
        ),
        "max_areas": Option(int, "The most areas in a zone.", "N"),
        "max_radius": Option(float, "In the coordinates' unit, or km for degrees.", "R"),
        "max_periods": Option(int, "The longest run of periods.", "N"),
        "centres": Option(str, "Only around these areas.", "ID,ID"),
        "grid": Option(float, "Around a grid of this spacing.", "STEP"),
        "shapes": Option(str, "Add ellipses with these axis ratios.", "1.5,2,3"),
    },
)
BASELINE = Group(
    "Baseline",
    {
        "covariates": Option(
            str, "Columns to adjust for; also year, month, weekday, trend.", "A,B"
        ),
        "formula": Option(str, "In their place, a formula. It is run as code.", "TEXT"),
        "family": Option(str, "poisson (default), binomial, quasipoisson, negbin or zip.", "NAME"),
        "zero_covariates": Option(str, "Covariates of the zero part of zip.", "A,B"),
        "group": _column("Groups with a random intercept."),
    },
)
MODEL = Group(
    "Model",
    {
        "pi0": Option(float, "Prior probability of no cluster. Default 0.95.", "P"),
        "max_clusters": Option(int, "Default 7.", "N"),
        "narrow": Option(
            str, "Prior outside clusters: shape,rate or its upper 95% point.", "PRIOR"
        ),
        "wide": Option(str, "Prior inside clusters, likewise.", "PRIOR"),
        "zone_prior": Option(str, "uniform (default) or dartboard.", "NAME"),
        "buffer": Option(bool, "Forbid clusters that touch."),
        "method": Option(
            str, "tempered (default), five-move or exact (default for a time series).", "NAME"
        ),
        "iterations": Option(
            int, "For each chain: the budget of tempered, or the length of five-move.", "N"
        ),
        "chains": Option(int, "Default 4.", "N"),
        "target_mcse": Option(float, "Monte Carlo error to reach. Default 0.005.", "P"),
        "max_memory": Option(float, "For exact. Default 1.", "GB"),
    },
)
SCAN = Group(
    "Scan",
    {
        "method": Option(
            str, "glm (default), kulldorff (default for SaTScan files) or multiple.", "NAME"
        ),
        "direction": Option(str, "high (default), low or both.", "SIDE"),
        "start": Option(str, "The first period to search.", "T", "--from"),
        "end": Option(str, "The last period to search.", "T", "--to"),
        "replicates": Option(int, "Default 999; for glm 0, which gives nominal p-values.", "N"),
        "alpha": Option(float, "Report p-values up to this. Default 0.05.", "P"),
        "max_clusters": Option(
            int, "kulldorff: the most to report. multiple: candidates, default 20.", "N"
        ),
        "restrict": Option(float, "kulldorff, multiple: Tango's restriction, such as 0.2.", "P"),
        "sequential": Option(bool, "kulldorff: remove each cluster and test again."),
        "secondary": Option(str, "kulldorff: the rule of satscan (default) or smerc.", "RULE"),
        "penalty": Option(float, "kulldorff: against long ellipses, such as 0.5.", "A"),
        "min_cases": Option(float, "kulldorff: the fewest cases in a high cluster.", "N"),
        "keep_overlapping": Option(bool, "glm: keep the best zone of every centre."),
        "min_size": Option(int, "glm: the fewest areas in a cluster.", "N"),
        "statistic": Option(
            str, "glm with --group: likelihood (default) or DClusterm's deviance.", "NAME"
        ),
    },
)
GRID = Group(
    "Refit over a grid of",
    {
        "max_share": Option(str, "Shares.", "P,P"),
        "max_clusters": Option(str, "Numbers of clusters.", "N,N"),
        "narrow": Option(str, "Upper 95% points.", "U,U"),
        "wide": Option(str, "Upper 95% points.", "U,U"),
        "zone_prior": Option(str, "uniform, dartboard.", "NAME,NAME"),
        "buffer": Option(str, "no, yes.", "no,yes"),
    },
)
CLUSTER = Group("Cluster", {"scheduler": Option(str, "Run on this Dask scheduler.", "ADDRESS")})
COMMON = Group(
    "Common",
    {
        "seed": Option(int, "The same seed gives the same result.", "N"),
        "workers": Option(int, "Cores to use. Default: all.", "N"),
        "no_plots": Option(bool, "No figures and no report."),
        "quiet": Option(bool, "Print only warnings and errors."),
        "overwrite": Option(bool, "Replace an earlier result."),
    },
)


def taking(*groups: Group) -> Callable[[Any], Any]:
    """Give a command these groups' options, which reach it as keywords."""

    def decorate(command: Any) -> Any:
        parameters = [
            p for p in inspect.signature(command).parameters.values() if p.kind != p.VAR_KEYWORD
        ]
        for group in groups:
            parameters += [
                _parameter(name, option, group.title) for name, option in group.options.items()
            ]
        command.__signature__ = inspect.Signature(parameters)
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return command

    return decorate


def _parameter(name: str, option: Option, title: str) -> inspect.Parameter:
    flag, is_switch = option.flag or "--" + name.replace("_", "-"), option.kind is bool
    details = typer.Option(
        flag, help=option.help, metavar=option.metavar, rich_help_panel=title, show_default=False
    )
    annotation = Annotated[bool if is_switch else option.kind | None, details]  # type: ignore[valid-type]
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=False if is_switch else None,
        annotation=annotation,
    )
