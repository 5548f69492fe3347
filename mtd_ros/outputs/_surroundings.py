"""What a wheeled robot needs from one depth map: obstacles, drops and free ground."""

import math
from functools import cached_property

import numpy as np
from scipy.ndimage import minimum_filter1d

from mtd_ros import transforms
from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.config.occupancy import OccupancySettings
from mtd_ros.core.confidence import EVEN_ODDS_ERROR
from mtd_ros.outputs._ground import follow_ground, free_cells, least
from mtd_ros.outputs.masks import flying_pixels

BODY_FROM_OPTICAL = transforms.from_parts(np.array([[0, 0, 1], [-1, 0, 0], [0, -1, 0]]))
"""From x right, y down, z forward to x forward, y left, z up."""

_SAMPLES = 120_000
"""At most this many pixels are used, on a regular grid."""

_UNSEEN_SHARE = 0.2
"""The most of a beam that may lie between the free ground and a doubtful obstacle."""

_VAGUE = 0.15
"""An expected relative error; that of a confidence of 0.25."""

_FINEST_SECTOR = math.radians(0.5)


class Surroundings:
    """Depth of any confidence may show an obstacle, but only sure depth shows free space.

    `depth` is HxW metres. Without `confidence`, all of it is sure. The work is done in the level
    frame, which has its origin at the camera, the z axis of the grid, and x below the optical axis.
    """

    def __init__(
        self,
        depth: Array,
        camera: Camera,
        grid_from_optical: Array,
        settings: OccupancySettings,
        confidence: Array | None = None,
    ) -> None:
        camera.check_shape(depth.shape, "the depth map")
        self._settings = settings
        self.reach = settings.grid_size / 2
        """Metres to which the clouds and the scan go."""
        heading = math.atan2(grid_from_optical[1, 2], grid_from_optical[0, 2])
        turn = (0, 0, math.sin(heading / 2), math.cos(heading / 2))
        self._grid_from_level = transforms.from_pose([*grid_from_optical[:3, 3], *turn])
        self.optical_from_level = transforms.invert(grid_from_optical) @ self._grid_from_level
        stride = math.ceil(math.sqrt(depth.size / _SAMPLES))
        self._sectors = int(math.tau / max(_FINEST_SECTOR, 1.5 * stride / camera.fx)) or 1
        self._rings = math.ceil(math.sqrt(2) * self.reach / settings.resolution) + 1
        side = settings.cells_per_side
        corner = np.round(grid_from_optical[:2, 3] / settings.resolution) - side // 2
        self.origin = corner * settings.resolution
        """x and y of the grid's outer corner. Its cells keep to a fixed lattice."""

        self._points, sureness = self._sample(depth, confidence, camera, stride)
        self._sure = sureness >= max(settings.clearing_confidence, 1e-3)
        # The inverse of core.confidence.confidence_from.
        self._error = EVEN_ODDS_ERROR * (1 / np.clip(sureness, 0.05, 1) - 1)
        self._cells = self._polar(self._points)
        self._classify(grid_from_optical[2, 3], stride)

    @cached_property
    def occupied(self) -> Array:
        """Of the square grid, indexed [y, x]."""
        side = self._settings.cells_per_side
        return np.bincount(self._squares[self._shown], minlength=side**2).reshape(side, side) > 0

    @cached_property
    def free(self) -> Array:
        """Of the square grid, indexed [y, x]."""
        steps = (np.arange(self._settings.cells_per_side) + 0.5) * self._settings.resolution
        x, y = np.meshgrid(*(corner + steps for corner in self.origin))
        centres = np.dstack([x, y, np.zeros_like(x)])
        places = transforms.apply(transforms.invert(self._grid_from_level), centres)
        return self._free.ravel()[self._polar(places)] & ~self.occupied

    def obstacles(self) -> Array:
        """Nx3 in the optical frame, one to a cube of a cell's size. Drops are at ground level."""
        return self._thinned(self._marks[self._shown & (_ranges(self._marks) < self.reach)])

    def clearing(self) -> Array:
        """Nx3 in the optical frame: the ends of sure rays, none beyond its sector's free ground.

        So they may be traced in three dimensions, or flattened into two.
        """
        points, sectors = self._points[self._sure], self._cells[self._sure] // self._rings
        # A tracer clears the cell in which a ray ends, and that may be an obstacle's.
        ranges = np.maximum(_ranges(points), np.float32(1e-6))
        ends = np.minimum(ranges, self._clear_range[sectors]) - self._settings.resolution
        return self._thinned((points * (ends / ranges)[:, None])[ends > 0])

    def scan(self) -> Array:
        """The range of the nearest obstacle in each of equal sectors, from -pi about the level z.

        +inf where the ground is free up to `reach`. A beam also says that its way is clear, so it
        is NaN unless its obstacle is sure, or free ground leads to where that may be.
        """
        ranges, sectors = _ranges(self._marks), self._mark_cells // self._rings
        nearest, slack = least(sectors, ranges, self._sectors), 2 * self._settings.resolution
        earliest = ranges * (1 - np.minimum(self._error[self._marked], _UNSEEN_SHARE)) - slack
        vouched = self._sure[self._marked] | (earliest <= self._clear_range[sectors])
        known = least(sectors[vouched], ranges[vouched], self._sectors) <= nearest + slack
        beyond = np.where(self._clear_range >= self.reach, np.inf, np.nan)
        return np.where(known & (nearest < self.reach), nearest, beyond).astype(np.float32)

    def _sample(
        self, depth: Array, confidence: Array | None, camera: Camera, stride: int
    ) -> tuple[Array, Array]:
        """Nx3 points in the level frame, and their confidence."""
        if confidence is None:
            confidence = np.broadcast_to(np.float32(1), depth.shape)
        camera.check_shape(confidence.shape, "the confidence")
        some = np.s_[stride // 2 :: stride, stride // 2 :: stride]
        metres, rays = depth[some], camera.rays[some]
        kept = (metres > 0) & (metres < 1e6) & ~flying_pixels(depth, camera.fx)[some]
        kept &= np.isfinite(rays[..., 0])
        points = rays[kept] * metres[kept, None].astype(np.float32)
        placement = transforms.invert(camera.from_optical @ self.optical_from_level)
        sureness = np.nan_to_num(confidence[some][kept].astype(np.float32))
        return transforms.apply(placement, points), sureness

    def _classify(self, camera_height: float, stride: int) -> None:
        """Find the ground, the points that lie on it, and those that mark an obstacle or a drop."""
        settings, z = self._settings, self._points[:, 2]
        lowest = self._least(self._cells, z)
        lowest[:, -1] = np.inf  # The last ring gathers all that is out of reach.
        slope = math.tan(math.radians(settings.max_slope))
        steps = settings.max_drop, settings.min_height, settings.max_height
        self._ground = follow_ground(lowest, -camera_height, settings.resolution, slope, steps)
        level = self._ground.ravel()[self._cells]
        above = z - level
        self._on_ground = (above >= -settings.max_drop) & (above <= settings.min_height)
        # A drop is marked where the ray passes through the level that the ground would have had.
        drop = (z * (1 - self._error) < level - settings.max_drop) & (level < 0)
        marked = np.flatnonzero(
            drop | (above > settings.min_height) & (above <= settings.max_height)
        )
        marks = self._points[marked]
        marks[drop[marked]] *= (level[drop] / z[drop])[:, None]

        side = settings.cells_per_side
        places = transforms.apply(self._grid_from_level, marks)[:, :2]
        x, y = np.floor((places - self.origin) / settings.resolution).astype(np.intp).T
        inside = (x >= 0) & (x < side) & (y >= 0) & (y < side)
        squares = np.where(inside, y * side + x, 0)
        pixels = np.bincount(squares[inside], minlength=1) * stride**2
        kept = inside & (pixels[squares] >= settings.min_points)
        self._marked, self._marks, self._squares = marked[kept], marks[kept], squares[kept]
        self._mark_cells = self._polar(self._marks)

    @cached_property
    def _shown(self) -> Array:
        """Which marks are published. Vague ones behind a better one are mostly the blur of its
        outline, so they only keep their cells from being free."""
        sectors, ranges = self._mark_cells // self._rings, _ranges(self._marks)
        good = self._error[self._marked] < _VAGUE
        first = least(sectors[good], ranges[good], self._sectors)
        first = minimum_filter1d(first, 3, mode="wrap")
        return good | (ranges < first[sectors])

    @cached_property
    def _free(self) -> Array:
        """Of the polar grid."""
        sure, z = self._on_ground & self._sure, self._points[:, 2]
        floor = self._least(self._cells[sure], z[sure])
        floor[:, -1] = np.inf
        seen = self._least(self._cells[self._on_ground], z[self._on_ground]) < np.inf
        tops = -self._least(self._mark_cells, -self._marks[:, 2])
        # An obstacle may be nearer than it seems by twice its expected error.
        rings = 2 * self._error[self._marked] * (self._mark_cells % self._rings)
        margins = self._least(self._mark_cells, rings)
        return free_cells(self._ground, floor, seen, tops, margins, self._settings.min_height)

    @cached_property
    def _clear_range(self) -> Array:
        """For each sector, metres to the end of the last free ground before the first obstacle."""
        sectors, rings = np.divmod(self._mark_cells, self._rings)
        first = least(sectors, rings.astype(np.float32), self._sectors)
        ends = np.arange(self._rings) + 1
        last = np.where(self._free & (ends <= first[:, None]), ends, 0).max(axis=1)
        return np.minimum(last * self._settings.resolution, self.reach)

    def _polar(self, points: Array) -> Array:
        """The flat index of each point's cell."""
        turns = np.arctan2(points[..., 1], points[..., 0]) / math.tau + 0.5
        rings = np.minimum(_ranges(points) / self._settings.resolution, self._rings - 1)
        sectors = (turns * self._sectors).astype(np.intp) % self._sectors
        return sectors * self._rings + rings.astype(np.intp)

    def _least(self, cells: Array, values: Array) -> Array:
        found = least(cells, values.astype(np.float32), self._sectors * self._rings)
        return found.reshape(self._sectors, self._rings)

    def _thinned(self, points: Array) -> Array:
        x, y, z = np.floor(points / self._settings.resolution).astype(np.int64).T
        _, firsts = np.unique((x << 42) + (y << 21) + z, return_index=True)
        return transforms.apply(self.optical_from_level, points[firsts]).astype(np.float32)


def warm_up() -> None:
    """Compile the kernels, or load them from the cache."""
    camera, depth = Camera.pinhole(8, 8, 8, 8, 4, 4), np.ones((8, 8), np.float32)
    Surroundings(depth, camera, BODY_FROM_OPTICAL, OccupancySettings()).scan()


def _ranges(points: Array) -> Array:
    return np.sqrt(points[..., 0] ** 2 + points[..., 1] ** 2)
