import numpy as np
import pytest

from mtd_ros import InputError, transforms
from mtd_ros.camera import Camera
from mtd_ros.seeds.range_camera import register_cloud, register_depth

COLOUR = Camera.pinhole(640, 480, 500, 500, 319.5, 239.5)
DEPTH = Camera.pinhole(480, 360, 300, 300, 239.5, 179.5)
COLOUR_FROM_DEPTH = transforms.from_pose([0.06, 0, 0, 0, 0, 0, 1])


@pytest.fixture
def box_before_wall():
    """A box of 0.4 m at 1 m, on the depth camera's axis, and a wall at 4 m."""
    depth = np.full(DEPTH.shape, 4, np.float32)
    depth[120:240, 180:300] = 1
    return depth


@pytest.mark.parametrize("form", ["image", "cloud"])
def test_depth_of_another_size_is_registered_through_both_calibrations(box_before_wall, form):
    if form == "image":
        registered = register_depth(box_before_wall, DEPTH, COLOUR, COLOUR_FROM_DEPTH)
    else:
        points = DEPTH.unproject(box_before_wall).reshape(-1, 3)
        registered = register_cloud(points, COLOUR, COLOUR_FROM_DEPTH)

    box = np.zeros(COLOUR.shape, bool)
    box[140:340, 250:450] = True
    np.testing.assert_array_equal(registered == 1, box)
    # Beside the box lies wall that only the colour camera sees; nothing else is missing.
    rows, columns = np.nonzero(registered[2:-2, 2:-2] == 0)
    assert (rows.min() + 2, rows.max() + 2, columns.max() + 2) == (140, 339, 249)
    assert np.unique(registered).tolist() == [0, 1, 4]


def test_finer_noisy_depth_is_not_biased_towards_the_camera():
    noisy = np.random.default_rng(0).normal(2, 0.01, COLOUR.shape).astype(np.float32)
    registered = register_depth(noisy, COLOUR, COLOUR.resized((120, 160)), np.eye(4))
    assert registered.mean() == pytest.approx(2, abs=1e-3)


def test_aligned_depth_passes_with_unknowns_as_zero():
    camera = Camera(4, 1, 4, 4, 2, 0, distortion=(0.1,))
    depth = np.float32([[1.5, np.nan, np.inf, -np.inf]])
    assert register_depth(depth, camera, camera, np.eye(4)).tolist() == [[1.5, 0, 0, 0]]


def test_an_empty_cloud_gives_an_empty_map():
    assert not register_cloud(np.empty((0, 3)), COLOUR, np.eye(4)).any()


def test_depth_that_does_not_fit_its_calibration_is_refused(box_before_wall):
    with pytest.raises(InputError, match="480x360 but its calibration is for 640x480"):
        register_depth(box_before_wall, COLOUR, COLOUR, np.eye(4))
