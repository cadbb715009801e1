"""Cancelling, temporary files and memory.

The limits on time here are the product's promise about cancelling, not a check of its speed.
"""

import subprocess
import threading
import time

import psycopg
import pytest

from support import PARALLEL, SERIAL, planted

MB = 1 << 20


@pytest.fixture(scope="module")
def big(create_database):
    with create_database() as db:
        db.run(planted("t", 3_000_000))
        db.run("""CREATE TABLE grid AS SELECT x, random() AS z, y FROM t LIMIT 1000000;
            CREATE TABLE stored AS SELECT bucketize(x, y, 1000000) AS counts FROM t;
            CREATE TABLE alternating AS SELECT i AS x, i % 2 = 0 AS y
            FROM generate_series(1, 2000000) i""")
        columns = [f"random() AS a{i}, random() < 0.5 AS t{i}" for i in range(300)]
        db.run(f"CREATE TABLE wide AS SELECT {', '.join(columns)} FROM generate_series(1, 3000)")
        yield db


LONG = {
    "largest grid": "optimized_rectangle('grid', 'x', 'z', 'y', 0.01, buckets => 1000)",
    "sort on disk": "optimized_support('t', 'x', 'y', 1)",
    "many ties": "count(*) FROM optimized_support('alternating', 'x', 'y', 1)",
    "many pairs": "count(*) FROM mine_rules('wide')",
    "largest sample": "length(bucketize_totals(x, 1000, 1, 1000000)::text) FROM t",
    "text round trip": "length(counts::text::bucket_counts::text::bucket_counts::text) FROM stored",
    "long lists": "optimized_gain('t', 'z', 'y', 1, sentinels => ARRAY(SELECT 1.0 FROM grid))",
    "many buckets": "count(*) FROM stored, buckets(counts), generate_series(1, 2)",
}


@pytest.mark.parametrize("name", LONG)
def test_a_timeout_takes_effect_within_a_second(big, name):
    cancelled = 0
    for timeout in [0.05, 0.3, 0.7, 1.5, 3]:
        with big.another() as db:
            db.run(f"SET statement_timeout = {int(timeout * 1000)}")
            started = time.monotonic()
            try:
                db.run(f"SELECT {LONG[name]}")
            except psycopg.errors.QueryCanceled:
                cancelled += 1
            assert time.monotonic() - started < timeout + 1
            assert db.temporary_files() == [] and db.value("SELECT 1") == 1
    assert cancelled


def when(condition, action):
    """Runs `action` from another thread as soon as `condition` holds."""

    def watch():
        deadline = time.monotonic() + 30
        while not condition() and time.monotonic() < deadline:
            time.sleep(0.002)
        action()

    thread = threading.Thread(target=watch)
    thread.start()
    return thread


SPILLING = ["bucketize(x, y) FROM t", "optimized_support('t', 'x', 'y', 1)"]
LITTLE_MEMORY = "SET work_mem = '1MB'; SET maintenance_work_mem = '1MB'"


@pytest.mark.parametrize("query", SPILLING)
def test_a_cancel_or_a_full_disk_leaves_nothing_behind(big, query):
    with big.another() as db:
        db.run(LITTLE_MEMORY)
        sizes = []
        for _ in range(6):
            thread = when(db.temporary_files, db.connection.cancel)
            db.fails("57014", f"SELECT {query}")
            thread.join()
            db.run("SET temp_file_limit = '4MB'")
            db.fails("53400", f"SELECT {query}")
            db.run(f"DO $$ BEGIN PERFORM {query}; EXCEPTION WHEN SQLSTATE '53400' THEN END $$")
            db.run("RESET temp_file_limit")
            assert db.temporary_files() == []
            sizes.append(db.memory())
        assert sizes[-1] < sizes[1] + 4 * MB
        assert db.rows(f"SELECT {query}") and db.temporary_files() == []


def test_a_cursor_that_fails_in_a_savepoint_does_not_close_another_file(big):
    with big.another() as db, db.connection.transaction():
        db.run(LITTLE_MEMORY)
        db.run("DECLARE failing CURSOR FOR SELECT bucketize(x / (x < 0.999999)::int, y) FROM t")
        db.run("SAVEPOINT s")
        db.fails("22012", "FETCH failing")
        db.run("ROLLBACK TO s")
        db.run(
            "DECLARE sorted CURSOR FOR SELECT x FROM grid ORDER BY x; FETCH sorted; CLOSE failing"
        )
        assert db.run("MOVE ALL sorted").rowcount == 999_999


def test_a_terminated_backend_leaves_nothing_behind(big):
    with big.another() as db:
        db.run(LITTLE_MEMORY)
        terminate = f"SELECT pg_terminate_backend({db.connection.info.backend_pid}, 5000)"
        thread = when(db.temporary_files, lambda: big.run(terminate))
        db.fails("57P01", f"SELECT {SPILLING[0]}")
        thread.join()
    assert big.temporary_files() == [] and big.value("SELECT 1") == 1


def test_a_terminated_worker_is_an_error_and_the_connection_works(big):
    workers = "FROM pg_stat_activity WHERE backend_type = 'parallel worker' AND state = 'active'"
    with big.another() as db:
        db.run(f"""{PARALLEL}; CREATE OR REPLACE VIEW slow AS
            SELECT * FROM t WHERE length(md5(x::text)) > 0""")
        thread = when(lambda: big.rows(f"SELECT pg_terminate_backend(pid) {workers}"), lambda: None)
        db.fails("57P01", "SELECT optimized_support('slow', 'x', 'y', 0.5)")
        thread.join()
        assert db.temporary_files() == [] and db.call("mine_rules('t')")


def peak_growth(db, sql):
    before, peak, done = db.memory(), [0], threading.Event()
    thread = when(lambda: peak.append(db.memory()) or done.is_set(), lambda: None)
    try:
        return db.value(sql), max(peak) - before
    finally:
        done.set()
        thread.join()


@pytest.mark.parametrize("groups", [100_000, 300])
@pytest.mark.parametrize(
    "form",
    ["bucketize(x, y)", "bucketize(x, y, (SELECT sample_cuts(x) FROM grid))", "sample_cuts(x)"],
)
def test_many_groups_stay_in_bounded_memory(big, form, groups):
    with big.another() as db:
        db.run(f"{SERIAL}; SET work_mem = '1MB'; SET enable_sort = off")
        grouped = f"SELECT {form} AS state FROM t GROUP BY (x * 1e9)::int % {groups}"
        assert "HashAggregate" in db.plan(grouped)
        count, growth = peak_growth(db, f"SELECT count(state) FROM ({grouped}) g")
        assert count == groups and growth < 16 * MB


def test_ten_thousand_calls_in_one_transaction_do_not_grow_the_backend(db):
    db.run(planted("t", 100))
    loop = """DO $$ BEGIN FOR i IN 1..{} LOOP
        PERFORM optimized_support('t', 'x', 'y', 0.3, given => '{{"y": [true, false]}}');
        PERFORM mine_rules('t'), optimized_rectangle('t', 'x', 'z', 'y', 0.2, buckets => 4);
        PERFORM plot_rule(c, r)
        FROM (SELECT bucketize(x, y) AS c FROM t) g, optimized_gain(c, 0.1) r;
        BEGIN PERFORM optimized_support('t', 'x', 'z', 0.3);
        EXCEPTION WHEN invalid_parameter_value THEN END;
    END LOOP; END $$"""
    lateral = (
        "SELECT count(*) FROM generate_series(1, {}) i, optimized_gain('t', 'x', 'y', i / 1e9)"
    )
    with db.connection.transaction():
        db.run(loop.format(200))
        _, growth = peak_growth(db, lateral.format(10_000))
        before = db.memory()
        db.run(loop.format(10_000))
        assert growth < 2 * MB and db.memory() - before < 2 * MB


def test_eight_clients_mine_during_writes(db, tmp_path):
    db.run(planted("t", 150_000) + "; ALTER TABLE t ADD id serial PRIMARY KEY")
    scripts = {
        "mine": """SELECT count(*) FROM mine_rules('t');
            SELECT count(*) FROM optimized_support('t', 'x', 'y', 0.5);
            SELECT count(*) FROM optimized_rectangle('t', 'x', 'z', 'y', 0.1, buckets => 20);""",
        "write": """\\set id random(1, 150000)
            UPDATE t SET x = random(), y = NOT y WHERE id = :id;
            INSERT INTO t (x, z, y) VALUES (random(), 1, true);
            DELETE FROM t WHERE id = :id + 1;""",
    }
    runs = []
    for (name, script), clients in zip(scripts.items(), [8, 1], strict=True):
        (tmp_path / name).write_text(script)
        options = ["-n", "-T", 6, "-c", clients, "-f", tmp_path / name]
        command = db.server.client("pgbench", *options, database=db.name)
        runs.append(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
    for run in runs:
        report, _ = run.communicate()
        assert run.returncode == 0 and "number of failed transactions: 0 " in report
        assert "actually processed: 0\n" not in report
