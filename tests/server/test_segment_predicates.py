"""The predicates of segments: how they read, and that they select the rows that were counted."""

import random

import pytest

from segment_checks import assert_list_recounts, assert_plainly_written, mine, series


@pytest.mark.parametrize(
    ("rows", "arguments", "predicate", "row_count"),
    [
        (
            series("CASE WHEN x <= 10 THEN x END AS x, x > 10 AS y", 15),
            "min_confidence => 0.9",
            "x IS NULL",
            5,
        ),
        (series("x, x >= 6 AS y", 10), "", "x >= 6", 5),
        (series("x, x BETWEEN 6 AND 9 AS y", 10), "shape => 'one_sided'", "x >= 6", 5),
        (series("x, x BETWEEN 6 AND 9 AS y", 10), "", "x BETWEEN 6 AND 9", 4),
        ("SELECT x, x > 3 AS y FROM unnest('{1,2,3,117,118,119}'::int[]) x", "", "x >= 100", 3),
        (series("x, x >= 22 OR x <= 1 AS y", 23, 0), "shape => 'cyclic'", "(x >= 22 OR x <= 1)", 4),
        (
            series("x, x BETWEEN 11 AND 30 OR x IN (60, 90) AS y", 100),
            "min_support => 0.05, min_confidence => 0.5, attributes => '{x}'",
            "x BETWEEN 11 AND 30",
            20,
        ),
        (
            """SELECT a, b, a IN (1, 2) AND b <= 2 AS y
            FROM unnest('{-999,1,2,3}'::int[]) a, generate_series(1, 3) b""",
            """min_confidence => 1, sentinels => '{"a": [-999]}'""",
            "a BETWEEN 0 AND 2 AND b <= 2",
            4,
        ),
        (
            series("x - 2 AS x, x IN (1, 9, 10) AS y", 10),
            """sentinels => '{"x": -1}'""",
            "(x >= 7 OR x = -1)",
            3,
        ),
        (series("(mod(x, 5) = 0)::int AS flag, mod(x, 10) = 0 AS y", 140), "", "flag = 1", 28),
        (series("nullif(x, 1) AS x, x = 1 OR x > 7 AS y", 10), "", "(x >= 8 OR x IS NULL)", 4),
        (
            series("x, x IN (1, 2, 4) AS y", 10),
            """sentinels => '{"x": 3}'""",
            "x <= 4 AND x <> 3",
            3,
        ),
        (series("x, x > 1 AS y", 10), """sentinels => '{"x": 1}'""", "x <> 1", 9),
        (series("nullif(x, 4) AS x, x <> 4 AS y", 10), "", "x IS NOT NULL", 9),
        (series("x > 3 AS smoker, x <= 3 AS y", 10), "", "NOT smoker", 3),
        (series("chr(96 + x) AS c, x <> 2 AS y", 5), "", "c <> 'b'", 4),
        (series("chr(96 + x) AS c, x IN (2, 4) AS y", 5), "", "c IN ('b', 'd')", 2),
        (series("x * interval '50 min' AS x, x > 4 AS y", 9), "", "x >= INTERVAL '04:00:00'", 5),
        (series("(x * 1.37)::money AS x, x > 4 AS y", 9), "", "x >= 6::money", 5),
        (series("x * 0.137::float8 AS x, x > 5 AS y", 10), "", "x >= 0.8", 5),
        (
            series("coalesce(nullif(x, 1)::float8, 'NaN') AS x, x > 5 AS y", 10),
            "",
            "x >= 6 AND x <> 'NaN'",
            5,
        ),
        (
            series("coalesce(nullif(x, 9)::float8, 'NaN') AS x, x IN (1, 2, 9) AS y", 10),
            "",
            "(x <= 2 OR x = 'NaN' OR x IS NULL)",
            3,
        ),
        (series("x / 3.0 AS x, x > 4 AS y", 10), "", "x >= 1.6", 6),
        (
            series("timestamp '2020-01-01' + x * interval '7 hours' AS x, x > 3 AS y", 9),
            "",
            "x >= TIMESTAMP '2020-01-02 00:00:00'",
            6,
        ),
    ],
)
def test_predicates_read_as_a_person_would_write_them(db, rows, arguments, predicate, row_count):
    db.run(f"CREATE TABLE t AS {rows}")
    segments = mine(db, arguments)
    assert [(s.predicate, s.row_count) for s in segments] == [(predicate, row_count)]
    assert_list_recounts(db, "t", segments)


def test_conditions_are_the_predicate_for_programs(db):
    db.run("""CREATE TABLE t AS SELECT n, day, c, b,
            (n >= 3 OR n IS NULL) AND day <= '2020-01-02' AND c <> 'c' AND b AS y
        FROM unnest('{1,2,3,4,NULL}'::int[]) n, unnest('{a,b,c}'::text[]) c,
            unnest('{t,f}'::bool[]) b, unnest('{2020-01-01,2020-01-02,2020-01-03}'::date[]) day""")
    assert mine(db, "max_conditions => 4")[0].conditions == [
        {"attribute": "n", "low": 3, "null": True},
        {"attribute": "day", "high": "2020-01-02"},
        {"attribute": "c", "not_in": ["c"]},
        {"attribute": "b", "in": [True]},
    ]


@pytest.mark.parametrize("hits", range(1, 15))
def test_any_text_can_be_in_a_set(db, hits):
    db.run(f"""CREATE TABLE t AS SELECT c AS "a ""b", {hits} >> (n - 1)::int & 1 = 1 AS y
        FROM unnest(ARRAY['O''Neil', 'a%b\\', '', NULL]) WITH ORDINALITY u (c, n)""")
    [segment] = mine(db)
    assert (segment.row_count, segment.confidence) == (hits.bit_count(), 1)
    assert_list_recounts(db, "t", [segment], conditions=True)


PLAIN = {
    "small": "(random() * 6)::smallint",
    "big": "((random() - 0.5) * 1e15)::bigint",
    "single": "random()::real",
    "double": "random() * 1e-3",
    "price": "(random() * 50)::numeric(6, 2)",
    "thirds": "(random() * 40)::int / 3.0",
    "day": "date '2020-01-01' + (random() * 40)::int",
    "moment": "timestamptz '2020-01-01' + random() * interval '30 days'",
    "flag": "random() < 0.4",
    "word": "'w' || (random() * 7)::int",
    "mood": "(enum_range(NULL::mood))[1 + (random() * 2)::int]",
    "token": "md5((random() * 3)::int::text)::uuid",
    "padded": "repeat('a', (random() * 3)::int)::char(4)",
    "address": "('10.0.0.' || (random() * 3)::int)::inet",
}
ODD = {
    "nans": "(ARRAY['NaN', 'inf', '-inf', random(), random()]::float8[])[1 + random() * 4]",
    "digits": "(ARRAY[' ', '1e2', ' 2.5', '3', '-40', '3.0'])[1 + (random() * 5)::int]",
    "clock": "time '00:00' + random() * interval '23 hours'",
    "lapse": "random() * interval '70 days'",
    "cash": "(random() * 90)::numeric::money",
    "list": "(ARRAY['{1.0}', '{1.00}', '{2}', '{}'])[1 + (random() * 3)::int]::numeric[]",
    "document": """(ARRAY['{"a": 1}', '{"a": 1.0}', '[]', 'null'])[1 + random() * 3]::jsonb""",
    "pair": "ROW(nullif((random() * 2)::int, 0), NULL)::pair",
}


@pytest.mark.parametrize("columns", [PLAIN, PLAIN | ODD], ids=["plain", "odd"])
def test_random_tables_of_mixed_types_recount(db, columns):
    db.run("CREATE TYPE mood AS ENUM ('sad', 'ok', 'glad'); CREATE TYPE pair AS (a int, b int)")
    found = 0
    for seed in range(40):
        draw = random.Random(seed)
        chosen = {"small", *draw.sample(list(columns)[-8 if seed % 2 else 0 :], 3)}
        values = [
            f"CASE WHEN random() > {draw.choice([0, 0.2])} THEN {columns[c]} END AS {c}"
            for c in sorted(chosen)
        ]
        db.run(f"""SELECT setseed({seed} / 100.0); DROP TABLE IF EXISTS t; CREATE TABLE t AS
            SELECT {", ".join(values)}, CASE WHEN random() > 0.1 THEN random() < 0.3 END AS y,
                (random() * 9 - 3)::numeric(4, 1) AS m, (random() * 3)::numeric(4, 1) AS w
            FROM generate_series(1, {draw.choice([12, 90, 400])})""")
        weight = draw.choice([None, None, "w"])
        support, level = draw.choice([None, 0.1]), draw.choice([None, 0.5])
        options = f"""attributes => '{{{",".join(chosen)}}}', max_p_value => 1, max_segments => 4,
            shape => '{draw.choice(["between", "one_sided", "cyclic"])}', weight => %s,
            sentinels => '{{"small": [0, 3]}}'"""
        segments = db.call(f"mine_segments('t', 'y', %s, %s, {options})", support, level, weight)
        assert all(s.support >= (support or 0) and s.confidence >= (level or 0) for s in segments)
        low = db.call(
            f"mine_averages('t', 'm', %s, NULL, %s, 'low', {options})", support, level, weight
        )
        assert all(s.support >= (support or 0) and s.average <= (level or 9) for s in low)
        for rows in filter(None, [segments, low]):
            assert_list_recounts(db, "t", rows, weight or "1", conditions=columns is PLAIN)
            found += len(rows)
    assert found > 150


def test_no_predicate_could_be_written_more_plainly(db):
    for seed in range(30):
        db.run(f"""SELECT setseed({seed} / 100.0); DROP TABLE IF EXISTS t; CREATE TABLE t AS
            SELECT (random() * 5000)::int AS a, random() * 3 AS b,
                nullif((random() * 4)::int, 0) AS c, 'v' || (random() * 5)::int AS d,
                random() < 0.4 AS y FROM generate_series(1, 70)""")
        for segment in mine(db, ["", "min_support => 0.1", "min_confidence => 0.7"][seed % 3]):
            assert_plainly_written(db, "t", segment)


@pytest.mark.parametrize("memory", ["64MB", "1MB"])
def test_values_that_are_equal_in_several_spellings_are_one(db, memory):
    db.run(f"CREATE EXTENSION citext; SET maintenance_work_mem = '{memory}'")
    types = ["citext", "bpchar"]
    if db.value("SELECT count(*) FROM pg_collation WHERE collname = 'und-x-icu'"):
        db.run(
            """CREATE COLLATION blind
            (provider = icu, locale = 'und-u-ks-level2', deterministic = false)"""
        )
        types.append("text COLLATE blind")
    for of_type in types:
        db.run(f"""DROP TABLE IF EXISTS t; CREATE TABLE t (c {of_type}, z float8, y boolean);
            INSERT INTO t SELECT (ARRAY['a', 'A', 'a ', 'b', 'B', 'c'])[1 + mod(x, 6)],
                random(), mod(x, 6) = 0
            FROM generate_series(1, 24000) x""")
        [segment] = db.call("mine_segments('t', 'y')")
        assert (segment.row_count, segment.hit_count) == (8000, 4000)
        assert_list_recounts(db, "t", [segment])


def test_another_encoding_and_other_settings_change_nothing(create_database):
    with create_database("ENCODING 'LATIN1' LOCALE 'C' TEMPLATE template0") as db:
        db.run("""CREATE TABLE t AS SELECT größe, day, größe = 'süß' AND day > '2020-01-02' AS y
            FROM unnest('{süß,groß,ä}'::text[]) größe,
                unnest('{2020-01-02,2020-01-03,2020-02-01}'::date[]) day""")
        [segment] = mine(db)
        assert segment.predicate == """"größe" = 'süß' AND day >= DATE '2020-01-03'"""
        db.run(
            "SET DateStyle = 'ISO, DMY'; SET TimeZone = 'Asia/Tokyo'; SET extra_float_digits = -5"
        )
        assert [(s.predicate, s.conditions) for s in mine(db)] == [
            (segment.predicate, segment.conditions)
        ]
        assert_list_recounts(db, "t", [segment], conditions=True)
