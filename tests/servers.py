"""Real processes on free loopback ports: any program, PostgreSQL and Redis."""

import os
import pwd
import shutil
import signal
import socket
import subprocess
import tempfile
import time
import uuid
from contextlib import suppress
from pathlib import Path
from unittest import SkipTest

import psutil
import psycopg


def free_port():
    """Below the range that the system gives to clients, so the port stays free over a restart."""
    while True:
        port = 10_000 + uuid.uuid4().int % 20_000
        with suppress(OSError), socket.socket() as probe:
            probe.bind(("127.0.0.1", port))
            return port


def eventually(condition, seconds=90, what=None):
    """The first true value of `condition`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Waited {seconds} s for {what or condition.__qualname__}")
        time.sleep(0.03)
    return value


class Process:
    """A program that can be started, signalled and started again. Its output goes to one file."""

    stop_signal = signal.SIGTERM

    def __init__(self, command, log_path, **options):
        self.command = [str(word) for word in command]
        self.log_path = Path(log_path)
        self.options = options
        self.popen = None
        self._log_start = 0

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.terminate()
            raise

    def __exit__(self, *_):
        self.terminate()

    @property
    def pid(self):
        return self.popen.pid

    @property
    def running(self):
        return self.popen is not None and self.popen.poll() is None

    def launch(self):
        """Start it, unless it is running, without waiting until it is ready."""
        if not self.running:
            self.log_path.parent.mkdir(parents=True, exist_ok=True)
            with self.log_path.open("ab") as log:
                self._log_start = log.tell()
                self.popen = subprocess.Popen(
                    self.command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, **self.options
                )

    def start(self):
        self.launch()
        eventually(lambda: not self.running or self.is_ready(), what=self.command)
        if not self.running:
            raise RuntimeError(f"{self.command} ended:\n{self.log()[-3000:]}")
        return self

    def is_ready(self):
        return True

    def log(self):
        return self.log_path.read_text(errors="replace")

    def has_logged(self, text):
        """Since its last start."""
        return text.encode() in self.log_path.read_bytes()[self._log_start :]

    def descendants(self):
        return psutil.Process(self.pid).children(recursive=True)

    def freeze(self):
        self.popen.send_signal(signal.SIGSTOP)

    def resume(self):
        self.popen.send_signal(signal.SIGCONT)

    def kill(self):
        self.popen.kill()
        self.popen.wait()

    def terminate(self):
        """Stop it in good order, and give its exit status."""
        if self.running:
            self.resume()
            self.popen.send_signal(self.stop_signal)
            try:
                self.popen.wait(30)
            except subprocess.TimeoutExpired:
                self.kill()
        return self.popen and self.popen.returncode


class Redis(Process):
    """Keeps nothing on disk, so a restart empties it."""

    def __init__(self, folder):
        program = shutil.which("redis-server")
        if program is None:
            raise SkipTest("redis-server is not installed")
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        command = [program, "--bind", "127.0.0.1", "--port", self.port, "--dir", folder]
        command += ["--save", "", "--maxmemory-policy", "noeviction"]
        super().__init__(command, Path(folder) / "redis.log")

    def is_ready(self):
        return self.has_logged("Ready to accept connections")


class Postgres(Process):
    """A new cluster. Under root it runs as `nobody`, since PostgreSQL refuses root.

    Unless `durable`, it does not wait for the disk, which only a power cut would show.
    """

    stop_signal = signal.SIGINT

    def __init__(self, folder, durable=False):
        self._durable = durable
        self._programs = _postgres_programs()
        self.port = free_port()
        self.url = f"postgresql://fieldplan@127.0.0.1:{self.port}/postgres"
        user = {}
        if os.geteuid() == 0:
            nobody = pwd.getpwnam("nobody")
            user = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
        super().__init__([], Path(folder) / "postgres.log", cwd="/", **user)

    def __enter__(self):
        # Not in the given folder or TMPDIR, which that user may be unable to enter.
        self._data = tempfile.mkdtemp(prefix="fieldplan-postgres-", dir="/tmp")
        try:
            if "user" in self.options:
                os.chown(self._data, self.options["user"], self.options["group"])
            create = [self._programs / "initdb", "-D", self._data, "-U", "fieldplan", "-A", "trust"]
            create += ["--encoding=UTF8", "--no-locale", "--no-sync"]
            subprocess.run(create, check=True, stdout=subprocess.DEVNULL, **self.options)
            self.command = [str(self._programs / "postgres"), "-D", self._data, "-k", ""]
            self.command += ["-h", "127.0.0.1", "-p", str(self.port), f"--fsync={self._durable}"]
            return super().__enter__()
        except BaseException:
            shutil.rmtree(self._data)
            raise

    def __exit__(self, *_):
        self.terminate()
        shutil.rmtree(self._data)

    def is_ready(self):
        return self.has_logged("ready to accept connections")

    def new_database(self):
        """The URL of an empty database."""
        name = f"test_{uuid.uuid4().hex}"
        with psycopg.connect(self.url, autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self.url.removesuffix("postgres") + name


def _postgres_programs():
    # Debian keeps the server's programs off the PATH.
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), reverse=True)
    program = found[0] if found else shutil.which("initdb")
    if program is None:
        raise SkipTest("The PostgreSQL server is not installed")
    return Path(program).resolve().parent
