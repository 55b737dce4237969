"""Which area, period and stratum each row belongs to, and whether the rows fill the table."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from bayescluster import limits
from bayescluster.compute.arrays import Flags, Floats, Ints
from bayescluster.errors import InputError, counted, listing
from bayescluster.reading import ids
from bayescluster.reading.ids import Texts
from bayescluster.reading.table import Column
from bayescluster.region.periods import Periods
from bayescluster.region.rows import Rows


@dataclass(frozen=True, eq=False)
class Layout:
    keys: list[str]
    periods: Periods | None
    is_series: bool
    area: Ints
    period: Ints
    stratum: Texts

    @property
    def n_columns(self) -> int:
        return 1 if self.is_series or self.periods is None else len(self.periods)

    @property
    def unit(self) -> Ints:
        """Each row's position among the keys."""
        return self.period if self.is_series else self.area

    @property
    def cell(self) -> Ints:
        return self.area * self.n_columns + self.period

    @cached_property
    def targets(self) -> pd.MultiIndex:
        return pd.MultiIndex.from_arrays([self.area, self.period, self.stratum])

    @cached_property
    def _order(self) -> Ints:
        """Sums run in this order, so that shuffled rows give the same result to the last bit."""
        return np.lexsort((pd.factorize(self.stratum, sort=True)[0], self.cell))

    def keep(self, rows: Flags) -> "Layout":
        return replace(
            self, area=self.area[rows], period=self.period[rows], stratum=self.stratum[rows]
        )

    def total(self, values: Floats) -> Floats:
        """Values by row, added up to areas by periods."""
        return np.bincount(self.cell[self._order], values[self._order]).reshape(len(self.keys), -1)

    def in_fixed_order(self, rates: Callable[..., Floats], *columns: Floats) -> Floats:
        result = np.empty(len(self.cell))
        result[self._order] = rates(*(values[self._order] for values in (self.stratum, *columns)))
        return result

    def check(self, rows: Rows, key: Column, others: list[Column], notes: list[str]) -> None:
        self._check_repeats(rows, key, others, notes)
        filled = np.bincount(self.cell, minlength=len(self.keys) * self.n_columns)
        if self.periods is not None and len(gaps := np.flatnonzero(filled == 0)):
            cells = [divmod(int(gap), self.n_columns) for gap in gaps[:6]]
            names = [
                f"{self.keys[area]} in {self.periods.labels[period]}" for area, period in cells
            ]
            raise InputError(
                f"The table of areas by periods has {counted(len(gaps), 'gap')}: no row for "
                f"{listing(names)}. Add those rows, with 0 cases if there were none."
            )
        if (short := filled[self.cell] < filled.max()).any():
            notes.append(
                f"Some strata have no row for {rows.name(short)}, and count as having no people."
            )

    def _check_repeats(
        self, rows: Rows, key: Column, others: list[Column], notes: list[str]
    ) -> None:
        repeated = self.targets.duplicated(keep=False)
        if not repeated.any():
            return
        frame = self.targets.to_frame(index=False)
        base = frame.duplicated().sum()
        columns = {name: ids.as_texts(rows.table.frame[name]) for name in others}
        telling = [n for n, c in columns.items() if frame.assign(c=c).duplicated().sum() < base]
        finer = frame.assign(**{f"c{at}": columns[name] for at, name in enumerate(telling)})
        if self.stratum[0] and repeated.all() and not finer.duplicated().any():
            notes.append(f"Rows were added up over {listing(telling)}, which strata does not name.")
            return
        hint = f" They differ in {listing(telling)}." if telling else ""
        raise InputError(
            f"Column {key!r} has duplicate ids: there are several rows for "
            f"{rows.name(repeated)}.{hint} Keep one row for each, or name the columns that tell "
            "them apart with id (--id), time (--time) or strata "
            f"(--strata).{ids.damage_hint(rows.keys[repeated])}"
        )


def lay_out(rows: Rows, time: Column, strata: list[Column], is_series: bool) -> Layout:
    zeros = np.zeros(len(rows), dtype=np.int64)
    periods, period = (None, zeros) if time is None else rows.periods(time)
    if periods is not None and is_series:
        return Layout(periods.labels, periods, True, zeros, period, rows.strata(strata))
    keys = ids.in_order(rows.keys)
    cells = len(keys) * (len(periods) if periods else 1)
    limits.enforce("area-period cells", cells, "Use longer periods or larger areas.")
    area = pd.Index(keys, dtype=object).get_indexer(rows.keys)
    return Layout(keys, periods, False, area, period, rows.strata(strata))
