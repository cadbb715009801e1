"""Calls while other sessions reload, rewrite, swap and attach."""

import time
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from support import PARALLEL, SERIAL, planted

NEW_ROWS = "SELECT i, i % 2, i > 300 FROM generate_series(1, 500) i"
SETUP = """CREATE TABLE t (x int, z int, y boolean) {};
    INSERT INTO t SELECT i, i % 2, i > 20 FROM generate_series(1, 100) i;
    CREATE VIEW v AS TABLE t"""
PARTITIONS = """PARTITION BY LIST (z); CREATE TABLE t0 PARTITION OF t FOR VALUES IN (0);
    CREATE TABLE t1 PARTITION OF t FOR VALUES IN (1)"""
SWAP = f"CREATE TABLE new (LIKE t); INSERT INTO new {NEW_ROWS}; {{}}; ALTER TABLE new RENAME TO t"
# layout, source, what another transaction does
CHANGES = {
    "reload": ("", "t", f"TRUNCATE t; INSERT INTO t {NEW_ROWS}"),
    "reload behind a view": ("", "v", f"TRUNCATE t; INSERT INTO t {NEW_ROWS}"),
    "rewrite": ("", "t", "DROP VIEW v; ALTER TABLE t ALTER x TYPE bigint USING x + 1000"),
    "swap": ("", "t", SWAP.format("ALTER TABLE t RENAME TO old")),
    "swap and drop": ("", "t", SWAP.format("DROP TABLE t CASCADE")),
    "locked delete": ("", "t", f"LOCK t; DELETE FROM t; INSERT INTO t {NEW_ROWS}"),
    "one partition": (PARTITIONS, "t", f"TRUNCATE t1; INSERT INTO t1 {NEW_ROWS} WHERE i % 2 = 1"),
    "one partition behind a view": (PARTITIONS, "v", f"TRUNCATE t1; INSERT INTO t {NEW_ROWS}"),
    "locked partition": (PARTITIONS, "t", "LOCK t1; DELETE FROM t1"),
}
CALLS = [
    "optimized_support('{}', 'x', 'y', 1)",
    "optimized_rectangle('{}', 'x', 'z', 'y', min_confidence => 1)",
    "mine_rules('{}', targets => '{{y}}')",
]


def wait_until_blocked(watcher, db):
    blocked = "SELECT cardinality(pg_blocking_pids(%s)) > 0"
    deadline = time.monotonic() + 30
    while not watcher.value(blocked, db.connection.info.backend_pid):
        assert time.monotonic() < deadline
        time.sleep(0.005)


def while_it_waits(db, change, work):
    """What `work` returns when it has to wait for another transaction's `change`."""
    with db.another() as writer, ThreadPoolExecutor() as pool:
        writer.run(f"BEGIN; {change}")
        answer = pool.submit(work)
        wait_until_blocked(writer, db)
        writer.run("COMMIT")
        return answer.result()


@pytest.mark.parametrize("name", CHANGES)
def test_a_call_that_waits_sees_what_a_select_would(db, name):
    layout, source, change = CHANGES[name]
    for call in (call.format(source) for call in CALLS):
        db.run(f"DROP TABLE IF EXISTS t, old CASCADE; {SETUP.format(layout)}")
        before = db.call(call)
        rules = while_it_waits(db, change, lambda call=call: db.call(call))
        assert rules == db.call(call) != before
        db.assert_recounts(source, rules)


def test_so_does_a_call_with_a_bound_source_or_in_a_procedure(db):
    db.run(SETUP.format(""))
    db.run("""CREATE FUNCTION rows_of(source regclass) RETURNS bigint STABLE
        RETURN (SELECT row_count FROM optimized_support(source, 'x', 'y', 1))""")
    change = CHANGES["reload"][2]
    assert while_it_waits(db, change, lambda: db.value("SELECT rows_of(%s)", "t")) == 200


@pytest.mark.parametrize("name", ["reload", "reload behind a view", "rewrite", "one partition"])
@pytest.mark.parametrize("isolation", ["REPEATABLE READ", "SERIALIZABLE"])
def test_a_transaction_that_cannot_see_the_rows_gets_an_error(db, name, isolation):
    layout, source, change = CHANGES[name]
    db.run(SETUP.format(layout))
    db.run(f"BEGIN ISOLATION LEVEL {isolation}")
    call = f"SELECT {CALLS[0].format(source)}"
    assert "truncated or rewritten" in while_it_waits(db, change, lambda: db.fails("55000", call))
    db.run("ROLLBACK")
    assert db.rows(call)


def test_a_rewrite_that_keeps_rows_visible_is_no_error(db):
    db.run(SETUP.format(f"{PARTITIONS}; CREATE TABLE empty PARTITION OF t DEFAULT"))
    expected = db.call(CALLS[0].format("t"))
    db.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1")
    with db.another() as other:
        other.run("VACUUM FULL t")
        other.run(
            "CREATE TABLE t2 PARTITION OF t FOR VALUES IN (2); INSERT INTO t VALUES (99, 2, true)"
        )
    assert db.call(CALLS[0].format("t")) == expected


@pytest.mark.parametrize("direct", ["on", "off"])
def test_a_partition_attached_between_passes_is_in_none_of_them(db, direct):
    db.run(f"""{planted("generated", 40000)};
        CREATE TABLE t (LIKE generated) PARTITION BY RANGE (z);
        CREATE TABLE t0 PARTITION OF t FOR VALUES FROM (0) TO (1000); INSERT INTO t TABLE generated;
        CREATE TABLE late AS SELECT x, 1000 AS z, true AS y FROM generated;
        CREATE ROLE reader_{db.name}; GRANT SELECT ON t TO reader_{db.name};
        ALTER TABLE t ENABLE ROW LEVEL SECURITY;
        CREATE POLICY waits ON t USING ((SELECT pg_advisory_xact_lock_shared(1)) IS NOT NULL)""")
    call = "optimized_support('{}', 'x', 'y', 0.5)"
    expected = db.call(call.format("generated"))
    db.run(f"SET ROLE reader_{db.name}; SET optrules.direct_scan = {direct}")
    attach = "ALTER TABLE t ATTACH PARTITION late DEFAULT; SELECT pg_advisory_xact_lock(1)"
    assert while_it_waits(db, attach, lambda: db.call(call.format("t"))) == expected
    assert db.call(call.format("t")) != expected


@pytest.mark.parametrize("workers", [SERIAL, PARALLEL])
def test_serializable_transactions_that_mine_and_then_write_conflict(db, workers):
    db.run(planted("t", 5000))
    with db.another() as other:
        for session in [db, other]:
            session.run(f"{workers}; BEGIN ISOLATION LEVEL SERIALIZABLE")
            assert session.call("optimized_support('t', 'x', 'y', 0.5)")
        with pytest.raises(psycopg.errors.SerializationFailure):
            for statement in ["INSERT INTO t VALUES (0.45, 1, false)", "COMMIT"]:
                db.run(statement)
                other.run(statement)
