"""ost.txt of ROS's camera_calibration, with an [image] section before each camera's."""

import logging
import re
from typing import Any

from mtd_ros.errors import InputError
from mtd_ros.files.calibration.fields import Fields
from mtd_ros.files.calibration.typed import typed_document
from mtd_ros.textfile import brief, plain

_SECTION = re.compile(r"(?m)^[ \t]*\[([a-z_/][^\]\n,]*)\][ \t]*$")

log = logging.getLogger(__name__)


def recognises(text: str) -> bool:
    return "image" in _SECTION.findall(plain(text))


def read(text: str) -> dict[str, Any]:
    parts = _SECTION.split(re.sub(r"(?m)^[ \t]*;.*", "", plain(text)))
    size: dict[str, Any] = {}
    cameras: dict[str, Any] = {}
    for name, body in zip(parts[1::2], parts[2::2], strict=True):
        entries = typed_document(body, "intrinsics")
        if name == "image":
            size = entries
        elif name in cameras:
            raise InputError(f"[{brief(name)}] is given twice; remove one")
        else:
            cameras[name] = size | entries | _model(Fields(entries), name)
    return cameras


def _model(fields: Fields, name: str) -> dict[str, str]:
    """The file names no model, but a pinhole calibration gives five coefficients or more."""
    if "d" in fields and "distortion_model" not in fields:
        coefficients = fields.loose_numbers("d", 4, 5, 8)
        if coefficients.size == 4 and coefficients.any():
            log.warning("[%s] has four coefficients, so it is read as a fisheye lens", brief(name))
            return {"distortion_model": "equidistant"}
    return {}
