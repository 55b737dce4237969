import threading
import time

import numpy as np
import pandas as pd
import pytest
from maps import random_map, series, space_time

import bayescluster as bc
from bayescluster.comparison import detectors, journal
from bayescluster.compute import tasks
from bayescluster.compute.progress import Bar

REGION = bc.Region(random_map(1, 24))
HOT = [{"centre": "a005", "size": 3, "relative_risk": 2.2}]
METHODS = {
    "exact": {},
    "kulldorff": {"replicates": 999},
    "glm": {"replicates": 99},
    "multiple": {"replicates": 99},
}


def scenarios():
    return [bc.Scenario("none", REGION), bc.Scenario("hot", REGION, clusters=HOT)]


def measure(result, *key):
    return result.table.set_index(["scenario", "method", "rule", "measure"]).loc[key]


def test_data_sets_follow_the_scenario(seed):
    region = bc.Region(space_time(1))
    cluster = {"areas": ["a001", "a002"], "start": 2002, "end": 2003, "relative_risk": 3}
    scenario, table = bc.Scenario("s", region, clusters=[cluster]), region.table.reset_index()
    weights = table["expected"] * np.where(
        table["id"].isin(cluster["areas"]) & table["period"].isin(["2002", "2003"]), 3, 1
    )
    means = np.mean(
        [scenario.simulate(seed=seed, replicate=n).table["cases"] for n in range(200)], axis=0
    )
    truth = weights / weights.sum() * round(table["expected"].sum())
    assert (np.abs(means - truth) < 4.5 * np.sqrt(truth / 200)).all()


def test_overdispersion_has_the_stated_spread(seed):
    region = bc.Region(random_map(1, 400, mean=5000))
    assert bc.Scenario("s", region, overdispersion=0.3).simulate(seed=seed).areas[
        "smr"
    ].std() == pytest.approx(0.3, abs=0.05)


@pytest.mark.parametrize(("scatter", "between_periods"), [("area", 0), ("cell", 0.3)])
def test_scatter_by_area_or_by_cell(seed, scatter, between_periods):
    region = bc.Region(space_time(1, n=60).assign(expected=1e6))
    table = bc.Scenario("s", region, overdispersion=0.3, scatter=scatter).simulate(seed=seed).table
    spread = (table["cases"] / 1e6).groupby("id").var().mean() ** 0.5
    assert spread == pytest.approx(between_periods, abs=0.06)


def test_measures_equal_those_of_separate_fits(seed):
    scenario = scenarios()[1]
    truth = set(bc.circular_zones(REGION, max_share=1, centres=["a005"]).areas(2))
    found = []
    for number in range(30):
        places = bc.fit(scenario.simulate(seed=seed, replicate=number), method="exact").clusters(
            min_probability=0.5
        )
        found.append(
            {area for areas in places.query("direction == 'high'")["areas"] for area in areas}
        )
    result = bc.study([scenario], ["exact"], replicates=30, seed=seed)

    def people(areas):
        return REGION.areas["population"][list(areas)].sum()

    by_hand = {
        "power": [bool(areas) for areas in found],
        "sensitivity": [len(areas & truth) / 3 for areas in found],
        "ppv": [len(areas & truth) / len(areas) for areas in found if areas],
        "overlap": [people(areas & truth) / people(areas | truth) for areas in found],
    }
    for name, values in by_hand.items():
        assert measure(result, "hot", "exact", "own", name).tolist() == pytest.approx(
            [np.mean(values), pd.Series(values).sem()]
        )
    assert "hot without clusters" in set(result.table["scenario"])


@pytest.mark.slow
def test_false_alarms_are_at_their_level_and_can_be_matched(seed):
    result = bc.study(
        scenarios(),
        {"kulldorff": {}, "nominal": {"method": "glm", "replicates": 0}},
        replicates=400,
        seed=seed,
        workers=1,
    )
    assert measure(result, "none", "kulldorff", "own", "false_alarm_rate")[
        "value"
    ] == pytest.approx(0.05, abs=0.04)
    assert measure(result, "none", "nominal", "own", "false_alarm_rate")["value"] > 0.3
    assert 0.03 < measure(result, "none", "nominal", "matched", "false_alarm_rate")["value"] <= 0.05
    powers = [
        measure(result, "hot", method, "matched", "power")["value"]
        for method in ("kulldorff", "nominal")
    ]
    assert powers[0] == pytest.approx(powers[1], abs=0.1)


def test_days_to_detection_equal_those_of_separate_scans(seed):
    frame, count = space_time(1, periods=8), 12
    cluster = {"areas": ["a001"], "start": 2006, "relative_risk": 2}
    region = bc.Region(frame)
    zones = bc.circular_zones(region, max_share=0.3)
    both = [
        bc.Scenario(name, region, clusters=planted, replay_from=2005, zones=zones)
        for name, planted in (("none", []), ("hot", [cluster]))
    ]
    options = {"max_periods": 2, "replicates": 1}
    result = bc.study(both, {"kulldorff": options}, replicates=count, seed=seed)

    def clusters(scenario, number, year):
        cases = scenario.simulate(seed=seed, replicate=number).table["cases"].to_numpy()
        known = bc.Region(frame.assign(cases=cases).query(f"time <= {year}"))
        return bc.kulldorff_scan(known, zones, alpha=1, **options).clusters()

    years = range(2005, 2009)
    null = [clusters(both[0], n, year)["statistic"].max() for n in range(count) for year in years]
    level, days = sorted(null)[-1 - int(0.05 * len(null))], []
    for number in range(count):
        signals = [
            any(
                row.statistic > level and "a001" in row.areas and int(row.end) >= 2006
                for row in clusters(both[1], number, year).itertuples()
            )
            for year in years[1:]
        ]
        days.append([*signals, True].index(True))
    found = result.table.set_index("measure")["value"]
    assert found["days_to_detection"] == pytest.approx(np.mean(days))
    assert found["detected"] == pytest.approx(np.mean(np.array(days) < 3))
    assert found["false_alarms_per_period"] == pytest.approx(2 / 48)


@pytest.mark.parametrize("options", [{"family": "permutation"}, {"adjust": ["time"]}])
def test_scans_that_follow_the_data_are_set_up_for_each_data_set(seed, options):
    region, options = bc.Region(space_time(1)), options | {"prospective": True, "replicates": 19}
    zones = bc.circular_zones(region, max_share=0.3)
    scenario = bc.Scenario("s", region, overdispersion=0.5, zones=zones)
    given = {"method": "kulldorff", **options}
    method = detectors.detector(scenario.truth.draw(seed, 0), scenario.truth.orders, given, seed)
    method.prepare(1, Bar())
    direct = bc.kulldorff_scan(scenario.simulate(seed=seed, replicate=1), zones, alpha=1, **options)
    found = method.detect(scenario.truth.draw(seed, 1), seed)[0]
    assert found[0].score == pytest.approx(direct.clusters()["statistic"][1])


def test_a_time_series_is_replayed_too():
    outbreak = {"start": "2020-01-19", "relative_risk": 6}
    region = bc.Region(series(1, 20))
    hot = bc.Scenario("hot", region, clusters=[outbreak], replay_from="2020-01-18")
    table = bc.study(
        [hot], {"exact": {}, "multiple": {"replicates": 9}}, replicates=5, seed=1
    ).table
    assert table.query("measure == 'days_to_detection'")["value"].tolist() == [0, 0]


def test_worker_processes_give_the_same(monkeypatch):
    monkeypatch.setattr(tasks, "_WORTH_PROCESSES", 0)
    one, two = (bc.study(scenarios(), METHODS, replicates=20, seed=1, workers=n) for n in (1, 2))
    pd.testing.assert_frame_equal(one.table, two.table, check_exact=True)


def test_an_interrupted_study_resumes(tmp_path, monkeypatch):
    whole = bc.study(scenarios(), METHODS, replicates=25, seed=1, workers=2)
    detect, calls = detectors.ScanDetector.detect, []

    def counting(*arguments):
        calls.append(1)
        if len(calls) == 100:
            raise KeyboardInterrupt
        return detect(*arguments)

    monkeypatch.setattr(detectors.ScanDetector, "detect", counting)
    with pytest.raises(KeyboardInterrupt):
        bc.study(scenarios(), METHODS, replicates=25, seed=1, workers=1, checkpoints=tmp_path)
    with (tmp_path / journal.FILE_NAME).open("a") as file:
        file.write('\n["torn')
    resumed = bc.study(scenarios(), METHODS, replicates=25, workers=1, checkpoints=tmp_path)
    pd.testing.assert_frame_equal(resumed.table, whole.table)
    assert len(calls) < 150 + 10
    changed = [
        bc.Scenario("none", REGION),
        bc.Scenario("hot", REGION, clusters=[HOT[0] | {"relative_risk": 9}]),
    ]
    assert (
        measure(
            bc.study(changed, METHODS, replicates=25, checkpoints=tmp_path),
            "hot",
            "exact",
            "own",
            "power",
        )["value"]
        == 1
    )


def test_a_study_from_a_file(cli, tmp_path):
    random_map(1, 24).to_file(tmp_path / "map.gpkg")
    text = """
        replicates = 12
        seed = 3
        region = {data = "map.gpkg"}
        scenarios.none = {}
        scenarios.hot.clusters = [{centre = "a005", size = 3, relative_risk = 2.2}]
        methods.bayes = {}
        methods.wide = {method = "kulldorff", zones = {max_share = 0.5}, replicates = 99}
    """
    (tmp_path / "s.toml").write_text(text)
    assert cli("study", tmp_path / "s.toml", "--out", tmp_path / "out")[0] == 0
    methods = {
        "bayes": {},
        "wide": {"method": "kulldorff", "zones": {"max_share": 0.5}, "replicates": 99},
    }
    direct = bc.study(scenarios(), methods, replicates=12, seed=3).table
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "out" / "study.csv"), direct)
    for old, new, message in [
        ("size", "sise", "Did you mean 'size'"),
        ("bayes = {}", "bayes = {pio = 1}", "Did you mean 'pi0'"),
        ("seed", "sed", "'sed'"),
    ]:
        (tmp_path / "s.toml").write_text(text.replace(old, new))
        status, _, errors = cli("study", tmp_path / "s.toml", "--out", tmp_path / "other")
        assert (status, message in errors) == (2, True)


@pytest.mark.slow
@pytest.mark.filterwarnings("default")
def test_dask_equals_the_local_run_though_a_worker_is_killed(tmp_path):
    distributed = pytest.importorskip("distributed")
    import psutil

    methods, options = METHODS | {"bayes": {}}, {"replicates": 30, "seed": 1, "workers": 1}
    posterior = bc.fit(REGION, target_mcse=0.02, seed=1)
    cluster = distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, distributed.Client(cluster) as client:
        victim, progress = psutil.Process(next(iter(cluster.workers.values())).pid), []

        def kill_midway():
            path, deadline = tmp_path / journal.FILE_NAME, time.monotonic() + 300
            while time.monotonic() < deadline and (
                not path.exists() or path.read_text().count("\n") < 50
            ):
                time.sleep(0.02)
            victim.kill()
            progress.append(path.read_text().count("\n"))

        killer = threading.Thread(target=kill_midway, daemon=True)
        killer.start()
        remote = bc.study(scenarios(), methods, client=client, checkpoints=tmp_path, **options)
        killer.join()
        grid = bc.sensitivity_grid(posterior, wide=[2, 4], buffer=[False, True], client=client)
    assert 50 <= progress[0] < 300
    pd.testing.assert_frame_equal(
        remote.table, bc.study(scenarios(), methods, **options).table, check_exact=True
    )
    pd.testing.assert_frame_equal(
        grid.table,
        bc.sensitivity_grid(posterior, wide=[2, 4], buffer=[False, True]).table,
        check_exact=True,
    )
