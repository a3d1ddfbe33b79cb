"""The document of a quote for a tender."""

from collections.abc import Iterator, Mapping

from service.imports.cells import list_text
from service.results.demand import basis_phrase, demand_fields
from service.results.document import Answer, Document, KeyFigure, Section
from service.results.scenarios import parts
from service.results.table import Cell, Column, Row, Table, Tone, fields_of
from service.results.verdicts import promises_of
from service.results.wording import (
    NOTHING,
    amount,
    counted,
    exact_percent,
    hours_at_most,
    listed,
    roughly,
)
from solver_core.tenders.models import PromiseQuote, QuotedSite, QuoteRequest, QuoteResult
from solver_core.tenders.quote import safe_limits

_MOST_IN_THE_ANSWER = 4
_QUOTE = (
    *("promise", "can_be_kept", "crew_change", "headcount_change", "marginal_cost", "full_cost"),
    *("payroll", "safe_within_hours", "expected_penalty_per_year", "moved_sites"),
    "own_penalty_change",
)
_SITE = ("id", "technician", "full_cost", "safe_within_hours")
_PENALTIES = (
    " Neither cost has penalties: those to the prospect, or the change in those to the firm's own "
    "clients, which is for a year too."
)
_FIRST_TARGET = "Safe within is for a promise's first target."
_COSTS = (
    "The marginal cost is what the payroll grows by, and so the least that the tender must earn. "
    "The full cost is the prospect's part of the whole payroll, by the capacity that its sites "
    "take; the full costs of all sites sum to the payroll. A price should cover the higher of the "
    "two. Safe within is the tightest limit that the same plan would keep at all of the "
    "prospect's sites."
)


def quote_document(request: QuoteRequest, result: QuoteResult) -> Document:
    """Hires, moves and costs for each promise, and who would take each site."""
    terms = {each.id: listed([str(p) for p in promises_of(each)]) for each in request.promises}
    plans = [parts.Named(parts.BASE, result.base)]
    plans += [parts.Named(each.promise, each.result, each.moves) for each in result.quotes]
    names = {site.id: site.name for site in [*request.base.sites, *request.sites] if site.name}
    quotes = _quotes(request, result, terms)
    sites = _sites(result, names)
    has_reviews = any(each.own_penalty_change is not None for each in result.quotes)
    has_several = any(len(each.targets) > 1 for each in request.promises)
    points = list(parts.assumptions_of(request.base, result.base))
    if request.hires is None:
        points.insert(0, "A hire is like the technician based nearest, with the skills needed.")
    if all(each.cost == 1 for each in request.base.technicians):
        points.insert(0, "No technician has a cost, so costs count in technicians.")
    return Document(
        title="Quote for a tender",
        answer=_answer(request, result, terms),
        figures=list(_figures(result, terms)),
        sections=[
            Section("What each promise takes", _COSTS + _PENALTIES * has_reviews, quotes),
            Section("Who would take the sites", _FIRST_TARGET if has_several else "", sites),
            *parts.detail_sections(plans, "Promise", names),
        ]
        if result.quotes
        else [],
        assumptions=points,
        warnings=[*result.warnings, *parts.warnings_of(plans)],
        sheets={"quotes": quotes, "sites": sites, **parts.plan_sheets(plans, "promise")},
        facts=fields_of(request, ["name"])
        | fields_of(result, ["base_payroll"])
        | demand_fields(request.base),
    )


def _answer(request: QuoteRequest, result: QuoteResult, terms: Mapping[str, str]) -> Answer:
    kept = [each for each in result.quotes if each.can_be_kept]
    sites = counted(len(request.sites), "site")
    sentences = [
        f"{basis_phrase(request.base).capitalize()}, a plan for the prospect's {sites} was found "
        f"under {len(kept):,} of {counted(len(request.promises), 'promise')}."
    ]
    for each in result.quotes[:_MOST_IN_THE_ANSWER]:
        sentences.append(f"For {terms[each.promise]}, {_takes(each)}.")
    tone: Tone = "good" if len(kept) == len(request.promises) else "caution" if kept else "bad"
    return Answer(sentences, tone)


def _takes(quote: PromiseQuote) -> str:
    if not quote.can_be_kept:
        return f"the best plan {parts.standing(quote.result).text.lower()}"
    hires = counted(len(quote.hires), "hire") if quote.hires else "no hire"
    moves = counted(quote.moved_sites, "move") if quote.moved_sites else "no move"
    if quote.marginal_cost is None or quote.full_cost is None:
        return f"it takes {hires} and {moves}"
    costs = f"a marginal cost of {_cost(quote.marginal_cost)} and a full cost of"
    takes = f"it takes {hires} and {moves}, at {costs} {_cost(quote.full_cost)}"
    if (more := quote.own_penalty_change or 0) > 0:
        return f"{takes}, and the firm's own clients would claim {roughly(more)} a year more"
    return takes


def _figures(result: QuoteResult, terms: Mapping[str, str]) -> Iterator[KeyFigure]:
    for each in result.quotes[:_MOST_IN_THE_ANSWER]:
        remark = f"full cost; marginal {_cost(each.marginal_cost)}"
        yield KeyFigure(terms[each.promise], _cost(each.full_cost), remark)


def _quotes(
    request: QuoteRequest, result: QuoteResult, terms: Mapping[str, str]
) -> Table[PromiseQuote]:
    def values(quote: PromiseQuote) -> Iterator[Row]:
        yield fields_of(quote, _QUOTE) | {"hires": list_text(quote.hires)}

    def promise(quote: PromiseQuote) -> Cell:
        words = terms[quote.promise]
        return Cell(words, "" if words == quote.promise else quote.promise)

    promises = {each.id: each for each in request.promises}

    def safe_within(quote: PromiseQuote) -> str:
        targets = promises[quote.promise].targets
        limits = safe_limits(request, quote.result)
        if len(targets) == 1:
            return hours_at_most(quote.safe_within_hours)
        named = [
            f"{hours_at_most(hours)} for "
            + (f"“{target.call_type}”" if target.call_type else exact_percent(target.probability))
            for target, hours in zip(targets, limits, strict=False)
            if hours is not None
        ]
        return "; ".join(named) or NOTHING

    columns: list[Column[PromiseQuote]] = [
        Column("Promise", promise, "name"),
        Column("Hires", lambda each: f"{len(each.hires):,}" if each.can_be_kept else NOTHING),
        Column("Headcount", lambda each: parts.signed(each.headcount_change)),
        Column("Moves", lambda each: f"{each.moved_sites:,}"),
        Column("Marginal cost", lambda each: _cost(each.marginal_cost)),
        Column("Full cost", lambda each: _cost(each.full_cost)),
        Column("Penalties a year", lambda each: roughly(each.expected_penalty_per_year)),
        Column("To own clients", lambda each: parts.signed(parts.rough(each.own_penalty_change))),
        Column("Safe within", safe_within),
        Column("Plan", lambda each: parts.standing(each.result), "term"),
    ]
    return Table(result.quotes, columns, (*_QUOTE, "hires"), values)


def _sites(result: QuoteResult, names: Mapping[str, str]) -> Table[tuple[str, QuotedSite]]:
    columns: list[Column[tuple[str, QuotedSite]]] = [
        Column("Promise", lambda row: row[0], "name"),
        Column("Site", lambda row: names.get(row[1].id, row[1].id), "name"),
        Column("Technician", lambda row: row[1].technician or "Nobody", "name"),
        Column("Full cost", lambda row: _cost(row[1].full_cost)),
        Column("Safe within", lambda row: hours_at_most(row[1].safe_within_hours)),
    ]
    rows = [(quote.promise, site) for quote in result.quotes for site in quote.sites]
    return Table(
        rows,
        columns,
        ("promise", *_SITE),
        lambda row: [{"promise": row[0]} | fields_of(row[1], _SITE)],
    )


def _cost(value: float | None) -> str:
    if value is None:
        return NOTHING
    return amount(round(value) if abs(value) >= 100 else value)
