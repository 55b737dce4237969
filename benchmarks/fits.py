"""Default Bayesian fits of real tables, of space and time, and of large maps.

Usage: python benchmarks/fits.py [real] [time] [national] [crowded] [large]
Each is a whole command without figures, and is set beside a default fit of New York.
"""

import json
import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from workloads import command, country, found, reference

ADAPTIVE = ["--model", "adaptive"]
SIDES = ["p_member", "p_high", "p_low"]
HUNDRED = ["--max-areas", 100, "--max-share", 1]


def real(folder):
    tables = {
        "Scotland": [reference("scotland.gpkg"), "--id", "county"],
        "Northeast": [reference("northeast.gpkg"), "--id", "county"],
        "New York City": [reference("nyc_covid_deaths.csv")],
        "Virginia": [reference("virginia_lyme_2019.csv")],
        "Santa Catarina": [reference("santa_catarina_dengue_2020.csv")],
    }
    for name, arguments in tables.items():
        yield f"{name}, adaptive", [*arguments, *ADAPTIVE]
    yield "Virginia, the paper's model", tables["Virginia"]


def with_outbreak(folder, areas, periods, when):
    """Twenty areas at four times the risk in those periods, among cells that scatter by 30%."""
    table, rng = country(areas, 0, periods), np.random.default_rng(1)
    distance = np.hypot(table["x"] - 500, table["y"] - 500)
    inside = distance <= np.unique(distance)[19]
    risk = np.where(inside & table["period"].between(*when), 4, 1)
    means = table["population"] * 5e-5 * risk * rng.gamma(0.3**-2, 0.3**2, len(table))
    table = table.assign(cases=rng.poisson(means), planted=inside * 1)
    table.rename(columns={"period": "time"}).to_csv(folder / "t.csv", index=False)
    return [folder / "t.csv", *ADAPTIVE]


def time(folder):
    daily = with_outbreak(folder, 2000, 365, (356, 365))
    yield "2,000 areas by 365 days", [*daily, *HUNDRED, "--prospective", "--max-periods", 30]
    yield (
        "300 areas by 104 weeks",
        [*with_outbreak(folder, 300, 104, (40, 47)), "--max-periods", 12],
    )


def national(folder):
    arguments = [reference("us_breast_deaths.csv"), *ADAPTIVE, "--max-areas", 150]
    fits = []
    for seed in (1, 2):
        yield f"United States, adaptive, seed {seed}", [*arguments, "--seed", seed]
        fits.append(pd.read_csv(folder / "out" / "areas.csv"))
    first, second = fits
    gaps = (first[SIDES] - second[SIDES]).abs().max(axis=1)
    errors = (gaps / np.hypot(first["mcse"], second["mcse"]))[gaps > 0.001]
    print(f"The seeds differ by at most {gaps.max():.3f}, and {errors.max():.1f} errors.")


def irregular(n_areas, n_clusters):
    """Blurred ellipses of 20 to 80 areas at risks of 1.8 to 2.5, with 10% scatter."""
    table, rng = country(n_areas), np.random.default_rng(2)
    points, risk = table[["x", "y"]].to_numpy(), rng.gamma(100, 0.01, n_areas)
    for number in range(1, n_clusters + 1):
        blurred = points + rng.normal(0, 500 / np.sqrt(n_areas), points.shape)
        offsets = (blurred - rng.uniform(100, 900, 2)) * rng.permutation([1, rng.uniform(1, 2)])
        inside = np.argsort(np.hypot(*offsets.T))[: rng.integers(20, 81)]
        risk[inside] *= rng.uniform(1.8, 2.5)
        table.loc[inside, "planted"] = number
    return table.assign(cases=rng.poisson(0.0015 * table["population"] * risk))


def crowded(folder):
    irregular(7000, 16).to_csv(folder / "t.csv", index=False)
    yield "7,000 areas, clusters that overlap, adaptive", [folder / "t.csv", *HUNDRED, *ADAPTIVE]


def large(folder):
    country(3000, 3).to_csv(folder / "t.csv", index=False)
    yield "3,000 areas, zones of up to 15%, the paper's model", [folder / "t.csv"]
    irregular(70_000, 16).to_csv(folder / "t.csv", index=False)
    yield "70,000 areas, irregular clusters, adaptive", [folder / "t.csv", *HUNDRED, *ADAPTIVE]


def main(sections):
    with tempfile.TemporaryDirectory() as scratch:
        folder, out = Path(scratch), Path(scratch, "out")
        new_york = ["fit", reference("ny277.gpkg"), "--id", "tract"]
        command(*new_york, *ADAPTIVE, out=out)  # compiles
        unit = np.median([command(*new_york, out=out).wall for _ in range(3)])
        print(f"New York: {unit:.1f} s", flush=True)
        for section in sections:
            for name, arguments in section(folder):
                cost = command("fit", *arguments, out=out)
                summary = json.loads((out / "summary.json").read_text())
                verdict = "converged" if summary["converged"] else "NOT converged"
                if arguments[0] == folder / "t.csv":
                    table = pd.read_csv(arguments[0]).drop_duplicates("id")
                    verdict += ", " + found(table, out, "p_high", 0.5)
                print(
                    f"| {name} | {summary['n_zones']:,} | {cost.wall:.1f} s | "
                    f"{cost.wall / unit:.1f} | {cost.gigabytes:.2f} GB | {verdict} |",
                    flush=True,
                )


if __name__ == "__main__":
    if reference("ny277.gpkg") is None:
        sys.exit("Skipped: BAYESCLUSTER_REFERENCE is not set.")
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # as in a normal install
    every = {section.__name__: section for section in (real, time, national, crowded, large)}
    main([every[name] for name in sys.argv[1:] or every])
