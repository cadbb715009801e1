"""The searches over many columns, on tables whose rows all differ."""

import io
from collections.abc import Callable
from typing import Any

import lightgbm
import pandas

from harness import TABLES, Bench
from segments import departures, export

NUMBERS = ["month", "day", "sched_dep_time", "sched_arr_time", "distance"]
WORDS = ["carrier", "origin", "dest"]
for copies in [1, 15]:
    TABLES[f"distinct_{copies}"] = f"""SELECT month, day, sched_dep_time, sched_arr_time, carrier,
        origin, dest, distance + random() AS distance, late
        FROM generate_series(1, {copies}), departures"""

KEYS = [f"k{number}" for number in range(20)]
VALUES = ["(random() * 99)::int", "'v' || (random() * 9)::int"] * 10
PAIRS = ", ".join(f"'{key}', {value}" for key, value in zip(KEYS, VALUES, strict=True))
TABLES["events"] = f"""SELECT *, random() < CASE WHEN extract(hour FROM at) > 19
        AND props ->> 'k1' = 'v3' THEN 0.5 ELSE 0.1 END AS y
    FROM (SELECT timestamp '2024-01-01' + random() * interval '700 days' AS at,
        jsonb_build_object({PAIRS}) AS props FROM generate_series(1, 500000)) made"""


def floor(table: str) -> str:
    """A query that sums or counts each column."""
    figures = [f"sum({name})" for name in NUMBERS] + [f"count({name})" for name in WORDS]
    return f"SELECT {', '.join(figures)}, count(*) FILTER (WHERE late) FROM {table}"


def frame(bench: Bench, table: str) -> Any:
    """The rows with a known outcome, by way of CSV."""
    query = f"SELECT {', '.join(NUMBERS + WORDS)}, late::int FROM {table} WHERE late IS NOT NULL"
    return pandas.read_csv(io.BytesIO(export(bench, query)), dtype=dict.fromkeys(WORDS, "category"))


def one_tree(rows: Any) -> None:
    """Has LightGBM fit one tree of three levels."""
    options = {"objective": "binary", "max_depth": 3, "num_leaves": 8, "verbosity": -1}
    lightgbm.train(options, lightgbm.Dataset(rows[NUMBERS + WORDS], rows["late"]), 1)


def distinct(bench: Bench) -> None:
    """The flights, with a random fraction added to each distance."""
    if not departures(bench):
        return
    halves = """'{"month": {"<=": 6}}', '{"month": {">": 6}}'"""
    limits: dict[int, list[tuple[str, str, float]]] = {
        15: [
            ("mine_segments", "", 2),
            ("mine_segments", ", min_support => 0.05", 2.5),
            ("explain_target", "", 2),
            ("explain_change", f", {halves}", 2.5),
            ("rank_attributes", "", 1.5),
            ("target_report", "", 3),
        ],
        1: [("mine_segments", "", 8), ("explain_target", "", 8)],
    }
    for copies, calls in limits.items():
        table = bench.table(f"distinct_{copies}")
        bench.workers()
        for function, more, limit in calls:
            name = f"x {copies}: {function}{', min_support' * ('min_support' in more)}"
            call = f"SELECT * FROM {function}('{table}', 'late'{more})"
            bench.pair(name, call, floor(table), limit, min(bench.rounds, 5))


def boosting(bench: Bench) -> None:
    """LightGBM's first tree on the same rows, with both cores."""
    for copies in [15, 1] if departures(bench) else []:
        table = bench.table(f"distinct_{copies}")
        bench.workers()
        rows = frame(bench, table)

        def fit(rows: Any = rows) -> None:
            one_tree(rows)

        def export_and_fit(table: str = table) -> None:
            one_tree(frame(bench, table))

        bench.pair(f"x {copies}: LightGBM, data loaded", fit, floor(table), rounds=3)
        bench.pair(f"x {copies}: LightGBM with its export", export_and_fit, floor(table), rounds=1)


def parts(bench: Bench) -> None:
    """A timestamp and a jsonb of 20 keys, against a view that spells out their parts."""
    table = bench.table("events")
    calendar = [f"extract({part} FROM at)::int AS {part}" for part in ["hour", "isodow", "month"]]
    keys = [f"(props ->> '{key}')::int AS {key}" for key in KEYS[::2]]
    keys += [f"props ->> '{key}' AS {key}" for key in KEYS[1::2]]
    bench.sql(f"CREATE VIEW spelled AS SELECT at, {', '.join(calendar + keys)}, y FROM {table}")
    call = "SELECT * FROM explain_target('{}', 'y')".format
    for workers in [0, None]:
        bench.pair(
            f"explain_target, {bench.workers(workers)}", call(table), call("spelled"), 1.5, 3
        )


SECTIONS: list[Callable[[Bench], None]] = [distinct, boosting, parts]
