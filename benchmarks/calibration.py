"""Draw docs/figures/calibration.png: each model fitted to data simulated from its own prior."""

import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import bayescluster as bc

DATA_SETS, PI0 = 1200, 0.3
EDGES = [0.02, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.98]


def clusters_from_prior(members, chances, most, rng):
    """None; or by rejection: j in proportion to 1 / j!, then j zones, until none overlap."""
    weights, chosen = 1 / np.cumprod(np.arange(1.0, most + 1)), []
    is_wanted = rng.random() > PI0
    while is_wanted:
        count = 1 + rng.choice(most, p=weights / weights.sum())
        chosen = [members[z] for z in rng.choice(len(members), count, p=chances / chances.sum())]
        is_wanted = len(set().union(*chosen)) < sum(map(len, chosen))
    return chosen


def paper(members, size, rng):
    risk, inside = rng.gamma(2976.3, 1 / 2977.3, size), np.zeros(size)
    for areas in clusters_from_prior(members, np.ones(len(members)), 7, rng):
        risk[areas], inside[areas] = rng.gamma(2.31, 1 / 1.31), 1
    return risk, inside


def adaptive(members, size, rng):
    """The level's prior is centred on the data, so any one level serves."""
    variance, inside = rng.exponential(0.2) ** 2, np.zeros(size)
    risk, chances = rng.gamma(1 / variance, variance, size), 1 / np.array([*map(len, members)])
    for areas in clusters_from_prior(members, chances, 15, rng):
        hit = np.array(areas)[np.append(True, rng.random(len(areas) - 1) < rng.choice([1, 0.6]))]
        risk[hit] *= np.exp(rng.choice([-1, 1]) * rng.lognormal(np.log(0.6), 0.8))
        inside[hit] = 1
    return risk, inside


def measure(model):
    counties = bc.Region(bc.example("north_carolina")).areas.reset_index(drop=True)
    zones = bc.circular_zones(bc.Region(counties))
    members, sums = [zones.areas(zone) for zone in range(len(zones))], []
    rng, options = np.random.default_rng(1), {"model": model.__name__, "target_mcse": 0.02}
    for number in range(DATA_SETS):
        risk, inside = model(members, len(counties), rng)
        region = bc.Region(counties.assign(cases=rng.poisson(counties["expected"] * risk)))
        posterior = bc.fit(
            region, zones, pi0=PI0, seed=number, workers=1, progress=False, **options
        )
        p = posterior.sensitivity(pi0=PI0, by_area=True)["p_member"].to_numpy()
        bands = np.digitize(p, EDGES)
        sums.append([np.bincount(bands, values, len(EDGES) + 1) for values in (None, p, inside)])
    count, given, truly = np.transpose(sums, (1, 0, 2))
    total = count.sum(axis=0)
    error = np.sqrt(((truly - given) ** 2).sum(axis=0)) / total  # a data set's areas go together
    given, truly = given.sum(axis=0) / total, truly.sum(axis=0) / total
    error = np.maximum(error, np.sqrt(given * (1 - given) / total))  # a band may see no miss
    print(
        f"{model.__name__}: largest gap {np.abs(truly - given).max():.3f}; largest in standard "
        f"errors {np.abs((truly - given) / error).max():.1f}",
        flush=True,
    )
    return given, truly, 2 * error


def main():
    figure = Figure(figsize=(8.4, 4.3), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    with ProcessPoolExecutor(2) as pool:
        for ax, points in zip((left, right), pool.map(measure, (paper, adaptive)), strict=True):
            ax.axline((0, 0), (1, 1), color="#999999", lw=1)
            ax.errorbar(*points, fmt="o", ms=4, color="#0072B2")
            ax.set(xlabel="p_member given to the area")
    left.set(title="The paper's model", ylabel="Share truly in a cluster, ± 2 standard errors")
    right.set(title="The adaptive model")
    figure.savefig(Path(__file__).parents[1] / "docs" / "figures" / "calibration.png", dpi=120)


if __name__ == "__main__":
    warnings.simplefilter("ignore", bc.ClusterWarning)
    main()
