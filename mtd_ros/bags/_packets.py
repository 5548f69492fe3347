"""Cameras that were recorded as video: ffmpeg_image_transport, Foxglove and Isaac ROS."""

import re
from collections.abc import Iterator
from functools import cache
from typing import Any

from mtd_ros.bags.records import COMPRESSED_IMAGE, Topic, _check_size, make_rosbags, own_types
from mtd_ros.errors import InputError, MissingDependencyError, require
from mtd_ros.messages import Header, Message, image_message, read_header
from mtd_ros.messages.common import header_message
from mtd_ros.messages.picture_file import MAX_PIXELS

VIDEO_TYPES = {
    "ffmpeg_image_transport_msgs/msg/FFMPEGPacket": (
        "std_msgs/Header header\nint32 width\nint32 height\nstring encoding\nuint64 pts\n"
        "uint8 flags\nbool is_bigendian\nuint8[] data"
    ),
    "foxglove_msgs/msg/CompressedVideo": (
        "builtin_interfaces/Time timestamp\nstring frame_id\nuint8[] data\nstring format"
    ),
}
"""Their fields, for a recording that holds no definitions."""

_CODECS = {"h264": r"[hx]\.?264|avc", "hevc": r"[hx]\.?265|hevc", "vp9": "vp9", "mjpeg": "mjpeg"}
_MOST_PENDING = 64
"""Packets. No encoder reorders its pictures over so many."""


@cache
def definition(type_name: str) -> str:
    typesys = require("rosbags.typesys", "bags")
    store = typesys.get_typestore(typesys.Stores.ROS2_HUMBLE)
    store.register(typesys.get_types_from_msg(VIDEO_TYPES[type_name], type_name))
    return str(store.generate_msgdef(type_name, ros_version=2)[0])


def read_packet(data: bytes, topic: Topic, ros1: bool) -> Message:
    """One of `VIDEO_TYPES` from CDR, as a CompressedImage whose format names the encoder."""
    _check_size(data, topic.type)
    try:
        types = own_types(topic.type, topic.definition or definition(topic.type), ros1)
        packet = types.deserialize_cdr(data, topic.type)
        if hasattr(packet, "header"):
            header, encoder = read_header(packet), packet.encoding
        else:
            stamp = packet.timestamp.sec * 10**9 + packet.timestamp.nanosec
            header, encoder = Header(stamp, packet.frame_id), packet.format
    except Exception as error:  # generated code, which fails in many ways
        raise InputError(f"a recorded {topic.type} is damaged ({error!r})") from error
    stamped = header_message(header, make_rosbags)
    return make_rosbags(COMPRESSED_IMAGE, header=stamped, format=encoder, data=packet.data)


def open_decoder(topic: Topic, first: Message | None) -> "VideoDecoder | None":
    """None if the topic, whose first message this is, holds no video."""
    encoder = getattr(first, "format", "").lower().partition(";")[0]
    codec = next((name for name, words in _CODECS.items() if re.search(words, encoder)), None)
    if topic.type not in VIDEO_TYPES and codec in (None, "mjpeg"):
        return None
    kind = f"{topic.name} is '{encoder}' video ({topic.type.rpartition('/')[2]})"
    republish = "republish it as raw images with image_transport"
    if codec is None:
        raise InputError(f"{kind}, which is not read; {republish}, or record H.264 or H.265")
    try:
        return VideoDecoder(require("av", "video"), codec)
    except MissingDependencyError as error:
        raise MissingDependencyError(f"{kind}, and we {error}, or {republish}") from error


class VideoDecoder:
    """Give it every packet in order. A picture may come out later, with its own packet's header.

    Pictures before the first key frame are left out, and so are those between damage and the
    next key frame: a decoder would make them up from its neighbours.
    """

    def __init__(self, av: Any, codec: str) -> None:
        self._av = av
        self._context = av.CodecContext.create(codec, "r")
        self._context.options = {"max_pixels": str(MAX_PIXELS), "err_detect": "explode"}
        self._context.thread_count = 1  # Threads hold pictures back.
        self._headers: dict[int, Header] = {}
        self._intact = False
        self.packets = self.pictures = 0

    def decode(self, message: Message | None) -> Iterator[Message]:
        """The Images that a packet completes. None ends the stream, and gives the last ones."""
        packet = None
        if message is not None:
            if not len(message.data):
                return  # An empty packet would end the stream.
            packet = self._av.Packet(bytes(message.data))
            packet.pts = self.packets = self.packets + 1
            self._headers[packet.pts] = read_header(message)
            self._headers.pop(packet.pts - _MOST_PENDING, None)
        try:
            frames = self._context.decode(packet)
        except self._av.FFmpegError:
            frames, self._intact = [], False
        for frame in frames:
            self._intact = (self._intact or frame.key_frame) and not frame.is_corrupt
            if self._intact and (header := self._headers.pop(frame.pts, None)):
                self.pictures += 1
                yield image_message(frame.to_ndarray(format="rgb24"), header, make_rosbags)
