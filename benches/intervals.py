"""How often the intervals of check_segments miss the truth."""

from dataclasses import dataclass

from harness import Bench, Result

SAMPLES = 1000
ROUNDS = 2
MOST_MISSED = 0.07
NORMAL = "sqrt(-2 * ln(1 - random())) * cos(2 * pi() * random())"


def log_normal(sigma: float) -> str:
    """SQL for a log-normal value whose mean is 1."""
    return f"exp({sigma} * {NORMAL} - {sigma**2 / 2})"


@dataclass
class Case:
    """Samples of independent units. Each has an effect `e`, and each of its rows a weight `w`."""

    name: str
    units: int
    target: str
    truth: float
    arguments: str = ""
    weight: str = "1"
    effect: str = "random()"
    rows: str = "1"


UNIT, WEIGHT, PER = ", unit => 'u'", ", weight => 'w'", ", per => 'w'"
UP_TO_11, UNEVEN = "1 + floor(random() * 11)", f"ceil(5 * {log_normal(1)})"
CASES = [
    Case("a rate of 0.3", 20, "e < 0.3", 0.3),
    Case("a rate of 0.3", 300, "e < 0.3", 0.3),
    Case("a rate of 0.0017", 100, "e < 0.0017", 0.0017),
    Case("a rate of 0.01", 300, "e < 0.01", 0.01),
    Case("a rate of 0.02, skewed weights", 200, "e < 0.02", 0.02, WEIGHT, log_normal(1)),
    Case("a rate of 0.3, hits weigh more", 200, "e < 0.3", 0.51, WEIGHT, "1 - e"),
    Case("trials", 10, "(e < 0.1)::int + (random() < 0.1)::int", 0.1, ", trials => 'w'", "2"),
    Case("a normal measure", 5, NORMAL, 0),
    Case("a normal measure", 200, NORMAL, 0),
    Case("a log-normal measure, sigma 1", 30, log_normal(1), 1),
    Case("a log-normal measure, sigma 1.5", 100, log_normal(1.5), 1),
    Case("a log-normal measure, sigma 2", 500, log_normal(2), 1),
    Case("a log-normal measure, skewed weights", 100, log_normal(1), 1, WEIGHT, log_normal(1)),
    Case("rare claims per year", 100, "(e < 0.04 * w)::int", 0.04, PER, "random()"),
    Case(
        "rare losses per year", 200, f"(e < 0.05 * w)::int * {log_normal(1)}", 0.05, PER, "random()"
    ),
    Case("one outcome for each unit", 8, "e < 0.3", 0.3, UNIT, rows=UP_TO_11),
    Case("one outcome for each unit", 100, "e < 0.3", 0.3, UNIT, rows=UP_TO_11),
    Case("one rare outcome for each unit", 100, "e < 0.02", 0.02, UNIT, rows=UP_TO_11),
    Case("one rare outcome for each uneven unit", 60, "e < 0.05", 0.05, UNIT, rows=UNEVEN),
    Case("a rate for each unit", 5, "random() < e * e", 1 / 3, UNIT, rows="50"),
    Case("a normal effect for each unit", 4, f"e + {NORMAL}", 0, UNIT, effect=NORMAL, rows=UNEVEN),
    Case(
        "a skewed effect for each unit", 60, "e * 2 * random()", 1, UNIT, "1", log_normal(1), UNEVEN
    ),
    Case("a ratio for each unit", 30, "w * e * e", 1 / 3, UNIT + PER, "random()", rows=UP_TO_11),
]


def missed(bench: Bench, case: Case) -> float:
    """The share of samples whose interval is absent or does not hold the truth."""
    rows = f"""SELECT sample, u, w, {case.target} AS y FROM (SELECT *, {case.weight} AS w FROM (
        SELECT sample, u, e, generate_series(1, size) FROM (
            SELECT sample, u, {case.effect} AS e, ({case.rows})::int AS size
            FROM generate_series(1, {SAMPLES}) sample, generate_series(1, {case.units}) u
            OFFSET 0) units) rows OFFSET 0) weighed"""
    bench.sql("SELECT setseed(0)")
    misses = f"""SELECT count(*) FILTER (WHERE ({case.truth} BETWEEN low AND high) IS NOT TRUE)
        FROM check_segments('[]', query => $${rows}$$, target => 'y', group_by => 'sample'
            {case.arguments})"""
    return sum(int(bench.sql(misses)[0][0]) for _ in range(ROUNDS)) / (ROUNDS * SAMPLES)


def intervals(bench: Bench) -> None:
    """Of 2,000 samples, how many have a 95% interval that misses the truth."""
    bench.workers(0)
    for case in CASES:
        name = f"{case.name}, {case.units} {'units' if UNIT in case.arguments else 'rows'}"
        share = missed(bench, case)
        bench.record(
            Result(bench.section, name, 100 * share, 100 * MOST_MISSED, share / MOST_MISSED, 1, "%")
        )


SECTIONS = [intervals]
