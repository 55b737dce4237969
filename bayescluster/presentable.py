"""What every result can do: print, display in a notebook, plot and save, all through its view."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any

from bayescluster.plots import catalogue
from bayescluster.reading.files import PathLike
from bayescluster.report import words
from bayescluster.shown.privacy import hiding
from bayescluster.storage import results
from bayescluster.storage.options import SaveOptions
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

    def plot(
        self, what: str | None = None, *, hide_below: int | None = None, **options: object
    ) -> Any:
        """Draw a figure listed in docs/reference.md; returns Axes, or an array of them.

        Maps take `zoom` (a list of ids, or a box (west, south, east, north) as a tuple) and `ax`.
        """
        least = SaveOptions(hide_below=hide_below).hide_below
        return catalogue.plot(hiding(self.view(), least), what, **options)

    def save(
        self,
        folder: PathLike,
        *,
        plots: bool = True,
        overwrite: bool = False,
        title: str | None = None,
        hide_below: int | None = None,
    ) -> Path:
        """Write the tables and, with `plots`, the figures and report. Either all appear or none.

        `title` heads the report. `hide_below` keeps smaller counts out of the report and the
        figures, but not out of the tables: see docs/privacy.md.
        """
        options = SaveOptions(plots=plots, overwrite=overwrite, title=title, hide_below=hide_below)
        return results.save(self.view(), folder, options)
