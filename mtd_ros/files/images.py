"""Colour images, and the stored pixels of any image file."""

import struct
import zlib
from pathlib import Path

import cv2
import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.atomic import atomic_path
from mtd_ros.errors import InputError
from mtd_ros.files.binary import cut_short, read_bytes
from mtd_ros.messages.picture_file import decode_picture
from mtd_ros.units import to_uint8

IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp", ".ppm", ".tif", ".tiff", ".webp")

_PNG = b"\x89PNG\r\n\x1a\n"
_JPEG, _JPEG_SCAN, _JPEG_END = b"\xff\xd8", b"\xff\xda", b"\xff\xd9"


def read_pixels(path: Path | str) -> Array:
    """HxW or HxWxC as stored, colours in OpenCV's order.

    An EXIF orientation is not applied, since a calibration describes the sensor's own grid.
    """
    data = read_bytes(path)
    if not _is_whole(data):
        raise cut_short(path)
    pixels = decode_picture(data, path)
    if pixels is None:
        raise InputError(f"{path} is not an image that OpenCV reads; save it as PNG")
    return pixels


def read_image(path: Path | str) -> Array:
    """HxWx3 uint8 RGB, from a grey or colour image of 8 or 16 bits."""
    pixels = read_pixels(path)
    if pixels.dtype not in (np.uint8, np.uint16):
        raise InputError(f"{path} holds {pixels.dtype} pixels; give an image of 8 or 16 bits")
    channels = np.atleast_3d(pixels)
    image = channels[..., [2, 1, 0] if channels.shape[2] >= 3 else [0, 0, 0]]
    return np.ascontiguousarray(to_uint8(image) if image.dtype == np.uint16 else image)


def write_png(path: Path | str, pixels: Array) -> None:
    """Save HxWx3 uint8 RGB, or HxW of 8 or 16 bits."""
    _, encoded = cv2.imencode(".png", pixels[..., ::-1] if pixels.ndim == 3 else pixels)
    with atomic_path(path) as draft:
        draft.write_bytes(encoded.tobytes())


def _is_whole(data: bytes) -> bool:
    """The decoders would paint the rest of a cut JPEG grey, and print their own complaints."""
    if data.startswith(_PNG):
        return _png_is_whole(memoryview(data))
    return not data.startswith(_JPEG) or _jpeg_is_whole(data)


def _png_is_whole(data: memoryview) -> bool:
    at = len(_PNG)
    while at + 12 <= len(data):
        length, kind = struct.unpack_from(">I4s", data, at)
        end = at + 8 + length
        if data[end : end + 4] != struct.pack(">I", zlib.crc32(data[at + 4 : end])):
            return False
        if kind == b"IEND":
            return True
        at = end + 4
    return False


def _jpeg_is_whole(data: bytes) -> bool:
    """The headers are stepped over, because a thumbnail among them has an end mark too."""
    at = len(_JPEG)
    while data[at : at + 1] == b"\xff" and data[at : at + 2] != _JPEG_SCAN:
        is_padding = data[at + 1 : at + 2] == b"\xff"
        at += 1 if is_padding else 2 + int.from_bytes(data[at + 2 : at + 4], "big")
    return data.find(_JPEG_END, at) >= 0
