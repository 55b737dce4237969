import os
import sys
from pathlib import Path

import geopandas as gpd
import matplotlib
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

import bayescluster as bc

matplotlib.use("Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def seed():
    """Statistical tests must pass on other seeds too: set BAYESCLUSTER_TEST_SEED to try them."""
    return int(os.environ.get("BAYESCLUSTER_TEST_SEED", "1"))


class Reference:
    def __init__(self, folder):
        self.data, self.expected = folder / "data", folder / "expected"

    def table(self, name):
        texts = dict.fromkeys(["id", "centre", "county", "start", "end"], str)
        return pd.read_csv(self.expected / f"{name}.csv", dtype=texts)

    def region(self, name):
        data = self.data
        if name.startswith("scotland"):
            frame, times = gpd.read_file(data / "scotland.gpkg"), int(name.partition("_x")[2] or 1)
            frame[["cases", "expected"]] *= times
            return bc.Region(frame, id="county")
        file, options = {
            "ny277": ("ny277.gpkg", {"id": "tract", "neighbours": data / "ny277_neighbours.csv"}),
            "ny281": ("ny281.csv", {"id": "tract"}),
            "northeast": ("northeast.gpkg", {"id": "county"}),
            "navarre": ("navarre.gpkg", {"id": "district"}),
            "new_mexico": (
                "new_mexico.csv",
                {"id": "county", "time": "year", "x": "lon", "y": "lat"},
            ),
            "pennsylvania": (
                "pennsylvania_strata.csv",
                {
                    "id": "county",
                    "strata": ["race", "gender", "age"],
                    "map": data / "pennsylvania.gpkg",
                },
            ),
        }[name.removesuffix("_buffer")]
        return bc.Region(data / file, **options)


@pytest.fixture(scope="session")
def reference():
    if not os.environ.get("BAYESCLUSTER_REFERENCE"):
        pytest.skip("BAYESCLUSTER_REFERENCE is not set, and the reference data cannot be shipped")
    return Reference(Path(os.environ["BAYESCLUSTER_REFERENCE"]))


@pytest.fixture
def cli(monkeypatch, capsys):
    """Run the command line in this process; returns (status, output, errors)."""
    from bayescluster.cli import main

    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["bayescluster", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code or 0, *capsys.readouterr()

    return run


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
