"""The command line. It loads the numerical libraries only once a command runs."""

import atexit
import gc
import io
import logging
import os
import sys
import warnings

from bayescluster.cli import interrupts
from bayescluster.errors import InputError, Recovered, for_terminal


def main() -> None:
    """Exit with 0 for a result, 2 for bad input, 1 if the system fails, and 130 on Ctrl-C."""
    _collect_seldom()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    logging.getLogger("matplotlib").setLevel(logging.ERROR)  # its remarks on fonts and caches
    # Arrow's own allocator reserves a gigabyte of addresses, which a memory cap counts.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    try:
        with interrupts.answered(), warnings.catch_warnings():
            from bayescluster.cli.commands import app

            warnings.simplefilter("ignore")  # the package's own are printed with the result
            warnings.simplefilter("always", Recovered)
            warnings.showwarning = _show
            app(prog_name="bayescluster")
    except InputError as error:
        _fail(str(error), 2)
    except MemoryError:
        _fail("Out of memory. Use smaller zones (--max-share, --max-areas) or fewer periods.", 2)
    except OSError as error:
        _fail(f"{str(error).rstrip('.')}. No earlier result was changed.", 1)


def _collect_seldom() -> None:
    """Collecting garbage during the imports and at exit is a quarter of a short run."""

    def oftener(*event: object) -> None:
        gc.set_threshold(100_000)
        gc.callbacks.remove(oftener)

    gc.set_threshold(1_000_000)
    gc.callbacks.append(oftener)
    atexit.register(gc.freeze)


def _show(message: object, *details: object, **more: object) -> None:
    print(for_terminal(f"Warning: {message}"), file=sys.stderr)


def _fail(message: str, status: int) -> None:
    print(for_terminal(f"Error: {message}"), file=sys.stderr)
    sys.exit(status)
