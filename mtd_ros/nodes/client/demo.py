"""`make demo`: the sample scene through the separate nodes, over real DDS."""

import argparse
import importlib
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np

from mtd_ros import messages
from mtd_ros.arrays import Array
from mtd_ros.config.config import PRESETS
from mtd_ros.demo import DemoScene, load_scene, write_report
from mtd_ros.errors import MtdError
from mtd_ros.messages import Header, Message

_NEEDED_MEMORY = 256 << 20
"""Shared memory for the segments of four processes. Docker gives 64 MiB unless asked."""

_OUTPUTS = ("depth/image", "depth/confidence", "relative_depth")


def obstacle() -> str | None:
    """Why the nodes cannot run here, if they cannot."""
    try:
        for module in ("rclpy.lifecycle", "sensor_msgs.msg", "diagnostic_msgs.msg"):
            importlib.import_module(module)
    except ImportError as error:
        return f"ROS 2 cannot be imported ({error})"
    if Path("/dev/shm").is_dir() and shutil.disk_usage("/dev/shm").free < _NEEDED_MEMORY:
        return f"/dev/shm has less than {_NEEDED_MEMORY >> 20} MiB free for DDS"
    return None


def sensor_messages(scene: DemoScene, stamp: int) -> dict[str, Message]:
    """What a camera driver and a LiDAR driver would publish, by topic."""
    header = Header(stamp, "camera_optical")
    points = np.ascontiguousarray(scene.points).view([(axis, "f4") for axis in "xyz"])[:, 0]
    return {
        "camera_info": messages.camera_info_message(scene.camera, header),
        "image": messages.image_message(scene.image, header),
        "points": messages.cloud_message(points, Header(stamp, "lidar")),
    }


def play(scene: DemoScene, **parameters: Any) -> tuple[Array, Array, Array | None]:
    """Start the three nodes and play the scene until they answer: depth, confidence, prior."""
    from sensor_msgs.msg import CameraInfo, Image, PointCloud2

    from mtd_ros.nodes.client.graph import Graph

    with Graph() as graph:
        print("Starting backbone_node, seed_node and depth_node; the first start compiles kernels.")
        for node in ("backbone_node", "seed_node", "depth_node"):
            graph.start(node, extrinsics=list(scene.extrinsics), **parameters)
        heard = [graph.collect(Image, topic) for topic in _OUTPUTS]
        graph.connect(
            {"image": (Image, 2), "camera_info": (CameraInfo, 2), "points": (PointCloud2, 1)}
        )

        def publish() -> None:
            graph.publish(sensor_messages(scene, graph.node.get_clock().now().nanoseconds))

        graph.wait_until(lambda: all(heard), "depth", timeout=600, repeat=publish)
    depth, confidence, prior = (topic[-1] for topic in heard)
    relative = messages.read_pixels(prior)[0] if prior.width else None
    return messages.read_depth(depth), messages.read_pixels(confidence)[0], relative


def main() -> int:
    parser = argparse.ArgumentParser(prog=f"python -m {__package__}.demo", description=__doc__)
    parser.add_argument("-o", "--output", default="demo-output", metavar="DIR")
    parser.add_argument("--model", default="auto", help="a name or an ONNX file")
    parser.add_argument("--preset", default="default", choices=list(PRESETS))
    args = parser.parse_args()
    if reason := obstacle():
        print(f"{reason}, so the demo runs in one process.", flush=True)
        return subprocess.call([sys.executable, "-m", "mtd_ros", "demo", *sys.argv[1:]])
    try:
        scene = load_scene()
        print(write_report(args.output, scene, *play(scene, model=args.model, preset=args.preset)))
    except (MtdError, OSError) as error:
        print(f"demo: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
