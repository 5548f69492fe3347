"""Kernels that find the nearest solid along each pixel's ray.

A solid is a unit box, cylinder or ball under an affine map. `frames` is Nx3x4 and takes a point
of the camera's frame (x right, y up, z ahead) to the solid's own; rays have z = 1, so that the
distance along one is the depth.
"""

import math

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.jit import kernel
from mtd_ros.distill.scenes.solids import BOX, CYLINDER, LEAVES, Vector

_NEAR = 0.05
_MISS = math.inf


@kernel
def noise(first: int, second: int, third: int) -> float:
    """A value from 0 to 1 that looks random, and is the same for the same cell."""
    mixed = (first * 73856093 ^ second * 19349663 ^ third * 83492791) & 0xFFFFFFF
    return (((mixed ^ (mixed >> 13)) * 1274126177) >> 12 & 1023) / 1023


@kernel
def _slab(start: float, step: float) -> tuple[float, float]:
    middle, half = -start / step, abs(1 / step)
    return middle - half, middle + half


@kernel
def _round(squared: float, mixed: float, offset: float) -> tuple[float, float]:
    discriminant = mixed * mixed - squared * (offset - 1)
    if discriminant <= 0:
        return _MISS, -_MISS
    root = math.sqrt(discriminant)
    return (-mixed - root) / squared, (-mixed + root) / squared


@kernel
def _hit(shape: int, start: Vector, step: Vector) -> float:
    (x, y, z), (dx, dy, dz) = start, step
    if shape == BOX:
        first, second, third = _slab(x, dx), _slab(y, dy), _slab(z, dz)
        enter, leave = max(first[0], second[0], third[0]), min(first[1], second[1], third[1])
    elif shape == CYLINDER:
        first, second = _round(dx * dx + dz * dz, x * dx + z * dz, x * x + z * z), _slab(y, dy)
        enter, leave = max(first[0], second[0]), min(first[1], second[1])
    else:
        enter, leave = _round(
            dx * dx + dy * dy + dz * dz, x * dx + y * dy + z * dz, x * x + y * y + z * z
        )
    if not _NEAR < enter < leave:
        return _MISS
    if shape == LEAVES:
        # Clumps are missing, most of all where the ray only grazes the crown.
        x, y, z = x + enter * dx + 2, y + enter * dy + 2, z + enter * dz + 2
        gap = noise(int(4 * x), int(4 * y), int(4 * z)) + noise(
            int(13 * x), int(13 * y), int(13 * z)
        )
        if gap > 0.85 * (leave - enter) * math.sqrt(dx * dx + dy * dy + dz * dz) + 0.1:
            return _MISS
    return enter


@kernel
def _bounds(corners: Array) -> tuple[float, float, float, float]:
    """The range of x / z and y / z over the part of a box (8x3) that is before the camera."""
    left, right, bottom, top = _MISS, -_MISS, _MISS, -_MISS
    for corner in range(8):
        if corners[corner, 2] < _NEAR:
            continue
        for edge in (0, 1, 2, 4):
            x, y, z = corners[corner, 0], corners[corner, 1], corners[corner, 2]
            other = corner ^ edge
            if corners[other, 2] < _NEAR:
                share = (z - _NEAR) / (z - corners[other, 2])
                x, y = x + share * (corners[other, 0] - x), y + share * (corners[other, 1] - y)
                z = _NEAR
            left, right = min(left, x / z), max(right, x / z)
            bottom, top = min(bottom, y / z), max(top, y / z)
    return left, right, bottom, top


@kernel
def trace(
    shapes: Array, frames: Array, corners: Array, focal: float, height: int, width: int
) -> tuple[Array, Array]:
    """Each pixel's depth (infinite for the sky) and the index of its solid (-1 for the sky)."""
    depth = np.full((height, width), _MISS)
    owner = np.full((height, width), -1, np.int32)
    for index in range(len(shapes)):
        left, right, bottom, top = _bounds(corners[index])
        if left > right:
            continue
        frame, shape, nearest = frames[index], shapes[index], corners[index, :, 2].min()
        start = (frame[0, 3], frame[1, 3], frame[2, 3])
        first, last = int(width / 2 + focal * left), int(width / 2 + focal * right) + 1
        upper, lower = int(height / 2 - focal * top), int(height / 2 - focal * bottom) + 1
        for row in range(max(upper, 0), min(lower, height)):
            y = (height / 2 - row - 0.5) / focal
            for column in range(max(first, 0), min(last, width)):
                if depth[row, column] < nearest:
                    continue
                step = turn(frame, ((column + 0.5 - width / 2) / focal, y, 1.0))
                distance = _hit(shape, start, step)
                if distance < depth[row, column]:
                    depth[row, column], owner[row, column] = distance, index
    return depth, owner


@kernel
def turn(frame: Array, vector: Vector) -> Vector:
    x, y, z = vector
    return (
        frame[0, 0] * x + frame[0, 1] * y + frame[0, 2] * z,
        frame[1, 0] * x + frame[1, 1] * y + frame[1, 2] * z,
        frame[2, 0] * x + frame[2, 1] * y + frame[2, 2] * z,
    )


@kernel
def move(frame: Array, point: Vector) -> Vector:
    x, y, z = turn(frame, point)
    return x + frame[0, 3], y + frame[1, 3], z + frame[2, 3]
