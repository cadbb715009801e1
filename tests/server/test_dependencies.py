"""Installing what the build lacks leaves an installed server alone. apt is a stand-in here."""

import os
import subprocess

import pytest

from cluster import REPO

NEW = "Inst postgresql-server-dev-15 (15.20 Debian)"
PROGRAMS = {
    "pg_config": 'if [ "$1" = --version ]; then echo PostgreSQL 15.18; else echo /nowhere; fi',
    "sudo": 'if [ "$1" != -n ]; then exec "$@"; fi',
    "dpkg-query": "echo 15.18",
    "apt-cache": 'case "$2" in *="$OFFERED") echo Package ;; esac',
    "apt-get": """case "$*" in
        *--simulate*) echo "$PLAN" ;;
        install*) echo "$*" >> "$INSTALLED" ;;
        esac""",
}


def provide_headers(folder, plan, offered="15.20"):
    """How the script ended, and what it had apt install, when apt has this plan."""
    for name, script in PROGRAMS.items():
        (folder / name).write_text(f"#!/bin/sh\n{script}\n")
        (folder / name).chmod(0o755)
    installed = folder / "installed"
    installed.touch()
    environment = os.environ | {
        "PATH": f"{folder}:{os.environ['PATH']}",
        "PG_CONFIG": "pg_config",
        "PLAN": plan,
        "OFFERED": offered,
        "INSTALLED": str(installed),
    }
    done = subprocess.run(
        [REPO / "scripts/deps.sh", "build"], env=environment, capture_output=True, text=True
    )
    return done, installed.read_text().split()


@pytest.mark.parametrize(
    "also", ["", "Inst postgresql-15 (15.20 Debian)", "Inst libpq5 [15.18] (15.20 Debian)"]
)
def test_headers_are_installed_without_their_source_package_being_upgraded(tmp_path, also):
    done, installed = provide_headers(tmp_path, f"{NEW}\n{also}")
    assert done.returncode == 0, done.stderr
    assert {"postgresql-server-dev-15", "APT::Get::Upgrade-By-Source-Package=false"} <= {*installed}


def test_headers_match_the_installed_server_where_apt_has_them(tmp_path):
    _, installed = provide_headers(tmp_path, NEW, offered="15.18")
    assert "postgresql-server-dev-15=15.18" in installed


@pytest.mark.parametrize(
    "also",
    [
        "Inst postgresql-15 [15.18] (15.20 Debian)",
        "Inst postgresql-common [248] (278 Debian)",
        "Remv postgresql-9.6 [9.6.24]",
    ],
)
def test_a_plan_that_changes_a_server_is_left_to_the_user(tmp_path, also):
    done, installed = provide_headers(tmp_path, f"{NEW}\n{also}")
    assert (done.returncode, installed) == (1, [])
    assert "restart its clusters" in done.stderr and "postgresql-server-dev-15" in done.stderr
