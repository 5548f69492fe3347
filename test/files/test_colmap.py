import numpy as np
import pytest

from mtd_ros.errors import InputError
from mtd_ros.files.colmap import read_observations
from mtd_ros.seeds.colmap import colmap_seeds
from support.colmap_model import PIXELS, UNITS_PER_METRE, write_binary_model, write_text_model
from support.wall import CAMERA, DISTANCE


@pytest.fixture(params=[write_text_model, write_binary_model])
def project(request, tmp_path):
    request.param(tmp_path / "sparse" / "0", "left/my view.png")
    return tmp_path


def test_sound_points_become_metric_seeds(project):
    seen = read_observations(project, "images/left/my view.png")
    seeds = colmap_seeds(seen, CAMERA.shape, UNITS_PER_METRE)
    assert seen.camera == CAMERA
    np.testing.assert_allclose(seeds.pixels, PIXELS[1:])
    np.testing.assert_allclose(seeds.depth, DISTANCE)


def test_a_scaled_copy_fits_and_a_crop_does_not(project):
    seen = read_observations(project, "my view.png")
    np.testing.assert_allclose(colmap_seeds(seen, (60, 80), 1).pixels, PIXELS[1:] / 2 - 0.25)
    with pytest.raises(InputError, match="160x120"):
        colmap_seeds(seen, (100, 160), 1)


def test_faults_are_named(project):
    with pytest.raises(InputError, match=r"no image other\.png"):
        read_observations(project, "other.png")
    with pytest.raises(InputError, match="model's folder"):
        read_observations(project / "nowhere", "my view.png")
    cameras = next(project.rglob("cameras.*"))
    cameras.write_bytes(cameras.read_bytes()[:20])
    with pytest.raises(InputError, match="damaged"):
        read_observations(project, "my view.png")
