"""SaTScan's files, brought to one table of areas by periods."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from bayescluster import checks, limits
from bayescluster.compute.arrays import Floats, Ints, ratio
from bayescluster.errors import InputError, counted, listing
from bayescluster.reading import ids
from bayescluster.reading.satscan.person_time import (
    Calendar,
    census_day,
    census_weights,
    study_periods,
    year_of,
)
from bayescluster.reading.satscan.records import Records, satscan_date
from bayescluster.reading.satscan.settings import Reading

_UNITS = ("year", "month", "day", "number")


class SatscanData:
    """The case, population or control, and coordinates files, brought to one table."""

    def __init__(
        self, files: dict[str, Path], reading: Reading, notes: list[str], needs_places: bool
    ) -> None:
        wanted = {"cas": 2, "ctl" if "ctl" in files else "pop": 2 if "ctl" in files else 3}
        wanted |= {"geo": 3} if needs_places else {}
        if missing := [ending for ending in wanted if ending not in files]:
            raise InputError(
                f"There is no .{missing[0]} file. SaTScan data need a .cas, a .geo, and a .pop or "
                ".ctl file, with one name or listed in a .prm file."
            )
        self.records = {
            ending: Records(files[ending], least, reading.encoding, notes)
            for ending, least in wanted.items()
        }
        self.reading, self.notes = reading, notes
        self.home = self.records.get("geo") or self.records.get("pop") or self.records["ctl"]
        self.keys = ids.in_order(self.home.ids)
        cases = self.records["cas"]
        self.n_strata = self.records["pop"].width - 3 if "pop" in self.records else 0
        extra = cases.width - 2 - self.n_strata
        self.dated = extra == 1 if reading.dated is None else reading.dated
        if extra != self.dated and not (extra == 1 and reading.dated is False):
            raise InputError(
                f"{cases.name} has {cases.width} fields, but needs an id, a count, "
                f"{'a date, ' * bool(self.dated)}and the {self.n_strata} strata of the population "
                "file."
            )
        unit = reading.time_unit
        self.generic = unit is not None and checks.choice("time_unit", unit, _UNITS) == "number"
        self.span: tuple[int, int] | None = None
        self.periods = self._periods()
        self.n_periods = len(self.periods.labels) if self.periods else 1

    def _periods(self) -> Calendar | None:
        cases, stated = self.records["cas"], self.reading.study_period
        ends = []
        if stated is not None:
            ends = [satscan_date(str(end), None, self.generic) for end in checks.several(stated)]
            if len(ends) != 2 or ends[0] is None or ends[1] is None or ends[0].first > ends[1].last:
                raise InputError(
                    f"study_period must be a first and a last date, like 1973,1991: not {stated!r}."
                )
            self.span = None if self.generic else (year_of(ends[0].first), year_of(ends[1].last))
        moments = cases.moments(2, self.span, self.generic) if self.dated else []
        known = [moment for moment in ends or moments if moment is not None]
        if not known:
            return None
        first, last = min(m.first for m in known), max(m.last for m in known)
        self.span = None if self.generic else (year_of(first), year_of(last))
        if not moments:
            return Calendar(["all"], np.array([first, last + 1]), "day")
        coarsest = min((moment.unit for moment in moments), key=_UNITS.index)
        unit = self.reading.time_unit or coarsest
        if _UNITS.index(unit) > _UNITS.index(coarsest):
            raise InputError(
                f"{cases.name} has dates by {coarsest}, so the time unit cannot be {unit!r}."
            )
        length = 1 if self.reading.time_length is None else self.reading.time_length
        return study_periods(first, last, unit, checks.whole("time_length", length))

    def table(self) -> pd.DataFrame:
        n_periods = self.n_periods
        limits.enforce(
            "area-period cells", len(self.keys) * n_periods, "Use a longer time unit (--time-unit)."
        )
        cases, inside = self._counted(self.records["cas"], n_periods)
        table = pd.DataFrame({"id": np.repeat(self.keys, n_periods), "cases": cases})
        if n_periods > 1:
            table["time"] = np.tile(np.arange(n_periods), len(self.keys))
        if "ctl" in self.records:
            table["population"] = (
                np.nan_to_num(cases) + self._counted(self.records["ctl"], n_periods)[0]
            )
        else:  # with no population column, max_share is of the expected counts, as in SaTScan
            table["expected"] = self._expected(inside).ravel()
        return table.assign(
            **{name: np.repeat(values, n_periods) for name, values in self._places().items()}
        )

    def _areas(self, records: Records) -> Ints:
        spelling = ids.match(records.ids, self.keys)
        if unknown := set(records.ids) - set(spelling):
            raise InputError(
                f"{records.name} has ids that are not in {self.home.name}: "
                f"{listing(ids.in_order(unknown))}. Correct them, or add them there."
            )
        return pd.Index(self.keys, dtype=object).get_indexer(
            [spelling[name] for name in records.ids]
        )

    def _counted(self, records: Records, n_periods: int) -> tuple[Floats, Floats]:
        """Counts by cell, and by line with 0 for those outside the study period."""
        values, period = (
            records.numbers(1, may_be_withheld=True),
            np.zeros(len(records.frame), dtype=int),
        )
        if self.dated and self.periods is not None:
            if records.width < 3:
                raise InputError(f"{records.name} needs a date in field 3, as the cases have.")
            moments = records.moments(2, self.span, self.generic)
            first, last = (
                np.array([getattr(m, end) for m in moments]) for end in ("first", "last")
            )
            outside = (last < self.periods.edges[0]) | (first >= self.periods.edges[-1])
            if not self.reading.ignore_outside:
                records.refuse(
                    outside, 2, "which is outside the study period. Widen it, or remove the line."
                )
            elif outside.any():
                self.notes.append(
                    f"{counted(outside.sum(), 'line')} of {records.name} lie outside the study "
                    "period."
                )
            period = np.clip(
                np.searchsorted(self.periods.edges, first, side="right") - 1, 0, n_periods - 1
            )
            values = np.where(outside, 0, values)
        cell = self._areas(records) * n_periods + period
        return np.bincount(cell, values, len(self.keys) * n_periods), values

    def _expected(self, cases: Floats) -> Floats:
        people, listed = self.records["pop"], self.records["cas"]
        if self.periods is None and people.frame[1].nunique() > 1:
            raise InputError(
                f"{people.name} has several censuses but the cases have no dates. "
                "Give the years that they cover with study_period (--study-period 1973,1991)."
            )
        area, size = self._areas(people), people.numbers(2)
        census, weights = np.zeros(len(area), dtype=int), np.ones((1, 1))
        if self.periods is not None and people.frame[1].nunique() > 1:
            days = [census_day(moment) for moment in people.moments(1, self.span, self.generic)]
            censuses, census = np.unique(days, return_inverse=True)
            weights = census_weights(censuses, self.periods.edges)
            if (
                lacking := np.bincount(np.unique(np.c_[area, census], axis=0)[:, 0]) % len(censuses)
                > 0
            ).any():
                self.notes.append(
                    f"{people.name} lacks some census dates for "
                    f"{listing(np.array(self.keys)[np.flatnonzero(lacking)])}, where the "
                    "population then counts as 0."
                )
        elif self.periods is not None:
            weights = np.diff(self.periods.edges)[None].astype(float)
        stratum, names = pd.factorize(people.strata(3), sort=True)
        of_case = pd.Index(names, dtype=object).get_indexer(
            listed.strata(listed.width - self.n_strata)
        )
        known = ~np.isin(self._areas(listed), hidden := self._areas(listed)[np.isnan(cases)])
        at_risk = np.bincount(
            stratum, size * weights.sum(axis=1)[census] * ~np.isin(area, hidden), len(names)
        )
        lost = (cases > 0) & known & (np.append(at_risk, 0)[of_case] == 0)
        listed.refuse(lost, listed.width - 1, f"but {people.name} has no people in that stratum.")
        rate = ratio(
            np.bincount(np.maximum(of_case[known], 0), cases[known], len(names)), at_risk, 0
        )
        by_census = sparse.coo_array(
            (size * rate[stratum], (area, census)), shape=(len(self.keys), len(weights))
        )
        return by_census @ weights

    def _places(self) -> dict[str, Floats]:
        if "geo" not in self.records:
            return {"x": np.zeros(len(self.keys)), "y": np.zeros(len(self.keys))}
        places = self.records["geo"]
        if places.width > 3:
            raise InputError(
                f"{places.name} has {places.width - 1} coordinates for each area; only two are "
                "supported."
            )
        points = np.c_[places.numbers(1, signed=True), places.numbers(2, signed=True)]
        by_area = np.empty((len(self.keys), 2))
        by_area[area := self._areas(places)] = points
        places.refuse(
            (by_area[area] != points).any(axis=1), 1, "but another line puts that area elsewhere."
        )
        kind = self.reading.coordinates
        if kind is None and (np.abs(points) <= (90, 360)).all():
            raise InputError(
                f"{places.name} could hold latitude and longitude, or x and y. Say which with "
                "coordinates (--coordinates latlong or cartesian), or give the .prm file."
            )
        if checks.choice("coordinates", kind or "cartesian", ["latlong", "cartesian"]) == "latlong":
            return {"lat": by_area[:, 0], "lon": by_area[:, 1]}
        return {"x": by_area[:, 0], "y": by_area[:, 1]}
