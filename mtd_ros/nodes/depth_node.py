"""image, camera_info, relative_depth and seeds -> depth."""

import sys
from functools import partial

from mtd_ros.config.nodes import NODE_SETTINGS
from mtd_ros.nodes._image_up import announce_turns, hear_turns
from mtd_ros.nodes.base import MtdNode
from mtd_ros.nodes.prior_topic import PriorTopic
from mtd_ros.nodes.process import run
from mtd_ros.nodes.wiring import Intake, compile_kernels, open_transforms, start_pipeline
from mtd_ros.topics.pipeline import Pipeline
from mtd_ros.topics.seed_cloud import SeedCloudSource


class DepthNode(MtdNode):
    def __init__(self) -> None:
        super().__init__("depth_node", NODE_SETTINGS["depth_node"])

    def set_up(self) -> None:
        compile_kernels(self)
        seeds = SeedCloudSource("seeds")
        pipeline = Pipeline(open_transforms(self, []), self.monitor)
        intake = Intake(self, [seeds], start_pipeline(self, pipeline))
        intake.listen_to(seeds)
        PriorTopic(self, intake)
        orientation = pipeline.step.orientation
        hear_turns(self, "seeds", partial(setattr, orientation, "told"))
        announce_turns(self, "relative_depth", lambda: orientation.turns)


def main() -> int:
    return run(DepthNode)


if __name__ == "__main__":
    sys.exit(main())
