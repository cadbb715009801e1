"""The package, and an install from a fresh clone, work once the checkout is gone."""

import filecmp
import os
import shutil
import subprocess
import sys

import pytest

import flights as flights_data
from cluster import REPO, Installation, pg_config
from test_docs import EXAMPLE, tidy


@pytest.fixture
def clone(tmp_path):
    """A clone of the last commit. It shares what is compiled already, to save minutes."""
    if not (REPO / ".git").exists():
        pytest.skip("this is not a git checkout")
    subprocess.run(["git", "clone", "--quiet", f"file://{REPO}", tmp_path / "clone"], check=True)
    build = f"pg{pg_config('--version').split()[1].split('.')[0]}"
    shutil.copytree(REPO / "target" / build, tmp_path / "clone" / "target" / build)
    # Cargo goes by dates, so it compiles again only if the commit differs from the working tree.
    for name in subprocess.check_output(["git", "ls-files"], cwd=REPO, text=True).splitlines():
        ours, theirs = REPO / name, tmp_path / "clone" / name
        if ours.exists() and theirs.exists() and filecmp.cmp(ours, theirs, shallow=False):
            shutil.copystat(ours, theirs)
    return tmp_path / "clone"


def make(clone, *arguments):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("MAKE")}
    subprocess.run(["make", *arguments], cwd=clone, env=environment, check=True)


@pytest.mark.usefixtures("flights")
def test_the_package_and_make_install_each_run_the_first_example(clone):
    _, query, shown = EXAMPLE.search((clone / "README.md").read_text()).groups()
    with (
        Installation(with_extension=False) as installed,
        Installation(with_extension=False) as packaged,
    ):
        make(clone, "install", f"DESTDIR={installed.root}")
        make(clone, "package")
        (package,) = (clone / "target").glob("*.deb")
        depends = subprocess.check_output(["dpkg-deb", "--field", package, "Depends"], text=True)
        assert [name.split()[0].split("-")[0] for name in depends.split(",")] == [
            "postgresql",
            "libc6",
            "libgcc",
        ]
        subprocess.run(["dpkg-deb", "--extract", package, packaged.root], check=True)
        shutil.rmtree(clone)

        for installation in [installed, packaged]:
            server = installation.start()
            server.psql("CREATE EXTENSION optrules")
            assert flights_data.load(server)
            assert tidy(server.psql(query)) == shown


@pytest.mark.usefixtures("flights")
def test_the_demo_shows_rules_and_writes_a_chart():
    chart = REPO / "target" / "flights.svg"
    chart.unlink(missing_ok=True)
    printed = subprocess.check_output([sys.executable, REPO / "scripts/demo.py", "demo"], text=True)
    assert "sched_dep_time BETWEEN" in printed and "GENERATED" not in printed
    assert chart.read_text() == (REPO / "docs" / "flights.svg").read_text()


def test_offline_the_flights_are_generated_and_labelled_so(db, monkeypatch):
    monkeypatch.setattr(flights_data, "download", lambda: None)
    assert not flights_data.load(db.server, db.name)
    assert "generated" in db.value("SELECT obj_description('flights'::regclass)")
    db.assert_recounts(
        "flights", db.call("optimized_support('flights', 'sched_dep_time', 'late', 0.3)")
    )
