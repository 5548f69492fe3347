"""camera.txt of DSO and LSD-SLAM: the lens, its size, and the view that they undistort it to."""

import re
from typing import Any

from mtd_ros.files.calibration.fields import Fields
from mtd_ros.textfile import plain

_NUMBERS = r"(?:[-+.,\de]+ ){4,7}[-+.,\de]+"
_FILE = re.compile(rf"(?:([a-z]+) )?({_NUMBERS})\n(\d+) (\d+)\n(?:[a-z]+|{_NUMBERS})\n\d+ \d+")


def recognises(text: str) -> Any:
    lines = (" ".join(line.partition("#")[0].split()) for line in plain(text).split("\n"))
    return _FILE.fullmatch("\n".join(filter(None, lines)))


def read(text: str) -> dict[str, Any]:
    model, lens, *size = recognises(text).groups()
    width, height = map(float, size)
    fx, fy, cx, cy, *distortion = Fields({"K": lens}).numbers("k", 5, 8).tolist()
    if cx < 1 and cy < 1:  # Shares of the picture, from its corner and not its first pixel.
        fx, fy, cx, cy = fx * width, fy * height, cx * width - 0.5, cy * height - 0.5
    if len(distortion) == 1:  # The one parameter of the FOV model, under which 0 is a pinhole.
        model = "fov" if distortion[0] and model != "pinhole" else None
        distortion = []
    entries = {"K": [fx, fy, cx, cy], "D": distortion, "distortion_model": model}
    return entries | {"width": width, "height": height}
