"""What a planner does on the page, by the labels that they see."""

import json
from pathlib import Path

from playwright.sync_api import expect

KEY = "a-key-for-the-planner"
OTHER_KEY = "a-key-for-someone-else"
LOG = "lift,kind,broke\n" + "".join(
    f"{lift},{kind},0{day}/04/2026 1{day}:{minute}\n"
    for day in range(1, 5)
    for lift, kind, minute in [("A", "Fault", 10), ("B", "Fault", 25), ("B", "Inspection", 40)]
)


def upload(page, label, content, name="sites.csv"):
    data = content.encode() if isinstance(content, str) else content
    file = {"name": name, "mimeType": "text/plain", "buffer": data}
    page.get_by_label(label, exact=True).set_input_files(file)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def type_in(page, label, text):
    """Type, and move on to the next field."""
    field = page.get_by_label(label).filter(visible=True)
    field.fill(text)
    field.blur()


def unfold(page, title):
    """The part of the page under this title, opened."""
    fold = page.locator("details").filter(has=page.locator("summary", has_text=title))
    fold.evaluate("fold => fold.open = true")
    return fold


def sent_request(page, button="Make the plan", route="assignments"):
    """What the form asks for. The service is spared the solve."""
    page.route(f"**/v1/{route}", lambda asked: asked.fulfill(status=429, json={"detail": "Full"}))
    with page.expect_request(f"**/v1/{route}") as sent:
        press(page, button)
    expect(page.get_by_text("Full", exact=True)).to_be_visible()
    return sent.value.post_data_json


def save(page, name):
    """The file that a button saves."""
    with page.expect_download() as download:
        press(page, name)
    return Path(download.value.path())


def request_of_job(page):
    return json.loads(save(page, "Save request").read_bytes())


def answer(page):
    return page.locator(".report h1")


def key_figure(page, label):
    return (
        page.locator(".figures > div").filter(has=page.get_by_text(label, exact=True)).locator("dd")
    )
