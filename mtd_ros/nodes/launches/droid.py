"""DROID-SLAM on depth that other nodes publish."""

from launch.actions import DeclareLaunchArgument
from launch_ros.actions import Node

from mtd_ros.config.droid import NO_TF, DroidSettings
from mtd_ros.nodes.launching import Launch, argument, group_arguments
from mtd_ros.nodes.names import sibling_info

_FOR_MAPS = {"beyond_max_depth": "unknown"}
"""Defaults of a node whose depth is mapped: +inf would clear a real wall beyond max_depth."""


def arguments() -> list[DeclareLaunchArgument]:
    return [
        *group_arguments(DroidSettings),
        # launch would otherwise kill the last optimisation after 10 s.
        argument("sigterm_timeout", "1800", "Seconds that the nodes get to end after Ctrl-C."),
    ]


def tracking(launch: Launch, image: str, depth: str, tf_child_frame: str = NO_TF) -> list[Node]:
    """droid_node and RViz, which can show the map only where tf joins it to the camera."""
    topics = {"image": image, "depth/image": depth, "depth/camera_info": sibling_info(depth)}
    defaults, given = {"tf_child_frame": tf_child_frame}, launch.given(DroidSettings)
    values = defaults | launch.values("droid_node") | given
    frames = {name: str(values[name]) for name in ("tf_child_frame", "map_frame") if name in values}
    settings = DroidSettings().replace(**frames)
    view = launch.view("droid.rviz", settings.upright_frame) if settings.has_tf else launch.rviz()
    return [launch.node("droid_node", topics, defaults, **given), *view]
