"""The options of the functions over tables, and the kinds of table."""

import pytest

from support import PARALLEL, SERIAL, planted, spans

CALLS = [
    "optimized_support('{}', 'x', 'y', 0.5)",
    "optimized_confidence('{}', 'x', 'y', 0.05, exact => false, buckets => 50, seed => 3)",
    "optimized_gain('{}', 'x', 'y', 0.4, exact => false, max_ranges => 2)",
    "optimized_rectangle('{}', 'x', 'z', 'y', min_support => 0.05)",
    "mine_rules('{}', buckets => 100)",
]


def test_one_seed_gives_one_result_whatever_the_plan(db):
    db.run(planted("t", 400000) + "; CREATE VIEW v AS SELECT * FROM t")
    for source in ["t", "v"]:
        with db.settings(SERIAL):
            expected = [db.call(call.format(source)) for call in CALLS]
        db.run("VACUUM ANALYZE t")
        with db.settings(PARALLEL):
            assert [db.call(call.format(source)) for call in CALLS] == expected
        db.assert_recounts(source, [rule for rules in expected for rule in rules])
        assert not expected[1][0].optimal
        assert db.call(CALLS[1].format(source).replace("=> 3", "=> 4")) != expected[1]


@pytest.mark.parametrize("layout", ["partitioned", "inherited", "materialized", "temporary"])
def test_every_kind_of_table(db, layout):
    db.run(planted("t", 200000))
    db.run(
        {
            "partitioned": """CREATE TABLE p (LIKE t) PARTITION BY RANGE (x);
                CREATE TABLE p1 PARTITION OF p FOR VALUES FROM (0) TO (0.05);
                CREATE TABLE p2 (y boolean, gone int, z int, x float8) PARTITION BY HASH (z);
                ALTER TABLE p2 DROP gone; ALTER TABLE p ATTACH PARTITION p2 DEFAULT;
                CREATE TABLE p3 PARTITION OF p2 FOR VALUES WITH (MODULUS 2, REMAINDER 0);
                CREATE TABLE p4 PARTITION OF p2 FOR VALUES WITH (MODULUS 2, REMAINDER 1);
                INSERT INTO p TABLE t""",
            "inherited": """CREATE TABLE p AS SELECT * FROM t WHERE x < 0.45;
                CREATE TABLE child (more text) INHERITS (p);
                INSERT INTO child SELECT * FROM t WHERE x >= 0.45""",
            "materialized": "CREATE MATERIALIZED VIEW p AS TABLE t",
            "temporary": "CREATE TEMP TABLE p AS TABLE t",
        }[layout]
    )
    db.run(f"ANALYZE p; {PARALLEL}")
    assert db.call(CALLS[0].format("p")) == db.call(CALLS[0].format("t"))
    for call in CALLS:
        db.assert_recounts("p", db.call(call.format("p")))


def test_scans_of_partitions_run_in_parallel_workers(db):
    db.run(planted("t", 200000))
    db.run("""CREATE TABLE p (LIKE t) PARTITION BY HASH (z);
        CREATE TABLE p1 PARTITION OF p FOR VALUES WITH (MODULUS 2, REMAINDER 0);
        CREATE TABLE p2 PARTITION OF p FOR VALUES WITH (MODULUS 2, REMAINDER 1);
        INSERT INTO p TABLE t; ANALYZE p""")
    db.run(f"""{PARALLEL}; LOAD 'auto_explain'; SET auto_explain.log_min_duration = 0;
        SET auto_explain.log_nested_statements = on; SET auto_explain.log_analyze = on;
        SET auto_explain.log_level = notice""")
    for call, scans in zip(CALLS, [2, 1, 1, 1, 1], strict=True):
        db.call(call.format("p"))
        plans = [plan for plan in db.notices if "(optrules)" in plan and "Gather" in plan]
        assert len(plans) == scans
        assert all("(optrules pages)" in p and "Workers Launched: 0" not in p for p in plans)


def test_the_row_sampler_is_uniform_on_an_ordered_table_and_skips_pages(db):
    db.run("CREATE TABLE t AS SELECT generate_series(0, 1999999) AS x")
    sample = "FROM t TABLESAMPLE optrules_rows(0.25, 0.004, 1)"
    counts = db.rows(f"SELECT count(*) {sample} GROUP BY x / 200000")
    assert len(counts) == 10 and all(150 < count < 250 for (count,) in counts)
    (explained,) = db.value(f"EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) SELECT {sample}")
    read = explained["Plan"]["Shared Hit Blocks"] + explained["Plan"]["Shared Read Blocks"]
    assert read < 0.3 * db.value("SELECT pg_relation_size('t') / 8192")


def test_a_source_no_larger_than_the_sample_is_sampled_whole(db):
    db.run("""CREATE TABLE t AS SELECT i AS x, i % 500 = 0 AS y, repeat('.', 200) AS padding
        FROM generate_series(1, 200000) i; DELETE FROM t WHERE x NOT BETWEEN 1001 AND 1900""")
    (rule,) = db.call("optimized_support('t', 'x', 'y', 1, exact => false)")
    assert (rule.low, rule.high, rule.optimal) == (1500, 1500, True)


@pytest.fixture
def people(db):
    db.run("""CREATE TYPE mood AS ENUM ('no', 'yes', 'unsure'); CREATE DOMAIN feeling AS mood;
        CREATE EXTENSION citext;
        CREATE TABLE t AS SELECT i AS "Age", i % 3 = 0 OR i > 80 AS y,
            (ARRAY['student', 'retired', 'it''s; \\', NULL])[i % 4 + 1] AS job,
            (ARRAY['no', 'yes', 'unsure'])[i % 3 + 1]::feeling AS mood, i % 2 = 0 AS even,
            date '2024-01-02' + i % 2 AS day, (i % 5 / 10.0)::real AS share,
            9007199254740992 + i % 2 AS big, (ARRAY['Ab', 'cd'])[i % 2 + 1]::citext AS code,
            (ARRAY['a', 'bc'])[i % 2 + 1]::char(3) AS padded, ARRAY[i % 2] AS list
        FROM generate_series(1, 120) i""")
    return db


@pytest.mark.parametrize(
    ("given", "condition"),
    [
        ("{}", "true"),
        ('{"job": "student", "EVEN": true}', "job = 'student' AND even"),
        ('{"job": ["retired", "it\'s; \\\\"]}', "job <> 'student'"),
        ('{"job": null}', "job IS NULL"),
        ('{"job": ["retired", null], "even": "no"}', "NOT even"),
        ('{"mood": ["yes", "unsure"]}', "mood::text <> 'no'"),
        ('{"share": [0.1, 0.3]}', '"Age" % 5 IN (1, 3)'),
        ('{"big": 9007199254740993}', "NOT even"),
        ('{"day": "02/01/2024"}', "even"),
        ('{"code": "aB"}', "even"),
        ('{"padded": ["bc", "b"]}', "NOT even"),
        ('{"list": ["{0}", "{7}"]}', "even"),
    ],
)
def test_given_is_the_general_form_of_the_paper(people, given, condition):
    people.run("SET DateStyle = 'ISO, DMY'")
    rules = people.call("optimized_confidence('t', 'age', 'y', 0.1, given => %s)", given)
    people.run("SET DateStyle = 'ISO, MDY'")
    counts = f'(SELECT bucketize(CASE WHEN {condition} THEN "Age" END, y) FROM t)'
    assert spans(rules) == spans(people.call(f"optimized_confidence({counts}, 0.1)"))
    people.assert_recounts("t", rules)


@pytest.mark.parametrize(
    ("column", "value", "shown"),
    [
        ("job", "retired", "job = 'retired'"),
        ("even", "no", "even = false"),
        ("big", " 9007199254740993", "big = 9007199254740993"),
        ("share", "0.1", "share = '0.1'"),
        ("day", "Jan 3, 2024", "day = '2024-01-03'"),
        ("mood", "unsure", "mood::public.mood = 'unsure'"),
    ],
)
def test_target_value_is_read_in_the_type_of_its_column(people, column, value, shown):
    rules = people.call("optimized_support('t', 'Age', %s, 0.1, %s)", column, value)
    assert rules[0].target == shown and rules[0].hit_count > 0
    people.assert_recounts("t", rules)


def test_a_reported_figure_admits_the_same_range(db):
    db.run(planted("t", 3001))
    for threshold in [0.013, 0.07, 0.31]:
        best = db.call("optimized_confidence('t', 'x', 'y', %s)", threshold)
        assert db.call("optimized_confidence('t', 'x', 'y', %s)", best[0].support) == best
        assert db.call("optimized_support('t', 'x', 'y', %s)", best[0].confidence) == best


def test_a_rectangle_is_trimmed_to_its_own_rows(db):
    db.run(planted("t", 50000))
    for threshold in ["min_support => 0.01", "min_confidence => 0.55"]:
        (rule, *_) = db.call(f"optimized_rectangle('t', 'x', 'z', 'y', {threshold})")
        inside = db.rows(
            f"""SELECT min(x)::text::numeric AS a, max(x)::text::numeric AS b, min(z), max(z)
            FROM t WHERE {rule.predicate}"""
        )
        assert inside == [(rule.x_low, rule.x_high, rule.y_low, rule.y_high)]


# Every built-in type that borrows its equality from another, and a few that do not.
OTHER_TYPES = {
    "regclass": "t",
    "regtype": "bucket_counts",
    "regproc": "optrules_rows",
    "regprocedure": "abs(int)",
    "regoper": "||/",
    "regoperator": "+(int, int)",
    "regconfig": "simple",
    "regdictionary": "simple",
    "regnamespace": "public",
    "regrole": "postgres",
    "regcollation": '"C"',
    "regclass[]": "{t}",
    "cidr": "10.0.0.0/8",
    "varchar": "a",
    "oid": "12",
    "money": "12",
    "int4range": "[1,5)",
}


@pytest.mark.parametrize(("sql_type", "value"), OTHER_TYPES.items())
def test_conditions_on_other_types_recount_under_another_search_path(db, sql_type, value):
    db.run(f"CREATE TABLE t (x int, other {sql_type})")
    db.run("INSERT INTO t VALUES (5, %s), (6, NULL)", value)
    call = "optimized_support('t', 'x', 'other', 1, %s, jsonb_build_object('other', %s::text))"
    rules = db.call(call, value, value) + db.call("mine_rules('t', targets => '{other}')")
    assert [rule.row_count for rule in rules] == [1, 1, 1]
    db.run("SET search_path = ''")
    db.assert_recounts("public.t", rules)
