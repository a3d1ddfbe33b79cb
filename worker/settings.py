"""The settings of the job store, the queue and the workers."""

import os
import re
from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import unquote

from pydantic import Field, SecretStr, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict
from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from worker.redis_address import RedisAddress
from worker.webhooks.receivers import Receiver, read_receivers

Seconds = Annotated[float, Field(gt=0, le=1e7)]

_DRIVERS = {
    "sqlite": "sqlite",
    "postgres": "postgresql+psycopg",
    "postgresql": "postgresql+psycopg",
    "postgresql+psycopg": "postgresql+psycopg",
}


def _default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or "~/.local/share") / "fieldplan"


def _parse_database_url(text: str) -> URL:
    """libpq takes `host:port,host:port` before the path, and SQLAlchemy only as parameters."""
    parts = re.fullmatch(r"(postgres[^/]*//(?:[^/]*@)?)([^/?@]*,[^/?@]*)([/?].*)?", text)
    if parts is None:
        return make_url(text)
    start, servers, rest = parts.groups("")
    urls = [make_url(start + server + rest) for server in servers.split(",")]
    hosts = ",".join(unquote(url.host or "") for url in urls)
    ports = ",".join(str(url.port or "") for url in urls)
    return make_url(start + rest).update_query_dict({"host": hosts, "port": ports})


class JobSettings(BaseSettings):
    """Each field is read from the environment variable FIELDPLAN_ and its name."""

    model_config = SettingsConfigDict(
        env_prefix="FIELDPLAN_",
        env_ignore_empty=True,
        frozen=True,
        allow_inf_nan=False,
        # The input may be a key or a URL with a password.
        hide_input_in_errors=True,
    )

    data_dir: Path = Field(default_factory=_default_data_dir)
    database_url: SecretStr | None = None
    broker_url: SecretStr | None = None
    queue_prefix: str = Field(default="fieldplan", pattern=r"^[A-Za-z0-9_.-]{1,100}$")

    concurrency: int = Field(default=2, ge=1, le=256)
    max_queued_jobs: int = Field(default=5_000, ge=1, le=10**9)
    max_solve_seconds: Seconds = 3_600
    max_solve_memory_mb: int = Field(default=4_096, ge=1)
    solve_niceness: int = Field(default=10, ge=0, le=19)
    overrun_seconds: Seconds = 30
    lease_seconds: float = Field(default=15, ge=1, le=3_600)
    retention_days: float | None = Field(default=None, gt=0)
    webhooks: Annotated[list[Receiver], NoDecode] = []

    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["auto", "json", "text"] = "auto"

    @property
    def embedded(self) -> bool:
        """Whether the service runs its own worker, as it does when there is no broker."""
        return self.broker_url is None

    @property
    def database(self) -> URL:
        """The database, with the driver that is installed."""
        if self.database_url is None:
            return URL.create("sqlite", database=str(self.data_dir / "fieldplan.db"))
        url = _parse_database_url(self.database_url.get_secret_value())
        return url.set(drivername=_DRIVERS[url.drivername])

    @field_validator("data_dir")
    @classmethod
    def _absolute(cls, folder: Path) -> Path:
        return Path(os.path.expanduser(folder)).absolute()

    @field_validator("log_level", "log_format", mode="before")
    @classmethod
    def _lower_case(cls, word: object) -> object:
        return word.lower() if isinstance(word, str) else word

    @field_validator("webhooks", mode="before")
    @classmethod
    def _read_webhooks(cls, text: object) -> object:
        return read_receivers(text) if isinstance(text, str) else text

    @field_validator("database_url")
    @classmethod
    def _check_database(cls, secret: SecretStr | None) -> SecretStr | None:
        if secret is None:
            return None
        forms = "must be postgresql://user:password@host/database or sqlite:///path/to/file"
        try:
            url = _parse_database_url(secret.get_secret_value())
        except (ArgumentError, ValueError):
            raise ValueError(forms) from None
        if url.drivername not in _DRIVERS:
            raise ValueError(forms)
        if url.drivername == "sqlite" and url.database in (None, "", ":memory:"):
            raise ValueError("must name a file, since a database in memory would lose its jobs")
        return secret

    @field_validator("broker_url")
    @classmethod
    def _check_broker(cls, secret: SecretStr | None) -> SecretStr | None:
        if secret is not None:
            RedisAddress.parse(secret.get_secret_value())
        return secret
