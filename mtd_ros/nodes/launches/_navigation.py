"""What the launch files for planners and mappers share."""

from typing import Any

from launch.actions import DeclareLaunchArgument
from launch_ros.actions import Node

from mtd_ros.config.occupancy import OccupancySettings
from mtd_ros.nodes.launching import Launch, argument, as_parameters, setting_arguments
from mtd_ros.nodes.names import sibling_info

_FOR_MAPPERS = {
    # A mapper weighs all depth alike. In 16 bits, all that is masked becomes 0, the sky too, and
    # that is no measurement to any of them; what they make of infinity differs.
    "depth_encoding": "16UC1",
    "beyond_max_depth": "unknown",
    "max_depth": 10.0,
    "min_confidence": 0.5,
    "flying_pixel_mask": "all",
}


def occupancy(launch: Launch, depth: str, defaults: dict[str, Any] | None = None) -> list[Node]:
    """occupancy_node and RViz."""
    topics = {"depth/image": depth, "depth/camera_info": sibling_info(depth)}
    node = launch.node("occupancy_node", topics, defaults, **launch.given(OccupancySettings))
    return [node, *launch.view("occupancy.rviz", grid_frame(launch))]


def grid_frame(launch: Launch) -> str:
    values = launch.values("occupancy_node") | launch.given(OccupancySettings)
    return str(values.get("grid_frame", OccupancySettings.grid_frame))


def mapper_arguments() -> list[DeclareLaunchArgument]:
    return [
        argument("image", "image", "The rectified colour image."),
        argument("camera_info", "", "Its CameraInfo; by default the image's sibling."),
        argument("points", "points", "The LiDAR's PointCloud2."),
        argument("base_frame", "base_link", "The robot's frame."),
        argument("odom_frame", "odom", "The frame in which tf has the robot's odometry."),
        *setting_arguments("extrinsics", "fixed_frame", "rectified", "sources", "input_qos"),
        *setting_arguments(*_FOR_MAPPERS),
    ]


def mapping(
    launch: Launch, package: str, executable: str, topics: dict[str, str], values: dict[str, Any]
) -> list[Node]:
    """pipeline_node with the masks that a mapper needs, the mapper, and RViz."""
    inputs = {**launch.camera_topics(launch["image"]), "points": launch["points"]}
    mapper = Node(
        package=package,
        executable=executable,
        namespace=launch["namespace"] or None,
        parameters=as_parameters({**values, "use_sim_time": launch.flag("use_sim_time")}),
        remappings=list(topics.items()),
        output="screen",
    )
    return [launch.node("pipeline_node", inputs, _FOR_MAPPERS), mapper, *launch.rviz()]
