"""What every command does before and after its work."""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayescluster import checks
from bayescluster.errors import InputError, for_terminal
from bayescluster.storage.options import SaveOptions

if TYPE_CHECKING:
    from bayescluster.presentable import Presentable
    from bayescluster.storage.results import Saved


class Run:
    """What every command does with --out and the common options."""

    def __init__(self, out: Path, kinds: list[str], values: Mapping[str, Any]) -> None:
        from bayescluster.report.phrases import title_for
        from bayescluster.storage.folder import check_target
        from bayescluster.storage.results import NAMES

        self.out, self.quiet = out.expanduser(), values["quiet"]
        files = [
            path for path in values["inputs"] if not path.is_dir() and path.name != "result.zip"
        ]
        self.options = SaveOptions(
            plots=not values["no_plots"],
            overwrite=values["overwrite"],
            title=values.get("title") or (title_for(files) if files else None),
            hide_below=values.get("hide_below"),
        )
        self.names = [name for kind in kinds for name in NAMES[kind]]
        self.keywords: dict[str, Any] = {
            "workers": checks.workers(values["workers"]),
            "progress": not self.quiet,
        }
        self.seeded = self.keywords | {"seed": values["seed"]}
        self.spare(files)
        check_target(self.out, self.names, self.options.overwrite)

    def spare(self, inputs: Iterable[Path]) -> None:
        """Refuse to go on if the results would replace one of these files."""
        from bayescluster.storage.folder import check_inputs

        check_inputs(self.out, self.names, inputs)

    def finish(self, result: "Presentable") -> None:
        from bayescluster.report.words import as_text, other_warnings
        from bayescluster.shown.privacy import USUAL_LIMIT, hiding, holds_small_counts
        from bayescluster.views import Reported

        self.save(view := result.view())
        shown, below = hiding(view, self.options.hide_below), self.options.hide_below
        last = ""
        if isinstance(view, Reported) and self.options.plots:
            last = "; open report.html there."
            if below:
                last += f"\nThe report and figures hide counts under {below}; the tables do not."
            elif holds_small_counts(view):
                last += (
                    f"\nThe report holds counts under {USUAL_LIMIT}. Before passing it on, hide "
                    f"them (--hide-below {USUAL_LIMIT})."
                )
        warnings = shown.warnings if self.quiet else other_warnings(shown)
        self.tell(as_text(shown, with_warnings=False), warnings, last)

    def save(self, *views: "Saved") -> None:
        from bayescluster.storage.results import save_checked

        save_checked(views, self.out, self.names, self.options)

    def tell(self, text: str, warnings: Sequence[str], last: str = "") -> None:
        if not self.quiet:
            print(for_terminal(f"{text}\n\nWritten to {self.out}{last}"), flush=True)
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
