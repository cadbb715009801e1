"""The quality of explain_target with its default arguments. VERBOSE=1 prints imperfect cases."""

import statistics
from collections.abc import Callable

import numpy as np
from sklearn.tree import DecisionTreeClassifier

import cases
import tables
from cases import F1, Alarms, Array, Frame, Random, Segment
from harness import Bench

LARGE = ["bank", "machines", "flights", "smokers", "diamonds", "incomes", "doctor_visits"]


def explain(bench: Bench, arguments: str = "") -> list[Segment]:
    """The segments of the column outcome in the table trial."""
    return cases.segments(bench, f"explain_target('trial', 'outcome'{arguments})")


def planted(bench: Bench, measure: bool) -> F1:
    """Plants 1 to 3 causes in each of some tables of 10,000 rows."""
    score = F1()
    among = cases.frames(bench, LARGE, 10_000)
    for title, whole, random in cases.draw(bench.section, among, 9 * bench.rounds):
        frame = whole.sample(random, 10_000)
        truths = [cases.plant(frame, random) for _ in range(random.integers(1, 4))]
        if measure:
            inside = np.any([cause.rows for cause in truths], axis=0)
            outcome = random.lognormal(size=len(frame)) * np.where(inside, 3, 1)
        else:
            base, rates = random.uniform(0.02, 0.1), random.uniform(0.4, 0.9, len(truths))
            each = [np.where(c.rows, rate, base) for c, rate in zip(truths, rates, strict=True)]
            outcome = random.random(len(frame)) < np.max(each, axis=0)
            title += f", rates {rates.round(2)} against {base:.2f}"
        frame.store(bench, outcome=outcome)
        score.match(bench, title, truths, explain(bench))
    return score


def causes(bench: Bench) -> None:
    """Planted segments with a rate of 0.4 to 0.9 against 0.02 to 0.1, on real columns."""
    planted(bench, measure=False).report("a yes/no target", 0.9)


def measure_causes(bench: Bench) -> None:
    """Planted segments where a log-normal measure is three times as high, on real columns."""
    planted(bench, measure=True).report("a log-normal measure", 0.85)


def caught(scores: Array, hits: Array) -> float:
    """The hits in the tenth of the rows that scores highest. Tied rows share the last places."""
    room = len(scores) / 10
    last = np.sort(scores)[-int(np.ceil(room))]
    above = scores > last
    return float(hits[above].sum() + (room - above.sum()) * hits[scores == last].mean())


def one_hot(frame: Frame) -> Array:
    """The columns as a matrix, with one for each value of a category. The tree takes NaN."""
    features = []
    for column in frame.columns.values():
        if column.is_category:
            codes = np.nan_to_num(column.numbers, nan=-1)
            features += [codes == code for code in np.unique(codes)]
        else:
            features.append(column.numbers)
    return np.column_stack(features).astype(np.float32)


def held_out(bench: Bench, frame: Frame) -> tuple[float, float, list[Segment]]:
    """Learns on 70% of the rows. The hits that the list and the tree catch in the others."""
    cut = len(frame) * 7 // 10
    known, later = frame.take(slice(cut)), frame.take(slice(cut, None))
    known.store(bench, outcome=known.target)
    found = explain(bench)
    later.store(bench, "later", place=np.arange(len(later)))
    arms = " ".join(f"WHEN {segment['predicate']} THEN {-segment['rank']}" for segment in found)
    score = f"CASE {arms} ELSE {-len(found) - 1} END" if found else "0"
    scores = np.array(bench.sql(f"SELECT {score} FROM later ORDER BY place"))[:, 0]
    features = one_hot(frame)
    tree = DecisionTreeClassifier(max_depth=4, min_samples_leaf=0.02, random_state=0)
    rates = tree.fit(features[:cut], known.target).predict_proba(features[cut:])[:, 1]
    return caught(scores, later.target), caught(rates, later.target), found


def targeting(bench: Bench) -> None:
    """Hits in the top tenth of held-out rows, over those of a tree of depth 4 with leaves of 2%."""
    ratios, lengths = [], []
    for whole in cases.frames(bench, [name for name, table in tables.TABLES.items() if table.hit]):
        splits = []
        for split in range(bench.rounds // 2 + 1):
            frame = whole.sample(cases.seeded(whole.name, split), 50_000)
            ours, tree, found = held_out(bench, frame)
            if ours < tree:
                cases.show(f"{whole.name}, split {split}: {ours:.1f} against {tree:.1f}", [], found)
            splits.append((ours, tree, len(found), sum(len(row["conditions"]) for row in found)))
        ours, tree, listed, conditions = np.mean(splits, axis=0)
        ratios.append(float(ours / tree))
        lengths.append(float(conditions))
        print(
            f"    {whole.name:12} {len(frame):6} rows {ours:7.1f} hits, the tree {tree:7.1f}:"
            f" {ours / tree:.3f} x, {listed:.1f} segments, {conditions:4.1f} conditions",
            flush=True,
        )
    if ratios:
        cases.at_least(f"over the tree: mean of {len(ratios)} tables", statistics.mean(ratios), 1)
        cases.at_most("conditions in a list", statistics.mean(lengths), 12)


# Outcomes for so many rows.
NOISE: dict[str, Callable[[Random, int], Array]] = {
    "yes/no": lambda random, rows: random.random(rows) < random.uniform(0.1, 0.5),
    "rare hits": lambda random, rows: random.permutation(rows) < max(3, rows // 200),
    "log-normal": lambda random, rows: random.lognormal(0, random.uniform(1, 2), rows),
    "Pareto": lambda random, rows: random.pareto(random.uniform(1, 2), rows),
    "Cauchy": lambda random, rows: random.standard_cauchy(rows),
    "mostly zero": lambda random, rows: (
        random.lognormal(0, 1.5, rows) * (random.permutation(rows) < rows // 20)
    ),
}


def noise(kind: str, frame: Frame, random: Random) -> tuple[dict[str, Array], str]:
    """Columns whose average is the same in every segment, and the arguments that name them."""
    rows = len(frame)
    if kind == "shuffled":
        return {"outcome": random.permutation(frame.target)}, ""
    if kind in NOISE:
        return {"outcome": NOISE[kind](random, rows)}, ""
    # Denominators and weights depend on the columns, as real ones do.
    size = random.lognormal(size=rows) * np.where(cases.plant(frame, random, 0.1, 0.5).rows, 3, 1)
    if kind == "weight":
        outcome = NOISE[random.choice(["yes/no", "log-normal"])](random, rows)
    else:
        outcome = random.poisson(0.2 * size)
        if kind == "amounts per":
            outcome = outcome * random.lognormal(size=rows)
    return {"outcome": outcome, "extent": size}, f", {kind.split()[-1]} => 'extent'"


def explained_noise(bench: Bench) -> None:
    """How many tables of 100 to 10,000 real rows give a segment for an outcome of noise."""
    alarms, among = Alarms(), cases.frames(bench)
    for kind in ["shuffled", *NOISE, "counts per", "amounts per", "weight"]:
        for title, whole, random in cases.draw(kind, among, 2 * bench.rounds):
            frame = whole.sample(random, random.choice([100, 300, 1000, 3000, 10_000]))
            columns, arguments = noise(kind, frame, random)
            frame.store(bench, **columns)
            direction = random.choice(["high", "low"])
            found = explain(bench, f", direction => '{direction}'{arguments}")
            alarms.add(kind, f"{title}, {len(frame)} rows, {direction}", found)
    alarms.report("tables of noise", 0.05)


def explain_units(bench: Bench, frame: Frame, outcome: Array, random: Random) -> list[Segment]:
    """Repeats each row with its outcome, and adds a column that differs within a unit."""
    unit = cases.repeat(frame, random)
    frame.take(unit).store(
        bench, outcome=outcome[unit], person=unit, visit=random.random(len(unit))
    )
    return explain(bench, ", unit => 'person'")


def units(bench: Bench) -> None:
    """With up to 11 rows and one outcome for each unit: segments in noise, and those found."""
    alarms, among = Alarms(), cases.frames(bench, rows=2000)
    for kind, count in [("yes/no", 4), ("rare hits", 1), ("log-normal", 2), ("Pareto", 1)]:
        for title, whole, random in cases.draw(f"{kind} units", among, count * bench.rounds):
            frame = whole.sample(random, random.choice([100, 500, 2000]))
            found = explain_units(bench, frame, NOISE[kind](random, len(frame)), random)
            alarms.add(kind, f"{title}, {len(frame)} units", found)
    alarms.report("noise in units", 0.05)

    score = F1()
    for title, whole, random in cases.draw("a quarter", among, 5 * bench.rounds):
        frame = whole.sample(random, 2000)
        cause = cases.plant(frame, random, 0.23, 0.27, conditions=1)
        outcome = random.random(len(frame)) < np.where(cause.rows, 0.45, 0.2)
        score.match(bench, title, [cause], explain_units(bench, frame, outcome, random))
    if score.cases:
        named, count, listed = np.count_nonzero(score.cases, axis=0).tolist()
        cases.at_least(f"0.45 against 0.2 in a quarter: share of {count} named", named / count, 0.9)
        print(f"    {listed} of {count} gave a segment")


SECTIONS = [causes, measure_causes, targeting, explained_noise, units]
