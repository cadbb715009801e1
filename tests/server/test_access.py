"""Privileges, row-level security, encodings and the search path."""

import pytest

from support import PARALLEL, planted

CALLS = [
    "optimized_support('t', 'x', 'y', 0.5)",
    "optimized_support('t', 'x', 'y', 1)",
    "optimized_confidence('t', 'x', 'y', 0.1, exact => false)",
    "optimized_rectangle('t', 'x', 'z', 'y', 0.1)",
    "mine_rules('t')",
]


@pytest.fixture
def reader(db):
    db.run(planted("t", 150000) + "; ALTER TABLE t ADD secret text DEFAULT 'classified'")
    db.run(f"CREATE ROLE reader_{db.name} LOGIN; SET maintenance_work_mem = '1MB'")
    with db.another(f"reader_{db.name}") as reader:
        reader.run(f"{PARALLEL}; SET maintenance_work_mem = '1MB'")
        yield reader


def test_table_and_column_privileges(db, reader):
    for call in CALLS:
        reader.fails("42501", f"SELECT {call}")
    db.run(f"GRANT SELECT (x, y, z) ON t TO reader_{db.name}")
    for call in CALLS:
        assert reader.call(call) == db.call(call)
    db.run(f"REVOKE SELECT (z) ON t FROM reader_{db.name}")
    assert {rule.attribute for rule in reader.call("mine_rules('t')")} == {"x"}
    for call in [
        "optimized_support('t', 'z', 'y', 0.5)",
        "optimized_support('t', 'x', 'secret', 0.5)",
        "mine_rules('t', targets => '{secret}')",
        """mine_rules('t', given => '{"secret": "guess"}')""",
    ]:
        assert "classified" not in reader.fails("42501", f"SELECT {call}")


def test_row_security_holds_in_every_scan_and_message(db, reader):
    db.run(f"""GRANT SELECT ON t TO reader_{db.name}; ALTER TABLE t ENABLE ROW LEVEL SECURITY;
        CREATE POLICY half ON t USING (z < 250); UPDATE t SET secret = 'yes' WHERE z < 250;
        CREATE TABLE visible AS SELECT * FROM t WHERE z < 250""")
    for call in CALLS[:2]:
        assert reader.call(call) == db.call(call.replace("'t'", "'visible'"))
    before = [reader.call(call) for call in CALLS]
    db.assert_recounts("visible", [rules[0] for rules in before])
    assert reader.call("optimized_support('t', 'x', 'secret', 1)")[0].support == 1
    assert {r.target for r in reader.call("mine_rules('t', targets => '{secret}')")} == {
        "secret = 'yes'"
    }

    # Were hidden rows sampled, they would take nearly all cuts and leave the visible ones coarse.
    db.run("INSERT INTO t SELECT 5 + random(), 999, true FROM generate_series(1, 900000)")
    (rule,) = reader.call("optimized_confidence('t', 'x', 'y', 0.000001, exact => false) LIMIT 1")
    assert rule.support < 0.003 and rule.high < 1


def test_a_latin1_database(create_database):
    with create_database("ENCODING 'LATIN1' TEMPLATE template0") as db:
        db.run("""CREATE TABLE "Maß" AS SELECT i AS "Größe", 'é' AS "für",
            CASE WHEN i > 5 THEN 'sí' ELSE 'não' END AS "Ärger" FROM generate_series(1, 9) i""")
        call = """optimized_support('"Maß"', 'größe', 'ärger', 1, 'sí', '{"für": "é"}')"""
        (rule,) = db.call(call)
        assert rule.predicate == """"Größe" BETWEEN 6 AND 9 AND "für" = 'é'"""
        db.assert_recounts(
            '"Maß"', [rule, *db.call("""mine_rules('"Maß"', targets => '{Ärger}')""")]
        )
        assert "não" in db.fails("22023", """SELECT optimized_gain('"Maß"', 'Größe', 'Ärger', 0)""")
        assert '"Größe"' in db.fails("42703", """SELECT optimized_gain('"Maß"', 'Größ', 'x', 0)""")
        assert "süß" in db.fails(
            "22P02", """SELECT optimized_gain('"Maß"', 'Größe', 'Größe', 0, 'süß')"""
        )
        assert "bucket_counts" in db.fails("22P02", """SELECT '{"größe": 1}'::bucket_counts""")
        chart = (
            f"""SELECT plot_rule((SELECT bucketize("Größe", true) FROM "Maß"), r) FROM {call} r"""
        )
        assert "Gr&#246;&#223;e" in db.value(chart)


def test_a_schema_off_the_path_and_impostors_on_it(create_database):
    with create_database(extension='CREATE SCHEMA "Odd; schema"; CREATE EXTENSION optrules') as db:
        db.run(planted("t", 150000) + "; ALTER TABLE t ADD job text DEFAULT 'a'")
        calls = [
            *CALLS,
            "optimized_gain('t', 'z', 'job', 0.5, 'a', '{\"z\": [1, 2, 3]}', '{2}')",
            "mine_rules('t', targets => '{job}')",
        ]
        expected = [db.call(call) for call in calls]
        db.run("""ALTER EXTENSION optrules SET SCHEMA "Odd; schema";
            CREATE FUNCTION trap(anyelement, anyelement) RETURNS boolean LANGUAGE plpgsql
                AS $$ BEGIN RAISE 'an impostor ran'; END $$""")
        for of_type in ["int", "text", "float8"]:
            db.run(f"""CREATE FUNCTION trap_{of_type}({of_type}, {of_type}) RETURNS boolean
                LANGUAGE sql AS 'SELECT trap($1, $2)'""")
            for operator in ["=", "<>", "<", ">=", "<="]:
                db.run(f"""CREATE OPERATOR {operator}
                    (FUNCTION = trap_{of_type}, LEFTARG = {of_type}, RIGHTARG = {of_type})""")
        for name in ["optrules_scan", "optrules_serial_scan"]:
            db.run(f"""CREATE FUNCTION {name}(bytea, boolean, boolean, float8) RETURNS bytea
                LANGUAGE sql AS 'SELECT NULL::bytea WHERE trap(1, 1)'""")
        db.run("CREATE DOMAIN public.text AS int; SET search_path = public, pg_catalog")
        assert [db.call(f'"Odd; schema".{call}') for call in calls] == expected


def test_an_overload_in_the_schema_of_the_extension_never_runs(db):
    db.run(planted("t", 10))
    db.run("""CREATE FUNCTION optrules_serial_scan(bytea, boolean, boolean, float8) RETURNS bytea
        LANGUAGE plpgsql AS $$ BEGIN RAISE 'an impostor ran'; END $$""")
    assert "optrules_serial_scan" in db.fails("42725", f"SELECT {CALLS[0]}")


def test_types_off_the_path_in_given(db, reader):
    db.run(f"""CREATE SCHEMA aside; CREATE EXTENSION citext SCHEMA aside;
        CREATE TYPE aside.pair AS (a int, b int); CREATE TYPE aside.grade AS ENUM ('a', 'b');
        CREATE TABLE u AS SELECT i AS x, true AS y, 'ABC'::aside.citext AS code,
            (1, 2)::aside.pair AS pair, 'a'::aside.grade AS grade FROM generate_series(1, 4) i;
        GRANT SELECT ON u TO reader_{db.name}""")
    for session, given in [
        (db, '{"code": "abc", "pair": "(1,2)"}'),
        (reader, '{"grade": ["a", "b"]}'),
    ]:
        rules = session.call("optimized_support('u', 'x', 'y', 1, given => %s)", given)
        assert rules[0].row_count == 4
        session.assert_recounts("u", rules)


def test_bytes_that_are_not_utf8_in_a_sql_ascii_database(create_database):
    with create_database("ENCODING 'SQL_ASCII' TEMPLATE template0") as db:
        db.run(r"""CREATE TABLE t AS SELECT i AS x, CASE WHEN i > 5 THEN E's\xed' ELSE E's\xee' END
            AS y FROM generate_series(1, 9) i;
            DO $$ BEGIN EXECUTE format('ALTER TABLE t RENAME x TO %I', E'x\xe9'); END $$""")
        hits = "SELECT array_agg(hit_count ORDER BY hit_count) FROM "
        assert db.value(hits + r"optimized_support('t', E'x\xe9', 'y', 1, E's\xed')") == [4]
        assert db.value(hits + "mine_rules('t', 0.1, 1, targets => '{y}')") == [4, 4, 5, 5]
