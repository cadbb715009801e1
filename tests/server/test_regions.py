"""Regions recount in SQL, have their shape, and are as good as the interface says."""

import itertools
import os
from collections import Counter
from xml.etree import ElementTree

import pytest

from cluster import REPO
from relay import Relay
from support import PARALLEL, SERIAL

SVG = "{http://www.w3.org/2000/svg}"
SHAPES = ["convex", "monotone"]
QUESTIONS = ["", ", min_support => 0.1", ", min_confidence => 0.55"]

DISC = """SELECT setseed(0); CREATE TABLE t AS
    SELECT x, z, random() < CASE WHEN (x - 0.4) ^ 2 + (z - 0.5) ^ 2 < 0.06 THEN 0.7 ELSE 0.1 END y,
           n % 4 AS w, n % 3 AS part
    FROM (SELECT n, random() x, random() z FROM generate_series(1, {}) n) g"""


def is_run(places):
    return sorted(places) == list(range(min(places), max(places) + 1))


def assert_sound(db, region, shape="convex", source="t"):
    """The cells add up to the counts and have the shape. Unless weighted, the figures recount."""
    inside = [cell for cell in region.cells if cell["inside"]]
    assert sum(cell["rows"] for cell in inside) == region.row_count
    assert sum(cell["hits"] for cell in inside) == region.hit_count
    assert all(cell["rows"] or cell["inside"] for cell in region.cells)
    strips = {}
    for cell in inside:
        strips.setdefault(cell["x"], set()).add(cell["y"])
    assert is_run(strips) and all(map(is_run, strips.values()))
    assert all(strips[x] & strips[x + 1] for x in strips if x + 1 in strips)
    if shape == "convex":
        levels = {cell["y"] for cell in inside}
        assert all(is_run([x for x in strips if y in strips[x]]) for y in levels)
    if source:
        db.assert_recounts(source, [region])


def boxes(cells):
    """The rows and hits of every box of the grid."""
    sides = [range(1, max(cell[axis] for cell in cells) + 1) for axis in "xy"]
    # Running totals, with the rows as the real part and the hits as the imaginary.
    before = Counter({(c["x"], c["y"]): complex(c["rows"], c["hits"]) for c in cells})
    for x, y in itertools.product(*sides):
        before[x, y] += before[x - 1, y] + before[x, y - 1] - before[x - 1, y - 1]
    spans = (itertools.combinations_with_replacement(side, 2) for side in sides)
    for (x0, x1), (y0, y1) in itertools.product(*spans):
        box = before[x1, y1] - before[x0 - 1, y1] - before[x1, y0 - 1] + before[x0 - 1, y0 - 1]
        yield int(box.real), int(box.imag)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_disc_beats_every_box(db, shape):
    db.run(DISC.format(6000))
    call = f"optimized_region('t', 'x', 'z', 'y', shape => '{shape}', buckets => 10"
    gain, confident, large = (db.call(f"{call}{question})")[0] for question in QUESTIONS)
    for region in gain, confident, large:
        assert_sound(db, region, shape)
        assert region.p_value < 1e-20 and region.cells[0].keys() == {
            *("x", "y", "x_low", "x_high", "y_low", "y_high", "rows", "hits", "inside")
        }
    rivals, hits = list(boxes(gain.cells)), db.value("SELECT count(*) FROM t WHERE y")
    assert gain.hit_count * 6000 - gain.row_count * hits > max(
        h * 6000 - r * hits for r, h in rivals
    )
    assert confident.support >= 0.1
    assert confident.confidence >= max(h / r for r, h in rivals if r >= 600)
    assert large.confidence >= 0.55
    assert large.row_count > max(r for r, h in rivals if h / r >= 0.55)
    assert gain.recall == gain.hit_count / hits
    assert gain.lift == pytest.approx(gain.confidence * 6000 / hits)
    for cell in gain.cells[::7]:
        within = "x BETWEEN {x_low} AND {x_high} AND z BETWEEN {y_low} AND {y_high}".format(**cell)
        assert db.value(f"SELECT count(*) FROM t WHERE {within}") == cell["rows"]


def test_cells_are_stored_as_the_server_would_store_them(db):
    db.run(DISC.format(2000))
    db.run("""CREATE TABLE u AS SELECT date '2000-01-01' + (x * 99)::int AS day, z, y FROM t;
        CREATE TABLE kept AS SELECT cells, cells::text::jsonb AS parsed
        FROM optimized_region('u', 'day', 'z', 'y')""")
    same = "ROW(cells)::record *= ROW(parsed)::record AND cells -> 500 = parsed -> 500"
    assert db.value(f"SELECT {same} FROM kept")


def test_a_cross_is_two_boxes_and_a_box_is_one(db):
    db.run("""CREATE TABLE t AS SELECT x, z, x = 3 AND z BETWEEN 2 AND 4 OR z = 3 AND x > 1 AS y,
        x > 3 AS edge FROM generate_series(1, 5) x, generate_series(1, 5) z""")
    (cross,) = db.call("optimized_region('t', 'x', 'z', 'y')")
    assert cross.predicate == "((x >= 2 AND z = 3) OR (x = 3 AND z BETWEEN 2 AND 4))"
    db.run("INSERT INTO t VALUES (5, NULL, true, true)")
    (edge,) = db.call("optimized_region('t', 'x', 'z', 'edge')")
    assert edge.row_count == 10 and " OR " not in edge.predicate
    db.assert_recounts("t", [cross._replace(support=6 / 26), edge])


VALUES = [
    "CASE WHEN part > 0 THEN x WHEN w = 0 THEN 'NaN' WHEN w = 1 THEN '-Infinity' END",
    "x::real",
    "x::numeric + 1e-25 * w",
    "((x - 0.5) * 1.8e19)::bigint",
    "CASE WHEN x > 0.98 THEN 'infinity' ELSE date '2024-01-01' + (x * 400)::int END",
    "timestamptz '2024-01-01' + x * interval '1 day'",
    "time '00:00' + x * interval '23 hours'",
    "x * interval '40 days'",
    "(x * 100)::numeric::money",
    "CASE WHEN part > 0 THEN round(x::numeric, 3)::text ELSE ' ' END",
]


def test_predicates_recount_and_pictures_draw_for_every_type(db):
    db.run(DISC.format(1500))
    columns = ", ".join(f'{value} AS "V {index}"' for index, value in enumerate(VALUES))
    db.run(f"CREATE TABLE u AS SELECT {columns}, z, y, x > 0.7 AND z > 0.1 AS high FROM t")
    for index, target in itertools.product(range(len(VALUES)), ["y", "high"]):
        axes = f"'V {index}', 'z'" if target == "y" else f"'z', 'V {index}'"
        call = f"optimized_region('u', {axes}, '{target}', buckets => 12)"
        assert_sound(db, db.call(call)[0], source="u")
        ElementTree.fromstring(db.value(f"SELECT plot_region(r) FROM {call} r"))
    for index, label in [(4, ">2024-01-01<"), (6, ">00:0")]:
        call = f"optimized_region('u', 'V {index}', 'z', 'y')"
        assert label in db.value(f"SELECT plot_region(r) FROM {call} r")


@pytest.mark.parametrize("shape", SHAPES)
def test_sparse_and_tiny_grids(db, shape):
    db.run(DISC.format(700))
    for buckets, question in itertools.product([1, 2, 60], QUESTIONS):
        call = f"optimized_region('t', 'x', 'z', 'y', shape => '{shape}', buckets => {buckets}"
        regions = db.call(f"{call}{question})")
        assert len(regions) + len(db.notices) == 1 and (regions or buckets < 60)
        for region in regions:
            assert_sound(db, region, shape)
    (finest,) = db.call(f"optimized_region('t', 'x', 'z', 'y', shape => '{shape}', buckets => 256)")
    assert_sound(db, finest, shape)


def test_few_values_get_a_strip_each_and_many_no_more_than_buckets(db):
    db.run("""CREATE TABLE t AS SELECT CASE WHEN n < 5 THEN n ELSE n % 4 * 10 END AS x,
        CASE WHEN n % 2 = 0 THEN n % 14 * 1000 ELSE n % 14000 END AS z, n < 5 AS y
        FROM generate_series(1, 200000) n""")
    answers = []
    for settings in [SERIAL, PARALLEL]:
        with db.settings(settings):
            answers += db.call("optimized_region('t', 'x', 'z', 'y', buckets => 8)")
    region = answers[0]
    assert answers == [region, region] and (region.row_count, region.hit_count) == (4, 4)
    strips = sorted({(cell["x"], cell["x_low"], cell["x_high"]) for cell in region.cells})
    assert strips == [(at + 1, x, x) for at, x in enumerate([0, 1, 2, 3, 4, 10, 20, 30])]
    assert max(cell["y"] for cell in region.cells) <= 8


def test_among_query_and_sentinels(db):
    db.run(DISC.format(5000))
    db.run("UPDATE t SET x = round(x * 20), z = CASE WHEN w = 0 THEN -1 ELSE z END")
    (among,) = db.call("""optimized_region('t', 'x', 'z', 'y', among => '{"part": 1}')""")
    assert_sound(db, among, source="(SELECT * FROM t WHERE part = 1) s")
    query = "query => 'SELECT * FROM t WHERE part = 1', target => 'y'"
    (asked,) = db.call(f"optimized_region(x_attribute => 'x', y_attribute => 'z', {query})")
    assert_sound(db, asked, source="(SELECT * FROM t WHERE part = 1) s")

    coded = """optimized_region('t', 'x', 'z', 'y', 0.6, sentinels => '{"x": [8], "z": [-1]}')"""
    (region,) = db.call(coded)
    assert_sound(db, region)
    assert not db.rows(f"SELECT FROM t WHERE (x = 8 OR z = -1) AND {region.predicate}")
    on_grid = db.value("SELECT count(*) FROM t WHERE x <> 8 AND z <> -1")
    assert sum(cell["rows"] for cell in region.cells) == on_grid


@pytest.mark.parametrize("weight", ["w", "w * 0.1::float8", "w * 1e-3"])
def test_weights_act_as_repeated_rows(db, weight):
    db.run(DISC.format(3000))
    db.run(f"""CREATE TABLE u AS SELECT floor(x * 5) x, floor(z * 5) z, y, w, {weight} AS v FROM t
        WHERE w <> 3; CREATE TABLE repeated AS SELECT u.* FROM u, generate_series(1, w)""")
    for question in QUESTIONS:
        (weighted,) = db.call(f"optimized_region('u', 'x', 'z', 'y', weight => 'v'{question})")
        (plain,) = db.call(f"optimized_region('repeated', 'x', 'z', 'y'{question})")
        assert weighted[5:9] == pytest.approx(plain[5:9], rel=1e-12)
        assert_sound(db, weighted, source=None)
        assert db.value(f"SELECT count(*) FROM u WHERE {weighted.predicate}") == weighted.row_count


def test_a_threshold_that_rounded_weights_just_meet(db):
    db.run("""CREATE TABLE t AS SELECT n % 7 AS x, n % 5 AS z, n % 2 = 0 AS y, 0.1::float8 AS w
        FROM generate_series(1, 7000) n""")
    for threshold in ["min_confidence => 0.5", "min_support => 1"]:
        (region,) = db.call(f"optimized_region('t', 'x', 'z', 'y', {threshold}, weight => 'w')")
        assert region.row_count == 7000
    assert not db.call("optimized_region('t', 'x', 'z', 'y', weight => 'w')")


def test_noise_is_seldom_significant(db):
    db.run("SELECT setseed(0)")
    noise = "SELECT random() x, random() z, random() < 0.3 y FROM generate_series(1, 1000)"
    for shape in SHAPES:
        alarms = db.value(f"""SELECT count(*) FROM generate_series(1, 100) n,
            optimized_region(NULL, 'x', 'z', 'y', shape => '{shape}', query => '{noise}', seed => n)
            WHERE p_value < 0.05""")
        assert alarms <= 5


def test_no_answer_has_a_reason(db):
    db.run("""CREATE TABLE t AS SELECT n % 2 AS x, n % 3 AS z, n > 6 AS y, NULL::int AS nothing,
        CASE WHEN n < 7 THEN n END AS half, NULL::bool AS unknown FROM generate_series(1, 12) n""")
    for arguments, reason in [
        ("'z', 'y'", "no region beats"),
        ("'z', 'y', min_confidence => 0.6", "the best attainable with these buckets is 0.5"),
        ("'half', 'y', 0.6", "the best attainable is 0.5"),
        ("'nothing', 'y'", "no row"),
        ("'z', 'unknown'", "no row"),
    ]:
        assert db.call(f"optimized_region('t', 'x', {arguments})") == []
        assert len(db.notices) == 1 and reason in db.notices[0]


def test_bad_arguments(db):
    db.run(DISC.format(50))
    for state, arguments, words in [
        ("22023", "'z', 'y', 0.1, 0.5", "at most one"),
        ("22023", "'z', 'y', 5", "between 0 and 1"),
        ("22023", "'z', 'y', shape => 'round'", "monotone"),
        ("22023", "'z', 'y', buckets => 257", "256"),
        ("22023", "'z', 'y', query => 'SELECT 1'", "query"),
        ("22023", "'z', 'part'", "part"),
        ("22004", "NULL, 'y'", "y_attribute"),
        ("22004", "'z', 'y', shape => NULL", "shape"),
        ("42703", "'zz', 'y'", "zz"),
        ("42804", "'y', 'y'", "boolean"),
    ]:
        assert words in db.fails(state, f"SELECT optimized_region('t', 'x', {arguments})")
    db.run("UPDATE t SET w = -1 WHERE w = 3")
    db.fails("22023", "SELECT optimized_region('t', 'x', 'z', 'y', weight => 'w')")


def test_the_heat_map_outlines_the_region_and_fades_thin_cells(db):
    db.run("""CREATE TABLE t AS SELECT x, z, x = 2 AND z > 1 AS y FROM generate_series(1, 3) x,
        generate_series(1, 3) z, generate_series(1, CASE WHEN x + z = 6 THEN 2 ELSE 100 END)""")
    svg = db.value("SELECT plot_region(r) FROM optimized_region('t', 'x', 'z', 'y') r")
    root = ElementTree.fromstring(svg)
    cells = {cell[0].text: cell for cell in root.iter(f"{SVG}rect") if len(cell)}
    assert len(cells) == 9
    assert [tip for tip in cells if cells[tip].get("fill-opacity")] == ["3, 3: 0% of 2 rows"]
    top = cells["2, 3: 100% of 100 rows"]
    outline = root.find(f"{SVG}path").get("d")
    assert outline.count("M") == 6 and f"M{top.get('x')} {top.get('y')}H" in outline


def test_a_region_built_by_hand_does_no_harm(db):
    plot = """SELECT plot_region(jsonb_populate_record(NULL::region_rule,
        jsonb_build_object('target', '<b>', 'lift', 'NaN', 'cells', %s::jsonb)))"""
    cell = """{"x": 256, "y": 1, "x_low": "<", "x_high": 1e400, "y_low": null, "y_high": 2,
        "rows": 9223372036854775807, "hits": 0, "inside": true}"""
    for cells in [None, "[]", f"[{cell}]"]:
        assert ElementTree.fromstring(db.value(plot, cells))[0].text.startswith("<b>")
    for cells in ["1", "[{}]", f"[{cell}, {cell}]", f"[{cell.replace('256', '257')}]"]:
        assert "cells" in db.fails("22023", plot, cells)
    assert db.value("SELECT plot_region(NULL)") is None


def test_the_docs_show_the_region_and_the_rectangle_of_the_machine_data(shared):
    call = "optimized_region('machines', 'Rotational speed [rpm]', 'Torque [Nm]', 'PWF')"
    (region,) = shared.call(call)
    assert_sound(shared, region, source="machines")
    page = (REPO / "docs" / "regions.md").read_text()
    rectangle = max(boxes(region.cells), key=lambda box: box[1] - box[0] * 0.0095)
    for rows, hits in [rectangle, (region.row_count, region.hit_count)]:
        assert f"| {rows} | {hits} | {(hits - rows * 0.0095) / 10000:.5f} |" in page
    picture, drawn = (
        REPO / "docs" / "machines.svg",
        shared.value(f"SELECT plot_region(r) FROM {call} r"),
    )
    if os.environ.get("UPDATE_DOCS"):
        picture.write_text(drawn)
    assert drawn == picture.read_text()


def test_a_shard_counts_its_own_grid(db, installation):
    db.run(DISC.format(100000))
    shard = installation.start()
    columns = "(x float8, z float8, y boolean, w int, part int)"
    shard.psql(f"CREATE EXTENSION optrules; CREATE TABLE far {columns}")
    relay = Relay(shard.port)
    db.run(f"""CREATE EXTENSION postgres_fdw; CREATE SERVER s FOREIGN DATA WRAPPER postgres_fdw
            OPTIONS (host '127.0.0.1', port '{relay.port}', dbname 'postgres',
                     extensions 'optrules', batch_size '5000');
        CREATE USER MAPPING FOR PUBLIC SERVER s
            OPTIONS (user 'postgres', password '{installation.password}');
        CREATE TABLE spread {columns} PARTITION BY LIST (part);
        CREATE TABLE near PARTITION OF spread FOR VALUES IN (0);
        CREATE FOREIGN TABLE far PARTITION OF spread FOR VALUES IN (1, 2) SERVER s;
        UPDATE t SET x = round(x * 20), z = round(z * 20); INSERT INTO spread TABLE t""")
    for arguments in ["'x', 'z', 'y'", "'x', 'z', 'y', 0.3, weight => 'w'"]:
        expected = db.call(f"optimized_region('t', {arguments})")
        relay.take_bytes()
        assert db.call(f"optimized_region('spread', {arguments})") == expected != []
        assert relay.take_bytes() < 200000 and db.notices == []
    shard.stop()
    relay.shutdown()


@pytest.mark.parametrize("threshold", ["min_support => 0.1", "min_confidence => 0.5"])
def test_a_threshold_that_vast_weights_miss_by_a_hair_is_missed(db, threshold):
    db.run("""CREATE TABLE t AS SELECT x, 0 AS z, x = 1 AS y, 1e30 + (x > 1)::int * (2e15 + 1) AS w
        FROM generate_series(1, 10) x""")
    (region,) = db.call(f"optimized_region('t', 'x', 'z', 'y', weight => 'w', {threshold})")
    assert region.row_count == (2 if "support" in threshold else 1)
