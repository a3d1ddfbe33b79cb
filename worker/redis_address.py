"""A Redis URL as kombu needs it, which takes few of redis-py's parameters in the URL itself."""

import ssl
from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qsl, urlsplit

_FORM = "must be redis://host:port/0, or rediss://host:port/0 for TLS"
_TIMES = ("socket_timeout", "socket_connect_timeout", "health_check_interval")
_FLAGS = ("socket_keepalive", "retry_on_timeout")
_TLS = ("ssl_cert_reqs", "ssl_check_hostname", "ssl_ca_certs", "ssl_certfile", "ssl_keyfile")
_KOMBU_NAMES = {"virtual_host": "db", "connect_timeout": "socket_connect_timeout"}
_CHECKS = {"none": ssl.CERT_NONE, "optional": ssl.CERT_OPTIONAL, "required": ssl.CERT_REQUIRED}
_TRUTHS = {"true": True, "1": True, "yes": True, "false": False, "0": False, "no": False}


@dataclass(frozen=True)
class RedisAddress:
    """A URL without parameters, and the options that they stood for."""

    url: str
    options: dict[str, Any]
    tls: dict[str, Any]
    """Empty without TLS."""

    @classmethod
    def parse(cls, text: str) -> "RedisAddress":
        """A ValueError says what is wrong, and quotes no value."""
        try:
            parts = urlsplit(text)
            is_valid = parts.scheme in ("redis", "rediss") and parts.port != 0
        except ValueError:
            raise ValueError(_FORM) from None
        given = {_KOMBU_NAMES.get(name, name): value for name, value in parse_qsl(parts.query)}
        number = given.pop("db", parts.path).strip("/") or "0"
        if not is_valid or not number.isdecimal():
            raise ValueError(_FORM)
        options = {name: _value(name, value) for name, value in given.items()}
        tls = {name: options.pop(name) for name in _TLS if name in options}
        if parts.scheme == "rediss":
            # kombu's own default is to check no certificate.
            tls.setdefault("ssl_cert_reqs", ssl.CERT_REQUIRED)
        elif tls:
            raise ValueError("has parameters for TLS, so it must begin with rediss://")
        return cls(f"{parts.scheme}://{parts.netloc}/{number}", options, tls)


def _value(name: str, text: str) -> object:
    known = ("db", *_TIMES, *_FLAGS, *_TLS)
    if name not in known:
        raise ValueError(f"has an unknown parameter; it takes {', '.join(known)}")
    try:
        if name == "ssl_cert_reqs":
            return _CHECKS[text.lower().removeprefix("cert_")]
        if name in (*_FLAGS, "ssl_check_hostname"):
            return _TRUTHS[text.lower()]
        if name in _TIMES and not 0 < float(text) < 1e7:
            raise ValueError
    except (KeyError, ValueError):
        wanted = "none, optional or required" if name == "ssl_cert_reqs" else "true or false"
        raise ValueError(f"{name} must be {'seconds' if name in _TIMES else wanted}") from None
    return float(text) if name in _TIMES else text
