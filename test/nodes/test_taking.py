import ctypes
import gc
import resource
import time
from pathlib import Path

import numpy as np
import pytest

from support.ros import Rig

pytest.importorskip("rclpy")

from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import CameraInfo, Image

from mtd_ros.camera import Camera
from mtd_ros.messages import (
    Header,
    camera_info_message,
    image_message,
    read_camera,
    read_header,
    read_image,
)
from mtd_ros.nodes import _taking, executor
from mtd_ros.nodes._repeated import RepeatedMessages


@pytest.fixture(scope="module")
def send():
    """Sends a message over DDS, and takes it as our nodes do."""
    with Rig() as rig:
        subscription = rig.node.create_subscription(Image, "image", print, 5)
        subscription._lends_pixels = True
        rig.connect({"image": (Image, 1)})

        def exchange(message):
            assert executor.take(subscription) is None
            rig.publish({"image": message})
            deadline = time.monotonic() + 60
            while not (taken := executor.take(subscription)) and time.monotonic() < deadline:
                time.sleep(0.001)
            return taken[0]

        yield exchange


def picture(height, width):
    pixels = np.random.default_rng(height).integers(0, 256, (height, width, 3), np.uint8)
    return pixels, image_message(pixels, Header(1_700_000_000_123_456_789, "caméra"))


def test_an_image_arrives_whole_and_its_pixels_outlast_it(send):
    pixels, message = picture(37, 61)
    taken = send(message)
    assert isinstance(taken.data, np.ndarray)
    assert deserialize_message(serialize_message(taken), Image) == message
    view = read_image(taken)[5:]
    del taken
    gc.collect()
    send(image_message(pixels * 0, Header(0, "")))
    np.testing.assert_array_equal(view, pixels[5:])


def test_an_image_without_pixels_is_taken(send):
    assert send(Image(encoding="32FC1")) == Image(encoding="32FC1")


def test_pixels_are_freed_with_their_last_view(send):
    def resident_bytes():
        return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize()

    pixels, message = picture(480, 640)
    sizes = [resident_bytes() for _ in range(300) if send(message)]
    assert sizes[-1] - sizes[150] < 30 * pixels.nbytes


def test_rclpy_takes_it_where_the_message_has_another_layout(send, monkeypatch):
    class Shifted(ctypes.Structure):
        _fields_ = (("step", ctypes.c_uint32), ("data", _taking._SequenceInC))

    monkeypatch.setattr(_taking, "_ImageInC", Shifted)
    monkeypatch.setattr(executor, "image_taker", _taking.image_taker.__wrapped__)
    _, message = picture(4, 6)
    assert send(message) == message


def test_a_repeated_calibration_keeps_its_own_stamp_and_any_change_is_seen():
    read, wide = RepeatedMessages(CameraInfo), Camera.pinhole(64, 48, 50, 50, 32, 24)
    bent = Camera(64, 48, 50, 50, 32, 24, distortion=(-0.2, 0.05, 0.002, -0.001))
    sent = [(wide, "left"), (wide, "left"), (bent, "left"), (bent, "right"), (wide, "left")]
    infos = [camera_info_message(c, Header(i * 1_500_000_001, f)) for i, (c, f) in enumerate(sent)]
    taken = [read(serialize_message(info)) for info in infos]
    for reader in (read_camera, read_header):
        assert list(map(reader, taken)) == list(map(reader, infos))
