"""The study region as users see it."""

import copy
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Concatenate

import numpy as np
import pandas as pd

from bayescluster import checks
from bayescluster.errors import InputError, counted, warn
from bayescluster.options import Keywords, with_keywords
from bayescluster.reading.table import Source
from bayescluster.region.build import read_counts
from bayescluster.region.counts import Counts, check_expected
from bayescluster.region.options import RegionOptions


def _taking(
    kind: Callable[Keywords, RegionOptions],
) -> Callable[[Callable[..., None]], Callable[Concatenate["Region", Source, Keywords], None]]:
    return lambda function: with_keywords(function, kind)


class Region:
    """Cases and expected counts by area, by period, or by both.

    A column that bears its argument's name need not be named. Areas are kept in order of id, so
    the order of the rows changes nothing.

    Parameters
    ----------
    data
        A DataFrame or GeoDataFrame, or the path of a table or map.
    id, cases
        Columns of area ids (by default a frame's index) and of cases, which may be fractional.
        Several columns may make the id, as a state's and a county's code do.
    population, expected, controls
        Columns; one is enough. Without `expected`, the overall rate is applied to the population.
        A table of periods may have none, for the methods that need only cases.
    population_file, population_id
        Populations in a table of their own, by area and perhaps by stratum and year; and its id
        column, if that cannot be found by its values.
    time
        Column of dates or period numbers, or a year's column with its week's or month's. With no
        ids or locations the data are a time series.
    period_columns
        For a table with a column of cases for each period: a pattern, "first:last", or a list.
    time_unit, weeks, study_period
        Add the dates up to "day", "week", "month", "quarter" or "year"; "iso" or "mmwr" weeks;
        and the first and the last date to read, either of which may be None.
    cumulative, fill_zeros
        The cases are running totals; there are rows only where there were cases.
    strata
        Columns to standardise by, in a table with a row for each area and stratum.
    rates
        Reference rates by stratum: a table with `rate`, or with `cases` and `population`.
    case_list, case_list_id
        A table with a row for each case, which is counted up in place of the `cases` column; and
        its column of areas, if that cannot be found by its values.
    line_list
        `data` itself has a row for each case, or for each group of `cases`.
    where
        The rows to keep: {"year": 2020, "sex": ["f", "m"]}, or texts like "year=2020", "sex!=all".
    marks
        What marks among the cases mean: {"-": 0, "Suppressed": (0, 9)}, or "-=0,Suppressed=0-9".
    x, y, lon, lat
        Columns of planar coordinates, or of degrees for great-circle distance. Without them the
        centroids of the geometry are used.
    map, map_id
        A map or a table of coordinates to join on the id; and its id column, if that cannot be
        found by its values.
    neighbours
        Pairs of ids, a mapping, a libpysal graph, or an edge list or GAL file. By default,
        polygons that touch.
    label
        The column of the names that are shown beside ids; by default "name" or "place".
    crs
        The coordinate system where it is missing or wrong, or "planar".
    layer, sheet, encoding, decimal, date_order
        For files that leave them open: `decimal` is "." or ",", `date_order` "dmy", "mdy" or "ymd".
    drop_suppressed, drop_unmatched
        Leave out areas whose counts are blank or suppressed; and rows with no id, place or people.
    sum_over
        Add up the "periods" or the "areas". Areas that are added up need no locations.
    """

    @_taking(RegionOptions)
    def __init__(self, data: Source, *, options: RegionOptions) -> None:
        self.counts = read_counts(data, options)
        warn(self.counts.warnings)

    def __len__(self) -> int:
        return len(self.counts)

    def __repr__(self) -> str:
        return f"<Region: {describe(self.counts)}>"

    @property
    def areas(self) -> pd.DataFrame:
        """Totals, a row for each area (or period of a time series), with any geometry."""
        population = self.counts.population
        return self.counts.frame(
            **({} if population is None else {"population": population.sum(1)})
        )

    @property
    def table(self) -> pd.DataFrame:
        """Counts and covariates, a row for each area and period."""
        counts = self.counts
        shown = counts.arrays() | counts.shown_cases()
        arrays = {name: values.ravel() for name, values in shown.items()}
        others = counts.covariates.drop(columns=list(arrays), errors="ignore")
        return pd.concat([pd.DataFrame(arrays), others], axis=1).set_axis(counts.cells)

    @property
    def neighbours(self) -> pd.DataFrame:
        """Each pair of neighbouring areas, once."""
        first, second = self.counts.neighbour_pairs().T
        return pd.DataFrame({"id": self.counts.ids[first], "neighbour": self.counts.ids[second]})

    @property
    def warnings(self) -> list[str]:
        """What was assumed or left out in reading."""
        return list(self.counts.warnings)

    @property
    def settings(self) -> dict[str, Any]:
        """From a SaTScan parameter file: keywords under "zones" and "scan". Otherwise empty."""
        return copy.deepcopy(self.counts.settings)

    def with_expected(self, expected: Any) -> "Region":
        """The same region with other expected counts: a fitted baseline, or a Series by id."""
        counts = self.counts
        is_model = not isinstance(expected, pd.Series | pd.DataFrame) and hasattr(
            expected, "fitted"
        )
        values = expected.fitted if is_model else expected
        if not isinstance(values, pd.Series):
            raise InputError(
                "expected must be a baseline, or a Series indexed like `region.table`."
            )
        if values.index.has_duplicates:
            raise InputError("expected has duplicate ids in its index. Keep one value for each.")
        values = pd.to_numeric(values.reindex(counts.cells), errors="coerce")
        array = values.to_numpy(dtype=float, na_value=np.nan).reshape(counts.cases.shape)
        if (wrong := ~np.isfinite(array) | (array < 0)).any():
            raise InputError(
                f"expected is missing, negative or infinite for {counts.name_cells(wrong)}. "
                "Index it like `region.table`, with a number for every row."
            )
        notes = [*counts.warnings, *(expected.warnings if is_model else [])]
        model = expected.settings if is_model else None
        changed = replace(counts, expected=array, baseline=model, basis="given", warnings=notes)
        check_expected(changed, "expected")
        return region_of(changed)

    def sum_over(self, what: str) -> "Region":
        """Add up the "periods" for a purely spatial analysis, or the "areas" for a time series."""
        periods = checks.choice("sum_over", what, ["periods", "areas"]) == "periods"
        return region_of(self.counts.by_area() if periods else self.counts.by_period())


def region_of(counts: Counts) -> Region:
    region = Region.__new__(Region)
    region.counts = counts
    return region


def counts_of(region: Region) -> Counts:
    if not isinstance(region, Region):
        raise InputError(f"Expected a Region, not {type(region).__name__}. Use Region(data) first.")
    return region.counts


def describe(counts: Counts) -> str:
    size = counted(len(counts), counts.noun)
    if counts.periods is not None:
        size += f" by {len(counts.periods):,} periods" if counts.is_space_time else ""
        size += f" ({counts.periods.labels[0]} to {counts.periods.labels[-1]})"
    ends = [counts.cases] if counts.ranges is None else counts.ranges
    cases = " to ".join(f"{end.sum():,.0f}" for end in ends)
    if counts.basis == "margins":
        return f"{size}, {cases} cases and no population"
    return f"{size}, {cases} cases against {counts.expected.sum():,.1f} expected"
