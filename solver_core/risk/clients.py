"""The risk of every client of a plan, from one long simulation of each team or lone technician."""

import math
import threading
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.budget import Budget
from solver_core.queueing.models import ClientRisk, EvaluationResult
from solver_core.region.firm import Firm
from solver_core.region.jobs import JobTable
from solver_core.region.models import Assignment, Contract, Region
from solver_core.risk.periods import SLIDES, miss_probability
from solver_core.risk.sampling import outcomes_of
from solver_core.risk.totals import penalty_per_year
from solver_core.simulation.evaluation import LEAST_OWN_CALLS
from solver_core.simulation.group import Simulator
from solver_core.simulation.models import Team
from solver_core.simulation.run import groups_of
from solver_core.simulation.threads import on_all_cores

Evaluation = TypeVar("Evaluation", bound=EvaluationResult)

MOST_JOBS = 300e6
_STRETCHES = 6000
"""So many periods give a standard error of at most 0.65 points."""
_ENOUGH_STRETCHES = 2500
"""With fewer, two standard errors can be more than 2 points."""
_LEAST_STRETCHES = 100
_MOST_PARTS = 16
_MEMORIES_IN_A_PART = 80
_CLIENTS_AT_ONCE = 400
"""Their counts take about 80 MB for each target."""


class _Sample(NamedTuple):
    """How the periods of one contract are simulated."""

    period_hours: float
    parts: int
    stretches: int

    @property
    def hours(self) -> float:
        return self.stretches * self.period_hours / self.parts

    @property
    def bins(self) -> int:
        return self.stretches * (SLIDES if self.parts == 1 else 1)


@dataclass
class _Client:
    """The sites of one client and contract, and the counts of their calls so far."""

    id: str
    contract: Contract
    sites: list[int]
    open_groups: int = 0
    counts: Floats | None = None
    chance: float = 0.0
    lock: threading.Lock = field(default_factory=threading.Lock)


def add_risks(
    region: Region,
    evaluation: Evaluation,
    teams: Sequence[Team],
    seed: int,
    most_jobs: float = MOST_JOBS,
) -> Evaluation:
    """The evaluation with its `clients`, for which about `most_jobs` are simulated at most."""
    review = _Review(region, evaluation, teams, seed, most_jobs)
    clients = review.risks()
    changes = {
        "clients": clients,
        "expected_penalty_per_year": penalty_per_year(clients, region.contracts),
        "warnings": [*evaluation.warnings, *review.warnings()],
    }
    return evaluation.model_copy(update=changes)


class _Review:
    """The simulation of a plan's review periods."""

    def __init__(
        self,
        region: Region,
        evaluation: EvaluationResult,
        teams: Sequence[Team],
        seed: int,
        most_jobs: float,
    ) -> None:
        self._firm = firm = Firm(region)
        self._simulator = Simulator(JobTable(firm))
        self._demand = demand = self._simulator.demand
        self._evaluation = evaluation
        self._seed = seed
        self._entries = {firm.site_index[each.id]: each for each in evaluation.sites}
        self._owners, self._contracts = firm.read_plan(
            [
                Assignment(site=each.id, technician=each.technician, contract=each.contract)
                for each in evaluation.sites
            ]
        )
        self._working_part = demand.working_hours / demand.cycle_hours
        is_estimate = any(t.achieved_interval for each in evaluation.sites for t in each.targets)
        self._is_exact = not is_estimate and not self._simulator.jobs.trips.depend_on_patch
        self._clients = self._clients_in_order()
        self._rules = groups_of(firm, list(teams), self._owners)
        self._members: dict[tuple[int, ...], list[_Client]] = defaultdict(list)
        group_of = {member: group for group in self._rules for member in group}
        for client in self._clients:
            for group in {group_of[owner] for owner in self._owners[client.sites].tolist()}:
                self._members[group].append(client)
                client.open_groups += 1
        contracts = {client.contract.id: client.contract for client in self._clients}
        self._samples = {name: self._sample(each, most_jobs) for name, each in contracts.items()}

    def risks(self) -> list[ClientRisk]:
        on_all_cores(self._simulate, self._members, lambda: None, Budget())
        return [
            ClientRisk(
                id=client.id,
                contract=client.contract.id,
                calls_per_period=self._calls(client).sum(),
                miss_probability=client.chance,
                expected_penalty=client.chance * client.contract.review.penalty,
            )
            for client in self._clients
            if client.contract.review
        ]

    def warnings(self) -> list[str]:
        found = []
        fewest = min((each.stretches for each in self._samples.values()), default=_STRETCHES)
        if fewest < _ENOUGH_STRETCHES:
            found.append(
                f"The chances of missed periods may be off by {100 / math.sqrt(fewest):.0f} "
                "points, since there was time to simulate only some periods."
            )
        longest = max((each.period_hours for each in self._samples.values()), default=0)
        if self._demand.history is not None and self._demand.cycle_hours < 4 * longest:
            found.append(
                "The history spans fewer than four review periods, so the chances of missed "
                "periods leave out much of how periods differ."
            )
        return found

    def _clients_in_order(self) -> list[_Client]:
        clients: dict[tuple[str, str], _Client] = {}
        for index in self._entries:
            site = self._firm.sites[index]
            contract = self._firm.contracts[self._contracts[index]]
            if contract.review is not None:
                name = site.client or site.id
                clients.setdefault((name, contract.id), _Client(name, contract, [])).sites += [
                    index
                ]
        return list(clients.values())

    def _sample(self, contract: Contract, most_jobs: float) -> _Sample:
        """Periods are cut into parts where exact means steady the sum, or if they are too long."""
        assert contract.review is not None
        period_hours = contract.review.period_hours
        working_hours = period_hours * self._working_part
        parts = 1
        if self._is_exact:
            shortest = _MEMORIES_IN_A_PART * self._memory_hours()
            while parts < _MOST_PARTS and working_hours / (2 * parts) >= shortest:
                parts *= 2
        simulated = np.isin(self._owners, [member for group in self._members for member in group])
        jobs = max(float(self._simulator.jobs.streams.job_rates[simulated].sum()), 1e-30)
        while most_jobs * parts < _LEAST_STRETCHES * jobs * working_hours:
            parts *= 2
        # Judging a client costs about as much as a few jobs in each stretch.
        count = most_jobs / (jobs * working_hours / parts + SLIDES * len(self._clients))
        return _Sample(period_hours, parts, int(np.clip(count, _LEAST_STRETCHES, _STRETCHES)))

    def _memory_hours(self) -> float:
        """About how long it takes the slowest of the stable queues to forget its past."""
        return max(
            (
                (each.mean_wait_hours + each.utilization / each.calls_per_hour)
                / (1 - each.utilization)
                for each in self._evaluation.technicians
                if each.mean_wait_hours is not None and each.calls_per_hour and each.utilization < 1
            ),
            default=0.0,
        )

    def _simulate(self, members: tuple[int, ...]) -> None:
        """Count the calls of the group's clients, and judge those whose last group this is."""
        clients = self._members[members]
        for reshuffled in (False, True):
            chosen = [each for each in clients if self._is_quiet(each) == reshuffled]
            for first in range(0, len(chosen), _CLIENTS_AT_ONCE):
                some = chosen[first : first + _CLIENTS_AT_ONCE]
                for client, own in zip(some, self._count(members, some, reshuffled), strict=True):
                    self._add(client, own)

    def _add(self, client: _Client, counts: Floats) -> None:
        with client.lock:
            client.counts = counts if client.counts is None else client.counts + counts
            client.open_groups -= 1
            if not client.open_groups:
                client.chance = self._judge(client, client.counts)
                client.counts = None

    def _is_quiet(self, client: _Client) -> bool:
        """A few recorded calls show only their own luck, so peers lend their histories."""
        history = self._demand.history
        return history is not None and history.recorded.counts[client.sites].sum() < LEAST_OWN_CALLS

    def _count(
        self, members: tuple[int, ...], clients: list[_Client], reshuffled: bool
    ) -> Iterator[Floats]:
        """For each client: by bin, calls or late calls, and target."""
        group = self._simulator.group(members, self._owners, self._contracts)
        samples = [self._samples[client.contract.id] for client in clients]
        numbers = np.full(len(self._firm.sites), len(clients), np.int32)
        for number, client in enumerate(clients):
            numbers[client.sites] = number
        bins = np.array([each.bins for each in samples] + [0])
        bin_hours = np.array([each.hours / each.bins for each in samples] + [np.inf])
        starts = np.cumsum(bins) - bins
        targets = group.rows.clocks.limits_hours.shape[1]
        counts = np.zeros((2, targets, bins.sum()), np.int32)
        is_lost = np.array([self._entries[s].mean_response_hours is None for s in group.sites])
        on_call = self._evaluation.on_call
        in_time = 1.0 if on_call is None or on_call.achieved is None else on_call.achieved
        random = self._random(self._firm.sites[group.sites[0]].id)
        routing = group.routing(self._rules[members])
        hours = max(each.hours for each in samples)
        for calls in outcomes_of(group, routing, hours, in_time, random, reshuffled=reshuffled):
            whose = numbers[group.sites][calls.places]
            own_bins = (calls.hours / bin_hours[whose]).astype(np.int64)
            cells: Ints = starts[whose] + own_bins
            is_counted = calls.is_counted & (own_bins < bins[whose])[:, None]
            is_late = is_counted & (calls.is_late | is_lost[calls.places, None])
            for target in range(targets):
                np.add.at(counts[0, target], cells[is_counted[:, target]], np.int32(1))
                np.add.at(counts[1, target], cells[is_late[:, target]], np.int32(1))
        for client, start, size in zip(clients, starts, bins, strict=False):
            own = counts[:, : len(client.contract.targets), start : start + size]
            yield own.transpose(2, 0, 1).astype(float)

    def _judge(self, client: _Client, counts: Floats) -> float:
        promises = np.array([target.probability for target in client.contract.targets])
        means = None
        if self._is_exact:
            calls = self._calls(client)
            streams = self._simulator.jobs.streams
            applies = streams.applies[self._contracts[client.sites[0]], : len(promises)]
            counted = calls[:, None] * (streams.shares[client.sites] @ applies.T)
            achieved = [[t.achieved for t in self._entries[site].targets] for site in client.sites]
            means = np.array([counted, counted * (1 - np.array(achieved))]).sum(axis=1)
        parts = self._samples[client.contract.id].parts
        return min(miss_probability(counts, promises, parts, means, self._random(client.id)), 1)

    def _calls(self, client: _Client) -> Floats:
        """By site, in a period."""
        hours = self._samples[client.contract.id].period_hours * self._working_part
        return np.asarray(self._firm.rates[client.sites] * hours)

    def _random(self, name: str) -> np.random.Generator:
        """By id, so that like patches of two plans get the same random numbers."""
        return np.random.Generator(np.random.SFC64([self._seed, zlib.crc32(name.encode()), 3]))
