"""Ids as two sources write them."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from maps import line, plain, random_map

import bayescluster as bc

CODES = [f"0{state}0{county:02}" for state in (1, 6) for county in (1, 3, 15, 27)]
CLEAN = random_map(1, 8).drop(columns=["x", "y", "expected"]).assign(id=CODES)
MAP, TABLE = CLEAN[["id", "geometry"]], plain(CLEAN)
TOWNS = ["Ayr", "Bude", "Cork", "Deal", "Ely", "Fife", "Goole", "São Brás"]


def assert_joined(region, names=CODES):
    clean = bc.Region(CLEAN).areas
    areas = region.areas.loc[list(names)]
    assert areas["cases"].tolist() == clean["cases"].tolist()
    assert shapely.equals_exact(areas.geometry.array, clean.geometry.array, 1e-6).all()


@pytest.mark.parametrize(
    ("ours", "theirs", "allowing"),
    [
        ("{code} {town}", "{code}", "a code and a name"),
        ("{town} County({code})", "{code}", "a code and a name"),
        ("{code} - {town}", "{town}", "a code and a name"),
        ("{code} {town}", "{code}{digit}", "a check digit"),
        ("{code}{digit}", "{code}", "a check digit"),
        ("{number}", "0500000US{code}", "a prefix"),
        ("US-{code}", "{code}", "a prefix"),
        ("840{code}", "{code}", "a prefix"),
        ("{upper}", "{town}", "letter case"),
    ],
)
def test_codes_written_differently(ours, theirs, allowing):
    def written(form):
        return [
            form.format(
                code=code,
                town=town,
                digit=n * 7 % 10,
                number=int(code),
                upper=town.upper().replace("Ã", "A"),
            )
            for n, (code, town) in enumerate(zip(CODES, TOWNS, strict=True))
        ]

    region = bc.Region(TABLE.assign(id=written(ours)), map=MAP.assign(id=written(theirs))[::-1])
    assert_joined(region, written(theirs))
    assert allowing in " ".join(region.warnings)


def test_a_match_that_is_not_unique_is_not_made():
    with pytest.raises(bc.InputError, match="not in the map"):
        bc.Region(TABLE[:4].assign(id=[code[2:] for code in CODES[:4]]), map=MAP)
    with pytest.raises(bc.InputError, match="not in the map"):
        bc.Region(TABLE.assign(id="A" + TABLE["id"]), map=MAP.assign(id="B" + MAP["id"]))
    with pytest.raises(bc.InputError, match="not in the map: '0100'"):
        bc.Region(TABLE.assign(id=["0100", *CODES[1:]]), map=MAP)


def test_an_id_in_two_columns():
    parts = {"state": [int(c[:2]) for c in CODES], "county": [int(c[2:]) for c in CODES]}
    assert_joined(bc.Region(TABLE.drop(columns="id").assign(**parts), id="state,county", map=MAP))
    region = bc.Region(
        TABLE, map=MAP.drop(columns="id").assign(**parts), map_id=["state", "county"]
    )
    assert_joined(region)


def national():
    """Populations of two states whose counties bear the same numbers."""
    parts = {"state": [int(c[:2]) for c in CODES], "county": [int(c[2:]) for c in CODES]}
    return pd.DataFrame(parts).assign(population=range(1000, 1008))


def test_a_county_is_not_joined_to_those_of_other_states():
    first = CLEAN[:4].drop(columns="population", errors="ignore")
    region = bc.Region(first, population_file=national())
    assert region.areas["population"].tolist() == [1000, 1001, 1002, 1003]
    assert "'state' and 'county'" in region.warnings[0]
    mapped = bc.Region(TABLE[["id", "cases"]][:4], map=MAP[:4], population_file=national())
    assert mapped.warnings[-1].endswith("They were left out.")  # the map lacks them: no advice
    with pytest.raises(bc.InputError, match="No column"):
        bc.Region(first, population_file=national().assign(state=[*"AAAABBBB"]))
    places = national().assign(x=[0, 1, 2, 3, 50, 51, 52, 53], y=0).drop(columns="population")
    table = TABLE[:4].assign(id=[1, 3, 15, 27])
    assert "lie far apart" in " ".join(bc.Region(table, map=places).warnings)
    chosen = bc.Region(table, map=places, where="state=1")
    assert chosen.areas.geometry.x.tolist() == [0, 1, 2, 3]


def test_the_sheet_of_a_population_file(tmp_path):
    people, book = pd.DataFrame({"id": CODES, "population": 50}), tmp_path / "people.xlsx"
    cases = TABLE[["id", "cases"]]
    with pd.ExcelWriter(book) as writer:
        for name, part in {"States": people[:2], "Counties": people, "Cases": cases}.items():
            part.to_excel(writer, sheet_name=name, index=False)
    with pytest.raises(bc.InputError, match=r"\(--sheet Counties\)"):
        bc.Region(cases, map=MAP, population_file=book)
    with pytest.raises(bc.InputError, match=r"\(--sheet Cases,Counties\)"):
        bc.Region(book, map=MAP, population_file=book, sheet="Cases")
    for table, sheet in ((cases, "Counties"), (book, "Cases,Counties")):
        assert_joined(region := bc.Region(table, map=MAP, population_file=book, sheet=sheet))
        assert region.areas["population"].sum() == 400
    with pytest.raises(bc.InputError, match="no sheet 'Towns'"):
        bc.Region(cases, map=MAP, population_file=book, sheet="Counties,Towns")


def test_the_maps_id_column_is_found_by_its_values():
    features = MAP.assign(id=range(8), County=TOWNS, GEOID=CODES)
    region = bc.Region(TABLE, map=features, label="county")
    assert_joined(region)
    assert "'GEOID'" in region.warnings[0]
    assert region.counts.label(1) == "01003 (Bude)"
    with pytest.raises(bc.InputError, match=r"\(--map-id GEOID\) or \(--map-id other\)"):
        bc.Region(TABLE, map=features.assign(other=CODES[::-1]))


def test_row_numbers_do_not_displace_a_column_with_a_slip(tmp_path):
    MAP.assign(id=[8, 7, 6, 5, 4, 3, 2, 11]).to_file(tmp_path / "m.gpkg")
    with pytest.raises(bc.InputError, match="not in the map: '1'"):
        bc.Region(TABLE.assign(id=range(1, 9)), map=tmp_path / "m.gpkg")
    features = MAP.assign(id=[8, 7, 6, 5, 4, 3, 2, 11], OBJECTID=range(1, 9))
    with pytest.raises(bc.InputError, match="disagree"):
        bc.Region(TABLE.assign(id=range(1, 9)), map=features)


def test_frames_without_ids_join_on_their_indexes():
    region = bc.Region(TABLE.drop(columns="id"), map=MAP.assign(id=range(8)[::-1]))
    assert_joined(region, range(8))


def test_features_own_ids(tmp_path):
    content = json.loads(MAP[["geometry"]].to_json())
    for feature, code in zip(content["features"], CODES, strict=True):
        feature["id"] = int(code)
    (tmp_path / "m.geojson").write_text(json.dumps(content))
    assert_joined(bc.Region(TABLE, map=tmp_path / "m.geojson", crs="planar"))
    MAP[["geometry"]].to_file(tmp_path / "m.gpkg")
    numbers = [str(n) for n in range(1, 9)]
    for options in ({}, {"map_id": "fid"}):
        assert_joined(
            bc.Region(TABLE.assign(id=numbers), map=tmp_path / "m.gpkg", **options), numbers
        )


def test_tables_without_an_id(tmp_path):
    frame = line([5, 1, 2], 40).drop(columns="id")
    frame.set_axis(["p", "q", "r"]).to_csv(tmp_path / "t.csv")
    assert list(bc.Region(tmp_path / "t.csv").areas.index) == ["p", "q", "r"]
    frame.to_csv(tmp_path / "t.csv", index=False)
    assert bc.Region(tmp_path / "t.csv").areas["cases"].to_dict() == {"1": 5, "2": 1, "3": 2}
    frame.set_axis([1, 2, 3]).to_csv(tmp_path / "t.csv", index_label=False, sep=" ")
    assert bc.Region(tmp_path / "t.csv").areas["cases"].to_dict() == {"1": 5, "2": 1, "3": 2}
    frame.assign(town=TOWNS[:3]).to_csv(tmp_path / "t.csv", index=False)
    with pytest.raises(bc.InputError, match=r"\(--id town\)"):
        bc.Region(tmp_path / "t.csv")


def test_unmatched_rows_are_counted_and_can_be_dropped():
    others = pd.DataFrame({"id": ["Unknown", "Out of state", None], "cases": [4, 2, 1]})
    with pytest.raises(bc.InputError, match=r"'Unknown', with 6 cases.*--drop-unmatched"):
        bc.Region(pd.concat([TABLE, others[:2]]), map=MAP)
    region = bc.Region(pd.concat([TABLE, others]), map=MAP, drop_unmatched=True)
    assert_joined(region)
    assert ["1 case." in region.warnings[0], "6 cases" in region.warnings[1]] == [True, True]


def test_a_lists_areas_are_found_by_their_values():
    listed = TABLE.loc[TABLE.index.repeat(TABLE["cases"]), ["id"]].rename(columns={"id": "home"})
    listed["id"] = range(len(listed))
    assert_joined(bc.Region(CLEAN.drop(columns="cases"), case_list=listed))
    listed.iloc[:2, 0] = ["", "99999"]
    with pytest.raises(bc.InputError, match=r"empty for 1 case.*'99999'.*--drop-unmatched"):
        bc.Region(CLEAN.drop(columns="cases"), case_list=listed)
    region = bc.Region(CLEAN.drop(columns="cases"), case_list=listed, drop_unmatched=True)
    assert region.areas["cases"].sum() == len(listed) - 2


def test_a_table_of_coordinates_is_a_map():
    places = pd.DataFrame({"code": ["a0", "a1"], "LATITUDE": [-10, -12], "LONGITUDE": [-50, -51]})
    areas = bc.Region(line([1, 2], 9).drop(columns=["x", "y"]), map=places).areas
    assert (areas.geometry.x.tolist(), areas.crs.to_epsg()) == ([-50, -51], 4326)


def test_polygons_meet_at_the_date_line():
    edges = [(170, 180), (-180, -170), (-170, -160), (160, 165)]
    shapes = [shapely.box(west, 10, east, 20) for west, east in edges]
    shapes.append(shapely.Polygon([(175, 20), (-165, 20), (-165, 25), (175, 25)]))
    frame = line([1] * 5, 9).drop(columns=["x", "y"])
    found = bc.Region(gpd.GeoDataFrame(frame, geometry=shapes, crs=4326)).neighbours
    assert set(found.sum(axis=1)) == {"a0a1", "a1a2", "a0a4", "a1a4", "a2a4"}


def test_a_maps_points_at_zero_are_no_places():
    places = pd.DataFrame({"id": [*CODES, CODES[1]], "lon": [0, *range(150, 157), 0]})
    places["lat"] = np.where(places["lon"], -33, 0)
    table = TABLE[["id", "cases", "population"]]
    region = bc.Region(table, map=places)
    assert region.areas.geometry.x.tolist() == [0, *range(150, 157)]
    assert "(--drop-unmatched)" in region.warnings[-1]
    assert list(bc.Region(table, map=places, drop_unmatched=True).areas.index) == CODES[1:]


def test_totals_under_a_code_are_pointed_out():
    parts = [TABLE.assign(sex=sex) for sex in "FM"]
    both = TABLE.assign(sex="T", cases=2 * TABLE["cases"], population=2 * TABLE["population"])
    long, cases = pd.concat([*parts, both]), TABLE[["id", "cases"]]
    for table, options in ((long, {"strata": "sex"}), (cases, {"population_file": long})):
        assert '(--where "sex!=T")' in " ".join(bc.Region(table, map=MAP, **options).warnings)
        region = bc.Region(table, map=MAP, where="sex!=T", **options)
        assert region.areas["population"].sum() == both["population"].sum()
        assert "count twice" not in " ".join(region.warnings)


def test_case_numbers_that_match_the_areas_ids_are_pointed_out():
    areas = line([0] * 30, 100).assign(id=range(1, 31)).drop(columns="cases")
    listed = pd.DataFrame({"id": range(1, 26), "home": [3, 4, 4, 9, 30] * 5})
    assert "(--case-list-id)" in bc.Region(areas, case_list=listed).warnings[0]
    region = bc.Region(areas, case_list=listed, case_list_id="home")
    assert (region.areas["cases"][4], region.warnings) == (10, [])
