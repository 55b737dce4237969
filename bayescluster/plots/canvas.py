"""Where a figure is drawn, and users' text on it."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from bayescluster.errors import InputError

Drawn = Axes | NDArray[Any]


class Canvas:
    """The user's Axes, a new pyplot figure, or a bare Figure for writing to a file."""

    figure: Figure

    def __init__(self, ax: Any = None, *, on_screen: bool = False) -> None:
        self._ax, self._on_screen, self.is_users = ax, on_screen, ax is not None
        if self.is_users:
            self.figure = ax.figure

    def axes(self, width: float = 7, height: float = 4) -> Axes:
        return self._ax if self.is_users else self.panels(width, height).subplots()

    def panels(self, width: float, height: float) -> Figure:
        if self.is_users:
            raise InputError("This figure has several panels, so it cannot be drawn on one ax.")
        if self._on_screen:
            from matplotlib import pyplot

            self.figure = pyplot.figure(figsize=(width, height), layout="constrained")
        else:
            self.figure = Figure(figsize=(width, height), layout="constrained")
        return self.figure


def plain(text: object, most: int = 60) -> str:
    """Text that matplotlib will not read as mathematics."""
    shown = "".join(char if char.isprintable() else " " for char in str(text))
    return (shown if len(shown) <= most else shown[: most - 1] + "…").replace("$", r"\$")


def tidy(ax: Axes, **labels: object) -> None:
    ax.set(**labels)
    ax.spines[["top", "right"]].set_visible(False)
