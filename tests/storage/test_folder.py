"""No way of saving loses a file or a finished result."""

import contextlib
import errno
import json
import os
import re
import signal
import sys
import warnings
from pathlib import Path
from xml.etree import ElementTree

import geopandas as gpd
import openpyxl
import pandas as pd
import pyogrio
import pytest
from maps import plain, random_map, series

import bayescluster as bc
from bayescluster.compute.jit import is_usable
from bayescluster.storage import export

FRAME = random_map(1, 14, hot=4)
posix = pytest.mark.skipif(sys.platform == "win32", reason="uses fork, links or modes")


@pytest.fixture(scope="module")
def old():
    return bc.glm_scan(bc.Region(FRAME), seed=1)


@pytest.fixture(scope="module")
def new():
    return bc.kulldorff_scan(bc.Region(series(1)), replicates=19, seed=1)


def files(folder):
    """All but the archive, which holds the time."""
    return {p.name: p.suffix == ".zip" or p.read_bytes() for p in folder.iterdir()}


@pytest.mark.parametrize(
    "command",
    [
        "scan areas.csv --out .",
        "scan areas.csv --out . --overwrite",
        "fit table.csv --map areas.gpkg --out . --overwrite",
        pytest.param("scan link.csv --out . --overwrite", marks=posix),
        "study s.toml --out . --overwrite",
    ],
)
def test_an_input_is_never_overwritten(cli, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    for name in ("areas.csv", "table.csv", "study.csv"):
        plain(FRAME).to_csv(name, index=False)
    FRAME.to_file("areas.gpkg")
    Path("s.toml").write_text('region.data = "study.csv"\nscenarios.a = {}\nmethods.glm = {}')
    if "link" in command:
        Path("link.csv").symlink_to("areas.csv")
    before = files(tmp_path)
    status, _, errors = cli(*command.split())
    assert (status, "would destroy it" in errors, files(tmp_path)) == (2, True, before)


def test_nor_is_it_from_python(tmp_path):
    plain(FRAME).to_csv(tmp_path / "areas.csv", index=False)
    with pytest.raises(bc.InputError, match="would destroy it"):
        bc.glm_scan(bc.Region(tmp_path / "areas.csv")).save(tmp_path, overwrite=True)


def killed_at(step, work):
    """Run `work` in a child that gets SIGKILL at its `step`th change to the disk."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        child = os.fork()
    if not child:
        left = [step]

        def count(event, arguments):
            if event in ("os.rename", "os.remove", "os.mkdir", "os.rmdir") or (
                event == "open" and arguments[2] & os.O_CREAT
            ):
                left[0] -= 1
                if not left[0]:
                    os.kill(os.getpid(), signal.SIGKILL)

        try:
            sys.addaudithook(count)
            work()
        finally:
            os._exit(0)
    return os.WIFSIGNALED(os.waitpid(child, 0)[1])


@posix
@pytest.mark.slow
def test_a_kill_at_every_step_leaves_one_whole_result(tmp_path, old, new):
    wholes = [files(r.save(tmp_path / f"whole{n}", plots=False)) for n, r in enumerate((old, new))]
    outcomes = []
    for step in range(1, 200):
        folder = tmp_path / str(step)
        folder.mkdir()
        for path in (tmp_path / "whole0").iterdir():
            (folder / path.name).write_bytes(path.read_bytes())
        if not killed_at(step, lambda: new.save(folder, plots=False, overwrite=True)):  # noqa: B023
            break
        seen = {p.name: p.suffix == ".zip" or p.read_bytes() for p in folder.glob("[!.]*")}
        assert any(seen.items() <= whole.items() for whole in wholes), "old and new are mixed"
        if seen not in wholes:
            killed_at(1 + step % 7, lambda: bc.load(folder))  # noqa: B023
        is_broken = len(list(folder.glob("[!.]*"))) not in map(len, wholes)
        with pytest.warns(match="did not hold a whole") if is_broken else contextlib.nullcontext():
            method = bc.load(folder).settings["method"]
        outcomes.append(method == "kulldorff")
        assert files(folder) == wholes[outcomes[-1]]
    assert outcomes == sorted(outcomes)
    assert min(outcomes.count(False), outcomes.count(True)) > 5


def test_the_next_command_says_what_it_mended(cli, tmp_path, old):
    old.save(tmp_path / "a", plots=False)
    (tmp_path / "a" / ".writing-x" / "new").mkdir(parents=True)
    status, _, errors = cli("compare", *[tmp_path / "a"] * 2, "--no-plots", "--out", tmp_path / "b")
    assert (status, "was interrupted" in errors) == (0, True)
    assert not list(tmp_path.glob("a/.*"))


def kept_in(error):
    return Path(re.search(r"kept in '(.*)'", str(error))[1])


@pytest.mark.parametrize("stage", ["full disk", "held open", "arriving"])
@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space"), KeyboardInterrupt()])
def test_a_failed_save_changes_nothing_and_keeps_the_result(
    tmp_path, monkeypatch, old, new, stage, failure
):
    folder = old.save(tmp_path / "out", plots=False)
    before, replace, write_json = files(folder), Path.replace, export.write_json

    def moving(source, target):
        held = stage == "held open" and folder / "clusters.csv" in (source, target)
        if held or (stage == "arriving" and source.parts[-2:] == ("new", "summary.json")):
            raise failure
        return replace(source, target)

    def writing(content, path):
        if stage == "full disk" and folder in path.parents:
            raise failure
        write_json(content, path)

    monkeypatch.setattr(Path, "replace", moving)
    monkeypatch.setattr(export, "write_json", writing)
    with pytest.raises(type(failure)) as raised:
        new.save(folder, plots=False, overwrite=True)
    assert files(folder) == before
    if isinstance(failure, OSError):
        assert repr(bc.load(kept_in(raised.value))) == repr(new)


def test_a_figure_that_fails_does_not_lose_the_result(tmp_path, monkeypatch, new):
    monkeypatch.setattr("bayescluster.storage.results.saved_figures", lambda view: 1 / 0)
    with pytest.raises(OSError, match="division by zero") as raised:
        new.save(tmp_path / "out")
    assert bc.load(kept_in(raised.value)).p_value == new.p_value


@pytest.mark.parametrize(
    ("method", "error", "words"),
    [
        ("write_bytes", OSError(errno.ENOSPC, "No space left"), "No space left"),
        ("rename", PermissionError(errno.EACCES, "In use"), "close it"),
    ],
)
def test_the_folder_is_tried_before_the_input_is_read(
    cli, tmp_path, monkeypatch, old, method, error, words
):
    old.save(tmp_path, plots=False)

    def fail(*arguments):
        raise error

    monkeypatch.setattr(Path, method, fail)
    status, _, errors = cli("scan", "nothing.csv", "--out", tmp_path, "--overwrite")
    assert (status, words in errors) == (2, True)


def test_odd_paths_and_names(cli, tmp_path, monkeypatch, old):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.chdir(tmp_path)
    assert old.save("~/a!b.zip", plots=False) == tmp_path / "a!b.zip"
    assert cli("compare", "~/a!b.zip", "~/a!b.zip", "--no-plots", "--out", "~/both")[0] == 0
    assert {path.name for path in tmp_path.iterdir()} == {"a!b.zip", "both"}
    bc.compare(old, old, names=["A", "a"]).save("case", plots=False)
    assert {"A_cluster", "a_cluster_2"} <= set(gpd.read_file("case/areas.gpkg"))


def test_a_cache_folder_must_be_writable_and_short_enough(tmp_path):
    (tmp_path / "file").touch()
    assert is_usable(tmp_path / "new", 999)
    assert not is_usable(tmp_path / "file" / "new", 999)
    assert not is_usable(tmp_path / ("x" * 120), 114)
    assert not list((tmp_path / "new").iterdir())


def test_a_workbook_stands_beside_tables_that_excel_would_garble(tmp_path):
    names = ["São João", "=1+1", "東京", "007", *FRAME["id"][4:]]
    scan = bc.glm_scan(bc.Region(FRAME.assign(id=names)))
    scan.save(tmp_path, plots=False)
    assert (tmp_path / "areas.csv").read_bytes().startswith(b"id,cases,")
    sheet = openpyxl.load_workbook(tmp_path / "result-for-excel.xlsx")["areas"]
    assert {cell.data_type for cell in sheet["A"]} == {"s"}
    read = {row[0]: row[1] for row in list(sheet.values)[1:]}
    assert read == dict(zip(names, FRAME["cases"], strict=True))
    bc.glm_scan(bc.Region(FRAME)).save(tmp_path, plots=False, overwrite=True)
    assert not list(tmp_path.glob("*.xlsx"))


@pytest.mark.parametrize("name", ["clusters.geojson", "clusters.kml"])
def test_clusters_as_shapes_in_degrees(tmp_path, name):
    frame = FRAME.assign(id=FRAME["id"] + "<&é>").set_geometry(FRAME.translate(5e5, 4.6e6))
    scan = bc.glm_scan(bc.Region(frame.drop(columns=["x", "y"])), direction="both", alpha=0.9)
    read = pyogrio.read_dataframe(scan.save(tmp_path, plots=False) / name)
    assert list(read["Name"]) == [f"Cluster {n}" for n in scan.clusters().index]
    if name.endswith("kml"):  # older readers pass over its fields
        marks = ElementTree.parse(tmp_path / name).iterfind(".//{*}SchemaData")
        rows = [{field.get("name"): field.text for field in mark} for mark in marks]
        read = read[["Name", "geometry"]].join(pd.DataFrame(rows))
    for column in ("size", "cases", "expected", "p_value", "risk_upper"):
        assert list(read[column].astype(float)) == pytest.approx(list(scan.clusters()[column]))
    assert list(read["areas"].str.split("|")) == list(scan.clusters()["areas"])
    for shape, areas in zip(read.to_crs(frame.crs).geometry, scan.clusters()["areas"], strict=True):
        truth = frame[frame["id"].isin(areas)].union_all()
        assert shape.symmetric_difference(truth).area < 1e-3 * truth.area


def test_no_cluster_and_no_place_on_earth(tmp_path):
    points = pd.DataFrame({"cases": 5, "population": 9, "lon": range(9), "lat": 50})
    bc.glm_scan(bc.Region(points)).save(tmp_path, plots=False)
    assert json.loads((tmp_path / "clusters.geojson").read_text())["features"] == []
    bc.glm_scan(bc.Region(plain(FRAME))).save(tmp_path, plots=False, overwrite=True)
    assert not list(tmp_path.glob("clusters.[gk]*"))
