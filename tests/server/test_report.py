"""A report says what explain_target, explain_change and rank_attributes find."""

import re

import pytest

from report_pages import charted, predicates, words

TABLE = """SELECT setseed(0); CREATE TABLE t AS
    SELECT id, age, job, noise, w, 1 AS constant, random() < risk AS y,
        risk * 900 + random() AS cost
    FROM (SELECT *, 0.1 + 0.5 * ((age >= 60) IS NOT FALSE)::int + 0.3 * (job = 'poet')::int AS risk
          FROM (SELECT n AS id, NULLIF(18 + n * 7 % 61, 20) AS age, random() AS noise, n % 3 AS w,
                       (ARRAY['poet', 'cook', 'clerk', 'nurse'])[1 + n % 4] AS job
                FROM generate_series(1, 8000) n) people) risks"""


def items(page):
    """The words of each segment, and of the rest."""
    return [words(item) for item in re.findall(r"<li><span class=\"rank\">.*?</li>", page)]


def figures(text):
    """The numbers in some words. Percentages and points become shares."""
    scales = {"%": 0.01, " point": 0.01, "M": 1e6, "": 1}
    found = re.findall(r"(-?\d[\d,]*(?:\.\d+)?(?:e-?\d+)?)(%| point|M|)", text)
    return [float(number.replace(",", "")) * scales[unit] for number, unit in found]


def about(*expected):
    """Equal to three significant digits."""
    return pytest.approx(list(expected), rel=0.006)


def assert_is_plain(page):
    assert page.isascii() and not re.search(r"<script|src=|url\(|@import|NaN|\binf\b", page)


def assert_lists(page, parts):
    """The page has the list of explain_target."""
    assert len(parts) > 1 and predicates(page) == [part.predicate for part in parts]
    for item, part in zip(items(page), parts, strict=True):
        average, rows = re.search(
            r"(\S+) (?:rate|average|ratio), .* overall (\S+) row", item
        ).groups()
        assert figures(average) == about(part.new_average) and rows == f"{part.new_rows:,}"
        assert (f"earlier segments: {part.row_count:,} rows" in item) == (
            part.row_count > part.new_rows
        )
    assert f"Where {parts[0].description}, the " in words(page)
    assert all(note in words(page) for note in (parts[-1].note or "").split(". "))
    assert_is_plain(page)


@pytest.mark.parametrize("rows", ["", ", weight => 'w'", """, among => '{"w": [1, 2]}'"""])
@pytest.mark.parametrize(("target", "other"), [("y", "cost"), ("cost", "y")])
def test_the_report_agrees_with_the_functions(db, target, other, rows):
    db.run(TABLE)
    arguments = f"('t', '{target}', exclude => '{{{other}}}'{rows})"
    page = db.value(f"SELECT target_report{arguments}")
    text = words(page)
    assert page == db.value(f"SELECT explain_report{arguments}")
    assert_lists(page, db.call(f"explain_target{arguments}"))
    ranking = db.call(f"rank_attributes{arguments}")
    assert charted(page) == [r.attribute for r in ranking if not r.left_out and r.p_value <= 0.05]
    assert charted(page)[:2] == ["age", "job"] and page.count("<svg") == len(charted(page))
    assert all(f'"{row.attribute}" ({row.left_out})' in text for row in ranking if row.left_out)
    assert "age is 60 or more, or missing" in text and "When it is poet" in text
    assert '"id" (' in text and re.search("beyond chance was found in [w, ]*noise", text)
    assert ("weighted by w" in text, "w IN (1, 2)" in text) == ("weight" in rows, "among" in rows)


def test_the_population_and_the_bars_are_counted_exactly(db):
    db.run(TABLE)
    page = db.value("SELECT target_report(query => 'SELECT job, y FROM t', target => 'y')")
    hits = db.value("SELECT count(*) FROM t WHERE y")
    assert f"rows 8,000 cases of y {hits:,} overall rate {hits / 80:.3g}%" in words(page)
    for job, rate in db.rows("SELECT job, avg(y::int::float8) * 100 FROM t GROUP BY job"):
        assert f"<title>{job}: {rate:.3g}% of 2,000 rows</title>" in page


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("SELECT age, y FROM t WHERE false", "There is no segment: no row has a known target."),
        ("SELECT age, false AS y FROM t", "no row meets the target y"),
        ("SELECT noise, y FROM t", "No column matters by itself."),
        ("SELECT y FROM t", "No column matters by itself."),
        ("SELECT age, age > 50 AS y FROM t", "the outcome in disguise"),
        ("SELECT job, (job = 'poet')::int AS y FROM t", "overall rate 25%"),
        ("SELECT job, -cost * 1e300 AS y FROM t", "job is anything but poet"),
        ("SELECT date '2000-01-11' + age AS day, y FROM t", "day is 2000-03-11 or later"),
        ("SELECT job = 'poet' AS poet, y FROM t", "poet is true"),
    ],
)
def test_odd_populations(db, query, expected):
    db.run(TABLE)
    page = db.value("SELECT target_report(query => %s, target => 'y')", query)
    assert expected in words(page) and not re.search(r"NaN|\binf\b", page)


@pytest.mark.parametrize(
    ("arguments", "expected", "is_tested"),
    [
        ("'y', direction => 'low'", ["a low rate of y", "rate rises down", "Holds"], True),
        ("'cost', direction => 'low'", ["a low cost", "below overall"], True),
        ("'cost', per => 'days'", ["high cost per days", "overall ratio", "the total days"], False),
        ("'y', per => 'days'", ["high y per days", "overall ratio"], False),
        ("'y', trials => 'days'", ["trials 16,001", "overall rate", "of all trials"], False),
        (
            "'hits', trials => 'days'",
            ["trials 16,001", "cases of hits {hits:,} overall rate"],
            False,
        ),
        ("'y', unit => 'id'", ["same id are not taken as independent"], False),
        ("'y', max_segments => 1", ["ends at max_segments"], True),
    ],
)
def test_the_words_suit_the_arguments(db, arguments, expected, is_tested):
    db.run(TABLE)
    db.run("CREATE VIEW v AS SELECT *, w + 1 AS days, y::int * (w + 1) AS hits FROM t")
    hits = db.value("SELECT sum(hits) FROM v")
    call = f"('v', {arguments}, attributes => '{{age, job, noise}}')"
    page = db.value(f"SELECT explain_report{call}")
    text = words(page)
    assert_lists(page, db.call(f"explain_target{call}"))
    for phrase in expected:
        assert phrase.format(hits=hits) in text
    assert ("all cases" in text) == ("rate" in text and "low" not in arguments)
    assert ("per =>" in arguments) == (" ratio" in text)
    assert sorted(charted(page)) == ["age", "job"]
    assert ("beyond chance" in text) == is_tested


def test_a_leak_is_named_beside_its_segment(db):
    db.run(TABLE)
    query = "SELECT job, y AND id % 100 > 0 AS closed, y FROM t"
    page = db.value("SELECT target_report(query => %s, target => 'y')", query)
    parts = db.call("explain_target(query => %s, target => 'y')", query)
    assert "in disguise" in parts[0].note
    assert ["in disguise" in item for item in items(page)] == [
        "in disguise" in (part.note or "") for part in parts
    ]


CHANGED = """SELECT setseed(0); CREATE TABLE c AS
    SELECT month, job, age, 1 AS constant, 1 + n % 3 AS days, random() < risk AS y,
        risk * 900 + random() * 50 AS cost
    FROM (SELECT *, 0.1 + 0.5 * (job = 'cook')::int + 0.3 * (month = 2 AND age >= 60)::int AS risk
          FROM (SELECT n, 1 + n % 2 AS month, 18 + floor(random() * 61) AS age,
                       CASE WHEN random() < 0.1 + n % 2 * 0.2 THEN 'cook' ELSE 'poet' END AS job
                FROM generate_series(1, 8000) n) people) risks"""
SIDES = """before => '{"month": 1}', after => '{"month": 2}'"""


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        ("'y'", "rate of y"),
        ("'cost'", "average of cost"),
        ("'cost', per => 'days'", "ratio of cost per days"),
        ("'y', trials => 'days'", "rate of y"),
        ("'cost', statistic => 'total'", "total of cost"),
        ("'y', statistic => 'total'", "number of cases of y"),
    ],
)
def test_the_page_of_a_change_agrees_with_the_function(db, arguments, name):
    db.run(CHANGED)
    call = f"('c', {arguments}, {SIDES}, attributes => '{{job, age}}')"
    page, parts = db.value(f"SELECT explain_report{call}"), db.call(f"explain_change{call}")
    before, after = parts[0].overall_before, parts[0].overall_after
    lead = re.search(rf"The {name} rose by (.*?) \(month = 1\)(.*?) \(month = 2\)", words(page))
    assert figures("".join(lead.groups())) == about(after - before, before, after)
    assert len(parts) > 1 and predicates(page) == [part.predicate for part in parts]
    for item, part in zip(items(page), parts, strict=True):
        values = re.search(r"(\S+ before, \S+ after) Before", item)[1]
        assert figures(values) == about(part.before_value, part.after_value)
        assert f"Before: {part.before_rows:,} rows" in item
        assert f"After: {part.after_rows:,} rows" in item
        effects = re.search(
            r"\S+( points?)?, (or|which offsets) \S+ of the change.*?mix \S+( point)?", item
        )
        assert figures(effects[0]) == about(
            part.contribution, abs(part.share), part.rate_effect, part.mix_effect
        )
    effects = [effect for part in parts for effect in (part.rate_effect, part.mix_effect)]
    steps = [words(step) for step in re.findall(r'<div class="step">.*?</div>.*?</div>', page)]
    assert figures(" ".join(steps)) == about(before, *effects, after)
    # Each bar is as long as its effect, and starts where the one before it ends.
    bars = re.findall(r'class="(?:rate|mix)" style="left:(.*?)%;width:(.*?)%', page)
    scale = max(float(width) for _, width in bars) / max(map(abs, effects))
    at = float(re.search(r'class="level" style="left:(.*?)%', page)[1])
    for (left, width), effect in zip(bars, effects, strict=True):
        expected = [min(at, at + effect * scale), abs(effect) * scale]
        assert [float(left), float(width)] == pytest.approx(expected, abs=0.5)
        at += effect * scale
    assert "overstates" in page
    assert_is_plain(page)


@pytest.mark.parametrize(
    ("query", "statistic", "expected", "is_drawn"),
    [
        ("month, job, 1e6 + month / 8.0", "average", "from 1000000.12 (month = 1) to", True),
        ("month, job, -month * 5", "average", "fell by 5, from -5 (month = 1) to -10", True),
        ("month, age, month", "total", "The change is even", True),
        ("month, job, 7", "average", "did not change: it is 7 (month = 1)", False),
        ("month, constant, job, cost", "average", '"constant" (constant)', True),
        ("1, job, cost", "average", "No row with a known outcome meets after (month = 2)", False),
        ("1, job, cost", "total", "to 0 (month = 2)", True),
        ("3, job, cost", "average", "cannot be compared", False),
        ("month, job, cost * 1e300", "total", "rose by", True),
        ("month, month = 2 AND age > 60, cost", "average", "none before", True),
    ],
)
def test_odd_changes(db, query, statistic, expected, is_drawn):
    db.run(CHANGED)
    names = "month, constant, x, y" if "constant" in query else "month, x, y"
    page = db.value(
        f"SELECT explain_report(query => %s, target => 'y', statistic => %s, {SIDES})",
        f"SELECT * FROM (SELECT {query} FROM c) q ({names})",
        statistic,
    )
    assert expected in words(page) and ('class="waterfall"' in page) == is_drawn
    assert_is_plain(page)


def test_a_count_of_rows_has_no_rate(db):
    db.run(CHANGED)
    page = db.value(f"SELECT explain_report('c', statistic => 'total', {SIDES})")
    assert "The number of rows did not change: it is 4,000" in words(page)
    assert 'class="mix"' in page and not re.search(r"\brate\b|outcome", words(page).lower())


def test_a_comparison_needs_two_sides(db):
    db.run(CHANGED)
    report = "SELECT explain_report('c', 'y', {})".format
    assert "before and after" in db.fails("22023", report("statistic => 'total'"))
    assert "after must" in db.fails("22004", report("""before => '{"month": 1}'"""))
    assert "before must" in db.fails("22004", report("""after => '{"month": 1}'"""))
    assert "both" in db.fails("22023", report(SIDES.replace("2", "1")))
    assert "direction" in db.fails("22023", report("direction => 'up'"))


def test_bad_arguments(db):
    db.run(TABLE)
    db.fails("22023", "SELECT target_report(target => 'y')")
    db.fails("22004", "SELECT target_report('t')")
    db.fails("42703", "SELECT target_report('t', 'yy')")
    assert "target_value" in db.fails("22023", "SELECT target_report('t', 'job')")
    assert "job = 'poet'" in words(db.value("SELECT target_report('t', 'job', 'poet')"))
