"""The user's picture of where the camera sees the robot's own body."""

from functools import lru_cache
from pathlib import Path

import cv2
import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.inputs import read_only
from mtd_ros.errors import InputError
from mtd_ros.files.images import read_pixels

_ASPECT_TOLERANCE = 0.02


def body_pixels(setting: str, shape: tuple[int, ...]) -> Array | None:
    """HxW bool, from the file that `body_mask` names; None if it names none."""
    if not setting:
        return None
    path = Path(setting).expanduser()
    try:
        return _read(path, path.stat().st_mtime_ns if path.is_file() else 0, shape[:2])
    except (InputError, OSError) as error:
        raise InputError(f"body_mask: {error}") from error


@lru_cache(maxsize=4)
def _read(path: Path, _modified: int, shape: tuple[int, int]) -> Array:
    pixels = np.atleast_3d(read_pixels(path))
    (height, width), (rows, columns) = shape, pixels.shape[:2]
    if abs(columns * height / (rows * width) - 1) > _ASPECT_TOLERANCE:
        raise InputError(
            f"{path} is {columns}x{rows} but the image is {width}x{height}; "
            "paint the mask over a picture from this camera"
        )
    # A painted layer is saved with a transparent background, whatever its colour.
    layered = pixels.shape[2] == 4 and pixels[..., 3].min() == 0
    level = pixels[..., 3] if layered else pixels[..., :3].max(axis=2)
    marked = (level > level.max() / 2).astype(np.float32)
    if marked.all():
        raise InputError(f"{path} masks everything; make the body white and the rest black")
    return read_only(cv2.resize(marked, (width, height), interpolation=cv2.INTER_AREA) > 0, bool)
