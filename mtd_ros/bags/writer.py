"""An MCAP recording of the results, and of the input's own messages."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mtd_ros.bags import _packets
from mtd_ros.bags.reader import Bag
from mtd_ros.bags.records import Record, Topic, encode, own_types, standard_types
from mtd_ros.errors import InputError, require
from mtd_ros.messages import Message, livox

TOPIC_NAME = re.compile(r"(/[A-Za-z_]\w*)+", re.ASCII)

_METADATA_VERSION = 8
"""The newer of the two that rosbags writes has QoS in a form that Humble cannot read."""


class BagWriter:
    def __init__(self, writer: Any) -> None:
        self._writer = writer
        self._connections: dict[str, Any] = {}

    def write(self, name: str, time: int, message: Message) -> None:
        if name not in self._connections:
            self._connect(Topic(name, message.__msgtype__), standard_types())
        self._writer.write(self._connections[name], time, encode(message))

    def carry_over(self, bag: Bag, topic: Topic) -> None:
        """Prepare to `copy` a topic. Raises InputError for one that ROS 2 could not play."""
        if not TOPIC_NAME.fullmatch("/" + topic.name.removeprefix("/")):
            raise InputError("ROS 2 does not allow its name")
        text = topic.definition
        if not text and topic.type in livox.TYPES:
            text = livox.definition(topic.type)
        if not text and topic.type in _packets.VIDEO_TYPES:
            text = _packets.definition(topic.type)
        if not text and topic.type not in standard_types().fielddefs:
            raise InputError(f"the recording does not define {topic.type}")
        try:
            own = text and own_types(topic.type, text, bag.ros1)
            self._connect(topic, own or standard_types())
        except Exception as error:
            raise InputError(f"its type's definition cannot be read ({error})") from error

    def copy(self, bag: Bag, record: Record) -> None:
        connection = self._connections.get(record.topic.name)
        if connection and connection.msgtype == record.topic.type:
            self._writer.write(connection, record.time, bag.cdr(record))

    def annotate(self, key: str, text: str) -> None:
        self._writer.set_custom_data(key, text)

    def _connect(self, topic: Topic, types: Any) -> None:
        qos = topic.qos or ([_latched()] if topic.name.endswith("tf_static") else [])
        self._connections[topic.name] = self._writer.add_connection(
            topic.name, topic.type, typestore=types, offered_qos_profiles=qos
        )


@contextmanager
def open_writer(folder: Path) -> Iterator[BagWriter]:
    """A new bag folder, whose one file is named after it."""
    library = require("rosbags.rosbag2", "bags")
    storage = library.StoragePlugin.MCAP
    with library.Writer(folder, version=_METADATA_VERSION, storage_plugin=storage) as writer:
        yield BagWriter(writer)


def _latched() -> Any:
    """Without it, tf listeners would not hear the static transforms on playback."""
    qos = require("rosbags.interfaces", "bags")
    for_ever = qos.QosTime(2**31 - 1, 2**32 - 1)
    return qos.Qos(
        qos.QosHistory.KEEP_LAST,
        100,
        qos.QosReliability.RELIABLE,
        qos.QosDurability.TRANSIENT_LOCAL,
        for_ever,
        for_ever,
        qos.QosLiveliness.AUTOMATIC,
        for_ever,
        False,
    )
