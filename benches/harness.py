"""The benchmark's server, its tables, and paired timing."""

import re
import statistics
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psycopg

import flights
import uci
from cluster import Server

SETTINGS = {"shared_buffers": "4GB", "jit": "off", "autovacuum": "off", "max_wal_size": "20GB"}

# Hits are three times as likely for x from 0.4 to 0.5.
PLANTED = """SELECT {value} AS x, {more}
    random() < CASE WHEN r BETWEEN 0.4 AND 0.5 THEN 0.6 ELSE 0.2 END AS y
    FROM (SELECT random() AS r FROM (SELECT generate_series(1, {rows})) n) g"""


def planted(rows: int, value: str = "r", more: str = "") -> str:
    """A query for rows (x, y)."""
    return PLANTED.format(rows=rows, value=value, more=more)


def wide(rows: int, pairs: int) -> str:
    """A query for rows of as many numeric columns as Boolean ones."""
    columns = [f"random() AS x{i}" for i in range(pairs)]
    columns += [f"random() < 0.45 AS y{i}" for i in range(pairs)]
    return f"SELECT {', '.join(columns)} FROM generate_series(1, {rows})"


TABLES = {
    "floats": planted(10_000_000),
    "ints": planted(10_000_000, "(r * 1e9)::int"),
    "numerics": planted(10_000_000, "(r * 1e7)::numeric(12, 2)"),
    "tenth": planted(1_000_000),
    "huge": planted(100_000_000),
    "plane": planted(10_000_000, more="random() AS z,"),
    "paper": wide(5_000_000, 8),
    "hundreds": wide(1_000_000, 100),
    "flights_15": """SELECT flights.*, sched_dep_time + random() AS departure
        FROM generate_series(1, 15), flights""",
    "bank_100": "SELECT bank.* FROM generate_series(1, 100), bank",
}


def floor(table: str, values: list[str] | None = None, targets: list[str] | None = None) -> str:
    """What PostgreSQL needs just to add up the same columns."""
    sums = [f"sum({value})" for value in values or ["x"]]
    counts = [f"count(*) FILTER (WHERE {target})" for target in targets or ["y"]]
    return f"SELECT {', '.join(sums + counts)} FROM {table}"


@dataclass
class Result:
    """One measurement against its baseline."""

    section: str
    name: str
    value: float
    baseline: float
    ratio: float
    limit: float | None = None
    unit: str = "s"

    def __str__(self) -> str:
        verdict = ""
        if self.limit is not None:
            verdict = f"limit {self.limit:g}" + ("" if self.ratio <= self.limit else "  MISSED")
        figures = f"{self.value:10.4g} {self.unit:2} against {self.baseline:10.4g} {self.unit:2}"
        return f"{self.name:58} {figures} {self.ratio:8.2f} x  {verdict}"


Work = str | Callable[[], object]


class Bench:
    """One server, and the results so far."""

    def __init__(self, server: Server, rounds: int) -> None:
        self.server, self.rounds = server, rounds
        self.connection = self.connect()
        self.tables: set[str] = set()
        self.results: list[Result] = []
        self.section = ""
        self.sql("CREATE EXTENSION optrules; CREATE EXTENSION pg_prewarm")

    def connect(self) -> psycopg.Connection[tuple[Any, ...]]:
        """A new session."""
        return psycopg.connect(self.server.dsn(), autocommit=True, prepare_threshold=None)

    def sql(self, statement: str) -> list[tuple[Any, ...]]:
        """Runs a statement and returns its rows."""
        cursor = self.connection.execute(statement)
        return cursor.fetchall() if cursor.description else []

    def table(self, name: str) -> str:
        """Creates a table if need be, and brings it into the cache."""
        if name not in self.tables:
            self.tables.add(name)
            self.workers(0)
            self.sql(f"SELECT setseed(0); CREATE UNLOGGED TABLE {name} AS {TABLES[name]}")
            self.sql(f"VACUUM (FREEZE, ANALYZE) {name}")
            self.sql("CHECKPOINT")
        self.sql(f"SELECT pg_prewarm('{name}')")
        return name

    def public_data(self, name: str) -> bool:
        """Loads flights, bank or machines. False, and a word on it, if the data is missing."""
        if name not in self.tables:
            if name == "flights" and flights.download():
                flights.load(self.server)
                self.tables.add(name)
            elif name != "flights" and uci.load(self.server):
                self.tables |= {"bank", "machines"}
            else:
                print(f"Skipped: there is no data for the table {name}.")
        return name in self.tables

    def workers(self, count: int | None = None) -> str:
        """Sets the parallel workers, by default to the server's own, and names the setting."""
        self.sql(f"SET max_parallel_workers_per_gather = {'DEFAULT' if count is None else count}")
        return "serial" if count == 0 else "parallel"

    def seconds(self, work: Work) -> float:
        """The time that a statement or a function takes."""
        started = time.perf_counter()
        self.sql(work) if isinstance(work, str) else work()
        return time.perf_counter() - started

    def pair(
        self, name: str, work: Work, baseline: Work, limit: float | None = None, rounds: int = 0
    ) -> None:
        """Times two pieces of work by turns. The ratio is the median of the rounds' ratios."""
        self.seconds(baseline)
        times = [(self.seconds(work), self.seconds(baseline)) for _ in range(rounds or self.rounds)]
        value, base = (statistics.median(column) for column in zip(*times, strict=True))
        ratio = statistics.median(ours / theirs for ours, theirs in times)
        self.record(Result(self.section, name, value, base, ratio, limit))

    def memory(self, name: str, settings: str, statement: str, allowed_mb: float) -> None:
        """The peak private memory of a fresh backend while it runs a statement."""
        with self.connect() as connection:
            status = Path(f"/proc/{connection.info.backend_pid}/status")
            peak, done = [0], threading.Event()

            def watch() -> None:
                while not done.wait(0.002):
                    kilobytes = re.findall(r"RssAnon:\s+(\d+)", status.read_text())
                    peak[0] = max(peak[0], int(kilobytes[0]))

            watcher = threading.Thread(target=watch)
            watcher.start()
            try:
                connection.execute(f"{settings}; {statement}")
            finally:
                done.set()
                watcher.join()
        used = peak[0] / 1024
        self.record(Result(self.section, name, used, allowed_mb, used / allowed_mb, 1, "MB"))

    def record(self, result: Result) -> None:
        """Prints a result and keeps it."""
        print(result, flush=True)
        self.results.append(result)
