"""The hidden rows and columns of a sheet, which the fast reader does not tell."""

import io
import re
import zipfile
from functools import partial
from xml.etree import ElementTree

HIDDEN = re.compile(rb""" hidden=["'](?:1|true)["']""")

_HIDDEN_TAG = re.compile(rb"<(?:\w+:)?(row|col)\b([^<>]{0,500}%b[^<>]{0,500})>" % HIDDEN.pattern)
_NUMBERS = re.compile(rb""" (r|min|max)=["'](\d{1,9})["']""")


def hidden_cells(data: bytes, sheet: str) -> tuple[list[int], list[range]]:
    """The numbers of the hidden rows, and the runs of hidden columns counted from 0."""
    rows: set[int] = set()
    columns: set[range] = set()
    with zipfile.ZipFile(io.BytesIO(data)) as archive, archive.open(_part(archive, sheet)) as part:
        overlap = b""
        for block in iter(partial(part.read, 2**22), b""):
            for tag, attributes in _HIDDEN_TAG.findall(overlap + block):
                numbers = {name: int(number) for name, number in _NUMBERS.findall(attributes)}
                if tag == b"row":
                    rows.add(numbers.get(b"r", 0))
                else:
                    columns.add(range(numbers.get(b"min", 1) - 1, numbers.get(b"max", 0)))
            overlap = block[-1100:]
    return sorted(rows), list(columns)


def _part(archive: zipfile.ZipFile, sheet: str) -> str:
    """The file in the archive that holds this sheet."""
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    entry = {each.get("name"): each for each in book.iterfind(".//{*}sheet")}[sheet]
    link = {name.rpartition("}")[2]: value for name, value in entry.items()}["id"]
    target = {each.get("Id"): each.get("Target", "") for each in links}[link]
    return target[1:] if target.startswith("/") else f"xl/{target}"
