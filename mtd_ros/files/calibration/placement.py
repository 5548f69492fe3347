"""Rigid transforms among a calibration's entries, each in the direction that its tool means."""

import re
from collections.abc import Mapping

import numpy as np

from mtd_ros import transforms
from mtd_ros.arrays import Array
from mtd_ros.errors import InputError
from mtd_ros.files.calibration.fields import POSE, Fields, as_text, is_section
from mtd_ros.files.calibration.parts import rigid, sized
from mtd_ros.textfile import parse_numbers, plain
from mtd_ros.units import UNITS_PER_METRE

_COUNTS = (7, 9, 12, 16)


def camera_from_lidar(fields: Fields) -> Array | None:
    if "extrinsics" in fields:
        return transform_under(fields, "extrinsics")
    if "camera_in_lidar" in fields:
        transform = transforms.invert(transform_under(fields, "camera_in_lidar"))
        # Autoware's tool for intrinsics alone writes the identity here.
        is_autoware = plain(fields.label("camera_in_lidar")) == "cameraextrinsicmat"
        return None if is_autoware and np.allclose(transform, np.eye(4)) else transform
    if "rcl" in fields or "pcl" in fields:
        rotation = rigid(fields.numbers("rcl", 9), fields.label("rcl"))[:3, :3]
        return transforms.from_parts(rotation, fields.numbers("pcl", 3))
    return None


def transform_under(fields: Fields, name: str) -> Array:
    """From seven numbers, the rows of a matrix, or parts by name."""
    if is_section(fields.get(name)):
        return transform_of_parts(Fields(fields.take(name)))
    return rigid(fields.loose_numbers(name, *_COUNTS), fields.label(name))


def transform_of_parts(fields: Fields) -> Array:
    """From x, y, z or a translation, with a quaternion by name or a rotation matrix."""
    shift = None if "x" in fields else fields._first("translation", "t")  # Beside x, t is a time.
    turn = fields._first("rotation", "r")
    if shift and not is_section(fields[shift]):
        position = _metres(fields, shift, 3)
    else:
        axes = Fields(fields[shift]) if shift else fields
        position = np.concatenate([_metres(axes, name, 1) for name in POSE[:3]])
    if turn and not is_section(fields[turn]):
        return transforms.from_parts(_rotation_matrix(fields, turn), position)
    parts = _quaternion_parts(fields[turn]) if turn else fields
    return transforms.from_pose([*position, *map(parts.number, POSE[3:])])


def _metres(fields: Fields, name: str, count: int) -> Array:
    text = plain(as_text(fields.get(name))).strip(" ,;")
    if unit := re.search(r"(?<![a-z])[cm]?m$", text):
        values = np.array(parse_numbers(text[: unit.start()], name, count))
        return sized(values, name, count) / UNITS_PER_METRE[unit[0]]
    return fields.numbers(name, count)


def _rotation_matrix(fields: Fields, name: str) -> Array:
    if fields.loose_numbers(name, 4, 9).size == 4:
        raise InputError(
            f"{fields.label(name)} is a quaternion whose w may be first or last; "
            "name its parts qx, qy, qz and qw"
        )
    return rigid(fields.numbers(name, 9), fields.label(name))[:3, :3]


def _quaternion_parts(section: Mapping[object, object]) -> Fields:
    return Fields({f"q{plain(str(key)).removeprefix('q')}": part for key, part in section.items()})
