"""Figures of a Bayesian fit."""

from collections.abc import Iterable

import numpy as np
from scipy.special import expit, logit

from bayescluster import checks
from bayescluster.errors import InputError
from bayescluster.plots import layers, maps, scales
from bayescluster.plots.canvas import Canvas, Drawn, plain, tidy
from bayescluster.plots.catalogue import TITLES
from bayescluster.plots.maps import Layer, Zoom
from bayescluster.shown.places import places
from bayescluster.views import AnalysisView, GridView, PosteriorView, SensitivityView

_DASHES = ["-", "--", "-.", (0, (1, 1)), (0, (6, 2)), (0, (3, 1, 1, 1, 1, 1))]


def column(result: AnalysisView, canvas: Canvas, name: str, *, zoom: Zoom = None) -> Drawn:
    return maps.draw(canvas, result.counts, [layers.column(result, name)._replace(zoom=zoom)])


def flagged(
    posterior: PosteriorView, canvas: Canvas, *, threshold: float = 0.5, zoom: Zoom = None
) -> Drawn:
    high, low = (posterior.areas()[name].to_numpy() for name in ("p_high", "p_low"))
    values = (np.maximum(high, low) >= checks.fraction("threshold", threshold)) * np.where(
        high >= low, 1, 2
    )
    title = f"Probability of a cluster {threshold:g} or more"
    values = np.where(layers.unsearched(posterior), np.nan, values)
    return maps.draw(
        canvas,
        posterior.counts,
        [Layer(title, values, scales.SIDES, zoom, missing=layers.UNSEARCHED)],
    )


def close_ups(posterior: PosteriorView, canvas: Canvas) -> Drawn:
    """The whole map, and the most probable high places close up."""
    whole = layers.column(posterior, "p_high")
    panels = [whole._replace(title="Whole region")]
    for place in whole.places[:3]:
        chance = place.row["probability"]
        sure = f"{chance:.2f}" if chance <= 0.99 else "over 0.99"
        title = f"{place.number}. {plain(place.name, 34)}\nprobability {sure}"
        panels.append(whole._replace(title=title, zoom=place.row["areas"], places=[place]))
    if len(panels) == 1:
        return column(posterior, canvas, "p_high")
    return maps.draw(canvas, posterior.counts, panels, title=whole.title)


def n_clusters(posterior: PosteriorView, canvas: Canvas) -> Drawn:
    table, ax = posterior.n_clusters, canvas.axes(6.5, 3.8)
    table = table.loc[: max(7, table.index[table["posterior"] > 1e-4].max() + 1)]
    for shift, name, colour in [(-0.2, "prior", "#bdbdbd"), (0.2, "posterior", scales.BLUE)]:
        ax.bar(table.index + shift, table[name], 0.4, color=colour, label=name.capitalize())
    ax.set_xticks(table.index[:: -(-len(table) // 21)])
    ax.legend(frameon=False)
    tidy(ax, xlabel="Number of clusters, high and low", ylabel="Probability", ylim=(0, 1))
    return ax


def pi0_curve(posterior: PosteriorView, canvas: Canvas) -> Drawn:
    ax, fitted = canvas.axes(9, 4), posterior.settings["pi0"]
    reach = max(7, 1 + abs(np.log(fitted / (1 - fitted))))
    pi0 = expit(np.linspace(-4.6 if fitted > 0.01 else -reach, reach, 200))
    some = expit(posterior.log_bf_any - logit(pi0))
    ax.plot(pi0, 1 - some, color="black", lw=2, label="No cluster")
    for place, colour, dashes in zip(
        places(posterior, 6), scales.CATEGORIES, _DASHES, strict=False
    ):
        name = plain(f"{place.number}. {place.direction.capitalize()}: {place.name}", 40)
        given_any = min(1, place.row["probability"] / posterior.p_any)
        ax.plot(pi0, some * given_any, color=colour, ls=dashes, label=name)
    ax.axvline(fitted, color=scales.GREY, ls=":", label="The fit's pi0")
    ax.set_xscale("logit")
    ticks = [0.01, 0.1, 0.5, 0.9, 0.99, 0.999]
    ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    ax.minorticks_off()
    ax.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    tidy(
        ax,
        xlabel="Prior probability of no cluster (pi0)",
        ylabel="Posterior probability",
        ylim=(-0.01, 1.01),
    )
    return ax


def pi0_maps(
    posterior: PosteriorView,
    canvas: Canvas,
    *,
    pi0: Iterable[float] = (0.5, 0.9, 0.99, 0.999),
    zoom: Zoom = None,
) -> Drawn:
    values = sorted({checks.fraction("pi0", value) for value in checks.several(pi0)})
    if not values:
        raise InputError("pi0 is empty. Give some values between 0 and 1.")
    high = np.where(layers.unsearched(posterior), np.nan, posterior.given_any().p_high)
    scale = scales.scale_for("p_high", np.zeros(1))
    panels = [
        Layer(f"pi0 = {value:g}", high * expit(posterior.log_bf_any - logit(value)), scale, zoom)
        for value in values
    ]
    return maps.draw(canvas, posterior.counts, panels, columns=5, title=TITLES["p_high"])


def chosen_curve(view: SensitivityView, canvas: Canvas) -> Drawn:
    return pi0_curve(view.posterior, canvas)


def chosen_maps(view: SensitivityView, canvas: Canvas) -> Drawn:
    pi0 = sorted(view.by_pi0["pi0"])
    return pi0_maps(view.posterior, canvas, pi0=pi0[:: -(-len(pi0) // 10)])


def stay_flagged(grid: GridView, canvas: Canvas) -> Drawn:
    """`p_high` of the areas that are ever flagged, under each combination of settings."""
    counts = grid.counts
    values = grid.table["p_high"].to_numpy().reshape(-1, len(counts))
    ever = np.flatnonzero(values.max(axis=0) >= min(grid.threshold, values.max() * 0.8))
    shown = ever[np.argsort(-values[:, ever].mean(axis=0), kind="stable")]
    rows = grid.table[list(grid.varied)].iloc[:: len(counts)].to_dict("records")
    labels = [
        plain(", ".join(f"{name} {value}" for name, value in row.items()), 90) for row in rows
    ]
    ax = canvas.axes(6 + 0.075 * max(map(len, labels)), min(2.2 + 0.25 * len(rows), 30))
    scale = scales.scale_for("p_high", values)
    image = ax.imshow(
        values[:, shown], scale.colours, scale.norm, aspect="auto", interpolation="nearest"
    )
    across, down = np.nonzero(grid.threshold <= values[:, shown].T)
    ax.scatter(across, down, s=6, color="black", linewidths=0)
    ax.set_yticks(range(len(rows)), labels, fontsize=8)
    marks = range(0, len(shown), -(-len(shown) // 45))
    ax.set_xticks(
        marks, [plain(counts.keys[shown[at]], 20) for at in marks], rotation=90, fontsize=7
    )
    ax.set_title(f"Dots: flagged, with p_high {grid.threshold:g} or more", fontsize=11)
    ax.figure.colorbar(image, ax=ax, label="p_high")
    return ax


def share_flagged(grid: GridView, canvas: Canvas, *, zoom: Zoom = None) -> Drawn:
    values = grid.areas["share_flagged"].to_numpy()
    layer = Layer(
        "Share of the settings that flag the area", values, scales.scale_for("p_high", values), zoom
    )
    return maps.draw(canvas, grid.counts, [layer])
