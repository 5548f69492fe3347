"""Seeds on the plane that a wheeled robot stands on, where the prior and the scan both show it."""

import math

import cv2
import numpy as np

from mtd_ros import transforms
from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.errors import InputError
from mtd_ros.seeds.seeds import Seeds

_COLUMNS = 128
"""Of the grid on which pixels are classified. Every other row and column of it may give a seed."""

_SECTORS = 180
_FEWEST = 30

_REACH = 10
"""In heights of the camera. There, half a degree of pitch is already 9% of the distance."""

_RELIEF = 0.05
"""The share of its inverse depth by which the prior may depart from the floor's plane."""

_BEND = 2.0
"""The factor by which the prior may recede faster or slower than the floor does."""

_RAMP = 0.1
"""The slope of the gentlest ramp that a return on a reclining surface is taken to have hit."""

_DISAGREEMENT = 0.5
"""How far the fit to the floor may miss the scan, as a share of the floor's inverse depth."""


def floor_seeds(
    relative: Array | None, camera: Camera, floor_from_optical: Array, scan: Seeds
) -> Seeds:
    """`relative` is the prior at any size, and the floor is z = 0. There may be no seeds.

    The floor runs outward from the robot until the scan meets something, or the prior shows an
    upright face or an edge.
    """
    if relative is None:
        raise InputError("only a prior can tell the floor from what stands on it; give a model")
    if not floor_from_optical[2, 3] > 0:
        raise InputError(
            f"the camera's height is {floor_from_optical[2, 3]:.2f} m; "
            "give floor_frame or floor_extrinsics of a frame on the floor, with z up"
        )
    coarse = camera.resized((max(3, _COLUMNS * camera.height // camera.width), _COLUMNS))
    scale = np.divide(camera.shape, coarse.shape)[::-1]
    prior = cv2.resize(np.float32(relative), coarse.shape[::-1], interpolation=cv2.INTER_AREA)
    pose = floor_from_optical @ transforms.invert(camera.from_optical)
    rays, height = coarse.rays @ pose[:3, :3].T, pose[2, 3]
    plane = -rays[..., 2] / height  # The floor's inverse depth.
    sectors = (np.nan_to_num(np.arctan2(rays[..., 1], rays[..., 0])) / math.tau + 0.5) * _SECTORS
    sectors, level = sectors.astype(int) % _SECTORS, np.hypot(rays[..., 0], rays[..., 1])
    ranges = np.divide(level, plane, out=np.full_like(plane, np.inf), where=plane > 0)
    ends = np.full(_SECTORS, _REACH * height)

    scan = scan[np.isfinite(scan.pixels).all(axis=1) & (scan.depth > 0)]
    cells = np.clip((scan.pixels + 0.5) / scale, 0, (_COLUMNS - 1, coarse.height - 1)).astype(int)
    at = cells[:, 1], cells[:, 0]
    rises = abs(rays[at][:, 2] * scan.depth + height)
    off = rises > 0.1 * height
    np.minimum.at(ends, sectors[at][off], (level[at] * scan.depth)[off])
    fitted = ranges < ends[sectors]
    if fitted.sum() < _FEWEST or not np.isfinite(prior).all():
        return Seeds.empty()

    inverse = _calibrate(prior, plane, fitted)
    misses = (inverse[at] - 1 / scan.depth)[np.isfinite(inverse[at])]
    if not misses.size or abs(np.median(misses)) > _DISAGREEMENT * np.median(plane[fitted]):
        return Seeds.empty()
    ours, floors = np.array(np.gradient(inverse)), np.array(np.gradient(plane))
    # A camera that looks straight down sees no recession, and so takes no floor seeds.
    recession = (ours * floors).sum(axis=0) / ((floors**2).sum(axis=0) + 1e-20)
    breaks = (recession < 1 / _BEND) | (recession > _BEND)
    flat = ~breaks & (abs(inverse - plane) < _RELIEF * plane)
    flat = cv2.erode(np.uint8(flat), np.ones((3, 3), np.uint8)) > 0
    starts = np.full(_SECTORS, np.inf)  # What comes before may be the robot itself.
    np.minimum.at(starts, sectors[flat], ranges[flat])
    breaks &= ranges > starts[sectors]
    np.minimum.at(ends, sectors[breaks], ranges[breaks])
    ramp = off & (recession[at] > 0.5 / _BEND)
    np.minimum.at(ends, sectors[at][ramp], (level[at] * scan.depth - rises / _RAMP)[ramp])

    floor = (ranges < ends[sectors]) & flat
    pixels = ((2 * np.argwhere(floor[::2, ::2])[:, ::-1] + 0.5) * scale).astype(int)
    return Seeds(pixels, -height / (camera.rays[pixels[:, 1], pixels[:, 0]] @ pose[2, :3]))


def _calibrate(prior: Array, plane: Array, fitted: Array) -> Array:
    """The prior as inverse depth, by a robust fit to the floor; NaN if it does not recede.

    prior = a plane + b + (c + d plane + e u) u, where u runs across the image, for a network's
    floor tilts and sags.
    """
    u = np.broadcast_to(np.linspace(-1, 1, _COLUMNS), plane.shape)
    terms = np.dstack([plane, np.ones_like(plane), u, u * plane, u**2])
    known, values, weights = terms[fitted], prior[fitted], 1.0
    for _ in range(8):
        weighted = known.T * weights
        fit = np.linalg.lstsq(weighted @ known, weighted @ values, rcond=None)[0]
        residuals = (values - known @ fit) / known[:, 0]
        weights = 1 / (1 + (residuals / (np.median(abs(residuals)) + 1e-12)) ** 2)
    return plane + (prior - terms @ fit) / (fit[0] if fit[0] > 0 else np.nan)
