"""KITTI's raw, object, tracking and odometry files, which name the same matrices differently."""

import re
from typing import Any

import numpy as np

from mtd_ros import transforms
from mtd_ros.arrays import Array
from mtd_ros.errors import InputError
from mtd_ros.files.calibration.fields import Fields
from mtd_ros.files.calibration.parts import pinhole, rigid
from mtd_ros.textfile import brief

_PROJECTIONS = tuple(f"{prefix}{n}" for prefix in ("p", "p_rect_0") for n in range(4))
_LEFT_COLOUR_CAMERA = "2"


def recognises(lines: Fields) -> bool:
    return any(map(lines._is_matrix, _PROJECTIONS))  # p1 and p2 also name single coefficients.


def read(lines: Fields, camera: str | None) -> dict[str, Any]:
    name = (camera or _LEFT_COLOUR_CAMERA).strip().lower()
    if not re.fullmatch(r"(?:image_|cam)?0?[0-3]", name):
        raise InputError(f"there is no camera '{brief(camera)}'; choose 0, 1, 2 or 3")
    number = int(name[-1])
    name = lines._first(f"p_rect_0{number}") or f"p{number}"
    projection = lines.numbers(name, 12)
    k = pinhole(projection, (1, 1), name).matrix
    shift = np.linalg.solve(k, projection[3::4])  # P = K [I | shift]
    document: dict[str, Any] = {"K": k.tolist()}
    if size := lines._first(f"s_rect_0{number}"):
        document["width"], document["height"] = lines.numbers(size, 2).tolist()
    if (transform := _rectified_from_lidar(lines)) is not None:
        document["lidar2cam"] = (transforms.from_parts(np.eye(3), shift) @ transform).tolist()
    if number % 2 == 0 and (right := lines._first(f"p_rect_0{number + 1}", f"p{number + 1}")):
        baseline = float(shift[0] - np.linalg.solve(k, lines.numbers(right, 12)[3::4])[0])
        document["baseline"] = baseline if baseline > 0 else None
    return document


def _rectified_from_lidar(lines: Fields) -> Array | None:
    if name := lines._first("tr_velo_to_cam", "tr_velo_cam", "tr"):
        transform = rigid(lines.numbers(name, 12, 16), name)
    elif lines._first("r", "t"):
        transform = rigid(lines.numbers("r", 9), "r")
        transform[:3, 3] = lines.numbers("t", 3)
    else:
        return None
    turn = lines._first("r_rect_00", "r0_rect", "r_rect")
    return rigid(lines.numbers(turn, 9), turn) @ transform if turn else transform
