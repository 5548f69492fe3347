"""Rendered rooms with what a 2D laser misses: a ramp, a step down, a table top and a low box.

Places are in the robot's frame: x ahead, y left, z up from the floor on which it stands.
"""

import math
from dataclasses import dataclass
from random import Random

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from mtd_ros import transforms
from mtd_ros.camera import Camera
from mtd_ros.distill.scenes import render, rooms
from mtd_ros.distill.scenes.solids import Light, Placement, Viewpoint
from mtd_ros.outputs.occupancy import BODY_FROM_OPTICAL

KINDS = ("ramp", "step down", "table", "low box")
LASER_HEIGHT, CAMERA_HEIGHT, PITCH = 0.3, 0.9, math.radians(12)
MOUNT = (
    transforms.from_parts(Rotation.from_euler("y", PITCH).as_matrix(), (0, 0, CAMERA_HEIGHT))
    @ BODY_FROM_OPTICAL
)
"""The optical frame in the robot's."""
LASER = transforms.invert(MOUNT) @ transforms.from_parts(np.eye(3), (0, 0, LASER_HEIGHT))
"""The laser's frame in the optical one."""

_FIELD_OF_VIEW = math.radians(87)


@dataclass(frozen=True)
class Course:
    camera: Camera
    image: np.ndarray
    depth: np.ndarray
    scan: np.ndarray
    """Nx3 in the laser's frame."""
    obstacles: np.ndarray
    """Nx3: what the camera sees of all that is no ground, and the opening of a drop."""
    ground: np.ndarray
    """Nx3: what it sees of the ground that can be driven on."""
    features: dict[str, tuple[float, float]]
    """The middle of each one's near edge."""


def build(*kinds, seed=0, width=640):
    random = Random(seed)
    site = Placement(random)
    side, length = site.between(2.2, 3.2), site.between(5.5, 7)
    starts = {kind: site.between(1.8, 3.2) for kind in kinds}
    features = {kind: (start, 0.0) for kind, start in starts.items()}
    edge, covering = starts.get("step down", length), rooms._covering(site)
    site.add((0, -1, edge - 10), (20, 1, 20), covering)
    if "ramp" in starts:
        tilt = math.radians(site.between(6, 10))
        site.add(
            (0, -0.1 - 0.1 / math.cos(tilt), starts["ramp"]), (20, 0.2, 20), covering, tilt=tilt
        )
    drivable = len(site.solids)
    site.add((0, -1.18, 0), (20, 1, 20), covering)

    paint = site.paint((0.76, 0.74, 0.69), 0.05, 0.12)
    site.add((0, 2.7, 0), (20, 0.1, 20), paint._replace(glow=0.3))
    for x, z, yaw in ((-side, 0, math.pi / 2), (side, 0, -math.pi / 2), (0, length, math.pi)):
        rooms._wall(site.at(x, -0.2, z, yaw), 2 * length, 2.9, paint)
    for number, kind in enumerate(kind for kind in kinds if kind in ("table", "low box")):
        across, material = site.between(0.3, 0.9) * (-1) ** (seed + number), site.any_material()
        features[kind] = starts[kind], -across
        near = site.at(across, 0, starts[kind])
        if kind == "low box":
            near.add((0, 0, 0.2), (0.5, 0.22, 0.4), material)
        else:
            near.add((0, 0.68, 0.4), (1.2, 0.06, 0.8), material)
            for foot in ((x, 0, z) for x in (-0.55, 0.55) for z in (0.05, 0.75)):
                near.add(foot, (0.05, 0.68, 0.05), material)

    solids = np.array(site.solids)
    view = Viewpoint((0, CAMERA_HEIGHT, 0), 0, -PITCH, 0, _FIELD_OF_VIEW)
    sight = render.Sight(solids, view, (width * 3 // 4, width))
    height, focal = len(sight.depth), sight.focal
    camera = Camera.pinhole(width, height, focal, focal, (width - 1) / 2, (height - 1) / 2)
    depth = sight.depth.astype(np.float32)
    points = transforms.apply(MOUNT, camera.unproject(depth))
    standing, below = points[sight.owner > drivable], points[sight.owner == drivable]
    eye = MOUNT[:3, 3]
    opening = eye + (below - eye) * (eye[2] / (eye[2] - below[:, 2:]))
    obstacles = np.vstack([standing[(standing[:, 2] > 0.1) & (standing[:, 2] < 1.2)], opening])
    ground = points[sight.owner < drivable]
    return Course(
        camera, _picture(sight, random), depth, _scan(solids), obstacles, ground, features
    )


def _picture(sight, random):
    noise = np.random.default_rng(random.randrange(2**32)).random((4, 192, 192), np.float32)
    blurred = np.array([cv2.GaussianBlur(one, (0, 0), 1.5) for one in noise])
    textures = np.uint8(np.clip(128 + 700 * (blurred - 0.5), 0, 255))[..., None].repeat(3, axis=3)
    lamp = Viewpoint((random.uniform(-1, 1), 2.4, random.uniform(1, 3)), 0, -math.pi / 2, 0, 2.6)
    picture = render._lit(sight, Light(lamp, 0.5, 0.65, 5), textures, random)
    return cv2.convertScaleAbs(picture * (0.45 / picture.mean()) ** 0.8, alpha=255)


def _scan(solids, beams=240):
    """One row of a level camera at the laser's place."""
    sight = render.Sight(
        solids, Viewpoint((0, LASER_HEIGHT, 0), 0, 0, 0, math.radians(100)), (1, beams)
    )
    right, up, ahead = sight.points()[0].T
    return np.float32(np.c_[ahead, -right, up])
