"""Which areas the study has: the table's, as far as the map and the populations know them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayescluster import limits
from bayescluster.compute.arrays import Flags
from bayescluster.errors import InputError, counted, listing
from bayescluster.reading import ids
from bayescluster.reading.ids import Labels
from bayescluster.reading.linking import Link, code_and_name, link
from bayescluster.reading.log import Log
from bayescluster.reading.table import Column, Table
from bayescluster.region import coordinates, keys
from bayescluster.region.columns import Columns
from bayescluster.region.keys import Joint
from bayescluster.region.opening import Tables
from bayescluster.region.options import RegionOptions
from bayescluster.region.rows import Rows, rough
from bayescluster.region.totals import note_coded_totals, without_totals

DROP = "leave them out with drop_unmatched (--drop-unmatched)"


@dataclass(frozen=True)
class Areas:
    """Each table's rows for the study's areas, under one spelling of each id."""

    keys: list[str]
    rows: Rows
    features: Rows | None = None
    people: Rows | None = None
    spare: Table | None = None
    """The map's other features."""
    id_columns: tuple[Column, ...] = ()
    """Of the map and of the populations."""


def find_areas(tables: Tables, columns: Columns, options: RegionOptions, log: Log) -> Areas:
    if tables.map is not None and options.drop_unmatched:
        tables = replace(tables, map=_without_nowhere(tables.map, options, log))
    ours = keys.own_ids(tables, columns, options, log)
    if not columns.is_series:
        limits.enforce("areas", len(ours[0].names), "Merge them into larger areas.")
    mapped = tables.map and _connect(ours, tables, "map_id", columns, options, log)
    peopled = None
    if tables.people is not None and not columns.is_series and not mapped:
        peopled = _connect(ours, tables, "population_id", columns, options, log)
    noun = "row" if columns.is_list else "period" if columns.is_series else "area"
    joint = mapped or peopled
    rows = Rows(tables.main, joint.ours if joint else ours[0], log, noun)
    unplaced = ~rows.keys.among(joint.link.pairs) if joint else coordinates.unplaced(rows, options)
    id = columns.id[0] if len(columns.id) == 1 else None
    labelled = [*columns.strata, *columns.time]
    rows = without_totals(rows, id, labelled, columns.amounts, unplaced | rows.keys.blank)
    rows = _without_blank_ids(rows, columns, options)
    note_coded_totals(rows, columns.strata, columns.amounts)
    if columns.is_list and columns.cases is None and columns.id and tables.map is not None:
        keys.note_case_numbers(rows.keys, len(tables.map.frame), columns.id[0], "id", log)
    if columns.is_series:
        return Areas([], rows)
    features = people = None
    if tables.map is not None and mapped:
        rows = _matched(rows, mapped, tables.map, "map_id", columns, options)
        rows, features = _respelled(rows, mapped, tables.map)
    if tables.people is not None:
        peopled = peopled or _connect([rows.keys], tables, "population_id", columns, options, log)
        rows = _matched(rows, peopled, tables.people, "population_id", columns, options)
        people = Rows(tables.people, peopled.theirs.renamed(keys.backwards(peopled)), log)
    if options.drop_unmatched:
        rows = _dropped(
            rows,
            _nowhere(rows, people, columns, options),
            "no place or no people",
            columns,
            options,
        )
    used = tuple(name for found in (mapped, peopled) if found for name in found.columns)
    return replace(_completed(rows, features, people, columns, options), id_columns=used)


def _without_nowhere(places: Table, options: RegionOptions, log: Log) -> Table:
    gone = coordinates.at_zero(places, options)
    if not gone.any() or gone.all() or coordinates.shapes_of(places) is not None:
        return places
    log.note(f"Left out of {places.name} for having no place: {counted(gone.sum(), 'row')}.")
    return places.keep(~gone)


def _connect(
    ours: list[Labels],
    tables: Tables,
    option: str,
    columns: Columns,
    options: RegionOptions,
    log: Log,
) -> Joint:
    table, given = tables.map if option == "map_id" else tables.people, getattr(options, option)
    assert table is not None
    is_indexed = not table.from_file and not table.frame.index.equals(
        pd.RangeIndex(len(table.frame))
    )
    if (
        given is None
        and not columns.id
        and not tables.main.from_file
        and (option == "map_id" or is_indexed)
    ):
        theirs = ids.labels(table.frame.index)  # two frames with no id column join on their indexes
        if pairs := ids.match(ours[0].names, theirs.names):
            return Joint(ours[0], theirs, [], Link(pairs))
    return keys.connect(ours, table, option, given, columns.id, log)


def _cases_in(rows: Rows, chosen: Flags, columns: Columns, options: RegionOptions) -> str:
    """ "with 12 cases", as far as the chosen rows tell."""
    table = rows.table.keep(chosen)
    if columns.cases is None and not columns.periods:
        return f", with {counted(len(table.frame), 'case')}" * columns.is_list
    values = np.array([rough(table, name) for name in columns.periods or [columns.cases]])
    if options.cumulative:
        groups = [rows.keys.codes[chosen], *(table.frame[n].to_numpy() for n in columns.strata)]
        values = values[-1] if columns.periods else pd.Series(values[0]).groupby(groups).max()
    return f", with {counted(round(float(values.sum())), 'case')}"


def _dropped(rows: Rows, gone: Flags, why: str, columns: Columns, options: RegionOptions) -> Rows:
    if gone.all():
        raise InputError(f"Every row of {rows.table.name} has {why}. Nothing is left to analyse.")
    if gone.any() and options.drop_unmatched:
        names = [name for name in ids.in_order(rows.keys[gone].names) if name]
        rows.log.note(
            f"Left out of {rows.table.name} for having {why}: {counted(gone.sum(), 'row')}"
            f"{_cases_in(rows, gone, columns, options)}{f' ({listing(names)})' * bool(names)}."
        )
    return rows.keep(~gone)


def _without_blank_ids(rows: Rows, columns: Columns, options: RegionOptions) -> Rows:
    blank = rows.keys.blank
    if blank.any() and not options.drop_unmatched:
        rows.log.refuse(
            f"Column {next(iter(columns.id or columns.time), 'id')!r} is empty in row "
            f"{listing(rows.table.frame.index[blank])} of {rows.table.name}: "
            f"{counted(blank.sum(), 'row')}{_cases_in(rows, blank, columns, options)}. Fill it in, "
            f"or {DROP}."
        )
    return _dropped(rows, blank, "no id", columns, options)


def _matched(
    rows: Rows, joint: Joint, other: Table, option: str, columns: Columns, options: RegionOptions
) -> Rows:
    """The rows whose ids the other table has."""
    name = "the map" if option == "map_id" else other.name
    gone = ~rows.keys.among(joint.link.pairs)
    if gone.all() or (gone.any() and not options.drop_unmatched):
        lost = ids.in_order(rows.keys[gone].names)
        spare = ids.in_order(set(joint.theirs.names) - set(joint.link.pairs.values()) - {""})
        message = (
            f"{rows.table.name} has {counted(len(lost), 'id')} not in {name}: {listing(lost)}"
            f"{_cases_in(rows, gone, columns, options)}. "
            + f"{_spare(other, spare)}. " * bool(spare)
            + f"Correct the ids, or {DROP}." * (not gone.all())
            + f"Correct the ids, or name the right column with {option} "
            f"(--{option.replace('_', '-')})." * bool(gone.all()) + ids.damage_hint(lost)
        )
        if gone.all():
            raise InputError(message)
        rows.log.refuse(message)
    keys.note_allowance(joint, name, rows.log)
    return _dropped(rows, gone, f"an id that is not in {name}", columns, options)


def _spare(table: Table, names: list[str]) -> str:
    return (
        f"{table.name} has {counted(len(names), 'id')} with no row in the table: {listing(names)}"
    )


def _respelled(rows: Rows, joint: Joint, table: Table) -> tuple[Rows, Rows]:
    """The map's spelling serves, unless it has lost its zeros. A name beside a code is kept."""
    pairs, is_plain = joint.link.pairs, joint.link.allowing == Link({}).allowing
    has_zeros = {a for a, b in pairs.items() if a.isdigit() and len(a) > len(b.split(".")[0])}
    ours = {a: a if is_plain and a in has_zeros else b for a, b in pairs.items()}
    names = {} if is_plain else {a: code_and_name(a)[1] for a in pairs}
    if any(a != name for a, name in names.items()) and rows.table.find("name") is None:
        frame = rows.table.frame.assign(name=rows.keys.renamed(names).texts)
        rows = replace(rows, table=replace(rows.table, frame=frame))
    theirs = joint.theirs.renamed({b: ours[a] for a, b in pairs.items()})
    return replace(rows, keys=rows.keys.renamed(ours)), Rows(table, theirs, rows.log)


def _nowhere(rows: Rows, people: Rows | None, columns: Columns, options: RegionOptions) -> Flags:
    """Rows such as "Unassigned": no location or one at 0, 0 degrees, or cases among no people."""
    table, codes = rows.table, rows.keys.codes
    gone = np.zeros(len(rows), dtype=bool)
    if options.map is None:
        somewhere = np.bincount(codes, ~coordinates.at_zero(table, options)) > 0
        gone = coordinates.unplaced(rows, options) | ~somewhere[codes]
    for column in columns.sizes:
        gone = gone | (np.bincount(codes, rough(table, column)) == 0)[codes]
    if people is not None and (column := people.table.find(options.population or "population")):
        gone = gone | ~rows.keys.among(people.keys[rough(people.table, column) > 0].names)
    return gone


def _completed(
    rows: Rows, features: Rows | None, people: Rows | None, columns: Columns, options: RegionOptions
) -> Areas:
    """Where the table has rows only for cases, the map's other areas had none."""
    if features is None and people is None:
        return Areas(ids.in_order(rows.keys.names), rows)
    own = set(rows.keys.names)
    extra = set(features.keys.names) - own - {""} if features else set()
    can_add = not columns.sizes and options.case_list is None and columns.controls is None
    if can_add and people and (options.fill_zeros or columns.is_list):
        pairs = link(set(people.keys.names) - own, extra).pairs
        people, added = replace(people, keys=people.keys.renamed(pairs)), set(pairs.values())
    else:
        added = extra if can_add and (options.fill_zeros or columns.is_list) else set()
    chosen = own | added
    limits.enforce("areas", len(chosen), "Merge them into larger areas.")
    if added:
        rows.log.note(
            f"{counted(len(added), 'area')} of the map with no row in the table were given 0 "
            f"cases: {listing(ids.in_order(added))}."
        )
    for other in (features, people):
        if other and (spare := set(other.keys.names) - chosen - {""}):
            remedy = "add rows with 0"
            if can_add and features and not (options.fill_zeros or columns.is_list):
                remedy = "use fill_zeros (--fill-zeros)"
            could_add = not options.where and (other is features or features is None)
            remedy = f"; if they had no cases, {remedy}" * could_add
            rows.log.note(
                f"{_spare(other.table, ids.in_order(spare))}. They were left out{remedy}."
            )
            break
    used = features.keys.among(chosen) if features else np.array([], dtype=bool)
    return Areas(
        ids.in_order([*rows.keys.names, *added]),
        rows,
        features and features.keep(used),
        people and people.keep(people.keys.among(chosen)),
        features.table.keep(~used) if features and not options.where else None,
    )
