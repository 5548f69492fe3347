import struct
import tracemalloc
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from mtd_ros import InputError
from mtd_ros.messages import (
    Header,
    depth_message,
    image_message,
    read_depth,
    read_header,
    read_image,
    read_pixels,
)
from mtd_ros.messages.common import as_bytes, header_message, make_plain

HEADER = Header(1_700_000_000_123_456_789, "camera")
ORANGE = (200, 120, 40)
Y, U, V = 132, 81, 169  # the same colour in BT.601
HEIGHT, WIDTH = 6, 8


def tiled(cell, dtype=np.uint8):
    """Rows of stored values, from a cell of one or two rows that covers two pixels."""
    cell = np.array(cell, dtype, ndmin=2)
    return np.tile(cell, (HEIGHT // len(cell), WIDTH // 2))


def raw(make, encoding, rows, padding=0, height=HEIGHT, width=WIDTH):
    padded = np.pad(as_bytes(rows).reshape(len(rows), -1), ((0, 0), (0, padding)))
    return make(
        "sensor_msgs/msg/Image",
        header=header_message(HEADER, make),
        height=height,
        width=width,
        encoding=encoding,
        is_bigendian=int(rows.dtype.str[0] == ">"),
        step=padded.shape[1],
        data=padded.ravel(),
    )


def packed(format_text, data):
    return SimpleNamespace(format=format_text, data=bytes(data))


R, G, B = ORANGE
ORANGE_IN = {
    "rgb8": tiled([R, G, B] * 2),
    "bgr8": tiled([B, G, R] * 2),
    "8UC3": tiled([B, G, R] * 2),
    "rgba8": tiled([R, G, B, 9] * 2),
    "bgra8": tiled([B, G, R, 9] * 2),
    "rgb16": tiled([R * 257, G * 257, B * 257] * 2, ">u2"),
    "bgra16": tiled([B * 257, G * 257, R * 257, 9] * 2, "<u2"),
    "bayer_rggb8": tiled([[R, G], [G, B]]),
    "bayer_bggr8": tiled([[B, G], [G, R]]),
    "bayer_gbrg8": tiled([[G, B], [R, G]]),
    "bayer_grbg8": tiled([[G, R], [B, G]]),
    "bayer_rggb16": tiled([[R * 16, G * 16], [G * 16, B * 16]], "<u2"),
    "yuv422": tiled([U, Y, V, Y]),
    "uyvy": tiled([U, Y, V, Y]),
    "yuv422_yuy2": tiled([Y, U, Y, V]),
    "yuyv": tiled([Y, U, Y, V]),
    "nv12": np.vstack([tiled([Y, Y]), tiled([U, V])[:3]]),
    "nv21": np.vstack([tiled([Y, Y]), tiled([V, U])[:3]]),
    "nv24": np.vstack([tiled([Y, Y]), tiled([U, V]), tiled([U, V])]),
}


@pytest.mark.parametrize("encoding", ORANGE_IN)
def test_every_encoding_gives_the_same_colour(make, encoding):
    # nv24's chroma rows are twice as long as its step, so it is padded in a test of its own.
    for padding in [0] if encoding == "nv24" else [0, 3]:
        image = read_image(raw(make, encoding, ORANGE_IN[encoding], padding))
        assert (image.shape, image.dtype) == ((HEIGHT, WIDTH, 3), np.uint8)
        assert np.abs(image.astype(int) - ORANGE).max() <= 2


def test_planar_yuv_in_other_drivers_conventions():
    tall = raw(make_plain, "nv12", ORANGE_IN["nv12"], height=9)
    padded = raw(make_plain, "nv24", tiled([Y, Y]), padding=2)
    chroma = np.pad(tiled([U, V] * 2), ((0, 0), (0, 4)))
    padded.data = np.concatenate([padded.data, chroma.ravel()])
    for message in (tall, padded):
        np.testing.assert_allclose(read_image(message), np.full((6, 8, 3), ORANGE), atol=2)


@pytest.mark.parametrize("bits", [8, 10, 12, 16])
def test_grey_of_any_depth_fills_the_range(bits):
    rows = tiled([0, 2**bits - 1], np.uint8 if bits == 8 else np.uint16)
    image = read_image(raw(make_plain, "mono8" if bits == 8 else "mono16", rows))
    assert image[0, :2].tolist() == [[0] * 3, [255] * 3]


@pytest.mark.parametrize(
    ("format_text", "extension", "stored"),
    [
        ("rgb8; jpeg compressed bgr8", ".jpg", np.full((16, 16, 3), (B, G, R))),
        ("jpeg", ".jpg", np.full((16, 16, 3), (B, G, R))),
        ("rgb8; png compressed rgb8", ".png", np.full((16, 16, 3), ORANGE)),
        ("bgra8; png compressed bgra8", ".png", np.full((16, 16, 4), (B, G, R, 9))),
        ("bayer_rggb8; png compressed ", ".png", ORANGE_IN["bayer_rggb8"]),
    ],
)
def test_compressed_images(format_text, extension, stored):
    data = cv2.imencode(extension, stored.astype(np.uint8))[1]
    assert np.abs(read_image(packed(format_text, data)).astype(int) - ORANGE).max() <= 2


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"encoding": "h264"}, "encoding 'h264' is unknown"),
        ({"height": 7}, "holds 144 bytes"),
        ({"step": 5}, "step 5"),
        ({"width": 0}, "0x6"),
        ({"encoding": "32FC1", "width": 6}, "not a picture"),
        ({"encoding": "yuyv", "width": 7}, "odd width"),
    ],
)
def test_a_malformed_image_names_its_fault(change, cause):
    message = raw(make_plain, "rgb8", ORANGE_IN["rgb8"])
    vars(message).update(change)
    with pytest.raises(InputError, match=cause):
        read_image(message)


@pytest.mark.parametrize(
    "format_text", ["jpeg", "16UC1; compressedDepth png", "32FC1; compressedDepth rvl"]
)
@pytest.mark.parametrize("data", [b"", b"short", struct.pack("<5I", 0, 0, 0, 9, 9) + b"\xff" * 9])
def test_damaged_compressed_data_is_refused(format_text, data):
    with pytest.raises(InputError, match=r"not a whole|damaged"):
        read_pixels(packed(format_text, data))


@pytest.mark.parametrize(
    ("encoding", "wall", "scale"),
    [
        ("16UC1", np.array(2000, "<u2"), 0),
        ("16UC1", np.array(2000, ">u2"), 0),
        ("16UC1", np.array(10000, "<u2"), 5000),
        ("mono16", np.array(2000, "<u2"), 1000),
        ("32FC1", np.array(2.0, "<f4"), 0),
        ("32FC1", np.array(2000.0, ">f4"), 1000),
    ],
)
def test_a_wall_at_two_metres_in_each_unit(make, encoding, wall, scale):
    rows = np.full((HEIGHT, WIDTH), wall, wall.dtype)
    rows[0, :2] = 0, 65535 if wall.dtype.kind == "u" else np.inf
    depth = read_depth(raw(make, encoding, rows, padding=1), scale)
    assert np.isnan(depth[0, :2]).all()
    assert (depth.ravel()[2:] == 2).all()


def test_depth_without_a_stated_unit_is_asked_about():
    with pytest.raises(InputError, match="no unit; set raw_depth_scale"):
        read_depth(raw(make_plain, "mono16", tiled([2000, 2000], np.uint16)))
    with pytest.raises(InputError, match="give a 16UC1 or 32FC1 topic"):
        read_depth(raw(make_plain, "mono8", tiled([2, 2])))


def test_sixteen_bits_round_and_never_wrap(make):
    depth = np.array([[2.0006, 65.535, 65.536, 70, 1e12, np.nan, np.inf, -np.inf, -1]])
    stored, encoding = read_pixels(depth_message(depth, HEADER, "16uc1", make))
    assert (encoding, stored.tolist()) == ("16uc1", [[2001, 65535, 0, 0, 0, 0, 0, 0, 0]])


def rvl(pixels):
    """A plain encoder, from the description in Wilson's paper."""
    numbers, previous, values = [], 0, pixels.ravel().tolist()
    while values:
        zeros = next((i for i, value in enumerate(values) if value), len(values))
        end = next((i for i in range(zeros, len(values)) if not values[i]), len(values))
        numbers += [zeros, end - zeros]
        for value in values[zeros:end]:
            numbers.append(2 * abs(value - previous) - (value < previous))
            previous = value
        values = values[end:]
    digits = ""
    for number in numbers:
        *low, high = (int(digit) for digit in f"{number:o}"[::-1])
        digits += "".join(f"{digit | 8:x}" for digit in low) + str(high)
    words = [int(digits[at : at + 8].ljust(8, "0"), 16) for at in range(0, len(digits), 8)]
    return struct.pack(f"<{2 + len(words)}I", *pixels.shape[::-1], *words)


@pytest.mark.parametrize("codec", ["", " png", " rvl"])
@pytest.mark.parametrize("encoding", ["16UC1", "32FC1"])
def test_compressed_depth(encoding, codec):
    rng = np.random.default_rng(0)
    depth = np.where(rng.random((9, 11)) < 0.3, np.nan, rng.uniform(0.5, 4, (9, 11)))
    a = 100 * 101
    b = 1 - a / 10
    stored = np.nan_to_num(depth * 1000 if encoding == "16UC1" else a / depth + b).astype(np.uint16)
    body = rvl(stored) if codec == " rvl" else cv2.imencode(".png", stored)[1].tobytes()
    message = packed(f"{encoding}; compressedDepth{codec}", struct.pack("<iff", 0, a, b) + body)
    np.testing.assert_allclose(read_depth(message), depth, atol=2e-3)


@pytest.mark.parametrize(("shape", "dtype"), [((4, 6, 3), "u1"), ((4, 6), "u1"), ((4, 6), "f4")])
def test_arrays_round_trip(make, shape, dtype):
    pixels = np.arange(np.prod(shape), dtype=dtype).reshape(shape)[:, ::2]
    message = image_message(pixels, HEADER, make)
    assert read_header(message) == HEADER
    np.testing.assert_array_equal(read_pixels(message)[0], pixels)


def test_an_image_is_published_with_one_copy_and_read_with_none():
    pytest.importorskip("sensor_msgs.msg")
    image = np.zeros((480, 640, 3), np.uint8)
    read_image(image_message(image[:2], HEADER))
    tracemalloc.start()
    read_image(image_message(image, HEADER))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert image.nbytes <= peak < 1.2 * image.nbytes


def test_the_spot_robots_three_transports_agree(shared):
    highlevel = pytest.importorskip("rosbags.highlevel")
    found = {}
    for path in (shared / "data/raw/bag_spot_images").glob("*.bag"):
        with highlevel.AnyReader([path]) as bag:
            for connection, _, data in bag.messages():
                found[connection.topic] = bag.deserialize(data, connection.msgtype)
    topic = "/spot/depth/frontleft/image"
    depth = read_depth(found[topic])
    assert 0.3 < np.nanmedian(depth) < 5
    for transport in ("compressed", "compressedDepth"):
        np.testing.assert_array_equal(read_depth(found[f"{topic}/{transport}"]), depth)
    for name in ("hand_mono", "frontleft", "hand_color"):
        topic = f"/spot/camera/{name}/image"
        lossy = read_image(found[f"{topic}/compressed"]).astype(int)
        assert np.abs(lossy - read_image(found[topic])).mean() < 6
