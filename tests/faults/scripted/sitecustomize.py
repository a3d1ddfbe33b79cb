"""Makes solves misbehave on cue, with no hook in the product.

With this folder on PYTHONPATH, Python loads this file into every process. In a solving child, a job
whose name is "SCRIPT FOLDER" then runs that script before its real solve. Each attempt first adds
its process id to the file FOLDER/pids.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def hold(folder, solve, progress):
    """Report a best answer, start a program, leave a file, then wait to be released."""
    from solver_core.progress import Progress

    best = solve()
    best.warnings.append(f"best of {os.getpid()}")
    progress(Progress(0.5, "Holding", best))
    tempfile.mkstemp()
    with subprocess.Popen(["sleep", "600"]) as program:
        while not (folder / "release").exists():
            time.sleep(0.02)
        program.kill()


def worse_next_time(folder, solve, progress):
    """As `hold`, but the second run's plans have a larger crew than the first run's."""
    from solver_core.progress import Progress

    if len((folder / "pids").read_text().split()) > 1:
        worse = solve().model_copy(update={"crew_size": 2, "objective_value": 2.0})
        progress(Progress(0.5, "Worse", worse))
        while not (folder / "release").exists():
            time.sleep(0.02)
        return worse
    return hold(folder, solve, progress)


def hog(folder, solve, progress):
    blocks = []
    for _ in range(40):
        blocks.append(b"x" * 20_000_000)
        time.sleep(0.01)
    time.sleep(600)


def answer_then_hog(folder, solve, progress):
    from solver_core.progress import Progress

    progress(Progress(0.5, "Growing", solve()))
    hog(folder, solve, progress)


def hang(folder, solve, progress):
    # A loop in C, which never lets go of the interpreter.
    sum(range(10**11))


def crash(folder, solve, progress):
    print("last words", file=sys.stderr, flush=True)
    os._exit(7)


def fail(folder, solve, progress):
    raise ZeroDivisionError("a private detail")


def refuse(folder, solve, progress):
    from solver_core.schema import UnsolvableError

    raise UnsolvableError("Install the \0 solver.")


def litter(folder, solve, progress):
    tempfile.mkstemp()
    tempfile.mkdtemp()


def stray(folder, solve, progress):
    os.posix_spawnp("sleep", ["sleep", "600"], os.environ)


def compile_once(folder, solve, progress):
    """Keep numba's compiler busy at the first run, as after an install."""
    from numba.core import event

    if len((folder / "pids").read_text().split()) == 1:
        with event.trigger_event("numba:compile"):
            time.sleep(0.3)


def plain(folder, solve, progress):
    (folder / "environment").write_text(repr(os.environ))


SCRIPTS = {
    script.__name__: script
    for script in (
        hold,
        worse_next_time,
        hog,
        answer_then_hog,
        hang,
        crash,
        fail,
        refuse,
        litter,
        stray,
        plain,
        compile_once,
    )
}


def install():
    from solver_core.kinds import Kind
    from worker.solving import warm_up

    real = Kind.function.fget

    def scripted(kind):
        function = real(kind)

        def run(request, progress=None):
            script, _, folder = (request.name or "").partition(" ")
            if script not in SCRIPTS:
                return function(request, progress)
            with (Path(folder) / "pids").open("a") as pids:
                print(os.getpid(), file=pids)
            # A script may give the result itself.
            result = SCRIPTS[script](Path(folder), lambda: function(request), progress)
            result = result or function(request)
            if script == "compile_once":
                result.outcome = "feasible"
            result.warnings.append(f"result of {os.getpid()}")
            return result

        return run

    Kind.function = property(scripted)
    # These tests end many children, and warming each one up would take most of their time.
    warm_up.warm_up_steps = list


if any("worker.solving.child" in word for word in sys.orig_argv):
    install()
