"""The quality of explain_change with its default arguments. VERBOSE=1 prints imperfect cases."""

import csv
import gzip
import itertools
import json
from collections.abc import Iterator

import numpy as np

import cases
import tables
import uci
from cases import F1, Alarms, Array, Frame, Random, Segment
from harness import Bench

FOLDER = uci.FOLDER / "changes"
SIDES = """before => '{"later": false}', after => '{"later": true}'"""
TOTAL = ", statistic => 'total'"
LARGE = ["bank", "flights", "diamonds", "incomes"]
# Skewed measures of the real tables, and a denominator for some.
MEASURES = {
    "bank": "balance",
    "flights": "dep_delay",
    "diamonds": "price",
    "incomes": "realrinc",
    "doctor_visits": "mdu",
    "credit": "amount",
    "telco": "total_charges",
    "loans": "total_bal_il",
}
DENOMINATORS = {"flights": "distance", "diamonds": "carat", "credit": "price", "telco": "tenure"}


def explain(bench: Bench, arguments: str = "", target: str = "'outcome'") -> list[Segment]:
    """The segments of the table trial that changed in the rows where later is true."""
    return cases.segments(bench, f"explain_change('trial', {target}, {SIDES}{arguments})")


def labelled(
    bench: Bench, name: str, measures: dict[str, str]
) -> Iterator[tuple[str, list[dict[str, str]]]]:
    """Puts each case of a public benchmark in the table trial, and gives its title and causes."""
    if not FOLDER.is_dir():
        print(f"Skipped: there is no folder {FOLDER}.")
        return
    with (FOLDER / f"{name}-causes.csv").open(encoding="utf-8", newline="") as lines:
        causes = {row["case"]: json.loads(row["causes"]) for row in csv.DictReader(lines)}
    with gzip.open(FOLDER / f"{name}.csv.gz", "rt", encoding="utf-8", newline="") as lines:
        for case, group in itertools.groupby(csv.DictReader(lines), lambda row: row.pop("case")):
            rows = list(group)
            filled = [column for column in rows[0] if any(row[column] for row in rows)]
            types = dict.fromkeys(filled, "text") | measures | {"later": "boolean"}
            cases.store(bench, "trial", types, ([row[c] or None for c in types] for row in rows))
            yield f"{name} {case}", causes.pop(case)


def predicate(cause: dict[str, str]) -> str:
    """SQL for a conjunction of values."""
    return " AND ".join(f"{column} = '{value}'" for column, value in cause.items())


def incidents(bench: Bench) -> None:
    """Real incidents of a video service whose first segment is a labelled cause."""
    named: dict[str, list[bool]] = {}
    for title, causes in labelled(bench, "incidents", {"stalls": "int", "viewers": "int"}):
        truths = list(map(predicate, causes))
        for argument in ["trials", "per"]:
            found = explain(bench, f", {argument} => 'viewers'", "'stalls'")
            first = found[0]["predicate"] if found else "false"
            shared = max(cases.overlap(bench, first, t, "viewers * later::int") for t in truths)
            named.setdefault(argument, []).append(shared >= 0.9)
            if shared < 0.9:
                cases.show(f"{title} with {argument}: overlap {shared:.2f}", truths, found)
    for argument, right in named.items():
        name = f"{argument} => 'viewers': share of {len(right)} with the cause first"
        cases.at_least(name, sum(right) / len(right), 0.65)


def cubes(bench: Bench) -> None:
    """Causes injected into cubes. A segment counts as each combination of values that it holds."""
    score = F1()
    for title, causes in labelled(bench, "cubes", {"amount": "float8"}):
        found = explain(bench, TOTAL, "'amount'")
        listed = set()
        for segment in found:
            columns = sorted({condition["attribute"] for condition in segment["conditions"]})
            held = f"SELECT DISTINCT {', '.join(columns)} FROM trial WHERE {segment['predicate']}"
            listed |= {tuple(zip(columns, values, strict=True)) for values in bench.sql(held)}
        named = listed & {tuple(sorted(cause.items())) for cause in causes}
        score.add(title, len(named), len(listed), list(map(predicate, causes)), found)
    score.report("cubes", 0.97)


def uneven(frame: Frame, random: Random) -> Array:
    """A factor for each row, which two broad segments each raise by 1.5 to 3 times."""
    broad = [cases.plant(frame, random, 0.2, 0.6, conditions=1) for _ in range(2)]
    return np.prod([np.where(part.rows, random.uniform(1.5, 3), 1) for part in broad], axis=0)


def base_odds(frame: Frame, random: Random) -> Array:
    """The uneven odds of a hit in each row."""
    return random.uniform(0.04, 0.1) * uneven(frame, random)


# For each kind of change, the chance that a row of a planted segment is a later one.
PLANTED = {"a rate rises": 1 / 2, "a high rate grows fourfold": 4 / 5, "a total loses rows": 1 / 5}


def planted_changes(bench: Bench) -> None:
    """One or two planted segments of 2 to 10% of 30,000 real rows, with an uneven base rate."""
    among = cases.frames(bench, LARGE, 30_000)
    for kind, chance in PLANTED.items():
        score = F1()
        for title, whole, random in cases.draw(kind, among, 3 * bench.rounds):
            frame = whole.sample(random, 30_000)
            causes = [cases.plant(frame, random) for _ in range(random.integers(1, 3))]
            inside = np.any([cause.rows for cause in causes], axis=0)
            later = random.random(len(frame)) < np.where(inside, chance, 0.5)
            if kind == "a total loses rows":
                outcome = random.lognormal(size=len(frame)) * uneven(frame, random)
            else:
                odds = base_odds(frame, random)
                rate = odds / (1 + odds)
                if kind == "a rate rises":
                    rises = [cause.rows * random.uniform(0.25, 0.4) for cause in causes]
                    rate += later * np.max(rises, axis=0)
                else:
                    rate[inside] = random.uniform(0.5, 0.8)
                outcome = random.random(len(frame)) < rate
            frame.store(bench, outcome=outcome, later=later)
            found = explain(bench, TOTAL if kind == "a total loses rows" else "")
            score.match(bench, title, causes, found)
        score.report(kind, 0.85)


def measured(bench: Bench) -> list[Frame]:
    """The real tables with a skewed measure as their target."""
    return [frame for pair in MEASURES.items() if (frame := cases.real(bench, *pair))]


def summarize(bench: Bench, frame: Frame, random: Random, figures: str) -> None:
    """Groups the table trial by its side, and by up to four columns of few values."""
    few = [name for name, column in frame.columns.items() if len(set(column.values)) <= 30]
    keys = ", ".join([*(f'"{name}"' for name in random.permutation(few)[:4]), "later"])
    bench.sql(f"""CREATE TEMP TABLE summary AS SELECT {keys}, {figures} FROM trial GROUP BY {keys};
        DROP TABLE trial; ALTER TABLE summary RENAME TO trial; ANALYZE trial""")


def explain_kind(
    bench: Bench, kind: str, frame: Frame, outcome: Array, later: Array, random: Random
) -> list[Segment]:
    """Stores a case and explains it, in the form that the words of its kind name."""
    arguments = TOTAL if "total" in kind else ""
    if "count" in kind:
        frame.store(bench, later=later)
        return explain(bench, TOTAL, "NULL")
    if "unit" in kind:
        unit = cases.repeat(frame, random)
        frame.take(unit).store(bench, outcome=outcome[unit], later=later[unit], person=unit)
        return explain(bench, f"{arguments}, unit => 'person'")
    frame.store(bench, outcome=outcome, later=later)
    if "ratio" in kind:
        arguments = f", per => '{DENOMINATORS[frame.name]}'"
    elif kind == "summary of yes/no":
        summarize(bench, frame, random, "sum(outcome::int) AS outcome, count(*) AS tried")
        arguments = ", trials => 'tried'"
    elif kind == "summary of totals":
        summarize(bench, frame, random, "sum(outcome) AS outcome")
    return explain(bench, arguments)


def random_splits(bench: Bench) -> None:
    """How many real tables give a segment when their rows, or units, take a side at random."""
    rates = cases.frames(bench, [name for name, table in tables.TABLES.items() if table.hit])
    amounts = measured(bench)
    kinds = {
        "yes/no": rates,
        "skewed measure": amounts,
        "ratio": [frame for frame in amounts if frame.name in DENOMINATORS],
        "total": amounts,
        "count": rates,
        "yes/no in units": rates,
        "measure in units": amounts,
        "summary of yes/no": rates,
        "summary of totals": amounts,
    }
    alarms = Alarms()
    for kind, among in kinds.items():
        for title, whole, random in cases.draw(kind, among, 2 * bench.rounds):
            sizes = [500, 2000] if "unit" in kind else [1000, 3000, 10_000]
            frame = whole.sample(random, random.choice(sizes))
            share = random.choice([0.5, 0.5, 0.2, 0.05, 0.9])
            later = random.random(len(frame)) < share
            found = explain_kind(bench, kind, frame, frame.target, later, random)
            alarms.add(kind, f"{title}, {len(frame)} rows, {share:.0%} later", found)
    alarms.report("random splits", 0.05)


def even_changes(bench: Bench) -> None:
    """How many give a segment when all rates rise by the same odds, or all amounts by a tenth."""
    alarms, among = Alarms(), measured(bench)
    for kind in ["yes/no", "summary of yes/no", "average", "total", "summary of totals"]:
        for title, whole, random in cases.draw(f"even {kind}", among, 2 * bench.rounds):
            frame = whole.sample(random, random.choice([3000, 10_000, 30_000]))
            later = random.random(len(frame)) < 0.5
            if "yes/no" in kind:
                factor = random.uniform(1.2, 2)
                odds = base_odds(frame, random) * np.where(later, factor, 1)
                outcome = random.random(len(frame)) < odds / (1 + odds)
            else:
                factor = 1.1
                outcome = frame.target * np.where(later, factor, 1)
            found = explain_kind(bench, kind, frame, outcome, later, random)
            alarms.add(kind, f"{title}, {len(frame)} rows, {factor:.2f} times", found)
    alarms.report("even changes", 0.1)


SECTIONS = [incidents, cubes, planted_changes, random_splits, even_changes]
