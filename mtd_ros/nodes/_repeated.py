"""Reads a topic whose messages seldom differ in more than their stamps, as CameraInfo's do."""

import struct
from types import SimpleNamespace

from rclpy.serialization import deserialize_message

from mtd_ros.messages import Message

_STAMP_AT, _REST_AT = 4, 12
"""In CDR, whose second byte is odd for little-endian."""


class RepeatedMessages:
    """From serialised messages to plain ones, which share all their fields but the header.

    That spares rclpy's building of each one, with its arrays and nested messages.
    """

    def __init__(self, kind: type) -> None:
        self._kind = kind
        self._rest: bytes | None = None
        self._fields: dict[str, object] = {}
        self._frame = ""

    def __call__(self, cdr: bytes) -> Message:
        if cdr[_REST_AT:] != self._rest:
            message = deserialize_message(cdr, self._kind)
            names = message.get_fields_and_field_types().keys() - {"header"}
            self._fields = {name: getattr(message, name) for name in names}
            self._rest, self._frame = cdr[_REST_AT:], message.header.frame_id
        sec, nanosec = struct.unpack_from("<iI" if cdr[1] & 1 else ">iI", cdr, _STAMP_AT)
        stamp = SimpleNamespace(sec=sec, nanosec=nanosec)
        header = SimpleNamespace(stamp=stamp, frame_id=self._frame)
        return SimpleNamespace(header=header, **self._fields)
