"""Time and memory of reading large tables, beside `pandas.read_csv` on the same file.

Usage: python benchmarks/reading.py [TABLE ...]
Times are of the CPU, without imports: the median of three new processes. It needs Linux.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

READER = """
import json, re, sys, time, warnings
import pandas as pd
import bayescluster as bc
warnings.simplefilter("ignore")
path, options, read = sys.argv[1], json.loads(sys.argv[2]), bc.Region
began, outcome = time.process_time(), "read"
try:
    pd.read_csv(path) if options is None else read(path, **options)
except bc.InputError as error:
    outcome = "refused" if "Too large" in str(error) else sys.exit(str(error))
seconds = time.process_time() - began
peak = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024 / 1e9
print(json.dumps([seconds, peak, outcome]))
"""
rng = np.random.default_rng(1)


def places(areas):
    columns = {"id": np.arange(areas) + 1_000_000, "population": rng.integers(500, 9000, areas)}
    return pd.DataFrame(columns | {axis: rng.uniform(0, 1e5, areas).round(2) for axis in "xy"})


def weeks(count):
    return pd.date_range("2015-01-05", periods=count, freq="7D").strftime("%G-W%V")


def long(areas, periods):
    table = places(areas).merge(pd.DataFrame({"time": weeks(periods)}), how="cross")
    return table.assign(cases=rng.poisson(1, len(table))), {}


def by_week(areas, periods):
    table, options = long(areas, periods)
    return table.sort_values("time", kind="stable", ignore_index=True), options


def wide(areas, periods):
    counts = pd.DataFrame(rng.poisson(1, (areas, periods)), columns=weeks(periods))
    return pd.concat([places(areas), counts], axis=1), {"period_columns": "20*"}


def spatial(areas):
    others = {f"v{n}": rng.normal(size=areas).round(4) for n in range(5)}
    return places(areas).assign(cases=rng.poisson(1, areas), **others), {}


TABLES = {
    "small": ("8,000 areas by 104 weeks: 5 million cells of the file", lambda: long(8000, 104)),
    "long": ("48,000 areas by 104 weeks: 5 million rows", lambda: long(48_000, 104)),
    "by_week": ("The same, sorted by week", lambda: by_week(48_000, 104)),
    "wide": ("The same with a column for each week", lambda: wide(48_000, 104)),
    "spatial": ("500,000 areas by 10 columns", lambda: spatial(500_000)),
    "refused": ("50,000 areas by 104 weeks, past the limit", lambda: long(50_000, 104)),
}


def cost(path, options):
    command = [sys.executable, "-c", READER, path, json.dumps(options)]
    return json.loads(subprocess.check_output(command))


def main():
    print("| Table | Reading | Peak memory | `read_csv` | Ratio |\n| --- | --- | --- | --- | --- |")
    for name in sys.argv[1:] or TABLES:
        title, make = TABLES[name]
        with tempfile.TemporaryDirectory() as folder:
            table, options = make()
            pyarrow.csv.write_csv(pa.table(table), path := Path(folder, "table.csv"))
            del table
            runs = [(cost(path, options), cost(path, None)) for _ in range(3)]
        (ours, peak, outcome), (theirs, _, _) = (
            sorted(side)[1] for side in zip(*runs, strict=True)
        )
        print(
            f"| {title} | {outcome} in {ours:.2f} s | {peak:.2f} GB | {theirs:.2f} s "
            f"| {ours / theirs:.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
