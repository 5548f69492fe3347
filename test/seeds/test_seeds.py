import numpy as np
import pytest

from mtd_ros import InputError, transforms
from mtd_ros.camera import Camera
from mtd_ros.seeds import Seeds
from mtd_ros.seeds.lidar import project_cloud

CAMERA = Camera.pinhole(8, 6, 4, 4, 4, 3)


def test_the_nearest_seed_takes_a_pixel_with_its_weight():
    far, near = Seeds([[2, 1]], [5], 0.3), Seeds([[1.6, 1.4]], [2], 0.7)
    for parts in ([far, near], [near, far]):
        sparse, weights = Seeds.concatenate(parts).rasterize((3, 4))
        assert np.argwhere(sparse).tolist() == [[1, 2]]
        assert (sparse[1, 2], weights[1, 2]) == pytest.approx((2, 0.7))


def test_unusable_seeds_are_not_drawn():
    pixels = [[-0.6, 0], [3.5, 0], [np.nan, 0], [0, 0], [1, 0], [2, 0], [3, 0]]
    seeds = Seeds(pixels, [1, 1, 1, np.nan, np.inf, -1, 1], [1, 1, 1, 1, 1, 1, 0])
    assert not seeds.rasterize((3, 4))[0].any()


def test_a_sparse_map_round_trips():
    sparse = np.float32([[0, 2, np.nan], [np.inf, 0, 3]])
    assert Seeds.from_sparse(sparse).rasterize((2, 3))[0].tolist() == [[0, 2, 0], [0, 0, 3]]
    assert len(Seeds.concatenate([])) == 0


def test_marks_for_no_return_are_no_seeds_even_in_view():
    sensor_ahead = transforms.from_pose([0, 0, 1, 0, 0, 0, 1])
    points = np.array([[0, 0, 0, 9], [np.nan, 0, 1, 9], [0, 0, np.inf, 9], [1, 0, 3, 9]])
    seeds = project_cloud(points, CAMERA, sensor_ahead, weight=np.array([1, 2, 3, 4]))
    assert (seeds.pixels.tolist(), seeds.depth.tolist()) == ([[5, 3]], [4])
    assert seeds.weight.tolist() == [4]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Seeds(np.ones((3, 2)), np.ones(2)), "Nx2 pixels"),
        (lambda: project_cloud(np.ones((3, 2)), CAMERA, np.eye(4)), "Nx3"),
        (lambda: project_cloud(np.ones((3, 3)), CAMERA, np.eye(3)), "4x4"),
        (lambda: project_cloud(np.broadcast_to(1, (10**9, 3)), CAMERA, np.eye(4)), "limit"),
        (lambda: project_cloud(np.ones((3, 3)), CAMERA, np.eye(4), np.ones(2)), "weights"),
    ],
)
def test_bad_shapes_are_refused(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
