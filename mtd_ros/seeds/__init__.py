"""Sources of metric depth at a few pixels. Each yields the same `Seeds`."""

from mtd_ros.seeds.seeds import Seeds

__all__ = ["Seeds"]
