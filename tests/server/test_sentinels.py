"""A sentinel is one value, even where a double or a key cannot tell it from another."""

import json

import pytest

from segment_checks import assert_list_recounts

# type, the sentinel, a value that shares its key, a third value
CASES = [
    ("numeric", "9999999999999999", "10000000000000000", "5"),
    ("numeric", "10000000000000000", "9999999999999999", "5"),
    ("numeric", "0", "1e-400", "5"),
    ("numeric", "1e400", "2e400", "5"),
    ("numeric", "Infinity", "2e400", "5"),
    ("numeric", "0.1", "0.1000000000000000000001", "-3"),
    ("text", "9999999999999999", "10000000000000000", "5"),
    ("text", "-1", "-1.00000000000000000001", "5"),
    ("interval", "178000000 years", "177000000 years", "1 day"),
]


@pytest.mark.parametrize(("of_type", "sentinel", "twin", "other"), CASES)
@pytest.mark.parametrize(("rows", "memory"), [(300, "64MB"), (15_000, "1MB")])
def test_a_value_near_a_sentinel_is_not_one(db, of_type, sentinel, twin, other, rows, memory):
    db.run(f"""SELECT setseed(0); SET maintenance_work_mem = '{memory}'; CREATE TABLE t AS
        SELECT (ARRAY['{sentinel}', '{twin}', '{other}'])[1 + g % 3]::{of_type} AS x, random() AS z,
            g % 3 = 0 AS first, g % 3 = 1 AS second FROM generate_series(1, {rows}) g""")
    codes = json.dumps({"x": [sentinel]})
    for target in ["first", "second"]:
        arguments = f"'t', '{target}', attributes => '{{x, z}}', sentinels => %s"
        [segment] = db.call(f"mine_segments({arguments})", codes)
        assert (segment.row_count, segment.hit_count) == (rows / 3, rows / 3)
        assert_list_recounts(db, "t", [segment])
        ranked = db.call(f"rank_attributes({arguments})", codes)[0]
        assert (ranked.predicate, ranked.row_count) == (segment.predicate, rows / 3)
    [region] = db.call("optimized_region('t', 'x', 'z', 'second', sentinels => %s)", codes)
    assert (region.row_count, region.hit_count) == (rows / 3, rows / 3)
    db.assert_recounts("t", [region])
