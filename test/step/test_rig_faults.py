"""A fault stands until a check clears it. The checks' verdicts are scripted, so time is cheap."""

import time

import numpy as np
import pytest

from mtd_ros import Config
from mtd_ros.frame import Frame
from mtd_ros.rig.verdict import Verdict
from mtd_ros.seeds.measurements import Cloud
from mtd_ros.seeds.sweeps import Sweep
from mtd_ros.step import rig_check
from mtd_ros.step.batch_monitor import BatchMonitor
from mtd_ros.step.monitor import Level, Monitor
from mtd_ros.step.rig_check import RigCheck
from support import yard

IMAGE, POINTS = yard.view()[0], yard.scan(half_turn=50)
TURNED = Verdict(
    "turned", "turned", 0.2, correction=yard.turned((0, -2, 0)) @ np.linalg.inv(yard.MOUNT)
)
SOUND, UNDECIDED = Verdict("sound", "sound"), Verdict("undecided", "undecided")
PLAIN = Config()


def frame(yaw=2.0, config=PLAIN):
    cloud = Cloud("points", [Sweep(POINTS, 0)], yard.turned((0, yaw, 0)))
    return Frame(IMAGE, yard.CAMERA, [cloud], config)


class Script:
    def __init__(self):
        self.verdict, self.full_checks = TURNED, 0

    def check(self, *_):
        self.full_checks += 1
        return self.verdict


@pytest.fixture
def script(monkeypatch):
    script = Script()
    monkeypatch.setattr(rig_check, "check_scenes", script.check)
    monkeypatch.setattr(rig_check, "confirm", lambda _: SOUND if script.verdict is SOUND else None)
    return script


def flagged(check, frames):
    return [bool(check(each)[1]) for each in frames]


def test_in_a_node_a_real_turn_stays_flagged_while_tf_trembles_or_pans():
    check, deadline = RigCheck(Monitor()), time.monotonic() + 60
    yaws = iter(np.random.default_rng(0).normal(2, 0.02, 10_000))
    while not check(frame(next(yaws)))[1] and time.monotonic() < deadline:
        time.sleep(0.02)
    assert all(flagged(check, [frame(next(yaws)) for _ in range(50)]))
    assert all(flagged(check, map(frame, np.linspace(2, 4, 50))))


def test_a_mount_that_never_rests_is_not_checked_without_rest(script):
    assert all(flagged(RigCheck(BatchMonitor()), map(frame, np.arange(300) % 20)))
    assert script.full_checks <= 12


def test_neither_blank_scenes_nor_another_setting_clear_a_fault(script):
    check = RigCheck(BatchMonitor())
    check(frame())
    script.verdict = UNDECIDED
    assert all(flagged(check, [frame()] * 1500))
    assert all(flagged(check, [frame(config=PLAIN.replace(min_confidence=0.1))] * 20))


def test_a_sound_check_clears_the_fault_and_the_status_at_once(script):
    class Offline(Monitor):
        live = False

    check = RigCheck(monitor := Offline())
    for finding in check(frame())[1]:
        monitor.warn(finding.subject, finding.message)
    assert monitor.status().level == Level.WARN
    script.verdict = SOUND
    assert not flagged(check, [frame()] * 30)[-1]
    assert monitor.status().level == Level.OK
    assert check.passed


@pytest.mark.parametrize(
    ("fault", "yaw", "frames"),
    [(TURNED, 0, 10), (Verdict("units", "units"), 2, 3), (Verdict("disagreement", ""), 2, 600)],
    ids=["the mount was changed", "the unit is right", "nothing bears it out"],
)
def test_where_scenes_decide_nothing_a_fault_ends_with_its_grounds(script, fault, yaw, frames):
    check, script.verdict = RigCheck(BatchMonitor()), fault
    assert check(frame())[1]
    script.verdict = UNDECIDED
    assert not flagged(check, [frame(yaw)] * frames)[-1]


def test_a_correction_outlasts_trembling_but_not_another_mount(script):
    check, correcting = RigCheck(BatchMonitor()), Config(correct_extrinsics=True)
    check(frame(2, correcting))
    script.verdict = UNDECIDED
    mended, findings = check(frame(2.02, correcting))
    assert not findings
    np.testing.assert_allclose(mended.measurements[0].extrinsics, yard.MOUNT, atol=1e-3)
    mended, findings = check(frame(0, correcting))
    assert findings
    np.testing.assert_allclose(mended.measurements[0].extrinsics, yard.MOUNT)


def test_full_checks_grow_rare_on_a_rig_that_never_decides(script):
    script.verdict = UNDECIDED
    assert not any(flagged(RigCheck(BatchMonitor()), [frame()] * 1200))
    assert 5 <= script.full_checks <= 9
