"""The RGB-D folder that DROID-SLAM's `test_eth3d.py` reads.

That script takes 5000 steps of a 16-bit PNG as one unit of length, so its depth ends at 13.107
units. For a larger scene the unit is several metres, and the manifest says how many.
"""

import logging
import math
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from mtd_ros import transforms
from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.droid.inputs import check_same_camera, pinhole_view
from mtd_ros.droid.trajectory import StampedPose, stamp_text, write_trajectory
from mtd_ros.errors import InputError
from mtd_ros.exports.folder import MANIFEST, export_folder, read_manifest, write_manifest
from mtd_ros.files.images import write_png
from mtd_ros.frame import RgbdFrame
from mtd_ros.messages.picture_file import decode_picture
from mtd_ros.textfile import parse_numbers, read_text
from mtd_ros.units import to_uint16

logger = logging.getLogger(__name__)

STEPS_PER_UNIT = 5000
UNIT_REACH = 65535 / STEPS_PER_UNIT
"""The largest depth that a PNG holds, in units."""

_NEAR_LIMIT = 0.25
"""DROID-SLAM ignores points that are nearer than this many units."""
_NEAR_SHARE = 0.05


class DroidExport(NamedTuple):
    frame_count: int
    scale: float
    """Metres per unit, in the depth images and in every trajectory that comes of them."""
    lost_pixels: int
    """Those too far for a scale that the caller fixed. They are stored as unknown."""


def export_droid(
    frames: Iterable[RgbdFrame],
    folder: Path | str,
    scale: float | None = None,
    overwrite: bool = False,
) -> DroidExport:
    """Write the folder. By default `scale` is the smallest whole number that loses no depth."""
    if scale is not None and not 0 < scale < math.inf:
        raise InputError(f"the scale is {scale}; give metres per unit, above 0")
    with export_folder(Path(folder), overwrite) as draft:
        writer = _Writer(draft, scale)
        for frame in frames:
            writer.add(frame)
        return writer.close()


def read_export(folder: Path | str) -> Iterator[RgbdFrame]:
    """The frames of an export, with depth in metres again whatever its scale."""
    folder = Path(folder)
    scale = read_manifest(folder, "droid").get("scale")
    if not isinstance(scale, int | float) or not 0 < scale < math.inf:
        raise InputError(f"{folder / MANIFEST} gives the scale {scale!r}; export again")
    intrinsics = _read_calibration(folder / "calibration.txt")
    for path in sorted((folder / "rgb").glob("*.png")):
        if not re.fullmatch(r"\d+\.\d{9}", path.stem):
            raise InputError(f"{path} is not named by a stamp; remove it from the export")
        image = cv2.cvtColor(_read_png(path), cv2.COLOR_BGR2RGB)
        depth = _read_png(folder / "depth" / path.name) * np.float32(scale / STEPS_PER_UNIT)
        camera = Camera.pinhole(image.shape[1], image.shape[0], *intrinsics)
        yield RgbdFrame(int(path.stem.replace(".", "")), image, depth, camera)


class _Writer:
    """Frames stream to disk at the scale known so far; `close` brings early ones to the last."""

    def __init__(self, folder: Path, scale: float | None) -> None:
        self._folder = folder
        self._fixed = scale is not None
        self._scale = scale or 1
        self._camera: Camera | None = None
        self._written: list[tuple[int, float]] = []
        self._poses: list[StampedPose] = []
        self._lost = self._skipped = 0
        self._near_depths: list[float] = []

    def add(self, frame: RgbdFrame) -> None:
        self._camera = self._camera or frame.camera
        check_same_camera(self._camera, frame.camera)
        if frame.stamp <= (self._written[-1][0] if self._written else -1):
            self._skipped += 1
            return
        image, depth = pinhole_view(frame)
        if not self._fixed:
            self._scale = max(self._scale, math.ceil(float(depth.max()) / UNIT_REACH))
        stored = to_uint16(depth, STEPS_PER_UNIT / self._scale)
        self._lost += int(np.count_nonzero(depth[stored == 0]))
        write_png(self._path("rgb", frame.stamp), image[..., ::-1])
        write_png(self._path("depth", frame.stamp), stored)
        self._written.append((frame.stamp, self._scale))
        if (known := depth[::4, ::4][depth[::4, ::4] > 0]).size:
            self._near_depths.append(float(np.quantile(known, _NEAR_SHARE)))
        if frame.pose is not None:
            pose = frame.pose @ transforms.invert(frame.camera.from_optical)
            self._poses.append(StampedPose(frame.stamp, pose))

    def close(self) -> DroidExport:
        if self._camera is None or not self._written:
            raise InputError("there is no frame to export; check the input and its calibration")
        for stamp, scale in self._written:
            if scale != self._scale:
                path = self._path("depth", stamp)
                write_png(path, to_uint16(_read_png(path), scale / self._scale))
        calibration = " ".join(str(float(value)) for value in self._camera.intrinsics)
        (self._folder / "calibration.txt").write_text(f"{calibration}\n", encoding="utf-8")
        if self._poses:
            for _, pose in self._poses:
                pose[:3, 3] /= self._scale
            write_trajectory(self._folder / "groundtruth.txt", self._poses)
        result = DroidExport(len(self._written), self._scale, self._lost)
        write_manifest(self._folder, "droid", **result._asdict())
        self._warn()
        return result

    def _path(self, kind: str, stamp: int) -> Path:
        return self._folder / kind / f"{stamp_text(stamp)}.png"

    def _warn(self) -> None:
        if self._skipped:
            logger.warning("left out %d frames whose stamps do not advance", self._skipped)
        blind = _NEAR_LIMIT * self._scale
        if self._scale > 1 and self._near_depths and np.median(self._near_depths) < blind:
            logger.warning(
                "at scale %g DROID-SLAM ignores all within %.1f m, a good part of this scene; "
                "give up the far depth with a smaller --scale, or with --set max_depth=METRES",
                self._scale,
                blind,
            )
        if self._lost:
            logger.warning(
                "%d pixels do not fit the %.1f m that scale %g reaches, and are stored as unknown",
                self._lost,
                self._scale * UNIT_REACH,
                self._scale,
            )


def _read_calibration(path: Path) -> list[float]:
    values = parse_numbers(read_text(path), str(path), 4)
    if len(values) != 4:
        raise InputError(f"{path} is not four numbers, but {len(values)}; write 'fx fy cx cy'")
    return values


def _read_png(path: Path) -> Array:
    pixels = decode_picture(path.read_bytes(), path) if path.is_file() else None
    if pixels is None:
        raise InputError(f"{path} is missing or is not a PNG; export again")
    return np.asarray(pixels)
