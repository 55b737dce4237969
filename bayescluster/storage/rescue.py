"""Keeping a finished result somewhere else when its folder fails."""

import os
import secrets
import shutil
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import platformdirs

from bayescluster.storage.folder import reason


class NotSaved(OSError):
    """A result could not be saved where it was wanted. The message says where it is."""


def rescue(folder: Path, error: Exception, writers: list[Callable[[Path], None]]) -> NotSaved:
    """Try each writer in each spare place; returns the error to raise."""
    failure = f"The result could not be saved in '{folder}': {reason(error).rstrip('.')}."
    name = f"bayescluster-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(2)}"
    for parent in _spare_places(folder):
        for write in writers:
            try:
                (parent / name).mkdir(mode=0o700, parents=True)  # the place may be a shared one
                write(parent / name)
            except Exception:
                shutil.rmtree(parent / name, ignore_errors=True)
            else:
                return NotSaved(f"{failure} It is kept in '{parent / name}'.")
    return NotSaved(f"{failure} No other place could take it. Make room, and run again.")


def _spare_places(folder: Path) -> Iterator[Path]:
    yield folder.resolve().parent
    yield platformdirs.user_data_path("bayescluster")
    yield Path(os.environ.get("TMPDIR") or os.environ.get("TEMP") or "/tmp")
