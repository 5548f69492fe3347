"""What a sensor measured, before it is projected. Readers make these, and the step seeds them."""

import dataclasses
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from mtd_ros import transforms
from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.seeds.radar import radar_seeds
from mtd_ros.seeds.range_camera import register_cloud, register_depth
from mtd_ros.seeds.seeds import Seeds
from mtd_ros.seeds.sweeps import Sweep, project_sweeps

_DENSE_SEEDS = 20_000
"""About how many seeds a dense depth image gives; more cost time and add nothing."""

_DENSE_SHARE = 0.25
"""Of its pixels. A map with fewer values holds a LiDAR's points, and each of those counts."""

_STILL = np.eye(4)


@dataclass(frozen=True, eq=False)
class Measurement:
    name: str
    """Its topic or file, for messages."""
    _: KW_ONLY
    weight: float = 1.0
    parameter: str = "extrinsics"
    """The setting or option by which the user places its sensor."""

    def __len__(self) -> int:
        """How many points were measured, in view or not."""
        raise NotImplementedError

    def beyond(self, metres: float) -> "Measurement":
        """Without what is nearer than this to the sensor."""
        raise NotImplementedError

    def seeds(self, camera: Camera, relative: Array | None = None) -> Seeds:
        """Those in view. `relative` is the image's prior, at any size."""
        raise NotImplementedError

    def dense(self, camera: Camera) -> Array:
        """Taken as a range camera's: HxW metres on `camera`'s grid, 0 for no value."""
        return self.seeds(camera).depth_map(camera.shape)


@dataclass(frozen=True, eq=False)
class Points(Measurement):
    """Depths that were found at the image's own pixels, as by stereo or triangulation."""

    found: Seeds
    confidence: float = 1.0
    """Below 1 if the node that projected them has found a fault in the rig."""

    def __len__(self) -> int:
        return len(self.found)

    def beyond(self, metres: float) -> "Points":
        return dataclasses.replace(self, found=self.found[self.found.depth >= metres])

    def seeds(self, camera: Camera, relative: Array | None = None) -> Seeds:
        return self.found


@dataclass(frozen=True, eq=False)
class DepthImage(Measurement):
    depth: Array
    """HxW metres; 0 or NaN for no value."""
    camera: Camera | None = None
    """The camera that took it; None if it lies on the image's own grid."""
    extrinsics: Array = dataclasses.field(default_factory=lambda: np.eye(4))
    """4x4, from that camera's optical frame into the image's."""
    _finite: Array | None = dataclasses.field(default=None, repr=False, kw_only=True)
    """`depth` itself, if its reader knows it for float32 with 0 and nothing else for no value."""

    def __len__(self) -> int:
        return int(np.count_nonzero(self.depth > 0))

    def beyond(self, metres: float) -> "DepthImage":
        return dataclasses.replace(self, depth=np.where(self.depth >= metres, self.depth, 0))

    def seeds(self, camera: Camera, relative: Array | None = None) -> Seeds:
        depth = self.dense(camera)
        count = np.count_nonzero(depth)
        stride = max(1, round((count / _DENSE_SEEDS) ** 0.5))
        grid = Seeds.from_sparse(depth[::stride, ::stride])
        falls_between = 2 * len(grid) * stride**2 < count
        if stride > 1 and (count < _DENSE_SHARE * depth.size or falls_between):
            return Seeds.from_sparse(depth)
        return Seeds(grid.pixels * stride, grid.depth)

    def dense(self, camera: Camera) -> Array:
        in_place = self.camera is None and self.depth.shape == camera.shape
        if self._finite is self.depth and in_place and np.array_equal(self.extrinsics, _STILL):
            return self.depth
        return register_depth(self.depth, self.camera or camera, camera, self.extrinsics)


@dataclass(frozen=True, eq=False)
class Cloud(Measurement):
    sweeps: Sequence[Sweep]
    """In the sensor's frame; the nearest in time, then the earlier ones that accumulate."""
    extrinsics: Array
    """4x4, from the sensor into the optical frame, as the two are mounted."""
    motions: Sequence[Array] = ()
    """For each sweep, 4x4 from the optical frame at its time into that at the image's, if known."""
    weights: Array | float = 1.0
    """One for each point of a single sweep."""

    def __len__(self) -> int:
        return len(self.sweeps[0].points)

    @property
    def placements(self) -> list[Array]:
        """For each sweep, 4x4 into the optical frame at the image's time."""
        motions = self.motions or [np.eye(4)] * len(self.sweeps)
        return [motion @ self.extrinsics for motion in motions]

    def beyond(self, metres: float) -> "Cloud":
        squares = (np.einsum("ij,ij->i", sweep.points, sweep.points) for sweep in self.sweeps)
        return self._only([square >= metres**2 for square in squares])

    def _only(self, kept: Sequence[Array]) -> "Cloud":
        """`kept` marks the points of each sweep."""
        sweeps = [sweep[chosen] for sweep, chosen in zip(self.sweeps, kept, strict=True)]
        weights = self.weights[kept[0]] if isinstance(self.weights, np.ndarray) else self.weights
        return dataclasses.replace(self, sweeps=sweeps, weights=weights)

    def seeds(self, camera: Camera, relative: Array | None = None) -> Seeds:
        pairs = zip(self.sweeps, self.placements, strict=True)
        placed = [dataclasses.replace(sweep, pose=placement) for sweep, placement in pairs]
        return project_sweeps(placed, camera, np.eye(4), placed[0].stamp, self.weights)

    def dense(self, camera: Camera) -> Array:
        return register_cloud(self.sweeps[0].points, camera, self.placements[0])


class Radar(Cloud):
    """Returns whose elevation is uncertain; the prior tells where on its arc each belongs."""

    def seeds(self, camera: Camera, relative: Array | None = None) -> Seeds:
        placements = self.placements
        moves = transforms.invert(placements[0]) @ np.array(placements)
        parts = [transforms.apply(m, s.points) for m, s in zip(moves, self.sweeps, strict=True)]
        seeds = radar_seeds(np.concatenate(parts), camera, placements[0], relative=relative)
        return seeds[seeds.weight > 0]
