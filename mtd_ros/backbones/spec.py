"""What a network expects and what it returns, and the YAML file that records it."""

from __future__ import annotations

import dataclasses
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from mtd_ros.atomic import atomic_path
from mtd_ros.errors import InputError, ModelError, _about
from mtd_ros.textfile import brief, parse_numbers, read_yaml

SPEC_VERSION = 1
MAX_SIDE = 4096
IMAGENET_MEAN = (0.485, 0.456, 0.406)
IMAGENET_STD = (0.229, 0.224, 0.225)

NORMALIZATIONS: dict[str, tuple[float, tuple[float, ...], tuple[float, ...]]] = {
    "unit": (255.0, (0.0, 0.0, 0.0), (1.0, 1.0, 1.0)),
    "byte": (1.0, (0.0, 0.0, 0.0), (1.0, 1.0, 1.0)),
    "symmetric": (255.0, (0.5, 0.5, 0.5), (0.5, 0.5, 0.5)),
    "imagenet": (255.0, IMAGENET_MEAN, IMAGENET_STD),
}
"""Divisor, mean and standard deviation: input = (pixel / divisor - mean) / std."""

_CHOICES = {
    "normalization": tuple(NORMALIZATIONS),
    "output": ("inverse_depth", "depth"),
    "interpolation": ("area", "linear", "cubic"),
}
_TEXTS = ("name", "input_name", "output_name", "sky_name", "license")
_SIDES = ("height", "width", "wide_height", "wide_width")


@dataclass(frozen=True, kw_only=True)
class ModelSpec:
    """Describes one ONNX network that takes an RGB 1x3xHxW tensor.

    Attributes:
        normalization: ``unit`` (0 to 1), ``byte`` (0 to 255), ``symmetric`` (-1 to 1) or
            ``imagenet``.
        output: ``inverse_depth`` or ``depth``; scale and shift do not matter.
        height, width: The input size. A size fixed in the graph takes precedence.
        wide_height, wide_width: The size for frames over twice as wide as high. A network that
            has one also gets ``height`` and ``width`` swapped for upright frames.
        keep_aspect: Keep the frame's shape and make it cover ``height`` x ``width``.
        multiple_of: Sides are rounded to a multiple of this.
        mean, std: Per-channel values that replace those of ``normalization``.
        input_name, output_name: Tensor names; empty means the graph's first.
        sky_name: An output that scores each pixel as sky, if there is one.
    """

    normalization: str
    output: str
    name: str = ""
    height: int = 0
    width: int = 0
    wide_height: int = 0
    wide_width: int = 0
    keep_aspect: bool = False
    multiple_of: int = 1
    interpolation: str = "area"
    mean: tuple[float, ...] = ()
    std: tuple[float, ...] = ()
    input_name: str = ""
    output_name: str = ""
    sky_name: str = ""
    license: str = ""

    def __post_init__(self) -> None:
        for key, choices in _CHOICES.items():
            if getattr(self, key) not in choices:
                raise ModelError(
                    f"{key} is {brief(repr(getattr(self, key)))}; use one of {', '.join(choices)}"
                )
        for key in _TEXTS:
            if not isinstance(getattr(self, key), str):
                raise ModelError(
                    f"{key} must be text, not {brief(getattr(self, key))}; put it in quotes"
                )
        if not isinstance(self.keep_aspect, bool):
            raise ModelError(f"keep_aspect is {brief(self.keep_aspect)}; use true or false")
        self._check_sizes()
        object.__setattr__(self, "mean", _triple("mean", self.mean))
        object.__setattr__(self, "std", _triple("std", self.std))
        if any(value <= 0 for value in self.std):
            raise ModelError(f"std is {list(self.std)}; it must be above 0 in every channel")

    def _check_sizes(self) -> None:
        for key in (*_SIDES, "multiple_of"):
            value, low = getattr(self, key), int(key == "multiple_of")
            if type(value) is not int or not low <= value <= MAX_SIDE:
                raise ModelError(
                    f"{key} is {brief(repr(value))}; use a whole number from {low} to {MAX_SIDE}"
                )
        for first, second in (_SIDES[:2], _SIDES[2:]):
            if bool(getattr(self, first)) != bool(getattr(self, second)):
                raise ModelError(f"give both {first} and {second}, or neither")

    @property
    def output_names(self) -> list[str]:
        """The tensors that we read: the depth, then the sky if there is one."""
        return [name for name in (self.output_name, self.sky_name) if name]

    def input_shape(self, frame_shape: tuple[int, ...]) -> tuple[int, int]:
        """The network's (height, width) for a frame of the given (height, width)."""
        rows, columns = frame_shape[:2]
        size: tuple[float, float] = (self.height, self.width)
        if self.keep_aspect:
            scale = max(self.height / rows, self.width / columns)
            # A transformer's cost grows with the square of the area, so strips are squeezed.
            size = (min(rows * scale, 4 * self.height), min(columns * scale, 4 * self.width))
        elif self.wide_height and columns > 2 * rows:
            size = (self.wide_height, self.wide_width)
        elif self.wide_height and rows > columns:
            size = (self.width, self.height)
        height, width = (max(1, round(side / self.multiple_of)) * self.multiple_of for side in size)
        return height, width

    def with_size(self, height: int, width: int) -> ModelSpec:
        """The same network at one size for every frame."""
        return dataclasses.replace(
            self, height=height, width=width, wide_height=0, wide_width=0, keep_aspect=False
        )

    @classmethod
    def load(cls, path: str | Path) -> ModelSpec:
        """Read a spec; `path` is the YAML file, or the ONNX file that it stands beside."""
        path = spec_path(path)
        values = read_yaml(path)
        with _about(path):
            return cls(**_checked_keys(values))

    def save(self, path: str | Path) -> None:
        """Write the fields that differ from their defaults; `path` is as for `load`."""
        values: dict[str, Any] = {"version": SPEC_VERSION}
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if value != field.default:
                values[field.name] = list(value) if isinstance(value, tuple) else value
        with atomic_path(spec_path(path)) as partial:
            partial.write_text(yaml.safe_dump(values, sort_keys=False), encoding="utf-8")


def spec_path(path: str | Path) -> Path:
    """The YAML file that belongs to an ONNX file; a YAML path is returned as it is."""
    path = Path(path)
    if path.suffix.lower() in (".yaml", ".yml"):
        return path
    short = path.with_suffix(".yml")
    usual = path.with_suffix(".yaml")
    return short if short.is_file() and not usual.is_file() else usual


def _triple(key: str, values: object) -> tuple[float, ...]:
    if isinstance(values, (list, tuple)) and len(values) in (0, 3):
        numbers = [float(v) for v in values if type(v) in (int, float) and abs(v) < 1e30]
        if len(numbers) == len(values):
            return tuple(numbers)
    raise ModelError(f"{key} is {brief(repr(values))}; give three numbers, such as [0.5, 0.5, 0.5]")


def _checked_keys(values: object) -> dict[str, Any]:
    if not isinstance(values, dict):
        raise ModelError(
            "expected lines such as 'normalization: imagenet' and 'output: depth', "
            f"and found '{brief(values or '')}'"
        )
    lowered = {str(key).strip().lower(): value for key, value in values.items()}
    if len(lowered) < len(values):
        raise ModelError("one key is given twice, in different letter case; remove one")
    values = {key: _as_meant(key, value) for key, value in lowered.items() if value is not None}
    version = values.pop("version", SPEC_VERSION)
    if type(version) is not int or version < 1:
        raise ModelError(f"version is {brief(repr(version))}; use {SPEC_VERSION}")
    if version > SPEC_VERSION:
        raise ModelError(f"spec version {version} is newer than this release; upgrade mtd_ros")
    known = [field.name for field in dataclasses.fields(ModelSpec)]
    for key in values:
        if key not in known:
            raise ModelError(f"unknown key '{brief(key)}'; the keys are {', '.join(known)}")
    for key in ("normalization", "output"):
        if key not in values:
            raise ModelError(f"{key} is missing; set it to one of {', '.join(_CHOICES[key])}")
    return values


def _as_meant(key: str, value: object) -> object:
    """Forgives letter case, quotes that are missing or needless, and any spelling of a number."""
    if key in _TEXTS:
        return str(value) if type(value) is int else value  # Old exporters number their tensors.
    if key in ("mean", "std") and isinstance(value, str | list):
        with suppress(InputError):  # The spec's own check says what is wanted.
            return parse_numbers(str(value), key, 3)
    if isinstance(value, str):
        word = value.strip().lower()
        is_whole = word.isdecimal() and len(word) < 10
        return int(word) if is_whole else {"true": True, "false": False}.get(word, word)
    return int(value) if isinstance(value, float) and value.is_integer() else value
