"""What buckets cost, against the exact answer."""

import statistics

from harness import Bench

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


SECTIONS = [accuracy]
