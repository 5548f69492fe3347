"""The RealSense driver and the nodes that mend its depth."""

import posixpath
from collections.abc import Mapping
from itertools import chain, count
from typing import Any, NamedTuple

from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch.actions import DeclareLaunchArgument
from launch_ros.actions import Node

from mtd_ros.config.nodes import FROM_TOPIC
from mtd_ros.errors import InputError, MissingDependencyError
from mtd_ros.nodes import realsense
from mtd_ros.nodes.launches.arguments import is_setting
from mtd_ros.nodes.launching import Launch, argument, as_parameters, logger, setting_arguments
from mtd_ros.nodes.names import ASIDE, join, shared_with_driver
from mtd_ros.nodes.params_file import read_parameters

_PACKAGE = "realsense2_camera"


class MendedCamera(NamedTuple):
    nodes: list[Node]
    image: str
    """The colour image's topic."""
    depth: str
    """The mended depth's topic, whose sibling is its CameraInfo."""
    frame: str
    """The root of the driver's tf."""


def arguments() -> list[DeclareLaunchArgument]:
    name = realsense.DEFAULT_NAME
    return [
        argument(
            "start_driver",
            "true",
            "Start realsense2_camera, which gets any argument of its rs_launch.py that is given "
            "here; false joins a running one.",
        ),
        argument("input", "unaligned", "Which of the driver's outputs to mend.", *realsense.INPUTS),
        argument("layout", "single", "backbone_node apart, or one process.", "separate", "single"),
        argument("camera_namespace", name, "The driver's namespace."),
        argument("camera_name", name, "The driver's node name and frame prefix."),
        argument("driver_version", "", "That of a driver which is not installed here, as 4.54."),
        argument("serial_no", "", "Which camera, if there are several."),
        argument("profile", "848x480x30", "Size and rate of both streams."),
        argument("image", "", "The colour image, if not the driver's usual topic."),
        argument("camera_info", "", "Its CameraInfo; by default the image's sibling."),
        argument("raw_depth", "", "The depth image, if not the driver's usual topic."),
        argument("points", "", "The cloud, if not the driver's usual topic."),
        *setting_arguments("depth_encoding"),
    ]


def mended_camera(launch: Launch, defaults: Mapping[str, Any] | None = None) -> MendedCamera:
    """`defaults` are rectify_node's, for what params_file and the arguments leave open."""
    share = _driver_share()
    version = launch["driver_version"] or (realsense.installed_version(share) if share else "")
    namespace, folder = realsense.driver_place(
        version, launch["camera_namespace"], launch["camera_name"]
    )
    # A driver that we start follows a parent's namespace; a running one is where the user says.
    camera = launch.full_name(folder) if launch.flag("start_driver") else join(folder)
    options = _driver_options(launch, namespace)
    parameters = realsense.driver_parameters(
        launch["input"], launch["camera_name"], launch["profile"], launch["serial_no"], options
    )
    nodes = []
    if launch.flag("start_driver"):
        nodes.append(_driver(launch, namespace, parameters))
    elif unused := sorted(options.keys() - {"tf_prefix", "base_frame_id"}):
        logger.warning(f"start_driver is false, so give {', '.join(unused)} to the running driver")

    _make_room(launch)
    ours, theirs = realsense.INPUTS[launch["input"]]
    topics = launch.camera_topics(launch["image"] or f"{camera}/color/image_raw")
    topics[ours] = launch[ours] or f"{camera}/{theirs}"
    # As the driver's own depth, whichever params_file is given.
    defaults = {"depth_encoding": "16UC1", **(defaults or {})}
    if launch["layout"] == "single":
        nodes.append(launch.node("rectify_node", topics, {"model": "auto", **defaults}))
    else:
        nodes.append(launch.node("backbone_node", topics))
        nodes.append(launch.node("rectify_node", topics, defaults, model=FROM_TOPIC))
    home = launch.full_name(launch["namespace"])
    aside = shared_with_driver(join(home, "depth/camera_info"), [join(home, topics[ours])])
    depth = f"{ASIDE}/depth/image" if aside else "depth/image"
    return MendedCamera(nodes, topics["image"], depth, realsense.base_frame(parameters))


def _driver_share() -> str | None:
    try:
        return get_package_share_directory(_PACKAGE)
    except PackageNotFoundError:
        return None


def _driver_options(launch: Launch, namespace: str) -> dict[str, Any]:
    path, node = launch["params_file"], launch["camera_name"]
    values = read_parameters(path, launch.full_name(namespace), node) if path else {}
    values |= {name: text for name, text in launch.arguments.items() if text != ""}
    return {n: v for n, v in values.items() if realsense.is_driver_option(n) and not is_setting(n)}


def _driver(launch: Launch, namespace: str, parameters: dict[str, Any]) -> Node:
    """Started as a plain node, because rs_launch.py drops the Jetson's spelling of the cloud."""
    if not _driver_share():
        raise MissingDependencyError(
            f"{_PACKAGE} is not installed; install ros-$ROS_DISTRO-realsense2-camera, "
            "or give start_driver:=false"
        )
    full_name = launch.full_name(namespace, launch["camera_name"])
    if not launch.claim(f"driver {full_name}"):
        raise InputError(f"two cameras are both {full_name}; give each a camera_name and serial_no")
    level = parameters.get("log_level")
    return Node(
        package=_PACKAGE,
        executable="realsense2_camera_node",
        namespace=namespace,
        name=launch["camera_name"],
        parameters=as_parameters(parameters),
        ros_arguments=["--log-level", level] if level else None,
        output="screen",
        respawn=launch.flag("respawn"),
        respawn_delay=1.0,
    )


def _make_room(launch: Launch) -> None:
    """A further camera in the same namespace would share the first one's nodes and topics."""
    wanted, name = launch["namespace"], launch["camera_name"]
    others = (posixpath.join(wanted, n) for n in chain([name], (f"{name}_{i}" for i in count(2))))
    chosen = next(n for n in chain([wanted], others) if launch.claim(launch.full_name(n, "depth")))
    if chosen != wanted:
        launch.arguments["namespace"] = chosen
        logger.warning(
            f"another camera has {launch.full_name(wanted, 'depth')}, so the nodes of {name} "
            f"go to {launch.full_name(chosen)}; give each camera a namespace to choose"
        )
