"""Reports and exports, read back."""

import csv
import io
import re
from html.parser import HTMLParser
from itertools import pairwise

from service.exports.files import export
from service.reports.render import render_report

AWKWARD = ["<script>x()</script>", "=1+1", r"$\bad{$", "_first", "東京 & 大阪", '"><img src=x>']


class Report(HTMLParser):
    """A report as a browser would take it apart."""

    def __init__(self, *job):
        super().__init__()
        self.html = render_report(*job)
        self.tags, self.texts, self._open = [], [], []
        self.feed(self.html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag not in ("meta", "link"):
            self._open.append(tag)

    def handle_endtag(self, tag):
        assert self._open.pop() == tag

    def handle_data(self, data):
        self.texts.append((set(self._open), data))

    def within(self, tag):
        return [text.strip() for around, text in self.texts if tag in around and text.strip()]

    @property
    def charts(self):
        """Their titles, without the second drawing that a wide one has for a phone."""
        return [
            attributes["aria-label"]
            for (_, before), (tag, attributes) in pairwise(self.tags)
            if tag == "svg" and before.get("class") != "narrow"
        ]


def assert_self_contained(report):
    assert not {tag for tag, _ in report.tags} & {"script", "img", "iframe", "a", "object"}
    for _, attributes in report.tags:
        assert not any(name == "style" or name.startswith("on") for name in attributes)
        assert attributes.get("href", "#").startswith(("#", "data:"))
    assert not re.search(r"https?:|@import|url\((?!#)", report.html)


def exported(request, result, table=None):
    content = export(request, result, "csv", table).content
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"), newline="")))
