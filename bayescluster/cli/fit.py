"""The commands of the Bayesian models: `demo`, `fit` and `sensitivity`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import bayescluster as bc
from bayescluster import checks
from bayescluster.bayes.options import AdaptiveOptions, FitOptions, PaperOptions, fit_options
from bayescluster.cli.data import DATA, FORMAT, read_region
from bayescluster.cli.options import (
    CLUSTER,
    COMMON,
    REPORT,
    Group,
    Input,
    Out,
    Threshold,
    group_of,
    offering,
)
from bayescluster.cli.run import Run, dask_client
from bayescluster.cli.zones import BASELINE, ZONES, baseline_options, build_zones
from bayescluster.errors import InputError
from bayescluster.options import Flag

MODEL = group_of("Model", FitOptions)
PAPER, ADAPTIVE = (
    Group(
        title, {name: flag for name, flag in kind.flags().items() if name not in FitOptions.flags()}
    )
    for title, kind in (
        ("The paper's model", PaperOptions),
        ("The adaptive model", AdaptiveOptions),
    )
)
GRID = Group(
    "Refit over a grid of",
    {
        "max_share": Flag(str, "Shares.", "P,P"),
        "max_clusters": Flag(str, "Numbers of clusters.", "N,N"),
        "narrow": Flag(str, "Upper 95% points.", "U,U"),
        "wide": Flag(str, "Upper 95% points.", "U,U"),
        "zone_prior": Flag(str, "uniform, dartboard.", "NAME,NAME"),
        "buffer": Flag(str, "no, yes.", "no,yes"),
        "dispersion": Flag(str, "Fixed values, for the adaptive model.", "S,S"),
        "direction": Flag(str, "both, high, low, likewise.", "SIDE,SIDE"),
    },
)


@offering(REPORT, COMMON)
def demo(out: Out = Path("demo"), **values: Any) -> None:
    """Fit the Bayesian model to the New York leukemia data."""
    values["seed"] = 1 if values["seed"] is None else values["seed"]
    values["title"] = values["title"] or "Leukemia in upstate New York, 1978 to 1982"
    run = Run(out, ["posterior"], values)
    run.finish(bc.fit(bc.Region(bc.example("new_york")), **run.seeded))


@offering(MODEL, PAPER, ADAPTIVE, ZONES, DATA, FORMAT, BASELINE, REPORT, COMMON)
def fit(source: Input, out: Out, **values: Any) -> None:
    """Fit a Bayesian model, and map the probability that each area is in a cluster."""
    from bayescluster.bayes.models.catalogue import needs_of

    run, options = Run(out, ["posterior"], values), MODEL.given(values)
    options |= PAPER.given(values) | ADAPTIVE.given(values)
    chosen = fit_options(**options)
    region = read_region(source, values)
    run.spare(region.counts.sources)
    if chosen.model == "adaptive":
        options["max_periods"] = values["max_periods"]
    elif values["max_periods"] is not None and not region.counts.is_series:
        raise InputError(
            "The paper's model takes --max-periods only in a time series. For clusters in space "
            "and time use the adaptive model (--model adaptive); or leave it out."
        )
    zones = build_zones(region, values, needs_of(chosen))
    if baseline := baseline_options(values):
        region = region.with_expected(bc.fit_baseline(region, **baseline))
    run.finish(bc.fit(region, zones, **options, **run.seeded))


@offering(GRID, CLUSTER, COMMON)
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
    from bayescluster.bayes.posterior.posterior import PI0_GRID
    from bayescluster.report import words
    from bayescluster.views import SensitivityView

    run, posterior = Run(out, ["sensitivity", "grid"], values), bc.load(folder)
    if not isinstance(posterior, bc.Posterior):
        raise InputError(f"'{folder}' holds a scan. Give the folder that fit wrote.")
    pi0s = list(PI0_GRID) if pi0 is None else checks.numbers("pi0", pi0)
    view = SensitivityView(
        posterior=posterior.view(),
        by_pi0=posterior.sensitivity(pi0=pi0s),
        by_area=posterior.sensitivity(pi0=pi0s, by_area=True),
        tipping_points=posterior.tipping_points(threshold=threshold),
    )
    tables = [view.by_pi0.iloc[:, :3], view.tipping_points.reset_index()]
    texts = [table.to_string(index=False, float_format="{:.4g}".format) for table in tables]
    grid = None
    lists: dict[str, Any] = {n: grid_values(n, text) for n, text in GRID.given(values).items()}
    if lists:
        with dask_client(values["scheduler"]) as client:
            grid = bc.sensitivity_grid(
                posterior, **lists, threshold=threshold, client=client, **run.keywords
            )
    run.save(view, *([grid.view()] if grid else []))
    run.tell(
        "\n\n".join(texts + (words.finding(grid.view()) if grid else [])),
        posterior.warnings + (grid.warnings if grid else []),
    )


def grid_values(option: str, text: str) -> list[Any]:
    if option == "buffer":
        return [
            checks.choice("--buffer", word, ["no", "yes"]) == "yes"
            for word in checks.names("", text)
        ]
    return (checks.names if option in ("zone_prior", "direction") else checks.numbers)(option, text)
