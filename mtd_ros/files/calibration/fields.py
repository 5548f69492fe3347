"""The entries of a calibration under our names for them, and which of them have been used."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.errors import InputError
from mtd_ros.files.calibration.parts import sized
from mtd_ros.textfile import brief, parse_numbers, plain

INTRINSICS = ("fx", "fy", "cx", "cy")
COEFFICIENTS = ("k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6")
"""In OpenCV's order."""

POSE = ("x", "y", "z", "qx", "qy", "qz", "qw")

_SPELLINGS = {
    "k": "camera_matrix camera_mat intrinsics intrinsic intrinsic_matrix camera_intrinsics "
    "camera_intrinsic cam2img mtx projection_parameters",
    "d": "distortion_coefficients distortion_coeffs distortion distortion_parameters "
    "dist_coeffs dist_coeff dist coeffs",
    "r": "rectification_matrix rectification",
    "p": "projection_matrix projection",
    "width": "image_width",
    "height": "image_height",
    "resolution": "image_size",
    "fx": "fu focal_x focal_length_x",
    "fy": "fv focal_y focal_length_y",
    "cx": "cu ppx u0 center_x centre_x principal_x principal_point_x",
    "cy": "cv ppy v0 center_y centre_y principal_y principal_point_y",
    "distortion_model": "dist_model",
    "camera_model": "cam_model camera_type model_type lens_model",
    "fisheye_model": "fisheye is_fisheye use_fisheye",
    "extrinsics": "lidar2cam lidar2camera T_cam_lidar T_camera_lidar",
    "camera_in_lidar": "CameraExtrinsicMat T_lidar_camera T_lidar_cam cam2lidar",
    "translation": "position",
    "rotation": "orientation quaternion rotation_matrix",
    "x": "tx",
    "y": "ty",
    "z": "tz",
}
_PREFIXED = (*INTRINSICS, *COEFFICIENTS, "width", "height", "d0", "d1", "d2", "d3", "d4")
_OTHERS = ("rcl", "pcl", "t", "pose", "baseline", "doffs", "binning_x", "binning_y", "roi", "model")


def _squeezed(key: object) -> str:
    return re.sub(r"[\W_]+", "", plain(str(key)))


_NAMES = {
    **{prefix + name: name for name in _PREFIXED for prefix in ("cam", "camera")},
    **{_squeezed(name): name for name in (*_SPELLINGS, *_PREFIXED, *POSE, *_OTHERS)},
    **{_squeezed(key): name for name, keys in _SPELLINGS.items() for key in keys.split()},
}
KNOWN = frozenset(_NAMES.values())
_COMMON = {"width", "height", "resolution", "model", "roi", "x", "y", "z"}
"""Among other settings, these are as likely to mean something else."""

_GROUPS = ("k", "d", "resolution")
"""Each may hold its parts by name, as in `intrinsics: {fx: ...}`."""

_LENS = (
    r"distor|undist|(^|_)dist(_?co|$)|radial|tangential|fisheye|kannala|lens|(^|_)(kc|xi|[kd]\d)$"
)
_GEOMETRY = (
    r"intrinsic|extrinsic|focal|principal|skew|coef|calib.*mat|cam.*mat|project|rectif|rotation"
    r"|translation|quat|transform|baseline|(^|\.)([rt]r?(_\w+|vec|c\w)?|q[wxyz]|[kpr]\d?|f[xy]?)$"
    r"|(2|_to_)(cam|lidar|velo)|lidar_?cam|cam(era)?_?lidar|time_?(offset|shift)$"
)
_BESIDE_THE_POINT = re.compile(
    r"error|(\b|_)(err|imu)|2ego|ego2"
    r"|(^|\.)(fix_|init_t_lidar|t_bs$|t_cn_cnm1$|extrinsic_([rt]|parameters)$)"
)
"""Understood, and of no use to us: a fit's errors and options, and the place of an IMU."""


def name_of(key: object) -> str:
    """Our name for a key; for one that we do not know, its words in lower case."""
    return _NAMES.get(_squeezed(key)) or re.sub(r"[\s-]+", "_", plain(str(key)).strip())


def looks_like_a_lens(key: str) -> bool:
    return bool(re.search(_LENS, name_of(key)) or name_of(key) == "d")


def is_section(value: Any) -> bool:
    """A mapping other than a matrix with its `data`."""
    return isinstance(value, Mapping) and "data" not in map(_squeezed, value)


class Fields(dict[str, Any]):
    """Values by our names. Of two keys with one name, the first counts; the other stays unread."""

    def __init__(self, section: Mapping[Any, Any] | None = None) -> None:
        super().__init__()
        self._labels: dict[str, str] = {}
        self.used: set[str] = set()
        self.add(section or {})

    @staticmethod
    def reads_section(key: object) -> bool:
        """Whether a mapping under this key is one value, or the parts of one."""
        return name_of(key) in KNOWN

    def add(self, section: Mapping[Any, Any], within: str = "") -> None:
        # A note such as `intrinsics: from the maker` must not hide the K beside it.
        for key, value in sorted(section.items(), key=lambda item: isinstance(item[1], str)):
            name = name_of(key)
            if name in _GROUPS and is_section(value):
                self.add(value, f"{within}{key}.")
            else:
                known = name in KNOWN or not within
                self.put(name if known else plain(within) + name, f"{within}{key}", value)

    def put(self, name: str, label: str, value: Any) -> None:
        if value is None or (name in self and self[name] == value):
            return
        if name in self:
            name = f"{len(self)}.{name}"
        self[name], self._labels[name] = value, brief(label, 40)

    def label(self, name: str) -> str:
        """The key as the file spells it, or as it might."""
        usual = _SPELLINGS[name].split()[0] if name in ("k", "d", "r", "p") else name
        return self._labels.get(name, usual)

    def listing(self) -> str:
        return brief(", ".join(self._labels.values()), 80) or "nothing"

    def _first(self, *names: str) -> str | None:
        return next((name for name in names if name in self), None)

    def _is_matrix(self, name: str) -> bool:
        return len(re.findall(r"[\d.]+", as_text(self.get(name)))) > 4

    def take(self, name: str, default: Any = None) -> Any:
        self.used.add(name)
        return self.get(name, default)

    def loose_numbers(self, name: str, *likely: int) -> Array:
        """A number, a list, rows, or a matrix with `data`, as a flat array of any length."""
        if name not in self:
            raise InputError(
                f"there is no {self.label(name)}, only {self.listing()}; give the whole calibration"
            )
        return np.array(parse_numbers(as_text(self.take(name)), self.label(name), *likely))

    def numbers(self, name: str, *counts: int) -> Array:
        return sized(self.loose_numbers(name, *counts), self.label(name), *counts)

    def number(self, name: str, default: float | None = None) -> float:
        if default is not None and name not in self:
            return default
        return float(self.numbers(name, 1)[0])

    def unread(self) -> list[str]:
        """The keys that look like calibration, hold more than zeros, and have not been used."""
        return [
            self._labels[name]
            for name, value in self.items()
            if name not in self.used
            and _looks_like_calibration(name, value)
            and not _BESIDE_THE_POINT.search(name)
            and _says_something(value)
        ]


def as_text(value: Any) -> str:
    return " ".join(map(str, _leaves(value)))


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, Mapping):
        data = [item for key, item in value.items() if _squeezed(key) == "data"]
        value = data or list(value.items())
    if isinstance(value, list | tuple):
        for item in value:
            yield from _leaves(item)
    else:
        yield value


def _looks_like_calibration(name: str, value: Any) -> bool:
    """By its name, or at the top by being as many fractions as a lens or a transform has."""
    if name.rpartition(".")[2] in KNOWN - _COMMON or re.search(f"{_LENS}|{_GEOMETRY}", name[-80:]):
        return True
    words = re.findall(r"[^\s,;\[\]]+", as_text(value))
    is_list = 4 <= len(words) <= 16 and all(re.fullmatch(r"[-+\d.e]+", word) for word in words)
    return is_list and "." not in name and "." in "".join(words)


def _says_something(value: Any) -> bool:
    text = plain(as_text(value))
    return text == "true" or bool(re.search(r"(?<![\w.+-])[+-]?[0.]*[1-9]", text))
