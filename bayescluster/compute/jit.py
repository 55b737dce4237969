"""The decorator that compiles every kernel, and the cache that keeps the machine code."""

import functools
import hashlib
import os
import secrets
import stat
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numba
import platformdirs
from numba.core import caching

Function = TypeVar("Function", bound=Callable[..., object])

_PACKAGE = Path(__file__).parents[1]
_LONGEST_ON_WINDOWS = 259 - 145
"""Its limit on a path, less what numba adds: a hashed folder and a temporary file's name."""
_LOCK = threading.Lock()
_FINITE = {"nnan", "ninf", "nsz", "contract"}
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


def kernel(function: Function) -> Function:
    """Compile a function that works on bare arrays and allocates nothing.

    Kernels release the GIL. They run without numba's reference counting, which would otherwise
    cost more than a whole MCMC step, so the caller supplies all working space.
    """
    return _compile(function, fastmath=False)


def inline(function: Function) -> Function:
    """A kernel that is merged into its callers, since passing it their many arrays costs more.

    It is cached as part of them, and so is not for calling from Python.
    """
    return numba.njit(**_OPTIONS, forceinline=True, fastmath=False)(function)


def vector_kernel(function: Function) -> Function:
    """A kernel for finite numbers only, whose minima and maxima may then be vectorised."""
    return _compile(function, fastmath=_FINITE)


def summing_inline(function: Function) -> Function:
    """Its sums may be taken in any order, and so vectorised.

    Compiled apart, it would have one order when fresh and another as part of a cached caller.
    """
    flags = {"reassoc", "contract", "nsz"}
    return numba.njit(**_OPTIONS, forceinline=True, fastmath=flags)(function)


def vector_inline(function: Function) -> Function:
    return numba.njit(**_OPTIONS, forceinline=True, fastmath=_FINITE)(function)


def _compile(function: Function, fastmath: set[str] | bool) -> Function:
    """Left unsaid, `fastmath` would be that of whichever caller came first."""
    dispatcher: Any = numba.njit(**_OPTIONS, fastmath=fastmath)(function)
    if dispatcher is not function:  # as it is under NUMBA_DISABLE_JIT
        dispatcher._cache = _Cache(function)  # noqa: SLF001
    return dispatcher


class _Cache:
    """numba's cache in our own folder, opened on first use.

    numba readies its whole compiler before it loads anything, which is a third of a second. Kernels
    need none of that, and a compilation readies it anyway.
    """

    def __init__(self, function: Callable[..., object]) -> None:
        self._function = function

    @functools.cached_property
    def _opened(self) -> Any:
        if (folder := _cache_folder()) is None:
            return caching.NullCache()
        with _LOCK:  # numba reads its global setting once, here
            before = numba.config.CACHE_DIR  # type: ignore[attr-defined]
            numba.config.CACHE_DIR = str(folder)  # type: ignore[attr-defined]
            try:
                return caching.FunctionCache(self._function)
            finally:
                numba.config.CACHE_DIR = before  # type: ignore[attr-defined]

    def load_overload(self, signature: object, context: object) -> object:
        with suppress(AttributeError, OSError):  # the usual way knows what to do about either
            return self._opened._load_overload(signature, context)  # noqa: SLF001
        return self._opened.load_overload(signature, context)

    def __getattr__(self, name: str) -> object:
        return getattr(self._opened, name)


@functools.cache
def _cache_folder() -> Path | None:
    """A writable folder named after all the kernels' source; None if there is none.

    numba notices an edit to a kernel's own file but not to a callee in another; the name does.
    """
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted(_PACKAGE.rglob("*.py")):
        source = path.read_bytes()
        if b"compute.jit import" in source or path == Path(__file__):
            digest.update(source)
    for parent in _cache_parents():
        folder = parent / f"kernels-{digest.hexdigest()[:16]}"
        if is_usable(folder, _LONGEST_ON_WINDOWS if os.name == "nt" else sys.maxsize):
            return folder
    return None


def is_usable(folder: Path, longest: int) -> bool:
    """Try a write. On Windows `os.access` misses permissions, and `tempfile` then tries forever."""
    if len(str(folder.absolute())) > longest:
        return False
    probe = folder / f"probe-{secrets.token_hex(4)}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError:
        return False
    return True


def _cache_parents() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen).expanduser()
    yield _PACKAGE / "__pycache__"
    yield platformdirs.user_cache_path("bayescluster")
    if hasattr(os, "getuid"):
        try:
            private = Path(tempfile.gettempdir()) / f"bayescluster-{os.getuid()}"
            private.mkdir(mode=0o700, exist_ok=True)
            found = private.lstat()
        except OSError:
            return
        # Cached code is executed, so in a shared place only the user's own folder is trusted.
        if found.st_uid == os.getuid() and found.st_mode == stat.S_IFDIR | 0o700:
            yield private
