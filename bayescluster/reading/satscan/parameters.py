"""SaTScan's parameter file, translated to this package's arguments."""

import math
import re

from bayescluster.errors import InputError, listing
from bayescluster.reading.satscan.entries import Entries, is_set
from bayescluster.reading.satscan.person_time import Calendar
from bayescluster.reading.satscan.settings import DataFile, Reading, ScanSettings, ZoneSettings

_UNITS = {"1": "year", "2": "month", "3": "day", "4": "number"}
_ANALYSES = {"1": "space", "2": "time", "3": "space-time", "4": "space-time", "6": "time"}
_FAMILIES = {"0": "poisson", "1": "binomial", "2": "permutation"}
_SECONDARY = (
    "satscan no-centre-in-other no-centre-in-stronger no-centre-in-weaker no-mutual-centres all"
)
_IN_A_YEAR = {"month": 12, "day": 365.25}
_OUR_KM = 6371.0088 / 6367
"""One of SaTScan's kilometres, since its earth is smaller."""

_MUST_BE_OFF = """
    UseNeighborsFile UseMetaLocationsFile MultipleCoordinatesType UseMaxCirclePopulationFileOption
    IsotonicScan UseAdjustmentsByRRFile SimulatedDataMethodType PerformPowerEvaluation
"""
_MUST_BE_OFF_IN = {
    "space": "",
    "time": "AdjustForEarlierAnalyses",
    "space-time": "AdjustForEarlierAnalyses IncludePurelyTemporal IncludePurelySpatial",
}
"""Options that would change the clusters or their p-values."""

_OLD_KEYS = """
    MaxGeographicSize MaxSpatialSizeInterpretation MaxReportedGeoClusterSize IntervalUnits
    IntervalLength NumberOfEllipses DuczmalCompactnessCorrection SequentialScan
"""

_INERT = """
    Version Results CaseFile ControlFile PopulationFile CoordinatesFile GridFile LocationsNetwork
    PurposeLocationsNetworkFile NeighborsFilename MetaLocationsFilename MultipleLocationsFile
    MultipleDataSetsPurposeType DataSet MaxSpatialSize MaxSize MaxCirclePopulationFile
    UseMaxCirclePopulationFileOption_ UseDistanceFromCenterOption NonCompactnessPenalty Ellipse
    Interval RiskThreshold TimeTrend TimeStratifiedAdjLength AdjustmentsByKnown AdjustFor
    SpatialAdjustmentType IncludePurely IncludeClusters EarlyTerminationThreshold
    ProspectiveStartDate ProspectiveFrequency IterativeScan NumBootstrapReplications
    OliveiraPvalueCutoff NumberPowerReplications AlternativeHypothesisFilename Launch
    CompressKMLtoKMZ IncludeClusterLocationsKML ThresholdLocationsSeparateKML MinimumCases
    SpatialMaxima CutoffClusterLinelistCSV NumberParallelProcesses
    ExecutionType MaxTemporalSize MinimumTemporalClusterSize TimeAggregation Drilldown PowerE
    CriticalValue0 GiniIndex TemporalGraph Email CustomEmail CriteriaForReporting RiskLimit
    UseReportOnlySmallerClusters SpatialWindowShapeType UseGridFile UseLocationsNetworkFile
    GeographicalCoordinatesCheckType SuppressWarnings LogRunToHistoryFile SimulatedData
"""
"""The starts of keys that say nothing where they were not asked for: details of a switch that is
off, options of another kind of analysis, or housekeeping."""


class Parameters:
    def __init__(self, entries: Entries) -> None:
        self.entries = entries
        self.analysis = entries.choose("AnalysisType", _ANALYSES)
        self.family = entries.choose("ModelType", _FAMILIES)
        self.prospective = entries.text("AnalysisType") in ("4", "6")
        self._refuse_unsupported()
        self.reading = self._reading()

    def _refuse_unsupported(self) -> None:
        entries = self.entries
        if old := [entries.shown(key) for key in _OLD_KEYS.split() if entries.text(key)]:
            raise InputError(
                f"{entries.name} has options from before SaTScan 7, which are not supported: "
                f"{listing(old, 12)}. Open it in a current SaTScan and save it again."
            )
        keys = f"{_MUST_BE_OFF} {_MUST_BE_OFF_IN[self.analysis]}".split()
        if self.analysis != "time" and entries.is_on("UseReportOnlySmallerClusters"):
            keys.append("UseMaxCirclePopulationFileOption_Reported")
        if self.analysis != "time" and entries.is_on("UseGridFile"):
            keys.append("GeographicalCoordinatesCheckType")
        if self.analysis != "space":
            keys += ["IncludeClusters"] * (not self.prospective)
            keys += ["AdjustForWeeklyTrends"] * (self.family == "binomial")
        if self.analysis == "space-time":
            keys.append("IterativeScan")
        found = [entries.shown(key) for key in keys if entries.is_on(key)]
        stratified = self.analysis != "space" and entries.text("TimeTrendAdjustmentType") == "4"
        if stratified and entries.number("TimeStratifiedAdjLength", 1) > 1:
            found.append(entries.shown("TimeStratifiedAdjLength"))
        found += [
            f"{key}={value}"
            for key, value in entries.pairs
            if re.fullmatch(r"(?i)CaseFile\d+", key) and is_set(value)
        ]
        if found:
            raise InputError(
                f"{entries.name} uses options that are not supported and would change the "
                f"result: {listing(found, 12)}. Turn them off in a copy of the file."
            )

    def files(self) -> dict[str, DataFile]:
        """By SaTScan's usual endings."""
        entries, is_placed = self.entries, self.analysis != "time"
        wanted = {
            "cas": ("CaseFile", True),
            "ctl": ("ControlFile", self.family == "binomial"),
            "pop": ("PopulationFile", self.family == "poisson"),
            "geo": ("CoordinatesFile", is_placed),
            "grd": ("GridFile", is_placed and entries.is_on("UseGridFile")),
            "nwk": (
                "LocationsNetworkFilename",
                is_placed and entries.is_on("UseLocationsNetworkFile"),
            ),
        }
        files = {}
        for ending, (key, is_used) in wanted.items():
            if is_used and (file := entries.file(key)):
                files[ending] = file
            elif is_used and (ending != "pop" or is_placed):
                raise InputError(f"{entries.name} needs a file in {key}= for this analysis.")
        return files

    def _reading(self) -> Reading:
        entries, is_timed = self.entries, self.analysis != "space"
        precision = entries.choose("PrecisionCaseTimes", {"0": None, **_UNITS}, "1")
        if is_timed and precision is None:
            raise InputError(
                f"{entries.name} asks for clusters in time but has PrecisionCaseTimes=0."
            )
        if self.family == "permutation" and self.analysis != "space-time":
            raise InputError(f"{entries.name} has ModelType=2, which needs AnalysisType=3 or 4.")
        period = entries.text("StartDate"), entries.text("EndDate")
        return Reading(
            coordinates=entries.choose("CoordinatesType", {"1": "latlong", "0": "cartesian"}),
            study_period=period if all(period) else None,
            time_unit=entries.choose("TimeAggregationUnits", _UNITS) if is_timed else precision,
            time_length=entries.number("TimeAggregationLength", 1) if is_timed else None,
            dated=precision is not None,
            drop_outside=entries.is_on("StudyPeriodCheckType"),
            drop_unplaced=entries.is_on("GeographicalCoordinatesCheckType"),
        )

    def zones(self) -> ZoneSettings:
        entries = self.entries
        if self.analysis == "time":
            return {}
        zones: ZoneSettings = {
            "max_share": entries.number("MaxSpatialSizeInPopulationAtRisk", 50) / 100
        }
        if entries.is_on("UseDistanceFromCenterOption"):
            zones["max_radius"] = self._radius("MaxSpatialSizeInDistanceFromCenter")
        if self._is_elliptic():
            zones["shapes"] = entries.numbers("EllipseShapes", "1.5,2,3,4,5")
            zones["angles"] = entries.numbers("EllipseAngles", "4,6,9,12,15")
            zones["first_angle"] = 0
            if len(zones["shapes"]) != len(zones["angles"]):
                raise InputError(
                    f"{entries.name} has {entries.shown('EllipseShapes')}, which is not one shape "
                    f"for each of {entries.shown('EllipseAngles')}. Write 1.5 with a point."
                )
        return zones

    def _is_elliptic(self) -> bool:
        return self.entries.choose("SpatialWindowShapeType", {"0": False, "1": True})

    def kilometre(self) -> float:
        """What a stated length of 1 is here."""
        return _OUR_KM if self.reading.coordinates == "latlong" else 1.0

    def _radius(self, key: str) -> float:
        return self.entries.number(key, 1) * self.kilometre()

    def scan(self, calendar: Calendar | None) -> ScanSettings:
        entries = self.entries
        scan: ScanSettings = {
            "family": self.family,
            "direction": entries.choose("ScanAreas", {"1": "high", "2": "low", "3": "both"}),
            "replicates": int(entries.number("MonteCarloReps", 999)),
            "min_cases": entries.number("MinimumCasesInHighRateClusters", 2),
        }
        usual = "auto" if scan["direction"] == "high" and self.analysis != "time" else "rank"
        kinds = {"0": usual, "1": "rank", "2": "rank", "3": "gumbel"}
        if (kind := entries.choose("PValueReportType", kinds)) != "rank":
            scan["p_values"] = kind
        if entries.is_on("IterativeScan"):
            scan["sequential"] = True
            scan["max_clusters"] = int(entries.number("IterativeScanMaxIterations", 10))
            scan["alpha"] = entries.number("IterativeScanMaxPValue", 0.05)
        if not is_set(entries.text("ReportHierarchicalClusters", "y")):
            scan.setdefault("max_clusters", 1)
        if self.analysis != "time":
            scan |= self._reported()
        if self.analysis != "space" and calendar:
            scan |= self._windows(calendar)
            scan |= self._adjustments(calendar)
        return scan | self._limits()

    def _limits(self) -> ScanSettings:
        entries, scan = self.entries, ScanSettings()
        if least := entries.number("MinimumCasesInLowRateClusters", 0):
            scan["min_cases_low"] = least
        if entries.is_on("RiskLimitHighClusters"):
            scan["min_risk"] = entries.number("RiskThresholdHighClusters", 1)
        if entries.is_on("RiskLimitLowClusters"):
            scan["max_risk"] = entries.number("RiskThresholdLowClusters", 1)
        return scan

    def _reported(self) -> ScanSettings:
        entries, scan = self.entries, ScanSettings()
        if self._is_elliptic():
            scan["penalty"] = entries.choose("NonCompactnessPenalty", {"1": 0.5, "0": 0.0, "2": 1})
        rules = {str(number): name for number, name in enumerate(_SECONDARY.split())}
        if (rule := entries.choose("CriteriaForReportingSecondaryClusters", rules)) != "satscan":
            scan["secondary"] = rule
        if entries.is_on("UseReportOnlySmallerClusters"):
            share = entries.number("MaxSpatialSizeInPopulationAtRisk_Reported", 50)
            scan["max_reported_share"] = share / 100
            if entries.is_on("UseDistanceFromCenterOption_Reported"):
                key = "MaxSpatialSizeInDistanceFromCenter_Reported"
                scan["max_reported_radius"] = self._radius(key)
        return scan

    def _windows(self, calendar: Calendar) -> ScanSettings:
        entries, length = self.entries, calendar.length
        size = entries.number("MaxTemporalSize", 50)
        if entries.choose("MaxTemporalSizeInterpretation", {"0": True, "1": False}):
            size = size * calendar.n_units / 100
        scan: ScanSettings = {"max_periods": max(1, int(size / length + 1e-9))}
        if (least := math.ceil(entries.number("MinimumTemporalClusterSize", 1) / length)) > 1:
            scan["min_periods"] = least
        if self.prospective:
            scan["prospective"] = True
        return scan

    def _adjustments(self, calendar: Calendar) -> ScanSettings:
        entries, scan = self.entries, ScanSettings()
        weekday = "satscan-weekday" if self.family == "poisson" else "weekday"
        adjust = [weekday] * entries.is_on("AdjustForWeeklyTrends")
        if self.family != "permutation":
            trends = {"0": [], "2": ["trend"], "3": ["trend"], "4": ["time"]}
            adjust += entries.choose("TimeTrendAdjustmentType", trends)
            if entries.text("TimeTrendAdjustmentType") == "2":
                years = calendar.length / _IN_A_YEAR.get(self.reading.time_unit or "", 1)
                yearly = 1 + entries.number("TimeTrendPercentage", 0, least=-99.999) / 100
                scan["trend"] = 100 * (yearly**years - 1)
            if self.analysis == "space-time":
                spaces = {"0": [], "2" if "time" in adjust else "1": ["space"]}
                adjust += entries.choose("SpatialAdjustmentType", spaces)
        return scan | {"adjust": adjust} if adjust else scan

    def unused(self) -> list[str]:
        """A note of what was asked for and is not done. Call it last."""
        entries, inert = self.entries, tuple(_INERT.lower().split())
        rest = [f"{k}={v}" for k, v in entries.not_asked() if not k.lower().startswith(inert)]
        if self.prospective and entries.is_on("ProspectiveFrequencyType"):
            rest.append(entries.shown("ProspectiveFrequencyType"))
        text = f"{entries.name} has options that are not supported and had no effect"
        return [f"{text}: {listing(rest, 40)}."] if rest else []
