"""Seeds from radar, which measures range and bearing well and elevation badly or not at all."""

import numpy as np
from scipy import stats

from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.core.projection import project_points
from mtd_ros.errors import InputError
from mtd_ros.seeds.seeds import Seeds

ELEVATION_SPREAD = 6.0
"""Degrees above and below its reported place from which a return may have come."""

_WEIGHT = 0.25
"""Of a return, beside a LiDAR point's 1."""

_PLACES = 25
_ROUNDS = 3
_FEWEST_TO_FIT, _MOST_TO_FIT = 8, 300
_AGREEMENT = 0.15
"""The relative difference from the prior that costs as much as a move by the whole spread."""


def radar_seeds(
    points: Array,
    camera: Camera,
    transform: Array,
    weight: float = 1.0,
    *,
    relative: Array | None = None,
    spread: float = ELEVATION_SPREAD,
) -> Seeds:
    """Seeds from Nx3 returns in a frame with z up; `transform` leads into the optical frame.

    A return may lie anywhere on an arc of `spread` degrees each way. Given `relative`, a prior
    of inverse depth at any size, it moves to where the prior shows something at its range, and
    loses weight if there is nothing. Without a prior it stays as near its reported place as
    the image allows.
    """
    points = np.asarray(points)
    if points.ndim != 2 or points.shape[1] < 3:
        raise InputError(f"the radar's returns have the shape {points.shape}; give Nx3 points")
    if not 0 <= spread <= 45:
        raise InputError(f"the elevation spread is {spread:g}; give 0 to 45 degrees")
    moves = np.linspace(-1, 1, _PLACES)
    arcs = _arcs(points[:, :3], np.radians(spread) * moves)
    columns, rows, depth = project_points(arcs.reshape(-1, 3), camera, transform)
    pixels = np.column_stack([columns, rows])
    seen = (depth.reshape(-1, _PLACES) > 0).any(axis=1)
    pixels, depth = pixels.reshape(-1, _PLACES, 2)[seen], depth.reshape(-1, _PLACES)[seen]
    cost = np.where(depth > 0, moves**2, np.inf)
    if relative is not None and len(depth) >= _FEWEST_TO_FIT:
        cost = _with_disagreement(cost, _sample(relative, pixels, depth > 0, camera), depth)
    best = np.arange(len(depth)), cost.argmin(axis=1)
    return Seeds(pixels[best], depth[best], weight * _WEIGHT / (1 + cost[best]))


def _arcs(points: Array, turns: Array) -> Array:
    """NxKx3: each point at its own range and bearing, raised by each of K angles."""
    x, y, z = points[np.isfinite(points).all(axis=1)].T[..., None].astype(np.float64)
    ground = np.hypot(x, y)
    elevation, bearing = np.arctan2(z, ground) + turns, np.arctan2(y, x)
    level = np.cos(elevation)
    directions = np.stack([level * np.cos(bearing), level * np.sin(bearing), np.sin(elevation)], -1)
    return directions * np.hypot(ground, z)[..., None]


def _sample(relative: Array, pixels: Array, inside: Array, camera: Camera) -> Array:
    size = np.array(relative.shape[::-1])
    scaled = (np.where(inside[..., None], pixels, 0) + 0.5) * size / camera.shape[::-1]
    at = np.minimum(scaled.astype(np.intp), size - 1)
    return relative[at[..., 1], at[..., 0]].astype(np.float64)


def _with_disagreement(move_cost: Array, prior: Array, depth: Array) -> Array:
    """Alternate a robust fit of the prior to the chosen places with a new choice of places."""
    cost = move_cost
    rows = np.arange(len(depth))[:: len(depth) // _MOST_TO_FIT + 1]
    for _ in range(_ROUNDS):
        chosen = rows, cost[rows].argmin(axis=1)
        if not np.isfinite(prior).all() or np.ptp(prior[chosen]) == 0:
            break
        scale, shift = stats.siegelslopes(1 / depth[chosen], prior[chosen])
        if not scale > 0:
            break
        cost = move_cost + (((scale * prior + shift) * depth - 1) / _AGREEMENT) ** 2
    return cost
