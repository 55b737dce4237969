"""Simulated maps for the benchmarks, and ways to measure."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

PLANTED = [
    (30, 2.0),
    (60, 1.6),
    (15, 2.5),
    (50, 2.0),
    (80, 1.6),
    (20, 2.5),
    (40, 2.0),
    (30, 1.8),
    (60, 1.8),
    (25, 2.2),
]
"""Areas and relative risk of each cluster."""


def reference(name):
    """A file of the reference data, or None without BAYESCLUSTER_REFERENCE."""
    folder = os.environ.get("BAYESCLUSTER_REFERENCE")
    return Path(folder, "data", name) if folder else None


def country(n_areas, n_clusters=0, n_periods=None):
    """Uniformly scattered areas that expect about five cases each, over all periods."""
    rng = np.random.default_rng(1)
    points, people = rng.random((n_areas, 2)) * 1000, rng.lognormal(8, 0.5, n_areas).round()
    risk, planted = np.ones(n_areas), np.zeros(n_areas, dtype=int)
    for number, (size, raised) in enumerate(PLANTED[:n_clusters], 1):
        inside = np.argsort(np.linalg.norm(points - rng.uniform(100, 900, 2), axis=1))[:size]
        risk[inside], planted[inside] = raised, number
    table = pd.DataFrame(
        {"id": range(n_areas), "x": points[:, 0], "y": points[:, 1], "population": people}
    )
    table = table.assign(planted=planted, mean=0.0015 * people * risk / (n_periods or 1))
    if n_periods:
        table = table.merge(pd.DataFrame({"period": range(1, n_periods + 1)}), how="cross")
    return table.assign(cases=rng.poisson(table.pop("mean")))


def found(table, out, column, level):
    """How many planted clusters have most of their areas flagged."""
    areas = pd.read_csv(out / "areas.csv").merge(table[["id", "planted"]]).query("planted > 0")
    shares = (areas[column] >= level).groupby(areas["planted"]).mean()
    return f"{(shares > 0.5).sum()} of {len(shares)} found"


class Cost(NamedTuple):
    wall: float
    cpu: float
    gigabytes: float


LAUNCHER = """
import resource, subprocess, sys, time
began = time.perf_counter()
done = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
if done.returncode:
    sys.exit(done.stderr)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - began, used.ru_utime + used.ru_stime, used.ru_maxrss * 1024 / 1e9)
"""
"""A child's peak memory starts at its parent's size, so a small process stands between."""


def process(command, one_core=False, **options):
    """The cost of a whole process, from start to exit."""
    pin = (lambda: os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})) if one_core else None
    launch = [sys.executable, "-c", LAUNCHER, *map(str, command)]
    return Cost(*map(float, subprocess.check_output(launch, preexec_fn=pin, **options).split()))


def command(*arguments, out, **options):
    flags = ["--out", out, "--overwrite", "--no-plots", "--quiet"]
    flags += ["--seed", 1] * ("--seed" not in arguments)
    return process([sys.executable, "-m", "bayescluster", *arguments, *flags], **options)


def median_seconds(work, repeats=5):
    """After one run to load the kernels."""
    work()
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return float(np.median(times))
