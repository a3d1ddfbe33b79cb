"""The service, a worker or a solve is killed, frozen or stopped in the middle of a job."""

import random
import shutil
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from tests.deployments import Fieldplan
from tests.faults.scenes import (
    ASSIGNMENT,
    EVALUATION,
    OTHER_KEY,
    SETTINGS,
    Script,
    alive,
    await_gone,
)
from tests.servers import eventually


def test_a_killed_solve_is_tried_again(service, tmp_path):
    script = Script("hold", tmp_path)
    job_id = service.submit(script.request)
    first = script.holding()
    folder = first[0].cwd()
    first[0].kill()
    await_gone(first, folder)
    script.release()
    service.answered_once(job_id, attempts=2)


def test_a_killed_worker_leaves_nothing_and_its_job_is_tried_again(service, tmp_path):
    script = Script("hold", tmp_path)
    job_id = service.submit(script.request)
    script.holding()[0].suspend()
    family = service.worker.descendants()
    service.worker.kill()
    await_gone(family, *service.deployment.temporary_folder.iterdir())
    script.release()
    service.worker.start()
    service.answered_once(job_id, attempts=2)


def test_sigterm_hands_jobs_back_and_frees_waiting_clients(service, tmp_path):
    script = Script("hold", tmp_path)
    job_id = service.submit(script.request)
    script.holding()
    family = service.worker.descendants()
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(service.http.get, f"/v1/jobs/{job_id}", headers={"Prefer": "wait=60"})
        time.sleep(0.5)
        assert service.api.terminate() == 0
        assert waiting.result().json()["status"] == "running"
    assert service.worker.terminate() == 0
    await_gone(family)
    assert list(service.deployment.temporary_folder.iterdir()) == []

    script.release()
    service.worker.launch()
    service.api.start()
    job = service.ended(job_id)
    assert (job["status"], job["attempts"], len(script.pids())) == ("succeeded", 1, 2)


def test_a_job_that_begins_again_keeps_its_better_plan_and_says_so(service, tmp_path):
    script = Script("worse_next_time", tmp_path, ASSIGNMENT)
    job_id = service.submit(script.request)
    first = script.holding()[0]
    kept = eventually(lambda: service.job(job_id)["result"])
    first.kill()
    eventually(lambda: service.job(job_id)["progress"]["message"] == "Began again: Worse")
    assert service.job(job_id)["result"] == kept
    script.release()
    job = service.ended(job_id)
    assert (job["status"], job["restarts"], job["result"]["crew_size"]) == ("succeeded", 1, 1)
    assert "began again" in job["result"]["warnings"][-1]


def test_another_keys_job_takes_the_next_free_slot(service, tmp_path):
    script = Script("hold", tmp_path, ASSIGNMENT)
    service.submit(script.request)
    script.holding()
    backlog = [service.submit(ASSIGNMENT) for _ in range(3)]
    single = service.submit(ASSIGNMENT, Authorization=f"Bearer {OTHER_KEY}")
    assert [service.job(job_id)["jobs_ahead"] for job_id in backlog] == [1, 2, 3]
    script.release()
    service.ended(backlog[-1])
    started = [service.logged("Job started", each)[0]["time"] for each in (single, *backlog)]
    assert started == sorted(started)


def test_a_webhook_outlives_processes_killed_between_the_end_and_the_delivery(service):
    receiver = service.receiver
    receiver.statuses["/sales"] = 503
    job_id = service.submit(Authorization=f"Bearer {OTHER_KEY}")
    eventually(lambda: service.logged("Webhook failed", job_id))
    for process in service.processes:
        process.kill()
    refused = len(receiver.about(job_id))
    del receiver.statuses["/sales"]
    service.api.start()
    eventually(lambda: service.logged("Webhook delivered", job_id))
    first, last = receiver.about(job_id)[refused - 1 :]
    assert (first.status, last.status, last.is_signed) == (503, 204, True)
    assert (last.message_id, last.event) == (first.message_id, first.event)
    assert last.event["data"]["status"] == "succeeded"


def test_a_job_outlives_a_killed_api(distributed, tmp_path):
    script = Script("hold", tmp_path)
    job_id = distributed.submit(script.request)
    script.holding()
    distributed.api.kill()
    script.release()
    eventually(lambda: distributed.logged("Job succeeded", job_id))
    distributed.api.start()
    distributed.answered_once(job_id)


def test_a_worker_that_was_frozen_past_its_lease_cannot_answer(distributed, tmp_path):
    script = Script("hold", tmp_path)
    job_id = distributed.submit(script.request)
    script.holding()
    frozen = distributed.worker
    frozen.freeze()
    with Fieldplan(frozen.command, tmp_path / "second.log", **frozen.options):
        second = script.holding(attempt=2)[0]
        # The stale answer gets there first: it is ready while the second attempt still runs.
        second.suspend()
        script.release()
        time.sleep(0.3)
        frozen.resume()
        eventually(
            lambda: distributed.logged("Solve dropped: the job is no longer this worker's", job_id)
        )
        assert distributed.job(job_id)["status"] == "running"
        second.resume()
        job = distributed.ended(job_id)
    assert (job["status"], job["attempts"]) == ("succeeded", 2)
    assert job["result"]["warnings"] == [f"result of {second.pid}"]
    assert distributed.logged("Job succeeded", job_id) == []
    distributed.answered_once(distributed.submit())


@pytest.mark.parametrize("service", ["embedded"], indirect=True)
def test_a_worker_that_is_frozen_with_nobody_to_replace_it_answers_once(service, tmp_path):
    script = Script("hold", tmp_path)
    job_id = service.submit(script.request)
    script.holding()
    service.worker.freeze()
    script.release()
    time.sleep(SETTINGS["lease_seconds"] + 0.5)
    service.worker.resume()
    # Its answer races with the sweep that would end its lease.
    service.answered_once(job_id, attempts=service.ended(job_id)["attempts"])


def test_a_job_that_keeps_crashing_fails_after_three_attempts(service, tmp_path):
    script = Script("crash", tmp_path)
    job = service.ended(service.submit(script.request))
    assert (job["status"], job["attempts"], len(script.pids())) == ("failed", 3, 3)
    assert job["error"]["code"] == "crashed"
    assert "exited with status 7" in job["error"]["detail"]
    assert "last words" in service.logged("Solve crashed", job["id"])[0]["trace"]


@pytest.mark.parametrize("method", ["POST", "DELETE"])
def test_cancel_and_delete_stop_the_solve(service, tmp_path, method):
    script = Script("hold", tmp_path)
    job_id = service.submit(script.request)
    solve = script.holding()
    folder = solve[0].cwd()
    assert solve[0].nice() == min(psutil.Process(service.worker.pid).nice() + 10, 19)
    running = eventually(lambda: (job := service.job(job_id))["result"] and job)
    assert running["progress"] == {"fraction": 0.5, "message": "Holding"}

    path = f"/v1/jobs/{job_id}/cancel" if method == "POST" else f"/v1/jobs/{job_id}"
    reply = service.http.request(method, path).raise_for_status()
    eventually(lambda: not alive(solve), seconds=2, what="the solve to stop")
    await_gone(solve, folder)
    if method == "POST":
        assert reply.json()["status"] == "cancelled"
        assert service.job(job_id)["result"] == running["result"]
    else:
        assert service.http.get(path).status_code == 404


def test_an_evaluation_passes_solves_that_fill_every_slot(service, tmp_path):
    script = Script("hold", tmp_path, ASSIGNMENT)
    running = service.submit(script.request)
    script.holding()
    behind = service.submit(ASSIGNMENT)
    service.answered_once(service.submit(EVALUATION))
    assert [service.job(job)["status"] for job in (running, behind)] == ["running", "queued"]
    script.release()
    assert [service.ended(job)["status"] for job in (running, behind)] == ["succeeded"] * 2


# The supervisor alone keeps the limits, and it is the same in both deployments.
@pytest.mark.parametrize("service", ["distributed"], indirect=True)
def test_a_solve_that_overruns_ends_with_its_best_plan(service, tmp_path):
    script = Script("hold", tmp_path, {**ASSIGNMENT, "solver": {"time_limit_seconds": 4}})
    job_id = service.submit(script.request)
    solve = script.holding()
    job = service.ended(job_id)
    assert (job["status"], job["attempts"], job["result"]["crew_size"]) == ("succeeded", 1, 1)
    assert "stopped at its deadline of 5 seconds" in job["result"]["warnings"][-1]
    await_gone(solve)


@pytest.mark.parametrize("service", ["embedded"], indirect=True)
def test_a_solve_past_its_memory_cap_ends_with_its_best_plan_or_an_error(service, tmp_path):
    script = Script("hog", tmp_path / "hog")
    job = service.ended(service.submit(script.request))
    assert (job["status"], job["attempts"], job["error"]["code"]) == ("failed", 1, "memory_limit")
    assert "700 MB" in job["error"]["detail"]
    assert not psutil.pid_exists(script.pids()[0])

    job = service.ended(service.submit(Script("answer_then_hog", tmp_path, ASSIGNMENT).request))
    assert job["status"] == "succeeded"
    assert "memory limit" in job["result"]["warnings"][-1]


def _hard_assignment(solver):
    """Costs fall as repair times rise, which keeps a branch-and-bound solver busy for long."""
    draw = random.Random(0)
    sites = [{**ASSIGNMENT["sites"][0], "id": f"s{n}", "calls_per_hour": 0.067} for n in range(60)]
    technicians = [{"id": f"t{n}"} for n in range(8)]
    pairs = [
        {
            "site": site["id"],
            "technician": technician["id"],
            "repair_hours": {"type": "fixed", "value": (hours := draw.uniform(0.5, 2.5))},
            "cost": 130 - 50 * hours + draw.uniform(0, 5),
        }
        for site in sites
        for technician in technicians
    ]
    region = {**ASSIGNMENT, "sites": sites, "technicians": technicians, "pairs": pairs}
    options = {"name": solver, "time_limit_seconds": 600}
    return {**region, "objective": "min_cost", "method": "bandwidth", "solver": options}


@pytest.mark.parametrize(
    ("solver", "program", "fault"), [("cbc", "cbc", "kill"), ("glpk", "glpsol", "cancel")]
)
def test_no_solver_program_is_left_behind(distributed, solver, program, fault):
    if shutil.which(program) is None:
        pytest.skip(f"{program} is not installed")
    job_id = distributed.submit(_hard_assignment(solver))

    def solver_at_work():
        try:
            for process in distributed.worker.descendants():
                if process.name() == program and process.cpu_times().user > 0.2:
                    return process, process.environ()["TMPDIR"]
        except psutil.NoSuchProcess:
            return None
        return None

    process, folder = eventually(solver_at_work, seconds=240)
    if fault == "kill":
        distributed.worker.kill()
    distributed.http.post(f"/v1/jobs/{job_id}/cancel").raise_for_status()
    await_gone([process], folder)
