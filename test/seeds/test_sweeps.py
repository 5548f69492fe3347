import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from mtd_ros import transforms
from mtd_ros.camera import Camera
from mtd_ros.seeds.lidar import project_cloud
from mtd_ros.seeds.sweeps import Sweep, deskew, project_sweeps

STAMP = 1_700_000_000 * 10**9
MILLISECOND = 10**6
CAMERA = Camera.pinhole(640, 480, 500, 500, 320, 240)
BODY_FROM_OPTICAL = transforms.from_pose([0, 0, 0, -0.5, 0.5, -0.5, 0.5])
# Map coordinates are too large for float32, so they must cancel before points are touched.
ORIGIN = np.array([4e5, 5e6, 0])
POLE = ORIGIN + np.linspace([5, 0, -1], [5, 0, 1], 51)


def pose_at(stamp):
    """A robot that turns at 1 rad/s and drives at 2 m/s."""
    seconds = (stamp - STAMP) / 1e9
    turn = Rotation.from_euler("z", seconds).as_matrix()
    return transforms.from_parts(turn, ORIGIN + np.array([2 * seconds, 0, 0]))


def sweep_of_pole(first, stamp=STAMP):
    times = np.linspace(first, first + 0.1, len(POLE))
    poses = [pose_at(stamp + round(time * 1e9)) for time in times]
    points = [transforms.apply(transforms.invert(at), p) for at, p in zip(poses, POLE, strict=True)]
    return Sweep(np.float32(points), stamp, "lidar", np.float32(times))


@pytest.mark.parametrize("first", [0.0, -0.1], ids=["stamp first", "stamp last"])
def test_a_smeared_pole_is_moved_to_the_images_time(first):
    sweep, image_stamp = sweep_of_pole(first), STAMP + 30 * MILLISECOND
    camera_pose = pose_at(image_stamp) @ BODY_FROM_OPTICAL
    truth = transforms.apply(transforms.invert(camera_pose), POLE)

    smeared = project_cloud(sweep.points, CAMERA, transforms.invert(BODY_FROM_OPTICAL))
    seeds = project_sweeps([deskew(sweep, pose_at)], CAMERA, camera_pose, image_stamp)

    assert np.ptp(smeared.pixels[:, 0]) > 45
    np.testing.assert_allclose(seeds.pixels, CAMERA.project(truth), atol=0.1)
    np.testing.assert_allclose(seeds.depth, truth[:, 2], atol=2e-3)


def test_motion_goes_on_where_poses_lag_behind_the_sweep():
    def lagging(stamp):
        return pose_at(stamp) if stamp <= STAMP + 60 * MILLISECOND else None

    points = deskew(sweep_of_pole(0.0), lagging).points
    np.testing.assert_allclose(points, POLE - ORIGIN, atol=2e-3)


def test_with_one_pose_the_sweep_moves_whole_and_with_none_it_cannot():
    sweep = sweep_of_pole(0.0)
    placed = deskew(sweep, {STAMP: pose_at(STAMP)}.get)
    np.testing.assert_allclose(placed.points, sweep.points, atol=1e-5)
    assert deskew(sweep, {}.get) is None


def test_accumulated_sweeps_coincide_and_the_older_weighs_less():
    sweeps = [sweep_of_pole(0.0, STAMP - age * MILLISECOND) for age in (500, 0)]
    placed = [deskew(sweep, pose_at) for sweep in sweeps]
    seeds = project_sweeps(placed, CAMERA, pose_at(STAMP) @ BODY_FROM_OPTICAL, STAMP, weight=2)
    old, new = seeds[: len(POLE)], seeds[len(POLE) :]
    np.testing.assert_allclose(old.pixels, new.pixels, atol=0.1)
    assert (set(old.weight), set(new.weight)) == ({1}, {2})
