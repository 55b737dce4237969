"""The second step of reading: the cases by area, period and stratum."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from bayescluster.compute.arrays import Flags
from bayescluster.errors import InputError, counted
from bayescluster.reading import ids
from bayescluster.region import cases, denominators, wide
from bayescluster.region.case_list import count_up, read_case_list
from bayescluster.region.cases import Ends
from bayescluster.region.coordinates import shapes_of
from bayescluster.region.layout import Entries, Layout, check_gaps, entries_of, without_repeats
from bayescluster.region.study import Study
from bayescluster.region.timeline import dates_of, timeline_of


@dataclass(frozen=True)
class Tally:
    """The cases, in the layout's shape."""

    entries: Entries
    ends: Ends
    suppressed: Flags
    """The areas, or the periods of a time series, to leave out."""


def tally_of(study: Study) -> Tally:
    """Lay the rows out by area, period and stratum, and count their cases."""
    columns, options, log, table = study.columns, study.options, study.log, study.areas.rows
    rows, time, strata = table, columns.time, table.strata(columns.strata)
    source = np.arange(len(table), dtype=np.int32)
    if columns.periods:
        rows, time = wide.melted(table, columns.periods), [wide.PERIOD]
        source = np.tile(source, len(columns.periods))
        strata = replace(strata, codes=strata.codes[source])
    sparse = options.fill_zeros or columns.is_list or study.by_person
    dated = dates_of(rows, time, options) if time else None
    timeline = dated and timeline_of(dated, options, log, sparse=sparse)
    listed = list_dates = None
    if study.tables.case_list is not None:
        listed = read_case_list(study.tables.case_list, study.areas, columns, options)
        list_dates = listed.dated(options, timeline.steps.weeks if timeline else None)
        timeline = timeline or (list_dates and timeline_of(list_dates, options, log, sparse=True))
    _need_periods(timeline is not None, study)
    names = set(strata.names if columns.strata or listed is None else listed.strata.names)
    if study.censuses and (sparse or listed):
        theirs = study.censuses.strata.names
        names = (names - set(ids.match(names, theirs))) | set(theirs)
    layout = Layout(study.areas.keys, timeline, sorted(names) or [""])
    if listed and not columns.strata:  # the table's rows belong to no stratum
        strata = replace(strata, names=np.array(layout.strata[:1], dtype=object))
    entries = entries_of(layout, rows, source, dated, strata, options)
    entries = _checked(_in_study(entries, study, early=not options.cumulative), study, sparse)
    if listed is None:
        return _from_rows(entries, study)
    total = count_up(listed, list_dates, layout, entries if columns.strata else None, options)
    return Tally(entries, Ends(total, total), np.zeros(layout.shape[not layout.keys], dtype=bool))


def _need_periods(has_periods: bool, study: Study) -> None:
    options = study.options
    given: dict[str, object] = {"cumulative": options.cumulative, "time_unit": options.time_unit}
    given["study_period"] = options.study_period and study.censuses is None
    for name in [] if has_periods else [name for name, value in given.items() if value]:
        raise InputError(
            f"{name} needs periods, and {study.tables.main.name} has none. Name their column with "
            "time (--time), or their columns with period_columns (--period-columns)."
        )


def _in_study(entries: Entries, study: Study, *, early: bool) -> Entries:
    """Without the rows after the study period and, if `early`, those before it."""
    if (timeline := entries.layout.timeline) is None:
        return entries
    outside = (entries.step >= len(timeline.steps)) | ((entries.step < 0) & early)
    if outside.any():
        noun = "count" if study.columns.periods else "row"
        study.log.note(
            f"Left out of {study.tables.main.name} for lying outside the study period: "
            f"{counted(outside.sum(), noun)}."
        )
    return entries.keep(~outside)


def _checked(entries: Entries, study: Study, sparse: bool) -> Entries:
    """One row for each cell and stratum, unless rows are people."""
    columns = study.columns
    if columns.is_list or study.by_person:
        return entries
    entries = without_repeats(
        _merge_pieces(entries, study), study.areas.rows, columns, study.options
    )
    inside = entries.keep(entries.step >= 0)
    if columns.time or columns.periods:
        check_gaps(inside, fill=sparse)
    if study.sizes and columns.strata:
        denominators.note_missing_strata(inside, in_any_period=sparse)
    return entries


def _merge_pieces(entries: Entries, study: Study) -> Entries:
    """Several polygons that repeat one area's id and figures count once."""
    table, columns = study.areas.rows.table, study.columns
    if (shapes := shapes_of(table)) is None or study.tables.map is not None or columns.strata:
        return entries
    cell, source = entries.identity, entries.source
    repeated = pd.Series(cell).duplicated().to_numpy()
    if not repeated.any() or (shapely.area(shapes.array) == 0).any():
        return entries
    figures = pd.DataFrame(table.frame[list({*columns.periods, *columns.amounts})])
    figures = figures.groupby(list(figures), dropna=False).ngroup().to_numpy()[source]
    twice = pd.DataFrame({"cell": cell, "shape": shapes.to_wkb().to_numpy()[source]}).duplicated()
    if (
        twice.any()
        or (pd.DataFrame({"cell": cell, "figures": figures}).duplicated() != repeated).any()
    ):
        return entries
    study.log.note(
        f"Several polygons repeat the id and figures of {entries.rows.name(repeated)}. "
        "They were joined, and the figures counted once."
    )
    return entries.keep(~repeated)


def _from_rows(entries: Entries, study: Study) -> Tally:
    column, ones = (
        study.cases_column,
        np.broadcast_to(float(study.columns.is_list), len(entries.rows)),
    )
    ends = (
        Ends(ones, ones)
        if column is None
        else cases.read_cases(entries.rows, column, study.options)
    )
    if study.options.cumulative:
        new, inside = cases.differences(entries, ends.low), entries.step >= 0
        if inside.all():
            cases.note_backlog(entries, new)
        entries, ends = entries.keep(inside), Ends(new, new).keep(inside)
    suppressed = cases.suppressed_units(entries, ends, column)
    if suppressed.any():
        shown = ~suppressed[entries.area if entries.layout.keys else entries.period]
        entries, ends = entries.keep(shown), ends.keep(shown)
    low = entries.spread(ends.low)
    return Tally(
        entries, Ends(low, low if ends.high is ends.low else entries.spread(ends.high)), suppressed
    )
