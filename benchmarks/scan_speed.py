"""Kulldorff's scan of a map beside an installed SaTScan's: whole commands on one core.

    python benchmarks/scan_speed.py [--no-peers] [new_york] [areas] [points]

On the larger maps SaTScan would need up to half an hour. Its cost is a straight line in the
replicates, so there it is run with 9 and with some more, and the line is extended.
"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import peers
from workloads import command, country, reference


def new_york():
    table = pd.read_csv(reference("ny281.csv")).rename(columns={"tract": "id"})
    return table.drop(columns="expected"), 99_999, 5


WORKS = {
    "new_york": new_york,
    "areas": lambda: (country(3000), 9999, 3),
    "points": lambda: (country(25_000, 3), 999, 1),
}
"""The table, its replicates, and how many of our runs to take the median of."""


def satscan(table, folder, replicates):
    if len(table) < 1000:
        return peers.satscan(table, folder, MonteCarloReps=replicates)
    some = 1999 if len(table) < 10_000 else 29
    few, more = (peers.satscan(table, folder, MonteCarloReps=n) for n in (9, some))
    return few and few + (more - few) * (replicates - 9) / (some - 9)


def main(*words):
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # as in a normal install
    for name in [word for word in words if word != "--no-peers"] or WORKS:
        if name == "new_york" and not reference("ny281.csv"):
            print("new_york is skipped: BAYESCLUSTER_REFERENCE is not set.")
            continue
        table, replicates, turns = WORKS[name]()
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            table.to_csv(folder / "t.csv", index=False)
            scan = "scan", folder / "t.csv", "--method", "kulldorff", "--max-share", 0.5
            command(*scan, "--max-areas", 5, out=folder / "out")  # compiles
            costs = [
                command(*scan, "--replicates", replicates, out=folder / "out", one_core=True)
                for _ in range(turns)
            ]
            _, ours, gigabytes = np.median(costs, axis=0)
            print(
                f"{name}, {replicates:,} replicates: {ours:.2f} s, {gigabytes:.2f} GB", flush=True
            )
            theirs = None if "--no-peers" in words else satscan(table, folder, replicates)
        print(f"SaTScan: {theirs:.1f} s, {theirs / ours:.1f} times" if theirs else "No SaTScan.")


if __name__ == "__main__":
    main(*sys.argv[1:])
