"""A child process as its supervisor sees it, and the guarantee that it leaves nothing behind.

The child leads a process group, which CBC and GLPK inherit, and has a temporary folder of its own.
Three parties remove both: the supervisor; a guard process, if the supervisor is killed; and the
next worker to start, if the guard was killed too.
"""

import fcntl
import os
import selectors
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil

from worker.solving.protocol import Decoder, Message

_FOLDER_PREFIX = "fieldplan-solve-"
_PACKAGES = Path(__file__).parents[2]

NO_PLACE_FOR_COMPILED_CODE = (
    "There is nowhere to keep compiled code, so each new solving process compiles it again. "
    "Set FIELDPLAN_DATA_DIR or NUMBA_CACHE_DIR to a folder that fieldplan can write to."
)

# With -P, and a working folder that is empty, no file of the user's can stand in for a module.
_CHILD = """\
import sys
if sys.argv[1] not in sys.path:
    sys.path.insert(0, sys.argv[1])
from worker.solving.child import main
main(int(sys.argv[2]), int(sys.argv[3]))
"""

# Its input ends when the supervisor does, however that dies. A thread in the child would not do:
# it could not run while a solver holds the interpreter, or while the child is stopped.
_GUARD = """\
trap '' HUP INT TERM
read -r _
kill -s KILL -- "-$1"
rm -rf -- "$2" || { sleep 1; rm -rf -- "$2"; }
"""


class ChildExitedError(Exception):
    """The child ended without an answer."""


class Child:
    """A process that solves jobs. `close` ends it and all that it started."""

    def __init__(self, data_dir: Path, niceness: int = 0) -> None:
        with ExitStack() as undo:
            self._folder = Path(tempfile.mkdtemp(prefix=_FOLDER_PREFIX))
            undo.callback(shutil.rmtree, self._folder, ignore_errors=True)
            in_use = os.open(self._folder, os.O_RDONLY)
            undo.callback(os.close, in_use)
            with suppress(OSError):
                fcntl.flock(in_use, fcntl.LOCK_SH)
            self._output = undo.enter_context(tempfile.TemporaryFile("a+b", buffering=0))
            self._socket, theirs = socket.socketpair()
            undo.enter_context(self._socket)
            with theirs:
                arguments = map(str, (_PACKAGES, theirs.fileno(), niceness))
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-c", _CHILD, *arguments],
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=self._output,
                    pass_fds=[theirs.fileno()],
                    cwd=self._folder,
                    env=_environment(self._folder, data_dir),
                    start_new_session=True,
                )
            undo.callback(self._kill_group)
            self._guard = subprocess.Popen(
                ["/bin/sh", "-c", _GUARD, "guard", str(self._process.pid), str(self._folder)],
                stdin=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env={"PATH": os.environ.get("PATH", "") + os.pathsep + os.defpath},
                start_new_session=True,
            )
            self._selector = undo.enter_context(selectors.DefaultSelector())
            self._undo = undo.pop_all()
        self._socket.setblocking(False)
        self._selector.register(self._socket, selectors.EVENT_READ)
        self._decoder = Decoder()
        self._unsent = memoryview(b"")
        self.has_solvers = False
        """It was told to load them, or was given a job that needs them."""
        self._has_spoken = False
        self._group = [psutil.Process(self._process.pid)]
        self._group_listed_at = time.monotonic()

    @property
    def intact(self) -> bool:
        running = self._process.poll() is None and self._guard.poll() is None
        return running and self._folder.is_dir()

    @property
    def is_ready(self) -> bool:
        """Whether its start is over, or has failed."""
        return self._has_spoken or bool(self._selector.select(0))

    def warm_up(self) -> None:
        """Have an idle child load every solver. Unasked, it prepares only for evaluations."""
        if not self.has_solvers:
            self.has_solvers = True
            with suppress(ConnectionError):
                self._socket.sendall(Message("warm_up", {}).encode())

    def send(self, message: Message) -> None:
        """The message goes out during `exchange`, so a child that does not read blocks nobody."""
        self._unsent = memoryview(message.encode())
        # A short job is over before its programs are looked for.
        self._group_listed_at = time.monotonic()
        self._selector.modify(self._socket, selectors.EVENT_READ | selectors.EVENT_WRITE)

    def exchange(self, timeout_seconds: float) -> list[Message]:
        """Send and receive what can be, waiting no longer than this."""
        try:
            for _, events in self._selector.select(timeout_seconds):
                if events & selectors.EVENT_READ:
                    if not (data := self._socket.recv(2**18)):
                        raise ChildExitedError
                    self._has_spoken = True
                    return self._decoder.feed(data)
                self._unsent = self._unsent[self._socket.send(self._unsent) :]
                if not self._unsent:
                    self._unsent = memoryview(b"")
                    self._selector.modify(self._socket, selectors.EVENT_READ)
        except ConnectionError:
            raise ChildExitedError from None
        return []

    def memory_mb(self) -> float:
        """Resident memory, with that of any solver program."""
        total = 0
        with suppress(psutil.Error):
            # Finding them reads the whole process table, so it is done less often.
            if time.monotonic() - self._group_listed_at > 1:
                self._group_listed_at = time.monotonic()
                self._group[1:] = self._group[0].children(recursive=True)
        for process in self._group:
            with suppress(psutil.Error):
                total += process.memory_info().rss
        return total / 2**20

    def tidy(self) -> None:
        """Remove what the last job left in the folder and on standard error."""
        self._output.truncate(0)
        for path in self._folder.iterdir():
            if path.name == "numba-cache":
                continue
            if path.is_dir():
                shutil.rmtree(path, ignore_errors=True)
            else:
                path.unlink(missing_ok=True)

    def last_words(self) -> str:
        size = os.fstat(self._output.fileno()).st_size
        return os.pread(self._output.fileno(), 4_000, max(0, size - 4_000)).decode(errors="replace")

    def cause_of_exit(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(1)
        status = self._process.returncode
        if status is not None and status < 0:
            return f"its process was ended by signal {-status} ({signal.strsignal(-status)})"
        return f"its process exited with status {status}"

    def close(self) -> None:
        self._undo.close()
        self._guard.kill()
        self._guard.communicate()

    def _kill_group(self) -> None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()


def remove_abandoned_folders() -> None:
    """Remove the folders of children whose supervisor and guard were killed together."""
    for folder in Path(tempfile.gettempdir()).glob(f"{_FOLDER_PREFIX}*"):
        with suppress(OSError), ExitStack() as stack:
            descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
            stack.callback(os.close, descriptor)
            status = os.fstat(descriptor)
            # A folder that was made a moment ago may not be locked yet.
            if status.st_uid == os.getuid() and time.time() - status.st_mtime > 1:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                shutil.rmtree(folder)


def _environment(folder: Path, data_dir: Path) -> dict[str, str]:
    """The worker's own, without its keys and passwords."""
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.upper().startswith("FIELDPLAN_") and name != "PGPASSWORD"
    }
    # The matrices are small, and idle BLAS threads spin on cores that other solves could use.
    environment.setdefault("OPENBLAS_NUM_THREADS", "1")
    environment |= {"TMPDIR": str(folder), "PYTHONFAULTHANDLER": "1"}
    variables = place_for_compiled_code(data_dir)
    if variables is None:
        # numba fails if it can write nowhere.
        variables = {"NUMBA_CACHE_DIR": str(folder / "numba-cache")}
    return environment | variables


def place_for_compiled_code(data_dir: Path) -> dict[str, str] | None:
    """The variables that make numba keep its code where it lasts; None if nothing is writable."""
    candidates = [data_dir / "numba-cache"]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        candidates.insert(0, Path(chosen).absolute())
    elif os.access(_PACKAGES / "solver_core", os.W_OK):
        return {}
    for candidate in candidates:
        with suppress(OSError):
            candidate.mkdir(parents=True, exist_ok=True)
            if os.access(candidate, os.W_OK):
                return {"NUMBA_CACHE_DIR": str(candidate)}
    return None
