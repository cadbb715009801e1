"""Throwaway PostgreSQL servers for the demo, the tests and the benchmarks.

They run from a private copy of the server's files with the extension added, so nothing is
installed and no existing cluster is touched. Under root, they run as the user nobody.
"""

from __future__ import annotations

import os
import pwd
import re
import secrets
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path
from typing import Self

REPO = Path(__file__).resolve().parent.parent
SUPERUSER = "postgres"


def pg_config(option: str) -> str:
    """One answer of the pg_config that PG_CONFIG names."""
    program = os.environ.get("PG_CONFIG", "pg_config")
    return subprocess.check_output([program, option], text=True).strip()


def clean_environment() -> dict[str, str]:
    """The environment without the variables that would point a client at another server."""
    return {name: value for name, value in os.environ.items() if not re.match("PG[A-Z]", name)}


class Installation:
    """A copy of the server's files in a temporary folder, and the servers started from it."""

    def __init__(self, *, with_extension: bool = True, library: Path | None = None) -> None:
        """With `library`, the extension runs that build, such as one of an earlier release."""
        self.root = Path(tempfile.mkdtemp(prefix="optrules-", dir="/tmp"))
        self.root.chmod(0o755)
        self.password = secrets.token_hex(16)
        self.servers: list[Server] = []
        self.owner = pwd.getpwnam("nobody") if os.geteuid() == 0 else None
        self.bin = self.mirror(pg_config("--bindir"))
        self.share = self.mirror(pg_config("--sharedir"))
        self._copy_server()
        if with_extension:
            environment = os.environ | {"DESTDIR": str(self.root)}
            install = [str(REPO / "scripts/install.sh"), "--no-build"]
            subprocess.run(install, env=environment, check=True, stdout=subprocess.DEVNULL)
        if library:
            shutil.copy(library, self.mirror(pg_config("--pkglibdir")) / "optrules.so")
        subprocess.run(["chmod", "-R", "a+rX", self.root], check=True)

    def mirror(self, path: str) -> Path:
        """Where the copy of a file is. The server finds its files relative to its program."""
        return self.root / os.path.normpath(path).lstrip("/")

    def _copy_server(self) -> None:
        prefix = Path(pg_config("--bindir")).parent
        if (prefix / "conda-meta").is_dir():
            # Its programs hold their own paths, which only a clone rewrites.
            clone = ["micromamba", "create", "--quiet", "--yes", "--offline", "--always-copy"]
            clone += ["--clone", str(prefix), "--prefix", str(self.mirror(str(prefix)))]
            subprocess.run(clone, env=os.environ | {"MAMBA_REGISTER_ENVS": "false"}, check=True)
            return
        skipped = shutil.ignore_patterns("bitcode", "man", "pgxs", "optrules*")
        for folder in map(pg_config, ["--bindir", "--pkglibdir", "--sharedir"]):
            shutil.copytree(
                folder,
                self.mirror(folder),
                ignore=skipped,
                dirs_exist_ok=True,
                ignore_dangling_symlinks=True,
            )
        # A server that no system package installed may bring its own libpq.
        linked = subprocess.check_output(["ldd", f"{pg_config('--bindir')}/initdb"], text=True)
        for library in re.findall(r"=> (/\S+/\.\./\S+)", linked):
            self.mirror(library).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(library, self.mirror(library))

    def run(self, program: str, *arguments: str | Path) -> None:
        """Runs one of the server's programs as the servers' user."""
        done = subprocess.run(
            [self.bin / program, *arguments],
            env=clean_environment() | {"PGPASSWORD": self.password, "HOME": str(self.root)},
            cwd=self.root,
            user=self.owner.pw_uid if self.owner else None,
            group=self.owner.pw_gid if self.owner else None,
            extra_groups=[] if self.owner else None,
            capture_output=True,
            text=True,
            check=False,
        )
        if done.returncode != 0:
            raise RuntimeError(f"{program} failed:\n{done.stdout}{done.stderr}")

    def start(
        self, settings: dict[str, str] | None = None, standby_of: Server | None = None
    ) -> Server:
        """Creates and starts a server."""
        server = Server(self, settings or {}, standby_of)
        self.servers.append(server)
        server.start()
        return server

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for server in self.servers:
            server.stop()
        shutil.rmtree(self.root)


class Server:
    """One cluster. It trusts its private socket, and asks for a password on loopback."""

    def __init__(
        self, installation: Installation, settings: dict[str, str], standby_of: Server | None
    ) -> None:
        self.installation = installation
        self.folder = Path(tempfile.mkdtemp(prefix="server-", dir=installation.root))
        self.data = self.folder / "data"
        self.log = self.folder / "log"
        if installation.owner:
            os.chown(self.folder, installation.owner.pw_uid, installation.owner.pw_gid)
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port: int = probe.getsockname()[1]

        if standby_of:
            source = ["--dbname", standby_of.dsn(), "--checkpoint=fast", "--no-sync"]
            installation.run("pg_basebackup", *source, "--write-recovery-conf", "-D", self.data)
        else:
            password = self.folder / "password"
            password.write_text(installation.password)
            password.chmod(0o644)
            access = ["--auth-local=trust", "--auth-host=scram-sha-256", f"--pwfile={password}"]
            layout = ["--encoding=UTF8", "--locale=C", "--no-sync", "-D", str(self.data)]
            installation.run("initdb", f"--username={SUPERUSER}", *access, *layout)

        defaults = {
            "port": str(self.port),
            "listen_addresses": "127.0.0.1",
            "unix_socket_directories": str(self.folder),
            "fsync": "off",
            "shared_buffers": "256MB",
            "max_wal_size": "4GB",
            "timezone": "UTC",
        }
        with (self.data / "postgresql.conf").open("a") as conf:
            conf.writelines(
                f"{name} = '{value}'\n" for name, value in (defaults | settings).items()
            )

    def start(self) -> None:
        """Starts the server and waits for it."""
        try:
            self.installation.run("pg_ctl", "start", "--wait", "-D", self.data, "-l", self.log)
        except RuntimeError as error:
            raise RuntimeError(f"{error}\n{self.log.read_text()}") from None

    def stop(self) -> None:
        """Stops the server at once, as a crash would."""
        if (self.data / "postmaster.pid").exists():
            self.installation.run("pg_ctl", "stop", "--wait", "-m", "immediate", "-D", self.data)

    def dsn(self, database: str = "postgres", user: str = SUPERUSER) -> str:
        """A connection string for the private socket."""
        return f"host={self.folder} port={self.port} dbname={database} user={user}"

    def client(self, program: str, *arguments: str | Path, database: str = "postgres") -> list[str]:
        """The command line of a client program, such as psql, for this server."""
        return [str(self.installation.bin / program), *map(str, arguments), self.dsn(database)]

    def psql(self, script: str, database: str = "postgres", cwd: Path | None = None) -> str:
        """Runs a psql script and returns what it printed, notices included."""
        done = subprocess.run(
            self.client(
                "psql", "-Xq", "-v", "ON_ERROR_STOP=1", "-P", "pager=off", database=database
            ),
            input=script,
            env=clean_environment() | {"PGCLIENTENCODING": "UTF8"},
            cwd=cwd,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            check=False,
        )
        if done.returncode != 0:
            raise RuntimeError(f"psql failed:\n{done.stdout}")
        return done.stdout
