"""The result that an earlier run of a job left behind, which only a better one replaces."""

from solver_core.assignment.models import AssignmentResult
from solver_core.flexibility.models import FlexibilityStudyResult
from solver_core.scenarios.models import ScenarioComparisonResult
from solver_core.schema import Model
from solver_core.tenders.models import QuoteResult

_FROM_EARLIER_RUN = (
    "The job began again and found nothing better, so this is the best result of its earlier run."
)


def is_worse(result: Model, kept: Model | None) -> bool:
    """Whether a result of the same request ranks behind the kept one."""
    return kept is not None and _rank(result) > _rank(kept)


def final_result(result: Model, kept: Model | None) -> Model:
    """The better of a run's own result and the kept one; of equal ones, the run's own."""
    if kept is None or not is_worse(result, kept):
        return result
    warnings = list(dict.fromkeys([*getattr(kept, "warnings", []), _FROM_EARLIER_RUN]))
    return kept.model_copy(update={"warnings": warnings})


def _rank(result: Model) -> tuple[float, ...]:
    """Lower is better. Kinds that report no best so far need no rank."""
    match result:
        case AssignmentResult():
            declined = sum(each.reason == "declined" for each in result.unassigned)
            sign = -1 if result.objective == "max_revenue" else 1
            # The same costs, added in another order, may differ in their last digits.
            cost = sign * float(f"{result.objective_value:.12g}")
            # A balanced plan should first of all use everyone.
            crew = -result.crew_size if result.objective == "balance" else 0
            return len(result.unassigned) - declined, crew, cost, result.moved_sites, declined
        case FlexibilityStudyResult():
            return (-len(result.points),)
        # Variants are finished together at the end, so of two with as many the later is better.
        case ScenarioComparisonResult():
            return (-len(result.scenarios),)
        case QuoteResult():
            return (-len(result.quotes),)
    return ()
