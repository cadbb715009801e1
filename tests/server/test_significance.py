"""How often p_value is small, in noise and with a planted range."""

import pytest

TABLES = 400


def p_values(db, rate, confidence):
    """For each function, its smallest p_value on each of the seeded tables."""
    calls = {
        "support": f"optimized_support('t', 'x', 'y', {confidence})",
        "confidence": "optimized_confidence('t', 'x', 'y', 0.05)",
        "gain": f"optimized_gain('t', 'x', 'y', {confidence})",
        "mine_rules": f"mine_rules('t', 0.05, {confidence})",
        "rectangle": "optimized_rectangle('t', 'x', 'z', 'y', 0.05, buckets => 20)",
        "at_least": "optimized_confidence('t', 'x', 'y', 0.001, shape => 'at_least')",
    }
    db.run("CREATE UNLOGGED TABLE t (x float8, z int, w float8, y boolean, v boolean)")
    found = {name: [] for name in calls}
    for seed in range(TABLES):
        db.run(f"""TRUNCATE t; SELECT setseed({seed} / {TABLES}.0);
            INSERT INTO t SELECT x, random() * 99, random(), random() < {rate},
                random() < (SELECT {rate} FROM (SELECT 0 AS x) outside)
            FROM (SELECT random() AS x FROM generate_series(1, 10000)) g""")
        for name, call in calls.items():
            found[name].append(db.value(f"SELECT coalesce(min(p_value), 1) FROM {call}"))
    return found


@pytest.mark.parametrize("rate", [0.2, 0.003])
def test_noise_is_seldom_significant(db, rate):
    for name, found in p_values(db, rate, rate * 1.5).items():
        share = sum(p < 0.05 for p in found) / TABLES
        print(f"{name}: {share:.2%} under 0.05 at a rate of {rate}")
        assert share <= 0.07, name


def test_a_planted_range_is_significant(db):
    found = p_values(db, "CASE WHEN x BETWEEN 0.4 AND 0.5 THEN 0.33 ELSE 0.2 END", 0.3)
    for name in ["support", "confidence", "gain", "mine_rules"]:
        share = sum(p < 0.01 for p in found[name]) / TABLES
        print(f"{name}: {share:.2%} under 0.01")
        assert share >= 0.95, name


def test_an_effect_of_given_alone_is_not_credited_to_the_range(db):
    db.run("""SELECT setseed(0); CREATE TABLE t AS SELECT random() AS x, i % 2 AS arm,
        random() < 0.1 + i % 2 * 0.7 AS y FROM generate_series(1, 10000) i""")
    (rule,) = db.call("""optimized_confidence('t', 'x', 'y', 0.1, given => '{"arm": 1}')""")
    assert rule.lift > 1.7 and rule.p_value > 0.05


def test_mined_rules_keep_their_order_where_p_value_underflows(db):
    db.run("""SELECT setseed(0); CREATE TABLE t AS SELECT x,
        random() < 0.2 + 0.3 * (x > 0.5)::int AS weak,
        random() < 0.2 + 0.7 * (x > 0.5)::int AS strong,
        random() < 0.2 + 0.5 * (x > 0.5)::int AS middling
        FROM (SELECT random() AS x FROM generate_series(1, 100000)) g""")
    rules = db.call("mine_rules('t', 0.4, 1) WHERE kind = 'confidence'")
    assert [(r.target, r.p_value) for r in rules] == [("strong", 0), ("middling", 0), ("weak", 0)]
