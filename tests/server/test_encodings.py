"""Names and values that do not survive a trip through UTF-8."""

import psycopg
import pytest

# Two spellings in each encoding. In EUC_JP they are one character in UTF-8; WIN1252 has no
# character for the first; and MULE_INTERNAL has no conversion to UTF-8 at all.
TWINS = {
    "EUC_JP": (r"\xad\xf0", r"\xa2\xe2"),
    "EUC_JIS_2004": (r"\xa1\xc0", r"\xa4\xf7"),
    "WIN1252": (r"\x81", r"\xe9"),
    "MULE_INTERNAL": (r"\x81\xe9", r"\x92\xb0\xa1"),
    "SQL_ASCII": (r"\xed", r"\xc3\xa9"),
}


@pytest.mark.parametrize("encoding", TWINS)
def test_predicates_recount_in_any_encoding(server, encoding):
    odd, even = (f"E'{twin}'" for twin in TWINS[encoding])
    name = encoding.lower()
    server.psql(f"CREATE DATABASE {name} ENCODING '{encoding}' LOCALE 'C' TEMPLATE template0")
    with psycopg.connect(server.dsn(name), autocommit=True, client_encoding="SQL_ASCII") as db:
        db.execute(f"""CREATE EXTENSION optrules;
            CREATE TABLE t AS SELECT i AS x, -i AS w,
                CASE WHEN i > 5 THEN {odd} ELSE {even} END AS y FROM generate_series(1, 9) i;
            DO $$ BEGIN EXECUTE format('ALTER TABLE t RENAME x TO %I; ALTER TABLE t RENAME w TO %I',
                {odd}, {even}); END $$;
            CREATE FUNCTION recount(predicate text, OUT n bigint) LANGUAGE plpgsql
                AS $$ BEGIN EXECUTE 'SELECT count(*) FROM t WHERE ' || predicate INTO n; END $$""")
        given = f"given => jsonb_build_object('y', {odd})"
        for call, hits in [
            (f"optimized_support('t', {odd}, 'y', 1, {odd})", [4]),
            (f"optimized_support('t', {even}, 'y', 0.5, {odd}, {given})", [4]),
            ("mine_rules('t', 0.1, 1, targets => '{y}')", [4] * 4 + [5] * 4),
            (f"mine_segments('t', 'y', target_value => {even}, max_p_value => 1)", [5]),
        ]:
            counts = "hit_count, recount(predicate), recount(predicate || ' AND ' || target)"
            rows = db.execute(f"SELECT {counts} FROM {call} ORDER BY 1").fetchall()
            assert rows == [(count,) * 3 for count in hits]
        db.execute("UPDATE t SET y = repeat(y, 200)")
        with pytest.raises(psycopg.errors.InvalidParameterValue, match="is not yes/no"):
            db.execute(f"SELECT optimized_support('t', {odd}, 'y', 1)")


def test_a_refused_schema_is_named_in_a_latin1_database(create_database):
    with create_database("ENCODING 'LATIN1' TEMPLATE template0") as db:
        db.run(f"""CREATE SCHEMA größe; CREATE TABLE größe.t AS SELECT 1 AS x, true AS y;
            CREATE ROLE reader_{db.name} LOGIN; GRANT SELECT ON größe.t TO reader_{db.name}""")
        oid = db.value("SELECT 'größe.t'::regclass::oid")
        with db.another(f"reader_{db.name}") as reader:
            for source in [f"{oid}::regclass", "'größe.t'"]:
                for call in ["optimized_support({}, 'x', 'y', 1)", "mine_rules({})"]:
                    assert "größe" in reader.fails("42501", f"SELECT {call.format(source)}")
            call = "mine_segments(query => 'TABLE größe.t', target => 'y')"
            assert "größe" in reader.fails("42501", f"SELECT {call}")
