"""The rig's check in real nodes, and `mtd check` on live topics."""

import sys

import numpy as np
import pytest

from mtd_ros import transforms
from mtd_ros.messages import read_pixels
from mtd_ros.messages.common import make_rclpy
from support import room, yard
from support.ros import PATIENCE, Rig

Image = pytest.importorskip("sensor_msgs.msg").Image
sensors = room.Sensors(make_rclpy)
INVERTED = transforms.to_pose(transforms.invert(yard.MOUNT)).tolist()
UPSIDE_DOWN = transforms.to_pose(yard.MOUNT @ np.diag([1, -1, -1, 1])).tolist()
TURNED = transforms.to_pose(yard.turned((0, 1.5, 0))).tolist()


def messages(stamp):
    return {
        "camera_info": sensors.info(stamp, yard.CAMERA),
        "image": sensors.image(stamp, yard.view()[0]),
        "points": sensors.cloud(stamp, yard.scan(half_turn=50)),
    }


def test_separate_nodes_name_a_mistake_doubt_a_turn_and_correct_it():
    with Rig() as rig:
        for node in ("backbone_node", "seed_node", "depth_node"):
            rig.start(node, model="none", extrinsics=UPSIDE_DOWN)
        confidences = rig.collect(Image, "depth/confidence")
        rig.offer(messages(0))

        def status(node, pattern):
            return rig.status(node, pattern, lambda: rig.publish(messages(rig.next_stamp())))

        def confidence():
            return np.median(read_pixels(rig.exchange(messages, confidences))[0])

        assert status("seed_node", "upside down")[0].level != b"\0"
        status("depth_node", "seeds come from a faulty rig")
        assert confidence() <= 0.1
        rig.set("seed_node", extrinsics=TURNED)
        assert status("depth_node", "extrinsics look wrong by")[0].level != b"\0"
        doubted = confidence()
        rig.set("depth_node", correct_extrinsics=True)
        rig.wait_until(lambda: status("depth_node", "^running")[1]["rig"] == "corrected", "that")
        assert confidence() > 2 * doubted
        rig.assert_clean_exit()


def test_seed_node_keeps_a_fault_through_a_change_of_settings_until_it_is_mended():
    with Rig() as rig:
        rig.start("seed_node", model="none", extrinsics=TURNED)
        rig.offer(messages(0))

        def status(pattern=""):
            return rig.status(
                "seed_node", pattern, lambda: rig.publish(messages(rig.next_stamp()))
            )[0]

        status("extrinsics look wrong")
        rig.set("seed_node", max_seed_age=0.4)
        assert "extrinsics look wrong" in status().message
        rig.set("seed_node", extrinsics=yard.EXTRINSICS)
        status("^running")
        rig.assert_clean_exit()


def test_check_listens_to_live_topics(tmp_path):
    with Rig() as rig:
        for topic, message in messages(0).items():
            rig.advertise(type(message), topic)
        options = [f"--image={rig.namespace}/image", f"--seeds={rig.namespace}/points"]
        options += [f"--extrinsics={','.join(map(str, INVERTED))}", "--model=none", "--frames=2"]
        command = [sys.executable, "-m", "mtd_ros", "check", "-o", tmp_path / "live.png", *options]
        child = rig.run("check", command)
        rig.wait_until(
            lambda: child.process.poll() is not None,
            "the verdict",
            PATIENCE,
            lambda: rig.publish(messages(rig.next_stamp())),
            0.1,
        )
        assert child.wait() == 1
        assert "verdict: the extrinsics are inverted" in child.output
    assert (tmp_path / "live.png").exists()
