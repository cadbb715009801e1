"""Known answers on public data sets."""

import csv
from decimal import Decimal

import pytest

import uci
from support import Database, spans


def test_every_expected_optimum(shared):
    if not (uci.FOLDER / "expected.csv").exists():
        pytest.skip("the optional data has no list of known optima")
    expected = {}
    with (uci.FOLDER / "expected.csv").open() as file:
        for *call, low, high, rows, hits in list(csv.reader(file))[1:]:
            span = (Decimal(low), Decimal(high), int(rows), int(hits))
            expected.setdefault(tuple(call), []).append(span)
    assert len(expected) >= 13
    for (function, source, attribute, target, threshold), ranges in expected.items():
        rules = shared.call(f"{function}(%s, %s, %s, %s)", source, attribute, target, threshold)
        assert spans(rules) == ranges
        assert all(rule.optimal for rule in rules)
        shared.assert_recounts(source, rules)
        counts = f'(SELECT bucketize("{attribute}", {rules[0].target}, 10000) FROM {source})'
        assert spans(shared.call(f"{function}({counts}, {threshold})")) == ranges


def test_the_first_example_reads_well(shared):
    first, _ = shared.call("optimized_support('bank', 'balance', 'y', min_confidence => 0.15)")
    assert (first.attribute, first.target) == ("balance", "y = 'yes'")
    assert first.predicate == "balance BETWEEN 693 AND 13164"
    assert first.lift == pytest.approx(0.15 / (5289 / 45211))


def test_mined_rules_equal_the_exact_single_pairs(shared):
    rules = shared.call("mine_rules('bank', buckets => 10000)")
    mined = {(rule.kind, rule.attribute, rule.target): rule for rule in rules}
    exact = {}
    for attribute in ["age", "balance", "day", "duration", "campaign", "pdays", "previous"]:
        for target in ["default", "housing", "loan", "y"]:
            for kind, threshold in [("support", 0.5), ("confidence", 0.05)]:
                call = f"optimized_{kind}('bank', %s, %s, {threshold}) LIMIT 1"
                for rule in shared.call(call, attribute, target):
                    exact[kind, attribute, rule.target] = rule
    assert len(rules) == len(mined) and mined.keys() == exact.keys()
    for key, rule in mined.items():
        assert rule._replace(p_value=0)[1:] == tuple(exact[key]._replace(p_value=0))
    shared.assert_recounts("bank", rules)


def test_mined_flight_rules_recount(server, flights):
    with Database(server, flights) as db:
        db.assert_recounts("flights", db.call("mine_rules('flights')"))
        db.assert_recounts("flights", db.call("mine_rules('flights', targets => '{origin}')"))


def test_the_documented_failure_rules_of_the_machines_come_back(shared):
    shared.run("""CREATE TEMP VIEW physics AS
        SELECT "Process temperature [K]" - "Air temperature [K]" AS cooling,
               "Rotational speed [rpm]" AS rpm, "HDF", "PWF",
               "Torque [Nm]" * "Rotational speed [rpm]" * pi() / 30 AS power FROM machines""")
    (heat,) = shared.call(
        "optimized_rectangle('physics', 'cooling', 'rpm', 'HDF', min_confidence => 1,"
        " buckets => 1000)"
    )
    assert (heat.row_count, heat.hit_count, heat.optimal) == (115, 115, True)
    assert shared.value('SELECT sum("HDF") FROM machines') == 115

    power = shared.call("optimized_gain('physics', 'power', 'PWF', 0.5, max_ranges => 2)")
    assert len(power) == 2 and power[0].high < 3500 and power[1].low > 9000
    assert sum(r.row_count for r in power) == sum(r.hit_count for r in power) == 95
    assert shared.value('SELECT sum("PWF") FROM machines') == 95
    shared.assert_recounts("physics", [heat, *power])
