"""The progress bar, and the line that says when the first run is compiling."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from numba.core import event

from bayescluster.errors import for_terminal

if TYPE_CHECKING:
    from rich.progress import Progress


class Bar:
    """Progress through one stage at a time. Without a display it does nothing."""

    def __init__(self, display: "Progress | None" = None, *, speaks: bool = False) -> None:
        self._display, self._speaks = display, speaks
        if display:
            self._task = display.add_task("Preparing", total=None)

    def stage(self, name: str, total: int) -> None:
        if self._display:
            self._display.reset(self._task, description=name, total=total)

    def advance(self, steps: int = 1) -> None:
        if self._display:
            self._display.advance(self._task, steps)

    def say(self, warning: str) -> None:
        """A warning that should not wait for the result. It appears above the bar."""
        if self._speaks:
            print(for_terminal(f"Warning: {warning}"), file=sys.stderr, flush=True)


class _CompileNotice(event.Listener):
    said = False

    def on_start(self, happening: event.Event) -> None:
        ours = happening.data["dispatcher"].py_func.__module__.startswith("bayescluster.")
        if ours and not _CompileNotice.said:
            _CompileNotice.said = True
            print("Compiling for this machine; later runs skip this step.", file=sys.stderr)

    def on_end(self, happening: event.Event) -> None:
        pass


@contextmanager
def progress_bar(show: bool) -> Iterator[Bar]:
    """A bar on standard error if `show` is set and that is a terminal."""
    with ExitStack() as stack:
        display = None
        if show:
            stack.enter_context(event.install_listener("numba:compile", _CompileNotice()))
        if show and sys.stderr is not None and sys.stderr.isatty():
            from rich.console import Console
            from rich.progress import Progress

            console = Console(stderr=True)
            display = stack.enter_context(
                Progress(console=console, transient=True, redirect_stdout=False)
            )
        yield Bar(display, speaks=show)
