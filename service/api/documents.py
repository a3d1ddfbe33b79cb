"""JSON as people save it, read into plain Python values."""

import json
from collections.abc import Callable, Iterator
from typing import Any

import jiter

from service.api.faults import Step, pointer_to
from service.api.problems import FieldError, ProblemError, invalid, invalid_body

_FIRST_PREFIX_BYTES = 1_000_000


def read_document(
    data: bytes,
    check_sizes: Callable[[Any], None],
    check_beginning: Callable[[Any], None] = lambda _: None,
) -> Any:
    """The value of a JSON text in UTF-8, UTF-16 or UTF-32, with or without a byte-order mark.

    `check_sizes` sees ever longer beginnings of a large text and then the whole, so that it can
    refuse an overlong list before all of it is in memory. `check_beginning` sees only the first.
    NaN and Infinity are let through, for validation to say where they stand.
    """
    text = _as_utf8(data)
    if not text or text.isspace():
        raise invalid_body("there is no content; a JSON object is needed")
    try:
        size = _FIRST_PREFIX_BYTES
        while 2 * size < len(text):
            beginning = _beginning(text, size)
            check_sizes(beginning)
            if size == _FIRST_PREFIX_BYTES and beginning is not None:
                check_beginning(beginning)
            del beginning
            size *= 4
        document = jiter.from_json(text, catch_duplicate_keys=True)
    except ValueError as error:
        raise _explained(error, text) from None
    check_sizes(document)
    return document


def _beginning(text: bytes, size: int) -> Any:
    try:
        return jiter.from_json(text[:size], partial_mode=True)
    except ValueError:
        # The cut may be at fault; if the text is, reading the whole says so.
        return None


def is_deeper_than(document: object, levels: int) -> bool:
    """Whether lists and objects are nested more than this many levels deep."""
    nodes = [document] if isinstance(document, dict | list) else []
    for _ in range(levels):
        nodes = [
            child
            for node in nodes
            for child in (node.values() if isinstance(node, dict) else node)
            if isinstance(child, dict | list)
        ]
    return bool(nodes)


def _as_utf8(data: bytes) -> bytes:
    if data.isascii() and b"\0" not in data[:4]:
        return data
    encoding = json.detect_encoding(data)
    try:
        return data.decode(encoding).encode()
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        name = encoding.removesuffix("-sig").upper()
        raise invalid_body(f"line {line} is not valid {name}; save the file as UTF-8") from None


def _explained(error: ValueError, text: bytes) -> ProblemError:
    message = str(error)
    if message.startswith("recursion limit"):
        return invalid_body("lists and objects are nested too deeply (FIELDPLAN_MAX_NESTING_DEPTH)")
    if "duplicate key" in message and (path := _first_repeated_key(text)):
        detail = "this key is given twice; keep one"
        return invalid([FieldError(pointer=pointer_to(path), detail=detail)])
    start = text[:200].decode(errors="ignore").lstrip()
    if start.startswith("--"):
        return invalid_body("this is a multipart form; send the JSON itself, as --data-binary does")
    if start and not start.startswith(("{", "[")):
        return invalid_body(f"not valid JSON: it starts with {start[:30]!r}, where a {{ is needed")
    return invalid_body(f"not valid JSON: {message[:300].replace('EOF', 'the text ends')}")


def _first_repeated_key(text: bytes) -> list[Step] | None:
    def repeats(node: object, path: list[Step]) -> Iterator[list[Step]]:
        if isinstance(node, tuple | list):
            seen = set()
            for key, child in node if isinstance(node, tuple) else enumerate(node):
                if key in seen:
                    yield [*path, key]
                seen.add(key)
                yield from repeats(child, [*path, key])

    try:
        return next(repeats(json.loads(text, object_pairs_hook=tuple), []), None)
    except (ValueError, RecursionError):
        return None
