"""RTAB-Map on a camera's images and the depth completed from a LiDAR, with odometry from tf."""

from launch_ros.actions import Node

from launch import LaunchDescription
from mtd_ros.nodes.launches._navigation import mapper_arguments, mapping
from mtd_ros.nodes.launching import Launch, describe_launch


def actions(launch: Launch) -> list[Node]:
    topics = {"rgb/image": launch["image"], "rgb/camera_info": "depth/camera_info"}
    values = {
        "frame_id": launch["base_frame"],
        "odom_frame_id": launch["odom_frame"],
        "subscribe_depth": True,
        # Our depth has its image's stamp, but comes some frames later.
        "approx_sync": False,
        "sync_queue_size": 30,
        "qos": 2 if launch["input_qos"] == "best_effort" else 1,
    }
    return mapping(launch, "rtabmap_slam", "rtabmap", topics, values)


def generate_launch_description() -> LaunchDescription:
    return describe_launch(actions, mapper_arguments(), "lidar_camera.yaml")
