"""Seeds that come from pictures: stereo, the camera's own motion, and a metric network."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from mtd_ros.config.stream import SourceSettings
from mtd_ros.errors import InputError, NoSeedsError
from mtd_ros.messages import read_camera, read_depth, read_image, read_pixels
from mtd_ros.seeds import Seeds, triangulation
from mtd_ros.seeds.monocular import monocular_seeds
from mtd_ros.seeds.stereo import StereoRig, match_stereo, stereo_seeds
from mtd_ros.topics.source import Reading, Source, View

_KEYFRAMES = 3
_FIRST_STEP = 0.1
"""Metres between keyframes, until seeds have told how far the scene is."""

_STEP_OVER_DEPTH = 0.04
"""A little over two degrees of parallax."""


def _or_refuse(seeds: Seeds, remedy: str) -> Seeds:
    if not len(seeds):
        raise NoSeedsError(f"no seeds: {remedy}")
    return seeds


class StereoSource(Source):
    """The right image of a rectified pair, whose left one is the node's `image`."""

    message_type = "sensor_msgs/msg/Image"
    needs_info = True
    needs_image = True

    def warm_up(self) -> None:
        blank = np.zeros((16, 16, 3), np.uint8)
        stereo_seeds(match_stereo(blank, blank), StereoRig(1, 1))

    def seeds(self, readings: Sequence[Reading], view: View) -> Seeds:
        if self.info is None:
            raise InputError(f"no CameraInfo for the right image; remap {self.name}/camera_info")
        if view.camera.distorted:
            raise InputError("stereo needs a rectified pair; give image_rect, and set rectified")
        gap = abs(readings[0].stamp - view.header.stamp)
        if 0 < self.timeline.period < 3 * gap:
            raise InputError(f"the two images are {gap / 1e6:.0f} ms apart; trigger them together")
        view.camera.check_shape(view.image.shape, "the image")
        left = view.camera if view.info is None else read_camera(view.info, rectified=True)
        rig = StereoRig.from_cameras(left, read_camera(self.info, rectified=True))
        disparity = match_stereo(view.image, read_image(readings[0].message))
        return _or_refuse(stereo_seeds(disparity, rig), "the two images match nowhere")


class DisparitySource(Source):
    message_type = "stereo_msgs/msg/DisparityImage"

    def seeds(self, readings: Sequence[Reading], view: View) -> Seeds:
        message = readings[0].message
        disparity, encoding = read_pixels(message.image)
        if encoding != "32fc1":
            raise InputError(f"the disparity is {encoding}; publish 32FC1 pixels")
        # ROS 1 spells the baseline with a capital.
        baseline = message.t if hasattr(message, "t") else message.T
        matched = np.where(disparity >= message.min_disparity, disparity, np.nan)
        seeds = stereo_seeds(matched, StereoRig(message.f, abs(baseline)))
        scale = np.divide(view.camera.shape, disparity.shape)[::-1]
        if abs(scale[0] / scale[1] - 1) > 0.02:
            view.camera.check_shape(disparity.shape, "the disparity")
        seeds = Seeds((seeds.pixels + 0.5) * scale - 0.5, seeds.depth, seeds.weight)
        return _or_refuse(seeds, "the disparity image holds no match")


class MotionSource(Source):
    """Matches between the node's own `image` and earlier ones, posed by tf."""

    message_type = ""
    needs_image = True

    def __init__(self, name: str, settings: SourceSettings | None = None) -> None:
        super().__init__(name, settings)
        self._keyframes: deque[triangulation.PosedImage] = deque(maxlen=_KEYFRAMES)
        self._step = _FIRST_STEP
        self._last_stamp = 0

    def seeds(self, readings: Sequence[Reading], view: View) -> Seeds:
        if not view.config.fixed_frame:
            raise InputError("seeds from motion need the camera's poses; set fixed_frame")
        view.camera.check_shape(view.image.shape, "the image")
        here = triangulation.PosedImage(view.image, view.camera, view.pose)
        resized = any(keyframe.camera != view.camera for keyframe in self._keyframes)
        if resized or view.header.stamp < self._last_stamp:
            self._keyframes.clear()
        self._last_stamp = view.header.stamp
        travel = [np.linalg.norm((here.pose - key.pose)[:3, 3]) for key in self._keyframes]
        apart = [key for key, d in zip(self._keyframes, travel, strict=True) if d > self._step / 2]
        if not travel or travel[-1] >= self._step:
            self._keyframes.append(here)
        seeds = triangulation.seeds_from_views(here, apart) if apart else Seeds.empty()
        if len(seeds):
            self._step = _STEP_OVER_DEPTH * float(np.median(seeds.depth))
        return _or_refuse(seeds, "too little parallax or texture; move the camera")


class MonocularSource(Source):
    """Another node's metric depth for the same picture, at any size."""

    message_type = "sensor_msgs/msg/Image"
    carries_depth = True

    def seeds(self, readings: Sequence[Reading], view: View) -> Seeds:
        depth = read_depth(readings[0].message, view.config.raw_depth_scale)
        seeds = monocular_seeds(depth, view.camera.shape)
        return _or_refuse(seeds, "the metric depth image holds no smooth surface")
