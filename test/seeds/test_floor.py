import dataclasses

import numpy as np
import pytest

from mtd_ros import Config, transforms
from mtd_ros.errors import InputError
from mtd_ros.frame import Frame
from mtd_ros.seeds._floor import floor_seeds
from mtd_ros.seeds.measurements import Cloud
from mtd_ros.seeds.sweeps import Sweep
from mtd_ros.step import Step
from mtd_ros.step.monitor import Monitor
from support import course, room

FLOOR = tuple(transforms.to_pose(transforms.invert(course.MOUNT)))


def frame_of(scene, **settings):
    scan = Cloud("scan", [Sweep(scene.scan, 0)], course.LASER)
    config = Config(model="none", check_rig=False, **settings)
    tilt = np.linspace(0.97, 1.03, scene.camera.width)  # No network's prior is exact.
    return Frame(scene.image, scene.camera, [scan], config, relative=7 * tilt / scene.depth + 2)


def seeds_of(scene, relative=None):
    frame = frame_of(scene)
    scan = frame.measurements[0].seeds(scene.camera)
    relative = frame.relative if relative is None else relative
    return floor_seeds(relative, scene.camera, course.MOUNT, scan)


@pytest.mark.parametrize("kind", course.KINDS)
def test_seeds_lie_on_the_floor_and_on_nothing_else(kind):
    scene = course.build(kind, seed=7, width=256)
    seeds = seeds_of(scene)
    columns, rows = np.rint(seeds.pixels).astype(int).T
    assert len(seeds) > 300
    assert seeds.depth == pytest.approx(scene.depth[rows, columns], rel=0.06)


def test_the_floor_is_found_beyond_the_robots_own_bumper():
    scene = course.build(seed=7, width=256)
    depth = scene.depth.copy()
    depth[-12:] = 0.6
    seeds = seeds_of(scene, 1 / depth)
    assert len(seeds) > 300
    assert seeds.pixels[:, 1].max() < len(depth) - 12


def test_a_prior_that_shows_no_floor_gives_no_seeds():
    scene = course.build(seed=7, width=256)
    for relative in (scene.depth, np.ones((9, 12)), np.full((9, 12), np.nan)):
        assert len(seeds_of(scene, relative)) == 0


def test_the_floor_gives_a_scan_of_one_depth_its_slope():
    scene = course.build(seed=7, width=256)
    scene = dataclasses.replace(scene, scan=scene.scan[abs(scene.scan[:, 1]) < 1])
    result = Step().run(frame_of(scene, floor_extrinsics=FLOOR))
    ours, alone = (room.error(r.depth, scene.depth) for r in (result, Step().run(frame_of(scene))))
    assert ours < min(0.03, alone / 2)
    assert result.confidence[-40:].mean() > 0.5


@pytest.mark.parametrize(
    "floor, prior, complaint", [((0, 0, 0, 0, 0, 0, 1), True, "height"), (FLOOR, False, "model")]
)
def test_without_floor_seeds_there_is_still_depth_and_a_reason(floor, prior, complaint):
    frame = frame_of(course.build(seed=7, width=256), floor_extrinsics=floor)
    step = Step(Monitor())
    result = step.run(frame if prior else dataclasses.replace(frame, relative=None))
    assert np.isfinite(result.depth).all()
    assert any(complaint in problem for problem in step.monitor.status().problems)


def test_an_unfit_pose_is_named():
    with pytest.raises(InputError, match="floor_extrinsics"):
        Config(floor_extrinsics=(0, 0, 1))
