"""What the daily job shows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from bayescluster.views import AnalysisView

STALE = "Check that the data are up to date."
"""The end of a warning that the page shows at its top."""


class Panel(NamedTuple):
    """One analysis on the last date that it ran."""

    name: str
    day: int
    error: str | None
    view: AnalysisView | None = None
    """None if it failed, or had no cases."""
    warnings: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True, eq=False)
class MonitorView:
    title: str
    as_of: str
    days: Sequence[int]
    """Those that were run, as in the tables' column `day`."""
    panels: Sequence[Panel]
    signals: pd.DataFrame
    """The whole history; `cluster` is a signal's number in its panel's view."""
    runs: pd.DataFrame
    warnings: Sequence[str]
    hide_below: int | None
