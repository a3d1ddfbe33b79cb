"""Finds the encoding of a text file."""

import codecs
import re
from typing import NamedTuple

import chardet

from service.imports.errors import FileError, quoted

# The marks of UTF-32 begin with those of UTF-16, so they come first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OTHER_FORMATS = (
    (b"\xd0\xcf\x11\xe0", "an old .xls workbook, or one with a password"),
    (b"%PDF", "a PDF"),
    (b"\x1f\x8b", "compressed with gzip"),
    (b"\x89PNG", "a picture"),
    (b"\xff\xd8\xff", "a picture"),
)
CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("cp932", "gb18030", "cp949", "big5hkscs", "cp850", "cp866", "mac-roman"),
)
_NOT_FOR_FILES = ("idna", "punycode", "raw-unicode-escape", "unicode-escape", "utf-7")
_SAMPLE_BYTES = 50_000


class Encoding(NamedTuple):
    """A codec that decodes the whole file, and a warning if it is a guess."""

    name: str
    warning: str | None = None


def find_encoding(data: bytes, given: str | None) -> Encoding:
    """The encoding that the file marks, else the one given, else the likeliest."""
    for start, what in _OTHER_FORMATS:
        if data.startswith(start):
            raise FileError(f"The file is {what}. Save the table as CSV or XLSX.")
    if re.match(rb"(?i)--\S+\r\ncontent-disposition:", data):
        raise FileError(
            "The body is a multipart form. Send the file itself, as --data-binary does."
        )
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if name := marked or given or _unmarked_utf16(data):
        return Encoding(_checked(data, name))
    if sum(0 < byte < 9 for byte in data[:2000]) > 10:
        raise FileError("The file is not text. Save the table as CSV or XLSX.")
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return _guess_code_page(data)
    return Encoding("utf-8")


def _unmarked_utf16(data: bytes) -> str | None:
    """Column names are mostly Latin, so in UTF-16 every other byte is zero."""
    even, odd = data[0:400:2], data[1:400:2]
    for name, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return name
    return None


def _checked(data: bytes, name: str) -> str:
    try:
        if codecs.lookup(name).name in _NOT_FOR_FILES:
            raise LookupError
        data.decode(name)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise FileError(
            f"Line {line} has a byte ({data[error.start]:#04x}) that is not {name}. Retype that "
            "character, or give the file's `encoding`.",
            "encoding",
            CODE_PAGES,
        ) from None
    except (LookupError, ValueError):
        detail = f"`encoding` is {quoted(name)}, which is not the name of a text encoding."
        raise FileError(detail, "encoding", ("utf-8", "utf-16", *CODE_PAGES)) from None
    return codecs.lookup(name).name


def _guess_code_page(data: bytes) -> Encoding:
    # Digits and English column names would drown the few bytes that tell code pages apart.
    cells: dict[bytes, None] = {}
    size = 0
    for match in re.finditer(rb'[^,;\t\r\n"]{0,40}[\x80-\xff][^,;\t\r\n"]{0,200}', _foreign(data)):
        cells[match[0]] = None
        size += len(match[0])
        if size > _SAMPLE_BYTES:
            break
    sample = b"\n".join(cells)
    lenient = sample.decode("utf-8", "replace")
    stray = lenient.count("\ufffd")
    if sum(not letter.isascii() for letter in lenient) >= 2 * stray + 1:
        return Encoding(_checked(data, "utf-8"))
    found = chardet.detect_all(
        sample, ignore_threshold=True, include_encodings=CODE_PAGES, compat_names=False
    )
    names = [each["encoding"] for each in found if each["encoding"]]
    # Detection needs more text than a few names, and then the commonest code page is the best bet.
    if _looks_western(sample):
        names.insert(0, "cp1252")
    name = next((name for name in names if _decodes(data, name)), "cp1252")
    example = next(iter(cells)).decode(_checked(data, name), "replace").strip()
    return Encoding(
        name,
        f"The file is not Unicode and was read as {name}, which gives text such as "
        f"{quoted(example)}. If that is wrong, give the `encoding`.",
    )


def _foreign(data: bytes) -> bytes:
    """The first lines that are not plain ASCII, and the first that is not UTF-8."""
    lines = [line for line in data.splitlines() if not line.isascii()]
    broken = next(line for line in lines if not _decodes(line, "utf-8"))
    return b"\n".join([broken[:_SAMPLE_BYTES], *lines[:2000]])[: 20 * _SAMPLE_BYTES]


def _looks_western(sample: bytes) -> bool:
    """Whether cp1252 gives Western letters and signs that stand among plain letters."""
    text = sample.decode("cp1252", "replace")
    rare = re.search(r"[^\x00-\x7fÀ-ÏÑ-ÖØ-Üß-ïñ-öø-ü\xa0€£°ºª§©®µ´‘’“”–—…«»]", text)
    return not rare and not re.search(r"[À-ü]{3}|[a-z][À-Ü]|[À-ü][^\x00-\x7fÀ-ü\xa0’”»…]", text)


def _decodes(data: bytes, name: str) -> bool:
    try:
        data.decode(name)
    except UnicodeDecodeError:
        return False
    return True
