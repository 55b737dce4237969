"""Whole projects: SaTScan's own answers, its calendar, and the import wizard's sources."""

import datetime

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import bayescluster as bc
from bayescluster.zones.build import zones_for

PLAIN = {
    "t.cas": "A 30 2020/1/2\nB 10 2020/1/20\nC 5 2020/1/30\n",
    "t.pop": "A 2020 100.5\nB 2020 200\nC 2020 300\n",
    "t.geo": "A 40 -75\nB 40.5 -75.25\nC 41 -76\n",
}
SETTINGS = {
    "CaseFile": "t.cas",
    "PopulationFile": "t.pop",
    "CoordinatesFile": "t.geo",
    "PrecisionCaseTimes": 3,
    "StartDate": "2020/1/1",
    "EndDate": "2020/1/30",
    "AnalysisType": 3,
    "TimeAggregationUnits": 3,
}


def write(folder, files=(), name="t.prm", **settings):
    folder.mkdir(exist_ok=True, parents=True)
    for file, text in (PLAIN | dict(files)).items():
        (folder / file).write_text(text)
    lines = [f"{key.replace('_', '-')}={value}" for key, value in (SETTINGS | settings).items()]
    (folder / name).write_text("\n".join(["[Input]", *lines]))
    return folder / name


def read(folder, files=(), **settings):
    return bc.read_satscan(write(folder, files, **settings))


def assert_is_plain(region, folder):
    plain = read(folder / "plain")
    pd.testing.assert_frame_equal(region.table, plain.table)
    assert region.areas.geometry.tolist() == plain.areas.geometry.tolist()


def days(start, end):
    if len(start) < 4:
        return start, end
    return pd.Period(start).start_time, pd.Period(end).end_time


@pytest.mark.filterwarnings("ignore::bayescluster.ClusterWarning")
@pytest.mark.slow
def test_satscans_own_answers(reference, seed):
    folders = sorted((reference.data.parent / "satscan_runs").iterdir())
    assert len(folders) >= 38
    for folder in folders:
        region = bc.read_satscan(folder / "a.prm")
        zones, scan = region.settings["zones"], region.settings["scan"]
        built = zones_for(region, **zones or {"max_periods": scan["max_periods"]})
        scan["replicates"] = replicates = min(scan["replicates"], 999)
        ours = bc.kulldorff_scan(region, built, **scan, alpha=1, seed=seed).clusters()
        theirs = pd.read_csv(folder / "answer.csv", dtype={"start": str, "end": str, "areas": str})
        theirs = theirs[theirs["statistic"] > 0]
        assert len(ours) >= len(theirs), folder.name
        assert not (ours["p_value"][len(theirs) : 6] < 0.95).any(), "an answer lists up to 6"
        for mine, other in zip(ours.itertuples(), theirs.itertuples(), strict=False):
            assert other.areas in ("All", "|".join(sorted(mine.areas))), folder.name
            assert pd.isna(other.start) or days(mine.start, mine.end) == days(
                other.start, other.end
            )
            assert mine.cases == other.cases, folder.name
            assert mine.expected == pytest.approx(other.expected, abs=0.0051), folder.name
            assert mine.statistic == pytest.approx(other.statistic, abs=1e-5), folder.name
            p = max(other.p_value, 0.002)
            error = np.sqrt(2 * p * (1.002 - p) / max(replicates, 1))
            assert mine.p_value == pytest.approx(other.p_value, abs=4.5 * error, nan_ok=True)


@pytest.mark.parametrize(
    ("start", "end", "unit", "length", "first", "second", "last"),
    [
        ("2020/1/1", "2020/1/30", 3, 7, "2020-01-01", "2020-01-10", "2020-01-24"),
        ("2020/1/1", "2020/9/30", 2, 2, "2020-01", "2020-04", "2020-08"),
        ("2020/1/1", "2020/8/30", 2, 1, "2020-01-01", "2020-03-01", "2020-07-31"),
        ("2017/7/1", "2022/6/30", 1, 1, "2017-07", "2018-07", "2021-07"),
        ("2015/5/6", "2021/2/28", 1, 1, "2015-05-06", "2017-03-01", "2020-03-01"),
        ("2017/6/26", "2021/6/29", 1, 1, "2017-06-26", "2018-07-01", "2020-07-01"),
    ],
)
def test_periods_count_back_from_the_end(tmp_path, start, end, unit, length, first, second, last):
    aggregation = {"TimeAggregationUnits": unit, "TimeAggregationLength": length}
    labels = read(tmp_path, StartDate=start, EndDate=end, **aggregation).counts.periods.labels
    assert (labels[0], labels[1], labels[-1]) == (first, second, last)


def test_a_cluster_ends_on_its_last_day(tmp_path, cli):
    path = write(tmp_path, TimeAggregationLength=10)
    assert cli("scan", path, "--no-plots", "--out", tmp_path / "out")[0] == 0
    first = bc.load(tmp_path / "out").clusters().iloc[0]
    assert (first["start"], first["end"]) == ("2020-01-01", "2020-01-10")


def test_a_census_of_one_day_holds_for_that_day(tmp_path):
    people = "".join(f"{a} 2020/1/3 100\n{a} 2020/1/7 500\n" for a in "ABC")
    expected = read(tmp_path, {"t.pop": people}).table["expected"]["A"].to_numpy()[:8]
    assert expected * 100 / expected[0] == pytest.approx(
        [*[100] * 3, 500 / 3, 300, 1300 / 3, 500, 500]
    )


def test_windows_and_lengths_are_translated(tmp_path):
    settings = read(
        tmp_path,
        TimeAggregationLength=4,
        MaxTemporalSize="39,9",
        MinimumTemporalClusterSize=5,
        UseDistanceFromCenterOption="y",
        MaxSpatialSizeInDistanceFromCenter=6367,
    ).settings
    assert (settings["scan"]["min_periods"], settings["scan"]["max_periods"]) == (2, 2)
    assert settings["zones"]["max_radius"] == pytest.approx(6371.0088)


def test_without_hierarchical_clusters_only_the_first_is_reported(tmp_path):
    assert read(tmp_path, ReportHierarchicalClusters="n").settings["scan"]["max_clusters"] == 1
    assert "max_clusters" not in read(tmp_path, ReportHierarchicalClusters="y").settings["scan"]


def test_ellipses_whose_later_clusters_may_differ_are_warned_of(tmp_path):
    for rule in (0, 4):
        settings = {"SpatialWindowShapeType": 1, "CriteriaForReportingSecondaryClusters": rule}
        said = read(tmp_path, AnalysisType=1, **settings).warnings
        assert any("may differ from SaTScan's" in text for text in said) == bool(rule)


def test_delimited_sources_with_a_title_a_header_and_a_field_map(tmp_path):
    rows = [
        f"x;{day};'{name}'"
        for name, n, day in map(str.split, PLAIN["t.cas"].splitlines())
        for _ in range(int(n))
    ]
    files = {
        "list.csv": "\n".join(["Cases", "", "note;date;area", *rows]),
        "t.pop": "A;100,5\nB;200\nC;300",
    }
    region = read(
        tmp_path,
        files,
        CaseFile="list.csv",
        CaseFile_SourceType=0,
        CaseFile_SourceDelimiter=";",
        CaseFile_SourceGrouper="'",
        CaseFile_SourceSkip=2,
        CaseFile_SourceFirstRowHeader="y",
        CaseFile_SourceFieldMap="3,oneCount,2",
        PopulationFile_SourceDelimiter=";",
        PopulationFile_SourceFieldMap="1,unspecifiedPopDate,2",
        CoordinatesFile_SourceDelimiter='" "',
    )
    assert_is_plain(region, tmp_path)


def test_workbooks_dbase_tables_and_shapefiles(tmp_path):
    dates = [datetime.date(2020, 1, day) for day in (2, 20, 30)]
    table = pd.DataFrame({"people": [100.5, 200, 300], "name": list("ABC"), "n": [30, 10, 5]})
    table.assign(date=dates).to_excel(tmp_path / "cases.xlsx", index=False)
    points = shapely.points([[-75, 40], [-75.25, 40.5], [-76, 41]])
    gpd.GeoDataFrame(table, geometry=points, crs=4326).to_file(tmp_path / "map.shp")
    region = read(
        tmp_path,
        CaseFile="cases.xlsx",
        CaseFile_SourceType=3,
        CaseFile_SourceFirstRowHeader="y",
        CaseFile_SourceFieldMap="2,3,4",
        PopulationFile="map.dbf",
        PopulationFile_SourceType=1,
        PopulationFile_SourceFieldMap="2,unspecifiedPopDate,1",
        CoordinatesFile="map.shp",
        CoordinatesFile_SourceType=2,
        CoordinatesFile_SourceFieldMap="2,shapeX,shapeY",
    )
    assert_is_plain(region, tmp_path)


def test_a_parameter_file_named_txt_with_paths_of_another_machine(tmp_path, cli):
    (tmp_path / "Data").mkdir()
    (tmp_path / "Data" / "cases.txt").write_text(PLAIN["t.cas"])
    written = {"CaseFile": r"C:\Users\me\study\data\CASES.TXT", "PopulationFile": r"\\host\x\t.pop"}
    path = write(tmp_path / "runs", {"t.cas": ""}, "params.txt", **written)
    assert_is_plain(bc.read_satscan(path), tmp_path)
    assert cli("scan", path, "--no-plots", "--out", tmp_path / "out")[0] == 0


def test_a_comma_that_could_be_either_is_not_guessed(tmp_path):
    path = write(tmp_path, {"t.pop": "A 2020 1,005\nB 2020 2,000\nC 2020 3,000\n"})
    with pytest.raises(bc.InputError, match=r"Line 1 of 't.pop'.*--decimal"):
        bc.read_satscan(path)
    assert_is_plain(bc.read_satscan(path, decimal="."), tmp_path)


def test_the_study_period_covers_the_controls(tmp_path):
    write(tmp_path, {"t.ctl": "A 5 2019/12/30\nB 20 2020/2/1\n"})
    region = bc.read_satscan(tmp_path / "t.ctl", coordinates="latlong")
    assert region.areas["population"].tolist() == [35, 30, 5]
    assert region.counts.periods.labels[::33] == ["2019-12-30", "2020-02-01"]


def test_relaxed_checks_say_what_they_leave_out(tmp_path):
    files = {"t.cas": PLAIN["t.cas"] + "Z 3 2020/1/5\nA 9 2021/1/1\n"}
    with pytest.warns(bc.ClusterWarning, match="Left out 1 line") as said:
        region = read(tmp_path, files, StudyPeriodCheckType=1, GeographicalCoordinatesCheckType=1)
    assert len(said) == 2
    assert_is_plain(region, tmp_path)
