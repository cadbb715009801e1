"""Averages of a measure: how good they are, how seldom they are noise, and how fast they come."""

from collections.abc import Callable

from harness import TABLES, Bench, Result
from segments import (
    BANK,
    BANK_NUMBERS,
    BANK_WORDS,
    SCHEDULE,
    SUPPORT,
    at_least,
    departures,
    export,
    tree,
)

NORMAL = "sqrt(-2 * ln(1 - random())) * cos(2 * pi() * random())"
HEAVY_TAIL = "CASE WHEN random() < 0.1 THEN 1 / (1 - random()) ELSE 0 END"

# The measure is one standard deviation higher for x from 0.4 to 0.5.
TABLES["shifted"] = f"""SELECT x, {NORMAL} + (x BETWEEN 0.4 AND 0.5)::int AS y
    FROM (SELECT random() AS x FROM (SELECT generate_series(1, 10000000)) n) g"""
TABLES["amounts"] = """SELECT x, (100 * y)::int AS whole, y::numeric(9, 2) AS decimal,
    random() AS w, y FROM shifted LIMIT 2000000"""

# The best gains known for 1, 2 and 3 conditions, and the highest averages at the support.
KNOWN = {
    "balance": ([185.57, 206.82, 213.91], [2512.9, 2985.3, 3174.8]),
    "arr_delay": ([3.657, 3.757, 3.780], [18.74, 36.95, 41.53]),
}


def average_quality(bench: Bench) -> None:
    """Segment 1 of mine_averages against the best values known, and against a regression tree."""
    sources = {}
    if bench.public_data("bank"):
        sources["balance"] = f"SELECT {BANK.replace(' balance,', '')}, y, balance FROM bank"
    if departures(bench):
        known = "WHERE arr_delay IS NOT NULL"
        sources["arr_delay"] = f"SELECT {SCHEDULE}, arr_delay FROM departures {known}"
    for measure, query in sources.items():
        csv = export(bench, query)
        for depth, (best_gain, best_average) in enumerate(zip(*KNOWN[measure], strict=True), 1):
            call = f"""mine_averages(query => $${query}$$, measure => '{measure}',
                max_conditions => {depth}, max_segments => 1, max_p_value => 1"""
            [(gain,)] = bench.sql(f"SELECT support * (average - overall) FROM {call})")
            [(average,)] = bench.sql(f"SELECT average FROM {call}, min_support => {SUPPORT})")
            tree_gain, tree_average = tree(csv, depth, is_measure=True)
            name = f"{measure}, {depth}"
            at_least(bench, f"{name}: gain", gain, best_gain, 0.995)
            at_least(bench, f"{name}: average", average, best_average, 0.99)
            at_least(bench, f"{name}: gain, tree", gain, tree_gain, 1 - 1e-9)
            at_least(bench, f"{name}: average, tree", average, tree_average, 1 - 1e-9)


def average_noise(bench: Bench) -> None:
    """How often a heavy tail passes for a finding, and how often a planted shift is missed."""
    tables = 200
    columns = [f"random() AS x{number}" for number in range(10)]
    columns += [f"'v' || floor(random() * {3**power}) AS c{power}" for power in range(1, 6)]
    rows = f"(SELECT {', '.join(columns)} FROM generate_series(1, {{}})) generated".format
    noise = f"SELECT *, {HEAVY_TAIL} AS y FROM {rows(3000)}"
    shift = f"SELECT *, {NORMAL} + (x0 BETWEEN 0.4 AND 0.5)::int AS y FROM {rows(4000)}"
    mine = "SELECT FROM mine_averages(query => $${}$$, measure => 'y')".format
    one = "SELECT FROM optimized_average(NULL, 'x0', 'y', query => $${}$$) WHERE p_value <= 0.05"
    planted = 'rank = 1 AND conditions @> \'[{"attribute": "x0"}]\' AND average > 0.7'
    for name, test, limit in [
        ("mine_averages, heavy-tailed noise gives a segment", f"EXISTS ({mine(noise)})", 0.05),
        ("mine_averages, a shift is missed", f"NOT EXISTS ({mine(shift)} WHERE {planted})", 0.1),
        ("optimized_average, heavy-tailed noise passes", f"EXISTS ({one.format(noise)})", 0.05),
        ("optimized_average, a shift is missed", f"NOT EXISTS ({one.format(shift)})", 0.1),
    ]:
        bench.sql("SELECT setseed(0)")
        wrong = sum(bench.sql(f"SELECT {test}")[0][0] for _ in range(tables))
        bench.record(Result(bench.section, name, wrong, tables, wrong / tables, limit, ""))


def average_speed(bench: Bench) -> None:
    """optimized_average against summing its columns: 10 million rows, and 2 million by type."""
    table = bench.table("shifted")
    call = "SELECT * FROM optimized_average('{}', 'x', {})".format
    questions = {
        "gain": "'y'",
        "min_support": "'y', min_support => 0.05",
        "min_average": "'y', min_average => 0.9",
        "both": "'y', min_support => 0.15, min_average => 0.5",
    }
    floor = f"SELECT sum(x), sum(y) FROM {table}"
    for workers in [0, 1]:
        mode = bench.workers(workers)
        for name, arguments in questions.items():
            bench.pair(f"optimized_average, {name}, {mode}", call(table, arguments), floor, 1.2, 5)
    serial = "SET max_parallel_workers_per_gather = 0; SET maintenance_work_mem = '16MB'"
    unpruned = call(table, "'y', min_support => 0.000001")
    bench.memory("optimized_average with no pruning, 16 MB", serial, unpruned, 16 + 16)

    table = bench.table("amounts")
    bench.workers(0)
    for name, arguments, sums in [
        ("integer", "'whole'", "sum(whole)"),
        ("numeric", "'decimal'", "sum(decimal)"),
        ("float weights", "'y', weight => 'w'", "sum(w), sum(w * y)"),
    ]:
        floor = f"SELECT sum(x), {sums} FROM {table}"
        bench.pair(f"optimized_average, {name}", call(table, arguments), floor, rounds=5)


def average_mining(bench: Bench) -> None:
    """mine_averages on the bank data 100 times over, against summing or counting each column."""
    if not bench.public_data("bank"):
        return
    figures = [f"sum({name})" for name in BANK_NUMBERS] + [f"count({name})" for name in BANK_WORDS]
    floor = f"SELECT {', '.join(figures)}, count(y) FROM {bench.table('bank_100')}"
    for workers in [0, 1]:
        name = f"mine_averages, bank_100, {bench.workers(workers)}"
        bench.pair(name, "SELECT * FROM mine_averages('bank_100', 'balance')", floor, 3, 3)


SECTIONS: list[Callable[[Bench], None]] = [
    average_quality,
    average_noise,
    average_speed,
    average_mining,
]
