"""The answer of a crew comparison."""

from service.results.demand import basis_phrase, clock_phrase
from service.results.document import Answer
from service.results.wording import counted, exact_percent, promise
from solver_core.comparison.models import CrewComparisonRequest, CrewComparisonResult, LevelCrews


def leading_level(result: CrewComparisonResult) -> LevelCrews | None:
    """The first of the levels about which most is known."""
    return min(
        result.levels,
        key=lambda level: (level.dedicated is None, level.pooled is None),
        default=None,
    )


def comparison_answer(request: CrewComparisonRequest, result: CrewComparisonResult) -> Answer:
    """The crews for one level, and their range over all levels."""
    level = leading_level(result)
    covered = [crew for crew in level.cross_cover if crew.crew_size] if level else []
    if level is None or (level.dedicated is None and level.pooled is None and not covered):
        return Answer(["No dedicated or pooled crew was found for any service level."], "bad")
    sites = counted(len(request.sites), "site")
    terms = promise(level.within_hours, level.probability) + clock_phrase(request, {request.clock})
    start = f"For {terms} at {sites}, {basis_phrase(request)},"
    if level.dedicated is not None:
        dedicated = counted(level.dedicated, "dedicated technician")
        verb = "is" if level.dedicated == 1 else "are"
        pooled = "" if level.pooled is None else f", or {level.pooled:,} in one pool"
        sentences = [f"{start} {dedicated} {verb} enough{pooled}."]
        if level.steady_dedicated is not None:
            sentences.append(f"Steady rates would have asked for {level.steady_dedicated:,}.")
        if not level.dedicated_proven:
            sentences.append("A smaller dedicated crew may exist.")
    else:
        none = "no dedicated crew " + ("will do" if level.dedicated_proven else "was found")
        pooled = "" if level.pooled is None else f", but a pool of {level.pooled:,} is enough"
        sentences = [f"{start} {none}{pooled}."]
    if covered:
        best = min(covered, key=lambda crew: (crew.crew_size, crew.budget))
        if best.crew_size == level.dedicated:
            sentences.append("No saving from cross-cover was found.")
        else:
            budget = exact_percent(best.budget)
            sentences.append(f"With cross-cover for {budget} of calls, {best.crew_size:,} will do.")
    sizes = [each.dedicated for each in result.levels if each.dedicated is not None]
    if len(set(sizes)) > 1:
        spread = f"from {min(sizes):,} to {max(sizes):,}"
        sentences.append(f"Across the levels, the dedicated crew ranges {spread}.")
    if (lacking := len(request.levels) - len(sizes)) and sizes:
        sentences.append(f"No dedicated crew was found for {counted(lacking, 'other level')}.")
    return Answer(sentences, "caution" if lacking else "good")
