"""Memory is bounded by bytes, and a lack of it is an error.

The one limit on time here is the product's promise about cancelling.
"""

import json
import subprocess
import time
from pathlib import Path

import psycopg
import pytest

from support import SERIAL, planted

MB = 1 << 20
SETTING = 16
WARM_UP = "SELECT * FROM mine_segments(query => 'SELECT 1 AS x, true AS y', target => 'y')"


@pytest.fixture(scope="module")
def data(create_database):
    with create_database() as db:
        db.run("""SELECT set_config(name, 'lz4', false) FROM pg_settings
            WHERE name = 'default_toast_compression' AND 'lz4' = ANY (enumvals)""")
        # Half of the rows have long values. The others hit where their value is the first of two.
        db.run("""CREATE TABLE long (x int, y bool, t text, j jsonb, b bytea, a text[]);
            INSERT INTO long SELECT g % 7, g % 4 = 1, v, to_jsonb(v), v::bytea, ARRAY[v]
            FROM generate_series(1, 200) g,
                LATERAL (SELECT CASE WHEN g % 2 = 1 THEN 'v' || g % 4 ELSE g % 8 || repeat('x',
                    CASE WHEN g <= 8 THEN 8 << 20 ELSE 512 << 10 END) END AS v OFFSET 0) v;
            CREATE VIEW computed AS SELECT x, y, t || '!' AS t FROM long WHERE length(t) < 1e6;
            CREATE TABLE inline (y bool, t text);
            INSERT INTO inline SELECT g % 2 = 0, CASE WHEN g % 2 = 0 THEN 'a'
                ELSE g % 900 || repeat('x', 100000) END FROM generate_series(1, 2000) g;
            CREATE TABLE parts (x int, y bool) PARTITION BY LIST (x);
            CREATE VIEW over_parts AS SELECT y, repeat('p' || x % 2, x % 2 * 200000 + 1) AS t
            FROM parts""")
        for part in range(200):
            db.run(f"CREATE TABLE part_{part} PARTITION OF parts FOR VALUES IN ({part})")
        db.run("INSERT INTO parts SELECT g % 200, g % 2 = 0 FROM generate_series(1, 800) g")
        columns = ", ".join(f"'v' || (random() * 899)::int AS c{i}" for i in range(1000))
        db.run(f"""CREATE TABLE wide AS SELECT random() < 0.3 AS y, {columns}
            FROM generate_series(1, 1500)""")
        db.run(planted("plain", 150_000))
        db.run("""CREATE TABLE lists AS SELECT count, jsonb_build_object('z', array_agg(g)) AS list
            FROM unnest('{100000, 300000}'::int[]) count, generate_series(1, count) g GROUP BY 1""")
        yield db


def limited(db):
    session = db.another()
    session.run(f"{SERIAL}; SET maintenance_work_mem = '{SETTING}MB'; {WARM_UP}")
    return session


def within_bound(db, sql):
    """The rows of a query, whose private memory must stay within the setting and 16 MB."""
    with limited(db) as session:
        Path(f"/proc/{session.connection.info.backend_pid}/clear_refs").write_text("5")
        before = session.memory()
        rows = session.rows(sql)
        peak = session.memory("VmHWM") - session.memory("RssShmem") - session.memory("RssFile")
        print(f"{(peak - before) / MB:.0f} MB: {sql[:70]}")
        assert peak - before < (SETTING + 16) * MB
        return rows


def numbers(count):
    return f"(SELECT list FROM lists WHERE count = {count})"


LONG = {
    "text": ("long", "t", "t = 'v1'"),
    "jsonb": ("long", "j", "j = '\"v1\"'"),
    "bytea": ("long", "b", "b =  E'\\\\x7631'"),
    "array": ("long", "a", "a = '{v1}'"),
    "computed": ("computed", "t", "t = 'v1!'"),
    "inline": ("inline", "t", "t = 'a'"),
    "partitions": ("over_parts", "t", "t = 'p0'"),
}


@pytest.mark.parametrize("name", LONG)
@pytest.mark.parametrize("form", ["source => '{}'", "query => 'SELECT * FROM {}'"])
def test_long_values_are_never_named_or_held(data, name, form):
    source, column, wanted = LONG[name]
    call = f"mine_segments({form.format(source)}, target => 'y', attributes => '{{{column}}}')"
    found = within_bound(data, f"SELECT * FROM {call}")
    assert [(rule.confidence, rule.recall) for rule in found] == [(1, 1)]
    assert found[0].predicate.split() == wanted.split()


def test_a_column_of_long_values_says_why_it_is_left_out(data):
    query = "SELECT y, t FROM long WHERE NOT y AND octet_length(t) > 9"
    (row,) = data.call("rank_attributes(query => %s, target => 'y')", query)
    assert row.left_out == "values too long for a predicate"


SPELLINGS = {
    "bpchar": ["'a'", "'a' || repeat(' ', 20000)", "'b'", "repeat('c', 20000)"],
    "char(20000)": ["'a'", "'a'", "'b'", "repeat('c', 20000)"],
    "jsonb": ["'1'", "'1.' || repeat('0', 9000)", "'2'", "'3'"],
    "numeric[]": ["'{1}'", "'{1.' || repeat('0', 9000) || '}'", "'{2}'", "'{3}'"],
}


@pytest.mark.parametrize("sql_type", SPELLINGS)
def test_a_long_spelling_of_a_short_value_is_counted_with_it(db, sql_type):
    db.run(f"""CREATE TABLE t AS SELECT g % 4 = 0 AS y, g % 8 = 0 AS z,
        (ARRAY[{", ".join(SPELLINGS[sql_type])}])[g % 4 + 1]::{sql_type} AS c
        FROM generate_series(1, 400) g""")
    found = db.call("mine_segments('t', 'y', max_conditions => 1)")
    db.assert_recounts("t", found)
    assert "char" not in sql_type or "c = 'a'" in [rule.predicate for rule in found]


def test_long_text_as_a_target_or_a_measure(data):
    call = "SELECT mine_averages(query => 'SELECT * FROM inline WHERE NOT y', measure => 't')"
    assert "x" * 100 in data.fails("42804", call)
    padded = (
        """SELECT g % 2 AS x, g % 2 || repeat(' ', 20000) AS v FROM generate_series(1, 100) g"""
    )
    (rule,) = data.call("mine_segments(query => %s, target => 'v')", padded)
    assert (rule.row_count, rule.hit_count) == (50, 50)
    (rule,) = data.call("mine_averages(query => %s, measure => 'v')", padded)
    assert (rule.row_count, rule.average) == (50, 1)
    for source in ["long", "computed"]:
        rules = within_bound(
            data, f"SELECT * FROM mine_rules('{source}', 0.1, 0.1, '{{x}}', '{{t}}')"
        )
        assert rules and all(len(rule.target) < 20 for rule in rules)


CALLS = {
    "ranking": "count(*) FROM rank_attributes('wide', 'y')",
    "report": "length(target_report('wide', 'y'))",
    "region": "row_count FROM optimized_region('plain', 'x', 'z', 'y', buckets => 256)",
    "among": f"count(*) FROM mine_segments('plain', 'y', among => {numbers(100_000)})",
    "given": f"row_count FROM optimized_gain('plain', 'x', 'y', 0.4, given => {numbers(100_000)})",
    "sentinels": """row_count FROM optimized_gain('plain', 'z', 'y', 0.1,
        sentinels => ARRAY(SELECT generate_series(400, 100000)::numeric))""",
}


@pytest.mark.parametrize("name", CALLS)
def test_large_calls_stay_within_the_bound(data, name):
    assert within_bound(data, f"SELECT {CALLS[name]}")[0][0] > 0


def test_a_long_list_selects_what_sql_does(db):
    words = ['a"b', "c\\d", "e,f", "NULL", "", " g", "{h}", "i'j"]
    db.run("CREATE TABLE t AS SELECT c, 1 AS x, true AS y FROM unnest(%s::text[]) c", [*words, "k"])
    listed = words + [f"w{i}" for i in range(25_000)]
    for given, rows in [(listed, 8), ({"<>": listed}, 1)]:
        found = db.call("optimized_gain('t', 'x', 'y', 0.5, given => %s)", json.dumps({"c": given}))
        assert found[0].row_count == rows
        db.assert_recounts("t", found)


@pytest.mark.parametrize("argument", ["among", "sentinels"])
def test_a_list_beyond_the_setting_is_refused(data, argument):
    with limited(data) as db:
        call = f"SELECT mine_segments('plain', 'y', {argument} => {numbers(300_000)})"
        assert "maintenance_work_mem" in db.fails("54000", call)


@pytest.mark.parametrize(
    "call",
    ["count(*) FROM mine_segments('long', 'y')", CALLS["region"], CALLS["ranking"], CALLS["among"]],
    ids=["long", "region", "ranking", "among"],
)
def test_a_cap_on_memory_gives_an_answer_or_an_error(data, call):
    for step in range(20):
        with limited(data) as db:
            cap = db.memory("VmSize") + step * step * MB // 8
            pid = db.connection.info.backend_pid
            owner = Path(f"/proc/{pid}").stat()
            command = ["prlimit", f"--pid={pid}", f"--as={cap}"]
            subprocess.run(command, user=owner.st_uid, group=owner.st_gid, check=True)
            try:
                db.run(f"SELECT {call}")
                break
            except psycopg.errors.OutOfMemory:
                assert db.value("SELECT 1") == 1
    assert data.value("SELECT 1") == 1


@pytest.mark.parametrize("column", ["j", "md5(t) AS t"])
def test_a_cancel_does_not_wait_for_long_values(data, column):
    query = f"SELECT y, {column} FROM long, generate_series(1, 1000)"
    with limited(data) as db:
        db.run("SET statement_timeout = 100")
        started = time.monotonic()
        db.fails("57014", "SELECT mine_segments(query => %s, target => 'y')", query)
        print(f"cancelled after {time.monotonic() - started:.3f} s")
        assert time.monotonic() - started < 0.6


@pytest.mark.parametrize("cast", ["CASE WHEN $1 = 'done' THEN 'done' ELSE 'open' END", "'other'"])
def test_a_cast_to_text_has_no_say(db, cast):
    db.run(f"""CREATE TYPE state AS ENUM ('new', 'open', 'done');
        CREATE FUNCTION label(state) RETURNS text IMMUTABLE LANGUAGE sql AS $$ SELECT {cast} $$;
        CREATE CAST (state AS text) WITH FUNCTION label(state);
        CREATE TABLE t AS SELECT (enum_range(NULL::state))[g % 4] AS s, g % 4 = 2 AS y
        FROM generate_series(1, 400) g""")
    found = db.call("mine_segments('t', 'y')")
    assert [rule.predicate for rule in found] == ["s = 'open'"]
    db.assert_recounts("t", found)


@pytest.mark.parametrize("sql_type", ["numeric", "text"])
def test_the_digits_of_a_measure_or_a_weight_have_a_limit(db, sql_type):
    db.run(f"""CREATE TABLE t AS SELECT g % 2 AS x, g % 2 = 0 AS y, (g % 2)::{sql_type} AS v
        FROM generate_series(1, 1000) g; INSERT INTO t VALUES (2, true, '0')""")
    for value in ["9e3999", "1e-4000"]:
        db.run(f"UPDATE t SET v = '{value}' WHERE x = 2")
        found = db.call("optimized_average('t', 'x', 'v', 1)")
        assert found[0].total == db.value("SELECT sum(v::numeric) FROM t")
    for value in ["1e4000", "1e-4001"] + ["1e100000", "1e-16000"] * (sql_type == "numeric"):
        db.run(f"UPDATE t SET v = '{value}' WHERE x = 2")
        assert "4000 digits" in db.fails("54000", "SELECT mine_averages('t', 'v')")
        assert "weight" in db.fails("54000", "SELECT mine_segments('t', 'y', weight => 'v')")


@pytest.mark.parametrize(
    "call",
    [
        "explain_target('plain', 'y')",
        "explain_target('plain', 'x', unit => 'z')",
        "explain_target('long', 'y', unit => 't')",
        """explain_change('plain', 'x', '{"y": false}', '{"y": true}')""",
    ],
)
def test_an_explanation_stays_within_the_setting(data, call):
    assert within_bound(data, f"SELECT * FROM {call}")


def test_a_grid_that_is_compressed_holds_every_row(data):
    assert data.rows("""SELECT pg_column_size(r.cells) < 8e6,
            (SELECT sum((cell ->> 'rows')::int) FROM jsonb_array_elements(r.cells) cell)
        FROM optimized_region('plain', 'x', 'z', 'y', buckets => 256) r""") == [(True, 150_000)]
