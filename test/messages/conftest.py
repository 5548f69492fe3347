import pytest

from mtd_ros.messages.common import make_rclpy


@pytest.fixture(scope="session", params=["rclpy", "rosbags"])
def make(request):
    """A maker of each kind of real message."""
    if request.param == "rclpy":
        pytest.importorskip("sensor_msgs.msg")
        return make_rclpy
    typesys = pytest.importorskip("rosbags.typesys")
    types = typesys.get_typestore(typesys.Stores.ROS2_HUMBLE).types
    return lambda name, /, **fields: types[name](**fields)
