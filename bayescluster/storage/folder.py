"""Writing a folder of results: all of it or none of it, and never over earlier work unasked.

Files are written to a hidden folder inside the target, and then a plan that names them. From
that moment the save can be finished by anyone, so `recover` mends what a kill has left.
"""

import json
import os
import secrets
import shlex
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from bayescluster.errors import InputError, Recovered, listing, warn
from bayescluster.reading.files import PathLike

UNDER_WAY: list[Path] = []
"""The folders being written, which a hard exit would leave untidy."""
_HIDDEN = ".writing-"
_PLAN = "plan.json"
_PROBE_BYTES = 65_536


def check_inputs(folder: PathLike, names: Sequence[str], inputs: Iterable[Path]) -> None:
    """Refuse to replace a file that the analysis reads, under whatever name or link."""
    folder = Path(folder).expanduser()
    taken = [folder / name for name in names if (folder / name).exists()]
    for source in inputs:
        if source.is_file() and any(source.samefile(path) for path in taken):
            other = _unused(folder / "results").as_posix()
            other = other if other == shlex.quote(other) else f'"{other}"'
            raise InputError(
                f"The input '{source}' bears the name of an output, and saving into '{folder}' "
                f"would destroy it. Name another folder (--out {other})."
            )


def check_target(folder: PathLike, names: Sequence[str], overwrite: bool) -> Path:
    """Refuse, before any work, a folder that cannot be written or that holds any of `names`."""
    folder = Path(folder).expanduser()
    try:
        nearest = next(p for p in (folder, *folder.absolute().parents) if os.path.lexists(p))
        if not nearest.is_dir():
            raise InputError(f"'{nearest}' is a file. Name a folder for the results.")
        recover(folder)
        _probe(nearest)
        check_names(folder, names, overwrite)
    except OSError as error:
        raise InputError(
            f"'{folder}' cannot be written to: {reason(error)}. Name another folder for the "
            "results, or make room."
        ) from None
    return folder


def check_names(folder: Path, names: Sequence[str], overwrite: bool) -> None:
    taken = [name for name in dict.fromkeys(names) if (folder / name).exists()]
    if folders := [name for name in taken if (folder / name).is_dir()]:
        raise InputError(
            f"'{folder}' holds a folder named like an output: {listing(folders)}. Move it, or "
            "name another folder for the results."
        )
    if taken and not overwrite:
        raise InputError(
            f"'{folder}' already holds {listing(taken, 3)}. "
            "Name another folder, or replace them with overwrite (--overwrite)."
        )
    for name in taken:
        try:
            (folder / name).rename(folder / name)  # changes nothing; Windows refuses if it is open
        except PermissionError:
            raise InputError(
                f"'{folder / name}' cannot be replaced. If it is open in another program, such as "
                "Excel, close it; or name another folder for the results."
            ) from None


def reason(error: BaseException) -> str:
    text = getattr(error, "strerror", None) or str(error) or type(error).__name__
    name = Path(str(getattr(error, "filename", None) or "")).name
    return text + (f" ({name})" if name and not name.startswith(".") else "")


def _unused(path: Path) -> Path:
    names = (path.with_name(f"{path.name}-{number}") for number in range(2, 10**6))
    return next(name for name in names if not name.exists()) if path.exists() else path


def _probe(folder: Path) -> None:
    """Only a real write tells: `os.access` knows neither Windows' permissions nor a full disk."""
    path = folder / f"{_HIDDEN}probe-{secrets.token_hex(4)}"
    try:
        path.write_bytes(bytes(_PROBE_BYTES))
    finally:
        _remove(path)


@contextmanager
def _alone(folder: Path) -> Iterator[None]:
    """Wait for any other save into the folder. The system frees a killed process's lock."""
    import filelock

    path = folder / f"{_HIDDEN}lock"
    with ExitStack() as stack:
        stack.callback(_remove, path)
        with suppress(NotImplementedError):  # a network drive without locks
            stack.enter_context(filelock.FileLock(path))
        yield


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


@contextmanager
def writing(folder: PathLike, names: Sequence[str], overwrite: bool) -> Iterator[Path]:
    """Yield an empty staging folder, whose files replace `names` once the block has succeeded.

    Files with other names are left alone. The first name is the last to appear.
    """
    folder = Path(folder).expanduser()
    is_new, scratch = not folder.exists(), folder / f"{_HIDDEN}{secrets.token_hex(2)}"
    folder.mkdir(parents=True, exist_ok=True)
    UNDER_WAY.append(folder)
    try:
        with _alone(folder):
            _mend(folder)
            try:
                # Not by tempfile: on Windows the results would keep its owner-only permissions.
                (scratch / "new").mkdir(parents=True)
                yield scratch / "new"
                check_names(folder, names, overwrite)
                _commit(scratch, folder, list(dict.fromkeys(names)))
            finally:
                if not (scratch / _PLAN).exists():
                    shutil.rmtree(scratch, ignore_errors=True)
    finally:
        if is_new:
            with suppress(OSError):
                folder.rmdir()
        UNDER_WAY.remove(folder)


def _commit(scratch: Path, folder: Path, names: list[str]) -> None:
    """All old files leave before any new one comes, so the folder never shows a mixture."""
    fresh = [name for name in reversed(names) if (scratch / "new" / name).exists()]
    undeclared = {path.name for path in (scratch / "new").iterdir()} - set(names)
    assert not undeclared, f"not checked against overwriting: {undeclared}"
    (scratch / "replaced").mkdir()
    (scratch / "draft").write_text(json.dumps({"names": names, "fresh": fresh}), encoding="utf-8")
    for path in (*(scratch / "new").iterdir(), scratch / "draft"):
        with path.open("r+b") as file:
            os.fsync(file.fileno())
    moves = [(folder / n, scratch / "replaced" / n) for n in names if os.path.lexists(folder / n)]
    moves += [(scratch / "new" / name, folder / name) for name in fresh]
    (scratch / "draft").replace(scratch / _PLAN)
    begun = []
    try:
        for source, target in moves:
            begun.append((source, target))
            source.replace(target)
    except BaseException:
        for source, target in reversed(begun):  # a file that would not move is not touched again
            if not os.path.lexists(source):
                target.replace(source)
        (scratch / _PLAN).unlink()
        raise
    (scratch / _PLAN).unlink()


def recover(folder: Path) -> None:
    """Finish or discard a save that was killed, and say so."""
    if not folder.is_dir() or not any(folder.glob(f"{_HIDDEN}*")):
        return
    try:
        with _alone(folder):
            _mend(folder)
    except OSError as error:
        if any(folder.glob(f"{_HIDDEN}*/{_PLAN}")):
            raise InputError(
                f"'{folder}' does not hold a whole result: a save was interrupted, and cannot be "
                f"finished: {reason(error)}. Close its files in other programs, or copy the folder "
                "to a place where you can write."
            ) from None


def _mend(folder: Path) -> None:
    for probe in folder.glob(f"{_HIDDEN}probe-*"):
        _remove(probe)
    for scratch in sorted(folder.glob(f"{_HIDDEN}*")):
        if scratch.is_symlink() or not scratch.is_dir():
            continue
        outcome = "What it left was removed; the files there are as before or whole."
        if plan := _plan(scratch):
            _finish(scratch, folder, *plan)
            outcome = "The folder did not hold a whole result; that save has now been finished."
        (scratch / _PLAN).unlink(missing_ok=True)
        shutil.rmtree(scratch)
        warn([f"A save into '{folder}' was interrupted. {outcome}"], Recovered)


def _plan(scratch: Path) -> tuple[list[str], list[str]] | None:
    """The names to replace, and those among them that have a new file."""
    if (scratch / _PLAN).exists():
        plan = json.loads((scratch / _PLAN).read_text(encoding="utf-8"))
        return [name for name in plan["names"] if Path(name).name == name], plan["fresh"]
    if any(scratch.glob("old/*")):  # the first release wrote no plan, and filled `old` to swap
        names = [path.name for path in scratch.glob("new/*")]
        return names, names
    return None


def _finish(scratch: Path, folder: Path, names: list[str], fresh: list[str]) -> None:
    waiting = [name for name in names if (scratch / "new" / name).exists()]
    for name in names:
        if name in waiting or name not in fresh:
            (folder / name).unlink(missing_ok=True)
    for name in reversed(waiting):
        (scratch / "new" / name).replace(folder / name)
