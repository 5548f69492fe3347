"""COLMAP's sparse models, in binary or in text."""

import struct
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import numpy as np

from mtd_ros import transforms
from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.errors import InputError
from mtd_ros.files.binary import read_bytes
from mtd_ros.seeds.colmap import Observations
from mtd_ros.textfile import brief, read_text


class _Lens(NamedTuple):
    parameter_count: int
    focal_count: int
    model: str | None


_LENSES = {
    "SIMPLE_PINHOLE": _Lens(3, 1, "plumb_bob"),
    "PINHOLE": _Lens(4, 2, "plumb_bob"),
    "SIMPLE_RADIAL": _Lens(4, 1, "plumb_bob"),
    "RADIAL": _Lens(5, 1, "plumb_bob"),
    "OPENCV": _Lens(8, 2, "plumb_bob"),
    "OPENCV_FISHEYE": _Lens(8, 2, "equidistant"),
    "FULL_OPENCV": _Lens(12, 2, "rational_polynomial"),
    "FOV": _Lens(5, 2, None),
    "SIMPLE_RADIAL_FISHEYE": _Lens(4, 1, "equidistant"),
    "RADIAL_FISHEYE": _Lens(5, 1, "equidistant"),
    "THIN_PRISM_FISHEYE": _Lens(12, 2, None),
    "RAD_TAN_THIN_PRISM_FISHEYE": _Lens(16, 2, None),
}
"""In the order of COLMAP's model numbers."""

_KEYPOINT = np.dtype([("pixel", "<f8", 2), ("point", "<i8")])


class _CameraRecord(NamedTuple):
    lens: str
    width: int
    height: int
    parameters: tuple[float, ...]


class _Image(NamedTuple):
    name: str
    pose: tuple[float, ...]
    """qw, qx, qy, qz, x, y, z, from the world into the camera."""
    camera: int
    keypoints: Array


_Point = tuple[int, tuple[float, ...]]
"""A point's number, then its x, y, z, reprojection error and count of views."""


def read_observations(folder: Path | str, image: Path | str) -> Observations:
    """What the model in `folder`, or in its sparse/0, saw in the image whose path is `image`."""
    model = _find_model(Path(folder))
    try:
        entry = _named(model.images(), Path(image))
        camera = dict(model.cameras())[entry.camera]
        wanted = set(entry.keypoints["point"].tolist())
        points = {number: values for number, values in model.points() if number in wanted}
        keypoints = entry.keypoints[np.isin(entry.keypoints["point"], list(points))]
        rows = np.reshape([points[number] for number in keypoints["point"].tolist()], (-1, 5))
        qw, qx, qy, qz, *position = entry.pose
        return Observations(
            (camera.height, camera.width),
            _as_camera(camera),
            transforms.from_pose([*position, qx, qy, qz, qw]),
            keypoints["pixel"] - 0.5,  # COLMAP's pixel centres are at halves.
            rows[:, :3],
            rows[:, 3],
            rows[:, 4],
        )
    except InputError:
        raise
    except (LookupError, ValueError, OverflowError, struct.error) as error:
        raise InputError(
            f"the COLMAP model in {folder} is damaged or unknown ({brief(repr(error))}); "
            "write it again with 'colmap model_converter --output_type TXT'"
        ) from error


def _find_model(folder: Path) -> "_BinaryModel | _TextModel":
    for place in (folder, folder / "0", folder / "sparse", folder / "sparse" / "0"):
        if (place / "images.bin").is_file():
            return _BinaryModel(place)
        if (place / "images.txt").is_file():
            return _TextModel(place)
    raise InputError(f"{folder} has no images.bin or images.txt; give a COLMAP model's folder")


def _named(images: Iterator[_Image], path: Path) -> _Image:
    """The image whose name shares the longest ending with `path`, as in a rig's left/0.png."""
    parts = path.absolute().parts
    shared: dict[int, list[_Image]] = {}
    for image in images:
        own = PurePosixPath(image.name.replace("\\", "/")).parts
        if length := sum(own[-n:] == parts[-n:] for n in range(1, len(own) + 1)):
            shared.setdefault(length, []).append(image)
    if not shared:
        raise InputError(f"the COLMAP model has no image {path.name}; give one that it registered")
    best = shared[max(shared)]
    if len(best) > 1:
        names = " or ".join(image.name for image in best[:3])
        raise InputError(f"{path} may be the model's {names}; keep it in a folder of that name")
    return best[0]


def _as_camera(camera: _CameraRecord) -> Camera | None:
    lens = _LENSES.get(camera.lens)
    if lens is None or lens.model is None:
        return None
    focal = camera.parameters[: lens.focal_count]
    cx, cy, *distortion = camera.parameters[lens.focal_count :]
    size = camera.width, camera.height
    return Camera(*size, focal[0], focal[-1], cx - 0.5, cy - 0.5, lens.model, tuple(distortion))


class _Cursor:
    def __init__(self, path: Path) -> None:
        self.data, self.at = read_bytes(path), 0

    def take(self, layout: str) -> tuple[Any, ...]:
        values = struct.unpack_from(f"<{layout}", self.data, self.at)
        self.at += struct.calcsize(f"<{layout}")
        return values

    def count(self) -> int:
        return int(self.take("Q")[0])


class _BinaryModel(NamedTuple):
    folder: Path

    def cameras(self) -> Iterator[tuple[int, _CameraRecord]]:
        file = _Cursor(self.folder / "cameras.bin")
        for _ in range(file.count()):
            number, lens, width, height = file.take("IIQQ")
            name = list(_LENSES)[lens]
            parameters = file.take(f"{_LENSES[name].parameter_count}d")
            yield number, _CameraRecord(name, width, height, parameters)

    def images(self) -> Iterator[_Image]:
        file = _Cursor(self.folder / "images.bin")
        for _ in range(file.count()):
            _, *pose, camera = file.take("I7dI")
            (name,) = file.take(f"{file.data.index(0, file.at) - file.at}sx")
            count = file.count()
            keypoints = np.frombuffer(file.data, _KEYPOINT, count, file.at)
            file.at += keypoints.nbytes
            yield _Image(name.decode(), tuple(pose), camera, keypoints)

    def points(self) -> Iterator[_Point]:
        file = _Cursor(self.folder / "points3D.bin")
        for _ in range(file.count()):
            number, *values = file.take("Q3d3xdQ")
            file.at += 8 * values[-1]
            yield number, tuple(values)


class _TextModel(NamedTuple):
    folder: Path

    def _lines(self, name: str) -> Iterator[str]:
        return (line for line in read_text(self.folder / name).split("\n") if line[:1] != "#")

    def cameras(self) -> Iterator[tuple[int, _CameraRecord]]:
        for line in filter(str.strip, self._lines("cameras.txt")):
            number, lens, width, height, *rest = line.split()
            parameters = tuple(map(float, rest))
            yield int(number), _CameraRecord(lens.upper(), int(width), int(height), parameters)

    def images(self) -> Iterator[_Image]:
        lines = self._lines("images.txt")
        # An image's second line, of keypoints, may be empty.
        for line in filter(str.strip, lines):
            _, *pose, camera, name = line.strip().split(maxsplit=9)
            values = np.array(next(lines, "").split(), np.float64).reshape(-1, 3)
            keypoints = np.empty(len(values), _KEYPOINT)
            if not (np.abs(values) < 2**53).all():
                raise ValueError(f"a keypoint of {name} is out of range")
            keypoints["pixel"], keypoints["point"] = values[:, :2], values[:, 2]
            yield _Image(name, tuple(map(float, pose)), int(camera), keypoints)

    def points(self) -> Iterator[_Point]:
        for words in filter(None, map(str.split, self._lines("points3D.txt"))):
            yield int(words[0]), (*map(float, [*words[1:4], words[7]]), (len(words) - 8) // 2)
