"""A database of 0.1.0 answers the same before and after its update."""

import hashlib

from cluster import REPO
from support import planted
from test_storage import MEMBERS, surface

COUNTS = "(SELECT bucketize(x, y) FROM t)"
CUTS = "(SELECT sample_cuts(x, 20, 1) FROM t)"
VIEWS = [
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
OBJECTS = f"""SELECT pg_describe_object(classid, objid, 0) AS object,
    obj_description(objid, classid::regclass::name) AS comment {MEMBERS} ORDER BY 1"""


def test_views_over_every_function_outlast_the_update(db, create_database):
    with create_database(extension="CREATE EXTENSION optrules VERSION '0.1.0'") as old:
        old.run(f"{planted('t', 120000)}; CREATE TABLE stored AS SELECT {COUNTS} AS counts")
        for number, view in enumerate(VIEWS):
            old.run(f"CREATE VIEW v{number} AS {view}")

        def answers():
            return [old.rows(f"TABLE v{number}") for number in range(len(VIEWS))]

        before, released = answers(), set(surface(old).splitlines())
        assert all(before)
        old.fails("42883", "SELECT mine_segments('t', 'y')")
        old.run("ALTER EXTENSION optrules UPDATE")
        assert answers() == before
        assert released < set(surface(old).splitlines())
        assert (surface(old), old.rows(OBJECTS)) == (surface(db), db.rows(OBJECTS))
        assert old.call("mine_segments('t', 'y', attributes => '{z, x}', max_segments => 1)")


def test_the_script_of_the_first_release_never_changes():
    script = (REPO / "sql" / "optrules--0.1.0.sql").read_bytes()
    released = "64d3172ac64d3a6f73633f68e6a558005a79db5d3bec1d0d0a3bb5192b933628"
    assert hashlib.sha256(script).hexdigest() == released
