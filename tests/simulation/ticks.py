"""A crew followed tick by tick in plain Python, as the manual describes its work."""

from dataclasses import dataclass

from tests.simulation.oracles import taker


@dataclass
class Call:
    """Times are whole ticks. The fields from `taker` on are filled in."""

    opened: int
    site: int
    owner: int
    repair: int
    priority: int = 0
    taker: int | None = None
    start: int | None = None
    arrival: int | None = None
    end: int | None = None
    overtime: int = 0


def follow(calls, size, is_open, max_overtime, trip, returns=False, rule=None, pooled=False):
    """`trip(origin, site)` gives ticks, and the origin of a technician's first job is its site."""
    coming, queues = list(calls), [[] for _ in range(size)]
    if pooled:
        queues = [[]] * size
    jobs, places, closed_for, tick = [None] * size, [None] * size, 0, 0

    def start_jobs():
        for member in range(size):
            if is_open(tick) and jobs[member] is None and queues[member]:
                call = min(queues[member], key=lambda each: each.priority)
                queues[member][:] = [each for each in queues[member] if each is not call]
                out = trip(call.site if places[member] is None else places[member], call.site)
                call.taker, call.start, places[member] = member, tick, call.site
                call.arrival = None if out else tick
                jobs[member] = {"call": call, "out": out, "done": 0}

    while coming or any(jobs) or any(queues):
        start_jobs()
        while coming and coming[0].opened == tick:
            call = coming.pop(0)
            open_calls = [len(queues[m]) + (jobs[m] is not None) for m in range(size)]
            queues[taker(rule, call.owner, open_calls) if rule else call.owner].append(call)
            start_jobs()
        closed_for = 0 if is_open(tick) else closed_for + 1
        tick += 1
        for member, job in enumerate(jobs):
            if job and closed_for <= max_overtime:
                call, out = job["call"], job["out"]
                job["done"] += 1
                call.overtime += closed_for > 0
                if job["done"] == out:
                    call.arrival = tick
                if job["done"] == out + call.repair:
                    call.end = tick
                if job["done"] == out + call.repair + out * returns:
                    jobs[member] = None
    return calls
