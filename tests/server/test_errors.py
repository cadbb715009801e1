"""Bad input gets its SQLSTATE and a message that shows the offending value."""

import pytest

COUNTS = "(SELECT bucketize(x, y) FROM t)"
MERGE = "merge_counts(c) FROM (SELECT {} AS c FROM t UNION ALL SELECT {} FROM t) parts"

ERRORS = [
    ("22023", "optimized_support('t', 'x', 'y', 50)", "not 50 For 50%, write 0.5."),
    ("22023", "optimized_confidence('t', 'x', 'y', -0.1)", "min_support must be between 0 and 1"),
    ("22023", f"optimized_gain({COUNTS}, 'NaN')", "not NaN"),
    ("22023", "mine_rules('t', min_confidence => 'Infinity')", "not Infinity"),
    ("22023", "optimized_support('t', 'x', 'y', 0.5, buckets => 0)", "not 0"),
    ("22023", "bucketize(x, y, 1000001) FROM t", "not 1000001"),
    ("22023", "sample_cuts(x, -1) FROM t", "not -1"),
    ("22023", f"optimized_support({COUNTS}, 0.5, 'above')", '"above"'),
    ("22023", f"optimized_gain({COUNTS}, 0.5, 1001)", "not 1001"),
    ("22023", "optimized_rectangle('t', 'x', 'x', 'y', 0.5, buckets => 1001)", "not 1001"),
    ("22023", "optimized_rectangle('t', 'x', 'x', 'y')", "neither"),
    ("22023", "optimized_rectangle('t', 'x', 'x', 'y', 0.1, 0.1)", "both"),
    ("22023", "bucketize_totals(1, -5, 0)", "-5"),
    ("22023", "bucketize_totals(1, 5, 6, ARRAY[1])", "hit_count 6"),
    ("22023", "bucketize(x, y, x) FROM t", "buckets must not change"),
    ("22023", "bucketize(x, y, 5, x) FROM t", "seed must not change"),
    ("22023", "sample_cuts(x, 5, x) FROM t", "from 1 to 2"),
    ("22023", "bucketize(x, y, ARRAY[x]) FROM t", "cuts must not change"),
    ("22023", "bucketize(x, y, ARRAY[x]) OVER () FROM t", "cuts must not change"),
    ("22023", "bucketize(x, y, (SELECT ARRAY[x])) FROM t", "cuts must not change"),
    ("22023", "bucketize(x, y, ARRAY[1, NULL]) FROM t", "element 2 of cuts is NULL"),
    ("22023", "bucketize(x, y, ARRAY['NaN'::numeric]) FROM t", "NaN"),
    ("22023", MERGE.format("bucketize(x, y, 3)", "bucketize(x, y, 4)"), "sample_cuts"),
    ("22023", MERGE.format("bucketize(x, y)", "bucketize(x::real, y)"), "real"),
    ("22023", "optimized_support('t', 'x', 'job', 0.5)", "target_value => 'job1'"),
    ("22023", "optimized_support('t', 'x', 'x', 0.5)", 'holds "2"'),
    ("22023", "optimized_gain('t', 'x', 'day', 0.5)", 'holds "2024-01-02"'),
    ("22023", "optimized_rectangle('t', 'x', 'x', 'job', 0.5)", "target_value"),
    ("22023", "mine_rules('t', targets => '{day}')", "more than 100 values"),
    ("22023", "mine_rules('t', given => '[1]')", "JSON object"),
    ("22023", """mine_rules('t', given => '{"x": {"gt": 1}}')""", '{"gt": 1}'),
    ("22023", "FROM t TABLESAMPLE optrules_rows(0, 1, 0)", "not 0"),
    ("22004", "optimized_support(NULL, 'x', 'y', 0.5)", "source"),
    ("22004", "optimized_support('t', NULL, 'y', 0.5)", "attribute"),
    ("22004", "optimized_support('t', 'x', 'y', 0.5, exact => NULL)", "exact"),
    ("22004", f"optimized_confidence({COUNTS}, NULL)", "min_support"),
    ("22004", "bucketize(x, y, NULL::int) FROM t", "buckets"),
    ("22004", "bucketize(x, y, CASE WHEN x < 9 THEN 5 END) FROM t", "buckets"),
    ("22004", "bucketize(x, y, NULL::int[]) FROM t", "cuts"),
    ("22004", "mine_rules('t', targets => '{y,NULL}')", "targets"),
    ("42703", "optimized_support('t', 'x', 'jbo', 0.5)", 'Perhaps you meant "job"'),
    ("42703", "optimized_support('t', 'twin', 'y', 0.5)", '"twin"'),
    ("42703", "optimized_support('t', 'x + 1', 'y', 0.5)", '"x + 1"'),
    ("42703", """mine_rules('t', given => '{"nope": 1}')""", '"nope"'),
    ("42804", "optimized_support('t', 'job', 'y', 0.5)", "view with a cast"),
    ("42804", "mine_rules('t', attributes => '{y}')", "boolean"),
    ("42804", "bucketize(job, y) FROM t", "text"),
    ("42804", "bucketize(day, y, ARRAY[1]) FROM t", "date[]"),
    ("42804", "optimized_support('t', 'x', 'doc', 0.5, '{}')", "no equality"),
    ("42809", "mine_rules('t_x_idx')", "t_x_idx"),
    ("42809", "mine_rules(0)", "OID 0"),
    ("22P02", "optimized_support('t', 'x', 'x', 0.5, '1; DROP TABLE t')", "1; DROP TABLE t"),
    ("22P02", "'{'::bucket_counts", "bucket_counts"),
    ("22P02", """'{"version": 2, "new": 1}'::bucket_counts""", "version 2"),
    ("22P03", r"optrules_scan('\x00', true, x) FROM t", "malformed"),
    ("22003", "bucketize_totals(x, 9223372036854775807, 0) FROM t", "bigint"),
    (
        "22003",
        MERGE.format(*["bucketize_totals(1, (x = 1)::int * 2::bigint << 61, 0)"] * 2),
        "bigint",
    ),
]


@pytest.fixture(scope="module")
def table(create_database):
    with create_database() as db:
        db.run("""CREATE TABLE t AS SELECT i AS x, i % 2 = 0 AS y, 'job' || i AS job,
            date '2024-01-01' + i AS day, '{}'::json AS doc, 1 AS "Twin", 2 AS "TWIN"
            FROM generate_series(1, 200) i; CREATE INDEX ON t (x)""")
        yield db


@pytest.mark.parametrize(("sqlstate", "query", "shown"), ERRORS)
def test_error(table, sqlstate, query, shown):
    assert shown in table.fails(sqlstate, f"SELECT {query}")
    assert table.value("SELECT count(*) FROM t") == 200


def test_an_error_in_the_source_arrives_whole(db):
    db.run("""CREATE FUNCTION boom() RETURNS int LANGUAGE plpgsql AS
        $$ BEGIN RAISE 'größe' USING ERRCODE = 'ZZ123', HINT = 'own hint'; END $$;
        CREATE VIEW v AS SELECT boom() AS x, true AS y""")
    assert db.fails("ZZ123", "SELECT mine_rules('v')") == "größe own hint"
