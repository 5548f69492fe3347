"""Checks the rig now and then, and keeps what it found for the frames in between."""

import logging
import math
import time
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import NamedTuple

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.frame import Finding, Frame
from mtd_ros.rig.agreement import _times_chance
from mtd_ros.rig.frames import FramePair, can_check, corrected, names_of, scene_of, scenes_of
from mtd_ros.rig.verdict import Verdict, check_scenes, confirm
from mtd_ros.seeds.measurements import Points
from mtd_ros.step.monitor import Monitor

logger = logging.getLogger(__name__)

_STAGES = (1, 3, 6)
"""A round looks at this many frames, and goes on to the next count while in doubt."""
_SPACING = 0.3
"""Seconds between a round's frames. Offline, the first round takes them as they come."""
_SHARE, _SHARE_IN_TROUBLE, _SHARE_IN_ROUND = 0.005, 0.025, 0.3
"""Of one core: as a rule, for quick checks while a fault stands, and within a node's round."""
_SHORTEST_REST, _LONGEST_REST = 2.0, 20.0
"""Seconds between quick checks."""
_FIRST_BACKOFF, _LONGEST_BACKOFF = 15.0, 300.0
"""Seconds between full rounds. They double while the rig is not found sound."""
_OFFLINE_FRAME, _OFFLINE_COST = 0.1, 0.025
"""Seconds that a frame and a look at one count for offline, so that every run is the same."""
_PATIENCE = 3
"""Rounds that decide nothing, after which a disagreement without a cause is no longer reported."""
_JITTER = 0.005
"""Radians and metres. A mount that changes by less is the same mount."""


class _Examined(NamedTuple):
    verdict: Verdict | None
    """None if a quick check did not confirm the rig, which alone proves nothing."""
    seconds: float


class RigCheck:
    """A check of the step. In a node it works on a thread of its own, and no frame waits for it.

    A round begins with a quick check of one frame, and goes on to full checks if that does not
    confirm the rig. A fault stands until a check clears it: a change of tf, of the calibration or
    of the settings only brings the next round forward, and makes all its checks full ones.
    """

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        # One lasting thread: each new one would fill a heap of its own, which malloc then keeps.
        self._executor = ThreadPoolExecutor(1, thread_name_prefix="mtd-rig")
        self._frames = 0
        self._previous: Frame | None = None
        self.fault: Verdict | None = None
        self._correction: Array | None = None
        self._verdict: Verdict | None = None
        """The fault that stands, whether it is reported or corrected."""
        self._faulty_frame: Frame | None = None
        """The frame in which it was found."""
        self._undecided = 0
        self._restart()
        self._restart_due = 0.0

    def __call__(self, frame: Frame) -> tuple[Frame, Sequence[Finding]]:
        if not frame.config.check_rig:
            self._hold(None, frame)
        if not frame.config.check_rig or not can_check(frame):
            return frame, ()
        if passed_on := _passed_on(frame):
            self._restart()
            return frame, passed_on
        self._frames += 1
        self._take_result()
        self._follow_changes(frame)
        if self._job is None and self._now() >= self._due:
            self._sample(frame)
            self._take_result()
        self._previous = frame
        if self._correction is not None:
            frame = corrected(frame, self._correction)
        return frame, _findings(self.fault)

    @property
    def passed(self) -> bool:
        """The first round is over, and no fault stands."""
        return not self._first_round and self.fault is None

    at_ease = passed  # Its released name.

    def _now(self) -> float:
        return time.monotonic() if self._monitor.live else self._frames * _OFFLINE_FRAME

    def _restart(self) -> None:
        """Begin a round of full checks now."""
        self._job: Future[_Examined] | None = None
        self._samples: list[FramePair] = []
        self._first_round = True
        self._backoff = _FIRST_BACKOFF
        self._due = self._full_due = self._spent = 0.0

    def _follow_changes(self, frame: Frame) -> None:
        before = self._previous or frame
        if frame.config != before.config or frame.camera != before.camera:
            self._restart()
        elif self._verdict is None or _same_rig(frame, self._faulty_frame):
            return
        elif self._now() >= self._restart_due:
            # A gimbal's mount changes with every frame, so this round must end before the next.
            self._restart()
            self._restart_due = math.inf
        if not frame.config.correct_extrinsics or not _same_rig(frame, self._faulty_frame):
            self.fault, self._correction = self._verdict, None

    def _sample(self, frame: Frame) -> None:
        self._samples.append(FramePair(frame, self._previous))
        at_once = self._first_round and not self._monitor.live
        self._due = self._now() + (0 if at_once else _SPACING)
        if len(self._samples) not in _STAGES:
            return
        self._job = self._executor.submit(self._examine, self._samples, self._is_quick())
        if not self._monitor.live:
            wait([self._job])

    def _is_quick(self) -> bool:
        return len(self._samples) == 1 and not self._first_round

    def _examine(self, samples: list[FramePair], quick: bool) -> _Examined:
        start, frame = time.thread_time(), samples[-1].frame
        if not quick:
            verdict: Verdict | None = check_scenes(scenes_of(samples), names_of(frame))
        elif (fault := self.fault) and fault.needs_full_check:
            verdict = None
        else:
            mend = self._correction
            verdict = confirm(scene_of(frame if mend is None else corrected(frame, mend)))
        spent = time.thread_time() - start if self._monitor.live else _OFFLINE_COST * len(samples)
        return _Examined(verdict, spent)

    def _take_result(self) -> None:
        if self._job is None or not self._job.done():
            return
        job, self._job = self._job, None
        if job.exception():
            self._end_round(_LONGEST_REST)
        verdict, seconds = job.result()
        self._spent += seconds
        quick, final = self._is_quick(), len(self._samples) == _STAGES[-1]
        if verdict and not (quick and self._correction is not None):
            self._adopt(verdict, self._samples[-1].frame, final)
        sound = verdict is not None and verdict.kind == "sound"
        if sound:
            self._backoff = _FIRST_BACKOFF
        if final or (sound and not quick):
            self._full_due = self._now() + min(self._spent / _SHARE, self._backoff)
            self._backoff = min(2 * self._backoff, _LONGEST_BACKOFF)
        if final or sound or (quick and self._now() < self._full_due):
            self._end_round(seconds / (_SHARE_IN_TROUBLE if self.fault else _SHARE))
        elif self._monitor.live:
            self._due = max(self._due, self._now() + seconds * (1 / _SHARE_IN_ROUND - 1))

    def _end_round(self, rest: float) -> None:
        self._due = self._now() + min(max(rest, _SHORTEST_REST), _LONGEST_REST)
        if self._restart_due == math.inf:
            self._restart_due = self._now() + self._spent / _SHARE_IN_TROUBLE
        self._samples, self._spent, self._first_round = [], 0.0, False

    def _adopt(self, verdict: Verdict, frame: Frame, final: bool) -> None:
        self._monitor.show("rig agreement", verdict.strength)
        self._monitor.show("outline agreement", _times_chance(verdict.strength))
        self._undecided = self._undecided + final if verdict.kind == "undecided" else 0
        if verdict.kind == "undecided" and self._outlasts_doubt(frame, final):
            return
        was_corrected = self._correction is not None
        self._hold(verdict if verdict.faulty else None, frame)
        if verdict.correction is not None and frame.config.correct_extrinsics:
            self.fault, self._correction = None, verdict.correction
            if not was_corrected:
                logger.warning("corrected for now: %s", verdict.message)
        self._monitor.show("rig", verdict.kind if self._correction is None else "corrected")
        self._monitor.show("rig drift (degrees)", verdict.degrees)

    def _outlasts_doubt(self, frame: Frame, final: bool) -> bool:
        """Whether the fault still stands after a full check that decided nothing."""
        fault = self._verdict
        if fault is None or (fault.kind == "units" and not fault.remedy):  # Any check shows that.
            return False
        if fault.kind == "disagreement" and self._undecided >= _PATIENCE:
            return False
        return not final or _same_rig(frame, self._faulty_frame)

    def _hold(self, fault: Verdict | None, frame: Frame) -> None:
        for finding in _findings(self.fault):
            self._monitor.resolve(finding.subject)
        self.fault, self._verdict, self._correction = fault, fault, None
        self._faulty_frame = frame if fault else None


def _findings(fault: Verdict | None) -> list[Finding]:
    return [Finding(f"rig: {fault.kind}", fault.message, fault.confidence)] if fault else []


def _passed_on(frame: Frame) -> list[Finding]:
    leader = frame.measurements[0]
    if not isinstance(leader, Points) or leader.confidence >= 1:
        return []
    message = "the seeds come from a faulty rig; seed_node's diagnostics name the fault"
    return [Finding("rig: seeds", message, leader.confidence)]


def _same_rig(frame: Frame, other: Frame | None) -> bool:
    """False once a driver, tf or a setting has changed anything that might mend a fault."""
    if other is None or frame.camera != other.camera:
        return False
    timing = [(f.config.time_offset, f.config.fixed_frame) for f in (frame, other)]
    mounts = [getattr(f.measurements[0], "extrinsics", np.eye(4)) for f in (frame, other)]
    return timing[0] == timing[1] and bool(np.abs(mounts[0] - mounts[1]).max() < _JITTER)
