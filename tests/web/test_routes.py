"""The page's files are all there, need no key, and give access to nothing else."""

import re

import pytest

from tests.api.service import idle_client


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with idle_client(tmp_path_factory.mktemp("web"), api_keys="team:a-key-for-the-team") as client:
        yield client


def test_everything_that_the_page_refers_to_is_served_without_a_key(client):
    page = client.get("/").text
    wanted = set(re.findall(r'(?:src|href)="([^#"][^"]*)"', page))
    wanted |= {f"examples/{name}" for name in re.findall(r'data-(?:example|file)="(.*?)"', page)}
    served = set()
    while wanted - served:
        path = min(wanted - served)
        reply = client.get(f"/{path}")
        assert reply.status_code == 200, path
        served.add(path)
        if path.endswith(".js"):
            assert reply.headers["Content-Type"].startswith("text/javascript")
            wanted |= {f"assets/{name}" for name in re.findall(r'"\./(.*?)"', reply.text)}
    assert {"assets/report.css", "assets/api.js", "examples/calls.csv"} <= served


def test_the_policy_allows_no_inline_code_and_no_other_host(client):
    policy = client.get("/").headers["Content-Security-Policy"]
    sources = {source for rule in policy.split(";") for source in rule.split()[1:]}
    assert policy.startswith("default-src 'none'")
    assert {s for s in sources if not s.startswith("'sha256-")} == {"'none'", "'self'", "data:"}


@pytest.mark.parametrize(
    "path", ["/assets/missing.js", "/assets/..%2Froutes.py", "/examples/..%2Fsettings.py"]
)
def test_other_files_are_not_found(client, path):
    assert client.get(path).status_code == 404


def test_an_unchanged_file_is_not_sent_again(client):
    tag = client.get("/assets/main.js").headers["ETag"]
    assert client.get("/assets/main.js", headers={"If-None-Match": tag}).status_code == 304
    assert client.get("/assets/api.js", headers={"If-None-Match": tag}).status_code == 200
