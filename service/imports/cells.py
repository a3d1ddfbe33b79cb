"""Text in cells: what is tidied away on reading, and how an export protects text from that.

`protect` is the inverse of `text_of`, so whatever is exported imports again unchanged.
"""

import json
import re
import unicodedata

_NOTHING = frozenset(
    {
        "",
        "null",
        "(null)",
        "<null>",
        "\\n",
        "n/a",
        "#n/a",
        "<na>",
        "nan",
        "nat",
        "-",
        "--",
        "–",
        "—",
    }
)
_ERROR = r"#(ref!|value!|name\?|div/0!|num!|null!|spill!|n/a|nv|wert!|bezug!|zahl!)"
_UNKNOWN = re.compile(
    r"[?？_.*/–—-]+|[(<\[]?(unknown|none|blank|empty|missing|undefined|unassigned|tb[acd]|n\.a\.?"
    r"|n/k|not (known|set|given|assigned|specified|available|applicable)|unspecified|no data"
    r"|unbekannt|k\. ?a\.|inconnu|desconocido|onbekend|sconosciuto)[)>\]]?"
    f"|{_ERROR}"
)
"""What people write for a value that they do not know. Unlike NULL, it may be a table's id."""
# These could be names ("NA" is North America), but not numbers or dates.
_NO_VALUE = _NOTHING | {"na", "nil", "false"}
_FORMULA_STARTS = tuple("=+-@\t\r\n＝＋－＠")
_BLANKS = re.compile(r"[\s\x00-\x1f\x7f]+")
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff]")
_BULLET = re.compile(r"^\s*([-*] |[•·▪])")


class StoredNumber(str):
    """A workbook's number such as 1.234, whose point is surely a decimal point."""

    __slots__ = ()


def tidy(cell: str) -> str:
    """Without padding and invisible characters, on one line, and with accents composed."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", _INVISIBLE.sub("", cell))
    elif cell.isprintable() and "  " not in cell:
        return cell.strip()
    return _BLANKS.sub(" ", cell).strip()


def has_no_value(cell: str) -> bool:
    """Whether a cell that should hold a number or a date says that there is none."""
    return tidy(cell).lower() in _NO_VALUE or says_unknown(cell)


def says_unknown(cell: str) -> bool:
    """Whether a cell is a mark such as ? or TBD."""
    return _UNKNOWN.fullmatch(tidy(cell).lower()) is not None


def is_error(cell: str) -> bool:
    """Whether a cell is what a spreadsheet writes for a formula that failed."""
    return re.fullmatch(_ERROR, tidy(cell).lower()) is not None


def text_of(cell: str) -> str:
    """The text that a cell stands for; empty for NULL and its like."""
    if len(cell) > 4 and cell.isalnum() and cell.isascii():
        return cell
    text = tidy(cell)
    if text.startswith("'"):
        inner = cell.strip()[1:-1]
        if cell.strip().endswith("'") and inner and _is_delicate(inner):
            return inner
        if text[1:].startswith(_FORMULA_STARTS):
            return text[1:]
    elif text.startswith('="') and text.endswith('"'):
        # Exports write ="007" to keep Excel from dropping the zeros.
        return text[2:-1]
    return "" if text.lower() in _NOTHING else text


def _is_delicate(text: str) -> bool:
    return (
        text.startswith(("'", *_FORMULA_STARTS)) or text.lower() in _NOTHING or tidy(text) != text
    )


def protect(text: str, *, from_formulas: bool) -> str:
    """The cell that `text_of` reads as this text. A CSV cell must also not start a formula."""
    for cell in (text, f"'{text}"):
        if text_of(cell) == text and not (from_formulas and cell.startswith(_FORMULA_STARTS)):
            return cell
    return f"'{text}'"


def list_of(text: str) -> list[str]:
    """The entries of a cell such as `lifts; doors`, or of a JSON list."""
    if text.startswith("["):
        try:
            entries = json.loads(text)
        except (ValueError, RecursionError):
            entries = None
        if isinstance(entries, list) and all(isinstance(entry, str) for entry in entries):
            return entries
    # As Python and PostgreSQL print a list.
    if re.fullmatch(r"\[('[^']*',? ?)*\]|\{[^{}]*\}", text):
        entries = (entry.strip(" '\"") for entry in text[1:-1].split(","))
        return [entry for entry in entries if entry]
    return [entry.strip() for entry in re.split("[;,|]", text) if entry.strip()]


def entries_of(cell: str) -> list[str]:
    """The entries of a cell, which may also stand on lines of their own, or after bullets."""
    lines = cell.strip().splitlines()
    if len(lines) < 2 or lines[0].startswith(("[", "'")):
        return list_of(text_of(cell))
    return [entry for line in lines for entry in list_of(text_of(_BULLET.sub("", line)))]


def list_text(entries: list[str]) -> str:
    """The text that `list_of` reads as these entries."""
    plain = "; ".join(entries)
    return plain if list_of(plain) == entries else json.dumps(entries)
