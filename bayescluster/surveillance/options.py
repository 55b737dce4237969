"""The options of `monitor`, and those that a job file adds to the methods' own."""

from collections.abc import Sequence
from dataclasses import dataclass

from bayescluster import checks
from bayescluster.errors import InputError
from bayescluster.options import Flag, Options, RunOptions, option
from bayescluster.storage.options import SaveOptions


def _two_dates(name: str, value: object) -> list[object]:
    ends = value.split(",") if isinstance(value, str) else checks.several(value)
    if len(ends) != 2 or not all(str(end).strip() for end in ends):
        raise InputError(f"replay takes a first and a last date, split by a comma: not {value!r}.")
    return list(ends)


@dataclass(frozen=True, kw_only=True, eq=False)
class MonitorOptions(RunOptions, SaveOptions):
    as_of: object = option(
        None, None, Flag(str, "A date, today or yesterday. Default: the data's last.", "DATE")
    )
    replay: Sequence[object] | None = option(
        None, _two_dates, Flag(str, "Run every period from one date to another.", "FROM,TO")
    )
    client: object = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.as_of is not None and self.replay is not None:
            raise InputError("Give as_of (--as-of) or replay (--replay), not both.")


def _recurrence(name: str, value: object) -> float:
    if (periods := checks.positive(name, value)) < 1:
        raise InputError(f"{name} is a number of periods, 1 or more, such as 365: not {value!r}.")
    return periods


def _probability(name: str, value: object) -> float:
    if (least := checks.fraction(name, value)) < 0.2:
        raise InputError(f"A fit lists clusters from a probability of 0.2. Set {name} = 0.2.")
    return least


@dataclass(frozen=True, kw_only=True, eq=False)
class Alarm(Options):
    """How far an analysis looks back, and what it reports."""

    history: int | None = option(None, lambda name, value: checks.whole(name, value, least=2))
    min_recurrence: float = option(100.0, _recurrence)
    min_probability: float = option(0.9, _probability)
