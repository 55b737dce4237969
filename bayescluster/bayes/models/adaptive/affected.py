"""From the zones' probabilities at one background to the areas that are affected, and how much.

This walks each order backwards. It also draws a systematic sample of whole clusters, from which
the places are later described.
"""

from typing import NamedTuple

import numpy as np

from bayescluster.bayes.models.adaptive.effects import Nodes
from bayescluster.bayes.models.adaptive.factors import Shapes, Table, Walk, Work, walk_order
from bayescluster.bayes.models.adaptive.likelihood import Background, Cells, running_risks
from bayescluster.compute import random
from bayescluster.compute.arrays import Flags, Floats, Ints, log, offsets_of
from bayescluster.compute.jit import inline, kernel

_EDGES = np.array([-1.7, -1, -0.6, -0.3, 0, 0.3, 0.6, 1, 1.7])
"""Of log theta. An area's risk is kept as a mixture with a component between each two."""
_BANDS = len(_EDGES) + 1
PLAIN_BANDS = 4
"""And these for when it is not affected, by the size of the dispersion."""


class Sample(NamedTuple):
    """Clusters that each stand for the same probability."""

    first: Ints
    stop: Ints
    log_risk: Floats
    width: Floats
    """Of the risk's node."""
    level: Floats
    size: Ints
    areas: Ints
    """The affected ones, cluster after cluster."""

    @property
    def offsets(self) -> Ints:
        return offsets_of(self.size)


class Affected(NamedTuple):
    cells: Floats
    """The probability of high, and of low, by area and period."""
    areas: Floats
    """The same for any period."""
    moments: Floats
    """By area and component: its probability, and that times the risk's first two moments."""


class _Drawn(NamedTuple):
    rows: Ints
    """Of zone, node and window."""
    inside: Flags
    made: Ints
    due: Floats
    """The probability still to pass before the next draw, and that between draws."""
    state: Ints


def _risk_sums(cells: Cells, log_risk: Floats, at: Background) -> Floats:
    areas, periods = cells.expected.shape
    sums = np.empty((areas, periods + 1, len(log_risk), 2))
    running_risks(cells, np.exp(log_risk), at.level, at.dispersion**2, sums)
    return sums


def plain_moments(cells: Cells, at: Background) -> Floats:
    """By area: 1, and the first two moments of its risk if it is not affected."""
    mean, variance = _risk_sums(cells, np.zeros(1), at)[:, -1, 0].T
    return np.column_stack([np.ones(len(mean)), mean, variance + mean**2])


def affected(
    cells: Cells,
    shapes: Shapes,
    nodes: Nodes,
    at: Background,
    zones: tuple[Floats, Floats],
    unit: float,
    rng: np.random.Generator,
) -> tuple[Affected, Sample]:
    """`zones` are probabilities and log Bayes factors. A cluster is drawn for each `unit`."""
    (areas, periods), (zone_p, log_bf) = cells.expected.shape, zones
    work, log_odds = Work(cells, shapes, nodes, at, all_rows=True), log(zone_p) - log_bf
    odds, windows = np.exp(log_odds), shapes.windows
    risks = _risk_sums(cells, np.append(nodes.log_risk, 0), at)
    bands = np.searchsorted(_EDGES, nodes.log_risk)
    changes, moments = np.zeros((2, areas, periods + 1)), np.zeros((areas, _BANDS, 3))
    room = int(zone_p.sum() / unit) + 2
    drawn = _Drawn(
        np.empty((room, 3), dtype=np.int64),
        np.zeros((room, len(work.walk.total)), dtype=bool),
        np.zeros(1, dtype=np.int64),
        np.array([rng.random() * unit, unit]),
        random.stream(rng),
    )
    for window in range(len(windows.weight)):
        work.load(window)
        sums = np.zeros_like(work.table.ratios)
        for piece in work.pieces:
            parts = work.table, work.walk, (log_odds, odds), window
            _carry(shapes, piece, *parts, sums, drawn)
        span = windows.first[window], windows.stop[window]
        _gather(sums, work.table, risks, bands, span, changes, moments)
    by_side = np.add.reduceat(moments[..., 0], [0, _BANDS // 2], axis=1).T[::-1]
    found = Affected(np.maximum(np.cumsum(changes, axis=2)[..., :-1], 0), by_side, moments)
    return found, _sample(drawn, shapes, nodes, at)


def _sample(drawn: _Drawn, shapes: Shapes, nodes: Nodes, at: Background) -> Sample:
    (zone, node, window), inside = drawn.rows[: drawn.made[0]].T, drawn.inside[: drawn.made[0]]
    starts = shapes.offsets[np.searchsorted(shapes.offsets, zone, side="right") - 1]
    row, place = np.nonzero(inside)
    return Sample(
        shapes.windows.first[window],
        shapes.windows.stop[window],
        nodes.log_risk[node],
        nodes.width[node],
        np.full(len(zone), at.level),
        inside.sum(axis=1),
        shapes.members[starts[row] + place],
    )


@inline
def _is_impossible(log_odds: Floats) -> bool:
    for value in log_odds:  # noqa: SIM110
        if value > -np.inf:
            return False
    return True


@kernel
def _carry(
    shapes: Shapes,
    orders: tuple[int, int],
    table: Table,
    walk: Walk,
    odds: tuple[Floats, Floats],
    window: int,
    sums: Floats,
    drawn: _Drawn,
) -> None:
    """By area and node: the chance of being surely affected, then of being in a ragged zone."""
    weight, carried, size = shapes.windows.weight[window], walk.logs, len(walk.prior) // 2
    for order in range(orders[0], orders[1]):
        start, head = shapes.offsets[order], shapes.heads[order]
        areas = shapes.members[start : shapes.offsets[order + 1]]
        if _is_impossible(odds[0][start : start + len(areas)]):
            continue
        walk_order(areas, head, table, walk)
        for node in range(len(carried)):
            carried[node] = 0
        for place in range(len(areas) - 1, -1, -1):
            zone, scale, row, own = (
                start + place,
                walk.scale[place],
                walk.rows[place],
                sums[areas[place]],
            )
            factor = weight * (np.exp(odds[0][zone] + scale) if scale else odds[1][zone])
            if place >= head:
                for node in range(len(row)):
                    carried[node] += factor * row[node]
                    own[node] += carried[node]
            else:
                for node in range(size):
                    carried[node] += 2 * factor * row[node]
                    own[node] += carried[node] + carried[size + node]
            drawn.due[0] -= factor * walk.total[place]
            while drawn.due[0] < 0 and drawn.made[0] < len(drawn.rows):
                _draw(areas[: place + 1], head, table, walk, (zone, window), drawn)


@inline
def _chance(table: Table, area: int, node: int) -> float:
    """That an area in a ragged cluster is affected."""
    ragged = table.ratios[area, table.ratios.shape[1] // 2 + node]
    return table.fill * table.ratios[area, node] / ragged if table.fill < 1 else 1.0


@kernel
def _draw(
    areas: Ints,
    head: int,
    table: Table,
    walk: Walk,
    where: tuple[int, int],
    drawn: _Drawn,
) -> None:
    row, size, at = walk.rows[len(areas) - 1], len(walk.prior) // 2, drawn.made[0]
    spot, node = random.uniform(drawn.state) * walk.total[len(areas) - 1], 0
    while node < len(row) - 1 and spot >= row[node]:
        spot -= row[node]
        node += 1
    for place, area in enumerate(areas):
        is_sure = place < head or node < size
        chance = 1.0 if is_sure else _chance(table, area, node - size)
        drawn.inside[at, place] = random.uniform(drawn.state) < chance
    drawn.rows[at, 0], drawn.rows[at, 1], drawn.rows[at, 2] = where[0], node % size, where[1]
    drawn.made[0] += 1
    drawn.due[0] += drawn.due[1]


@kernel
def _gather(
    sums: Floats,
    table: Table,
    risks: Floats,
    bands: Ints,
    span: tuple[int, int],
    changes: Floats,
    moments: Floats,
) -> None:
    """`risks` ends with a node for no effect, which holds outside the window."""
    (first, stop), size = span, len(bands)
    for area in range(len(sums)):
        before, after, whole = risks[area, first], risks[area, stop], risks[area, -1]
        mean_outside = whole[size, 0] - after[size, 0] + before[size, 0]
        spread_outside = whole[size, 1] - after[size, 1] + before[size, 1]
        for node, band in enumerate(bands):
            chance = sums[area, node] + sums[area, size + node] * _chance(table, area, node)
            mean = mean_outside + after[node, 0] - before[node, 0]
            spread = spread_outside + after[node, 1] - before[node, 1]
            side = int(band < _BANDS // 2)
            changes[side, area, first] += chance
            changes[side, area, stop] -= chance
            moments[area, band, 0] += chance
            moments[area, band, 1] += chance * mean
            moments[area, band, 2] += chance * (spread + mean * mean)
