"""The validated arrays behind a `Region`, which is what the methods compute on."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from bayescluster.compute.arrays import Flags, Floats, Ints, offsets_of, ratio
from bayescluster.errors import InputError, listing
from bayescluster.reading import ids
from bayescluster.reading.ids import Texts
from bayescluster.region.geography import Geography, Shapes
from bayescluster.region.periods import Periods
from bayescluster.region.strata import Strata

_SHAPES = ("outlines", "absent")


@dataclass(frozen=True, eq=False)
class Counts:
    """Areas in order of id, by periods in order of time. One area in one period is a cell.

    A time series has no geography. Its periods take the place of areas, so that a run of periods
    is a zone like any other, and the arrays have one column.
    """

    keys: list[str]
    cases: Floats
    expected: Floats
    population: Floats | None
    geography: Geography | None
    periods: Periods | None
    covariates: pd.DataFrame
    """The table's other columns, a row for each cell."""
    integer_ids: bool = False
    source_cells: Ints | None = None
    """The cell of each row in the user's table."""
    warnings: list[str] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    """From a SaTScan parameter file."""
    baseline: dict[str, Any] | None = None
    """The settings of the model that made the expected counts, if one did."""
    ranges: Floats | None = None
    """The lowest and the highest possible count of each cell, if some are known only as a range.

    The shape is (2, areas, periods). `cases` then holds the midpoints, which are never shown.
    """
    strata: Strata | None = None
    basis: Literal["given", "population", "margins"] = "given"
    """Where the expected counts came from. With "margins" there is nothing but the cases."""
    label_column: str | None = None
    sources: tuple[Path, ...] = ()
    """The files that were read. A saved result does not keep them."""

    def __len__(self) -> int:
        return len(self.keys)

    @property
    def is_series(self) -> bool:
        return self.geography is None

    @property
    def is_space_time(self) -> bool:
        return self.cases.shape[1] > 1

    @property
    def noun(self) -> str:
        return "period" if self.is_series else "area"

    @cached_property
    def ids(self) -> pd.Index:
        return pd.Index(
            [int(key) for key in self.keys] if self.integer_ids else self.keys, name="id"
        )

    @cached_property
    def cells(self) -> pd.Index:
        if self.periods is None or not self.is_space_time:
            return self.ids
        return pd.MultiIndex.from_product([self.ids, self.periods.labels], names=["id", "period"])

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {key: position for position, key in enumerate(self.keys)}

    def locate(self, names: Iterable[Any], what: str) -> Ints:
        texts = [ids.as_text(name) for name in names]
        found = ids.match(texts, self.keys)
        if unknown := [text for text in texts if text not in found]:
            raise InputError(
                f"{what} names {self.noun}s that are not in the region: {listing(unknown)}. "
                f"Its ids look like {listing(self.keys[:2])}."
            )
        return np.array([self._positions[found[text]] for text in texts], dtype=np.int64)

    def label(self, area: int, near: Iterable[int] = ()) -> str:
        """The id, with its name (or a `near` area's): the label column, "name" or "place"."""
        for other in (area, *near):
            if self._names[other] not in ("", "NA", self.keys[other]):
                return f"{self.keys[area]} ({'' if other == area else 'near '}{self._names[other]})"
        return self.keys[area]

    @cached_property
    def _names(self) -> Texts:
        wanted = (self.label_column.casefold(),) if self.label_column else ("name", "place")
        for column, values in self.covariates.items():
            if str(column).casefold() in wanted:
                return ids.as_texts(values.iloc[:: self.cases.shape[1]])
        return np.full(len(self), "", dtype=object)

    def place_label(self, centre: Any, areas: list[Any]) -> str:
        """For a cluster, by the id of an area."""
        return self.label(self.ids.get_loc(centre), self.ids.get_indexer(areas).tolist())

    def name_cells(self, chosen: Flags) -> str:
        """'areas ...' for the areas that hold a chosen cell."""
        rows = np.flatnonzero(chosen.reshape(len(self), -1).any(axis=1))
        return f"{self.noun}{'s' * (len(rows) > 1)} {listing(self.keys[row] for row in rows)}"

    def provenance(self) -> dict[str, Any]:
        """What a result's settings should say about the data."""
        distance = self.geography and ("great circle" if self.geography.spherical else "planar")
        return {"distance": distance, "expected_from": self.baseline}

    def neighbour_pairs(self) -> Ints:
        if self.geography is None:
            return np.column_stack([np.arange(len(self) - 1), np.arange(1, len(self))])
        if self.geography.pairs is None:
            raise InputError(
                "The region has no neighbours, which the buffer needs. Give it polygons (--map) "
                "or a neighbour list (--neighbours)."
            )
        return self.geography.pairs

    def require_known(self) -> None:
        """For a method that needs every count."""
        if self.ranges is not None:
            raise InputError(
                "The counts are suppressed, and known only as a range, for "
                f"{self.name_cells(self.ranges[0] < self.ranges[1])}, and this method needs exact "
                "counts. The command fit can use ranges with the adaptive model (--model "
                "adaptive); or leave these out with drop_suppressed (--drop-suppressed)."
            )

    def require_population(self) -> None:
        """For a method that needs to know how many cases to expect."""
        if self.basis == "margins":
            others = listing(self.covariates.select_dtypes("number").columns, 25)
            raise InputError(
                "This method needs a population or expected counts, and the data have cases alone. "
                "Name a column with population (--population) or expected (--expected), or a file "
                "with population_file (--population-file)."
                + f" The other columns of numbers are {others}."
                * bool(others)
                + " Without one, compare each area with its own past: scan with the permutation "
                "model (--family permutation), or adjust for both margins (--adjust space,time)."
                * self.is_space_time
            )

    def shown_cases(self) -> dict[str, Floats]:
        """Cases by cell as a user may see them: NaN for a range, whose ends then stand beside."""
        if self.ranges is None:
            return {"cases": self.cases}
        low, high = self.ranges
        return {"cases": np.where(low == high, low, np.nan), "cases_min": low, "cases_max": high}

    def frame(self, **columns: Any) -> pd.DataFrame:
        """Totals by area, then `columns`, then any geometry."""
        shown = {name: values.sum(axis=1) for name, values in self.shown_cases().items()}
        cases, expected = shown.pop("cases"), self.expected.sum(axis=1)
        totals = {"cases": cases, "expected": expected, "smr": ratio(cases, expected)}
        table = pd.DataFrame(totals | shown | columns, index=self.ids)
        if self.geography is None:
            return table
        return gpd.GeoDataFrame(table, geometry=self.geography.shapes.array.copy())

    def by_area(self) -> "Counts":
        """The periods added up."""
        if not self.is_space_time:
            return self
        area = np.repeat(np.arange(len(self)), self.cases.shape[1])
        return self._remade(area, lambda values: values.sum(axis=1)[:, None], periods=None)

    def by_period(self) -> "Counts":
        """The areas added up, as a time series."""
        if self.periods is None:
            raise InputError("This region has no periods. Name their column with time (--time).")
        if self.is_series:
            return self
        period = np.tile(np.arange(len(self.periods)), len(self))
        series = self._remade(
            period,
            lambda values: values.sum(axis=0)[:, None],
            keys=self.periods.labels,
            geography=None,
            integer_ids=False,
        )
        return series.with_margins() if self.basis == "margins" else series

    def subset(self, keep: Flags) -> "Counts":
        """The chosen areas, with their expected counts as they are."""
        assert self.geography is not None
        return self._remade(
            _renumbered(np.repeat(keep, self.cases.shape[1])),
            lambda values: values[keep],
            keys=[key for key, chosen in zip(self.keys, keep, strict=True) if chosen],
            geography=self.geography.subset(keep),
        )

    def span(self, first: int, stop: int) -> "Counts":
        """The periods from position `first` to before `stop`.

        Expected counts that came from the cases are worked out again, from those of the span alone.
        """
        assert self.periods is not None
        periods, inside = self.periods.span(first, stop), np.zeros(self.cases.shape, dtype=bool)
        where = np.s_[first:stop, :] if self.is_series else np.s_[:, first:stop]
        inside[where] = True
        cut = self._remade(
            _renumbered(inside.ravel()),
            lambda values: values[where].copy(),
            keys=periods.labels if self.is_series else self.keys,
            periods=periods,
        )
        if self.basis != "population":
            return cut.with_margins() if self.basis == "margins" else cut
        if cut.strata is not None and cut.strata.population is not None:
            return replace(cut, expected=cut.strata.standardised(cut.cases.shape))
        return replace(cut, expected=cut.expected * ratio(cut.cases.sum(), cut.expected.sum(), 0))

    def with_margins(self) -> "Counts":
        """The cases alone. A cell expects its area's total x its period's total / all cases.

        A time series has one margin only, so there the cases are spread evenly over its days.
        """
        cases, strata = self.cases, self.strata and replace(self.strata, population=None)
        if self.is_series and self.periods is not None:
            days = np.diff(self.periods.edges)[:, None]
            expected = days * ratio(cases.sum(), days.sum(), 0)
        elif strata is not None:
            expected = strata.margins(cases.shape)
        else:
            expected = np.outer(cases.sum(axis=1), ratio(cases.sum(axis=0), cases.sum(), 0))
        strata = strata and strata.moved(np.arange(cases.size))
        return replace(
            self, expected=expected, population=None, strata=strata, basis="margins", baseline=None
        )

    def _remade(self, cells: Ints, change: Callable[[Floats], Floats], **others: Any) -> "Counts":
        """`cells` holds the new cell of each old one, or -1; `change` does the same to an array."""
        arrays: dict[str, Any] = {name: change(values) for name, values in self.arrays().items()}
        ranges = None if self.ranges is None else np.stack([change(end) for end in self.ranges])
        return replace(
            self,
            covariates=constant_within(self.covariates[cells >= 0], cells[cells >= 0]),
            ranges=None if ranges is None or (ranges[0] == ranges[1]).all() else ranges,
            strata=self.strata and self.strata.moved(cells),
            source_cells=None,
            **arrays,
            **others,
        )

    def arrays(self) -> dict[str, Floats]:
        arrays = {"cases": self.cases, "expected": self.expected, "population": self.population}
        return {name: values for name, values in arrays.items() if values is not None}

    def stored(self) -> dict[str, Any]:
        content = plain_fields(self)
        del content["sources"]
        if self.strata is not None:
            content["strata"] = plain_fields(self.strata)
        if self.periods is not None:
            content["periods"] = plain_fields(self.periods)
        if self.geography is not None:
            content["geography"] = place = plain_fields(self.geography)
            place |= {name: _packed(place[name]) for name in _SHAPES if place[name] is not None}
        return content

    @classmethod
    def restore(cls, content: dict[str, Any]) -> "Counts":
        periods, place = content["periods"], content["geography"]
        place = place and place | {n: _unpacked(place[n]) for n in _SHAPES if place.get(n)}
        parts: dict[str, Any] = {
            "periods": periods and Periods(**periods),
            "geography": place and Geography(**place),
            "strata": content.get("strata") and Strata(**content["strata"]),
        }
        return cls(**content | parts)


def _packed(shapes: Shapes) -> dict[str, Ints]:
    pieces = shapely.to_wkb(shapes)
    return {
        "wkb": np.frombuffer(b"".join(pieces), dtype=np.uint8),
        "offsets": offsets_of(np.array([len(piece) for piece in pieces])),
    }


def _unpacked(packed: dict[str, Ints]) -> Shapes:
    pieces = np.split(packed["wkb"], packed["offsets"][1:-1])
    return shapely.from_wkb([piece.tobytes() for piece in pieces])


def _renumbered(kept: Flags) -> Ints:
    return np.where(kept, np.cumsum(kept) - 1, -1)


def plain_fields(record: Any) -> dict[str, Any]:
    """A dataclass's fields, without the deep copy that `asdict` makes."""
    return {item.name: getattr(record, item.name) for item in fields(record)}


def constant_within(columns: pd.DataFrame, groups: Ints) -> pd.DataFrame:
    """A row for each group, with the columns that do not vary inside any."""
    first = np.zeros(groups.max(initial=-1) + 1, dtype=np.int64)
    first[groups[::-1]] = np.arange(len(groups))[::-1]
    if len(first) < len(groups):
        codes = {name: _codes(values) for name, values in columns.items()}
        columns = columns[[name for name, c in codes.items() if (c == c[first][groups]).all()]]
    return columns.iloc[first].reset_index(drop=True)


def _codes(values: pd.Series) -> Ints:
    return pd.factorize(values.astype(str) if values.dtype == object else values)[0]


def check_expected(counts: Counts, column: object, *, may_drop: bool = False) -> None:
    if (impossible := (counts.cases > 0) & (counts.expected == 0)).any():
        may_drop &= not counts.is_series and not counts.expected[impossible.any(axis=1)].any()
        raise InputError(
            f"There are cases where none are expected: column {column!r} gives 0 for "
            f"{counts.name_cells(impossible)}. Correct it, or merge each with a neighbour"
            + ", or leave them out with drop_unmatched (--drop-unmatched)" * may_drop
            + "."
        )
    if not counts.expected.any():
        raise InputError(
            f"There are no cases at all, and so none are expected from column {column!r}. "
            "Check the cases column, or give expected counts from a reference population."
        )
