"""Awkward columns in a search over many: what is read, what is left out, and how it is written."""

import pytest

from segment_checks import assert_list_recounts, mine, series
from support import PARALLEL, SERIAL

LITTLE_MEMORY = "SET maintenance_work_mem = '1MB'"


@pytest.mark.parametrize(
    "value",
    [
        "tstzrange(NULL, timestamptz '2020-01-02 10:00+00' + x % 2 * interval '1d')",
        "ARRAY[x % 2 / 7.0::float8]",
        "ARRAY[timestamptz '2020-03-04 10:00+00' + x % 2 * interval '1d']",
    ],
)
@pytest.mark.parametrize("workers", [SERIAL, PARALLEL], ids=["serial", "parallel"])
def test_settings_do_not_change_what_a_category_holds(db, value, workers):
    db.run(f"CREATE TABLE t AS {series(f'{value} AS c, x % 2 = 1 AS y', 100)}")
    expected = mine(db)
    lossy = "SET DateStyle = 'SQL, DMY'; SET TimeZone = 'Asia/Kolkata'; SET extra_float_digits = 0"
    with db.settings(f"{workers}; {lossy}"):
        assert [s.predicate for s in mine(db)] == [s.predicate for s in expected] != []
        assert db.value("SHOW DateStyle") == "SQL, DMY"
    assert_list_recounts(db, "t", expected)


@pytest.mark.parametrize("kind", ["numeric", "text"])
@pytest.mark.parametrize("is_hit", [True, False])
def test_a_sentinel_keeps_digits_that_a_double_lacks(db, kind, is_hit):
    code = 999999999999999999
    db.run(f"""CREATE TABLE t AS SELECT b::{kind}, 1 AS z, y FROM (VALUES
        (1, false), (2, {not is_hit}), ({code}, {is_hit}), ({code}, {is_hit})) v (b, y)""")
    sentinels = f"""sentinels => '{{"b": [{code}]}}'"""
    segments = mine(db, f"{sentinels}, shape => 'one_sided', attributes => '{{b}}'")
    assert segments[0].confidence == 1
    assert_list_recounts(db, "t", segments)
    if is_hit:
        assert segments[0].predicate.endswith(f" = {code}")
        assert segments[0].conditions == [{"attribute": "b", "in": [code]}]
    else:
        db.assert_recounts("t", db.call(f"optimized_region('t', 'b', 'z', 'y', {sentinels})"))


def test_one_value_joins_the_list_of_sentinels(db):
    db.run(f"CREATE TABLE t AS {series('x, x BETWEEN 7 AND 9 AS y', 12)}")
    (segment,) = mine(db, """sentinels => '{"x": [8, 9]}', min_confidence => 1""")
    assert (segment.predicate, segment.row_count) == ("x IN (7, 8, 9)", 3)


@pytest.mark.parametrize("years", [300000, -300000])
def test_a_vast_interval_is_no_single_value(db, years):
    db.run(f"""CREATE TABLE t AS SELECT *, 1 AS z FROM (VALUES
        (interval '{years} years', true), ('1 day', false), ('2 days', false)) v (a, y)""")
    segments = mine(db)
    assert [segment.row_count for segment in segments] == [1]
    assert_list_recounts(db, "t", segments)
    db.assert_recounts("t", db.call("optimized_region('t', 'a', 'z', 'y')"))


@pytest.mark.parametrize(
    ("value", "hit", "predicate"),
    [
        ("x % 4 / 3.0", 0, "c <= 0.1"),
        ("-(x % 4) / 3.0", 0, "c >= -0.1"),
        ("x % 4 / 3.0", 1, "c BETWEEN 0.3 AND 0.4"),
    ],
)
def test_quotients_get_short_bounds(db, value, hit, predicate):
    db.run(f"CREATE TABLE t AS {series(f'{value} AS c, 1 AS z, x % 4 = {hit} AS y', 100)}")
    for found in [mine(db), db.call("optimized_region('t', 'c', 'z', 'y')")]:
        assert found[0].predicate.removesuffix(" AND z = 1") == predicate
        db.assert_recounts("t", found)


def test_a_sample_does_not_take_amounts_for_a_key(db):
    db.run(f"""SELECT setseed(0); {LITTLE_MEMORY}; CREATE TABLE t AS
        SELECT amount::text, x::text AS line, 'u' || x / 2 AS pair, amount > 7e7 AS y
        FROM ({series("x, (random() * 1e8)::int AS amount", 100000)}) g""")
    (first, *_) = db.call("mine_segments('t', 'y')")
    assert first.conditions == [{"attribute": "amount", "low": 70000000}]
    assert '"line" (integers that number the rows)' in db.notices[0]
    assert '"pair" (a category with over 1,000 values)' in db.notices[0]


def test_a_sampled_list_starts_with_its_best_segment(db):
    db.run(f"""SELECT setseed(0.1); SET maintenance_work_mem = '4MB'; CREATE TABLE t AS
        SELECT *, random() < CASE WHEN a > 0.7 AND b < 0.4 THEN 0.5
            WHEN c IN ('c1', 'c2', 'c3') THEN 0.82 ELSE 0.05 END AS y
        FROM ({series("random() AS a, random() AS b, 'c' || (random() * 800)::int AS c", 300000)}) g
    """)
    for seed in range(3, 6):
        segments = db.call(f"mine_segments('t', 'y', min_confidence => 0.75, seed => {seed})")
        assert segments[0].row_count == max(segment.row_count for segment in segments)
        assert_list_recounts(db, "t", segments)


@pytest.mark.parametrize(("rows", "values"), [(4000, 2000), (4000, 50), (200000, 2000)])
def test_a_stray_word_among_numbers_is_named_with_its_cure(db, rows, values):
    income = f"CASE WHEN x = 7 THEN 'lots' ELSE (x % {values} * 1.5)::text END AS income"
    db.run(f"CREATE TABLE t AS {series(f'{income}, x % {values} > {values * 0.75} AS y', rows)}")
    if rows > 4000:
        db.run("INSERT INTO t SELECT 'lots', false FROM generate_series(1, 3000)")
    mine(db)
    assert '"income" holds "lots"' in db.notices[0]
    cure = db.notices[0].split(" Use ")[1]
    db.run(f"CREATE VIEW v AS SELECT {cure} AS income, y FROM t")
    assert set(mine(db, source="v")[0].conditions[0]) == {"attribute", "low"}


def test_columns_of_a_query_may_share_a_name_unless_it_is_asked_for(db):
    query = f"query => '{series('x % 5 AS a, x % 7 AS a, x % 3 AS b, x % 3 = 0 AS y', 90)}'"
    call = f"mine_segments({query}, target => 'y'"
    assert [segment.predicate for segment in db.call(f"{call})")] == ["b = 0"]
    assert db.notices[0].count('"a" (a name that another column has too)') == 2
    assert db.call(f"{call}, exclude => '{{a}}')") and "left out" not in db.notices[0]
    assert "with AS" in db.fails("42702", f"SELECT {call}, attributes => '{{a}}')")


def test_a_catalog_can_be_searched(db):
    assert_list_recounts(db, "pg_class", db.call("mine_segments('pg_class', 'relhasindex')"))
    ranking = {r.attribute: r.left_out for r in db.call("rank_attributes('pg_proc', 'proretset')")}
    assert ranking["prosqlbody"] == "a type that has no literals"


def test_a_region_needs_two_columns(db):
    db.run(f"CREATE TABLE t AS {series('x, x > 5 AS y', 9)}")
    assert "both" in db.fails("22023", "SELECT optimized_region('t', 'x', 'X', 'y')")
