"""Calibrations that name their entries, whichever tool wrote them and in whatever notation."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.errors import InputError
from mtd_ros.files.calibration import cameras, placement
from mtd_ros.files.calibration.fields import KNOWN, Fields, looks_like_a_lens, name_of
from mtd_ros.files.calibration.lens import camera_info
from mtd_ros.files.calibration.parts import Calibration
from mtd_ros.messages.camera_info import read_camera
from mtd_ros.messages.common import Message
from mtd_ros.seeds.stereo import StereoRig
from mtd_ros.textfile import brief, plain

SUFFIXES = (".yaml", ".yml", ".json")

FORMAT_VERSION = 1
"""Of meta.json, and of the keys that we add to a ROS file."""

_TITLE = re.compile(r"\A(\s*)([^\W\d]\w*)\b[^:=\n]*(?=\n\s*[^\s\d\[-])")


def as_yaml(text: str) -> str:
    """Without a title, OpenCV's dialect, JSON's tabs, or the end mark of `ros2 topic echo`."""
    title = _TITLE.match(text)
    if title and not (name_of(title[2]) in KNOWN and re.search(r"\d", title[0])):
        text = title[1] + text[title.end() :]
    text = re.sub(r"(?im)^%YAML[: ]\S+|!!opencv-[\w-]+|\n---\s*\Z", "", text)
    return text.replace("\t", "  ").replace("\u00a0", " ")


def fields_of(document: Any) -> Fields:
    """The entries at the top of a document, without those that have no value."""
    if not isinstance(document, Mapping):
        raise InputError(
            f"it holds '{brief(document or '')}' and no 'name: value' pairs; give a ROS camera YAML"
        )
    if len({plain(str(key)).strip() for key in document}) < len(document):
        raise InputError("one key is given twice, in different letter case; remove one")
    fields = Fields(document)
    if fields.get("version", FORMAT_VERSION) not in (FORMAT_VERSION, str(FORMAT_VERSION)):
        raise InputError(
            f"its version {brief(fields['version'])} is not {FORMAT_VERSION}; upgrade mtd_ros"
        )
    return fields


def numbers(fields: Mapping[str, Any], name: str, *counts: int) -> Array:
    """A number, a list, rows of numbers, or a matrix with `data`, as a flat array."""
    known = fields if isinstance(fields, Fields) else Fields(fields)
    return known.numbers(name, *counts) if counts else known.loose_numbers(name)


def parse(
    document: Any, shape: Sequence[int], camera: str | None, rectified: bool, topic: str = ""
) -> Calibration:
    top = fields_of(document)
    sections = cameras.cameras_in(document)
    if not sections:
        raise InputError(
            f"there is no camera in it: no camera_matrix, intrinsics or fx, only {top.listing()}; "
            "give a calibration of docs/files.md, or the numbers fx fy cx cy"
        )
    fields = sections.pop(cameras.choose(sections, camera, topic, shape)).fields
    info = camera_info(fields, shape)
    lens = read_camera(info, rectified)
    transform = placement.camera_from_lidar(fields)
    pose = placement.transform_under(fields, "pose") if "pose" in fields else None
    rig = None
    if "baseline" in fields:
        rig = StereoRig(lens.fx, fields.number("baseline"), fields.number("doffs", 0.0))
    elif len(sections) == 1 and not lens.distorted:
        with suppress(InputError):
            rig = stereo_rig(info, camera_info(sections[0].fields, shape))
    unread = fields.unread()
    if transform is None:
        unread += [fields.label(name) for name in fields if "init_t_lidar" in name]
    if not info.d.any() and not rectified and (lost := list(filter(looks_like_a_lens, unread))):
        raise InputError(
            f"{brief(', '.join(lost))} looks like lens distortion, and is not understood; "
            "give it as distortion_coefficients with a distortion_model, or remove it"
        )
    is_ours = "extrinsics" in fields and plain(fields.label("extrinsics")) == "extrinsics"
    placeholder = transform is not None and not is_ours and np.allclose(transform, np.eye(4))
    return Calibration(lens, transform, rig, pose, info, tuple(unread), placeholder)


def stereo_rig(left: Message, right: Message) -> StereoRig | None:
    """Of a rectified pair, whose right projection matrix holds the baseline."""
    if left.p[0] > 0 and left.p[0] == right.p[0] and left.p[3] == 0 and right.p[3] < 0:
        focal = float(left.p[0])
        return StereoRig(focal, float(-right.p[3]) / focal, float(right.p[2] - left.p[2]))
    return None
