"""The launch files under ros2 launch. They skip unless the package is built and sourced."""

import os
import sys
from pathlib import Path

import pytest

pytest.importorskip("ros2launch")

from sensor_msgs.msg import Image

from mtd_ros.messages import read_depth
from mtd_ros.messages.common import make_rclpy
from support import room
from support.ros import Rig

sensors = room.Sensors(make_rclpy)


@pytest.fixture
def driver(tmp_path, monkeypatch):
    """Installs the double as the package realsense2_camera, and gives its program."""
    program = tmp_path / "lib/realsense2_camera/realsense2_camera_node"
    marker = tmp_path / "share/ament_index/resource_index/packages/realsense2_camera"
    for path in (program, marker):
        path.parent.mkdir(parents=True)
    marker.touch()
    program.write_text(f"#!{sys.executable}\nfrom support.realsense_double import main\nmain()\n")
    program.chmod(0o755)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[1]), prepend=os.pathsep)
    return program


@pytest.mark.parametrize(
    "form, layout, start_driver, version",
    [
        ("unaligned", "single", False, "4.56.4"),
        ("aligned", "separate", True, "4.56.4"),
        ("points", "single", True, "4.51.1"),
    ],
)
def test_d455(driver, monkeypatch, form, layout, start_driver, version):
    manifest = driver.parents[2] / "share/realsense2_camera/package.xml"
    manifest.parent.mkdir()
    manifest.write_text(f"<package><version>{version}</version></package>")
    monkeypatch.setenv("TOPIC_PREFIX", "~/" if version > "4.55" else "")
    with Rig() as rig:
        if not start_driver:
            rig.run("driver", [driver, "--ros-args", "-r", f"__ns:={rig.namespace}"])
        rig.launch(
            "realsense_d455",
            camera_namespace=rig.namespace,
            start_driver=start_driver,
            input=form,
            layout=layout,
            model="none",
            extrinsics=room.INFRA_EXTRINSICS,
        )
        depths = rig.collect(Image, "depth/image")
        rig.wait_until(lambda: depths, "depth", 300)
        assert depths[0].encoding == "16UC1"
        assert room.error(read_depth(depths[0])) < 0.01
        rig.assert_clean_exit()


def test_topics_a_parameter_file_and_any_setting_can_be_given(tmp_path):
    def frame(stamp):
        return {
            "front/camera_info": sensors.info(stamp),
            "front/image_raw": sensors.image(stamp),
            "velodyne_points": sensors.cloud(stamp),
        }

    path = tmp_path / "my robot.yaml"
    values = f"model: none, max_depth: 1, min_depth: 0.5, extrinsics: {room.EXTRINSICS}"
    path.write_text(f"/**: {{ros__parameters: {{{values}}}}}")
    with Rig() as rig:
        topics = {"image": "front/image_raw", "points": "velodyne_points"}
        rig.launch("lidar_camera", params_file=path, layout="single", max_depth=9, **topics)
        depths = rig.collect(Image, "depth/image")
        rig.offer(frame(0))
        assert room.error(read_depth(rig.exchange(frame, depths))) < 0.05
        assert rig.get("pipeline_node", "min_depth").double_value == 0.5
        rig.assert_clean_exit()


def test_a_bad_model_stops_the_whole_launch():
    with Rig() as rig:
        launch = rig.launch("lidar_camera", model="absent.onnx")
        assert launch.wait(120) == 1
        assert "absent.onnx" in launch.output
