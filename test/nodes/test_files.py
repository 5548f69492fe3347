"""The files that we ship: generated references, the manifest, and the DDS and RViz settings."""

import importlib.metadata
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml

import mtd_ros
from mtd_ros import Config
from mtd_ros.config.reference import generated_files
from mtd_ros.config.schema import describe
from mtd_ros.config.stream import NodeSettings, SourceList, SourceSettings
from mtd_ros.errors import InputError
from mtd_ros.nodes import dds
from mtd_ros.nodes.params_file import read_parameters
from mtd_ros.topics.outputs import OUTPUTS

ROOT = Path(__file__).resolve().parents[2]
DROID_TOPICS = {"droid/map", "droid/path", "droid/pose"}


@pytest.mark.parametrize("path", generated_files())
def test_generated_files_are_current(path):
    remedy = "run python -m mtd_ros.config.reference"
    assert (ROOT / path).read_text(encoding="utf-8") == generated_files()[path], remedy


def test_the_reference_lists_every_setting():
    reference = generated_files()["docs/parameters.md"]
    groups = (Config, NodeSettings, SourceList, SourceSettings)
    assert [s.name for g in groups for s in describe(g) if f"{s.name}` |" not in reference] == []


@pytest.mark.parametrize("path", ["config/lidar_camera.yaml", "config/realsense_d455.yaml"])
def test_every_commented_value_is_valid_once_uncommented(path):
    text = re.sub(
        r"(?m)^    # ([a-z_]+: [^ ]+|extrinsics: \[.*\])$", r"    \1", generated_files()[path]
    )
    values = yaml.safe_load(text)["/**"]["ros__parameters"]
    own = {s.name: values.pop(s.name) for s in describe(NodeSettings)}
    assert NodeSettings(**own) == NodeSettings()
    values.pop("sources", None)
    config = Config.preset(values.pop("preset"), **values)
    assert len(values) > 20
    assert config.replace(extrinsics=(), depth_encoding="32FC1") == Config()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_parameter_file_gives_each_node_its_sections(tmp_path, encoding):
    path = tmp_path / "robot.yaml"
    lines = [
        "robot: {seed_node: {ros__parameters: {rear: {weight: 0.5}, time_offset: 2}}}",
        "/**: {ros__parameters: {time_offset: 1, extrinsics: [0, 0.5], fixed_frame: }}",
        "/other/*: {ros__parameters: {rectified: true}}",
        "depth_node: {ros__parameters: {max_depth: 9}}",
    ]
    path.write_bytes("\r\n".join(lines).encode(encoding))
    shared = {"time_offset": 1, "extrinsics": "0 0.5"}
    own = {"time_offset": 2, "rear.weight": 0.5}
    assert read_parameters(path, "/robot", "seed_node") == shared | own
    assert read_parameters(path, "other", "depth_node") == shared | {
        "rectified": True,
        "max_depth": 9,
    }


def test_a_file_that_is_not_for_ros_is_refused(tmp_path):
    (tmp_path / "flat.yaml").write_text("max_depth: 9")
    with pytest.raises(InputError, match="no ros__parameters section"):
        read_parameters(tmp_path / "flat.yaml", "", "depth_node")


@pytest.mark.parametrize("text", ["", "points points", "/velodyne_points"])
def test_unfit_source_names_are_refused(text):
    with pytest.raises(InputError, match="distinct names"):
        SourceList(sources=text)


def test_the_manifest_has_the_package_version():
    version = ElementTree.parse(ROOT / "package.xml").findtext("version")
    assert version == mtd_ros.__version__ == importlib.metadata.version("mtd_ros")


@pytest.mark.parametrize(
    "name, needed",
    [("mtd", {"depth/points", "depth/overlay"}), ("droid", DROID_TOPICS)],
)
def test_rviz_shows_only_topics_that_we_publish(name, needed):
    displays = yaml.safe_load((ROOT / f"config/{name}.rviz").read_text())["Visualization Manager"]
    topics = {display["Topic"]["Value"] for display in displays["Displays"] if "Topic" in display}
    assert needed <= topics <= {*OUTPUTS, "seeds", *DROID_TOPICS}


@pytest.mark.parametrize(
    "environment, expected",
    [
        ({}, {"ours.xml"}),
        ({"FASTRTPS_DEFAULT_PROFILES_FILE": "theirs.xml"}, set()),
        ({"FASTDDS_BUILTIN_TRANSPORTS": "LARGE_DATA"}, set()),
        ({"RMW_IMPLEMENTATION": "rmw_cyclonedds_cpp"}, set()),
        ({"ROS_LOCALHOST_ONLY": "1"}, {str(dds.LOCAL_PROFILE)}),
        ({"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}, {str(dds.LOCAL_PROFILE)}),
    ],
)
def test_our_dds_profile_never_overrides_the_user(environment, expected):
    assert set(dds.profile_variables(Path("ours.xml"), environment).values()) == expected
