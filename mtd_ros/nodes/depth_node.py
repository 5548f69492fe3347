"""image, camera_info, relative_depth and seeds -> depth."""

import sys
from functools import partial

from mtd_ros.config.nodes import NODE_SETTINGS
from mtd_ros.nodes._image_up import announce_turns, hear_turns
from mtd_ros.nodes._rates import ask_for_rate
from mtd_ros.nodes.base import MtdNode
from mtd_ros.nodes.prior_topic import PriorTopic
from mtd_ros.nodes.process import run
from mtd_ros.nodes.wiring import Intake, _Stages, compile_kernels, open_transforms
from mtd_ros.topics.pacing import WantedRate
from mtd_ros.topics.pipeline import Pipeline
from mtd_ros.topics.seed_cloud import SeedCloudSource


class DepthNode(MtdNode):
    def __init__(self) -> None:
        super().__init__("depth_node", NODE_SETTINGS["depth_node"])

    def set_up(self) -> None:
        compile_kernels(self)
        seeds = SeedCloudSource("seeds")
        pipeline = Pipeline(open_transforms(self, []), self.monitor)
        stages = _Stages(self, pipeline)
        intake = Intake(self, [seeds], stages.worker.submit, admit=stages.in_demand)
        intake.listen_to(seeds)
        PriorTopic(self, intake, busy=lambda: stages.worker._backlogged)
        ask_for_rate(self, "seeds", WantedRate(self.monitor, of_images=False).rate)
        orientation = pipeline.step.orientation
        hear_turns(self, "seeds", partial(setattr, orientation, "told"))
        announce_turns(self, "relative_depth", lambda: orientation.turns)


def main() -> int:
    return run(DepthNode)


if __name__ == "__main__":
    sys.exit(main())
