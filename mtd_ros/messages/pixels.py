"""The stored values of an Image or CompressedImage, before colour or units are interpreted."""

import re
from functools import lru_cache

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.errors import InputError
from mtd_ros.messages import compressed, libraries
from mtd_ros.messages.common import Message, payload
from mtd_ros.messages.picture_file import check_pixel_count

ELEMENTS = {"8u": "u1", "8s": "i1", "16u": "u2", "16s": "i2", "32s": "i4", "32f": "f4", "64f": "f8"}
_CHANNELS = {"mono": 1, "rgb": 3, "bgr": 3, "rgba": 4, "bgra": 4}
_PACKED_YUV = ("yuv422", "uyvy", "yuv422_yuy2", "yuyv")
_PLANAR_ROWS = {"nv12": 1.5, "nv21": 1.5, "nv24": 3}
"""Stored rows for each row of the picture."""

_IN_EVERY_CV_BRIDGE = ("rgb8", "bgr8", "mono8", "mono16", "16UC1", "32FC1")


def read_pixels(message: Message) -> tuple[Array, str]:
    """HxW or HxWxC values in native byte order, and their encoding in lower case.

    The array may share the message's memory. Planar YUV comes as its planes, one below another.
    """
    if hasattr(message, "format"):
        return compressed.decode(message.format, payload(message))
    check_pixel_count(message.width, message.height, "the image")
    encoding = message.encoding.strip().lower()
    if encoding in _PLANAR_ROWS:
        return _planes(message, encoding), encoding
    element, channels = _layout(encoding)
    row_bytes = message.width * channels * element.itemsize
    rows = _rows(message, message.height, row_bytes, message.step or row_bytes)
    swapped = bool(message.is_bigendian) == np.little_endian
    # Releases of cv_bridge differ on padded rows and on byte order, so it is spared those.
    plain = message.step == row_bytes and len(message.data) == rows.size and not swapped
    if plain and message.encoding in _IN_EVERY_CV_BRIDGE and (bridge := libraries.cv_bridge()):
        bridged = bridge.imgmsg_to_cv2(message)
        if bridged.dtype == element:  # the port on PyPI takes 16UC1 for bytes
            return bridged, encoding
    values = np.ascontiguousarray(rows).view(element)
    if swapped and element.itemsize > 1:
        values = values.byteswap()
    return values.reshape(message.height, -1, channels) if channels > 1 else values, encoding


@lru_cache(maxsize=16)
def _layout(encoding: str) -> tuple[np.dtype, int]:
    """The element type and the number of channels."""
    if encoding in _PACKED_YUV:
        return np.dtype(np.uint8), 2
    if named := re.fullmatch(r"(mono|rgba?|bgra?|bayer_(?:rggb|bggr|gbrg|grbg))(8|16)", encoding):
        return np.dtype(f"uint{named[2]}"), _CHANNELS.get(named[1], 1)
    if generic := re.fullmatch(rf"({'|'.join(ELEMENTS)})c([1-4]?)", encoding):
        return np.dtype(ELEMENTS[generic[1]]), int(generic[2] or 1)
    raise InputError(f"the image encoding '{encoding}' is unknown; have the driver publish rgb8")


def _rows(message: Message, count: int, row_bytes: int, step: int) -> Array:
    """The payload as `count` rows of bytes, without their padding."""
    data = payload(message)
    if not count or not row_bytes or step < row_bytes or data.size < step * (count - 1) + row_bytes:
        raise InputError(
            f"a {message.width}x{message.height} {message.encoding} image with step "
            f"{message.step} holds {data.size} bytes; check the driver that sent it"
        )
    return np.ndarray((count, row_bytes), np.uint8, data, strides=(step, 1))


def _planes(message: Message, encoding: str) -> Array:
    """Drivers disagree on whether `height` and `step` count the chroma plane; the size tells."""
    height, width, size = message.height, message.width, len(message.data)
    count = int(height * _PLANAR_ROWS[encoding])
    step = width if size == count * width else message.step
    if size == height * step and height % 3 == 0:
        count = height
    if encoding != "nv24" and (width % 2 or count % 3):
        raise InputError(f"a {width}x{height} {encoding} image has an odd side; check the driver")
    if encoding == "nv24" and step > width:
        stored = _rows(message, count, step, step)
        chroma = stored[count // 3 :].reshape(count // 3, -1)[:, : 2 * width]
        return np.vstack([stored[: count // 3, :width], chroma.reshape(-1, width)])
    return np.ascontiguousarray(_rows(message, count, width, step))
