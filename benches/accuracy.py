"""What buckets cost against the exact answer, and how often p_value is small."""

import statistics

from harness import Bench, Result

SEEDS = 10
QUESTIONS = {
    "support at 0.55": ("optimized_support", 0.55, "row_count"),
    "support at 0.61": ("optimized_support", 0.61, "row_count"),
    "confidence at 0.05": ("optimized_confidence", 0.05, "confidence"),
    "confidence at 0.0005": ("optimized_confidence", 0.0005, "confidence"),
}


def accuracy(bench: Bench) -> None:
    """How far the bucketed optimum falls short on a million rows: median and worst of ten seeds."""
    table = bench.table("tenth")
    for name, (function, threshold, column) in QUESTIONS.items():
        query = (
            f"SELECT coalesce(max({column}), 0) FROM {function}('{table}', 'x', 'y', {threshold}"
        )
        exact = bench.sql(f"{query})")[0][0]
        for buckets in [100, 1000, 10_000]:
            options = f"exact => false, buckets => {buckets}"
            found = [bench.sql(f"{query}, {options}, seed => {s})")[0][0] for s in range(SEEDS)]
            shortfalls = [1 - value / exact for value in found]
            median, worst = statistics.median(shortfalls), max(shortfalls)
            print(f"{name}, {buckets} buckets: {exact:.6g} short by {median:.3%}, {worst:.3%}")


TABLES = 400
# Rows, values, the hit rates outside and inside, and the share of tables that must be found.
PLANTED = [
    (800, 60, 0.3, 0.55, 0.7),
    (800, 250, 0.3, 0.55, 0.7),
    (500, 5, 0.3, 0.48, 0.65),
    (300, 40, 0.1, 0.38, 0.55),
]
VALUES = {"no ties": "random()", "5 values": "floor(random() * 5)"}
VALUES["half zeros, 60 values"] = "greatest(floor(random() * 120), 60)"


def record(bench: Bench, name: str, share: float, most: float) -> None:
    """A share of the tables, against the most that is allowed."""
    bench.record(Result(bench.section, name, 100 * share, 100 * most, share / most, 1, "%"))


def found_in_small_tables(
    bench: Bench, rows: int, values: int, outside: float, inside: float
) -> float:
    """The share of tables where some support from 2% to 30% has a p_value under 0.05."""
    first, width = values // 3, max(values // 10, 1)
    rate = f"CASE WHEN x BETWEEN {first} AND {first + width - 1} THEN {inside} ELSE {outside} END"
    bench.sql("SELECT setseed(0)")
    ((found,),) = bench.sql(f"""SELECT count(DISTINCT number) FROM (
            SELECT number, bucketize(x, random() < {rate}) AS counts FROM (
                SELECT number, floor(random() * {values})::int AS x
                FROM generate_series(1, {TABLES}) number, generate_series(1, {rows})) generated
            GROUP BY number) tables,
            unnest(ARRAY[0.02, 0.05, 0.1, 0.2, 0.3]) support,
            optimized_confidence(counts, support) WHERE p_value < 0.05""")
    return int(found) / TABLES


def least_p_values(bench: Bench, value: str, rate: str, base_rate: float) -> dict[str, list[float]]:
    """For each function, its least p_value on each of some tables of 10,000 rows."""
    confidence = 1.5 * base_rate
    calls = {
        "support": f"optimized_support('trial', 'x', 'y', {confidence})",
        "confidence": "optimized_confidence('trial', 'x', 'y', 0.05)",
        "gain": f"optimized_gain('trial', 'x', 'y', {confidence})",
        "mine_rules": f"mine_rules('trial', 0.05, {confidence})",
        "rectangle": "optimized_rectangle('trial', 'x', 'z', 'y', 0.05, buckets => 20)",
        "at_least": "optimized_confidence('trial', 'x', 'y', 0.001, shape => 'at_least')",
    }
    least = ", ".join(f"(SELECT coalesce(min(p_value), 1) FROM {call})" for call in calls.values())
    bench.sql("CREATE TEMP TABLE trial (x float8, z int, w float8, y boolean, v boolean)")
    found = []
    for seed in range(TABLES):
        bench.sql(f"""TRUNCATE trial; SELECT setseed({seed} / {TABLES}.0);
            INSERT INTO trial SELECT x, random() * 99, random(), random() < {rate},
                random() < {base_rate}
            FROM (SELECT {value} FROM generate_series(1, 10000)) g (x)""")
        found += bench.sql(f"SELECT {least}")
    bench.sql("DROP TABLE trial")
    return {name: [row[place] for row in found] for place, name in enumerate(calls)}


def power(bench: Bench) -> None:
    """Of 400 tables, how many with a planted range are missed, and how many without are found."""
    for rows, values, outside, inside, least in PLANTED:
        name = f"{rows} rows, {values} values, {outside}"
        found = found_in_small_tables(bench, rows, values, outside, inside)
        record(bench, f"{name} and {inside}: missed", 1 - found, 1 - least)
        found = found_in_small_tables(bench, rows, values, outside, outside)
        record(bench, f"{name} throughout: found", found, 0.05)
    rate = "CASE WHEN x BETWEEN 0.4 AND 0.5 THEN 0.33 ELSE 0.2 END"
    p_values = least_p_values(bench, "random()", rate, 0.2)
    for name in ["support", "confidence", "gain", "mine_rules"]:
        missed = sum(p >= 0.01 for p in p_values[name]) / TABLES
        record(bench, f"10,000 rows, 0.2 and 0.33: missed at 0.01 by {name}", missed, 0.05)


def noise(bench: Bench) -> None:
    """How many of 400 tables of noise have a p_value under 0.05."""
    for ties, value in VALUES.items():
        for rate in [0.2, 0.003]:
            for name, p_values in least_p_values(bench, value, str(rate), rate).items():
                found = sum(p < 0.05 for p in p_values) / TABLES
                record(bench, f"{ties}, a rate of {rate}: {name}", found, 0.05)


SECTIONS = [accuracy, power, noise]
