"""Each shape of table equals the same data in a clean one, and advice runs as printed."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest
from maps import line, plain, random_map

import bayescluster as bc

PLACES = plain(random_map(1, 6))[["id", "population", "x", "y"]]
DAYS = pd.date_range("2021-01-04", periods=28)  # four ISO weeks
DAILY = PLACES.merge(pd.DataFrame({"time": DAYS.strftime("%Y-%m-%d")}), how="cross")
DAILY["cases"] = np.random.default_rng(1).poisson(0.8, len(DAILY))
DAILY.loc[[0, 27], "cases"] = 1
DAILY.loc[DAILY["time"] == "2021-01-10", "cases"] = 0
LISTED = DAILY.loc[DAILY.index.repeat(DAILY["cases"]), ["id", "time"]].rename(
    columns={"time": "date"}
)
YEARLY = PLACES.merge(pd.DataFrame({"time": [2010, 2011, 2012, 2013, 2014]}), how="cross")
YEARLY["cases"] = np.random.default_rng(2).poisson(5, len(YEARLY))
POINTS, PEOPLE = PLACES[["id", "x", "y"]], PLACES[["id", "population"]]


def assert_same(region, frame, **options):
    clean = bc.Region(frame, **options)
    names = [name for name in ("cases", "expected", "population") if name in clean.table]
    pd.testing.assert_frame_equal(region.table[names], clean.table[names])
    assert region.areas.geometry.geom_equals(clean.areas.geometry).all()


def says(region, pattern):
    return re.search(pattern, "\n".join(region.warnings))


def widened(frame, name=str):
    counts = frame.pivot(index="id", columns="time", values="cases").rename(columns=name)
    return PLACES.join(counts, on="id")


def by(period, frame=DAILY):
    grouped = frame.assign(time=period(pd.to_datetime(frame["time"]).dt))
    return grouped.groupby([*PLACES, "time"], as_index=False)["cases"].sum()


WEEKLY = by(lambda days: days.strftime("%G-W%V"))


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("n{}", "n20*"),
        ("Cases_{}", "cases_2010:cases_2014"),
        ("covid19_{}", "covid*"),
        ("{} deaths", r"\d+ deaths"),
        ("{}", "2010,2011,2012,2013,2014"),
        ("X{}", [f"X{year}" for year in range(2010, 2015)]),
    ],
)
def test_a_column_for_each_period(name, columns):
    frame = widened(YEARLY, name.format).assign(total=99, income=range(6))
    region = bc.Region(frame, period_columns=columns)
    assert_same(region, YEARLY)
    assert region.table["income"].tolist() == np.repeat(range(6), 5).tolist()


def test_a_column_of_people_for_each_period_too():
    clean = YEARLY.assign(population=YEARLY["population"] + YEARLY["time"])
    people = clean.pivot(index="id", columns="time", values="population").add_prefix("pop")
    frame = widened(YEARLY, "n{}".format).drop(columns="population").join(people, on="id")
    assert_same(bc.Region(frame.assign(name="x"), period_columns="n*", population="pop*"), clean)


def test_period_columns_with_strata_and_without_dates():
    old = YEARLY.assign(cases=YEARLY["cases"][::-1].to_numpy())
    frame = pd.concat([widened(YEARLY).assign(age="young"), widened(old).assign(age="old")])
    long = pd.concat([YEARLY.assign(age="young"), old.assign(age="old")])
    assert_same(bc.Region(frame, period_columns="20*", strata="age"), long, strata="age")
    seasons = widened(YEARLY, dict(zip(range(2010, 2015), "edcba", strict=True)))
    region = bc.Region(seasons, period_columns="e:a")
    assert_same(region, YEARLY.assign(time=YEARLY["time"] - 2009))
    assert says(region, "numbered 1 to 5")


def test_running_totals():
    totals = DAILY.assign(cases=DAILY.groupby("id")["cases"].cumsum())
    assert says(bc.Region(totals), r"No count ever falls.*\(--cumulative\)")
    assert not bc.Region(DAILY).warnings
    region = bc.Region(totals.sample(frac=1, random_state=1), cumulative=True)
    assert_same(region, DAILY)
    assert not region.warnings
    frame = widened(totals, lambda day: "{0.month}/{0.day}/{0:%y}".format(pd.Timestamp(day)))
    assert_same(bc.Region(frame, period_columns="*/*", cumulative=True, time_unit="week"), WEEKLY)
    changes = totals[DAILY["cases"] > 0]
    assert_same(bc.Region(changes, cumulative=True, fill_zeros=True), DAILY)


def test_corrections_and_a_backlog():
    frame = pd.DataFrame({"time": range(1, 7), "cases": [90, 93, 99, 92, 95, 98], "expected": 3})
    region = bc.Region(frame, cumulative=True)
    assert region.areas["cases"].tolist() == [90, 2, 0, 0, 3, 3]
    assert says(region, "falls 1 time, by 7 cases")
    assert says(region, r"backlog.*\(--study-period 2,6\)")
    later = bc.Region(frame, cumulative=True, study_period=(2, 3))
    assert later.areas["cases"].tolist() == [3, 6]  # the later correction is not yet known


def test_rows_only_where_there_were_cases():
    sparse = DAILY[DAILY["cases"] > 0]
    with pytest.raises(bc.InputError, match="--fill-zeros"):
        bc.Region(sparse)
    region = bc.Region(sparse.assign(name=sparse["id"].str.upper()), fill_zeros=True)
    assert_same(region, DAILY)
    assert says(region, f"{(DAILY['cases'] == 0).sum()} of the 168 area-periods")
    assert region.table["name"].notna().all()
    short = bc.Region(sparse, fill_zeros=True, study_period=("2021-01-10", "2021-01-11"))
    assert not short.areas["cases"].all()
    assert_same(short, DAILY.query("'2021-01-10' <= time <= '2021-01-11'"))
    quiet = DAILY.assign(cases=DAILY["cases"] * (DAILY["id"] != "a003"))
    rows = quiet.loc[quiet["cases"] > 0, ["id", "time", "cases"]]
    assert_same(bc.Region(rows, fill_zeros=True, map=PLACES), quiet)
    assert_same(bc.Region(rows, fill_zeros=True, map=POINTS, population_file=PEOPLE), quiet)


@pytest.mark.parametrize("frequency", ["7D", "MS", "ME", "QS"])
def test_filled_periods_keep_their_spacing(frequency):
    dates = pd.date_range("2020-01-01", periods=6, freq=frequency).strftime("%Y-%m-%d")
    frame = pd.DataFrame({"date": dates, "cases": [1, 2, 0, 4, 0, 2], "population": 50})
    region = bc.Region(frame[frame["cases"] > 0], fill_zeros=True)
    pd.testing.assert_frame_equal(region.areas, bc.Region(frame).areas)


@pytest.mark.parametrize(
    "where",
    [
        {"disease": "flu", "sex": ["f"]},
        ["disease=FLU", "sex=f"],
        ["disease=f*", "sex!=m", "sex!=all"],
        ["disease=flu,measles", "sex!=m,all"],
    ],
)
def test_several_tables_in_one(where):
    frame = pd.concat(
        YEARLY.assign(disease=disease, sex=sex, cases=YEARLY["cases"] + (disease + sex != "fluf"))
        for disease in ("flu", "mumps")
        for sex in ("f", "m", "all")
    )
    region = bc.Region(frame, where=where)
    assert_same(region, YEARLY)
    assert says(region, "30 of the 180 rows")


@pytest.mark.parametrize(
    ("unit", "weeks", "clean"),
    [
        (None, None, DAILY),
        ("week", "iso", WEEKLY),
        ("month", None, by(lambda days: days.strftime("%Y-%m"))),
    ],
)
def test_a_line_list_gives_the_periods(unit, weeks, clean):
    options = {"time": "date", "time_unit": unit, "weeks": weeks}
    assert_same(bc.Region(PLACES, case_list=LISTED, **options), clean)
    assert_same(bc.Region(LISTED, line_list=True, map=PLACES, **options), clean)
    assert_same(bc.Region(LISTED.merge(PLACES), line_list=True, **options), clean)
    grouped = LISTED.value_counts().reset_index(name="n")
    assert_same(bc.Region(PLACES, case_list=grouped, cases="n", **options), clean)


def test_a_bare_line_list_has_cases_alone():
    region = bc.Region(LISTED, map=POINTS)
    assert_same(region, DAILY.drop(columns="population"))
    assert says(region, "each row was taken for one case")
    listed = LISTED.assign(sex=np.resize(["f", "m", "m"], len(LISTED)))
    counts = bc.Region(POINTS, case_list=listed, time="date", strata="sex").counts
    assert np.bincount(counts.strata.stratum, counts.strata.cases).tolist() == (
        listed["sex"].value_counts().sort_index().tolist()
    )


def test_a_list_as_of_a_date():
    def as_of(first, last, **options):
        return bc.Region(
            PLACES, case_list=LISTED, time="date", study_period=(first, last), **options
        )

    assert_same(as_of(None, "2021-01-10"), DAILY.query("time <= '2021-01-10'"))
    later = as_of("2021-01-30", "2021-02-03").sum_over("areas").areas
    assert later.index[-1] == "2021-02-03"
    assert later["cases"].tolist()[2:] == [0, 0, 0]
    weeks = as_of("2021-01-04", "2021-01-12", time_unit="week").sum_over("areas").areas
    assert weeks["cases"].sum() == DAILY.query("time <= '2021-01-12'")["cases"].sum()
    assert weeks["expected"].iloc[1] / weeks["expected"].iloc[0] == pytest.approx(2 / 7)


def test_days_add_up():
    assert_same(bc.Region(DAILY, time_unit="week"), WEEKLY)
    given = bc.Region(DAILY.assign(expected=0.5), time_unit="week")
    assert (given.table["expected"] == 3.5).all()
    tested = DAILY.assign(population=DAILY["cases"] + np.arange(len(DAILY)) % 5 + 1)
    assert (
        bc.Region(tested, time_unit="week").areas["population"].sum() == tested["population"].sum()
    )
    sundays = bc.Region(DAILY, time_unit="week", weeks="mmwr").sum_over("areas").areas
    assert sundays["expected"].tolist() == pytest.approx(
        np.array([6, 7, 7, 7, 1]) * DAILY["cases"].sum() / 28
    )
    hours = pd.concat([DAILY.assign(time=DAILY["time"] + clock) for clock in (" 08:00", " 20:00")])
    assert_same(bc.Region(hours, time_unit="day"), DAILY.assign(cases=2 * DAILY["cases"]))
    with pytest.raises(bc.InputError, match="cannot be added up to weeks"):
        bc.Region(YEARLY, time_unit="week")


def test_case_control_rows():
    clean = line([2, 0, 1], [3, 2, 4])
    people = clean.loc[clean.index.repeat(clean["population"]), ["id", "x", "y"]]
    people = people.assign(ill=[1, 1, 0, 0, 0, 1, 0, 0, 0], name=list("ABCDEFGHI"))
    assert_same(bc.Region(people, cases="ill"), clean)
    words = people.assign(ill=people["ill"].map({0: "Control", 1: "Case"}))
    assert_same(bc.Region(words, cases="ill", marks="case=1,control=0"), clean)
    assert "name" not in bc.Region(people.assign(id=range(9)), cases="ill").table
    counted = clean.assign(well=clean["population"] - clean["cases"]).drop(columns="population")
    assert_same(bc.Region(counted, controls="well"), clean)
    with pytest.raises(bc.InputError, match=r"\(--population pop2020\)"):
        bc.Region(line([1, 0], 9).rename(columns={"population": "pop2020"}))


def test_populations_between_and_beyond_censuses():
    censuses = pd.concat([PEOPLE.assign(year=2009), PEOPLE.assign(year=2013, population=2000)])
    grown = (
        YEARLY["population"]
        + (2000 - YEARLY["population"]) * np.minimum(YEARLY["time"] - 2009, 4) / 4
    )
    clean, rows = YEARLY.assign(population=grown), YEARLY.drop(columns="population")
    region = bc.Region(rows, population_file=censuses)
    assert_same(region, clean)
    assert says(region, "3 periods were interpolated, and 1 period outside")
    columns = PEOPLE.rename(columns={"id": "code", "population": "pop2009"}).assign(pop2013=2000)
    assert_same(bc.Region(rows, population_file=columns, population="pop*"), clean)
    one_year = rows.rename(columns={"time": "year"})
    region = bc.Region(one_year, population_file=censuses, where="year=2011")
    assert_same(region, clean.query("time == 2011").drop(columns="time"))


def test_populations_by_stratum():
    long = pd.concat(
        [YEARLY.assign(age="young"), YEARLY.assign(age="old", population=YEARLY["x"] // 7)]
    )
    people = long.loc[long["time"] == 2010, ["id", "age", "population"]]
    rows = long.drop(columns="population")
    assert_same(bc.Region(rows, strata="age", population_file=people), long, strata="age")
    summed = YEARLY.assign(population=YEARLY["population"] + YEARLY["x"] // 7)
    with_total = pd.concat([people, PEOPLE.assign(age="All ages")])
    assert_same(bc.Region(YEARLY.drop(columns="population"), population_file=with_total), summed)
    spelled = people.replace({"young": "0-64"})
    with pytest.raises(bc.InputError, match=r"No row .* has age=young"):
        bc.Region(rows, population_file=spelled.replace({"old": "65+"}), where="age=young")
    assert_same(bc.Region(rows, population_file=spelled, where="age=young,0-64"), YEARLY)
    with pytest.raises(bc.InputError, match="several rows for area 'a000'"):
        bc.Region(rows, strata="age", population_file=pd.concat([people, people[:1]]))


def test_marks():
    frame = line(["-", "Suppressed", "", -99, "<5", "12*"], 100)
    region = bc.Region(frame, marks="-=0,suppressed=0-9,blank=2,-99=<3,<5=1-4")
    assert region.counts.ranges[..., 0].tolist() == [[0, 0, 2, 0, 1, 12], [0, 9, 2, 2, 4, 12]]
    assert says(region, "'-' in 1 row, read as 0")
    marks = {"-": 0, "Suppressed": (0, 9), "": 2, -99: "0-2"}
    assert list(bc.Region(frame, marks=marks, drop_suppressed=True).areas.index) == [
        "a0",
        "a2",
        "a5",
    ]
    with pytest.raises(bc.InputError, match="marks must give"):
        bc.Region(frame, marks="-=few")


def test_areas_that_are_added_up_need_no_locations():
    region = bc.Region(YEARLY.drop(columns=["x", "y"]), sum_over="areas")
    pd.testing.assert_frame_equal(region.areas, bc.Region(YEARLY).sum_over("areas").areas)


DEGREES = line(
    [3, 4, 5, 6, 7, 8], 900, y=[40.1, 40.3, 40.2, 40.5, 40.4, 40.6], x=np.arange(6) / 7 - 75
)
GLOBE = DEGREES.rename(columns={"x": "lon", "y": "lat"})
ADVISED = {
    "--fill-zeros": DAILY[DAILY["cases"] > 0],
    "--cases Deaths": YEARLY.rename(columns={"cases": "Deaths"}),
    '--id "County Code"': YEARLY.rename(columns={"id": "County Code"}),
    "--time year": YEARLY.rename(columns={"time": "year"}),
    "--time week": WEEKLY.assign(
        year=2020 + WEEKLY.index % 4 // 2, week=np.resize([52, 53, 1, 2], 24)
    ).drop(columns="time"),
    "--strata sex": pd.concat([YEARLY.assign(sex=sex) for sex in "fm"]),
    "--where sex=f": pd.concat([YEARLY.assign(sex=sex) for sex in "fm"]),
    "--period-columns n2010:n2014": widened(YEARLY, "n{}".format),
    "--line-list": LISTED.merge(PLACES),
    '--marks "-=0"': line(["-", 3, 4], 50),
    "--drop-suppressed": line(["*", 3, 4], 50),
    "--drop-unmatched": line([2, 3, 4], [0, 50, 50]),
    "--date-order dmy": YEARLY.assign(time=(YEARLY["time"] - 2009).map("01/{:02}/2020".format)),
    "--time-unit week": YEARLY.assign(time=YEARLY["time"] - 2009 + 202300),
    "--time-unit day": pd.concat(
        [DAILY.assign(time=DAILY["time"] + t) for t in ("T08:00", "T09:00")]
    ),
    "--sum-over areas": YEARLY.drop(columns=["x", "y"]),
    "--cumulative": YEARLY.assign(cases=YEARLY.groupby("id")["cases"].cumsum()),
    "--lon x --lat y": DEGREES,
    "--lon lat --lat lon": GLOBE.assign(lon=GLOBE["lat"], lat=GLOBE["lon"]),
    '--where "id!=a5"': GLOBE.assign(lon=[*GLOBE["lon"][:5], 74.3]),
    '--where "time!="': pd.concat([YEARLY, YEARLY[:1].assign(time=None)]),
}


@pytest.mark.parametrize("flags", ADVISED)
def test_advice_runs_as_printed(flags, cli, tmp_path):
    ADVISED[flags].to_csv(path := tmp_path / "t.csv", index=False)
    assert f"({flags})" in cli("check", path)[2]
    status, _, errors = cli("check", path, *shlex.split(flags))
    assert status == 0, errors
    assert f"({flags})" not in errors


def test_blunders():
    assert says(bc.Region(line([602.4, 198.8], 500)), "looks like rates.*more cases than people")
    people = np.geomspace(1e3, 1e6, 12)
    assert says(bc.Region(line(np.resize([20.5, 31.2, 25.7], 12), people)), "looks like rates")
    assert not bc.Region(line(people / 777, people)).warnings
    lost = GLOBE.assign(lon=[0, *GLOBE["lon"][1:]], lat=[0, *GLOBE["lat"][1:]])
    assert says(bc.Region(lost), "'a0' is at 0, 0")
    assert_same(bc.Region(lost, drop_unmatched=True), GLOBE[1:])
    one = GLOBE.assign(lon=[40.1, *GLOBE["lon"][1:]], lat=[-75, *GLOBE["lat"][1:]])
    assert says(bc.Region(one), "'a0' is far.*swapped")


def test_x_and_y_in_a_geographic_system_are_degrees():
    region = bc.Region(DEGREES, crs="EPSG:4326")
    assert region.counts.provenance()["distance"] == "great circle"
    assert_same(region, GLOBE)
    assert bc.Region(DEGREES, crs="planar").counts.provenance()["distance"] == "planar"


def test_check_lists_every_problem_at_once(cli, tmp_path):
    frame = YEARLY.astype(object).drop(index=7)
    frame.loc[0, "cases"], frame.loc[5, "cases"], frame.loc[10, "cases"] = "many", -1, "*"
    frame.loc[15, "population"] = None
    pd.concat([frame, frame[-1:], frame[:1].assign(id="Z99")]).to_csv(
        tmp_path / "t.csv", index=False
    )
    POINTS.to_csv(tmp_path / "m.csv", index=False)
    status, output, errors = cli("check", tmp_path / "t.csv", "--map", tmp_path / "m.csv")
    assert status == 2
    assert "6 areas by 5 periods" in output
    for sign in [
        "7 problems",
        "'Z99'",
        "duplicate",
        "1 gap",
        "'many'",
        "negative",
        "suppressed",
        "'population' is missing",
    ]:
        assert sign in errors
    YEARLY.to_csv(tmp_path / "t.csv", index=False)
    status, output, errors = cli("check", tmp_path / "t.csv")
    assert (status, errors) == (0, "")
    assert f"6 areas by 5 periods (2010 to 2014), {YEARLY['cases'].sum()} cases" in output


RECORDS = "id;patient;born;date\n" + "a000;Zoë Secret;1931-07-09;2021-01-04\n" * 3


@pytest.mark.parametrize(
    "content",
    [
        RECORDS.encode("cp1252"),
        (RECORDS + "a001;Zoë Secret;1931-07-09\n" + RECORDS[21:]).encode(),
        (RECORDS + "Zoë Secret, born 1931-07-09: moved away\n").encode(),
        (RECORDS + "a9;Zoë Secret;1931-07-09;someday\n;Zoë Secret;1931-07-09;\n").encode(),
        (RECORDS + 'a001;"Zoë Secret;1931-07-09;2021-01-04\n').encode(),
        RECORDS[21:].encode(),
    ],
)
def test_no_message_repeats_a_record(content, cli, tmp_path):
    (listed := tmp_path / "list.csv").write_bytes(content)
    PLACES.to_csv(places := tmp_path / "places.csv", index=False)
    for arguments in ([places, "--case-list", listed], [listed, "--line-list", "--map", places]):
        _, output, errors = cli("check", *arguments, "--time", "date")
        assert errors
        assert not re.search("Secret|Zo|1931", output + errors)


def test_a_first_row_of_words_is_not_quoted_from_a_list_of_cases(tmp_path):
    (tmp_path / "cases.csv").write_text("Ada Quill,measles,East\nBo Rook,mumps,West\n")
    areas = pd.DataFrame({"id": ["North", "South"], "population": 9, "x": [0, 1], "y": 0})
    for data, options in [
        (areas, {"case_list": tmp_path / "cases.csv"}),
        (tmp_path / "cases.csv", {"line_list": True, "map": areas, "id": "id"}),
    ]:
        with pytest.raises(bc.InputError, match="may be a record") as refusal:
            bc.Region(data, **options)
        assert not any(word in str(refusal.value) for word in ("Quill", "measles"))
