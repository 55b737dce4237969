"""The command `monitor`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import bayescluster as bc
from bayescluster.cli.options import CLUSTER, COMMON, REPORT, Group, Out, group_of, offering
from bayescluster.cli.run import dask_client
from bayescluster.errors import for_terminal
from bayescluster.surveillance.options import MonitorOptions

_FLAGS = group_of("", MonitorOptions).flags
DATES = Group("Dates", {name: flag for name, flag in _FLAGS.items() if name not in REPORT.flags})


@offering(DATES, REPORT, CLUSTER, COMMON)
def monitor(
    job: Annotated[Path, typer.Argument(metavar="JOB.toml", help="The data and the analyses.")],
    out: Out,
    **values: Any,
) -> None:
    """Run a job's prospective analyses as of a date, and tell new signals from ongoing ones."""
    given = DATES.given(values) | REPORT.given(values)
    given |= {name: values[name] for name in ("seed", "workers", "overwrite")}
    plots, quiet = not values["no_plots"], values["quiet"]
    try:
        with dask_client(values["scheduler"]) as client:
            found = bc.monitor(job, out, client=client, plots=plots, progress=not quiet, **given)
    except OSError as error:  # unlike other commands, it may have saved a part
        print(for_terminal(f"Error: {error}."), file=sys.stderr)
        raise typer.Exit(1) from None
    if not quiet:
        last = "; open report.html there." * plots
        print(for_terminal(f"{found!r}\n\nWritten to {out}{last}"), flush=True)
    problems = [
        f"Error: The analysis {name!r} failed. {why}" for name, why in found.failures.items()
    ]
    for line in [*(f"Warning: {text}" for text in found.warnings), *problems]:
        print(for_terminal(line), file=sys.stderr)
    if found.failures:
        raise typer.Exit(2 if found.is_all_bad_input else 1)
