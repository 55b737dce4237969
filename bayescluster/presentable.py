"""What every result can do: print, display in a notebook, plot and save, all through its view."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any

from bayescluster.plots import catalogue
from bayescluster.reading.files import PathLike
from bayescluster.report import words
from bayescluster.storage import results
from bayescluster.views import View


class Presentable(ABC):
    @abstractmethod
    def view(self) -> View:
        """What the figures, the report and the files are made from."""

    def __repr__(self) -> str:
        return words.as_text(self.view())

    def _repr_html_(self) -> str:
        from bayescluster.report.page import notebook_html

        return notebook_html(self.view())

    def plot(self, what: str | None = None, **options: object) -> Any:
        """Draw a figure listed in docs/reference.md; returns Axes, or an array of them.

        Maps take `zoom` (a list of ids, or a box (west, south, east, north) as a tuple) and `ax`.
        """
        return catalogue.plot(self.view(), what, **options)

    def save(self, folder: PathLike, *, plots: bool = True, overwrite: bool = False) -> Path:
        """Write the tables and, with `plots`, the figures and report. Either all appear or none."""
        return results.save([self.view()], folder, plots=plots, overwrite=overwrite)
