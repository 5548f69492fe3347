"""What the launch files share. It needs launch and launch_ros, and only they import it."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    OpaqueFunction,
    SetEnvironmentVariable,
    Shutdown,
)
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from mtd_ros.config import Config
from mtd_ros.config.config import PRESETS
from mtd_ros.config.schema import describe
from mtd_ros.config.stream import NodeSettings, SourceList, SourceSettings
from mtd_ros.nodes.dds import profile_variables
from mtd_ros.nodes.params_file import read_parameters

_SETTINGS = {s.name: s for group in (Config, NodeSettings, SourceList) for s in describe(group)}
_TRUE = ("true", "1", "yes", "on")


def share(name: str) -> str:
    """The path of an installed file of config/."""
    return str(Path(get_package_share_directory("mtd_ros"), "config", name))


class Launch:
    """The arguments of one launch, and the actions that follow from them."""

    def __init__(self, context: LaunchContext) -> None:
        self._values: Mapping[str, str] = context.launch_configurations

    def __getitem__(self, name: str) -> str:
        return self._values[name].strip()

    def flag(self, name: str) -> bool:
        return self[name].lower() in _TRUE

    def node(
        self,
        executable: str,
        topics: Mapping[str, str],
        defaults: Mapping[str, Any] | None = None,
        **fixed: Any,
    ) -> Node:
        """One of our nodes, with `defaults`, params_file, arguments and `fixed`; the last wins."""
        values = dict(defaults or {})
        if self["params_file"]:
            values |= read_parameters(self["params_file"], self["namespace"], executable)
        values |= {name: self[name] for name in self._values if _is_setting(name) and self[name]}
        if self["use_sim_time"]:
            values["use_sim_time"] = self.flag("use_sim_time")
        # Text stays text, which the node parses: YAML would turn a frame named 1 into a number.
        parameters = {
            name: ParameterValue(value, value_type=str) if isinstance(value, str) else value
            for name, value in (values | fixed).items()
        }
        respawn = self.flag("respawn")
        return Node(
            package="mtd_ros",
            executable=executable,
            namespace=self["namespace"] or None,
            parameters=[parameters] if parameters else None,
            remappings=[(ours, theirs) for ours, theirs in topics.items() if ours != theirs],
            output="screen",
            respawn=respawn,
            respawn_delay=1.0,
            on_exit=None if respawn else _stop_after_failed_start,
        )

    def rviz(self, camera_frame: str = "") -> list[Node]:
        if not self.flag("rviz"):
            return []
        frame = self["rviz_frame"] or self._values.get("fixed_frame") or camera_frame
        return [
            Node(
                package="rviz2",
                executable="rviz2",
                namespace=self["namespace"] or None,
                arguments=["-d", share("mtd.rviz"), *(["-f", frame] if frame else [])],
                parameters=[{"use_sim_time": self.flag("use_sim_time")}],
            )
        ]


def sibling_info(image_topic: str) -> str:
    """Where image_transport puts an image's CameraInfo."""
    base, slash, _ = image_topic.rpartition("/")
    return f"{base}{slash}camera_info"


def argument(name: str, default: str, description: str, *choices: str) -> DeclareLaunchArgument:
    return DeclareLaunchArgument(
        name, default_value=default, description=description, choices=list(choices) or None
    )


def setting_arguments(*names: str) -> list[DeclareLaunchArgument]:
    """Lists the settings that matter most under --show-args. The others are accepted too."""
    return [argument(name, "", _SETTINGS[name].description) for name in names]


def describe_launch(
    actions: Callable[[Launch], Sequence[Any]],
    arguments: Sequence[DeclareLaunchArgument],
    params_file: str = "",
) -> LaunchDescription:
    """Adds the arguments that all our launch files take, and the DDS profile."""

    def start(context: LaunchContext) -> list[GroupAction]:
        variables = profile_variables(Path(share("fastdds.xml")), os.environ)
        environment = [SetEnvironmentVariable(name, value) for name, value in variables.items()]
        return [GroupAction([*environment, *actions(Launch(context))])]

    return LaunchDescription(
        [
            argument("namespace", "", "The namespace of the nodes and their outputs."),
            *arguments,
            argument("preset", "", f"One of {', '.join(PRESETS)}."),
            *setting_arguments("model", "runtime"),
            argument("params_file", params_file and share(params_file), "A ROS parameter file."),
            argument("use_sim_time", "", "Follow /clock."),
            argument("respawn", "false", "Start a node again if it ends."),
            argument("rviz", "false", "Show the outputs in RViz."),
            argument("rviz_frame", "", "RViz's fixed frame; by default fixed_frame or base_link."),
            OpaqueFunction(function=start),
        ]
    )


def _is_setting(name: str) -> bool:
    source, _, setting = name.rpartition(".")
    if source:
        return any(setting == declared.name for declared in describe(SourceSettings))
    return name == "preset" or name in _SETTINGS


def _stop_after_failed_start(event: Any, _: LaunchContext) -> list[Shutdown] | None:
    """Status 1 is a bad setting or model, which the other nodes' messages would bury."""
    return [Shutdown(reason="a node could not start")] if event.returncode == 1 else None
