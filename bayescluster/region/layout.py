"""Which area, period and stratum each row belongs to, and whether the rows fill the table."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from bayescluster import limits
from bayescluster.compute.arrays import Flags, Floats, Ints
from bayescluster.errors import counted, listing
from bayescluster.reading import ids
from bayescluster.reading.grids import fold
from bayescluster.reading.ids import Labels
from bayescluster.reading.log import advice
from bayescluster.reading.table import Column
from bayescluster.region.columns import YEARS, Columns
from bayescluster.region.options import RegionOptions
from bayescluster.region.periods import Periods
from bayescluster.region.rows import Rows
from bayescluster.region.timeline import Dated, Timeline

_LIKE_TIME = re.compile(r"year|date|day|week|month|quarter|period|time|jahr|datum|ano$|fecha")


@dataclass(frozen=True, eq=False)
class Layout:
    """Areas by periods by strata. A time series has one area, with no key."""

    keys: list[str]
    timeline: Timeline | None
    strata: list[str]

    def __post_init__(self) -> None:
        limits.enforce("area-period cells", self.shape[0] * self.shape[1], limits.FEWER_CELLS)
        limits.enforce("table cells", int(np.prod(self.shape)), "Use fewer strata or periods.")

    @property
    def periods(self) -> Periods | None:
        return self.timeline.periods if self.timeline else None

    @property
    def shape(self) -> tuple[int, int, int]:
        return max(1, len(self.keys)), len(self.periods or [0]), len(self.strata)

    @property
    def share(self) -> Floats:
        return np.ones((1, 1)) if self.timeline is None else self.timeline.share[:, None]

    def by_cell(self, values: Floats) -> Floats:
        """The strata added up in order, in the shape that `Counts` has."""
        total = values[..., 0] if len(self.strata) == 1 else values[..., 0].copy()
        for stratum in range(1, len(self.strata)):
            total += values[..., stratum]
        return total if self.keys else total.T


@dataclass(frozen=True, eq=False)
class Entries:
    """Rows, each in its place in the layout."""

    layout: Layout
    rows: Rows
    source: Ints
    """The row of the user's table."""
    area: Ints
    step: Ints
    instant: Ints
    """The rank of the row's date, or of its time if times of day are to be added up."""
    stratum: Ints

    def keep(self, chosen: Flags) -> "Entries":
        if chosen.all():
            return self
        arrays = {
            n: getattr(self, n)[chosen] for n in ("source", "area", "step", "instant", "stratum")
        }
        return replace(self, rows=self.rows.keep(chosen), **arrays)

    @property
    def period(self) -> Ints:
        timeline = self.layout.timeline
        return timeline.period[self.step] if timeline and timeline.is_merged else self.step

    @cached_property
    def cell(self) -> Ints:
        cell = np.multiply(self.area, self.layout.shape[1], dtype=np.int64)
        cell += self.period
        return cell

    @property
    def slot(self) -> Ints:
        size = len(self.layout.strata)
        return self.cell if size == 1 else self.cell * size + self.stratum

    @property
    def series(self) -> Ints:
        return self.area.astype(np.int64) * len(self.layout.strata) + self.stratum

    @property
    def identity(self) -> Ints:
        """Equal in rows that give the same area, time and stratum."""
        size, timeline = len(self.layout.strata), self.layout.timeline
        if size == 1 and self.instant is self.step and not (timeline and timeline.is_merged):
            return self.cell
        identity = np.multiply(self.area, size, dtype=np.int64)
        identity += self.stratum
        identity *= self.instant.max(initial=0) + 1
        identity += self.instant
        return identity

    @cached_property
    def is_in_order(self) -> bool:
        """One row for each cell, in the cells' order: nothing need be moved."""
        cell = self.cell
        return len(cell) == np.prod(self.layout.shape) and bool((cell[1:] > cell[:-1]).all())

    def spread(self, values: Floats | None = None) -> Floats:
        """Values by row (or the number of rows) added up to the layout's shape."""
        shape = self.layout.shape
        if values is not None and self.is_in_order:
            return np.array(values, dtype=float).reshape(shape)
        return (
            np.bincount(self.slot, values, int(np.prod(shape)))
            .astype(float, copy=False)
            .reshape(shape)
        )


def entries_of(
    layout: Layout,
    rows: Rows,
    source: Ints,
    dated: Dated | None,
    strata: Labels,
    options: RegionOptions,
) -> Entries:
    zeros = np.zeros(len(rows), dtype=np.int32)
    step = instant = zeros
    if dated is not None and layout.timeline is not None:
        step = layout.timeline.steps_of(dated, options, rows.log)
        starts = np.array([moment.first for moment in dated.moments])
        by_clock = dated.has_clock and options.time_unit is not None
        ranks = (
            starts.argsort(kind="stable").argsort()
            if by_clock
            else np.unique(starts, return_inverse=True)[1]
        )
        instant = ranks.astype(np.int32)[dated.codes]
        instant = step if np.array_equal(instant, step) else instant
    area = rows.keys.positions(layout.keys) if layout.keys else zeros
    stratum = strata.renamed(ids.match(strata.names, layout.strata)).positions(layout.strata)
    return Entries(layout, rows, source, area, step, instant, stratum)


def repeats(identity: Ints) -> Flags:
    """The rows that have a twin."""
    if identity.max(initial=0) < 4 * len(identity):
        seen = np.zeros(identity.max(initial=0) + 1, dtype=bool)
        seen[identity] = True
        if np.count_nonzero(seen) == len(identity):
            return np.zeros(len(identity), dtype=bool)
        return (np.bincount(identity) > 1)[identity]
    return pd.Series(identity).duplicated(keep=False).to_numpy()


def telling_apart(identity: Ints, columns: dict[Column, Labels]) -> tuple[list[Column], bool]:
    """The columns that differ between twins, and whether together they leave no twins."""
    groups = pd.factorize(identity)[0]
    finer, telling = groups, []
    for name, labels in columns.items():
        if len(pd.unique(groups * len(labels.names) + labels.codes)) > groups.max() + 1:
            telling.append(name)
            finer = pd.factorize(finer * len(labels.names) + labels.codes)[0]
    return telling, bool(finer.max() + 1 == len(finer))


def without_repeats(
    entries: Entries, table: Rows, columns: Columns, options: RegionOptions
) -> Entries:
    """Rows that an unnamed stratum tells apart stay, to be added up. `table` is not melted."""
    identity = entries.identity
    if not (twins := repeats(identity)).any():
        return entries
    frame, rows = table.table.frame, entries.rows
    others = {
        name: ids.labels(frame[name])[entries.source[twins]]
        for name in columns.others(table.table)[:40]
    }
    telling, are_apart = telling_apart(identity[twins], others)
    is_whole = not columns.sizes if options.fill_zeros else twins.all()
    if columns.strata and are_apart and is_whole and not options.cumulative:
        rows.log.note(f"Rows were added up over {listing(telling)}, which strata does not name.")
        return entries
    remedies = _remedies(identity[twins], {n: others[n] for n in telling}, columns, options)
    hours = {name: table.table.labels(name)[entries.source[twins]] for name in columns.time}
    if hours and options.time_unit is None and telling_apart(identity[twins], hours)[1]:
        remedies = f", or add the times of each day up {advice(time_unit='day')}"
    key = next(iter(columns.id or columns.time), "id")
    rows.log.refuse(
        f"Column {key!r} has duplicate ids: there are several rows for {rows.name(twins)}."
        + f" They differ in {listing(telling)}." * bool(telling)
        + f" Keep one row for each{remedies}."
        + ids.damage_hint(rows.keys[twins].names)
    )
    return entries.keep(~pd.Series(identity).duplicated().to_numpy())


def _remedies(
    identity: Ints, telling: dict[Column, Labels], columns: Columns, options: RegionOptions
) -> str:
    """What would tell the twins apart, as flags."""
    times = [name for name in telling if _LIKE_TIME.search(fold(name))]
    groups = [
        name
        for name, labels in telling.items()
        if name not in times
        and len(labels.names) <= min(30, len(labels) / 2)
        and "" not in labels.names
    ]

    def enough(names: list[Column]) -> list[Column]:
        """The shortest run of these columns that leaves no twins."""
        runs = [[name] for name in names] + [names[:n] for n in range(2, len(names) + 1)]
        return next((r for r in runs if telling_apart(identity, {n: telling[n] for n in r})[1]), [])

    def joined(names: list[Column]) -> str:
        return ",".join(f'"{n}"' if "," in str(n) else str(n) for n in names)

    found = []
    years = [name for name in (*columns.time, *times) if fold(name) in YEARS]
    if (names := enough(times)) and not columns.periods and (years or not columns.time):
        found.append(f"name the periods {advice(time=joined([*columns.time, *names]))}")
    if names := enough(groups):
        found.append(f"name the strata {advice(strata=joined([*columns.strata, *names]))}")
    if len(names := enough(groups) or enough(times)) == 1:
        found.append(f"choose one {advice(where=f'{names[0]}={telling[names[0]].names[0]}')}")
    if not found and times and not columns.time and (names := enough([times[0], *groups])):
        found.append(
            "name the periods and strata "
            + advice(time=names[0], strata=joined([*columns.strata, *names[1:]]))
        )
    if (
        not columns.sizes
        and not columns.periods
        and not options.cumulative
        and options.case_list is None
    ):
        found.append(f"add them up, if each is a case or a group of cases {advice(line_list=True)}")
    found = found or [
        "name the columns that tell them apart with id, time or strata (--id, --time, --strata)"
    ]
    return "".join(f", or {remedy}" for remedy in found)


def check_gaps(entries: Entries, *, fill: bool) -> None:
    layout, log = entries.layout, entries.rows.log
    if (timeline := layout.timeline) is None:
        return
    steps, place = timeline.steps, entries.cell
    if timeline.is_merged:
        place = entries.area.astype(np.int64) * len(steps) + entries.step
    size = layout.shape[0] * len(steps)
    if fill:
        if missing := size - len(pd.unique(place)):
            log.note(
                f"{missing:,} of the {size:,} {'area-' * bool(layout.keys)}periods have no row, "
                "and were given 0 cases."
            )
        return
    limits.enforce("table cells", size, limits.FEWER_CELLS)
    is_empty = np.ones(size, dtype=bool)
    is_empty[place] = False
    if len(gaps := np.flatnonzero(is_empty)):
        cells = [divmod(int(gap), len(steps)) for gap in gaps[:6]]
        names = [f"{layout.keys[area]} in {steps.labels[step]}" for area, step in cells]
        log.refuse(
            f"The table of areas by periods has {counted(len(gaps), 'gap')}: no row for "
            f"{listing(names)}. Add those rows or, if they had no cases, use fill_zeros "
            "(--fill-zeros)."
        )
