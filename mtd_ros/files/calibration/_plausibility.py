"""The one check behind every format: could these numbers be a real rig's?"""

import logging
import math
from pathlib import Path

from mtd_ros.errors import InputError
from mtd_ros.files.calibration.parts import Calibration
from mtd_ros.textfile import brief

_MOST_ASPECT = 4
_LEAST_SHARE = 0.02
"""Of the image's shorter side, for the focal length and the centre. A 220 degree lens has 0.26."""
_LONGEST_MOUNT = 20.0
"""Metres between a camera and its range sensor, as on a lorry."""

log = logging.getLogger(__name__)


def check_plausible(calibration: Calibration, path: Path) -> None:
    """Refuse what no camera has, and warn of what few rigs have."""
    camera = calibration.camera
    short, long = sorted((camera.fx, camera.fy))
    least = min(short, max(abs(camera.cx), abs(camera.cy)))
    if long > _MOST_ASPECT * short or least < _LEAST_SHARE * min(camera.shape):
        raise InputError(
            f"it gives fx = {camera.fx:g} and fy = {camera.fy:g} with the centre at {camera.cx:g}, "
            f"{camera.cy:g}, which no camera of {camera.width}x{camera.height} has; "
            "give pixels from the picture's corner, with a point for decimals"
        )
    if camera.distortion and all(value.is_integer() for value in camera.distortion):
        raise InputError(
            f"the distortion is {brief(camera.distortion)}, all whole numbers; "
            "write a point for decimals"
        )
    apart = 0.0 if calibration.transform is None else math.hypot(*calibration.transform[:3, 3])
    if apart > _LONGEST_MOUNT:
        log.warning("%s puts the sensors %.0f m apart; are its units millimetres?", path, apart)
    if calibration.placeholder:
        log.warning("%s places the range sensor by the identity, which does not replace tf", path)
