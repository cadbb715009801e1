"""Pages read directly give what the executor and plain SQL give."""

import random
import time

import psycopg
import pytest

from support import PARALLEL, SERIAL, Database, exhaustive, planted, spans

EXPLAINED = """LOAD 'auto_explain'; SET auto_explain.log_min_duration = 0;
    SET auto_explain.log_nested_statements = on; SET auto_explain.log_level = notice;
    SET auto_explain.log_analyze = on; SET auto_explain.log_verbose = on"""
TWO_WORKERS = f"{PARALLEL}; SET max_parallel_workers_per_gather = 2"

NUMBER = "(random() * 40)::int"
NOISE = "(SELECT string_agg(md5(j::text || i), '') FROM generate_series(1, 90) j)"
# Text with a short header, a long one, compressed, and out of line.
LENGTHS = f"""CASE i % 97 WHEN 0 THEN {NOISE} WHEN 1 THEN repeat('ab', 3000)
    WHEN 2 THEN repeat('c', 130 + i % 7) ELSE repeat('d', i % 11) END"""
# type, value, default
ATTRIBUTES = [
    ("smallint", f"{NUMBER} - 20", "-3"),
    ("int", f"{NUMBER} - 20", "7"),
    ("bigint", f"({NUMBER} - 20) * 10000000000", "0"),
    ("real", f"{NUMBER} / 4.0", "1.25"),
    ("float8", f"{NUMBER} / -8.0", "-0.5"),
    ("numeric", f"{NUMBER} / 100.0", "0.07"),
]
TARGETS = [
    ("boolean", "random() < 0.4", "true"),
    ("smallint", "(random() < 0.4)::int", "0"),
    (
        "text",
        "CASE WHEN random() < 0.4 THEN 'yes' ELSE 'no' END || repeat(' ', i % 53 / 52 * 9000)",
        "'no'",
    ),
]
FILLERS = [
    ("text", LENGTHS, "repeat('z', 200)"),
    ("boolean", "i % 2 = 0", "false"),
    ("smallint", "i % 9", "1"),
    ("float8", "i", "2"),
    ("uuid", "md5(i::text)::uuid", "md5('')::uuid"),
    ("interval", "i * interval '1 s'", "'1 day'"),
    ("macaddr", "'08:00:2b:01:02:03'", "'08:00:2b:01:02:04'"),
    ("name", "'n' || i", "'m'"),
    ("float8[]", "array_fill(1.0, ARRAY[i % 20])", "'{1}'"),
]
TAG = ("text", f"CASE WHEN i % 3 = 0 THEN {LENGTHS} ELSE 'kept' END", "'kept'")


def random_table(db, draw):
    """Builds `t`, with the columns x, y and tag among others, and begins a transaction."""
    columns = {"x": draw.choice(ATTRIBUTES), "y": draw.choice(TARGETS), "tag": TAG}
    columns |= {f"f{n}": draw.choice(FILLERS) for n in range(draw.choice([0, 3, 12, 70]))}
    nulls = {name: draw.choice([0, 0, 0.001, 0.3]) for name in columns}
    names = draw.sample(list(columns), len(columns))
    later = names[len(names) - draw.choice([0, 1, 3]) :]
    present = [name for name in names if name not in later]

    def definition(order):
        return ", ".join(["part int", *(f"{name} {columns[name][0]}" for name in order)])

    def insert(rows):
        values = [
            f"CASE WHEN random() >= {nulls[name]} THEN ({columns[name][1]})::{columns[name][0]} END"
            for name in present
        ]
        db.run(f"""INSERT INTO t ({", ".join(["part", *present])})
            SELECT {", ".join(["i % 3", *values])} FROM generate_series(1, {rows}) i""")

    db.run(f"SELECT setseed({draw.random()})")
    layout = draw.choice(["plain", "temporary", "partitioned", "partitioned"])
    if layout == "partitioned":
        db.run(f"CREATE TABLE t ({definition(present)}) PARTITION BY LIST (part)")
        for part in range(3):
            shuffled = definition(draw.sample(present, len(present)))
            db.run(f"""CREATE TABLE t{part} (gone text, {shuffled});
                ALTER TABLE t{part} DROP gone;
                ALTER TABLE t ATTACH PARTITION t{part} FOR VALUES IN ({part})""")
    else:
        db.run(f"CREATE {layout.replace('plain', '')} TABLE t ({definition(present)})")
    rows = 12000 // (len(columns) + 2)
    insert(rows)
    for name in [name for name in present if name.startswith("f") and draw.random() < 0.2]:
        db.run(f"ALTER TABLE t DROP {name}")
        present.remove(name)
    for name in later:
        default = columns[name][2] if draw.random() < 0.8 else "NULL"
        db.run(f"ALTER TABLE t ADD {name} {columns[name][0]} DEFAULT {default}")
        present.append(name)
        insert(rows // 3)
    db.run("DELETE FROM t WHERE random() < 0.2; UPDATE t SET tag = tag WHERE random() < 0.2")
    if draw.random() < 0.5:
        db.run("VACUUM t")
    db.run("BEGIN; SAVEPOINT undone")
    insert(50)
    db.run("ROLLBACK TO undone; DELETE FROM t WHERE random() < 0.05")
    insert(50)
    return {"boolean": "y", "smallint": "y = 1", "text": "y::boolean"}[columns["y"][0]]


@pytest.mark.parametrize("seeds", [range(start, start + 10) for start in range(0, 40, 10)])
def test_random_tables_give_one_answer_on_every_path(db, seeds):
    for seed in seeds:
        hit = random_table(db, random.Random(seed))
        population = db.value(f"SELECT count({hit}) FROM t")
        calls, expected = [], []
        for given, condition in [
            ("{}", "true"),
            ('{"tag": ["kept", "ddd"]}', "tag IN ('kept', 'ddd')"),
        ]:
            values = db.rows(f"""SELECT x::text::numeric, count({hit}) AS rows,
                    count(*) FILTER (WHERE {hit})
                FROM t WHERE x IS NOT NULL AND y IS NOT NULL AND {condition}
                GROUP BY 1 ORDER BY 1""")
            for function, threshold in [("optimized_support", 0.42), ("optimized_confidence", 0.1)]:
                calls.append(f"{function}('t', 'x', 'y', {threshold}, given => '{given}')")
                expected.append(exhaustive(values, population, function, threshold))
        calls += [
            "optimized_rectangle('t', 'x', 'part', 'y', 0.1, buckets => 5)",
            "mine_rules('t', buckets => 7)",
        ]
        answers = []
        for workers in [SERIAL, TWO_WORKERS]:
            for direct in ["on", "off"]:
                db.run(f"{workers}; SET optrules.direct_scan = {direct}")
                answers.append([db.call(call) for call in calls])
        assert answers == [answers[0]] * 4, seed
        assert [spans(rules) for rules in answers[0][:4]] == expected, seed
        db.assert_recounts("t", [rule for rules in answers[0] for rule in rules[:3]])
        db.run("COMMIT; DROP TABLE t")


def is_direct(db, call):
    """Whether a call reads some pages directly. It must give the executor's answer."""
    with db.settings("SET optrules.direct_scan = off"):
        expected = db.call(call)
    with db.settings(f"{EXPLAINED}; {TWO_WORKERS}"):
        assert db.call(call) == expected != []
        return any("Custom Scan (optrules pages)" in plan for plan in db.notices)


def test_the_flights_are_read_directly_unless_that_is_turned_off(server, flights):
    call = "optimized_support('flights', 'sched_dep_time', 'late', 0.3)"
    with Database(server, flights) as db:
        assert is_direct(db, call)
        db.run(f"{EXPLAINED}; SET optrules.direct_scan = off")
        db.call(call)
        plans = "".join(db.notices)
        assert "Seq Scan on public.flights" in plans and "optrules pages" not in plans


@pytest.mark.parametrize(
    ("view", "direct"),
    [
        ("SELECT x * z AS x, NOT y AS y FROM t WHERE z > 9 AND 1 / (z - 9.0) < 0.5", True),
        ("SELECT z::numeric / 7 AS x, CASE WHEN y THEN 'yes' ELSE 'no' END AS y FROM t", True),
        ("SELECT x, true AS y FROM t WHERE z < (SELECT avg(z) FROM t)", True),
        ("SELECT x, y FROM t UNION ALL SELECT x, y FROM t WHERE random() < 2", True),
        ("SELECT x, y FROM t WHERE random() < 2", False),
        ("SELECT x, y FROM t WHERE z NOT IN (SELECT z FROM t WHERE x < 0.001)", False),
        ("SELECT (ctid::text::point)[1] AS x, y FROM t", False),
        ("SELECT z AS x, bool_or(y) AS y FROM t GROUP BY z", False),
        ("SELECT a.x, b.y FROM t a JOIN t b USING (x)", False),
        ("SELECT x, y FROM t ORDER BY z, x LIMIT 9000", False),
    ],
)
def test_a_view_gives_the_answer_of_its_rows(db, view, direct):
    db.run(f"{planted('t', 20000)}; CREATE VIEW v AS {view}; CREATE TABLE copied AS TABLE v")
    call = "optimized_confidence('{}', 'x', 'y', 0.05)"
    assert is_direct(db, call.format("v")) == direct
    assert db.call(call.format("v")) == db.call(call.format("copied"))


def test_another_access_method_goes_through_the_executor_or_is_the_heap(db):
    db.run(f"""{planted("t", 20000)};
        CREATE ACCESS METHOD alias TYPE TABLE HANDLER heap_tableam_handler;
        CREATE TABLE u USING alias AS TABLE t""")
    call = "optimized_support('{}', 'x', 'y', 0.5)"
    assert db.call(call.format("u")) == db.call(call.format("t")) != []


def test_a_policy_is_applied_before_any_function_of_a_view(db):
    db.run(f"""{planted("t", 20000)}; CREATE ROLE reader_{db.name};
        ALTER TABLE t ENABLE ROW LEVEL SECURITY;
        CREATE POLICY some_rows ON t USING (z > 0 AND z < current_setting('port')::int % 2 + 250);
        CREATE VIEW v WITH (security_invoker) AS SELECT x / z AS x, y FROM t WHERE 1000 / z > 2;
        GRANT SELECT ON t, v TO reader_{db.name}; {EXPLAINED}; SET ROLE reader_{db.name}""")
    rules = db.call("optimized_confidence('v', 'x', 'y', 0.05)")
    assert any("optrules pages" in plan for plan in db.notices)
    db.assert_recounts("v", rules)


VIEW_CALLS = [
    "optimized_support('{}', 'x', 'y', 0.5)",
    "optimized_support('{}', 'x', 'y', 1)",
    "optimized_support('{}', 'x', 'y', 0.9, shape => 'at_most')",
    "optimized_gain('{}', 'x', 'y', 0.4, exact => false, given => '{{\"z\": [1, 2, 3]}}')",
    "optimized_rectangle('{}', 'x', 'z', 'y', 0.05, buckets => 20)",
    "mine_rules('{}')",
    "mine_rules('{}', targets => '{{y, code, third}}')",
]


@pytest.mark.parametrize("memory", ["1MB", "64MB"])
def test_a_view_runs_once(db, memory):
    rows = 70000
    db.run(f"""{planted("t", rows)}; CREATE SEQUENCE runs; CREATE EXTENSION citext;
        CREATE VIEW v AS SELECT *, z % 3 AS third,
            (ARRAY['a', 'A', 'b', NULL])[z % 4 + 1]::citext AS code
        FROM t WHERE nextval('runs') > 0;
        CREATE TABLE copied AS TABLE v; SET maintenance_work_mem = '{memory}'""")
    for call in VIEW_CALLS:
        before = db.value("SELECT last_value FROM runs")
        rules = db.call(call.format("v"))
        assert db.value("SELECT last_value FROM runs") - before == rows, call
        assert len(rules) == len(db.call(call.format("copied")))
        if rules:
            db.assert_recounts("copied", rules[:20])
    assert {rule.target.lower().count("'a'") for rule in rules} == {0, 1}
    assert db.temporary_files() == []


def test_an_empty_answer_reads_the_table_no_more_often_than_a_found_one(db):
    db.run(planted("t", 400000))

    def scans(call, found):
        with db.connection.transaction():
            db.run("SET LOCAL max_parallel_workers_per_gather = 0")
            before = db.value("SELECT pg_stat_get_xact_numscans('t'::regclass)")
            assert bool(db.call(call)) == found
            return db.value("SELECT pg_stat_get_xact_numscans('t'::regclass)") - before

    most = scans("optimized_support('t', 'x', 'y', 0.5)", found=True)
    assert scans("optimized_gain('t', 'x', 'y', 1)", found=False) <= most
    assert scans("optimized_support('t', 'z', 'y', 0.9)", found=False) <= most
    db.run("INSERT INTO t SELECT -1, 0, false FROM generate_series(1, 5)")
    assert scans("optimized_support('t', 'x', 'y', 0.9, shape => 'at_most')", found=False) <= most


def test_partitions_of_one_size_get_samples_of_their_own(db):
    db.run("""CREATE TABLE p (part int, x int) PARTITION BY LIST (part);
        CREATE TABLE p0 PARTITION OF p FOR VALUES IN (0);
        CREATE TABLE p1 PARTITION OF p FOR VALUES IN (1);
        INSERT INTO p SELECT part, x
        FROM generate_series(0, 1) part, generate_series(1, 50000) x""")
    sample = "SELECT x FROM {} TABLESAMPLE optrules_rows(0.5, 0.01, 0) WHERE part = {}"
    together = db.rows(
        "SELECT count(*) AS rows, count(DISTINCT x) FROM p TABLESAMPLE optrules_rows(0.5, 0.01, 0)"
    )
    assert together[0][0] > 400 and together[0][1] > 0.95 * together[0][0]
    first, second = (set(db.rows(sample.format(f"p{part}", part))) for part in range(2))
    assert len(first & second) < 0.1 * len(first)


@pytest.mark.parametrize("workers", [SERIAL, TWO_WORKERS])
def test_a_cancel_takes_under_half_a_second(db, workers):
    """The limit is the product's promise about cancelling, not a check of its speed."""
    db.run(planted("t", 300000))
    db.run(f"CREATE VIEW v AS {' UNION ALL '.join(['TABLE t'] * 200)}; {workers}")
    for call in ["optimized_support('v', 'x', 'y', 0.5)", "mine_rules('v')"]:
        db.run("SET statement_timeout = 200")
        started = time.monotonic()
        with pytest.raises(psycopg.errors.QueryCanceled):
            db.call(call)
        assert time.monotonic() - started < 0.2 + 0.5
    db.run("RESET statement_timeout")
    assert db.temporary_files() == [] and db.call("mine_rules('t')")
