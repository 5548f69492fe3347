"""Sources of any kind, camera_info and tf -> seeds."""

import sys
from functools import partial

from sensor_msgs.msg import PointCloud2

from mtd_ros.config.nodes import NODE_SETTINGS
from mtd_ros.nodes._image_up import announce_turns
from mtd_ros.nodes._rates import heed_wanted_rate
from mtd_ros.nodes.base import MtdNode
from mtd_ros.nodes.prior_topic import PriorTopic
from mtd_ros.nodes.process import run
from mtd_ros.nodes.publishers import _ready_to_send
from mtd_ros.nodes.startup_check import StartupRigCheck
from mtd_ros.nodes.wiring import Demand, Intake, SourceParameters, compile_kernels, open_transforms
from mtd_ros.step._upright import Orientation
from mtd_ros.topics._vertical import source_verticals
from mtd_ros.topics.batching import make_seeds
from mtd_ros.topics.matching import Job
from mtd_ros.topics.range_sources import CloudSource, DepthSource
from mtd_ros.topics.seed_cloud import seeds_message


class SeedNode(MtdNode):
    def __init__(self) -> None:
        super().__init__("seed_node", NODE_SETTINGS["seed_node"])
        self._sources = SourceParameters(self)

    def set_up(self) -> None:
        sources = self._sources.make()
        compile_kernels(self, sources, back_end=False)
        self._tf = open_transforms(self, sources)
        self._seeds = self.advertise(PointCloud2, "seeds")
        self._orientation = Orientation()
        announce_turns(self, "seeds", lambda: self._orientation.turns)
        in_demand, in_time = Demand(self, [self._seeds]), heed_wanted_rate(self, self._seeds)
        self._worker = self.start_worker(self._project)
        ranging = isinstance(sources[0], CloudSource | DepthSource) and not sources[0].needs_prior
        self._startup_check = StartupRigCheck(self, self._tf) if ranging else None
        floor = bool(self.config.floor_frame or self.config.floor_extrinsics)
        has_images = floor or any(source.needs_image for source in sources)
        intake = Intake(
            self,
            sources,
            self._submit,
            has_images=has_images,
            admit=lambda: in_time() and in_demand(),
        )
        for source in sources:
            intake.listen_to(source)
        if floor or any(source.needs_prior for source in sources):
            PriorTopic(self, intake)

    def _submit(self, job: Job) -> None:
        self._worker.submit(job)
        if self._startup_check:
            self._startup_check.add(job)

    def _project(self, job: Job) -> None:
        view = job.view(self._tf)
        seeds = make_seeds(job.batch, view, self.monitor)
        if seeds is not None:
            confidence = self._startup_check.confidence if self._startup_check else 1.0
            build = partial(seeds_message, seeds, view, confidence)
            _ready_to_send(self._seeds, "sensor_msgs/msg/PointCloud2", build)()
            verticals = source_verticals(job.batch, view)
            self._orientation.follow(
                verticals, view.camera, view.config, lambda: seeds[seeds.weight > 0]
            )
            self.monitor.show("seeds", len(seeds))
            self.monitor.count_frame(job.arrival)


def main() -> int:
    return run(SeedNode)


if __name__ == "__main__":
    sys.exit(main())
