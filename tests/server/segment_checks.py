"""Calls for tests of segments, and checks of their results in plain SQL."""

from decimal import ROUND_FLOOR, Decimal
from math import inf

import pytest
from psycopg.sql import Identifier, Literal


def from_conditions(conditions):
    """The SQL that a program would build from the column `conditions`."""

    def one(condition):
        name = Identifier(condition["attribute"]).as_string()

        def value(item):
            return Literal(str(item)).as_string()

        ends = [f"{name} {op} {value(condition[end])}" for end, op in ENDS if end in condition]
        wraps = len(ends) == 2 and condition["low"] > condition["high"]
        tests = [f"({(' OR ' if wraps else ' AND ').join(ends)})"] if ends else []
        tests += [f"{name} <> {value(item)}" for item in condition.get("not_in", [])]
        choices = [" AND ".join(tests)] if tests else []
        choices += [f"{name} = {value(item)}" for item in condition.get("in", [])]
        if "null" in condition:
            choices.append(f"{name} IS {'' if condition['null'] else 'NOT '}NULL")
        return f"({' OR '.join(choices)})"

    return " AND ".join(map(one, conditions))


ENDS = [("low", ">="), ("high", "<=")]


def assert_list_recounts(db, source, segments, weight="1", among="true", conditions=False):
    """Every figure of mine_segments or mine_averages is what SQL counts."""
    assert segments, "there is no segment to recount"
    earlier = "false"
    for rank, segment in enumerate(segments, 1):
        is_measure = hasattr(segment, "measure")
        outcome = f'"{segment.measure}"' if is_measure else f"({segment.target})::int"
        sums = f"""SELECT count(*) AS rows, sum({outcome}) AS hits, sum({weight}) AS weight,
            sum({weight} * {outcome}) AS total FROM {source}
            WHERE {among} AND {outcome} IS NOT NULL AND {weight} IS NOT NULL"""
        [everything] = db.rows(sums)
        [own] = db.rows(f"{sums} AND {segment.predicate}")
        [new] = db.rows(f"{sums} AND {segment.predicate} AND ({earlier}) IS NOT TRUE")
        earlier += f" OR {segment.predicate}"
        average, overall = (float(s.total) / float(s.weight) for s in (own, everything))
        assert (segment.rank, segment.row_count, segment.new_rows) == (rank, own.rows, new.rows)
        assert segment.support == pytest.approx(float(own.weight / everything.weight))
        if is_measure:
            exact = isinstance(own.total, int | Decimal)
            totals = (own.total, new.total) if exact else pytest.approx((own.total, new.total))
            assert (
                tuple(map(Decimal if exact else float, (segment.total, segment.new_total)))
                == totals
            )
            assert (segment.average, segment.overall) == pytest.approx((average, overall))
        else:
            assert (segment.hit_count, segment.new_hits) == (own.hits, new.hits), segment
            shares = (average, average / overall, float(own.total / everything.total))
            assert (segment.confidence, segment.lift, segment.recall) == pytest.approx(shares)
        if conditions:
            [again] = db.rows(f"{sums} AND {from_conditions(segment.conditions)}")
            assert again.rows == own.rows, segment


def assert_plainly_written(db, source, segment):
    """No condition or end is idle, no bound has a digit to spare, and no set a shorter side."""

    def count(conditions, what="*"):
        return db.value(
            f"SELECT count({what}) FROM {source} WHERE {from_conditions(conditions) or 'true'}"
        )

    for at, condition in enumerate(segment.conditions):
        others = segment.conditions[:at] + segment.conditions[at + 1 :]
        assert count(others) > segment.row_count, segment
        listed = len(condition.get("in", condition.get("not_in", [])))
        assert 2 * listed <= count(others, f"DISTINCT {condition['attribute']}"), segment
        for end in (
            {"low", "high"} & set(condition)
            if condition.get("low") != condition.get("high")
            else ()
        ):
            opened = {key: condition[key] for key in condition if key != end}
            if {"low", "high"} & set(opened):
                assert count([*others, opened]) > segment.row_count, segment
            bound = Decimal(str(condition[end])).normalize()
            step = Decimal(10) ** (bound.as_tuple().exponent + 1)
            below = (bound / step).to_integral_value(ROUND_FLOOR) * step
            for shorter in [below, below + step] if bound else []:
                moved = condition | {end: int(shorter) if step >= 1 else float(shorter)}
                is_empty = moved.get("low", -inf) > moved.get("high", inf)
                assert is_empty or count([*others, moved]) != segment.row_count, segment


def mine(db, arguments="", source="t", function="mine_segments"):
    return db.call(f"{function}('{source}', 'y', max_p_value => 1{arguments and ', '}{arguments})")


def series(columns, last, first=1):
    return f"SELECT {columns} FROM generate_series({first}, {last}) x"
