"""A coordinator and two shards on loopback: postgres_fdw, and Citus where it is installed."""

import contextlib
import json
import threading
import time

import psycopg
import pytest

from relay import Relay
from segment_checks import assert_list_recounts
from support import Database, planted, spans

ROWS = 2_000_000
EXACT = [
    "optimized_support('{}', 'x', 'y', 0.55)",
    "optimized_confidence('{}', 'x', 'y', 0.05, shape => 'at_most')",
    "optimized_gain('{}', 'x', 'y', 0.4, max_ranges => 2)",
    """optimized_support('{}', 'z', 'tag', 0.3, '5%', '{{"y": true}}', '{{7, 9}}')""",
]
BUCKETED = [
    "optimized_support('{}', 'x', 'y', 0.55, exact => false)",
    """optimized_gain('{}', 'x', 'tag', 0.2, '5%', '{{"y": true}}', '{{0}}', exact => false)""",
    "optimized_rectangle('{}', 'x', 'z', 'y', 0.05)",
    "mine_rules('{}')",
]
COLUMNS = "(x float8, z int, y boolean, tag text)"
FILL = "SELECT x, z, y, CASE WHEN z % 3 = 0 THEN '5%' ELSE 'it''s' END FROM generated"


class Sharded:
    """The table `t` is spread over the shards, and `single` has the same rows on one server."""

    def __init__(self, installation, kind):
        self.kind, self.password = kind, installation.password
        settings = {"autovacuum": "off", "jit": "off", "full_page_writes": "off"}
        if kind == "citus":
            settings |= {
                "shared_preload_libraries": "citus",
                "citus.node_conninfo": "sslmode=disable",
            }
            settings |= {"citus.local_hostname": "127.0.0.1", "citus.recover_2pc_interval": "-1"}
            settings |= {"citus.distributed_deadlock_detection_factor": "-1"}
            settings |= {"citus.enable_statistics_collection": "off"}
        self.servers = [installation.start(settings) for _ in range(3)]
        self.shards = self.servers[1:]
        self.relays = [Relay(shard.port) for shard in self.shards]
        self.db = Database(self.servers[0])
        self.db.run(planted("pg_temp.generated", ROWS))
        self.db.run(f"CREATE UNLOGGED TABLE single {COLUMNS}; INSERT INTO single {FILL}")
        (self.set_up_citus if kind == "citus" else self.set_up_fdw)()

    def set_up_fdw(self):
        self.db.run(f"""CREATE EXTENSION optrules; CREATE EXTENSION postgres_fdw;
            CREATE TABLE t {COLUMNS} PARTITION BY RANGE (x);
            CREATE TABLE t_here PARTITION OF t FOR VALUES FROM (0) TO (0.01)""")
        # The shards are unequal, and split by the attribute.
        for number, (low, high) in enumerate([(0.01, 0.1), (0.1, 1)]):
            self.shards[number].psql(f"CREATE EXTENSION optrules; CREATE TABLE t{number} {COLUMNS}")
            self.db.run(f"""CREATE SERVER s{number} FOREIGN DATA WRAPPER postgres_fdw OPTIONS (
                    host '127.0.0.1', port '{self.relays[number].port}', dbname 'postgres',
                    extensions 'optrules', async_capable 'true', batch_size '5000',
                    fetch_size '5000');
                CREATE USER MAPPING FOR PUBLIC SERVER s{number}
                    OPTIONS (user 'postgres', password '{self.password}');
                CREATE FOREIGN TABLE t{number} PARTITION OF t FOR VALUES FROM ({low}) TO ({high})
                    SERVER s{number}""")
        self.db.run("INSERT INTO t TABLE single")

    def set_up_citus(self):
        for server in self.servers:
            server.psql("CREATE EXTENSION citus")
        self.db.run("SELECT citus_set_coordinator_host('127.0.0.1', %s)", self.servers[0].port)
        for relay in self.relays:
            self.db.run("SELECT citus_add_node('127.0.0.1', %s)", relay.port)
        self.db.run("CREATE EXTENSION optrules")
        self.db.run(f"CREATE TABLE t {COLUMNS}")
        self.db.run("SELECT create_distributed_table('t', 'z', shard_count => 8)")
        self.db.run("INSERT INTO t TABLE single")
        self.db.run(
            "ALTER DATABASE postgres SET citus.coordinator_aggregation_strategy = 'disabled'"
        )
        self.db.run("SET citus.coordinator_aggregation_strategy = 'disabled'")

    def traffic(self, sql):
        for relay in self.relays:
            relay.take_bytes()
        self.db.run(sql)
        return sum(relay.take_bytes() for relay in self.relays)

    def close(self):
        self.db.connection.close()
        for server in self.servers:
            server.stop()
        for relay in self.relays:
            relay.shutdown()


@pytest.fixture(scope="module")
def clusters(installation):
    started = {}

    def get(kind):
        if kind == "citus" and not (installation.share / "extension/citus.control").exists():
            pytest.skip("Citus is not installed in this server")
        if kind not in started:
            started[kind] = Sharded(installation, kind)
        return started[kind]

    yield get
    for cluster in started.values():
        cluster.close()


@pytest.fixture(params=["postgres_fdw", "citus"])
def sharded(request, clusters):
    return clusters(request.param)


@pytest.fixture
def fdw(clusters):
    return clusters("postgres_fdw")


def test_exact_answers_equal_those_of_one_server(sharded):
    db = sharded.db
    for call in [*EXACT, "optimized_support('{}', 'x', 'y', 1)"]:
        expected = db.call(call.format("single"))
        assert db.call(call.format("t")) == expected != []
        assert db.notices == []


def test_bucketed_rules_recount_and_repeat(sharded):
    for call in [*BUCKETED, "mine_rules('{}', targets => '{{tag}}')"]:
        rules = sharded.db.call(call.format("t"))
        sharded.db.assert_recounts("single", rules)
        assert sharded.db.call(call.format("t")) == rules


def test_unequal_shards_give_a_uniform_sample(sharded):
    # The best range is one bucket of 50. An even sample makes that about 2% of the rows.
    for seed in range(3):
        call = (
            f"optimized_confidence('t', 'x', 'y', 0, buckets => 50, exact => false, seed => {seed})"
        )
        (rule,) = sharded.db.call(call)
        assert 0.4 <= rule.low < rule.high <= 0.5 and 0.01 < rule.support < 0.032


def test_a_shard_that_is_down_or_dies_is_an_error(sharded):
    db, shard = sharded.db, sharded.shards[1]
    calls = [call.format("t") for call in [EXACT[0], BUCKETED[0], BUCKETED[3]]]
    expected = [db.call(call) for call in calls]

    def stop_when_counting():
        busy = "SELECT FROM pg_stat_activity WHERE state = 'active' AND query ~ '^FETCH|optrules_'"
        with Database(shard) as watcher:
            deadline = time.monotonic() + 30
            while len(watcher.rows(busy)) < 2 and time.monotonic() < deadline:
                time.sleep(0.001)
        shard.stop()

    killer = threading.Thread(target=stop_when_counting)
    killer.start()
    with pytest.raises(psycopg.Error):
        for _ in range(20):
            assert db.call(calls[0]) == expected[0]
    killer.join()
    for call in calls:
        with pytest.raises(psycopg.Error) as down:
            db.call(call)
        assert down.value.sqlstate.startswith("08")
    shard.start()
    assert [db.call(call) for call in calls] == expected
    # This also makes Citus drop its cached connection to the shard that was stopped.
    assert db.value("SELECT count(*) FROM t") == ROWS


def test_a_shard_that_among_rules_out_may_be_down(sharded):
    db, shard, among = sharded.db, sharded.shards[1], {"x": {"<": 0.05}}
    if sharded.kind == "citus":
        on_first = """SELECT min(z) FROM generate_series(0, 99) z JOIN pg_dist_shard_placement
            ON shardid = get_shard_id_for_distribution_column('t', z) WHERE nodeport = %s"""
        among = {"z": db.value(on_first, sharded.relays[0].port)}
    call = "optimized_average('{}', 'x', 'x', 0.5, among => %s)"
    expected = db.call(call.format("single"), json.dumps(among))
    shard.stop()
    try:
        assert db.call(call.format("t"), json.dumps(among)) == expected != []
        assert db.call(call.format("t"), json.dumps(among | {"tag": "6%"})) == []
    finally:
        shard.start()
    with contextlib.suppress(psycopg.OperationalError):
        db.run("SELECT count(*) FROM t")  # This drops a cached connection to that shard.


def test_a_foreign_child_that_its_check_rules_out_is_not_probed(fdw):
    with fdw.db.connection.transaction(force_rollback=True):
        fdw.db.run("""CREATE TABLE parent AS SELECT x, x > 60 AS y FROM generate_series(1, 99) x;
            CREATE FOREIGN TABLE missing (CHECK (x > 99)) INHERITS (parent) SERVER s0""")
        call = "mine_segments('parent', 'y', attributes => '{x}', among => %s)"
        (segment,) = fdw.db.call(call, '{"x": {"<": 90}}')
        assert segment.row_count == 29


def test_more_shards_than_the_workers_have_connections(clusters):
    db = clusters("citus").db
    db.run("CREATE TABLE many (x int, y boolean)")
    db.run("SELECT create_distributed_table('many', 'x', shard_count => 240)")
    db.run("INSERT INTO many SELECT x, x > 700 FROM generate_series(1, 1000) x")
    rules = db.call("optimized_support('many', 'x', 'y', 1)")
    assert spans(rules) == [(701, 1000, 300, 300)] and db.notices == []
    db.run("DROP TABLE many")


def test_a_call_sees_the_writes_of_its_own_transaction(sharded):
    with sharded.db.connection.transaction(force_rollback=True):
        sharded.db.run("INSERT INTO t SELECT 0.5, 9999, true FROM generate_series(1, 3)")
        (rule,) = sharded.db.call("optimized_support('t', 'z', 'y', 1)")
        assert (rule.low, rule.row_count) == (9999, 3)


def test_writes_of_other_sessions_give_one_snapshot_or_an_error(sharded):
    db, call, done = sharded.db, EXACT[0].format("t"), threading.Event()
    expected = db.call(call)

    def write():
        with db.another() as writer:
            while not done.wait(0.005):
                writer.run("INSERT INTO t VALUES (0.9, 1, false, 'extra')")

    writer = threading.Thread(target=write)
    writer.start()
    try:
        assert db.call(BUCKETED[0].format("t"))
        if sharded.kind == "citus":
            assert "different rows" in db.fails("55000", f"SELECT {call}")
        else:
            assert spans(db.call(call)) == spans(expected)
    finally:
        done.set()
        writer.join()
        assert db.run("DELETE FROM t WHERE tag = 'extra'").rowcount > 0


def test_a_transaction_block_alone_does_not_bring_the_rows_here(sharded):
    with sharded.db.connection.transaction():
        for _ in range(2):
            assert sharded.db.call(BUCKETED[0].format("t")) and sharded.db.notices == []


def test_privileges_and_row_security_of_the_parent_hold(sharded):
    db, call = sharded.db, "optimized_confidence('{}', 'z', 'y', 0.1)"
    db.run(f"CREATE ROLE reader LOGIN PASSWORD '{sharded.password}'")
    with db.another("reader") as reader:
        if sharded.kind == "postgres_fdw":
            db.run("GRANT SELECT ON t_here, t0, t1 TO reader")
        reader.fails("42501", f"SELECT {call.format('t')}")
        db.run("GRANT SELECT ON t TO reader")
        assert reader.call(call.format("t")) == db.call(call.format("single"))
        assert reader.notices == []

        db.run("CREATE POLICY few ON t USING (z < 20)")
        db.run("ALTER TABLE t ENABLE ROW LEVEL SECURITY")
        db.run("CREATE TEMP VIEW visible AS SELECT * FROM single WHERE z < 20")
        assert reader.call(call.format("t")) == db.call(call.format("visible"))
        assert "Row-level security" in reader.notices[0]
        db.run("ALTER TABLE t DISABLE ROW LEVEL SECURITY")

        if sharded.kind == "postgres_fdw":
            db.run("REVOKE SELECT ON t0 FROM reader")
            assert reader.call(call.format("t")) == db.call(call.format("single"))
            assert "grant this role SELECT" in reader.notices[0]
            db.run("GRANT SELECT ON t0 TO reader; CREATE SCHEMA hidden")
            db.run("ALTER TABLE t_here SET SCHEMA hidden")
            assert reader.call(call.format("t")) == db.call(call.format("single"))


def test_foreign_partitions_are_scanned_side_by_side(fdw):
    with fdw.db.another() as db:
        db.run("""LOAD 'auto_explain'; SET auto_explain.log_min_duration = 0;
            SET auto_explain.log_nested_statements = on; SET auto_explain.log_level = notice""")
        db.call(BUCKETED[0].format("t"))
        plans = [plan for plan in db.notices if "_scan(" in plan]
        assert len(plans) == 2
        for plan in plans:
            assert plan.count("Async Foreign Scan") == plan.count("Relations: Aggregate on") == 2


def test_a_remote_without_the_extension_still_answers(fdw):
    db, call = fdw.db, EXACT[0].format("t0")
    expected = db.call(call)
    assert db.notices == [] != expected
    fdw.shards[0].psql("DROP EXTENSION optrules")
    try:
        assert db.call(call) == expected
        assert "CREATE EXTENSION optrules" in db.notices[0]
        db.run("ALTER SERVER s0 OPTIONS (DROP extensions)")
        assert db.call(call) == expected
        assert "ALTER SERVER s0 OPTIONS (ADD extensions 'optrules')" in db.notices[0]
        assert db.call(EXACT[0].format("t")) == db.call(EXACT[0].format("single"))
        db.assert_recounts("single", db.call("mine_rules('t')"))
    finally:
        fdw.shards[0].psql("CREATE EXTENSION optrules")
        db.run("ALTER SERVER s0 OPTIONS (ADD extensions 'optrules')")


def test_a_shard_of_the_first_release_is_named_and_gets_no_new_task(fdw):
    """That release is known by its refusal of the type number 0."""
    db, rows = (
        fdw.db,
        "SELECT i / 9.0::float8 AS x, i AS z, i > 50 AS y FROM generate_series(1, 99) i",
    )
    fdw.shards[0].psql(f"""CREATE TABLE early AS {rows};
        ALTER FUNCTION optrules_expect_type RENAME TO current_test;
        CREATE FUNCTION optrules_expect_type(anyelement, bigint) RETURNS boolean AS $$ BEGIN
            IF $2 = 0 THEN RAISE datatype_mismatch; END IF; RETURN true; END $$ LANGUAGE plpgsql""")
    db.run("CREATE FOREIGN TABLE early (x float8, z int, y boolean) SERVER s0")
    try:
        assert db.call("optimized_support('early', 'x', 'y', 1)") and db.notices == []
        for call in [
            "optimized_average('early', 'x', 'z')",
            "optimized_region('early', 'x', 'z', 'y')",
            "mine_segments('early', 'y', attributes => '{x}')",
            "mine_averages('early', 'z', attributes => '{x}')",
            "rank_attributes('early', 'y', attributes => '{x}')",
        ]:
            assert db.call(call) and '"s0"' in db.notices[0] and "this release" in db.notices[0]
    finally:
        fdw.shards[0].psql("""DROP FUNCTION optrules_expect_type;
            ALTER FUNCTION current_test RENAME TO optrules_expect_type""")


@pytest.mark.parametrize(("remote", "declared"), [("int", "float8"), ("text", "int")])
def test_a_foreign_table_may_declare_other_types(fdw, remote, declared):
    rows = f"SELECT i::{remote} AS x, i > 50 AS y FROM generate_series(1, 100) i"
    fdw.shards[0].psql(f"CREATE TABLE as_{declared} AS {rows}")
    fdw.db.run(f"""CREATE FOREIGN TABLE as_{declared} (x {declared}, y boolean) SERVER s0;
        CREATE OR REPLACE VIEW over_{declared} AS TABLE as_{declared}""")
    (rule,) = fdw.db.call(f"optimized_support('as_{declared}', 'x', 'y', 1)")
    assert (rule.low, rule.high, rule.row_count) == (51, 100, 50)
    assert "remote column types" in fdw.db.notices[0]
    fdw.db.fails("42804", f"SELECT optimized_support('over_{declared}', 'x', 'y', 1)")


WIDER = [
    "optimized_support('{}', 'x', 'flag', 0.9)",
    "optimized_support('{}', 'hour', 'share', 0.9)",
    "optimized_support('{}', 'span', 'share', 0.9, '1')",
    """optimized_gain('{}', 'price', 'y', 0.5, given => '{{"x": {{">": 20000, "<>": 30000}}}}')""",
    "optimized_confidence('{}', 'amount', 'y', 0.1)",
]


@pytest.fixture
def wider(sharded):
    """The table `wider` is on a shard, and `wider_here` has the same rows."""
    db, shard = sharded.db, sharded.shards[0]
    types = "CREATE DOMAIN id AS int CHECK (VALUE > 0); CREATE TYPE grade AS ENUM ('a', 'b')"
    columns = """(x id, y boolean, flag "char", share float8, hour time, span interval,
        price money, amount text, job varchar, grade grade)"""
    db.run(f"""{types}; CREATE TABLE wider_here {columns}; INSERT INTO wider_here
        SELECT i, y, CASE WHEN y THEN 'y' ELSE 'n' END, CASE WHEN i % 7 = 0 THEN 'NaN'
            ELSE y::int::float8 END, make_time(i / 2000, 0, 0), i / 100 * interval '1 day',
            i / 100, CASE WHEN i % 9 = 0 THEN ' ' ELSE (i / 100)::text END, 'j' || i % 3, 'a'
        FROM generate_series(1, 40000) i, LATERAL (SELECT i BETWEEN 18000 AND 23999 AS y) hit""")
    if sharded.kind == "citus":
        db.run(f"CREATE TABLE wider {columns}")
        db.run("SELECT create_distributed_table('wider', 'job', shard_count => 2)")
    else:
        shard.psql(f"{types}; CREATE TABLE wider {columns}")
        db.run(f"CREATE FOREIGN TABLE wider {columns} SERVER s0")
    db.run("INSERT INTO wider TABLE wider_here")
    yield sharded
    db.run("DROP TABLE wider_here")
    db.run("DROP TABLE wider" if sharded.kind == "citus" else "DROP FOREIGN TABLE wider")
    db.run("DROP DOMAIN id; DROP TYPE grade")
    if sharded.kind != "citus":
        shard.psql("DROP TABLE wider; DROP DOMAIN id; DROP TYPE grade")


def test_wider_input_is_counted_on_the_shards(wider):
    db = wider.db
    all_rows = wider.traffic("SELECT count(x) FROM (SELECT x FROM wider OFFSET 0) fetched")
    for call in WIDER:
        expected = db.call(call.format("wider_here"))
        assert db.call(call.format("wider")) == expected != [] and db.notices == []
        few = f"SELECT {call.format('wider')[:-1]}, exact => false, buckets => 20)"
        assert wider.traffic(few) < 0.1 * all_rows

    call = "optimized_support('wider', 'x', 'y', 0.9, given => %s)"
    assert db.call(call, '{"job": ["j0", "j1", "j9"], "x": [18000, 18001]}')
    assert db.notices == ["no row has 'j9' in column \"job\" None"]
    assert db.call(call, '{"job": "J1"}') == [] and "occurs is 'j1'" in db.notices[0]
    for conditions in ['{"grade": "a"}', '{"amount": {">": 9}}']:
        assert db.call(call, conditions) == db.call(call.replace("r'", "r_here'"), conditions)
        db.call(call, conditions)
        assert any("fetched" in notice for notice in db.notices) == (wider.kind != "citus")
    assert '"j1" (13334 rows)' in db.fails(
        "22023", "SELECT optimized_gain('wider', 'x', 'job', 0.5)"
    )
    db.run("UPDATE wider SET amount = 'lots' WHERE x = 777")
    assert '"amount" holds "lots"' in db.fails("42804", f"SELECT {WIDER[-1].format('wider')}")


@pytest.fixture
def written(sharded):
    """The table `written` is on a shard, and `written_here` has the same rows."""
    db, shard = sharded.db, sharded.shards[0]
    columns = "(id int, price text, sold text, at timestamptz, props jsonb, tags text[], y boolean)"
    db.run(f"""CREATE TABLE written_here {columns}; SELECT setseed(0.22); INSERT INTO written_here
        SELECT i, to_char(price, 'FM"$"9,990'), to_char(at, 'DD/MM/YYYY'), at,
            jsonb_build_object('size', size), ARRAY['t' || i % 7], random() < CASE
                WHEN price >= 1800 OR extract(hour FROM at) < 3 OR size > 90 OR i % 7 = 0
                THEN 0.9 ELSE 0.1 END
        FROM (SELECT i, (random() * 2000)::int AS price, (random() * 100)::int AS size,
                  timestamptz '2024-01-01' + random() * interval '700 days' AS at
              FROM generate_series(1, 8000) i) made""")
    if sharded.kind == "citus":
        db.run(f"CREATE TABLE written {columns}")
        db.run("SELECT create_distributed_table('written', 'id', shard_count => 2)")
    else:
        shard.psql(f"CREATE TABLE written {columns}")
        db.run(f"CREATE FOREIGN TABLE written {columns} SERVER s0")
    db.run("INSERT INTO written TABLE written_here")
    yield sharded
    db.run("DROP TABLE written_here")
    db.run("DROP TABLE written" if sharded.kind == "citus" else "DROP FOREIGN TABLE written")
    if sharded.kind != "citus":
        shard.psql("DROP TABLE written")


@pytest.mark.parametrize("column", ["price", "at", "props", "tags"])
def test_text_and_parts_are_read_on_the_shards(written, column):
    db, rows = written.db, {}
    with db.settings("SET TimeZone = 'UTC'"):
        for table in ["written_here", "written"]:
            call = f"explain_target('{table}', 'y', attributes => '{{{column}, sold}}')"
            rows[table] = db.call(call)
    is_fetched = any("fetched" in notice for notice in db.notices)
    assert is_fetched == (column == "props" and written.kind != "citus")
    assert rows["written"] == rows["written_here"] and len(rows["written"]) == 2
    saved = json.dumps([rows["written"][0].conditions])
    checked = db.call("check_segments(%s, 'written', 'y')", saved)[0]
    counted = db.value(f"SELECT count(*) FROM written_here WHERE {checked.predicate}")
    assert checked.row_count == rows["written"][0].row_count == counted


def test_a_long_list_of_the_distribution_column_loses_no_shard(sharded):
    """Its first values all lie in one shard."""
    among = json.dumps({"z": [3] * 150 + list(range(300))})
    call = "mine_segments('{}', 'y', among => %s, attributes => '{{x}}', max_segments => 1)"
    found = sharded.db.call(call.format("t"), among)
    assert_list_recounts(sharded.db, "single", found, among="z < 300")


def test_few_rows_travel_and_no_more_for_a_larger_table(sharded):
    """It comes last, since its dead rows would slow the others."""
    all_rows = sharded.traffic("SELECT count(x) FROM (SELECT x FROM t OFFSET 0) fetched")
    before = [sharded.traffic(f"SELECT {call.format('t')}") for call in BUCKETED]
    sharded.db.run("INSERT INTO t SELECT x, z, y, 'extra' FROM single")
    try:
        after = [sharded.traffic(f"SELECT {call.format('t')}") for call in BUCKETED]
    finally:
        sharded.db.run("DELETE FROM t WHERE tag = 'extra'")
    print(f"{sharded.kind}: one column of all rows {all_rows}, calls {before}, doubled {after}")
    assert all(0 < bytes < 0.1 * all_rows for bytes in before)
    assert all(larger < 1.1 * smaller for smaller, larger in zip(before, after, strict=True))
