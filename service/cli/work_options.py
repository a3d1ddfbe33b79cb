"""The options that say what the work is and who is there to do it. They change any request."""

from collections.abc import Mapping, Sequence
from inspect import Parameter
from typing import Any

from service.cli.errors import InputError
from service.cli.options import flag, option
from service.imports.errors import listed
from solver_core.kinds import Kind

Document = dict[str, Any]
Options = Mapping[str, Any]

_PANEL = "The work and the crew"
_OF_REGIONS = {
    "target": (list[str], "TYPE:HOURS:SHARE", "A promise for one call type: urgent:2:0.9."),
    "type_share": (list[str], "TYPE:SHARE", "A call type and its share, the most urgent first."),
    "type_repair_hours": (list[str], "TYPE:HOURS", "The mean repair time of a call type."),
    "return_share": (float, None, "The share of calls with a return visit, where none is given."),
    "return_hours": (float, None, "The mean time of those return visits."),
    "planned_absence": (float, None, "The share of days of leave and training, for a headcount."),
    "unplanned_absence": (float, None, "The share of days of sickness."),
    "absence_confidence": (float, None, "The share of days with every patch staffed: 0.95."),
    "max_commute_hours": (float, None, "The longest trip from home, where none is given."),
}
_OF_PLANS = {
    "contract_priority": (list[str], "NAME", "A contract whose calls go before the others'."),
    "leaver": (list[str], "NAME", "A technician of the current plan who has left."),
}
_OF_TYPES = ("priority", "on_call")
"""Parameters of a log's column of call types, which hold for any other call types too."""

_ABSENCE = {
    "planned_absence": "planned_share",
    "unplanned_absence": "unplanned_share",
    "absence_confidence": "confidence",
}
_PLACES = {
    **{name: f"#/absence/{field}" for name, field in _ABSENCE.items()},
    "type_share": "#/call_types",
    "on_call": "/out_of_hours",
    "max_commute_hours": "/max_commute_hours",
    "return_share": "/return_visits/probability",
    "return_hours": "/return_visits/hours/mean",
}


def work_options(kind: Kind) -> list[Parameter]:
    """Those that a kind of request about sites takes."""
    has_plan = kind.name != "crew_comparison"
    return [
        option(name, form, text + " Repeatable." * (form is not float), _PANEL, metavar=metavar)
        for name, (form, metavar, text) in (_OF_REGIONS | (_OF_PLANS if has_plan else {})).items()
    ]


def work_among(options: Options) -> dict[str, Any]:
    """Those of the options given that `change_work` takes."""
    is_typed = "call_type" in options or any(
        entry.startswith("call_type:") for entry in options.get("column", ())
    )
    names = [*_OF_REGIONS, *_OF_PLANS, *(() if is_typed else _OF_TYPES)]
    return {name: options[name] for name in names if name in options}


def work_flags(options: Options) -> dict[str, str]:
    """The option that is at fault, by the end of a fault's pointer."""
    return {end: flag(name) for name, end in _PLACES.items() if name in options}


def change_work(document: object, options: Options) -> None:
    """Apply the options to a request that is not validated yet, and so may have any shape."""
    if not isinstance(document, dict):
        return
    _change_call_types(document, options)
    _set_targets(document, options)
    _add_return_visits(document, options)
    if absence := {field: options[name] for name, field in _ABSENCE.items() if name in options}:
        before = document.get("absence") or {"planned_share": 0, "unplanned_share": 0}
        document["absence"] = before | absence if isinstance(before, dict) else before
    if "contract_priority" in options:
        _rank(_entries(document, "contracts"), "contract_priority", options["contract_priority"])
    if "max_commute_hours" in options:
        _limit_commutes(document, options["max_commute_hours"])
    if "leaver" in options:
        _add_leavers(document, options["leaver"])


def _entries(document: Document, field: str) -> list[Document]:
    entries = document.get(field)
    return [each for each in entries if isinstance(each, dict)] if isinstance(entries, list) else []


def _typed_numbers(options: Options, name: str) -> list[tuple[str, list[float]]]:
    """Each value of an option as a call type, which may hold colons, and the numbers after it."""
    form = str(_OF_REGIONS[name][1])
    values = []
    for text in options.get(name, ()):
        call_type, *words = text.rsplit(":", form.count(":"))
        try:
            numbers = [float(word) for word in words]
        except ValueError:
            numbers = []
        if len(numbers) != form.count(":"):
            raise InputError(f"{flag(name)}: {text!r} is not {form}, with numbers such as 0.9")
        values.append((call_type, numbers))
    return values


def _named(entries: Sequence[Document], option_name: str, name: str) -> Document:
    for entry in entries:
        if entry.get("id") == name:
            return entry
    known = [str(entry.get("id")) for entry in entries]
    hint = "Call types come from --call-type COLUMN for a log, or from --type-share"
    cure = f"Choose among {listed(known)}" if known else hint
    raise InputError(f"{flag(option_name)}: there is no {name!r}. {cure}")


def _rank(entries: Sequence[Document], option_name: str, first: Sequence[str]) -> None:
    """These go first, in this order. The others follow in the order that they had."""
    chosen = [_named(entries, option_name, name) for name in first]
    for entry in entries:
        if isinstance(before := entry.get("priority", 1), int):
            entry["priority"] = before + len(first)
    for priority, entry in enumerate(chosen, 1):
        entry["priority"] = priority


def _change_call_types(document: Document, options: Options) -> None:
    if shares := _typed_numbers(options, "type_share"):
        before = _entries(document, "call_types")
        document["call_types"] = [
            next((each for each in before if each.get("id") == name), {})
            | {"id": name, "share": share, "priority": priority}
            for priority, (name, (share,)) in enumerate(shares, 1)
        ]
    types = _entries(document, "call_types")
    if "priority" in options:
        _rank(types, "priority", options["priority"])
    for name in options.get("on_call", ()):
        _named(types, "on_call", name)["out_of_hours"] = "on_call"
    for name, (mean,) in _typed_numbers(options, "type_repair_hours"):
        repair = {"type": "exponential", "mean": mean}
        _named(types, "type_repair_hours", name)["repair_hours"] = repair


def _set_targets(document: Document, options: Options) -> None:
    """In every contract, the targets given take the place of those over the same types."""
    targets = []
    for name, (hours, share) in _typed_numbers(options, "target"):
        _named(_entries(document, "call_types"), "target", name)
        if not (hours > 0 and 0 < share < 1):
            raise InputError(f"--target: {name!r} needs hours above 0, and a share such as 0.9")
        targets.append({"call_type": name, "within_hours": hours, "probability": share})
    if not targets:
        return
    names = [target["call_type"] for target in targets]
    field = "levels" if "levels" in document else "targets"
    for owner in [document] if "levels" in document else _entries(document, "contracts"):
        others = [each for each in _entries(owner, field) if each.get("call_type") not in names]
        owner[field] = others + targets


def _add_return_visits(document: Document, options: Options) -> None:
    if ("return_share" in options) != ("return_hours" in options):
        raise InputError("give both --return-share and --return-hours")
    for site in _entries(document, "sites") if "return_share" in options else ():
        hours = {"type": "exponential", "mean": options["return_hours"]}
        visits = {"probability": options["return_share"], "hours": hours}
        site["return_visits"] = site.get("return_visits") or visits


def _limit_commutes(document: Document, hours: float) -> None:
    at_home = [each for each in _entries(document, "technicians") if each.get("base")]
    if not at_home:
        raise InputError("--max-commute-hours needs technicians with coordinates")
    for technician in at_home:
        if technician.get("max_commute_hours") is None:
            technician["max_commute_hours"] = hours


def _add_leavers(document: Document, leavers: Sequence[str]) -> None:
    """A new plan hands their sites to others. In a plan that is checked, nobody serves those."""
    if isinstance(before := document.get("leavers", []), list):
        document["leavers"] = before + [name for name in leavers if name not in before]
    if plan := _entries(document, "assignments"):
        document["assignments"] = [each for each in plan if each.get("technician") not in leavers]
