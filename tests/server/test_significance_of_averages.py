"""What counts as evidence: averages and not only ranks, and no row without weight."""

import pytest

from segment_checks import assert_list_recounts
from support import PARALLEL, SERIAL

NORMAL = "sqrt(-2 * ln(1 - random())) * cos(2 * pi() * random())"


def create(db, columns, rows):
    db.run(f"""SELECT setseed(0); DROP TABLE IF EXISTS t;
        CREATE TABLE t AS SELECT {columns} FROM generate_series(1, {rows}) g""")


def p_values(db, more="", direction="high"):
    """Those of the column a, from each function that tests an average."""
    turned = f"{more}, direction => '{direction}'"
    calls = [
        f"mine_averages('t', 'y', attributes => '{{a}}', max_p_value => 1{turned}) WHERE rank = 1",
        f"optimized_average('t', 'a', 'y'{turned})",
        *[f"rank_attributes('t', 'y'{more}) WHERE attribute = 'a'"] * (direction == "high"),
    ]
    return [row.p_value for call in calls for row in db.call(call) if row.p_value is not None]


@pytest.mark.parametrize("memory", ["64MB", "1MB"])
@pytest.mark.parametrize(("part", "sign"), [(2, 1), (5, 1), (2, -1)])
def test_rare_large_values_raise_an_average(db, memory, part, sign):
    cost = f"CASE WHEN g % {part} > 0 THEN 100 WHEN g / {part} % 200 = 0 THEN 100000 ELSE 0 END"
    create(db, f"(g % {part} = 0)::int AS a, random() AS noise, {sign} * {cost} AS y", 100_000)
    db.run(f"SET maintenance_work_mem = '{memory}'")
    direction = "high" if sign > 0 else "low"
    [segment] = db.call("mine_averages('t', 'y', direction => %s)", direction)
    assert (segment.predicate, segment.average) == ("a = 1", sign * 500)
    assert_list_recounts(db, "t", [segment])
    assert max(p_values(db, direction=direction)) < 1e-10


@pytest.mark.parametrize(
    ("inside", "outside"),
    [
        ("g / 2 % 2 * 200.01", "100"),
        ("100.01", "(g / 2 % 10 = 0)::int * 1000"),
        ("101", "(g / 2 % 250 = 0)::int * 25000"),
        ("(g / 2 % 20 > 0)::int * 105.3", "99 + g / 2 % 3"),
    ],
)
@pytest.mark.parametrize(("rows", "memory"), [(2000, "64MB"), (30_000, "1MB")])
def test_other_ranks_at_one_average_are_no_finding(db, inside, outside, rows, memory):
    measure = f"CASE WHEN g % 2 = 1 THEN {inside} ELSE {outside} END"
    create(db, f"g % 2 AS a, random() AS noise, {measure} AS y", rows)
    db.run(f"SET maintenance_work_mem = '{memory}'")
    assert db.call("mine_averages('t', 'y')") == []
    found = p_values(db)
    assert len(found) == 3 and min(found) > 0.05


def test_a_spread_that_grows_along_a_column_is_seldom_a_finding(db):
    alarms = 0
    for seed in range(40):
        db.run(f"""SELECT setseed({seed / 40}); DROP TABLE IF EXISTS t; CREATE TABLE t AS
            SELECT g AS a, 100 + {NORMAL} * (1 + g / 50.0) AS y FROM generate_series(1, 1500) g""")
        alarms += min(p_values(db)) <= 0.05
    assert alarms <= 2


def test_the_p_value_of_an_average_does_not_depend_on_the_workers(db):
    create(db, f"g % 1000 AS a, exp({NORMAL}) + (g % 1000 < 100)::int / 4.0 AS y", 60_000)
    db.run(SERIAL)
    expected = p_values(db)
    db.run(PARALLEL)
    assert p_values(db) == expected and max(expected) < 0.5


@pytest.mark.parametrize(("rows", "memory"), [(400, "64MB"), (40_000, "1MB")])
def test_a_row_without_weight_is_no_evidence(db, rows, memory):
    hit = f"(g % 10 >= 7) = (g <= {rows // 2})"
    columns = f"g % 10 AS a, random() AS b, (g <= {rows // 2})::int AS w, {hit} AS hit"
    create(db, f"{columns}, ({hit})::int * 10 + g % 3 AS y", rows)
    db.run(f"SET maintenance_work_mem = '{memory}'")
    for call in [
        "mine_segments('t', 'hit', attributes => '{a,b}', weight => 'w')",
        "mine_averages('t', 'y', attributes => '{a,b}', weight => 'w')",
    ]:
        segments = db.call(call)
        assert [segment.predicate for segment in segments] == ["a >= 7"]
        assert_list_recounts(db, "t", segments, "w")
    assert max(p_values(db, ", weight => 'w'")) < 1e-20
    [region] = db.call("optimized_region('t', 'a', 'b', 'hit', weight => 'w', buckets => 10)")
    assert region.p_value < 1e-20 and region.row_count == 0.3 * rows


def test_rows_without_weight_make_nothing_significant(db):
    columns = "g % 10 AS a, random() AS b, (g <= 60)::int AS w"
    hit = "CASE WHEN g <= 60 THEN g IN (9, 19, 28, 31, 45) ELSE g % 10 >= 8 END"
    create(db, f"{columns}, {hit} AS hit, ({hit})::int * 10 + g % 3 AS y", 3000)
    assert db.call("mine_segments('t', 'hit', attributes => '{a}', weight => 'w')") == []
    [region] = db.call("optimized_region('t', 'a', 'b', 'hit', weight => 'w', buckets => 10)")
    assert min(region.p_value, *p_values(db, ", weight => 'w'")) > 0.05


@pytest.mark.parametrize("memory", ["64MB", "1MB"])
@pytest.mark.parametrize(
    ("unit", "weight"),
    [
        ("float8 '1e-300'", "1"),
        ("float8 '5e-324'", "1"),
        ("1e-305", "1"),
        ("float8 '1e-300'", "float8 '1e-320'"),
        ("1", "float8 '5e-324'"),
    ],
)
def test_the_smallest_measures_and_weights(db, unit, weight, memory):
    create(db, f"g % 3 AS c, random() AS noise, g % 3 * {unit} AS y, {weight} AS w", 9000)
    db.run(f"SET maintenance_work_mem = '{memory}'")
    first = db.call("mine_averages('t', 'y', weight => 'w', min_support => 0.5)")[0]
    assert first.predicate.startswith("c >= 1") and first.p_value < 1e-9
    [only] = db.call("optimized_average('t', 'c', 'y', weight => 'w')")
    assert only.high == 2 and only.p_value < 1e-9


def test_one_column_of_a_thousand_is_found_in_little_memory(db):
    columns = ", ".join(f"random() AS c{number}" for number in range(1000))
    db.run(f"""SELECT setseed(0); CREATE TABLE t AS
        SELECT *, random() < CASE WHEN c0 > 0.5 THEN 0.4 ELSE 0.2 END AS y, random() < 0.3 AS noise
        FROM (SELECT {columns} FROM generate_series(1, 6000)) g;
        SET maintenance_work_mem = '16MB'""")
    [segment] = db.call("mine_segments('t', 'y')")
    assert [condition["attribute"] for condition in segment.conditions] == ["c0"]
    assert "memory limited the search" in db.notices[-1]
    assert_list_recounts(db, "t", [segment])
    assert db.call("mine_segments('t', 'noise')") == []
    assert "memory limited the search" in db.notices[-1]


def test_counts_as_weights_are_one_observation_each(db):
    db.run("""CREATE TABLE t (plan, y, n) AS
        VALUES ('a', true, 9000), ('a', false, 1000), ('b', true, 1000), ('b', false, 9000)""")
    assert db.call("mine_segments('t', 'y', weight => 'n')") == []
    assert "one observation" in db.notices[-1] and "trials" in db.notices[-1]
    page = db.value("SELECT target_report('t', 'y', weight => 'n')")
    assert "one observation" in page and "trials" in page


def test_tiny_measures_beside_nulls_under_a_support(db):
    create(db, "nullif(g % 4, 0) AS x, g % 3 * 1e-300::float8 AS m", 6)
    db.run("SET statement_timeout = '20s'")
    found = db.call("mine_averages('t', 'm', 0.05, direction => 'low', max_p_value => 1)")
    assert (found[0].predicate, found[0].average) == ("x = 3", 0)


@pytest.mark.parametrize("weight", ["float8 '1e308'", "float8 '5e-324'"])
def test_the_report_draws_weights_of_any_size(db, weight):
    create(db, f"g % 10 AS x, g % 10 >= 7 AND g > 20 AS y, {weight} AS w", 400)
    page = db.value("SELECT target_report('t', 'y', weight => 'w')")
    assert "<svg" in page and "NaN" not in page and "30% of the weight" in page
    for beyond in ["1e400", "1e-400"]:
        db.run(f"ALTER TABLE t ALTER w TYPE numeric USING {beyond}")
        assert "scale them" in db.fails("22003", "SELECT target_report('t', 'y', weight => 'w')")


@pytest.mark.parametrize(
    ("leak", "is_named"),
    [
        ("(g % 4 = 0) <> (g = 7)", True),
        ("(g % 4 = 0 AND g > 20)::int * g", True),
        ("CASE WHEN g % 4 = 0 OR g < 6 THEN 'closed' END", True),
        ("g % 4 = 0 AND g > 200", False),
        ("g % 2 = 0", False),
    ],
)
def test_a_column_that_nearly_equals_the_outcome_is_named(db, leak, is_named):
    create(db, f"{leak} AS leak, g % 4 = 0 AS y", 1000)
    assert db.call("mine_segments('t', 'y')")
    assert any("in disguise" in notice for notice in db.notices) == is_named
    page = db.value("SELECT target_report('t', 'y')")
    assert ("in disguise" in page[page.index("Columns that matter") :]) == is_named
