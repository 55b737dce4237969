"""The published power benchmarks on the northeastern United States, and its scatter.

Usage: python benchmarks/power.py FOLDER [clusters] [scatter]
Replicates are kept in FOLDER, so a run resumes. Prints the tables of docs/studies.md.
"""

import sys
import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
from workloads import reference

import bayescluster as bc
from bayescluster.comparison.measures import matched_rule

CASES, REPLICATES, NULL_REPLICATES, SCATTER_REPLICATES = 600, 30, 600, 100
METHODS = {
    "circular scan": {"method": "kulldorff"},
    "elliptical scan": {"method": "kulldorff", "penalty": 0.5, "zones": {"max_share": 0.5}},
    "paper's model": {"method": "bayes", "zones": {"max_share": 0.15}},
    "adaptive, dispersion 0": {"method": "adaptive", "dispersion": 0},
    "adaptive": {"method": "adaptive"},
}
METHODS["elliptical scan"]["zones"]["shapes"] = [1.5, 2, 3, 4, 5]


def northeast(cases=None):
    frame = gpd.read_file(reference("northeast.gpkg")).rename(columns={"county": "id"})
    share = frame["population"] / frame["population"].sum()
    return frame.assign(expected=share * (cases or frame["cases"].sum()))


def clusters(folder):
    """Kulldorff, Tango and Park (2003); Duczmal, Kulldorff and Huang (2006)."""
    region, listed = bc.Region(northeast(CASES)), pd.read_csv(reference("northeast_benchmark.csv"))
    zones = bc.circular_zones(region, max_share=0.5)
    planted = [
        bc.Scenario(
            row.scenario,
            region,
            clusters=[{"areas": row.areas.split("|"), "relative_risk": row.relative_risk}],
            zones=zones,
        )
        for row in listed.itertuples()
    ]
    none, options = bc.Scenario("none", region, zones=zones), {"seed": 1, "checkpoints": folder}
    null = bc.study([none], METHODS, replicates=NULL_REPLICATES, **options)
    study = bc.study([none, *planted], METHODS, replicates=REPLICATES, **options)
    print(null.table.query("rule == 'own' and measure == 'false_alarm_rate'"), *study.warnings)
    rng = np.random.default_rng(1)
    matched = [  # to the longer run of data sets without clusters
        (scenario, method, "matched", *row)
        for (scenario, method), found in study._outcomes.items()
        for row in matched_rule(found, null._outcomes["none", method], 0.05, rng)
    ]
    table = pd.concat(
        [study.table.query("rule == 'own'"), pd.DataFrame(matched, columns=study.table.columns)]
    )
    table = table.query("measure in ('power', 'overlap')").merge(listed[["scenario", "group"]])
    for rule, rows in table.groupby("rule"):
        means = rows.pivot_table("value", "method", ["group", "measure"], sort=False)
        print(f"{rule}\n{means.round(3)}\n")
    matched = table.query("rule == 'matched'")
    print(matched.pivot_table("value", "scenario", ["measure", "method"]).round(2).to_csv())


def scatter(folder):
    """15% scatter on the real total of cases, without and with ten counties at a risk of 1.5."""
    frame, rng = northeast(), np.random.default_rng(1)
    points, people = frame[["x", "y"]].to_numpy(), frame["population"].to_numpy()
    zones, alarms, overlaps = bc.circular_zones(bc.Region(frame)), [], []
    for number in range(2 * SCATTER_REPLICATES):
        nearest = np.argsort(np.linalg.norm(points - points[rng.integers(len(frame))], axis=1))
        inside = np.isin(np.arange(len(frame)), nearest[: 10 * (number % 2)])
        risk = rng.gamma(0.15**-2, 0.15**2, len(frame)) * np.where(inside, 1.5, 1)
        region = bc.Region(frame.assign(cases=rng.poisson(frame["expected"] * risk)))
        fit = bc.fit(region, zones, model="adaptive", target_mcse=0.02, seed=number, progress=False)
        if not inside.any():
            alarms.append(fit.summary()["p_any"] > 0.9)
            continue
        places = fit.clusters(min_probability=0.5).query("direction == 'high'")
        found = frame["id"].isin(places["areas"].explode()).to_numpy()
        overlaps.append(people[found & inside].sum() / people[found | inside].sum())
    print(f"No cluster: p_any over 0.9 in {sum(alarms)} of {len(alarms)}")
    error = np.std(overlaps) / len(overlaps) ** 0.5
    print(f"Ten counties around a random one: overlap {np.mean(overlaps):.3f} (error {error:.3f})")


if __name__ == "__main__":
    warnings.simplefilter("ignore", bc.ClusterWarning)
    if reference("northeast.gpkg") is None:
        sys.exit("Skipped: BAYESCLUSTER_REFERENCE is not set.")
    for name in sys.argv[2:] or ("clusters", "scatter"):
        {"clusters": clusters, "scatter": scatter}[name](Path(sys.argv[1]))
