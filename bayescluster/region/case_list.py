"""A list of cases beside the table. Its rows are patients: messages give numbers, not records."""

from dataclasses import dataclass, replace

import numpy as np

from bayescluster.compute.arrays import Flags, Floats
from bayescluster.errors import InputError, counted, listing
from bayescluster.reading.ids import Labels
from bayescluster.reading.table import Column, Table
from bayescluster.region import keys
from bayescluster.region.areas import DROP, Areas
from bayescluster.region.columns import Columns, time_columns
from bayescluster.region.layout import Entries, Layout, entries_of
from bayescluster.region.options import RegionOptions
from bayescluster.region.rows import Rows, numbered
from bayescluster.region.timeline import Dated, dates_of


@dataclass(frozen=True)
class CaseList:
    rows: Rows
    weights: Floats
    strata: Labels
    time: list[Column]

    def dated(self, options: RegionOptions, weeks: str | None = None) -> Dated | None:
        return dates_of(self.rows, self.time, options, weeks) if self.time else None


def read_case_list(
    table: Table, areas: Areas, columns: Columns, options: RegionOptions
) -> CaseList:
    rows = numbered(table, areas.rows.log)
    weights = _weights(rows, options)
    if not columns.is_series and len(rows):
        ours = [Labels.of(np.arange(len(areas.keys)), areas.keys)]
        joint = keys.connect(
            ours, table, "case_list_id", options.case_list_id, columns.id, rows.log
        )
        keys.note_allowance(joint, table.name, rows.log)
        rows = replace(rows, keys=joint.theirs.renamed(keys.backwards(joint)))
        known = joint.theirs.among(joint.link.pairs.values())
        _leave_out(rows, ~known, weights, joint.columns[0], options)
        rows, weights = rows.keep(known), weights[known]
        if options.case_list_id is None and (weights == 1).all():
            column = joint.columns[0]
            keys.note_case_numbers(rows.keys, len(areas.keys), column, "case_list_id", rows.log)
    time: list[Column] | None = []
    if columns.time or options.time or options.time_unit or options.study_period:
        names = [name for name in (options.time, columns.time, "time", "date") if name]
        time = next(filter(None, (time_columns(table, name, rows.log) for name in names)), None)
    if time is None and len(rows):
        raise InputError(table.lacks("time", options.time or "date"))
    strata = rows.strata([table.need("strata", name) for name in options.strata_names])
    return CaseList(rows, weights, strata, time or [])


def _weights(rows: Rows, options: RegionOptions) -> Floats:
    table = rows.table
    if (column := table.find(options.cases)) is not None:
        return rows.amounts(column, counts=True)
    column = table.find("cases")
    if column is not None and set(table.labels(column).names) - {"1"}:
        rows.log.refuse(
            f"{table.name} has counts in column {column!r}, but a case list has one row for each "
            "case. If a row stands for that many, name the column (--cases cases)."
        )
    return np.ones(len(rows))


def _leave_out(
    rows: Rows, gone: Flags, weights: Floats, column: Column, options: RegionOptions
) -> None:
    blank = gone & rows.keys.blank
    strangers = f"has ids that are not in the table ({listing(rows.keys[gone & ~blank].names)})"
    problems = [
        f"{problem} for {counted(round(weights[chosen].sum()), 'case')}, in {rows.name(chosen)}"
        for chosen, problem in ((blank, "is empty"), (gone & ~blank, strangers))
        if chosen.any()
    ]
    text = f"Column {column!r} {'; and it '.join(problems)}."
    if problems and gone.all():
        raise InputError(f"{text} Name the column of areas with case_list_id (--case-list-id).")
    if problems and options.drop_unmatched:
        rows.log.note(f"{text} They were left out.")
    elif problems:
        rows.log.refuse(f"{text} Correct them, or {DROP}.")


def count_up(
    listed: CaseList,
    dated: Dated | None,
    layout: Layout,
    table: Entries | None,
    options: RegionOptions,
) -> Floats:
    """Cases in the layout's shape. `table` holds the rows that must give their people."""
    rows, weights = listed.rows, listed.weights
    entries = entries_of(layout, rows, np.arange(len(rows)), dated, listed.strata, options)
    inside = (entries.step >= 0) & (
        entries.step < (len(layout.timeline.steps) if layout.timeline else 1)
    )
    if not inside.all():
        rows.log.note(
            f"{counted(round(weights[~inside].sum()), 'case')} in {rows.table.name} fall outside "
            "the study's periods and were left out."
        )
    lost = inside & (entries.stratum < 0)
    if table is not None:
        lost |= inside & ~np.isin(entries.series, table.series)
    if lost.any():
        text = (
            f"The table has no population for the cases in {rows.name(lost)} (strata "
            f"{listing(listed.strata[lost].names)})."
        )
        if options.drop_unmatched:
            rows.log.note(f"{text} These {weights[lost].sum():,.0f} were left out.")
        else:
            rows.log.refuse(f"{text} Spell the strata alike, add the missing rows, or {DROP}.")
    return entries.keep(inside & ~lost).spread(weights[inside & ~lost])
