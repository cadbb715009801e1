"""The hour, weekday and month of a time, the keys of JSON, and the elements of arrays."""

import json

import pytest

from report_pages import charted, predicates, words
from support import PARALLEL, Database

ELSEWHERE = "SET TimeZone = 'Pacific/Chatham'; SET DateStyle = 'German'; SET search_path = ''"


def table(db, column, hits, rows=6000):
    db.run(
        f"""SELECT setseed(0.22); DROP TABLE IF EXISTS t CASCADE;
        CREATE TABLE t AS SELECT x, random() < CASE WHEN {hits} THEN 0.9 ELSE 0.1 END AS y
        FROM (SELECT i, {column} AS x FROM generate_series(1, {rows}) i OFFSET 0) made;
        CREATE VIEW v AS SELECT * FROM t OFFSET 0"""
    )


def assert_agree(db, rows, source="t"):
    """Predicates, check_segments and segment_of count the same rows, under any settings."""
    saved = json.dumps([row.conditions for row in rows])
    with db.settings(ELSEWHERE):
        checked = db.call("public.check_segments(%s, %s, 'y')", saved, f"public.{source}")
        members = f"""SELECT count(*) FROM public.{source} s
            WHERE public.segment_of(s, %s) IS NOT DISTINCT FROM %s"""
        for row, again in zip(rows, checked, strict=True):
            assert (again.predicate, again.description) == (row.predicate, row.description)
            count = db.value(f"SELECT count(*) FROM public.{source} WHERE {row.predicate}")
            assert (
                again.row_count
                == count
                == (
                    row.row_count
                    if "row_count" in row._fields
                    else row.before_rows + row.after_rows
                )
            )
            assert db.value(members, saved, row.rank) == again.new_rows


def explained(db, arguments=""):
    rows = db.call(f"explain_target('t', 'y'{arguments})")
    assert_agree(db, rows)
    assert [r.predicate for r in db.call(f"explain_target('v', 'y'{arguments})")] == [
        r.predicate for r in rows
    ]
    return rows


MOMENT = "timestamp '2023-01-01' + random() * interval '730 days'"
NIGHT = "extract(hour FROM x::timestamp) NOT BETWEEN 3 AND 21"


@pytest.mark.parametrize(
    ("column", "hits", "description", "predicate"),
    [
        (
            MOMENT,
            NIGHT,
            "hour of x is from 22 to 2",
            "(extract(hour FROM x) >= 22 OR extract(hour FROM x) <= 2)",
        ),
        (
            MOMENT,
            "extract(hour FROM x) > 19",
            "hour of x is from 20 to 23",
            "extract(hour FROM x) >= 20",
        ),
        (
            f"({MOMENT})::date",
            "extract(isodow FROM x) > 5",
            "weekday of x is Saturday or Sunday",
            "extract(isodow FROM x) IN (6, 7)",
        ),
        (MOMENT, "extract(isodow FROM x) <> 6", "weekday of x is anything but Saturday", None),
        (
            MOMENT,
            "extract(month FROM x) NOT BETWEEN 3 AND 10",
            "month of x is from November to February",
            "extract(month FROM x) IN (11, 12, 1, 2)",
        ),
        (f"({MOMENT})::timestamp(0)::text", NIGHT, "hour of x is from 22 to 2", None),
        (f"to_char({MOMENT}, 'Mon DD, YYYY HH12:MI AM')", NIGHT, "hour of x is from 22 to 2", None),
        (
            f"jsonb_build_object('at', {MOMENT})",
            "extract(isodow FROM (x ->> 'at')::date) = 1",
            "weekday of x.at is Monday",
            None,
        ),
    ],
)
def test_parts_of_a_time(db, column, hits, description, predicate):
    table(db, column, hits)
    first, _ = explained(db)
    assert first.description == description
    assert first.predicate == (predicate or first.predicate)
    assert first.conditions[0]["attribute"] == "x"
    assert description.split(" is ")[0] in db.value("SELECT explain_report('t', 'y')")


@pytest.mark.parametrize("zone", ["America/New_York", "CET", "Australia/Lord_Howe", "<-03>+03"])
def test_the_hour_is_that_of_the_session(db, zone):
    db.run(f"SET TimeZone = '{zone}'")
    table(db, f"({MOMENT})::timestamptz", NIGHT, 20000)
    db.run(
        """INSERT INTO t VALUES ('infinity', false), ('-infinity', false), (NULL, false),
            ('1800-01-01 23:00', true), ('9999-07-01 2:30', true)"""
    )
    night = db.value(f"SELECT count(*) FROM t WHERE {NIGHT}")
    db.run(PARALLEL + "; SET maintenance_work_mem = '1MB'")
    rows = db.call("explain_target('t', 'y')")
    assert (rows[0].row_count, rows[0].description) == (night, "hour of x is from 22 to 2")
    assert zone in rows[0].predicate
    assert_agree(db, rows)


def test_read_as_names_the_parts(db):
    table(db, MOMENT, NIGHT)
    assert len(explained(db, """, read_as => '{"x": ["value", "weekday"]}'""")) == 1
    assert len(explained(db, """, read_as => '{"x": ["hour"]}'""")) == 2
    assert not db.call("mine_segments('t', 'y')")
    for reading in [
        '{"y": ["hour"]}',
        '{"x": ["minute"]}',
        '{"x": "decimal comma"}',
        '{"x": []}',
        '{"x": 1}',
    ]:
        db.fails("22023", "SELECT explain_target('t', 'y', read_as => %s)", reading)


def test_a_change_searches_the_hour_of_its_periods(db):
    table(db, MOMENT, f"x >= '2024-01-01' AND {NIGHT}", 12000)
    sides = """'{"x": {"<": "2024-01-01"}}', '{"x": {">=": "2024-01-01"}}'"""
    rows = db.call(f"explain_change('t', 'y', {sides})")
    assert [row.description for row in rows] == ["hour of x is from 22 to 2", "the rest"]
    assert_agree(db, rows)


DOCUMENT = """jsonb_strip_nulls(jsonb_build_object(
    'plan', (ARRAY['free', 'team', 'pro'])[1 + i % 3], 'seats', i % 50, 'id', md5(i::text),
    'mixed', CASE WHEN i % 7 = 0 THEN '"many"' WHEN i % 11 = 0 THEN '{"a": [1]}'
        ELSE to_jsonb(i % 40) END,
    'quoted', CASE WHEN i % 2 = 0 THEN to_jsonb((i % 37)::text) ELSE to_jsonb(i % 37) END,
    'price', '$' || i % 97, 'rare', CASE WHEN i % 13 = 0 THEN true END,
    'it''s', jsonb_build_object('0',
        jsonb_build_object('os', i % 17 = 1, 'deeper', '{"x": 1}'::jsonb))))"""


@pytest.mark.parametrize("kind", ["jsonb", "json"])
@pytest.mark.parametrize(
    ("hits", "description"),
    [
        ("i % 3 = 0", "x.plan is free"),
        ("i % 50 >= 40", "x.seats is 40 or more"),
        ("i % 40 < 10 AND i % 7 > 0 AND i % 11 > 0", "x.mixed is 9 or less"),
        ("i % 37 >= 30", "x.quoted is 30 or more"),
        ("i % 97 >= 80", "x.price is 80 or more"),
        ("i % 13 = 0", "x.rare is true"),
        ("i % 17 = 1", "x.it's.0.os is true"),
    ],
)
def test_keys_of_json(db, kind, hits, description):
    table(db, f"{DOCUMENT}::{kind}", hits, 3000)
    db.run(
        """INSERT INTO t VALUES (NULL, false), ('null', false), ('[1]', false), ('"free"', false)"""
    )
    first, rest = explained(db)
    assert first.description == description
    assert description != "x.plan is free" or first.predicate == "x ->> 'plan' = 'free'"
    assert '"x.id"' in rest.note and "levels deep" in rest.note
    db.run(
        """INSERT INTO t
        VALUES ('{"seats": "x", "mixed": true, "quoted": {}, "price": "1-2"}', true)"""
    )
    assert db.value(f"SELECT count(*) FROM t WHERE {first.predicate}") == first.row_count


@pytest.mark.parametrize(
    ("column", "hits", "description"),
    [
        (
            "ARRAY['t' || i % 9, 't' || i % 5, CASE WHEN i % 4 = 0 THEN 'trial' END]",
            "i % 4 = 0",
            "x has trial",
        ),
        (
            "CASE WHEN i % 4 > 0 THEN ARRAY['a \"b\", {c}\\', 't' || i % 7] "
            "ELSE '{}' END::varchar[]",
            "i % 4 = 0",
            'x lacks a "b", {c}\\',
        ),
        ("ARRAY[[i % 9], [i % 5 + 10]]", "i % 5 = 2", "x has 12"),
        (
            "CASE WHEN i % 10 > 0 THEN ARRAY[date '2024-01-02' + i % 3] END",
            "i % 3 = 0 AND i % 10 > 0",
            "x has 2024-01-02",
        ),
    ],
)
def test_elements_of_arrays(db, column, hits, description):
    table(db, column, hits)
    first, _ = explained(db)
    assert first.description == description
    assert "trial" not in description or first.predicate == "x @> '{trial}'"


def test_parts_are_bounded_and_noise_stays_noise(db):
    keys = """(SELECT jsonb_object_agg('k' || k, (random() * 9)::int)
        FROM generate_series(i % 200, i % 200 + 20) k)"""
    table(db, keys, "false", 1500)
    db.run("ALTER TABLE t ADD tags int[], ADD at timestamp")
    alarms = 0
    for _ in range(10):
        db.run(
            f"""UPDATE t SET y = random() < 0.3, tags = ARRAY[random() * 99, random() * 99],
                at = {MOMENT}"""
        )
        rows = db.call("explain_target('t', 'y')")
        alarms += len(rows) > 1
    assert alarms <= 1
    assert 'Passed over in "x": 156 or more rarer keys' in rows[-1].note


@pytest.mark.parametrize(
    "condition",
    [
        {"attribute": "y", "key": ["a"], "in": ["b"]},
        {"attribute": "x", "element": "a", "in": [True]},
        {"attribute": "x", "part": "hour", "low": 1},
        {
            "attribute": "x",
            "key": ["a"],
            "read_as": "date",
            "pattern": "'); --",
            "low": "2024-01-01",
        },
    ],
)
def test_a_saved_part_must_fit_its_column(db, condition):
    table(db, "'{}'::jsonb", "false", 1)
    db.fails("22023", "SELECT segment_of(t, %s) FROM t", json.dumps([[condition]]))


def test_saved_text_is_never_sql(db):
    table(db, """'{"a''); --": "5'' \\\\"}'::jsonb""", "false", 3)
    condition = {
        "attribute": "x",
        "key": ["a'); --"],
        "read_as": "decimal point",
        "symbols": "'\\",
        "low": 5,
    }
    first, _ = db.call("check_segments(%s, 't', 'y')", json.dumps([[condition]]))
    assert first.row_count == db.value(f"SELECT count(*) FROM t WHERE {first.predicate}") == 3


def test_invented_days_have_no_weekday(db):
    table(
        db,
        "CASE WHEN i % 5 = 0 THEN '9999-12-31' ELSE date '2024-01-01' + i % 301 END",
        "extract(isodow FROM x) = 5",
    )
    rows = db.call("""explain_target('t', 'y', sentinels => '{"x": "9999-12-31"}')""")
    assert "since it has sentinels" in rows[-1].note
    table(db, f"to_char({MOMENT}, 'Mon YYYY')", "extract(isodow FROM to_date(x, 'Mon YYYY')) = 5")
    assert not any("weekday" in row.description for row in rows + explained(db))


def test_a_reading_settles_the_keys_that_need_it(db):
    table(db, "jsonb_build_object('a', i % 100 + 1 || ',000', 'b', 'k' || i % 2)", "i % 100 >= 80")
    first, _ = explained(db, """, read_as => '{"x": "decimal point"}'""")
    assert first.description == "x.a is 81000 or more"


def test_the_hour_of_the_flights_is_found(server, flights):
    with Database(server, flights) as db, db.settings("SET TimeZone = 'America/New_York'"):
        rows = db.call("explain_target('flights', 'late', attributes => '{time_hour, carrier}')")
        largest = max(rows[:-1], key=lambda row: row.new_rows)
        (hour,) = [c for c in largest.conditions if c.get("part") == "hour"]
        assert 12 <= hour["low"] <= 17 and hour.get("high", 23) >= 21
        for row in rows:
            counted = f"SELECT count(late) FROM flights WHERE {row.predicate}"
            assert db.value(counted) == row.row_count


def test_a_report_shows_parts_and_text_as_they_are_read(db):
    db.run(f"""SELECT setseed(0.22); CREATE TABLE t AS
        SELECT x, props, to_char(price, 'FM"$"9,990') AS price, random() < CASE
            WHEN {NIGHT} OR props ->> 'plan' = '<b>' OR price >= 1800 THEN 0.9 ELSE 0.1 END AS y
        FROM (SELECT {MOMENT} AS x, (random() * 2000)::int AS price,
                  jsonb_build_object('plan', (ARRAY['<b>', 'a', 'b', 'c', 'd'])[i % 5 + 1]) AS props
              FROM generate_series(1, 6000) i OFFSET 0) made""")
    rows, page = db.call("explain_target('t', 'y')"), db.value("SELECT explain_report('t', 'y')")
    assert sorted(charted(page)) == ["hour of x", "price", "props.plan"]
    assert len(rows) == 4 and {row.predicate for row in rows[:3]} <= set(predicates(page))
    assert "props.plan is <b>" in words(page)


@pytest.mark.parametrize(
    "number", ["i - 600", "i / -7.0", "i * 1e300", "i * 1e-30 + i", "i * 1e400"]
)
def test_numbers_in_jsonb_are_read_as_those_in_json_are(db, number):
    """An array of one number is stored much like a number."""
    others = """(ARRAY['[5]', '[]', '{"v": 5}', '{}', 'null', 'true', '""', '"abc"']::jsonb[])"""
    value = f"CASE WHEN i % 5 = 0 THEN {others}[1 + i / 5 % 8] ELSE to_jsonb({number}) END"
    found = []
    for kind in ["jsonb", "json"]:
        table(db, f"jsonb_build_object('n', {value})::{kind}", "i > 900 AND i % 5 > 0", 1200)
        found.append([(row.description, row.row_count) for row in explained(db)])
    assert found[0] == found[1] and (len(found[0]) > 1 or "e400" in number)


@pytest.mark.parametrize(
    "column",
    [
        "CASE WHEN i % 7 > 0 THEN ARRAY['t' || i % 3] END",
        "CASE WHEN i % 7 > 0 THEN (date '2024-01-01' + i % 400)::text ELSE 'N/A' END",
        "CASE WHEN i % 7 > 0 THEN date '2024-01-01' + i % 400 END",
    ],
)
def test_a_missing_value_is_named_by_its_column(db, column):
    table(db, column, "i % 7 = 0")
    assert [row.description for row in explained(db)] == ["x is missing", "the rest"]


@pytest.mark.parametrize(
    ("column", "part", "left"),
    [
        ("jsonb_build_object('a', i % 2, 'ab', i % 3)", "x.a", "x.ab is 0"),
        ("json_build_object('a', json_build_object('b', i % 2), 'c', i % 3)", "x.a", "x.c is 0"),
        ("array_remove(ARRAY[nullif(i % 2, 1), nullif(5 * (i % 3 = 0)::int, 0)], NULL)",
         "x has 0", "x has 5"),
    ],
)  # fmt: skip
def test_exclude_takes_one_part(db, column, part, left):
    table(db, column, "i % 2 = 0 OR i % 3 = 0")
    rows = explained(db, f""", exclude => '{{"{part}"}}'""")
    assert [row.description for row in rows] == [left, "the rest"]
    db.fails("42703", """SELECT explain_target('t', 'y', exclude => '{y.a}')""")


def test_the_zone_of_text_with_an_offset_is_named(db):
    moment = "timestamp '2024-01-01' + i * interval '67 min'"
    table(db, f"""to_char({moment}, 'YYYY-MM-DD"T"HH24:MI"-05:00"')""", "i * 67 / 60 % 24 = 9")
    with db.settings("SET TimeZone = 'Europe/Moscow'"):
        first, rest = db.call("explain_target('t', 'y')")
    assert first.description == "hour of x is 17"
    assert "time zone Europe/Moscow" in rest.note
