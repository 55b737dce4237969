"""Prospective methods on an outbreak in progress, with and without scatter between cells.

Usage: python benchmarks/outbreaks.py FOLDER
Replicates are kept in FOLDER, so a run resumes. Prints the table of docs/studies.md.
"""

import sys
import warnings

import pandas as pd

import bayescluster as bc

DAYS, CASES_A_DAY, REPLICATES = 42, 100, 150
WINDOWS = {"prospective": True, "max_periods": 7}
METHODS = {
    "adaptive": {"method": "adaptive", **WINDOWS},
    "Poisson scan": {"method": "kulldorff", **WINDOWS},
    "permutation scan": {"method": "kulldorff", "family": "permutation", **WINDOWS},
}
PLACES = {
    "": {"centre": "Wake", "size": 5, "relative_risk": 1.8},
    "rural, ": {"centre": "Bertie", "size": 8, "relative_risk": 2.6},
}


def scenarios():
    """An outbreak in the last four days, around Raleigh or in the rural northeast."""
    counties = bc.example("north_carolina")
    days = counties[["id", "population"]].merge(
        pd.DataFrame({"time": range(1, DAYS + 1)}), how="cross"
    )
    days["expected"] = CASES_A_DAY * days["population"] / counties["population"].sum()
    region = bc.Region(
        days.assign(cases=days["expected"].round()), map=counties[["id", "geometry"]]
    )
    return [
        bc.Scenario(
            f"{name}scatter {scatter}",
            region,
            clusters=[{**place, "start": DAYS - 3, "end": DAYS}],
            overdispersion=scatter,
            scatter="cell",
        )
        for name, place in PLACES.items()
        for scatter in (0, 0.5)
    ]


def main(folder):
    study = bc.study(scenarios(), METHODS, replicates=REPLICATES, seed=1, checkpoints=folder)
    table = study.table.set_index(["rule", "scenario", "measure", "method"]).unstack()
    print(table.round(3).to_string(), *study.warnings, sep="\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore", bc.ClusterWarning)
    main(sys.argv[1])
