"""Programs that ran with release 1ba9f81. To see that, run this file with it on PYTHONPATH."""

import dataclasses

import numpy as np

from mtd_ros import Completer, Config
from mtd_ros.frame import Finding, Frame
from mtd_ros.seeds import Seeds
from mtd_ros.seeds.measurements import DepthImage, Measurement, Points
from mtd_ros.step import Step
from mtd_ros.step.ledger import Ledger
from mtd_ros.topics.range_sources import CloudSource
from mtd_ros.topics.source import Source
from support.box_and_wall import CAMERA, DEPTH, IMAGE, SPARSE, cloud, is_near, stream


def checks_each_frame_itself():
    def doubt(frame):
        return frame, [Finding("wiper", "the wiper is running", 0.5)]

    frame = Frame(IMAGE, CAMERA, [DepthImage("lidar", SPARSE)], Config(), False, 1 / DEPTH)
    ledger = Ledger()
    step = Step(ledger, checks=[doubt])
    prepared = step.prepare(frame)
    _frame, _sparse, _weights, findings = prepared
    assert [finding.subject for finding in findings] == ["wiper"]
    assert np.allclose(step.complete(prepared).confidence, Step().run(frame).confidence / 2)
    assert ledger.problems["wiper"] == "the wiper is running"


def brings_its_own_kind_of_measurement():
    class Wall(Measurement):
        def __len__(self):
            return np.count_nonzero(SPARSE)

        def seeds(self, camera, relative=None):
            return Seeds.from_sparse(SPARSE)

    step = Step(completer=Completer(backbone=lambda _: 1 / DEPTH))
    assert is_near(step.run(Frame(IMAGE, CAMERA, [Wall("wall")])).masked, DEPTH)


def overrides_what_a_cloud_measures():
    class Doubled(CloudSource):
        def measure(self, readings, view):
            measured = super().measure(readings, view)
            sweeps = [dataclasses.replace(s, points=2 * s.points) for s in measured.sweeps]
            return dataclasses.replace(measured, sweeps=sweeps)

    assert is_near(stream(Doubled("points"), cloud())[-1].depth, 2 * DEPTH)


def brings_its_own_sources():
    class BySeeds(Source):
        def seeds(self, readings, view):
            return Seeds.from_sparse(3 * SPARSE)

    class ByMeasure(Source):
        def measure(self, readings, view):
            return Points(self.name, Seeds.from_sparse(3 * SPARSE))

    for kind in (BySeeds, ByMeasure):
        assert is_near(stream(kind("own"), cloud())[-1].depth, 3 * DEPTH)


PROGRAMS = [
    checks_each_frame_itself,
    brings_its_own_kind_of_measurement,
    overrides_what_a_cloud_measures,
    brings_its_own_sources,
]

if __name__ == "__main__":
    for program in PROGRAMS:
        program()
