"""explain_change: what it names, and how it splits a change."""

import pytest

from test_explain_target import draw

SIDES = """before => '{"year": 1}', after => '{"year": 2}'"""


def table(db, outcome, keeps="true", rows=30_000):
    db.run(f"""CREATE TABLE t AS SELECT year, x, c, {outcome} AS y
        FROM (SELECT g, 1 + g % 2 AS year, floor({draw(1)} * 100)::int AS x,
                  'v' || floor({draw(2)} * 6) AS c, {draw(3)} AS u, {draw(4)} AS v
              FROM generate_series(1, {rows}) g) g WHERE {keeps}""")


def explain(db, more="", target="'y'"):
    rows = db.call(f"explain_change('t', {target}, {SIDES}{more})")
    change = rows[0].overall_after - rows[0].overall_before
    assert sum(row.contribution for row in rows) == pytest.approx(change, abs=1e-9)
    return rows[:-1], rows[-1]


def test_rates_that_rose_and_fell_come_largest_first(db):
    table(
        db,
        """u < 0.3 + CASE WHEN year = 1 THEN 0 WHEN c = 'v1' AND x >= 50 THEN -0.25
        WHEN c = 'v2' THEN 0.3 ELSE 0 END""",
    )
    (rose, fell), _ = explain(db)
    assert (rose.predicate, fell.predicate) == ("c = 'v2'", "x >= 50 AND c = 'v1'")
    assert rose.rate_effect > 10 * abs(rose.mix_effect) and fell.share < 0 < rose.share


def test_simpsons_paradox_is_a_mix_effect(db):
    rate = "CASE WHEN c = 'v0' THEN 0.8 ELSE 0.2 END - 0.02 * year"
    table(db, f"u < {rate}", "c <> 'v0' OR year = 2 OR v < 0.2")
    [segment], rest = explain(db)
    assert segment.predicate == "c = 'v0'" and rest.overall_after > rest.overall_before
    assert segment.rate_effect + rest.rate_effect < 0 < segment.mix_effect


@pytest.mark.parametrize("statistic", ["average", "total"])
def test_a_segment_on_one_side_has_only_a_mix_effect(db, statistic):
    table(
        db,
        "round((u * 10 - CASE c WHEN 'v0' THEN 50 ELSE 0 END)::numeric, 2)",
        "c <> 'v0' OR year = 2",
    )
    [segment], _ = explain(db, f", statistic => '{statistic}'")
    assert (segment.predicate, segment.before_rows, segment.rate_effect) == ("c = 'v0'", 0, 0)
    assert segment.before_value == (0 if statistic == "total" else None)
    assert segment.mix_effect == segment.contribution < 0


def test_a_total_without_a_target_counts_rows(db):
    table(db, "NULL::int", "x >= 10 OR year = 1 OR v < 0.25")
    [segment], rest = explain(db, ", statistic => 'total'", "NULL")
    assert segment.predicate == "x <= 9"
    assert segment.contribution == segment.after_rows - segment.before_rows
    assert rest.overall_before == 15_000


@pytest.mark.parametrize("changed", ["base * 1.1", "base + 20", "base"])
@pytest.mark.parametrize("is_summary", [False, True])
def test_an_even_change_gives_the_rest_alone(db, changed, is_summary):
    table(db, "round((-ln(u) * (1 + x))::numeric, 2)")
    rows = (
        "SELECT x, c, sum(y) AS base FROM t GROUP BY 1, 2"
        if is_summary
        else "SELECT x, c, y AS base FROM t"
    )
    db.run(f"""CREATE TABLE twice AS
        SELECT year, x, c, CASE year WHEN 1 THEN base ELSE {changed} END AS y
        FROM ({rows}) g, generate_series(1, 2) year; DROP TABLE t; ALTER TABLE twice RENAME TO t""")
    for statistic in ["average", "total"]:
        segments, rest = explain(db, f", statistic => '{statistic}'")
        assert (segments, rest.predicate) == ([], "true") and "even" in rest.note
        assert rest.share == (None if changed == "base" else pytest.approx(1))


def test_one_cell_of_a_summary_table_stands_out_from_the_scatter_of_the_others(db):
    db.run(f"""CREATE TABLE t AS SELECT year, 'r' || g % 8 AS region, 'p' || g / 8 AS product,
            round((exp(8 * {draw(1)}) * (1 + 0.04 * {draw(2, "g * 2 + year")})
                * CASE WHEN g = 21 AND year = 2 THEN 0.6 ELSE 1 END)::numeric, 2) AS y
        FROM generate_series(0, 79) g, generate_series(1, 2) year""")
    [segment], _ = explain(db, ", statistic => 'total'")
    assert segment.predicate == "region = 'r5' AND product = 'p2'"


def test_a_grouped_table_gives_the_figures_of_its_rows(db):
    table(db, "u < 0.2 + CASE WHEN year = 2 AND c = 'v2' THEN 0.2 ELSE 0 END")
    [raw], _ = explain(db)
    db.run("""CREATE TABLE g AS SELECT year, x, c, sum(y::int) AS y, count(*) AS n
        FROM t GROUP BY 1, 2, 3;
        DROP TABLE t; ALTER TABLE g RENAME TO t""")
    [grouped], _ = explain(db, ", trials => 'n'")
    assert (grouped.predicate, grouped.contribution) == (raw.predicate, raw.contribution)
    assert grouped.p_value == pytest.approx(raw.p_value, rel=1e-6, abs=0)


def test_columns_that_only_tell_the_sides_apart_are_named_and_not_searched(db):
    table(db, "u < 0.1 * year")
    db.run("""ALTER TABLE t ADD sold timestamp, ADD release text;
        UPDATE t SET sold = make_date(2020 + year, 1, 1) + random() * interval '300 days',
            release = 'r' || year""")
    segments, rest = explain(db)
    assert not segments and rest.note.count("only tells before from after") == 2


def test_a_side_without_rows_is_named(db):
    table(db, "u < 0.1", "year = 1")
    [rest] = db.call(f"explain_change('t', 'y', {SIDES})")
    assert (rest.before_rows, rest.after_rows, rest.contribution) == (15_000, 0, None)
    assert "meets after (year = 2)" in rest.note


def test_partitions_that_neither_side_needs_are_not_read(db):
    db.run("CREATE TABLE t (year int, x int, y boolean) PARTITION BY LIST (year)")
    for year in [1, 2, 3]:
        db.run(f"CREATE TABLE t{year} PARTITION OF t FOR VALUES IN ({year})")
    db.run("INSERT INTO t SELECT 1 + g % 3, g % 10, g % 7 = 0 FROM generate_series(1, 3000) g")
    with db.connection.transaction():
        explain(db)
        scans = db.rows("SELECT relname, seq_scan > 0 FROM pg_stat_xact_user_tables")
    assert {name for name, is_read in scans if is_read} == {"t1", "t2"}


@pytest.mark.parametrize(
    ("arguments", "sqlstate", "words"),
    [
        ("""'y', before => '{"year": 1}'""", "22004", "after"),
        ("""'y', before => '{}', after => '{"year": 1}'""", "22023", "before"),
        ("""'y', before => '{"year": 1}', after => '{"c": "v1"}'""", "22023", "meet both"),
        ("""'y', before => '{"yaer": 1}', after => '{"year": 2}'""", "42703", "yaer"),
        (f"'y', {SIDES}, statistic => 'median'", "22023", "median"),
        (SIDES, "22004", "target"),
    ],
)
def test_bad_input_is_named(db, arguments, sqlstate, words):
    table(db, "u < 0.1", rows=100)
    assert words in db.fails(sqlstate, f"SELECT * FROM explain_change('t', {arguments})")


def test_a_table_of_six_cells_has_a_cause(db):
    db.run("""CREATE TABLE t AS SELECT region, product, year, ys[year] AS y FROM (VALUES
        ('north', 'a', '{100, 102}'::int[]), ('north', 'b', '{200, 198}'),
        ('east', 'a', '{80, 81}'), ('east', 'b', '{90, 90}'),
        ('south', 'a', '{150, 50}'), ('south', 'b', '{300, 303}')
        ) v (region, product, ys), generate_series(1, 2) year""")
    [segment], _ = explain(db, ", statistic => 'total'")
    assert (segment.predicate, segment.contribution) == ("region = 'south' AND product = 'a'", -100)


@pytest.mark.parametrize("target", ["y", "amount"])
def test_the_order_of_the_rows_changes_no_digit(db, target):
    db.run("""SELECT setseed(0.3);
        CREATE TABLE t AS SELECT x, side, random() AS w, random() < rate AS y,
            rate * exp(random()) AS amount
        FROM (SELECT random() AS x, i % 2 AS side FROM generate_series(1, 4000) i) made,
            LATERAL (SELECT 0.2 + 0.2 * side * (x > 0.7)::int AS rate) planted""")
    for function in ["explain_target(", """explain_change(before => '{"side": 0}',
        after => '{"side": 1}', """]:  # fmt: skip
        call = f"{function} query => %s, target => %s, attributes => '{{x}}', weight => 'w')"
        first, *others = [db.call(call, f"TABLE t ORDER BY {by}", target) for by in "xwy"]
        assert len(first) > 1 and others == [first, first]


@pytest.mark.parametrize("tiny", ["1e-20", "1e-307"])
def test_a_side_with_next_to_no_denominator_keeps_its_contribution(db, tiny):
    db.run(f"""CREATE TABLE t (year int, y float8, n float8);
        INSERT INTO t VALUES (1, 30, {tiny}), (2, 100, 5)""")
    _, rest = explain(db, ", per => 'n', statistic => 'total'")
    assert rest.contribution == 70
