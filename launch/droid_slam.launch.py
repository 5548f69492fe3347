"""DROID-SLAM on a camera's images and the metric depth completed from a LiDAR."""

from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchDescription
from mtd_ros.config import describe
from mtd_ros.config.droid import DroidSettings
from mtd_ros.nodes.launching import (
    Launch,
    argument,
    describe_launch,
    setting_arguments,
    sibling_info,
)

SETTINGS = describe(DroidSettings)


def actions(launch: Launch) -> list[Node]:
    topics = {
        "image": launch["image"],
        "camera_info": launch["camera_info"] or sibling_info(launch["image"]),
        "points": launch["points"],
    }
    if launch["depth"]:
        topics["depth/image"] = launch["depth"]
        topics["depth/camera_info"] = sibling_info(launch["depth"])
    given = {
        s.name: ParameterValue(launch[s.name], value_type=str) for s in SETTINGS if launch[s.name]
    }
    completion = [] if launch["depth"] else [launch.node("pipeline_node", topics)]
    return [*completion, launch.node("droid_node", topics, **given), *launch.rviz()]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        argument("image", "image", "The colour image."),
        argument("camera_info", "", "Its CameraInfo; by default the image's sibling."),
        argument("points", "points", "The LiDAR's PointCloud2."),
        argument("depth", "", "Depth that already runs, such as rectify_node's; replaces points."),
        *(argument(s.name, "", s.description) for s in SETTINGS),
        # launch itself reads this, and would otherwise kill the last optimisation after 10 s.
        argument("sigterm_timeout", "1800", "Seconds that the nodes get to end after Ctrl-C."),
        *setting_arguments("extrinsics", "fixed_frame", "rectified", "image_transport", "sources"),
    ]
    return describe_launch(actions, arguments, "lidar_camera.yaml")
