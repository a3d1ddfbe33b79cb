"""Settings, logs and the rules for starting."""

import json
import logging
import socket
import sys
from contextlib import nullcontext
from pathlib import Path

import pytest

from service import serve
from service.settings import Settings, load_settings
from worker.errors import StartupError
from worker.logs import _Formatter


def test_settings_come_from_the_environment(monkeypatch):
    monkeypatch.setenv("FIELDPLAN_API_KEYS", " north:abc , south:d:e=,")
    monkeypatch.setenv("FIELDPLAN_DATABASE_URL", "postgres://u:hunter2@db/plans")
    monkeypatch.setenv("FIELDPLAN_BROKER_URL", "")
    monkeypatch.setenv("FIELDPLAN_ALLOWED_HOSTS", "Plan.example, b")
    settings = load_settings()
    keys = {name: key.get_secret_value() for name, key in settings.api_keys.items()}
    assert keys == {"north": "abc", "south": "d:e="}
    assert settings.database.drivername == "postgresql+psycopg"
    assert settings.allowed_hosts == ["plan.example", "b"]
    assert settings.embedded
    assert "hunter2" not in repr(settings)
    assert "abc" not in repr(settings.api_keys)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("API_KEYS", "hunter2"),
        ("API_KEYS", "a:hunter2,b:hunter2"),
        ("API_KEYS", "a:hunter2,a:other"),
        ("API_KEYS", "a:"),
        ("API_KEYS", ","),
        ("DATABASE_URL", "mysql://u:hunter2@db/plans"),
        ("DATABASE_URL", "hunter2"),
        ("DATABASE_URL", "sqlite://"),
        ("BROKER_URL", "redis://:hunter2@queue:port"),
        ("BROKER_URL", "amqp://u:hunter2@queue"),
        ("BROKER_URL", "redis://queue/0?hunter2=1"),
        ("BROKER_URL", "redis://queue/0?socket_timeout=hunter2"),
        ("BROKER_URL", "redis://queue/0?ssl_ca_certs=hunter2"),
        ("DATABASE_URL", "postgresql://u:hunter2@one:port,two/plans"),
        ("CONCURRENCY", "0"),
        ("RETENTION_DAYS", "0"),
        ("MAX_SOLVE_SECONDS", "nan"),
    ],
)
def test_a_bad_setting_is_named_and_never_echoed(monkeypatch, name, value):
    monkeypatch.setenv(f"FIELDPLAN_{name}", value)
    with pytest.raises(StartupError, match=f"^FIELDPLAN_{name}: ") as refusal:
        load_settings()
    assert "hunter2" not in str(refusal.value)


def test_every_setting_is_documented():
    page = (Path(__file__).parents[2] / "docs" / "operations.md").read_text()
    assert [name for name in Settings.model_fields if f"_{name.upper()}`" not in page] == []


@pytest.mark.parametrize(
    ("host", "settings", "allowed"),
    [
        ("127.0.0.1", {}, True),
        ("localhost", {}, True),
        ("[::1]", {}, True),
        ("0.0.0.0", {}, False),
        ("", {}, False),
        ("::", {}, False),
        ("0.0.0.0", {"api_keys": "a:b"}, True),
        ("0.0.0.0", {"allow_unauthenticated": True}, True),
    ],
)
def test_without_keys_only_loopback_is_bound(monkeypatch, host, settings, allowed):
    monkeypatch.setattr(socket, "create_server", lambda *_, **__: socket.socket())
    with nullcontext() if allowed else pytest.raises(StartupError, match="FIELDPLAN_API_KEYS"):
        serve._listen(Settings(**settings), host, 0).close()


def test_a_port_in_use_is_refused_before_anything_is_made(tmp_path, monkeypatch):
    monkeypatch.setattr(serve, "configure_logging", lambda _: None)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(StartupError, match=f"port {port}: Address already in use"):
            serve.serve(Settings(data_dir=tmp_path), "127.0.0.1", port)
    assert list(tmp_path.iterdir()) == []


def test_a_separate_worker_needs_a_broker(tmp_path):
    with pytest.raises(StartupError, match="FIELDPLAN_BROKER_URL"):
        serve.run_worker(Settings(data_dir=tmp_path))


def test_a_log_entry_is_one_line_of_json_with_its_fields():
    try:
        raise ValueError("two\nlines")
    except ValueError:
        record = logging.makeLogRecord({"msg": "Job %s", "args": ("failed",), "job_id": "j"})
        record.exc_info, record.levelname = sys.exc_info(), "ERROR"
    (line,) = _Formatter(as_json=True).format(record).splitlines()
    entry = json.loads(line)
    assert (entry["message"], entry["job_id"], entry["level"]) == ("Job failed", "j", "error")
    assert entry["trace"].endswith("two\nlines")
    assert "Job failed job_id='j'" in _Formatter(as_json=False).format(record)
