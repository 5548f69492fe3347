"""Our launch files inside a user's, under upstream launch. Each program only notes its start."""

import itertools
import os
import shutil
from pathlib import Path
from typing import NamedTuple

import pytest
import yaml

pytest.importorskip("launch_ros")

from ament_index_python import get_packages_with_prefixes
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
    Shutdown,
    TimerAction,
)
from launch.launch_description_sources import AnyLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import PushRosNamespace

from launch import LaunchDescription, LaunchDescriptionSource, LaunchService

ROOT = Path(__file__).resolve().parents[2]
DRIVER = "realsense2_camera_node"
PROGRAMS = {
    "mtd_ros": [path.stem for path in (ROOT / "mtd_ros/nodes").glob("*_node.py")],
    "realsense2_camera": [DRIVER],
    "rviz2": ["rviz2"],
    "rtabmap_slam": ["rtabmap"],
    "nvblox_ros": ["nvblox_node"],
}
NOTE = 'printf "%s\\n" "$0" "$FASTDDS_DEFAULT_PROFILES_FILE" "$@" > "$STARTS/$$"'


class Start(NamedTuple):
    profile: str
    words: list
    remap: dict
    values: dict


class Robot:
    def __init__(self, folder):
        self.folder = folder
        shutil.copytree(ROOT / "config", folder / "share/mtd_ros/config")
        for package, programs in PROGRAMS.items():
            self.write(f"share/ament_index/resource_index/packages/{package}", "")
            for program in programs:
                self.write(f"lib/{package}/{program}", f"#!/bin/sh\n{NOTE}\n")
        self.install_driver("4.56.4")

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        path.chmod(0o755)
        return path

    def install_driver(self, version):
        manifest = f"<package><version>{version}</version></package>"
        self.write("share/realsense2_camera/package.xml", manifest)

    def launch(self, *parent, status=0, **typed):
        """As `ros2 launch` does. Returns each program's starts, in the order of namespaces."""
        service = LaunchService(argv=[f"{name}:={value}" for name, value in typed.items()])
        source = LaunchDescriptionSource(LaunchDescription(parent))
        top = IncludeLaunchDescription(source, launch_arguments=typed.items())
        service.include_launch_description(LaunchDescription([top]))
        assert service.run() == status
        starts = {}
        for note in (self.folder / "starts").iterdir():
            program, profile, *words = note.read_text().splitlines()
            start = Start(profile, words, {}, {})
            for flag, word in itertools.pairwise(words):
                if flag == "-r":
                    start.remap.update([word.split(":=")])
                elif flag == "--params-file":
                    (section,) = yaml.safe_load(Path(word).read_text()).values()
                    start.values.update(section["ros__parameters"])
            starts.setdefault(Path(program).name, []).append(start)
        return {n: sorted(s, key=lambda e: e.remap.get("__ns", "")) for n, s in starts.items()}


@pytest.fixture
def robot(tmp_path, monkeypatch):
    (tmp_path / "starts").mkdir()
    monkeypatch.setenv("STARTS", str(tmp_path / "starts"))
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path), prepend=os.pathsep)
    for name in ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("RMW_IMPLEMENTATION", "rmw_fastrtps_cpp")
    return Robot(tmp_path)


def include(name, **arguments):
    path = name if isinstance(name, Path) else ROOT / f"launch/{name}.launch.py"
    source = AnyLaunchDescriptionSource(str(path))
    return IncludeLaunchDescription(source, launch_arguments=arguments.items())


def own(name, default):
    return DeclareLaunchArgument(name, default_value=default)


@pytest.mark.parametrize("order", [1, -1])
def test_two_of_our_files_share_no_argument(robot, order):
    camera = include("realsense_d455", input="points", max_depth="3")
    starts = robot.launch(
        *[camera, include("droid_slam", namespace="slam")][::order], max_depth="9"
    )
    (rectify,), (pipeline,) = starts["rectify_node"], starts["pipeline_node"]
    assert rectify.remap["points"] == "/camera/camera/depth/color/points"
    assert "__ns" not in rectify.remap
    assert (rectify.values["depth_encoding"], rectify.values["max_depth"]) == ("16UC1", "3")
    assert pipeline.remap == {"__ns": "/slam"}
    assert pipeline.values == {"preset": "default", "max_depth": "9", "beyond_max_depth": "unknown"}
    assert starts[DRIVER][0].profile.endswith(".xml")


def test_a_parent_keeps_its_arguments_and_gets_none_of_ours(robot):
    after = {}
    starts = robot.launch(
        own("model", "robot.urdf"),
        GroupAction([own("autostart", "false"), own("params_file", "nav2.yaml")], scoped=False),
        own("use_sim_time", "true"),
        own("reach", "7"),
        include("lidar_camera", layout="single", max_depth=LaunchConfiguration("reach")),
        own("rviz", "theirs"),
        OpaqueFunction(function=lambda context: after.update(context.launch_configurations)),
        model="other.urdf",
        min_depth="0.5",
    )
    expected = {"preset": "default", "max_depth": "7", "min_depth": "0.5", "use_sim_time": True}
    assert starts["pipeline_node"][0].values == expected
    assert (after["model"], after["rviz"]) == ("other.urdf", "theirs")
    assert "image" not in after
    assert "FASTDDS_DEFAULT_PROFILES_FILE" not in os.environ


def test_arguments_come_through_timers_groups_and_xml(robot):
    ours = ROOT / "launch/occupancy.launch.py"
    xml = f"""<launch>
        <arg name="cell" default="0.2"/>
        <include file="{ours}"><arg name="resolution" value="$(var cell)"/></include>
    </launch>"""
    group = GroupAction(
        [include(robot.write("middle.launch.xml", xml), max_height="1")],
        launch_configurations={"grid_frame": "odom"},
    )
    starts = robot.launch(
        own("min_points", "9"), TimerAction(period=0.0, actions=[group]), depth="d"
    )
    (node,) = starts["occupancy_node"]
    assert node.values == {"resolution": "0.2", "max_height": "1", "grid_frame": "odom"}
    assert node.remap["depth/image"] == "d"


def test_the_last_optimisation_outlasts_a_parents_timeouts(robot):
    saved = robot.folder / "saved"
    steps = f"trap 'sleep 1; touch {saved}; exit' INT\nwhile :; do sleep 0.1; done"
    robot.write("lib/mtd_ros/droid_node", f"#!/bin/sh\n{steps}\n")
    robot.launch(
        own("sigterm_timeout", "0.1"),
        own("sigkill_timeout", "0.1"),
        GroupAction([include("droid_slam", depth="depth/image")]),
        TimerAction(period=1.0, actions=[Shutdown()]),
    )
    assert saved.exists()


@pytest.mark.parametrize(
    "version, namespace, folder",
    [
        ("4.51.1", "/robot/camera", "/robot/camera"),
        ("4.56.4", "/robot/camera", "/robot/camera/camera"),
    ],
)
def test_either_driver_gets_its_options_under_a_pushed_namespace(robot, version, namespace, folder):
    robot.install_driver(version)
    path = robot.write(
        "robot.yaml", "/robot/**: {ros__parameters: {enable_gyro: true, max_depth: 5}}"
    )
    options = {"spatial_filter.enable": "true", "log_level": "debug", "params_file": str(path)}
    group = GroupAction([PushRosNamespace("robot"), include("realsense_d455", **options)])
    starts = robot.launch(own("publish_tf", "false"), group, initial_reset="true")
    (driver,), (rectify,) = starts[DRIVER], starts["rectify_node"]
    assert driver.remap["__ns"] == namespace
    assert all(driver.values[n] is True for n in ("initial_reset", "enable_gyro"))
    assert driver.values["spatial_filter.enable"] is True
    assert not {"publish_tf", "max_depth"} & driver.values.keys()
    assert ("--log-level", "debug") in itertools.pairwise(driver.words)
    assert rectify.remap["image"] == f"{folder}/color/image_raw"
    assert rectify.values["max_depth"] == 5


def test_a_second_camera_gets_a_namespace_of_its_own(robot):
    cameras = [include("realsense_d455", camera_name=n, serial_no=n) for n in ("left", "right")]
    left, right = robot.launch(*cameras)["rectify_node"]
    assert (left.remap.get("__ns"), left.remap["image"]) == (None, "/camera/left/color/image_raw")
    assert (right.remap["__ns"], right.remap["image"]) == (
        "/right",
        "/camera/right/color/image_raw",
    )


def test_two_drivers_of_one_name_are_refused(robot):
    robot.launch(*(include("realsense_d455", serial_no=n) for n in "12"), status=1)


@pytest.mark.parametrize("namespace, depth", [("slam", None), ("camera/camera", "mtd/depth/image")])
def test_droid_and_rviz_find_the_mended_depth(robot, namespace, depth):
    starts = robot.launch(include("d455_droid", namespace=namespace, rviz="true", map_frame="map"))
    (droid,), (rviz,) = starts["droid_node"], starts["rviz2"]
    assert droid.remap["image"] == "/camera/camera/color/image_raw"
    assert droid.remap.get("depth/image") == depth
    assert droid.values["tf_child_frame"] == "auto"
    assert Path(rviz.words[1]).name == "droid.rviz"
    assert rviz.words[2:4] == ["-f", "map_upright"]


def test_navigation_gives_both_nodes_the_floor_and_rviz_the_grid(robot):
    ours = include("navigation", scan="/front", grid_frame="floor", max_height="0.5", rviz="true")
    starts = robot.launch(ours)
    (pipeline,), (occupancy,) = starts["pipeline_node"], starts["occupancy_node"]
    assert pipeline.values == {"sources": "scan", "floor_frame": "floor"}
    assert pipeline.remap == {"scan": "/front"}
    assert (occupancy.values["grid_frame"], occupancy.values["max_height"]) == ("floor", "0.5")
    words = starts["rviz2"][0].words
    assert (Path(words[1]).name, words[2:4]) == ("occupancy.rviz", ["-f", "floor"])


@pytest.mark.parametrize(
    "name, program, image, frame",
    [
        ("rtabmap", "rtabmap", "rgb/image", "odom_frame_id"),
        ("nvblox", "nvblox_node", "camera_0/color/image", "global_frame"),
    ],
)
def test_a_mapper_gets_only_sure_depth(robot, name, program, image, frame):
    starts = robot.launch(include(name, image="/eye/rect", odom_frame="world", max_depth="6"))
    (pipeline,), (mapper,) = starts["pipeline_node"], starts[program]
    masks = {"depth_encoding": "16UC1", "min_confidence": 0.5, "max_depth": "6"}
    assert masks.items() <= pipeline.values.items()
    assert (mapper.remap[image], mapper.values[frame]) == ("/eye/rect", "world")
    assert "depth/camera_info" in mapper.remap.values()


def test_the_nodes_run_where_rviz_is_absent(robot):
    (robot.folder / "share/ament_index/resource_index/packages/rviz2").unlink()
    if "rviz2" in get_packages_with_prefixes():
        pytest.skip("RViz is installed")
    starts = robot.launch(include("lidar_camera"), rviz="true")
    assert starts.keys() == {"backbone_node", "seed_node", "depth_node"}


def test_a_node_that_cannot_start_ends_the_others_and_fails_the_launch(robot):
    ended = robot.folder / "ended"
    steps = f"trap 'touch {ended}; exit' INT\nwhile :; do sleep 0.1; done"
    robot.write("lib/mtd_ros/depth_node", f"#!/bin/sh\n{steps}\n")
    robot.write("lib/mtd_ros/backbone_node", "#!/bin/sh\nsleep 0.5\nexit 1\n")
    robot.launch(include("lidar_camera"), status=1)
    assert ended.exists()


@pytest.mark.parametrize("layout", ["single", "separate"])
@pytest.mark.parametrize(
    "values, encoding", [("max_depth: 5", "16UC1"), ("depth_encoding: 32FC1", "32FC1")]
)
def test_d455_depth_stays_in_millimetres_unless_a_file_says_otherwise(
    robot, layout, values, encoding
):
    path = robot.write("rig.yaml", f"/**: {{ros__parameters: {{{values}}}}}")
    starts = robot.launch(include("realsense_d455"), params_file=str(path), layout=layout)
    assert starts["rectify_node"][0].values["depth_encoding"] == encoding
