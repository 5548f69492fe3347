"""Notices images that DDS loses, by the small CameraInfo that a driver sends with each."""

from rclpy.qos import ReliabilityPolicy

from mtd_ros.nodes.base import MtdNode
from mtd_ros.nodes.inputs import _LOSS_REMEDY

_INTERVAL = 2.0
_LEAST_LOST, _LEAST_SHARE = 5, 0.2


class ImageLosses:
    """Its owner counts `images` and `infos`, and names the images' `topic` if it takes any."""

    def __init__(self, node: MtdNode) -> None:
        self.images = self.infos = 0
        self._node, self.topic = node, ""
        node.every(_INTERVAL, self._check)

    def _check(self) -> None:
        images, infos = self.images, self.infos
        self.images = self.infos = 0
        if not self.topic or infos - images < max(_LEAST_LOST, _LEAST_SHARE * infos):
            return
        # A reliable publisher sends again what is lost, so its fewer images are meant.
        node = self._node
        offers = [p.qos_profile.reliability for p in node.get_publishers_info_by_topic(self.topic)]
        lossy = ReliabilityPolicy.BEST_EFFORT in offers or node.options.input_qos == "best_effort"
        if offers and lossy:
            node.monitor.warn(
                "lost images",
                f"only {images} of {infos} images on {self.topic} arrived, going by their "
                f"CameraInfo; {_LOSS_REMEDY}",
            )
