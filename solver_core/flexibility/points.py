"""One load of a study: the three policies for each budget, as they appear in the result."""

from collections.abc import Callable
from functools import cached_property

from solver_core.flexibility.description import (
    decision_table,
    randomized_decisions,
    switching_curves,
)
from solver_core.flexibility.lagrangian import Optimum
from solver_core.flexibility.late_calls import (
    FEWEST_LATE_SHARE,
    minimise_late_calls,
    with_dearer_backlogs,
)
from solver_core.flexibility.models import (
    DeterministicPolicy,
    FlexibilityPoint,
    FlexibilityStudyRequest,
    OptimalPolicy,
    PairThreshold,
    SwitchingCurve,
    ThresholdPolicy,
)
from solver_core.flexibility.optimum import TruncatedOptimum, solve
from solver_core.flexibility.pair_rules import best_pair_rule
from solver_core.flexibility.parallel_queues import (
    CALLS_IN_SYSTEM,
    ROUNDING,
    CostRates,
    Measures,
    ParallelQueues,
)
from solver_core.flexibility.rule_search import NEVER, Rule
from solver_core.flexibility.simulated_rules import SimulatedRules
from solver_core.flexibility.team_rules import best_team_rule
from solver_core.flexibility.truncation import TOLERANCE, TooManyStatesError
from solver_core.schema import UnsolvableError

_SIMULATED = (
    "The exact model is too large, so the simple rule and its figures were found by simulation."
)
_LATE_CALLS = CostRates(per_late_call=1.0, per_call_hour=0.0)


class LoadStudy:
    """The points of one load. They share the solution for an unlimited budget.

    `checkpoint` is called between the steps of a solve. `reoptimise` may replace the optimum that
    the Lagrangian search found for a budget.
    """

    def __init__(
        self,
        request: FlexibilityStudyRequest,
        utilization: float | None,
        checkpoint: Callable[[], None],
        reoptimise: Callable[[TruncatedOptimum, float], Optimum] | None,
    ) -> None:
        self._queues = ParallelQueues.of(request, utilization)
        self._utilization = self._queues.utilization if utilization is None else utilization
        self._ids = [technician.id for technician in request.technicians]
        self._counts_late_calls = request.minimize == "late_calls"
        self._checkpoint, self._reoptimise = checkpoint, reoptimise
        self._too_large: TooManyStatesError | None = None
        """Set once an unlimited budget is too much, which every other solve would ask for again."""

    def point(self, budget: float) -> FlexibilityPoint:
        """The answer for a budget, or the reason why there is none."""
        point = FlexibilityPoint(
            utilization=self._utilization,
            budget=budget,
            stable=self._queues.is_stable(budget),
            stability_budget=self._queues.stability_budget,
        )
        if not point.stable:
            point.detail = self._why_unstable()
        elif budget < ROUNDING:
            self._add_dedicated(point)
        else:
            try:
                self._add_policies(point)
            except UnsolvableError as error:
                point.detail = str(error)
        return point

    def _add_policies(self, point: FlexibilityPoint) -> None:
        try:
            self._add_flexible(point)
        except TooManyStatesError:
            if not self._add_simulated(point):
                raise

    def _add_simulated(self, point: FlexibilityPoint) -> bool:
        cost_rates = _LATE_CALLS if self._counts_late_calls else CALLS_IN_SYSTEM
        if (found := self._simulated.best(point.budget, cost_rates)) is None:
            return False
        figures = self._figures(found.measures, point.budget)
        point.threshold = ThresholdPolicy(**figures, rules=None, longer_by=found.longer_by)
        point.simulation_error = found.error
        point.detail = _SIMULATED
        return True

    @cached_property
    def _simulated(self) -> SimulatedRules:
        return SimulatedRules(self._queues, self._checkpoint)

    @cached_property
    def _fewest_calls_unlimited(self) -> TruncatedOptimum:
        return solve(self._queues, CALLS_IN_SYSTEM, 1, self._checkpoint)

    @cached_property
    def _unlimited(self) -> TruncatedOptimum:
        if self._too_large is None:
            try:
                return self._for_objective(self._fewest_calls_unlimited, 1)
            except TooManyStatesError as error:
                self._too_large = error
        raise self._too_large

    def _for_objective(self, fewest_calls: TruncatedOptimum, budget: float) -> TruncatedOptimum:
        if not self._counts_late_calls:
            return fewest_calls
        unlimited_calls = self._fewest_calls_unlimited.optimum.measures.calls
        return minimise_late_calls(fewest_calls, unlimited_calls, budget)

    def _solve(self, budget: float) -> TruncatedOptimum:
        if self._unlimited.optimum.within.handovers <= self._queues.allowance(budget):
            return self._unlimited
        fewest_calls = solve(self._queues, CALLS_IN_SYSTEM, budget, self._checkpoint)
        return self._for_objective(fewest_calls, budget)

    def _add_flexible(self, point: FlexibilityPoint) -> None:
        solution = self._solve(point.budget)
        chain, within = solution.chain, solution.optimum.within
        optimum = solution.optimum
        if self._reoptimise is not None:
            optimum = self._reoptimise(solution, point.budget)
        point.optimal = OptimalPolicy(
            **self._figures(optimum.measures, point.budget),
            randomized=randomized_decisions(chain, optimum, within.takers, self._ids),
        )
        curves = switching_curves(chain, within, self._ids)
        point.deterministic = DeterministicPolicy(
            **self._figures(within.measures, point.budget),
            penalty=optimum.penalty,
            switching_curves=curves,
            table=decision_table(chain, within.takers) if curves is None else None,
        )
        point.share_of_gain = self._share_of_gain(optimum.measures)
        point.backlog_weight = chain.cost_rates.per_call_hour if self._counts_late_calls else None
        point.truncation_error = solution.error
        try:
            self._add_threshold(point, solution)
        except UnsolvableError as error:
            if not (isinstance(error, TooManyStatesError) and self._add_simulated(point)):
                point.detail = f"There is no threshold rule. {error}"

    def _add_threshold(self, point: FlexibilityPoint, solution: TruncatedOptimum) -> None:
        assert point.optimal is not None
        # Only a longer backlog can buy fewer late calls than the optimum has.
        fewest_late = point.optimal.late_probability * (1 - TOLERANCE) - FEWEST_LATE_SHARE
        for guide in with_dearer_backlogs(solution, point.budget):
            rule, error = self._threshold(guide, point.budget)
            if not self._counts_late_calls or rule.late_probability >= fewest_late:
                break
        else:
            point.detail = (
                "The threshold rule has fewer late calls than the optimal policy, but only through "
                "a longer backlog than that policy is allowed."
            )
        point.threshold, point.truncation_error = rule, max(solution.error, error)

    def _add_dedicated(self, point: FlexibilityPoint) -> None:
        measures = self._queues.dedicated()
        assert measures is not None
        figures = self._figures(measures, 0)
        curves = rules = None
        if self._queues.size == 2:
            rules = self._pair_thresholds((NEVER, NEVER))
            curves = [
                SwitchingCurve(home=home, colleague=colleague, hand_over_from=[], slope_beyond=0)
                for home, colleague in (self._ids, self._ids[::-1])
            ]
        point.optimal = OptimalPolicy(**figures, randomized=[])
        point.deterministic = DeterministicPolicy(
            **figures, penalty=None, switching_curves=curves, table=None
        )
        point.threshold = ThresholdPolicy(**figures, rules=rules, longer_by=None)
        point.share_of_gain = point.truncation_error = 0.0

    def _threshold(
        self, solution: TruncatedOptimum, budget: float
    ) -> tuple[ThresholdPolicy, float]:
        if self._queues.size == 2:
            if pair := best_pair_rule(solution, budget):
                figures = self._figures(pair.measures, budget)
                rules = self._pair_thresholds(pair.rule)
                return ThresholdPolicy(**figures, rules=rules, longer_by=None), pair.error
        elif found := best_team_rule(solution, budget):
            figures = self._figures(found.measures, budget)
            return ThresholdPolicy(**figures, rules=None, longer_by=found.longer_by), found.error
        raise UnsolvableError("None was found that keeps the queues stable within this budget.")

    def _pair_thresholds(self, rule: Rule) -> list[PairThreshold]:
        return [
            PairThreshold(home=self._ids[home], colleague=self._ids[1 - home], **half._asdict())
            for home, half in enumerate(rule)
        ]

    def _figures(self, measures: Measures, budget: float) -> dict[str, float]:
        calls_per_hour = self._queues.calls_per_hour
        handovers = self._queues.shed_per_hour + measures.spare_handovers_per_hour
        return {
            "mean_calls_in_system": measures.calls,
            "mean_wait_hours": measures.waiting_calls / calls_per_hour,
            # Rounding can carry either of these a last digit past its limit.
            "late_probability": min(measures.late_per_hour / calls_per_hour, 1),
            "flexibility_ratio": min(handovers / calls_per_hour, budget),
        }

    def _share_of_gain(self, measures: Measures) -> float | None:
        dedicated = self._queues.dedicated()
        if dedicated is None:
            return None
        none, some, full = (
            each.late_per_hour if self._counts_late_calls else each.calls
            for each in (dedicated, measures, self._unlimited.optimum.measures)
        )
        if none - full <= max(self._unlimited.error, 1e-11) * none:
            return None
        return min(max((none - some) / (none - full), 0), 1)

    def _why_unstable(self) -> str:
        least = self._queues.stability_budget
        if least is None:
            return "The team gets at least as many calls as it can serve, whatever the budget."
        overloaded = zip(self._ids, self._queues.overloaded, strict=True)
        names = " and ".join(name for name, is_overloaded in overloaded if is_overloaded)
        return f"To keep up with the calls of {names}, the budget must be above {least:.6g}."
