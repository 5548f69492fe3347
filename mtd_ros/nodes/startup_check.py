"""seed_node's check of the rig. It alone knows the mount, and so can name a mistake in it."""

import dataclasses
from collections import deque
from contextlib import suppress

from sensor_msgs.msg import CompressedImage, Image

from mtd_ros.errors import MtdError
from mtd_ros.messages import Message, read_header
from mtd_ros.nodes.base import MtdNode
from mtd_ros.nodes.inputs import Input
from mtd_ros.step.monitor import Level, Monitor
from mtd_ros.step.rig_check import RigCheck
from mtd_ros.topics.matching import Job
from mtd_ros.topics.pipeline import Pipeline
from mtd_ros.topics.source import Lookup

_KEPT = 8


class _SilentMonitor(Monitor):
    """What fails here fails in the seeding too, which counts and reports it."""

    def warn(self, subject: str, message: str, level: Level = Level.WARN) -> bool:
        return False


class StartupRigCheck:
    """Takes images only after a start or a change of settings, and while a fault stands.

    Drift and its correction are left to depth_node, which has every image anyway.
    """

    def __init__(self, node: MtdNode, lookup: Lookup) -> None:
        self._node = node
        self._rig_check = RigCheck(node.monitor)
        self._checked = node.config
        """The settings of the last frame that the check was given."""
        self._pipeline = Pipeline(lookup, _SilentMonitor())
        self._images: deque[Message] = deque(maxlen=_KEPT)
        self._jobs: deque[Job] = deque(maxlen=_KEPT)
        self._worker = node.start_worker(self._check)
        kind, topic = Image, node.resolve_topic_name("image")
        if node.options.image_transport != "raw":
            kind, topic = CompressedImage, f"{topic}/compressed"
        qos = node.options.input_qos
        self._input = Input(node, node.monitor, kind, topic, self._add_image, qos, False)
        node.on_clean_up(self._input.close)
        node.every(0.5, self._follow)

    @property
    def confidence(self) -> float:
        """The factor to pass on with the seeds. A turn is depth_node's to weigh or to correct."""
        verdict = self._rig_check.fault if self._node.config.check_rig else None
        return verdict.confidence if verdict and verdict.correction is None else 1.0

    def add(self, job: Job) -> None:
        if self._wanted():
            self._jobs.append(job)
            self._match()

    def _wanted(self) -> bool:
        config = self._node.config
        return config.check_rig and not (self._rig_check.passed and self._checked == config)

    def _follow(self) -> None:
        if self._wanted():
            self._input.adapt()
        else:
            self._input.close()
            self._images.clear()
            self._jobs.clear()

    def _add_image(self, image: Message) -> None:
        self._images.append(image)
        self._match()

    def _match(self) -> None:
        images = {read_header(image).stamp: image for image in self._images}
        if job := next((job for job in reversed(self._jobs) if job.stamp in images), None):
            self._jobs.clear()
            job = dataclasses.replace(job, image=images[job.stamp], batch=job.batch[:1])
            self._worker.submit(job)

    def _check(self, job: Job) -> None:
        with suppress(MtdError):
            for finding in self._rig_check(self._pipeline.read(job))[1]:
                self._node.monitor.warn(finding.subject, finding.message)
            self._checked = job.config
