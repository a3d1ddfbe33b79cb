"""The header `Prefer: wait=N` of RFC 7240."""

import re
from typing import Annotated

from fastapi import Header, Request

LONGEST_WAIT_SECONDS = 60

# Declared for the spec. A client may send it on several lines, so it is read from the request.
Prefer = Annotated[
    str | None,
    Header(
        alias="Prefer",
        description="`wait=N`: answer as soon as the job ends, or after N seconds "
        f"({LONGEST_WAIT_SECONDS} at most).",
        examples=["wait=30"],
    ),
]

_WAIT = re.compile(r'(?:^|[,;])\s*wait\s*=\s*"?(\d+(?:\.\d+)?)"?\s*(?:$|[,;])', re.I | re.ASCII)


def wait_seconds(request: Request) -> float | None:
    """How long the client will wait. A preference that is not understood is ignored."""
    found = _WAIT.search(",".join(request.headers.getlist("prefer")))
    return min(float(found[1]), LONGEST_WAIT_SECONDS) if found else None
