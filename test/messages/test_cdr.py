"""Our serialisation, against rclpy's own."""

import numpy as np
import pytest

pytest.importorskip("rclpy")

from rclpy.serialization import deserialize_message

from mtd_ros.arrays import _empty_with_margins
from mtd_ros.messages import Header, cloud_message, image_message
from mtd_ros.messages._cdr import SERIALIZERS
from mtd_ros.messages.common import make_plain
from mtd_ros.outputs.cloud import POINT


def filled(allocate, shape, dtype):
    array = allocate(shape, dtype)
    array.view(np.uint8).flat = np.arange(array.nbytes) % 61
    return array


@pytest.mark.parametrize("frame", ["", "a", "ab", "abc", "kamera_ö", "long" * 300])
@pytest.mark.parametrize("allocate", [np.empty, _empty_with_margins])
def test_rclpy_reads_back_what_it_would_have_sent(frame, allocate):
    header = Header(1_700_000_000_123_456_789, frame)
    image, cloud = "sensor_msgs/msg/Image", "sensor_msgs/msg/PointCloud2"
    for kind, build, values in (
        (image, image_message, filled(allocate, (3, 5), np.float32)),
        (image, image_message, filled(allocate, (3, 5), np.uint16)[1:]),
        (image, image_message, filled(allocate, (3, 5, 3), np.uint8)),
        (cloud, cloud_message, filled(allocate, (9,), POINT)[:7]),
        (cloud, cloud_message, filled(allocate, (2, 3), POINT)),
        (cloud, cloud_message, filled(allocate, (4,), POINT)[:0]),
    ):
        expected = build(values, header)
        cdr = SERIALIZERS[kind](build(values, header, make_plain))
        assert deserialize_message(cdr.tobytes(), type(expected)) == expected


def test_an_array_with_margins_is_not_copied():
    depth = filled(_empty_with_margins, (3, 5), np.float32)
    message = image_message(depth, Header(0, "camera"), make_plain)
    assert np.shares_memory(SERIALIZERS["sensor_msgs/msg/Image"](message), depth)
