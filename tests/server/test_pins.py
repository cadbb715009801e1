"""What must not drift: the bytes of the released messages to shards, and what a seed gives.

`UPDATE_PINS=1` rewrites the seeded results. The messages are those of the released libraries, and
never change.
"""

import hashlib
import json
import os
import re
from pathlib import Path

import pytest

from support import SERIAL

PINS = Path(__file__).with_name("pins.json")


def draw(salt):
    return f"(hashint8extended(g, {salt}) & 1048575) / 1048576::float8"


ROWS = f"""SELECT x, z, c, d, n, t, w, u < rate AS y,
        round((100 * rate * -ln(1 - v))::numeric, 2) AS m
    FROM (SELECT *, CASE WHEN x BETWEEN 0.4 AND 0.6 AND c < 'v3' THEN 0.7 WHEN z > 400 THEN 0.35
                         ELSE 0.15 END AS rate
          FROM (SELECT {draw(1)} AS x, nullif(({draw(2)} * 500)::int, 7) AS z,
                       'v' || ({draw(3)} * 8)::int AS c, DATE '2024-01-01' + g % 366 AS d,
                       ({draw(4)} * 90)::numeric(5, 2) AS n, (g % 24)::text AS t, 1 + g % 3 AS w,
                       {draw(5)} AS u, {draw(6)} AS v
                FROM generate_series(1, {{}}) g) drawn) rated"""
FIRST_RELEASE = [
    "optimized_support('t', 'x', 'y', 0.3)",
    "optimized_confidence('t', 'n', 'y', 0.1, exact => false, seed => 3)",
    """optimized_gain('t', 'd', 'y', 0.25, given => '{"c": "v1"}', max_ranges => 2)""",
    "optimized_rectangle('t', 'x', 'z', 'y', 0.05, buckets => 20)",
    "mine_rules('t', attributes => '{x,z}', targets => '{y}', buckets => 50)",
]
SECOND_RELEASE = [
    "optimized_support('t', 't', 'y', 0.2)",
    "optimized_average('t', 'x', 'm', 0.1)",
    "optimized_region('t', 'x', 'z', 'y', 0.1, buckets => 12)",
    "mine_segments('t', 'y', exclude => '{m}', max_segments => 2)",
    "mine_averages('t', 'm', exclude => '{y}', max_segments => 1)",
]
SEEDED = [
    *FIRST_RELEASE,
    *SECOND_RELEASE,
    "optimized_average('t', 'z', 'm', max_average => 22, weight => 'w')",
    "optimized_region('t', 'n', 'x', 'y', NULL, 0.3, shape => 'monotone', weight => 'w')",
    "mine_segments('t', 'y', 0.05, exclude => '{m}', shape => 'cyclic', seed => 5)",
    """mine_segments('t', 'y', NULL, 0.4, exclude => '{m}', sentinels => '{"z": [0], "n": 1}')""",
    "mine_segments('t', 'y', 0.1, 0.3, exclude => '{m}', shape => 'one_sided', weight => 'w')",
    "mine_segments('t', 'y', attributes => '{x}', max_p_value => 1)",
    "mine_averages('t', 'm', 0.1, direction => 'low', exclude => '{y}')",
    "rank_attributes('t', 'y', exclude => '{m}')",
]


def digest(content):
    return hashlib.sha256(content).hexdigest()[:16]


def messages(db, calls):
    """For each plan that goes to a shard: its task, its digest, and that of its report."""
    db.run(f"""CREATE EXTENSION postgres_fdw; CREATE TABLE shard AS {ROWS.format(30_000)};
        ALTER DATABASE {db.name} SET log_statement = 'all';
        ALTER DATABASE {db.name} SET max_parallel_workers_per_gather = 0;
        CREATE SERVER here FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host '{db.server.folder}',
            port '{db.server.port}', dbname '{db.name}', extensions 'optrules');
        CREATE USER MAPPING FOR PUBLIC SERVER here OPTIONS (user 'postgres');
        CREATE FOREIGN TABLE t (x float8, z int, c text, d date, n numeric, t text, w int,
            y boolean, m numeric) SERVER here OPTIONS (table_name 'shard');
        SET maintenance_work_mem = '1MB'; {SERIAL}""")
    logged = db.server.log.stat().st_size
    for call in calls:
        assert db.call(call)
    log = db.server.log.read_bytes()[logged:].decode()
    for sql in re.findall(r"SELECT 0, public.optrules_\w*scan\(.*? FROM public.shard", log, re.S):
        # What follows the plan is optional, and earlier releases pass over it.
        plan = re.search(r"x([0-9a-f]+)'", sql)[1].removesuffix("01000101")
        report = db.value(f"SELECT report FROM ({sql}) sent (part, report)")
        yield f"task {int(plan[2:4], 16)}: {digest(plan.encode())} -> {digest(report)}"


def test_the_released_messages_keep_their_bytes(db):
    released = json.loads(PINS.read_text())["messages"]
    assert {message.split(":")[0] for message in released} == {f"task {n}" for n in range(8)}
    assert set(released) <= set(messages(db, FIRST_RELEASE + SECOND_RELEASE))


@pytest.mark.parametrize("memory", ["64MB", "1MB"])
def test_a_seed_gives_the_same_results(db, memory):
    db.run(f"CREATE TABLE t AS {ROWS.format(60_000)}; SET maintenance_work_mem = '{memory}'")
    # A sample goes by pages, and from version 16 on a new table ends in empty ones.
    db.run("VACUUM FULL t")

    def summary(row):
        predicate = row.predicate or ""
        shown = predicate if len(predicate) < 100 else digest(predicate.encode())
        conditions = digest(json.dumps(getattr(row, "conditions", None)).encode())[:6]
        return f"{shown}: {row.row_count} rows, p {row.p_value:.4g}, {conditions}"

    found = {call: [summary(row) for row in db.call(call)] for call in SEEDED}
    pins = json.loads(PINS.read_text())
    if os.environ.get("UPDATE_PINS"):
        pins[memory] = found
        PINS.write_text(json.dumps(pins, indent=1) + "\n")
    assert found == pins[memory] and all(found.values())
