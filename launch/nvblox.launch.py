"""nvblox on the depth completed from a camera and a LiDAR, with poses from tf."""

from launch_ros.actions import Node

from launch import LaunchDescription
from mtd_ros.nodes.launches._navigation import mapper_arguments, mapping
from mtd_ros.nodes.launching import Launch, argument, describe_launch


def actions(launch: Launch) -> list[Node]:
    topics = {
        "camera_0/depth/image": "depth/image",
        "camera_0/depth/camera_info": "depth/camera_info",
        "camera_0/color/image": launch["image"],
        "camera_0/color/camera_info": launch.camera_topics(launch["image"])["camera_info"],
    }
    values = {
        "global_frame": launch["odom_frame"],
        "map_clearing_frame_id": launch["base_frame"],
        "esdf_slice_bounds_visualization_attachment_frame_id": launch["base_frame"],
        "workspace_height_bounds_visualization_attachment_frame_id": launch["base_frame"],
        "use_color": launch.flag("colour"),
        "use_lidar": False,
        "input_qos": "SENSOR_DATA" if launch["input_qos"] == "best_effort" else "DEFAULT",
    }
    return mapping(launch, "nvblox_ros", "nvblox_node", topics, values)


def generate_launch_description() -> LaunchDescription:
    colour = argument("colour", "false", "Colour the mesh; nvblox takes only rgb8 and bgra8.")
    return describe_launch(actions, [*mapper_arguments(), colour], "lidar_camera.yaml")
