"""A PostgreSQL server on 127.0.0.1 that the tests start, stop and kill."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import quote

import psutil

PASSWORD = "p@ss/w0rd#x9 %z"  # with all that a URL would take for syntax
TELLTALE = "w0rd"  # the part of it that no encoding changes


def programs():
    """The folder of the server's programs, or None if they or the driver are not installed."""
    found = [*sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), reverse=True), shutil.which("initdb")]
    if not found[0] or not find_spec("psycopg"):
        return None
    return Path(found[0]).resolve().parent


class Postgres:
    """Its user `dars` owns the database `postgres`, and logs in with PASSWORD."""

    def __init__(self, folder):
        self._data = folder / "data"
        self._process = None
        self._as_user = {"cwd": folder}
        with socket.socket() as free:
            free.bind(("127.0.0.1", 0))
            self.port = free.getsockname()[1]
        (folder / "password").write_text(PASSWORD)
        if os.geteuid() == 0:  # the server refuses to run as root
            import pwd

            nobody = pwd.getpwnam("nobody")
            self._as_user |= {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
            for path in (folder, folder / "password"):
                os.chown(path, nobody.pw_uid, nobody.pw_gid)
        options = ["-U", "dars", "--pwfile=password", "-A", "scram-sha-256", "-E", "UTF8", "--no-locale", "--no-sync"]
        subprocess.run([programs() / "initdb", *options, self._data], check=True, capture_output=True, **self._as_user)

    def url(self, password=None, database="postgres"):
        return f"postgresql://dars:{password or quote(PASSWORD, safe='')}@127.0.0.1:{self.port}/{database}"

    def connect(self):
        import psycopg

        return psycopg.connect(self.url(), autocommit=True)

    def execute(self, sql):
        with self.connect() as connection:
            cursor = connection.execute(sql)
            if cursor.description:
                return cursor.fetchall()
        return None

    def start(self):
        """Start it unless it runs, and wait until it answers."""
        import psycopg

        if self._process is None:
            settings = ["listen_addresses=127.0.0.1", "unix_socket_directories=", "fsync=off", "timezone=UTC"]
            command = [programs() / "postgres", "-D", self._data, "-p", str(self.port), *(f"-c{s}" for s in settings)]
            with (self._data.parent / "log").open("ab") as log:
                self._process = subprocess.Popen(command, stdout=log, stderr=log, **self._as_user)
        while True:
            with suppress(psycopg.OperationalError):
                return self.execute("SELECT 1")
            assert self._process.poll() is None, (self._data.parent / "log").read_text()
            time.sleep(0.05)

    def stop(self):
        """Shut it down in good order."""
        if self._process:
            self._process.send_signal(signal.SIGINT)
            self._process.wait()
            self._process = None

    def kill(self):
        """End it as a crash would, without a word to its clients."""
        family = self._signal_all(signal.SIGSTOP)
        for process in family:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        self._process.wait()
        self._process = None
        while any(map(_holds_memory, family)):  # a new server refuses to start beside them
            time.sleep(0.02)

    @contextmanager
    def frozen(self):
        """Meanwhile its connections stay open, and it answers nothing."""
        self._signal_all(signal.SIGSTOP)
        try:
            yield
        finally:
            self._signal_all(signal.SIGCONT)

    def _signal_all(self, number):
        server = psutil.Process(self._process.pid)
        server.send_signal(number)
        family = [server, *server.children()]
        for process in family[1:]:
            with suppress(psutil.NoSuchProcess):
                process.send_signal(number)
        return family


def _holds_memory(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@contextmanager
def postgres_server():
    # Not under pytest's folder, which only its owner may enter.
    with tempfile.TemporaryDirectory(prefix="dars-postgres-") as folder:
        server = Postgres(Path(folder))
        try:
            server.start()
            yield server
        finally:
            server.stop()
