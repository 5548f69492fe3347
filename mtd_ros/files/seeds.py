"""Seeds from a depth map, a list of pixels or a point cloud."""

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.errors import InputError, NoSeedsError
from mtd_ros.files.binary import read_npy
from mtd_ros.files.clouds import CLOUD_SUFFIXES, TABLE_SUFFIXES, XYZ, is_cloud, read_cloud
from mtd_ros.files.depth import MAP_SUFFIXES, read_map
from mtd_ros.files.table import may_be_thousands, read_table
from mtd_ros.seeds import Seeds
from mtd_ros.seeds.lidar import project_cloud
from mtd_ros.units import FARTHEST_LIKELY, to_metres

_PIXEL_LAYOUTS = (
    ("u", "v", "depth"),
    ("u", "v", "z"),
    ("col", "row", "depth"),
    ("column", "row", "depth"),
)
_LAYOUTS = (_PIXEL_LAYOUTS[0], XYZ, *_PIXEL_LAYOUTS[1:], ("x", "y", "depth"))

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class CloudFile:
    """Points in metres, in a sensor's frame."""

    path: Path
    points: Array
    weight: Array | float = 1.0
    intensity: Array | None = None
    """One for each point, where the file has it."""

    def __post_init__(self) -> None:
        if not len(self.returns):
            raise NoSeedsError(f"{self.path} holds no valid point; give a cloud with some")
        typical = np.median(np.abs(self.returns).max(axis=1))
        if typical > FARTHEST_LIKELY:
            log.warning("%s has points at %.0f; they are read as metres", self.path, typical)

    @property
    def returns(self) -> Array:
        """The points other than a driver's marks for no return."""
        return self.points[np.isfinite(self.points).all(axis=1) & self.points.any(axis=1)]

    def project(self, camera: Camera | None, transform: Array | None) -> Seeds:
        """Without a transform, the cloud must be in the optical frame, and mostly in view."""
        if camera is None:
            raise InputError(f"{self.path} holds 3D points; give the camera with --calib")
        identity = transform is None
        pose = np.eye(4) if transform is None else transform
        seeds = project_cloud(self.points, camera, pose, self.weight)
        if identity and 2 * len(seeds) < len(self.returns):
            raise InputError(
                f"only {len(seeds)} of the {len(self.returns)} points of {self.path} are in view, "
                "so they are not in the camera's optical frame; "
                "give a calibration that places the sensor, or --extrinsics x,y,z,qx,qy,qz,qw "
                "(0,0,0,0,0,0,1 if they are)"
            )
        return seeds


@dataclass(frozen=True)
class PixelDepths:
    """Depths as stored, with their columns and rows."""

    path: Path
    pixels: Array
    stored: Array
    weight: Array | float = 1.0
    shape: tuple[int, ...] | None = None
    """A depth map's height and width; None for a list."""
    in_metres: bool = False
    """The file states its unit, and the depths have been converted."""
    doubt: str = ""
    """The complaint, if its points would group thousands in a small unit."""

    def scaled(self, shape: tuple[int, ...], scale: float | None) -> Seeds:
        """Seeds for an image of `shape`; `scale` is as for `to_metres`."""
        height, width = shape[:2]
        if self.shape not in (None, (height, width)):
            raise InputError(
                f"{self.path} is {'x'.join(map(str, (self.shape or ())[::-1]))} but the image is "
                f"{width}x{height}; give both on the same pixel grid"
            )
        depth = to_metres(self.stored, 1.0 if self.in_metres else scale, self.path)
        if self.doubt and may_be_thousands(depth):
            raise InputError(self.doubt)
        inside = ((self.pixels >= -0.5) & (self.pixels < (width - 0.5, height - 0.5))).all(axis=1)
        if outside := np.count_nonzero(~inside & (depth > 0)):
            log.warning("%d seeds of %s lie outside the image", outside, self.path)
        return Seeds(self.pixels, depth, self.weight)[inside & (depth > 0)]


def open_seeds(path: Path | str) -> CloudFile | PixelDepths:
    """What a file of seeds holds, before a unit or a calibration is applied."""
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix in TABLE_SUFFIXES:
        return _open_table(path)
    if suffix in CLOUD_SUFFIXES or (suffix == ".npy" and is_cloud(read_npy(path))):
        points = read_cloud(path, intensity=True)
        intensity = points[:, 3] if points.shape[1] > 3 else None
        return CloudFile(path, np.ascontiguousarray(points[:, :3]), intensity=intensity)
    if suffix in MAP_SUFFIXES:
        stored = read_map(path)
        rows, columns = np.nonzero((stored > 0) | np.isinf(stored))
        pixels = np.stack([columns, rows], axis=1)
        return PixelDepths(path, pixels, stored[rows, columns], shape=stored.shape)
    known = ", ".join([*MAP_SUFFIXES, *CLOUD_SUFFIXES, *TABLE_SUFFIXES])
    raise InputError(f"{path} is not a known kind of seed file; give one of {known}")


def read_seeds(
    path: Path | str,
    shape: tuple[int, ...],
    camera: Camera | None = None,
    transform: Array | None = None,
    scale: float | None = None,
) -> Seeds:
    """Seeds for an image of `shape`. Clouds need `camera`; integer depths need `scale`."""
    source = open_seeds(path)
    if isinstance(source, CloudFile):
        return source.project(camera, transform)
    return source.scaled(shape, scale)


def _open_table(path: Path) -> CloudFile | PixelDepths:
    table = read_table(path, _LAYOUTS, optional=["weight", "intensity"])
    weight = np.nan_to_num(table.columns.get("weight", np.float64(1)), nan=1, posinf=-1)
    if (weight < 0).any():
        raise InputError(f"{path} has a negative or infinite weight; give 0 or more")
    if table.layout == XYZ:
        return CloudFile(path, table.stack(*XYZ), weight, table.columns.get("intensity"))
    u, v, depth = table.layout
    stated = depth in table.stated
    pixels, doubt = table.stack(u, v), table.doubts.get(depth, "")
    return PixelDepths(path, pixels, table.columns[depth], weight, in_metres=stated, doubt=doubt)
