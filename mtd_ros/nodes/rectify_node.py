"""image, camera_info and a range camera's raw_depth or points -> mended depth."""

import sys

from mtd_ros.config.nodes import FROM_TOPIC, NODE_SETTINGS
from mtd_ros.nodes._image_up import announce_turns
from mtd_ros.nodes.base import MtdNode
from mtd_ros.nodes.prior_topic import PriorTopic
from mtd_ros.nodes.process import run
from mtd_ros.nodes.wiring import (
    Intake,
    _Stages,
    compile_kernels,
    open_backbone,
    open_transforms,
)
from mtd_ros.topics.pipeline import Pipeline
from mtd_ros.topics.range_sources import CloudSource, DepthSource


class RectifyNode(MtdNode):
    def __init__(self) -> None:
        super().__init__("rectify_node", NODE_SETTINGS["rectify_node"], model=FROM_TOPIC)

    def set_up(self) -> None:
        config = self.config
        backbone = None if config.model == FROM_TOPIC else open_backbone(self, config)
        compile_kernels(self)
        pipeline = Pipeline(open_transforms(self, []), self.monitor, backbone, rectify=True)
        depth, cloud = DepthSource("raw_depth"), CloudSource("points")
        stages = _Stages(self, pipeline)
        submit, admit = stages.worker.submit, stages.in_demand
        intake = Intake(self, [depth, cloud], submit, either=True, admit=admit)
        self.needs_either(intake.listen_to(depth), intake.listen_to(cloud))
        if config.model == FROM_TOPIC:
            PriorTopic(self, intake, busy=lambda: stages.worker._backlogged)
            announce_turns(self, "relative_depth", lambda: pipeline.step.orientation.turns)


def main() -> int:
    return run(RectifyNode)


if __name__ == "__main__":
    sys.exit(main())
