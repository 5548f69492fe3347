"""How well each patch of a cloud's outlines fits the picture, at every shift within reach.

Any small change of the rig shifts a patch as a whole. So the pictures are read once, and a
search over turns, moves and time offsets only looks up these tables.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.jit import kernel, single, unsigned
from mtd_ros.rig.outlines import find_outlines
from mtd_ros.rig.panorama import angle_rates, angles_of, unroll
from mtd_ros.rig.scene import DELAY, Scene

_PATCH = 6.0
"""Degrees."""
_LEAST_WEIGHT = 1.0
_BACKGROUND = 31
"""Cells over which a table's own level is taken."""


@dataclass(frozen=True, eq=False)
class PatchFits:
    """One row for each patch."""

    tables: Array
    """PxSxS float32: the fit by shift, down and across. Chance gives 0 on average."""
    rates: Array
    """Px2x7 float32: cells of shift, across and down, for each unit of change to the rig."""
    place: Array
    """Patches that lie in one direction share a number, since they may show the same thing."""
    spacing: Array
    """Degrees between neighbouring points, across and down."""
    cell: float

    def __len__(self) -> int:
        return len(self.tables)

    @property
    def reach(self) -> float:
        """Degrees."""
        return self.cell * (self.tables.shape[1] // 2)

    def fits(self, changes: Array, groups: Array | None = None) -> Array:
        """GxM: the fit under each of Mx7 changes, summed by each patch's group, or over all."""
        groups = np.zeros(len(self), np.int64) if groups is None else groups
        sums = np.zeros((groups.max(initial=0) + 1, len(changes)), np.float32)
        _look_up(self.tables, self.rates, groups, np.ascontiguousarray(changes.T, np.float32), sums)
        return sums


def gather(scenes: Sequence[Scene], cell: float, reach: float) -> PatchFits:
    """Tables with a step of `cell` degrees, up to `reach` degrees each way."""
    parts = [_patches(scene, cell, round(reach / cell)) for scene in scenes]
    tables, rates, places, spacings = map(np.concatenate, zip(*parts, strict=True))
    place = np.unique(places, return_inverse=True)[1]
    return PatchFits(tables, rates, place, np.median(spacings, axis=0), cell)


def _patches(scene: Scene, cell: float, reach: int) -> tuple[Array, Array, Array, Array]:
    ends, weight, signed, spacing = find_outlines(scene, cell)
    middles = ends.mean(axis=0)
    across, down = np.floor(angles_of(middles) / _PATCH + 32).astype(np.int64).T
    octave = np.log2(np.linalg.norm(middles, axis=1).clip(1, 16)).astype(np.int64)
    keys, patch = np.unique(((down * 64 + across) * 2 + signed) * 8 + octave, return_inverse=True)
    totals = np.bincount(patch, weight, len(keys))
    tables = np.zeros((len(keys), 2 * reach + 1, 2 * reach + 1), np.float32)
    if len(keys):
        panorama = unroll(scene.image, scene.camera, cell, reach + 2)
        limits = np.array(panorama.planes.shape[:0:-1]) - 2 * reach - 1
        corners = np.hstack([np.clip(panorama.cells_of(end) - reach, 0, limits) for end in ends])
        _add_contrasts(panorama.planes, corners, weight.astype(np.float32), signed, patch, tables)
    rates = np.zeros((len(keys), 2, 7))
    np.add.at(rates[..., :DELAY], patch, angle_rates(middles) * weight[:, None, None])
    rates /= cell * totals[:, None, None]
    if scene.velocity is not None:
        rates[..., DELAY] = -rates[..., :DELAY] @ scene.velocity
    kept = totals >= _LEAST_WEIGHT
    tables = tables[kept]
    for table, total in zip(tables, totals[kept], strict=True):
        # A busy part of the picture fits any outline; only a peak tells where they belong.
        table -= cv2.blur(table, (_BACKGROUND, _BACKGROUND))
        table /= (table.std() + 0.03 * np.sqrt(total)) ** 0.75
    return tables, rates[kept].astype(np.float32), keys[kept] // 16, spacing[None]


@kernel
def _add_contrasts(
    planes: Array, corners: Array, weight: Array, signed: Array, patch: Array, tables: Array
) -> None:
    size = tables.shape[1]
    for i in range(weight.size):
        u0, u1, worth = unsigned(corners[i, 0]), unsigned(corners[i, 2]), weight[i]
        for row in range(size):
            v0, v1, k = unsigned(corners[i, 1] + row), unsigned(corners[i, 3] + row), patch[i]
            out = tables[k, row]
            if signed[i]:
                for column in range(size):
                    a, b = u0 + unsigned(column), u1 + unsigned(column)
                    rise = planes[0, v1, b] - planes[0, v0, a]
                    usual = single(0.5) * (planes[3, v0, a] + planes[3, v1, b])
                    out[column] += worth * single(0.6) * rise / (abs(rise) + usual)
            else:
                for column in range(size):
                    a, b = u0 + unsigned(column), u1 + unsigned(column)
                    change = (
                        abs(planes[0, v1, b] - planes[0, v0, a])
                        + abs(planes[1, v1, b] - planes[1, v0, a])
                        + abs(planes[2, v1, b] - planes[2, v0, a])
                    )
                    usual = single(0.5) * (planes[3, v0, a] + planes[3, v1, b])
                    out[column] += worth * change / (change + usual)


@kernel
def _look_up(tables: Array, rates: Array, groups: Array, changes: Array, sums: Array) -> None:
    """Bilinear; a shift beyond reach adds nothing."""
    last = single(tables.shape[1] - 1)
    count = changes.shape[1]
    shifts = np.empty((2, count), np.float32)
    for p in range(len(tables)):
        table, out = tables[p], sums[groups[p]]
        for axis in range(2):
            shift = shifts[axis]
            for m in range(count):
                shift[m] = last * single(0.5)
            for k in range(len(changes)):
                rate, change = rates[p, axis, k], changes[k]
                for m in range(count):
                    shift[m] += rate * change[m]
        for m in range(count):
            u, v = shifts[0, m], shifts[1, m]
            if 0 <= u < last and 0 <= v < last:
                column, row = np.uint32(u), np.uint32(v)
                right, below = np.uint32(column + 1), np.uint32(row + 1)
                u, v = u - single(column), v - single(row)
                top = table[row, column] + u * (table[row, right] - table[row, column])
                bottom = table[below, column] + u * (table[below, right] - table[below, column])
                out[m] += top + v * (bottom - top)
