"""From a camera and a 2D laser to the obstacles that Nav2's costmap takes."""

from launch_ros.actions import Node

from launch import LaunchDescription
from mtd_ros.config.occupancy import OccupancySettings
from mtd_ros.nodes.launches._navigation import grid_frame, occupancy
from mtd_ros.nodes.launching import (
    Launch,
    argument,
    describe_launch,
    group_arguments,
    setting_arguments,
)

SMALL_ROBOT = {"min_height": 0.1, "max_height": 1.2, "grid_size": 10.0}


def actions(launch: Launch) -> list[Node]:
    topics = {**launch.camera_topics(launch["image"]), "scan": launch["scan"]}
    seeding = {"sources": "scan", "floor_frame": grid_frame(launch)}
    completion = launch.node("pipeline_node", topics, seeding)
    return [completion, *occupancy(launch, "depth/image", SMALL_ROBOT)]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        argument("image", "image", "The colour image."),
        argument("camera_info", "", "Its CameraInfo; by default the image's sibling."),
        argument("scan", "scan", "The laser's LaserScan."),
        *group_arguments(OccupancySettings),
        *setting_arguments("fixed_frame", "floor_frame", "rectified", "image_transport"),
    ]
    return describe_launch(actions, arguments)
