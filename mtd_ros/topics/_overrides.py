"""Honours a subclass that overrides `seeds` or `registered` of a source that has `measure`."""

from collections.abc import Sequence
from typing import Any

from mtd_ros.seeds.measurements import DepthImage, Measurement, Points
from mtd_ros.topics.source import Reading, View


def measure_with_overrides(source: Any, readings: Sequence[Reading], view: View) -> Measurement:
    """What an override returns is projected already, so the rig's check cannot mend it."""
    by_seeds = _overrides(source, "seeds")
    is_dense = view.rectify or (source.carries_depth and not by_seeds)
    if is_dense and _overrides(source, "registered"):
        return DepthImage(source.name, source.registered(readings[0], view))
    if by_seeds and not view.rectify:
        return Points(source.name, source.seeds(readings, view))
    return source.measure(readings, view)


def _overrides(source: Any, method: str) -> bool:
    """Whether `method` is defined by a class below the one that defines `measure`."""
    for kind in type(source).__mro__:
        if "measure" in vars(kind) or method in vars(kind):
            return "measure" not in vars(kind)
    return False
