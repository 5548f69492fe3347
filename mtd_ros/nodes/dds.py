"""The environment that lets Fast DDS carry images."""

import os
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path

from mtd_ros.errors import MtdError

LOCAL_PROFILE = Path(__file__).with_name("fastdds_local.xml")

_OLD_VARIABLE, _NEW_VARIABLE = "FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"
_CHOICES = (_OLD_VARIABLE, _NEW_VARIABLE, "FASTDDS_BUILTIN_TRANSPORTS")
_PROFILES_IN_FOLDER = ("DEFAULT_FASTRTPS_PROFILES.xml", "DEFAULT_FASTDDS_PROFILES.xml")
_KILTED_RCLPY = 9


def profile_variables(profile: Path, environment: Mapping[str, str]) -> dict[str, str]:
    """What to add to an environment to use a profile; nothing if the user has made a choice."""
    if any(map(environment.get, _CHOICES)) or any(Path(n).exists() for n in _PROFILES_IN_FOLDER):
        return {}
    if "fastrtps" not in (environment.get("RMW_IMPLEMENTATION") or "fastrtps"):
        return {}
    # ROS adds its own loopback transport then, and our network one would defeat the user's limit.
    confined = environment.get("ROS_LOCALHOST_ONLY") == "1" or (
        environment.get("ROS_AUTOMATIC_DISCOVERY_RANGE") in ("LOCALHOST", "OFF")
    )
    return dict.fromkeys(_variable_names(), str(LOCAL_PROFILE if confined else profile))


def _large_profile() -> Path:
    """config/fastdds.xml, in the source tree or where colcon or pip has put it."""
    folders = Path(__file__).resolve().parents[2:]
    for config in (folders[0] / "config", *(folder / "share/mtd_ros/config" for folder in folders)):
        if (profile := config / "fastdds.xml").is_file():
            return profile
    raise MtdError("config/fastdds.xml is not installed; install mtd_ros again")


def confine_to_memory(domain: int) -> None:
    """Make this process and its children open no socket, whatever the user has set."""
    for name in (*_CHOICES, "ROS_DISCOVERY_SERVER", "ROS_LOCALHOST_ONLY", "ROS_STATIC_PEERS"):
        os.environ.pop(name, None)
    os.environ.update(
        dict.fromkeys(_variable_names(), str(LOCAL_PROFILE)),
        RMW_IMPLEMENTATION="rmw_fastrtps_cpp",
        ROS_AUTOMATIC_DISCOVERY_RANGE="SYSTEM_DEFAULT",
        ROS_DOMAIN_ID=str(domain),
    )


def _variable_names() -> tuple[str, ...]:
    """Kilted complains of the old name, and earlier releases do not know the new one."""
    try:
        recent = int(metadata.version("rclpy").partition(".")[0]) >= _KILTED_RCLPY
    except metadata.PackageNotFoundError:
        recent = False
    return (_NEW_VARIABLE,) if recent else (_OLD_VARIABLE, _NEW_VARIABLE)
