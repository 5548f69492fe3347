"""The 3D points that give an image its scale, as that image sees them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.core.jit import kernel
from mtd_ros.core.projection import Rays, rays_of
from mtd_ros.errors import InputError

_AGE = 3
"""The last column of `Seeds.rays`."""


@dataclass(frozen=True, init=False, eq=False)
class Seeds:
    pixels: Array
    """Nx2 float32: column, row."""
    depth: Array
    """N float32 metres along the optical axis."""
    weight: Array
    """N float32: how far each is trusted, relative to the others. A weight of 0 marks a ray that
    ended too near to its sensor."""
    rays: Array | None
    """Nx4 float32, for seeds from scans: the sensor's place in the camera's axes, and the seconds
    by which their sweep is older than the newest. NaN for other seeds, or None if all are such."""

    def __init__(
        self, pixels: Array, depth: Array, weight: Array | float = 1.0, *, rays: Array | None = None
    ) -> None:
        pixels, depth = (np.require(a, np.float32, ["C", "W"]) for a in (pixels, depth))
        fits = depth.ndim == 1 and pixels.shape == (depth.size, 2)
        if not fits or np.shape(weight) not in ((), depth.shape):
            raise InputError(
                f"seeds have pixels {pixels.shape}, depth {depth.shape} and weight "
                f"{np.shape(weight)}; give Nx2 pixels, N depths, and one weight or N"
            )
        object.__setattr__(self, "pixels", pixels)
        object.__setattr__(self, "depth", depth)
        object.__setattr__(self, "weight", np.full(depth.shape, weight, np.float32))
        if rays is not None:
            rays = np.require(rays, np.float32, ["C", "W"])
            if rays.shape not in ((4,), (depth.size, 4)):
                raise InputError(f"{depth.size} seeds have rays {rays.shape}; give 4 or Nx4 values")
            rays = np.tile(rays, (depth.size, 1)) if rays.ndim == 1 else rays
        object.__setattr__(self, "rays", rays)

    def __len__(self) -> int:
        return self.depth.size

    def __getitem__(self, chosen: Array | slice) -> "Seeds":
        rays = None if self.rays is None else self.rays[chosen]
        return Seeds(self.pixels[chosen], self.depth[chosen], self.weight[chosen], rays=rays)

    @property
    def _equally_weighted(self) -> bool:
        """Apart from those of no weight."""
        return bool(((self.weight == self.weight.max(initial=0)) | (self.weight == 0)).all())

    def weighted(self, factor: Array | float) -> "Seeds":
        return Seeds(self.pixels, self.depth, self.weight * factor, rays=self.rays)

    def points(self, camera: Camera) -> Array:
        """Nx3 float32 in the camera's axes, on the ray through each seed's nearest pixel."""
        return _unproject(self.pixels, self.depth, rays_of(camera))

    def ranges(self, camera: Camera) -> Array:
        """N metres from each seed's sensor; its depth, where that sensor's place is not known."""
        if self.rays is None:
            return self.depth
        ranges = np.linalg.norm(self.points(camera) - self.rays[:, :_AGE], axis=1)
        return np.where(np.isnan(ranges), self.depth, ranges)

    @classmethod
    def empty(cls) -> "Seeds":
        return cls(np.empty((0, 2)), np.empty(0))

    @classmethod
    def from_sparse(cls, sparse: Array, weight: Array | float = 1.0) -> "Seeds":
        """The finite, positive pixels of HxW metres. `weight` is a number or an HxW map."""
        rows, columns = np.nonzero(np.isfinite(sparse) & (sparse > 0))
        weights = np.broadcast_to(weight, sparse.shape)[rows, columns]
        return cls(np.stack([columns, rows], axis=1), sparse[rows, columns], weights)

    @classmethod
    def concatenate(cls, parts: Iterable["Seeds"]) -> "Seeds":
        every = list(parts) or [cls.empty()]
        if len(every) == 1:
            return every[0]
        rays = None
        if any(part.rays is not None for part in every):
            filled = [np.full((len(p), 4), np.nan) if p.rays is None else p.rays for p in every]
            rays = np.concatenate(filled)
        return cls(
            np.concatenate([part.pixels for part in every]),
            np.concatenate([part.depth for part in every]),
            np.concatenate([part.weight for part in every]),
            rays=rays,
        )

    def rasterize(self, shape: Sequence[int]) -> tuple[Array, Array]:
        """HxW float32 maps of depth and weight, 0 where there is no seed.

        The nearest seed takes a shared pixel. Seeds outside the image, or without a positive
        depth and weight, are left out.
        """
        sparse, weights = (np.zeros(tuple(shape[:2]), np.float32) for _ in range(2))
        self._draw(sparse, weights)
        return sparse, weights

    def depth_map(self, shape: Sequence[int]) -> Array:
        """The first of `rasterize`'s two maps, at half the cost."""
        sparse = np.zeros(tuple(shape[:2]), np.float32)
        self._draw(sparse)
        return sparse

    def _draw(self, sparse: Array, weights: Array | None = None) -> None:
        """`rasterize`, into maps that may hold seeds already."""
        weights = np.empty((0, 0), np.float32) if weights is None else weights
        _draw_nearest(self.pixels, self.depth, self.weight, sparse, weights)

    def _erase(self, sparse: Array) -> None:
        """Take them out of a map into which they were drawn."""
        last = sparse.shape[1] - 1, sparse.shape[0] - 1
        columns, rows = np.clip(self.pixels + np.float32(0.5), 0, last).astype(np.intp).T
        drawn = sparse[rows, columns] == self.depth
        sparse[rows[drawn], columns[drawn]] = 0


@kernel
def _unproject(pixels: Array, depth: Array, rays: Rays) -> Array:
    across, down, by_row = rays
    points = np.empty((len(depth), 3), np.float32)
    for i in range(len(depth)):
        row = min(max(int(pixels[i, 1] + 0.5), 0), len(by_row) - 1)
        column = min(max(int(pixels[i, 0] + 0.5), 0), across.shape[1] - 1)
        plane = min(row, len(across) - 1)
        points[i, 0] = across[plane, column] * depth[i]
        points[i, 1] = (down[plane, column] + by_row[row]) * depth[i]
        points[i, 2] = depth[i]
    return points


@kernel
def _draw_nearest(
    pixels: Array, depth: Array, weight: Array, sparse: Array, weights: Array
) -> None:
    height, width = sparse.shape
    for i in range(depth.size):
        u, v = pixels[i, 0] + 0.5, pixels[i, 1] + 0.5
        if 0 <= u < width and 0 <= v < height and 0 < depth[i] < np.inf and weight[i] > 0:
            row, column = int(v), int(u)
            if sparse[row, column] == 0 or depth[i] < sparse[row, column]:
                sparse[row, column] = depth[i]
                if weights.size:
                    weights[row, column] = weight[i]
