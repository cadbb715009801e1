"""Stored summaries and the SQL surface outlive dumps, crashes and releases."""

import json
import random
import struct
import subprocess
from pathlib import Path

import psycopg
import pytest

from cluster import REPO
from support import Database, planted

HERE = Path(__file__).parent
STORE = """CREATE TABLE stored AS
    SELECT z % 3 AS part, bucketize(x, y, (100 ^ (z % 3))::int) AS counts FROM t GROUP BY z % 3"""
READ = "SELECT part, counts::text AS text, r.* FROM {}, optimized_gain(counts, 0.2) r ORDER BY 1"


def binary_copy(value):
    """The stream of a binary COPY of one value."""
    return b"PGCOPY\n\xff\r\n\0" + struct.pack(">iihi", 0, 0, 1, len(value)) + value + b"\xff\xff"


def receive(db, value):
    """The text of the summary that these bytes arrive as."""
    db.run("CREATE TEMP TABLE IF NOT EXISTS received (counts bucket_counts); DELETE FROM received")
    with db.connection.cursor().copy("COPY received FROM STDIN (FORMAT binary)") as copy:
        copy.write(binary_copy(value))
    return db.value("TABLE received")


def samples():
    return json.loads((HERE / "format_1.json").read_text())


def test_every_sample_of_format_1_opens(db):
    assert len(samples()) >= 10
    for sample in samples():
        text = json.dumps(sample["text"])
        assert receive(db, bytes.fromhex(sample["binary"])) == db.value(
            "SELECT %s::bucket_counts", text
        )
        buckets = db.rows("SELECT low, high, row_count, hit_count FROM buckets(%s)", text)
        assert [[float(n) for n in row[:2]] + list(row[2:]) for row in buckets] == [
            [float(low), float(high), int(rows), int(hits)]
            for low, high, rows, hits in sample["text"]["buckets"]
        ]


def test_mutated_values_are_an_error_or_a_usable_summary(db):
    draw, outcomes = random.Random(0), set()
    for sample in samples() * 100:
        for sqlstate, original in [
            ("22P03", bytes.fromhex(sample["binary"])),
            ("22P02", json.dumps(sample["text"]).encode()),
        ]:
            mutated = bytearray(original)
            at = draw.randrange(len(mutated))
            mutated[at : at + draw.randint(0, 1) + 1] = draw.choice(
                [b"", b"1", b"9", b"\x01", b'"']
            )
            try:
                if sqlstate == "22P03":
                    counts = receive(db, bytes(mutated))
                else:
                    counts = db.value("SELECT %s::text::bucket_counts", mutated.decode())
            except psycopg.Error as error:
                assert error.sqlstate == sqlstate
                outcomes.add(sqlstate)
                continue
            outcomes.add("valid")
            db.run("SELECT plot_rule(%s, r) FROM optimized_confidence(%s, 0) r", counts, counts)
    assert outcomes == {"22P02", "22P03", "valid"}


@pytest.mark.parametrize("dump_format", ["plain", "custom"])
def test_dump_and_restore(db, create_database, dump_format, tmp_path):
    db.run(f"{planted('t', 60000)}; {STORE}")
    db.run("CREATE MATERIALIZED VIEW mined AS SELECT * FROM mine_rules('t')")
    dump = tmp_path / "dump"
    subprocess.run(
        db.server.client("pg_dump", "-F", dump_format, "-f", dump, database=db.name), check=True
    )
    with create_database(extension="SELECT") as restored:
        if dump_format == "plain":
            db.server.psql(dump.read_text(), restored.name)
        else:
            subprocess.run(
                db.server.client("pg_restore", "-e", dump, "-d", database=restored.name), check=True
            )
        assert restored.rows(READ.format("stored")) == db.rows(READ.format("stored"))
        assert restored.rows("TABLE mined") == db.rows("TABLE mined") != []


def test_binary_copy(db):
    db.run(f"{planted('t', 60000)}; {STORE}; CREATE TABLE copied (LIKE stored)")
    with db.connection.cursor().copy("COPY stored TO STDOUT (FORMAT binary)") as copy:
        stream = b"".join(copy)
    with db.connection.cursor().copy("COPY copied FROM STDIN (FORMAT binary)") as copy:
        copy.write(stream)
    assert db.rows(READ.format("copied")) == db.rows(READ.format("stored"))


def test_a_crash(installation):
    server = installation.start()
    with Database(server) as db:
        db.run(f"CREATE EXTENSION optrules; {planted('t', 60000)}; {STORE}")
        before = db.rows(READ.format("stored"))
    server.stop()
    server.start()
    assert "automatic recovery in progress" in server.log.read_text()
    with Database(server) as db:
        assert db.rows(READ.format("stored")) == before and len(before) == 3
    server.stop()


MEMBERS = """FROM pg_depend d JOIN pg_extension e ON e.oid = refobjid
    WHERE refclassid = 'pg_extension'::regclass AND extname = 'optrules' AND deptype = 'e'"""


def surface(db):
    return db.value(
        f"""SELECT string_agg(line, E'\\n' ORDER BY line COLLATE "C") || E'\\n' FROM (
        SELECT format('%s(%s) -> %s [kind %s, volatility %s, parallel %s, strict %s, rows %s]',
            proname, pg_get_function_arguments(oid), pg_get_function_result(oid), prokind,
            provolatile, proparallel, proisstrict, prorows)
        FROM pg_proc WHERE oid IN (SELECT objid {MEMBERS}) AND proname NOT LIKE 'optrules%'
        UNION ALL
        SELECT format('type %s (%s)', attrelid::regclass,
            string_agg(attname || ' ' || format_type(atttypid, NULL), ', ' ORDER BY attnum))
        FROM pg_attribute JOIN pg_type ON typrelid = attrelid
        WHERE pg_type.oid IN (SELECT objid {MEMBERS}) GROUP BY attrelid) lines (line)"""
    )


def test_the_sql_surface_is_pinned(db):
    assert surface(db) == (HERE / "surface.txt").read_text()


def test_every_object_has_a_comment(db):
    comments = db.rows(
        f"""SELECT obj_description(objid, classid::regclass::name) {MEMBERS}
        AND NOT EXISTS (SELECT FROM pg_type WHERE oid = objid AND typcategory = 'A')"""
    )
    assert len(comments) > 50 and all(comment for (comment,) in comments)


def test_the_version_is_the_same_everywhere(db):
    version = db.value("SELECT extversion FROM pg_extension WHERE extname = 'optrules'")
    meta = json.loads((REPO / "META.json").read_text())
    assert meta["version"] == meta["provides"]["optrules"]["version"] == version
    assert (REPO / meta["provides"]["optrules"]["file"]).exists()
    assert f'\nversion = "{version}"' in (REPO / "Cargo.toml").read_text()
