"""Every setting, read from the environment. docs/operations.md describes them."""

import re
from typing import Annotated

from pydantic import Field, SecretStr, ValidationError, field_validator
from pydantic_settings import NoDecode

from worker.errors import StartupError
from worker.settings import JobSettings


class Settings(JobSettings):
    """The settings of the jobs, and those of access and of the size of requests."""

    api_keys: Annotated[dict[str, SecretStr], NoDecode] = {}
    """Keys by name. Jobs belong to the name, so a key can be replaced without losing them."""
    allow_unauthenticated: bool = False
    """Permits listening beyond loopback without keys."""
    allowed_hosts: Annotated[list[str], NoDecode] = []
    """Host names, besides those of loopback, to which a service without keys answers."""

    max_body_mb: float = Field(default=64, gt=0, le=900)
    max_nesting_depth: int = Field(default=32, ge=8, le=200)
    max_sites: int = Field(default=20_000, ge=1)
    max_technicians: int = Field(default=10_000, ge=1)
    max_pairs: int = Field(default=500_000, ge=0)
    max_calls: int = Field(default=1_000_000, ge=1)
    """In a history."""
    max_conversion_memory_mb: int = Field(default=2_048, ge=1)
    """For reading one large request or file, or writing one report or export."""
    max_conversion_seconds: float = Field(default=300, gt=0, le=1e7)

    @property
    def max_body_bytes(self) -> int:
        return int(self.max_body_mb * 2**20)

    @field_validator("allowed_hosts", mode="before")
    @classmethod
    def _split_hosts(cls, hosts: object) -> object:
        return _entries(hosts.lower()) if isinstance(hosts, str) else hosts

    @field_validator("api_keys", mode="before")
    @classmethod
    def _split_keys(cls, text: object) -> object:
        if not isinstance(text, str):
            return text
        keys: dict[str, str] = {}
        # Faults are given by position: any part of a malformed entry could be a key.
        for position, entry in enumerate(_entries(text), start=1):
            name, _, key = (part.strip() for part in entry.partition(":"))
            if not re.fullmatch(r"[\w.@ -]{1,100}", name) or not re.fullmatch(r"[!-~]+", key):
                raise ValueError(
                    f"entry {position} must be name:key, with a name of letters, digits and ._@- "
                    "and a key of ASCII characters without spaces"
                )
            if name in keys or key in keys.values():
                raise ValueError(f"entry {position} repeats an earlier name or key")
            keys[name] = key
        if not keys:
            raise ValueError("holds no key; write name:key,name:key or leave it unset")
        return keys


def _entries(text: str) -> list[str]:
    return [entry.strip() for entry in text.split(",") if entry.strip()]


def load_settings() -> Settings:
    """The settings of the environment, or an error that names each variable at fault."""
    try:
        return Settings()
    except ValidationError as error:
        faults = (
            f"FIELDPLAN_{str(fault['loc'][0]).upper()}: "
            + fault["msg"].removeprefix("Value error, ")
            for fault in error.errors()
        )
        raise StartupError("\n".join(faults)) from None
