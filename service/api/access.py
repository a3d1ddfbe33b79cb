"""Who may call: the holders of API keys or, where there are none, this machine's own pages."""

from hmac import compare_digest
from ipaddress import ip_address
from typing import Annotated
from urllib.parse import urlsplit

from fastapi import Depends, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from service.api.handlers import problem_response
from service.api.problems import ProblemError

# An orchestrator asks for these by the container's address, and they tell nothing of any job.
_PROBES = ("/healthz", "/readyz")

_bearer = HTTPBearer(
    scheme_name="ApiKey",
    description="One of the keys in FIELDPLAN_API_KEYS. Not needed where none is set.",
    auto_error=False,
)


async def identify(
    request: Request, sent: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]
) -> str:
    """The name of the caller's key, which owns the caller's jobs. Empty if there are no keys."""
    keys = request.app.state.settings.api_keys
    if not keys:
        return ""
    if sent is None:
        detail = "This service needs an API key, sent as 'Authorization: Bearer KEY'."
        raise ProblemError(401, detail, headers={"WWW-Authenticate": "Bearer"})
    offered = sent.credentials.strip().encode()
    # Every key is compared, so that the time taken says nothing about any of them.
    names: list[str] = [
        name
        for name, key in keys.items()
        if compare_digest(offered, key.get_secret_value().encode())
    ]
    if not names:
        challenge = {"WWW-Authenticate": 'Bearer error="invalid_token"'}
        detail = "This API key is not known. Send the key alone, without its name."
        raise ProblemError(401, detail, headers=challenge)
    return names[0]


Owner = Annotated[str, Depends(identify)]


class LocalOnly:
    """Keeps other sites' pages, open in a user's browser, away from a service without keys.

    Such a page can post to loopback, which shows in `Origin`, or point its own name at loopback
    and read the answers too, which shows in `Host`.
    """

    def __init__(self, app: ASGIApp, allowed_hosts: list[str]) -> None:
        self._app = app
        self._allowed_hosts = {_host_name(host) for host in allowed_hosts} - {""}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_guarded = scope["type"] == "http" and scope["path"] not in _PROBES
        if is_guarded and (objection := self._objection(Headers(scope=scope))):
            await problem_response(ProblemError(403, objection))(scope, receive, send)
        else:
            await self._app(scope, receive, send)

    def _objection(self, headers: Headers) -> str | None:
        remedy = "Set FIELDPLAN_API_KEYS, or add the name to FIELDPLAN_ALLOWED_HOSTS."
        host = headers.get("host", "").lower()
        name = _host_name(host)
        if not _is_loopback(name) and not {name, "*"} & self._allowed_hosts:
            return f"Without API keys, this service does not answer to this Host. {remedy}"
        for origin in headers.getlist("origin"):
            authority = origin.lower().partition("://")[2]
            if authority != host and _host_name(authority) not in self._allowed_hosts:
                return f"Without API keys, this service does not answer to this Origin. {remedy}"
        return None


def _host_name(authority: str) -> str:
    """The name in `name:port`, or nothing if there is more to the text than that."""
    try:
        parts = urlsplit(f"//{authority}")
    except ValueError:
        return ""
    plain = parts.netloc == authority and "@" not in authority
    return (parts.hostname or "") if plain else ""


def _is_loopback(name: str) -> bool:
    try:
        return name == "localhost" or ip_address(name).is_loopback
    except ValueError:
        return False
