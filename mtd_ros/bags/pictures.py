"""A recording's camera frames as picture files, which training can then draw in any order."""

import logging
from collections.abc import Sequence
from pathlib import Path

import cv2

from mtd_ros.atomic import atomic_path
from mtd_ros.bags._packets import open_decoder
from mtd_ros.bags.reader import Bag, open_bag
from mtd_ros.bags.topics import _IMAGES, _uncompressed
from mtd_ros.errors import InputError
from mtd_ros.messages import Message, read_image

logger = logging.getLogger(__name__)

_NOT_CAMERAS = ("depth", "disparity", "confidence", "mask")
_SPACING_NS = 250_000_000  # Frames closer than this show a student nothing new.


def write_pictures(path: Path, topics: Sequence[str], folder: Path) -> None:
    """Up to four frames a second of these topics, or of every camera.

    A frame that cannot be decoded becomes an empty file, to be counted like any other.
    """
    with open_bag(path) as bag, atomic_path(folder) as draft:
        draft.mkdir()
        cameras = _cameras(bag, topics)
        logger.info("taking frames of %s from %s", ", ".join(cameras), path)
        due = dict.fromkeys(cameras, 0)
        decoders = {name: open_decoder(bag.topics[name], bag.first(name)) for name in cameras}
        for record in bag.records(cameras):
            topic = record.topic.name
            images = bag.readable(iter([record]))
            if decoder := decoders[topic]:  # It needs every packet, and not each gives a picture.
                if not (decoded := [one for packet in images for one in decoder.decode(packet)]):
                    continue
                images = iter(decoded)
            if record.time >= due[topic]:
                due[topic] = record.time + _SPACING_NS
                name = f"{cameras.index(topic)}-{record.time}.jpg"
                (draft / name).write_bytes(_as_jpeg(next(images, None)))
        if bag.damage:
            logger.warning("%s", bag.damage)


def _cameras(bag: Bag, topics: Sequence[str]) -> list[str]:
    images = [name for name, topic in bag.topics.items() if topic.type in _IMAGES]
    if wanted := {topic.strip("/") for topic in topics}:
        chosen = [name for name in images if name.strip("/") in wanted]
    else:
        copies = {name for name in images if name != _uncompressed(name) in images}
        chosen = [name for name in images if _is_camera(name) and name not in copies]
    if not chosen:
        remedy = f"--topic one of {', '.join(sorted(images))}" if images else "a bag with images"
        raise InputError(f"{bag.path} has no {' or '.join(topics) or 'camera'}; give {remedy}")
    return sorted(chosen)


def _is_camera(topic: str) -> bool:
    # Only what follows "color" counts, since a namespace such as /depth_camera has colour too.
    parts = topic.lower().split("/")
    start = max((at for at, part in enumerate(parts) if part in ("color", "rgb")), default=0)
    return not any(word in part for part in parts[start:] for word in _NOT_CAMERAS)


def _as_jpeg(image: Message | None) -> bytes:
    if image is None:
        return b""
    try:
        picture = read_image(image)
    except InputError as error:
        logger.debug("a frame is left empty: %s", error)
        return b""
    return cv2.imencode(".jpg", cv2.cvtColor(picture, cv2.COLOR_RGB2BGR))[1].tobytes()
