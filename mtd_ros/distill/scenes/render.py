"""A random room or street as a picture with exact depth."""

import math
from random import Random

import cv2
import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.distill.scenes.close_ups import build_close_up
from mtd_ros.distill.scenes.rays import trace
from mtd_ros.distill.scenes.rooms import build_room
from mtd_ros.distill.scenes.shading import direct_light, surfaces
from mtd_ros.distill.scenes.solids import Light, Placement, Viewpoint
from mtd_ros.distill.scenes.streets import build_street

_CORNERS = np.array([[x, y, z] for x in (-1, 1) for y in (-1, 1) for z in (-1, 1)], np.float64)
_CLOSE_SHARE = 0.3
_SHADOW_SIDE = 160
_SKY_DEPTH = 1000.0


def render(
    random: Random, outdoors: bool, shape: tuple[int, int], photographs: Array
) -> tuple[Array, Array]:
    """An HxWx3 uint8 RGB picture and its HxW float32 inverse depth in 1/m, which is 0 for sky.

    `photographs` (NxSxSx3 uint8) are the textures.
    """
    close = not outdoors and random.random() < _CLOSE_SHARE
    clearance = 3 if outdoors else 0.6 if close else 0.9
    while True:
        site = Placement(random)
        view, light = build_street(site) if outdoors else build_room(site)
        if close:
            view = build_close_up(site, view)
        solids = np.array(site.solids)
        glimpse = Sight(solids, view, (shape[0] // 8, shape[1] // 8)).depth
        # The camera is placed blindly, and at times lands against a wardrobe or in a car.
        if glimpse.min() > 0.3 and np.quantile(glimpse, 0.3) > clearance:
            break
    sight = Sight(solids, view, shape)
    inverse = (1 / sight.depth).astype(np.float32)
    picture = _lit(sight, light, photographs, random)
    if outdoors:
        picture = _with_sky(picture, inverse, photographs, random)
    else:
        # Always present, its halo round near objects would be a cue that photographs lack.
        if random.random() < 0.5:
            picture *= _corner_shade(inverse, random)[..., None]
        picture *= (random.uniform(0.35, 0.55) / picture.mean()) ** 0.8  # Automatic exposure.
    return cv2.convertScaleAbs(np.maximum(picture, 0), alpha=255), inverse


class Sight:
    """The solids as one camera sees them. Rows of `solids` are as `Placement.add` writes them."""

    def __init__(self, solids: Array, view: Viewpoint, shape: tuple[int, int]) -> None:
        self.solids = solids
        self.position = np.array(view.position, np.float64)
        self.axes = _rotations(view.yaw, view.pitch, view.roll)
        self.focal = shape[1] / 2 / math.tan(view.field_of_view / 2)
        self.shapes = solids[:, 0].astype(np.int64)
        self.halves = np.ascontiguousarray(solids[:, 4:7])
        centres = (solids[:, 1:4] - self.position) @ self.axes
        turned = _rotations(solids[:, 7], solids[:, 8], 0).transpose(0, 2, 1) @ self.axes
        linear = turned / self.halves[:, :, None]
        self.frames = np.concatenate([linear, -linear @ centres[:, :, None]], axis=2)
        corners = centres[:, None] + (_CORNERS * self.halves[:, None]) @ turned
        order = np.argsort(corners[:, :, 2].max(axis=1), kind="stable")  # The near hide the far.
        self.depth, owner = trace(
            self.shapes[order], self.frames[order], corners[order], self.focal, *shape
        )
        self.owner = np.append(order, -1)[owner]

    def points(self) -> Array:
        height, width = self.depth.shape
        points = np.empty((height, width, 3))
        points[..., 2] = depth = np.minimum(self.depth, _SKY_DEPTH)
        points[..., 0] = depth * ((np.arange(width) + 0.5 - width / 2) / self.focal)
        points[..., 1] = depth * ((height / 2 - 0.5 - np.arange(height)) / self.focal)[:, None]
        return points


def _rotations(yaw: Array | float, pitch: Array | float, roll: float) -> Array:
    """...x3x3, whose columns are the turned right, up and ahead."""
    right = np.stack([np.cos(yaw), np.zeros_like(yaw), -np.sin(yaw)], axis=-1)
    level = np.cos(pitch)
    ahead = np.stack([np.sin(yaw) * level, np.sin(pitch), np.cos(yaw) * level], axis=-1)
    up = np.cross(ahead, right)
    cos, sin = math.cos(roll), math.sin(roll)
    return np.stack([cos * right + sin * up, cos * up - sin * right, ahead], axis=-1)


def _lit(sight: Sight, light: Light, photographs: Array, random: Random) -> Array:
    points, materials = sight.points(), np.ascontiguousarray(sight.solids[:, 9:])
    colours, normals = surfaces(
        sight.shapes, sight.frames, sight.halves, materials, photographs, points, sight.owner
    )
    lamp = Sight(sight.solids, light.view, (_SHADOW_SIDE, _SHADOW_SIDE))
    to_lamp = lamp.axes.T @ np.column_stack([sight.axes, sight.position - lamp.position])
    position = tuple((lamp.position - sight.position) @ sight.axes)
    direct = direct_light(points, normals, position, light.reach, to_lamp, lamp.depth, lamp.focal)
    direct = cv2.GaussianBlur(direct, (0, 0), random.uniform(0.5, 1.5))
    lean = np.array([random.gauss(0, 0.15), 0.15, random.gauss(0, 0.15)]) @ sight.axes
    level = light.ambient * (1 + normals @ lean.astype(np.float32)) + light.direct * direct
    return colours[..., :3] * np.maximum(level, colours[..., 3])[..., None]


def _corner_shade(inverse: Array, random: Random) -> Array:
    """Less light where the surroundings are nearer than a plane through the pixel would be."""
    reach = max(1, round(inverse.shape[0] * random.uniform(0.02, 0.08)))
    around = cv2.blur(cv2.blur(inverse, (reach, reach)), (reach, reach))
    hollow = np.clip(around / np.maximum(inverse, 1e-3) - 1, 0, 0.04)
    return 1 - random.uniform(0, 4) * hollow


def _with_sky(picture: Array, inverse: Array, photographs: Array, random: Random) -> Array:
    clear = np.array((0.45, 0.65, 0.95), np.float32)
    colour = clear + random.uniform(0, 1.2) * (1 - clear)
    blobs = cv2.resize(random.choice(photographs)[..., 1], (8, 12), interpolation=cv2.INTER_AREA)
    clouds = cv2.resize(blobs, inverse.shape[::-1], interpolation=cv2.INTER_CUBIC)
    sky = colour * random.uniform(0.8, 1.1) + clouds[..., None] * np.float32(random.random() / 900)
    clarity = inverse / (inverse + np.float32(1 / random.uniform(250, 3000)))
    return sky + (picture - sky) * clarity[..., None]
