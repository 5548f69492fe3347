"""Names of earlier releases, served by the rig's check. The step itself does not use them."""

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.completer import Report
from mtd_ros.frame import NominalCamera
from mtd_ros.rig.agreement import _times_chance, agreement
from mtd_ros.rig.scene import Scene, depth_points
from mtd_ros.step.monitor import Monitor
from mtd_ros.step.step import _show_report


def outline_agreement(image: Array, sparse: Array) -> float | None:
    """1 for misplaced seeds, and more for well placed ones. None if they show too few outlines."""
    camera = NominalCamera.of(image)
    found = agreement([Scene(image, depth_points(sparse, camera), camera, np.eye(4))])
    return _times_chance(found.in_place) if found.nearby else None


class Judge:
    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self._scans = 0

    def see_scan(self, image: Array, sparse: Array) -> None:
        if self._scans % 30 == 0 and (ratio := outline_agreement(image, sparse)):
            self._monitor.show("outline agreement", ratio)
        self._scans += 1

    def see_report(self, report: Report, had_prior: bool) -> None:
        _show_report(self._monitor, report, had_prior)
