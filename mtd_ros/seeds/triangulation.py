"""Seeds from matches between views whose poses are known."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np
from scipy import ndimage

from mtd_ros import transforms
from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.errors import InputError
from mtd_ros.seeds.seeds import Seeds

MIN_PARALLAX = 1.0
"""Degrees between a point's two rays."""

MAX_REPROJECTION_ERROR = 1.5
"""Pixels."""

_FULL_WEIGHT_PARALLAX = 4.0
_LEAST_AGREEMENT = 0.2
_CORNERS = 2000
_FLOW = {"winSize": (15, 15), "maxLevel": 4, "flags": cv2.OPTFLOW_USE_INITIAL_FLOW}
_ROUND_TRIP = 0.5
"""Pixels by which a corner, tracked there and back, may miss its start."""


@dataclass(frozen=True, eq=False)
class PosedImage:
    image: Array
    """HxWx3 uint8 RGB."""
    camera: Camera
    pose: Array
    """4x4, from the camera's optical frame into a frame that all views share, in metres."""

    def __post_init__(self) -> None:
        self.camera.check_shape(self.image.shape, "the view's image")
        if np.shape(self.pose) != (4, 4) or not np.isfinite(self.pose).all():
            raise InputError("the view's pose is not a finite 4x4 matrix; give one")

    @cached_property
    def grey(self) -> Array:
        return cv2.cvtColor(self.image, cv2.COLOR_RGB2GRAY)


def triangulate(
    pixels: Array,
    other_pixels: Array,
    camera: Camera,
    other_camera: Camera,
    other_from_optical: Array,
    weight: float = 1.0,
    *,
    min_parallax: float = MIN_PARALLAX,
    max_error: float = MAX_REPROJECTION_ERROR,
) -> Seeds:
    """Seeds at `pixels` (Nx2 u, v) from their matches in another view.

    `other_from_optical` takes points from this camera's optical frame into the other one's. A
    match is dropped if its rays meet behind a camera or at under `min_parallax` degrees, or if
    its point lands over `max_error` pixels from the match. Weight grows with parallax. If
    most matches contradict the pose, the few that fit do so by chance, and none is kept.
    """
    pixels, other_pixels = np.asarray(pixels, float), np.asarray(other_pixels, float)
    if pixels.ndim != 2 or pixels.shape[1] != 2 or pixels.shape != other_pixels.shape:
        raise InputError(
            f"the matches have the shapes {pixels.shape} and {other_pixels.shape}; give two Nx2"
        )
    motion = other_camera.from_optical @ other_from_optical @ transforms.invert(camera.from_optical)
    rays = _rays(camera, pixels) @ motion[:3, :3].T
    other_rays = _rays(other_camera, other_pixels)
    # The point stays on the seed's own ray, at the place nearest to the other ray.
    normal = np.cross(other_rays, rays)
    area = np.linalg.norm(normal, axis=1)
    parallax = np.degrees(np.arctan2(area, np.sum(rays * other_rays, axis=1)))
    with np.errstate(divide="ignore", invalid="ignore"):
        depth = np.sum(np.cross(motion[:3, 3], other_rays) * normal, axis=1) / area**2
        landed = other_camera.project(rays * depth[:, None] + motion[:3, 3])
    error = np.linalg.norm(landed - other_pixels, axis=1)
    sound = (depth > 0) & (parallax >= min_parallax) & (error <= max_error)
    if sound.sum() < _LEAST_AGREEMENT * np.count_nonzero(parallax >= min_parallax):
        return Seeds.empty()
    strength = np.minimum(parallax[sound] / _FULL_WEIGHT_PARALLAX, 1)
    return Seeds(pixels[sound], depth[sound], weight * strength)


def seeds_from_views(view: PosedImage, others: Iterable[PosedImage], weight: float = 1.0) -> Seeds:
    """Track the corners of `view` into nearby views and triangulate them.

    A corner that several views see takes their weighted mean, in inverse depth. Without
    parallax or texture the result is empty.
    """
    found = cv2.goodFeaturesToTrack(view.grey, _CORNERS, 0.002, max(view.grey.shape) / 100)
    if found is None:
        return Seeds.empty()
    corners = found.reshape(-1, 2)
    parts = []
    for other in others:
        motion = transforms.invert(other.pose) @ view.pose
        tracked = _track(corners, view, other, motion)
        parts.append(triangulate(corners, tracked, view.camera, other.camera, motion))
    every = Seeds.concatenate(parts)
    if not len(every):
        return every
    pixels, corner = np.unique(every.pixels, axis=0, return_inverse=True)
    precision = np.bincount(corner.ravel(), every.weight**2)
    inverse = np.bincount(corner.ravel(), every.weight**2 / every.depth) / precision
    return Seeds(pixels, 1 / inverse, weight * np.minimum(np.sqrt(precision), 1))


def _rays(camera: Camera, pixels: Array) -> Array:
    """Nx3 points at depth 1; NaN for a pixel outside the image."""
    inside: Array = np.asarray(
        ((pixels >= -0.5) & (pixels <= np.subtract(camera.shape[::-1], 0.5))).all(axis=1)
    )
    pixels = np.where(inside[:, None], pixels, 0)
    if camera.distorted:
        planes = (camera.rays[..., axis] for axis in range(2))
        x, y = (ndimage.map_coordinates(p, pixels.T[::-1], order=1, mode="nearest") for p in planes)
    else:
        x, y = ((pixels - (camera.cx, camera.cy)) / (camera.fx, camera.fy)).T
    return np.where(inside[:, None], np.stack([x, y, np.ones_like(x)], axis=1), np.nan)


def _track(corners: Array, view: PosedImage, other: PosedImage, motion: Array) -> Array:
    """Nx2 places in `other`; NaN where a corner is lost.

    The other image is first turned to face as this one does, which leaves only parallax to track.
    """
    motion = other.camera.from_optical @ motion @ transforms.invert(view.camera.from_optical)
    warp = other.camera.matrix @ motion[:3, :3] @ np.linalg.inv(view.camera.matrix)
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    turned = cv2.warpPerspective(
        other.grey, warp, view.grey.shape[::-1], flags=flags, borderMode=cv2.BORDER_REPLICATE
    )
    there, arrived, _ = cv2.calcOpticalFlowPyrLK(
        view.grey, turned, corners, corners.copy(), **_FLOW
    )
    back, returned, _ = cv2.calcOpticalFlowPyrLK(turned, view.grey, there, corners.copy(), **_FLOW)
    kept = (arrived & returned).ravel() > 0
    kept &= np.linalg.norm(back - corners, axis=1) < _ROUND_TRIP
    return np.where(kept[:, None], cv2.perspectiveTransform(there[None], warp)[0], np.nan)
