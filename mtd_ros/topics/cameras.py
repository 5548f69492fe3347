"""The camera of an image topic: from CameraInfo or a file, raw or rectified, and where it is."""

import dataclasses
import math
import re
from functools import lru_cache
from pathlib import Path

import numpy as np

from mtd_ros import transforms
from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.config import Config
from mtd_ros.errors import InputError
from mtd_ros.files.calibration import read_calibration
from mtd_ros.files.calibration.companions import files_of
from mtd_ros.messages import Message, read_camera
from mtd_ros.textfile import read_text

_LEAST_BASELINE = 0.005
"""Metres. A shift in P below this cannot be told from tf's other frames, and hardly matters."""


def check_calibration_file(config: Config) -> None:
    """What can be known before an image has come: that the files are there, and are text."""
    for file in files_of(Path(config.calibration_file)) if config.calibration_file else ():
        read_text(file)


def is_rectified(image: str) -> bool:
    """As image_proc and most drivers name such a topic."""
    return bool(re.search(r"(^|[/_])rect(ified)?($|[/_])", image))


class ImageTopic:
    """Fills in what the settings leave to the topic's name and to `calibration_file`."""

    def __init__(self, name: str = "") -> None:
        self.name = name
        self.settle = lru_cache(maxsize=2)(self._settle)

    def _settle(self, config: Config, shape: tuple[int, ...]) -> tuple[Config, Message | None]:
        """The settings for an image of this shape, and the file's CameraInfo if one is named."""
        if config.rectified is None:
            config = config.replace(rectified=is_rectified(self.name))
        if not config.calibration_file:
            return config, None
        known = read_calibration(
            config.calibration_file,
            shape,
            config.calibration_camera or None,
            bool(config.rectified),
            topic=self.name,
        )
        if known.transform is not None and not (known.placeholder or config.extrinsics):
            config = config.replace(extrinsics=transforms.to_pose(known.transform))
        return config, known.info


def place_camera(info: Message, rectified: bool, frame: str, tf: object = None) -> Camera:
    """The camera of an image in `frame`, with a stereo baseline in P counted exactly once.

    By REP-104 both cameras of a pair name the left one's frame, and P alone holds the baseline.
    Many drivers give the right one a frame of its own, and still fill in P.
    """
    camera = read_camera(info, rectified)
    try:
        from_partner = read_camera(info, rectified=True).from_optical
    except InputError:
        return camera  # Only a raw image gets here, and it can do without P.
    if math.hypot(*from_partner[:3, 3]) < _LEAST_BASELINE:
        return camera
    shift = from_partner[:3, :3].T @ from_partner[:3, 3]
    if (own := _is_own_frame(frame, shift, tf)) is None:
        return camera
    turn = camera.from_optical[:3, :3]
    placed = transforms.from_parts(turn, (0, 0, 0) if own else turn @ shift)
    return dataclasses.replace(camera, offset=tuple(transforms.to_pose(placed)))


def _is_own_frame(frame: str, shift: Array, tf: object) -> bool | None:
    """By where tf has the pair's other camera, or else by name. None if neither tells.

    `shift` is where P puts the partner. `tf` may have `poses_around`, as our lookups do.
    """
    around = tf.poses_around(frame) if hasattr(tf, "poses_around") else []
    places = np.array([pose[:3, 3] for pose in around if pose[2, 2] > 0.99]).reshape(-1, 3)
    partner, itself = (
        bool((np.linalg.norm(places - place, axis=1) < 0.15 * np.linalg.norm(shift)).any())
        for place in (shift, -shift)
    )
    if partner != itself:
        return partner
    # The innermost word counts: a pair may be mounted on the robot's right.
    sides = re.findall(r"(?<![a-z])(?:left|right|infra[12])(?![a-z])", frame.lower())
    return sides[-1] in ("right", "infra2") if sides and shift[0] < 0 else None
