"""A camera's entries as a CameraInfo, so that a file and a topic give the same camera."""

import logging
import re
from collections.abc import Sequence
from types import SimpleNamespace

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.errors import InputError
from mtd_ros.files.calibration.fields import COEFFICIENTS, INTRINSICS, Fields, as_text
from mtd_ros.files.calibration.parts import is_camera_matrix, pinhole, sized
from mtd_ros.messages.common import Message
from mtd_ros.textfile import brief, parse_numbers, plain

_FISHEYE = "equidistant"
_MODELS = {
    **dict.fromkeys(("radtan", "radialtangential", "plumbbob", "none"), "plumb_bob"),
    "rationalpolynomial": "rational_polynomial",
    **dict.fromkeys(("equi", "equidistant", "equidistantcamera", "opencvfisheye"), _FISHEYE),
    **dict.fromkeys(("fisheye", "kb4", "kannalabrandt", "kannalabrandt8"), _FISHEYE),
    "pinholeequi": _FISHEYE,
}
_UNSUPPORTED = (
    *("omni", "omnidir", "mei", "eucm", "ds", "doublesphere", "fov", "atan", "ocam"),
    *("scaramuzza", "polynomialcamera", "equirectangular"),
)
_COEFFICIENT_COUNTS = (4, 5, 8, 12, 14)
_FISHEYE_COEFFICIENTS = ("k1", "k2", "k3", "k4")
_NUMBERED_COEFFICIENTS = ("d0", "d1", "d2", "d3", "d4")
_REGION = ("x_offset", "y_offset", "width", "height")
_NOTABLE_SKEW = 1.0
"""Pixels."""

log = logging.getLogger(__name__)


def camera_info(fields: Fields, shape: Sequence[int]) -> Message:
    """`shape` stands in for a size that is not stated."""
    model = _model(fields)
    height, width = stated_size(fields, shape)
    k, d = _intrinsics(fields, (height, width))
    d = d if d.size else _coefficients(fields, model)
    # FAST-LIVO2 scales its images, and users have them from before and from after that.
    scale = fields.number("scale", 1.0) if "camera_model" in fields and "fx" in fields else 1.0
    if scale != 1 and (int(height * scale), int(width * scale)) == tuple(shape[:2]):
        k, (height, width) = pinhole(k, (height, width), "K").resized(shape).matrix, shape[:2]
    region = fields.take("roi", {})
    region = Fields(region if isinstance(region, dict) else {})
    # Beside a T, an R places another sensor.
    has_r = "r" in fields and "t" not in fields
    return SimpleNamespace(
        width=width,
        height=height,
        distortion_model=model,
        k=k.ravel(),
        d=d,
        r=fields.numbers("r", 9) if has_r else np.zeros(9),
        p=fields.numbers("p", 12) if "p" in fields else np.zeros(12),
        binning_x=int(fields.number("binning_x", 0)),
        binning_y=int(fields.number("binning_y", 0)),
        roi=SimpleNamespace(**{name: int(region.number(name, 0)) for name in _REGION}),
    )


def stated_size(fields: Fields, shape: Sequence[int]) -> tuple[int, int]:
    """Height and width."""
    height, width = shape[:2]
    text = re.sub("[x\u00d7]", " ", plain(as_text(fields.get("resolution"))))
    if re.fullmatch(r"[\s\[(]*\d[\d.e+]*[\s,;]+\d[\d.e+]*[\s\])]*", text):
        fields.take("resolution")
        width, height = sized(np.array(parse_numbers(text, "resolution", 2)), "resolution", 2)
    return int(fields.number("height", height)), int(fields.number("width", width))


def _model(fields: Fields) -> str:
    """A fisheye if any key says so: tools name the projection and the distortion apart."""
    if "xi" in fields and fields.number("xi"):
        raise _unsupported("omnidirectional, as it has xi")
    named = []
    for name in ("distortion_model", "camera_model", "model", "distortion.type"):
        given = str(fields.take(name, ""))
        word = re.sub(r"[\W_]+", "", plain(given))
        if word in _UNSUPPORTED:
            raise _unsupported(f"'{brief(given)}'")
        if word in _MODELS or (word and name == "distortion_model"):
            named.append(_MODELS.get(word, brief(given)))
        elif name == "camera_model" and word not in ("", "pinhole", "perspective"):
            log.warning(
                "%s '%s' is unknown, and read as a pinhole", fields.label(name), brief(given)
            )
    flag = plain(str(fields.take("fisheye_model", 0))).strip()
    if flag not in ("0", "0.0", "1", "1.0", "true", "false", "yes", "no"):
        raise InputError(f"{fields.label('fisheye_model')} is '{brief(flag)}'; give 0 or 1")
    if flag in ("1", "1.0", "true", "yes") or _FISHEYE in named:
        return _FISHEYE
    return named[0] if named else ""


def _unsupported(model: str) -> InputError:
    return InputError(
        f"the lens model is {model}, which is not supported; give the calibration of the "
        "rectified image, or a radial-tangential or equidistant one"
    )


def _intrinsics(fields: Fields, shape: Sequence[int]) -> tuple[Array, Array]:
    """K, and the distortion that follows it in the same list."""
    if "k" in fields or "fx" not in fields:
        label = fields.label("k")
        values = fields.loose_numbers("k", 4, 8, 9, 12, 16)
    else:
        label, values = "fx fy cx cy", np.array([fields.number(name) for name in INTRINSICS])
    if is_camera_matrix(values) or (values.size == 9 and values[8] == 1) or not values.any():
        count = values.size
    elif values.size in (13, 14, 17) and is_camera_matrix(values[:9]):
        count = 9
    else:
        count = 4 if values.size in (8, 9, 12) else values.size
    if not sized(values[:count], label, 4, 9, 12, 16).any():
        return np.zeros(9), values[count:]
    camera = pinhole(values[:count], shape, label)
    if count > 4 and abs(values[1]) > _NOTABLE_SKEW:
        log.warning("%s has a skew of %g, which is not applied", label, values[1])
    return camera.matrix, values[count:]


def _coefficients(fields: Fields, model: str) -> Array:
    """In OpenCV's order for the model, from a list or from keys of their own."""
    if "d" in fields:
        return fields.loose_numbers("d", *_COEFFICIENT_COUNTS)
    if any(name in fields for name in _NUMBERED_COEFFICIENTS):
        names: Sequence[str] = _NUMBERED_COEFFICIENTS
    elif model == _FISHEYE:
        names = _FISHEYE_COEFFICIENTS
    elif "k4" in fields and not model and "p1" not in fields:
        raise InputError(
            "k1 to k4 without p1 and p2 may be a fisheye's; "
            "add distortion_model: equidistant, or plumb_bob"
        )
    else:
        names = COEFFICIENTS
    given = max((at + 1 for at, name in enumerate(names) if name in fields), default=0)
    return np.array([fields.number(name, 0.0) for name in names[:given]])
