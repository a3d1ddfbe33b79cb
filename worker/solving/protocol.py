"""What the supervisor and its child say to each other: a JSON header, then a document."""

import json
import struct
from typing import Any, Literal, NamedTuple

Topic = Literal[
    "ready", "warm_up", "warm", "solve", "started", "compiling", "progress", "result", "failure"
]

_SIZES = struct.Struct("!II")


class Message(NamedTuple):
    topic: Topic
    fields: dict[str, Any]
    document: bytes = b""

    def encode(self) -> bytes:
        header = json.dumps([self.topic, self.fields]).encode()
        return b"".join((_SIZES.pack(len(header), len(self.document)), header, self.document))


class Decoder:
    """Collects bytes into messages, so that a reader never blocks on one that is half sent."""

    def __init__(self) -> None:
        self._buffer = bytearray()

    def feed(self, data: bytes) -> list[Message]:
        self._buffer += data
        messages = []
        while len(self._buffer) >= _SIZES.size:
            header_size, document_size = _SIZES.unpack_from(self._buffer)
            header_end = _SIZES.size + header_size
            end = header_end + document_size
            if len(self._buffer) < end:
                break
            topic, fields = json.loads(self._buffer[_SIZES.size : header_end])
            messages.append(Message(topic, fields, bytes(self._buffer[header_end:end])))
            del self._buffer[:end]
        return messages
