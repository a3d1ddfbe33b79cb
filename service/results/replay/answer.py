"""The answer of a replay."""

from collections.abc import Iterator

from service.results.demand import clock_phrase
from service.results.document import Answer
from service.results.table import Tone
from service.results.wording import NOTHING, achieved_percent, counted, listed, percent, promise
from service.results.workload import on_call_sentences
from solver_core.replay.models import ReplayFigures, ReplayRequest, ReplayResult

_ROUNDING_ERROR = 1e-9


def is_short(share: float | None, figures: ReplayFigures) -> bool:
    """Whether a share of these calls is below what they were promised."""
    promised = figures.promised
    return share is not None and promised is not None and share < promised - _ROUNDING_ERROR


def share_text(share: float | None, figures: ReplayFigures) -> str:
    """A share of these calls, rounded down. Unlike a long run, recorded calls can reach 100%."""
    if share is None or figures.promised is None:
        return NOTHING
    if share == 1:
        return percent(share)
    promised = round(figures.promised, 6)
    if abs(promised - figures.promised) > _ROUNDING_ERROR:
        # A mean over several contracts has endless digits, and the share would get as many.
        return achieved_percent(share, 0, met=True)
    return achieved_percent(share, promised, met=not is_short(share, figures))


def promise_text(request: ReplayRequest, figures: ReplayFigures) -> str:
    """`90% within 4 h`, or only the mean share if the contracts' first targets differ."""
    own = {site.id: site.contract or request.contracts[0].id for site in request.sites}
    used = {each.contract or own[each.site] for each in request.assignments}
    contracts = [each for each in request.contracts if each.id in used]
    first, *others = [each.targets[:1] for each in contracts]
    if not first or first[0].call_type or any(other != first for other in others):
        return percent(figures.promised)
    clock = clock_phrase(request, {each.clock for each in contracts})
    return promise(first[0].within_hours, first[0].probability) + clock


def replay_answer(request: ReplayRequest, result: ReplayResult) -> Answer:
    """How the plan fares on the recorded calls, beside the prediction and the record, and why."""
    overall, crew = result.overall, counted(len(result.technicians), "technician")
    start = f"Replayed on {counted(overall.calls, 'recorded call')}, this plan"
    if overall.calls == 0:
        return Answer(["The history has no call at any site of this plan."], "caution")
    if overall.replayed is None:
        first = f"{start} has no share of calls in time, as no contract sets a target."
        return Answer([first, result.explanation], "caution")
    missed = is_short(overall.replayed, overall)
    first = (
        f"{start} reaches {share_text(overall.replayed, overall)} in time, against a promise "
        f"of {promise_text(request, overall)}."
    )
    sentences = [first]
    short = sum(is_short(each.replayed, each) for each in result.technicians)
    if short and len(result.technicians) > 1:
        sentences.append(f"{short:,} of {crew} {'falls' if short == 1 else 'fall'} short.")
    elif not short:
        sentences.append("Every technician keeps it.")
    if others := listed(list(_other_figures(overall))):
        sentences.append(f"{others[0].upper()}{others[1:]}.")
    sentences += on_call_sentences(result.on_call, request.basis)
    tone: Tone = "bad" if missed else "caution" if short else "good"
    return Answer([*sentences, result.explanation], tone)


def _other_figures(overall: ReplayFigures) -> Iterator[str]:
    if overall.steady is not None:
        yield f"steady rates predict {share_text(overall.steady, overall)}"
    if overall.actual is not None:
        yield f"the record shows {share_text(overall.actual, overall)}"
