"""A sample scene that needs no download, and a report on how it was completed."""

from mtd_ros.demo.report import Comparison, write_report
from mtd_ros.demo.scene import DemoScene, load_scene

__all__ = ["Comparison", "DemoScene", "load_scene", "write_report"]
