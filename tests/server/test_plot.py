"""The chart is valid, self-contained SVG that shows its rule."""

from xml.etree import ElementTree

import pytest

from support import planted

SVG = "{http://www.w3.org/2000/svg}"


def chart(db, value, buckets=1000, rule="rule"):
    svg = db.value(
        f"""SELECT plot_rule(counts, {rule}) FROM (SELECT bucketize({value}, y, {buckets}) AS counts
        FROM t) g, optimized_confidence(counts, 0.1) rule LIMIT 1"""
    )
    root = ElementTree.fromstring(svg)
    assert {node.tag.removeprefix(SVG) for node in root.iter()} <= {
        "svg",
        "title",
        "rect",
        "line",
        "text",
    }
    assert len(svg) < 30000 and "NaN" not in svg and "inf" not in svg.replace("infinity", "")
    for node in root.iter():
        assert 0 <= float(node.get("x", 0)) + float(node.get("width", 0)) <= 640
        assert 0 <= float(node.get("y", 0)) + float(node.get("height", 0)) <= 380
    return root, [node.text or "" for node in root.iter(f"{SVG}text")]


@pytest.mark.parametrize("buckets", [1, 3, 1000, 100000])
@pytest.mark.parametrize(
    "value", ["x", "exp(x * 600)", "greatest(x - 0.9, 0)", "(x * 1e15)::bigint"]
)
def test_the_bars_hold_every_row_and_the_shaded_ones_the_rule(db, value, buckets):
    db.run(planted("t", 120000))
    root, texts = chart(db, value, buckets)
    bars = [bar for bar in root.iter(f"{SVG}rect") if len(bar)]
    rows = [(bar.get("fill"), int(bar[0].text.split()[-2].replace(",", ""))) for bar in bars]
    assert len(bars) <= 100 and sum(count for _, count in rows) == 120000
    shaded = sum(count for fill, count in rows if fill == "#d9650d")
    assert any(text.startswith(f"{shaded:,} rows, support") for text in texts)
    assert f"base rate {db.value('SELECT avg(y::int::float8) * 100 FROM t'):.3g}%" in texts


def test_a_bar_is_as_wide_as_its_share_of_the_rows(db):
    db.run("""CREATE TABLE t AS SELECT x, n % CASE WHEN x >= 4 THEN 2 ELSE 10 END = 0 AS y FROM
        (VALUES (1, 1972), (2, 600), (3, 300), (4, 400), (5, 27), (NULL, 701)) v (x, rows),
        generate_series(1, rows) n""")
    root, texts = chart(db, "x")
    bars = {bar[0].text: float(bar.get("width")) for bar in root.iter(f"{SVG}rect") if len(bar)}
    rows = [int(tip.split()[-2].replace(",", "")) for tip in bars]
    assert rows == [1972, 600, 300, 400, 27, 701] and [*bars][-1].startswith("(missing)")
    shares = [width / sum(bars.values()) for width in bars.values()]
    assert shares == pytest.approx([count / 4000 for count in rows], abs=0.005)
    assert {"Share of rows where outcome", "82.5% of rows", "17.5% of rows"} <= {
        *chart(db, "x", rule="NULL")[1]
    }
    assert "10%" in texts and "value (each bar is as wide as its share of the rows)" in texts


def test_dates_are_labelled_as_dates(db):
    db.run(planted("t", 5000))
    for value in ["date '2024-01-01' + z", "timestamptz '2024-01-01' + x * interval '1 year'"]:
        _, texts = chart(db, value, rule="NULL")
        assert "2024-01-01" in texts and not any("Shaded" in text for text in texts)


def test_names_are_escaped_and_odd_rules_do_no_harm(db):
    db.run(planted("t", 500))
    rule = """ROW('<script>&"größe', E'\\001]]>', 0.2, 0.4, -1, 0, 'NaN', NULL, 9, 2, NULL, NULL)"""
    svg = db.value(f"SELECT plot_rule(bucketize(x, y), {rule}::optimized_rule) FROM t")
    assert ElementTree.fromstring(svg)[0].text == ' ]]> along <script>&"größe'
    assert "No row has a value" in db.value("SELECT plot_rule(bucketize(NULL::int, true))")
    assert "<rect" in db.value("SELECT plot_rule(bucketize('Infinity'::real, false))")
    assert db.value("SELECT plot_rule(NULL)") is None
