"""The command `check`."""

import re
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from bayescluster.cli.data import DATA, FORMAT, read_region
from bayescluster.cli.options import Input, offering
from bayescluster.errors import InputError, counted, for_terminal, listing
from bayescluster.region.options import RegionOptions

if TYPE_CHECKING:
    from bayescluster.region.counts import Counts

_EXPECTED = {
    "given": "as given, or from the reference rates",
    "population": "from the population, at the overall rate",
    "margins": "from the margins; only methods that need no population can run",
}


@offering(DATA, FORMAT)
def check(source: Input, **values: Any) -> None:
    """Read the data without analysing them: say what was understood, and all that is wrong."""
    from bayescluster.reading.log import Log
    from bayescluster.reading.satscan.project import is_satscan
    from bayescluster.region.build import read_counts

    log, counts = Log(lenient=True), None
    try:
        if is_satscan(source):
            counts = read_region(source, values).counts
            log.notes += counts.warnings
        else:
            given = DATA.given(values) | FORMAT.given(values)
            counts = read_counts(source, RegionOptions.from_mapping(given, "a table"), log)
    except InputError as error:
        log.refuse(str(error))
    if counts is not None:
        print(for_terminal(_understood(counts, is_whole=not log.problems)), flush=True)
    for note in log.notes:
        print(for_terminal(f"Warning: {note}"), file=sys.stderr)
    if log.problems:
        lines = [f"{number}. {text}" for number, text in enumerate(_briefly(log.problems), 1)]
        stopped = ["Reading stopped there, so more may follow."] * (counts is None)
        raise InputError("\n".join([f"{counted(len(lines), 'problem')}:", *lines, *stopped]))
    print("No problems" + f"; {counted(len(log.notes), 'warning')}" * bool(log.notes) + ".")


def _briefly(problems: list[str]) -> Iterator[str]:
    """A table's columns are listed once."""
    said = ""
    for text in problems:
        listed = re.search(r" Its columns are .*?(?:'|more)\.(?= |$)", text)
        yield text.replace(listed[0], "") if listed and listed[0] in said else text
        said += text


def _understood(counts: "Counts", *, is_whole: bool) -> str:
    from bayescluster.region.region import describe

    if not is_whole:
        size = describe(counts).split(" against" if counts.cases.any() else ", 0 cases")[0]
        return f"Apart from the problems: {size}."
    ends = (0, len(counts) - 1)
    lines = {f"{counts.noun.capitalize()}s": " to ".join(counts.label(at) for at in ends)}
    if counts.periods is not None:
        days = sorted({int(n) for n in counts.periods.edges[1:] - counts.periods.edges[:-1]})
        length = " to ".join(dict.fromkeys(map(str, (days[0], days[-1]))))
        kind = f"{counts.periods.weeks.upper()} weeks, " if counts.periods.weeks else ""
        if counts.periods.unit != "number":
            lines["Each period"] = f"{kind}{length} day{'s' * (days[-1] > 1)}"
    if counts.strata is not None:
        lines["Strata"] = listing(counts.strata.names)
    lines["Expected counts"] = _EXPECTED[counts.basis]
    if (place := counts.geography) is not None:
        shape = "polygons" if place.has_polygons else "points"
        lines["Locations"] = f"{shape}, with {counts.provenance()['distance']} distance"
    if len(counts.covariates.columns):
        lines["Other columns"] = listing(counts.covariates.columns, 12)
    return "\n".join(
        [f"{describe(counts)}.", *(f"  {name}: {text}" for name, text in lines.items())]
    )
