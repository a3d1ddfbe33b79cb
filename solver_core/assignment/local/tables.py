"""A problem in the form that the compiled search reads.

The search takes a patch's *pressure* to be its load over the highest load of the same mix that
keeps its contracts, so a patch is feasible up to a pressure of 1. Times are tabulated once, and a
pair's repair or trip is a position between two rows of a table, so no pair is modelled by itself.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from solver_core.arrays import Floats, Ints
from solver_core.assignment.local.geography import nearest_sites
from solver_core.assignment.local.stream_tables import StreamTables, make_stream_tables
from solver_core.assignment.problem import Problem
from solver_core.queueing.bandwidth import decay_rate, growth
from solver_core.queueing.lattice import Lattice
from solver_core.queueing.protocol import QuickMeasure
from solver_core.queueing.verdict import TIE
from solver_core.region.durations import Duration, tabulate
from solver_core.region.jobs import BY_MEAN
from solver_core.region.models import Target

Structs: TypeAlias = NDArray[Any]
Entry: TypeAlias = Any
"""One element of `Structs`."""

BY_SHARES, BY_BANDWIDTH, BY_LATTICE = range(3)
"""How pressure is found: as the sum of the pairs' weights, by (11) and (14), or from the wait."""
DEPARTURE, ARRIVAL, COMPLETION = range(3)
MEAN, SECOND_MOMENT, FIRST_LIMIT = range(3)
"""The columns of a table of facts. Each limit has one: `growth`, or the chance to be within it."""
CDF = 3
"""The row that follows those of `Lattice.spectra`."""
STEPS = 24
NODES = STEPS + 1

_MOST_WINDOWS = 8
_TRIP_ROWS = 256
_CHOICES = 12


def struct_type(floats: str, ints: str = "") -> np.dtype[np.void]:
    """A numpy struct with these fields."""
    return np.dtype([(f, "f8") for f in floats.split()] + [(i, "i8") for i in ints.split()])


_SITE = struct_type("rate inflation missing_cost x y z", "home optional")
_PAIR = struct_type("weight load cost repair_at trip_at")
_GROUP = struct_type("crew_cost max_utilization", "max_sites first_member count")
_CONTRACT = struct_type("max_mean_hours", "clock")
_RULES = struct_type(
    "drive_weight nearby_chance",
    "model one_contract roaming trips_per_job has_offers has_homes max_moves",
)


class Tables(NamedTuple):
    """Shared by all threads. Only the sites' inflation changes, and only between rounds."""

    rules: Structs
    """A single struct."""
    sites: Structs
    pairs: Structs
    """By site and group. The weight is roughly in proportion to the share, and infinite if the
    group may not own the site."""
    groups: Structs
    members: Ints
    """The technicians, group after group."""
    contracts: Structs
    offer_costs: Floats
    promises: Floats
    """By contract and limit: the chance promised, or under `bandwidth` θ; 0 if it has none."""
    repair_facts: Floats
    trip_facts: Floats
    trip_means: Floats
    """The ascending means of the first rows of the trip tables."""
    repair_spectra: Floats
    """By limit and repair: four spectra in a row, as real and imaginary parts."""
    trip_spectra: Floats
    readers: NDArray[np.complex128]
    """The weights that read the value at the limit from a spectrum."""
    drive_hours: Floats
    """Between sites, if a matrix was given. Otherwise `x`, `y` and `z` give them."""
    neighbours: Ints
    choices: Ints
    """For each site, the groups that suit it best, the best first."""
    streams: StreamTables


def make_tables(problem: Problem, measure: QuickMeasure) -> Tables:
    """Tabulate a problem for the quick measure that its queue model has chosen."""
    timings = problem.timings
    model = {"shares": BY_SHARES, "bandwidth": BY_BANDWIDTH}.get(measure.formula, BY_LATTICE)
    drive_hours = problem.trips.matrix_hours
    places = problem.trips.places
    trip_means = _trip_means(problem, drive_hours, places)
    trips = [timings.trip_by_mean(mean) for mean in trip_means.tolist()] + timings.trip_laws
    repairs = [] if model == BY_SHARES else timings.repairs
    limits, promises = _limits(problem, model)
    lattices = [Lattice(each.within_hours, STEPS) for each in limits if model == BY_LATTICE]
    # A second moment counts for about this much beside a mean, as in (13).
    spread = 0.35 * float(np.median(problem.strictness[problem.mildest_contracts]))
    if measure.shares is not None:
        weights = measure.shares
    else:
        work = problem.job_rates[:, None] * timings.service_second_moment
        weights = problem.loads + spread * work
    weights = np.where(problem.allowed, weights, np.inf)
    neighbours = nearest_sites(places, drive_hours)
    rules = _rules(problem, model, spread, has_neighbours=neighbours.size > 0)
    groups = problem.groups
    return Tables(
        rules,
        _sites(problem, places, measure),
        _pairs(problem, weights, trip_means),
        _groups(problem),
        np.concatenate(groups.members),
        _contracts(problem),
        problem.offer_costs,
        promises,
        _facts(repairs, limits, model),
        _facts(trips, limits, model),
        trip_means,
        _spectra(repairs, lattices),
        _spectra(trips, lattices),
        Lattice(1, STEPS).at_limit(np.eye(NODES, dtype=complex)).astype(complex),
        np.ascontiguousarray(drive_hours),
        neighbours,
        _choices(problem, weights),
        make_stream_tables(
            problem, [each.limit_hours for each in lattices], measure.formula == "priorities"
        ),
    )


def _limits(problem: Problem, model: int) -> tuple[list[Target], Floats]:
    """The targets that get a column, and `Tables.promises`."""
    contracts = problem.firm.contracts
    targets = [(k, each) for k in problem.contracts_by_strictness for each in contracts[k].targets]
    if model != BY_LATTICE:
        rates = sorted({decay_rate(each): each for _, each in targets}.items(), reverse=True)
        keys, limits = [-rate for rate, _ in rates], [each for _, each in rates]
    else:
        windows = sorted({each.within_hours: each for _, each in targets}.items())
        keys, limits = [hours for hours, _ in windows], [each for _, each in windows]
    # Beyond a few columns, a target is held to the next stricter one that has a column.
    stride = max(1, -(-len(keys) // _MOST_WINDOWS))
    keys, limits = keys[::stride], limits[::stride]
    promises = np.zeros((len(contracts), len(limits)))
    for k, target in targets:
        key = target.within_hours if model == BY_LATTICE else -decay_rate(target)
        column = int(np.searchsorted(keys, key, side="right")) - 1
        promise = target.probability if model == BY_LATTICE else -keys[column]
        promises[k, column] = max(promises[k, column], promise)
    return limits, promises


def _trip_means(problem: Problem, drive_hours: Floats, places: Floats) -> Floats:
    timings = problem.timings
    if not problem.trips.depend_on_patch:
        means = timings.trip_hours[problem.allowed & (timings.trip_law == BY_MEAN)]
        longest = means.max(initial=0)
        if len(distinct := np.unique(np.append(means, 0))) <= _TRIP_ROWS:
            return distinct
    elif drive_hours.size:
        longest = drive_hours.max()
    else:
        longest = np.linalg.norm(np.ptp(places, axis=0))
    return np.append(0, np.geomspace(0.005, max(float(longest), 0.01), _TRIP_ROWS - 1))


def _facts(durations: list[Duration], limits: list[Target], model: int) -> Floats:
    facts = np.zeros((len(durations), FIRST_LIMIT + len(limits)))
    facts[:, MEAN] = [each.mean for each in durations]
    facts[:, SECOND_MOMENT] = [each.second_moment for each in durations]
    for column, limit in enumerate(limits, FIRST_LIMIT):
        if model == BY_BANDWIDTH:
            facts[:, column] = [growth(each, limit) for each in durations]
        elif model == BY_LATTICE:
            facts[:, column] = tabulate(durations, np.array([limit.within_hours * TIE]))[0, :, 0]
    return facts


def _spectra(durations: list[Duration], lattices: list[Lattice]) -> Floats:
    spectra = np.zeros((len(lattices), len(durations), CDF + 1, NODES), dtype=complex)
    for table, lattice in zip(spectra, lattices, strict=True):
        table[:] = lattice.all_spectra(durations)
    return spectra.view(float).reshape(len(lattices), len(durations), 2 * (CDF + 1) * NODES)


def _rules(problem: Problem, model: int, spread: float, *, has_neighbours: bool) -> Structs:
    rules = np.zeros(1, _RULES)
    rules["model"], rules["one_contract"] = model, not problem.model.mixes_contracts
    rules["roaming"] = problem.trips.depend_on_patch
    rules["trips_per_job"] = problem.trips.per_job
    rules["drive_weight"] = 1 + 2 * spread * np.median(problem.timings.repair_hours[:, 0])
    rules["has_offers"] = (problem.offered.sum(axis=1) > 1).any()
    rules["has_homes"], rules["max_moves"] = problem.settled.any(), problem.max_moves
    rules["nearby_chance"] = 0.7 if has_neighbours or not problem.pair_costs.any() else 0.2
    return rules


def _sites(problem: Problem, places: Floats, measure: QuickMeasure) -> Structs:
    sites = np.zeros(problem.site_count, _SITE)
    sites["inflation"] = 1 if measure.site_inflation is None else measure.site_inflation
    sites["rate"], sites["missing_cost"] = problem.job_rates, problem.missing_costs
    sites["home"], sites["optional"] = problem.homes, problem.optional
    if places.size:
        sites["x"], sites["y"], sites["z"] = places.T
    return sites


def _pairs(problem: Problem, weights: Floats, trip_means: Floats) -> Structs:
    timings, pairs = problem.timings, np.zeros(weights.shape, _PAIR)
    pairs["weight"], pairs["cost"] = weights, problem.pair_costs
    pairs["load"] = problem.loads
    if problem.trips.depend_on_patch:
        pairs["load"] = problem.job_rates[:, None] * timings.repair_hours
    pairs["repair_at"] = timings.repair_at
    by_mean = np.interp(timings.trip_hours, trip_means, np.arange(len(trip_means)))
    by_law = len(trip_means) + timings.trip_law
    pairs["trip_at"] = np.where(timings.trip_law == BY_MEAN, by_mean, by_law)
    return pairs


def _groups(problem: Problem) -> Structs:
    known, groups = problem.groups, np.zeros(len(problem.groups), _GROUP)
    groups["crew_cost"], groups["max_utilization"] = problem.crew_costs, known.max_utilization
    groups["max_sites"], groups["count"] = known.max_sites, known.counts
    groups["first_member"] = np.cumsum(known.counts) - known.counts
    return groups


def _contracts(problem: Problem) -> Structs:
    clocks = {"departure": DEPARTURE, "arrival": ARRIVAL, "completion": COMPLETION}
    terms = [(k.max_mean_hours or np.inf, clocks[k.response_to]) for k in problem.firm.contracts]
    return np.array(terms, _CONTRACT)


def _choices(problem: Problem, weights: Floats) -> Ints:
    """Groups by weight and by cost in turn, or for a crew's cost by their product."""
    width = min(_CHOICES, weights.shape[1])
    # Equal groups take turns at being first, so that every one is some site's choice.
    jitter = 1 + 1e-9 * np.random.default_rng(0).random(weights.shape)
    usable = np.where(np.isinf(weights), np.inf, 1)
    scores = [(weights + 1e-12) * jitter]
    if problem.pair_costs.any():
        scores.insert(0, (problem.pair_costs + 1e-12) * usable * jitter)
    elif np.ptp(problem.crew_costs):
        scores.append(scores[0] * (problem.crew_costs + 1e-12))
    ranked = np.stack([np.argsort(each, axis=1)[:, :width] for each in scores], axis=2)
    return np.ascontiguousarray(ranked.reshape(len(weights), -1))
