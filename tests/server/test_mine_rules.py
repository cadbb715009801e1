"""Which pairs mine_rules takes, and how it copes with very many."""

from support import PARALLEL, planted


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


def test_nothing_to_mine_is_explained(db):
    db.run("""CREATE TABLE numbers AS SELECT 5 AS x; CREATE TABLE flags AS SELECT true AS y, 1 AS z;
        CREATE TABLE bare (); CREATE TABLE empty (x float8, y boolean)""")
    for table in ["numbers", "flags", "bare", "empty"]:
        assert db.call(f"mine_rules('{table}')") == []
        assert len(db.notices) == 1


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
    assert few == 1 and many > 3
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
    db.run("CREATE VIEW slow AS SELECT * FROM t WHERE (SELECT pg_sleep(1.6)) IS NOT NULL")
    assert db.call("mine_rules('t')") and db.notices == []
    assert db.call("mine_rules('slow')")
    assert "scan 1 of 1" in db.notices[0]


def test_an_attribute_that_is_mostly_null_still_gets_its_buckets(db):
    db.run("""CREATE TABLE t AS SELECT CASE WHEN i % 3000 = 0 THEN i / 3000 END AS x,
        i / 3000 BETWEEN 20 AND 40 AS y FROM generate_series(1, 300000) i""")
    rules = db.call("mine_rules('t', 0.00001, 1, buckets => 100)")
    assert [(rule.low, rule.high, rule.hit_count) for rule in rules] == [(20, 40, 21)] * 2
