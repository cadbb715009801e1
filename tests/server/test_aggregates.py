"""The aggregates under every kind of plan, against plain SQL."""

import json

import pytest

from support import PARALLEL, SERIAL, planted

CUTS = "ARRAY[400, 18, 30, 30, 50.5]"
BUCKET = "1 + (z > 18)::int + (z > 30)::int + (z > 50.5)::int + (z > 400)::int"
FORMS = [f"bucketize(z, y, {CUTS})", "bucketize(z, y)", "bucketize(x, y, 7, 3)"]
FORMS += [f"bucketize_totals(z, 3, y::int, {CUTS})", "bucketize_totals(x, 2, y::int, 7)"]
FORMS += ["sample_cuts(x, 5)"]


@pytest.fixture
def table(db):
    db.run(planted("t", 30000))
    db.run("ALTER TABLE t ADD id serial; UPDATE t SET y = NULL WHERE id % 50 = 0")
    db.run("UPDATE t SET x = NULL, z = NULL WHERE id % 31 = 0; CREATE INDEX ON t (id)")
    db.run("CLUSTER t USING t_id_idx; DROP INDEX t_id_idx; ANALYZE t")
    return db


@pytest.mark.parametrize("sql_type", ["smallint", "int", "bigint", "real", "float8", "numeric"])
@pytest.mark.parametrize("workers", [SERIAL, PARALLEL], ids=["serial", "parallel"])
def test_counts_with_cuts_equal_plain_sql(table, workers, sql_type):
    table.run(workers)
    counts = f"SELECT bucketize(z::{sql_type}, y, {CUTS}) FROM t"
    assert ("Partial Aggregate" in table.plan(counts)) == (workers == PARALLEL)
    assert table.call(f"buckets(({counts}))") == table.rows(
        f"""SELECT {BUCKET} AS bucket, min(z), max(z), count(*) AS n, sum(y::int),
            count(*)::float8 / (SELECT count(y) FROM t) AS support, avg(y::int::float8)
        FROM t WHERE z IS NOT NULL AND y IS NOT NULL GROUP BY 1 ORDER BY 1"""
    )


@pytest.mark.parametrize("work_mem", ["64kB", "64MB"])
def test_one_scan_buckets_recount_and_have_even_depth(db, work_mem):
    db.run(planted("t", 200000))
    db.run(f"SET work_mem = '{work_mem}'; CREATE INDEX ON t (x)")
    for order in ["", "ORDER BY x"]:
        rows = db.rows(
            f"""SELECT row_count, hit_count, n, h
            FROM buckets((SELECT bucketize(x, y, 20) FROM (SELECT * FROM t {order}) t)),
            LATERAL (SELECT count(*) AS n, sum(y::int) AS h FROM t
                     WHERE x BETWEEN low::float8 AND high::float8) recount"""
        )
        assert len(rows) == 20 and sum(row.n for row in rows) == 200000
        assert all(row[:2] == row[2:] and 4000 < row.n < 17000 for row in rows)


@pytest.mark.parametrize("form", FORMS)
def test_groups_and_filters_equal_separate_queries(table, form):
    table.run(SERIAL)
    expected = [table.value(f"SELECT {form}::text FROM t WHERE id % 7 = {g}") for g in range(7)]
    filtered = ", ".join(f"({form} FILTER (WHERE id % 7 = {g}))::text AS g{g}" for g in range(7))
    assert list(table.rows(f"SELECT {filtered} FROM t")[0]) == expected
    for off, node, source in [
        ("enable_sort", "HashAggregate", "t"),
        ("enable_hashagg", "GroupAggregate", "(SELECT * FROM t ORDER BY g, id) t"),
    ]:
        table.run("ALTER TABLE t ADD IF NOT EXISTS g int GENERATED ALWAYS AS (id % 7) STORED")
        with table.settings(f"{SERIAL}; SET {off} = off; SET work_mem = '256kB'"):
            grouped = f"SELECT g, {form}::text AS counts FROM {source} GROUP BY g"
            assert node in table.plan(grouped)
            assert [row.counts for row in sorted(table.rows(grouped))] == expected


@pytest.mark.parametrize("frame", ["UNBOUNDED", "300"])
@pytest.mark.parametrize("form", FORMS)
def test_window_frames_equal_separate_queries(table, form, frame):
    table.run("DELETE FROM t WHERE id > 700; SET work_mem = '64kB'")
    reach = 10**6 if frame == "UNBOUNDED" else frame
    differing = table.rows(
        f"""SELECT count(*) AS rows, count(*) FILTER (WHERE framed IS DISTINCT FROM
            (SELECT {form}::text FROM t WHERE id BETWEEN w.id - {reach} AND w.id)) AS differ
        FROM (SELECT id, ({form} OVER (ORDER BY id ROWS {frame} PRECEDING))::text AS framed
              FROM t) w"""
    )
    assert differing == [(700, 0)]


@pytest.mark.parametrize("workers", [SERIAL, PARALLEL], ids=["serial", "parallel"])
def test_no_rows_give_null_and_idle_workers_add_nothing(table, workers):
    forms = [*FORMS, "merge_counts(counts)"]
    table.run("ALTER TABLE t ADD counts bucket_counts")
    table.run("UPDATE t SET counts = (SELECT bucketize(1, true)) WHERE id = 777")
    expected = [table.value(f"SELECT {form}::text FROM t WHERE id = 777") for form in forms]
    table.run(workers)
    for form, alone in zip(forms, expected, strict=True):
        assert table.value(f"SELECT {form} FROM t WHERE id < 0") is None
        assert table.value(f"SELECT {form}::text FROM t WHERE id = 777") == alone is not None
    for call in ["buckets({})", "optimized_support({}, 0.5)", "optimized_gain({}, 0.5)"]:
        assert table.call(call.format("NULL::bucket_counts")) == []


def test_parallel_groups_equal_serial_ones(table):
    grouped = f"SELECT id % 5 AS g, bucketize(z, y, {CUTS}), sample_cuts(z) FROM t GROUP BY 1"
    table.run(f"CREATE STATISTICS fifths ON (id % 5) FROM t; ANALYZE t; {SERIAL}")
    expected = sorted(table.rows(grouped))
    table.run(PARALLEL)
    assert "Partial" in table.plan(grouped)
    assert sorted(table.rows(grouped)) == expected


def test_a_parallel_sample_of_an_ordered_table_is_even(db):
    db.run("CREATE TABLE t AS SELECT generate_series(1, 1000000) AS x; ANALYZE t")
    db.run(PARALLEL)
    assert "Partial Aggregate" in db.plan("SELECT sample_cuts(x) FROM t")
    cuts = db.value("SELECT sample_cuts(x) FROM t")
    assert len(cuts) == 999
    assert all(abs(cut - 1000 * (index + 1)) < 12000 for index, cut in enumerate(cuts))


def test_a_seed_repeats_and_random_is_left_alone(table):
    table.run("SELECT setseed(0.5)")
    untouched = table.value("SELECT random()")
    table.run("SELECT setseed(0.5)")
    first, again, other = (table.value(f"SELECT bucketize(x, y, 9, {s}) FROM t") for s in [1, 1, 2])
    assert first == again != other
    table.call("mine_rules('t')")
    assert table.value("SELECT random()") == untouched


def test_cuts_may_come_from_a_column(table):
    table.run("CREATE TABLE shared AS SELECT sample_cuts(x, 3000) AS cuts FROM t")
    expected = table.value("SELECT bucketize(x, y, (SELECT cuts FROM shared)) FROM t")
    assert table.value("SELECT bucketize(x, y, cuts) FROM t, shared") == expected
    varying = "CASE WHEN id % 2 = 0 THEN ARRAY[1, 2] ELSE ARRAY[2, 1, 1] END"
    assert json.loads(table.value(f"SELECT bucketize(z, y, {varying}) FROM t"))["cuts"] == [
        "1",
        "2",
    ]


def test_merged_summaries_equal_one_summary(table):
    for form in [f"bucketize(z, y, {CUTS})", "bucketize(z, y)"]:
        table.run(f"CREATE TABLE parts AS SELECT {form} AS counts FROM t GROUP BY id % 400")
        table.run("INSERT INTO parts VALUES (NULL); ALTER TABLE parts SET (parallel_workers = 3)")
        for workers in [SERIAL, PARALLEL]:
            table.run(workers)
            merged = "SELECT merge_counts(counts) FROM parts"
            assert ("Partial Aggregate" in table.plan(merged)) == (workers == PARALLEL)
            assert table.value(merged) == table.value(f"SELECT {form} FROM t")
        table.run("DROP TABLE parts")


def test_huge_totals_are_sampled_by_weight(db):
    depths = db.rows(
        """SELECT row_count FROM buckets((
            SELECT bucketize_totals(i, i * 1000000000::bigint, i, 10)
            FROM generate_series(1, 9999) i))"""
    )
    total = 9999 * 5000 * 10**9
    assert sum(rows for (rows,) in depths) == total
    assert len(depths) == 10 and all(0.04 < rows / total < 0.17 for (rows,) in depths)
