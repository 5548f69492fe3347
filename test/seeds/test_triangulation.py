import dataclasses

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from mtd_ros import transforms
from mtd_ros.datasets import open_dataset
from mtd_ros.errors import InputError
from mtd_ros.seeds.triangulation import PosedImage, seeds_from_views, triangulate
from support.wall import CAMERA, DISTANCE, moved, photograph

POINTS = np.random.default_rng(0).uniform((-0.4, -0.3, 1.5), (0.4, 0.3, 4), (50, 3))
TURN = Rotation.from_euler("yz", [4, 25], degrees=True).as_matrix()
MOTION = transforms.from_parts(TURN, (-0.3, 0.02, 0.05))


def matches(camera=CAMERA, motion=MOTION):
    return camera.project(POINTS), camera.project(transforms.apply(motion, POINTS))


@pytest.mark.parametrize("distortion", [(), (-0.25, 0.08, 0.001, -0.002)])
def test_exact_matches_give_exact_depth(distortion):
    camera = dataclasses.replace(CAMERA, distortion=distortion)
    seeds = triangulate(*matches(camera), camera, camera, MOTION)
    np.testing.assert_allclose(seeds.depth, POINTS[:, 2], rtol=2e-3)


def test_a_match_off_its_epipolar_line_or_unknown_is_dropped():
    here, there = matches()
    there[:10, 1] += 5
    there[10] = np.nan
    seeds = triangulate(here, there, CAMERA, CAMERA, MOTION)
    np.testing.assert_allclose(seeds.depth, POINTS[11:, 2], rtol=1e-4)


def test_a_turn_alone_or_a_reversed_pose_gives_nothing():
    turn = transforms.from_parts(TURN, (0.005, 0, 0))
    assert not len(triangulate(*matches(motion=turn), CAMERA, CAMERA, turn))
    assert not len(triangulate(*matches(motion=moved(0.3)), CAMERA, CAMERA, moved(-0.3)))


def test_weight_grows_with_parallax():
    short, long = (
        triangulate(*matches(motion=moved(x)), CAMERA, CAMERA, moved(x)) for x in (0.08, 0.3)
    )
    assert (short.weight < long.weight).all()


def test_views_are_tracked_through_a_roll():
    poses = [np.eye(4), transforms.invert(MOTION), moved(-0.15, 0.1)]
    view, *others = (PosedImage(photograph(pose), CAMERA, pose) for pose in poses)
    for chosen in (others[:1], others):
        seeds = seeds_from_views(view, chosen)
        assert len(seeds) > 100
        assert np.median(np.abs(seeds.depth - DISTANCE)) < 0.02
    assert len(np.unique(seeds.pixels, axis=0)) == len(seeds)


def test_a_still_or_blank_camera_gives_no_seeds():
    view = PosedImage(photograph(), CAMERA, np.eye(4))
    blank = PosedImage(0 * view.image, CAMERA, moved(0.2))
    assert not len(seeds_from_views(view, [view]))
    assert not len(seeds_from_views(view, []))
    assert not len(seeds_from_views(blank, [view]))


def test_bad_input_is_named():
    with pytest.raises(InputError, match="two Nx2"):
        triangulate(np.zeros((3, 2)), np.zeros((4, 2)), CAMERA, CAMERA, MOTION)
    with pytest.raises(InputError, match="4x4"):
        PosedImage(photograph(), CAMERA, np.zeros(7))


def test_real_views_agree_with_the_measured_depth(shared):
    entries = open_dataset(shared / "data/frames/hololens_seq")
    frame, *others = (entries[at].load() for at in (7, 5, 3))
    view, *views = (PosedImage(one.image, one.camera, one.pose) for one in (frame, *others))
    sparse = seeds_from_views(view, views).rasterize(frame.truth.shape)[0]
    both = (sparse > 0) & (frame.truth > 0)
    assert both.sum() > 100
    assert np.median(np.abs(sparse[both] / frame.truth[both] - 1)) < 0.06
