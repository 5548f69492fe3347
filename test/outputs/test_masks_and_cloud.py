import cv2
import numpy as np
import pytest

from mtd_ros import Config, InputError, transforms
from mtd_ros.camera import Camera
from mtd_ros.core.confidence import SKY, TOO_NEAR, UNKNOWN
from mtd_ros.outputs.cloud import coloured_cloud, colours, positions
from mtd_ros.outputs.masks import flying_pixels, mask_depth

CAMERA = Camera.pinhole(160, 120, 500, 500, 80, 60)
IMAGE = np.random.default_rng(0).integers(0, 256, (120, 160, 3), np.uint8)
SURE = np.ones(CAMERA.shape, np.float32)


def box_before_wall():
    depth = np.full(CAMERA.shape, 5, np.float32)
    depth[30:90, 40:120] = 1
    return depth


def half_size(depth):
    return cv2.resize(cv2.blur(depth, (3, 3)), (80, 60), interpolation=cv2.INTER_AREA)


SMEARS = {
    "box blur": lambda depth: cv2.blur(depth, (3, 3)),
    "wide blur": lambda depth: cv2.blur(depth, (9, 9)),
    "gaussian": lambda depth: cv2.GaussianBlur(depth, (0, 0), 1.5),
    "in inverse depth": lambda depth: 1 / cv2.blur(1 / depth, (7, 7)),
    "enlarged": lambda depth: cv2.resize(half_size(depth), (160, 120)),
    "repeated": lambda depth: half_size(depth).repeat(2, 0).repeat(2, 1),
}


@pytest.mark.parametrize("smear", SMEARS)
def test_no_points_trail_from_an_object_to_its_background(smear):
    depth = SMEARS[smear](box_before_wall())
    between = (depth > 1.1) & (depth < 4.75)
    z = coloured_cloud(depth, SURE, IMAGE, CAMERA, Config())["z"]
    assert between.sum() > 400
    assert not ((z > 1.1) & (z < 4.75)).any()
    assert z.size >= np.count_nonzero((abs(depth - 1) < 1e-3) | (abs(depth - 5) < 1e-3))


def test_sharp_edges_thin_poles_and_a_far_road_are_not_flying():
    scene = box_before_wall()
    scene[:, 10:12] = scene[:, 20] = 2
    road = np.repeat(500 * 1.65 / np.arange(10, 130, dtype=np.float32)[:, None], 160, axis=1)
    road[:40, 50:90] = road[40, 0]
    assert not flying_pixels(scene, 500).any()
    assert not flying_pixels(road, 500).any()


@pytest.mark.parametrize(
    ("where", "in_image", "in_cloud"),
    [("none", False, False), ("cloud", False, True), ("all", True, True)],
)
def test_the_flying_pixel_mask_applies_where_asked(where, in_image, in_cloud):
    depth, config = cv2.blur(box_before_wall(), (3, 3)), Config(flying_pixel_mask=where)
    assert np.isnan(mask_depth(depth, SURE, CAMERA, config)).any() == in_image
    assert (coloured_cloud(depth, SURE, IMAGE, CAMERA, config).size < depth.size) == in_cloud


def test_masks_follow_rep_117_and_leave_their_input():
    depth = np.float32([[0.2, 2, 2, 30, 30]])
    config = Config(min_depth=0.5, max_depth=20, min_confidence=0.5)
    masked = mask_depth(depth, np.float32([[1, 1, 0.1, 1, 0.1]]), None, config)
    np.testing.assert_array_equal(masked, [[-np.inf, 2, np.nan, np.inf, np.nan]])
    assert np.isfinite(depth).all()


def test_a_range_that_masks_everything_is_refused():
    with pytest.raises(InputError, match="masks everything"):
        Config(min_depth=5, max_depth=2)


@pytest.mark.parametrize("stride", [1, 7])
def test_the_cloud_is_the_unmasked_pixels_in_the_optical_frame(stride):
    offset = (-0.1, 0, 0, 0, 0.02, 0, 1)
    camera = Camera(160, 120, 200, 200, 80, 60, distortion=(-0.1,), offset=offset)
    depth, config = box_before_wall(), Config(max_depth=3, cloud_decimation=stride)
    kept = np.zeros(camera.shape, bool)
    kept[::stride, ::stride] = depth[::stride, ::stride] < 3

    cloud = coloured_cloud(depth, SURE, IMAGE, camera, config)

    in_camera = transforms.apply(camera.from_optical, positions(cloud))
    np.testing.assert_allclose(in_camera, camera.unproject(depth)[kept], atol=1e-5)
    np.testing.assert_array_equal(colours(cloud), IMAGE[kept])
    red, green, blue = IMAGE[kept][0].tolist()
    assert cloud["rgb"][:1].tobytes() == bytes([blue, green, red, 255])


def test_only_the_marks_of_sky_and_unknown_remove_depth():
    depth = np.full((1, 4), 2, np.float32)
    confidence = np.array([[0, SKY, UNKNOWN, 1e-3]], np.float32)
    masked = mask_depth(depth, confidence, None, Config())
    np.testing.assert_array_equal(masked, [[2, np.inf, np.nan, 2]])


def test_depth_beyond_the_limit_can_be_unknown_while_the_sky_stays_too_far():
    depth, confidence = np.float32([[2, 30, 30]]), np.float32([[1, 1, SKY]])
    masked = mask_depth(depth, confidence, None, Config(max_depth=9, beyond_max_depth="unknown"))
    np.testing.assert_array_equal(masked, [[2, np.nan, np.inf]])


def test_what_a_sensor_called_too_near_stays_so_at_any_least_confidence():
    depth, confidence = np.float32([[2, 30]]), np.float32([[TOO_NEAR, TOO_NEAR]])
    masked = mask_depth(depth, confidence, None, Config(max_depth=9, min_confidence=0.5))
    np.testing.assert_array_equal(masked, [[-np.inf, -np.inf]])


@pytest.mark.parametrize("stride", [1, 7])
def test_an_organized_cloud_has_nan_where_the_plain_one_has_no_point(stride):
    depth, config = box_before_wall(), Config(max_depth=3, cloud_decimation=stride)
    plain = coloured_cloud(depth, SURE, IMAGE, CAMERA, config)
    grid = coloured_cloud(depth, SURE, IMAGE, CAMERA, config.replace(organized_cloud=True))
    kept = depth[::stride, ::stride] < 3
    assert grid[kept].tobytes() == plain.tobytes()
    assert np.isnan(positions(grid[~kept])).all()
