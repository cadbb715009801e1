"""The exact search against one bucket for each value, on over a million distinct values."""

import itertools

import pytest

from support import PARALLEL, planted

ROWS = 1_100_000
PLANTED = "CASE WHEN x BETWEEN 0.4 AND 0.5 OR x > 0.97 OR x < 0.02 THEN 0.6 ELSE 0.2 END"

# value, hit rate, order, rows, confidence to ask for
TABLES = {
    "planted": ("random()", PLANTED, "", ROWS, 0.55),
    "noise": ("random()", "0.2", "", ROWS, 0.2005),
    "ordered": ("random()", PLANTED, "ORDER BY x", ROWS, 0.55),
    "mostly zeros": (
        "CASE WHEN random() < 0.6 THEN 0 ELSE random() END",
        PLANTED,
        "",
        2_700_000,
        0.59,
    ),
    "rare": ("random()", f"({PLANTED}) / 100", "", ROWS, 0.005),
}


@pytest.mark.parametrize("name", TABLES)
def test_exact_equals_one_bucket_for_each_value(db, name):
    value, rate, order, rows, confidence = TABLES[name]
    questions = [("optimized_gain", confidence, f"max_ranges => {k}") for k in [1, 3]]
    for shape in ["between", "at_least", "at_most"]:
        questions.append(("optimized_support", confidence, f"shape => '{shape}'"))
        questions.append(("optimized_confidence", 0.01, f"shape => '{shape}'"))
    # An answer a few rows wide, and very many ranges: nothing can be pruned for either.
    questions += [("optimized_support", 1, "shape => 'between'")]
    questions += [("optimized_gain", confidence, "max_ranges => 1000")]

    db.run(f"""SELECT setseed(0);
        CREATE UNLOGGED TABLE t AS SELECT x AS value, random() < {rate} AS outcome
        FROM (SELECT {value} AS x FROM generate_series(1, {rows}) {order}) g;
        CREATE UNLOGGED TABLE finest (counts bucket_counts);
        ALTER TABLE finest ALTER counts SET STORAGE external;
        INSERT INTO finest SELECT bucketize(value, outcome, (SELECT array_agg(DISTINCT value)
            FROM t)) FROM t""")
    assert db.value("SELECT octet_length(optrules_counts_send(counts)) FROM finest") > 40e6
    found = 0
    for function, threshold, last in questions:
        expected = db.call(f"{function}((TABLE finest), {threshold}, {last})")
        assert all(rule.optimal for rule in expected)
        found += bool(expected)
        for seed, memory in enumerate(["1MB", "64MB", "4MB"]):
            db.run(f"SET maintenance_work_mem = '{memory}'")
            options = f"{threshold}, {last}, seed => {seed}, buckets => {10**seed}"
            assert db.call(f"{function}('t', 'value', 'outcome', {options})") == expected
            assert db.temporary_files() == []
    assert found >= len(questions) - 2


def test_ties_beyond_memory_all_come_back_in_order(db):
    db.run("""CREATE TABLE t AS SELECT i AS x, i % 2 = 0 AS y FROM generate_series(1, 300000) i;
        SET maintenance_work_mem = '1MB'""")
    lows = db.rows("SELECT low FROM optimized_support('t', 'x', 'y', 1)")
    assert [low for (low,) in lows] == list(range(2, 300001, 2))


def test_a_volatile_view_gives_the_answer_for_one_reading(db):
    db.run(planted("t", 50000) + "; CREATE VIEW v AS SELECT x + random() / 100 AS x, y FROM t")
    db.run("SELECT setseed(0); CREATE TABLE once AS TABLE v")
    for threshold, memory in itertools.product([0.5, 1], ["1MB", "64MB"]):
        db.run(f"SET maintenance_work_mem = '{memory}'; SELECT setseed(0)")
        call = f"optimized_support('{{}}', 'x', 'y', {threshold})"
        assert db.call(call.format("v")) == db.call(call.format("once")) != []


def test_a_volatile_policy_is_an_error_and_not_a_wrong_answer(db):
    db.run(f"""{planted("t", 50000)}; CREATE ROLE gambler_{db.name};
        GRANT SELECT ON t TO gambler_{db.name}; ALTER TABLE t ENABLE ROW LEVEL SECURITY;
        CREATE POLICY some_rows ON t USING (random() < 0.9); SET ROLE gambler_{db.name}""")
    for threshold, memory in itertools.product([0.5, 1], ["1MB", "64MB"]):
        db.run(f"SET maintenance_work_mem = '{memory}'")
        call = f"SELECT optimized_support('t', 'x', 'y', {threshold})"
        assert "different rows" in db.fails("55000", call)
    assert db.call("optimized_support('t', 'x', 'y', 0.5, exact => false)")


def test_all_scans_share_the_snapshot_of_the_call(db):
    db.run(planted("t", 50000))
    expected = db.call("optimized_support('t', 'x', 'y', 0.5)")
    # Each scan of the table first commits a row, through another connection.
    insert = f"dblink_exec('{db.server.dsn(db.name)}', 'INSERT INTO t VALUES (0.45, 0, true)')"
    db.run(f"""CREATE EXTENSION dblink; CREATE TABLE written (x int); {PARALLEL};
        CREATE FUNCTION write() RETURNS text SECURITY DEFINER RETURN {insert};
        CREATE ROLE writer_{db.name}; GRANT ALL ON t, written TO writer_{db.name};
        ALTER TABLE t ENABLE ROW LEVEL SECURITY;
        CREATE POLICY writes ON t USING ((SELECT write()) IS NOT NULL)""")
    with db.connection.transaction():
        db.run(f"SET LOCAL ROLE writer_{db.name}; INSERT INTO written VALUES (1)")
        assert db.call("optimized_support('t', 'x', 'y', 0.5)") == expected
    assert db.value("SELECT count(*) FROM t") == 50003


def test_optimal_is_true_only_where_the_counts_prove_it(db):
    db.run(planted("t", 50000))
    counts = "(SELECT bucketize(x, y, 10) FROM t)"
    assert [rule.optimal for rule in db.call(f"optimized_support({counts}, 0.3)")] == [False]
    assert [rule.optimal for rule in db.call(f"optimized_support({counts}, 0.1)")] == [True]
