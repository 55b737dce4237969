"""The shapes of zones. A new one is a `Recipe` in a file of its own, listed in `SHAPES`."""

from bayescluster.zones.recipe import Recipe
from bayescluster.zones.shapes import circles, ellipses, intervals, network

SHAPES: list[type[Recipe]] = [
    circles.Circles,
    intervals.Intervals,
    ellipses.Ellipses,
    network.Network,
]
