"""SaTScan's data files, brought to arrays of areas by periods."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from bayescluster import checks, limits
from bayescluster.compute.arrays import Floats, Ints, ratio
from bayescluster.errors import InputError, counted, listing
from bayescluster.reading import ids
from bayescluster.reading.dates import Moment
from bayescluster.reading.ids import Texts
from bayescluster.reading.satscan import person_time
from bayescluster.reading.satscan.person_time import UNITS, Calendar, containing, year_of
from bayescluster.reading.satscan.records import Records, satscan_date
from bayescluster.reading.satscan.settings import DataFile, Reading

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_LEAST_FIELDS = {"cas": 2, "ctl": 2, "pop": 3, "geo": 3}


class Lines(NamedTuple):
    """The lines of a case or control file. A suppressed count is NaN."""

    area: Ints
    period: Ints
    cases: Floats
    stratum: Texts


class Study:
    """The files of one study, with its areas (`keys`) and its periods (`calendar`)."""

    def __init__(
        self, files: dict[str, DataFile], reading: Reading, notes: list[str], analysis: str
    ) -> None:
        self.files, self.reading, self.notes = files, reading, notes
        self.records = records = {
            ending: Records(files[ending], least, reading, notes)
            for ending, least in _LEAST_FIELDS.items()
            if ending in files
        }
        if analysis == "time":  # the ids are not even checked
            for file in records.values():
                file.frame[0] = "All"
        if "nwk" in files:
            records["nwk"] = Records(files["nwk"], 1, reading, notes, most=3)
        home = records.get("nwk") or records.get("geo") or records["cas"]
        others = [name for name in home.ids(1) if name] if "nwk" in files else []
        self.home, self.keys = home.name, ids.in_order([*home.ids(), *others])
        self.dated = self._is_dated()
        unit = reading.time_unit
        self.generic = unit is not None and checks.choice("time_unit", unit, UNITS) == "number"
        self.span: tuple[int, int] | None = None
        self.calendar = self._calendar(analysis != "space")
        self.shape = len(self.keys), len(self.calendar.edges) - 1 if self.calendar else 1
        remedy = "Use a longer time unit (--time-unit)."
        limits.enforce("area-period cells", self.shape[0] * self.shape[1], remedy)

    def _is_dated(self) -> bool:
        cases, people, stated = self.records["cas"], self.records.get("pop"), self.reading.dated
        n_strata = people.width - 3 if people else 0
        extra = cases.width - 2 - n_strata
        dated = extra >= 1 if stated is None else stated
        if extra < dated or (people and extra > 1):
            raise InputError(
                f"{cases.name} has {cases.width} fields, but needs an id, a count"
                f"{', a date' * dated}"
                f"{f', and the {n_strata} strata of the population file' * bool(people)}."
            )
        return dated

    def _stated_period(self) -> list[Moment]:
        if (stated := self.reading.study_period) is None:
            return []
        ends = [satscan_date(str(end), None, self.generic) for end in checks.several(stated)]
        if len(ends) != 2 or ends[0] is None or ends[1] is None or ends[0].first > ends[1].last:
            raise InputError(
                f"study_period must be a first and a last date, like 1973,1991: not {stated!r}."
            )
        self.span = None if self.generic else (year_of(ends[0].first), year_of(ends[1].last))
        return [ends[0], ends[1]]

    def _calendar(self, timed: bool) -> Calendar | None:
        ends, moments = self._stated_period(), list[Moment]()
        for records in (self.records[e] for e in ("cas", "ctl") if self.dated and e in self.files):
            if records.width < 3:
                raise InputError(f"{records.name} needs a date in field 3, as the cases have.")
            moments += records.moments(2, self.span, self.generic)[1]
        if not (known := ends or moments):
            return None
        first, last = min(m.first for m in known), max(m.last for m in known)
        self.span = None if self.generic else (year_of(first), year_of(last))
        if not moments or not timed:
            return Calendar(np.array([first, last + 1]), "number")
        coarsest = min((moment.unit for moment in moments), key=UNITS.index)
        unit = self.reading.time_unit or coarsest
        if UNITS.index(unit) > UNITS.index(coarsest):
            raise InputError(
                f"{self.records['cas'].name} has dates by {coarsest}, so the time unit cannot be "
                f"{unit!r}. Use that unit (--time-unit {coarsest})."
            )
        length = 1 if self.reading.time_length is None else self.reading.time_length
        whole = (
            (first, last) if ends else (containing(unit, first).first, containing(unit, last).last)
        )
        calendar = person_time.study_periods(*whole, unit, checks.whole("time_length", length))
        calendar.edges[[0, -1]] = first, last + 1
        return calendar

    def _areas(self, records: Records, field: int = 0) -> Ints:
        """Each line's area. Lines of unknown areas are refused or, if that is asked, dropped."""
        names = records.ids(field)
        spelling = ids.match(names, self.keys)
        area = pd.Index(self.keys, dtype=object).get_indexer([spelling.get(n) for n in names])
        if (lost := area < 0).any():
            problem = f"ids that are not in {self.home}: {listing(ids.in_order(names[lost]))}"
            if not self.reading.drop_unplaced or lost.all():
                raise InputError(
                    f"{records.name} has {problem}. Add them there, or leave them out with "
                    "drop_unmatched (--drop-unmatched)."
                )
            lines = counted(int(lost.sum()), "line")
            self.notes.append(f"Left out {lines} of {records.name} with {problem}.")
            records.keep(~lost)
        return area[~lost]

    def lines(self, ending: str) -> Lines:
        """Those outside the study period count as 0, if they are not refused."""
        records = self.records[ending]
        area = self._areas(records)
        count, period = records.numbers(1, may_be_withheld=True), np.zeros(len(area), dtype=int)
        if self.dated and self.calendar is not None:
            edges, (codes, moments) = (
                self.calendar.edges,
                records.moments(2, self.span, self.generic),
            )
            first, last = np.array([(moment.first, moment.last) for moment in moments])[codes].T
            outside = (last < edges[0]) | (first >= edges[-1])
            if not self.reading.drop_outside:
                problem = "which is outside the study period. Widen it, or remove the line."
                records.refuse(outside, 2, problem)
            elif outside.any():
                lines = counted(int(outside.sum()), "line")
                self.notes.append(f"Left out {lines} of {records.name} outside the study period.")
            period[:] = np.searchsorted(edges[1:-1], first, side="right")
            count = np.where(outside, 0, count)
        people = self.records.get("pop")
        first_stratum = records.width - (people.width - 3) if people else 2 + self.dated
        return Lines(area, period, count, records.strata(first_stratum))

    def by_cell(self, lines: Lines) -> Floats:
        cell = lines.area * self.shape[1] + lines.period
        return np.bincount(cell, lines.cases, self.shape[0] * self.shape[1]).reshape(self.shape)

    def expected(self, lines: Lines) -> Floats:
        """Person-time times each stratum's rate, which leaves out the suppressed areas."""
        from scipy import sparse

        people, listed = self.records["pop"], self.records["cas"]
        area = self._areas(people)
        size, (census, days) = people.numbers(2), self._censuses(area)
        stratum, names = pd.factorize(people.strata(3), sort=True)
        of_case = pd.Index(names, dtype=object).get_indexer(lines.stratum)
        hidden = lines.area[np.isnan(lines.cases)]
        known = ~np.isin(lines.area, hidden)
        person_days = size * days.sum(axis=1)[census] * ~np.isin(area, hidden)
        at_risk = np.bincount(stratum, person_days, len(names))
        lost = (lines.cases > 0) & known & (np.append(at_risk, 0)[of_case] == 0)
        listed.refuse(lost, listed.width - 1, f"but {people.name} has no people in that stratum.")
        observed = np.bincount(np.maximum(of_case[known], 0), lines.cases[known], len(names))
        weights = size * ratio(observed, at_risk, 0)[stratum]
        by_census = sparse.coo_array((weights, (area, census)), (len(self.keys), days.shape[0]))
        return (by_census @ days).toarray()

    def _censuses(self, area: Ints) -> tuple[Ints, "csr_array"]:
        """Each line's census, and the days that each census stands for in each period."""
        from scipy import sparse

        people, calendar = self.records["pop"], self.calendar
        if people.frame[1].nunique() == 1:
            days = np.diff(calendar.edges) if calendar else [1]
            return np.zeros(len(area), dtype=int), sparse.csr_array(np.array([days], dtype=float))
        if calendar is None:
            raise InputError(
                f"{people.name} has several censuses but the cases have no dates. "
                "Give the years that they cover with study_period (--study-period 1973,1991)."
            )
        codes, moments = people.moments(1, self.span, self.generic)
        starts, stops = np.array([person_time.census_span(moment) for moment in moments]).T
        starts, which = np.unique(starts, return_inverse=True)
        spans, census = np.c_[starts, starts], which[codes]
        np.maximum.at(spans[:, 1], which, stops)
        taken = np.bincount(np.unique(area * len(spans) + census) // len(spans))
        if (lacking := taken % len(spans) > 0).any():
            self.notes.append(
                f"{people.name} lacks some census dates for "
                f"{listing(self.keys[at] for at in np.flatnonzero(lacking))}, where the "
                "population then counts as 0."
            )
        row, period, amount = person_time.person_days(spans, calendar.edges)
        return census, sparse.csr_array((amount, (row, period)), (len(spans), self.shape[1]))

    def places(self) -> dict[str, Floats]:
        """Columns of coordinates by area. A purely temporal study has one area."""
        if "geo" not in self.records:
            return {"x": np.zeros(len(self.keys)), "y": np.zeros(len(self.keys))}
        places = self.records["geo"]
        if "nwk" in self.records:
            placed = ids.match(self.keys, places.ids())
            if missing := [key for key in self.keys if key not in placed]:
                raise InputError(
                    f"{self.home} has nodes that are not in {places.name}: {listing(missing)}. "
                    "A network without coordinates is not supported: add them there."
                )
            places.keep(pd.Index(places.ids()).isin(placed.values()))
        points, by_area = _points(places, 1), np.empty((len(self.keys), 2))
        by_area[area := self._areas(places)] = points
        moved = (by_area[area] != points).any(axis=1)
        places.refuse(moved, 0, "but another line puts that area elsewhere.")
        kind = self.reading.coordinates
        if kind is None and (np.abs(points) <= (90, 360)).all():
            raise InputError(
                f"{places.name} could hold latitude and longitude, or x and y. Say which with "
                "coordinates (--coordinates latlong or cartesian), or give the .prm file."
            )
        if checks.choice("coordinates", kind or "cartesian", ["latlong", "cartesian"]) == "latlong":
            return {"lat": by_area[:, 0], "lon": by_area[:, 1]}
        return {"x": by_area[:, 0], "y": by_area[:, 1]}

    def grid(self) -> list[list[float]]:
        """The centres of the zones, with x or longitude first."""
        points = _points(Records(self.files["grd"], 2, self.reading, self.notes), 0)
        return (points[:, ::-1] if self.reading.coordinates == "latlong" else points).tolist()

    def network(self, scale: float) -> list[tuple[str, str, float | None]]:
        """Edges, with their lengths times `scale` where these are given."""
        edges, twins = self.records["nwk"], pd.DataFrame(self.places()).duplicated(keep=False)
        if twins.any():
            self.notes.append(
                f"Some nodes of {edges.name} share a point: {listing(np.array(self.keys)[twins])}. "
                "They stay apart here; SaTScan merges them, and may find other clusters."
            )
        edges.keep(edges.ids(1) != "")
        ends = (self._areas(edges, field) for field in (0, 1))
        lengths = edges.numbers(2, may_be_withheld=True) * scale
        return [
            (self.keys[one], self.keys[other], None if np.isnan(length) else float(length))
            for one, other, length in zip(*ends, lengths, strict=True)
        ]


def _points(records: Records, first: int) -> Floats:
    if records.width > first + 2:
        raise InputError(
            f"{records.name} has {records.width - first} coordinates in each line; only two are "
            "supported."
        )
    return np.c_[records.numbers(first, signed=True), records.numbers(first + 1, signed=True)]
