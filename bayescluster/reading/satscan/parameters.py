"""SaTScan's parameter file, translated to this package's arguments."""

from pathlib import Path, PureWindowsPath
from typing import TypeVar

from bayescluster.errors import InputError, listing
from bayescluster.reading.files import existing, read_text
from bayescluster.reading.satscan.settings import Reading, ScanSettings, ZoneSettings

Meaning = TypeVar("Meaning")
_UNITS = {"1": "year", "2": "month", "3": "day", "4": "number"}
_FILES = {
    "CaseFile": "cas",
    "ControlFile": "ctl",
    "PopulationFile": "pop",
    "CoordinatesFile": "geo",
}

_MUST_BE_OFF = """
    UseGridFile UseLocationsNetworkFile UseNeighborsFile UseMetaLocationsFile
    MultipleCoordinatesType UseMaxCirclePopulationFileOption IncludePurelyTemporal
    IncludePurelySpatial IsotonicScan IncludeClusters RiskLimitHighClusters RiskLimitLowClusters
    MinimumCasesInLowRateClusters TimeTrendAdjustmentType AdjustForWeeklyTrends
    SpatialAdjustmentType UseAdjustmentsByRRFile AdjustForEarlierAnalyses SimulatedDataMethodType
    UseReportOnlySmallerClusters CriteriaForReportingSecondaryClusters PerformPowerEvaluation
"""
"""Options that would change the clusters or their p-values."""

_INERT = """
    Version ResultsFile ResultsTitle GridFile LocationsNetworkFilename NeighborsFilename
    MetaLocationsFilename MultipleLocationsFile MultipleDataSetsPurposeType DataSet1-Name
    MaxSpatialSizeInMaxCirclePopulationFile MaxCirclePopulationFile
    MaxSpatialSizeInDistanceFromCenter NonCompactnessPenalty EllipseShapes EllipseAngles
    IntervalStartRange IntervalEndRange RiskThresholdHighClusters RiskThresholdLowClusters
    TimeTrendPercentage TimeStratifiedAdjLength TimeTrendType
    AdjustmentsByKnownRelativeRisksFilename EarlyTerminationThreshold ProspectiveStartDate
    ProspectiveFrequency ProspectiveFrequencyType IterativeScanMaxIterations
    IterativeScanMaxPValue NumBootstrapReplications OliveiraPvalueCutoff NumberPowerReplications
    AlternativeHypothesisFilename LaunchMapViewer LaunchKMLViewer CompressKMLtoKMZ
    IncludeClusterLocationsKML ThresholdLocationsSeparateKML ReportHierarchicalClusters
    SpatialMaxima CutoffClusterLinelistCSV NumberParallelProcesses ExecutionType MaxTemporalSize
    MaxTemporalSizeInterpretation MinimumTemporalClusterSize TimeAggregationUnits
    TimeAggregationLength MaxSpatialSizeInPopulationAtRisk PrecisionCaseTimes
"""
_INERT_FAMILIES = (
    "drilldown",
    "powere",
    "criticalvalue0",
    "giniindex",
    "temporalgraph",
    "email",
    "customemail",
)
"""Options that say nothing by themselves: details of a checked switch, or housekeeping."""


class Parameters:
    """`files` and `reading` are for the region; `zones` and `scan` for the analysis."""

    def __init__(self, path: Path, encoding: str | None, notes: list[str]) -> None:
        self._path, self._used = path, set[str]()
        lines = (line.strip() for line in read_text(existing(path), encoding, notes).splitlines())
        pairs = [line.partition("=") for line in lines if "=" in line and line[0] not in ";#["]
        self._entries = [(key.strip(), value.strip()) for key, _, value in pairs]
        self._values = {key.lower(): value for key, value in reversed(self._entries)}
        self._refuse_unsupported()
        self.analysis = self._choose("AnalysisType", {"1": "space", "2": "time", "3": "space-time"})
        family = self._choose("ModelType", {"0": "poisson", "1": "binomial"})
        self.files = {
            ending: self._file(name) for key, ending in _FILES.items() if (name := self._text(key))
        }
        self.files.pop("pop" if family == "binomial" else "ctl", None)
        self.reading = self._reading()
        self.zones: ZoneSettings = {} if self.analysis == "time" else self._zones()
        self.scan = self._scan(family)
        self._report_the_rest(notes)

    def max_periods(self, n_periods: int) -> int:
        size = self._number("MaxTemporalSize", 50)
        if self._choose("MaxTemporalSizeInterpretation", {"0": True, "1": False}):
            return max(1, int(size / 100 * n_periods))
        return max(1, int(size // (self.reading.time_length or 1)))

    def _text(self, key: str, default: str = "") -> str:
        self._used.add(key.lower())
        return self._values.get(key.lower()) or default

    def _number(self, key: str, default: float) -> float:
        return self._numbers(key, str(default))[0]

    def _numbers(self, key: str, default: str) -> list[float]:
        try:
            values = [float(part) for part in self._text(key, default).split(",")]
        except ValueError:
            values = [-1]
        if not all(0 <= value < 1e15 for value in values):
            raise InputError(
                f"'{self._path.name}' has {key}={self._text(key)!r}, where a number is needed."
            )
        return values

    def _choose(self, key: str, meanings: dict[str, Meaning]) -> Meaning:
        value = self._text(key, next(iter(meanings)))
        if value not in meanings:
            raise InputError(
                f"'{self._path.name}' has {key}={value}, which is not supported. "
                f"The supported values are {', '.join(meanings)}."
            )
        return meanings[value]

    def _is_on(self, key: str) -> bool:
        return _is_set(self._text(key))

    def _file(self, name: str) -> Path:
        """As written or, since these files travel between machines, beside the parameter file."""
        written = self._path.parent / name.replace("\\", "/")
        return written if written.is_file() else self._path.parent / PureWindowsPath(name).name

    def _refuse_unsupported(self) -> None:
        on = [key for key in _MUST_BE_OFF.split() if self._is_on(key)]
        on += ["MinimumTemporalClusterSize"] * (self._number("MinimumTemporalClusterSize", 1) > 1)
        second_sets = [
            (key, value)
            for key, value in self._entries
            if key.lower().startswith("casefile") and value
        ]
        found = [f"{key}={self._text(key)}" for key in on]
        found += [f"{key}={value}" for key, value in second_sets[1:] if "-" not in key]
        found += [
            f"{key}={value}"
            for key, value in self._entries
            if "-source" in key.lower() and _is_set(value)
        ]
        if found:
            raise InputError(
                f"'{self._path.name}' uses options that are not supported and would change the "
                f"result: {listing(found, 12)}. Turn them off in a copy of the file."
            )

    def _reading(self) -> Reading:
        precision = self._choose("PrecisionCaseTimes", {"1": "year", "0": None, **_UNITS})
        is_timed = self.analysis != "space"
        if is_timed and precision is None:
            raise InputError(
                f"'{self._path.name}' asks for clusters in time but has PrecisionCaseTimes=0."
            )
        period = self._text("StartDate"), self._text("EndDate")
        return Reading(
            coordinates=self._choose("CoordinatesType", {"1": "latlong", "0": "cartesian"}),
            study_period=period if all(period) else None,
            time_unit=self._choose("TimeAggregationUnits", _UNITS) if is_timed else precision,
            time_length=self._number("TimeAggregationLength", 1) if is_timed else 1,
            dated=precision is not None,
            ignore_outside=self._is_on("StudyPeriodCheckType"),
        )

    def _zones(self) -> ZoneSettings:
        zones: ZoneSettings = {
            "max_share": self._number("MaxSpatialSizeInPopulationAtRisk", 50) / 100
        }
        if self._is_on("UseDistanceFromCenterOption"):
            zones["max_radius"] = self._number("MaxSpatialSizeInDistanceFromCenter", 1)
        if self._choose("SpatialWindowShapeType", {"0": False, "1": True}):
            zones["shapes"] = self._numbers("EllipseShapes", "1.5,2,3,4,5")
            zones["angles"] = self._numbers("EllipseAngles", "4,6,9,12,15")
        return zones

    def _scan(self, family: str) -> ScanSettings:
        scan: ScanSettings = {
            "family": family,
            "direction": self._choose("ScanAreas", {"1": "high", "2": "low", "3": "both"}),
            "replicates": int(self._number("MonteCarloReps", 999)),
            "min_cases": self._number("MinimumCasesInHighRateClusters", 2),
        }
        if "shapes" in self.zones:
            scan["penalty"] = self._choose("NonCompactnessPenalty", {"1": 0.5, "0": 0.0, "2": 1.0})
        if self._is_on("IterativeScan"):
            steps = int(self._number("IterativeScanMaxIterations", 10))
            scan |= {"sequential": True, "max_clusters": steps}
            scan["alpha"] = self._number("IterativeScanMaxPValue", 0.05)
        return scan

    def _report_the_rest(self, notes: list[str]) -> None:
        known = self._used | set(_INERT.lower().split())
        rest = [
            f"{key}={value}"
            for key, value in self._entries
            if _is_set(value)
            and key.lower() not in known
            and not key.lower().startswith(_INERT_FAMILIES)
            and not key.endswith("_Reported")
            and (key, value) != ("PValueReportType", "1")
        ]
        if rest:
            notes.append(
                f"'{self._path.name}' has options that are not supported and had no effect: "
                f"{listing(rest, 40)}."
            )


def _is_set(value: str) -> bool:
    return value.lower() not in ("", "0", "n", "no", "false")
