import dataclasses
import threading
import time

import numpy as np
import pytest

from mtd_ros import Config, MtdError, transforms
from mtd_ros.frame import Frame
from mtd_ros.messages import Header
from mtd_ros.seeds.measurements import Cloud, DepthImage, Points
from mtd_ros.seeds.sweeps import Sweep
from mtd_ros.step import Step, rig_check
from mtd_ros.step.batch_monitor import BatchMonitor
from mtd_ros.step.monitor import Level, Monitor
from mtd_ros.step.rig_check import RigCheck
from support import yard
from support.kitti_drive import Drive

IMAGE, TRUTH = yard.view()
TURNED = yard.turned((0, 1.5, 0))
CORRECTING = Config(correct_extrinsics=True)


def frame(mount=yard.MOUNT, config=None, points=None):
    points = yard.scan(half_turn=50) if points is None else points
    return Frame(
        IMAGE, yard.CAMERA, [Cloud("points", [Sweep(points, 0)], mount)], config or Config()
    )


def error(done):
    return np.mean(np.abs(done.depth / TRUTH - 1))


def test_a_turn_lowers_the_confidence_until_it_is_mended():
    step = Step(monitor := BatchMonitor())
    turned, sound = step.run(frame(TURNED)), step.run(frame())
    assert "turned by 0.00, -1.5" in monitor.problems["rig: turned"]
    assert turned.confidence.max() < 0.5 < np.median(sound.confidence)


def test_the_check_can_be_turned_off():
    Step(monitor := BatchMonitor()).run(frame(TURNED, Config(check_rig=False)))
    assert not monitor.problems


@pytest.mark.parametrize("projected", [False, True])
def test_the_correction_restores_the_depth_of_a_cloud_and_of_its_seeds(projected):
    given = frame(TURNED, CORRECTING)
    if projected:
        seeds = Points("seeds", given.measurements[0].seeds(yard.CAMERA))
        given = dataclasses.replace(given, measurements=[seeds])
    mended = Step(monitor := BatchMonitor()).run(given)
    true, turned = (error(Step(BatchMonitor()).run(frame(mount))) for mount in (yard.MOUNT, TURNED))
    assert error(mended) - true < 0.2 * (turned - true)
    assert not monitor.problems
    assert monitor.status().values["rig"] == "corrected"


def test_the_fault_is_named_though_the_frame_fails():
    with pytest.raises(MtdError):
        Step(monitor := BatchMonitor()).run(frame(transforms.invert(yard.MOUNT)))
    assert "rig: inverted" in monitor.problems


def test_an_aligned_depth_image_is_sound_in_metres_and_named_in_millimetres():
    for scale, subjects in ((1, []), (1000, ["rig: units"])):
        given = Frame(IMAGE, yard.CAMERA, [DepthImage("depth", scale * TRUTH)], rectify=True)
        assert [finding.subject for finding in RigCheck(BatchMonitor())(given)[1]] == subjects


def test_a_bump_in_mid_stream_is_found_and_its_end_too():
    check, sound = RigCheck(BatchMonitor()), frame()
    bump = transforms.invert(yard.MOUNT) @ TURNED
    bumped = frame(points=transforms.apply(bump, yard.scan(half_turn=50)))
    assert not any(check(sound)[1] for _ in range(60))
    assert any(check(bumped)[1] for _ in range(70))
    assert not all(check(sound)[1] for _ in range(200))


def test_a_sound_stream_is_seldom_looked_at(monkeypatch):
    quick_checks, confirm = [], rig_check.confirm
    monkeypatch.setattr(
        rig_check, "confirm", lambda scene: quick_checks.append(1) or confirm(scene)
    )
    check, sound = RigCheck(BatchMonitor()), frame()
    for _ in range(120):
        check(sound)
    assert len(quick_checks) == 2


def test_in_a_node_no_frame_waits_for_the_check(monkeypatch):
    release, check_scenes = threading.Event(), rig_check.check_scenes
    monkeypatch.setattr(rig_check, "check_scenes", lambda *a: release.wait(60) and check_scenes(*a))
    step, turned = Step(monitor := Monitor()), frame(TURNED)
    assert not step.prepare(turned).findings
    release.set()
    deadline = time.monotonic() + 60
    while not step.prepare(turned).findings and time.monotonic() < deadline:
        time.sleep(0.05)
    assert monitor.status().level == Level.WARN


@pytest.mark.parametrize("turn", [(0, 0, 0), (0, 0, 2), (0, 5, 0), (180, 0, 0)])
def test_a_turned_lidar_is_suspected_on_real_scans(shared, turn):
    drive, check = Drive(shared), RigCheck(BatchMonitor())
    mount = drive.transform @ yard.turned(turn) @ transforms.invert(yard.MOUNT)
    cloud = Cloud("points", [Sweep(drive.given[0][:, :3], 0)], mount)
    _, findings = check(Frame(drive.images[0], drive.camera, [cloud], header=Header(0, "camera")))
    assert bool(findings) == any(turn)


def test_a_live_check_keeps_to_one_thread(monkeypatch):
    """Every new thread would leave a heap of its own behind, of some 50 MB."""
    threads, check_scenes = [], rig_check.check_scenes

    def note(*given):
        threads.append(threading.current_thread())
        return check_scenes(*given)

    monkeypatch.setattr(rig_check, "check_scenes", note)
    check, deadline = RigCheck(Monitor()), time.monotonic() + 120
    for count, config in enumerate((Config(), CORRECTING), 1):
        while len(threads) < count and time.monotonic() < deadline:
            check(frame(config=config))
            time.sleep(0.01)
    assert len(threads) > 1
    assert set(threads) == {threads[0]} != {threading.current_thread()}
