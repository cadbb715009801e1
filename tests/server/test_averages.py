"""optimized_average, against exhaustive search and plain SQL."""

import json
import math
import random
from decimal import Decimal
from fractions import Fraction

import psycopg
import pytest

from relay import Relay
from support import PARALLEL, SERIAL, Database

SHAPES = ["between", "at_least", "at_most"]
BIG = 2**63 - 1

MEASURES = {
    "int": [-3, -1, 0, 0, 2, 2, 5, 1000, None],
    "bigint": [BIG, BIG - 1, -BIG - 1, 0, 1],
    "numeric": ["0.1", "0.28", "-12.5", "7", "1e30", "123456789012345678.000001", "NaN", None],
    "float8": [0.1, 0.7, 0.7, -0.3, 0.0, 1e18, math.nan, None],
}
WEIGHTS = {
    None: [1],
    "w_int": [0, 0, 1, 2, 7, None],
    "w_numeric": ["0", "0.25", "1.1", "30", "NaN"],
    "w_float8": [0.0, 0.1, 0.5, 3.0],
}


def average(db, source, attribute="x", measure="y", **arguments):
    """The one row of a call, or None."""
    named = "".join(f", {name} => %s" for name in arguments)
    values = [json.dumps(v) if isinstance(v, dict) else v for v in arguments.values()]
    rows = db.call(f"optimized_average(%s, %s, %s{named})", source, attribute, measure, *values)
    assert len(rows) <= 1
    return rows[0] if rows else None


def span(rule):
    return (rule.low, rule.high, rule.row_count, rule.total)


def exact(value):
    return None if value is None or value == "NaN" or value != value else Fraction(value)


def all_ranges(rows, shape):
    """Each (low, high, rows, weight, total) of rows (x, y, w) that has weight."""
    values = sorted({x for x, _, _ in rows if x is not None})
    for low in values[:1] if shape == "at_most" else values:
        count = weight = total = 0
        for high in values[values.index(low) :]:
            for _, y, w in (row for row in rows if row[0] == high):
                count, weight, total = count + 1, weight + w, total + w * y
            if weight and (shape != "at_least" or high == values[-1]):
                yield low, high, count, weight, total


def best_range(ranges, weight, overall, min_support, level, sign):
    def merit(found):
        low, _, count, w, total = found
        if level is None:
            score = sign * (total - overall * w if min_support is None else total / w)
        else:
            score = (
                (w, sign * total) if min_support is None else sign * (total - Fraction(level) * w)
            )
        return score, -w, -count, -low

    def qualifies(found):
        *_, w, total = found
        if min_support is None and level is None:
            return sign * (total - overall * w) > 0
        return float(w / weight) >= (min_support or 0) and (
            level is None or sign * float(total / w) >= sign * level
        )

    return max(filter(qualifies, ranges), key=merit, default=None)


@pytest.mark.parametrize("sql_type", MEASURES)
def test_small_tables_equal_exhaustive_search_and_recount(db, sql_type):
    chance, answers = random.Random(sql_type), 0
    db.run(f"""CREATE TABLE t (x int, y {sql_type}, w_int int, w_numeric numeric, w_float8 float8);
        SET synchronous_commit = off""")
    for _ in range(1000):
        choices = chance.sample(MEASURES[sql_type], chance.randint(2, 5))
        columns = [[*range(chance.choice([3, 12])), None], choices, *list(WEIGHTS.values())[1:]]
        table = [[chance.choice(c) for c in columns] for _ in range(chance.choice([1, 6, 25]))]
        items = ", ".join(["(%s, %s, %s, %s, %s)"] * len(table))
        db.run("DELETE FROM t")
        db.run(
            f"INSERT INTO t VALUES {items}", *(v if v is None else str(v) for r in table for v in r)
        )

        place, name = chance.choice(list(enumerate(WEIGHTS)))
        rows = [(r[0], exact(r[1]), exact(r[1 + place]) if name else Fraction(1)) for r in table]
        rows = [row for row in rows if None not in row[1:]]
        weight = sum(w for *_, w in rows)
        overall = weight and sum(y * w for _, y, w in rows) / weight
        shape, sign = chance.choice(SHAPES), chance.choice([1, -1])
        ranges = list(all_ranges(rows, shape))

        # Thresholds that a range meets exactly, or misses by the least amount.
        *_, w, total = chance.choice(ranges or [(1, 0)])
        min_support = chance.choice([None, None, float(w / max(weight, w)), 0.3])
        met = float(total / w)
        levels = [met, math.nextafter(met, sign * math.inf)] if min_support is None else [0.5, -2.0]
        level = chance.choice([None, None, *levels])
        arguments = {"min_support": min_support, "shape": shape, "weight": name}
        if level is None:
            arguments["direction"] = "high" if sign > 0 else "low"
        else:
            arguments["min_average" if sign > 0 else "max_average"] = level

        rule = average(db, "t", **arguments)
        expected = best_range(ranges, weight, overall, min_support, level, sign)
        if expected is None:
            assert rule is None and len(db.notices) == 1, (table, arguments)
            continue
        answers += 1
        low, high, count, w, total = expected
        assert (rule.low, rule.high, rule.row_count) == (low, high, count), (table, arguments)
        figures = (float(w / weight), float(total / w), float(overall), True)
        assert (rule.support, rule.average, rule.overall, rule.optimal) == figures
        has_floats = "float8" in f"{sql_type}{name}"
        assert float(rule.total) == float(total) if has_floats else rule.total == total

        product = f"y::numeric * {name or 1}::numeric"
        ((count, total, size),) = db.rows(
            f"""SELECT count(*), sum({product}) AS total, sum(abs({product})) AS size FROM t
                WHERE {product} <> 'NaN' AND {rule.predicate}"""
        )
        assert count == rule.row_count
        assert abs(total - rule.total) <= size * Decimal("1e-14") * has_floats
    assert answers > 500


def test_zeros_and_ones_find_the_ranges_of_the_yes_no_functions(shared):
    query = "SELECT age, balance, duration, (y = 'yes')::int AS y FROM bank"
    overall = shared.value("SELECT avg((y = 'yes')::int)::float8 FROM bank")
    for x in ["age", "balance", "duration"]:
        cases = [(f"gain('bank', '{x}', 'y', {overall})", {})]
        for shape in SHAPES:
            tail = f"('bank', '{x}', 'y', 0.12, shape => '{shape}')"
            cases.append((f"support{tail}", {"min_average": 0.12, "shape": shape}))
            cases.append((f"confidence{tail}", {"min_support": 0.12, "shape": shape}))
        cases.append((f"gain('bank', '{x}', 'y', 0.15)", {"min_average": 0.15, "min_support": 0}))
        for call, arguments in cases:
            theirs = [
                (r.low, r.high, r.row_count, r.hit_count, r.support, r.confidence, r.predicate)
                for r in shared.call(f"optimized_{call}")
            ]
            ours = average(shared, None, x, query=query, **arguments)
            ours = [(*span(ours), ours.support, ours.average, ours.predicate)] if ours else []
            assert ours == theirs[:1], call


QUESTIONS = [
    {},
    {"min_support": 0.05},
    {"min_average": 10.9},
    {"min_support": 0.15, "min_average": 10.5},
    {"direction": "low", "shape": "at_least"},
    {"max_average": 10.05, "shape": "at_most"},
]


def shifted(name, rows):
    """SQL for a table whose y is about 10: higher for x from 0.4 to 0.5, and lower above 0.9."""
    return f"""SELECT setseed(0); CREATE TABLE {name} AS
        SELECT x, (x * 200)::int AS z, (random() * 3)::int AS w, random() * 2 AS share,
               8.5 + 3 * random() + (x BETWEEN 0.4 AND 0.5)::int * 1.5 - (x > 0.9)::int AS y
        FROM (SELECT random() AS x FROM generate_series(1, {rows})) g"""


@pytest.mark.parametrize("weight", ["n", "n / 4.0", "n / 4::float8"])
def test_counts_as_weights_give_the_figures_of_the_raw_rows(db, weight):
    db.run(f"""{shifted("g", 20_000)}; CREATE TABLE raw AS SELECT z AS x, y::int FROM g;
        CREATE TABLE grouped AS SELECT x, y, {weight} AS w
        FROM (SELECT x, y, count(*) AS n FROM raw GROUP BY 1, 2) counted""")
    for question in QUESTIONS:
        raw, grouped = (
            average(db, "raw", **question),
            average(db, "grouped", weight="w", **question),
        )
        for column in ["predicate", "support", "average", "overall"]:
            assert getattr(grouped, column) == getattr(raw, column)
        assert grouped.total * (1 if weight == "n" else 4) == raw.total
        assert grouped.row_count == db.value(f"SELECT count(*) FROM grouped WHERE {raw.predicate}")


def test_workers_memory_seeds_and_kinds_of_source_change_nothing(db):
    db.run(f"""{shifted("t", 120_000)}; CREATE VIEW v AS TABLE t;
        CREATE TABLE parts (LIKE t) PARTITION BY HASH (z);
        CREATE TABLE p0 PARTITION OF parts FOR VALUES WITH (MODULUS 2, REMAINDER 0);
        CREATE TABLE p1 PARTITION OF parts FOR VALUES WITH (MODULUS 2, REMAINDER 1);
        INSERT INTO parts TABLE t""")
    # The last leaves most rows to be sorted on disk.
    for question in [*QUESTIONS[:4], {"weight": "share"}, {"min_support": 0.00003, "weight": "w"}]:
        with db.settings(SERIAL):
            rule = average(db, "t", **question)
        with db.settings(PARALLEL):
            assert average(db, "t", **question) == rule
        with db.settings("SET maintenance_work_mem = '1MB'"):
            assert average(db, "t", **question) == rule
        others = [("v", {}), ("parts", {}), (None, {"query": "TABLE t"}), ("t", {"seed": 7})]
        for source, more in others:
            found = average(db, source, **question, **more)
            assert found._replace(p_value=0) == rule._replace(p_value=0)
        total = f"sum(y * {question.get('weight', 1)})"
        ((rows, total),) = db.rows(f"SELECT count(*), {total} FROM t WHERE {rule.predicate}")
        assert (rule.row_count, float(rule.total)) == (rows, pytest.approx(total, rel=1e-12))
    assert db.temporary_files() == []


@pytest.mark.parametrize(
    ("sql_type", "values", "total"),
    [
        ("smallint", [-5, 32767, 32767], 65534),
        ("bigint", [0, BIG, BIG], 2 * BIG),
        ("real", [0, 0.5, 0.25], "0.75"),
        ("float8", [-1e308, 1.5e308, 1.5e308], 2 * int(1.5e308)),
        ("numeric", ["-1e400", "1e400", "0.000001"], f"1{'0' * 400}.000001"),
        ("numeric", ["-1e3999", "1e3999", "1e-4000"], f"1{'0' * 3999}.{'0' * 3999}1"),
        ("money", ["-1", "92233720368547758.07", "0.05"], "92233720368547758.12"),
        ("interval", ["-1 hour", "1 mon 1 day", "0.25 s"], "2678400.25"),
        ("text", ["-1", " 25.5", "2e2"], "225.5"),
        ("char(9)", ["-1", "0.1", "0.2"], "0.3"),
        ("price", [1, "20.05", "30"], "50.05"),
    ],
    ids=lambda value: str(value)[:10],
)
def test_measures_of_every_type_add_up_exactly(db, sql_type, values, total):
    db.run(f"CREATE DOMAIN price AS numeric(9, 2); CREATE TABLE t (x int, y {sql_type})")
    db.run("INSERT INTO t VALUES (1, %s), (2, %s), (3, %s), (3, NULL)", *map(str, values))
    rule = average(db, "t", min_support=0.6)
    assert span(rule) == (2, 3, 2, Decimal(total))
    assert (rule.attribute, rule.measure) == ("x", "y")


def test_a_threshold_that_is_met_exactly_counts(db):
    db.run(
        "CREATE TABLE t AS SELECT x, 0.7 AS y, 0.7::float8 AS f, 0.1::float8 AS w"
        " FROM generate_series(1, 25) x"
    )
    for measure in ["y", "f"]:
        for level in ["min_average", "max_average"]:
            assert average(db, "t", "x", measure, weight="w", **{level: 0.7}).row_count == 25
            both = average(db, "t", "x", measure, weight="w", min_support=0.28, **{level: 0.7})
            assert (both.low, both.high, both.support, both.average) == (1, 7, 0.28, 0.7)


@pytest.mark.parametrize("sql_type", ["int", "real", "numeric", "interval"])
@pytest.mark.parametrize("source", ["t", "v"])
def test_among_narrows_the_population_and_sentinels_stay_out_of_ranges(db, source, sql_type):
    db.run(f"CREATE TABLE t (x int, y {sql_type}, kind text); CREATE VIEW v AS TABLE t")
    db.run("""INSERT INTO t VALUES
        (1, '10', 'a'), (2, '99', 'a'), (3, '20', 'a'), (4, '1', 'a'), (NULL, '0', 'a'),
        (3, '500', 'b')""")
    rule = average(
        db, source, min_support=0.4, among={"kind": "a"}, sentinels={"X": [2], "kind": ["a"]}
    )
    assert (*span(rule), rule.support, rule.overall) == (1, 3, 2, 30, 0.4, 26)
    assert rule.predicate == "x BETWEEN 1 AND 3 AND x <> 2"
    assert span(average(db, "t", among={"y": {"<": 50}})) == (1, 3, 2, 30)
    assert average(db, "t", sentinels={"y": [500]}).total == 520
    assert "among" in db.notices[0]


@pytest.mark.parametrize(
    ("value", "sentinel"),
    [
        ("date '2020-01-01' + n", "2020-01-09"),
        ("time '00:00' + n * interval '1 hour'", "08:00"),
        ("n * interval '1 day'", 8 * 86400),
        ("n::money", 8),
        ("(n / 10.0)::real", 0.8),
        ("n + 1e-20 + 0.1", "8.10000000000000000001"),
        ("' ' || n", "8"),
    ],
)
def test_attributes_of_every_type_recount(db, value, sentinel):
    db.run(f"CREATE TABLE t AS SELECT {value} AS x, n AS y FROM generate_series(1, 10) n")
    for shape in ["between", "at_least"]:
        rule = average(db, "t", shape=shape, sentinels={"x": sentinel})
        assert (rule.row_count, rule.total, rule.support) == (4, 32, 0.4)
        assert db.rows(f"SELECT count(*), sum(y) FROM t WHERE {rule.predicate}") == [(4, 32)]


def test_a_long_search_can_be_cancelled(db):
    db.run(f"{shifted('t', 400_000)}; SET maintenance_work_mem = '1MB'")
    db.run("SET statement_timeout = '100ms'")
    db.fails("57014", "SELECT optimized_average('t', 'x', 'y', 0.00001, weight => 'share')")
    assert db.temporary_files() == []


def test_one_huge_row_is_not_significant_and_a_shift_is(db):
    db.run("""SELECT setseed(0); CREATE TABLE t AS
        SELECT x, CASE WHEN x = 700 THEN 1e9 ELSE random() END AS y,
               random() + (x BETWEEN 100 AND 300)::int * 0.3 AS shifted
        FROM generate_series(1, 2000) x""")
    assert average(db, "t").p_value > 0.05
    assert average(db, "t", min_support=0.05).p_value > 0.05
    assert average(db, "t", "x", "shifted").p_value < 1e-10
    negated = "SELECT x, -shifted AS y FROM t"
    assert average(db, None, query=negated, direction="low").p_value < 1e-10

    noise = """SELECT x, CASE WHEN random() < 0.1 THEN 1 / (1 - random()) ELSE 0 END AS y
        FROM generate_series(1, 1000) x"""
    assert sum(average(db, None, query=noise).p_value <= 0.05 for _ in range(200)) <= 10


@pytest.mark.parametrize(
    ("rows", "arguments", "notice"),
    [
        ("(1, NULL, 1), (2, 'NaN', 1), (3, 1, NULL)", {}, "no row has"),
        ("(1, 1, 0), (2, 5, 0)", {}, 'every weight in "w" is zero'),
        ("(1, 1, 1)", {"among": {"x": 2}}, "among"),
        ("(NULL, 1, 1), (1, 2, 0)", {}, "0% of"),
        ("(NULL, 1, 3), (1, 2, 1)", {"min_support": 0.5}, "the best attainable is 0.25"),
        ("(1, 1, 1), (2, 5, 1)", {"min_average": 6}, "is 5"),
        ("(1, 1, 1), (2, 5, 1)", {"max_average": 2, "min_support": 1}, "is 3"),
        ("(1, 4, 1), (2, 4, 1)", {}, "overall average of 4"),
    ],
)
def test_no_answer_says_why(db, rows, arguments, notice):
    db.run(f"CREATE TABLE t (x int, y float8, w int); INSERT INTO t VALUES {rows}")
    assert average(db, "t", weight="w", **arguments) is None

    assert notice in db.notices[-1]


def test_bad_input_gets_a_clear_error(db):
    db.run("""CREATE TABLE t AS SELECT x, x AS y, 2 - x AS negative, 'lots' AS word, true AS flag,
        current_date AS day, CASE x WHEN 3 THEN 'Infinity' ELSE 1::float8 END AS endless,
        CASE x WHEN 3 THEN '-Infinity' ELSE 1.0 END AS bottomless FROM generate_series(1, 3) x""")
    for state, arguments, words in [
        ("22023", "'t', 'x', 'endless'", 'measure column "endless" holds an infinite value'),
        ("22023", "'t', 'x', 'bottomless'", 'measure column "bottomless" holds an infinite'),
        ("42804", "'t', 'x', 'word'", 'measure column "word" holds "lots"'),
        ("42804", "'t', 'x', 'y', weight => 'word'", 'weight column "word" holds "lots"'),
        ("22023", "'t', 'x', 'y', weight => 'endless'", 'weight column "endless"'),
        ("22023", "'t', 'x', 'y', weight => 'negative'", '"negative" holds the negative value -1'),
        ("22023", "NULL, 'x', 'y'", "exactly one of source and query"),
        ("22023", "'t', 'x', 'y', query => 'TABLE t'", "exactly one of source and query"),
        ("22023", "'t', 'x', 'y', min_average => 1, max_average => 2", "not both"),
        ("22023", "'t', 'x', 'y', min_average => 1, direction => 'low'", "min_average"),
        ("22023", "'t', 'x', 'y', max_average => 1, direction => 'high'", "max_average"),
        ("22023", "'t', 'x', 'y', direction => 'up'", "high and low"),
        ("22023", "'t', 'x', 'y', min_average => 'NaN'", "finite"),
        ("22023", "'t', 'x', 'y', min_support => 5", "between 0 and 1"),
        ("22023", "'t', 'x', 'y', shape => 'cyclic'", "at_least"),
        ("22023", "'t', 'x', 'y', sentinels => '[1]'", "JSON object"),
        ("22023", """'t', 'x', 'y', sentinels => '{"x": [[1]]}'""", '"x"'),
        ("22023", "'t', 'x', 'y', among => '3'", "among"),
        ("22004", "'t', 'x'", "measure must not be NULL"),
        ("22004", "'t', measure => 'y'", "attribute must not be NULL"),
        ("22004", "'t', 'x', 'y', seed => NULL", "seed"),
        ("42703", "'t', 'x', 'y', weight => 'nope'", "nope"),
        ("42703", """'t', 'x', 'y', sentinels => '{"nope": [1]}'""", "nope"),
        ("42804", "'t', 'x', 'day'", "cannot be a measure"),
        ("42804", "'t', 'x', 'flag'", "optimized_confidence"),
        ("42804", "'t', 'x', 'y', weight => 'flag'", "cannot be a weight"),
    ]:
        assert words in db.fails(state, f"SELECT optimized_average({arguments})")
    assert average(db, "t", weight="negative", among={"x": [1, 2]}, min_support=1).total == 1


def test_a_query_runs_once(db):
    db.run("""CREATE FUNCTION loud() RETURNS int LANGUAGE plpgsql
        AS $$ BEGIN RAISE NOTICE 'ran'; RETURN 40000; END $$""")
    query = 'SELECT random() AS "the x", random() AS y FROM generate_series(1, loud())'
    rule = average(db, None, "the x", query=query, min_support=0.1)
    assert db.notices == ["ran None"]
    assert rule.predicate.startswith('"the x" BETWEEN') and rule.row_count >= 4000


def test_a_reader_can_use_query_but_not_write_or_read_more(db):
    reader = f"reader_{db.name}"
    db.run(f"""CREATE ROLE {reader}; CREATE SEQUENCE counter; CREATE TABLE secret (x int, y int);
        CREATE TABLE t AS SELECT x, x * 10 AS y, x AS hidden FROM generate_series(1, 9) x;
        ALTER TABLE t ENABLE ROW LEVEL SECURITY; CREATE POLICY few ON t USING (x <= 4);
        GRANT SELECT (x, y) ON t TO {reader}""")
    call = "SELECT optimized_average(NULL, 'x', 'y', query => %s)"

    # Even the owner cannot write through it.
    for query in [
        "DELETE FROM t RETURNING x, y",
        "WITH gone AS (DELETE FROM t RETURNING x, y) TABLE gone",
        "SELECT x, y INTO copied FROM t",
        "SELECT x, y FROM t; DROP TABLE t",
        "SELECT x, y FROM t FOR UPDATE",
        "SELECT x, nextval('counter') AS y FROM t",
        "SELECT x, y FROM t) q; DROP TABLE t; --",
    ]:
        with pytest.raises(psycopg.Error):
            db.run(call, query)
    assert db.value("SELECT count(*) FROM t") == 9
    assert db.rows("SELECT to_regclass('copied'), is_called FROM counter") == [(None, False)]

    db.run(f"SET ROLE {reader}; SET default_transaction_read_only = on")
    assert span(average(db, None, query="SELECT x, y FROM t")) == (3, 4, 2, 70)
    assert span(average(db, "t")) == (3, 4, 2, 70)
    for query in [
        "TABLE secret",
        "SELECT x, hidden AS y FROM t",
        "SELECT x, y FROM t ORDER BY hidden",
    ]:
        db.fails("42501", call, query)
    for arguments in ["weight => 'hidden'", """among => '{"hidden": 1}'"""]:
        db.fails("42501", f"SELECT optimized_average('t', 'x', 'y', {arguments})")


@pytest.mark.parametrize("kind", ["postgres_fdw", "citus"])
def test_shards_give_the_answer_of_one_server(installation, kind):
    if kind == "citus" and not (installation.share / "extension/citus.control").exists():
        pytest.skip("Citus is not installed in this server")
    settings = {"shared_preload_libraries": "citus", "citus.node_conninfo": "sslmode=disable"}
    settings |= {"citus.local_hostname": "127.0.0.1"}
    here, shard = (installation.start(settings if kind == "citus" else {}) for _ in range(2))
    relay = Relay(shard.port)
    columns = "(x float8, z int, w int, share numeric, y float8, wait interval, cost money)"
    with Database(here) as db:
        if kind == "citus":
            shard.psql("CREATE EXTENSION citus")
            db.run("CREATE EXTENSION citus")
            db.run("SELECT citus_set_coordinator_host('127.0.0.1', %s)", here.port)
            db.run("SELECT citus_add_node('127.0.0.1', %s)", relay.port)
            db.run("CREATE EXTENSION optrules")
            db.run(f"CREATE TABLE t {columns}")
            db.run("SELECT create_distributed_table('t', 'z', shard_count => 2)")
        else:
            shard.psql(
                f"CREATE EXTENSION optrules; CREATE TABLE t0 {columns}; CREATE TABLE t1 (LIKE t0)"
            )
            db.run(f"""CREATE EXTENSION optrules; CREATE EXTENSION postgres_fdw;
                CREATE SERVER s FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host '127.0.0.1',
                    port '{relay.port}', dbname 'postgres', extensions 'optrules',
                    batch_size '5000');
                CREATE USER MAPPING FOR PUBLIC SERVER s
                    OPTIONS (user 'postgres', password '{installation.password}');
                CREATE TABLE t {columns} PARTITION BY RANGE (z);
                CREATE TABLE t_here PARTITION OF t FOR VALUES FROM (0) TO (10);
                CREATE FOREIGN TABLE t0 PARTITION OF t FOR VALUES FROM (10) TO (90) SERVER s;
                CREATE FOREIGN TABLE t1 PARTITION OF t FOR VALUES FROM (90) TO (201) SERVER s""")
        db.run(f"""{shifted("g", 60_000)}; CREATE TABLE single {columns};
            INSERT INTO single SELECT *, y * interval '1 hour', y::numeric FROM g""")
        db.run("INSERT INTO t TABLE single")
        for question in [
            *QUESTIONS,
            {"weight": "share", "among": {"w": {">": 0}}},
            {"attribute": "z", "measure": "wait", "sentinels": {"z": [85]}},
            {"measure": "cost", "weight": "w"},
        ]:
            expected = average(db, "single", **question)._replace(p_value=0)
            assert average(db, "t", **question)._replace(p_value=0) == expected
            assert db.notices == []

        relay.take_bytes()
        db.run("SELECT count(z + y) FROM (SELECT z, y FROM t OFFSET 0) fetched")
        all_rows = relay.take_bytes()
        average(db, "t", "z")
        assert relay.take_bytes() < all_rows / 2

        db.run("UPDATE t SET w = -2 WHERE z = 150")
        call = "SELECT optimized_average('t', 'x', 'y', weight => 'w')"
        assert 'weight column "w" holds the negative value -2' in db.fails("22023", call)
    for server in (here, shard):
        server.stop()
    relay.shutdown()
