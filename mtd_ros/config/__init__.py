"""Every setting, typed and described once, for Python, ROS, YAML and the command line."""

from mtd_ros.config.config import PRESETS, Config
from mtd_ros.config.schema import Setting, Settings, describe, setting

__all__ = ["PRESETS", "Config", "Setting", "Settings", "describe", "setting"]
