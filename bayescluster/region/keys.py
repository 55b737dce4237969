"""Each row's id, and the column of another table that holds the same ids."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from bayescluster.errors import InputError, counted, listing
from bayescluster.reading import ids
from bayescluster.reading.grids import ROW_NAMES, fold
from bayescluster.reading.ids import Labels
from bayescluster.reading.linking import Link, link
from bayescluster.reading.log import Log, advice
from bayescluster.reading.numbers import is_number
from bayescluster.reading.table import Column, Table
from bayescluster.region import coordinates
from bayescluster.region.columns import Columns, is_binary, named, need
from bayescluster.region.opening import Tables
from bayescluster.region.options import RegionOptions

_LIKE_AN_ID = re.compile(r"id$|^id|code|fips|zip|zcta|tract|county|area|district|region|munic")


class Joint(NamedTuple):
    """Our ids and another table's, as each spells them, and which go together."""

    ours: Labels
    theirs: Labels
    columns: list[Column]
    link: Link


def spellings(table: Table, columns: list[Column]) -> Iterator[Labels]:
    """The ids. Codes in several columns are padded to their longest value, or else further."""
    first, *others = (table.labels(name) for name in columns)
    are_codes = (
        all(not n or n.isdigit() for part in (first, *others) for n in part.names)
        if others
        else False
    )
    if are_codes:
        ways = [("", more) for more in product(range(4), repeat=len(others))]
    else:
        ways = [(between, (0,) * len(others)) for between in (" ", ", ", "-", "")]
    for between, more in ways if others else ways[:1]:
        joined, blank = _padded(first, 0) if are_codes else first, first.blank
        for part, extra in zip(others, more, strict=True):
            joined = joined.joined(_padded(part, extra) if are_codes else part, between)
            blank = blank | part.blank
        if others:
            joined = Labels.of(
                np.where(blank, len(joined.names), joined.codes), [*joined.names, ""]
            )
        yield joined


def _padded(codes: Labels, extra: int) -> Labels:
    width = max(map(len, codes.names)) + extra
    return codes.renamed({name: name.zfill(width) for name in codes.names})


def own_ids(tables: Tables, columns: Columns, options: RegionOptions, log: Log) -> list[Labels]:
    """The ways to spell the main table's ids, the plainest first."""
    table = tables.main
    if columns.id or columns.is_series:
        return list(spellings(table, columns.id or columns.time))[: 16 if columns.id else 1]
    if not table.from_file:
        return [ids.labels(table.frame.index)]
    by_person = columns.is_list or (not columns.sizes and is_binary(table, columns, options))
    places = coordinates.names(table, options)
    repeats = bool(columns.time or columns.strata)
    if ROW_NAMES in table.frame and not repeats:
        found = table.labels(ROW_NAMES)
        is_count = all(name.isdigit() for name in found.names)
        if not is_count or _likely_id(tables, columns, places, by_person) is None:
            log.note(f"{table.name} has no column 'id', so the rows' own names serve as ids.")
            return [found]
    likely = _likely_id(tables, columns, places, by_person)
    if likely is not None:
        log.refuse(table.lacks("id", "id", likely))
        return [table.labels(likely)]
    if tables.map or tables.people or tables.case_list or (repeats and not places):
        raise InputError(table.lacks("id", "id"))
    codes = np.arange(len(table.frame))
    if repeats:
        codes = table.labels(places[0]).joined(table.labels(places[1]), " ").codes
    log.note(
        f"{table.name} has no column 'id', so the {'places' if repeats else 'rows'} were numbered "
        "from 1, in the file's order."
    )
    return [ids.labels(codes + 1)]


def _likely_id(tables: Tables, columns: Columns, places: list[Column], by_person: bool) -> Column:
    """The column that best matches the map; else one of names or codes, one for each place."""
    table, other = tables.main, tables.map or tables.people
    candidates = {
        name: labels
        for name in columns.others(table)[:40]
        if name not in places and _could_be_ids(labels := table.labels(name))
    }
    if other is not None:
        known = [other.labels(name).names for name in _candidates(other)[:40]]
        scores = {
            name: max((len(ids.match(labels.names, names)) for names in known), default=0)
            for name, labels in candidates.items()
        }
        enough = min(len(table.frame) ** 0.5, 0.8 * len(other.frame))
        if any(scores.values()) and max(scores.values()) > enough:
            return max(
                scores, key=lambda name: (scores[name], bool(_LIKE_AN_ID.search(fold(name))))
            )
    size = len(table.frame.drop_duplicates(places)) if places else len(table.frame)
    fitting = [
        name
        for name, labels in candidates.items()
        if (len(labels.names) >= size or other is not None)
        and (_LIKE_AN_ID.search(fold(name)) or not any(map(is_number, labels.names[:20])))
    ]
    return None if by_person and other is None else next(iter(fitting), None)


def _could_be_ids(labels: Labels) -> bool:
    return not any(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*", name) for name in labels.names[:50])


def _candidates(table: Table) -> list[Column]:
    return [*table.columns, *([ROW_NAMES] if ROW_NAMES in table.frame else [])]


def connect(
    ours: Sequence[Labels],
    table: Table,
    option: str,
    given: Column | Sequence[Column],
    usual: Sequence[Column],
    log: Log,
) -> Joint:
    """Find our ids in another table: in the `given` column, the `usual` one, or by their values."""
    by_row = option == "case_list_id"

    def score(joint: Joint) -> float:
        if by_row:
            return float(joint.theirs.among(joint.link.pairs.values()).mean())
        return len(joint.link.pairs) / max(1, min((joint.ours.names != "").sum(), len(table.frame)))

    def best(columns: list[Column], plainly: bool) -> Joint:
        joints = []
        for theirs, mine in product(spellings(table, columns), ours):
            found = (
                Link(ids.match(set(mine.names) - {""}, theirs.names))
                if plainly
                else link(mine.names, theirs.names)
            )
            joints.append(Joint(mine, theirs, columns, found))
        return max(joints, key=score)

    columns = need(table, option, given) if given is not None else named(table, usual or "id")
    expected = columns and best(columns, True)
    if expected and (score(expected) >= 1 or (given is not None and score(expected) > 0.5)):
        return expected
    if expected and given is not None:
        return best(expected.columns, False)
    names = [
        n for n in _candidates(table)[:200] if _could_be_ids(ids.labels(table.frame[n].iloc[:50]))
    ]
    singles = [[name] for name in names if [name] != columns]
    for plainly, tried in ((True, singles), (True, _code_pairs(ours[0], table)), (False, singles)):
        first = [best(columns, plainly)] if columns else []
        found = (best(parts, plainly) for parts in tried)
        joints = [*first, *(joint for joint in found if by_row or not _is_part_of_a_code(joint))]
        top = max(map(score, joints), default=0)
        if top > 0.5:
            if first and score(first[0]) == top:
                return first[0]
            rivals = [joint for joint in joints if score(joint) > max(0.5, 0.8 * top)]
            return _only(sorted(rivals, key=score, reverse=True), columns, table, option, log)
    if expected:
        return expected
    raise InputError(
        f"No column of {table.name} holds the table's ids, which look like "
        f"{listing(ours[0].names, 3)}. {table.columns_text} Name it, or the several that make the "
        f"id, with {option} {advice(**{option: True})}."
    )


def _code_pairs(ours: Labels, table: Table) -> Iterator[list[Column]]:
    """Columns side by side that could be a state's code and a county's."""
    if all(len(name) >= 4 for name in ours.names if name.isdigit() and int(name)):
        for pair in pairwise(table.columns[:20]):
            state, county = (ids.labels(table.frame[name].iloc[:50]).names for name in pair)
            if (
                all(code.isdigit() for code in (*state, *county))
                and max(map(len, state), default=9) <= 3
            ):
                yield list(pair)


def _is_part_of_a_code(joint: Joint) -> bool:
    """A county's number without its state's, in a file of many states, matches but misleads."""
    if joint.link.allowing != "a prefix" or not all(
        len(theirs) < len(ours) for ours, theirs in joint.link.pairs.items()
    ):
        return False
    return joint.theirs.among(joint.link.pairs.values()).sum() > 1.5 * len(joint.link.pairs)


def _only(
    joints: list[Joint], usual: list[Column] | None, table: Table, option: str, log: Log
) -> Joint:
    """The column that matches best, unless one that comes near it would join other rows."""
    joints = [joint for joint in joints if joint.columns != [ROW_NAMES]] or joints
    if joints[0].columns == usual:
        return joints[0]
    column, *more = joints[0].columns
    if not table.has_header or link([str(column)], joints[0].ours.names).pairs:
        raise InputError(f"{table.name} has no header. Add a first row that names the columns.")
    meanings = [joint.theirs.renamed(backwards(joint)).texts for joint in joints]
    known = [joint.theirs.among(joint.link.pairs.values()) for joint in joints]
    if any(((m != meanings[0]) & k & known[0]).any() for m, k in zip(meanings, known, strict=True)):
        choices = " or ".join(
            advice(**{option: ",".join(map(str, joint.columns))}) for joint in joints[:4]
        )
        raise InputError(
            f"Several columns of {table.name} could hold the ids, and they disagree. Choose one "
            f"with {option}: {choices}."
        )
    where = "the features' own ids" if column == ROW_NAMES else f"its column {column!r}"
    where = f"its columns {column!r} and {more[0]!r}" if more else where
    log.note(
        f"{table.name} was joined on {where}, whose values match "
        f"{counted(len(joints[0].link.pairs), 'id')} of the table."
    )
    return joints[0]


def backwards(joint: Joint) -> dict[str, str]:
    return {theirs: ours for ours, theirs in joint.link.pairs.items()}


def note_case_numbers(homes: Labels, areas: int, column: Column, option: str, log: Log) -> None:
    """Among so many cases, two would share an area 999 times in 1,000."""
    if len(homes.names) == len(homes) and len(homes) ** 2 > 14 * areas:
        log.note(
            f"Column {column!r} was taken for the areas of the cases, but no two cases share a "
            f"value. If it numbers the cases, name their areas with {option} "
            f"{advice(**{option: True})}."
        )


def note_allowance(joint: Joint, name: str, log: Log) -> None:
    if loose := sorted(pair for pair in joint.link.pairs.items() if pair[0] != pair[1]):
        log.note(
            f"{counted(len(loose), 'id')} matched {name} only after allowing for "
            f"{joint.link.allowing}, such as {loose[0][0]!r} with {loose[0][1]!r}."
        )
