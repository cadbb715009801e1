"""Columns as people keep them give the answers of their clean forms, however the rows are read."""

import json
from decimal import Decimal

import pytest

from support import PARALLEL, spans

READERS = ["SET optrules.direct_scan = on", "SET optrules.direct_scan = off", PARALLEL]


def create(db, columns, rows):
    """The table t, the view v over it, and the table d whose columns are of domains."""
    db.run(f"""CREATE TABLE t ({", ".join(f"{name} {of}" for name, of in columns.items())});
        INSERT INTO t {rows}; CREATE VIEW v AS TABLE t;
        {"".join(f"CREATE DOMAIN of_{name} AS {of};" for name, of in columns.items())}
        CREATE TABLE d ({", ".join(f"{name} of_{name}" for name in columns)});
        INSERT INTO d TABLE t""")


def everywhere(db, call, *params):
    """The one answer of a call on each source and by each way of reading it. It recounts."""
    answers = []
    for source, settings in [("v", READERS[0]), *((s, r) for s in "td" for r in READERS)]:
        with db.settings(settings):
            answers.append(db.call(call.replace("'t'", f"'{source}'"), *params))
            assert db.notices == []
        db.assert_recounts(source, answers[-1])
    assert all(answer == answers[0] for answer in answers)
    return answers[0]


def listed(values, hits):
    rows = zip(values, hits, strict=True)
    return "VALUES " + ", ".join(f"({value}, {bool(hit)})" for value, hit in rows)


@pytest.mark.parametrize("of_type", ["float8", "real", "numeric", "numeric(3, 2)"])
def test_zero_and_one_in_any_number_type(db, of_type):
    create(db, {"x": "int", "y": of_type}, "SELECT x, (x > 6)::int FROM generate_series(1, 10) x")
    (rule,) = everywhere(db, "optimized_support('t', 'x', 'y', 1)")
    assert (spans([rule]), rule.target, rule.support) == ([(7, 10, 4, 4)], "y = 1", 0.4)
    assert db.call("mine_rules('t')") == [] and "no column is yes/no" in db.notices[0]

    db.run("; ".join(f"UPDATE {t} SET y = 'NaN' WHERE x = 8" for t in "td"))
    db.run("; ".join(f"INSERT INTO {t} VALUES (9, NULL)" for t in "td"))
    for call in [
        "optimized_support('t', 'x', 'y', 1)",
        "optimized_support('t', 'x', 'y', 1, '1')",
        "optimized_support('t', 'x', 'y', 1, '1.0', exact => false)",
        "mine_rules('t', 0.3, 1, targets => '{y}')",
    ]:
        rule = everywhere(db, call)[0]
        assert (spans([rule]), rule.support) == ([(7, 10, 3, 3)], 3 / 9)
    assert everywhere(db, "optimized_rectangle('t', 'x', 'x', 'y', 0.3)")[0].support == 3 / 9
    assert spans(everywhere(db, "optimized_support('t', 'x', 'y', 1, 'NaN')")) == [(8, 8, 1, 1)]


@pytest.mark.parametrize("stray", ["0.5::real", "'Infinity'::float8", "1.00000000000000000001"])
def test_a_number_near_one_is_not_yes(db, stray):
    db.run(f"CREATE TABLE t (x, y) AS VALUES (1, 0), (2, 1), (3, {stray})")
    assert "is not yes/no" in db.fails("22023", "SELECT optimized_support('t', 'x', 'y', 1)")


@pytest.mark.parametrize("of_type", ["text", "varchar(9)", "char(9)", "name", "citext"])
def test_text_that_holds_numbers(db, of_type):
    db.run("CREATE EXTENSION citext")
    values = ["'3'", "'10'", "' '", "''", "NULL", "'NaN'", r"E'-.5\r'", "' 25.5'", "'2e2'"]
    create(db, {"x": of_type, "y": "boolean"}, listed(values, [0] * 7 + [1, 1]))
    for call in [
        "optimized_support('t', 'x', 'y', 1)",
        "optimized_support('t', 'x', 'y', 1, shape => 'at_least')",
        "optimized_gain('t', 'x', 'y', 0.5, exact => false)",
        "mine_rules('t', 0.2, 1, attributes => '{x}')",
    ]:
        assert spans(everywhere(db, call))[0] == (25.5, 200, 2, 2)
    rules = everywhere(db, "optimized_support('t', 'x', 'y', 0.6, sentinels => '{10.0}')")
    assert spans(rules) == [(3, 200, 3, 2)]
    assert everywhere(db, "optimized_rectangle('t', 'x', 'x', 'y', 0.2)")[0].x_low == 25.5


def test_text_with_more_digits_than_a_double_still_recounts(db):
    values = ["'0.1'", "'0.30000000000000000001'", "'9007199254740993'", "'1e999'", "'-inf'"]
    create(db, {"x": "text", "y": "boolean"}, listed(values, [0, 1, 1, 0, 0]))
    assert everywhere(db, "optimized_support('t', 'x', 'y', 1)")[0].row_count == 2
    assert everywhere(db, "optimized_support('t', 'x', 'y', 0.1)")[0].row_count == 5


@pytest.mark.parametrize(
    ("value", "meaning"),
    [
        ("8.9%", "8.9"),
        ("1,234,567", "1234567"),
        ("$1,234.50", "1234.5"),
        ("12,5", "12.5"),
        ("1.234,56 €", "1234.56"),
        ("1.234.567", "1234567"),
        ("1\u00a0234", "1234"),
        ("1'234", "1234"),
        ("(12.50)", "-12.5"),
        ("\u22125", "-5"),
        ("USD 12", "12"),
        ("12 kg", "12"),
        ("\ufeff7", "7"),
        ("N/A", None),
        ("?", None),
        ("2024-02-29", "1709164800"),
        ("2024-02-29 00:00:01", "1709164801"),
        ("1:30", "5400"),
    ],
)
def test_one_value_that_is_no_plain_number(db, value, meaning):
    db.run("""CREATE TABLE t ("X x" text, y boolean); INSERT INTO t VALUES (' ', true)""")
    db.run("INSERT INTO t VALUES (%s, true)", value)
    rules = db.call("optimized_support('t', 'X x', 'y', 1)")
    assert [rule.low for rule in rules] == ([Decimal(meaning)] if meaning else [])
    if rules:
        db.assert_recounts("t", rules)


def test_one_word_among_many_numbers_is_an_error_wherever_it_is(db):
    rows = "SELECT i::text, true, 1 FROM generate_series(1, 150000) i"
    db.run(f"CREATE TABLE t (x, y, z) AS {rows} UNION ALL SELECT 'admin.', NULL, 2")
    for settings in READERS:
        with db.settings(settings):
            call = """optimized_support('t', 'x', 'y', 1, given => '{"z": 1}', exact => false)"""
            message = db.fails("42804", f"SELECT {call}")
            assert '"admin."' in message and "If that means no value" in message


KINDS = {
    "time": (
        "time '00:00' + i * interval '1 hour'",
        (32400, 39600),
        "x BETWEEN TIME '09:00:00' AND TIME '11:00:00'",
    ),
    "interval": (
        "(i - 10) * interval '25 hours 0.5 seconds'",
        (-90000.5, 90000.5),
        "x BETWEEN INTERVAL '-1 days -01:00:00.5' AND INTERVAL '1 day 01:00:00.5'",
    ),
    "money": (
        "((i - 10) * 2.25)::money",
        (-2.25, 2.25),
        "x BETWEEN (-2.25)::money AND 2.25::money",
    ),
}


@pytest.mark.parametrize("of_type", KINDS)
def test_times_intervals_and_money(db, of_type):
    value, (low, high), predicate = KINDS[of_type]
    rows = f"SELECT {value}, i BETWEEN 9 AND 11 FROM generate_series(0, 23) i"
    create(db, {"x": of_type, "y": "boolean"}, f"{rows} UNION ALL SELECT NULL, true")
    for call in [
        "optimized_support('t', 'x', 'y', 1)",
        "optimized_confidence('t', 'x', 'y', 0.1, exact => false)",
        "mine_rules('t', 0.1, 1)",
    ]:
        rule = everywhere(db, call)[0]
        assert (spans([rule]), rule.predicate) == ([(low, high, 3, 3)], predicate)
    for style in ["sql_standard", "iso_8601", "postgres_verbose"]:
        with db.settings(f"SET IntervalStyle = {style}"):
            assert db.call("optimized_support('t', 'x', 'y', 1)")[0].predicate == predicate
            db.assert_recounts("t", [rule])
    middle = (low + high) / 2
    (rule,) = everywhere(db, f"optimized_support('t', 'x', 'y', 1, sentinels => '{{{middle}}}')")
    assert spans([rule]) == [(low, high, 2, 2)]
    assert "Cast the value" in db.fails("42804", "SELECT bucketize(x, y) FROM t")


@pytest.mark.parametrize(
    ("of_type", "values"),
    [
        ("time", ["00:00", "00:00:00.000001", "23:59:59.999999", "24:00"]),
        ("money", ["-92233720368547758.08", "-0.01", "0.01", "92233720368547758.07"]),
        ("interval", ["-178000000 years", "-290000 years", "290000 years", "178000000 years"]),
        ("interval", ["29 days 23:59:59.999999", "1 mon", "1 mon -1 day 25:00", "1 year"]),
    ],
)
def test_the_ends_of_those_types(db, of_type, values):
    db.run(f"CREATE TABLE t (x {of_type}, y int)")
    db.run(f"INSERT INTO t SELECT * FROM unnest(%s::{of_type}[], '{{0,1,2,3}}'::int[])", values)
    for hit in range(4):
        rules = db.call(f"optimized_support('t', 'x', 'y', 1, '{hit}')")
        assert [rule.row_count for rule in rules] == [1]
        db.assert_recounts("t", rules)


def test_equal_intervals_are_one_value(db):
    db.run(f"""CREATE TABLE t (x, y) AS {listed(["interval '1 mon'", "'720:00'"], [1, 0])}""")
    assert spans(db.call("optimized_support('t', 'x', 'y', 0.5)")) == [(2592000, 2592000, 2, 1)]


COMPARISONS = [
    ({"z": {"<=": 6, ">": 3}}, "z > 3 AND z <= 6", 3),
    ({"z": {">=": 3.5, "<": 10**12}}, "z >= 3.5 AND z < 1000000000000", 6),
    ({"z": {">": "7"}}, "z > 7", 2),
    ({"z": {"=": [1, 2, 3], "!=": 2}}, "z IN (1, 2, 3) AND z <> 2", 2),
    ({"z": {"<>": [1, 2, None]}}, "z NOT IN (1, 2)", 7),
    ({"z": {"<>": None}}, "z IS NOT NULL", 9),
    ({"z": {"=": None}}, "z IS NULL", 1),
    ({"z": {"<>": []}}, "true", 10),
    ({"share": {">": 0.7}}, "share > '0.7'", 3),
    ({"day": {">=": "Jan 9, 2024"}}, "day >= '2024-01-09'", 3),
    ({"hour": {"<": "3:00"}}, "hour < '03:00:00'", 2),
    ({"job": {"<>": ["j1", "j2"]}, "z": {"<": 5}}, "job NOT IN ('j1', 'j2') AND z < 5", 2),
    ({"job": {">=": "j8"}}, "job >= 'j8'", 2),
    ({"job": {"<": "j'; --"}}, "job < 'j''; --'", 0),
    ({"amount": {">": 8}}, r"NULLIF(btrim(amount, E' \t\n\013\f\r'), '')::numeric > 8", 2),
]


def test_comparisons_in_given(db):
    columns = {"x": "int", "y": "boolean", "z": "smallint", "share": "real", "day": "date"}
    columns |= {"hour": "time", "job": 'varchar COLLATE "C"', "amount": "text"}
    rows = """SELECT i, true, nullif(i, 10), i / 10.0, date '2024-01-01' + i, make_time(i, 0, 0),
        'j' || i, CASE WHEN i > 1 THEN i::text ELSE ' ' END FROM generate_series(1, 10) i"""
    create(db, columns, rows)
    for given, shown, count in COMPARISONS:
        assert db.value(f"SELECT count(*) FROM t WHERE {shown}") == count
        call = "optimized_support('t', 'x', 'y', 1, given => %s)"
        if count == 0:
            assert db.call(call, json.dumps(given)) == []
            continue
        (rule,) = everywhere(db, call, json.dumps(given))
        assert rule.row_count == count and rule.predicate.split(" AND ", 2)[2] == shown
        (top,) = db.call("mine_rules('t', given => %s) LIMIT 1", json.dumps(given))
        assert top.predicate.endswith(shown)


def test_an_enum_compares_in_its_own_order(db):
    db.run("CREATE TYPE grade AS ENUM ('poor', 'fair', 'great')")
    rows = "VALUES (1, true, 'poor'::grade), (2, true, 'fair'), (3, true, 'great')"
    create(db, {"x": "int", "y": "boolean", "g": "grade"}, rows)
    for source in "td":
        call = (
            f"""optimized_support('{source}', 'x', 'y', 1, given => '{{"g": {{">=": "fair"}}}}')"""
        )
        rules = db.call(call)
        assert spans(rules) == [(2, 3, 2, 2)]
        db.assert_recounts(source, rules)


@pytest.mark.parametrize(
    ("sqlstate", "given", "shown"),
    [
        ("22023", '{"x": {}}', "{} for column"),
        ("22023", '{"x": {">": 1, "like": 2}}', '"like"'),
        ("22023", '{"x": {">": null}}', "has null"),
        ("22023", '{"x": {">": [1, 2]}}', "[1, 2]"),
        ("22023", '{"x": [{">": 1}]}', '{">": 1}'),
        ("22P02", '{"x": {">": "1 OR true"}}', "1 OR true"),
        ("42804", '{"spot": {">": "(1,1)"}}', "no order"),
    ],
)
def test_a_bad_comparison(db, sqlstate, given, shown):
    db.run("CREATE TABLE t AS SELECT 1 AS x, true AS y, point(1, 1) AS spot")
    assert shown in db.fails(sqlstate, "SELECT mine_rules('t', given => %s)", given)
    message = db.fails(sqlstate, "SELECT mine_segments('t', 'y', among => %s)", given)
    assert shown in message and "given" not in message
