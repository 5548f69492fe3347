"""What nodes.py feeds the nodes: a D455's frame, a 64-beam LiDAR's, and a very small network."""

import cv2
import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper

from mtd_ros import messages, transforms
from mtd_ros.camera import Camera
from mtd_ros.demo import load_scene
from mtd_ros.messages import Header
from mtd_ros.seeds._simulated_lidar import beam_directions, cast_at_depth_map
from mtd_ros.seeds.range_camera import register_depth
from mtd_ros.units import to_uint16

D455_EXTRINSICS = [0.059, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0]
D455_LENS = (-0.055, 0.065, -0.0005, 0.0006, -0.021)
VELODYNE_POINT = [*((name, "f4") for name in ("x", "y", "z", "intensity")), ("ring", "u2")]
BEAMS, FIRINGS = 64, 1875


def view(size, focal, lens=()):
    """The demo's scene through another camera: that camera, its true depth, and its messages."""
    scene, header, (width, height) = load_scene(), Header(0, "colour"), size
    camera = Camera(width, height, focal, focal, width / 2, height / 2, distortion=lens)
    frame = {
        "camera_info": messages.camera_info_message(camera, header),
        "image": messages.image_message(cv2.resize(scene.image, size), header),
    }
    return camera, cv2.resize(scene.truth, size, interpolation=cv2.INTER_NEAREST), frame


def range_camera_frame(size):
    """Messages by topic, with noisy depth that is not aligned, and their extrinsics."""
    camera, truth, frame = view(size, 0.5 * size[0], D455_LENS)
    infra = Camera.pinhole(*size, 1.01 * camera.fx, 1.01 * camera.fy, camera.cx, camera.cy)
    aside = transforms.invert(transforms.from_pose(D455_EXTRINSICS))
    raw = register_depth(truth, camera, infra, aside)
    raw *= np.random.default_rng(0).normal(1, 0.005, raw.shape)
    frame["raw_depth/camera_info"] = messages.camera_info_message(infra, Header(0, "infra"))
    frame["raw_depth"] = messages.image_message(to_uint16(raw), Header(0, "infra"))
    return frame, D455_EXTRINSICS


def lidar_frame(size):
    """Messages by topic, with a whole turn of 120,000 timed points, and their extrinsics."""
    camera, truth, frame = view(size, 0.7 * size[0])
    bearings = np.linspace(np.pi, -np.pi, FIRINGS, endpoint=False)
    rays = beam_directions(bearings, np.radians(np.linspace(-16, 16, BEAMS))).reshape(-1, 3)
    extrinsics = list(load_scene().extrinsics)
    ranges = cast_at_depth_map(truth, camera, transforms.from_pose(extrinsics), rays)
    # Outside the picture a round wall stands in for the scene, so that the cloud has its full size.
    beside = np.abs(np.arctan2(rays[:, 1], rays[:, 0])) > np.arctan(camera.cx / camera.fx)
    points = rays * np.where(beside, 5, np.where(ranges < np.inf, ranges, np.nan))[:, None]
    records = np.zeros(len(points), [*VELODYNE_POINT, ("time", "f4")])
    records["x"], records["y"], records["z"] = points.T
    records["time"] = np.linspace(-0.1, 0, len(points))
    return frame | {"points": messages.cloud_message(records, Header(0, "lidar"))}, extrinsics


def tiny_model(folder, size=(224, 128)):
    """One convolution, which costs a CPU as little as a real network on a GPU does."""
    width, height = size
    graph = helper.make_graph(
        [helper.make_node("Conv", ["image", "weights"], ["depth"])],
        "tiny",
        [helper.make_tensor_value_info("image", TensorProto.FLOAT, (1, 3, height, width))],
        [helper.make_tensor_value_info("depth", TensorProto.FLOAT, (1, 1, height, width))],
        [numpy_helper.from_array(np.full((1, 3, 1, 1), 1 / 3, np.float32), "weights")],
    )
    path = folder / "tiny.onnx"
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)
    onnx.save(model, path)
    path.with_suffix(".yaml").write_text("normalization: unit\noutput: inverse_depth\n")
    return path
