"""The answers of /readyz and /metrics."""

from collections.abc import Iterator
from dataclasses import dataclass

from prometheus_client import generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector

from solver_core.kinds import KINDS
from worker.errors import StoreUnavailableError
from worker.queue.publisher import Publisher
from worker.records import LANES, lane_of
from worker.store import deliveries, figures, schema
from worker.store.database import Database


@dataclass(frozen=True)
class Readiness:
    """Whether the database answers, has this release's schema, and the broker answers."""

    database: bool
    schema: bool
    broker: bool
    write_fault: str = ""
    """Why nothing can be stored, if that is so."""

    @property
    def ready(self) -> bool:
        return self.database and self.schema and self.broker and not self.write_fault


def check_readiness(database: Database, publisher: Publisher) -> Readiness:
    try:
        reachable, current = True, schema.is_current(database)
    except StoreUnavailableError:
        reachable = current = False
    return Readiness(reachable, current, publisher.reaches_broker(), database.write_fault)


def render_metrics(database: Database) -> bytes:
    return generate_latest(_JobMetrics(database))


class _JobMetrics(Collector):
    def __init__(self, database: Database) -> None:
        self._database = database

    def collect(self) -> Iterator[Metric]:
        yield from self._backlog()
        workers = len(figures.live_worker_hosts(self._database))
        yield GaugeMetricFamily(
            "fieldplan_live_workers", "Workers with a fresh heartbeat.", workers
        )
        yield self._solve_times()
        yield from self._webhooks()

    def _webhooks(self) -> Iterator[Metric]:
        receivers = deliveries.counts_by_receiver(self._database)
        for form, name, count, meaning in (
            (GaugeMetricFamily, "webhooks_pending", "pending", "Webhooks not yet delivered."),
            (CounterMetricFamily, "webhook_failures", "failures", "Attempts that failed."),
            (CounterMetricFamily, "webhooks_given_up", "given_up", "Webhooks never delivered."),
        ):
            family = form(f"fieldplan_{name}", meaning, labels=["receiver"])
            for row in receivers:
                family.add_metric([str(row.number)], getattr(row, count))
            yield family

    def _backlog(self) -> Iterator[Metric]:
        depth, age, running = (
            GaugeMetricFamily(f"fieldplan_{name}", meaning, labels=["lane"])
            for name, meaning in (
                ("queue_depth", "Jobs that wait for a worker."),
                ("oldest_queued_job_age_seconds", "Age of the oldest waiting job; 0 if none."),
                ("running_jobs", "Jobs that are being solved."),
            )
        )
        backlog = figures.backlog(self._database)
        for lane in LANES:
            rows = [row for row in backlog if lane_of(row.kind) == lane]
            queued = [row for row in rows if row.status == "queued"]
            depth.add_metric([lane], sum(row.jobs for row in queued))
            age.add_metric([lane], max([0.0, *(row.oldest_seconds for row in queued)]))
            running.add_metric([lane], sum(row.jobs for row in rows if row.status == "running"))
        yield from (depth, age, running)

    def _solve_times(self) -> Metric:
        histogram = HistogramMetricFamily(
            "fieldplan_solve_seconds",
            "From a solve's start to its result or error.",
            labels=["kind"],
        )
        stored = figures.solve_time_buckets(self._database)
        for kind in KINDS:
            rows = [row for row in stored if row.kind == kind]
            buckets = [
                (str(bound), sum(row.solves for row in rows if row.up_to_seconds <= bound))
                for bound in figures.BUCKET_SECONDS
            ]
            buckets.append(("+Inf", sum(row.solves for row in rows)))
            histogram.add_metric([kind], buckets, sum(row.total_seconds for row in rows))
        return histogram
