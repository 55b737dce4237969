"""The surveillance scans in comparisons, studies, reports and saved results."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayescluster as bc

pytestmark = pytest.mark.filterwarnings("ignore::bayescluster.ClusterWarning")
SAVED = Path(__file__).parents[1] / "saved"
TIMING = {"prospective": True, "min_periods": 2, "max_periods": 5}
SCANS = {
    "permutation": {"family": "permutation", "adjust": "weekday", "p_values": "gumbel"},
    "poisson": {"adjust": "weekday,trend", "p_values": "auto"},
    "binomial": {"family": "binomial", "adjust": "time"},
    "glm": {"method": "glm", "covariates": ["weekday"]},
}


def outbreak(extra=12):
    """Two cases a day in each of six towns, and more in the third on the last three of 21 days."""
    towns = pd.DataFrame({"id": list("ABCDEF"), "lon": np.arange(6) ** 1.5 / 10, "lat": 50.0})
    days = pd.Series(pd.date_range("2024-03-01", periods=21).strftime("%Y-%m-%d"), name="time")
    table = towns.assign(population=1000).merge(days, "cross")
    is_raised = (table["id"] == "C") & (table["time"] >= "2024-03-19")
    return bc.Region(table.assign(cases=2 + extra * is_raised))


def run(region, method="kulldorff", **options):
    zones, scan = bc.circular_zones(region, max_share=0.5), getattr(bc, f"{method}_scan")
    return scan(region, zones, **TIMING, **options, replicates=199, seed=1, progress=False)


@pytest.mark.slow
def test_they_are_compared_reported_and_opened_again(tmp_path):
    found = {name: run(outbreak(), **options) for name, options in SCANS.items()}
    for name, result in found.items():
        assert result.clusters().loc[1, ["areas", "start"]].tolist() == [["C"], "2024-03-19"]
        folder = result.save(tmp_path / name, plots=name == "permutation")
        pd.testing.assert_frame_equal(bc.load(folder).clusters(), result.clusters())
        (feature,) = json.loads((folder / "clusters.geojson").read_text())["features"]
        assert feature["properties"]["recurrence"] == pytest.approx(1 / result.p_value)
        assert "Cluster 1" in (folder / "clusters.kml").read_text()
    page = (tmp_path / "permutation" / "report.html").read_text(encoding="utf-8").lower()
    assert all(word in page for word in ("permutation", "prospective", "gumbel", "recurrence"))
    assert bc.compare(*found.values(), names=list(found)).overlap["jaccard"].tolist() == [1] * 6


@pytest.mark.slow
def test_they_find_a_planted_outbreak_in_a_study(seed):
    region = outbreak(0)
    planted = {"areas": ["C"], "start": "2024-03-19", "end": "2024-03-21", "relative_risk": 12}
    zones = bc.circular_zones(region, max_share=0.5)
    methods = {name: {"method": "kulldorff"} | TIMING | own for name, own in SCANS.items()}
    scenario = bc.Scenario("late", region, zones=zones, clusters=[planted])
    table = bc.study([scenario], methods, replicates=3, seed=seed, workers=1).table.reset_index()
    power = table.query("scenario == 'late' and rule == 'own' and measure == 'power'")
    assert power.set_index("method")["value"].to_dict() == dict.fromkeys(SCANS, 1)


def test_a_released_prospective_scan_opens_whole(tmp_path):
    sample = SAVED / "format_2_permutation.zip"
    with zipfile.ZipFile(sample) as archive:
        assert json.loads(archive.read("result.json"))["format"] == 2
    saved = bc.load(sample)
    (row,) = saved.clusters().to_dict("records")
    # On each of the three weekdays: 18 cases in the town and 24 on the day, out of 48.
    assert (row["areas"], row["cases"], row["p_method"]) == (["C"], 42, "gumbel")
    assert row["expected"] == pytest.approx(3 * 18 * 24 / 48)
    assert row["recurrence"] == pytest.approx(1 / saved.p_value)
    assert (saved.settings["adjust"], len(saved.null)) == (["weekday"], 199)
    assert saved.membership()["cluster"].sum() == 3
    assert (saved.save(tmp_path, plots=False) / "clusters.kml").exists()
