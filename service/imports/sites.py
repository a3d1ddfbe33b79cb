"""A site table becomes sites."""

import math
from collections.abc import Iterator, Mapping
from functools import partial
from statistics import median
from typing import Any

from service.imports.call_log.columns import CALL_LOG
from service.imports.errors import FileError, counted, quoted
from service.imports.header import name_key
from service.imports.limits import LOCAL_LIMITS, Limits
from service.imports.models import ListedSite, SiteImport, SiteListImport
from service.imports.numbers import LONGEST_USUAL_HOURS, number_readers
from service.imports.parameters import SiteTableParameters
from service.imports.places import stray_places
from service.imports.plan_basis import had_teams, read_plan_basis
from service.imports.records import CellError, Record, load_records, read_records, require_id
from service.imports.site_columns import (
    BARE_SPREAD,
    MEANS,
    RANGE,
    RATES,
    SAMPLES,
    SITE_LIST,
    SITE_TABLE,
    SPREADS,
    WEEKS_IN,
)
from service.imports.table import Table
from solver_core.region.models import Site


def import_sites(
    data: bytes, parameters: SiteTableParameters | None = None, limits: Limits = LOCAL_LIMITS
) -> SiteImport:
    """Read a CSV or XLSX file with one row for each site."""
    return SiteImport(**_read(Site, data, parameters or SiteTableParameters(), limits))


def import_site_list(
    data: bytes, parameters: SiteTableParameters | None = None, limits: Limits = LOCAL_LIMITS
) -> SiteListImport:
    """Read a site table that goes with a call log, and so needs no rates or repair times."""
    return SiteListImport(**_read(ListedSite, data, parameters or SiteTableParameters(), limits))


def _read(
    model: type[Site], data: bytes, parameters: SiteTableParameters, limits: Limits
) -> dict[str, Any]:
    stands_alone = model is Site
    vocabulary = SITE_TABLE if stands_alone else SITE_LIST
    table = Table(data, parameters, vocabulary, limits)
    with table.explaining():
        if stands_alone:
            _check_columns(table, parameters)
        else:
            require_id(table)
        _find_bare_spread(table)
        load_records(table, vocabulary, limits.sites, RATES)
        basis = read_plan_basis(table, parameters)
        week_hours = basis.hours_per_week(parameters)
        divisors = {rate: week_hours * WEEKS_IN[rate.rpartition("_")[2]] for rate in RATES[1:]}
        # An exported plan keeps its number of calls if it is read under other working hours.
        divisors["calls_per_hour"] = week_hours / (basis.exported_week_hours or week_hours)
        numeric = (*RATES, *MEANS, *SPREADS, *RANGE, "lat", "lon")
        readers = number_readers(table, numeric, parameters.decimal)
        assumed: list[int] = []
        sites = read_records(table, readers, partial(_site, model, parameters, divisors, assumed))
    if assumed:
        table.warnings.append(f"The assumed repair time stands at {counted(len(assumed), 'site')}.")
    if "calls_per_day" in table.fields and week_hours != 168:
        table.warnings.append(
            "Calls per day count for all 7 days of a week. If they are per working day, give "
            "calls per week instead."
        )
    if stands_alone and basis.lost:
        table.warnings.append(
            f"This plan was made on {basis.lost}, which the table does not hold. On its steady "
            "rates alone, figures will be optimistic and crews too small. Add the call log."
        )
    if had_teams(table):
        table.warnings.append(
            "This plan was made with cross-cover teams, which the table does not hold. A check of "
            "it has every technician work alone, and so shows worse service."
        )
    table.warnings += _doubts(sites)
    recorded = {name: getattr(basis, name) for name in ("calendar", "demand_factor", "clock")}
    return {"sites": sites, **recorded, **table.account()}


def _doubts(sites: list[Site]) -> Iterator[str]:
    means = [getattr(site.repair_hours, "mean", 0) for site in sites]
    if (usual := median(means)) > LONGEST_USUAL_HOURS:
        yield f"Half of the sites have repairs of {usual:,.0f} hours or more. Check their unit."
    yield from stray_places({site.id: site.location for site in sites})


def _check_columns(table: Table, parameters: SiteTableParameters) -> None:
    has_rate = not table.fields.keys().isdisjoint(RATES)
    like_log = {"site", "opened"} <= CALL_LOG.fields_among(table.names, {})
    if like_log and not has_rate and not table.given:
        raise FileError(
            "The table has times of calls but no call rate. Import it as a call log, which gives "
            "a table of sites. If it is one, name the rate's column with `column`."
        )
    require_id(table)
    if not has_rate:
        what = "a call rate (calls_per_hour, _day, _week, _month or _year)"
        error = table.missing_column("calls_per_week", what)
        error.detail += " Or add a call log, which gives the rates."
        columns = [choice.partition(":")[2] for choice in error.choices]
        error.choices = [f"{rate}:{column}" for column in columns for rate in RATES]
        raise error
    timed = not table.fields.keys().isdisjoint((*MEANS, *RANGE, SAMPLES))
    if not timed and parameters.assumed_repair_hours is None:
        what = "a repair time (repair_hours or repair_minutes), and `assumed_repair_hours` is unset"
        error = table.missing_column("repair_hours", what)
        error.choices += [choice.replace("hours", "minutes", 1) for choice in error.choices]
        if len(table.fields) == len(table.names):
            error.parameter, error.choices = "assumed_repair_hours", []
        raise error


def _find_bare_spread(table: Table) -> None:
    for index, name in enumerate(table.names):
        spread = name_key(name) in BARE_SPREAD
        if spread and index not in table.fields.values() and not SPREADS.keys() & table.given:
            # A standard deviation without a unit has that of the mean beside it.
            mean = "repair_minutes" if "repair_minutes" in table.fields else "repair_hours"
            table.fields.setdefault(f"{mean}_sd", index)


def _site(
    model: type[Site],
    parameters: SiteTableParameters,
    divisors: Mapping[str, float],
    assumed: list[int],
    record: Record,
) -> Site:
    rates = {field: _rate(record, field, divisors[field]) for field in RATES}
    rate_field, rate = _one_of(record, rates)
    if rate is None and model is Site:
        raise CellError(rate_field, "has no call rate; write 0 if the site has no calls")
    mean_field, mean = _one_of(record, {f: record.number(f, unit) for f, unit in MEANS.items()})
    sd_field, sd = _one_of(record, {f: record.number(f, unit) for f, unit in SPREADS.items()})
    repair: object = _distribution(record, mean, sd)
    if repair is None and model is Site:
        if (repair := parameters.assumed_repair()) is None:
            raise CellError(mean_field, "has no repair time, and `assumed_repair_hours` is unset")
        assumed.append(record.position)
    values = {
        **{field: record.text(field) for field in ("id", "name", "contract", "current_technician")},
        "calls_per_hour": rate,
        "repair_hours": repair,
        "location": record.location(),
        "skills": record.entries("skills"),
        "optional": _flag(record, "optional"),
        "offers": [_offer(entry) for entry in record.entries("offers")] or None,
    }
    sources = {"mean": mean_field, "value": mean_field, "sd": sd_field, "samples": SAMPLES}
    sources |= {"min": RANGE[0], "max": RANGE[1], "calls_per_hour": rate_field}
    return record.validate(model, values, **sources)


def _rate(record: Record, field: str, divisor: float) -> float | None:
    calls = record.number(field)
    return None if calls is None else calls / divisor


def _one_of(record: Record, values: dict[str, float | None]) -> tuple[str, float | None]:
    """Of columns that give one thing in different units, the first that is filled."""
    filled = [(field, value) for field, value in values.items() if value is not None]
    if not filled:
        return next((field for field in values if field in record.table.fields), ""), None
    for field, value in filled[1:]:
        if not math.isclose(value, filled[0][1], rel_tol=0.05):
            cause = f"disagrees with column {record.table.name(filled[0][0])}"
            raise CellError(field, f"{cause}; keep one, or set `column` to '{field}:'")
    return filled[0]


def _distribution(record: Record, mean: float | None, sd: float | None) -> dict[str, Any] | None:
    kind = (record.text("repair_distribution") or "").lower()
    if kind == "uniform":
        return {"type": kind, "min": record.number(RANGE[0]), "max": record.number(RANGE[1])}
    if kind == "empirical":
        return {"type": kind, "samples": _samples(record)}
    if kind not in ("", "fixed", "exponential", "gamma", "lognormal"):
        kinds = "fixed, exponential, gamma, lognormal, uniform or empirical"
        raise CellError("repair_distribution", f"{quoted(kind)} is not {kinds}")
    if mean is None:
        return None
    kind = kind or ("exponential" if sd is None else "lognormal")
    if kind == "fixed":
        return {"type": kind, "value": mean}
    if kind == "exponential":
        return {"type": kind, "mean": mean}
    if sd is None:
        raise CellError("repair_distribution", f"a {kind} time needs repair_hours_sd")
    return {"type": kind, "mean": mean, "sd": sd}


def _samples(record: Record) -> list[float]:
    table = record.table
    more = [i for i, name in enumerate(table.names) if name.startswith(f"{SAMPLES}_")]
    text = " ".join([record.cell(SAMPLES), *(table.cells[i][record.position] for i in more)])
    try:
        return [float(word.replace(",", ".")) for word in text.replace(";", " ").split()]
    except ValueError:
        raise CellError(SAMPLES, "must be numbers with spaces between them") from None


def _flag(record: Record, field: str) -> bool:
    text = (record.text(field) or "no").lower()
    if text not in ("yes", "true", "y", "x", "1", "no", "false", "n", "0"):
        raise CellError(field, f"{quoted(text)} is neither yes nor no")
    return text in ("yes", "true", "y", "x", "1")


def _offer(entry: str) -> dict[str, object]:
    contract, _, revenue = entry.rpartition(":")
    try:
        return {"contract": contract, "revenue": float(revenue)}
    except ValueError:
        raise CellError("offers", f"{quoted(entry)} is not contract:revenue") from None
