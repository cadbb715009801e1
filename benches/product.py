"""The aggregates against the floor, and the extension against its own limits."""

from harness import Bench, floor
from scan import SUPPORT

NTILE = """SELECT bucket, min(x), max(x), count(*), count(*) FILTER (WHERE y)
    FROM (SELECT x, y, ntile(1000) OVER (ORDER BY x) AS bucket FROM {}) ranked GROUP BY bucket"""
ONE_SCAN = "SELECT bucketize(x, y) IS NULL FROM {}"
NO_PRUNING = "SELECT count(*) FROM optimized_support('{}', 'x', 'y', 1)"


def with_cuts(bench: Bench, table: str) -> str:
    """The query that counts a table under 1,000 stored cuts."""
    bench.sql(
        f"CREATE TABLE IF NOT EXISTS {table}_cuts AS SELECT sample_cuts(x, 1001) FROM {table}"
    )
    return f"SELECT bucketize(x, y, (TABLE {table}_cuts)) IS NULL FROM {table}"


def aggregates(bench: Bench) -> None:
    """The two forms of bucketize, on 10 million rows."""
    for table, sql_type in [("floats", "float8"), ("ints", "int"), ("numerics", "numeric")]:
        query = with_cuts(bench, bench.table(table))
        for workers in [0, None]:
            name = f"bucketize with cuts, {sql_type}, {bench.workers(workers)}"
            bench.pair(name, query, floor(table), 1.1)
    bench.workers(0)
    bench.pair("one-scan bucketize, serial", ONE_SCAN.format("floats"), floor("floats"), 1.4)


def unpruned(bench: Bench) -> None:
    """An exact answer a few rows wide, against ntile with the same memory."""
    table = bench.table("floats")
    bench.workers()
    bench.sql("SET work_mem = '64MB'")
    name = "exact with no pruning, against ntile"
    bench.pair(name, NO_PRUNING.format(table), NTILE.format(table), 1, rounds=3)
    bench.sql("RESET work_mem")


def scaling(bench: Bench) -> None:
    """Ten million rows against one million."""
    tables = [bench.table("floats"), bench.table("tenth")]
    bench.workers(0)
    queries = {
        "bucketize with cuts": [with_cuts(bench, table) for table in tables],
        "one-scan bucketize": [ONE_SCAN.format(table) for table in tables],
        "exact => false": [SUPPORT.format(table, ", exact => false") for table in tables],
        "exact": [SUPPORT.format(table, "") for table in tables],
        "mine_rules": [f"SELECT count(*) FROM mine_rules('{table}')" for table in tables],
    }
    for name, (large, small) in queries.items():
        bench.pair(f"ten times the rows, {name}", large, small, 13)


def memory(bench: Bench) -> None:
    """Private memory at 100 million rows, against the setting plus 16 MB."""
    table = bench.table("huge")
    serial = "SET max_parallel_workers_per_gather = 0"
    bench.memory("one-scan bucketize, work_mem 4 MB", serial, ONE_SCAN.format(table), 4 + 16)
    for megabytes in [64, 4]:
        settings = f"{serial}; SET maintenance_work_mem = '{megabytes}MB'"
        name = f"exact, maintenance_work_mem {megabytes} MB"
        bench.memory(name, settings, SUPPORT.format(table, ""), megabytes + 16)
    bench.memory("exact with no pruning, 64 MB", serial, NO_PRUNING.format(table), 64 + 16)
    bench.sql(f"DROP TABLE {table}")
    bench.tables.remove(table)
