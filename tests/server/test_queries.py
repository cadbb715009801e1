"""The argument `query`: it runs once, as the same SQL in a view would."""

import psycopg
import pytest

SEGMENTS = "mine_segments(query => %s, target => 'y', attributes => '{x}')"
SMALL = """CREATE TABLE t AS SELECT x, x > 60 AS y, x % 3 AS n,
        CASE WHEN x = 90 THEN 'maybe' WHEN x > 60 THEN 'yes' ELSE 'no' END AS word
    FROM generate_series(1, 100) x"""


def test_a_volatile_query_is_not_copied_to_a_file(db):
    db.run("""CREATE TABLE wide AS SELECT x, x > 600 AS y, repeat('a', 1000) AS padding
        FROM generate_series(1, 1000) x; SET work_mem = '64kB'; SET temp_file_limit = 0""")
    for query in [
        "SELECT * FROM wide WHERE random() < 2",
        "SELECT *, random() FROM wide; -- a comment",
        "WITH query AS (TABLE wide) SELECT * FROM query WHERE random() < 2",
    ]:
        segments = db.call(SEGMENTS, query)
        assert [(s.predicate, s.row_count) for s in segments] == [("x >= 601", 400)]


def test_a_query_leaves_the_settings_as_they_were(db):
    db.run(f"{SMALL}; SET work_mem = '5MB'; BEGIN")
    for is_local in ["true", "false"]:
        query = f"SELECT x, y FROM t WHERE set_config('work_mem', '7MB', {is_local}) = '7MB'"
        assert db.call(SEGMENTS, query)[0].row_count == 40
        assert db.value("SHOW work_mem") == "5MB"
    db.run("INSERT INTO t TABLE t; COMMIT")
    assert db.value("SHOW work_mem") == "5MB"


def test_a_query_may_write_what_a_read_only_transaction_may(db):
    db.run(f"""{SMALL}; CREATE TEMP TABLE scratch (x int); CREATE TABLE lasting (x int);
        CREATE FUNCTION note(name text) RETURNS boolean LANGUAGE plpgsql AS $$ BEGIN
            EXECUTE format('INSERT INTO %I VALUES (1)', name); RETURN true; END $$""")
    assert db.call(SEGMENTS, "SELECT x, y FROM t WHERE note('scratch')")
    assert db.value("SELECT count(*) FROM scratch") == 100
    db.fails("25006", f"SELECT {SEGMENTS}", "SELECT x, y FROM t WHERE note('lasting')")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("'word', target_value => 'Yes'", "The nearest value that occurs is 'yes'."),
        ("'word', target_value => 'yes,maybe'", "word IN ('yes', 'maybe')"),
        ("'n', target_value => '7'", "The nearest value that occurs is '2'."),
        ("'word'", '"no" (60 rows), "yes" (39 rows) and "maybe" (1 row)'),
        ("'x'", '"2" and 99 other values'),
        ("""'y', among => '{"word": "No"}'""", "no row has 'No' in column \"word\""),
    ],
)
def test_a_diagnosis_does_not_run_a_query_or_a_view_again(db, arguments, words):
    query = "SELECT * FROM t WHERE (SELECT loud())"
    db.run(f"""{SMALL}; CREATE FUNCTION loud() RETURNS boolean LANGUAGE plpgsql
        AS $$ BEGIN RAISE NOTICE 'ran'; RETURN true; END $$; CREATE VIEW v AS {query}""")
    for source, runs in [("'t', {}", 0), ("'v', {}", 1), (f"NULL, {{}}, query => '{query}'", 1)]:
        try:
            db.call(f"mine_segments({source.format(arguments)})")
        except psycopg.errors.InvalidParameterValue as error:
            db.notices.append(error.diag.message_primary)
        assert db.notices.count("ran None") == runs
        assert any(words in notice for notice in db.notices), db.notices


@pytest.mark.parametrize("rows", [15_000, 20_000, 25_000, 60_000])
def test_a_sample_does_not_depend_on_how_rows_are_read(db, rows):
    db.run(f"""SELECT setseed(0); CREATE TABLE t AS SELECT *, random() < 0.2 + a / 3000.0 AS y
        FROM (SELECT (random() * 999)::int AS a, (random() * 999)::int AS b,
            (random() * 99)::int AS c, 'c' || g % 7 AS d FROM generate_series(1, {rows}) g) g;
        CREATE VIEW v AS SELECT * FROM t WHERE b > 300; SET maintenance_work_mem = '1MB'""")
    for function in ["rank_attributes", "mine_segments"]:
        for source in ["'t', 'y'", "'v', 'y'", "NULL, 'y', query => 'TABLE v'"]:
            answers = []
            for direct in ["on", "off"]:
                db.run(f"SET optrules.direct_scan = {direct}")
                answers.append(db.call(f"{function}({source})"))
            assert answers[0] == answers[1] != []


def test_a_cancel_that_is_pending_as_a_file_closes_leaks_nothing(db):
    # The last row asks for a cancel and fails before anything acts on that.
    query = """SELECT random() AS x, CASE WHEN g < 100000 THEN g % 2
        ELSE 1 / (1 - pg_cancel_backend(pg_backend_pid())::int) END AS y
        FROM (SELECT generate_series(1, 100000) AS g) g"""
    db.run("SET maintenance_work_mem = '1MB'; SET log_temp_files = 0")
    db.fails("22012", f"SELECT {SEGMENTS}", query)
    db.run(f"{SMALL}; BEGIN")
    assert db.call(SEGMENTS, "SELECT x, y FROM t")
    assert db.temporary_files() == []
    db.run("COMMIT")
