"""A recording's camera frames as picture files, which training can then draw in any order."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cv2

from mtd_ros.atomic import atomic_path
from mtd_ros.distill.cache import digest, file_key
from mtd_ros.errors import InputError, MtdError, require
from mtd_ros.messages import read_image

logger = logging.getLogger(__name__)

_SUFFIXES = (".bag", ".mcap", ".db3")
_PICTURE_TYPES = ("sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage")
_NOT_CAMERAS = ("depth", "disparity", "confidence", "mask")
_SPACING_NS = 250_000_000  # Frames closer than this show a student nothing new.


def is_bag(path: Path) -> bool:
    if path.is_dir():
        return (path / "metadata.yaml").is_file() and any(
            set(file.suffixes) & set(_SUFFIXES) for file in path.iterdir()
        )
    return path.is_file() and path.suffix.lower() in _SUFFIXES


def extract_frames(bag: Path, topics: list[str], cache: Path) -> Path:
    """A folder in the cache with four frames a second of these topics, or of every camera.

    A frame that cannot be decoded becomes an empty file, to be counted like any other.
    """
    bag = bag.resolve()
    files = sorted(bag.iterdir()) if bag.is_dir() else [bag]
    folder = cache / f"bag-{digest([file_key(file) for file in files], sorted(topics))}"
    if folder.is_dir():
        return folder
    with atomic_path(folder) as draft:
        draft.mkdir()
        for name, data in _frames(bag, topics):
            (draft / name).write_bytes(data)
    return folder


def _frames(bag: Path, topics: list[str]) -> Iterator[tuple[str, bytes]]:
    highlevel, typesys = require("rosbags.highlevel", "bags"), require("rosbags.typesys", "bags")
    types = typesys.get_typestore(typesys.Stores.ROS2_HUMBLE)  # Older bags do not carry theirs.
    try:
        with highlevel.AnyReader([bag], default_typestore=types) as reader:
            cameras = _cameras(bag, reader.connections, topics)
            names = sorted({camera.topic for camera in cameras})
            logger.info("taking frames of %s from %s", ", ".join(names), bag)
            due = dict.fromkeys(names, 0)
            for connection, time, data in reader.messages(cameras):
                if time >= due[connection.topic]:
                    due[connection.topic] = time + _SPACING_NS
                    name = f"{names.index(connection.topic)}-{time}.jpg"
                    yield name, _as_jpeg(reader, data, connection.msgtype)
    except MtdError:
        raise
    except Exception as error:  # Each storage format and compression has errors of its own.
        raise InputError(f"cannot read the bag {bag} ({error}); reindex or repair it") from error


def _cameras(bag: Path, connections: list[Any], topics: list[str]) -> list[Any]:
    pictures = [link for link in connections if link.msgtype in _PICTURE_TYPES and link.msgcount]
    wanted = {topic.strip("/") for topic in topics}
    if wanted:
        chosen = [link for link in pictures if link.topic.strip("/") in wanted]
    else:
        chosen = [link for link in pictures if _is_camera(link.topic)]
    if not chosen:
        present = ", ".join(sorted({link.topic for link in pictures}))
        remedy = f"give --topic one of {present}" if present else "give a bag with images"
        raise InputError(f"{bag} has no {' or '.join(topics) or 'camera topic'}; {remedy}")
    return chosen


def _is_camera(topic: str) -> bool:
    # A namespace such as /depth_camera holds colour topics too.
    name = topic.lower()
    named_colour = any(part in ("color", "rgb") for part in name.split("/"))
    return named_colour or not any(word in name for word in _NOT_CAMERAS)


def _as_jpeg(reader: Any, data: bytes, message_type: str) -> bytes:
    try:
        picture = read_image(reader.deserialize(data, message_type))
    except (InputError, require("rosbags.serde", "bags").SerdeError) as error:
        logger.debug("a frame is unreadable: %s", error)
        return b""
    return cv2.imencode(".jpg", cv2.cvtColor(picture, cv2.COLOR_RGB2BGR))[1].tobytes()
