"""Every value type: answers equal exhaustive search, and predicates select the counted rows."""

import random
from decimal import Decimal

import pytest

from support import exhaustive, spans

FLOATS = ["-Infinity", "-0.1", "-0", "0", "0.1", "0.3", "16777217", "Infinity", "NaN"]
DOUBLES = ["-1.7976931348623157e308", "5e-324", "0.30000000000000004", "1e300", *FLOATS]
TIMES = [
    *["-infinity", "4714-11-24 00:00:00+00 BC", "0001-12-31 23:59:59.5+00 BC"],
    *["1969-12-31 23:59:59.999999+00", "2024-02-29 12:00+00", "2024-03-01 00:00:00.000001+00"],
    *["12345-06-07 08:09:10+00", "infinity"],
]
VALUES = {
    "smallint": [-32768, -1, 0, 7, 32767],
    "integer": [-(2**31), -1, 0, 7, 2**31 - 1],
    "bigint": [-(2**63), -(2**63) + 1, 0, 2**53 + 1, 2**63 - 2, 2**63 - 1],
    "real": ["-3.4028235e38", "1e-45", "1.1", *FLOATS],
    "double precision": DOUBLES,
    "numeric": ["-12345.678", "1e-20", "123456789012345", "1e100", "2.50", *FLOATS],
    "date": [*TIMES[:5], "2024-03-01", "5874897-12-31", "infinity"],
    "timestamp": TIMES,
    "timestamptz": TIMES,
}
STYLES = "SET DateStyle = 'SQL, DMY'; SET TimeZone = 'Asia/Kathmandu'; SET extra_float_digits = -5"


def fill(db, sql_type, values, seed):
    draw = random.Random(seed)
    rates = {value: draw.choice([0, 0.5, 1]) for value in [*values, None]}
    xs = [x for x in rates for _ in range(draw.randint(1, 3))]
    ys = [draw.random() < rates[x] if draw.random() < 0.9 else None for x in xs]
    db.run("TRUNCATE t")
    texts = [x if x is None else str(x) for x in xs]
    db.run(f"INSERT INTO t SELECT * FROM unnest(%s::{sql_type}[], %s::boolean[])", texts, ys)


@pytest.mark.parametrize("domain", [False, True])
@pytest.mark.parametrize("sql_type", VALUES)
def test_every_type_equals_exhaustive_search(db, sql_type, domain):
    db.run(f"CREATE DOMAIN inner_one AS {sql_type}; CREATE DOMAIN outer_one AS inner_one")
    db.run(f"CREATE TABLE t (value {'outer_one' if domain else sql_type}, outcome boolean)")
    temporal = sql_type.startswith(("date", "time"))
    number = "extract(epoch FROM value)" if temporal else "value::text::numeric"
    cuts = "(SELECT sample_cuts(value) FROM t)"
    for seed in range(8):
        fill(db, sql_type, VALUES[sql_type], seed)
        population = db.value("SELECT count(outcome) FROM t")
        values = db.rows(
            f"""SELECT {number} AS v, count(*) AS n, count(*) FILTER (WHERE outcome) AS h FROM t
                WHERE outcome IS NOT NULL AND {number} <> 'NaN' GROUP BY 1 ORDER BY 1"""
        )
        for function, threshold in [("optimized_support", 0.6), ("optimized_confidence", 0.2)]:
            for shape in ["between", "at_least", "at_most"]:
                expected = exhaustive(values, population, function, threshold, shape)
                for source in [
                    "'t', 'value', 'outcome'",
                    "(SELECT bucketize(value, outcome)::text::bucket_counts FROM t)",
                    f"(SELECT bucketize(value, outcome, {cuts}) FROM t)",
                ]:
                    call = f"{function}({source}, {threshold}, shape => '{shape}')"
                    rules = db.call(call)
                    assert spans(rules) == expected
                    with db.settings(STYLES):
                        assert [r.predicate for r in db.call(call)] == [r.predicate for r in rules]
                        for rule in rules:
                            counted = f"FROM t WHERE {rule.predicate} AND outcome IS NOT NULL"
                            assert db.value(f"SELECT count(*) {counted}") == rule.row_count


def test_numerics_that_a_double_cannot_hold_still_recount(db):
    halfway = "1.00000000000000011102230246251565404236316680908203125"
    next_halfway = "1.00000000000000033306690738754696212708950042724609375"
    values = ["1", halfway, halfway + "1", next_halfway, next_halfway[:-1] + "49", "1e-400", "0"]
    values += ["1e400", "1.7976931348623158e308", "Infinity", "9007199254740993", "0." + "3" * 3000]
    values += ["-" + value for value in values]
    db.run("CREATE TABLE t (value numeric, outcome boolean)")
    for seed in range(25):
        fill(db, "numeric", values, seed)
        for source in ["'t', 'value', 'outcome'", "(SELECT bucketize(value, outcome) FROM t)"]:
            db.assert_recounts("t", db.call(f"optimized_gain({source}, 0.4, max_ranges => 9)"))


def test_numerics_are_read_as_the_server_casts_them(db):
    db.run("""CREATE TABLE t AS
        SELECT round((random() - 0.5)::numeric * 10::numeric ^ (i % 50 - 20) / 7, i % 41) AS x
        FROM generate_series(1, 50000) i""")
    buckets = "SELECT low, row_count FROM buckets((SELECT bucketize({}, true, 50000) FROM t))"
    assert db.rows(buckets.format("x")) == db.rows(buckets.format("x::float8"))


@pytest.mark.parametrize("sql_type", [*VALUES, "numeric(30, 25)"])
def test_predicates_can_use_an_index(db, sql_type):
    value = "date '2020-01-01' + i" if sql_type.startswith(("date", "time")) else "i / 3.0"
    db.run(f"""CREATE TABLE t AS SELECT ({value})::{sql_type} AS x, i BETWEEN 90 AND 99 AS y
        FROM generate_series(1, 9000) i; CREATE INDEX ON t (x); ANALYZE t""")
    (rule,) = db.call("optimized_support('t', 'x', 'y', 1)")
    assert "Index Cond" in db.plan(f"SELECT * FROM t WHERE {rule.predicate}")


@pytest.mark.parametrize(
    ("sql_type", "code", "other", "sentinel"),
    [
        ("real", "0.1", "0.2", "0.1"),
        ("numeric", "-1", "-1.00000000000000000001", "-1"),
        ("date", "9999-12-31", "2020-01-01", "253402214400"),
        ("timestamptz", "1970-01-01 00:00+00", "2020-01-01", "0"),
        ("float8", "Infinity", "3", "Infinity"),
    ],
)
def test_sentinels_are_in_the_units_of_low_and_high(db, sql_type, code, other, sentinel):
    db.run(f"CREATE TABLE t AS SELECT unnest('{{{code},{other}}}'::{sql_type}[]) AS x, true AS y")
    db.run("SET TimeZone = 'America/Lima'")
    (rule,) = db.call("optimized_support('t', 'x', 'y', 1, sentinels => %s)", [Decimal(sentinel)])
    assert rule.row_count == 1
    db.assert_recounts("t", [rule])
