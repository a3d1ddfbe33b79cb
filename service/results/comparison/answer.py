"""The answer of a crew comparison."""

from collections.abc import Iterator

from service.results.demand import basis_phrase, clock_phrase
from service.results.document import Answer
from service.results.verdicts import Promise
from service.results.wording import counted, exact_percent
from service.results.workload import on_call_sentences
from solver_core.comparison.models import (
    CrewComparisonRequest,
    CrewComparisonResult,
    CrossCoverCrew,
    LevelCrews,
)


def promise_of(level: LevelCrews) -> Promise:
    """What a level promises."""
    return Promise(level.within_hours, level.probability, level.call_type)


def best_cover(level: LevelCrews) -> CrossCoverCrew | None:
    """The smallest cross-cover crew. A search that was cut short counts only for a saving."""
    crews = [
        crew
        for crew in level.cross_cover
        if crew.crew_size and (crew.finished or crew.crew_size != level.dedicated)
    ]
    return min(crews, key=lambda crew: (crew.crew_size, crew.budget), default=None)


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
    unfinished = list(_unfinished(result))
    if level is None or not (level.dedicated or level.pooled or best_cover(level)):
        none = "No dedicated or pooled crew was found for any service level."
        return Answer([none, *unfinished], "bad")
    sites = counted(len(request.sites), "site")
    promise = promise_of(level)
    terms = promise.terms + clock_phrase(request, {request.clock}) + promise.calls
    start = f"For {terms} at {sites}, {basis_phrase(request)},"
    if level.dedicated is not None:
        dedicated = counted(level.dedicated, "dedicated technician")
        verb = "is" if level.dedicated == 1 else "are"
        pooled = "" if level.pooled is None else f", or {level.pooled:,} in one pool"
        sentences = [f"{start} {dedicated} {verb} enough{pooled}."]
        if level.dedicated_headcount is not None:
            pool = (
                ""
                if level.pooled_headcount is None
                else f", or {level.pooled_headcount:,} in one pool"
            )
            sentences = [
                f"{start} a headcount of {level.dedicated_headcount:,} is enough{pool}.",
                f"That is {dedicated}{pooled}, and their relief.",
            ]
        if level.steady_dedicated is not None:
            sentences.append(f"Steady rates would have asked for {level.steady_dedicated:,}.")
        if not level.dedicated_proven:
            sentences.append("A smaller dedicated crew may exist.")
    else:
        none = "no dedicated crew " + ("will do" if level.dedicated_proven else "was found")
        pooled = "" if level.pooled is None else f", but a pool of {level.pooled:,} is enough"
        sentences = [f"{start} {none}{pooled}."]
    sentences += _saving(level, result)
    sentences += on_call_sentences(level.on_call, request.basis)
    sizes = [each.dedicated for each in result.levels if each.dedicated is not None]
    if len(set(sizes)) > 1:
        spread = f"from {min(sizes):,} to {max(sizes):,}"
        sentences.append(f"Across the levels, the dedicated crew ranges {spread}.")
    if (lacking := len(request.levels) - len(sizes)) and sizes:
        sentences.append(f"No dedicated crew was found for {counted(lacking, 'other level')}.")
    return Answer([*sentences, *unfinished], "caution" if lacking or unfinished else "good")


def _saving(leading: LevelCrews, result: CrewComparisonResult) -> Iterator[str]:
    """What cross-cover saves at the leading level, or else at the level where it saves most."""
    tried = [(level, crew) for level in result.levels if (crew := best_cover(level))]
    savings = [(level, crew) for level, crew in tried if crew.crew_size != level.dedicated]
    if not savings:
        crews = [crew for level in result.levels for crew in level.cross_cover]
        if tried and all(crew.finished for crew in crews):
            yield "No saving from cross-cover was found."
        return
    level, crew = max(
        savings,
        key=lambda each: (each[0] is leading, (each[0].dedicated or 0) - (each[1].crew_size or 0)),
    )
    cover = f"cross-cover for {exact_percent(crew.budget)} of calls, {crew.crew_size:,} will do"
    if level is leading:
        yield f"With {cover}."
    else:
        instead = "" if level.dedicated is None else f" in place of {level.dedicated:,}"
        yield f"For {promise_of(level)}, with {cover}{instead}."


def _unfinished(result: CrewComparisonResult) -> Iterator[str]:
    searches = [
        finished
        for level in result.levels
        for finished in (
            level.dedicated_finished,
            level.pooled_finished,
            *(crew.finished for crew in level.cross_cover),
        )
    ]
    if cut := searches.count(False):
        crews = f"{cut:,} of {len(searches):,} crews"
        yield f"The search was cut short for {crews}, which may be too large."
