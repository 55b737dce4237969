"""What every result can do: print, display in a notebook, plot and save.

The work is done by `plots` and `report`, which stand above the results. This is the one module
that reaches up to them, and only when a method is called.
"""

from pathlib import Path
from typing import Any, ClassVar

from bayescluster.reading.files import PathLike


class Presentable:
    _kind: ClassVar[str]

    def __repr__(self) -> str:
        from bayescluster.report.words import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from bayescluster.report.page import notebook_html

        return notebook_html(self)

    def plot(self, what: str | None = None, **options: Any) -> Any:
        """Draw a figure listed in docs/reference.md; returns Axes, or an array of them.

        Maps take `zoom` (a list of ids, or a box (west, south, east, north) as a tuple) and `ax`.
        """
        from bayescluster.plots.catalogue import plot

        return plot(self, what, options)

    def save(self, folder: PathLike, *, plots: bool = True, overwrite: bool = False) -> Path:
        """Write the tables and, with `plots`, the figures and report. Either all appear or none."""
        from bayescluster.report.files import save

        return save(self, folder, plots=plots, overwrite=overwrite)
