"""Middlebury's calib.txt: a rectified pair, with its baseline in millimetres."""

from typing import Any

from mtd_ros.files.calibration.fields import Fields


def recognises(lines: Fields) -> bool:
    return lines._is_matrix("cam0") and bool(lines._first("baseline", "doffs"))


def read(lines: Fields, _camera: str | None) -> dict[str, Any]:
    size = {side: lines.number(side) for side in ("width", "height") if "width" in lines}
    pair = {"baseline": lines.number("baseline") / 1000, "doffs": lines.number("doffs")}
    return {"K": lines.numbers("cam0", 9).tolist(), **size, **pair}
