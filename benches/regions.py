"""Regions, large rectangles and the report: their speed, and how good a threshold's region is."""

import dataclasses
import itertools
import random
from collections.abc import Callable, Iterator
from typing import Any

import numpy

from harness import Bench, Result, floor

QUESTIONS = {
    "gain": "",
    "min_support": ", min_support => 0.05",
    "min_confidence": ", min_confidence => 0.5",
}
SHAPES = ["convex", "monotone"]


def regions(bench: Bench) -> None:
    """optimized_region on 10 million rows."""
    plane = bench.table("plane")
    baseline = floor(plane, ["x", "z"])
    bench.workers()
    for shape in SHAPES:
        call = f"SELECT count(*) FROM optimized_region('{plane}', 'x', 'z', 'y', shape => '{shape}'"
        for question, threshold in QUESTIONS.items():
            bench.pair(f"region, {shape}, {question}", f"{call}{threshold})", baseline, 1, rounds=3)
        name = f"region, {shape}, gain, 256 buckets"
        bench.pair(name, f"{call}, buckets => 256)", baseline, 2, rounds=3)


def rectangles(bench: Bench) -> None:
    """optimized_rectangle at 1,000 buckets, on the flights 15 times over."""
    if not bench.public_data("flights"):
        return
    table = bench.table("flights_15")
    baseline = floor(table, ["distance", "departure"], ["late"])
    bench.workers()
    for x, threshold in itertools.product(
        ["time_hour", "distance"], ["min_support => 0.05", "min_confidence => 0.3"]
    ):
        call = f"optimized_rectangle('{table}', '{x}', 'departure', 'late', {threshold}"
        name = f"rectangle, 1,000 buckets, {x}, {threshold.split()[0]}"
        bench.pair(name, f"SELECT count(*) FROM {call}, buckets => 1000)", baseline, 8, rounds=3)


def report(bench: Bench) -> None:
    """target_report on the bank data 100 times over."""
    if not bench.public_data("bank"):
        return
    table = bench.table("bank_100")
    numbers = ["age", "balance", "day", "duration", "campaign", "pdays", "previous"]
    texts = ["job", "marital", "education", '"default"', "housing", "loan", "contact", "month"]
    values = numbers + [f"octet_length({text})" for text in [*texts, "poutcome"]]
    bench.workers()
    work = f"SELECT length(target_report('{table}', 'y'))"
    bench.pair("target_report", work, floor(table, values, ["y = 'yes'"]), 5, rounds=3)


Grid = list[list[tuple[int, int]]]
# The last run of some regions, and whether their low and their high edge have moved in.
Ending = tuple[int, int, bool, bool]


def endings(before: Ending, height: int, shape: str) -> Iterator[Ending]:
    """The ways in which a region can go on for one more strip."""
    last_low, last_high, low_in, high_in = before
    for low in range(last_high + 1):
        for high in range(max(low, last_low), height):
            if shape == "monotone":
                yield low, high, False, False
            elif not (low_in and low < last_low) and not (high_in and high > last_high):
                yield low, high, low_in or low > last_low, high_in or high < last_high


def most_hits(grid: Grid, shape: str) -> dict[int, int]:
    """For each number of rows, the most hits in any region. It drops only the outdone ones."""
    height, population = len(grid[0]), sum(rows for strip in grid for rows, _ in strip)
    impossible = numpy.full(population + 1, -2 * population)
    empty, best = numpy.concatenate([[0], impossible[1:]]), impossible
    regions: dict[Ending, Any] = {}
    for strip in grid:
        runs = itertools.combinations_with_replacement(range(height), 2)
        reached = {(low, high, False, False): empty for low, high in runs}
        for before, totals in regions.items():
            for ending in endings(before, height, shape):
                reached[ending] = numpy.maximum(reached.get(ending, impossible), totals)
        regions = {}
        for ending, totals in reached.items():
            rows, hits = map(sum, zip(*strip[ending[0] : ending[1] + 1], strict=True))
            regions[ending] = numpy.roll(totals, rows) + hits
            best = numpy.maximum(best, regions[ending])
    return {rows: hits for rows, hits in enumerate(best.tolist()) if rows and hits >= 0}


def region_quality(bench: Bench) -> None:
    """The two threshold questions against the optimum over all regions, on seeded noise."""
    for (side, grids), shape in itertools.product([(4, 200), (8, 50), (16, 10)], SHAPES):
        reached: dict[str, list[float]] = {"min_support": [], "min_confidence": []}
        for seed in range(grids):
            draw = random.Random(seed)
            sizes = [[draw.randint(0, 12) for _ in range(side)] for _ in range(side)]
            grid = [[(rows, draw.randint(0, rows)) for rows in strip] for strip in sizes]
            cells = [(x, y, *cell) for x, strip in enumerate(grid) for y, cell in enumerate(strip)]
            query = f"""SELECT x, y, n <= hits AS hit FROM (VALUES {str(cells)[1:-1]})
                v (x, y, rows, hits), generate_series(1, rows) n"""
            call = f"optimized_region(NULL, 'x', 'y', 'hit', shape => '{shape}', query => '{query}'"
            best, population = most_hits(grid, shape).items(), sum(map(sum, sizes))
            support, confidence = draw.uniform(0.05, 0.6), draw.uniform(0.55, 0.9)
            for (found,) in bench.sql(f"SELECT confidence FROM {call}, min_support => {support})"):
                optimum = max(hits / rows for rows, hits in best if rows / population >= support)
                reached["min_support"].append(found / optimum)
            sql = f"SELECT row_count FROM {call}, min_confidence => {confidence})"
            for (found,) in bench.sql(sql):
                optimum = max(rows for rows, hits in best if hits / rows >= confidence)
                reached["min_confidence"].append(found / optimum)
        for question, shares in reached.items():
            name = f"region, {shape}, {question}, {side} x {side}"
            optimal, worst = shares.count(1), min(shares)
            for what, value, whole in [("optimal", optimal, len(shares)), ("worst", worst, 1)]:
                result = Result(bench.section, f"{name}: {what}", value, whole, value / whole)
                bench.record(dataclasses.replace(result, unit=""))


SECTIONS: list[Callable[[Bench], None]] = [regions, rectangles, report, region_quality]
