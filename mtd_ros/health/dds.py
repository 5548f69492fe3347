"""Whether the middleware is set up for messages the size of an image."""

import os
import re
from pathlib import Path
from xml.etree import ElementTree

from mtd_ros.health.finding import Diagnosis, Grade

RECEIVE_BUFFER_LIMIT = Path("/proc/sys/net/core/rmem_max")

_ENOUGH_BYTES = 8 << 20  # A few 1280x720 frames.
_PROFILE_VARIABLES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")
_FAST_DDS_REMEDY = (
    "for drivers and nodes alike, set FASTRTPS_DEFAULT_PROFILES_FILE to a profile with a large "
    "segment_size (docs/troubleshooting.md)"
)


def check_middleware() -> Diagnosis:
    implementation = os.environ.get("RMW_IMPLEMENTATION") or "rmw_fastrtps_cpp"
    if "fastrtps" in implementation:
        return _check_fast_dds()
    if "cyclonedds" in implementation:
        return _check_cyclone()
    return Diagnosis("DDS", Grade.NOTE, f"{implementation} has no settings that we check")


def check_receive_buffer() -> Diagnosis:
    try:
        limit = int(RECEIVE_BUFFER_LIMIT.read_text())
    except (OSError, ValueError):
        remedy = "run 'sysctl net.core.rmem_max' on the host"
        return Diagnosis("UDP buffer", Grade.NOTE, "net.core.rmem_max cannot be read here", remedy)
    detail = f"net.core.rmem_max is {limit}"
    if limit < _ENOUGH_BYTES:
        remedy = "for images over a network or Cyclone: sudo sysctl -w net.core.rmem_max=2147483647"
        return Diagnosis("UDP buffer", Grade.WARN, detail, remedy)
    return Diagnosis("UDP buffer", Grade.OK, detail)


def _check_fast_dds() -> Diagnosis:
    if profile := next(filter(None, map(os.environ.get, _PROFILE_VARIABLES)), None):
        return _check_profile(Path(profile))
    if os.environ.get("FASTDDS_BUILTIN_TRANSPORTS", "").startswith("LARGE_DATA"):
        return Diagnosis("DDS", Grade.OK, "Fast DDS with the LARGE_DATA transports")
    detail = "Fast DDS has its default 512 KiB of shared memory, less than one image"
    return Diagnosis("DDS", Grade.WARN, detail, _FAST_DDS_REMEDY)


def _check_profile(path: Path) -> Diagnosis:
    try:
        elements = ElementTree.parse(path).findall(".//{*}segment_size")
        size = max((int(element.text or "") for element in elements), default=0)
    except (OSError, ValueError, LookupError, ElementTree.ParseError) as error:
        detail = f"cannot read the Fast DDS profile {path}: {error}"
        return Diagnosis("DDS", Grade.WARN, detail, _FAST_DDS_REMEDY)
    if size < _ENOUGH_BYTES:
        detail = f"{path} gives Fast DDS no shared-memory segment of {_ENOUGH_BYTES >> 20} MiB"
        return Diagnosis("DDS", Grade.WARN, detail, _FAST_DDS_REMEDY)
    return Diagnosis(
        "DDS", Grade.OK, f"Fast DDS with {size >> 20} MiB of shared memory, from {path}"
    )


def _check_cyclone() -> Diagnosis:
    remedy = "raise net.core.rmem_max, then name our config/cyclonedds.xml in CYCLONEDDS_URI"
    settings = os.environ.get("CYCLONEDDS_URI", "")
    if settings and not settings.lstrip().startswith("<"):
        paths = [Path(part.strip().removeprefix("file://")) for part in settings.split(",")]
        try:
            settings = "".join(path.read_text(errors="replace") for path in paths)
        except OSError as error:
            return Diagnosis("DDS", Grade.WARN, f"cannot read CYCLONEDDS_URI: {error}", remedy)
    if size := re.search(r"<SocketReceiveBufferSize[^>]*min=[\"']([^\"']+)", settings):
        return Diagnosis("DDS", Grade.OK, f"Cyclone with a receive buffer of {size[1]}")
    return Diagnosis("DDS", Grade.WARN, "Cyclone has its default, small receive buffer", remedy)
