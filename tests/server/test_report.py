"""The report says what mine_segments, mine_averages and rank_attributes find."""

import html
import re

import pytest

TABLE = """SELECT setseed(0); CREATE TABLE t AS
    SELECT id, age, job, noise, w, 1 AS constant, random() < risk AS y,
        risk * 900 + random() AS cost
    FROM (SELECT *, 0.1 + 0.5 * ((age >= 60) IS NOT FALSE)::int + 0.3 * (job = 'poet')::int AS risk
          FROM (SELECT n AS id, NULLIF(18 + n * 7 % 61, 20) AS age, random() AS noise, n % 3 AS w,
                       (ARRAY['poet', 'cook', 'clerk', 'nurse'])[1 + n % 4] AS job
                FROM generate_series(1, 8000) n) people) risks"""


def words(page):
    """What a reader sees outside the charts."""
    page = re.sub(r"<(style|svg|title)\b.*?</\1>", " ", page)
    return " ".join(
        html.unescape(re.sub(r"<.*?>", " ", re.sub(r"</?b(di)?\b.*?>", "", page))).split()
    )


def charted(page):
    return [html.unescape(name) for name in re.findall(r"<h3><bdi>(.*?)</bdi>", page)]


@pytest.mark.parametrize("rows", ["", ", weight => 'w'", """, among => '{"w": [1, 2]}'"""])
@pytest.mark.parametrize(
    ("miner", "target", "other"), [("mine_segments", "y", "cost"), ("mine_averages", "cost", "y")]
)
def test_the_report_agrees_with_the_functions(db, miner, target, other, rows):
    db.run(TABLE)
    arguments = f"('t', '{target}', exclude => '{{{other}}}'{rows})"
    page = db.value(f"SELECT target_report{arguments}")
    text, segments = words(page), db.call(miner + arguments)
    assert segments and [html.unescape(sql) for sql in re.findall("<code>(.*?)</code>", page)] == [
        segment.predicate for segment in segments
    ]
    for segment in segments:
        assert f"{segment.row_count:,} rows, {round(segment.support * 100, 1):g}% of" in text
        assert segment.rank == 1 or f"{segment.new_rows:,} rows in no earlier segment" in text
    ranking = db.call(f"rank_attributes{arguments}")
    assert charted(page) == [r.attribute for r in ranking if not r.left_out and r.p_value <= 0.05]
    assert charted(page)[:2] == ["age", "job"] and page.count("<svg") == len(charted(page))
    assert all(f"{row.attribute}: {row.left_out}" in text for row in ranking if row.left_out)
    assert "age is 60 or more, or missing" in text and "When it is poet" in text
    assert "id: " in text and re.search("beyond chance was found in [w, ]*noise", text)
    assert ("weighted by w" in text, "w IN (1, 2)" in text) == ("weight" in rows, "among" in rows)
    assert page.isascii() and not re.search(r"<script|src=|url\(|@import|NaN", page)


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
        ("SELECT age, y FROM t WHERE false", "There are no rows to describe."),
        ("SELECT age, false AS y FROM t", "No group of rows stands out"),
        ("SELECT noise, y FROM t", "No column matters by itself."),
        ("SELECT y FROM t", "No column matters by itself."),
        ("SELECT age, age > 50 AS y FROM t", "the outcome in disguise"),
        ("SELECT job, (job = 'poet')::int AS y FROM t", "overall rate 25%"),
        ("SELECT job, -cost * 1e300 AS y FROM t", "job is anything but poet"),
        ("SELECT date '2000-01-01' + age AS day, y FROM t", "day is 2000-03-01 or later"),
        ("SELECT job = 'poet' AS poet, y FROM t", "poet is true"),
    ],
)
def test_odd_populations(db, query, expected):
    db.run(TABLE)
    page = db.value("SELECT target_report(query => %s, target => 'y')", query)
    assert expected in words(page) and not re.search(r"NaN|\binf\b", page)


def test_bad_arguments(db):
    db.run(TABLE)
    db.fails("22023", "SELECT target_report(target => 'y')")
    db.fails("22004", "SELECT target_report('t')")
    db.fails("42703", "SELECT target_report('t', 'yy')")
    assert "target_value" in db.fails("22023", "SELECT target_report('t', 'job')")
    assert "job = 'poet'" in words(db.value("SELECT target_report('t', 'job', 'poet')"))
