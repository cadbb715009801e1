"""The segments: how good they are, how seldom they are noise, and how fast they come."""

import io
import itertools
import json
import random
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas
from sklearn import datasets
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

import flights
from cluster import REPO
from harness import TABLES, Bench, Result

SUPPORT = 0.05

DEPARTURES = """
CREATE TABLE departures AS
SELECT month, day, sched_dep_time, sched_arr_time, carrier, origin, dest, distance, arr_delay,
       arr_delay > 15 AS late
FROM raw;
VACUUM ANALYZE departures;
"""

BANK_NUMBERS = ["age", "balance", "day", "duration", "campaign", "pdays", "previous"]
BANK_WORDS = ["job", "marital", "education", '"default"', "housing", "loan", "contact", "month"]
BANK_WORDS += ["poutcome"]
SCHEDULE = "month, day, sched_dep_time, sched_arr_time, carrier, origin, dest, distance"
SENSORS = """"Type", "Air temperature [K]", "Process temperature [K]", "Rotational speed [rpm]",
    "Torque [Nm]", "Tool wear [min]" """

# No two of its rows are equal, so it must be sampled.
TABLES["bank_distinct"] = f"""SELECT balance + random() AS balance,
    {", ".join(name for name in BANK_NUMBERS + BANK_WORDS if name != "balance")}, y
    FROM generate_series(1, 100), bank"""


@dataclass
class Case:
    """Some columns of a table, a target, and the best values known for 1, 2 and 3 conditions."""

    name: str
    table: str
    columns: str
    target: str
    gains: list[float] | None = None
    confidences: list[float] | None = None

    def query(self) -> str:
        """The rows, with the target last."""
        known = f"WHERE ({self.target}) IS NOT NULL"
        return f"SELECT {self.columns}, ({self.target})::int AS hit FROM {self.table} {known}"


BANK = ", ".join(BANK_NUMBERS + BANK_WORDS)
CASES = [
    Case(
        "bank", "bank", BANK, "y = 'yes'", [0.04592, 0.04878, 0.04882], [0.54618, 0.55977, 0.56057]
    ),
    Case(
        "bank without duration",
        "bank",
        BANK.replace(" duration,", ""),
        "y = 'yes'",
        [0.02367, 0.02869, 0.02997],
        [0.38347, 0.47717, 0.48163],
    ),
    Case(
        "machines",
        "machines",
        SENSORS,
        '"Machine failure" = 1',
        [0.01760, 0.01778, 0.01783],
        [0.27525, 0.30400, 0.30539],
    ),
    Case(
        "flights",
        "departures",
        SCHEDULE,
        "late",
        [0.03853, 0.03860, 0.03862],
        [0.36573, 0.49311, 0.52495],
    ),
]


def departures(bench: Bench) -> bool:
    """Loads the flights with their schedule and their delay on arrival, if they can be had."""
    if "departures" not in bench.tables:
        if not (csv := flights.download()):
            print("Skipped: there is no data for the table departures.")
            return False
        bench.server.psql(flights.RAW + DEPARTURES, cwd=csv.parent)
        bench.tables.add("departures")
    return True


def bundled(bench: Bench) -> list[Case]:
    """Loads data sets that come with scikit-learn."""
    cases = []
    for name, target in [("breast_cancer", "= 0"), ("diabetes", "> 200"), ("digits", "= 8")]:
        data = getattr(datasets, f"load_{name}")()
        columns = [f"x{number}" for number in range(data.data.shape[1])]
        bench.sql(f"CREATE TABLE {name} ({' float8, '.join([*columns, 'target'])} float8)")
        with bench.connection.cursor().copy(f"COPY {name} FROM STDIN") as copy:
            for row, outcome in zip(data.data.tolist(), data.target.tolist(), strict=True):
                copy.write_row([*row, outcome])
        cases.append(Case(name.replace("_", " "), name, ", ".join(columns), f"target {target}"))
    return cases


def export(bench: Bench, query: str) -> bytes:
    """The rows of a query as CSV."""
    with bench.connection.cursor().copy(f"COPY ({query}) TO STDOUT CSV HEADER") as copy:
        return b"".join(copy)


def tree(csv: bytes, depth: int, is_measure: bool = False) -> tuple[float, float]:
    """The most gain, and the highest average at the support, of any node of scikit-learn's trees.

    The outcome is the last column. Categories are numbered by their averages, which lets one split
    take any set that a tree would want at its root.
    """
    frame = pandas.read_csv(io.BytesIO(csv), keep_default_na=False, na_values=[""])
    outcome = frame.pop(frame.columns[-1])
    for name in frame.select_dtypes(exclude="number"):
        frame[name] = outcome.groupby(frame[name]).transform("mean")
    nodes: list[tuple[float, float]] = []
    for least in [1, SUPPORT]:
        kind = DecisionTreeRegressor if is_measure else DecisionTreeClassifier
        fitted = kind(max_depth=depth, min_samples_leaf=least, random_state=0).fit(frame, outcome)
        supports = fitted.tree_.n_node_samples / len(frame)
        nodes += zip(supports, fitted.tree_.value[:, 0, -1], strict=True)
    gain = max(support * (average - outcome.mean()) for support, average in nodes)
    return gain, max(average for support, average in nodes if support >= SUPPORT)


def pysubgroup(csv: bytes, depth: int) -> tuple[float, float, float]:
    """The same two figures from pysubgroup, and the seconds that it took for the first.

    It needs an older numpy than the other peers, so it has an environment of its own.
    """
    home = REPO / "target" / "pysubgroup"
    if not list(home.glob("lib/*/site-packages/pysubgroup")):
        subprocess.run([sys.executable, "-m", "venv", home], check=True)
        wanted = REPO / "scripts" / "requirements" / "pysubgroup.txt"
        subprocess.run([home / "bin" / "pip", "install", "--quiet", "-r", wanted], check=True)
    command = [str(home / "bin" / "python"), str(REPO / "benches" / "subgroups.py")]
    command += [str(depth), str(SUPPORT)]
    output = subprocess.run(command, input=csv, stdout=subprocess.PIPE, check=True).stdout
    gain, confidence, seconds = json.loads(output)
    return gain, confidence, seconds


def first(bench: Bench, view: str, depth: int) -> tuple[float, float]:
    """The gain of segment 1, and its confidence at the support."""
    call = f"mine_segments('{view}', 'hit', %s, max_conditions => {depth}, max_segments => 1, "
    call += "max_p_value => 1)"
    gain = f"SELECT support * confidence * (1 - 1 / lift) FROM {call % 'NULL'}"
    return bench.sql(gain)[0][0], bench.sql(f"SELECT confidence FROM {call % SUPPORT}")[0][0]


def at_least(bench: Bench, name: str, ours: float, theirs: float, share: float) -> None:
    """Records that our figure must reach a share of another. The ratio is theirs over ours."""
    bench.record(Result(bench.section, name, ours, theirs, theirs / ours, 1 / share, ""))


def public_cases(bench: Bench) -> list[Case]:
    """The cases whose data is there, each with a table of just its rows and columns."""
    there = {"bank": bench.public_data("bank"), "departures": departures(bench)}
    cases = [case for case in CASES if there.get(case.table, there["bank"])]
    for case in cases:
        bench.sql(f'CREATE TABLE IF NOT EXISTS "{case.name} rows" AS {case.query()}')
    return cases


def segment_quality(bench: Bench) -> None:
    """Segment 1 against the best values known, and against exhaustive search."""
    for case, depth in itertools.product(public_cases(bench), [1, 2, 3]):
        gain, confidence = first(bench, f'"{case.name} rows"', depth)
        if case.gains and case.confidences:
            at_least(bench, f"{case.name}, {depth}: gain", gain, case.gains[depth - 1], 0.995)
            best = case.confidences[depth - 1]
            at_least(bench, f"{case.name}, {depth}: confidence", confidence, best, 0.99)
    tables = 400
    equal = sum(equals_exhaustive_search(bench, random.Random(seed)) for seed in range(tables))
    name = "tiny tables where two conditions equal exhaustive search"
    bench.record(Result(bench.section, name, equal, tables, equal / tables, unit=""))


def equals_exhaustive_search(bench: Bench, draw: random.Random) -> bool:
    """Whether segment 1 of 60 random rows is the best of all pairs of conditions."""
    rows = [[draw.randrange(size) for size in [8, 8, 4]] for _ in range(60)]
    hits = [draw.random() < (0.6 if 2 <= a <= 5 and c % 2 else 0.3) for a, _, c in rows]
    values = [f"({a}, {b}, 'v{c}', {hit})" for (a, b, c), hit in zip(rows, hits, strict=True)]
    ranges = [set(range(low, high + 1)) for low in range(8) for high in range(low, 8)]
    sets = [{value for value in range(4) if mask >> value & 1} for mask in range(1, 16)]
    masks = [
        [sum(1 << at for at, row in enumerate(rows) if row[column] in kept) for kept in choices]
        for column, choices in enumerate([ranges, ranges, sets])
    ]
    hit_mask = sum(hit << at for at, hit in enumerate(hits))
    pairs = itertools.combinations(masks, 2)
    both = {a & b for pair in pairs for a, b in itertools.product(*pair)}
    answers = {(mask.bit_count(), (mask & hit_mask).bit_count()) for mask in both}

    questions: dict[str, Callable[[int, int], float]] = {
        "": lambda n, h: h * 60 - n * sum(hits),
        ", min_support => 0.2": lambda n, h: h / n if n >= 12 else 0,
        ", min_confidence => 0.7": lambda n, h: n if n and h / n >= 0.7 else 0,
    }
    argument, merit = draw.choice(list(questions.items()))
    found = bench.sql(f"""SELECT row_count, hit_count FROM mine_segments(
        query => $$SELECT * FROM (VALUES {", ".join(values)}) t (a, b, c, y)$$, target => 'y',
        max_conditions => 2, max_segments => 1, max_p_value => 1{argument})""")
    return (merit(*found[0]) if found else 0) == max(merit(*answer) for answer in answers)


def segment_peers(bench: Bench) -> None:
    """Segment 1 with three conditions against other tools, for quality and for time with export."""
    bench.workers(0)
    cases = public_cases(bench)
    for case in bundled(bench):
        bench.sql(f'CREATE TABLE "{case.name} rows" AS {case.query()}')
        cases.append(case)
    for case in cases:
        table = f'"{case.name} rows"'
        ours = first(bench, table, 3)
        seconds = bench.seconds(f"SELECT * FROM mine_segments('{table}', 'hit', max_segments => 1)")
        started = time.perf_counter()
        csv = export(bench, f"TABLE {table}")
        exported = time.perf_counter()
        peers: dict[str, Any] = {"tree": (*tree(csv, 3), (time.perf_counter() - exported) / 2)}
        peers["pysubgroup"] = pysubgroup(csv, 3)
        for peer, (gain, confidence, their_seconds) in peers.items():
            at_least(bench, f"{case.name}: gain, {peer}", ours[0], gain, 1 - 1e-9)
            at_least(bench, f"{case.name}: confidence, {peer}", ours[1], confidence, 1 - 1e-9)
            total = their_seconds + exported - started
            name = f"{case.name}: time, {peer}"
            bench.record(Result(bench.section, name, seconds, total, seconds / total, 1))


def noise(rate: str) -> str:
    """A query for 4,000 rows of 10 numbers and 5 categories of 3 to 243 values, and a target."""
    columns = [f"random() AS x{number}" for number in range(10)]
    columns += [f"'v' || floor(random() * {3**power}) AS c{power}" for power in range(1, 6)]
    rows = f"SELECT {', '.join(columns)} FROM generate_series(1, 4000)"
    return f"SELECT *, random() < {rate} AS y FROM ({rows}) generated"


def segment_noise(bench: Bench) -> None:
    """How often noise gives a segment, and how often a planted one does not come back alone."""
    tables = 200
    planted = "CASE WHEN x0 BETWEEN 0.3 AND 0.7 AND {} THEN 0.5 ELSE 0.1 END".format
    for name, rate, wanted, limit in [
        ("noise that gives a segment", "0.15", [], 0.05),
        ("planted, 3 of 9 values, not alone", planted("c2 IN ('v1', 'v4', 'v6')"), ["x0 c2"], 0.1),
        (
            "planted, 9 of 27 values, not alone",
            planted("c3 LIKE 'v_' AND c3 > 'v0'"),
            ["x0 c3"],
            0.1,
        ),
    ]:
        wrong = 0
        for seed in range(tables):
            bench.sql(f"SELECT setseed({seed / tables})")
            found = bench.sql(f"""SELECT (SELECT string_agg(c ->> 'attribute', ' ')
                    FROM jsonb_array_elements(conditions) c)
                FROM mine_segments(query => $${noise(rate)}$$, target => 'y')""")
            wrong += [columns for (columns,) in found] != wanted
        bench.record(Result(bench.section, name, wrong, tables, wrong / tables, limit, ""))


def segment_speed(bench: Bench) -> None:
    """The bank data 100 times over, against a query that sums or counts each column."""
    if not bench.public_data("bank"):
        return
    figures = [f"sum({name})" for name in BANK_NUMBERS] + [f"count({name})" for name in BANK_WORDS]
    gain = "SELECT support * confidence * (1 - 1 / lift) FROM mine_segments('{}', 'y', "
    gain += "max_segments => 1)"
    for table, limit, rounds in [("bank_100", 3, 3), ("bank_distinct", None, 1)]:
        floor = f"SELECT {', '.join(figures)}, count(y) FROM {bench.table(table)}"
        for workers in [0, 2]:
            name = f"mine_segments, {table}, {bench.workers(workers)}"
            bench.pair(name, f"SELECT * FROM mine_segments('{table}', 'y')", floor, limit, rounds)
        [(ours,)], [(one_copy,)] = bench.sql(gain.format(table)), bench.sql(gain.format("bank"))
        at_least(bench, f"gain on {table}, against one copy", ours, one_copy, 0.995)
    for megabytes in [16, 64]:
        settings = f"SET maintenance_work_mem = '{megabytes}MB'"
        call = "SELECT * FROM mine_segments('bank_distinct', 'y', max_segments => 3)"
        bench.memory(f"mine_segments, bank_distinct, {megabytes} MB", settings, call, megabytes)


def segment_scaling(bench: Bench) -> None:
    """Ten times the rows, and ten times the columns."""
    for rows, columns in [(200_000, 10), (2_000_000, 10), (200_000, 100)]:
        values = ", ".join(f"random() AS x{number}" for number in range(columns))
        TABLES[f"numbers_{rows}_{columns}"] = f"""SELECT *,
            random() < CASE WHEN x0 < 0.4 AND x1 > 0.6 THEN 0.5 ELSE 0.1 END AS y
            FROM (SELECT {values} FROM generate_series(1, {rows})) generated"""
        bench.table(f"numbers_{rows}_{columns}")
    call = "SELECT * FROM mine_segments('numbers_{}', 'y')".format
    for name, larger in [("rows", "2000000_10"), ("columns", "200000_100")]:
        bench.pair(f"mine_segments, ten times the {name}", call(larger), call("200000_10"), 10, 3)


SECTIONS: list[Callable[[Bench], None]] = [
    segment_quality,
    segment_peers,
    segment_noise,
    segment_speed,
    segment_scaling,
]
