"""Images and clouds in the form in which DDS carries them: little-endian CDR.

rclpy would copy their megabytes twice on the way there. Here the few other fields are written
around the data, where it lies.
"""

import struct
from collections.abc import Callable
from functools import cache

from mtd_ros.arrays import Array, _enclosed
from mtd_ros.messages.common import Message, payload

_ENCAPSULATION = b"\0\1\0\0"


@cache
def _packer(codes: str, start: int) -> struct.Struct:
    layout = "<"
    for code in codes:
        layout += "x" * (-(start + struct.calcsize(layout)) % struct.calcsize(code)) + code
    return struct.Struct(layout)


class _CdrWriter(bytearray):
    def put(self, codes: str, *values: int) -> None:
        """Each value starts at a multiple of its size."""
        self += _packer(codes, len(self) % 4).pack(*values)

    def put_text(self, text: str) -> None:
        encoded = text.encode() + b"\0"
        self.put("I", len(encoded))
        self += encoded


def _begin(message: Message) -> _CdrWriter:
    fields, header = _CdrWriter(_ENCAPSULATION), message.header
    fields.put("iI", header.stamp.sec, header.stamp.nanosec)
    fields.put_text(header.frame_id)
    fields.put("II", message.height, message.width)
    return fields


def _image(image: Message) -> Array:
    fields, data = _begin(image), payload(image)
    fields.put_text(image.encoding)
    fields.put("BII", image.is_bigendian, image.step, len(data))
    return _enclosed(bytes(fields), data, b"")


def _cloud(cloud: Message) -> Array:
    fields, data = _begin(cloud), payload(cloud)
    fields.put("I", len(cloud.fields))
    for field in cloud.fields:
        fields.put_text(field.name)
        fields.put("IBI", field.offset, field.datatype, field.count)
    fields.put("BIII", cloud.is_bigendian, cloud.point_step, cloud.row_step, len(data))
    return _enclosed(bytes(fields), data, bytes([cloud.is_dense]))


SERIALIZERS: dict[str, Callable[[Message], Array]] = {
    "sensor_msgs/msg/Image": _image,
    "sensor_msgs/msg/PointCloud2": _cloud,
}
"""By type: from a message of any `Maker` to its bytes, as uint8."""
