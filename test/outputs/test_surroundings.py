"""Ground, obstacles and clearing, from exact depth. The camera is above the origin."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from mtd_ros import transforms
from mtd_ros.camera import Camera
from mtd_ros.config.occupancy import OccupancySettings
from mtd_ros.core.confidence import SKY
from mtd_ros.outputs._surroundings import Surroundings
from mtd_ros.outputs.occupancy import floor_grid
from support.course import MOUNT

CAMERA = Camera.pinhole(200, 300, 200, 200, 99.5, 149.5)
SETTINGS = OccupancySettings(min_height=0.1, max_height=1.2, grid_size=10)
FREE, OCCUPIED, UNKNOWN = 0, 100, -1


def depth_of(*outlines, mount=MOUNT):
    """Of a scene that is the same at every y. Each outline is a list of corners, as x and z."""
    rays, (x, _, z) = CAMERA.rays @ mount[:3, :3].T, mount[:3, 3]
    depth = np.full(CAMERA.shape, np.inf)
    for outline in outlines:
        for (x0, z0), (dx, dz) in zip(outline, np.diff(outline, axis=0), strict=False):
            cross = rays[..., 0] * dz - rays[..., 2] * dx
            along = ((x0 - x) * rays[..., 2] - (z0 - z) * rays[..., 0]) / cross
            hit = ((x0 - x) * dz - (z0 - z) * dx) / cross
            depth = np.where((along >= 0) & (along <= 1) & (hit > 0), np.minimum(depth, hit), depth)
    return depth.astype(np.float32)


def ahead(depth, xs, confidence=None, mount=MOUNT, **settings):
    cells, (x, y) = floor_grid(depth, CAMERA, mount, SETTINGS.replace(**settings), confidence)
    return [cells[int((0.05 - y) * 10), int((at - x) * 10)] for at in xs]


def seen(depth, confidence=None):
    return Surroundings(depth, CAMERA, MOUNT, SETTINGS, confidence)


def in_robot(points):
    return transforms.apply(MOUNT, points)


FLAT = [(0, 0), (30, 0)]
BOX = [(2.03, 0), (2.03, 0.2), (2.4, 0.2)]
STEP_DOWN = [(0, 0), (2.03, 0), (2.03, -0.16), (30, -0.16)]


@pytest.mark.parametrize(
    "ground",
    [
        [(0, 0), (2, 0), (4, 0.4), (9, 0.4)],
        [(0, 0), (0.2, 0), (8, 1.7)],
        [(0, 0), (1.5, 0), (3.5, -0.25), (9, -0.25)],
        [(x, 0.05 * math.sin(2 * x) + 0.04 * x) for x in np.arange(0, 9, 0.1)],
    ],
    ids=["up", "up from below the view", "down", "uneven"],
)
def test_slopes_are_free_unless_the_floor_is_said_to_be_flat(ground):
    depth = depth_of(ground)
    assert ahead(depth, [1.25, 2.55, 3.55, 4.45]) == [FREE] * 4
    assert len(seen(depth).obstacles()) == 0
    assert ahead(depth, [3.55], max_slope=0) == [OCCUPIED]


def test_what_stands_on_a_ramp_is_measured_from_the_ramp():
    depth = depth_of([(0, 0), (1, 0), (9, 1.2)], [(3.03, 0.3), (3.03, 0.5)])
    assert ahead(depth, [2.75, 3.05]) == [FREE, OCCUPIED]


@pytest.mark.parametrize(
    "ground",
    [
        STEP_DOWN,
        [(0, 0), (2.03, 0), (2.03, -3), (30, -3)],
        [(0, 0), (2.03, 0), (2.55, -0.16), (30, -0.16)],
        [(0, 0), (2.03, 0), (3, 0.6), (9, 0.6)],
        [(2.03 + 0.28 * (i // 2), 0.17 * ((i + 1) // 2)) for i in range(-1, 9)] + [(9, 0.7)],
    ],
    ids=["step down", "cliff", "blurred step down", "steep bank", "stairs up"],
)
def test_drops_and_steep_ground_end_the_free_space(ground):
    depth = depth_of([(0, 0), (2.03, 0)], ground)
    cells = ahead(depth, np.arange(1.85, 4.5, 0.1))
    assert cells[0] == FREE
    assert OCCUPIED in cells[:7]
    assert FREE not in cells[4:]
    assert in_robot(seen(depth).clearing())[:, 0].max() < 2.25


def test_a_drop_is_marked_at_its_edge_and_at_the_height_of_the_ground():
    x, _, z = in_robot(seen(depth_of(STEP_DOWN)).obstacles()).T
    assert x.min() == pytest.approx(2.03, abs=0.1)
    assert abs(z).max() < 0.01


def test_a_low_box_with_a_blurred_outline_is_no_ground():
    depth = depth_of([(0, 0), (2.03, 0), (2.2, 0.09), (2.4, 0.13), (3.2, 0), (9, 0)])
    assert OCCUPIED in ahead(depth, [2.15, 2.25, 2.35])


def test_a_platform_that_begins_below_the_view_is_no_ground():
    assert ahead(depth_of([(0.3, 0.15), (9, 0.15)]), [1.05, 2.05]) == [OCCUPIED] * 2


def test_ground_that_is_seen_under_a_bumper_is_not_free():
    depth = depth_of(FLAT, [(2.03, 0.4), (2.03, 1.5)])
    assert ahead(depth, [1.85, 2.05, 2.35, 3.05]) == [FREE, OCCUPIED, UNKNOWN, UNKNOWN]


def test_ground_that_is_seen_over_a_low_box_is_free_but_no_ray_clears_through_the_box():
    depth = depth_of(FLAT, BOX)
    assert ahead(depth, [1.85, 2.05, 2.75, 3.55]) == [FREE, OCCUPIED, UNKNOWN, FREE]
    assert 1.8 < in_robot(seen(depth).clearing())[:, 0].max() < 2


@pytest.mark.parametrize("doubt", [0.3, 0.0, SKY, np.nan])
def test_doubtful_depth_marks_but_never_clears(doubt):
    depth = depth_of(FLAT, BOX)
    confidence = np.full_like(depth, doubt)
    assert ahead(depth, [1.55, 2.05, 3.55], confidence) == [UNKNOWN, OCCUPIED, UNKNOWN]
    doubtful = seen(depth, confidence)
    assert len(doubtful.obstacles()) > 0
    assert len(doubtful.clearing()) == 0
    assert np.isnan(doubtful.scan()).all()


def test_the_vague_blur_behind_an_obstacle_is_neither_occupied_nor_free():
    depth = depth_of(FLAT, BOX, [(2.83, 0), (2.83, 0.3)])
    confidence = np.where(depth < 2.5, 0.9, 0.1)
    assert ahead(depth, [2.05, 2.85]) == [OCCUPIED, OCCUPIED]
    assert ahead(depth, [2.05, 2.85], confidence) == [OCCUPIED, UNKNOWN]


def test_clearing_ends_with_the_sure_ground():
    depth = depth_of(FLAT)
    confidence = np.where(depth < 3, 0.9, 0.2)
    assert ahead(depth, [2.55, 3.55], confidence) == [FREE, UNKNOWN]
    assert 2.7 < in_robot(seen(depth, confidence).clearing())[:, 0].max() < 3.1
    assert np.isnan(seen(depth, confidence).scan()).all()


@pytest.mark.parametrize("roll", [0, 90, 180])
def test_the_scan_is_level_and_centred_on_the_camera_however_that_is_mounted(roll):
    mount = transforms.from_parts(
        Rotation.from_euler("z", 10, degrees=True).as_matrix(), (0.4, 0, 0)
    )
    mount = (
        mount
        @ MOUNT
        @ transforms.from_parts(Rotation.from_euler("z", roll, degrees=True).as_matrix())
    )
    around = Surroundings(depth_of(FLAT, BOX, mount=mount), CAMERA, mount, SETTINGS)
    level, ranges = mount @ around.optical_from_level, around.scan()
    assert level[:3, 2:] == pytest.approx(np.c_[(0, 0, 1), mount[:3, 3]])
    angles = (np.arange(len(ranges)) + 0.5) * math.tau / len(ranges) - math.pi
    ends = ranges[:, None] * np.c_[np.cos(angles), np.sin(angles), 0 * angles]
    assert np.isfinite(ranges[abs(angles) < 0.4]).all()
    assert np.isnan(ranges[abs(angles) > 1]).all()
    assert transforms.apply(level, ends[abs(angles) < 0.4])[:, 0] == pytest.approx(2.03, abs=0.02)


def test_a_beam_over_free_ground_is_infinite():
    ranges = seen(depth_of(FLAT)).scan()
    assert np.isposinf(ranges[len(ranges) // 2])
    assert not np.isfinite(ranges).any()
