"""A camera that slides past a textured wall, with a slanted panel before it."""

import cv2
import numpy as np
import pytest

from mtd_ros import Completer, Config, transforms
from mtd_ros.camera import Camera
from mtd_ros.frame import Frame
from mtd_ros.messages import Header
from mtd_ros.seeds import Seeds
from mtd_ros.seeds.measurements import Points
from mtd_ros.step import Step
from mtd_ros.temporal import TemporalFilter
from mtd_ros.temporal.motion import estimate_motion, thumbnail

CAMERA = Camera.pinhole(240, 180, 200, 200, 119.5, 89.5)
PERIOD = 33_333_333
TEXTURE = cv2.resize(np.random.default_rng(0).uniform(0, 90, (90, 90)), (900, 900))


def shot(position, panel=True):
    """The image, depth and pose of a camera at x, 0, z."""
    x, z = position
    across, down = CAMERA.rays[..., 0], CAMERA.rays[..., 1]
    near = (2 + 0.5 * x - z) / (1 - 0.5 * across)
    on_panel = (abs(x + across * near) < 0.4) & (abs(down * near) < 0.4) & panel
    depth = np.where(on_panel, near, 4 - z).astype(np.float32)
    spots = (np.float32(450 + 100 * axis) for axis in (x + across * depth, down * depth))
    grey = cv2.remap(TEXTURE, *spots, cv2.INTER_LINEAR) + 120 * on_panel
    return np.dstack([np.uint8(grey)] * 3), depth, transforms.from_parts(np.eye(3), [x, 0, z])


def seeds_of(depth, rng):
    return np.where(rng.random(depth.shape) < 0.003, depth, 0).astype(np.float32)


def mean_error(smoothing, use_poses, draw):
    rng, steady, errors = np.random.default_rng(draw), TemporalFilter(), []
    completer = Completer(Config(model="none"))
    for n in range(10):
        image, depth, pose = shot((0.04 * n, 0.05 * n))
        view = image, CAMERA, n * PERIOD, smoothing, pose if use_poses else None
        sparse, weights = steady.recall(seeds_of(depth, rng), np.ones_like(depth), *view)
        found = steady.update(completer.complete(image, sparse, weights=weights).depth, *view)
        errors.append(abs(found / depth - 1).mean())
    return np.mean(errors[3:])


@pytest.mark.parametrize("use_poses", [False, True])
def test_earlier_seeds_improve_a_moving_camera(use_poses):
    ratios = [mean_error(0.8, use_poses, n) / mean_error(0, use_poses, n) for n in range(3)]
    assert max(ratios) < 1
    assert np.mean(ratios) < 0.8


def test_motion_is_measured_from_two_pictures():
    (then, depth, _), (now, _, pose) = shot((0, 0)), shot((0.08, 0.1))
    motion = estimate_motion(thumbnail(then), thumbnail(now), depth, CAMERA)
    np.testing.assert_allclose(motion, transforms.invert(pose), atol=0.01)


def test_an_approach_without_poses_does_not_lag():
    steady = TemporalFilter()
    for n in range(8):
        image, depth, _ = shot((0, 0.04 * n))
        assert np.median(abs(steady.update(depth, image, CAMERA, n, 0.8) / depth - 1)) < 2e-3


def test_a_cut_to_another_scene_clears_the_past():
    steady, (image, depth, _) = TemporalFilter(), shot((0, 0))
    steady.update(depth, image, CAMERA, 0, 0.8)
    other = np.random.default_rng(0).integers(0, 255, image.shape, np.uint8)
    assert np.array_equal(steady.update(1.02 * depth, other, CAMERA, 1, 0.8), 1.02 * depth)


def recalled_after(before, now):
    """The seeds given for `now`, an image and its depth, after three frames of `before`."""
    rng, steady = np.random.default_rng(0), TemporalFilter()
    for n, (image, depth, pose) in enumerate([before] * 3 + [now]):
        own, view = seeds_of(depth, rng), (image, CAMERA, n, 0.8, pose)
        sparse, _ = steady.recall(own, np.ones_like(depth), *view)
        steady.update(depth, *view)
    assert np.array_equal(sparse[own > 0], own[own > 0])
    return np.where(own > 0, 0, sparse)


@pytest.mark.parametrize("camouflaged", [False, True])
def test_earlier_seeds_do_not_pierce_an_obstacle_that_has_arrived(camouflaged):
    bare, (image, depth, pose) = shot((0, 0), panel=False), shot((0, 0))
    earlier = recalled_after(bare, (bare[0] if camouflaged else image, depth, pose))
    inside = cv2.erode(np.uint8(depth < 3), np.ones((21, 21))) > 0
    assert not earlier[inside].any()
    assert np.count_nonzero(earlier) > 250


def test_a_wrong_pose_brings_no_earlier_seeds():
    image, depth, pose = shot((0, 0))
    assert not recalled_after((image, depth, pose), (image, depth, shot((0, 0.2))[2])).any()


def test_earlier_seeds_follow_the_camera_and_fade_away():
    steady, truth = TemporalFilter(), shot((0, 0), panel=False)[1]
    first, fixed = seeds_of(truth, np.random.default_rng(0)), np.zeros_like(truth, bool)
    fixed[90, 100:104] = True
    worth = []
    for n in range(7):
        image, depth, pose = shot((0, 0.02 * n), panel=False)
        own, view = np.where(fixed, depth, 0) if n else first, (image, CAMERA, n, 0.8, pose)
        sparse, weights = steady.recall(own, np.ones_like(depth), *view)
        steady.update(depth, *view)
        earlier = (sparse > 0) & (own == 0)
        earlier[85:95] = False
        np.testing.assert_allclose(sparse[earlier], depth[earlier], rtol=1e-4)
        worth.append(weights[earlier].max(initial=0))
    np.testing.assert_allclose(worth, [0, *0.8 ** (3 * np.arange(1, 5)), 0, 0], rtol=1e-4)


def test_earlier_seeds_go_where_the_picture_has_changed():
    image, depth, pose = shot((0, 0), panel=False)
    changed = image.copy()
    changed[:, :120] += 100
    earlier = recalled_after((image, depth, pose), (changed, depth, pose))
    assert not earlier[:, :110].any()
    assert np.count_nonzero(earlier[:, 130:]) > 100


@pytest.mark.parametrize("skipped", ["recall", "update"])
def test_a_frame_that_was_left_half_done_leaves_no_seeds_behind(skipped):
    steady, rng, (image, depth, pose) = TemporalFilter(), np.random.default_rng(0), shot((0, 0))
    for n in range(3):
        own, view = seeds_of(depth, rng), (image, CAMERA, n, 0.8, pose)
        if (n, skipped) != (1, "recall"):
            sparse, _ = steady.recall(own, np.ones_like(depth), *view)
        if (n, skipped) != (1, "update"):
            steady.update(depth, *view)
    assert np.array_equal(sparse, own)


@pytest.mark.parametrize("smoothing", [0, 0.8])
def test_the_step_gives_the_method_earlier_seeds_only_when_smoothing(smoothing):
    config = Config(model="none", temporal_smoothing=smoothing, check_rig=False)
    step, rng, (image, depth, pose) = Step(), np.random.default_rng(0), shot((0, 0))
    counts = []
    for n in range(3):
        seeds = [Points("seeds", Seeds.from_sparse(seeds_of(depth, rng)))]
        done = step.run(Frame(image, CAMERA, seeds, config, header=Header(n, ""), pose=pose))
        counts.append(done.report.seed_count / len(seeds[0]))
    assert counts[-1] > 2 if smoothing else counts[-1] <= 1
