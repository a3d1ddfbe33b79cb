"""A workbook becomes a request: the one that was exported, or one that goes on from its plan."""

from collections.abc import Sequence

from pydantic import ValidationError

from service.imports.errors import FileError, FileTooLargeError, listed
from service.imports.limits import LOCAL_LIMITS, Limits, set_by
from service.workbook.book import Book
from service.workbook.contents import Contents, Record
from service.workbook.layout import has_field
from service.workbook.models import WorkbookImport, WorkbookKind, WorkbookParameters
from service.workbook.places import refusal
from solver_core.kinds import KINDS
from solver_core.region.checks import Roster
from solver_core.region.models import Technician
from solver_core.schema import MOST_FAULTS


def import_workbook(
    data: bytes, parameters: WorkbookParameters | None = None, limits: Limits = LOCAL_LIMITS
) -> WorkbookImport:
    """Read a project's workbook. Every fault names its sheet, row and column."""
    parameters = parameters or WorkbookParameters()
    contents = Contents(Book(data, limits))
    fields = contents.fields
    warnings = contents.book.warnings
    _check_size(fields, limits)
    kind = _kind(contents, parameters.kind or contents.kind)
    if kind == "assignment":
        fields.setdefault("objective", "min_crew")
        if parameters.replan or contents.kind != kind:
            _start_from_plan(contents)
        _settle_leavers(fields, parameters.leaver)
    elif kind == "crew_comparison" and contents.kind != kind:
        _compare_contracts(fields)
    elif has_field(kind, "assignments"):
        _check_plan(contents, kind)
    own = {name: value for name, value in fields.items() if has_field(kind, name)}
    try:
        request = KINDS[kind].request.model_validate(own)
    except ValidationError as error:
        raise refusal(list(map(contents.places.fault, error.errors()[:MOST_FAULTS]))) from None
    document = request.model_dump(mode="json", exclude_none=True)
    return WorkbookImport(kind=kind, request=document, warnings=list(dict.fromkeys(warnings)))


def _check_size(fields: Record, limits: Limits) -> None:
    """Validation names every member of the crew, so it must not see an endless one."""
    sizes = {
        "sites": len(fields.get("sites", [])),
        "technicians": sum(max(1, each.get("count", 1)) for each in fields.get("technicians", [])),
        "calls": len(fields.get("history", {}).get("calls", [])),
    }
    for things, size in sizes.items():
        if size > (most := getattr(limits, things)):
            raise FileTooLargeError(
                f"The workbook has {size:,.0f} {things}; the limit is {most:,} "
                f"{set_by(f'max_{things}')}."
            )


def _kind(contents: Contents, wanted: WorkbookKind) -> WorkbookKind:
    if has_field(wanted, "sites") != has_field(contents.kind, "sites"):
        raise FileError(f"The workbook's kind is {contents.kind}, so it gives no {wanted}.")
    if wanted == "evaluation" and "teams" in contents.fields:
        contents.book.warnings.append("The plan has teams, so it is checked by simulation.")
        return "simulation"
    return wanted


def _start_from_plan(contents: Contents) -> None:
    """A site that the plan leaves out stays with whoever had it before."""
    owners = {each["site"]: each["technician"] for each in contents.plan}
    for site in contents.fields.get("sites", []):
        if site.get("id") in owners:
            site["current_technician"] = owners[site.get("id")]
    if "teams" in contents.fields and "cross_cover" not in contents.fields:
        contents.book.warnings.append(
            "A new plan has teams only with a cross_cover_budget in sheet settings."
        )


def _gone(fields: Record) -> list[str]:
    """The current technicians who are not in the crew. None, if the crew itself is faulty."""
    try:
        crew = [Technician.model_validate(each) for each in fields.get("technicians", [])]
    except ValidationError:
        return []
    roster = Roster(crew)
    owners = dict.fromkeys(site.get("current_technician") for site in fields.get("sites", []))
    return [name for name in owners if crew and name and roster.entry(name) is None]


def _settle_leavers(fields: Record, confirmed: Sequence[str]) -> None:
    """Ask before taking a name for that of a leaver, since it may be a slip of the pen."""
    gone = _gone(fields)
    leavers = list(dict.fromkeys([*fields.get("leavers", []), *confirmed]))
    if unknown := [name for name in gone if name not in leavers]:
        raise FileError(
            f"The plan gives sites to {listed(unknown, 5)}, whom the sheet crew does not have. If "
            "they have left, name them with `leaver`, or as leavers in sheet settings. If not, "
            "correct the name.",
            "leaver",
            unknown,
        )
    fields["leavers"] = leavers


def _check_plan(contents: Contents, kind: str) -> None:
    fields = contents.fields
    if not contents.plan:
        raise FileError("No site has a technician, so there is no plan to check.")
    fields["assignments"] = contents.plan
    # To a check it is no matter why someone who had a site before is gone.
    fields["leavers"] = list(dict.fromkeys([*fields.get("leavers", []), *_gone(fields)]))
    if kind == "replay" and contents.kind != kind:
        # A replay takes the calls as they came, whatever growth the plan was made for.
        fields.pop("demand_factor", None)


def _compare_contracts(fields: Record) -> None:
    """Take the contracts' promises as the levels, on the clock of the first."""
    contracts: list[Record] = fields.get("contracts", [])
    targets = [target for contract in contracts for target in contract["targets"]]
    fields.setdefault("levels", list({frozenset(each.items()): each for each in targets}.values()))
    for name in ("response_to", "clock"):
        if contracts and name in contracts[0]:
            fields.setdefault(name, contracts[0][name])
    if cover := fields.get("cross_cover"):
        fields.setdefault("budgets", [cover.get("budget")])
        fields.setdefault("team_size", cover.get("team_size", 2))
