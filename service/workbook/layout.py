"""Which sheet holds which part of a request."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, get_args

from service.workbook.columns import Column, Path, columns_of
from service.workbook.models import WorkbookKind
from solver_core.flexibility.models import StudyTechnician
from solver_core.kinds import KINDS
from solver_core.region.demand_models import RecordedCall
from solver_core.region.models import Contract, Pair, Site, Target, Technician
from solver_core.region.work_models import CallType
from solver_core.simulation.models import Team

DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
SETTING_SHEETS = ("travel", "calendar", "settings")
"""Each has a row for a setting. The first two hold the request's field of their name."""
KIND = Column(
    "kind", ("kind",), "text", f"The kind of job. One of: {', '.join(get_args(WorkbookKind))}."
)

OWNER = Column("technician", ("technician",), "text", "Who owns the site in this plan.")
OWN_CONTRACT = Column("own_contract", ("own_contract",), "text")
"""Only for a site that a given plan serves under another contract than its own."""

_RENAMED = {
    "current_technician": "previous_technician",
    "planned_work_": "planned_",
    "return_visits_": "return_",
    "rule_": "",
}
"""These columns have the names of the tables `plan` and `teams`, which a site table reads too."""
_SERVICE = ("mean_response_hours", "mean_response_hours_low", "mean_response_hours_high")
COPIED_SETTINGS = ("working_hours", "timezone", "holidays", "max_overtime_hours", "demand_factor")
"""The rows of `plan` repeat these, so that the table also means the same by itself."""


@dataclass(frozen=True)
class RecordSheet:
    """A sheet with a row for each entry of one of the request's lists."""

    name: str
    path: Path
    model: Any
    meaning: str
    without: tuple[Path, ...] = ()
    results: tuple[str, ...] = ()
    """The columns that an export adds from the result. They are not read."""

    @property
    def columns(self) -> list[Column]:
        return _record_columns(self)


SITES = RecordSheet(
    "sites",
    ("sites",),
    Site,
    "A row for each site.",
    results=(
        *("met", "share", "full_cost", "unassigned", "handed_over_ratio", *_SERVICE),
        *("basis", "clock", *COPIED_SETTINGS),
    ),
)
PLAN = replace(SITES, name="plan")
"""The sites, in the export of a job that has a plan."""
CONTRACTS = RecordSheet(
    "contracts",
    ("contracts",),
    Contract,
    "A row for each target. Rows with the same id are one contract.",
    without=(("targets",),),
)
TARGETS = RecordSheet("contracts", ("targets",), Target, "")
CREW = RecordSheet("crew", ("technicians",), Technician, "Everyone whom a plan may use.")
STUDY_CREW = replace(CREW, model=StudyTechnician, meaning="The team that is studied.")
CALLS = RecordSheet(
    "calls",
    ("history", "calls"),
    RecordedCall,
    "The history, if any. Write times like 2026-03-02T08:00:00+01:00; its period is in settings.",
    results=(
        *("replayed_technician", "response_hours", "in_time"),
        *("actual_response_hours", "actual_in_time"),
    ),
)
TEAMS = RecordSheet(
    "teams",
    ("teams",),
    Team,
    "Those who cover for each other, for checking a plan. A new plan forms its own teams.",
    without=(("instruction",), ("flexibility_ratio",), ("flexibility_ratio_interval",)),
    results=("team", "instruction", "flexibility_ratio"),
)
_OTHERS = (
    RecordSheet("pairs", ("pairs",), Pair, "What is special about one technician at one site."),
    RecordSheet(
        "call_types",
        ("call_types",),
        CallType,
        "Kinds of call, if they differ.",
        results=(
            *("calls", "late_calls", "promised", "steady", "replayed", "actual"),
            "mean_response_hours",
        ),
    ),
    RecordSheet(
        "levels",
        ("levels",),
        Target,
        "The service levels of a crew comparison.",
        results=(
            *("bandwidth_bound", "dedicated", "dedicated_proven", "steady_dedicated"),
            *("pooled", "pooled_method", "cross_cover", "on_call"),
        ),
    ),
)
RECORD_SHEETS = (SITES, CONTRACTS, CREW, *_OTHERS, TEAMS, CALLS)
_ELSEWHERE: Sequence[Path] = (
    *(sheet.path for sheet in RECORD_SHEETS),
    *(("assignments",), ("notes",), ("weekly_profile",), ("travel", "matrix_hours")),
)


def has_field(kind: str, field: str) -> bool:
    """Whether a request of this kind has such a field."""
    return field in KINDS[kind].request.model_fields


def record_sheets(kind: str) -> list[RecordSheet]:
    """The lists that a request of this kind has."""
    sheets = [sheet for sheet in RECORD_SHEETS if has_field(kind, sheet.path[0])]
    return sheets if SITES in sheets else [STUDY_CREW]


@cache
def setting_columns(kind: str) -> dict[str, list[Column]]:
    """By sheet, every field of this kind of request that is in none of its lists."""
    sheets: dict[str, list[Column]] = {"settings": [KIND]}
    for column in columns_of(KINDS[kind].request, _ELSEWHERE):
        sheet = column.path[0] if column.path[0] in SETTING_SHEETS else "settings"
        name = column.name.removeprefix(f"{sheet}_")
        sheets.setdefault(sheet, []).append(replace(column, name=name))
    return sheets


@cache
def _record_columns(sheet: RecordSheet) -> list[Column]:
    return [
        replace(each, name=_shortened(each.name)) for each in columns_of(sheet.model, sheet.without)
    ]


def _shortened(name: str) -> str:
    for start, short in _RENAMED.items():
        if name.startswith(start):
            return short + name.removeprefix(start)
    return name
