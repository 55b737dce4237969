import contextlib
import datetime
import re
import shutil
import sqlite3
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from maps import plain, random_map

import bayescluster as bc
from bayescluster.surveillance import analyse, history, linking
from bayescluster.surveillance.records import Day, Outcome, Signal

SAVED = Path(__file__).parents[1] / "saved"
DATES = pd.date_range("2021-01-01", periods=60).strftime("%Y-%m-%d")
JOB = """
input = "areas.csv"
case_list = "cases.csv"
time = "date"
history = 40
max_share = 0.3
max_periods = 5

[analyses.routine]
family = "permutation"
min_recurrence = 500
"""
BROKEN = "[analyses.broken]\ncentres = 'nowhere'\n"
FOUND = ["as_of", "start", "cases", "expected", "areas", "recurrence"]


def listed_cases():
    """An outbreak in a003 from day 50, and another in a008 from day 54."""
    counts = np.random.default_rng(1).poisson(0.3, (12, 60))
    counts[3, 50:] += 9
    counts[8, 54:] += 14
    area, day = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), 60)
    return pd.DataFrame({"id": [f"a{n:03}" for n in area], "date": DATES[day], "patient": "Jo Roe"})


def write_job(folder, text=JOB, cases=None):
    folder.mkdir(exist_ok=True)
    areas = plain(random_map(1, 12))[["id", "x", "y", "population"]]
    areas.to_csv(folder / "areas.csv", index=False)
    areas.drop(columns="population").to_csv(folder / "places.csv", index=False)
    (listed_cases() if cases is None else cases).to_csv(folder / "cases.csv", index=False)
    (folder / "job.toml").write_text(text)
    return folder / "job.toml"


def run(job, out="out", **options):
    return bc.monitor(job, job.parent / out, **{"plots": False, "workers": 1} | options)


def test_a_date_equals_the_scan_of_its_history_and_sees_no_later_case(tmp_path):
    job, cases = write_job(tmp_path), listed_cases()
    found = run(job, as_of=DATES[52]).signals
    known = cases[cases["date"].between(DATES[13], DATES[52])]
    region = bc.Region(
        tmp_path / "areas.csv", case_list=known, time="date", study_period=DATES[[13, 52]]
    )
    options = {"family": "permutation", "max_periods": 5, "prospective": True, "seed": 1}
    truth = bc.kulldorff_scan(region, bc.circular_zones(region, max_share=0.3), **options)
    pd.testing.assert_frame_equal(
        found[FOUND[1:]], truth.clusters()[FOUND[1:]].reset_index(drop=True), check_dtype=False
    )
    assert found[["start", "areas"]].to_numpy().tolist() == [[DATES[50], ["a003"]]]
    earlier = write_job(tmp_path / "earlier", cases=cases[cases["date"] <= DATES[52]])
    pd.testing.assert_frame_equal(run(earlier).signals, found)


def test_a_place_known_only_from_later_cases_is_no_centre(tmp_path):
    text = JOB.replace("areas.csv", "cases.csv").replace('case_list = "cases.csv"', "")
    cases = listed_cases().merge(plain(random_map(1, 12))[["id", "x", "y"]])
    later = pd.concat([cases, cases[:1].assign(id="new", x=5500, y=5500, date=DATES[58])])
    found = [
        run(
            write_job(tmp_path / name, text + "p_values = 'gumbel'", table), as_of=DATES[52]
        ).signals
        for name, table in (("a", cases), ("b", later))
    ]
    pd.testing.assert_frame_equal(*found)


def test_a_mistyped_year_is_not_the_date(tmp_path):
    cases = listed_cases()
    job = write_job(tmp_path, cases=pd.concat([cases, cases[:1].assign(date="2201-01-01")]))
    found = run(job).signals
    assert set(found["as_of"]) == {DATES[-1]}
    pd.testing.assert_frame_equal(found, run(write_job(tmp_path / "right")).signals)


@pytest.mark.slow
def test_signals_keep_their_names_in_whatever_order_dates_are_run(tmp_path):
    job = write_job(tmp_path)
    replay = run(job, "replay", replay=(DATES[48], DATES[55])).signals
    first, second = f"routine/{DATES[50]}/a003", f"routine/{DATES[54]}/a008"
    assert replay[replay["status"] == "new"]["signal"].tolist() == [first, second]
    assert replay[replay["signal"] == first]["as_of"].tolist()[:4] == list(DATES[50:54])
    assert set(replay["signal"]) == {first, second}
    for day in (53, 55, 50, 48, 54, 51, 50, 49, 52, 55):
        run(job, as_of=DATES[day])
    for name in ("signals.csv", "runs.csv"):
        assert (tmp_path / "out" / name).read_text() == (tmp_path / "replay" / name).read_text()


def test_a_date_run_again_is_replaced(tmp_path):
    job, cases = write_job(tmp_path, JOB + "[analyses.dropped]\n"), listed_cases()
    run(job, replay=(DATES[50], DATES[51]))
    write_job(tmp_path, cases=cases[(cases["id"] != "a003") | (cases["date"] != DATES[50])])
    kept = run(job, as_of=DATES[50]).history
    assert kept[["as_of", "analysis", "status"]].to_numpy().tolist() == [
        [DATES[51], "dropped", "new"],
        [DATES[51], "routine", "new"],
    ]


def signal(areas, first, last, cells=()):
    return Signal(1, "high", areas[0], "", first, last, 9, 1, 999, None, list(areas), list(cells))


@pytest.mark.parametrize(
    ("today", "name"),
    [
        (signal("cxyz", 5, 9, [("c", 5, 2)]), "old"),
        (signal("cxyz", 5, 9, [("c", 8, 2)]), None),
        (signal("bcx", 7, 7), "old"),
        (signal("abcd", 8, 9), None),
        (signal("abcd", 3, 7)._replace(direction="low"), None),
        (signal("cpq", 5, 7, [("c", 5, 2), ("p", 6, 4)]), "other"),
    ],
)
def test_what_makes_a_signal_ongoing(today, name):
    earlier = [
        ("other", signal("pq", 6, 6, [("p", 6, 4)])),
        ("old", signal("abcd", 3, 6, [("a", 3, 5), ("c", 5, 2)])),
    ]
    assert linking.forerunner(today, earlier) == name


@pytest.mark.slow
def test_a_failure_stops_no_other_analysis_and_shows(cli, tmp_path):
    job = write_job(tmp_path, JOB.replace("[analyses.routine]", BROKEN + "[analyses.routine]"))
    status, printed, errors = cli("monitor", job, "--as-of", DATES[54], "--out", tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert status == 1
    assert "'broken' failed" in errors
    assert "The analysis broken failed" in page
    assert "2 new signals" in printed
    assert (page.count("data:image/png"), page.count('class="curve"')) == (2, 2)
    assert not re.search(r"https?:|Jo Roe", page + printed + errors)
    (tmp_path / "cases.csv").unlink()
    assert cli("monitor", job, "--as-of", DATES[54], "--out", tmp_path / "out")[0] == 2
    assert "no analysis ran" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert len(pd.read_csv(tmp_path / "out" / "signals.csv")) == 2


def test_a_crash_in_one_analysis_is_its_failure(tmp_path, monkeypatch):
    monkeypatch.setattr(analyse, "fit", lambda *given, **options: 1 / 0)
    found = run(write_job(tmp_path, JOB + "[analyses.bayes]\nmethod = 'adaptive'"), as_of=DATES[52])
    assert found.failures == {"bayes": "ZeroDivisionError: division by zero"}
    assert len(found.signals) == 1


@pytest.mark.parametrize(
    ("settings", "column"),
    [
        (
            "method = 'adaptive'\ndispersion = 0\ntarget_mcse = 0.05",
            "probability",
        ),
        (
            "method = 'adaptive'\nadjust = 'space,time,weekday'\ntarget_mcse = 0.05\n"
            "input = 'places.csv'",
            "probability",
        ),
        ("method = 'glm'\ncovariates = 'x'\nmin_recurrence = 2000", "recurrence"),
        ("sum_over = 'areas'\nmin_recurrence = 5000", "recurrence"),
        ("time_unit = 'week'\nhistory = 8\nmax_periods = 1", "recurrence"),
    ],
)
@pytest.mark.slow
def test_each_kind_of_analysis_finds_the_outbreak(tmp_path, settings, column):
    job = write_job(tmp_path, JOB.partition("[")[0] + "[analyses.other]\n" + settings)
    found = run(job, as_of=DATES[52])
    assert found.failures == {}
    assert found.signals["areas"].tolist() == [[] if "sum_over" in settings else ["a003"]]
    assert found.signals[column][0] == found.runs[column][0] > 0.9


def test_a_weekly_replay_ends_each_week_on_its_last_day(tmp_path):
    job = write_job(tmp_path, "time_unit = 'week'\n" + JOB)
    runs = run(job, replay="2021-02-10,2021-02-23").runs
    assert runs["as_of"].tolist() == ["2021-02-14", "2021-02-21", "2021-02-23"]
    pd.testing.assert_frame_equal(
        run(job, "one", as_of="2021-02-21").runs, runs[1:2].reset_index(drop=True)
    )


def test_quiet_days_and_stale_data(tmp_path):
    job = write_job(tmp_path)
    assert any("last case is from" in text for text in run(job, as_of="2021-03-05").warnings)
    found = run(job, as_of="yesterday")
    assert found.failures == {}
    assert found.runs["as_of"].tolist() == [str(datetime.date.today() - datetime.timedelta(1))]
    assert "nothing to compare" in run(job, as_of=DATES[0]).failures["routine"]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("input = 'areas.csv'", {}, r"needs tables \[analyses"),
        ("histroy = 3\n" + JOB, {}, "Did you mean 'history'"),
        (JOB, {"as_of": "soon"}, "cannot be read as a date"),
        (JOB, {"replay": "2021-02-02,2021-02-01"}, "--replay 2021-02-01,2021-02-02"),
        (JOB, {"replay": "2021-02-02"}, "first and a last"),
        ("map = 'out/signals.csv'\n" + JOB, {"overwrite": True}, "would destroy"),
        (JOB, {}, "already holds"),
    ],
)
def test_jobs_that_are_refused(tmp_path, text, options, message):
    (tmp_path / "out").mkdir()
    if "destroy" in message or "holds" in message:
        (tmp_path / "out" / "signals.csv").write_text("mine")
    with pytest.raises(bc.InputError, match=message):
        run(write_job(tmp_path, text), **options)
    assert [path.read_text() for path in (tmp_path / "out").iterdir()] in ([], ["mine"])


def test_a_probability_below_those_that_a_fit_lists_is_refused(tmp_path):
    job = write_job(tmp_path, JOB + "[analyses.bayes]\nmethod = 'adaptive'\nmin_probability = 0.1")
    with pytest.warns(bc.ClusterWarning, match="min_probability = 0.2"):
        assert list(run(job, as_of=DATES[52]).failures) == ["bayes"]


def test_covariates_in_a_job_are_never_run_as_code(tmp_path):
    job = write_job(tmp_path, JOB + "[analyses.glm]\nmethod = 'glm'\ncovariates = 'log(x)'")
    assert "'log(x)'" in run(job, as_of=DATES[45]).failures["glm"]


def test_a_file_held_open_loses_nothing(tmp_path, monkeypatch):
    job, replace = write_job(tmp_path), Path.replace

    def refusing(path, target):
        if target.name == "signals.csv":
            raise PermissionError(13, "Permission denied")
        return replace(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", refusing)
        with pytest.raises(OSError, match="history was saved"):
            run(job, as_of=DATES[50])
    assert run(job, as_of=DATES[51]).history["status"].tolist() == ["new", "ongoing"]


def test_a_released_history_goes_on_and_a_foreign_one_is_left_alone(tmp_path):
    job, path = write_job(tmp_path), tmp_path / "out" / history.FILE_NAME
    path.parent.mkdir()
    shutil.copy(SAVED / "history_1.sqlite", path)
    kept = run(job, as_of=DATES[52]).history
    assert kept["as_of"].tolist() == list(DATES[50:53])
    assert set(kept["signal"]) == {f"routine/{DATES[50]}/a003"}
    with contextlib.closing(sqlite3.connect(path)) as connection:
        connection.execute("PRAGMA user_version = 2")
    for content, message in (path.read_bytes(), "Upgrade"), (b"text" * 99, "left as it is"):
        path.write_bytes(content)
        with pytest.raises(bc.InputError, match=message):
            run(job, as_of=DATES[52])
        assert path.read_bytes() == content


WRITER = """
import itertools, pathlib, sys
from bayescluster.surveillance import history
from bayescluster.surveillance.records import Day, Outcome, Signal
for day in itertools.count():
    cells = [("a", day - n, 1.0) for n in range(3000)]
    found = [Signal(n, "high", "a", "", day, day, 9, 1, 99, None, ["a"], cells) for n in (1, 2, 3)]
    with history.opened(pathlib.Path(sys.argv[1])) as kept:
        kept.record(Outcome(sys.argv[2], Day(day, str(day)), signals=found))
    print(day, flush=True)
"""


@pytest.mark.slow
def test_runs_at_once_that_are_killed_lose_no_history(tmp_path, seed):
    command = [sys.executable, "-c", WRITER, tmp_path]
    writers = {name: subprocess.Popen([*command, name], stdout=subprocess.PIPE) for name in "xyz"}
    rng, saved = np.random.default_rng(seed), {}
    try:
        for name, writer in writers.items():
            said = [writer.stdout.readline() for _ in range(3)]
            time.sleep(rng.uniform(0, 0.1))
            writer.kill()
            saved[name] = len(said + writer.stdout.readlines())
    finally:
        for writer in writers.values():
            writer.kill()
            writer.wait()
    with history.opened(tmp_path) as kept:
        kept.record(Outcome("later", Day(0, "0")))
        runs, signals = kept.runs(), kept.signals()
    for name, count in saved.items():
        assert runs[runs["analysis"] == name]["n_signals"].tolist() in (
            [3] * count,
            [3] * (count + 1),
        )
    assert signals["signal"].nunique() == 3


@pytest.mark.slow
def test_a_replay_on_dask_equals_the_local_one(tmp_path):
    distributed = pytest.importorskip("distributed")
    job, dates = write_job(tmp_path), (DATES[49], DATES[55])
    cluster = {"processes": False, "protocol": "tcp://", "n_workers": 2, "threads_per_worker": 1}
    with distributed.Client(dashboard_address="127.0.0.1:0", host="127.0.0.1", **cluster) as client:
        found = run(job, "dask", replay=dates, client=client)
    pd.testing.assert_frame_equal(found.signals, run(job, replay=dates).signals)
    assert len(found.signals) > 5
