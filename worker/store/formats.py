"""How requests and results are stored.

Format 1 is the JSON of the public models, compressed with zlib. A release that changes what a
stored document means raises FORMAT_VERSION and converts the older formats in `unpack`.
"""

import zlib

from worker.errors import StoreUnavailableError

FORMAT_VERSION = 1


def pack(document_json: bytes) -> bytes:
    return zlib.compress(document_json, level=1)


def unpack(stored: bytes, version: int) -> bytes:
    """The document as JSON of this release's models."""
    if version > FORMAT_VERSION:
        raise StoreUnavailableError(
            f"This job was stored in format {version} by a newer release of fieldplan; "
            f"this one reads formats up to {FORMAT_VERSION}."
        )
    return zlib.decompress(stored)
