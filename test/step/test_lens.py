import numpy as np
import pytest

from mtd_ros import Config
from mtd_ros.camera import Camera
from mtd_ros.datasets import Sample
from mtd_ros.step import Step
from mtd_ros.step.lens import apparent_stretch
from support import yard

FISHEYE = Camera(320, 200, 150, 150, 160, 100, "equidistant", (0.0, 0.0, 0.0, 0.0))


def test_a_mild_lens_is_left_alone():
    assert apparent_stretch(yard.CAMERA) is None
    assert apparent_stretch(Camera(320, 200, 250, 250, 160, 100, distortion=(-0.02,))) is None


def test_a_fisheyes_rim_is_right_where_no_seed_falls():
    image, depth = yard.view(FISHEYE)
    angle = np.hypot(*(np.indices(depth.shape) - [[[100]], [[160]]])) / 150
    seen_as_pinhole = depth / np.cos(angle) * np.cos(np.arctan(angle))
    sparse = np.float32(
        depth * (angle < 0.5) * (np.random.default_rng(0).random(depth.shape) < 0.05)
    )
    sample = Sample(image, camera=FISHEYE, sparse=sparse, relative=1 / seen_as_pinhole)
    found = Step().run(sample.frame(Config(check_rig=False), 0)).depth
    assert np.median(np.abs(found / depth - 1)[angle > 0.9]) < 0.03


@pytest.mark.parametrize(
    "lens", [("plumb_bob", (-0.3,)), ("plumb_bob", (-0.2, 0, 0.003)), ("equidistant", (-0.25,))]
)
def test_a_wall_has_no_seam_where_the_lens_model_ends(lens):
    camera = Camera(320, 200, 170, 170, 160, 100, *lens)
    has_ray = np.isfinite(camera.rays[..., 0])
    assert 0.03 < 1 - has_ray.mean() < 0.5
    sparse = np.float32(3 * has_ray * (np.random.default_rng(0).random(camera.shape) < 0.02))
    image = np.full((*camera.shape, 3), 128, np.uint8)
    sample = Sample(image, camera=camera, sparse=sparse)
    found = np.log(Step().run(sample.frame(Config(check_rig=False), 0)).depth)
    assert np.abs(np.diff(found, axis=1))[has_ray[:, 1:] != has_ray[:, :-1]].max() < 0.02
