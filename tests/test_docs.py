"""The examples of README.md and docs/ run, and print what the pages say.

A page's fenced blocks run in order, in a folder that holds only `examples/`:

- `sh` blocks share one shell, which stops at the first failure; `python` blocks are scripts.
  With `norun` after the language they are left out. http://127.0.0.1:8000 is a real service.
- A block with `title="NAME"` is saved under that name. Any other `json` block must parse.
- Each line of a `text output` block must occur in what the last `sh` or `python` block printed.
  Runs of white space are equal, and `...` matches anything.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote

import pytest
from markdown_it import MarkdownIt

from service.bundled import EXAMPLES
from tests.deployments import deploy

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
ADDRESS = "http://127.0.0.1:8000"
MARK = "@@block at line "

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def tokens_of(page):
    return MarkdownIt("commonmark").enable("table").parse(page.read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def service_url(tmp_path_factory):
    with deploy("embedded", tmp_path_factory.mktemp("service")) as deployment:
        yield deployment.url


def script_and_outputs(page):
    """One shell script for the page, and the lines expected of the block at each line."""
    script, expected, last_run = [], {}, None
    for block in (token for token in tokens_of(page) if token.type == "fence"):
        language, *options = shlex.split(block.info) or [""]
        titles = [each.removeprefix("title=") for each in options if each.startswith("title=")]
        text = shlex.quote(block.content)
        if titles:
            script.append(f"printf %s {text} > {shlex.quote(titles[0])}")
        elif language == "json":
            json.loads(block.content)
        elif language in ("sh", "python"):
            last_run = None if "norun" in options else block.map[0] + 1
            if last_run:
                script.append(f"echo '{MARK}{last_run}'")
                script.append(block.content if language == "sh" else f"python -c {text}")
        elif "output" in options:
            assert last_run, f"line {block.map[0] + 1} is the output of nothing that runs"
            expected.setdefault(last_run, []).extend(block.content.splitlines())
    return "\n".join(script), expected


def occurs(line, printed):
    pattern = ".*".join(re.escape(" ".join(part.split())) for part in line.split("..."))
    return re.search(pattern, " ".join(printed.split())) is not None


@each_page
def test_examples_run_and_print_what_is_shown(page, tmp_path, request):
    script, expected = script_and_outputs(page)
    if "curl" in script and shutil.which("curl") is None:
        pytest.skip("needs curl")
    url = request.getfixturevalue("service_url") if ADDRESS in script else ADDRESS
    shutil.copytree(EXAMPLES, tmp_path / "page" / "examples")
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "FIELDPLAN_DATA_DIR": str(tmp_path / "data"),
        "no_proxy": "127.0.0.1",
    }
    done = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", script.replace(ADDRESS, url)],
        cwd=tmp_path / "page",
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        timeout=600,
    )
    parts = re.split(rf"{MARK}(\d+)\n", done.stdout.replace(url, ADDRESS))
    assert done.returncode == 0, f"{page.name}, block at line {' printed: '.join(parts[-2:])}"
    printed = dict(zip(map(int, parts[1::2]), parts[2::2], strict=True))
    for start, lines in expected.items():
        missing = [line for line in lines if not occurs(line, printed[start])]
        assert not missing, f"{page.name}, block at line {start} printed:\n{printed[start]}"


def anchors_of(page):
    tokens = tokens_of(page)
    headings = (tokens[i + 1].content for i, t in enumerate(tokens) if t.type == "heading_open")
    return {re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-") for text in headings}


@each_page
def test_links_within_the_project_lead_somewhere(page):
    inline = [child for token in tokens_of(page) for child in token.children or []]
    for link in filter(None, (child.attrGet("href") or child.attrGet("src") for child in inline)):
        if "://" not in link:
            path, _, anchor = unquote(link).partition("#")
            target = page.parent / path if path else page
            assert target.exists(), link
            assert not anchor or anchor in anchors_of(target), link
