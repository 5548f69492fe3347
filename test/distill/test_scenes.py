from random import Random

import numpy as np
import pytest

from mtd_ros.distill import augment
from mtd_ros.distill.pictures import find_pictures
from mtd_ros.distill.scenes.library import SceneLibrary
from mtd_ros.distill.scenes.render import Sight, render
from mtd_ros.distill.scenes.solids import BALL, BOX, CYLINDER, Placement, Viewpoint

LEVEL = Viewpoint((0, 1.5, 0), 0, 0, 0, np.pi / 2)


def test_the_ground_has_the_depth_that_geometry_gives():
    site = Placement(Random(0))
    site.add((0, -1, 0), (900, 1, 900), site.any_material())
    depth = Sight(np.array(site.solids), LEVEL, (40, 60)).depth
    assert np.isinf(depth[:20]).all()
    assert np.allclose(depth[20:], (1.5 * 30 / (np.arange(20) + 0.5))[:, None])


@pytest.mark.parametrize(("shape", "norm"), [(BOX, np.inf), (CYLINDER, 2), (BALL, 2)])
def test_each_point_lies_on_its_solids_near_side(shape, norm):
    site = Placement(Random(0))
    site.add((1, 0.5, 5), (2, 2, 2), site.any_material(), shape)
    sight = Sight(np.array(site.solids), LEVEL, (80, 80))
    points = sight.points()[sight.owner == 0] - (1, 0, 5)
    radial = points[:, ::2] if shape == CYLINDER else points
    assert len(points) > 150 and np.allclose(np.linalg.norm(radial, norm, axis=1), 1)
    assert sight.depth.min() == pytest.approx(4, abs=0.01)


@pytest.mark.parametrize("outdoors", [False, True])
def test_scenes_differ_and_are_mostly_nearer_at_the_bottom(outdoors):
    textures = np.random.default_rng(0).integers(0, 255, (3, 8, 8, 3), np.uint8)
    scenes = [render(Random(seed), outdoors, (48, 64), textures) for seed in range(20)]
    pictures, inverse = map(np.stack, zip(*scenes, strict=True))
    assert pictures.std(axis=0).min() > 5
    assert np.isfinite(inverse).all() and inverse.min() >= 0
    assert inverse[:, -8:].mean() > 1.3 * inverse[:, :24].mean()


def test_a_scene_is_the_same_fresh_cached_and_after_damage(photographs, tmp_path):
    library = SceneLibrary(find_pictures(photographs), 64, 0, tmp_path)
    fresh, cached = library.scene(3, wide=True), library.scene(3, wide=True)
    (entry,) = tmp_path.rglob("*.npy")
    entry.write_bytes(entry.read_bytes()[:500])
    for again in (cached, library.scene(3, wide=True)):
        assert all(map(np.array_equal, fresh, again))


def test_a_picture_and_a_map_of_another_size_are_cut_alike():
    def ramp(height, width):
        rows, columns = np.indices((height, width), np.float32) + 0.5
        return rows / height + columns / width

    for seed in range(20):
        window = augment.random_window(Random(seed), (300, 200), (64, 96), smallest=0.6)
        large, small = (
            augment.cut(ramp(*size), window, (64, 96), mirror=bool(seed % 2))
            for size in ((300, 200), (128, 160))
        )
        assert np.abs(large - small).max() < 0.015
