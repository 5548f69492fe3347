"""A camera, and the place of its LiDAR and its stereo partner, from the usual files."""

import dataclasses
import logging
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from mtd_ros.errors import InputError, _about
from mtd_ros.files.calibration import companions, documents, lines, notations
from mtd_ros.files.calibration._formats import opencv
from mtd_ros.files.calibration._plausibility import check_plausible
from mtd_ros.files.calibration.parts import Calibration
from mtd_ros.messages.camera_info import camera_info_message
from mtd_ros.messages.common import Header, make_plain
from mtd_ros.textfile import MAX_DOCUMENT_BYTES, brief, read_text

__all__ = ["Calibration", "camera_named_by", "read_calibration"]

log = logging.getLogger(__name__)


def read_calibration(
    path: Path | str,
    shape: Sequence[int],
    camera: str | None = None,
    rectified: bool = False,
    *,
    topic: str = "",
    any_size: bool = False,
) -> Calibration:
    """The calibration of an image of `shape` (height, width).

    `path` is a file, a folder, or several files with commas between them. `camera` chooses among
    several cameras; without it, the image's `topic` or size may. `rectified` takes a projection
    matrix in place of the camera matrix and distortion. A calibration of another size is refused,
    unless `any_size`.
    """
    path = Path(path)
    texts = {file: read_text(file, MAX_DOCUMENT_BYTES) for file in companions.files_of(path)}
    joined = "\n".join(texts.values())
    is_data_set = all(notations.is_typed(text, file) for file, text in texts.items())
    is_data_set = is_data_set and lines.is_of_a_data_set(joined)
    document = None if is_data_set else _document(texts)
    with _about(path):
        if is_data_set:
            calibration = lines.parse(joined, shape, camera)
            info = camera_info_message(calibration.camera, Header(0, ""), make_plain)
            calibration = dataclasses.replace(calibration, info=info)
        else:
            calibration = documents.parse(document, shape, camera, rectified, topic)
        check_plausible(calibration, path)
        if not any_size:
            calibration.camera.check_shape(shape, "the image")
    if calibration.unread:
        log.warning(
            "%s: not used, as the meaning is unknown or has no place here: %s; see docs/files.md",
            path,
            brief(", ".join(calibration.unread), 200),
        )
    return _with_right_camera(calibration, path, shape) if rectified else calibration


def camera_named_by(image: Path) -> str | None:
    """The camera that the path of a KITTI, nuScenes or EuRoC image names, if it does."""
    nuscenes = re.search(r"__(CAM_[A-Z_]+?)__", image.name)
    folder = image.absolute().parent.as_posix()
    kitti = re.search(r"/image_0?([0-3])(/data)?$", folder)
    match = nuscenes or kitti or re.search(r"/(cam\d+)(/data)?$", folder)
    return match[1] if match else None


def _document(texts: Mapping[Path, str]) -> Any:
    """Files that do not contradict each other are one document; others are its sections."""
    parts = {file: notations.document_of(text, file) for file, text in texts.items()}
    if len(parts) == 1:
        return parts.popitem()[1]
    for file, part in parts.items():
        if not isinstance(part, Mapping):
            raise InputError(f"{file} holds '{brief(part)}' and no 'name: value' pairs")
    merged: dict[Any, Any] = {}
    for part in parts.values():
        merged |= {key: value for key, value in part.items() if key not in merged}
    # Of OpenCV's pair, the second may hold the intrinsics again, as refined. The first counts.
    is_one_run = all(map(opencv.STEREO_SIGN.search, texts.values()))
    if is_one_run or all(merged[key] == part[key] for part in parts.values() for key in part):
        return merged
    by_stem = {file.stem: part for file, part in parts.items()}
    by_folder = {file.absolute().parent.name: part for file, part in parts.items()}
    whole = (named for named in (by_stem, by_folder) if len(named) == len(parts))
    return next(whole, {str(file): part for file, part in parts.items()})


def _with_right_camera(left: Calibration, path: Path, shape: Sequence[int]) -> Calibration:
    """camera_calibration saves a pair as left.yaml and right.yaml; the latter has the baseline."""
    if left.rig is None and path.name == "left.yaml":
        with suppress(InputError):
            right = read_calibration(path.with_name("right.yaml"), shape)
            return dataclasses.replace(left, rig=documents.stereo_rig(left.info, right.info))
    return left
