"""Which pairs mine_rules takes, and how it copes with very many."""

import pytest

from support import PARALLEL, planted, spans


def pairs(rules):
    return {(rule.attribute, rule.target) for rule in rules}


def wide(db, attributes, targets, rows):
    columns = [f"(random() * 40)::smallint + 2::smallint AS a{i}" for i in range(attributes)]
    columns += [
        f"nullif(random() < 0.4, random() < 0.02 * {i % 2} OR NULL) AS t{i}" for i in range(targets)
    ]
    db.run(f"CREATE TABLE t AS SELECT {', '.join(columns)} FROM generate_series(1, {rows})")


def test_default_columns(db):
    db.run("""CREATE TABLE t AS SELECT i AS x, date '2024-01-01' + i AS day, i > 50 AS flag,
        (i > 20)::int AS bit, CASE WHEN i > 70 THEN 'Y' ELSE 'N' END AS word, 'job' || i % 3 AS job,
        '{}'::json AS doc, NULL::text AS nothing FROM generate_series(1, 100) i""")
    rules = db.call("mine_rules('t')")
    assert pairs(rules) == {
        (a, t) for a in ["x", "day"] for t in ["flag", '"bit" = 1', "word = 'Y'"]
    }
    assert len(rules) == 12
    assert [rule.p_value for rule in rules] == sorted(rule.p_value for rule in rules)
    db.assert_recounts("t", rules)

    named = db.call("mine_rules('t', attributes => '{X, x}', targets => '{job, flag}')")
    assert pairs(named) == {("x", t) for t in ["flag", *(f"job = 'job{i}'" for i in range(3))]}
    db.assert_recounts("t", named)
    assert {r.attribute for r in db.call("mine_rules('t', targets => '{flag}')")} == {
        "x",
        "day",
        "bit",
    }


def test_one_stray_value_that_the_sample_misses(db):
    db.run("""CREATE TABLE t AS SELECT i AS x, i % 2 = 0 AS flag,
        CASE WHEN i = 77777 THEN 2 ELSE i % 2 END AS count,
        CASE WHEN i = 88888 THEN 'maybe' ELSE 'yes' END AS word FROM generate_series(1, 300000) i;
        CREATE TABLE narrow AS SELECT flag, count FROM t""")
    assert pairs(db.call("mine_rules('t', buckets => 5)")) == {("x", "flag"), ("count", "flag")}
    assert pairs(db.call("mine_rules('narrow', buckets => 5)")) == {("count", "flag")}
    named = db.call("mine_rules('t', attributes => '{x}', targets => '{word}', buckets => 5)")
    assert pairs(named) == {("x", "word = 'yes'"), ("x", "word = 'maybe'")}
    db.assert_recounts("t", named)
    assert "maybe" in db.fails("22023", "SELECT optimized_support('t', 'x', 'word', 0.5)")


@pytest.mark.parametrize(
    ("rows", "arguments", "reason"),
    [
        ("SELECT 5 AS x", "", "no column is yes/no"),
        ("SELECT", "", "no column is yes/no"),
        ("SELECT true AS y, 'a' AS word", "", "no other column is a number"),
        ("SELECT true AS y, 1 AS z", "", "only 0, 1 or NULL"),
        ("SELECT true AS y, 5 AS x LIMIT 0", "", "there are no rows"),
        ("SELECT true AS y, 5.5 AS x LIMIT 0", "", "no row"),
        ("SELECT true AS y, 5 AS x", ", attributes => '{}'", "attributes names no column"),
        ("SELECT true AS y, 5 AS x", ", targets => '{}'", "targets names no column"),
        ("SELECT 1 AS x", ", attributes => '{x}'", "also the only target"),
    ],
)
def test_nothing_to_mine_is_explained(db, rows, arguments, reason):
    db.run(f"CREATE TABLE t AS {rows}")
    assert db.call(f"mine_rules('t'{arguments})") == []
    (notice,) = db.notices
    assert reason in notice


def test_less_memory_means_more_scans_and_the_same_rules(db):
    wide(db, 120, 130, 3000)
    scans = "SELECT pg_stat_get_xact_numscans('t'::regclass)"
    found = []
    for memory in ["64MB", "1MB"]:
        with db.connection.transaction():
            db.run(f"SET LOCAL maintenance_work_mem = '{memory}'")
            before = db.value(scans)
            found.append((db.call("mine_rules('t', buckets => 50)"), db.value(scans) - before))
    (rules, few), (same_rules, many) = found
    assert rules == same_rules and len(pairs(rules)) == 120 * 130
    # One scan is for the sample.
    assert few == 2 and many > 4
    db.run(PARALLEL)
    assert db.call("mine_rules('t', buckets => 50)") == rules
    db.assert_recounts("t", rules[::150])


def test_1600_columns(db):
    for attributes, targets in [(1590, 10), (10, 1590), (800, 800)]:
        wide(db, attributes, targets, 60)
        db.run(
            "CREATE TABLE found AS SELECT * FROM mine_rules('t', 0.3, 1) WHERE kind <> 'support'"
        )
        assert db.value("SELECT count(*) FROM found") == attributes * targets
        db.assert_recounts("t", db.rows("SELECT * FROM found ORDER BY random() LIMIT 50"))
        db.run("DROP TABLE t, found")


def test_long_work_reports_progress_and_short_work_does_not(db):
    db.run(planted("t", 1000))
    db.run("CREATE VIEW slow AS SELECT * FROM t WHERE (SELECT pg_sleep(3.1)) IS NOT NULL")
    assert db.call("mine_rules('t')") and db.notices == []
    assert db.call("mine_rules('slow')")
    assert "mine_rules: sampling" in db.notices[0] and "s so far" in db.notices[0]


def test_an_attribute_that_is_mostly_null_still_gets_its_buckets(db):
    db.run("""CREATE TABLE t AS SELECT CASE WHEN i % 3000 = 0 THEN i / 3000 END AS x,
        i / 3000 BETWEEN 20 AND 40 AS y FROM generate_series(1, 300000) i""")
    rules = db.call("mine_rules('t', 0.00001, 1, buckets => 100)")
    assert [(rule.low, rule.high, rule.hit_count) for rule in rules] == [(20, 40, 21)] * 2


@pytest.mark.parametrize("rows", [30_000, 400_000])
@pytest.mark.parametrize(
    ("target", "named"),
    [("hit", None), ("hit::text", None), ("CASE WHEN hit THEN 'won' ELSE 'lost' END", ["y"])],
)
def test_a_target_that_is_mostly_null_still_gets_its_buckets(db, rows, target, named):
    db.run(f"""CREATE TABLE t AS SELECT i AS x, -i AS minus, i * 2 AS twice, i * 3 AS thrice,
            CASE WHEN i BETWEEN 5001 AND 5400 THEN {target} END AS y
        FROM generate_series(1, {rows}) i, LATERAL (SELECT i BETWEEN 5101 AND 5200 AS hit) h;
        CREATE TABLE known AS SELECT * FROM t WHERE y IS NOT NULL""")
    expected = db.call("mine_rules('known', 0.05, 0.9, targets => %s)", named)
    assert (5101, 5200, 100, 100) in spans(expected)
    for memory in ["64MB", "1MB"]:
        db.run(f"SET maintenance_work_mem = '{memory}'")
        assert db.call("mine_rules('t', 0.05, 0.9, targets => %s)", named) == expected


def test_a_named_target_needs_an_equality(db):
    db.run("CREATE TABLE t AS SELECT 5 AS x, '{}'::json AS doc")
    assert '"doc"' in db.fails("42804", "SELECT mine_rules('t', targets => '{doc}')")
