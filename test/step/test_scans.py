"""A scan is rays from a known place: what that tells of outlines, moving things and limits."""

import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from mtd_ros import Config, transforms
from mtd_ros.camera import Camera
from mtd_ros.errors import NoSeedsError
from mtd_ros.frame import Frame
from mtd_ros.seeds import Seeds
from mtd_ros.seeds._no_return import at_range_limit
from mtd_ros.seeds._simulated_lidar import beam_directions
from mtd_ros.seeds._visibility import find_visibility
from mtd_ros.seeds.lidar import project_cloud
from mtd_ros.seeds.measurements import Cloud
from mtd_ros.seeds.sweeps import Sweep
from mtd_ros.step import Step

CAMERA = Camera.pinhole(480, 360, 420, 420, 239.5, 179.5)
PLAIN = Config(model="none", check_rig=False)
WALL = (8.0, -99, 99, -99, 99)
BOARD = (1.5, -0.25, 0.2, -0.3, 0.25)
"""Upright rectangles: depth, left, right, top and bottom in the optical frame."""
BEARINGS = np.radians(np.arange(-35, 35, 0.25))
SIXTEEN = beam_directions(BEARINGS, np.radians(np.arange(-20, 21, 2.5))).reshape(-1, 3)
SCATTERED = np.c_[np.ones(5000), np.random.default_rng(0).uniform(-0.6, 0.6, (5000, 2))]


def mount(x=0.0, y=0.0, roll=0.0):
    forward = Rotation.from_quat([0.5, -0.5, 0.5, 0.5]) * Rotation.from_euler("x", roll, True)
    return transforms.from_parts(forward.as_matrix(), (x, y, 0))


def cast(origin, directions, boards):
    steps = np.full(directions.shape[:-1], np.inf)
    for depth, left, right, top, bottom in boards:
        step = (depth - origin[2]) / directions[..., 2]
        x, y = (origin[axis] + step * directions[..., axis] for axis in (0, 1))
        hit = (x > left) & (x < right) & (y > top) & (y < bottom)
        steps = np.minimum(steps, np.where(hit, step, np.inf))
    return steps


def truth(*boards):
    return cast(np.zeros(3), CAMERA.rays, boards).astype(np.float32)


def scan(place, *boards, beams=SIXTEEN):
    return np.float32(beams * cast(place[:3, 3], beams @ place[:3, :3].T, boards)[:, None])


def run(depth, place, *scans, prior=None, **settings):
    noise = np.random.default_rng(0).integers(0, 12, (*depth.shape, 3))
    image = np.uint8(noise + np.where(depth[..., None] < 4, (170, 90, 60), (90, 110, 100)))
    sweeps = [Sweep(points, -age * 10**8) for age, points in enumerate(scans)]
    prior = cv2.GaussianBlur(1 / depth, (0, 0), 3) if prior is None else prior
    config = PLAIN.replace(**settings)
    return Step().run(Frame(image, CAMERA, [Cloud("lidar", sweeps, place)], config, relative=prior))


def inside(region, margin=7):
    return cv2.erode(np.uint8(region), np.ones((2 * margin + 1,) * 2)) > 0


@pytest.mark.parametrize(
    ("place", "beams"),
    [
        (mount(y=-0.25), SIXTEEN),
        (mount(x=0.25), SIXTEEN),
        (mount(x=-0.15, y=0.2), SIXTEEN),
        (mount(x=0.2, y=-0.1, roll=90), SIXTEEN),
        (mount(x=0.2, y=-0.2), SCATTERED),
    ],
    ids=["above", "beside", "below", "on its side", "no rings"],
)
def test_returns_from_behind_an_object_do_not_cut_into_it(place, beams):
    depth = truth(WALL, BOARD)
    found = run(depth, place, scan(place, WALL, BOARD, beams=beams))
    board = inside(depth < 2)
    assert np.count_nonzero(found.sparse[board] > 4) > 30
    assert np.mean(found.depth[board] > 2) < 0.005
    assert np.mean(found.depth[inside(depth > 2, 25) & (found.sparse > 0)] < 7) < 0.005


def test_a_lidar_at_the_lens_loses_no_seed_but_at_the_outline():
    seeds = project_cloud(scan(mount(), WALL, BOARD), CAMERA, mount())
    hidden = find_visibility(seeds, CAMERA, None).hidden.depth_map(CAMERA.shape)
    assert not hidden[inside(truth(WALL, BOARD) > 2, 3)].any()


def test_one_sensor_hides_the_seeds_of_another():
    above, beside = mount(y=-0.1), mount(x=0.3)
    line = beam_directions(BEARINGS, np.zeros(1)).reshape(-1, 3)
    parts = scan(above, WALL, BOARD), scan(beside, WALL, BOARD, beams=line)
    first, second = (
        project_cloud(p, CAMERA, m) for p, m in zip(parts, (above, beside), strict=True)
    )
    both = Seeds.concatenate([first, second])
    left, _ = find_visibility(both, CAMERA, None).apply(both.depth_map(CAMERA.shape), None)
    board = inside(truth(WALL, BOARD) < 2, 3)
    assert second.depth_map(CAMERA.shape)[board].max() > 4
    assert left[board].max() < 2


def test_a_laser_that_passes_under_an_overhang_does_not_erase_it():
    place, shelf = mount(y=0.4), (1.5, -0.3, 0.3, -0.1, 0.2)
    line = beam_directions(BEARINGS, np.zeros(1)).reshape(-1, 3)
    depth = truth(WALL, shelf)
    found = run(depth, place, scan(place, WALL, shelf, beams=line))
    assert found.sparse[inside(depth < 2)].max() > 4
    assert found.depth[inside(depth < 2)].max() < 4


def test_a_surface_is_sampled_between_the_beams_but_not_over_what_the_prior_shows():
    seeds = project_cloud(scan(mount(), WALL), CAMERA, mount())
    prior, between = np.zeros(CAMERA.shape), np.s_[184:194, 200:280]
    prior[between] = 1
    plain, spared = (find_visibility(seeds, CAMERA, p).samples for p in (None, prior))
    np.testing.assert_allclose(plain.depth, 8, rtol=1e-4)
    assert plain.depth_map(CAMERA.shape)[between].any()
    assert not spared.depth_map(CAMERA.shape)[between].any()


@pytest.mark.parametrize("tilt", [0, 1.25], ids=["the same rays", "rays in between"])
def test_what_has_moved_away_leaves_no_trail(tilt):
    before, now = (1.5, -0.6, -0.3, -0.4, 0.4), (1.5, 0.1, 0.4, -0.4, 0.4)
    tilted = Rotation.from_euler("y", tilt, degrees=True).apply(SIXTEEN)
    scans = scan(mount(), WALL, now), scan(mount(), WALL, before, beams=tilted)
    found = run(truth(WALL, now), mount(), *scans)
    assert np.mean(found.depth[truth(WALL, before) < 2] < 6) < 0.01
    assert np.mean(found.depth[inside(truth(WALL, now) < 2)] > 2) < 0.01


def test_a_rail_that_only_an_earlier_sweep_has_hit_stays():
    rail = (1.5, -0.5, 0.5, 0.02, 0.045)
    tilted = Rotation.from_euler("y", 1.25, degrees=True).apply(SIXTEEN)
    sweeps = [
        Sweep(scan(mount(), WALL, rail, beams=b), -n) for n, b in enumerate((SIXTEEN, tilted))
    ]
    seeds = Cloud("lidar", sweeps, mount()).seeds(CAMERA)
    assert np.count_nonzero(seeds.depth < 2) > 100
    assert not (find_visibility(seeds, CAMERA, None).hidden.depth < 2).any()


def test_the_robots_own_body_is_unknown_and_stray_near_returns_are_not():
    deck = (0.5, -0.15, 0.15, 0.1, 9)
    depth, points = truth(WALL, deck), scan(mount(), WALL, deck)
    dust = np.random.default_rng(1).random(len(points)) < 0.02
    points[dust] = 0.3 * SIXTEEN[dust]
    masked = run(depth, mount(), points, min_seed_range=0.7).masked
    assert np.isnan(masked[inside(depth < 1, 10)]).all()
    assert np.isfinite(masked[inside(depth > 1, 15)]).mean() > 0.995


@pytest.mark.parametrize("noise", [0, 0.005])
@pytest.mark.parametrize("beams", [SIXTEEN, SIXTEEN[8::17]], ids=["sixteen beams", "one"])
def test_returns_at_the_maximum_range_make_no_wall(beams, noise):
    wide = (3.0, -9, 0.2, -9, 9)
    points = scan(mount(), WALL, wide, beams=beams)
    ranges = np.linalg.norm(points, axis=1, keepdims=True)
    limit = 6 + noise * np.random.default_rng(2).normal(size=ranges.shape)
    depth = truth(WALL, wide)
    masked = run(depth, mount(), np.float32(points * np.minimum(1, limit / ranges))).masked
    assert np.isnan(masked[inside(depth > 4)]).mean() > 0.98
    assert np.isfinite(masked[inside(depth < 4)]).all()


def test_a_scan_of_nothing_is_refused():
    with pytest.raises(NoSeedsError, match="maximum range"):
        run(truth(WALL), mount(), np.float32(30 * SIXTEEN))


def test_the_last_ring_on_level_ground_is_no_range_limit():
    down = SIXTEEN[SIXTEEN[:, 2] < -0.01]
    points = down / -down[:, 2:]
    assert not at_range_limit(points, np.zeros(3), np.linalg.norm(points, axis=1)).any()


def test_seeds_that_lie_nowhere_are_passed_over():
    seeds = project_cloud(scan(mount(), WALL), CAMERA, mount())
    depth = seeds.depth.copy()
    depth[:4] = np.nan, np.inf, -1, 1e30
    found = find_visibility(Seeds(seeds.pixels, depth, rays=seeds.rays), CAMERA, None)
    np.testing.assert_allclose(found.samples.depth, 8, rtol=1e-4)
