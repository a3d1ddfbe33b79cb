"""Structured logs on standard error: a JSON object per line, or plain lines on a terminal."""

import json
import logging
import sys
from datetime import UTC, datetime

from worker.settings import JobSettings

_STANDARD = {*vars(logging.makeLogRecord({})), "message", "asctime", "color_message", "data"}


class _Formatter(logging.Formatter):
    """Whatever is passed as `extra` becomes a field."""

    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        moment = datetime.fromtimestamp(record.created, UTC)
        fields = {
            name: value
            for name, value in vars(record).items()
            if name not in _STANDARD and value != ""
        }
        if record.exc_info:
            fields["trace"] = self.formatException(record.exc_info)
        if self._as_json:
            head = {
                "time": moment.isoformat(timespec="milliseconds"),
                "level": record.levelname.lower(),
                "logger": record.name,
                "message": record.getMessage(),
            }
            return json.dumps(head | fields, default=str)
        trace = fields.pop("trace", "")
        pairs = "".join(f" {name}={value!r}" for name, value in fields.items())
        line = f"{moment.astimezone():%H:%M:%S} {record.levelname:7} {record.getMessage()}{pairs}"
        return f"{line}\n{trace}".rstrip()


def configure_logging(settings: JobSettings) -> None:
    on_terminal = sys.stderr.isatty()
    as_json = not on_terminal if settings.log_format == "auto" else settings.log_format == "json"
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(as_json))
    level = logging.getLevelNamesMapping()[settings.log_level.upper()]
    # Below a warning the libraries would only repeat what fieldplan says.
    logging.basicConfig(level=max(level, logging.WARNING), handlers=[handler], force=True)
    logging.captureWarnings(True)
    for name in ("service", "worker", "uvicorn.access"):
        logging.getLogger(name).setLevel(level)
