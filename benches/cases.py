"""Cases with a known truth on the columns of real tables, and the scores of what is found in them.

With VERBOSE set, each imperfect case prints its truth and the segments that were found.
"""

import os
import statistics
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from psycopg.rows import dict_row
from psycopg.sql import Literal

import tables
from harness import Bench

Array: TypeAlias = Any
Random: TypeAlias = Any
Segment: TypeAlias = dict[str, Any]

VERBOSE = bool(os.environ.get("VERBOSE"))
MOST_ROWS = 60_000
# A segment names a cause if they share this much of their joint rows.
SAME_ROWS = 0.8
SHOWN = ["row_count", "average", "new_rows", "new_average", "before_rows", "after_rows"]
SHOWN += ["before_value", "after_value", "share", "rate_effect", "mix_effect", "p_value"]
DRAWN_TYPES = {"b": "boolean", "i": "bigint", "f": "float8"}


@dataclass
class Column:
    """Values, and a number for each: its place on the scale, or its category. NULL is NaN."""

    type: str
    values: Array
    numbers: Array

    @classmethod
    def of(cls, type: str, values: Iterable[Any]) -> "Column":
        """A column of an SQL type."""
        values = list(values)
        distinct = sorted(set(values) - {None})
        numbers = {
            value: place if isinstance(value, str | date) else float(value)
            for place, value in enumerate(distinct)
        }
        scale = np.array([numbers.get(value, np.nan) for value in values], dtype=float)
        return cls(type, np.array(values, dtype=object), scale)

    @property
    def is_category(self) -> bool:
        """Whether the values have no order."""
        return self.type in ("text", "bool")


@dataclass
class Frame:
    """Rows of a table: the columns to search, and its own target."""

    name: str
    columns: dict[str, Column]
    target: Array

    def __len__(self) -> int:
        return len(self.target)

    def take(self, rows: Array) -> "Frame":
        """The rows at some places, which may repeat."""
        columns = {
            name: Column(column.type, column.values[rows], column.numbers[rows])
            for name, column in self.columns.items()
        }
        return Frame(self.name, columns, self.target[rows])

    def sample(self, random: Random, rows: int) -> "Frame":
        """So many rows, or all if there are fewer, in a random order."""
        return self.take(random.permutation(len(self))[:rows])

    def store(self, bench: Bench, table: str = "trial", **drawn: Array) -> None:
        """Makes a temporary table of the columns to search, and some more."""
        types = {name: column.type for name, column in self.columns.items()}
        types |= {name: DRAWN_TYPES[values.dtype.kind] for name, values in drawn.items()}
        columns = [column.values for column in self.columns.values()] + list(drawn.values())
        store(bench, table, types, zip(*(column.tolist() for column in columns), strict=True))


def store(bench: Bench, table: str, types: dict[str, str], rows: Iterable[Any]) -> None:
    """Makes a temporary table anew."""
    declared = ", ".join(f'"{name}" {type}' for name, type in types.items())
    bench.sql(f"DROP TABLE IF EXISTS pg_temp.{table}; CREATE TEMP TABLE {table} ({declared})")
    with bench.connection.cursor().copy(f"COPY {table} FROM STDIN") as copy:
        for row in rows:
            copy.write_row(row)
    bench.sql(f"ANALYZE {table}")


@cache
def real(bench: Bench, name: str, measure: str | None = None) -> Frame | None:
    """The rows that have a target, or a measure in its place. None if there is no data."""
    table = tables.TABLES[name]
    if table.source is None:
        if not bench.public_data(name):
            return None
    elif not tables.load(bench.server, name):
        print(f"Skipped: there is no data for the table {name}.")
        return None
    declared = bench.sql(f"""SELECT column_name, udt_name FROM information_schema.columns
        WHERE table_name = '{name}' AND table_schema = 'public' ORDER BY ordinal_position""")
    left_out = {table.target, measure, *table.exclude}
    types = {column: type for column, type in declared if column not in left_out}
    outcome = measure or table.outcome
    names = ", ".join(f'"{column}"' for column in types)
    rows = bench.sql(f"""SELECT {outcome}, {names} FROM {name} t WHERE {outcome} IS NOT NULL
        ORDER BY md5(t::text) LIMIT {MOST_ROWS}""")
    target, *values = zip(*rows, strict=True)
    columns = dict(zip(types, map(Column.of, types.values(), values), strict=True))
    return Frame(name, columns, np.array(target))


def frames(bench: Bench, names: Iterable[str] = tables.TABLES, rows: int = 0) -> list[Frame]:
    """Those of the real tables that can be had, and have at least so many rows."""
    return [frame for name in names if (frame := real(bench, name)) and len(frame) >= rows]


def seeded(label: str, number: int) -> Random:
    """The random numbers of one case, which do not depend on how many cases are run."""
    return np.random.default_rng([zlib.crc32(label.encode()), number])


def draw(label: str, among: list[Frame], count: int) -> Iterator[tuple[str, Frame, Random]]:
    """Cases that take the tables by turns: the title, the table and the random numbers of each."""
    for number in range(count if among else 0):
        frame = among[(number + zlib.crc32(label.encode())) % len(among)]
        yield f"{label} {number}, {frame.name}", frame, seeded(label, number)


@dataclass
class Cause:
    """Some rows, and the SQL that selects them."""

    predicate: str
    rows: Array


def condition(frame: Frame, name: str, share: float, random: Random) -> Cause:
    """Up to three categories, or an open or closed range of about a share of the rows."""
    column = frame.columns[name]
    numbers = column.numbers
    known = np.flatnonzero(~np.isnan(numbers))

    def literal(row: int) -> str:
        return Literal(column.values[row]).as_string().strip()

    if column.is_category:
        rows = random.choice(known, random.integers(1, 4))
        listed = ", ".join(sorted(set(map(literal, rows))))
        return Cause(f'"{name}" IN ({listed})', np.isin(numbers, numbers[rows]))
    ordered = known[np.argsort(numbers[known], kind="stable")]
    shape = random.choice(["at most", "at least", "between"])
    start = {"at most": 0, "at least": 1 - share, "between": random.uniform(0, 1 - share)}[shape]
    low, high = (ordered[int(end * (len(ordered) - 1))] for end in (start, start + share))
    test = {
        "at most": f"<= {literal(high)}",
        "at least": f">= {literal(low)}",
        "between": f"BETWEEN {literal(low)} AND {literal(high)}",
    }[shape]
    above = numbers >= (-np.inf if shape == "at most" else numbers[low])
    below = numbers <= (np.inf if shape == "at least" else numbers[high])
    return Cause(f'"{name}" {test}', above & below)


def plant(
    frame: Frame, random: Random, least: float = 0.02, most: float = 0.1, conditions: int = 3
) -> Cause:
    """A segment with a share of the rows. Each condition leaves out a tenth of the others' rows."""
    count = random.integers(1, conditions + 1)
    for attempt in range(1, 10_000):
        # Some tables have no segment of that size with so few conditions.
        count = count % 3 + 1 if attempt % 200 == 0 else count
        shares = random.uniform(least, most) ** random.dirichlet([4] * count)
        names = random.choice(list(frame.columns), count, replace=False).tolist()
        parts = [condition(frame, *pair, random) for pair in zip(names, shares, strict=True)]
        met = sum(part.rows.astype(int) for part in parts)
        rows = met == count
        if least <= rows.mean() <= most and all(
            rows.sum() <= 0.9 * (met - part.rows == count - 1).sum() for part in parts
        ):
            return Cause(" AND ".join(part.predicate for part in parts), rows)
    raise RuntimeError(f"{frame.name} has no segment of {least} to {most} of its rows")


def repeat(frame: Frame, random: Random) -> Array:
    """Takes each row as a unit with 1 to 11 rows, and gives the unit of each of those."""
    return random.permutation(np.repeat(np.arange(len(frame)), random.integers(1, 12, len(frame))))


def segments(bench: Bench, call: str) -> list[Segment]:
    """The rows of a call, but for the rest."""
    rows = bench.connection.cursor(row_factory=dict_row).execute(f"SELECT * FROM {call}")
    return [row for row in rows if row["rank"] is not None]


def overlap(bench: Bench, one: str, other: str, size: str = "1") -> float:
    """The share of their joint rows in the table trial that two predicates have in common."""
    ((both, either),) = bench.sql(f"""SELECT sum({size}) FILTER (WHERE ({one}) AND ({other})),
        sum({size}) FILTER (WHERE ({one}) OR ({other})) FROM trial""")
    return float(both / either) if both else 0.0


def show(title: str, truths: list[str], found: list[Segment]) -> None:
    """Prints a case, if VERBOSE is set."""
    if not VERBOSE:
        return
    print(f"-- {title}")
    for truth in truths:
        print(f"   truth  {truth}")
    for segment in found:
        figures = [
            f"{name} {value:{'d' if isinstance(value, int) else '.3g'}}"
            for name in SHOWN
            if (value := segment.get(name)) is not None
        ]
        print(f"   found  {segment['predicate']}\n            {', '.join(figures)}")


def at_least(name: str, value: float, limit: float) -> None:
    """Prints a figure beside the least that is allowed."""
    print(f"{name:66} {value:7.3f}  at least {limit:g}{'  MISSED' * (value < limit)}", flush=True)


def at_most(name: str, value: float, limit: float) -> None:
    """Prints a figure beside the most that is allowed."""
    print(f"{name:66} {value:7.3f}  at most {limit:g}{'  MISSED' * (value > limit)}", flush=True)


@dataclass
class F1:
    """For each case: how many causes were named, how many there are, and how many were listed."""

    cases: list[tuple[int, int, int]] = field(default_factory=list)

    def match(self, bench: Bench, title: str, causes: list[Cause], found: list[Segment]) -> None:
        """Scores segments of the table trial. Each names at most one cause."""
        unused, truths = set(range(len(found))), []
        for cause in causes:
            shared = [overlap(bench, cause.predicate, segment["predicate"]) for segment in found]
            best = max(unused, key=shared.__getitem__, default=None)
            if best is not None and shared[best] >= SAME_ROWS:
                unused.remove(best)
            figures = f"{cause.rows.sum()} rows, best overlap {max(shared, default=0):.2f}"
            truths.append(f"{cause.predicate}  ({figures})")
        self.add(title, len(found) - len(unused), len(found), truths, found)

    def add(
        self, title: str, named: int, listed: int, truths: list[str], found: list[Segment]
    ) -> None:
        """Keeps the counts of a case."""
        self.cases.append((named, len(truths), listed))
        if not named == len(truths) == listed:
            show(f"{title}: {named} of {len(truths)} named, {listed} listed", truths, found)

    def report(self, name: str, limit: float) -> None:
        """Prints the F1 of all cases together."""
        if not self.cases:
            return
        named, causes, listed = map(sum, zip(*self.cases, strict=True))
        mean = statistics.mean(2 * hit / (true + given) for hit, true, given in self.cases)
        at_least(f"{name}: F1 of {len(self.cases)} cases", 2 * named / (causes + listed), limit)
        print(
            f"    {named} of {causes} causes named, {listed} listed; mean F1 of a case {mean:.3f}"
        )


@dataclass
class Alarms:
    """For each kind of case with nothing to find, whether each gave a segment."""

    kinds: dict[str, list[bool]] = field(default_factory=dict)

    def add(self, kind: str, title: str, found: list[Segment]) -> None:
        """Keeps the result of a case."""
        self.kinds.setdefault(kind, []).append(bool(found))
        if found:
            show(title, ["nothing"], found)

    def report(self, name: str, limit: float) -> None:
        """Prints the count for each kind, and the share of all cases."""
        for kind, alarms in self.kinds.items():
            print(f"    {kind}: {sum(alarms)} of {len(alarms)}")
        if every := [alarm for alarms in self.kinds.values() for alarm in alarms]:
            at_most(f"{name}: share of {len(every)} with a segment", statistics.mean(every), limit)
