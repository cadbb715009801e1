"""Segments of tables on postgres_fdw shards, and on Citus where it is installed."""

import pytest

from relay import Relay
from segment_checks import assert_list_recounts
from support import Database

ROWS = 200_000
COLUMNS = "(k int, x float8, c text, mood mood, m numeric, y boolean)"
FILL = f"""SELECT setseed(0); INSERT INTO t
    SELECT k, x, c, mood, round((random() * 100 * rate)::numeric, 2), random() < rate
    FROM (SELECT *, CASE WHEN x < 0.3 AND c IN ('süß', 'it''s') THEN 0.7
                         WHEN mood = 'glad' THEN 0.4 ELSE 0.1 END AS rate
          FROM (SELECT k, random() AS x,
                       (ARRAY['süß', 'it''s', 'b', 'c', NULL])[1 + mod(k, 5)] AS c,
                       (enum_range(NULL::mood))[1 + floor(random() * 3)] AS mood
                FROM generate_series(1, {ROWS}) k) g) g"""
MOOD = "CREATE TYPE mood AS ENUM ('sad', 'ok', 'glad')"
WIDE = ", ".join(f"x{number} int" for number in range(120))


def set_up_fdw(db, shards, relays, password):
    db.run(f"""CREATE EXTENSION optrules; CREATE EXTENSION postgres_fdw; {MOOD};
        CREATE TABLE t {COLUMNS} PARTITION BY HASH (k)""")
    for number, (shard, relay) in enumerate(zip(shards, relays, strict=True)):
        # The enum's values get other numbers on each shard.
        shard.psql(f"""{"CREATE TABLE filler ();" * number} {MOOD}; CREATE EXTENSION optrules;
            CREATE TABLE t{number} {COLUMNS}; CREATE TABLE wide ({WIDE}, y boolean)""")
        db.run(f"""CREATE SERVER s{number} FOREIGN DATA WRAPPER postgres_fdw OPTIONS (
                host '127.0.0.1', port '{relay.port}', dbname 'postgres', extensions 'optrules',
                batch_size '5000', fetch_size '5000');
            CREATE USER MAPPING FOR PUBLIC SERVER s{number}
                OPTIONS (user 'postgres', password '{password}');
            CREATE FOREIGN TABLE t{number} PARTITION OF t
                FOR VALUES WITH (MODULUS 2, REMAINDER {number}) SERVER s{number}""")
    db.run(f"CREATE FOREIGN TABLE wide ({WIDE}, y boolean) SERVER s0")


def set_up_citus(db, servers, relays):
    for server in servers:
        server.psql("CREATE EXTENSION citus")
    db.run("SELECT citus_set_coordinator_host('127.0.0.1', %s)", servers[0].port)
    for relay in relays:
        db.run("SELECT citus_add_node('127.0.0.1', %s)", relay.port)
    db.run("CREATE EXTENSION optrules")
    db.run(f"{MOOD}; CREATE TABLE t {COLUMNS}; CREATE TABLE wide ({WIDE}, y boolean)")
    db.run("SELECT create_distributed_table('t', 'k', shard_count => 4)")
    db.run("SELECT create_distributed_table('wide', 'x0', shard_count => 2)")


@pytest.fixture(scope="module", params=["postgres_fdw", "citus"])
def cluster(request, installation):
    settings = {"autovacuum": "off", "jit": "off"}
    if request.param == "citus":
        if not (installation.share / "extension/citus.control").exists():
            pytest.skip("Citus is not installed in this server")
        settings |= {
            "shared_preload_libraries": "citus",
            "citus.node_conninfo": "sslmode=disable",
            "citus.local_hostname": "127.0.0.1",
        }
    servers = [installation.start(settings) for _ in range(3)]
    relays = [Relay(shard.port) for shard in servers[1:]]
    with Database(servers[0]) as db:
        if request.param == "citus":
            set_up_citus(db, servers, relays)
        else:
            set_up_fdw(db, servers[1:], relays, installation.password)
        db.run(FILL)
        db.run("CREATE TABLE single AS TABLE t; SET maintenance_work_mem = '1MB'")
        yield db, relays
    for server in servers:
        server.stop()
    for relay in relays:
        relay.shutdown()


@pytest.mark.parametrize(
    "call", ["mine_segments('t', 'y', 0.05, {})", "mine_averages('t', 'm', {})"]
)
def test_counts_are_exact_and_only_samples_and_totals_travel(cluster, call):
    db, relays = cluster

    def traffic(sql):
        for relay in relays:
            relay.take_bytes()
        return db.rows(sql), sum(relay.take_bytes() for relay in relays)

    segments, sent = traffic(
        f"SELECT * FROM {call.format('''attributes => '{x,c}', max_segments => 1''')}"
    )
    assert [[c["attribute"] for c in s.conditions] for s in segments] == [["x", "c"]]
    assert_list_recounts(db, "single", segments)
    assert sent < traffic("SELECT x, c, m FROM t")[1] / 2


def test_an_enum_has_the_same_values_on_every_shard(cluster):
    db, _ = cluster
    segments = db.call("mine_segments('t', 'y', attributes => '{mood}')")
    assert [segment.predicate for segment in segments] == ["mood = 'glad'"]
    assert_list_recounts(db, "single", segments)


def test_more_columns_than_one_remote_call_takes(cluster):
    db, _ = cluster
    columns = ", ".join(f"(random() * 9)::int AS x{number}" for number in range(120))
    db.run(f"""INSERT INTO wide SELECT *, x3 > 5 AND x110 < 3
        FROM (SELECT {columns} FROM generate_series(1, 2000)) g""")
    segments = db.call("mine_segments('wide', 'y')")
    assert [segment.predicate for segment in segments] == ["x3 >= 6 AND x110 <= 2"]
    assert_list_recounts(db, "wide", segments)


@pytest.mark.parametrize(
    "call",
    [
        "explain_target('{}', 'y', attributes => '{{x, c}}')",
        "explain_target('{}', 'y', per => 'k', unit => 'k', attributes => '{{x, c}}')",
        "explain_target('{}', 'y', trials => 'k', attributes => '{{x, c}}')",
        """explain_change('{}', NULL, '{{"c": "b"}}', '{{"c": "süß", "y": true}}', NULL, 'total',
            '{{x}}')""",
        """explain_change('{}', 'm', '{{"c": "b"}}', '{{"c": "süß"}}', attributes => '{{x}}')""",
    ],
)
def test_an_explanation_is_counted_on_the_shards(cluster, call):
    db, _ = cluster
    rows = db.call(call.format("t"))
    assert len(rows) > 1 and not any("fetched" in notice for notice in db.notices)
    is_change = "change" in call
    for row in rows:
        side = "c = 'b'" if is_change else "true"
        count = db.value(f"SELECT count(*) FROM single WHERE {side} AND {row.predicate}")
        assert count == (row.before_rows if is_change else row.row_count)
