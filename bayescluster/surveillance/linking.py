"""Whether a signal is new, or goes on from an earlier one."""

from collections.abc import Iterable

from bayescluster.surveillance.records import Signal


def forerunner(signal: Signal, earlier: Iterable[tuple[str, Signal]]) -> str | None:
    """The name of the earlier signal that it continues: the closest, and of equals the latest."""
    counts = {(area, day): count for area, day, count in signal.cells}
    areas, best, found = set(signal.areas), (0.0, 0.0), None
    for name, other in earlier:
        if other.direction != signal.direction or other.last_day + 1 < signal.first_day:
            continue
        cases = sum(min(count, counts.get((area, day), 0)) for area, day, count in other.cells)
        smaller = min(len(areas), len(other.areas))
        share = len(areas.intersection(other.areas)) / smaller if smaller else 1.0
        if (cases > 0 or share >= 0.5) and (cases, share) >= best:
            best, found = (cases, share), name
    return found


def new_name(analysis: str, as_of: str, signal: Signal) -> str:
    """From its first day and its centre, so that a name never passes to another cluster."""
    return f"{analysis}/{as_of}/{signal.centre}"
