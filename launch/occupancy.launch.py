"""A local occupancy grid from the depth that another of our launch files publishes."""

from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchDescription
from mtd_ros.config import describe
from mtd_ros.config.occupancy import OccupancySettings
from mtd_ros.nodes.launching import Launch, argument, describe_launch, sibling_info

SETTINGS = describe(OccupancySettings)


def actions(launch: Launch) -> list[Node]:
    topics = {"depth/image": launch["depth"], "depth/camera_info": sibling_info(launch["depth"])}
    given = {
        s.name: ParameterValue(launch[s.name], value_type=str) for s in SETTINGS if launch[s.name]
    }
    return [launch.node("occupancy_node", topics, **given), *launch.rviz()]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        argument("depth", "depth/image", "The depth image; its CameraInfo is its sibling."),
        *(argument(s.name, "", s.description) for s in SETTINGS),
    ]
    return describe_launch(actions, arguments)
