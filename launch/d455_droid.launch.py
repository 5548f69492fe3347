"""DROID-SLAM on a RealSense D455's mended depth, with the map on tf."""

from launch_ros.actions import Node

from launch import LaunchDescription
from mtd_ros.config.droid import TREE_ROOT
from mtd_ros.nodes.launches import d455, droid
from mtd_ros.nodes.launching import Launch, describe_launch
from mtd_ros.nodes.realsense import is_driver_option


def actions(launch: Launch) -> list[Node]:
    camera = d455.mended_camera(launch, droid._FOR_MAPS)
    return [*camera.nodes, *droid.tracking(launch, camera.image, camera.depth, TREE_ROOT)]


def generate_launch_description() -> LaunchDescription:
    arguments = [*d455.arguments(), *droid.arguments()]
    return describe_launch(actions, arguments, "realsense_d455.yaml", is_driver_option)
