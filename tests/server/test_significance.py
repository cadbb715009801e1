"""How often p_value is small, in noise and with a planted range. The benchmark runs more tables."""

import pytest

from support import PARALLEL, SERIAL

TABLES = 30


def p_values(db, rate, confidence, value="random()"):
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
            FROM (SELECT {value} AS x FROM generate_series(1, 10000)) g""")
        for name, call in calls.items():
            found[name].append(db.value(f"SELECT coalesce(min(p_value), 1) FROM {call}"))
    return found


@pytest.mark.parametrize(
    ("rate", "value"), [(0.2, "random()"), (0.003, "random()"), (0.2, "floor(random() * 5)")]
)
def test_noise_is_seldom_significant(db, rate, value):
    for name, found in p_values(db, rate, rate * 1.5, value).items():
        assert sum(p < 0.05 for p in found) / TABLES <= 0.07, name


def test_a_planted_range_is_significant(db):
    found = p_values(db, "CASE WHEN x BETWEEN 0.4 AND 0.5 THEN 0.33 ELSE 0.2 END", 0.3)
    for name in ["support", "confidence", "gain", "mine_rules"]:
        assert sum(p < 0.01 for p in found[name]) / TABLES >= 0.95, name


def test_five_hits_in_a_row_among_twelve_get_their_true_probability(db):
    db.run("CREATE TABLE t AS SELECT x, x <= 5 AS y FROM generate_series(1, 12) x")
    for call in [
        "optimized_confidence('t', 'x', 'y', 0.4)",
        "optimized_confidence((SELECT bucketize(x, y) FROM t), 0.4)",
        "mine_rules('t', 0.4, 1)",
    ]:
        assert 8 / 792 <= db.call(call)[0].p_value < 8.001 / 792


@pytest.mark.parametrize(
    ("value", "slope"), [("random() * 9000", 1e-5), ("greatest(-1500 * ln(random()), 6000)", 3e-5)]
)
def test_p_value_repeats_whatever_the_workers_and_the_memory(db, value, slope):
    db.run(f"""SELECT setseed(0); CREATE TABLE t AS SELECT x, random() < 0.2 + x * {slope} AS y
        FROM (SELECT floor({value}) AS x FROM generate_series(1, 300000)) g""")
    found = set()
    for settings in [SERIAL, PARALLEL, f"{PARALLEL}; SET maintenance_work_mem = '1MB'"]:
        for source in ["'t'", "'t'", "'v'"]:
            with db.settings(f"{settings}; CREATE OR REPLACE VIEW v AS TABLE t"):
                found.add(db.call(f"optimized_confidence({source}, 'x', 'y', 0.01)")[0].p_value)
    assert len(found) == 1 and 0 < min(found) < 0.5, found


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
