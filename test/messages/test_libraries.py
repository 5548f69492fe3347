"""ROS's converters are used where they work, and give what the plain views give."""

import sys
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest

from mtd_ros.messages import Header, image_message, libraries, read_cloud, read_image, read_pixels
from mtd_ros.messages.common import make_plain, make_rclpy
from support.lidar_layouts import LAYOUTS, lidar_message

HEADER = Header(1_700_000_000 * 10**9, "sensor")


@pytest.mark.parametrize(
    ("encoding", "shape", "dtype"),
    [
        ("rgb8", (4, 6, 3), "u1"),
        ("bgr8", (4, 6, 3), "u1"),
        ("mono8", (4, 6), "u1"),
        ("mono16", (4, 6), "u2"),
        ("16UC1", (4, 6), "u2"),
        ("32FC1", (4, 6), "f4"),
    ],
)
def test_cv_bridge_and_the_plain_view_agree(make, monkeypatch, encoding, shape, dtype):
    if problem := libraries.cv_bridge_problem():
        pytest.skip(problem)
    message = image_message(np.arange(np.prod(shape), dtype=dtype).reshape(shape), HEADER, make)
    message.encoding = encoding
    bridge = mock.Mock(wraps=libraries.cv_bridge())
    monkeypatch.setattr(libraries, "cv_bridge", mock.Mock(side_effect=[bridge, None]))
    (bridged, _), (plain, _) = read_pixels(message), read_pixels(message)
    bridge.imgmsg_to_cv2.assert_called_once()
    assert bridged.dtype == plain.dtype
    np.testing.assert_array_equal(bridged, plain)


@pytest.mark.parametrize("name", LAYOUTS)
def test_sensor_msgs_py_and_the_plain_view_agree(monkeypatch, name):
    library = pytest.importorskip("sensor_msgs_py.point_cloud2")
    points = np.arange(1, 25, dtype=np.float32).reshape(8, 3)
    message = lidar_message(name, points, HEADER, make_rclpy, rows=2)
    monkeypatch.setattr(library, "read_points", mock.Mock(wraps=library.read_points))
    monkeypatch.setattr(libraries, "point_cloud2", mock.Mock(side_effect=[library, None]))
    through, plain = read_cloud(message), read_cloud(message)
    library.read_points.assert_called_once()
    np.testing.assert_equal((through.points, through.times), (plain.points, plain.times))


def fails_on_numpy_2():
    raise AttributeError("_ARRAY_API not found")


def complains_and_loads():
    print("AttributeError: _ARRAY_API not found", file=sys.stderr)
    return mock.Mock()


@pytest.mark.parametrize(
    ("bridge", "cause"),
    [(fails_on_numpy_2, "_ARRAY_API not found"), (complains_and_loads, "built for numpy 1")],
)
def test_images_are_read_when_cv_bridge_is_broken(request, monkeypatch, capsys, bridge, cause):
    monkeypatch.setitem(sys.modules, "cv_bridge", SimpleNamespace(CvBridge=bridge))
    libraries._try_cv_bridge.cache_clear()
    request.addfinalizer(libraries._try_cv_bridge.cache_clear)
    image = np.arange(24, dtype=np.uint8).reshape(2, 4, 3)

    np.testing.assert_array_equal(read_image(image_message(image, HEADER, make_plain)), image)

    assert cause in libraries.cv_bridge_problem()
    assert np.__version__ in libraries.cv_bridge_problem()
    assert "_ARRAY_API" not in capsys.readouterr().err
