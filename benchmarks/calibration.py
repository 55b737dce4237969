"""Draw docs/figures/calibration.png: default fits to data simulated from the model's own prior."""

import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import bayescluster as bc

DATA_SETS, PI0, MOST = 2000, 0.3, 7
EDGES = [0.02, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.98]


def clusters_from_prior(members, rng):
    """By rejection: j in proportion to 1 / j!, then j uniform zones, until none overlap."""
    weights = 1 / np.cumprod(np.arange(1, MOST + 1))
    while True:
        chosen = [
            members[z]
            for z in rng.integers(
                len(members), size=1 + rng.choice(MOST, p=weights / weights.sum())
            )
        ]
        if len(set().union(*chosen)) == sum(map(len, chosen)):
            return chosen


def main():
    counties, rng = (
        bc.Region(bc.example("north_carolina")).areas.reset_index(drop=True),
        np.random.default_rng(1),
    )
    zones = bc.circular_zones(bc.Region(counties))
    members, sums = [zones.areas(zone) for zone in range(len(zones))], []
    for number in range(DATA_SETS):
        risk, inside = rng.gamma(2976.3, 1 / 2977.3, len(counties)), np.zeros(len(counties))
        for areas in clusters_from_prior(members, rng) if rng.random() > PI0 else []:
            risk[areas], inside[areas] = rng.gamma(2.31, 1 / 1.31), 1
        region = bc.Region(counties.assign(cases=rng.poisson(counties["expected"] * risk)))
        posterior = bc.fit(region, zones, pi0=PI0, max_clusters=MOST, target_mcse=0.02, seed=number)
        p = posterior.sensitivity(pi0=PI0, by_area=True)["p_member"].to_numpy()
        sums.append(
            [
                np.bincount(np.digitize(p, EDGES), values, len(EDGES) + 1)
                for values in (None, p, inside)
            ]
        )
    count, given, truly = np.transpose(sums, (1, 0, 2))
    error = np.sqrt(((truly - given) ** 2).sum(axis=0)) / count.sum(
        axis=0
    )  # areas of one data set go together
    given, truly = given.sum(axis=0) / count.sum(axis=0), truly.sum(axis=0) / count.sum(axis=0)
    print(
        f"Largest gap {np.abs(truly - given).max():.3f}; largest in standard errors "
        f"{np.abs((truly - given) / error).max():.1f}"
    )
    ax = Figure(figsize=(4.6, 4.4), layout="constrained").subplots()
    ax.axline((0, 0), (1, 1), color="#999999", lw=1)
    ax.errorbar(given, truly, 2 * error, fmt="o", ms=4, color="#0072B2")
    ax.set(
        xlabel="p_member given to the area",
        ylabel="Share truly in a cluster",
        title="Bars: two standard errors",
    )
    ax.figure.savefig(Path(__file__).parents[1] / "docs" / "figures" / "calibration.png", dpi=120)


if __name__ == "__main__":
    warnings.simplefilter("ignore", bc.ClusterWarning)
    main()
