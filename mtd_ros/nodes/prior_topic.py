"""Takes priors from `relative_depth`, and does without them while none come.

backbone_node is asked for the prior of each frame that has its seeds and will be completed, so the
network sees no image in vain. Any other publisher sends what it likes, and images wait for that.
"""

import dataclasses
import time
from collections import deque
from collections.abc import Callable

from builtin_interfaces.msg import Time
from sensor_msgs.msg import Image

from mtd_ros.messages import Message, read_header
from mtd_ros.nodes._rates import ask_for_rate
from mtd_ros.nodes.base import MtdNode
from mtd_ros.nodes.inputs import SILENCE
from mtd_ros.nodes.wiring import Intake
from mtd_ros.topics.matching import Job
from mtd_ros.topics.pacing import WantedRate

_TICK = 0.25
_START_UP = 10.0
"""Seconds that a backbone_node gets for its first prior."""
_KEPT = 64
"""Frames that wait for their priors, or priors for their frames."""


def rate_topic(node: MtdNode) -> str:
    """Where the consumer of priors says how many a second it can use."""
    return node._below("relative_depth", "wanted_rate")


class PriorTopic:
    """Steps between `intake` and its work. No prior is asked for while the node is `busy`."""

    def __init__(
        self, node: MtdNode, intake: Intake, *, busy: Callable[[], bool] = lambda: False
    ) -> None:
        self._node, self._intake, self._busy = node, intake, busy
        self._submit, intake.submit = intake.submit, self._complete_job
        self._matcher = intake.matcher
        self._jobs: deque[Job] = deque()
        self._unasked: deque[Message] = deque(maxlen=_KEPT)
        self._asked: deque[tuple[int, float]] = deque(maxlen=16 * _KEPT)
        self._delay: float | None = None
        """The seconds that the last prior took; None before the first."""
        self._silence = 0.0
        """Seconds for which priors have been needed since the last one."""
        self._asking, self._absent = False, False
        self._matcher.await_priors = True
        self._requests = node.advertise(Time, node._below("relative_depth", "request"))
        """Takes the stamp of each image whose prior is needed."""
        receive = intake.feeding(self._receive)
        self._topic = node.listen(Image, "relative_depth", receive, required=False)
        node._only_read(self._topic)
        node.every(_TICK, self._check)
        wanted = WantedRate(node.monitor)
        ask_for_rate(node, "relative_depth", lambda: wanted.rate() * (not self._asking))

    def _complete_job(self, job: Job) -> None:
        if job.prior is not None or job.image is None or not self._asking:
            self._submit(job)
        elif prior := self._take_unasked(job.stamp):
            self._submit(dataclasses.replace(job, prior=prior))
        elif self._busy():
            self._node.monitor.drop("busy")
        else:
            self._requests.publish(job.image.header.stamp)
            self._asked.append((job.stamp, time.monotonic()))
            if self._absent:
                self._submit(job)
            else:
                self._jobs.append(job)
                self._drop_jobs(len(self._jobs) - _KEPT)

    def _take_unasked(self, stamp: int) -> Message | None:
        """Priors come unasked while anything else subscribes to them."""
        stamps = [read_header(prior).stamp for prior in self._unasked]
        passed = stamps.index(stamp) + 1 if stamp in stamps else 0
        return [None, *(self._unasked.popleft() for _ in range(passed))][-1]

    def _receive(self, prior: Message, now: float) -> None:
        stamp = read_header(prior).stamp
        self._delay = now - next((at for old, at in reversed(self._asked) if old == stamp), now)
        self._silence = 0.0
        if self._absent:
            self._check()
        stamps = [job.stamp for job in self._jobs]
        if not self._asking:
            self._matcher.add_prior(prior, now)
        elif stamp in stamps:
            self._drop_jobs(stamps.index(stamp))
            while self._unasked and read_header(self._unasked[0]).stamp < stamp:
                self._unasked.popleft()
            self._submit(dataclasses.replace(self._jobs.popleft(), prior=prior))
        else:
            self._unasked.append(prior)

    def _drop_jobs(self, count: int) -> None:
        for _ in range(count):
            self._jobs.popleft()
            self._node.monitor.drop("image without prior")

    def _check(self) -> None:
        """Messages count, since a publisher outlives its node's death or deactivation."""
        self._asking = self._requests.get_subscription_count() > 0
        asked = self._asked[-1][1] if self._asked else 0.0
        needed = asked if self._asking else self._intake.last_image
        advertised = self._node.count_publishers(self._topic)
        if not advertised or time.monotonic() - needed < SILENCE / 2:
            self._silence += _TICK
        if self._delay is None:
            patience = _START_UP if self._asking else SILENCE
        else:
            patience = max(SILENCE, 2 * self._delay)
        self._absent = self._silence >= patience
        self._matcher.await_priors = not (self._asking or self._absent)
        if self._absent or not self._asking:
            self._drop_jobs(len(self._jobs))
            self._unasked.clear()
        if self._absent:
            cause = "no answer from backbone_node" if advertised else "no backbone_node"
            effect = "depth comes from the image and seeds alone"
            self._node.monitor.warn("no backbone", f"with {cause} on {self._topic}, {effect}")
        else:
            self._node.monitor.resolve("no backbone")
