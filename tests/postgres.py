"""A PostgreSQL server for the tests, and databases on it."""

import os
import shutil
import subprocess
import tempfile
import uuid
from contextlib import contextmanager
from pathlib import Path

import pytest
import sqlalchemy as sa


def unavailable(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"no PostgreSQL: {reason}")


@contextmanager
def server(durable=False):
    """The URL in TOMNEXT_TEST_POSTGRES, whose role must be a superuser, or that of a throwaway server."""
    try:
        import psycopg  # noqa: F401
    except ImportError:
        unavailable("psycopg is not installed")
    if url := os.environ.get("TOMNEXT_TEST_POSTGRES"):
        yield url
        return
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    if not found:
        unavailable("set TOMNEXT_TEST_POSTGRES to a server's URL, or put initdb on the PATH")
    with tempfile.TemporaryDirectory(prefix="tomnext-pg-") as folder, _throwaway(Path(found).parent, folder, durable):
        yield f"postgresql://postgres@/postgres?host={folder}"


@contextmanager
def _throwaway(programs, folder, durable):
    owner = "postgres" if os.geteuid() == 0 else None  # The server refuses to run as root.

    def run(program, *arguments):
        command = [programs / program, "-D", f"{folder}/data", *arguments]
        subprocess.run(command, user=owner, cwd=folder, check=True, capture_output=True, text=True)

    try:
        if owner:
            shutil.chown(folder, owner)
        run("initdb", "-U", "postgres", "-A", "trust", "-E", "UTF8", "--locale=C", "--no-sync")
        options = f"-k {folder} -c listen_addresses='' -c fsync={'on' if durable else 'off'}"
        run("pg_ctl", "-w", "-l", f"{folder}/log", "-o", options, "start")
    except (OSError, LookupError, subprocess.CalledProcessError) as error:
        unavailable(f"a throwaway server did not start: {getattr(error, 'stderr', error)}")
    try:
        yield
    finally:
        run("pg_ctl", "-m", "immediate", "stop")


def administer(url, statement):
    import psycopg

    plain = sa.make_url(url).set(drivername="postgresql").render_as_string(hide_password=False)
    with psycopg.connect(plain, autocommit=True) as connection:
        connection.execute(statement)


@contextmanager
def database(server_url, template_url=None):
    """The URL of a new database, empty or a copy of another, that is dropped afterwards."""
    name = f"tomnext_test_{uuid.uuid4().hex[:12]}"
    template = sa.make_url(template_url).database if template_url else "template0"
    administer(server_url, f"CREATE DATABASE {name} TEMPLATE {template} ENCODING 'UTF8'")
    try:
        yield sa.make_url(server_url).set(database=name).render_as_string(hide_password=False)
    finally:
        administer(server_url, f"DROP DATABASE {name} WITH (FORCE)")
