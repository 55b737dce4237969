"""Ctrl-C ends a command promptly, wherever it falls."""

import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

STATUS = 130
_PATIENCE = 1.0
"""Seconds for the main thread to answer by itself."""
_SHOW_CURSOR = "\x1b[?25h\n"


@contextmanager
def answered() -> Iterator[None]:
    """Python raises KeyboardInterrupt only between calls, so a thread also hears the signal."""
    if threading.current_thread() is not threading.main_thread():  # signals never reach it
        yield
        return
    heard, told = socket.socketpair()
    told.setblocking(False)
    before = signal.set_wakeup_fd(told.fileno()), sys.unraisablehook
    sys.unraisablehook = _unraisable
    threading.Thread(target=_listen, args=(heard,), daemon=True).start()
    try:
        yield
    except KeyboardInterrupt:
        _leave()
    except SystemExit as stop:
        if stop.code == STATUS:
            _leave()
        raise
    finally:
        signal.set_wakeup_fd(before[0])
        sys.unraisablehook = before[1]
        told.close()


def _listen(heard: socket.socket) -> None:
    """Leave from inside a long call, such as a sort of millions; but never amid writing."""
    with heard:
        while numbers := heard.recv(64):
            if signal.SIGINT in numbers:
                time.sleep(_PATIENCE)
                if not getattr(sys.modules.get("bayescluster.storage.folder"), "UNDER_WAY", None):
                    _leave(_SHOW_CURSOR * sys.stderr.isatty())  # the progress bar hid it


def _unraisable(event: Any) -> None:
    """Ctrl-C inside one of the compiler's callbacks would otherwise be lost."""
    if event.exc_type is KeyboardInterrupt:
        _leave()
    sys.__unraisablehook__(event)


def _leave(first: str = "") -> NoReturn:
    print(f"{first}Interrupted. No earlier result was changed.", file=sys.stderr, flush=True)
    os._exit(STATUS)  # without waiting for a thread that may be compiling
