"""The package in other processes, threads and places."""

import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from maps import plain, random_map

import bayescluster as bc

PACKAGE = Path(bc.__file__).parent
COMMAND = [sys.executable, "-m", "bayescluster"]
posix = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's signals and limits")


def analyse(seed):
    region = bc.Region(random_map(1, 20))
    posterior = bc.fit(region, iterations=500, seed=seed, progress=False)
    return posterior.log_bf_any, bc.kulldorff_scan(region, seed=seed, progress=False).null.sum()


@pytest.mark.parametrize("start", ["threads", pytest.param("fork", marks=posix), "spawn"])
@pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")
def test_threads_and_worker_processes_give_the_same(start):
    here = [analyse(seed) for seed in range(3)]
    pool = (
        ThreadPoolExecutor(3)
        if start == "threads"
        else ProcessPoolExecutor(2, multiprocessing.get_context(start))
    )
    with pool:
        assert list(pool.map(analyse, range(3))) == here


@pytest.mark.parametrize(
    "arguments",
    [["-c", "import bayescluster"], [*COMMAND[1:], "--help"], [*COMMAND[1:], "fit", "--help"]],
)
def test_importing_and_help_load_nothing_heavy(arguments):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *arguments], capture_output=True, text=True, check=True
    )
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "bayescluster" in loaded
    assert not loaded & {"numba", "arviz", "matplotlib", "statsmodels", "numpy", "pandas"}


def test_every_public_name_loads_and_is_documented():
    for name in bc.__all__:
        assert getattr(bc, name).__doc__, name


def scattered(path, count):
    x, y = np.random.default_rng(1).random((2, count))
    pd.DataFrame({"id": range(count), "cases": 1, "population": 9, "x": x, "y": y}).to_csv(
        path, index=False
    )


@posix
@pytest.mark.slow
@pytest.mark.parametrize(
    ("count", "options", "words"),
    [
        (70_000, "fit", "--max-areas"),
        (600_000, "scan", "areas, and the limit"),
        (20_000, "fit", "--max-areas"),
        (12_000, "fit", "Bayesian fit"),
    ],
)
def test_refusals_hold_under_a_memory_cap(tmp_path, count, options, words):
    import resource

    scattered(tmp_path / "t.csv", count)
    done = subprocess.run(
        [*COMMAND, options, tmp_path / "t.csv", "--out", tmp_path / "out"],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "2"},  # each thread reserves its own buffer
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9)),
        capture_output=True,
        text=True,
    )
    assert (done.returncode, "Too large" in done.stderr, words in done.stderr) == (2, True, True), (
        done.stderr
    )


@posix
@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        "fit --method five-move --iterations 100000000000",
        "scan --method kulldorff --replicates 9999999",
    ],
)
def test_ctrl_c_stops_a_run_and_leaves_nothing(tmp_path, options):
    scattered(tmp_path / "t.csv", 800)
    command = [*COMMAND, *options.split(), tmp_path / "t.csv", "--out", tmp_path / "out"]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as run:
        try:
            time.sleep(8)
            run.send_signal(signal.SIGINT)
            errors = run.communicate(timeout=120)[1]
        finally:
            run.kill()
    assert (run.returncode, "Traceback" in errors) == (130, False)
    assert not (tmp_path / "out").exists()


STUCK = """
import hashlib, signal, sys
from bayescluster.cli import main
from bayescluster.scan.glm.scan import GlmScan
from bayescluster.storage import results

def stuck(*arguments, seed=None, **keywords):
    signal.signal(signal.SIGINT, signal.default_int_handler)
    print("stuck", flush=True)
    hashlib.pbkdf2_hmac("sha512", b"", b"", {rounds})  # one call, which no signal ends

{victim} = stuck
main()
"""


@posix
@pytest.mark.slow
@pytest.mark.parametrize(
    ("victim", "rounds"), [("GlmScan.run", 2**31 - 1), ("results.write", 2**22)]
)
def test_ctrl_c_inside_one_long_call(tmp_path, victim, rounds):
    """It does not wait for a computation, and does wait to remove a half-written folder."""
    scattered(tmp_path / "t.csv", 30)
    program = STUCK.format(victim=victim, rounds=rounds)
    command = [sys.executable, "-c", program, "scan", "t.csv", "--out", "out"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as run:
        try:
            assert run.stdout.readline() == "stuck\n"
            time.sleep(0.2)
            run.send_signal(signal.SIGINT)
            assert run.wait(timeout=120) == 130
        finally:
            run.kill()
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_fresh_and_cached_code_give_the_same_bits(tmp_path):
    """Equal zones tie, so a difference in the last bit of a Bayes factor can turn a chain."""
    script = """
import hashlib
import numpy as np
import bayescluster as bc
from bayescluster.bayes.models.adaptive.model import AdaptiveModel
from bayescluster.bayes.models.adaptive import effects, factors, likelihood
from bayescluster.bayes.options import AdaptiveOptions

region = bc.Region(bc.example())
orders, cells = bc.circular_zones(region)._orders, likelihood.cells_of(region.counts)
shapes = AdaptiveModel(region.counts, orders, AdaptiveOptions()).shapes
for at in (likelihood.Background(1.0, spread) for spread in np.linspace(0, 0.5, 12)):
    nodes = effects.Effects(cells, orders, 1, "both").nodes(at)
    print(hashlib.sha256(factors.log_bayes_factors(cells, shapes, nodes, at)).hexdigest())
"""
    places = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    fresh, cached = (
        subprocess.check_output([sys.executable, "-c", script], env=places, cwd=tmp_path)
        for _ in range(2)
    )
    assert len(fresh.split()) == 12
    assert fresh == cached


@posix
@pytest.mark.slow
def test_no_writable_install_or_home_and_an_edited_callee(tmp_path):
    """A file where a folder is needed stops even the superuser."""
    copy = shutil.copytree(
        PACKAGE, tmp_path / "site" / "bayescluster", ignore=shutil.ignore_patterns("__pycache__")
    )
    for blocked in (copy / "__pycache__", tmp_path / "home"):
        blocked.touch()
    (tmp_path / "tmp").mkdir()
    plain(random_map(1, 20)).to_csv(tmp_path / "t.csv", index=False)
    kept = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("XDG_", "NUMBA_", "MPL"))
    }
    places = {
        "HOME": tmp_path / "home",
        "TMPDIR": tmp_path / "tmp",
        "PYTHONPATH": tmp_path / "site",
    }

    def errors():
        command = [
            *COMMAND,
            "scan",
            "t.csv",
            "--method",
            "kulldorff",
            "--out",
            "out",
            "--overwrite",
        ]
        return subprocess.run(
            command, env=kept | places, cwd=tmp_path, capture_output=True, text=True, check=True
        ).stderr

    notice = "Compiling for this machine; later runs skip this step.\n"
    assert (errors(), errors()) == (notice, "")
    with (copy / "compute" / "random.py").open("a") as file:
        file.write("# edited\n")
    assert errors() == notice
