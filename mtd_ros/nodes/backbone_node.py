"""image -> relative_depth."""

import sys
import time
from functools import partial
from typing import Any

from builtin_interfaces.msg import Time
from rclpy.lifecycle import TransitionCallbackReturn
from rclpy.subscription import SubscriptionEventCallbacks
from sensor_msgs.msg import Image

from mtd_ros.config.model import _IMAGE_EDGES
from mtd_ros.config.nodes import NODE_SETTINGS
from mtd_ros.messages import Message, image_message, read_header, read_image
from mtd_ros.nodes._image_up import hear_turns
from mtd_ros.nodes._rates import heed_wanted_rate
from mtd_ros.nodes.base import MtdNode
from mtd_ros.nodes.process import run
from mtd_ros.nodes.publishers import _ready_to_send
from mtd_ros.nodes.wiring import open_backbone
from mtd_ros.step._upright import upright_prior
from mtd_ros.topics._requests import HeldImage, ImageRequests
from mtd_ros.topics.timeline import SECOND

_IDLE_INTERVAL = 1.0
"""Seconds. Unasked, one prior in this time builds the engine and keeps the diagnostics true."""


class BackboneNode(MtdNode):
    """Runs the network on the images that are asked for; on all, for a subscriber that does not."""

    def __init__(self) -> None:
        super().__init__("backbone_node", NODE_SETTINGS["backbone_node"])
        self._request_topic = self._below("relative_depth", "request")
        self._requests: Any = None

    def set_up(self) -> None:
        self._priors = self.advertise(Image, "relative_depth")
        # Subscribed first, so that depth_node waits for priors while the model loads.
        self._take_requests()
        self.on_clean_up(self._refuse_requests)
        self._backbone = open_backbone(self, self.config)
        if not self.options.autostart:
            self._refuse_requests()
        self._images = ImageRequests(self.start_worker(self._infer).submit, self.monitor)
        self._admits = heed_wanted_rate(self, self._priors)
        self._turns = 0
        hear_turns(self, "relative_depth", partial(setattr, self, "_turns"))
        self._only_read(self.listen_to_images("image", self._receive))

    def on_activate(self, state: Any) -> TransitionCallbackReturn:
        self._take_requests()
        return super().on_activate(state)

    def on_deactivate(self, state: Any) -> TransitionCallbackReturn:
        self._refuse_requests()
        return super().on_deactivate(state)

    def _take_requests(self) -> None:
        quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
        self._requests = self._requests or self.create_subscription(
            Time, self._request_topic, self._serve, 5, event_callbacks=quiet
        )

    def _refuse_requests(self) -> None:
        if self._requests:
            self.destroy_subscription(self._requests)
        self._requests = None

    def _receive(self, image: Message) -> None:
        if self._admits():
            now, askers, last = time.monotonic(), self._askers(), self._images.last
            idle = last is None or now - last.since >= _IDLE_INTERVAL
            unasked = idle or self._priors.get_subscription_count() > askers
            self._images.add_image(image, now, askers, unasked)

    def _serve(self, stamp: Time) -> None:
        self._images.request(stamp.sec * SECOND + stamp.nanosec, time.monotonic(), self._askers())

    def _askers(self) -> int:
        return self.count_publishers(self._request_topic)

    def _infer(self, held: HeldImage) -> None:
        image, held.started = held.message, True
        edge = self.config.image_up
        turns = _IMAGE_EDGES.index(edge) if edge in _IMAGE_EDGES else self._turns
        network = self._backbone
        relative = upright_prior(network, read_image(image), turns) if network else None
        if relative is None:
            self._priors.publish(Image(header=image.header, encoding="32FC1"))
        else:
            build = partial(image_message, relative, read_header(image))
            _ready_to_send(self._priors, "sensor_msgs/msg/Image", build)()
        self.monitor.count_frame(held.since)


def main() -> int:
    return run(BackboneNode)


if __name__ == "__main__":
    sys.exit(main())
