"""A node that has no other use for tf learns from /tf_static which way is up."""

import numpy as np
import pytest

pytest.importorskip("rclpy")
pytest.importorskip("tf2_msgs")

from geometry_msgs.msg import TransformStamped
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import Image
from std_msgs.msg import String
from tf2_msgs.msg import TFMessage

from mtd_ros import transforms
from mtd_ros.messages.common import make_rclpy
from support import room
from support.ros import Rig

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def test_rectify_node_tells_the_backbone_that_a_range_camera_hangs_upside_down():
    sensors, (image, camera, roll) = room.Sensors(make_rclpy), room.rolled(2)
    link = TransformStamped(child_frame_id=room.OPTICAL)
    link.header.frame_id, turn = "base_link", link.transform.rotation
    pose = transforms.to_pose(transforms.invert(roll @ room.MOUNT))
    turn.x, turn.y, turn.z, turn.w = pose[3:].tolist()
    depth = np.rot90(room.holed_millimetres(room.TRUTH), 2).copy()

    def frame(stamp):
        return {
            "camera_info": sensors.info(stamp, camera),
            "image": sensors.image(stamp, image),
            "raw_depth": sensors.image(stamp, depth),
        }

    with Rig() as rig:
        rig.advertise(TFMessage, "tf_static", LATCHED).publish(TFMessage(transforms=[link]))
        rig.start("rectify_node", {"/tf_static": "tf_static"})
        depths = rig.collect(Image, "depth/image")
        edges = rig.collect(String, "relative_depth/image_up", LATCHED)
        rig.offer(frame(0))

        def told():
            rig.exchange(frame, depths)
            return edges and edges[-1].data == "bottom"

        rig.wait_until(told, "the edge that is up")
        rig.assert_clean_exit()
