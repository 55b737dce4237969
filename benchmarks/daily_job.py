"""A health department's routine daily job, here and in an installed SaTScan, each on one core.

    python benchmarks/daily_job.py [both|ours|satscan [REPLICATES]]

2,000 areas, 365 days, 5,000 cases; prospective space-time permutation with windows of 2 to 30
days, zones up to half the cases, the weekday adjustment and 999 replicates. Each program is timed
as a whole command, start-up and files included. SaTScan's cost is a straight line in the
replicates, so two short runs of it give that of a long one.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from satscan_runs import program, write_project


def write(folder, replicates):
    rng, days = np.random.default_rng(1), pd.date_range("2023-01-01", periods=365)
    dates, sizes = days.strftime("%Y/%m/%d"), rng.lognormal(0, 0.5, 2000)
    cases = rng.choice(2000, 5000, p=sizes / sizes.sum()), rng.choice(dates, 5000)
    files = {
        "geo": [(f"a{area}", *point) for area, point in enumerate(rng.uniform(0, 100, (2000, 2)))],
        "cas": [(f"a{area}", 1, date) for area, date in zip(*cases, strict=True)],
    }
    settings = {
        "AnalysisType": 4,
        "ModelType": 2,
        "PrecisionCaseTimes": 3,
        "StartDate": dates[0],
        "EndDate": dates[-1],
        "TimeAggregationUnits": 3,
        "TimeAggregationLength": 1,
        "MinimumTemporalClusterSize": 2,
        "MaxTemporalSizeInterpretation": 1,
        "MaxTemporalSize": 30,
        "MaxSpatialSizeInPopulationAtRisk": 50,
        "AdjustForWeeklyTrends": "y",
        "PValueReportType": 1,
        "MonteCarloReps": replicates,
    }
    return write_project(folder, files, settings)


def report(name, command, folder):
    process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{name} failed.")
    seconds = usage.ru_utime + usage.ru_stime
    print(f"{name}: {seconds:.1f} CPU seconds, {usage.ru_maxrss / 1024:.0f} MB")


def main(only="both", replicates=999):
    with tempfile.TemporaryDirectory() as folder:
        path = write(Path(folder), replicates)
        if only != "satscan":
            ours = [sys.executable, "-m", "bayescluster", "scan", path.name, "--out", "ours"]
            ours += ["--workers", "1", "--seed", "1", "--alpha", "1", "--overwrite", "--no-plots"]
            report("bayescluster, first run", ours, folder)
            report("bayescluster", ours, folder)
            print(pd.read_csv(Path(folder, "ours", "clusters.csv")).iloc[:3, :10].to_string())
        if only != "ours" and not program():
            print("SaTScan is not installed: set SATSCAN to its batch program.")
        elif only != "ours":
            report("SaTScan", [program(), path.name], folder)
            print(*Path(folder, "out.col.txt").read_text().splitlines()[:4], sep="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
