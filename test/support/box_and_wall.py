"""A box before a wall, by the names that both releases have."""

import numpy as np

from mtd_ros import Config
from mtd_ros.camera import Camera
from mtd_ros.messages import Header, camera_info_message, cloud_message, image_message
from mtd_ros.messages.common import make_plain
from mtd_ros.stream.matching import Matcher
from mtd_ros.stream.monitor import Monitor
from mtd_ros.stream.pipeline import Pipeline

CAMERA = Camera.pinhole(96, 64, 80, 80, 47.5, 31.5)
HEADER = Header(10**9, "optical")
IMAGE = np.full((*CAMERA.shape, 3), 170, np.uint8)
DEPTH = np.full(CAMERA.shape, 4, np.float32)
IMAGE[16:48, 30:66], DEPTH[16:48, 30:66] = (200, 40, 30), 2
SPARSE = np.zeros_like(DEPTH)
SPARSE[1::3, 1::3] = DEPTH[1::3, 1::3]


def is_near(depth, truth):
    return np.nanmedian(np.abs(depth / truth - 1)) < 0.02


def cloud(step=3):
    points = np.ascontiguousarray(CAMERA.unproject(DEPTH)[::step, ::step]).reshape(-1, 3)
    return cloud_message(points.view([(axis, "f4") for axis in "xyz"])[:, 0], HEADER, make_plain)


def stream(source, message, rectify=False):
    """One frame from a source of the program's own: the job, its prepared form and the result."""
    monitor = Monitor()
    matcher = Matcher(Config(model="none"), [source], monitor)
    matcher.add_info(camera_info_message(CAMERA, HEADER, make_plain), 0.0)
    matcher.add_reading(source, message, 0.0)
    matcher.add_image(image_message(IMAGE, HEADER, make_plain), 0.0)
    (job,) = matcher.jobs(0.1)
    pipeline = Pipeline(lambda *_: np.eye(4), monitor, rectify=rectify)
    prepared = pipeline.prepare(job)
    return job, prepared, pipeline.complete(prepared)
