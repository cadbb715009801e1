"""Random calls on random tables. Each figure that comes back is counted again in plain SQL.

DIFFERENTIAL_SEED names the first seed. With DIFFERENTIAL_SECONDS, seeds are tried for that long.
"""

import itertools
import json
import math
import os
import random
import sys
import time
from collections import Counter, namedtuple
from decimal import Decimal
from fractions import Fraction

import psycopg

from random_tables import ORDERED, categories, create_types, literal, random_table
from support import PARALLEL, SERIAL

TABLES = 84
# Too many rows for 1 MB.
SAMPLED_ROWS = 24_000
STYLES = [
    "SET DateStyle = 'ISO, MDY'",
    "SET DateStyle = 'SQL, DMY'; SET TimeZone = 'Asia/Kathmandu'",
    "SET IntervalStyle = 'iso_8601'; SET bytea_output = 'escape'",
]
ROUTES = [
    f"SET optrules.direct_scan = {direct}; {workers}"
    for direct in ["on", "off"]
    for workers in [SERIAL, SERIAL, SERIAL, PARALLEL]
]
# Doubles below this have lost most of their digits.
TINY = Fraction(1, 10**315)
# `size` is the total without its signs, which bounds the error of a sum of floats.
Sums = namedtuple("Sums", "rows hits weight total size")


class Sql(str):
    """An argument that is an expression."""


def written(value):
    if isinstance(value, dict):
        return literal(json.dumps(value))
    if isinstance(value, list):
        return f"ARRAY[{', '.join(map(literal, value))}]::text[]"
    return value if isinstance(value, Sql) else literal(value)


def decimal(fraction):
    return Decimal(fraction.numerator) / fraction.denominator


class Trial:
    """One call: its arguments, and what they mean in SQL."""

    def __init__(self, db, table, draw, function):
        self.db, self.table, self.draw, self.function = db, table, draw, function
        self.arguments = {"source": draw.choice(["t", "t", "v"]), "seed": draw.randrange(100)}
        self.outcome, self.weight, self.among = f"({table.hit})::int", "1", "true"
        self.is_measure = self.has_floats = False
        # The share by which a total may be off, though no float is added up.
        self.rounding = 0
        # What an outcome is multiplied by, if not by the weight.
        self.factor = "k"
        # The rows that no predicate may select.
        self.barred = ["false"]

    @property
    def sql(self):
        named = (f"{k} => {written(v)}" for k, v in self.arguments.items() if v is not None)
        return f"SELECT * FROM {self.function}({', '.join(named)})"

    def choose(self, **choices):
        self.arguments |= {name: self.draw.choice(values) for name, values in choices.items()}

    def target(self):
        self.arguments |= {"target": "y", "target_value": self.table.target_value}

    def measure(self, argument="measure"):
        self.arguments[argument] = "m"
        self.outcome, self.is_measure = self.table.measure.number, True
        self.has_floats |= self.table.measure.kind.is_float

    def axes(self, *arguments, sentinels):
        """Picks ordered attributes. No range holds a missing value or a sentinel."""
        columns = self.draw.sample(self.table.ordered, len(arguments))
        for argument, column in zip(arguments, columns, strict=True):
            self.arguments[argument] = column.name
            self.barred.append(f"{column.number} IS NULL")
            if sentinels:
                self.barred.append(f"{column.number} = ANY ({column.sentinel_numbers})")
        return columns

    def given(self):
        if self.draw.random() < 0.3:
            self.arguments["given"], sql = self.table.conditions(self.draw)
            self.barred.append(f"({sql}) IS NOT TRUE")

    def population(self):
        """Picks `query`, `among`, `weight` and `sentinels`."""
        if self.draw.random() < 0.25:
            self.arguments |= {"source": None, "query": "SELECT * FROM t"}
        if self.draw.random() < 0.3:
            self.arguments["among"], self.among = self.table.conditions(self.draw)
        if self.draw.random() < 0.35:
            self.arguments["weight"], self.weight = "w", self.table.weight.number
            self.has_floats |= self.table.weight.kind.is_float
        if self.draw.random() < 0.7:
            self.arguments["sentinels"] = self.table.sentinels
        return "sentinels" in self.arguments

    def columns(self):
        names = [column.name for column in self.table.attributes]
        if self.draw.random() < 0.25:
            self.arguments["exclude"] = ["m" if not self.is_measure else "y", "w"]
        else:
            self.arguments["attributes"] = self.draw.sample(names, self.draw.randint(1, len(names)))
        self.choose(shape=["between", "one_sided", "cyclic"])

    def one_threshold(self, *more):
        support = {"min_support": self.draw.choice([0.02, 0.1, 0.3])}
        confidence = {"min_confidence": self.draw.choice([0.4, 0.6, 0.8])}
        self.arguments |= self.draw.choice([support, confidence, *more])

    def averages(self):
        levels = [{"min_average": 15}, {"max_average": 15}, {"direction": "low"}, {}, {}]
        self.arguments |= self.draw.choice(levels)
        self.choose(min_support=[None, None, 0.05, 0.3])

    def sums(self, *predicates):
        """The sums over the population, and over the part of it that each predicate selects."""
        tests = ["true", *predicates]
        flags = ", ".join(f"({test}) AS p{at}" for at, test in enumerate(tests))
        figures = [
            "count(*)",
            "sum(o)",
            "sum(k)",
            f"sum({self.factor} * o)",
            f"sum(abs({self.factor} * o))",
        ]
        # Rows are grouped by the predicates that they meet, and each group is added to those.
        groups = self.db.rows(f"""SELECT {", ".join(f"{f} AS f{n}" for n, f in enumerate(figures))},
                ARRAY[{", ".join(f"p{at}" for at in range(len(tests)))}] AS meets
            FROM (SELECT {self.outcome} AS o, {self.weight} AS k, {flags}
                  FROM t WHERE {self.among} OFFSET 0) g
            WHERE o IS NOT NULL AND k IS NOT NULL GROUP BY meets""")
        places = range(len(figures))
        return [
            Sums(*(Fraction(sum(Fraction(g[n]) for g in groups if g.meets[at])) for n in places))
            for at in range(len(tests))
        ]

    def recount(self, rows, hit):
        """Every figure of every row is that of its predicate."""
        tests, earlier = [], "false"
        for row in rows:
            tests += [row.predicate, f"({row.predicate}) AND ({earlier}) IS NOT TRUE"]
            earlier += f" OR ({row.predicate})"
        tests.append(f"({earlier}) AND ({' OR '.join(self.barred)})")
        targets = {row.target for row in rows if hasattr(row, "target")}
        tests += [f"({target}) IS DISTINCT FROM ({hit})" for target in targets]
        everything, *sums = self.sums(*tests)
        for row, own, new in zip(rows, sums[::2], sums[1::2], strict=False):
            self.compare(row, own, new, everything)
        barred, *other_targets = sums[2 * len(rows) :]
        assert barred.rows == 0, f"{earlier} selects {barred.rows} rows that are in no range"
        assert not any(other.rows for other in other_targets), f"the target is not {targets}"

    def recount_change(self, rows):
        """The same for both sides of a change, with the formulas of its effects."""
        tests, earlier = [], "false"
        for predicate in (row.predicate for row in rows):
            new = f"({predicate}) AND ({earlier}) IS NOT TRUE"
            tests += [f"({part}) AND side = {side}" for part in (predicate, new) for side in (0, 1)]
            earlier += f" OR ({predicate})"
        _, *sums = self.sums("side = 0", "side = 1", *tests)
        whole, is_total = sums[:2], self.arguments["statistic"] == "total"
        assert sum(part.rows for part in sums[4::4] + sums[5::4]) == sum(
            side.rows for side in whole
        )
        if not all(side.weight for side in whole):
            return
        units = [1 if is_total else side.weight for side in whole]
        level = 0 if is_total else sum(side.total / side.weight for side in whole) / 2
        slack = Fraction(1, 10**6 if self.has_floats else 10**11)
        scale = sum(side.size / unit for side, unit in zip(whole, units, strict=True))

        def check(value, expected, size=scale):
            if max(size, abs(expected), *(side.weight for side in whole)) < 10**300:
                assert value is not None, row
                assert abs(Fraction(value) - expected) <= slack * size + TINY, (
                    row,
                    decimal(expected),
                )

        for at, row in enumerate(rows):
            own, new = sums[2 + 4 * at : 4 + 4 * at], sums[4 + 4 * at : 6 + 4 * at]
            assert (row.before_rows, row.after_rows) == (own[0].rows, own[1].rows), row
            values = [row.before_value, row.after_value, row.overall_before, row.overall_after]
            for value, side in zip(values, own + whole, strict=True):
                if unit := 1 if is_total else side.weight:
                    check(value, side.total / unit, side.size / unit)
            sizes = [side.weight / unit for side, unit in zip(new, units, strict=True)]
            totals = [side.total / unit for side, unit in zip(new, units, strict=True)]
            spread = scale + sum(sizes) * sum(s.size / s.weight for s in new if s.weight)
            check(row.contribution, totals[1] - totals[0] - (sizes[1] - sizes[0]) * level, spread)
            rise = new[1].total / new[1].weight - new[0].total / new[0].weight if all(sizes) else 0
            check(row.rate_effect, sum(sizes) / 2 * rise, spread)

    def compare(self, row, own, new, everything):
        shown = row._asdict()
        # Floats are added up here as their shortest decimals.
        slack = Fraction(1, 10**6) if self.has_floats else 0

        def check(name, expected, error=0):
            if abs(expected) > sys.float_info.max and isinstance(shown.get(name), float):
                assert shown[name] == (math.inf if expected > 0 else -math.inf), row
            elif shown.get(name) is not None:
                is_close = abs(Fraction(shown[name]) - expected) <= error
                assert is_close, (
                    f"{name} is {shown[name]}, not {decimal(expected)}: {row.predicate}"
                )

        def check_ratio(name, above, below, size=None):
            if below:
                error = (size or above) / below * (slack + Fraction(1, 10**12))
                check(name, above / below, error + TINY)

        check("row_count", own.rows)
        check("hit_count", own.hits)
        check("new_rows", new.rows)
        check("new_hits", new.hits)
        check("total", own.total, (slack or self.rounding) * (own.size + TINY))
        check("new_total", new.total, (slack or self.rounding) * (new.size + TINY))
        is_rest = row.p_value is None
        assert is_rest or own.weight > 0, f"{row.predicate} has no weight"
        check_ratio("support", own.weight, everything.weight)
        check_ratio("confidence", own.total, own.weight)
        check_ratio("average", own.total, own.weight, own.size)
        check_ratio("new_average", new.total, new.weight, new.size)
        check_ratio("overall", everything.total, everything.weight, everything.size)
        check_ratio("recall", own.total, everything.total)
        check_ratio("lift", own.total * everything.weight, own.weight * everything.total)
        if is_rest:
            return
        assert 0 <= row.p_value <= self.arguments.get("max_p_value", 1), row

        # Each rule of mine_rules answers to one of the two thresholds.
        unused = {"support": "min_support", "confidence": "min_confidence"}.get(shown.get("kind"))
        for argument, name, sign in [
            ("min_support", "support", 1),
            ("min_confidence", "confidence", 1),
            ("min_average", "average", 1),
            ("max_average", "average", -1),
        ]:
            if argument != unused and self.arguments.get(argument) is not None:
                assert sign * shown[name] >= sign * self.arguments[argument], row


def one_range(trial):
    trial.target()
    trial.given()
    has_sentinels = trial.draw.random() < 0.7
    [column] = trial.axes("attribute", sentinels=has_sentinels)
    if has_sentinels:
        trial.arguments["sentinels"] = Sql(column.sentinel_numbers)
    trial.choose(exact=[True, True, False], buckets=[1, 4, 50, 1000])
    if trial.function == "optimized_confidence":
        trial.choose(min_support=[0, 0.02, 0.1, 0.3])
    else:
        trial.choose(min_confidence=[0.2, 0.4, 0.6, 0.8])
    if trial.function == "optimized_gain":
        trial.choose(max_ranges=[1, 2, 5])
    else:
        trial.choose(shape=["between", "between", "at_least", "at_most"])


def average(trial):
    trial.measure()
    trial.axes("attribute", sentinels=trial.population())
    trial.averages()
    trial.choose(shape=["between", "between", "at_least", "at_most"])


def rectangle(trial):
    trial.target()
    trial.given()
    trial.axes("x_attribute", "y_attribute", sentinels=False)
    trial.one_threshold()
    trial.choose(buckets=[2, 7, 20])


def region(trial):
    trial.target()
    trial.axes("x_attribute", "y_attribute", sentinels=trial.population())
    trial.one_threshold({})
    trial.choose(buckets=[2, 5, 12], shape=["convex", "monotone"])


def rules(trial):
    trial.given()
    trial.arguments |= {"attributes": [c.name for c in trial.table.ordered], "targets": ["y"]}
    trial.choose(min_support=[0.02, 0.2], min_confidence=[0.3, 0.6], buckets=[3, 50, 1000])


def segments(trial):
    if trial.function == "mine_averages":
        trial.measure()
        trial.averages()
    else:
        trial.target()
        trial.one_threshold({}, {}, {"min_support": 0.05, "min_confidence": 0.5})
    trial.population()
    trial.columns()
    trial.choose(max_conditions=[1, 2, 3], max_segments=[1, 4], max_p_value=[0.05, 1, 1, 1])


def ranking(trial):
    if trial.draw.random() < 0.4:
        trial.measure("target")
    else:
        trial.target()
    trial.population()
    trial.columns()


def explanation(trial):
    ranking(trial)
    del trial.arguments["shape"]
    # Here a target of floats is a measure, whose total is rounded to a double.
    if not trial.is_measure and "NaN" in trial.table.hit:
        trial.rounding = Fraction(1, 2**52)
    # A segment must pay for its words, which few columns of a small table seldom do.
    trial.arguments |= {"attributes": [c.name for c in trial.table.attributes], "exclude": None}
    if "weight" in trial.arguments and trial.draw.random() < 0.5:
        trial.arguments["per"], trial.factor = trial.arguments.pop("weight"), "1"
    trial.choose(max_conditions=[1, 3], max_p_value=[0.05, *[1] * 7], min_support=[None, None, 0.1])
    if trial.function == "explain_target":
        trial.choose(direction=["high", "low"])
        return
    # Rows with hits are likelier to be later, where some condition holds.
    trial.db.run(f"""ALTER TABLE t ADD side int; CREATE OR REPLACE VIEW v AS TABLE t;
        UPDATE t SET side = (hashtext(ctid::text) & 7 < CASE
            WHEN ({trial.table.conditions(trial.draw)[1]}) AND {trial.table.hit}
            THEN 8 ELSE 3 END)::int""")
    trial.arguments |= {"before": {"side": 0}, "after": {"side": 1}}
    trial.choose(statistic=["average", "total"])


FUNCTIONS = {
    "optimized_support": one_range,
    "optimized_confidence": one_range,
    "optimized_gain": one_range,
    "optimized_average": average,
    "optimized_rectangle": rectangle,
    "optimized_region": region,
    "mine_rules": rules,
    "mine_segments": segments,
    "mine_averages": segments,
    "rank_attributes": ranking,
    "explain_target": explanation,
    "explain_change": explanation,
}


def check(trial, routes):
    """Makes the call by each route, and recounts. True if it gave a predicate."""
    answers = []
    for route in routes:
        trial.db.run(route)
        answers.append(trial.db.rows(trial.sql))
    trial.db.run(SERIAL)
    assert answers[0] == answers[-1], "the answer depends on the way of reading"
    rows = [row for row in answers[0] if row.predicate is not None]
    if trial.function == "explain_change":
        trial.recount_change(rows)
        return any(row.rank or (row.before_rows and row.after_rows) for row in rows)
    if trial.function == "explain_target":
        trial.recount(rows, trial.table.hit)
        assert sum(row.new_rows for row in rows) == trial.sums()[0].rows
        averages = [row.new_average for row in rows]
        assert averages == sorted(averages, reverse=trial.arguments["direction"] == "high")
        return len(rows) > 1
    if trial.function == "mine_rules":
        # A target that is not yes/no counts as one for each of its values.
        for target in {row.target for row in rows}:
            trial.outcome = f"({target})::int"
            trial.recount([row for row in rows if row.target == target], hit=target)
    elif rows:
        trial.recount(rows, trial.table.hit)
    return bool(rows)


def trials(db, seed):
    """For each call on the table of a seed: its function, whether it answered, and its fault."""
    draw = random.Random(seed)
    is_large = seed % 20 == 19
    # Types take turns, so that a short run has them all.
    unordered = categories(db)
    kinds = [ORDERED[seed % len(ORDERED)], draw.choice(ORDERED), unordered[seed % len(unordered)]]
    kinds += draw.sample(ORDERED + unordered, draw.randint(0, 2))
    db.run("RESET ALL")
    table = random_table(db, draw, SAMPLED_ROWS if is_large else None, kinds)
    for function, choose_arguments in FUNCTIONS.items():
        trial = Trial(db, table, draw, function)
        choose_arguments(trial)
        memory = "1MB" if is_large else draw.choice(["1MB", "64MB"])
        settings = f"RESET ALL; SET maintenance_work_mem = '{memory}'; {draw.choice(STYLES)}"
        routes = draw.sample(ROUTES, draw.choice([1, 1, 1, 2]))
        db.run(f"{settings}; SET statement_timeout = '30s'")
        try:
            yield function, check(trial, routes), None
        except (AssertionError, OverflowError, ValueError, psycopg.DatabaseError) as error:
            if db.connection.broken:
                raise
            reason = f"{getattr(error, 'sqlstate', 'wrong')}: {str(error)[:900]}"
            yield function, False, f"seed {seed}, {reason}\n{settings}; {routes}\n{trial.sql[:900]}"


def seeds():
    first = int(os.environ.get("DIFFERENTIAL_SEED", 0))
    end = time.monotonic() + float(os.environ.get("DIFFERENTIAL_SECONDS", 0))
    yield from range(first, first + TABLES)
    yield from itertools.takewhile(
        lambda _: time.monotonic() < end, itertools.count(first + TABLES)
    )


def test_every_predicate_recounts(db):
    create_types(db)
    calls, answers, faults = Counter(), Counter(), []
    for seed in seeds():
        for function, has_answer, fault in trials(db, seed):
            calls[function] += 1
            answers[function] += has_answer
            faults += [fault] if fault else []
    print(*faults, sep="\n\n")
    assert not faults, f"{len(faults)} of {calls.total()} calls went wrong"
    assert all(answers[function] > 0.4 * calls[function] for function in FUNCTIONS), answers
