"""KITTI depth completion: the selected validation set, or whole drives beside the raw data."""

import dataclasses
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from mtd_ros.datasets.sample import (
    DatasetOptions,
    Found,
    Sample,
    camera_if_present,
    first_existing,
    images_in,
    only_inside,
    within,
)
from mtd_ros.errors import InputError
from mtd_ros.files.calibration import read_calibration
from mtd_ros.files.depth import KITTI_SCALE, read_depth
from mtd_ros.files.images import read_image

_BENCHMARK_HEIGHT, _BENCHMARK_WIDTH = 352, 1216
_EIGEN_MASK = slice(117, 321), slice(43, 1172)
_EIGEN_FARTHEST = 80.0


def find(folders: Sequence[Path], options: DatasetOptions) -> Found:
    """The selected set if it is there, since published tables use it; else every drive."""
    selected = [folder for folder in folders[1:] if folder.name == "groundtruth_depth"]
    for truth in (truth for folder in selected for truth in images_in(folder)):
        name = truth.name.replace("groundtruth_depth", "image")
        image = truth.parents[1] / "image" / name
        yield image, partial(_load_selected, image, truth)
    if not selected:
        yield from _find_drives(folders)


def find_eigen(folders: Sequence[Path], options: DatasetOptions) -> Found:
    """The drives, cut and masked as for monocular depth on Eigen's split."""
    for image, load in _find_drives(folders):
        yield image, partial(_load_eigen, load)


def _load_selected(path: Path, truth: Path) -> Sample:
    top, image = truth.parents[1], read_image(path)
    sparse = top / "velodyne_raw" / truth.name.replace("groundtruth_depth", "velodyne_raw")
    camera = camera_if_present(top / "intrinsics" / f"{path.stem}.txt", image)
    return Sample(image, camera, read_depth(truth, KITTI_SCALE), read_depth(sparse, KITTI_SCALE))


def _find_drives(folders: Sequence[Path]) -> Found:
    """A drive's images, truth and seeds come in three archives, which may be unpacked apart."""
    drives: dict[str, list[Path]] = {}
    for folder in folders:
        if folder.name.endswith("_sync"):
            drives.setdefault(folder.name, []).append(folder)
    for places in drives.values():
        for place in places:
            for truths in place.glob("proj_depth/groundtruth/image_0?"):
                yield from _find_side(truths, places)


def _find_side(truths: Path, places: Sequence[Path]) -> Found:
    """A drive without its images is still listed, since a split may well not need it."""
    raws = [place / truths.name / "data" for place in places]
    raw = first_existing(raws) or raws[0]
    scans = first_existing(place / "proj_depth/velodyne_raw" / truths.name for place in places)
    images = {path.stem: path for path in images_in(raw)}
    for truth in images_in(truths):
        image = images.get(truth.stem, raw / truth.name)
        yield image, partial(_load_drive, image, truth, scans / truth.name if scans else None)


def _load_drive(path: Path, truth: Path, scan: Path | None) -> Sample:
    if not path.exists():
        raise InputError(f"{truth} has no image; unpack the drive's raw data under the same root")
    image, side = read_image(path), path.parents[1].name
    calibration = path.parents[3] / "calib_cam_to_cam.txt"
    camera = (
        read_calibration(calibration, image.shape, side).camera if calibration.exists() else None
    )
    sparse = read_depth(scan, KITTI_SCALE) if scan else None
    return Sample(image, camera, read_depth(truth, KITTI_SCALE), sparse)


def _load_eigen(load: Callable[[], Sample]) -> Sample:
    whole = load()
    height, width = whole.image.shape[:2]
    top, left = height - _BENCHMARK_HEIGHT, (width - _BENCHMARK_WIDTH) // 2
    if min(top, left) < 0 or whole.truth is None:
        raise InputError(f"a {width}x{height} frame is too small for KITTI's crop; give originals")
    window = slice(top, None), slice(left, left + _BENCHMARK_WIDTH)
    truth = only_inside(within(whole.truth[window], 0, _EIGEN_FARTHEST), *_EIGEN_MASK)
    sparse = None if whole.sparse is None else whole.sparse[window]
    if camera := whole.camera:
        camera = dataclasses.replace(camera, width=_BENCHMARK_WIDTH, height=_BENCHMARK_HEIGHT)
        camera = dataclasses.replace(camera, cx=camera.cx - left, cy=camera.cy - top)
    return Sample(whole.image[window], camera, truth, sparse)
