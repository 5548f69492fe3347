"""The paper's two stages. docs/method.md maps its equations to modules, and lists departures."""

from mtd_ros.core.paper.stages import recover_segments, refine_pixels
from mtd_ros.core.segments import segment_count

__all__ = ["recover_segments", "refine_pixels", "segment_count"]
