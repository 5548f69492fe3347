import cv2
import numpy as np
import pytest

from mtd_ros.errors import InputError
from mtd_ros.seeds.monocular import monocular_seeds


def test_seeds_cover_the_image_and_avoid_a_blurred_edge():
    step = np.where(np.arange(100) < 50, 1.0, 5.0) * np.ones((100, 1))
    seeds = monocular_seeds(cv2.blur(step, (5, 5)), (480, 640))
    assert 300 < len(seeds) < 800
    np.testing.assert_allclose(seeds.depth, np.where(seeds.pixels[:, 0] < 320, 1, 5))
    assert (seeds.pixels.max(axis=0) > (600, 440)).all()


def test_unknown_depth_gives_no_seed():
    assert not len(monocular_seeds(np.full((20, 20), np.nan), (40, 40)))


def test_integers_are_refused():
    with pytest.raises(InputError, match="float metres"):
        monocular_seeds(np.ones((20, 20), np.uint16), (40, 40))
