"""A database of each earlier release answers the same before and after its update."""

import hashlib
import re

import pytest

from cluster import REPO
from support import planted
from test_storage import MEMBERS, surface

COUNTS = "(SELECT bucketize(x, y) FROM t)"
CUTS = "(SELECT sample_cuts(x, 20, 1) FROM t)"
FIRST_VIEWS = [
    *(
        f"SELECT * FROM optimized_{function}({source}, {threshold})"
        for function, threshold in [("support", 0.5), ("confidence", 0.05), ("gain", 0.4)]
        for source in [COUNTS, "'t', 'x', 'y'", "(TABLE stored)"]
    ),
    "SELECT * FROM mine_rules('t')",
    "SELECT * FROM optimized_rectangle('t', 'x', 'z', 'y', 0.05, buckets => 20)",
    f"SELECT * FROM buckets((SELECT bucketize(x, y, {CUTS}) FROM t))",
    "SELECT bucketize(x, y, 5)::text AS few, bucketize(x, y, 5, 1)::text AS seeded FROM t",
    f"""SELECT bucketize_totals(z, 2, 1)::text AS plain, bucketize_totals(z, 2, 1, 5)::text AS few,
        bucketize_totals(x, 2, 1, {CUTS})::text AS cut FROM t""",
    "SELECT merge_counts(counts)::text FROM stored, generate_series(1, 2)",
    f"SELECT plot_rule({COUNTS}, rule) FROM optimized_gain('t', 'x', 'y', 0.4) rule",
]
OPTIONS = """among => '{"z": {"<": 450}}', sentinels => '{"z": [0]}', weight => 'w', seed => 1"""
MEASURED = "query => 'SELECT x, z, y::int * 10 + mod(z, 3) AS m, 1 + mod(z, 2) AS w FROM t'"
SECOND_VIEWS = [
    "SELECT * FROM mine_segments('t', 'y', max_segments => 2)",
    f"SELECT * FROM mine_averages({MEASURED}, measure => 'm', max_segments => 2, {OPTIONS})",
    f"SELECT * FROM optimized_average({MEASURED}, attribute => 'x', measure => 'm', {OPTIONS})",
    "SELECT * FROM rank_attributes('t', 'y')",
    "SELECT *, plot_region(r) FROM optimized_region('t', 'x', 'z', 'y', buckets => 12) r",
    "SELECT target_report('t', 'y')",
]
VIEWS = {"0.1.0": FIRST_VIEWS, "0.2.0": FIRST_VIEWS + SECOND_VIEWS}
RELEASED_SCRIPTS = {
    "0.1.0": "64d3172ac64d3a6f73633f68e6a558005a79db5d3bec1d0d0a3bb5192b933628",
    "0.1.0--0.2.0": "f2ae01a7f51ecd6ceb579c7c1b6a98617690e36ef2333f72501703256709ebf8",
}
VERSION = "SELECT extversion FROM pg_extension WHERE extname = 'optrules'"
OBJECTS = f"""SELECT pg_describe_object(classid, objid, 0) AS object,
    obj_description(objid, classid::regclass::name) AS comment {MEMBERS} ORDER BY 1"""


@pytest.mark.parametrize("version", VIEWS)
def test_views_over_every_function_outlast_the_update(db, create_database, version):
    views = VIEWS[version]
    with create_database(extension=f"CREATE EXTENSION optrules VERSION '{version}'") as old:
        old.run(f"{planted('t', 120000)}; CREATE TABLE stored AS SELECT {COUNTS} AS counts")
        for number, view in enumerate(views):
            old.run(f"CREATE VIEW v{number} AS {view}")

        def answers():
            return [old.rows(f"TABLE v{number}") for number in range(len(views))]

        before, released = answers(), surface(old)
        assert all(before)
        functions = set(re.findall(r"^(\w+)\(", released, re.MULTILINE))
        assert functions and functions <= set(re.findall(r"(\w+)\(", " ".join(views)))
        assert ("mine_segments" in functions) == (version != "0.1.0")
        old.run("ALTER EXTENSION optrules UPDATE")
        assert old.value(VERSION) == db.value(VERSION) != version
        assert answers() == before
        assert set(released.splitlines()) <= set(surface(old).splitlines())
        assert (surface(old), old.rows(OBJECTS)) == (surface(db), db.rows(OBJECTS))
        assert old.call("mine_segments('t', 'y', attributes => '{z, x}', max_segments => 1)")


@pytest.mark.parametrize("name", RELEASED_SCRIPTS)
def test_a_released_script_never_changes(name):
    script = (REPO / "sql" / f"optrules--{name}.sql").read_bytes()
    assert hashlib.sha256(script).hexdigest() == RELEASED_SCRIPTS[name]
