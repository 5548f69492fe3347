"""Seeds from radar, which measures range and bearing well and elevation badly or not at all.

Its false returns are nearly all too far: echoes by way of the road or a wall, and things that it
sees through or under what the camera sees. So a return is believed where it is nearer than the
prior, and doubted where it is farther.
"""

import numpy as np

from mtd_ros import transforms
from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.core.projection import project_points
from mtd_ros.errors import InputError
from mtd_ros.seeds.seeds import Seeds

ELEVATION_SPREAD = 6.0
"""Degrees above and below its reported place from which a return may have come."""

_MEASURED_SPREAD = 1.5
"""The same for a radar that measures elevation."""

_WEIGHT = 0.25
"""Of a return, beside a LiDAR point's 1."""

_PLACES = 25
_MOVES = np.linspace(-1, 1, _PLACES)
_ROUNDS, _FIT_STEPS = 3, 15
_FEWEST_TO_FIT = 8
_NEARER = 0.25
"""The share of returns that the fitted prior leaves in front of it."""
_RELATIVE_ERROR, _ABSOLUTE_ERROR = 0.15, 0.1
"""Of the prior's inverse depth: a share of the return's own, and one of the near returns'."""
_GHOST = 2.5
"""A return that lies this many of those errors behind the prior is dropped."""
_EXTENT, _BEHIND = 0.3, 1.5
"""Metres that an object covers beside and above its return; the ratio of ranges that it hides."""
_MOST_PAIRS = 2_000_000


def radar_seeds(
    points: Array,
    camera: Camera,
    transform: Array,
    weight: float = 1.0,
    *,
    relative: Array | None = None,
    spread: float | None = None,
) -> Seeds:
    """Seeds from Nx3 returns in a frame with z up; `transform` leads into the optical frame.

    A return may lie anywhere on an arc of `spread` degrees each way: by default 6, or 1.5 if the
    returns differ in elevation. Given `relative`, a prior of inverse depth at any size, it moves to
    where the prior shows something at its range. Without a prior it stays as near its reported
    place as the image allows.

    The returns in view come first, in their order, with a weight of 0 if they are dropped. Further
    seeds follow for the objects that the prior misses.
    """
    points = np.asarray(points)
    if points.ndim != 2 or points.shape[1] < 3:
        raise InputError(f"the radar's returns have the shape {points.shape}; give Nx3 points")
    points = points[np.isfinite(points[:, :3]).all(axis=1), :3].astype(np.float64)
    if spread is None:
        spread = _MEASURED_SPREAD if _measures_elevation(points) else ELEVATION_SPREAD
    if not 0 <= spread <= 45:
        raise InputError(f"the elevation spread is {spread:g}; give 0 to 45 degrees")
    arcs = _arcs(points, np.radians(spread) * _MOVES)
    columns, rows, depth = project_points(arcs.reshape(-1, 3), camera, transform)
    pixels = np.column_stack([columns, rows])
    seen = (depth.reshape(-1, _PLACES) > 0).any(axis=1)
    pixels, depth = pixels.reshape(-1, _PLACES, 2)[seen], depth.reshape(-1, _PLACES)[seen]
    visible = ~_hidden(points[seen] - transforms.invert(transform)[:3, 3])

    move_cost, behind = np.where(depth > 0, _MOVES**2, np.inf), np.zeros(depth.shape)
    if relative is not None and visible.sum() >= _FEWEST_TO_FIT:
        prior = camera._sample(relative, pixels).astype(np.float64)
        behind = _behind_prior(prior, depth, move_cost, visible)
    each, place = np.arange(len(depth)), (move_cost + behind**2).argmin(axis=1)
    best = each, place
    doubt = move_cost[best] + np.maximum(behind[best], 0) ** 2
    worth = weight * _WEIGHT / (1 + doubt) * (visible & (behind[best] < _GHOST))

    # A return in front of the prior slides down to the ground at its range, which is the foot of
    # an object that the prior misses. Seeds from there up to the reported place restore it.
    reported = move_cost.argmin(axis=1)
    above_foot = np.arange(_PLACES) > place[:, None]
    below_top = reported[:, None] - np.arange(_PLACES)
    missed = (behind[each, reported] < -1) & (worth > 0)
    standing = np.nonzero(missed[:, None] & above_foot & (below_top >= 0) & (below_top % 3 == 0))
    chosen = tuple(np.concatenate(pair) for pair in zip(best, standing, strict=True))
    return Seeds(pixels[chosen], depth[chosen], worth[chosen[0]])


def _measures_elevation(points: Array) -> bool:
    """One that does not reports all in one plane, which accumulated sweeps tilt a little."""
    quartiles = np.percentile(_angles(points)[1], [25, 75]) if len(points) else 0
    return bool(np.ptp(quartiles) > np.radians(1))


def _angles(points: Array) -> tuple[Array, Array]:
    """Bearings and elevations."""
    x, y, z = points.T
    return np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))


def _arcs(points: Array, turns: Array) -> Array:
    """NxKx3: each point at its own range and bearing, raised by each of K angles."""
    bearing, elevation = (angle[:, None] for angle in _angles(points))
    level, rise = np.cos(elevation + turns), np.sin(elevation + turns)
    directions = np.stack([level * np.cos(bearing), level * np.sin(bearing), rise], axis=-1)
    return directions * np.linalg.norm(points, axis=1)[:, None, None]


def _hidden(points: Array) -> Array:
    """Which of these, measured from the camera, lie behind a nearer return's object.

    Things stand, so the object reaches down to the ground. That also hides the road's echoes.
    """
    ranges, (bearing, elevation) = np.linalg.norm(points, axis=1), _angles(points)
    some = slice(None, None, len(points) ** 2 // _MOST_PAIRS + 1)
    covered = ranges[:, None] > _BEHIND * ranges[some]
    covered &= np.abs(bearing[:, None] - bearing[some]) * ranges[some] < _EXTENT
    covered &= (elevation[:, None] - elevation[some]) * ranges[some] < _EXTENT
    return np.asarray(covered.any(axis=1))


def _behind_prior(prior: Array, depth: Array, move_cost: Array, visible: Array) -> Array:
    """NxK: by how many of the prior's errors each place lies behind it; zeros if it fits nowhere.

    A fit of the prior to the chosen places alternates with a new choice of places.
    """
    behind = np.zeros(depth.shape)
    for _ in range(_ROUNDS):
        chosen = np.flatnonzero(visible), (move_cost + behind**2)[visible].argmin(axis=1)
        inverse = 1 / depth[chosen]
        scale, shift = _near_envelope(prior[chosen], inverse)
        if not scale > 0:
            break
        error = np.hypot(_RELATIVE_ERROR, _ABSOLUTE_ERROR * np.percentile(inverse, 90) * depth)
        behind = np.nan_to_num(((scale * prior + shift) * depth - 1) / error, posinf=0, neginf=0)
    return behind


def _near_envelope(prior: Array, inverse: Array) -> tuple[float, float]:
    """Scale and shift by quantile regression, as reweighted least squares; zeros for no fit."""
    if not np.isfinite(prior).all() or np.ptp(prior) == 0:
        return 0.0, 0.0
    weights, floor = np.ones(len(prior)), 0.01 * np.median(inverse)
    for _ in range(_FIT_STEPS):
        centre, shift = (np.average(values, weights=weights) for values in (prior, inverse))
        offset = prior - centre
        scale = (weights * offset) @ (inverse - shift) / ((weights * offset) @ offset)
        miss = inverse - shift - scale * offset
        weights = np.where(miss > 0, 1 - _NEARER, _NEARER) / np.maximum(np.abs(miss), floor)
    return scale, shift - scale * centre
