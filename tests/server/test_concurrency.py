"""Calls while other sessions reload, rewrite, swap and attach."""

import time
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from support import PARALLEL, SERIAL, Database, planted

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


HIDING = """CREATE TABLE t AS SELECT x, x > 20 AS y FROM generate_series(1, 100) x;
    CREATE TABLE blocked (x int) PARTITION BY RANGE (x);
    CREATE TABLE blocked0 PARTITION OF blocked DEFAULT;
    INSERT INTO blocked SELECT generate_series(91, 100);
    CREATE VIEW inner_view WITH (security_invoker) AS TABLE t;
    CREATE VIEW outer_view WITH (security_invoker) AS TABLE inner_view;
    CREATE TABLE open AS TABLE t;
    CREATE VIEW computed AS SELECT x, y AND x NOT IN (TABLE blocked) AS y FROM open;
    ALTER TABLE t ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON t USING (x NOT IN (TABLE blocked));
    CREATE ROLE reader_{0}; GRANT SELECT ON ALL TABLES IN SCHEMA public TO reader_{0};
    SET ROLE reader_{0}"""
HIDDEN = [
    "'t', 'y'",
    """'t', 'y', among => '{"x": {">": 5}}'""",
    "'outer_view', 'y'",
    "'computed', 'y'",
    "NULL, 'y', query => 'TABLE t'",
    "NULL, 'y', query => 'SELECT x, y AND x NOT IN (TABLE blocked) AS y FROM open'",
]


@pytest.mark.parametrize(
    "change",
    ["TRUNCATE blocked", "LOCK blocked; DELETE FROM blocked", "LOCK blocked0; DELETE FROM blocked"],
)
def test_so_does_one_that_waits_for_a_table_in_a_policy_or_a_subquery(db, change):
    db.run(HIDING.format(db.name))
    for last, arguments in enumerate(HIDDEN, 60):
        reload = f"{change}; INSERT INTO blocked SELECT generate_series({last + 1}, 100)"
        call = f"mine_segments({arguments}, attributes => '{{x}}')"
        segments = while_it_waits(db, reload, lambda call=call: db.call(call))
        assert segments == db.call(call) and segments[0].row_count == last - 20


def test_a_transaction_that_cannot_see_the_rows_of_a_policy_gets_an_error(db):
    db.run(HIDING.format(db.name))
    reload = "TRUNCATE blocked; INSERT INTO blocked VALUES (50)"
    for arguments in HIDDEN:
        db.run("BEGIN ISOLATION LEVEL REPEATABLE READ")
        call = f"SELECT mine_segments({arguments}, attributes => '{{x}}')"
        assert "blocked0" in while_it_waits(db, reload, lambda call=call: db.fails("55000", call))
        db.run("ROLLBACK")


@pytest.mark.parametrize("name", ["swap", "swap and drop", "locked delete", "locked partition"])
def test_a_query_that_waits_sees_what_a_select_would(db, name):
    layout, _, change = CHANGES[name]
    db.run(SETUP.format(layout))
    call = "mine_segments(query => 'TABLE t', target => 'y', attributes => '{x}')"
    before = db.call(call)
    assert while_it_waits(db, change, lambda: db.call(call)) == db.call(call) != before


def test_a_call_that_waits_for_no_table_keeps_the_snapshot_of_its_statement(db):
    db.run(SETUP.format(""))
    change = "INSERT INTO t VALUES (101, 1, true); SELECT pg_advisory_xact_lock(1)"
    both = """SELECT (SELECT count(*) FROM t WHERE y), row_count FROM mine_segments(
        (SELECT 't'::regclass FROM pg_advisory_xact_lock(1)), 'y', attributes => '{x}')"""
    assert while_it_waits(db, change, lambda: db.rows(both)) == [(80, 80)]


def assert_partition_1_is_spared(db):
    db.run("SET lock_timeout = '5s'")
    for source in ["'t', 'y'", "'v', 'y'", "NULL, 'y', query => 'TABLE t'"]:
        call = f"mine_segments({source}, attributes => '{{x}}', among => %s)"
        assert db.call(call, '{"z": 0}')[0].row_count == 40
        assert db.call(call, '{"z": 7}') == [] and "no row has 7" in db.notices[0]
        assert db.call(call, '{"z": 0, "x": 1000}') == []
        assert any("occurs is '100'" in notice for notice in db.notices) == ("'t'" in source)


def test_a_locked_partition_that_among_rules_out_is_not_waited_for(db):
    db.run(SETUP.format(PARTITIONS))
    with db.another() as other:
        other.run("BEGIN; LOCK t1")
        assert_partition_1_is_spared(db)


def test_nor_is_an_unlogged_one_opened_on_a_standby(primary, installation):
    db = primary
    db.run(f"{SETUP.format(PARTITIONS)}; ALTER TABLE t1 SET UNLOGGED")
    standby = installation.start(standby_of=db.server)
    with Database(standby, db.name) as reader:
        assert_partition_1_is_spared(reader)
    standby.stop()


def test_a_call_with_a_bound_source_or_in_a_procedure_sees_a_reload(db):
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
