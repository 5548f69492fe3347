"""The kernels around the back end, each against the plain code that it stands for."""

import cv2
import numpy as np
import pytest

from mtd_ros import Config, transforms
from mtd_ros.camera import Camera
from mtd_ros.core.projection import points_in_view, project_depth, project_points
from mtd_ros.messages.returns import gather_returns
from mtd_ros.outputs import masks
from mtd_ros.outputs.cloud import coloured_cloud, colours, positions
from mtd_ros.seeds import Seeds
from mtd_ros.seeds.range_camera import register_depth
from mtd_ros.temporal.warping import warp_past

PINHOLE = Camera.pinhole(61, 37, 50, 52, 30.2, 18.4)
BENT = Camera(61, 37, 48, 47, 29, 19, distortion=(-0.2, 0.05, 0.002, -0.001))
FISHEYE = Camera(61, 37, 21, 21, 30, 18, "equidistant", (0.05,))
CAMERAS = pytest.mark.parametrize("camera", [PINHOLE, BENT, FISHEYE], ids=["plain", "bent", "fish"])
MOVE = transforms.from_pose([0.11, -0.04, 0.03, 0.02, -0.03, 0.01, 1])


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def depth(rng):
    """A box before a noisy wall, with blurred sides and every kind of no value."""
    depth = np.full(PINHOLE.shape, 4, np.float32)
    depth[9:25, 20:58] = 1
    depth = cv2.blur(depth, (3, 3)) * rng.normal(1, 0.01, depth.shape).astype(np.float32)
    depth.flat[rng.choice(depth.size, 40)] = [0, -1, np.nan, np.inf] * 10
    return depth


def in_view(projected):
    return projected * (projected[2] > 0)


def plain_projection(points, camera):
    moved = transforms.apply(MOVE, points)
    pixels = camera.project(moved)
    seen = ((pixels >= -0.5) & (pixels < np.array(camera.shape[::-1]) - 0.5)).all(axis=1)
    return np.where(seen, [*pixels.T, moved[:, 2]], 0)


@CAMERAS
def test_projections(camera, depth, rng):
    points = rng.normal(0, 2, (2500, 3)).astype(np.float32)
    expected = plain_projection(points, camera)
    np.testing.assert_allclose(in_view(project_points(points, camera, MOVE)), expected, atol=1e-3)
    pixels, depths, indices = points_in_view(points, camera, MOVE)
    np.testing.assert_array_equal(indices, np.flatnonzero(expected[2]))
    np.testing.assert_allclose([*pixels.T, depths], expected[:, indices], atol=1e-3)
    expected = plain_projection(camera.unproject(depth).reshape(-1, 3), BENT)
    np.testing.assert_allclose(
        in_view(project_depth(depth, camera, BENT, MOVE)), expected, atol=1e-3
    )


@pytest.mark.parametrize("zoom", [0.5, 1, 1.6, 3.3, 10])
def test_registration(depth, zoom):
    camera = BENT.resized(np.multiply(BENT.shape, zoom))
    sides = np.clip(1.05 * np.divide(camera.intrinsics, PINHOLE.intrinsics)[:2], 1.01, 8)
    expected = np.zeros(camera.shape, np.float32)
    for *centre, z in project_depth(depth, PINHOLE, camera, MOVE).T:
        left, top = np.floor(centre - sides / 2 + 1).astype(int).clip(0)
        right, bottom = np.floor(centre + sides / 2 + 1).astype(int)
        patch = expected[top:bottom, left:right]
        patch[(z > 0) & ((patch == 0) | (z * np.float32(1.03) < patch))] = z
    assert np.mean(register_depth(depth, PINHOLE, camera, MOVE) != expected) < 2e-4


@pytest.mark.parametrize("element", ["<f4", ">f4", "<f8"])
def test_returns_of_unaligned_records(element, rng):
    fields = [("ring", "u1"), *((name, element) for name in ("z", "shade", "x", "y"))]
    table = rng.choice([0, 0, 0, 0, 1.5, -2, 3, np.nan, np.inf], (300, 4)).astype(np.float32)
    records = np.zeros(len(table), fields)
    records["x"], records["y"], records["z"], records["shade"] = table.T
    real = np.isfinite(table[:, :3]).all(axis=1) & table[:, :3].any(axis=1)
    points, shades, kept = gather_returns(records, "shade")
    np.testing.assert_array_equal(np.column_stack([points, shades]), table[real])
    np.testing.assert_array_equal(kept, np.flatnonzero(real))


def test_a_depth_map_is_the_first_of_the_rasterised_two(rng):
    seeds = Seeds(rng.uniform(-2, 12, (200, 2)), rng.uniform(-1, 5, 200), rng.integers(0, 3, 200))
    np.testing.assert_array_equal(seeds.depth_map((8, 10)), seeds.rasterize((8, 10))[0])


def test_flying_pixels_are_found_wherever_the_slow_test_holds(depth):
    q, focal, reach = 1 / np.where(np.isfinite(depth) & (depth > 0), depth, 4), 240, 8

    def on_ramp(line, at):
        def rise(steps):
            return line[at + steps] - line[at] if 0 <= at + steps < len(line) else np.nan

        def goes_on(side):
            far = rise(side * reach)
            half, close = 2 * rise(side * reach // 2), rise(side * 2) * reach / 2
            return abs(far - half) < 0.35 * abs(far) and abs(far - close) < 0.7 * abs(far)

        steps = [min(abs(rise(-n)), abs(rise(n))) / n for n in (1, 2) if rise(-n) * rise(n) < 0]
        tangent = max(steps, default=0) / line[at] * focal
        return tangent > 120 or (tangent > 6 and not goes_on(-1) and not goes_on(1))

    expected = [on_ramp(q[y], x) or on_ramp(q[:, x], y) for y, x in np.ndindex(q.shape)]
    assert 100 < sum(expected) < q.size / 2
    np.testing.assert_array_equal(masks.flying_pixels(1 / q, focal).ravel(), expected)


@CAMERAS
def test_masks_and_the_cloud(camera, depth, rng):
    confidence, image = rng.random(depth.shape), rng.integers(0, 256, (*depth.shape, 3), np.uint8)
    config = Config(min_depth=1.0, max_depth=4.0, min_confidence=0.25, cloud_decimation=2)
    expected = np.select(
        [confidence < 0.25, depth < 1, depth > 4], [np.nan, -np.inf, np.inf], depth
    )
    np.testing.assert_array_equal(masks.mask_depth(depth, confidence, camera, config), expected)
    expected[masks.flying_pixels(depth, camera.fx)] = np.nan
    points = camera.unproject(expected)[::2, ::2]
    known = np.isfinite(points[..., 2])
    cloud = coloured_cloud(depth, confidence, image, camera, config)
    np.testing.assert_array_equal(positions(cloud), points[known])
    np.testing.assert_array_equal(colours(cloud), image[::2, ::2][known])


@pytest.mark.parametrize("width", [1, 5, 16, 17, 48, 61])
@pytest.mark.parametrize("stride", [1, 3, 20])
@pytest.mark.parametrize("organized", [False, True])
def test_clouds_of_any_width(depth, rng, width, stride, organized):
    depth[:4], camera = 2, Camera.pinhole(width, len(depth), 50, 52, width // 2, 18.4)
    depth, image = depth[:, :width], rng.integers(0, 256, (*camera.shape, 3), np.uint8)
    config = Config(cloud_decimation=stride, organized_cloud=organized)
    seen = np.isfinite(depth) & (depth > 0) & ~masks.flying_pixels(depth, camera.fx)
    points = camera.unproject(np.where(seen, depth, np.float32(np.nan)))[::stride, ::stride]
    kept = seen[::stride, ::stride] | organized
    cloud = coloured_cloud(depth, np.ones(depth.shape), image, camera, config).ravel()
    np.testing.assert_array_equal(positions(cloud), points[kept])
    np.testing.assert_array_equal(colours(cloud), image[::stride, ::stride][kept])
    assert (cloud.view(np.uint8)[15::16] == 255).all()


@pytest.mark.parametrize("focal", [50, 700, 2000])
def test_flying_pixels_do_not_depend_on_how_threads_share_the_rows(depth, focal, monkeypatch):
    def row_by_row(kernel, count, *arguments):
        for row in range(count):
            kernel(row, row + 1, *arguments)

    depth = np.tile(depth, (4, 2))
    expected = masks.flying_pixels(depth, focal)
    monkeypatch.setattr(masks, "in_parallel", row_by_row)
    assert 0 < expected.mean() < 0.9
    np.testing.assert_array_equal(masks.flying_pixels(depth, focal), expected)


@CAMERAS
def test_the_warped_past(camera, depth, rng):
    then = np.where(np.isfinite(depth) & (depth > 0), depth, np.float32(4))[::-1].copy()
    shares = rng.random(depth.shape, np.float32)
    columns, rows, expected = project_depth(depth, camera, camera, MOVE).reshape(3, *depth.shape)
    sharp, smooth, earned = (
        cv2.remap(layer, columns, rows, way, borderMode=cv2.BORDER_REPLICATE)
        for layer, way in ((then, 0), (then, cv2.INTER_LINEAR), (shares, 0))
    )
    seen, flat = expected > 0, np.abs(np.log(smooth / sharp)) < np.log(1.02)
    ratios, found, _ = warp_past(depth, camera, MOVE, then, shares, np.zeros((37, 61, 3), np.uint8))
    # OpenCV 4 rounds positions to a 32nd of a pixel.
    close = np.isclose(ratios[seen], np.where(flat, smooth, sharp)[seen] / expected[seen], 2e-3)
    assert close.mean() > 0.98
    assert np.isinf(ratios[~seen]).all()
    np.testing.assert_array_equal(found, earned)
