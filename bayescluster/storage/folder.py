"""Writing a folder of results: all of it or none of it, and never over earlier work unasked."""

import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from bayescluster.errors import InputError, listing
from bayescluster.reading.files import PathLike

UNDER_WAY: list[Path] = []
"""The folders being written, which a hard exit would leave untidy."""


def check_target(folder: PathLike, names: Sequence[str], overwrite: bool) -> Path:
    """Refuse, before any work, a folder that cannot be written or that holds any of `names`."""
    folder = Path(folder).expanduser()
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"'{nearest}' is a file. Name a folder for the results.")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"'{nearest}' cannot be written to. Name another folder for the results.")
    taken = [name for name in names if (folder / name).exists()]
    if taken and not overwrite:
        raise InputError(
            f"'{folder}' already holds {listing(taken, 3)}. "
            "Name another folder, or replace them with overwrite (--overwrite)."
        )
    return folder


@contextmanager
def writing(folder: PathLike, names: Sequence[str], overwrite: bool) -> Iterator[Path]:
    """Yield an empty staging folder, whose files replace `names` once the block has succeeded.

    Files with other names are left alone.
    """
    folder = check_target(folder, names, overwrite)
    is_new = not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    UNDER_WAY.append(folder)
    try:
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as scratch:
            fresh, kept = Path(scratch, "new"), Path(scratch, "old")
            fresh.mkdir()
            kept.mkdir()
            yield fresh
            check_target(folder, names, overwrite)
            _swap(fresh, folder, kept, names)
    finally:
        if is_new and not any(folder.iterdir()):
            folder.rmdir()
        UNDER_WAY.remove(folder)


def _swap(fresh: Path, folder: Path, kept: Path, names: Sequence[str]) -> None:
    """Each file is replaced in one step, so even a killed process leaves an archive that opens."""
    undeclared = {path.name for path in fresh.iterdir()} - set(names)
    assert not undeclared, f"not checked against overwriting: {undeclared}"
    for name in names:
        if (folder / name).exists():
            try:
                os.link(folder / name, kept / name)
            except OSError:
                shutil.copy2(folder / name, kept / name)
    try:
        for name in reversed(names):
            if (fresh / name).exists():
                (fresh / name).replace(folder / name)
            else:
                (folder / name).unlink(missing_ok=True)
    except BaseException:
        for name in names:
            if (kept / name).exists():
                (kept / name).replace(folder / name)
            else:
                (folder / name).unlink(missing_ok=True)
        raise
