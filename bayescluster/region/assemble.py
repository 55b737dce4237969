"""The one path from a user's table to validated counts."""

from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from bayescluster import checks, limits
from bayescluster.compute.arrays import Flags, Floats, Ints
from bayescluster.errors import InputError, counted, listing
from bayescluster.reading import ids
from bayescluster.reading.neighbours import read_pairs
from bayescluster.reading.table import Dialect, Source, Table, read_table
from bayescluster.region import placing, strata
from bayescluster.region.counts import Counts, constant_within
from bayescluster.region.geography import Geography, tidy_pairs
from bayescluster.region.layout import Layout, lay_out
from bayescluster.region.placing import Coordinates
from bayescluster.region.rows import Rows, without_totals

_ROLES = ("id", "cases", "population", "expected", "time")


class Request(SimpleNamespace):
    """The arguments of `Region`, which documents them."""

    @property
    def coordinates(self) -> Coordinates:
        return Coordinates(self.x, self.y, self.lon, self.lat, self.crs)

    @property
    def dialect(self) -> Dialect:
        return Dialect(self.encoding, self.decimal, self.date_order)


class Assembly:
    """One reading of a table. Each step checks what it reads, and `notes` gathers the warnings."""

    def __init__(self, request: Request) -> None:
        self.request = request
        self.notes: list[str] = []
        part = request.sheet or (request.layer if request.map is None else None)
        self.table = table = self._read(request.data, part)
        if table.frame.empty:
            raise InputError(f"{table.name} has no rows. It needs one for each area.")
        self.id = table.optional("id", request.id)
        self.time = table.optional("time", request.time)
        is_placed = request.map is not None or self._has_locations()
        if self.id is None and self.time is None and not is_placed:
            self.time = table.find("date")
        self.is_series = self.time is not None and self.id is None and not is_placed
        names = [] if request.strata is None else checks.several(request.strata)
        self.strata = [table.need("strata", name) for name in names]
        self.cases = None if request.case_list is not None else table.need("cases", request.cases)
        sizes = [table.find(getattr(request, role) or role) for role in ("population", "expected")]
        self.amounts = [column for column in (self.cases, *sizes) if column is not None]

    def _read(self, source: Source, part: str | None = None) -> Table:
        request = self.request
        wanted = [getattr(request, role) or role for role in _ROLES]
        wanted += [*checks.several(request.strata or []), request.map_id or "", "rate", "date"]
        return read_table(source, [n for n in wanted if n], request.dialect, self.notes, part=part)

    def _has_locations(self) -> bool:
        rows = Rows(self.table, np.array([]))
        found = self.request.coordinates.columns([rows]) if self.request.map is None else None
        return found is not None or placing.shapes_of(rows) is not None

    def counts(self) -> Counts:
        sources = self._sources()
        layout = lay_out(sources[0], self.time, self.strata, self.is_series)
        rows = (pieces := sources)[0]
        if self.request.map is None:
            rows, layout = self._merge_pieces(rows, layout)
        layout.check(rows, self.id or self.time or "id", self._other_columns(), self.notes)
        geography = None if self.is_series else self._geography(pieces, layout.keys)
        sources = [rows, *sources[1:]]
        cases = self._cases(rows, layout)
        hidden = self._suppressed(rows, layout, np.isnan(cases))
        cases[hidden] = 0
        columns = self._size_columns(sources)
        population, expected = self._denominators(columns, rows, layout, cases, hidden)
        counts = Counts(
            keys=layout.keys,
            cases=layout.total(cases),
            expected=layout.total(expected),
            population=None if population is None else layout.total(population),
            geography=geography,
            periods=layout.periods,
            covariates=self._covariates(sources, layout),
            integer_ids=self._has_integer_ids(layout.keys),
            source_cells=layout.cell if len(rows) == len(self.table.frame) else None,
            warnings=list(dict.fromkeys(self.notes)),
        )
        check_expected(counts, (columns.get("expected") or columns["population"])[1])
        if hidden.any() and not self.is_series:
            counts = counts.subset(layout.total(hidden.astype(float)).sum(axis=1) == 0)
        return counts

    def _sources(self) -> list[Rows]:
        """The table's rows without totals, and then the map's features if there is a map."""
        table, request = self.table, self.request
        if self.is_series:
            rows = Rows(table, ids.as_texts(table.frame[self.time]), "period")
        elif self.id is None and not table.from_file:
            rows = Rows(table, ids.as_texts(table.frame.index))
        else:
            rows = Rows(table, ids.as_texts(table.frame[table.need("id", self.id)]))
        limits.enforce("areas", len(set(rows.keys)), "Merge them into larger areas.")
        features = None if request.map is None else self._features(request.map)
        known = set(ids.match(rows.keys, features.keys)) if features else self._located(rows)
        labelled = [*self.strata, *([] if self.time is None else [self.time])]
        rows = without_totals(rows, labelled, self.amounts, known, self.notes)
        if (blank := rows.keys == "").any():
            raise InputError(
                f"Column {self.id or self.time!r} is empty in row "
                f"{listing(rows.table.frame.index[blank])} of {table.name}. Fill it in for every "
                "row."
            )
        return [rows] if features is None else list(placing.join(rows, features, self.notes))

    def _located(self, rows: Rows) -> set[str] | None:
        if found := self.request.coordinates.columns([rows]):
            return set(rows.keys[ids.as_texts(rows.table.frame[found[1]]) != ""])
        shapes = placing.shapes_of(rows)
        return None if shapes is None else set(rows.keys[~shapely.is_missing(shapes.array)])

    def _features(self, source: Source) -> Rows:
        table = self._read(source, self.request.layer)
        if self.request.map_id is None and self.id is None:
            return Rows(table, ids.as_texts(table.frame.index))
        column = table.need("map_id", self.request.map_id or self.id)
        return Rows(table, ids.as_texts(table.frame[column]))

    def _geography(self, sources: list[Rows], keys: list[str]) -> Geography:
        request = self.request
        geography = placing.place(sources, keys, request.coordinates, self.notes)
        if request.neighbours is None:
            return geography
        pairs = read_pairs(request.neighbours, keys, request.dialect, self.notes)
        positions = pd.Index(keys, dtype=object).get_indexer(
            [key for pair in pairs for key in pair]
        )
        return replace(geography, listed_pairs=tidy_pairs(positions))

    def _merge_pieces(self, rows: Rows, layout: Layout) -> tuple[Rows, Layout]:
        """Several polygons that repeat one area's id and figures count once."""
        shapes, repeated = placing.shapes_of(rows), layout.targets.duplicated()
        if shapes is None or not repeated.any() or (shapely.area(shapes.array) == 0).any():
            return rows, layout
        figures = pd.DataFrame(rows.table.frame[self.amounts]).assign(cell=layout.cell)
        twice = pd.DataFrame(
            {"cell": layout.cell, "shape": shapes.to_wkb().to_numpy()}
        ).duplicated()
        if self.strata or twice.any() or (figures.duplicated() != repeated).any():
            return rows, layout
        self.notes.append(
            f"Several polygons repeat the id and figures of {rows.name(repeated)}. "
            "They were joined, and the figures counted once."
        )
        return rows.keep(~repeated), layout.keep(~repeated)

    def _other_columns(self) -> list[Any]:
        return _plain_columns(self.table, [self.id, self.time, *self.strata, *self.amounts])

    def _cases(self, rows: Rows, layout: Layout) -> Floats:
        """Cases by row, with NaN where they are suppressed."""
        if self.request.case_list is not None:
            listed = self._read(self.request.case_list)
            columns = (None if self.is_series else self.id or "id", self.time, self.strata)
            return strata.count_cases(
                listed, columns, layout.keys, layout.periods, layout.targets, self.notes
            )
        cases = rows.table.numbers(self.cases, rows.name, counts=True)
        return rows.in_range(cases, self.cases)

    def _suppressed(self, rows: Rows, layout: Layout, hidden: Flags) -> Flags:
        """All the rows of the areas to leave out."""
        if not hidden.any():
            return hidden
        marks = [ids.as_text(cell) or "blank" for cell in rows.table.frame[self.cases][hidden]]
        problem = f"is missing or suppressed ({listing(marks, 3)})"
        if not self.request.drop_suppressed:
            remedy = (
                "A suppressed count is not a zero. Obtain the true counts, merge into larger "
                "areas, or leave these out with drop_suppressed (--drop-suppressed)."
            )
            rows.refuse(hidden, self.cases, problem, remedy)
        whole = np.isin(layout.unit, layout.unit[hidden])
        rows.refuse(whole & whole.all(), self.cases, problem, "Nothing is left to analyse.")
        self.notes.append(
            f"{counted(len(set(layout.unit[hidden])), rows.noun)} with suppressed counts left out: "
            f"{rows.name(hidden)}. Suppression hides low counts, so the rest lean high."
        )
        return whole

    def _size_columns(self, sources: list[Rows]) -> dict[str, tuple[Rows, Any]]:
        """The source and the column of the population and of the expected counts, if any."""
        request, rows = self.request, sources[0]
        standardise = bool(self.strata) or request.rates is not None
        if request.rates is not None and request.expected is not None:
            raise InputError(
                "Give expected or rates, not both: the rates make the expected counts."
            )
        found: dict[str, tuple[Rows, Any]] = {}
        bare = all(rows.table.find(role) is None for role in ("population", "expected"))
        for role in ("population", "expected"):
            given = getattr(request, role)
            if role == "expected" and given is None and standardise and "population" in found:
                continue
            from_map = not self.strata and (given is not None or (bare and not found))
            for source in sources if from_map else sources[:1]:
                if (column := source.table.find(given or role)) is not None:
                    found[role] = source, column
                    break
            else:
                rows.table.optional(role, given)
        if not found or (request.rates is not None and "population" not in found):
            raise InputError(
                f"{rows.table.name} needs a population or expected counts. Name a column with "
                "population (--population) or expected (--expected). Its columns are "
                f"{listing(rows.table.frame.columns, 25)}."
            )
        return found

    def _denominators(
        self,
        columns: dict[str, tuple[Rows, Any]],
        rows: Rows,
        layout: Layout,
        cases: Floats,
        hidden: Flags,
    ) -> tuple[Floats | None, Floats]:
        """Population and expected count by row; both are 0 in the hidden rows."""
        request, found = self.request, {role: np.zeros(len(rows)) for role in columns}
        for role, (source, column) in columns.items():
            shown = _rows_for(source, rows).keep(~hidden)
            found[role][~hidden] = shown.amounts(column, counts=role == "population")
        population = found.get("population")
        if "expected" in found:
            return population, found["expected"]
        assert population is not None
        if request.rates is None:
            return population, population * layout.in_fixed_order(
                strata.internal_rates, cases, population
            )
        rates = strata.external_rates(
            self._read(request.rates),
            self.strata,
            layout.stratum,
            self.time,
            layout.periods,
            layout.period,
        )
        return population, population * rates

    def _covariates(self, sources: list[Rows], layout: Layout) -> pd.DataFrame:
        columns: dict[str, Any] = {}
        for source in reversed(sources):
            table = _rows_for(source, sources[0]).table
            names = (
                self._other_columns()
                if source is sources[0]
                else _plain_columns(table, [*_ROLES, table.find(self.request.map_id or self.id)])
            )
            columns |= {str(name): table.typed(name).array for name in names}
        return constant_within(pd.DataFrame(columns, index=range(len(layout.cell))), layout.cell)

    def _has_integer_ids(self, keys: list[str]) -> bool:
        """Results for a frame keep integer ids as integers, so that they join back to it."""
        frame = self.table.frame
        given = frame.index if self.id is None else frame[self.id]
        if self.is_series or self.table.from_file or not pd.api.types.is_integer_dtype(given):
            return False
        return set(keys) <= set(map(str, given))


def _plain_columns(table: Table, used: Any) -> list[Any]:
    frame = table.frame
    pairs = zip(frame.columns, frame.dtypes, frame.columns.duplicated(keep=False), strict=True)
    return [
        name for name, kind, twice in pairs if name not in used and kind != "geometry" and not twice
    ]


def _rows_for(source: Rows, rows: Rows) -> Rows:
    """A map's attributes, lined up with the table's rows."""
    if source is rows:
        return rows
    first: Ints = np.flatnonzero(~pd.Index(source.keys).duplicated())
    return source.keep(first[pd.Index(source.keys[first], dtype=object).get_indexer(rows.keys)])


def check_expected(counts: Counts, column: Any) -> None:
    if (impossible := (counts.cases > 0) & (counts.expected == 0)).any():
        raise InputError(
            f"There are cases where none are expected: column {column!r} gives 0 for "
            f"{counts.name_cells(impossible)}. Correct it, or merge each with a neighbour."
        )
    if not counts.expected.any():
        raise InputError(
            f"There are no cases at all, and so none are expected from column {column!r}. "
            "Check the cases column, or give expected counts from a reference population."
        )
