"""The URLs of Redis and PostgreSQL as operators write them, against real servers."""

import shutil
import subprocess
from contextlib import closing

import pytest

from service.serve import worker_is_alive
from service.settings import Settings
from tests.servers import Redis, eventually, free_port
from worker.errors import StartupError
from worker.jobs import Jobs
from worker.runner import Worker
from worker.store import schema
from worker.store.database import Database


@pytest.fixture(scope="module")
def redis(tmp_path_factory):
    """It has a password, and a second port for TLS with a certificate that it signed itself."""
    if shutil.which("openssl") is None:
        pytest.skip("openssl is not installed")
    folder = tmp_path_factory.mktemp("redis")
    server = Redis(folder)
    server.tls_port = free_port()
    server.certificate = folder / "certificate.pem"
    make = ["openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=queue"]
    make += ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", folder / "key.pem"]
    subprocess.run([*make, "-out", server.certificate], check=True, capture_output=True)
    server.command += ["--requirepass", "ssl_p@ss", "--tls-port", server.tls_port]
    server.command += ["--tls-cert-file", server.certificate, "--tls-key-file", folder / "key.pem"]
    server.command = [*map(str, server.command), "--tls-auth-clients", "no"]
    with server:
        yield server


def settings_for(url, redis, folder):
    plain, tls = (f":ssl_p%40ss@127.0.0.1:{port}" for port in (redis.port, redis.tls_port))
    url = url.format(plain=plain, tls=tls, certificate=redis.certificate)
    return Settings(data_dir=folder, broker_url=url, database_url=None, lease_seconds=60)


@pytest.mark.parametrize(
    ("url", "fault"),
    [
        ("redis://{plain}/1?socket_timeout=30&health_check_interval=9&retry_on_timeout=true", ""),
        ("REDISS://{tls}?db=2&ssl_ca_certs={certificate}", ""),
        ("rediss://{tls}/0?ssl_cert_reqs=CERT_NONE", ""),
        ("rediss://{tls}/0", "certificate verify failed"),
        ("REDISS://{tls}/0", "certificate verify failed"),
        ("rediss://{tls}/0?ssl_check_hostname=false", "certificate verify failed"),
    ],
)
def test_parameters_work_and_certificates_are_checked(redis, tmp_path, caplog, url, fault):
    with Jobs(settings_for(url, redis, tmp_path)) as jobs:
        assert jobs.readiness().ready == (not fault)
    assert fault in "".join(getattr(record, "cause", "") for record in caplog.records)


def test_a_worker_with_a_wrong_password_does_not_count_as_alive(redis, tmp_path, caplog):
    wrong = settings_for(f"redis://:wrong@127.0.0.1:{redis.port}/0", redis, tmp_path)
    with Jobs(wrong) as jobs, Worker(jobs):
        eventually(lambda: "The broker is unavailable" in caplog.messages)
        assert not worker_is_alive(wrong)
    assert "password" in caplog.records[caplog.messages.index("The broker is unavailable")].cause
    right = settings_for("redis://{plain}/0?socket_timeout=30", redis, tmp_path)
    with Jobs(right) as jobs, Worker(jobs):
        eventually(lambda: worker_is_alive(right))


def test_the_check_of_a_worker_says_why_it_cannot_read_the_database(postgres):
    with pytest.raises(StartupError, match=r'database "\w+_absent" does not exist'):
        worker_is_alive(Settings(database_url=postgres.new_database() + "_absent"))


def test_postgresql_may_have_several_hosts(postgres):
    # The first is a folder without a server's socket.
    name = postgres.new_database().rpartition("/")[2]
    hosts = f"%2Fnowhere:5432,127.0.0.1:{postgres.port}"
    url = f"postgresql://fieldplan:hunter2@{hosts}/{name}?target_session_attrs=read-write"
    with closing(Database(Settings(database_url=url).database)) as database:
        schema.prepare(database, upgrade=True)
        assert schema.is_current(database)
        assert "127.0.0.1" in str(database)
        assert "hunter2" not in str(database)
