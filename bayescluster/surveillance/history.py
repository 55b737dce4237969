"""The job's history: an SQLite file in which each change is one transaction."""

import datetime
import json
import sqlite3
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from bayescluster._version import __version__
from bayescluster.errors import InputError
from bayescluster.surveillance import linking
from bayescluster.surveillance.records import Outcome, Signal

FILE_NAME = "history.sqlite"
SCHEMA_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"BCMN")
_PATIENCE = 600.0
"""Seconds to wait for another run, which holds the file only while it writes."""
_SCHEMA = [
    """CREATE TABLE runs (
        analysis TEXT NOT NULL, day INTEGER NOT NULL, as_of TEXT NOT NULL, ran_at TEXT NOT NULL,
        version TEXT NOT NULL, error TEXT, recurrence REAL, probability REAL, warnings TEXT,
        PRIMARY KEY (analysis, day))""",
    """CREATE TABLE signals (
        analysis TEXT NOT NULL, day INTEGER NOT NULL, signal TEXT NOT NULL, status TEXT NOT NULL,
        cluster INTEGER NOT NULL, direction TEXT NOT NULL, centre TEXT NOT NULL,
        start TEXT NOT NULL, first_day INTEGER NOT NULL, last_day INTEGER NOT NULL, cases REAL,
        expected REAL, recurrence REAL, probability REAL, areas TEXT NOT NULL, cells TEXT NOT NULL,
        PRIMARY KEY (analysis, day, cluster))""",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {SCHEMA_VERSION}",
]
_SIGNALS = """
    SELECT as_of, analysis, signal, status, start, cases, expected, areas, signals.recurrence,
        signals.probability, direction, centre, cluster, day
    FROM signals JOIN runs USING (analysis, day) ORDER BY day, analysis, cluster"""
_RUNS = """
    SELECT as_of, analysis, count(cluster) AS n_signals, runs.recurrence, runs.probability, error,
        day
    FROM runs LEFT JOIN signals USING (analysis, day) GROUP BY day, analysis
    ORDER BY day, analysis"""


class History:
    """The file as one transaction sees it."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._run, self._connection = connection.execute, connection

    def record(self, outcome: Outcome) -> None:
        """Replace that analysis on that date. A failure leaves an earlier run's signals alone."""
        key = outcome.analysis, outcome.day.number
        now = datetime.datetime.now().astimezone().isoformat(timespec="seconds")
        head = (*key, outcome.day.label, now, __version__)
        if outcome.error is not None:
            self._run(
                "INSERT INTO runs VALUES (?, ?, ?, ?, ?, ?, NULL, NULL, '[]') "
                "ON CONFLICT (analysis, day) DO UPDATE SET error = excluded.error",
                (*head, outcome.error),
            )
            return
        figures = outcome.recurrence, outcome.probability, json.dumps(list(outcome.warnings))
        self._run("REPLACE INTO runs VALUES (?, ?, ?, ?, ?, NULL, ?, ?, ?)", (*head, *figures))
        self._run("DELETE FROM signals WHERE analysis = ? AND day = ?", key)
        for *values, areas, cells in outcome.signals:
            row = (*key, "", "", *values, json.dumps(areas), json.dumps(cells))
            self._run(f"INSERT INTO signals VALUES ({', '.join('?' * len(row))})", row)
        self._link_from(*key)

    def keep_only(self, analyses: Collection[str], days: Collection[int]) -> None:
        """On these days, forget the analyses that the job no longer has."""
        for name, day in self._run("SELECT analysis, day FROM runs").fetchall():
            if day in days and name not in analyses:
                for table in ("runs", "signals"):
                    self._run(f"DELETE FROM {table} WHERE analysis = ? AND day = ?", (name, day))
                self._link_from(name, day)

    def _link_from(self, analysis: str, since: int) -> None:
        """Later dates are linked again too, so the order in which dates are run changes nothing."""
        rows = self._run(
            f"SELECT day, as_of, signal, signals.{', signals.'.join(Signal._fields)} "
            "FROM signals JOIN runs USING (analysis, day) WHERE analysis = ?1 AND (day >= ?2 OR "
            "last_day + 1 >= (SELECT min(first_day) FROM signals WHERE analysis = ?1 AND day >= ?2)"
            ") ORDER BY day, cluster",
            (analysis, since),
        ).fetchall()
        named: list[tuple[int, str, Signal]] = []
        for day, as_of, name, *values in rows:
            signal = _signal(values)
            if day >= since:
                found = linking.forerunner(signal, [(n, s) for d, n, s in named if d < day])
                name = found or linking.new_name(analysis, as_of, signal)
                self._run(
                    "UPDATE signals SET signal = ?, status = ? "
                    "WHERE analysis = ? AND day = ? AND cluster = ?",
                    (name, "ongoing" if found else "new", analysis, day, signal.cluster),
                )
            named.append((day, name, signal))

    def signals(self) -> pd.DataFrame:
        table = self._table(_SIGNALS)
        return table.assign(areas=table["areas"].astype(object).map(json.loads))

    def runs(self) -> pd.DataFrame:
        return self._table(_RUNS)

    def _table(self, query: str) -> pd.DataFrame:
        table = pd.read_sql_query(query, self._connection)
        numbers = table.columns.intersection(["cases", "expected", "recurrence", "probability"])
        return table.astype(dict.fromkeys(numbers, float))


def _signal(values: list[Any]) -> Signal:
    return Signal._make([*values[:-2], *map(json.loads, values[-2:])])


@contextmanager
def opened(folder: Path) -> Iterator[History]:
    """Alone with the file, which keeps all that the block changes or none of it."""
    path = folder / FILE_NAME
    try:
        with closing(sqlite3.connect(path, timeout=_PATIENCE, isolation_level=None)) as connection:
            connection.execute("BEGIN IMMEDIATE")
            _prepare(connection, path)
            yield History(connection)
            connection.execute("COMMIT")
    except sqlite3.OperationalError as error:
        raise OSError(f"The history '{path}' cannot be written: {error}") from None
    except sqlite3.DatabaseError as error:
        raise InputError(
            f"The history '{path}' cannot be read ({error}), and was left as it is. Restore it "
            "from a backup, or move it away and make it again with a replay."
        ) from None


def _prepare(connection: sqlite3.Connection, path: Path) -> None:
    owner, version, tables = (
        connection.execute(query).fetchone()[0]
        for query in (
            "PRAGMA application_id",
            "PRAGMA user_version",
            "SELECT count(*) FROM sqlite_master",
        )
    )
    if not tables:
        for statement in _SCHEMA:
            connection.execute(statement)
    elif owner != _APPLICATION_ID:
        raise InputError(f"'{path}' is another program's database. Name another folder.")
    elif version > SCHEMA_VERSION:
        raise InputError(
            f"'{path}' has schema version {version}, and this bayescluster reads up to "
            f"{SCHEMA_VERSION}. Upgrade to use it."
        )
