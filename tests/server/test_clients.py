"""Drivers, stored procedures, views and read-only servers."""

import subprocess
from pathlib import Path

import pyodbc
import pytest

from support import PARALLEL, Database, planted

CALLS = [
    "optimized_support('t', 'x', 'y', 0.5)",
    "optimized_support('t', 'x', 'y', 1)",
    "optimized_rectangle('t', 'x', 'z', 'y', 0.1)",
    "mine_rules('t')",
    "optimized_gain((SELECT bucketize(z, y) FROM t), 0.1)",
]
BOUND = "SELECT * FROM optimized_support(?, ?, ?, min_confidence => ?, buckets => ?)"


@pytest.fixture
def expected(db):
    db.run(planted("t", 20000))
    return db.call(CALLS[0])


def test_psycopg(db, expected):
    for marker in ["%s", "%t", "%b"]:
        sql = BOUND.replace("?", marker)
        for prepare in [False, True]:
            cursor = db.connection.execute(sql, ["t", "x", "y", 0.5, 100], prepare=prepare)
            assert cursor.fetchall() == expected
    counts = db.value("SELECT bucketize(x, y, %s, %s) FROM t", 20000, 1)
    assert (
        db.call("optimized_support(%s, %s, %s)", counts, "0.5", "between")[0][2:6]
        == expected[0][2:6]
    )
    assert db.call("buckets((SELECT bucketize(z, y, %s) FROM t))", [18, 30])[1].low == 19
    assert {r.attribute for r in db.call("mine_rules(%s, attributes => %s)", "t", ["z"])} == {"z"}


@pytest.mark.parametrize("strings", ["varchar", "unspecified"])
def test_jdbc(db, expected, strings):
    url = f"jdbc:postgresql://127.0.0.1:{db.server.port}/{db.name}?user=postgres"
    url += f"&password={db.server.installation.password}&stringtype={strings}"
    java = [
        "java",
        "-cp",
        "/usr/share/java/postgresql.jar",
        Path(__file__).with_name("Client.java"),
    ]
    printed = subprocess.check_output([*java, url, BOUND], text=True).splitlines()
    assert printed == [f"{expected[0].low}|{expected[0].row_count}|{expected[0].predicate}"] * 8


def test_odbc(db, expected):
    driver = next(Path("/usr/lib").glob("*/odbc/psqlodbcw.so"))
    address = f"Server=127.0.0.1;Port={db.server.port};Database={db.name}"
    login = f"Uid=postgres;Pwd={db.server.installation.password}"
    connection = pyodbc.connect(f"Driver={driver};{address};{login}")
    rules = connection.execute(BOUND, "t", "x", "y", 0.5, 100).fetchall()
    connection.close()
    assert [(r.low, r.row_count, r.predicate) for r in rules] == [
        (r.low, r.row_count, r.predicate) for r in expected
    ]


def test_views_procedures_and_lateral_joins(db, expected):
    db.run(f"""CREATE VIEW v AS SELECT * FROM {CALLS[0]};
        CREATE MATERIALIZED VIEW m AS SELECT * FROM {CALLS[0]}; CREATE TABLE log OF optimized_rule;
        CREATE PROCEDURE log_rules(source regclass) LANGUAGE plpgsql AS $$ BEGIN
            FOR i IN 1..2 LOOP
                INSERT INTO log SELECT * FROM optimized_support(source, 'x', 'y', 0.5);
                COMMIT;
            END LOOP; END $$; {PARALLEL}""")
    db.run("CALL log_rules('t')")
    assert db.rows("TABLE v") == db.rows("TABLE m") == expected
    assert db.rows("TABLE log") == expected * 2
    lateral = (
        "SELECT r.* FROM (VALUES (0.5), (0.5)) v (c), LATERAL optimized_support('t', 'x', 'y', c) r"
    )
    assert db.rows(lateral) == expected * 2

    db.run("DELETE FROM t WHERE x > 0.45; REFRESH MATERIALIZED VIEW m")
    assert db.rows("TABLE v") == db.rows("TABLE m") == db.call(CALLS[0]) != expected


def test_a_call_sees_the_writes_of_its_own_transaction(db, expected):
    with db.connection.transaction():
        db.run("UPDATE t SET y = true")
        assert db.call(CALLS[0])[0].row_count == 20000


def test_read_only_transactions_and_a_hot_standby(primary, installation):
    db = primary
    db.run(planted("t", 150000))
    expected = [db.call(call) for call in CALLS]
    standby = installation.start(standby_of=db.server)
    with Database(standby, db.name) as replica:
        assert replica.value("SELECT pg_is_in_recovery()")
        for session in [db, replica]:
            session.run(f"{PARALLEL}; SET work_mem = '64kB'; SET maintenance_work_mem = '1MB'")
            session.run("BEGIN READ ONLY")
            assert [session.call(call) for call in CALLS] == expected
            assert session.value("SELECT txid_current_if_assigned()") is None
            session.run("COMMIT")
    standby.stop()
