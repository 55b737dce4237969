"""How a result is saved."""

from dataclasses import dataclass
from functools import partial

from bayescluster import checks
from bayescluster.options import Flag, Options, option


@dataclass(frozen=True, kw_only=True, eq=False)
class SaveOptions(Options):
    plots: bool = True
    overwrite: bool = False
    title: str | None = option(
        None,
        lambda name, text: str(text),
        Flag(str, "The report's heading. Default: from the input's name.", "TEXT"),
    )
    hide_below: int | None = option(
        None,
        partial(checks.whole, least=2),
        Flag(int, "Keep counts under N out of the report and the figures.", "N"),
    )
