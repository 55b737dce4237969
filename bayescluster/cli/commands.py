"""The commands. Each checks where it will write before it starts to work."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import bayescluster as bc
from bayescluster import checks
from bayescluster.cli import inputs
from bayescluster.cli.options import (
    BASELINE,
    CLUSTER,
    COMMON,
    DATA,
    FORMAT,
    GRID,
    MODEL,
    SCAN,
    ZONES,
    taking,
)
from bayescluster.errors import InputError, for_terminal

app = typer.Typer(
    help="Find disease clusters in counts by area.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)

Input = Annotated[
    Path, typer.Argument(metavar="INPUT", help="A table, a map, or a SaTScan .cas or .prm file.")
]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the results.")]
Threshold = Annotated[float, typer.Option(metavar="P", help="The probability that flags a place.")]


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


class _Run:
    """What every command does with --out and the common options."""

    def __init__(self, out: Path, kinds: list[str], values: dict[str, Any]) -> None:
        from bayescluster.io.folder import check_target
        from bayescluster.report.files import NAMES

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

    def finish(self, result: Any) -> None:
        from bayescluster.report.words import as_text

        result.save(self.out, plots=self.plots, overwrite=self.overwrite)
        self.tell(as_text(result, with_warnings=False), result.warnings)

    def tell(self, text: str, warnings: list[str]) -> None:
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


@app.command()
@taking(COMMON)
def demo(out: Out = Path("demo"), **values: Any) -> None:
    """Fit the Bayesian model to the New York leukemia data."""
    run = _Run(
        out, ["posterior"], values | {"seed": 1 if values["seed"] is None else values["seed"]}
    )
    run.finish(bc.fit(bc.Region(bc.example("new_york")), **run.seeded))


@app.command()
@taking(MODEL, ZONES, DATA, FORMAT, BASELINE, COMMON)
def fit(source: Input, out: Out, **values: Any) -> None:
    """Fit the Bayesian model, and map the probability that each area is in a cluster."""
    run, options = _Run(out, ["posterior"], values), MODEL.given(values)
    options |= {
        name: inputs.numbers(name, options[name]) for name in ("narrow", "wide") if name in options
    }
    region = inputs.read_region(source, values)
    if values["max_periods"] is not None and not region._counts.is_series:
        raise InputError(
            "--max-periods applies to a fit only in a time series. Leave it out, or use "
            "--sum-over areas."
        )
    zones = inputs.build_zones(region, values)
    if baseline := inputs.baseline_options(values):
        region = region.with_expected(bc.fit_baseline(region, **baseline))
    run.finish(bc.fit(region, zones, **options, **run.seeded))


@app.command()
@taking(GRID, CLUSTER, COMMON)
def sensitivity(
    folder: Annotated[Path, typer.Argument(metavar="FIT_DIR", help="What fit wrote.")],
    out: Out,
    pi0: Annotated[
        str | None, typer.Option(metavar="P,P", help="Prior probabilities of no cluster.")
    ] = None,
    threshold: Threshold = 0.5,
    **values: Any,
) -> None:
    """Show how a fit moves with pi0, at once; and with other choices, by refitting."""
    from bayescluster.bayes.posterior import PI0_GRID
    from bayescluster.io.folder import writing
    from bayescluster.report import files, words

    run, posterior = _Run(out, ["sensitivity", "grid"], values), bc.load(folder)
    if not isinstance(posterior, bc.Posterior):
        raise InputError(f"'{folder}' holds a scan. Give the folder that fit wrote.")
    pi0s = list(PI0_GRID) if pi0 is None else inputs.numbers("pi0", pi0)
    tables = [
        posterior.sensitivity(pi0=pi0s).iloc[:, :3],
        posterior.tipping_points(threshold=threshold).reset_index(),
    ]
    texts = [table.to_string(index=False, float_format="{:.4g}".format) for table in tables]
    grid = None
    lists: dict[str, Any] = {
        n: inputs.grid_values(n, text) for n, text in GRID.given(values).items()
    }
    if lists:
        with inputs.dask_client(values["scheduler"]) as client:
            grid = bc.sensitivity_grid(
                posterior, **lists, threshold=threshold, client=client, **run.keywords
            )
    with writing(out, run.names, run.overwrite) as staging:
        files.write_sensitivity(posterior, pi0s, threshold, staging, run.plots)
        if grid is not None:
            files.write(grid, staging, run.plots)
    run.tell(
        "\n\n".join(texts + (words.finding(grid) if grid else [])),
        posterior.warnings + (grid.warnings if grid else []),
    )


@app.command()
@taking(SCAN, ZONES, BASELINE, DATA, FORMAT, COMMON)
def scan(source: Input, out: Out, **values: Any) -> None:
    """Run the GLM-dummy scan, Kulldorff's scan or the multiple-cluster test."""
    from bayescluster.io.table import SATSCAN_ENDINGS

    run, options = _Run(out, ["scan"], values), SCAN.given(values)
    default = "kulldorff" if source.suffix.lower() in SATSCAN_ENDINGS else "glm"
    method = checks.choice(
        "--method", options.pop("method", default), ["glm", "kulldorff", "multiple"]
    )
    function = getattr(bc, f"{method}_scan")
    region, baseline = inputs.read_region(source, values), inputs.baseline_options(values)
    zones = inputs.build_zones(region, values)
    if values["max_periods"] is not None:
        options["max_periods"] = values["max_periods"]
    if method == "glm":
        options |= baseline
    elif baseline.keys() - {"family"}:
        region = region.with_expected(bc.fit_baseline(region, **baseline))
    elif method == "kulldorff" or baseline.get("family", "poisson") != "poisson":
        options |= baseline
    stated = inputs.stated_options(region, function)
    run.finish(function(region, zones, **checks.keywords(function, stated | options), **run.seeded))


@app.command()
@taking(COMMON)
def compare(
    folders: Annotated[
        list[Path], typer.Argument(metavar="RESULT_DIR...", help="What fit and scan wrote.")
    ],
    out: Out,
    threshold: Threshold = 0.5,
    **values: Any,
) -> None:
    """Set Bayesian and scan results for one region side by side."""
    if out.resolve() in [folder.resolve() for folder in folders]:
        raise InputError(
            f"'{out}' is one of the results to compare. Name another folder for --out."
        )
    run, names = _Run(out, ["comparison"], values), [folder.resolve().name for folder in folders]
    results = [bc.load(folder) for folder in folders]
    run.finish(
        bc.compare(
            *results, names=names if len(set(names)) == len(names) else None, threshold=threshold
        )
    )


@app.command()
@taking(CLUSTER, COMMON)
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
    run = _Run(out, ["study"], values)
    with inputs.dask_client(values["scheduler"]) as client:
        result = bc.study(file, replicates=replicates, checkpoints=out, client=client, **run.seeded)
    run.finish(result)
