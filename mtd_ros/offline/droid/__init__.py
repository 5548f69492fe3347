"""Metric depth for DROID-SLAM: its arguments, its RGB-D folder, and a tracker around it."""

from mtd_ros.offline.droid.folder import export_droid, read_export
from mtd_ros.offline.droid.inputs import track_arguments
from mtd_ros.offline.droid.tracker import Tracker

__all__ = ["Tracker", "export_droid", "read_export", "track_arguments"]
