"""Small inputs of the kinds that break binning tools, in the table form and in the aggregates."""

from decimal import Decimal

import pytest

from support import spans


def repeat(*groups):
    """SQL for rows (x, y), from groups of (x, rows, hits)."""
    values = ", ".join(f"({x}, {rows}, {hits})" for x, rows, hits in groups)
    return f"SELECT x, i <= h AS y FROM (VALUES {values}) v (x, n, h), generate_series(1, n) i"


def listed(sql_type, values, hits):
    return repeat(*((f"'{x}'::{sql_type}", 1, hit) for x, hit in zip(values, hits, strict=True)))


def series(last, hits):
    return f"SELECT x, x <= {hits} AS y FROM generate_series(1, {last}) x"


BIG = 2**53
DAYS = ["2024-02-28", "2024-02-29", "2024-03-01", "2024-03-02"]
THIRDS = repeat(("1 / 3.0", 1, 1), ("2 / 3.0", 1, 1), (1, 1, 0))
ENDS = listed("float8", ["-Infinity", 1, 2, "Infinity"], [0, 0, 1, 1])

# rows, buckets, optimizer, threshold, answer as (low, high, rows, hits)
CASES = {
    "two values": (repeat((0, 60, 0), (1, 61, 61)), 2, "support", 0.9, (1, 1, 61, 61)),
    "dominant value": (
        repeat((0, 900, 0), (1, 60, 60), (2, 40, 0)),
        5,
        "support",
        1,
        (1, 1, 60, 60),
    ),
    "mostly zeros": (
        repeat((0, 5000, 0), *((x, 1, 1) for x in range(1, 7))),
        1000,
        "support",
        1,
        (1, 6, 6, 6),
    ),
    "infinities": (ENDS, 1000, "support", 1, (2, "Infinity", 2, 2)),
    "constant": (repeat((7, 10, 4)), 1000, "confidence", 0.5, (7, 7, 10, 4)),
    "real": (listed("real", [0.1, 0.2, 0.3], [1, 1, 0]), 1000, "support", 1, ("0.1", "0.2", 2, 2)),
    "long numeric": (THIRDS, 1000, "support", 1, (repr(1 / 3), repr(2 / 3), 2, 2)),
    "confidence met exactly": (repeat((5, 25, 7)), 1000, "support", 0.28, (5, 5, 25, 7)),
    "support met exactly": (series(25, 7), 1000, "confidence", 0.28, (1, 7, 7, 7)),
    "bigint": (
        listed("bigint", [BIG, BIG + 1, BIG + 2], [0, 1, 0]),
        1000,
        "support",
        1,
        (BIG + 1, BIG + 1, 1, 1),
    ),
    "dates": (
        listed("date", DAYS, [0, 1, 1, 0]),
        1000,
        "support",
        1,
        (1709164800, 1709251200, 2, 2),
    ),
    "no hits, support": (series(10, 0), 1000, "support", 0.5, None),
    "no hits, confidence": (series(10, 0), 1000, "confidence", 0.1, (1, 10, 10, 0)),
    "mostly null": (
        f"{series(10, 5)} UNION ALL {repeat(('NULL::int', 90, 9))}",
        1000,
        "confidence",
        0.2,
        None,
    ),
    "empty": (series(0, 0), 1000, "support", 0.5, None),
    "null target": ("SELECT 1 AS x, NULL::boolean AS y", 1000, "confidence", 0.5, None),
}


def every_form(db, optimizer, threshold, buckets=1000, last=""):
    """The answers of the table forms and of the aggregates, each checked by recounting."""
    db.run("CREATE OR REPLACE VIEW renamed AS SELECT x AS value, y AS outcome FROM t")
    cuts = f"(SELECT sample_cuts(x, {buckets}) FROM t)"
    for source, arguments in [
        ("t", f"'t', 'x', 'y', {threshold}, buckets => {buckets}"),
        ("t", f"'t', 'x', 'y', {threshold}, buckets => {buckets}, exact => false"),
        ("renamed", f"(SELECT bucketize(x, y, {buckets}) FROM t), {threshold}"),
        ("renamed", f"(SELECT bucketize(x, y, {cuts}) FROM t), {threshold}"),
    ]:
        rules = db.call(f"optimized_{optimizer}({arguments}{last})")
        if rules:
            db.assert_recounts(source, rules)
        else:
            assert len(db.notices) == (source == "t")
        yield rules


@pytest.mark.parametrize("case", CASES)
def test_awkward_input(db, case):
    rows, buckets, optimizer, threshold, answer = CASES[case]
    db.run(f"CREATE TABLE t AS {rows}")
    for rules in every_form(db, optimizer, threshold, buckets):
        assert spans(rules) == ([tuple(map(Decimal, answer))] if answer else [])
        assert all((rule.lift is None) == (case == "no hits, confidence") for rule in rules)
        if case == "dates":
            assert rules[0].predicate.endswith("BETWEEN DATE '2024-02-29' AND DATE '2024-03-01'")


@pytest.mark.parametrize("sql_type", ["real", "float8", "numeric"])
def test_an_open_range_leaves_out_nan(db, sql_type):
    rows = listed(sql_type, [1, 2, "NaN"], [0, 1, 1])
    db.run(f"CREATE TABLE t AS {rows} UNION ALL SELECT NULL, true")
    for (rule,) in every_form(db, "support", 1, last=", shape => 'at_least'"):
        assert (rule.low, rule.high, rule.row_count, rule.support) == (2, 2, 1, 0.25)
        selects = (
            f"SELECT {rule.predicate} FROM (SELECT 'Infinity'::{sql_type}) v ({rule.attribute})"
        )
        assert db.value(selects)


def test_sentinels_are_in_no_range(db):
    db.run(f"CREATE TABLE t AS {listed('int', [-5, -1, 3], [1, 1, 1])}")
    (rule,) = db.call("optimized_support('t', 'x', 'y', 1, sentinels => '{-1}')")
    assert (rule.predicate, rule.row_count) == ("x BETWEEN -5 AND 3 AND x <> -1", 2)
    rules = db.call("optimized_support('t', 'x', 'y', 1, sentinels => '{-1,3,0.5,1e30,NaN,NULL}')")
    assert spans(rules) == [(-5, -5, 1, 1)]
    db.assert_recounts("t", [rule, *rules])


def test_an_empty_answer_is_explained_with_the_best_figure(db):
    db.run(f"CREATE TABLE t AS {repeat((1, 3, 1), (2, 3, 2), (3, 4, 0), ('NULL::int', 90, 9))}")
    for call, explanation in [
        ("optimized_confidence('t', 'x', 'y', 0.2)", "only 10% of rows have a value"),
        ("optimized_support('t', 'x', 'y', 0.9)", f"best attainable is {2 / 3}"),
        ("optimized_support('t', 'x', 'y', 0.9, shape => 'at_most')", "best attainable is 0.5"),
        ("optimized_gain('t', 'x', 'y', 0.9)", f"best attainable is {2 / 3}"),
        ("optimized_rectangle('t', 'x', 'x', 'y', min_confidence => 0.9)", f"is {2 / 3}"),
        ("optimized_support('t', 'x', 'y', 0.1, given => '{\"x\": []}')", "0% of rows"),
        ("mine_rules('t', 0.5, 0.9)", "a support of 0.5 or a confidence of 0.9"),
        ("mine_rules('t', 0.5, 0.9)", f"are 0.1 and {2 / 3}"),
    ]:
        assert db.call(call) == []
        assert explanation in db.notices[0]


@pytest.mark.parametrize("options", ["", ", 10", ", ARRAY[1, 2]"])
def test_totals_count_as_their_rows_do(db, options):
    groups = [(1, 1000, 10), (2, 50, 40), (3, 50, 30)]
    totals = (
        f"(SELECT bucketize_totals(x, n, h{options}) FROM (VALUES {str(groups)[1:-1]}) v (x, n, h))"
    )
    assert spans(db.call(f"optimized_support({totals}, 0.7)")) == [(2, 3, 100, 70)]
    expanded = f"SELECT bucketize(x, y{options}) FROM ({repeat(*groups)}) t"
    assert db.value(f"SELECT {totals}") == db.value(expanded)


@pytest.mark.parametrize("sql_type", ["text", "varchar(9)", "char(9)", "name"])
def test_text_targets_in_any_spelling(db, sql_type):
    db.run(f"CREATE TABLE t (x int, y {sql_type})")
    db.run("INSERT INTO t VALUES (1, 'Yes'), (1, ' yes '), (1, 'NO'), (1, ''), (1, NULL)")
    for expected, more in [
        ((3, 2), "' '"),
        ((3, 2), r"E'\013\t'"),
        ((4, 3), "'tru'"),
        ((5, 3), "'of'"),
    ]:
        db.run(f"INSERT INTO t VALUES (1, {more})")
        (rule,) = db.call("optimized_support('t', 'x', 'y', 0)")
        assert (rule.row_count, rule.hit_count, rule.support) == (*expected, 1)
        db.assert_recounts("t", [rule, *db.call("mine_rules('t')")])


@pytest.mark.parametrize("name", ["default", "Torque [Nm]", "größe", 'a"b; --', "a\\'%s$1", "温度"])
def test_any_column_name(db, name):
    def quote(name):
        return '"' + name.replace('"', '""') + '"'

    table, x, y, tag = (quote(name + suffix) for suffix in ["", "", " y", " tag"])
    db.run(f"CREATE TABLE {table} ({x} int, {y} text, {tag} text)")
    db.run(
        f"INSERT INTO {table} SELECT i, (i > 4)::text, $v${name}$v$ FROM generate_series(1, 9) i"
    )
    given = db.value("SELECT jsonb_build_object(%s::text, %s::text)::text", name + " tag", name)
    for call, arguments in [
        ("optimized_support(%s, %s, %s, 1, given => %s)", [name, name + " y", given]),
        ("optimized_gain(%s, %s, %s, 0.5, target_value => %s)", [name, name + " tag", name]),
        ("optimized_rectangle(%s, %s, %s, %s, 0.5)", [name, name, name + " y"]),
        ("mine_rules(%s, targets => ARRAY[%s::text], given => %s)", [name + " tag", given]),
    ]:
        rules = db.call(call, table, *arguments)
        assert rules[0].high == 9 if "rectangle" not in call else rules[0].x_attribute == name
        db.assert_recounts(table, rules)
