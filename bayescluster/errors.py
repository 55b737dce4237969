"""What the package says when the input is wrong, or a result needs care."""

import inspect
import warnings
from collections.abc import Iterable
from pathlib import Path


class InputError(ValueError):
    """The data or the settings cannot be used. The message gives the cause and the remedy."""


class ClusterWarning(UserWarning):
    """A result exists but needs care. The same text is in the result's `warnings`."""


class Recovered(ClusterWarning):
    """An interrupted save was found and mended."""


def listing(items: Iterable[object], most: int = 6) -> str:
    """Quote the first few distinct items for a message, and count the rest."""
    names = list(dict.fromkeys(str(item) for item in items))
    shown = ", ".join(repr(name if len(name) <= 60 else name[:57] + "...") for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def counted(number: int, noun: str) -> str:
    """'1 area', '1,200 areas'."""
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def for_terminal(text: str) -> str:
    """Control characters in users' text are shown, not obeyed."""
    return "".join(
        char if char.isprintable() or char == "\n" else repr(char)[1:-1] for char in text
    )


def warn(messages: Iterable[str], kind: type[ClusterWarning] = ClusterWarning) -> None:
    """Raise each message as a `ClusterWarning` that points at the caller's own line."""
    package = str(Path(__file__).parent)
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, kind, stacklevel=level)
