"""Pay for compilation and first imports before the first frame instead of during it."""

import dataclasses

import numpy as np

from mtd_ros import transforms
from mtd_ros.camera import Camera
from mtd_ros.config.output import OutputSettings
from mtd_ros.messages import compressed, libraries
from mtd_ros.messages.cloud import cloud_message, read_cloud
from mtd_ros.messages.common import Header, make_plain
from mtd_ros.messages.depth import depth_message, read_depth
from mtd_ros.outputs.cloud import coloured_cloud
from mtd_ros.outputs.masks import mask_depth
from mtd_ros.outputs.views import seeds_over_image
from mtd_ros.seeds import _visibility
from mtd_ros.seeds.lidar import project_cloud
from mtd_ros.seeds.range_camera import register_cloud, register_depth
from mtd_ros.seeds.sweeps import Sweep, deskew
from mtd_ros.temporal import TemporalFilter

_ONE_EMPTY_RVL_PIXEL = np.array([0, 0, 0, 1, 1, 0x10000000], "<u4")


def warm_up() -> None:
    """Run every kernel of the messages, the range sensors' seeds and the products once."""
    libraries.cv_bridge()
    camera, header, still = Camera.pinhole(8, 8, 8, 8, 4, 4), Header(0, ""), np.eye(4)
    image = np.zeros((8, 8, 3), np.uint8)
    compressed.decode("16UC1; compressedDepth rvl", _ONE_EMPTY_RVL_PIXEL.view(np.uint8))
    depth = read_depth(depth_message(np.ones(camera.shape), header, "16UC1", make_plain))
    shifted = dataclasses.replace(camera, offset=(0.1, 0, 0, 0, 0, 0, 1))
    cloud = coloured_cloud(depth, depth, image, shifted, OutputSettings())
    points = read_cloud(cloud_message(cloud, header, make_plain)).points
    deskew(Sweep(points, 0, times=points[:, 0]), lambda _: still)
    register_cloud(points, camera, still)
    depth = read_depth(depth_message(depth, header, "32FC1", make_plain))
    for target in (camera, camera.resized((4, 4))):
        register_depth(depth, camera, target, still)
    mask_depth(depth, depth, camera, OutputSettings())
    seeds_over_image(image, project_cloud(points, camera, still).rasterize(camera.shape)[0])
    _visibility.warm_up()
    steady = TemporalFilter()
    for stamp in range(2):
        pose = transforms.from_parts(np.eye(3), (0.01 * stamp, 0, 0))
        steady.update(depth, image, camera, stamp, 0.5, pose)
