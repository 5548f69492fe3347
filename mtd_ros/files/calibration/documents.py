"""Calibrations in YAML or JSON: ROS's, OpenCV's, MMDetection3D's for nuScenes, and meta.json."""

import re
from collections.abc import Mapping, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.errors import InputError
from mtd_ros.files.calibration.lines import parse_numbers
from mtd_ros.files.calibration.parts import Calibration, pinhole, rigid, sized
from mtd_ros.files.table import plain
from mtd_ros.messages.camera_info import read_camera
from mtd_ros.seeds.stereo import StereoRig

SUFFIXES = (".yaml", ".yml", ".json")

FORMAT_VERSION = 1
"""Of meta.json, and of the keys that we add to a ROS file."""

_MESSAGE_NAMES = {
    "camera_matrix": "k",
    "distortion_coefficients": "d",
    "rectification_matrix": "r",
    "projection_matrix": "p",
    **dict.fromkeys(("dist_coeffs", "distcoeffs", "dist_coeff", "dist", "distortion"), "d"),
    "image_width": "width",
    "image_height": "height",
}


def as_yaml(text: str) -> str:
    """Without OpenCV's dialect, JSON's tabs, or the end mark that `ros2 topic echo` leaves."""
    text = re.sub(r"(?i)\A%YAML:\S+|!!opencv-matrix|\n---\s*\Z", "", text)
    return text.replace("\t", "  ").replace("\u00a0", " ")


def fields_of(document: Any) -> dict[str, Any]:
    """A mapping with its keys in lower case, and without those that have no value."""
    if not isinstance(document, Mapping):
        raise InputError("it holds no 'name: value' pairs; give a ROS camera YAML")
    fields = {
        re.sub(r"[\s-]+", "_", plain(str(key)).strip()): value for key, value in document.items()
    }
    if len(fields) < len(document):
        raise InputError("one key is given twice, in different letter case; remove one")
    if fields.get("version", FORMAT_VERSION) not in (FORMAT_VERSION, str(FORMAT_VERSION)):
        raise InputError(
            f"its version {fields['version']} is not {FORMAT_VERSION}; upgrade mtd_ros"
        )
    return {
        _MESSAGE_NAMES.get(key, key): value for key, value in fields.items() if value is not None
    }


def numbers(fields: Mapping[str, Any], name: str, *counts: int) -> Array:
    """A number, a list, rows of numbers, or a matrix with `data`, as a flat array."""
    label = next((long for long, short in _MESSAGE_NAMES.items() if short == name), name)
    if name not in fields:
        raise InputError(f"there is no {label}; give the whole calibration")
    value = fields[name]
    if isinstance(value, Mapping):
        value = fields_of(value).get("data", [])
    values = parse_numbers(plain(str(value)), label)
    return sized(values, label, *counts) if counts else values


def parse(document: Any, shape: Sequence[int], camera: str | None, rectified: bool) -> Calibration:
    fields = fields_of(document)
    if "images" in fields:
        return _nuscenes(fields_of(fields["images"]), shape, camera)
    lens = _camera(fields, shape, rectified)
    transform, pose = (
        rigid(numbers(fields, name), name) if name in fields else None
        for name in ("extrinsics", "pose")
    )
    rig = None
    if "baseline" in fields:
        offset = numbers(fields, "doffs", 1).item() if "doffs" in fields else 0.0
        rig = StereoRig(lens.fx, numbers(fields, "baseline", 1).item(), offset)
    return Calibration(lens, transform, rig, pose)


def _camera(fields: Mapping[str, Any], shape: Sequence[int], rectified: bool) -> Camera:
    """Read as a CameraInfo message, so that a file and a topic give the same camera."""
    k = numbers(fields, "k", 4, 9)
    region = fields_of(fields.get("roi", {}))
    info = SimpleNamespace(
        width=_whole(fields, "width", shape[1]),
        height=_whole(fields, "height", shape[0]),
        distortion_model=str(fields.get("distortion_model", "")),
        k=pinhole(k, shape, "camera_matrix").matrix if k.any() else np.zeros(9),
        d=numbers(fields, "d") if "d" in fields else np.zeros(0),
        r=numbers(fields, "r", 9) if "r" in fields else np.zeros(9),
        p=numbers(fields, "p", 12) if "p" in fields else np.zeros(12),
        binning_x=_whole(fields, "binning_x"),
        binning_y=_whole(fields, "binning_y"),
        roi=SimpleNamespace(
            **{name: _whole(region, name) for name in ("x_offset", "y_offset", "width", "height")}
        ),
    )
    return read_camera(info, rectified)


def _whole(fields: Mapping[str, Any], name: str, default: int = 0) -> int:
    return int(numbers(fields, name, 1).item()) if name in fields else default


def _nuscenes(cameras: Mapping[str, Any], shape: Sequence[int], camera: str | None) -> Calibration:
    name = (camera or "").lower()
    if name not in cameras:
        raise InputError(f"choose one of its cameras with --camera: {', '.join(cameras).upper()}")
    fields = fields_of(cameras[name])
    lens = pinhole(numbers(fields, "cam2img"), shape, "cam2img")
    return Calibration(lens, rigid(numbers(fields, "lidar2cam"), "lidar2cam"))
