"""The messages between Node and Python, in either direction. src/interop/python/wire.ts is the other half."""

from __future__ import annotations

import json
import struct
from collections.abc import Callable, Sequence
from typing import Any

GREETING = b"\0lockstep wire 1\0"
# The lengths of a message's JSON header and of its body.
PREFIX = struct.Struct("<II")

Header = dict[str, Any]


def frame(header: Header, parts: Sequence[bytes] = ()) -> bytes:
    text = json.dumps(header, allow_nan=False).encode() if header else b"{}"
    return b"".join([PREFIX.pack(len(text), sum(map(len, parts))), text, *parts])


def receive(read: Callable[[int], bytes]) -> tuple[Header, bytes]:
    """The next message. `read` gives as many bytes as it is asked for, or fewer at the end: that is an EOFError."""
    prefix = read(PREFIX.size)
    if len(prefix) < PREFIX.size:
        raise EOFError
    header_length, body_length = PREFIX.unpack(prefix)
    text, body = read(header_length), read(body_length)
    if len(text) + len(body) < header_length + body_length:
        raise EOFError
    return json.loads(text), body
