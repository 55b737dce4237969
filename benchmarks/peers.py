"""Running peers that are already installed. Each function returns None if its peer is missing.

R packages are found by Rscript; SaTScan's batch program by the variable SATSCAN or on the PATH.
"""

import os
import resource
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent


def cpu_seconds(command, **options):
    """User and system time of a command."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, check=True, capture_output=True, **options)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def run_r(package, script, *arguments):
    """The numbers that a script writes to the file named by its first argument."""
    probe = ["Rscript", "-e", f"library({package})"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        return None
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "numbers.txt")
        cpu_seconds(["Rscript", HERE / script, out, *map(str, arguments)])
        return np.loadtxt(out, ndmin=1)


def satscan(table, folder, **settings):
    """CPU seconds of a one-core Poisson scan of id, x, y, population, cases[, period]."""
    program = os.environ.get("SATSCAN") or shutil.which("satscan")
    if not program:
        return None
    timed = "period" in table
    areas = table.drop_duplicates("id").assign(year=1 if timed else 2000)
    files = {
        "cas": table.loc[table["cases"] > 0, ["id", "cases", *["period"] * timed]],
        "pop": areas[["id", "year", "population"]],
        "geo": areas[["id", "x", "y"]],
    }
    for ending, rows in files.items():
        rows.to_csv(folder / f"data.{ending}", sep=" ", header=False, index=False)
    options = {
        "CaseFile": folder / "data.cas",
        "PopulationFile": folder / "data.pop",
        "CoordinatesFile": folder / "data.geo",
        "ResultsFile": folder / "satscan.txt",
        "CoordinatesType": 0,
        "PrecisionCaseTimes": 4 if timed else 0,
        "TimeAggregationUnits": 4 if timed else 0,
        "TimeAggregationLength": 1,
        "StartDate": 1 if timed else "2000/1/1",
        "EndDate": table["period"].max() if timed else "2000/12/31",
        "AnalysisType": 3 if timed else 1,
        "ModelType": 0,
        "MaxSpatialSizeInPopulationAtRisk": 50,
        "MaxTemporalSize": 50,
        "PValueReportType": 1,
        "ReportGiniClusters": "n",
        "NumberParallelProcesses": 1,
        "LogRunToHistoryFile": "n",
        "MinimumTemporalClusterSize": 1,
    } | settings
    return cpu_seconds([program, *(f"--{key}={value}" for key, value in options.items())])
