"""What a planner does on the page, by the labels that they see."""

import json
from pathlib import Path

KEY = "a-key-for-the-planner"
OTHER_KEY = "a-key-for-someone-else"


def upload(page, label, text, name="sites.csv"):
    file = {"name": name, "mimeType": "text/plain", "buffer": text.encode()}
    page.get_by_label(label, exact=True).set_input_files(file)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def type_in(page, label, text):
    """Type, and move on to the next field."""
    field = page.get_by_label(label).filter(visible=True)
    field.fill(text)
    field.blur()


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
