"""PointCloud2, in any layout, to and from arrays."""

from collections.abc import Sequence

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.errors import InputError
from mtd_ros.messages import libraries
from mtd_ros.messages.common import (
    Header,
    Maker,
    Message,
    as_bytes,
    header_message,
    make_rclpy,
    payload,
    read_header,
)
from mtd_ros.messages.point_time import TIME_FIELDS, seconds_after_stamp
from mtd_ros.messages.returns import gather_returns
from mtd_ros.seeds.lidar import check_point_count
from mtd_ros.seeds.sweeps import Sweep

_ELEMENTS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 8: "f8"}
_DATATYPES = {element: datatype for datatype, element in _ELEMENTS.items()}
_LATER_ELEMENTS = {9: "i8", 10: "u8"}
"""Added to PointField after Jazzy."""

_INTENSITY_FIELDS = ("intensity", "reflectivity")
_LIVOX_NOISE = np.array(
    [tag & 3 in (1, 2) or tag >> 2 & 3 in (1, 2) or tag >> 6 == 1 for tag in range(256)]
)
"""By a Livox tag: a stray between two surfaces, dust or rain, or a distorted near echo.

Models disagree on whether 1 or 2 is the surer mark. 3 is a weak suspicion, and bits 4 and 5 count
the echoes on most models.
"""


def read_cloud(message: Message, timed: bool = True) -> Sweep:
    """The returns of a PointCloud2, with their times if `timed` and the driver gives them.

    `is_dense` is not believed: points that are NaN, infinite or all zero are always left out.
    So are those that a Livox sensor tags as noise.
    """
    stamp, frame = read_header(message)
    if message.width * message.height == 0:
        return Sweep(np.empty((0, 3), np.float32), stamp, frame)
    present = {field.name for field in message.fields}
    time_field = [name for name in TIME_FIELDS if timed and name in present][:1]
    sound = {field.name for field in message.fields if _fits(field, message)}
    intensity_field = [name for name in _INTENSITY_FIELDS if name in sound][:1]
    single_bytes = {field.name for field in message.fields if field.datatype == _DATATYPES["u1"]}
    tag_field = ["tag"] if {"tag", "line"} <= single_bytes & sound else []
    records = read_fields(message, ["x", "y", "z", *time_field, *intensity_field, *tag_field])
    noise = _LIVOX_NOISE[records["tag"]] if tag_field else None
    points, intensity, kept = gather_returns(records, "".join(intensity_field), noise)
    times = seconds_after_stamp(records[time_field[0]][kept], stamp) if time_field else None
    return Sweep(points, stamp, frame, times, intensity=intensity)


def read_fields(message: Message, names: Sequence[str]) -> Array:
    """Some fields of every point, as flat records that may share the message's memory."""
    check_point_count(message.width * message.height)
    layout = _layout(message, names)
    height, width, step = message.height, message.width, message.point_step
    # Drivers often leave row_step wrong, so it counts only where the payload bears it out.
    data, row_bytes = payload(message), width * step
    if data.size < height * row_bytes:
        raise InputError(
            f"a cloud of {width}x{height} points of {step} bytes holds {data.size} bytes; "
            "check the driver that sent it"
        )
    pitch = message.row_step
    if pitch > row_bytes > 0 and data.size >= (height - 1) * pitch + row_bytes:
        return np.ndarray((height, width), layout, data, strides=(pitch, step)).ravel()
    library = libraries.point_cloud2()
    if library and isinstance(message, library.PointCloud2) and _suits_library(message):
        return library.read_points(message, field_names=list(names))
    return np.ndarray(height * width, layout, data)


def cloud_message(
    records: Array, header: Header, make: Maker = make_rclpy, *, finite: bool = False
) -> Message:
    """A structured array, flat or HxW, as a PointCloud2 with the same fields.

    `finite` vouches that flat records hold no NaN or infinity, which spares a pass over them.
    """
    fields = [
        make(
            "sensor_msgs/msg/PointField",
            name=name,
            offset=offset,
            datatype=_DATATYPES[element.str[1:]],
            count=1,
        )
        for name, (element, offset, *_) in (records.dtype.fields or {}).items()
    ]
    height, width = np.atleast_2d(records).shape
    return make(
        "sensor_msgs/msg/PointCloud2",
        header=header_message(header, make),
        height=height,
        width=width,
        fields=fields,
        is_bigendian=not np.little_endian,
        point_step=records.itemsize,
        row_step=width * records.itemsize,
        data=as_bytes(records),
        is_dense=records.ndim == 1 and (finite or bool(np.isfinite(records["z"]).all())),
    )


def _layout(message: Message, names: Sequence[str]) -> np.dtype:
    fields = {field.name: field for field in message.fields}
    formats = []
    for name in names:
        if name not in fields:
            raise InputError(
                f"the cloud has no field '{name}', only {', '.join(fields) or 'none'}; "
                "give a topic of 3D points"
            )
        element = (_ELEMENTS | _LATER_ELEMENTS).get(fields[name].datatype)
        if element is None or fields[name].offset + int(element[1]) > message.point_step:
            raise InputError(
                f"the cloud's field '{name}' (type {fields[name].datatype}, offset "
                f"{fields[name].offset}) does not fit a point of {message.point_step} bytes; "
                "check the driver that sent it"
            )
        formats.append((">" if message.is_bigendian else "<") + element)
    offsets = [fields[name].offset for name in names]
    size = message.point_step
    return np.dtype({"names": [*names], "formats": formats, "offsets": offsets, "itemsize": size})


def _suits_library(message: Message) -> bool:
    """sensor_msgs_py needs every field sound, even unread ones, and swaps bytes in place."""
    fields = message.fields
    return (
        bool(message.is_bigendian) != np.little_endian
        and len({field.name for field in fields} - {""}) == len(fields)
        and all(field.count == 1 and _fits(field, message) for field in fields)
    )


def _fits(field: Message, message: Message) -> bool:
    element = _ELEMENTS.get(field.datatype)
    return element is not None and field.offset + int(element[1]) <= message.point_step
