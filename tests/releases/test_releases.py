"""The released libraries beside this one: as shards, as coordinators, and before an upgrade."""

import re
import subprocess

import pytest

from cluster import REPO, Installation, pg_config
from support import Database
from test_pins import FIRST_RELEASE, ROWS, SECOND_RELEASE
from test_upgrade import VERSION

MAJOR = re.search(r"\d+", pg_config("--version"))[0]
WITHOUT_NUMBERS_IN_TEXT = "mine_segments('t', 'y', exclude => '{m, t}', max_segments => 2)"
CALLS = {
    "0.1.0": FIRST_RELEASE,
    "0.2.0": [*FIRST_RELEASE, *SECOND_RELEASE, WITHOUT_NUMBERS_IN_TEXT],
}
# Only this release can find the format of the column t.
SNIFFING = [SECOND_RELEASE[at] for at in [0, 3, 4]]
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
            is_fetched = below == "0.1.0" and (call not in FIRST_RELEASE or "mine_rules" in call)
            is_fetched |= below == "0.2.0" and call in SNIFFING
            assert ("fetch" in told) == is_fetched, (call, told)
        for call in THIRD_RELEASE * (above == "own"):
            assert db.call(call.format("there")) == db.call(call.format("here")), call


def install(installation, package):
    """dpkg keeps its records in the installation too, which does not list the server."""
    (installation.root / "var/lib/dpkg").mkdir(parents=True, exist_ok=True)
    options = [f"--root={installation.root}", f"--log={installation.root}/dpkg.log"]
    forced = "--force-depends,not-root,bad-path"
    subprocess.run(["dpkg", *options, forced, "--install", package], check=True)


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_a_database_answers_alike_under_the_new_package_and_after_the_update(release):
    with Installation(with_extension=False) as installation:
        install(installation, REPO / f"target/releases/pg{MAJOR}/{release}/optrules.deb")
        db = Database(installation.start())
        db.run(f"""CREATE EXTENSION optrules; CREATE TABLE here AS {ROWS.format(20_000)};
            CREATE TABLE stored AS SELECT bucketize(x, y, 20) AS counts FROM here""")
        assert db.value(VERSION) == release

        def everything(session):
            stored = session.value("SELECT counts::text FROM stored")
            return stored, [answers(session, call, "here") for call in CALLS[release]]

        before = everything(db)
        install(installation, max(REPO.glob(f"target/postgresql-{MAJOR}-optrules_*.deb")))
        # The first session still runs the library that it loaded.
        assert everything(db) == before
        with Database(db.server) as session:
            assert everything(session) == before
            session.run("ALTER EXTENSION optrules UPDATE")
            assert session.value(VERSION) > "0.2.0" and everything(session) == before
            assert session.call("explain_target('here', 'y', exclude => '{m}')")
