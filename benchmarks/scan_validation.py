"""The scans' longer checks, for docs/validation.md.

python benchmarks/scan_validation.py [surveillance] [glm] [table_5]
"""

import os
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

import bayescluster as bc
from bayescluster.region.region import region_of

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "scan"))
from conftest import Reference
from test_glm_scan import FAMILIES, null_p_values
from test_multiple import gap_from_table_5
from test_surveillance_scans import daily

NULLS = [
    ({"family": "permutation", "prospective": False}, "area day"),
    ({"family": "permutation"}, "area day"),
    ({"family": "permutation", "adjust": "weekday"}, "area day clinic"),
    ({"family": "permutation", "p_values": "gumbel"}, "area day"),
    ({}, ""),
    ({"p_values": "gumbel"}, ""),
    ({"family": "binomial"}, ""),
    ({"family": "binomial", "adjust": "time"}, "day"),
    ({"adjust": "time"}, "day"),
    ({"adjust": "space"}, "area"),
    ({"adjust": "space,time"}, "area day"),
    ({"adjust": "weekday,trend"}, "growth"),
    ({"series": True}, ""),
    ({"series": True, "adjust": "weekday,trend"}, "growth"),
    ({"glm": True}, ""),
]
"""A scan, prospective unless it says otherwise, and the effects that its null allows."""


def shares(p_values, levels):
    return " | ".join(f"{np.mean(np.array(p_values) <= level):.3f}" for level in levels)


def surveillance(count=1000):
    """The share of p-values up to 0.01, 0.05 and 0.5, on 12 areas by 28 days."""
    rng, days = np.random.default_rng(1), np.arange(28)
    factors = {
        "area": rng.uniform(0.4, 2, (12, 1)),
        "day": rng.uniform(0.4, 2, 28),
        "clinic": rng.uniform(0.2, 2, (12, 7))[:, days % 7],
        "growth": np.exp(0.04 * days) * (1 + (days % 7 == 6)),
    }
    counts = bc.Region(daily(np.ones((12, 28)), population=100)).counts
    for stated, effects in NULLS:
        options, rate, p_values = {"prospective": True} | stated, np.full((12, 28), 0.01), []
        is_series = options.pop("series", False)
        scan = bc.glm_scan if options.pop("glm", False) else bc.kulldorff_scan
        for effect in effects.split():
            rate = rate * factors[effect]
        for seed in range(count):
            cases = rng.binomial(100, rate).astype(float)
            drawn = replace(counts, cases=cases, expected=np.full(rate.shape, cases.mean()))
            region = region_of(drawn.with_margins() if "permutation" in stated.values() else drawn)
            if is_series:
                zones = bc.interval_zones(region := region.sum_over("areas"), max_periods=7)
            else:
                zones = bc.circular_zones(region, max_share=0.5)
            run = {"replicates": 99, "seed": seed, "workers": 1, "progress": False}
            p_values.append(scan(region, zones, max_periods=7, **run, **options).p_value)
        print(f"| {stated} | {effects} | {shares(p_values, (0.01, 0.05, 0.5))} |", flush=True)


def glm():
    """The share of p-values up to 0.05 and 0.5."""
    for options in FAMILIES:
        for covariates in (None, ["u"]):
            found = shares(null_p_values(1, options, covariates, 200), (0.05, 0.5))
            print(f"| {options} | {covariates} | {found} |", flush=True)


def table_5():
    if folder := os.environ.get("BAYESCLUSTER_REFERENCE"):
        print(f"Largest gap from Table 5: {gap_from_table_5(Reference(Path(folder)), 1, 2000):.3f}")
    else:
        print("Table 5 is skipped: BAYESCLUSTER_REFERENCE is not set.")


if __name__ == "__main__":
    warnings.simplefilter("ignore", bc.ClusterWarning)
    checks = {check.__name__: check for check in (surveillance, glm, table_5)}
    for name in sys.argv[1:] or checks:
        checks[name]()
