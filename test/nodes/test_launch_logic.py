"""What the launch files decide, as far as that needs no ROS."""

import pytest

from mtd_ros.errors import InputError
from mtd_ros.nodes import realsense
from mtd_ros.nodes.launches.arguments import (
    SETTINGS,
    Layer,
    complaints,
    meant_for_us,
    node_values,
)
from mtd_ros.nodes.names import absence, join, shared_with_driver

IMAGE, CLOUD = ["sensor_msgs/msg/Image"], ["sensor_msgs/msg/PointCloud2"]


def test_an_argument_reaches_us_unless_a_file_on_the_way_declares_it():
    typed = Layer({"max_depth": "9", "model": "robot.urdf", "preset": "fast", "runtime": "cpu"})
    parent = Layer(declared={"model", "autostart", "preset", "use_sim_time"})
    include = Layer({"preset": "paper"})
    names = ("max_depth", "model", "preset", "autostart", "points")
    visible = dict.fromkeys(names, "the last one set") | {"use_sim_time": "true"}
    assert meant_for_us([typed, parent, include], visible) == {
        "max_depth": "9",
        "preset": "paper",
        "use_sim_time": "true",
    }


def test_an_argument_that_nothing_reads_is_named():
    typo, other = complaints(["max_dept", "launch-prefix", "world"], ["image"])
    assert "did you mean 'max_depth'" in typo
    assert "'world'" in other


def test_arguments_outrank_the_file_unless_they_are_empty(tmp_path):
    path = tmp_path / "robot.yaml"
    path.write_text("/robot/*: {ros__parameters: {max_depth: 1, model: none}}")
    arguments = {"params_file": str(path), "max_depth": "9", "model": "", "rviz": "true"}
    assert node_values(arguments, "/robot", "depth_node") == {"max_depth": "9", "model": "none"}


@pytest.mark.parametrize(
    "version, namespace, place",
    [
        ("4.51.1", "camera", ("left", "left")),
        ("4.54", "/robot", ("/robot/left", "/robot/left")),
        ("4.55.1", "camera", ("camera", "camera/left")),
        ("5.0.0", "/", ("/", "/left")),
        ("", "", ("", "left")),
    ],
)
def test_each_generation_of_the_driver_has_its_place(version, namespace, place):
    assert realsense.driver_place(version, namespace, "left") == place


def test_the_driver_gets_its_options_typed_and_in_every_spelling(tmp_path):
    (tmp_path / "rs.yaml").write_text("enable_gyro: true\ngyro_fps: 200\nusb_port_id: 2.1")
    options = {
        "config_file": str(tmp_path / "rs.yaml"),
        "gyro_fps": "400",
        "initial_reset": "True",
        "clip_distance": "4",
        "rgb_camera.profile": "1280,720,15",
        "pointcloud.ordered_pc": "true",
        "spatial_filter.filter_smooth_alpha": "0.5",
    }
    assert all(map(realsense.is_driver_option, options))
    given = realsense.driver_parameters("points", "camera", "848x480x30", "'0123'", options)
    expected = {
        "enable_gyro": True,
        "gyro_fps": 400,
        "usb_port_id": "2.1",
        "initial_reset": True,
        "clip_distance": 4.0,
        "rgb_camera.profile": "1280,720,15",
        "rgb_camera.color_profile": "1280,720,15",
        "depth_module.profile": "848x480x30",
        "depth_module.depth_profile": "848x480x30",
        "pointcloud.enable": True,
        "pointcloud__neon_.enable": True,
        "pointcloud__neon_.ordered_pc": True,
        "spatial_filter.filter_smooth_alpha": 0.5,
        "serial_no": "_0123",
    }
    assert repr({name: given[name] for name in expected}) == repr(expected)


def test_none_of_our_settings_passes_for_the_drivers():
    assert not list(filter(realsense.is_driver_option, SETTINGS))


def test_unfit_input_for_the_driver_is_refused(tmp_path):
    (tmp_path / "ros.yaml").write_text("/**: {ros__parameters: {enable_gyro: true}}")
    for options, words in (
        ({"clip_distance": "far"}, "clip_distance is 'far'"),
        ({"serial_no": 123}, "quote it"),
        ({"config_file": tmp_path / "ros.yaml"}, "as params_file"),
    ):
        with pytest.raises(InputError, match=words):
            realsense.driver_parameters("aligned", "camera", "848x480x30", "", options)
    with pytest.raises(InputError, match="driver_version is 'old'"):
        realsense.driver_place("old", "camera", "camera")


def test_names_join_as_in_ros():
    assert join("", "") == "/"
    assert join("/robot", "left/", "depth") == "/robot/left/depth"
    assert join("/robot", "/left", "depth") == "/left/depth"


@pytest.mark.parametrize(
    "namespace, topic, shared",
    [
        ("/camera", "/camera/depth/image_rect_raw", True),
        ("/camera", "/camera/aligned_depth_to_color/image_raw", True),
        ("/camera", "/camera/camera/depth/color/points", False),
        ("", "/camera/depth/image_rect_raw", False),
    ],
)
def test_the_drivers_namespace_is_recognised(namespace, topic, shared):
    assert shared_with_driver(f"{namespace}/depth/camera_info", [topic]) is shared


def test_an_absent_topic_is_answered_with_the_likeliest_of_its_type():
    published = {
        "/camera/depth/image_rect_raw": IMAGE,
        "/camera/color/image_raw": IMAGE,
        "/depth/image": IMAGE,
        "/depth/points": CLOUD,
        "/rear/image/compressed": ["sensor_msgs/msg/CompressedImage"],
    }
    assert absence("/camera/camera/color/image_raw", "Image", published).startswith(
        "did you mean /camera/color/image_raw or /camera/depth/image_rect_raw?"
    )
    assert absence("/left/depth/image", "Image", published).startswith("did you mean /depth/image ")
    assert "image_transport" in absence("/rear/image", "Image", published)
    assert absence("/points", "PointCloud2", published).startswith("start its publisher")


@pytest.mark.parametrize(
    "wanted, kind, advice",
    [
        ("/relative_depth", "Image", "start backbone_node"),
        ("/seeds", "PointCloud2", "start seed_node"),
        ("/depth/image", "Image", "start its publisher"),
        ("/raw_depth", "Image", "start its publisher"),
        ("/camera/aligned_depth_to_color/image_raw", "Image", "start its publisher"),
        ("/image", "Image", "did you mean /depth_camera/image_raw?"),
    ],
)
def test_only_a_topic_of_the_same_meaning_is_offered(wanted, kind, advice):
    published = {"/depth_camera/image_raw": IMAGE, "/lidar/points": CLOUD}
    assert absence(wanted, kind, published).startswith(advice)
