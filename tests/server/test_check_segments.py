"""Saved segments: `conditions` read back by check_segments and segment_of."""

import json
import random
from decimal import Decimal

import pytest

from random_tables import create_types, literal, random_table
from support import PARALLEL, SERIAL
from test_segment_shards import cluster  # noqa: F401

AGES = '[[{"attribute": "x", "low": 3, "high": 6}], [{"attribute": "c", "in": ["a"]}], null]'
SMALL = """CREATE TABLE t AS SELECT nullif(mod(g, 11), 0) AS x, chr(97 + mod(g, 3)) AS c,
    nullif(mod(g, 13), 0) AS month, CASE WHEN mod(g, 17) > 0 THEN mod(g * 3, 7) < 2 END AS y,
    mod(g * 31, 101) / 8.0 AS m, mod(g, 5) AS w, mod(g, 5) + 3 AS n, mod(g, 4) AS hits,
    nullif(mod(g, 199), 0) AS u, sqrt(g) AS f FROM generate_series(1, {}) g"""


def check(db, segments, arguments="'t', 'y'"):
    return db.call(f"check_segments(%s::jsonb, {arguments})", segments)


def assert_agree(db, segments, predicates, source="t"):
    """segment_of is the CASE of some predicates, on every row."""
    whens = "".join(
        f" WHEN {predicate} THEN {rank}" for rank, predicate in enumerate(predicates, 1)
    )
    case = f"CASE WHEN false THEN 0{whens} END".replace("%", "%%")
    differing = f"SELECT count(*) FROM {source} r WHERE segment_of(r.*, %s) IS DISTINCT FROM {case}"
    assert db.value(differing, segments) == 0, (segments, predicates)


@pytest.mark.parametrize("seed", range(40))
def test_the_predicate_and_both_functions_agree_on_random_tables(db, seed):
    create_types(db)
    draw = random.Random(seed)
    table = random_table(db, draw, rows=draw.choice([40, 300, 600]))
    search = """attributes => %s, sentinels => %s::jsonb, max_p_value => 1, max_segments => 5"""
    shape = f"shape => '{draw.choice(['between', 'one_sided', 'cyclic'])}'"
    reading = {draw.choice(table.ordered).name: draw.choice(["category", "cyclic"])}
    read_as = f"read_as => {literal(json.dumps(reading))}"
    calls = [
        (f"explain_target('t', 'y', %s, {search}, {read_as})", "y"),
        (f"mine_segments('t', 'y', target_value => %s, {search}, {shape})", "y"),
        (f"mine_segments('t', 'y', 0.1, target_value => %s, {search}, {shape})", "y"),
        (f"mine_averages('t', coalesce(%s, 'm'), {search}, {shape})", "m"),
    ]
    found = 0
    for call, target in calls:
        value = table.target_value if target == "y" else None
        for names in [table.attributes, *([column] for column in table.attributes)]:
            arguments = (value, [column.name for column in names], json.dumps(table.sentinels))
            mined = db.rows(
                f"""SELECT predicate, row_count, new_rows, conditions::text FROM {call}
                WHERE rank IS NOT NULL""",
                *arguments,
            )
            segments = f"[{', '.join(row.conditions for row in mined)}]"
            assert_agree(db, segments, [row.predicate for row in mined])
            source = draw.choice(["t", "v"])
            *checked, rest = db.call(
                "check_segments(%s, %s::regclass, %s, %s)", segments, source, target, value
            )
            assert [(r.row_count, r.new_rows) for r in checked] == [r[1:3] for r in mined], segments
            assert_agree(db, segments, [row.predicate for row in checked], source)
            outside = f"({rest.predicate.replace('%', '%%')}) <> (segment_of(t, %s) IS NULL)"
            assert db.value(f"SELECT count(*) FROM t WHERE {outside}", segments) == 0
            found += len(mined)
    assert found


def test_the_segments_of_a_change_can_be_checked_side_by_side(db):
    db.run(f"{SMALL.format(9000)}; UPDATE t SET m = m + 9 WHERE w = 1 AND c = 'a' AND x > 4")
    found = db.rows("""SELECT *, conditions::text AS json FROM explain_change('t', 'm',
        '{"w": 0}', '{"w": 1}', attributes => '{c, x}')""")
    segments = f"[{', '.join(row.json or 'null' for row in found)}]"
    rows = check(db, segments, """'t', 'm', group_by => 'w', among => '{"w": [0, 1]}'""")
    assert len(found) > 1
    assert [(r.rank, r.description, r.predicate, r.row_count) for r in rows] == [
        (r.rank, r.description, r.predicate, getattr(r, side))
        for side in ["before_rows", "after_rows"]
        for r in found
    ]


TYPES = """CREATE TYPE mood AS ENUM ('sad', 'ok', 'glad'); CREATE DOMAIN years AS int;
    CREATE TABLE t AS SELECT n::smallint AS s, n::years AS i, n::real / 10::real AS r,
        coalesce(nullif(n, 7)::float8, 'NaN') AS f, 9007199254740990 + n::numeric AS big,
        CASE n WHEN 1 THEN ' ' WHEN 2 THEN 'NaN' ELSE n::text END AS digits,
        date '2020-01-01' + n AS d, timestamptz '2020-01-01 0:00+0' + n * interval '1 h' AS at,
        time '0:00' + n * interval '1 h' AS clock, n * interval '1 day' AS lapse,
        n::numeric::money AS cash, n > 4 AS b, (enum_range(NULL::mood))[1 + mod(n, 3)] AS mood,
        'w' || n AS word, true AS y
    FROM generate_series(0, 9) n;
    INSERT INTO t (y) VALUES (false)"""
# These never change: conditions in the form that a release writes, and their predicates.
SECOND_RELEASE = {
    '"s", "low": 3, "high": 5': "s BETWEEN 3 AND 5",
    '"s", "low": 3, "high": 3': "s = 3",
    '"i", "low": 8, "high": 1': "(i >= 8 OR i <= 1)",
    '"i", "low": 8, "in": [0], "null": true': "(i >= 8 OR i = 0 OR i IS NULL)",
    '"s", "high": 4, "not_in": [0]': "s <= 4 AND s <> 0",
    '"s", "null": false': "s IS NOT NULL",
    '"r", "high": 0.3': "r <= REAL '0.3'",
    '"f", "low": 5': "f >= 5 AND f <> 'NaN'",
    '"f", "null": true': "(f = 'NaN' OR f IS NULL)",
    '"f", "low": 8, "high": "Infinity"': "f BETWEEN 8 AND 'Infinity'",
    '"digits", "high": 4': "NULLIF(btrim(digits, E' \\t\\n\\013\\f\\r'), '')::numeric <= 4",
    '"d", "high": "2020-01-03"': "d <= DATE '2020-01-03'",
    '"at", "low": "2020-01-01T05:00:00+00:00"': "at >= TIMESTAMPTZ '2020-01-01 05:00:00+00'",
    '"clock", "low": 7200.5': "clock >= TIME '02:00:00.5'",
    '"lapse", "high": 172800': "lapse <= INTERVAL '2 days'",
    '"cash", "low": 6.5': "cash >= 6.5::money",
    '"b", "in": [false]': "NOT b",
    '"mood", "not_in": ["ok"], "null": true': "(mood <> 'ok' OR mood IS NULL)",
    '"word", "in": ["w1", "w2"]': "word IN ('w1', 'w2')",
}
DIGITS = "NULLIF(btrim(digits, E' \\t\\n\\013\\f\\r'), '')::numeric"
THIRD_RELEASE = {
    '"big", "high": 9007199254740992, "rounded": ["high"]': "big <= 9007199254740993",
    '"digits", "null": true, "read_as": "number"': f"({DIGITS} = 'NaN' OR {DIGITS} IS NULL)",
    '"s", "in": ["1", "4"]': "s IN (1, 4)",
    '"f", "in": ["1", "NaN"], "read_as": "category"': "f IN (1, 'NaN')",
    '"word", "not_in": [], "null": true': "(word IS NOT NULL OR word IS NULL)",
}
BY_HAND = {
    '"s", "low": 2.5, "high": 5.5': "s BETWEEN 3 AND 5",
    '"s", "low": 2.2, "high": 2.8': "false",
    '"s", "low": 100000, "high": 2': "s <= 2",
    '"s", "low": -100000': "s >= -32768",
    '"s", "in": [1.5, 100000]': "false",
    '"s", "low": 3, "high": 3, "not_in": [3]': "s BETWEEN 3 AND 3 AND s <> 3",
    '"s", "low": "7", "high": null': "s >= 7",
    '"big", "low": 9007199254740993': "big >= 9007199254740993",
    '"big", "low": 9007199254740993, "high": 9007199254740992': (
        "(big >= 9007199254740993 OR big <= 9007199254740992)"
    ),
    '"clock", "high": "03:30"': "clock <= TIME '03:30:00'",
    '"lapse", "low": "1 week"': "lapse >= INTERVAL '7 days'",
    '"b", "in": ["yes"]': "b",
    '"WORD", "in": ["w1"], "not_in": ["w1", "w2"]': "(word NOT IN ('w1', 'w2') OR word = 'w1')",
    '"word", "in": ["\'); DROP TABLE t; --"]': "word = '''); DROP TABLE t; --'",
    '"word", "in": []': "false",
}


@pytest.mark.parametrize(
    "pinned", [SECOND_RELEASE, THIRD_RELEASE, BY_HAND], ids=["0.2.0", "0.3.0", "by hand"]
)
def test_stored_conditions_keep_their_meaning(db, pinned):
    db.run(TYPES)
    for keys, predicate in pinned.items():
        segments = f'[[{{"attribute": {keys}}}]]'
        count = db.value(f"SELECT count(*) FROM t WHERE {predicate}")
        segment, rest = check(db, segments)
        assert (segment.predicate, segment.row_count) == (predicate, count)
        assert rest.row_count == 11 - count
        assert_agree(db, segments, [predicate])


def test_further_keys_are_written_only_where_they_are_needed(db):
    db.run(TYPES)

    def conditions(column, hit):
        [segment] = db.call(
            "mine_segments(query => %s, target => 'y', max_p_value => 1, max_segments => 1)",
            f"SELECT {column}, ({hit}) IS TRUE AS y FROM t",
        )
        return segment.conditions

    assert conditions("digits", "s IN (1, 2) OR s IS NULL") == [
        {"attribute": "digits", "null": True, "read_as": "number"}
    ]
    assert conditions("digits", "s > 6") == [{"attribute": "digits", "low": 7}]
    assert conditions("big", "s <= 1") == [
        {"attribute": "big", "high": 9007199254740991, "rounded": ["high"]}
    ]


def test_text_is_read_as_a_number_only_where_the_other_conditions_hold(db):
    db.run("""CREATE TABLE t AS SELECT *, true AS y
        FROM (VALUES ('5', 'size'), ('1', 'size'), ('red', 'colour'), ('?', NULL)) v (a, kind)""")
    segments = '[[{"attribute": "a", "low": 3}, {"attribute": "kind", "in": ["size"]}]]'
    assert [row.row_count for row in check(db, segments)] == [1, 3]
    assert db.value("SELECT count(segment_of(t, %s)) FROM t", segments) == 1


@pytest.mark.parametrize(
    ("arguments", "total", "weight", "known"),
    [
        ("'t', 'y'", "y::int", "1", "true"),
        ("'t', 'c', 'b'", "(c = 'b')::int", "1", "true"),
        ("'t', 'm'", "m", "1", "true"),
        ("'t', 'm', weight => 'w'", "m * w", "w", "true"),
        ("'t', 'm', per => 'w'", "m", "w", "true"),
        ("'t', 'hits', trials => 'n'", "hits", "n", "true"),
        ("'t', 'y', trials => 'n'", "y::int * n", "n", "true"),
        ("'t', 'y', unit => 'u'", "y::int", "1", "u IS NOT NULL"),
        ("""'t', 'm', among => '{"x": {">": 6}}'""", "m", "1", "x > 6"),
        ("query => 'SELECT * FROM t WHERE w > 1', target => 'm'", "m", "1", "w > 1"),
    ],
)
def test_figures_are_those_of_plain_sql(db, arguments, total, weight, known):
    db.run(SMALL.format(3000))
    rows = check(db, AGES, f"{arguments}, group_by => 'month'")
    months = [*map(str, range(1, 13)), None]
    assert [(r.group_value, r.rank) for r in rows] == [(m, n) for m in months for n in (1, 2, None)]
    assert [r.description for r in rows[:3]] == ["x is from 3 to 6", "c is a", "the rest"]

    def ratio(above, below):
        return pytest.approx(float(Decimal(above) / below)) if below else None

    for row in rows:
        sums = f"""SELECT count(*), coalesce(sum({total}), 0) AS t, coalesce(sum({weight}), 0) AS w
            FROM t WHERE {known} AND {total} IS NOT NULL
            AND month IS NOT DISTINCT FROM {row.group_value or "NULL"}"""
        earlier = rows[0].predicate if row.rank == 2 else "false"
        [everything], [own], [new] = (
            db.rows(f"{sums} AND {test}")
            for test in ["true", row.predicate, f"{row.predicate} AND ({earlier}) IS NOT TRUE"]
        )
        assert (row.row_count, row.total, row.new_rows, row.new_total) == (*own[:2], *new[:2])
        assert (row.average, row.new_average) == (ratio(own.t, own.w), ratio(new.t, new.w))
        assert row.support == ratio(own.w, everything.w)
        assert row.overall == ratio(everything.t, everything.w)
        assert row.low <= row.average <= row.high if own.w else row.low is row.high is None


def test_no_segments_and_no_rows_still_give_the_rest(db):
    db.run(SMALL.format(100))
    for segments in ["[]", "[null]"]:
        [rest] = check(db, segments, "'t', 'm'")
        assert (rest.rank, rest.predicate, rest.row_count, rest.support) == (None, "true", 100, 1)
    assert [(r.rank, r.row_count) for r in check(db, "[null, []]", "'t', 'm'")] == [
        (1, 100),
        (None, 0),
    ]
    assert db.rows(
        "SELECT DISTINCT segment_of(t, '[]') AS a, segment_of(t, '[null, []]') FROM t"
    ) == [(None, 1)]
    db.run("TRUNCATE t")
    for arguments in ["'t', 'y'", "'t', 'y', group_by => 'c'"]:
        rows = check(db, AGES, arguments)
        assert [(r.row_count, r.total, r.average, r.low) for r in rows] == [(0, 0, None, None)] * 3


def test_groups_are_the_values_of_any_type_in_its_order(db):
    db.run(f"{TYPES}; INSERT INTO t (big, lapse, y) VALUES (9007199254740990.00, '24 h', true)")
    for column in ["s", "i", "r", "f", "big", "d", "at", "lapse", "cash", "b", "mood", "word"]:
        rows = check(db, "[]", f"'t', 'y', group_by => '{column}', unit => 'y'")
        expected = db.rows(f"""SELECT min({column}::text COLLATE "C"), count(*) FROM t
            GROUP BY {column} ORDER BY {column}""")
        assert [(row.group_value, row.row_count) for row in rows] == expected


def test_more_segments_than_one_column_has_flags(db):
    db.run(SMALL.format(1990))
    segments = json.dumps([[{"attribute": "u", "low": u, "high": u + 1}] for u in range(1, 151)])
    *rows, rest = check(db, segments, "'t', 'm'")
    assert [(r.row_count, r.new_rows) for r in rows] == [(20, 20)] + [(20, 10)] * 149
    assert rest.row_count == 1990 - 1510
    assert_agree(db, segments, [row.predicate for row in rows])


def test_intervals_are_the_textbook_ones_in_plain_cases(db):
    db.run("""CREATE TABLE t AS SELECT g <= 81 AS y, g + 1e9::float8 AS m,
        g * 1e300::float8 AS huge, g, g <= 0 AS never FROM generate_series(1, 263) g""")

    def interval(arguments):
        [row] = check(db, "[]", arguments)
        return row.low, row.high

    assert interval("'t', 'y'") == pytest.approx((0.2535, 0.3682), abs=1e-4)
    assert interval("'t', 'never'") == pytest.approx((0, 0.018), abs=1e-3)
    half = 1.96906 * db.value("SELECT stddev(g)::float8 / sqrt(263) FROM t")
    assert interval("'t', 'm'") == pytest.approx((1e9 + 132 - half, 1e9 + 132 + half), abs=1e-2)
    assert interval("'t', 'huge'") == pytest.approx(
        ((132 - half) * 1e300, (132 + half) * 1e300), rel=1e-4
    )
    grouped = "query => 'VALUES (80, 200), (1, 63)', target => 'column1', trials => 'column2'"
    assert interval(grouped) == interval("'t', 'y'")
    copies = "query => 'SELECT * FROM t, generate_series(1, 20)', target => '{}', unit => 'g'"
    assert interval(copies.format("y")) == pytest.approx(interval("'t', 'y'"), abs=0.01)
    assert interval(copies.format("m")) == pytest.approx(interval("'t', 'm'"), abs=1.5)


@pytest.mark.parametrize("more", ["", ", weight => 'f'", ", unit => 'u', group_by => 'k'"])
def test_workers_and_partitions_change_nothing(db, more):
    db.run(f"""{SMALL.format(60_000)}; ALTER TABLE t ADD k int; UPDATE t SET k = f * 4;
        CREATE TABLE p (LIKE t) PARTITION BY LIST (c); CREATE TABLE p0 PARTITION OF p DEFAULT;
        CREATE TABLE p1 PARTITION OF p FOR VALUES IN ('b'); INSERT INTO p TABLE t; {SERIAL}""")
    serial = check(db, AGES, f"'t', 'f'{more}")
    db.run(PARALLEL)
    assert check(db, AGES, f"'t', 'f'{more}") == check(db, AGES, f"'p', 'f'{more}") == serial
    assert_agree(db, AGES, [row.predicate for row in serial[:2]], "p")


@pytest.mark.parametrize(
    ("segments", "sqlstate", "words"),
    [
        ("{}", "22023", "segments must be a JSON array"),
        ("null", "22023", "segments must be a JSON array"),
        ('[{"attribute": "s", "low": 1}]', "22023", "each item of segments"),
        ('[["s > 1"]]', "22023", "not a JSON object"),
        ('[[{"low": 1}]]', "22023", "attribute"),
        ('[[{"attribute": "s"}]]', "22023", "none of low"),
        ('[[{"attribute": "s", "lo": 1}]]', "22023", "unknown field"),
        ('[[{"attribute": "s", "in": 1}]]', "22023", "wrong form"),
        ('[[{"attribute": "s", "in": [null]}]]', "22023", "where a value should be"),
        ('[[{"attribute": "s", "low": "1 OR true"}]]', "22023", "where a number should be"),
        ('[[{"attribute": "f", "low": "NaN"}]]', "22023", "where a number should be"),
        ('[[{"attribute": "d", "low": 2020}]]', "22023", "a date or a timestamp"),
        ('[[{"attribute": "mood", "low": 1}]]', "22023", "type mood"),
        ('[[{"attribute": "mood", "in": ["cross"]}]]', "22P02", "cross"),
        ('[[{"attribute": "wrod", "in": ["a"]}]]', "42703", 'meant "word"'),
        pytest.param(json.dumps([[]] * 1001), "22023", "may have 1000", id="too many"),
    ],
)
def test_segments_of_a_wrong_form_are_refused(db, segments, sqlstate, words):
    db.run(TYPES)
    assert words in db.fails(sqlstate, "SELECT check_segments(%s, 't', 'y')", segments)
    assert words in db.fails(sqlstate, "SELECT segment_of(t, %s) FROM t", segments)


def test_other_arguments_are_checked(db):
    db.run(f"{SMALL.format(1001)}; CREATE VIEW v AS SELECT *, -w AS minus, '1'::json AS j FROM t")
    for sqlstate, arguments, words in [
        ("22004", "NULL, 't', 'y'", "segments"),
        ("22023", "'[]', 't', 'm', group_by => 'f'", "more than 1000 values"),
        ("42703", "'[]', 't', 'y', group_by => 'year'", "year"),
        ("42804", "'[]', 'v', 'y', group_by => 'j'", "equality"),
        ("22023", "'[]', 'v', 'm', per => 'minus'", "minus"),
        ("22023", "'[]', 't', 'n', trials => 'w'", '"w"'),
        ("22023", "'[]', 't', 'c'", '"c"'),
    ]:
        assert words in db.fails(sqlstate, f"SELECT check_segments({arguments})")
    assert "must be a row" in db.fails("42804", "SELECT segment_of(x, '[]') FROM t")
    assert db.value("SELECT segment_of(NULL::t, '[[]]')") is None
    db.run("DELETE FROM t WHERE f = 1")
    assert len(check(db, "[]", "'t', 'm', group_by => 'f'")) == 1000


def test_one_call_site_follows_its_segments_and_its_row_type(db):
    db.run(f"""{SMALL.format(220)}; CREATE TABLE saved AS SELECT n, jsonb_build_array(
            jsonb_build_array(jsonb_build_object('attribute', 'u', 'high', n),
                jsonb_build_object('attribute', 'c', 'not_in', (
                    SELECT jsonb_agg(md5(g::text)) FROM generate_series(1, n * 3) g)))) AS segments
        FROM generate_series(1, 40) n""")
    differing = """SELECT count(*) FROM (SELECT c, u FROM t LIMIT 45) r, saved
        WHERE (segment_of(r, segments) = 1) IS DISTINCT FROM nullif(u <= n, false)"""
    assert db.value(differing) == 0
    rank = """segment_of(r, '[[{"attribute": "x", "low": 2}]]')"""
    records = """SELECT unnest(ARRAY[(SELECT a FROM (SELECT 3 AS x) a),
        (SELECT b FROM (SELECT 9 AS z, 0.5 AS x) b)]) AS r"""
    assert db.rows(f"SELECT {rank} FROM ({records}) records") == [(1,), (None,)]
    db.run(f"""CREATE TYPE thing AS (x int, z int); CREATE FUNCTION rank_of(r thing) RETURNS int
        LANGUAGE plpgsql AS $$ BEGIN RETURN {rank}; END $$""")
    with db.connection.transaction():
        assert db.value("SELECT rank_of((5, 0))") == 1
        db.run("ALTER TYPE thing DROP ATTRIBUTE x, ADD ATTRIBUTE x numeric")
        assert db.rows("SELECT rank_of((5, x)) FROM unnest('{1,2}'::numeric[]) x") == [
            (None,),
            (1,),
        ]


def test_privileges_row_security_and_the_search_path_hold(db):
    role = f"{db.name}_reader"
    db.run(f"""{SMALL.format(330)}; CREATE ROLE {role}; GRANT SELECT (x, y, c) ON t TO {role};
        ALTER TABLE t ENABLE ROW LEVEL SECURITY; CREATE POLICY own ON t USING (w = 1);
        CREATE SCHEMA other; GRANT USAGE ON SCHEMA other TO {role};
        CREATE FUNCTION other.never(int, int) RETURNS boolean RETURN false;
        CREATE OPERATOR other.>= (LEFTARG = int, RIGHTARG = int, FUNCTION = other.never)""")
    visible = "SELECT count(*) FROM t WHERE w = 1 AND x BETWEEN 3 AND 6 AND y IS NOT NULL"
    count = db.value(visible)
    db.run(f"SET ROLE {role}; SET search_path = other, pg_catalog, public")
    assert check(db, AGES)[0].row_count == count > 0
    ranked = "SELECT count(*) FROM (SELECT x, c FROM t WHERE y IS NOT NULL) r"
    assert db.value(f"{ranked} WHERE segment_of(r, %s) = 1", AGES) == count
    hidden = '[[{"attribute": "m", "low": 1}]]'
    db.fails("42501", "SELECT check_segments(%s, 't', 'y')", hidden)
    db.fails("42501", "SELECT check_segments('[]', 't', 'y', group_by => 'month')")
    db.fails("42501", "SELECT segment_of(t, %s) FROM t", hidden)


def test_a_check_can_be_cancelled(db):
    db.run("SET statement_timeout = 200")
    endless = "SELECT generate_series(1, 1e12::bigint) AS m"
    db.fails("57014", "SELECT check_segments('[]', query => %s, target => 'm')", endless)


def test_shards_count_their_own_rows(cluster):  # noqa: F811
    db, relays = cluster
    segments = """[[{"attribute": "x", "high": 0.3}, {"attribute": "c", "in": ["süß", "it's"]}],
        [{"attribute": "m", "low": 20, "null": true}]]"""
    for arguments in [
        "'y'",
        "'m', group_by => 'c', unit => 'k'",
        "'x', per => 'm', group_by => 'y'",
    ]:
        for relay in relays:
            relay.take_bytes()
        assert check(db, segments, f"'t', {arguments}") == check(
            db, segments, f"'single', {arguments}"
        )
        assert sum(relay.take_bytes() for relay in relays) < 2_000_000
    for segments in ['[[{"attribute": "mood", "in": ["glad"]}]]', "[]"]:
        found = check(db, segments, "'t', 'y', group_by => 'mood'")
        assert found == check(db, segments, "'single', 'y', group_by => 'mood'")
        assert_agree(db, segments, sorted({row.predicate for row in found if row.rank}))
