"""An odd answer, or none, comes with its reason and its cure."""

import json

import pytest

from cluster import REPO
from support import PARALLEL, spans

JOBS = """CREATE TABLE t AS SELECT i AS x, i % 2 = 0 AS y,
    CASE WHEN i = {rows} THEN 'rare' WHEN i % 3 = 0 THEN 'student' ELSE 'retired' END AS job
    FROM generate_series(1, {rows}) i"""
CALLS = [
    "optimized_support('t', 'x', 'y', 0.5, {})",
    "optimized_confidence('t', 'x', 'y', 0.1, exact => false, {})",
    "optimized_rectangle('t', 'x', 'x', 'y', 0.1, {})",
]


@pytest.mark.parametrize(
    ("values", "typed", "nearest"),
    [
        ("' high', ' low'", "high", "' high'"),
        ("'High', 'Low', 'sigh'", "high", "'High'"),
        (r"E'high\r', 'low'", "high", "'high\r'"),
        ("'O''Neil', 'Smith'", "ONeil", "'O''Neil'"),
        ("'>50K.', '<=50K.'", ">50K", "'>50K.'"),
        ("'1.0', '0.0'", "1", "'1.0'"),
        ("2, 40", "30", "'40'"),
        ("'high'::char(9), 'low'::char(9)", "hihg", "'high'"),
    ],
)
def test_a_target_value_that_no_row_has(db, values, typed, nearest):
    db.run(f"""CREATE TABLE t AS
        SELECT x, y FROM generate_series(1, 9) x, unnest(ARRAY[{values}]) y;
        CREATE VIEW v AS TABLE t""")
    for call in [*CALLS, CALLS[0].replace("'t'", "'v'"), "mine_segments('t', 'y', {})"]:
        db.call(call.format("target_value => %s"), typed)
        (notice,) = [notice for notice in db.notices if notice.startswith("no row has")]
        assert typed in notice and notice.endswith(f"nearest value that occurs is {nearest}.")


@pytest.mark.parametrize(
    "typed", ["{fair,great}", "fair, great", '["fair", "great"]', "Fair|Great"]
)
def test_a_list_as_target_value(db, typed):
    db.run("CREATE TABLE t (x, y) AS VALUES (1, 'poor'), (2, 'fair'), (3, 'great')")
    assert db.call("optimized_support('t', 'x', 'y', 1, %s)", typed) == []
    assert "no row has" in db.notices[0] and "y IN ('fair', 'great')" in db.notices[0]


@pytest.mark.parametrize(
    ("y", "shown", "offered"),
    [
        ("CASE WHEN i > 700 THEN 'bad' ELSE 'good' END", '"good" (700 rows) and "bad" (300', "bad"),
        ("CASE WHEN i > 300 THEN 2 ELSE 1 END", '"2" (700 rows) and "1" (300 rows)', "1"),
        ("CASE i WHEN 1 THEN 'maybe' ELSE (i > 700)::text END", 'and "maybe" (1 row)', "true"),
        ("CASE WHEN i > 990 THEN '' WHEN i > 700 THEN 'bad' ELSE 'good' END", '"" (10', "bad"),
        ("'code ' || i", '"code 1" and 999 other values', "code 1"),
    ],
)
def test_a_target_that_is_not_yes_no_shows_its_values(db, y, shown, offered):
    db.run(f"CREATE TABLE t AS SELECT i AS x, {y} AS y FROM generate_series(1, 1000) i")
    for call in [*CALLS, "mine_segments('t', 'y', {})"]:
        message = db.fails("22023", f"SELECT {call.format('seed => 0')}")
        assert shown in message and f"target_value => '{offered}'" in message


@pytest.mark.parametrize("of_type", ["numeric", "float8", "int", "money", "text"])
def test_a_price_as_the_target(db, of_type):
    db.run(f"CREATE TABLE t AS SELECT x, (x * 9.99)::{of_type} AS y FROM generate_series(1, 50) x")
    message = db.fails("22023", "SELECT optimized_support('t', 'x', 'y', 0.5)")
    assert "optimized_average" in message and "mine_averages" in message


def scans(db, call, *params):
    count = "SELECT pg_stat_get_xact_numscans('t'::regclass)"
    with db.connection.transaction():
        before = db.value(count)
        rules, notices = db.call(call, *params), list(db.notices)
        return rules, notices, db.value(count) - before


@pytest.mark.parametrize("rows", [300, 200_000])
def test_a_given_value_that_no_row_has_costs_no_scan(db, rows):
    db.run(JOBS.format(rows=rows) + "; SET max_parallel_workers_per_gather = 0")
    for call in [*CALLS, "mine_rules('t', attributes => '{{x}}', {})"]:
        call = call.format("given => %s")
        rules, notices, plain = scans(db, call, '{"job": ["student", "rare"]}')
        assert rules and notices == []
        slip, notices, watchful = scans(db, call, '{"job": ["student", "retierd", "rare"]}')
        assert [rule.row_count for rule in slip] == [rule.row_count for rule in rules]
        assert notices == ["no row has 'retierd' in column \"job\" None"] and watchful == plain
    for settings in [PARALLEL, "SET optrules.direct_scan = off"]:
        with db.settings(settings):
            assert db.call(CALLS[1].format("given => %s"), '{"job": {"<>": ["rare", "none"]}}')
            assert db.notices == ["no row has 'none' in column \"job\" None"]


def test_slips_in_given_and_among(db):
    db.run(JOBS.format(rows=300))
    given, among = CALLS[0].format("given => %s"), "mine_segments('t', 'y', among => %s)"
    for call, conditions, notice in [
        (given, {"job": "retierd"}, "The nearest value that occurs is 'retired'."),
        (among, {"job": "retierd"}, "The nearest value that occurs is 'retired'."),
        (among, {"job": ["student", "retierd"]}, "no row has 'retierd'"),
        (among, {"job": "rare", "x": {"<": 9}}, "no row that meets among has 'rare'"),
        (given, {"x": list(range(290, 500))}, "301 or 302 or 303 or 304 or 305 or 84 more"),
    ]:
        db.call(call, json.dumps(conditions))
        assert notice in db.notices[0]
    db.call(among, '{"job": {"<>": "student"}}')
    assert not any("no row has" in notice for notice in db.notices)


def test_a_message_shows_no_value_that_is_hidden(db):
    role = f"reader_{db.name}"
    db.run(f"""CREATE TABLE t (x, y, amount, secret, hidden_column) AS VALUES
            (1, 'classified', 'classified', true, ''), (2, 'low', '5', false, ''),
            (3, 'fair', '6', false, '');
        CREATE ROLE {role} LOGIN; GRANT SELECT (x, y, amount) ON t TO {role};
        ALTER TABLE t ENABLE ROW LEVEL SECURITY; CREATE POLICY open ON t USING (NOT secret)""")
    with db.another(role) as reader:
        assert "class" not in reader.fails("22023", "SELECT optimized_support('t', 'x', 'y', 1)")
        reader.call("optimized_support('t', 'x', 'y', 1, 'clasified')")
        assert "nearest" in reader.notices[0] and "classified" not in reader.notices[0]
        assert spans(reader.call("optimized_support('t', 'amount', 'y', 1, 'low')")) == [
            (5, 5, 1, 1)
        ]
        reader.call("mine_rules('t', targets => '{y}')")
        assert '"amount"' in reader.notices[0] and "hidden_column" not in reader.notices[0]


def test_mine_rules_names_the_columns_that_it_did_not_try(db):
    db.run("""CREATE TABLE t AS SELECT i AS x, i > 5 AS y, 'a' AS job, '{}'::jsonb AS doc,
        i % 2 AS flag FROM generate_series(1, 10) i;
        CREATE VIEW plain AS SELECT x, flag FROM t""")
    assert db.call("mine_rules('t')")
    (notice,) = db.notices
    assert 'not tried as attributes: "job", "doc", "flag" mine_segments' in notice
    assert db.call("mine_rules('t', targets => '{flag}')")
    assert 'attributes: "y", "job", "doc" ' in db.notices[0]
    for call in ["mine_rules('t', attributes => '{x}')", "mine_rules('plain')"]:
        assert db.call(call) and db.notices == []


@pytest.mark.parametrize("missing", ["NULL", "'NaN'"])
def test_rows_without_a_value_that_carry_the_base_rate(db, missing):
    db.run(f"""CREATE TABLE t AS SELECT i::float8 AS x, i > 300 AND i % 4 = 0 AS y
        FROM generate_series(1, 400) i
        UNION ALL SELECT {missing}, true FROM generate_series(1, 200)""")
    for call in [
        "optimized_confidence('t', 'x', 'y', 0.15)",
        "optimized_confidence((SELECT bucketize(x, y) FROM t), 0.15)",
        "optimized_rectangle('t', 'x', 'x', 'y', 0.15)",
        "mine_rules('t', 0.15, 0.25)",
    ]:
        rule = db.call(call)[0]
        assert round(rule.lift, 1) == 0.7 and rule.p_value < 1e-6
        (notice,) = db.notices
        assert "200 rows without a value" in notice and "carry the base rate: 100%" in notice
    db.run("UPDATE t SET y = false WHERE x IS NULL OR x = 'NaN'")
    assert db.call("optimized_confidence('t', 'x', 'y', 0.15)") and db.notices == []


def test_a_count_of_rows_as_a_threshold(db):
    db.run(JOBS.format(rows=200))
    message = db.fails("22023", "SELECT optimized_confidence('t', 'x', 'y', min_support => 30)")
    assert "For 30%, write 0.3." in message and "For 30 rows, write 30.0 / (SELECT count" in message
    message = db.fails("22023", "SELECT mine_rules('t', min_support => 150)")
    assert "For 150 rows" in message and "%" not in message
    assert db.call("optimized_confidence('t', 'x', 'y', min_support => 30 / 200)")
    (notice,) = db.notices
    assert "min_support is 0" in notice and "30.0 / 200" in notice


@pytest.mark.parametrize(
    ("sqlstate", "call"),
    [
        ("22P02", "optimized_support('t', 'x', 'y')"),
        ("42883", "optimized_support('t', 'x', 'y', 0.5, target_value => 2)"),
        ("42883", "bucketize(x, x % 2) FROM t"),
    ],
)
def test_the_errors_of_the_server_are_in_the_troubleshooting_page(db, sqlstate, call):
    db.run(JOBS.format(rows=9))
    message = db.fails(sqlstate, f"SELECT {call}").split(" does not exist")[0].split(":")[0]
    assert message in (REPO / "docs/troubleshooting.md").read_text()


def test_a_view_needs_no_usage_of_the_schema_of_the_extension(create_database):
    with create_database(extension="CREATE SCHEMA own; CREATE EXTENSION optrules SCHEMA own") as db:
        role = f"reader_{db.name}"
        calls = [*(call.format("seed => 0") for call in CALLS), "mine_rules('t')"]
        db.run(f"{JOBS.format(rows=200_000)}; CREATE ROLE {role} LOGIN")
        for number, call in enumerate(calls):
            db.run(f"CREATE VIEW v{number} AS SELECT * FROM own.{call} LIMIT 3")
        db.run(f"GRANT SELECT ON ALL TABLES IN SCHEMA public TO {role}")
        with db.another(role) as reader:
            reader.run(PARALLEL)
            reader.fails("42501", f"SELECT own.{calls[0]}")
            for number in range(len(calls)):
                assert reader.call(f"v{number}") == db.call(f"v{number}") != []


def test_the_documented_check_counts_the_rows_of_a_real_column(db):
    page = (REPO / "docs/accuracy.md").read_text()
    db.run(page[page.index("CREATE FUNCTION hit_rate") : page.index("CREATE VIEW odd_days")])
    db.run("""CREATE TABLE t AS SELECT (i / 10.0)::real AS x, i IN (7, 8) AS y
        FROM generate_series(1, 9) i; CREATE VIEW missed AS SELECT x, x > 0.75 AS y FROM t""")
    check = "SELECT hit_rate('missed', predicate, target) FROM optimized_support('t', 'x', 'y', 1)"
    assert db.value(check) == 0.5
