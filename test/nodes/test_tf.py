"""Extrinsics and odometry from upstream tf2_ros. It skips on the PyPI wheels, which lack that."""

import numpy as np
import pytest

pytest.importorskip("tf2_ros")

from geometry_msgs.msg import TransformStamped
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import CameraInfo, Image, PointCloud2
from tf2_msgs.msg import TFMessage

from mtd_ros import transforms
from mtd_ros.messages import Header, read_depth, read_header
from mtd_ros.messages.common import header_message, make_rclpy
from support import room
from support.ros import Rig

sensors = room.Sensors(make_rclpy)
PRIVATE_TF = {"/tf": "tf", "/tf_static": "tf_static"}
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
MS = 10**6


def edge(parent, child, transform, stamp=0):
    message = TransformStamped(header=header_message(Header(stamp, parent)), child_frame_id=child)
    shift, turn = message.transform.translation, message.transform.rotation
    shift.x, shift.y, shift.z, turn.x, turn.y, turn.z, turn.w = transforms.to_pose(
        transform
    ).tolist()
    return message


def mount(rig, child="lidar", transform=room.MOUNT):
    static = TFMessage(transforms=[edge(room.OPTICAL, child, transform)])
    rig.advertise(TFMessage, "tf_static", LATCHED).publish(static)


def place_at(seconds):
    return room.pose(x=seconds, yaw=seconds - 0.1)


def test_static_extrinsics_may_come_late():
    with Rig() as rig:
        rig.start("pipeline_node", PRIVATE_TF, model="none")
        depths = rig.collect(Image, "depth/image")
        rig.offer(sensors.frame(0))
        words = "no transform from 'lidar' to 'optical' .*does not exist"
        rig.status("pipeline_node", words, lambda: rig.publish(sensors.frame(rig.next_stamp())))
        mount(rig)
        assert room.error(read_depth(rig.exchange(sensors.frame, depths))) < 0.05
        rig.assert_clean_exit()


def test_unaligned_depth_is_registered_through_tf():
    def frame(stamp):
        return {
            "camera_info": sensors.info(stamp),
            "raw_depth/camera_info": sensors.info(stamp, room.INFRA, "infra"),
            "image": sensors.image(stamp),
            "raw_depth": sensors.image(stamp, room.INFRA_DEPTH, "infra"),
        }

    with Rig() as rig:
        rig.start("rectify_node", PRIVATE_TF, model="none")
        mount(rig, "infra", transforms.from_pose(room.INFRA_EXTRINSICS))
        depths = rig.collect(Image, "depth/image")
        rig.offer(frame(0))
        assert room.error(read_depth(rig.exchange(frame, depths))) < 0.01
        rig.assert_clean_exit()


@pytest.mark.parametrize("nodes", [["pipeline_node"], ["backbone_node", "seed_node", "depth_node"]])
def test_one_smeared_sweep_serves_three_images_also_after_time_goes_back(nodes):
    points, times = room.scan(place_at, beams=32, steps=100)
    with Rig() as rig:
        for node in nodes:
            rig.start(node, PRIVATE_TF, model="none", fixed_frame="odom")
        mount(rig)
        depths = rig.collect(Image, "depth/image")
        readers = min(len(nodes), 2)
        rig.advertise(TFMessage, "tf", 100)
        rig.connect({"image": (Image, readers), "camera_info": (CameraInfo, readers)})
        rig.connect({"points": (PointCloud2, 1), "tf": (TFMessage, 1)})
        for start in (1000_000 * MS, 500_000 * MS):
            for ms in range(0, 241, 10):
                pose = edge("odom", room.OPTICAL, place_at(ms / 1000), start + ms * MS)
                rig.publish({"tf": TFMessage(transforms=[pose])})
            rig.publish({"points": sensors.cloud(start, points, times)})
            for ms in (133, 166, 200):
                stamp, (image, truth) = start + ms * MS, room.render(place_at(ms / 1000))
                frame = {"camera_info": sensors.info(stamp), "image": sensors.image(stamp, image)}
                answer = rig.wait_until(
                    lambda at=stamp: next((m for m in depths if read_header(m).stamp == at), None),
                    "depth",
                    repeat=lambda frame=frame: rig.publish(frame),
                )
                assert np.percentile(np.abs(read_depth(answer) / truth - 1), 80) < 0.03
        rig.assert_clean_exit()
