"""One way to read MCAP, sqlite3 and ROS 1 recordings, whole or cut short."""

import errno
import logging
import re
from collections import Counter
from collections.abc import Callable, Collection, Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

from mtd_ros.bags._packets import VIDEO_TYPES, open_decoder, read_packet
from mtd_ros.bags.records import Record, Topic, decode, own_types
from mtd_ros.bags.salvage import is_ros1, salvage
from mtd_ros.errors import InputError, require
from mtd_ros.messages import Message

logger = logging.getLogger(__name__)

Reading = Callable[[Collection[str]], Generator[Record, None, None]]

_STORAGE = (".mcap", ".db3", ".db3.zstd", ".mcap.zstd")


class Bag:
    """Read one stream of `records` at a time: they share the open file."""

    def __init__(self, path: Path, counts: Counter[Topic], read: Reading, ros1: bool) -> None:
        self.path = path
        self.ros1 = ros1
        self.topics = {topic.name: topic for topic in +counts}
        """Those that hold a message."""
        self.counts = Counter[str]()
        for topic, count in counts.items():
            self.counts[topic.name] += count
        self.damage = ""
        """What is wrong with the file, once that is known."""
        self._read = read
        self._firsts: dict[str, Message | None] = {}

    def records(self, names: Collection[str]) -> Generator[Record, None, None]:
        """The messages of some topics in order of recording, up to the first damage."""
        try:
            yield from self._read(names) if names else ()
        except Exception as error:  # storage libraries have errors of their own
            if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
                raise  # The disk or the network failed, and the recording may well be whole.
            self.note_damage(error)

    def cdr(self, record: Record) -> bytes:
        """The message as ROS 2 serialises it."""
        if not self.ros1:
            return record.data
        topic = record.topic
        try:
            return own_types(topic.type, topic.definition, True).ros1_to_cdr(
                record.data, topic.type
            )
        except Exception as error:
            raise InputError(f"a recorded {topic.type} is damaged ({error!r})") from error

    def decode(self, record: Record) -> Message:
        """A packet of video comes as a CompressedImage, which `_images` can read."""
        if record.topic.type in VIDEO_TYPES:
            return read_packet(self.cdr(record), record.topic, self.ros1)
        return decode(self.cdr(record), record.topic.type)

    def _images(self, name: str) -> Generator[Message, None, None]:
        """A camera's readable messages, with video decoded."""
        decoder = open_decoder(self.topics[name], self.first(name))
        with closing(self.records([name])) as records:
            for message in self.readable(records):
                yield from decoder.decode(message) if decoder else [message]
        yield from decoder.decode(None) if decoder else ()

    def first(self, name: str) -> Message | None:
        """A topic's first readable message."""
        if name not in self._firsts:
            with closing(self.records([name])) as records:
                self._firsts[name] = next(self.readable(records), None)
        return self._firsts[name]

    def readable(self, records: Iterator[Record]) -> Iterator[Message]:
        for record in records:
            try:
                yield self.decode(record)
            except InputError as error:
                logger.debug("%s: %s", record.topic.name, error)

    def note_damage(self, error: Exception) -> None:
        if not self.damage:
            cause = " ".join(str(error).split()).rstrip(".") or type(error).__name__
            self.damage = f"{self.path} is truncated or damaged ({cause}); using what can be read"


def is_bag(path: Path) -> bool:
    """By name alone. A folder counts with its metadata, or with numbered files that lost theirs."""
    if not path.is_dir():
        return path.name.endswith((".mcap", ".db3", ".bag", ".bag.active"))
    numbered = re.compile(rf"{re.escape(path.name)}(_\d+)?\.")
    files = storage_files(path)
    orphans = bool(files) and all(numbered.match(file.name) for file in files)
    return orphans or (path / "metadata.yaml").is_file()


def storage_files(path: Path) -> list[Path]:
    """A recording's files of messages, in the order of their numbers."""
    if not path.is_dir():
        return [path]
    files = (file for file in path.iterdir() if file.name.endswith(_STORAGE) and file.is_file())
    return sorted(files, key=lambda file: (len(file.name), file.name))


@contextmanager
def open_bag(path: Path) -> Iterator[Bag]:
    if not path.exists():
        raise InputError(
            f"{path} does not exist; give a bag folder, or an .mcap, .db3 or .bag file"
        )
    ros1 = path.is_file() and is_ros1(path)
    library = require("rosbags.rosbag1" if ros1 else "rosbags.rosbag2", "bags")
    with ExitStack() as stack:
        try:
            reader = stack.enter_context(library.Reader(path))
        except PermissionError:
            raise
        except Exception as error:  # noqa: BLE001 - as in `records`; the cause is reported
            bag = _salvaged(path, ros1, error)
        else:
            bag = _indexed(path, ros1, reader)
        yield bag


def _indexed(path: Path, ros1: bool, reader: Any) -> Bag:
    topics, counts = {}, Counter[Topic]()
    for connection in reader.connections:
        qos = tuple(getattr(connection.ext, "offered_qos_profiles", ()))
        topic = Topic(connection.topic, connection.msgtype, connection.msgdef.data, qos)
        topics[connection.id] = topic
        counts[topic] += connection.msgcount

    def read(names: Collection[str]) -> Generator[Record, None, None]:
        if chosen := [connection for connection in reader.connections if connection.topic in names]:
            for connection, time, data in reader.messages(chosen):
                yield Record(topics[connection.id], time, data)

    return Bag(path, counts, read, ros1)


def _salvaged(path: Path, ros1: bool, error: Exception) -> Bag:
    def read(names: Collection[str] | None) -> Generator[Record, None, None]:
        for file in storage_files(path):
            yield from (r for r in salvage(file) if names is None or r.topic.name in names)

    bag = Bag(path, Counter(record.topic for record in read(None)), read, ros1)
    if not bag.topics:
        raise InputError(
            f"{path} holds no readable message ({' '.join(str(error).split()).rstrip('.')}); "
            "give a bag folder, or an .mcap, .db3 or .bag file"
        ) from error
    bag.note_damage(error)
    return bag
