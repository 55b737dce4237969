"""The commands. Each checks where it will write before it starts to work."""

from pathlib import Path
from typing import Annotated, Any

import typer

import bayescluster as bc
from bayescluster.cli.check import check
from bayescluster.cli.fit import demo, fit, sensitivity
from bayescluster.cli.help import Command
from bayescluster.cli.monitor import monitor
from bayescluster.cli.options import CLUSTER, COMMON, REPORT, Out, Threshold, offering
from bayescluster.cli.run import Run, dask_client
from bayescluster.cli.scan import scan
from bayescluster.errors import InputError

app = typer.Typer(
    help="Find disease clusters in counts by area. Start with: bayescluster demo",
    rich_markup_mode=None,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"bayescluster {bc.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


@offering(REPORT, COMMON)
def compare(
    folders: Annotated[
        list[Path], typer.Argument(metavar="RESULT_DIR...", help="What fit and scan wrote.")
    ],
    out: Out,
    threshold: Threshold = 0.5,
    **values: Any,
) -> None:
    """Set Bayesian and scan results for one region side by side."""
    folders = [folder.expanduser() for folder in folders]
    if out.expanduser().resolve() in [folder.resolve() for folder in folders]:
        raise InputError(
            f"'{out}' is one of the results to compare. Name another folder for --out."
        )
    run, names = Run(out, ["comparison"], values), [folder.resolve().name for folder in folders]
    results = [bc.load(folder) for folder in folders]
    run.finish(
        bc.compare(
            *results, names=names if len(set(names)) == len(names) else None, threshold=threshold
        )
    )


@offering(CLUSTER, COMMON)
def study(
    file: Annotated[
        Path, typer.Argument(metavar="SCENARIOS.toml", help="The scenarios and the methods.")
    ],
    out: Out,
    replicates: Annotated[
        int | None, typer.Option(metavar="N", help="In place of the file's number.")
    ] = None,
    **values: Any,
) -> None:
    """Compare methods on simulated data. Run it again to resume an interrupted study."""
    from bayescluster.comparison.study_file import read_study

    run = Run(out, ["study"], values)
    run.spare([path for one in read_study(file)[0] for path in one.truth.counts.sources])
    with dask_client(values["scheduler"]) as client:
        result = bc.study(file, replicates=replicates, checkpoints=out, client=client, **run.seeded)
    run.finish(result)


for command in (demo, check, fit, sensitivity, scan, compare, study, monitor):
    app.command(cls=Command, short_help=" ".join(str(command.__doc__).split()))(command)
