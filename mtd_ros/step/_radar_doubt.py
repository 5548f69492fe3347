"""Confidence where the only seeds are those of a radar that measures no elevation."""

from collections.abc import Sequence

from mtd_ros.frame import Finding
from mtd_ros.seeds.measurements import Measurement, Radar
from mtd_ros.seeds.radar import _measures_elevation

_PLANAR = Finding("planar radar", "the prior alone places the radar's returns", confidence=0.5)


def radar_doubt(measurements: Sequence[Measurement]) -> list[Finding]:
    """Such returns are moved to where they agree with the prior, so their agreement proves little.

    Nothing is amiss with the rig, and so this is not for the monitor.
    """
    only_planar = all(
        isinstance(measured, Radar) and not _measures_elevation(measured.sweeps[0].points)
        for measured in measurements
    )
    return [_PLANAR] if only_planar else []
