"""The command line. It loads the numerical libraries only once a command runs."""

import atexit
import gc
import io
import logging
import os
import sys
import warnings
from typing import Any

from bayescluster.errors import InputError, for_terminal


def main() -> None:
    """Exit with 0 for a result, 2 for bad input, 1 if the system fails, and 130 on Ctrl-C."""
    gc.set_threshold(100_000)  # collecting during the imports and at exit is a fifth of a short run
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    logging.getLogger("matplotlib").setLevel(logging.ERROR)  # its remarks on fonts and caches
    # Arrow's own allocator reserves a gigabyte of addresses, which a memory cap counts.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    sys.unraisablehook = _unraisable
    try:
        from bayescluster.cli.commands import app

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the package's own are printed with the result
            app(prog_name="bayescluster")
    except KeyboardInterrupt:
        _interrupted()
    except InputError as error:
        _fail(str(error), 2)
    except MemoryError:
        _fail("Out of memory. Use smaller zones (--max-share, --max-areas) or fewer periods.", 2)
    except OSError as error:
        _fail(f"{error}. No earlier result was changed.", 1)
    except SystemExit as stop:
        if stop.code == 130:
            _interrupted()
        raise


def _interrupted() -> None:
    print("Interrupted. No earlier result was changed.", file=sys.stderr, flush=True)
    os._exit(130)  # without waiting for a thread that may be compiling


def _unraisable(event: Any) -> None:
    """Ctrl-C inside one of the compiler's callbacks would otherwise be lost."""
    if event.exc_type is KeyboardInterrupt:
        _interrupted()
    sys.__unraisablehook__(event)


def _fail(message: str, status: int) -> None:
    print(for_terminal(f"Error: {message}"), file=sys.stderr)
    sys.exit(status)
