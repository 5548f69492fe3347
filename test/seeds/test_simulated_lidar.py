import numpy as np

from mtd_ros import transforms
from mtd_ros.seeds._simulated_lidar import beam_directions, cast_at_depth_map, scan_depth_map
from mtd_ros.seeds.lidar import project_cloud
from support import room

ASIDE = transforms.from_pose([0.3, -0.2, -0.1, 0.5, -0.5, 0.5, 0.5])
DIRECTIONS = beam_directions(np.linspace(-0.3, 0.4, 150), np.linspace(-0.3, 0.3, 16))


def test_ranges_from_a_depth_map_match_those_from_the_scene_itself():
    exact, _ = room.cast(ASIDE[:3, 3], DIRECTIONS @ ASIDE[:3, :3].T)
    found = cast_at_depth_map(room.TRUTH, room.CAMERA, ASIDE, DIRECTIONS)
    assert np.mean(np.abs(found / exact - 1) < 0.02) > 0.97


def test_it_sees_the_wall_behind_the_box_which_the_camera_cannot():
    points = scan_depth_map(room.TRUTH, room.CAMERA, ASIDE, DIRECTIONS)
    sparse = project_cloud(points, room.CAMERA, ASIDE).depth_map(room.CAMERA.shape)
    on_box = sparse[(room.TRUTH == 2) & (sparse > 0)]
    assert 0.1 < np.mean(on_box > 3.5) < 0.5


def test_the_sky_gives_no_return():
    open_air = np.where(room.TRUTH < 4, room.TRUTH, 0)
    points = transforms.apply(ASIDE, scan_depth_map(open_air, room.CAMERA, ASIDE, DIRECTIONS))
    assert len(points) > 100
    on_box = (np.abs(points - (0, 0.1, 2.1)) < (0.4, 0.4, 0.11)).all(axis=1)
    assert (on_box | np.isclose(points[:, 1], 1, atol=0.05)).all()
    assert not len(scan_depth_map(0 * open_air, room.CAMERA, ASIDE, DIRECTIONS))
