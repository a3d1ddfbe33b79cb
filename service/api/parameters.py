"""Checks of the query string that FastAPI does not make."""

import re
from typing import Annotated

from fastapi import Request
from pydantic import AwareDatetime, BeforeValidator
from pydantic_core import PydanticCustomError

from service.api.problems import invalid_parameter

_MOMENT = re.compile(r"(\d{4}-\d\d-\d\d[Tt ]\d\d:\d\d:\d\d(?:\.\d+)?)([Zz]|[-+ ]\d\d:\d\d)")


def _with_offset(text: object) -> str:
    found = _MOMENT.fullmatch(str(text))
    if found is None:
        raise PydanticCustomError("moment", "should be a time such as 2026-03-02T09:00:00Z")
    # A plus sign that was not escaped arrives as a space.
    return found[1] + found[2].replace(" ", "+")


Moment = Annotated[AwareDatetime, BeforeValidator(_with_offset)]


def refuse_repeats(request: Request) -> None:
    """Refuse a parameter that is given twice, of which FastAPI would take the last."""
    for name in request.query_params:
        if len(request.query_params.getlist(name)) > 1:
            raise invalid_parameter(name, "this parameter is given twice; keep one")


def refuse_others(request: Request, *known: str) -> None:
    """Refuse what a route that changes something would ignore, such as `dry_run`."""
    for name in request.query_params:
        if name not in known:
            takes = f"only {', '.join(known)}" if known else "none"
            raise invalid_parameter(name, f"unknown parameter; this route takes {takes}")
    refuse_repeats(request)
