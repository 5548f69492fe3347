"""Kernels that colour traced pixels. Points and normals are in the camera's frame."""

import math

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.jit import kernel
from mtd_ros.distill.scenes.rays import move, noise
from mtd_ros.distill.scenes.solids import BOX, CYLINDER, LEAVES, Material, Vector

_PHOTOGRAPH, _REPEATS, _CONTRAST, _CELL_WIDTH, _CELL_HEIGHT = range(3, 8)
_JOINT_SHARE, _JOINT_GAIN, _CELL_VARIETY, _GLOW = range(8, len(Material._fields))


@kernel
def _outward(shape: int, point: Vector) -> Vector:
    x, y, z = point
    if shape == BOX:
        if abs(x) > max(abs(y), abs(z)):
            return x, 0.0, 0.0
        return (0.0, y, 0.0) if abs(y) > abs(z) else (0.0, 0.0, z)
    if shape == CYLINDER:
        return (0.0, y, 0.0) if abs(y) > 0.9999 else (x, 0.0, z)
    return point


@kernel
def _mirrored(position: float, size: int) -> int:
    return int(abs(position - 2 * math.floor(position / 2) - 1) * (size - 1))


@kernel
def _ruling(materials: Array, index: int, u: float, v: float) -> float:
    if materials[index, _CELL_WIDTH] == 0:
        return 1.0
    u, v = u / materials[index, _CELL_WIDTH], v / materials[index, _CELL_HEIGHT]
    column, row = math.floor(u), math.floor(v)
    joint = materials[index, _JOINT_SHARE]
    if u - column < joint or v - row < 0.7 * joint:
        return materials[index, _JOINT_GAIN]
    return 1 + materials[index, _CELL_VARIETY] * (2 * noise(column, row, index) - 1)


@kernel
def surfaces(
    shapes: Array,
    frames: Array,
    halves: Array,
    materials: Array,
    photographs: Array,
    points: Array,
    owner: Array,
) -> tuple[Array, Array]:
    """Unlit colours with their glow (HxWx4) and unit normals (HxWx3).

    `photographs` is NxSxSx3 uint8, and `points` is HxWx3.
    """
    colours = np.zeros((*owner.shape, 4), np.float32)
    normals = np.zeros(points.shape, np.float32)
    count, size = photographs.shape[:2]
    for row in range(owner.shape[0]):
        for column in range(owner.shape[1]):
            index = owner[row, column]
            if index < 0:
                continue
            point = (points[row, column, 0], points[row, column, 1], points[row, column, 2])
            x, y, z = move(frames[index], point)
            across, up, ahead = _outward(shapes[index], (x, y, z))
            squared = 0.0
            for axis in range(3):
                part = across * frames[index, 0, axis] + up * frames[index, 1, axis]
                normals[row, column, axis] = part + ahead * frames[index, 2, axis]
                squared += normals[row, column, axis] ** 2
            for axis in range(3):
                normals[row, column, axis] /= math.sqrt(squared)

            x, y, z = x * halves[index, 0], y * halves[index, 1], z * halves[index, 2]
            level = abs(up) > max(abs(across), abs(ahead))
            u, v = (x, z) if level else (z if abs(across) > abs(ahead) else x, y)
            gain = _ruling(materials, index, u, v)
            if shapes[index] == LEAVES:
                gain = 0.35 + 0.7 * noise(int(7 * x + 999), int(7 * y + 999), int(7 * z + 999))
                gain += 0.6 * noise(int(2 * x + y + 999), int(2 * y + z + 999), int(2 * z + 999))
            which = int(materials[index, _PHOTOGRAPH] * count) % count
            repeats, contrast = materials[index, _REPEATS], materials[index, _CONTRAST]
            down, along = _mirrored(v * repeats + 0.5, size), _mirrored(u * repeats + 0.5, size)
            for channel in range(3):
                shown = 1 + contrast * (photographs[which, down, along, channel] / 110 - 1)
                colours[row, column, channel] = materials[index, channel] * gain * shown
            colours[row, column, 3] = materials[index, _GLOW]
    return colours, normals


@kernel
def direct_light(
    points: Array,
    normals: Array,
    lamp: Vector,
    reach: float,
    to_lamp: Array,
    shadows: Array,
    focal: float,
) -> Array:
    """HxW, 0 to 1. `shadows` is the depth that the lamp sees, in the frame `to_lamp` (3x4)."""
    height, width, size = points.shape[0], points.shape[1], len(shadows)
    light = np.zeros((height, width), np.float32)
    for row in range(height):
        for column in range(width):
            point = (points[row, column, 0], points[row, column, 1], points[row, column, 2])
            x, y, z = lamp[0] - point[0], lamp[1] - point[1], lamp[2] - point[2]
            squared = x * x + y * y + z * z
            facing = x * normals[row, column, 0] + y * normals[row, column, 1]
            facing = (facing + z * normals[row, column, 2]) / math.sqrt(squared)
            if facing <= 0:
                continue
            x, y, z = move(to_lamp, point)
            if z > 0.05:
                # Jitter turns the shadow map's steps into a soft edge.
                down = int(size / 2 - focal * y / z + noise(row, column, 1) - 0.5)
                along = int(size / 2 + focal * x / z + noise(row, column, 2) - 0.5)
                margin = 2 * z / focal / max(facing, 0.2)
                if 0 <= down < size and 0 <= along < size and shadows[down, along] < z - margin:
                    continue
            light[row, column] = facing / (1 + squared / reach**2)
    return light
