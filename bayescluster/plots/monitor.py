"""The map of one signal."""

import io
import warnings

import numpy as np

from bayescluster.plots import fonts, maps, scales
from bayescluster.plots.canvas import Canvas
from bayescluster.region.counts import Counts
from bayescluster.shown.places import Place

_AROUND = 12
"""Areas that a close-up shows at the least."""


def signal_png(counts: Counts, place: Place) -> bytes:
    """The whole region, and beside it a close-up."""
    assert counts.geography is not None
    areas, points = list(place.extent.areas), counts.geography.embed(counts.geography.points)
    inside = np.isin(np.arange(len(counts)), areas)
    distance = np.linalg.norm(points - points[areas].mean(axis=0), axis=1)
    near = np.union1d(areas, np.argsort(distance)[: max(_AROUND, 2 * len(areas))])
    colour = scales.ORANGE if place.direction == "high" else scales.BLUE
    whole = maps.Layer("The region", inside * 1.0, scales.categories(["Other", "Signal"], [colour]))
    close = whole._replace(title="Close-up", zoom=[counts.keys[area] for area in near])
    canvas, file = Canvas(), io.BytesIO()
    maps.draw(canvas, counts, [whole._replace(places=[place]), close])
    fonts.cover(canvas.figure)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        canvas.figure.savefig(file, format="png", dpi=100)
    return file.getvalue()
