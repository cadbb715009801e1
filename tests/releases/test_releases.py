"""The released libraries beside this one: as shards, as coordinators, and before an upgrade."""

import re
import shutil

import pytest

from cluster import REPO, Installation, pg_config
from support import Database
from test_pins import FIRST_RELEASE, ROWS, SECOND_RELEASE

MAJOR = re.search(r"\d+", pg_config("--version"))[0]
CALLS = {"0.1.0": FIRST_RELEASE, "0.2.0": FIRST_RELEASE + SECOND_RELEASE}
CALLS["own"] = CALLS["0.2.0"]
THIRD_RELEASE = [
    "explain_target('{}', 'y', exclude => '{{m}}', unit => 'd')",
    "explain_target('{}', 'y', exclude => '{{m}}', trials => 'w')",
    """explain_change('{}', 'm', '{{"y": false}}', '{{"y": true}}')""",
    """check_segments('[[{{"attribute": "z", "low": 401}}]]', '{}', 'y')""",
]
COLUMNS = "x float8, z int, c text, d date, n numeric, t text, w int, y boolean, m numeric"


def start(release):
    library = REPO / f"target/releases/pg{MAJOR}/{release}/optrules.so"
    installation = Installation(library=None if release == "own" else library)
    db = Database(installation.start())
    db.run("CREATE EXTENSION optrules" + ("" if release == "own" else f" VERSION '{release}'"))
    db.run(f"CREATE TABLE here AS {ROWS.format(20_000)}")
    return installation, db


def answers(db, call, table):
    return [(row.predicate, row.row_count) for row in db.call(call.replace("'t'", f"'{table}'", 1))]


def assert_recounts(db, found):
    assert found
    for predicate, rows in found:
        assert db.value(f"SELECT count(*) FROM here WHERE {predicate}") == rows


@pytest.mark.parametrize(
    ("above", "below"), [("own", "0.1.0"), ("own", "0.2.0"), ("0.1.0", "own"), ("0.2.0", "own")]
)
def test_a_coordinator_and_a_shard_of_different_releases_agree(above, below):
    (first, db), (second, shard) = start(above), start(below)
    with first, second:
        db.run(f"""CREATE EXTENSION postgres_fdw;
            CREATE SERVER shard FOREIGN DATA WRAPPER postgres_fdw OPTIONS (dbname 'postgres',
                host '{shard.server.folder}', port '{shard.server.port}', extensions 'optrules');
            CREATE USER MAPPING FOR PUBLIC SERVER shard OPTIONS (user 'postgres');
            CREATE FOREIGN TABLE there ({COLUMNS}) SERVER shard OPTIONS (table_name 'here')""")
        for call in CALLS[above]:
            db.notices.clear()
            found = answers(db, call, "there")
            told = " ".join(db.notices)
            assert_recounts(db, found)
            if not re.search("buckets|exact => false", call):
                assert found == answers(db, call, "here"), call
            # mine_rules reads a named target as a category too, which 0.1.0 cannot.
            is_fetched = below == "0.1.0" and (call in SECOND_RELEASE or "mine_rules" in call)
            assert ("fetch" in told) == is_fetched, (call, told)
        for call in THIRD_RELEASE * (above == "own"):
            assert db.call(call.format("there")) == db.call(call.format("here")), call


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_a_database_answers_alike_with_the_new_library_and_after_the_update(release):
    installation, db = start(release)
    with installation:
        db.run("CREATE TABLE stored AS SELECT bucketize(x, y, 20) AS counts FROM here")

        def everything():
            with Database(db.server) as session:
                stored = session.value("SELECT counts::text FROM stored")
                return stored, [answers(session, call, "here") for call in CALLS[release]]

        before = everything()
        library = installation.mirror(pg_config("--pkglibdir")) / "optrules.so"
        library.unlink()
        shutil.copy(REPO / f"target/pg{MAJOR}/release/liboptrules.so", library)
        assert everything() == before
        with Database(db.server) as session:
            session.run("ALTER EXTENSION optrules UPDATE")
        assert everything() == before
