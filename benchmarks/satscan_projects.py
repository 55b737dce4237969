"""Small random SaTScan projects, each run by an installed SaTScan and by this package.

    python benchmarks/satscan_projects.py FIRST_SEED COUNT [REPLICATES] [FOLDER]

SaTScan's batch program is found by the variable SATSCAN or on the PATH. With no replicates,
the default, it lists up to ten clusters at once. FOLDER keeps the projects that differ.
"""

import collections
import datetime
import shutil
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from satscan_runs import days_of, our_clusters, program, their_clusters, write_project

import bayescluster as bc


class Draw:
    """One project: `files` of rows, and `settings` under SaTScan's keys."""

    def __init__(self, seed):
        self.rng, self.files = np.random.default_rng(seed), {}
        self.model = self.pick(0, 0, 0, 1, 2, 2)
        self.analysis = self.pick(3, 4) if self.model == 2 else self.pick(1, 1, 2, 3, 3, 4, 4, 6)
        self.settings = {"AnalysisType": self.analysis, "ModelType": self.model}
        self.choose_time()
        self.choose_places()
        self.choose_counts()
        self.choose_rules()

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def sometimes(self, chance, **settings):
        if chosen := self.rng.random() < chance:
            self.settings |= settings
        return chosen

    def choose_time(self):
        self.precision = self.pick(1, 2, 3, 3, 3, 4)
        unit = self.pick(self.precision, self.precision, self.pick(1, 2, 3))
        unit = 4 if self.precision == 4 else min(unit, self.precision)
        length, periods = self.pick(1, 1, 1, 2, 3, 7 if unit > 2 else 1), self.rng.integers(6, 30)
        days = length * periods * {1: 365, 2: 30}.get(unit, 1) // (3 if unit == 1 else 1)
        days = max(days, 4 * 366 * length * (unit == 1)) + self.rng.integers(length)
        first = pd.Timestamp(1950, 1, 1) + pd.Timedelta(days=int(self.rng.integers(9000)))
        last = first + pd.Timedelta(days=int(days))
        if unit < 3 and self.pick(0, 1):  # where counting back by months is hard
            last += pd.Timedelta(days=last.days_in_month - last.day - self.pick(0, 1, 1, 2))
        span = pd.period_range(first, last, freq="YMDD"[self.precision - 1])
        self.days = pd.date_range(span[0].start_time, span[-1].end_time.floor("D")).date
        self.is_daily = unit == 3 and length == 1 and len(self.days) >= 15
        self.settings |= {
            "PrecisionCaseTimes": self.precision,
            "StartDate": self.date(self.days[0], max(3, self.precision)),
            "EndDate": self.date(self.days[-1], max(3, self.precision)),
            "TimeAggregationUnits": unit,
            "TimeAggregationLength": length,
            "MinimumTemporalClusterSize": self.pick(1, 1, length, length + 1, 2 * length),
            "MaxTemporalSizeInterpretation": 0,
            "MaxTemporalSize": self.pick(50, 50, 40, 33.3, 45 if self.model == 2 else 80),
        }
        size = self.rng.integers(2 * length, 3 * length + 1)
        self.sometimes(0.4, MaxTemporalSizeInterpretation=1, MaxTemporalSize=size)

    def date(self, day, precision):
        if precision == 4:
            return (day - self.days[0]).days + 1
        return "/".join(map(str, day.timetuple()[:precision]))

    def choose_places(self):
        rng, count = self.rng, self.rng.integers(5, 25)
        self.ids = [f"a{number:02}" for number in rng.permutation(count)]
        self.points = rng.uniform(0, 100, (count, 2)).round(4)
        if is_shared := self.sometimes(0.1):
            self.points[:2] = self.points[2:4]
        is_round = self.sometimes(0.3, CoordinatesType=1)
        written = self.points / 111 + (50, 10) if is_round else self.points
        self.files["geo"] = [(name, *point) for name, point in zip(self.ids, written, strict=True)]
        self.settings["MaxSpatialSizeInPopulationAtRisk"] = self.pick(50, 50, 35, 22.5)
        self.sometimes(0.25, UseDistanceFromCenterOption="y", MaxSpatialSizeInDistanceFromCenter=30)
        if self.sometimes(0.1, UseGridFile="y"):
            self.files["grd"] = written[3:] + rng.normal(0, 0.03, (count - 3, 2))
        elif self.sometimes(0.12 * (not is_shared), UseLocationsNetworkFile="y"):
            pairs = {(rng.integers(n), n) for n in range(1, count) for _ in range(2)}
            self.files["nwk"] = [
                (self.ids[a], self.ids[b], self.pick("", round(rng.uniform(2, 50), 4)))
                for a, b in sorted(pairs)
            ]
        elif not is_round:
            ellipses = {"EllipseShapes": "1.5,3", "EllipseAngles": "4,5"}
            penalty = self.pick(0, 1, 2)
            self.sometimes(
                0.15, SpatialWindowShapeType=1, NonCompactnessPenalty=penalty, **ellipses
            )

    def choose_counts(self):
        rng, n_strata = self.rng, self.pick(1, 1, 3)
        people = rng.lognormal(7, 0.6, (len(self.ids), n_strata))
        self.files["cas"] = self.lines(people, self.pick(41, 151, 601), outbreak=True)
        if self.model == 1:
            self.files["ctl"] = self.lines(people, 1500, outbreak=False)
        if self.model == 0 and not (self.analysis in (2, 6) and n_strata == 1 and self.pick(0, 1)):
            precision = 4 if self.precision == 4 else self.pick(1, 2, 3)
            offsets = rng.integers(
                -len(self.days) // 4, len(self.days) * 5 // 4, self.pick(1, 2, 4)
            )
            days = [self.days[0] + datetime.timedelta(int(offset)) for offset in offsets]
            self.files["pop"] = [
                (
                    self.ids[area],
                    census,
                    round(size * rng.uniform(0.7, 1.3), 2),
                    *[stratum][: n_strata - 1],
                )
                for census in sorted({self.date(day, precision) for day in days})
                for (area, stratum), size in np.ndenumerate(people)
            ]
        if self.sometimes(0.1, StudyPeriodCheckType=1):
            late = self.date(self.days[-1] + datetime.timedelta(400), self.precision)
            self.files["cas"].append((self.ids[0], 9, late, *self.files["cas"][0][3:]))
        if "grd" not in self.files and self.sometimes(0.1, GeographicalCoordinatesCheckType=1):
            self.files["cas"].append(("nowhere", 9, *self.files["cas"][0][2:]))

    def lines(self, people, count, *, outbreak):
        rng, n_strata = self.rng, people.shape[1]
        area, stratum = np.divmod(
            rng.choice(people.size, count, p=people.ravel() / people.sum()), n_strata
        )
        time = rng.random(count) ** self.pick(1, 0.8)
        if outbreak:
            near = np.argsort(np.hypot(*(self.points - self.points[0]).T))[:3]
            extra = rng.integers(count // 10)
            area[:extra], time[:extra] = rng.choice(near, extra), rng.uniform(0.85, 1, extra)
        return [
            (
                self.ids[a],
                1,
                self.date(self.days[int(t * len(self.days))], self.precision),
                *[s][: n_strata - 1],
            )
            for a, t, s in zip(area, time, stratum, strict=True)
        ]

    def choose_rules(self):
        is_placed, is_timed = self.analysis in (1, 3, 4), self.analysis != 1
        is_high = not self.sometimes(0.3, ScanAreas=self.pick(2, 3))
        self.settings["PValueReportType"] = self.pick(0, 1, 2, 3 if is_placed and is_high else 1)
        self.sometimes(0.1, ReportHierarchicalClusters="n")
        is_centric = self.analysis in (1, 3) and "nwk" not in self.files  # it ignores a network
        self.sometimes(0.1, ExecutionType=self.pick(1, 1 + is_centric))
        self.sometimes(0.2, MinimumCasesInHighRateClusters=self.pick(3, 6, 12))
        self.sometimes(0.2, MinimumCasesInLowRateClusters=self.pick(1, 3))
        self.sometimes(
            0.15, RiskLimitHighClusters="y", RiskThresholdHighClusters=self.pick(1.5, 2.5)
        )
        self.sometimes(0.15, RiskLimitLowClusters="y", RiskThresholdLowClusters=self.pick(0.3, 0.6))
        self.sometimes(0.4, CriteriaForReportingSecondaryClusters=self.rng.integers(1, 6))
        if self.sometimes(0.15, UseReportOnlySmallerClusters="y"):
            self.settings["MaxSpatialSizeInPopulationAtRisk_Reported"] = 20
            reach = {"MaxSpatialSizeInDistanceFromCenter_Reported": 15}
            self.sometimes(0.5, UseDistanceFromCenterOption_Reported="y", **reach)
        self.sometimes(
            0.15 * (self.analysis in (1, 2)), IterativeScan="y", IterativeScanMaxPValue=0.3
        )
        trend = 0
        if self.model == 0 and is_timed:
            trend = self.pick(0, 0, 0, 2, 3, 4 * is_placed)
            self.settings["TimeTrendPercentage"] = self.pick(-3, 4.5)
            self.sometimes(0.25 * is_placed, SpatialAdjustmentType=2 if trend == 4 else 1)
        if self.model == 1 and is_timed and is_placed:
            trend = self.pick(0, 4)
        self.settings["TimeTrendAdjustmentType"] = trend
        can_weekly = is_timed and self.is_daily and self.model != 1 and trend != 4
        self.sometimes(0.6 * can_weekly, AdjustForWeeklyTrends="y")


def period_ends(project):
    """The first and the last days of our periods."""
    periods = bc.read_satscan(project.path).counts.periods
    ends = [periods.end_label(number) for number in range(len(periods))]
    return {day for pair in map(days_of, periods.labels, ends) for day in pair}


def difference(ours, theirs, replicates, project):
    """None, "tie" where the lists part at clusters of equal strength, or what is wrong."""
    settings, points = project.settings, {row[0]: row[1:] for row in project.files["geo"]}
    is_sequential = "IterativeScan" in settings
    # Here SaTScan prints the expected count up to the study's end, though it uses the right one.
    is_misprinted = (settings["AnalysisType"], settings["TimeTrendAdjustmentType"]) == (3, 4)
    if settings["AnalysisType"] == 2 and not is_sequential:
        # After the first, SaTScan takes the latest run that passes 1, and not the strongest.
        ours, theirs = ours[:1], theirs[:1]
    for rank, other in enumerate(theirs):
        if rank == len(ours):
            is_cut = is_sequential and other["p_value"] > 0.22
            return None if is_cut else f"cluster {rank + 1} is missing: {other}"
        mine = ours[rank]
        if abs(mine["statistic"] - other["statistic"]) > 1e-5:
            return f"cluster {rank + 1}: {mine} against {other}"
        places = [{points[name] for name in cluster["areas"]} for cluster in (mine, other)]
        if mine["days"] != other["days"] and not set(other["days"]) <= period_ends(project):
            return f"dates of cluster {rank + 1}: {mine} against {other}"
        if places[0] != places[1] or mine["days"] != other["days"]:
            return "tie"
        is_expected = is_misprinted or abs(mine["expected"] - other["expected"]) < 0.006
        if mine["cases"] != other["cases"] or not is_expected:
            return f"counts of cluster {rank + 1}: {mine} against {other}"
        if replicates:
            p = max((mine["p_value"] + other["p_value"]) / 2, 2 / replicates)
            drawn = 1 / replicates + 1 / min(replicates, other["replicates"])
            if abs(mine["p_value"] - other["p_value"]) > 4.5 * np.sqrt(p * (1.002 - p) * drawn):
                return f"p-value of cluster {rank + 1}: {mine} against {other}"
    for mine in ours[len(theirs) : 500 if replicates else 10]:
        if mine["statistic"] >= 0.001 and not (mine["p_value"] > 0.9 or is_sequential):
            return f"extra cluster: {mine}"
    return None


def outcome(seed, replicates, folder):
    project = Draw(seed)
    settings = project.settings | {"MonteCarloReps": replicates}
    project.path = path = write_project(folder, project.files, settings)
    if (theirs := their_clusters(path)) is None:
        return "refused by SaTScan"
    try:
        ours = our_clusters(path, seed)
    except bc.InputError as error:
        return f"differs: refused: {error}" if theirs else "refused here, and empty in SaTScan"
    found = difference(ours, theirs, replicates, project)
    return {None: "agrees", "tie": "agrees up to a tie"}.get(found, f"differs: {found}")


def main(first, count, replicates=0, kept=None):
    if not program():
        sys.exit("SaTScan is not installed: set SATSCAN to its batch program.")
    warnings.simplefilter("ignore", bc.ClusterWarning)
    tally = collections.Counter()
    for seed in range(int(first), int(first) + int(count)):
        with tempfile.TemporaryDirectory() as folder:
            found = outcome(seed, int(replicates), Path(folder))
            tally[found.partition(":")[0]] += 1
            if found.startswith("differs"):
                print(seed, found, flush=True)
            if kept and found != "agrees":
                shutil.copytree(folder, Path(kept, str(seed)), dirs_exist_ok=True)
    print(dict(tally))


if __name__ == "__main__":
    main(*sys.argv[1:])
