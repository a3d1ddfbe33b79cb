"""A request from a site table, a call log or both, and the options that go with them."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from service.cli.errors import InputError
from service.cli.files import InputFile, read_file
from service.cli.options import as_options, explain, flag, parameters_of
from service.cli.terminal import printable
from service.cli.work_options import work_among
from service.imports.call_log.columns import CALL_LOG, SHORTHAND
from service.imports.errors import FileError
from service.imports.limits import Limits
from service.imports.parameters import (
    CallLogParameters,
    FileParameters,
    SiteTableParameters,
    TravelTimeParameters,
)
from service.imports.recognition import LogSigns, log_signs
from service.imports.regions import ImportedRegion, Source, naming, read_region
from service.imports.requests import Terms, build_request
from service.imports.site_columns import SITE_TABLE
from service.settings import Settings
from solver_core.kinds import Kind

Options = Mapping[str, Any]
Parameters = TypeVar("Parameters", bound=FileParameters)

_FORMAT = FileParameters.model_fields.keys() - {"column"}
_FOR_TABLES = {*SiteTableParameters.model_fields, "timezone", "holiday", "day_first"}


def request_from_spreadsheets(
    kind: Kind, files: Sequence[InputFile], options: Options, settings: Settings
) -> dict[str, Any]:
    """The request, not yet validated. What was read, and warnings, go to standard error."""
    promise = {"within", "probability"} & options.keys()
    if len(promise) == 1 or not (promise or "target" in options):
        raise InputError(
            f"{files[0].name} is not JSON. With a table of sites or a call log, give the promise "
            "too, such as --within 4 --probability 0.9 for 90% of calls within 4 hours"
        )
    try:
        of_files = {name: options[name] for name in options.keys() - work_among(options).keys()}
        region = _read_region(kind, files, of_files, settings)
        document, warnings = build_request(kind.name, region, _terms(options, settings))
    except FileError as error:
        if error.parameter in _FORMAT and error.file_name in [file.name for file in files[1:]]:
            error.detail += " That option applies to the first file, so give this one first."
        if error.file_name == str(options.get("travel_times")):
            error.detail = error.detail.replace("`duration_unit`", "`travel_unit`")
        raise explain(error) from None
    for line in (*region.sources, *(f"Warning: {as_options(each)}" for each in warnings)):
        print(printable(line), file=sys.stderr)
    return document


def _read_region(
    kind: Kind, files: Sequence[InputFile], options: Options, settings: Settings
) -> ImportedRegion:
    place_of_log = _find_log(files, options)
    table: Source[SiteTableParameters] | None = None
    log: Source[CallLogParameters] | None = None
    for place, file in enumerate(files):
        own = _options_of_file(options, files, place, is_log=place == place_of_log)
        if place == place_of_log:
            own["history"] = not options.get("steady")
            log = Source(file.name, file.data, parameters_of(CallLogParameters, own))
        else:
            table = Source(file.name, file.data, parameters_of(SiteTableParameters, own))
    if "hours_per_week" in options and (log or "working_hours" in options):
        raise InputError(
            "--hours-per-week applies to a table of sites without a call log or a calendar. "
            "Give only --working-hours, such as 'Mon-Fri 09:00-17:00'"
        )
    if log is None:
        if kind.name == "replay":
            raise InputError(f"{files[0].name} is a table of sites. Add the call log to replay")
        if stray := sorted(options.keys() & CallLogParameters.model_fields.keys() - _FOR_TABLES):
            raise InputError(
                f"{flag(stray[0])} applies to a call log, and {files[0].name} is a table of sites"
            )
    limits = Limits(sites=settings.max_sites, calls=settings.max_calls)
    region = read_region(table, log, parameters_of(CallLogParameters, options), limits)
    calendar = region.calendar
    if "max_overtime_hours" in options and calendar is None:
        raise InputError("--max-overtime-hours needs --working-hours")
    # Without moments of calls, a zone alone changes nothing.
    if calendar and region.history is None and calendar.working_hours == "24/7":
        return region._replace(calendar=calendar if calendar.holidays else None)
    return region


def _find_log(files: Sequence[InputFile], options: Options) -> int | None:
    """Which of the files is the call log. Of two, one always is."""
    signs = [_signs(files, place, options) for place in range(len(files))]
    if len(files) == 1:
        is_described = not options.keys().isdisjoint(SHORTHAND)
        return 0 if signs[0].is_log or (is_described and signs[0].lacks_rates) else None
    if not any(each.lacks_rates for each in signs):
        raise InputError(
            f"{files[0].name} and {files[1].name} both have call rates. Of two files, one must be "
            "a call log"
        )
    return 0 if signs[0] > signs[1] else 1


def _signs(files: Sequence[InputFile], place: int, options: Options) -> LogSigns:
    named = [f"{field}:{options[field]}" for field in SHORTHAND if field in options]
    own = dict(options) if place == 0 else {}
    own["column"] = [*options.get("column", []), *named]
    with naming(files[place].name):
        return log_signs(files[place].data, parameters_of(FileParameters, own))


def _options_of_file(
    options: Options, files: Sequence[InputFile], place: int, *, is_log: bool
) -> dict[str, Any]:
    """The format is that of the first file, and so is a column that both kinds can have."""
    if len(files) == 1:
        return dict(options)
    own_fields = (CALL_LOG if is_log else SITE_TABLE).fields
    other_fields = (SITE_TABLE if is_log else CALL_LOG).fields

    def is_own(entry: str) -> bool:
        field = entry.partition(":")[0].strip()
        return (
            place == 0 if (field in own_fields) == (field in other_fields) else field in own_fields
        )

    own = {name: value for name, value in options.items() if place == 0 or name not in _FORMAT}
    return own | {"column": list(filter(is_own, options.get("column", [])))}


def _terms(options: Options, settings: Settings) -> Terms:
    def as_list(value: float | list[float]) -> list[float]:
        return value if isinstance(value, list) else [value]

    if "trips" in options and "speed_kmh" not in options:
        raise InputError("--trips needs --speed-kmh")
    if "travel_unit" in options and "travel_times" not in options:
        raise InputError("--travel-unit needs --travel-times")

    def source(name: str, model: type[Parameters]) -> Source[Parameters] | None:
        if name not in options:
            return None
        file = read_file(options[name], settings.max_body_bytes)
        shared = {key: options.get(key) for key in ("encoding", "decimal")}
        shared["duration_unit"] = options.get("travel_unit")
        return Source(file.name, file.data, parameters_of(model, shared))

    return Terms(
        within_hours=as_list(options.get("within", [])),
        probabilities=as_list(options.get("probability", [])),
        response_to=options.get("response_to"),
        clock=options.get("clock"),
        technicians=source("technicians", FileParameters),
        travel_times=source("travel_times", TravelTimeParameters),
        travel_hours=options.get("travel_hours"),
        speed_kmh=options.get("speed_kmh"),
        trips=options.get("trips"),
        only_owners=options.get("objective") == "balance",
        leavers=options.get("leaver", ()),
    )
