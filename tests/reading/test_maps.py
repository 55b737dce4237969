"""Map files, and their join to a table."""

import json
import shutil

import pandas as pd
import pytest
import shapely
from maps import random_map

import bayescluster as bc

MAP = random_map(1, 12).drop(columns=["x", "y"]).assign(id=[f"0{1001 + n}" for n in range(12)])
TABLE = pd.DataFrame(MAP.drop(columns="geometry"))


def assert_same(region, frame=MAP):
    clean = bc.Region(frame)
    pd.testing.assert_frame_equal(region.table, clean.table)
    pd.testing.assert_frame_equal(region.neighbours, clean.neighbours)
    pd.testing.assert_frame_equal(
        *(bc.circular_zones(r, max_share=0.5).table for r in (region, clean))
    )


def written(folder, frame, ending):
    (folder := folder / "carte de l'été").mkdir(exist_ok=True)
    path = folder / f"my map.{ending}"
    if ending == "zip":
        written(folder, frame, "shp")
        shutil.make_archive(path.with_suffix(""), "zip", folder, "carte de l'été")
    elif ending == "parquet":
        frame.to_parquet(path)
    else:
        frame.to_file(path)
    return path


@pytest.mark.parametrize("ending", ["gpkg", "shp", "zip", "geojson", "parquet"])
def test_formats(tmp_path, ending):
    path = written(tmp_path, MAP, ending)
    assert_same(bc.Region(path))
    assert_same(bc.Region(TABLE, map=path))
    moved = path.parent.rename(tmp_path / "new! maps") / path.name
    assert_same(bc.Region(moved))


def test_topojson(tmp_path):
    arcs = [shapely.get_coordinates(shape).tolist() for shape in MAP.geometry]
    shapes = [{"type": "Polygon", "id": name, "arcs": [[n]]} for n, name in enumerate(MAP["id"])]
    objects = {"zones": {"type": "GeometryCollection", "geometries": shapes}}
    (tmp_path / "m.json").write_text(
        json.dumps({"type": "Topology", "objects": objects, "arcs": arcs})
    )
    assert_same(bc.Region(TABLE, map=tmp_path / "m.json"))


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252", "utf-8-sig"])
def test_json_in_other_encodings(tmp_path, encoding):
    named = MAP.assign(id="León " + MAP["id"])
    (tmp_path / "m.geojson").write_text(named.to_json(ensure_ascii=False), encoding=encoding)
    assert_same(bc.Region(tmp_path / "m.geojson"), named)
    records = TABLE.assign(id=named["id"]).to_json(orient="records", force_ascii=False)
    (tmp_path / "t.json").write_text(records, encoding=encoding)
    assert_same(bc.Region(tmp_path / "t.json", map=named), named)


def test_a_damaged_prj_is_replaced(tmp_path):
    path = written(tmp_path, MAP, "shp")
    path.with_suffix(".prj").write_text('PROJCS["cut short",GEOGCS[')
    with pytest.raises(bc.InputError, match=r"\.prj' is damaged.*--crs"):
        bc.Region(path)
    region = bc.Region(path, crs="EPSG:32618")
    assert_same(region)
    assert {file.suffix for file in region.counts.sources} == {
        ".shp",
        ".shx",
        ".dbf",
        ".prj",
        ".cpg",
    }


def test_a_map_keeps_the_encoding_that_it_states(tmp_path):
    named = MAP.assign(id="León " + MAP["id"])
    TABLE.assign(id=named["id"]).to_csv(tmp_path / "t.csv", index=False, encoding="cp1252")
    region = bc.Region(tmp_path / "t.csv", map=written(tmp_path, named, "shp"), encoding="cp1252")
    assert_same(region, named)


def test_a_malformed_feature_is_not_passed_over(tmp_path):
    (tmp_path / "m.geojson").write_text(MAP.to_json().replace('"Feature"', '"feature."', 1))
    with pytest.raises(bc.InputError, match="12 geometries but only 11"):
        bc.Region(tmp_path / "m.geojson")


def test_a_choice_of_layers(tmp_path):
    MAP.to_file(tmp_path / "m.gpkg", layer="tracts")
    MAP[:3].to_file(tmp_path / "m.gpkg", layer="counties")
    with pytest.raises(bc.InputError, match=r"'counties'.*--layer"):
        bc.Region(tmp_path / "m.gpkg")
    assert_same(bc.Region(tmp_path / "m.gpkg", layer="tracts"))
    assert_same(bc.Region(TABLE, map=tmp_path / "m.gpkg", layer="tracts"))


def test_a_shapefile_without_its_companions(tmp_path):
    degrees = MAP.to_crs(4326).translate(10, 40)
    degrees = MAP.set_geometry(degrees)
    path = written(tmp_path, degrees, "shp")
    path.with_suffix(".prj").unlink()
    with pytest.warns(bc.ClusterWarning, match="no coordinate system"):
        assert_same(bc.Region(path), degrees)
    assert not bc.Region(path, crs="EPSG:4326").warnings
    assert bc.kulldorff_scan(bc.Region(path, crs="planar")).settings["distance"] == "planar"
    path.with_suffix(".dbf").unlink()
    with pytest.raises(bc.InputError, match=r"needs 'my map\.dbf'"):
        bc.Region(path)


def test_several_features_for_one_id():
    halves = [
        MAP.set_geometry(shapely.intersection(MAP.geometry, shapely.box(a, 0, b, 9999)))
        for a, b in [(0, 5500), (5500, 9999)]
    ]
    assert_same(
        bc.Region(TABLE, map=pd.concat(halves).rename(columns={"id": "code"}), map_id="code")
    )


@pytest.mark.parametrize("damage", [lambda text: text[1:], lambda text: text[1:] + ".0"])
def test_ids_that_a_spreadsheet_damaged(tmp_path, damage):
    TABLE.assign(id=TABLE["id"].map(damage)).to_csv(tmp_path / "t.csv", index=False)
    with pytest.warns(bc.ClusterWarning, match="leading zeros"):
        assert_same(bc.Region(tmp_path / "t.csv", map=MAP))
    assert_same(bc.Region(TABLE, map=MAP.assign(id=MAP["id"].astype(float))))


def test_ids_that_differ_only_by_zeros_are_not_confused():
    ids = ["1", "01", *MAP["id"][2:]]
    with pytest.raises(bc.InputError, match="not in the map: '001'"):
        bc.Region(TABLE.assign(id=["001", *ids[1:]]), map=MAP.assign(id=ids))


def test_unmatched_ids_are_reported_on_both_sides():
    with pytest.raises(
        bc.InputError, match=r"not in the map: 'Atlantis'.*no row in the table: '01001'"
    ):
        bc.Region(TABLE.replace({"id": {"01001": "Atlantis"}}), map=MAP)
    with pytest.warns(bc.ClusterWarning, match="no row in the table: '01001'"):
        assert_same(bc.Region(TABLE[1:], map=MAP), MAP[1:])


def test_a_totals_row_is_not_an_area():
    total = TABLE.sum().to_frame().T.assign(id="Statewide")
    with pytest.warns(bc.ClusterWarning, match="Totals rows"):
        assert_same(bc.Region(pd.concat([TABLE, total]), map=MAP))


def test_a_maps_own_expected_counts_are_not_borrowed():
    region = bc.Region(TABLE.drop(columns="expected"), map=MAP.assign(expected=1))
    assert region.areas["expected"].sum() == pytest.approx(TABLE["cases"].sum())


def test_a_missing_outline_is_named():
    with pytest.raises(bc.InputError, match="geometry is missing for areas '01002'"):
        bc.Region(TABLE, map=MAP.set_geometry(MAP.geometry.mask(MAP.index == 1)))
