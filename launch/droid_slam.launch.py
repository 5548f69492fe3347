"""DROID-SLAM on a camera's images and the metric depth completed from a LiDAR."""

from launch_ros.actions import Node

from launch import LaunchDescription
from mtd_ros.nodes.launches import droid
from mtd_ros.nodes.launching import Launch, argument, describe_launch, setting_arguments


def actions(launch: Launch) -> list[Node]:
    topics = {**launch.camera_topics(launch["image"]), "points": launch["points"]}
    completion = [] if launch["depth"] else [launch.node("pipeline_node", topics, droid._FOR_MAPS)]
    return [*completion, *droid.tracking(launch, launch["image"], launch["depth"] or "depth/image")]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        argument("image", "image", "The colour image."),
        argument("camera_info", "", "Its CameraInfo; by default the image's sibling."),
        argument("points", "points", "The LiDAR's PointCloud2."),
        argument("depth", "", "Depth that already runs, such as rectify_node's; replaces points."),
        *droid.arguments(),
        *setting_arguments("extrinsics", "fixed_frame", "rectified", "image_transport", "sources"),
    ]
    return describe_launch(actions, arguments, "lidar_camera.yaml")
