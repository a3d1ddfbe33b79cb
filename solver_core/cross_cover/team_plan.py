"""A candidate plan: a crew in teams, who owns which site, and the pressures forecast for it."""

import math

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.cross_cover.annealing import (
    HAND_OVERS,
    UTILIZATION,
    Cooling,
    ForecastInputs,
    anneal,
)
from solver_core.cross_cover.context import HIGHEST_UTILIZATION, Context, Teammates
from solver_core.cross_cover.loads import Loads, LoadTable, in_teams
from solver_core.cross_cover.teams import form_teams
from solver_core.region.firm import NOBODY
from solver_core.simulation.group import Group
from solver_core.simulation.models import HandOverRule

_LIKELY_SLOTS = 16
_STEPS_PER_SITE = 1500
_STEPS_PER_AFFORDABLE_CALL = 0.004
_MOVED_SITE_COST = 0.002

# Squarings, temperature and share of the steps. A low power first lets sites find the technicians
# who serve them most easily; a high one then levels the peaks.
_PHASES = ((2, 0.01, 0.3), (4, 0.003, 0.3), (6, 0.001, 0.2), (8, 0.0002, 0.2))


class TeamPlan:
    """Arrays by slot follow `crew`, which lists the technicians team by team."""

    def __init__(
        self,
        context: Context,
        table: LoadTable,
        owners: Ints,
        team_size: int,
        earlier: "TeamPlan | None" = None,
    ) -> None:
        """`owners` gives a technician for each of the table's sites."""
        self.context = context
        self.load_table = table
        self.team_size = team_size
        crew, slots = np.unique(owners, return_inverse=True)
        alone = table.alone(crew, slots)
        before = earlier.teams if earlier else []
        self.teams: list[Teammates] = form_teams(crew, slots, alone, team_size, before)
        self.crew: Ints = np.concatenate(self.teams)
        self.slots = self.slots_of(owners)
        sizes = np.array([len(team) for team in self.teams])
        starts = sizes.cumsum() - sizes
        self.team_sizes = np.repeat(sizes, sizes)
        self._starts = np.repeat(starts, sizes)
        self.rows = {t: slice(s, s + len(t)) for t, s in zip(self.teams, starts, strict=True)}
        self.rules = {team: _first_rule(team, earlier) for team in self.teams}
        self.has_precedent = earlier is not None and earlier.team_size == team_size
        self.corrections = self._first_corrections(earlier)
        self._random = np.random.default_rng(context.fresh_seed())
        self._read_loads()
        own = self.slots, np.arange(len(owners))
        self._usual_length = float(
            self.loads.second[own].sum() / (self.loads.work[own].sum() + 1e-12)
        )

    @property
    def owners(self) -> Ints:
        """The technician of every site of the firm, or NOBODY."""
        owners = np.full(len(self.context.firm.sites), NOBODY)
        owners[self.load_table.sites] = self.crew[self.slots]
        return owners

    @property
    def spare_moves(self) -> float:
        """What is left of `max_moves`."""
        current = self.context.firm.current_owners[self.load_table.sites]
        moved = (current != NOBODY) & (current != self.crew[self.slots])
        return self.context.max_moves - int(moved.sum())

    def slots_of(self, technicians: Ints) -> Ints:
        """The slot of each, and −1 for NOBODY and those outside the crew."""
        slots = np.full(len(self.context.firm.technicians) + 1, -1)
        slots[self.crew] = np.arange(len(self.crew))
        return slots[technicians]

    def group(self, team: Teammates) -> Group:
        """The team as the simulator needs it."""
        return self.context.simulator.group(team, self.owners, self.load_table.contracts)

    def pressures(self, *, corrected: bool = True) -> Floats:
        """The forecast, by slot and kind of pressure."""
        corrections = self.corrections if corrected else np.ones_like(self.corrections)
        return self._anneal(corrections, Cooling(0, 1.0, 0, 0.0, 0.0, 0.0, 0.0))

    def rearrange(self) -> None:
        """Search widely for better patches."""
        for squarings, temperature, share in _PHASES:
            mean = self.pressures().max(axis=1).mean()
            self._move_sites(share, mean, squarings, temperature, 0.0)

    def level(self, least_gain: float, down_to: float) -> None:
        """Lower pressures near and above `down_to`, by moves that each gain at least so much."""
        squarings, _, share = _PHASES[-1]
        self._move_sites(share, down_to, squarings, 0.0, least_gain)

    def _move_sites(
        self, share: float, level: float, squarings: int, temperature: float, least_gain: float
    ) -> None:
        self.context.check_time()
        affordable = _STEPS_PER_AFFORDABLE_CALL * self.context.affordable_calls
        steps = (
            share * np.clip(affordable / len(self.slots), 100, _STEPS_PER_SITE) * len(self.slots)
        )
        level = max(float(level), 1e-6)
        cooling = Cooling(
            int(steps),
            level,
            squarings,
            temperature,
            least_gain,
            _MOVED_SITE_COST,
            self.spare_moves,
        )
        self._anneal(self.corrections, cooling)
        if self.context.jobs.trips.depend_on_patch:
            self._read_loads()

    def _anneal(self, corrections: Floats, cooling: Cooling) -> Floats:
        loads = self.loads
        context = self.context
        roomy = 2 * np.bincount(self.slots).max() + 8
        in_team = 0.3 + 0.7 * math.exp(-25 * context.hand_over_limit)
        inputs = ForecastInputs(
            work=loads.work,
            second=loads.second,
            urgency=loads.urgency,
            may_own=loads.may_own,
            team_starts=self._starts,
            team_sizes=self.team_sizes,
            max_sites=np.minimum(context.max_sites[self.crew], roomy),
            corrections=corrections,
            own_weights=np.where(self.team_sizes > 1, in_team, 1.0),
            likely_slots=self._likely_slots,
            current_slots=self.slots_of(context.firm.current_owners[self.load_table.sites]),
            usual_length=self._usual_length,
        )
        return anneal(self._random, inputs, cooling, self.slots)

    def _read_loads(self) -> None:
        alone = self.load_table.alone(self.crew, self.slots)
        if self.context.objective == "min_cost":
            # Levelling may make no site dearer.
            costs = self.context.firm.pair_costs(self.load_table.sites, self.crew).T
            alone.may_own[costs > costs[self.slots, np.arange(len(self.slots))]] = False
        self.loads: Loads = in_teams(alone, self.teams, self.context.hand_over_limit)
        # The noise breaks ties, or all sites would try the same few of many like technicians.
        shares = (self.loads.shares + 1e-12) * self._random.uniform(1, 1.001, alone.work.shape)
        count = min(_LIKELY_SLOTS, len(self.crew))
        order = np.argpartition(np.where(alone.may_own, shares, np.inf).T, count - 1, axis=1)
        self._likely_slots = np.ascontiguousarray(order[:, :count])

    def _first_corrections(self, earlier: "TeamPlan | None") -> Floats:
        """What was learnt about the same team, or else about teams of its size."""
        corrections = np.ones((len(self.crew), 3))
        corrections[:, HAND_OVERS] = self.team_sizes > 1
        highest = np.minimum(self.context.max_utilizations[self.crew], HIGHEST_UTILIZATION)
        corrections[:, UTILIZATION] = 1 / highest
        if earlier is None:
            return corrections
        for team, rows in self.rows.items():
            if team in earlier.rows:
                corrections[rows] = earlier.corrections[earlier.rows[team]]
            elif (alike := earlier.team_sizes == len(team)).any():
                typical = np.median(earlier.corrections[alike], axis=0)
                corrections[rows, :UTILIZATION] = typical[:UTILIZATION]
        return corrections


def _first_rule(team: Teammates, earlier: TeamPlan | None) -> HandOverRule | None:
    if len(team) == 1:
        return None
    known = earlier.rules if earlier else {}
    alike = (rule for other, rule in known.items() if len(other) == len(team))
    return known.get(team) or next(alike, HandOverRule(min_difference=2, min_own_calls=2))
