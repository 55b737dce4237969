"""Where a figure is drawn, and users' text on it."""

from typing import Any

from matplotlib.figure import Figure

from bayescluster.errors import InputError


class Canvas:
    """The user's Axes, a new pyplot figure, or a bare Figure for writing to a file."""

    def __init__(self, ax: Any = None, *, on_screen: bool = False) -> None:
        self._ax, self._on_screen = ax, on_screen
        self.figure: Any = None if ax is None else ax.figure

    def axes(self, width: float = 7, height: float = 4) -> Any:
        return self._ax if self._ax is not None else self.panels(width, height).subplots()

    def panels(self, width: float, height: float) -> Any:
        if self._ax is not None:
            raise InputError("This figure has several panels, so it cannot be drawn on one ax.")
        maker: Any = Figure
        if self._on_screen:
            from matplotlib import pyplot

            maker = pyplot.figure
        self.figure = maker(figsize=(width, height), layout="constrained")
        return self.figure


def plain(text: object, most: int = 60) -> str:
    """Text that matplotlib will not read as mathematics."""
    shown = "".join(char if char.isprintable() else " " for char in str(text))
    return (shown if len(shown) <= most else shown[: most - 1] + "…").replace("$", r"\$")


def tidy(ax: Any, **labels: Any) -> None:
    ax.set(**labels)
    ax.spines[["top", "right"]].set_visible(False)
