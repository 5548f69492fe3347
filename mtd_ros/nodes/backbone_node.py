"""image -> relative_depth."""

import sys
import time
from functools import partial

from sensor_msgs.msg import Image
from std_msgs.msg import Float32

from mtd_ros.config.model import IMAGE_EDGES
from mtd_ros.config.nodes import NODE_SETTINGS
from mtd_ros.messages import Message, image_message, read_header, read_image
from mtd_ros.nodes._image_up import hear_turns
from mtd_ros.nodes.base import MtdNode
from mtd_ros.nodes.prior_topic import rate_topic
from mtd_ros.nodes.process import run
from mtd_ros.nodes.wiring import Demand, open_backbone
from mtd_ros.step._upright import upright_prior
from mtd_ros.topics.pacing import Pace


class BackboneNode(MtdNode):
    def __init__(self) -> None:
        super().__init__("backbone_node", NODE_SETTINGS["backbone_node"])

    def set_up(self) -> None:
        # Advertised first, so that depth_node waits for priors while the model loads.
        self._priors = self.advertise(Image, "relative_depth")
        self._backbone = open_backbone(self, self.config)
        self._in_demand = Demand(self, [self._priors])
        self._worker = self.start_worker(self._infer)
        self._pace = Pace()
        rates = self.create_subscription(Float32, rate_topic(self), self._slow_down, 1)
        self.on_clean_up(lambda: self.destroy_subscription(rates))
        self._turns = 0
        hear_turns(self, "relative_depth", partial(setattr, self, "_turns"))
        self.listen_to_images("image", self._receive)

    def _slow_down(self, rate: Message) -> None:
        # Any other subscriber may want every prior.
        alone = self._priors.get_subscription_count() == 1
        self._pace.ask(rate.data if alone else 0.0, time.monotonic())

    def _receive(self, image: Message) -> None:
        now = time.monotonic()
        if not self._pace.admits(now):
            self.monitor.drop("subscriber busy")
        elif self._in_demand():
            self._worker.submit((image, now))

    def _infer(self, job: tuple[Message, float]) -> None:
        image, arrival = job
        edge = self.config.image_up
        turns = IMAGE_EDGES.index(edge) if edge in IMAGE_EDGES else self._turns
        relative = (
            upright_prior(self._backbone, read_image(image), turns) if self._backbone else None
        )
        if relative is None:
            prior = Image(header=image.header, encoding="32FC1")
        else:
            prior = image_message(relative, read_header(image))
        self._priors.publish(prior)
        self.monitor.count_frame(arrival)


def main() -> int:
    return run(BackboneNode)


if __name__ == "__main__":
    sys.exit(main())
