"""A camera, and the place of its LiDAR and its stereo partner, from the usual files."""

import re
from collections.abc import Sequence
from pathlib import Path

from mtd_ros.errors import InputError
from mtd_ros.files.calibration import documents, lines
from mtd_ros.files.calibration.parts import Calibration
from mtd_ros.textfile import parse_yaml, read_text

__all__ = ["Calibration", "camera_named_by", "read_calibration"]

_KITTI_RAW = ("calib_cam_to_cam.txt", "calib_velo_to_cam.txt")


def read_calibration(
    path: Path | str, shape: Sequence[int], camera: str | None = None, rectified: bool = False
) -> Calibration:
    """The calibration of an image of `shape` (height, width); one of another size is refused.

    `camera` chooses among the cameras of a KITTI or nuScenes file. `rectified` takes a ROS
    file's projection matrix in place of its camera matrix and distortion.
    """
    path = Path(path)
    text = "\n".join(map(read_text, _files(path)))
    is_document = path.suffix.lower() in documents.SUFFIXES or "distortion_model" in text.lower()
    document = parse_yaml(documents.as_yaml(text), path) if is_document else None
    try:
        if is_document:
            calibration = documents.parse(document, shape, camera, rectified)
        else:
            calibration = lines.parse(text, shape, camera)
        calibration.camera.check_shape(shape, "the image")
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    return calibration


def camera_named_by(image: Path) -> str | None:
    """The camera that a KITTI or nuScenes image's path names, if it does."""
    nuscenes = re.search(r"__(CAM_[A-Z_]+?)__", image.name)
    kitti = re.search(r"/image_0?([0-3])(/data)?$", image.absolute().parent.as_posix())
    match = nuscenes or kitti
    return match[1] if match else None


def _files(path: Path) -> list[Path]:
    """KITTI's raw data splits a calibration in two; their folder or either one means both."""
    if not path.is_dir() and not (path.is_file() and path.name.lower() in _KITTI_RAW):
        return [path]
    folder = path if path.is_dir() else path.parent
    files = sorted(file for file in folder.iterdir() if file.name.lower() in _KITTI_RAW)
    if not files:
        raise InputError(f"{path} is a folder without {_KITTI_RAW[0]}; give a calibration file")
    return files
