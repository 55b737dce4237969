"""Each zone's Bayes factor at one background, summed over window, fill and risk.

A row of values holds all the risks' nodes twice: for a full cluster, then for a ragged one. Along
an order it is a running product. That is taken in logs only where it could overflow.
"""

from typing import NamedTuple

import numpy as np

from bayescluster.bayes.models.adaptive.effects import Nodes
from bayescluster.bayes.models.adaptive.likelihood import Background, Cells, running_ratios
from bayescluster.bayes.models.adaptive.windows import Windows
from bayescluster.compute.arrays import Flags, Floats, Ints
from bayescluster.compute.jit import inline, kernel, summing_inline, vector_kernel
from bayescluster.compute.threads import checkpoint
from bayescluster.zones.zones import Orders

FILL = 0.6
"""The share of a ragged cluster's areas that are affected."""
_SAFE = 450.0
"""While an order's gains sum to less, nothing overflows, and what underflows cannot recover."""
_TINY = 1e-270
_ENTRIES_IN_A_CALL = 50_000_000


class Shapes(NamedTuple):
    """What a cluster may be: a prefix of an order, in one window, full or with this fill."""

    members: Ints
    offsets: Ints
    heads: Ints
    """By order: how many areas stand at its first point. They are affected whatever the fill."""
    windows: Windows
    fill: float


def shapes_of(orders: Orders, windows: Windows, fill: float) -> Shapes:
    entries, starts = orders.zone_entries, orders.offsets[:-1]
    heads = entries[np.searchsorted(entries, starts)] - starts + 1
    return Shapes(orders.members, orders.offsets, heads, windows, fill)


class Table(NamedTuple):
    """By area, for one window."""

    ratios: Floats
    logs: Floats
    gain: Floats
    """The largest log ratio, or 0."""
    has_logs: Flags
    """Those of a ragged cluster are taken only when they are needed."""
    fill: float


class Walk(NamedTuple):
    """By zone of one order: its row times the prior, over e^`scale`; and the row's sum."""

    rows: Floats
    """Or only two, used in turn, which stay in the processor's cache."""
    scale: Floats
    total: Floats
    logs: Floats
    prior: Floats


class Work:
    """The tables for one background, filled a window at a time."""

    def __init__(
        self, cells: Cells, shapes: Shapes, nodes: Nodes, at: Background, *, all_rows: bool
    ) -> None:
        (areas, periods), size = cells.expected.shape, len(nodes.weight)
        self.shapes, self.running = shapes, np.empty((areas, periods + 1, size))
        running_ratios(cells, np.exp(nodes.log_risk), at.level, at.dispersion**2, self.running)
        ratios, logs = np.empty((2, areas, 2 * size))
        self.table = Table(ratios, logs, np.empty(areas), np.empty(areas, dtype=bool), shapes.fill)
        self._plain = np.empty((areas, size))
        longest, prior = np.diff(shapes.offsets).max(), np.tile(nodes.weight / 2, 2)
        rows = np.empty((longest if all_rows else 2, 2 * size))
        self.walk = Walk(rows, np.empty(longest), np.empty(longest), np.empty(2 * size), prior)
        step = max(1, _ENTRIES_IN_A_CALL // (2 * size * longest))
        orders = len(shapes.offsets) - 1
        self.pieces = [(start, min(start + step, orders)) for start in range(0, orders, step)]

    def load(self, window: int) -> None:
        checkpoint()
        windows = self.shapes.windows
        span = windows.first[window], windows.stop[window]
        _load_logs(self.running, *span, self.table, self._plain)
        _load_ratios(np.exp(self._plain, out=self._plain), self.table)  # numpy's is vectorised


def log_bayes_factors(cells: Cells, shapes: Shapes, nodes: Nodes, at: Background) -> Floats:
    work = Work(cells, shapes, nodes, at, all_rows=False)
    scale, total = np.zeros((2, len(shapes.members)))
    for window, weight in enumerate(shapes.windows.weight):
        work.load(window)
        for piece in work.pieces:
            _add(shapes, piece, work.table, work.walk, weight, scale, total)
    return scale + np.log(np.maximum(total, _TINY))


@vector_kernel
def _load_logs(running: Floats, first: int, stop: int, table: Table, bounded: Floats) -> None:
    for area in range(len(table.gain)):
        before, after, logs, gain = running[area, first], running[area, stop], table.logs[area], 0.0
        row = bounded[area]
        for node in range(len(row)):
            value = logs[node] = after[node] - before[node]
            row[node], gain = max(min(value, _SAFE), -650.0), max(gain, value)
        table.gain[area] = gain


@kernel
def _load_ratios(plain: Floats, table: Table) -> None:
    size, fill = plain.shape[1], table.fill
    for area in range(len(plain)):
        row, full, ragged = plain[area], table.ratios[area, :size], table.ratios[area, size:]
        for node in range(size):
            full[node] = row[node] if row[node] > 1e-260 else 0.0
            ragged[node] = 1 - fill + fill * full[node]
        table.has_logs[area] = False


@inline
def _ragged_logs(table: Table, area: int) -> None:
    size, fill = table.logs.shape[1] // 2, table.fill
    for node in range(size):
        value, ragged = table.logs[area, node], table.ratios[area, size + node]
        beyond = value - _SAFE if value > _SAFE else 0.0
        table.logs[area, size + node] = value if fill == 1 else np.log(ragged) + beyond
    table.has_logs[area] = True


@inline
def _row_mask(walk: Walk) -> int:
    return 1 if len(walk.rows) == 2 else -1


@summing_inline
def walk_order(areas: Ints, head: int, table: Table, walk: Walk) -> None:
    """Fill `walk` for the zones of one order."""
    gain, size = 0.0, len(walk.prior) // 2
    for area in areas:
        gain += table.gain[area]
    if gain >= _SAFE:
        _walk_in_logs(areas, head, table, walk)
        return
    row, mask = walk.prior, _row_mask(walk)
    for zone in range(head):
        total, before, row, ratios = 0.0, row, walk.rows[zone & mask], table.ratios[areas[zone]]
        for node in range(size):
            row[node] = row[size + node] = before[node] * ratios[node]
            total += 2 * row[node]
        walk.scale[zone], walk.total[zone] = 0, total
    for zone in range(head, len(areas)):
        total, before, row, ratios = 0.0, row, walk.rows[zone & mask], table.ratios[areas[zone]]
        for node in range(len(row)):
            value = before[node] * ratios[node]
            value = value if value > _TINY else 0.0
            row[node] = value
            total += value
        walk.scale[zone], walk.total[zone] = 0, total


@kernel
def _walk_in_logs(areas: Ints, head: int, table: Table, walk: Walk) -> None:
    size = len(walk.prior) // 2
    for node in range(2 * size):
        walk.logs[node] = 0
    for zone, area in enumerate(areas):
        top, total, row = -np.inf, 0.0, walk.rows[zone & _row_mask(walk)]
        if not table.has_logs[area]:
            _ragged_logs(table, area)
        for node in range(2 * size):
            walk.logs[node] += table.logs[area, node if zone >= head else node % size]
            top = max(top, walk.logs[node])
        for node in range(2 * size):
            value = walk.logs[node] - top
            row[node] = walk.prior[node] * np.exp(value) if value > -100 else 0.0
            total += row[node]
        walk.scale[zone], walk.total[zone] = top, total


@kernel
def _add(
    shapes: Shapes,
    orders: tuple[int, int],
    table: Table,
    walk: Walk,
    weight: float,
    scale: Floats,
    total: Floats,
) -> None:
    """Add one window's part to the Bayes factors, which stand as `total` x e^`scale`."""
    for order in range(orders[0], orders[1]):
        start, stop = shapes.offsets[order], shapes.offsets[order + 1]
        walk_order(shapes.members[start:stop], shapes.heads[order], table, walk)
        for zone in range(start, stop):
            part, rise = weight * walk.total[zone - start], walk.scale[zone - start] - scale[zone]
            if rise > 0:
                scale[zone], total[zone] = scale[zone] + rise, total[zone] * np.exp(-rise) + part
            else:
                total[zone] += part * np.exp(rise) if rise else part
