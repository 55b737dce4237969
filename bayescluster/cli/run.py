"""What every command does before and after its work."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayescluster import checks
from bayescluster.errors import InputError, for_terminal

if TYPE_CHECKING:
    from bayescluster.presentable import Presentable
    from bayescluster.storage.results import Saved


class Run:
    """What every command does with --out and the common options."""

    def __init__(self, out: Path, kinds: list[str], values: dict[str, Any]) -> None:
        from bayescluster.storage.folder import check_target
        from bayescluster.storage.results import NAMES

        self.out, self.quiet, self.overwrite = out, values["quiet"], values["overwrite"]
        self.plots, self.names = (
            not values["no_plots"],
            [name for kind in kinds for name in NAMES[kind]],
        )
        self.keywords: dict[str, Any] = {
            "workers": checks.workers(values["workers"]),
            "progress": not self.quiet,
        }
        self.seeded = self.keywords | {"seed": values["seed"]}
        check_target(out, self.names, self.overwrite)

    def finish(self, result: "Presentable") -> None:
        from bayescluster.report.words import as_text

        self.save(view := result.view())
        self.tell(as_text(view, with_warnings=False), view.warnings)

    def save(self, *views: "Saved") -> None:
        from bayescluster.storage.results import save

        save(views, self.out, plots=self.plots, overwrite=self.overwrite, names=self.names)

    def tell(self, text: str, warnings: Sequence[str]) -> None:
        if not self.quiet:
            report = "report.html" in self.names and self.plots
            print(
                for_terminal(
                    f"{text}\n\nWritten to {self.out}" + "; open report.html there." * report
                ),
                flush=True,
            )
        for warning in warnings:
            print(for_terminal(f"Warning: {warning}"), file=sys.stderr)


@contextmanager
def dask_client(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install it with: pip install 'dask[distributed]'"
        ) from None
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r} ({error}). Check the address."
        ) from None
    with client:
        yield client
