"""Calibrations written as lines of numbers: KITTI's, Middlebury's, and bare intrinsics."""

import dataclasses
import re
from collections.abc import Sequence

import numpy as np

from mtd_ros import transforms
from mtd_ros.arrays import Array
from mtd_ros.errors import InputError
from mtd_ros.files.calibration.parts import Calibration, is_camera_matrix, pinhole, rigid, sized
from mtd_ros.files.table import plain
from mtd_ros.seeds.stereo import StereoRig

_NAMED = re.compile(r"[\s\"']*([a-z]\w*)[\"']?\s*[:=]?(.*)")
_DECIMAL_COMMA = re.compile(r"[+-]?\d+(,\d+)?(e[+-]?\d+)?")
_INTRINSICS = ("fx", "fy", "cx", "cy")
_LEFT_COLOUR_CAMERA = "2"


def parse_numbers(text: str, name: str) -> Array:
    """Numbers between spaces, commas, semicolons or brackets, or with decimal commas."""
    words = re.sub(r"[\[\]();|\"']", " ", text).split()
    if len(words) > 1 and all(map(_DECIMAL_COMMA.fullmatch, words)):
        words = [word.replace(",", ".") for word in words]
    try:
        return np.array([float(word) for word in " ".join(words).replace(",", " ").split()])
    except ValueError as error:
        word = str(error).rpartition(": ")[2][:40]
        raise InputError(f"{name} holds {word}; write plain numbers") from error


class _Entries:
    """The text after each line's name. Only what is asked for has to be numbers."""

    def __init__(self, text: str) -> None:
        self._texts: dict[str, list[str]] = {}
        self.unnamed: list[str] = []
        for line in plain(text).split("\n"):
            line = line.partition("#")[0]
            if match := _NAMED.match(line):
                self._texts.setdefault(match[1], []).append(match[2].strip())
            else:
                self.unnamed.append(line)

    def first(self, *names: str) -> str | None:
        return next((name for name in names if name in self._texts), None)

    def numbers(self, name: str, *counts: int) -> Array:
        if name not in self._texts:
            raise InputError(f"there is no line for {name}; give the whole calibration")
        if len(set(self._texts[name])) > 1:
            raise InputError(f"{name} is given twice, with different values; remove one")
        return sized(parse_numbers(self._texts[name][0], name), name, *counts)


def parse(text: str, shape: Sequence[int], camera: str | None) -> Calibration:
    entries = _Entries(text)
    if entries.first(*(f"{prefix}{n}" for prefix in ("p", "p_rect_0") for n in range(4))):
        return _kitti(entries, shape, camera or _LEFT_COLOUR_CAMERA)
    if entries.first("cam0"):
        return _middlebury(entries, shape)
    values = _intrinsics(entries, text)
    if is_camera_matrix(values):
        return Calibration(pinhole(values, shape, "the matrix"))
    if values.size in (4, 8, 9, 12):
        lens = pinhole(values[:4], shape, "fx fy cx cy")
        return Calibration(dataclasses.replace(lens, distortion=tuple(values[4:])))
    raise InputError(
        "there is no camera in it; give a KITTI or Middlebury calibration, a ROS camera YAML, "
        "or the numbers fx fy cx cy"
    )


def _intrinsics(entries: _Entries, text: str) -> Array:
    """Four named lines, or bare numbers under an optional header."""
    if all(map(entries.first, _INTRINSICS)):
        return np.concatenate([entries.numbers(name, 1) for name in _INTRINSICS])
    if tuple(re.findall(r"\b[fc][xy]\b", plain(text))) not in ((), _INTRINSICS):
        raise InputError("its numbers are not fx, fy, cx, cy; give them in that order")
    return parse_numbers(" ".join(entries.unnamed), "the file")


def _kitti(entries: _Entries, shape: Sequence[int], camera: str) -> Calibration:
    """The raw, object, tracking and odometry files, which name the same matrices differently."""
    match = re.fullmatch(r"(?:image_)?0?([0-3])", camera.strip().lower())
    if not match:
        raise InputError(f"there is no camera '{camera}'; choose 0, 1, 2 or 3")
    number = int(match[1])
    name = entries.first(f"p_rect_0{number}") or f"p{number}"
    projection = entries.numbers(name, 12)
    if size := entries.first(f"s_rect_0{number}"):
        shape = entries.numbers(size, 2)[::-1].tolist()
    lens = pinhole(projection, shape, name)
    shift = np.linalg.solve(lens.matrix, projection[3::4])
    transform = _rectified_from_lidar(entries)
    if transform is not None:
        transform = transforms.from_parts(np.eye(3), shift) @ transform
    rig = None
    if number % 2 == 0 and (right := entries.first(f"p_rect_0{number + 1}", f"p{number + 1}")):
        baseline = shift[0] - np.linalg.solve(lens.matrix, entries.numbers(right, 12)[3::4])[0]
        rig = StereoRig(lens.fx, float(baseline)) if baseline > 0 else None
    return Calibration(lens, transform, rig)


def _rectified_from_lidar(entries: _Entries) -> Array | None:
    if name := entries.first("tr_velo_to_cam", "tr_velo_cam", "tr"):
        transform = rigid(entries.numbers(name, 12, 16), name)
    elif entries.first("r", "t"):
        transform = rigid(entries.numbers("r", 9), "r")
        transform[:3, 3] = entries.numbers("t", 3)
    else:
        return None
    if turn := entries.first("r_rect_00", "r0_rect", "r_rect"):
        return rigid(entries.numbers(turn, 9), turn) @ transform
    return transform


def _middlebury(entries: _Entries, shape: Sequence[int]) -> Calibration:
    if entries.first("width"):
        shape = [entries.numbers(side, 1).item() for side in ("height", "width")]
    lens = pinhole(entries.numbers("cam0", 9), shape, "cam0")
    millimetres, offset = (entries.numbers(name, 1).item() for name in ("baseline", "doffs"))
    return Calibration(lens, rig=StereoRig(lens.fx, millimetres / 1000, offset))
