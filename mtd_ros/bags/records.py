"""What a recording consists of, whatever its storage, and the types of its messages."""

from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

from mtd_ros.errors import InputError, require
from mtd_ros.messages import Message, livox

IMAGE = "sensor_msgs/msg/Image"
COMPRESSED_IMAGE = "sensor_msgs/msg/CompressedImage"
CAMERA_INFO = "sensor_msgs/msg/CameraInfo"
TF = "tf2_msgs/msg/TFMessage"

MAX_RECORD_BYTES = 512 * 2**20
"""Of one message, and of one chunk of a damaged recording once it is unpacked."""


@dataclass(frozen=True)
class Topic:
    name: str
    type: str
    definition: str = ""
    """The text of the type's .msg or IDL files, where the recording holds it."""
    qos: tuple[Any, ...] = field(default=(), compare=False)


class Record(NamedTuple):
    topic: Topic
    time: int
    """When it was recorded, in nanoseconds."""
    data: bytes


@cache
def standard_types(release: str = "ROS2_HUMBLE") -> Any:
    """rosbags' store of the standard message types."""
    typesys = require("rosbags.typesys", "bags")
    return typesys.get_typestore(typesys.Stores[release])


def make_rosbags(type_name: str, /, **fields: Any) -> Message:
    """The `Maker` of rosbags' messages."""
    return standard_types().types[type_name](**fields)


def encode(message: Message) -> bytes:
    return standard_types().serialize_cdr(message, message.__msgtype__)


def _check_size(data: bytes, type_name: str) -> None:
    if len(data) > MAX_RECORD_BYTES:
        raise InputError(
            f"a recorded {type_name} has {len(data):,} bytes, "
            f"over the limit of {MAX_RECORD_BYTES >> 20} MiB"
        )


def decode(data: bytes, type_name: str) -> Message:
    """A standard message from CDR. Range has grown a field since Humble, hence two tries."""
    _check_size(data, type_name)
    if type_name in livox.TYPES:
        return livox.from_cdr(data)
    type_name = TF if type_name == "tf/msg/tfMessage" else type_name
    for release in ("ROS2_HUMBLE", "ROS2_JAZZY"):
        try:
            return standard_types(release).deserialize_cdr(data, type_name)
        except Exception as error:  # noqa: BLE001 - generated code, which fails in many ways
            cause = f"{type(error).__name__}: {error}"
    raise InputError(f"a recorded {type_name} is damaged ({cause})")


@cache
def own_types(type_name: str, definition: str, ros1: bool) -> Any:
    """A store of the types in a recorded definition, as ROS 2 spells them."""
    typesys = require("rosbags.typesys", "bags")
    separator = "=" * 80 + "\n"
    if definition.startswith(f"{separator}IDL: "):
        files = [part.partition("\n")[2] for part in definition.split(separator)[1:]]
        types = {k: v for text in files for k, v in typesys.get_types_from_idl(text).items()}
    else:
        types = typesys.get_types_from_msg(definition, type_name)
    if ros1:
        types = {
            name: (constants, [(member.lower(), kind) for member, kind in members])
            for name, (constants, members) in types.items()
        }
        if (header := "std_msgs/msg/Header") in types:
            types[header] = standard_types().fielddefs[header]
    store = typesys.get_typestore(typesys.Stores.EMPTY)
    store.register(types)
    return store
