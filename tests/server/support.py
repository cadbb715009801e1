"""A connection with conveniences, and independent answers in plain SQL and Python."""

import contextlib
import re
from fractions import Fraction
from pathlib import Path

import psycopg
import pytest
from psycopg.rows import namedtuple_row

PARALLEL = """SET max_parallel_workers_per_gather = 3; SET parallel_setup_cost = 0;
    SET parallel_tuple_cost = 0; SET min_parallel_table_scan_size = 0"""
SERIAL = "SET max_parallel_workers_per_gather = 0"


class Database:
    def __init__(self, server, name="postgres", user="postgres"):
        self.server, self.name = server, name
        self.connection = psycopg.connect(
            server.dsn(name, user),
            autocommit=True,
            row_factory=namedtuple_row,
            client_encoding="UTF8",
            prepare_threshold=None,
        )
        self.notices = []
        self.connection.add_notice_handler(
            lambda notice: self.notices.append(f"{notice.message_primary} {notice.message_hint}")
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.connection.close()

    def another(self, user="postgres"):
        return Database(self.server, self.name, user)

    def run(self, sql, *params):
        self.notices.clear()
        return self.connection.execute(sql, params or None)

    def rows(self, sql, *params):
        return self.run(sql, *params).fetchall()

    def value(self, sql, *params):
        ((value,),) = self.rows(sql, *params)
        return value

    def call(self, function, *params):
        return self.rows(f"SELECT * FROM {function}", *params)

    def plan(self, sql):
        return "\n".join(row[0] for row in self.rows(f"EXPLAIN (COSTS OFF) {sql}"))

    def fails(self, sqlstate, sql, *params):
        """The message and hint of the error that a statement must raise."""
        with pytest.raises(psycopg.Error) as caught:
            self.run(sql, *params)
        error = caught.value.diag
        assert error.sqlstate == sqlstate, caught.value
        return f"{error.message_primary} {error.message_hint}"

    @contextlib.contextmanager
    def settings(self, statements):
        self.run(statements)
        try:
            yield
        finally:
            self.connection.execute("RESET ALL")

    def assert_recounts(self, source, rules):
        """Each rule's predicate and target select its counts, and give its support."""
        assert rules
        for rule in rules:
            known = f"FROM {source} WHERE ({rule.target}) IS NOT NULL"
            ((rows, hits, population),) = self.rows(
                f"""SELECT count(*) AS rows, count(*) FILTER (WHERE {rule.target}) AS hits,
                    (SELECT count(*) {known}) AS population {known} AND ({rule.predicate})"""
            )
            assert (rows, hits) == (rule.row_count, rule.hit_count), rule
            assert (rule.support, rule.confidence) == (rows / population, hits / rows), rule

    def memory(self, field="RssAnon"):
        """A figure of this backend's memory, in bytes."""
        status = Path(f"/proc/{self.connection.info.backend_pid}/status").read_text()
        return int(re.search(rf"{field}:\s+(\d+) kB", status)[1]) * 1024

    def temporary_files(self):
        return list(self.server.data.glob("base/pgsql_tmp/*"))


def spans(rules):
    return [(rule.low, rule.high, rule.row_count, rule.hit_count) for rule in rules]


def exhaustive(values, population, function, threshold, shape="between"):
    """Each optimal (low, high, rows, hits) of sorted (value, rows, hits), by trying all ranges."""
    ranges = []
    for first in range(len(values)) if shape != "at_most" else [0]:
        rows = hits = 0
        for value, more_rows, more_hits in values[first:]:
            rows, hits = rows + more_rows, hits + more_hits
            if shape != "at_least" or value == values[-1][0]:
                ranges.append((values[first][0], value, rows, hits))
    if function == "optimized_support":
        scored = [(r[2], r) for r in ranges if r[3] / r[2] >= threshold]
    else:
        ample = [r for r in ranges if r[2] / population >= threshold]
        scored = [((Fraction(r[3], r[2]), r[2]), r) for r in ample]
    best = max((score for score, _ in scored), default=None)
    return sorted((r for score, r in scored if score == best), key=lambda r: (-r[3], r[0]))


def planted(name, rows, seed=0):
    """SQL for a table (x, z, y) whose hit rate is 0.6 for x from 0.4 to 0.5, and 0.2 elsewhere."""
    return f"""SELECT setseed({seed} / 100.0);
        CREATE TABLE {name} AS
        SELECT x, z, random() < CASE WHEN x BETWEEN 0.4 AND 0.5 THEN 0.6 ELSE 0.2 END AS y
        FROM (SELECT random() AS x, (random() * 500)::int AS z FROM generate_series(1, {rows})) g;
        ANALYZE {name}"""
