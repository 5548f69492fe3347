import cv2
import numpy as np
import pytest

from mtd_ros import InputError, transforms
from mtd_ros.camera import Camera
from mtd_ros.seeds.lidar import project_cloud

LENSES = {
    "pinhole": ("plumb_bob", ()),
    "barrel": ("plumb_bob", (-0.28, 0.07, 0.0002, -0.001, 0.0)),
    "rational": ("rational_polynomial", (0.5, -2.7, 0.0006, -0.0003, 1.6, 0.4, -2.5, 1.5)),
    "fisheye": ("equidistant", (-0.01, 0.04, -0.04, 0.007)),
    "ideal fisheye": ("equidistant", (0, 0, 0, 0)),
}


@pytest.fixture(params=LENSES)
def camera(request):
    return Camera(160, 120, 100, 102, 81, 58, *LENSES[request.param])


def test_projection_matches_opencv(camera):
    points = np.random.default_rng(0).uniform([-1, -1, 2], [1, 1, 5], (200, 3))
    zero, k = np.zeros(3), camera.coefficients
    if camera.fisheye:
        expected = cv2.fisheye.projectPoints(points[None], zero, zero, camera.matrix, k[:4])[0]
    else:
        expected = cv2.projectPoints(points, zero, zero, camera.matrix, k)[0]
    np.testing.assert_allclose(camera.project(points), expected.reshape(-1, 2), atol=1e-6)


def test_every_pixel_unprojects_to_a_point_that_projects_back(camera):
    points = camera.unproject(np.full(camera.shape, 3.0))
    grid = np.dstack(np.meshgrid(np.arange(160), np.arange(120)))
    np.testing.assert_allclose(points[..., 2], 3)
    np.testing.assert_allclose(camera.project(points), grid, atol=0.02)


def test_the_kernel_matches_the_plain_projection(camera):
    points = np.random.default_rng(1).normal(0, 5, (5000, 3))
    transform = transforms.from_pose([0.1, -0.2, 0.3, 0.5, -0.5, 0.5, 0.5])
    moved = transforms.apply(transform, points)
    pixels = camera.project(moved)
    inside = ((pixels >= -0.5) & (pixels < [159.5, 119.5])).all(axis=1)
    seeds = project_cloud(points, camera, transform)
    assert len(seeds) == inside.sum() > 300
    np.testing.assert_allclose(seeds.pixels, pixels[inside], atol=1e-2)
    np.testing.assert_allclose(seeds.depth, moved[inside, 2], atol=1e-5)


@pytest.mark.parametrize(
    ("lens", "point"),
    [
        (("plumb_bob", (-0.3,)), [1.8, 0, 1]),
        (("plumb_bob", (0, 0, 0.02, 0)), [0, -1 / 0.06, 1]),
        (("equidistant", (-0.5,)), [np.tan(1.4), 0, 1]),
        (("plumb_bob", ()), [0, 0, -1]),
    ],
    ids=["radial", "tangential", "fisheye", "behind"],
)
def test_points_outside_the_field_do_not_fold_into_view(lens, point):
    camera = Camera(160, 120, 200, 200, 80, 60, *lens)
    assert np.isnan(camera.project(np.array([point], float))).all()
    assert len(project_cloud([point, [0.1, 0.1, 1]], camera, np.eye(4))) == 1


def test_pixels_that_the_lens_model_cannot_reach_have_no_point():
    points = Camera(160, 120, 100, 100, 80, 60, "plumb_bob", (-0.3,)).unproject(np.ones((120, 160)))
    assert np.isnan(points[0, 0]).all()
    assert np.isfinite(points[20:100, 40:120]).all()


def test_unknown_depth_has_no_point():
    points = Camera.pinhole(5, 1, 1, 1, 0, 0).unproject(np.array([[0, np.nan, np.inf, -1, 2]]))
    assert np.isnan(points[0, :4]).all()
    assert points[0, 4].tolist() == [8, 0, 2]


def test_resizing_keeps_the_image_centre():
    half = Camera.pinhole(160, 120, 100, 100, 79.5, 59.5).resized((60, 80))
    assert half == Camera.pinhole(80, 60, 50, 50, 39.5, 29.5)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((0, 0, 1, 1, 0, 0), "size"),
        ((8, 8, 0, 1, 0, 0), "calibrate"),
        ((8, 8, 1, 1, np.nan, 0), "calibrate"),
        ((8, 8, 1, 1, 0, 0, "omni"), "lens model"),
        ((8, 8, 1, 1, 0, 0, "equidistant", (1,) * 5), "at most 4"),
    ],
)
def test_a_bad_calibration_is_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Camera(*arguments)


def test_a_map_of_another_size_is_refused():
    with pytest.raises(InputError, match="is 4x3 but its calibration is for 8x6"):
        Camera.pinhole(8, 6, 1, 1, 0, 0).unproject(np.ones((3, 4)))
