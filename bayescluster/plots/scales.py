"""Colour scales that colour-blind readers can tell apart, for the figures and the report alike.

Each runs from light to dark, and so can be read in grey print too.
"""

from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import (
    BoundaryNorm,
    Colormap,
    LinearSegmentedColormap,
    ListedColormap,
    LogNorm,
    Normalize,
    to_hex,
)

from bayescluster.compute.arrays import Floats

BLUE, ORANGE, GREY, BLANK = "#0072B2", "#D55E00", "#8a8a8a", "#f1f1f1"
DARK_BLUE, PALE_ORANGE, NO_DATA = "#08457e", "#fbdcc4", "#dcdcdc"
_RISK = LinearSegmentedColormap.from_list(
    "risk", ["#dcf3ff", "#b4d9f0", "#c9c3ba", "#d9772e", "#6e1705"]
)
CATEGORIES = [ORANGE, BLUE, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#F0E442", "#444444"]
"""Okabe and Ito's palette."""


class Scale(NamedTuple):
    colours: Colormap
    norm: Normalize
    ticks: list[float] | None = None
    labels: list[str] | None = None
    extend: str = "neither"

    @property
    def is_label(self) -> bool:
        return isinstance(self.norm, BoundaryNorm)


def scale_for(column: str, values: Floats) -> Scale:
    known = values[np.isfinite(values)]
    if column.startswith("p_"):
        name = {"p_high": "OrRd", "p_low": "Blues"}.get(column, "Purples")
        return Scale(colormaps[name], Normalize(0, 1))
    if column == "log_bf_high":
        top = float(np.clip(np.abs(known).max(initial=0), 1, 10))
        return Scale(_RISK, Normalize(-top, top), extend="both" if top == 10 else "neither")
    if column in ("relative_risk", "smr", "eb_risk"):
        spread = np.exp(np.abs(np.log(np.clip(known, 0.25, 4))).max(initial=0))
        top = next((step for step in (1.1, 1.25, 1.5, 2, 3) if step >= spread), 4)
        ticks = [1 / top, top**-0.5, 1, top**0.5, top]
        return Scale(_RISK, LogNorm(1 / top, top), ticks, [f"{t:.3g}" for t in ticks], "both")
    return Scale(
        colormaps["cividis_r"], Normalize(0, known.max(initial=1e-12))
    )  # too small for 0 to 1


def categories(labels: list[str], colours: list[str]) -> Scale:
    """For the values 0, 1, 2, ..., where 0 is blank."""
    count, palette = len(labels), ListedColormap([BLANK, *colours])
    return Scale(palette, BoundaryNorm(np.arange(count + 1) - 0.5, count), [*range(count)], labels)


SIDES = categories(["No cluster", "High risk", "Low risk"], [ORANGE, "#9fd0ee"])
HIGH_SIDE = categories(["No cluster", "High risk"], [ORANGE])


def votes(total: int) -> Scale:
    colours = [to_hex(c) for c in colormaps["OrRd"](np.linspace(0.35, 0.85, total))]
    return categories(["None", *(f"{n} of {total}" for n in range(1, total + 1))], colours)
