"""A grid and obstacles for a planner, from the depth that another of our launch files publishes."""

from launch_ros.actions import Node

from launch import LaunchDescription
from mtd_ros.config.occupancy import OccupancySettings
from mtd_ros.nodes.launches._navigation import occupancy
from mtd_ros.nodes.launching import Launch, argument, describe_launch, group_arguments


def actions(launch: Launch) -> list[Node]:
    return occupancy(launch, launch["depth"])


def generate_launch_description() -> LaunchDescription:
    arguments = [
        argument("depth", "depth/image", "The depth image, beside its camera_info and confidence."),
        *group_arguments(OccupancySettings),
    ]
    return describe_launch(actions, arguments)
