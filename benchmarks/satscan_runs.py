"""Writing a SaTScan project, and its clusters from an installed SaTScan and from this package."""

import os
import re
import shutil
import subprocess

import pandas as pd

import bayescluster as bc

FILES = {
    "cas": "CaseFile",
    "ctl": "ControlFile",
    "pop": "PopulationFile",
    "geo": "CoordinatesFile",
    "grd": "GridFile",
    "nwk": "LocationsNetworkFilename",
}
SECTIONS = {
    "Input": "(Case|Control|Population|Grid|UseGrid)File|Precision|(Start|End)Date|Coordinates",
    "Analysis": "AnalysisType|ModelType|ScanAreas|TimeAggregation",
    "Output": "ResultsFile|.*ASCII",
    "Data Checking": ".*CheckType",
    "Locations Network": ".*Network",
    "Spatial Output": ".*Report(ed|ing|Only|Gini)|Report",
    "Spatial Window": "MaxSpatial|UseDistance|SpatialWindow|NonCompact",
    "Temporal Window": ".*Temporal",
    "Cluster Restrictions": "Risk|MinimumCases",
    "Space and Time Adjustments": "TimeTrend|AdjustForWeekly|SpatialAdjustment",
    "Inference": "PValue|MonteCarlo|Iterative",
    "Other Output": "PrintAscii",
    "Elliptic Scan": "Ellipse",
    "Run Options": "NumberParallel|LogRun|ExecutionType",
    "System": "Version",
}
DEFAULTS = {
    "CoordinatesType": 0,
    "ScanAreas": 1,
    "ResultsFile": "out.txt",
    "MostLikelyClusterEachCentroidASCII": "y",
    "CensusAreasReportedClustersASCII": "y",
    "PrintAsciiColumnHeaders": "y",
    "ReportGiniClusters": "n",
    "NumberParallelProcesses": 1,
    "LogRunToHistoryFile": "n",
    "Version": "10.3.0",
}


def program():
    return os.environ.get("SATSCAN") or shutil.which("satscan")


def write_project(folder, files, settings):
    """`files` has rows under SaTScan's endings. Returns the parameter file."""
    for ending, rows in files.items():
        text = "".join(" ".join(map(str, row)) + "\n" for row in rows)
        (folder / f"data.{ending}").write_text(text)
    lines = {section: [f"[{section}]"] for section in SECTIONS}
    named = {FILES[ending]: f"data.{ending}" for ending in files}
    for key, value in (DEFAULTS | named | settings).items():
        section = next(name for name, keys in SECTIONS.items() if re.match(keys, key))
        lines[section].append(f"{key}={value}")
    (folder / "run.prm").write_text(
        "\n".join(line for part in lines.values() for line in part) + "\n"
    )
    return folder / "run.prm"


def their_clusters(path, limit=10):
    """None if SaTScan refuses the project, or has not finished in `limit` seconds."""
    try:
        run = subprocess.run(
            [program(), path.name],
            cwd=path.parent,
            capture_output=True,
            text=True,
            input="",
            timeout=limit,
        )
    except subprocess.TimeoutExpired:
        return None
    (path.parent / "log.txt").write_text(run.stdout + run.stderr)
    if run.returncode or not (path.parent / "out.col.txt").exists():
        return None
    clusters, members = (_table(path.parent / f"out.{part}.txt") for part in ("col", "gis"))
    stopped = re.search(r"calculations\s+after\s+(\d+)", (path.parent / "out.txt").read_text())
    is_spatial = "AnalysisType=1" in path.read_text()
    return [
        {
            "areas": sorted(m["LOC_ID"] for m in members if m["CLUSTER"] == row["CLUSTER"])
            if row["LOC_ID"] != "All"
            else [],
            "days": None if is_spatial else days_of(row["START_DATE"], row["END_DATE"]),
            "cases": float(row["OBSERVED"]),
            "expected": float(row["EXPECTED"]),
            "statistic": float(row.get("TEST_STAT") or row["LLR"]),
            "p_value": float(row["P_VALUE"].replace("n/a", "nan")),
            "replicates": int(stopped[1]) if stopped else 10**9,
        }
        for row in clusters
    ]


def _table(path):
    rows = [line.split() for line in path.read_text().splitlines()] if path.exists() else []
    return [dict(zip(rows[0], row, strict=False)) for row in rows[1:]]


def days_of(start, end):
    if start.isdigit() and len(start) < 4:
        return start, end
    return str(pd.Period(start).start_time.date()), str(pd.Period(end).end_time.date())


def our_clusters(path, seed):
    region = bc.read_satscan(path)
    zones, scan = region.settings["zones"], {"alpha": 1} | region.settings["scan"]
    if zones:
        built = (bc.elliptical_zones if "shapes" in zones else bc.circular_zones)(region, **zones)
    else:
        built = bc.interval_zones(region, max_periods=scan["max_periods"])
    result = bc.kulldorff_scan(region, built, **scan, seed=seed, workers=1, progress=False)
    return [
        {
            "areas": sorted(row["areas"]) if zones else [],
            "days": row["start"] and days_of(row["start"], row["end"]),
            **{name: row[name] for name in ("cases", "expected", "statistic", "p_value")},
        }
        for row in result.clusters().to_dict("records")
    ]
