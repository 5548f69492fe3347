"""What the launch files share. It needs launch and launch_ros, and only they import it."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ament_index_python.packages import (
    PackageNotFoundError,
    get_package_prefix,
    get_package_share_directory,
)
from launch.actions import DeclareLaunchArgument, OpaqueFunction, SetEnvironmentVariable
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription
from launch.logging import get_logger
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from mtd_ros.config.config import PRESETS
from mtd_ros.config.schema import describe
from mtd_ros.errors import MtdError
from mtd_ros.nodes.dds import profile_variables
from mtd_ros.nodes.launches.arguments import (
    SETTINGS,
    TIMEOUTS,
    complaints,
    is_setting,
    meant_for_us,
    node_values,
)
from mtd_ros.nodes.launches.scope import Scope, layers
from mtd_ros.nodes.names import join, sibling_info

logger = get_logger("mtd_ros")

_TRUE = ("true", "1", "yes", "on")


def share(name: str) -> str:
    """The path of an installed file of config/."""
    return str(Path(get_package_share_directory("mtd_ros"), "config", name))


class Launch:
    """The arguments of one launch, and the actions that follow from them."""

    def __init__(self, context: LaunchContext) -> None:
        self._context = context
        self.arguments: dict[str, str] = dict(context.launch_configurations)

    def __getitem__(self, name: str) -> str:
        return self.arguments[name].strip()

    def flag(self, name: str) -> bool:
        return self[name].lower() in _TRUE

    def full_name(self, *parts: str) -> str:
        """An absolute name, under the namespace that a parent may have pushed."""
        return join(self.arguments.get("ros_namespace", ""), *parts)

    def claim(self, name: str) -> bool:
        """False if another include of ours has claimed this name in the same run of launch."""
        key = f"mtd_ros claims {name}"
        free = key not in self._context.get_locals_as_dict()
        self._context.extend_globals({key: True})
        return free

    def camera_topics(self, image: str) -> dict[str, str]:
        return {"image": image, "camera_info": self["camera_info"] or sibling_info(image)}

    def given(self, group: type) -> dict[str, str]:
        """The arguments that `group_arguments` declared, as far as they have a value."""
        return {s.name: self[s.name] for s in describe(group) if self[s.name]}

    def node(
        self,
        executable: str,
        topics: Mapping[str, str],
        defaults: Mapping[str, Any] | None = None,
        **fixed: Any,
    ) -> Node:
        """One of our nodes, with `defaults`, params_file, arguments and `fixed`; the last wins."""
        values = {**(defaults or {}), **self.values(executable), **fixed}
        if self["use_sim_time"]:
            values["use_sim_time"] = self.flag("use_sim_time")
        # launch looks its timeouts up only at shutdown, when our arguments are long out of scope.
        timeouts = {name: self[name] for name in TIMEOUTS if self.arguments.get(name)}
        respawn = self.flag("respawn")
        return Node(
            package="mtd_ros",
            executable=executable,
            namespace=self["namespace"] or None,
            parameters=as_parameters(values),
            remappings=[(ours, theirs) for ours, theirs in topics.items() if ours != theirs],
            output="screen",
            respawn=respawn,
            respawn_delay=1.0,
            on_exit=None if respawn else _stop_after_failed_start,
            **timeouts,
        )

    def values(self, executable: str) -> dict[str, Any]:
        """What params_file and the arguments set for one of our nodes."""
        return node_values(self.arguments, self.full_name(self["namespace"]), executable)

    def rviz(self, camera_frame: str = "") -> list[Node]:
        return self.view("mtd.rviz", self.arguments.get("fixed_frame") or camera_frame)

    def view(self, config: str, frame: str) -> list[Node]:
        """RViz, if it is asked for, with a file of config/ and a default for its fixed frame."""
        if not self.flag("rviz"):
            return []
        try:
            get_package_prefix("rviz2")
        except PackageNotFoundError:
            logger.warning("going on without RViz, which is absent; install ros-$ROS_DISTRO-rviz2")
            return []
        frame = self["rviz_frame"] or frame
        return [
            Node(
                package="rviz2",
                executable="rviz2",
                namespace=self["namespace"] or None,
                arguments=["-d", share(config), *(["-f", frame] if frame else [])],
                parameters=[{"use_sim_time": self.flag("use_sim_time")}],
            )
        ]


def as_parameters(values: Mapping[str, Any]) -> list[dict[str, Any]] | None:
    """Text stays text: YAML would turn a frame named 1 into a number."""
    typed = {
        name: ParameterValue(value, value_type=str) if isinstance(value, str) else value
        for name, value in values.items()
    }
    return [typed] if typed else None


def argument(name: str, default: str, description: str, *choices: str) -> DeclareLaunchArgument:
    return DeclareLaunchArgument(
        name, default_value=default, description=description, choices=list(choices) or None
    )


def setting_arguments(*names: str) -> list[DeclareLaunchArgument]:
    """Lists the settings that matter most under --show-args. The others are accepted too."""
    return [argument(name, "", SETTINGS[name].description) for name in names]


def group_arguments(group: type) -> list[DeclareLaunchArgument]:
    return [argument(s.name, "", s.description) for s in describe(group)]


def describe_launch(
    actions: Callable[[Launch], Sequence[Any]],
    arguments: Sequence[DeclareLaunchArgument],
    params_file: str = "",
    accepts: Callable[[str], bool] = lambda _: False,
) -> LaunchDescription:
    """Adds the arguments that all our launch files take, and the DDS profile.

    `accepts` tells the further names that `actions` reads without their being declared.
    """
    arguments = [
        argument("namespace", "", "The namespace of the nodes and their outputs."),
        *arguments,
        argument("preset", "", f"One of {', '.join(PRESETS)}."),
        *setting_arguments("model", "runtime"),
        argument("params_file", params_file and share(params_file), "A ROS parameter file."),
        argument("use_sim_time", "", "Follow /clock."),
        argument("respawn", "false", "Start a node again if it ends."),
        argument("rviz", "false", "Show the outputs in RViz."),
        argument("rviz_frame", "", "RViz's fixed frame; by default fixed_frame or base_link."),
    ]
    declared = [entry.name for entry in arguments]

    def is_ours(name: str) -> bool:
        return name in declared or is_setting(name) or accepts(name)

    def isolate(context: LaunchContext) -> None:
        visible, way = context.launch_configurations, layers(context)
        given = meant_for_us(way, visible)
        foreign = {name for name in visible if is_ours(name)} - given.keys()
        if kept := sorted(foreign.intersection(name for layer in way for name in layer.declared)):
            names = ", ".join(kept)
            logger.info(f"leaving {names} to the including file; pass on what is meant for us")
        for complaint in complaints((n for n in way[-1].passed if not is_ours(n)), declared):
            logger.warning(complaint)
        for name in foreign:
            del visible[name]
        visible.update({name: text for name, text in given.items() if is_ours(name)})

    def start(context: LaunchContext) -> list[Any]:
        variables = profile_variables(Path(share("fastdds.xml")), os.environ)
        environment = [SetEnvironmentVariable(name, value) for name, value in variables.items()]
        return [*environment, *actions(Launch(context))]

    steps = [OpaqueFunction(function=isolate), *arguments, OpaqueFunction(function=start)]
    return LaunchDescription([Scope(steps)])


def _stop_after_failed_start(event: Any, context: LaunchContext) -> None:
    """Status 1 is a bad setting or model, which the other nodes' messages would bury.

    An exception makes launch end the others and exit with 1; after Shutdown it would exit with 0.
    """
    if event.returncode == 1 and not context.is_shutdown:
        raise MtdError(f"{event.process_name} could not start; its message above says why")
