"""Real children under their supervisor: limits, errors, reuse and what is left behind."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from pathlib import Path

import numba
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

from service.serve import open_jobs
from service.settings import Settings
from tests.faults.scenes import (
    ASSIGNMENT,
    EVALUATION,
    MEAN_WAIT_HOURS,
    SCRIPTED,
    Script,
    await_gone,
)
from tests.servers import eventually
from worker.solving import compiling, process, supervisor, warm_up
from worker.solving.child import _give_way
from worker.solving.pool import ChildPool
from worker.solving.process import Child, remove_abandoned_folders
from worker.solving.protocol import Decoder, Message
from worker.solving.warm_up import WarmUp


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    folder = tmp_path / "tmp"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


@pytest.fixture
def start(tmp_path, temporary, monkeypatch):
    """Starts an embedded worker, and gives a function that runs a scripted job to its end."""
    monkeypatch.setenv("PYTHONPATH", SCRIPTED["PYTHONPATH"])
    before = set(psutil.Process().children())

    def start_worker(**settings):
        jobs = stack.enter_context(open_jobs(Settings(data_dir=tmp_path / "data", **settings)))

        def run(name, request=EVALUATION):
            script = Script(name, tmp_path / "script", request)
            kind = "assignment" if "objective" in request else "evaluation"
            job_id = jobs.submit("", kind, None, script.json).id
            job = eventually(lambda: (job := jobs.get("", job_id)).finished and job, 240)
            return job, script.pids()[-1]

        return run

    with ExitStack() as stack:
        yield start_worker
    assert set(psutil.Process().children()) <= before
    assert list(temporary.iterdir()) == []


def test_a_child_is_used_again_unless_a_job_may_have_spoilt_it(start, temporary, caplog):
    run = start()
    _, first = run("litter")
    assert [path for folder in temporary.iterdir() for path in folder.iterdir()] == []

    job, pid = run("refuse")
    assert (job.error, job.attempts, pid) == (("unsolvable", "Install the   solver."), 1, first)

    job, pid = run("fail")
    assert (job.error.code, job.attempts, pid) == ("internal_error", 1, first)
    assert "private detail" not in job.error.detail
    (logged,) = eventually(
        lambda: [r for r in caplog.records if "private" in getattr(r, "trace", "")]
    )
    assert logged.job_id == job.id

    job, second = run("stray")
    assert job.status == "succeeded"
    assert second != first
    assert not psutil.pid_exists(second)


def test_a_solve_that_lost_its_time_to_compiling_warns_or_runs_again(start, tmp_path):
    run, pids = start(max_solve_seconds=2), tmp_path / "script" / "pids"
    for solver, runs, warned in [({"time_limit_seconds": 2}, 1, True), ({"seed": 1}, 2, False)]:
        job, _ = run("compile_once", {**ASSIGNMENT, "solver": solver})
        assert (job.status, job.attempts, len(pids.read_text().split())) == ("succeeded", 1, runs)
        assert (b"went into compiling" in job.result_json) == warned
        pids.unlink()


def test_a_solve_that_never_yields_is_stopped_at_its_deadline(start):
    job, pid = start(max_solve_seconds=0.3)("hang")
    assert (job.status, job.attempts, job.error.code) == ("failed", 1, "time_limit")
    assert not psutil.pid_exists(pid)


def test_the_child_sees_neither_secrets_nor_the_users_folder(start, tmp_path, monkeypatch):
    for name in ("worker", "solver_core", "json", "numpy"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('shadowed')")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FIELDPLAN_API_KEYS", "ann:hunter2")
    # Another Celery application's variable must not redirect the embedded queue.
    monkeypatch.setenv("CELERY_BROKER_URL", "unknown-transport://")
    job, _ = start()("plain")
    technician = json.loads(job.result_json)["technicians"][0]
    assert technician["mean_wait_hours"] == pytest.approx(MEAN_WAIT_HOURS)
    assert "hunter2" not in (tmp_path / "script" / "environment").read_text()


def test_a_spare_loads_the_searches_only_when_no_job_is_running(tmp_path, temporary):
    def has_numba(child):
        return "numba" in Path(f"/proc/{child._process.pid}/maps").read_text()

    settings = Settings(data_dir=tmp_path)
    with closing(ChildPool(settings, most_children=2)) as pool:
        busy = pool.take()
        pool.keep_spare()
        spare, listener = pool.take("quick"), Recording([])
        request = json.dumps(EVALUATION).encode()
        ending = supervisor.watch(
            spare, "evaluation", request, listener, settings, threading.Event()
        )
        pool.give_back(spare, reusable=ending.child_is_reusable)
        assert not has_numba(spare)
        pool.give_back(busy, reusable=False)
        eventually(lambda: has_numba(spare))


def test_a_job_takes_a_child_that_comes_back_before_a_new_one_has_started(tmp_path, temporary):
    started = []

    class SlowStarts(ChildPool):
        def _new_child(self):
            child = super()._new_child()
            if started:
                child._process.send_signal(signal.SIGSTOP)
            started.append(child)
            return child

    with ThreadPoolExecutor() as slots, closing(SlowStarts(Settings(data_dir=tmp_path), 3)) as pool:
        first = pool.take()
        eventually(lambda: first.is_ready)
        waiting = slots.submit(pool.take)
        eventually(lambda: len(started) == 2)
        pool.give_back(first, reusable=True)
        assert waiting.result() is first
        pool.give_back(first, reusable=True)
        assert [child.has_solvers for child in started] == [True, False]


def test_a_child_asks_again_for_its_lower_priority_if_another_has_just_asked(monkeypatch):
    asked = []

    def write_text(path, text):
        asked.append((path.name, text))
        if len(asked) < 3:
            raise BlockingIOError

    monkeypatch.setattr(os, "nice", lambda _: 0)
    monkeypatch.setattr(Path, "write_text", write_text)
    _give_way(7)
    assert asked == [("autogroup", "7")] * 3


def test_only_folders_without_a_supervisor_are_removed_at_the_start(temporary, tmp_path):
    for name in ("fieldplan-solve-abandoned", "other"):
        (temporary / name / "deep").mkdir(parents=True)
    with closing(Child(tmp_path)):
        for folder in temporary.iterdir():
            os.utime(folder, (0, 0))
        remove_abandoned_folders()
        left = {folder.name for folder in temporary.iterdir()}
    assert len(left) == 2
    assert "fieldplan-solve-abandoned" not in left
    assert [folder.name for folder in temporary.iterdir()] == ["other"]


def test_compiled_code_goes_to_the_first_place_that_can_be_written(tmp_path, monkeypatch):
    read_only = [process._PACKAGES]
    monkeypatch.setattr(
        os, "access", lambda path, _: not any(Path(path).is_relative_to(top) for top in read_only)
    )
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "chosen"))
    for expected in ("chosen", "data", "own"):
        cache = process._environment(tmp_path / "own", tmp_path / "data")["NUMBA_CACHE_DIR"]
        assert Path(cache).is_relative_to(tmp_path / expected)
        read_only.append(tmp_path / expected)


class Recording:
    """Stands in for a child and its listener. A message comes at each half second of a clock."""

    lost, best_json = False, None

    def __init__(self, messages):
        self.messages, self.now = iter(messages), 0.0

    def exchange(self, _):
        self.now += 0.5
        return list(filter(None, [next(self.messages, None)]))

    def monotonic(self):
        return self.now

    def memory_mb(self):
        return 0

    def send(self, *_):
        pass

    report = send


def test_starting_and_compiling_are_not_charged_to_the_deadline(monkeypatch):
    ten_seconds = [None] * 19
    child = Recording(
        [
            *ten_seconds,
            Message("started", {"time_limit_seconds": 2}),
            Message("compiling", {"active": True}),
            *ten_seconds,
            Message("compiling", {"active": False}),
        ]
    )
    monkeypatch.setattr(supervisor, "time", child)
    settings = Settings(overrun_seconds=1)
    ending = supervisor.watch(child, "assignment", b"", child, settings, threading.Event())
    assert ending.failure.code == "time_limit"
    assert child.now == 10 + 10 + 3 + 0.5


@given(st.lists(st.binary(max_size=40), max_size=4), st.integers(1, 60))
def test_messages_survive_being_cut_anywhere(documents, piece):
    sent = [Message("progress", {"message": "é\n"}, document) for document in documents]
    stream, decoder = b"".join(message.encode() for message in sent), Decoder()
    pieces = (stream[start : start + piece] for start in range(0, len(stream), piece))
    assert [message for data in pieces for message in decoder.feed(data)] == sent


def test_the_warm_up_requests_can_be_solved():
    """A child only prints a fault in these, and would then be slow without anyone knowing."""
    answers = [step() for step in warm_up.warm_up_steps()]
    # Loads of 0.2, 0.3 and 0.4 are too much for one technician.
    assert [answer.crew_size for answer in answers if hasattr(answer, "crew_size")] == [2, 2]


def test_warming_up_leaves_compiling_to_one_background_process(monkeypatch, capsys):
    kernel, done = numba.njit(lambda: 1), []
    monkeypatch.setattr(warm_up, "warm_up_steps", lambda: [kernel, kernel, lambda: done.append(1)])
    monkeypatch.setattr(compiling, "start_compiler", lambda: done.append("compiler"))
    steps = WarmUp()
    steps.proceed(job_is_waiting=lambda: True)
    assert done == []
    steps.proceed(job_is_waiting=lambda: False)
    assert (done, kernel.signatures, capsys.readouterr().err) == (["compiler", 1], [], "")
    assert kernel() == 1, "a job can still compile it"


def test_one_background_compiler_works_at_a_time_and_ends_with_its_worker(tmp_path):
    code = (
        "import sys, time; from worker.solving.compiling import compile_for; "
        "compile_for(int(sys.argv[1]), lambda: (print('working', flush=True), time.sleep(600)))"
    )
    options = {"env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, "stdout": subprocess.PIPE}
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as worker:
        command = [sys.executable, "-c", code, str(worker.pid)]
        with subprocess.Popen(command, **options) as first:
            try:
                assert first.stdout.readline() == b"working\n"
                assert subprocess.run(command, timeout=240, check=True, **options).stdout == b""
            finally:
                compiler = psutil.Process(first.pid)
                worker.kill()
            await_gone([compiler])
