"""Chromium, pointed at services that the tests start."""

import json
import os
import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from service.bundled import EXAMPLES
from tests.deployments import deploy
from tests.web.planner import KEY, OTHER_KEY

PATIENCE_MILLISECONDS = int(os.environ.get("FIELDPLAN_TEST_PATIENCE_SECONDS", 180)) * 1000
"""A first solve compiles its kernels, perhaps on a busy machine."""

OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    names = filter(
        None, [os.environ.get("FIELDPLAN_TEST_CHROMIUM"), "chromium", "chromium-browser"]
    )
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.skip("Chromium is neither on PATH nor named by FIELDPLAN_TEST_CHROMIUM")
    expect.set_options(timeout=PATIENCE_MILLISECONDS)
    # Playwright runs an event loop in this thread, so it must end before other modules' tests.
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=OFFLINE)


@pytest.fixture(scope="module")
def address(browser, tmp_path_factory):
    keys = f"planner:{KEY},other:{OTHER_KEY}"
    with deploy("embedded", tmp_path_factory.mktemp("service"), api_keys=keys) as service:
        yield service.url


@pytest.fixture
def stranger(browser, address):
    """The page before a key is given. Script errors and policy violations fail the test."""
    context = browser.new_context(base_url=address)
    context.set_default_timeout(PATIENCE_MILLISECONDS)
    faults, requested = [], []
    context.on("weberror", lambda event: faults.append(event.error))
    context.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    context.on("console", lambda line: line.type == "error" and faults.append(line.text))
    context.on("request", lambda request: requested.append(request.url))
    page = context.new_page()
    page.goto("/")
    yield page
    context.close()
    # The browser logs every refusal by the service and every cut, and some tests provoke those.
    provoked = re.compile("responded with a status of 4|ERR_INTERNET_DISCONNECTED")
    assert [fault for fault in faults if not provoked.search(str(fault))] == []
    assert [url for url in requested if not url.removeprefix("blob:").startswith(address)] == []
    assert [url for url in requested if KEY in url] == []


@pytest.fixture
def page(stranger):
    stranger.get_by_label("API key", exact=True).fill(KEY)
    stranger.keyboard.press("Enter")
    # These regions are solved at once, but a first solve may spend its time on compiling.
    stranger.get_by_label("Time limit").evaluate("input => input.value = 170")
    return stranger


@pytest.fixture
def endless():
    """A simulation that runs until it is stopped."""
    example = json.loads((EXAMPLES / "simulation.json").read_bytes())
    return example | {"name": "Endless", "calls": 10**10}
