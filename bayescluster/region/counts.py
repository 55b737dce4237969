"""The validated arrays behind a `Region`, which is what the methods compute on."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from bayescluster.compute.arrays import Flags, Floats, Ints, offsets_of, ratio
from bayescluster.errors import InputError, listing
from bayescluster.reading import ids
from bayescluster.reading.ids import Texts
from bayescluster.region.geography import Geography
from bayescluster.region.periods import Periods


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
        """The id, with its name (or a `near` area's) if there is a column "name" or "place"."""
        for other in (area, *near):
            if self._names[other] not in ("", "NA", self.keys[other]):
                return f"{self.keys[area]} ({'near ' * (other != area)}{self._names[other]})"
        return self.keys[area]

    @cached_property
    def _names(self) -> Texts:
        for column, values in self.covariates.items():
            if str(column).casefold() in ("name", "place"):
                return ids.as_texts(values.iloc[:: self.cases.shape[1]])
        return np.full(len(self), "", dtype=object)

    def place_label(self, centre: Any, areas: list[Any]) -> str:
        """For a cluster, whose centre may be a point and no area."""
        if centre not in self.ids:
            return str(centre)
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

    def frame(self, **columns: Any) -> pd.DataFrame:
        """Totals by area, then `columns`, then any geometry."""
        cases, expected = self.cases.sum(axis=1), self.expected.sum(axis=1)
        totals = {"cases": cases, "expected": expected, "smr": ratio(cases, expected)}
        table = pd.DataFrame(totals | columns, index=self.ids)
        if self.geography is None:
            return table
        return gpd.GeoDataFrame(table, geometry=self.geography.shapes.array.copy())

    def by_area(self) -> "Counts":
        """The periods added up."""
        if not self.is_space_time:
            return self
        area = np.repeat(np.arange(len(self)), self.cases.shape[1])
        return self._summed(1, area, periods=None)

    def by_period(self) -> "Counts":
        """The areas added up, as a time series."""
        if self.periods is None:
            raise InputError("This region has no periods. Name their column with time (--time).")
        if self.is_series:
            return self
        period = np.tile(np.arange(len(self.periods)), len(self))
        return self._summed(0, period, keys=self.periods.labels, geography=None, integer_ids=False)

    def _summed(self, axis: int, groups: Ints, **changes: Any) -> "Counts":
        sums = {name: values.sum(axis=axis)[:, None] for name, values in self.arrays().items()}
        covariates = constant_within(self.covariates, groups)
        return replace(self, covariates=covariates, source_cells=None, **sums, **changes)

    def subset(self, keep: Flags) -> "Counts":
        assert self.geography is not None
        kept: dict[str, Any] = {name: values[keep] for name, values in self.arrays().items()}
        return replace(
            self,
            keys=[key for key, chosen in zip(self.keys, keep, strict=True) if chosen],
            geography=self.geography.subset(keep),
            covariates=self.covariates[np.repeat(keep, self.cases.shape[1])].reset_index(drop=True),
            source_cells=None,
            **kept,
        )

    def arrays(self) -> dict[str, Floats]:
        arrays = {"cases": self.cases, "expected": self.expected, "population": self.population}
        return {name: values for name, values in arrays.items() if values is not None}

    def stored(self) -> dict[str, Any]:
        content = plain_fields(self)
        if self.periods is not None:
            content["periods"] = plain_fields(self.periods)
        if self.geography is not None:
            content["geography"] = place = plain_fields(self.geography)
            if place["outlines"] is not None:
                pieces = shapely.to_wkb(place["outlines"])
                place["outlines"] = {
                    "wkb": np.frombuffer(b"".join(pieces), dtype=np.uint8),
                    "offsets": offsets_of(np.array([len(piece) for piece in pieces])),
                }
        return content

    @classmethod
    def restore(cls, content: dict[str, Any]) -> "Counts":
        periods, place = content["periods"], content["geography"]
        if place and (packed := place["outlines"]):
            pieces = np.split(packed["wkb"], packed["offsets"][1:-1])
            place["outlines"] = shapely.from_wkb([piece.tobytes() for piece in pieces])
        parts: dict[str, Any] = {
            "periods": periods and Periods(**periods),
            "geography": place and Geography(**place),
        }
        return cls(**content | parts)


def plain_fields(record: Any) -> dict[str, Any]:
    """A dataclass's fields, without the deep copy that `asdict` makes."""
    return {item.name: getattr(record, item.name) for item in fields(record)}


def constant_within(columns: pd.DataFrame, groups: Ints) -> pd.DataFrame:
    """A row for each group, with the columns that do not vary inside any."""
    _, first, inverse = np.unique(groups, return_index=True, return_inverse=True)
    if len(first) < len(groups):
        codes = {name: pd.factorize(values.astype(str))[0] for name, values in columns.items()}
        columns = columns[[name for name, c in codes.items() if (c == c[first][inverse]).all()]]
    return columns.iloc[first].reset_index(drop=True)


def check_expected(counts: Counts, column: object) -> None:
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
