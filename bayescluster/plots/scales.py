"""Colour scales that colour-blind readers can tell apart, for the figures and the report alike."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import BoundaryNorm, ListedColormap, LogNorm, Normalize

from bayescluster.compute.arrays import Floats

BLUE, ORANGE, GREY, BLANK = "#0072B2", "#D55E00", "#8a8a8a", "#f1f1f1"
CATEGORIES = [ORANGE, BLUE, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#F0E442", "#444444"]
"""Okabe and Ito's palette."""


class Scale(NamedTuple):
    colours: Any
    norm: Any
    ticks: list[float] | None = None
    labels: list[str] | None = None
    extend: str = "neither"


def scale_for(column: str, values: Floats) -> Scale:
    known = values[np.isfinite(values)]
    if column.startswith("p_"):
        name = {"p_high": "OrRd", "p_low": "Blues"}.get(column, "Purples")
        return Scale(colormaps[name], Normalize(0, 1))
    if column == "log_bf_high":
        top = float(np.clip(np.abs(known).max(), 1, 10))
        return Scale(
            colormaps["RdBu_r"], Normalize(-top, top), extend="both" if top == 10 else "neither"
        )
    if column in ("relative_risk", "smr", "eb_risk"):
        spread = np.exp(np.abs(np.log(np.clip(known, 0.25, 4))).max())
        top = next((step for step in (1.1, 1.25, 1.5, 2, 3) if step >= spread), 4)
        ticks = [1 / top, top**-0.5, 1, top**0.5, top]
        return Scale(
            colormaps["RdBu_r"], LogNorm(1 / top, top), ticks, [f"{t:.3g}" for t in ticks], "both"
        )
    return Scale(
        colormaps["cividis_r"], Normalize(0, max(known.max(), 1e-12))
    )  # too small for 0 to 1


def categories(labels: list[str]) -> Scale:
    """For the values 0, 1, 2, ..., where 0 is blank. The last colour serves all that remain."""
    if len(labels) > len(CATEGORIES) + 1:
        labels = [*labels[: len(CATEGORIES)], f"{labels[len(CATEGORIES)]}+"]
    count = len(labels)
    colours = ListedColormap([BLANK, *CATEGORIES][:count])
    return Scale(
        colours, BoundaryNorm(np.arange(count + 1) - 0.5, count), list(range(count)), labels
    )


def cluster_scale(count: int) -> Scale:
    return categories(["none", *(str(number) for number in range(1, max(count, 1) + 1))])
