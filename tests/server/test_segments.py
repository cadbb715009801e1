"""mine_segments, mine_averages and rank_attributes on one server."""

import psycopg
import pytest

from segment_checks import assert_list_recounts, mine, series
from support import PARALLEL, SERIAL, planted


@pytest.mark.parametrize(
    ("measure", "weight"),
    [("1.7e308", "1"), ("1", "1e308"), ("1e300", "1e300"), ("1e-280", "1e-280")],
)
def test_measures_and_weights_of_any_size(db, measure, weight):
    columns = f"nullif(x, 1) AS x, sign(x - 6.5) * float8 '{measure}' AS y, float8 '{weight}' AS w"
    db.run(f"CREATE TABLE t AS {series(columns, 10)}")
    for thresholds in ["", "min_support => 0.4, ", f"min_average => {measure}, "]:
        segments = mine(db, f"{thresholds}weight => 'w'", function="mine_averages")
        assert [(s.predicate, s.average) for s in segments] == [("x >= 7", float(measure))]


@pytest.mark.parametrize("memory", ["64MB", "1MB"])
def test_one_range_is_as_good_as_the_exact_functions(db, memory):
    db.run(f"{planted('t', 60_000)}; SET maintenance_work_mem = '{memory}'")
    for exact, thresholds, figure in [
        ("optimized_support('t', 'x', 'y', 0.5)", "min_confidence => 0.5", lambda r: r.row_count),
        (
            "optimized_confidence('t', 'x', 'y', 0.02)",
            "min_support => 0.02",
            lambda r: r.confidence,
        ),
        (
            "optimized_gain('t', 'x', 'y', 0.25)",
            "min_support => 0, min_confidence => 0.25",
            lambda r: 4 * r.hit_count - r.row_count,
        ),
    ]:
        segment = mine(
            db, f"{thresholds}, attributes => '{{x}}', max_conditions => 1, max_segments => 1"
        )[0]
        assert figure(segment) == figure(db.call(exact)[0])


MIXED = """SELECT setseed(0); CREATE TABLE t AS
    SELECT *, random() < rate AS y, (random() * 100 * rate)::numeric(6, 2) AS m
    FROM (SELECT a, b, c, d, w, CASE WHEN a < 0.3 AND c IN ('v1', 'v4') THEN 0.7
                                  WHEN b > 800 THEN 0.4 ELSE 0.1 END AS rate
          FROM (SELECT random() AS a, (random() * 1000)::int AS b, 'v' || (random() * 8)::int AS c,
                       nullif(random() < 0.5, random() < 0.1) AS d, random() AS w
                FROM generate_series(1, {})) g) g;
    ALTER TABLE t DROP rate"""


def test_a_sampled_table_gives_exact_counts_and_one_result_for_any_workers(db):
    db.run(f"{MIXED.format(100_000)}; SET maintenance_work_mem = '2MB'")
    for call, weight in [
        ("mine_segments('t', 'y', exclude => '{m}')", "1"),
        ("mine_segments('t', 'y', 0.05, exclude => '{m}', seed => 7)", "1"),
        ("mine_segments('t', 'y', NULL, 0.35, exclude => '{m}', weight => 'w')", "w"),
        ("mine_averages('t', 'm', 0.05, exclude => '{y}')", "1"),
    ]:
        db.run(SERIAL)
        segments = db.call(call)
        assert len(segments) >= 2
        assert_list_recounts(db, "t", segments, weight)
        assert "0.05" not in call or all(segment.new_rows >= 5000 for segment in segments)
        db.run(PARALLEL)
        assert db.call(call) == segments
    for row in db.call("rank_attributes('t', 'y')"):
        counted = f"SELECT count(*), avg(y::int)::float8 FROM t WHERE {row.predicate}"
        assert row.predicate is None or (row.row_count, row.average) == pytest.approx(
            db.rows(counted)[0]
        )


def test_among_gives_the_segments_of_a_table_of_those_rows(db):
    columns = ", ".join(f"(random() * 9)::int AS x{number}" for number in range(4))
    db.run(f"""SELECT setseed(0); CREATE TABLE t AS
        SELECT *, random() < 0.2 + sin(x0 * x1 + x2 * x3) / 9 AS y
        FROM ({series(f"{columns}, mod(x, 5) AS part", 500_000)}) g;
        CREATE TABLE copied AS SELECT * FROM t WHERE part = 0""")
    arguments = "min_support => 0.02, exclude => '{part}'"
    expected = mine(db, arguments, source="copied")
    assert mine(db, f"""among => '{{"part": 0}}', {arguments}""") == expected != []


def test_a_planted_segment_comes_back_alone_and_noise_gives_none(db):
    db.run(MIXED.format(4000))
    segments = db.call("mine_segments('t', 'y', exclude => '{m}')")
    columns = {tuple(c["attribute"] for c in segment.conditions) for segment in segments}
    assert columns == {("a", "c"), ("b",)} and all(s.p_value < 1e-20 for s in segments)
    assert db.call("mine_segments('t', 'y', attributes => '{d,w}')") == []
    assert "passes max_p_value 0.05" in db.notices[0]
    assert mine(db, "attributes => '{d,w}'")[0].p_value > 0.05


def test_a_measure_of_ones_and_grouped_counts_give_the_same_segments(db):
    db.run(MIXED.format(3000))
    db.run("""CREATE TABLE raw AS SELECT (a * 9)::int AS a, c, y, y::int AS one FROM t;
        CREATE TABLE grouped AS SELECT a, c, y, count(*) AS n, count(*) / 4.0 AS quarter,
            count(*) / 4::float8 AS double, 0 AS nothing FROM raw GROUP BY a, c, y""")
    for threshold in ["NULL", "0.1"]:
        options = f"{threshold}, attributes => '{{a,c}}', max_p_value => 1"
        raw = db.call(f"mine_segments('raw', 'y', {options})")
        expected = [(s.predicate, s.support, s.confidence) for s in raw]
        ones = db.call(f"mine_averages('raw', 'one', {options})")
        assert [(s.predicate, s.support, s.average) for s in ones] == expected
        assert [s.p_value for s in ones] == [s.p_value for s in raw]
        for weight in ["n", "quarter", "double"]:
            first = db.call(f"mine_segments('grouped', 'y', {options}, weight => '{weight}')")[0]
            assert (first.predicate, first.support, first.confidence) == expected[0]
    assert db.call("mine_segments('grouped', 'y', weight => 'nothing')") == []
    assert "is zero" in db.notices[0]


def test_totals_at_the_ends_of_bigint_are_exact(db):
    db.run(
        """CREATE TABLE t AS SELECT x, CASE WHEN x > 4 THEN 9223372036854775807 - x
            ELSE -9223372036854775808 + x END AS y FROM generate_series(1, 9) x"""
    )
    [segment] = mine(db, function="mine_averages")
    assert segment.predicate == "x >= 5"
    assert_list_recounts(db, "t", [segment])


def test_columns_are_left_out_with_their_reasons(db):
    db.run("""CREATE TABLE t (id serial, code uuid PRIMARY KEY,
            n bigint GENERATED ALWAYS AS IDENTITY,
            name text, line int, sparse int, many text, same int, raw json, kind text, y boolean);
        INSERT INTO t (code, name, line, sparse, many, same, raw, kind, y)
        SELECT md5(x::text)::uuid, 'n' || x, 2 * x, 3 * mod(x * 7, 2200), 'm' || x / 2, 1, '1',
            CASE WHEN x <= 220 THEN 'a' ELSE chr(98 + mod(x, 2)) END, x <= 220
        FROM generate_series(1, 2200) x""")
    assert [s.predicate for s in mine(db)] == ["kind = 'a'"]
    left_out, disguise = db.notices
    reasons = {
        "id": "a serial column",
        "code": "the primary key",
        "n": "an identity column",
        "name": "text that differs in every row",
        "line": "integers that number the rows",
        "many": "a category with over 1,000 values",
        "same": "constant",
        "raw": "a type without equality",
    }
    assert all(f'"{name}" ({reason})' in left_out for name, reason in reasons.items())
    assert '"kind" decides "y"' in disguise
    ranking = db.call("rank_attributes('t', 'y')")
    assert [(r.rank, r.attribute) for r in ranking[:2]] == [(1, "kind"), (2, "sparse")]
    assert [tuple(r) for r in ranking[2:]] == [
        (None, n, *[None] * 7, r) for n, r in reasons.items()
    ]
    assert mine(db, "attributes => '{id,same}'")[0].predicate == "id <= 220"


def test_the_ranking_puts_significant_columns_first(db):
    db.run("""SELECT setseed(0); CREATE TABLE t AS
        SELECT x <= 30 AS rare, 'v' || (random() * 400)::int AS noise,
        mod(x, 2) AS parity, y, y::int * 5 AS m, (y::int * 5)::text AS digits
        FROM (SELECT x, x <= 30 OR random() < 0.3 AS y FROM generate_series(1, 2000) x) g""")
    for target in ["y", "m", "digits"]:
        first, second, third = db.call(
            "rank_attributes('t', %s, attributes => '{rare,noise,parity}')", target
        )
        assert (first.predicate, second.attribute, third.attribute) == ("rare", "noise", "parity")
        assert first.gain < second.gain and first.p_value < 0.05 < second.p_value
        assert first.gain == pytest.approx(first.support * (first.average - first.overall))
        assert first.average == (1 if target == "y" else 5)


@pytest.mark.parametrize(
    ("rows", "arguments", "reason"),
    [
        (series("x, true AS y", 0), "", "no row has a known target"),
        (series("x, true AS y", 1), "", "there is no column to search"),
        (series("x, true AS y", 9), "", "every row meets the target y"),
        (series("x, false AS y", 9), "", "no row meets the target y"),
        (series("x, x > 4 AS y", 9), "attributes => '{}'", "there is no column to search"),
        (
            series("x, x > 4 AS y", 9),
            "min_confidence => 0.5",
            "the whole population meets min_confidence 0.5",
        ),
        (
            series("x, x > 4 AS y", 9),
            "min_support => 0.9, min_confidence => 0.9",
            "none with min_support 0.9",
        ),
    ],
)
def test_no_answer_says_why(db, rows, arguments, reason):
    db.run(f"CREATE TABLE t AS {rows}")
    assert mine(db, arguments) == []
    assert reason in db.notices[-1]


def test_bad_arguments(db):
    db.run(
        """CREATE TABLE t AS SELECT x, x > 4 AS y, 'a' || x AS c, '1'::json AS j, -x AS w
        FROM generate_series(1, 9) x"""
    )
    for sqlstate, arguments, words in [
        ("22023", "'y', max_conditions => 9", "between 1 and 8"),
        ("22023", "'y', max_segments => 0", "between 1 and 100"),
        ("22023", "'y', max_p_value => 'NaN'", "max_p_value"),
        ("22023", "'y', 30", "min_support"),
        ("22023", "'y', shape => 'at_least'", "one_sided"),
        ("22023", "'y', attributes => '{y}'", "is the outcome"),
        ("22023", "'y', weight => 'w'", '"w"'),
        ("22023", "'y', query => 'TABLE t'", "exactly one"),
        ("22023", "'c'", "target_value"),
        ("22004", "NULL", "target"),
        ("22004", "'y', max_conditions => NULL", "max_conditions"),
        ("22004", "'y', exclude => '{NULL}'", "exclude"),
        ("42703", "'y', exclude => '{nothing}'", "nothing"),
        ("42804", "'y', attributes => '{j}'", "no equality"),
    ]:
        assert words in db.fails(sqlstate, f"SELECT * FROM mine_segments('t', {arguments})")


def test_a_role_that_may_only_read(db):
    db.run(f"""CREATE TABLE t AS {series("x, x > 30 AS secret, x > 30 AS y", 90)};
        CREATE ROLE segment_reader; GRANT SELECT (x, y) ON t TO segment_reader;
        ALTER TABLE t ENABLE ROW LEVEL SECURITY; CREATE POLICY some_rows ON t USING (x <= 50);
        SET ROLE segment_reader; SET default_transaction_read_only = on""")
    query = "SELECT * FROM mine_segments(query => %s, target => 'y')"
    for segments in [
        mine(db),
        db.rows(query, "SELECT x, y FROM t"),
        mine(db, "exclude => '{secret}'"),
    ]:
        assert [(s.predicate, s.row_count, s.support) for s in segments] == [("x >= 31", 20, 0.4)]
    assert mine(db, """among => '{"x": [1, 2, 40]}'""")[0].predicate == "x = 40"
    db.fails("42501", "SELECT * FROM mine_segments('t', 'y', attributes => '{secret}')")
    db.fails("42501", query, "TABLE t")
    for text in ["DELETE FROM t RETURNING x, y", "SELECT x, y FROM t; SELECT 1"]:
        with pytest.raises(psycopg.Error):
            db.run(query, text)


def test_a_thousand_columns_and_a_million_values_take_bounded_memory(db):
    columns = ", ".join(f"(random() * 99)::int AS x{number}" for number in range(1000))
    db.run(f"""CREATE TABLE wide AS
        SELECT *, x7 < 30 AND x900 > 50 AS y FROM ({series(columns, 1500)}) g;
        CREATE UNLOGGED TABLE t AS SELECT 'v' || x * sign(mod(x, 50)) AS c, mod(x, 50) = 0 AS y
        FROM generate_series(1, 1020000) x""")
    with db.another() as fresh:
        fresh.run(f"SET maintenance_work_mem = '16MB'; {SERIAL}")
        [segment] = fresh.call("mine_segments('wide', 'y')")
        assert segment.predicate == "x7 <= 29 AND x900 >= 51"
        assert fresh.call("mine_segments('t', 'y')") == []
        assert "over 1,000 values" in fresh.notices[0]
        [segment] = fresh.call("mine_segments('t', 'y', attributes => '{c}')")
        assert (segment.predicate, segment.row_count) == ("c = 'v0'", 20_400)
        assert fresh.memory("VmHWM") - fresh.memory("RssShmem") - fresh.memory("RssFile") < 48 << 20


def test_a_long_search_reports_progress_and_can_be_cancelled(db):
    columns = ", ".join(f"random() AS x{number}" for number in range(200))
    db.run(
        f"""CREATE TABLE t AS {series(f"{columns}, random() < 0.5 AS y", 20_000)};
        SET statement_timeout = '3.5s'"""
    )
    db.fails(
        "57014",
        """SELECT * FROM mine_segments('t', 'y', 0.005, max_conditions => 8, max_segments => 100,
            max_p_value => 1)""",
    )
    assert db.notices[0].startswith("mine_segments: searching for segment")


@pytest.mark.parametrize(
    ("conditions", "gain", "confidence", "average"),
    [(1, 0.04592, 0.54618, 2512.9), (2, 0.04878, 0.55977, 2985.3), (3, 0.04882, 0.56057, 3174.8)],
)
def test_the_best_values_known_for_the_bank(shared, conditions, gain, confidence, average):
    options = f"max_conditions => {conditions}, max_segments => 1"
    [first] = mine(shared, options, "bank")
    assert first.support * first.confidence * (1 - 1 / first.lift) >= 0.995 * gain
    assert (
        mine(shared, f"{options}, min_support => 0.05", "bank")[0].confidence >= 0.99 * confidence
    )
    [rich] = shared.call(f"mine_averages('bank', 'balance', 0.05, {options}, max_p_value => 1)")
    assert rich.average >= 0.99 * average
    assert_list_recounts(shared, "bank", [rich], conditions=True)


def test_all_rows_settle_a_near_tie_in_a_large_sample(db):
    db.run("""SELECT setseed(0); CREATE TABLE t AS
        SELECT x, x + random() / 25 AS z, random() < 0.3 + 0.1 * (x < 0.4)::int AS y
        FROM (SELECT random() AS x FROM generate_series(1, 30000)) made""")
    call = """mine_segments(query => 'TABLE t', target => 'y', max_conditions => 1,
        max_segments => 1, seed => %s)"""

    def gain(seed):
        (first,) = db.call(call, seed)
        return first.support * first.confidence * (1 - 1 / first.lift)

    best = gain(0)
    db.run("SET maintenance_work_mem = '4MB'")
    assert [gain(seed) for seed in range(10)] == pytest.approx([best] * 10, rel=0.002)
