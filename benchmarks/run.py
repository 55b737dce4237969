"""Run the benchmarks and print the rows of docs/performance.md.

Usage: python benchmarks/run.py [--no-peers] [SECTION ...]
With every peer this takes about half an hour. It needs Linux.
"""

import itertools
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
import timeit
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
import peers
from arviz_stats.base import array_stats
from workloads import command, country, found, median_seconds, process, reference

import bayescluster as bc
from bayescluster.bayes.inference.chain import Chain
from bayescluster.bayes.inference.sweeps import Plan

USE_PEERS = "--no-peers" not in sys.argv
FIVE = ["36067001100", "36007001200", "36023990700", "36067003100", "36067003700"]
NEW_YORK = reference("ny277.gpkg")


def beside(work, ours, peer, theirs):
    if theirs is None:
        return f"| {work} | {ours:.3g} s | {peer} was not run: missing, or --no-peers | |"
    return f"| {work} | {ours:.3g} s | {peer}: {theirs:.3g} s | {theirs / ours:,.1f} |"


def five_moves(folder):
    """Both chains alone; and our whole default fit, which keeps only one draw in 100 steps.

    Ours is repeated on one core for as long as SpatialEpi runs on another, under the same load.
    """
    region = bc.Region(NEW_YORK, id="tract")

    def rates(buffer):
        with mock.patch.object(Chain, "advance", autospec=True, side_effect=Chain.advance) as calls:
            began = time.process_time()
            fit = bc.fit(region, method="five-move", buffer=buffer, seed=1, workers=1)
            whole = fit.diagnostics["n_clusters_ess"] / (time.process_time() - began)
        (chain, rungs, *_), began = calls.call_args.args, time.process_time()
        draws = chain.advance(rungs, Plan(16, 0, 0, 1), 1_000_000)[0].draws
        seconds = time.process_time() - began
        return array_stats.ess((draws >= 0).sum(axis=1)[None] * 1.0, method="mean") / seconds, whole

    rates(True)
    with ThreadPoolExecutor(1) as pool:
        peer = pool.submit(
            lambda: USE_PEERS and peers.run_r("SpatialEpi", "spatialepi.R", 30_000, NEW_YORK)
        )
        ours = []
        while len(ours) < 5 or not peer.done():
            ours.append([rates(False), rates(True)])
    chain = peer.result() if USE_PEERS else None
    theirs = None if chain is None else array_stats.ess(chain[None, 1:], method="mean") / chain[0]
    for rule, (rate, whole) in zip(["", ", buffer"], np.median(ours, axis=0), strict=True):
        ratio = f"SpatialEpi: {theirs:.2f} | {rate / theirs:,.0f}" if theirs else "No SpatialEpi | "
        work = f"Five moves on ny277{rule}: effective draws a CPU second"
        yield f"| {work} | {rate:,.0f} (whole fit: {whole:,.0f}) | {ratio} |"


def glm(folder):
    new_york, navarre = (
        bc.Region(reference(f), id=c)
        for f, c in [("ny281.csv", "tract"), ("navarre.gpkg", "district")]
    )
    new_mexico = bc.Region(reference("new_mexico.csv"), id="county", time="year", x="lon", y="lat")
    works = {
        "New York, all centres": (
            new_york,
            {},
            {"covariates": "PCTOWNHOME + PCTAGE65P + PEXPOSURE"},
        ),
        "New Mexico": (new_mexico, {}, {"start": 1985, "end": 1988}),
        "mixed, five centres": (new_york, {"centres": FIVE}, {"group": "place"}),
        "zero-inflated, Navarre": (navarre, {"max_share": 0.25}, {"family": "zip"}),
    }
    theirs = peers.run_r("DClusterm", "dclusterm.R") if USE_PEERS else None

    def scan():
        bc.glm_scan(
            region, bc.circular_zones(region, **zones), keep_overlapping=True, **options
        ).clusters()

    for number, name in enumerate(works):
        region, zones, options = works[name]
        yield beside(
            f"GLM scan, {name}",
            median_seconds(scan, 51),
            "DClusterm",
            None if theirs is None else theirs[number],
        )


def start_up(folder):
    def fit(**options):
        return command("fit", NEW_YORK, "--id", "tract", out=folder / "out", **options).wall

    imports = [sys.executable, "-c", "import geopandas, numba, scipy.stats"]
    cold = fit(env=os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")})
    for one_core in (False, True):
        pairs = [(fit(one_core=one_core), process(imports, one_core).wall) for _ in range(7)]
        warm, bare = np.median(pairs, axis=0)
        yield (
            f"| A warm fit of ny277{', one core' * one_core} | {warm:.1f} s | the imports: "
            f"{bare:.1f} s | {warm / bare:.1f} times as long |"
        )
        if not one_core:
            yield f"| Compiling, on the first fit | {cold - warm:.0f} s | | |"


def scale(folder):
    zones = ["--max-areas", 100, "--max-share", 1]
    for n_areas in (300, 3000, 30_000, 70_000):
        n_clusters = min(10, n_areas // 300)
        table, out = country(n_areas, n_clusters), folder / "out"
        table.to_csv(folder / "t.csv", index=False)
        fit = command("fit", folder / "t.csv", *zones, "--max-clusters", 20, out=out)
        summary = json.loads((out / "summary.json").read_text())
        verdict = (
            f"{'converged' if summary['converged'] else 'NOT converged'}, "
            f"{found(table, out, 'p_high', 0.5)}"
        )
        scan = command("scan", folder / "t.csv", *zones, "--method", "kulldorff", out=out)
        yield (
            f"| {n_areas:,} | {summary['n_zones']:,} | {fit.wall:.0f} s, {fit.gigabytes:.1f} GB, "
            f"{verdict} | {scan.wall:.0f} s, {scan.gigabytes:.1f} GB, "
            f"{found(table, out, 'cluster', 1)} |"
        )


def tenfold(folder):
    """CPU time with the zones' building, at one size and at ten times it."""
    methods = {
        "Paper": bc.fit,
        "Adaptive": partial(bc.fit, model="adaptive"),
        "Kulldorff": bc.kulldorff_scan,
        "GLM": partial(bc.glm_scan, replicates=999),
    }

    def seconds(method, areas, periods=None, **options):
        table = country(areas, 2, periods)
        region = bc.Region(table, time="period") if periods else bc.Region(table)
        options |= {"max_periods": 4} if periods else {}
        began = time.process_time()
        zones = bc.circular_zones(region, max_areas=50, max_share=1)
        methods[method](region, zones, seed=1, progress=False, **options)
        return time.process_time() - began

    works = [(name, "areas", 3000, {}) for name in methods]
    works += [(name, "periods", 20, {"areas": 500}) for name in ("Adaptive", "Kulldorff", "GLM")]
    works += [(name, "replicates", 999, {"areas": 3000}) for name in ("Kulldorff", "GLM")]
    for name, what, size, others in works:
        seconds(name, 200, 8 if what == "periods" else None)  # loads the kernels
        one, ten = (seconds(name, **others, **{what: n}) for n in (size, 10 * size))
        yield f"| {name}, from {size:,} {what} | {one:.2f} s | {ten:.1f} s | {ten / one:.1f} |"


def cores(folder):
    region = bc.Region(bc.example())
    zones = bc.circular_zones(region, max_share=0.5)
    works = {
        "tempered chains": lambda workers: bc.fit(
            region, target_mcse=0.0006, seed=1, workers=workers
        ),
        "five-move chains": lambda workers: bc.fit(
            region, method="five-move", iterations=80_000_000, seed=1, workers=workers
        ),
        "Kulldorff's replicates": lambda workers: bc.kulldorff_scan(
            region, zones, replicates=299_999, seed=1, workers=workers
        ),
    }
    scenarios, methods = [bc.Scenario("none", region)], ["bayes", "kulldorff"]
    works["a study's replicates"] = lambda workers: bc.study(
        scenarios, methods, replicates=500, seed=1, workers=workers
    )
    for name, work in works.items():
        turns = range(1 if "study" in name else 3)
        times = [[timeit.timeit(partial(work, n), number=1) for n in (1, 2)] for _ in turns]
        one, two = np.median(times, axis=0)
        yield f"| Two cores, {name} | {two:.1f} s | one core: {one:.1f} s | {one / two:.2f} |"


def memory(folder):
    country(300, 1).to_csv(folder / "t.csv", index=False)
    for method, lengths in [("tempered", (30_000, 600_000)), ("five-move", (10**7, 3 * 10**8))]:
        options = ["--method", method, "--target-mcse", 1e-6, "--iterations"]
        peaks = [
            command("fit", folder / "t.csv", *options, n, out=folder / "out").gigabytes
            for n in lengths
        ]
        sizes = (f"{n:,} iterations: {peak:.2f} GB" for n, peak in zip(lengths, peaks, strict=True))
        yield f"| Peak memory, {method} | {' | '.join(sizes)} |"


def interrupts(folder):
    country(70_000, 3).to_csv(folder / "t.csv", index=False)
    works = [
        "fit",
        "fit --workers 1",
        "scan --method kulldorff --replicates 999999",
        "scan --method multiple --replicates 999999",
        "scan --family zip --workers 1",
    ]
    delays = []
    for work, wait in itertools.product(works, (1, 2.5, 4, 7, 13)):
        arguments = [*work.split(), folder / "t.csv", "--max-areas", "100", "--out", folder / "out"]
        with subprocess.Popen(
            [sys.executable, "-m", "bayescluster", *arguments], stderr=subprocess.DEVNULL
        ) as run:
            time.sleep(wait)
            began = time.perf_counter()
            run.send_signal(signal.SIGINT)
        delays.append(time.perf_counter() - began)
        if run.returncode != 130 or (folder / "out").exists():
            raise RuntimeError(f"'{work}' did not stop cleanly after {wait} s.")
    yield f"| Ctrl-C on 70,000 areas, slowest of {len(delays)} | {max(delays):.1f} s | | |"


SECTIONS = {
    section.__name__: section
    for section in (five_moves, glm, start_up, cores, memory, interrupts, scale, tenfold)
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", bc.ClusterWarning)
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # as in a normal install
    signal.signal(signal.SIGINT, signal.default_int_handler)  # so that children do not ignore it
    for name in [word for word in sys.argv[1:] if word != "--no-peers"] or SECTIONS:
        if NEW_YORK is None and name in ("five_moves", "glm", "start_up"):
            print(f"{name} is skipped: BAYESCLUSTER_REFERENCE is not set.")
            continue
        with tempfile.TemporaryDirectory() as scratch:
            for row in SECTIONS[name](Path(scratch)):
                print(row, flush=True)
