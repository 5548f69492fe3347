"""FAST-LIVO2, which has its camera in one file and the LiDAR's place, Rcl and Pcl, in another."""

import logging
import re
from collections.abc import Callable
from pathlib import Path

from mtd_ros.errors import InputError
from mtd_ros.textfile import brief

_HALVES = (re.compile(r"(?m)^[^#\n]*\bcam_fx:"), re.compile(r"(?m)^[^#\n]*\bRcl:"))
_KIND = re.compile(r"cam(era)?|pinhole|fisheye|lidar|avia|mid360|rig|config|[ie][nx]trinsics?")
"""Words of a file's name that say what it holds, and not for which sensor."""

log = logging.getLogger(__name__)


def halves(text: str) -> tuple[bool, ...]:
    """Whether it has the camera, and whether the LiDAR's place."""
    return tuple(bool(half.search(text)) for half in _HALVES)


def partners(path: Path, text_of: Callable[[Path], str]) -> list[Path]:
    """The other half, if a launch file or their names join the two. One folder does not."""
    own = halves(text_of(path))
    if sum(own) != 1:
        return []
    others = [f for f in sorted(path.parent.glob("*.yaml")) if halves(text_of(f)) == own[::-1]]
    launches = [text_of(file) for file in path.absolute().parent.parent.glob("launch/*")]
    loaded = [set(re.findall(r"[\w.-]{1,99}\.yaml", text)) for text in launches]
    launched = [file for file in others if any({path.name, file.name} <= names for names in loaded)]
    named = [f for f in others if _sensor(f) == _sensor(path) and (_sensor(f) or len(others) == 1)]
    if len(found := launched or named) == 1:
        log.info("reading %s together with %s", path.name, found[0])
        return found
    names = brief(", ".join(file.name for file in found or others)) or "no file beside it"
    remedy = f"give both files, as {path.name},OTHER.yaml"
    if not own[0]:
        raise InputError(f"{path} has Rcl but no camera, which may be in {names}; {remedy}")
    if others:
        log.warning("%s has no Rcl; if this camera's is in %s, %s", path, names, remedy)
    return []


def _sensor(path: Path) -> set[str]:
    """camera_fisheye_HILTI22.yaml and HILTI22.yaml both give hilti22."""
    return {word for word in re.findall(r"[^\W_]+", path.stem.lower()) if not _KIND.fullmatch(word)}
