import csv
import json
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from maps import plain, random_map, series, space_time

import bayescluster as bc
from bayescluster.compute.arrays import strict

SAVED = Path(__file__).parents[1] / "saved"


def results():
    frame = random_map(1, 14).assign(kind=["NA", None] * 7, when=pd.Timestamp("2020"), u=range(14))
    region, numbered = (
        bc.Region(frame),
        bc.Region(plain(frame).assign(id=range(14)), neighbours=[(1, 2)]),
    )
    return {
        "tempered": lambda: bc.fit(
            region, zone_prior=lambda zones: 1 / zones["size"], iterations=300, seed=1
        ),
        "numbered": lambda: bc.fit(numbered, buffer=True, method="exact"),
        "series": lambda: bc.fit(bc.Region(series(1))),
        "adaptive": lambda: bc.fit(
            bc.Region(frame.assign(cases=["<5", *frame["cases"][1:]])),
            model="adaptive",
            iterations=300,
            replicates=2,
            seed=1,
        ),
        "outbreak": lambda: bc.fit(
            bc.Region(space_time(1, periods=10)),
            model="adaptive",
            method="exact",
            prospective=True,
            max_periods=3,
            adjust="space,time",
        ),
        "glm": lambda: bc.glm_scan(
            numbered, covariates=["u"], family="negbin", replicates=19, alpha=1, direction="both"
        ),
        "space-time": lambda: bc.kulldorff_scan(bc.Region(space_time(1))),
        "multiple": lambda: bc.multiple_scan(bc.Region(series(1)), replicates=99),
    }


@pytest.mark.parametrize("name", results())
def test_results_reopen_whole(tmp_path, name):
    result = results()[name]()
    reopened = bc.load(result.save(tmp_path / "résultat 1", plots=False))
    pd.testing.assert_frame_equal(reopened.areas, result.areas)
    pd.testing.assert_frame_equal(reopened.clusters(), result.clusters())
    assert reopened.region.table.drop(columns="when", errors="ignore").equals(
        result.region.table.drop(columns="when", errors="ignore")
    )
    assert strict(reopened.summary()) == strict(result.summary())
    assert repr(reopened) == repr(result)


@pytest.mark.parametrize("kind", ["posterior", "scan"])
def test_format_1_still_opens(kind):
    """These files stand for users' saved results: never regenerate them."""
    result = bc.load(SAVED / f"format_1_{kind}.zip")
    then = pd.read_csv(SAVED / f"format_1_{kind}.csv", index_col="id")
    assert result.areas[then.columns].to_numpy() == pytest.approx(then.to_numpy(), rel=1e-5)
    assert result.settings["seed"] == 1
    assert "a000" in result.clusters()["areas"][1]


@pytest.mark.parametrize("kind", ["adaptive", "space_time"])
def test_format_2_fits_still_open(kind):
    result = bc.load(SAVED / f"format_2_{kind}.zip")
    then = json.loads((SAVED / f"format_2_{kind}.json").read_text())
    assert result.clusters()["areas"].tolist() == then.pop("clusters")
    for name, values in then.items():
        table, column = name.split(".")
        found = getattr(result, table)[column].tolist()
        assert found == pytest.approx(values, rel=1e-5), name


def test_nothing_is_overwritten_unasked_and_other_files_stay(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    results()["numbered"]().save(tmp_path, plots=False)
    scan = results()["space-time"]()
    with pytest.raises(bc.InputError, match="--overwrite"):
        scan.save(tmp_path, plots=False)
    scan.save(tmp_path, plots=False, overwrite=True)
    names = {
        "notes.txt",
        "areas.csv",
        "areas.gpkg",
        "clusters.csv",
        "membership.csv",
        "result.zip",
        "summary.json",
    }
    assert {path.name for path in tmp_path.iterdir()} == names


def test_what_cannot_be_opened(tmp_path):
    with pytest.raises(bc.InputError, match="no saved result"):
        bc.load(tmp_path)
    with zipfile.ZipFile(tmp_path / "result.zip", "w") as archive:
        archive.writestr("result.json", json.dumps({"format": 99, "version": "9.0"}))
    with pytest.raises(bc.InputError, match=r"format 99.*Upgrade"):
        bc.load(tmp_path)
    (tmp_path / "result.zip").write_bytes((SAVED / "format_1_scan.zip").read_bytes()[:900])
    with pytest.raises(bc.InputError, match="cannot be read"):
        bc.load(tmp_path)


def test_ids_stay_text_in_a_spreadsheet(tmp_path):
    names = ["=SUM(A1)", "+cmd", "@x", "-2+3", "-5", "a|b"]
    region = bc.Region(random_map(1, 6, hot=5).assign(id=names))
    bc.kulldorff_scan(
        region, bc.circular_zones(region, max_share=0.6), direction="both", alpha=1
    ).save(tmp_path, plots=False)
    areas, clusters = (
        list(csv.DictReader((tmp_path / f"{name}.csv").read_text().splitlines()))
        for name in ("areas", "clusters")
    )
    assert {row["id"] for row in areas} == {"'=SUM(A1)", "'+cmd", "'@x", "'-2+3", "-5", "a|b"}
    assert not any(row[column][0] in "=+@" for row in clusters for column in ("centre", "areas"))
    assert any("a\\|b" in row["areas"] for row in clusters)
    assert set(bc.load(tmp_path).areas.index) == set(names)
