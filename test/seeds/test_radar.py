import numpy as np
import pytest

from mtd_ros import Config, transforms
from mtd_ros.errors import InputError
from mtd_ros.frame import Frame
from mtd_ros.seeds.lidar import project_cloud
from mtd_ros.seeds.measurements import Points, Radar
from mtd_ros.seeds.radar import radar_seeds
from mtd_ros.seeds.sweeps import Sweep
from mtd_ros.step import Step
from support.wall import CAMERA, photograph

OPTICAL_FROM_RADAR = transforms.from_pose([0, 0, 0, 0.5, -0.5, 0.5, 0.5])
COLUMNS = np.arange(8, 160, 8)


def returns(depth, columns=COLUMNS):
    return np.stack([depth, -(columns - CAMERA.cx) / CAMERA.fx * depth, 0 * depth], axis=1)


def street():
    """Walls that recede to the right, and a sign 10 m away that hangs above the radar's plane."""
    depth = np.tile(np.linspace(15, 40, 160), (120, 1))
    depth[46:54, 76:85] = 10
    ranges = depth[60, COLUMNS]
    ranges[COLUMNS == 80] = 10
    return depth, returns(ranges)


def test_without_a_prior_returns_stay_put_and_weigh_less_than_lidar():
    points = street()[1]
    seeds, plain = (
        make(points, CAMERA, OPTICAL_FROM_RADAR) for make in (radar_seeds, project_cloud)
    )
    np.testing.assert_allclose(seeds.pixels, plain.pixels, atol=1e-3)
    assert (seeds.weight < plain.weight).all()


def test_a_return_moves_up_to_the_object_that_made_it():
    depth, points = street()
    seeds = radar_seeds(points, CAMERA, OPTICAL_FROM_RADAR, relative=7 / depth + 3)
    sparse = seeds.rasterize(depth.shape)[0]
    assert len(seeds) == len(points)
    np.testing.assert_allclose(sparse[sparse > 0], depth[sparse > 0], rtol=0.02)


def test_a_ghost_loses_its_weight():
    depth, points = street()
    points[3] *= 3
    seeds = radar_seeds(points, CAMERA, OPTICAL_FROM_RADAR, relative=1 / depth[::2, ::2])
    assert seeds.weight[3] < 0.1 * np.median(seeds.weight)


@pytest.mark.parametrize("value", [0, np.nan])
def test_an_unusable_prior_changes_nothing(value):
    points = street()[1]
    seeds = radar_seeds(points, CAMERA, OPTICAL_FROM_RADAR, relative=np.full((9, 9), value))
    np.testing.assert_array_equal(
        seeds.pixels, radar_seeds(points, CAMERA, OPTICAL_FROM_RADAR).pixels
    )


def test_empty_invalid_and_unseen_returns_give_no_seeds():
    for points in (np.empty((0, 3)), np.array([[np.nan] * 3, [0, 0, 0], [-5, 0, 0]])):
        assert not len(radar_seeds(points, CAMERA, OPTICAL_FROM_RADAR))
    with pytest.raises(InputError, match="Nx3"):
        radar_seeds(np.zeros((4, 2)), CAMERA, OPTICAL_FROM_RADAR)


def road():
    """Level ground 1 m below the sensors, up to a wall at 30 m; and returns from all over it."""
    depth = np.minimum(1 / np.maximum(CAMERA.rays[..., 1], 1e-3), 30)
    seen = CAMERA.unproject(depth)[50:115:8, 6::12].reshape(-1, 3)
    return depth, transforms.apply(transforms.invert(OPTICAL_FROM_RADAR), seen)


def test_as_many_far_ghosts_as_true_returns_do_not_move_the_fit():
    depth, points = road()
    ghosts = points * np.random.default_rng(0).uniform(2.5, 5, (len(points), 1))
    seeds = radar_seeds(np.r_[points, ghosts], CAMERA, OPTICAL_FROM_RADAR, relative=5 / depth - 1)
    sparse, weights = seeds.rasterize(depth.shape)
    near = (sparse > 0) & (depth < 10)
    assert near.sum() > 40
    assert np.average(np.abs(sparse / depth - 1)[near], weights=weights[near]) < 0.03


@pytest.mark.parametrize("measures_elevation", [True, False])
def test_a_cyclist_whom_the_prior_misses_keeps_seeds_and_hides_the_wall(measures_elevation):
    depth, points = road()
    if not measures_elevation:
        depth[:, :40] = np.minimum(depth[:, :40], np.linspace(6, 30, 40))
        points = returns(depth[60, 2::6], np.arange(2, 160, 6))
    cyclist, through = [[12, 0.1, 0], [12.2, -0.1, 0]], [[30, 0, 0]]
    every = np.r_[cyclist, through, points]
    seeds = radar_seeds(every, CAMERA, OPTICAL_FROM_RADAR, relative=1 / depth)
    body = seeds.rasterize(depth.shape)[0][58:66, 77:83]
    assert np.count_nonzero(body) >= 2
    assert body.max() < 13


@pytest.mark.parametrize(("scene", "factor"), [(street, 0.5), (road, 1)])
def test_only_a_radar_without_elevation_lowers_the_confidence(scene, factor):
    depth, points = scene()
    radar = Radar("radar", [Sweep(np.float32(points), 0)], OPTICAL_FROM_RADAR)
    as_radar, as_points = (
        Step().run(Frame(photograph(), CAMERA, [given], Config(check_rig=False), False, 1 / depth))
        for given in (radar, Points("seeds", radar.seeds(CAMERA, 1 / depth)))
    )
    assert as_points.confidence.max() > 0.3
    np.testing.assert_allclose(as_radar.confidence, factor * as_points.confidence, atol=1e-6)
