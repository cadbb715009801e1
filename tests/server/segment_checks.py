"""Recounts a list of segments in plain SQL, from its predicates and from its conditions."""

from decimal import Decimal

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
