"""Holes that lie outside a range camera's limits, with and without REP 117's marks."""

import cv2
import numpy as np
import pytest

from mtd_ros import Completer, Config
from mtd_ros.outputs.masks import mask_depth
from support import rooms

HAND = np.s_[130:, 130:200]
OBJECTS = {
    "from below": HAND,
    "floating": np.s_[20:70, 140:190],
    "a pole": np.s_[:, 150:168],
    "half the view": np.s_[:, :170],
}


@pytest.fixture(params=["default", "fast", "paper"])
def rectify(request):
    return Completer(Config.preset(request.param, model="none")).rectify


def published(result):
    return mask_depth(result.depth, result.confidence, None, Config())


def measure(scene):
    """With a stereo camera's noise and dropouts."""
    noisy = 1 / (1 / scene.depth + 0.001 * rooms.smooth_noise(80))
    return noisy * (rooms.smooth_noise(24, 7) < 1.4)


def room_with(region, metres=0.3):
    scene = rooms.room()
    scene.depth[region], scene.image[region] = metres, (60, 190, 70)
    return scene


def flattened(scene):
    """A small network's prior, which knows what is in front but not by how much."""
    return cv2.GaussianBlur(np.minimum(1 / scene.depth, 0.6), (0, 0), 2)


@pytest.mark.parametrize("place", OBJECTS)
def test_a_good_prior_fills_in_what_is_too_near(rectify, place):
    scene = room_with(OBJECTS[place])
    result = rectify(scene.image, measure(scene) * (scene.depth > 0.5), scene.warped_prior(0.02))
    near = scene.depth < 0.5
    assert np.mean(scene.error(published(result))[near] < 0.25) > 0.9
    assert result.confidence[near].max() < 0.3 < np.quantile(result.confidence[~near], 0.1)


@pytest.mark.parametrize("specks", [False, True])
@pytest.mark.parametrize("place", OBJECTS)
def test_what_a_weak_prior_does_not_settle_is_unknown(rectify, place, specks):
    scene = room_with(OBJECTS[place])
    near, raw = scene.depth < 0.5, measure(scene)
    raw[near] = 4.0 * (specks & (rooms.smooth_noise(60, 3)[near] > 1.9))
    depth = published(rectify(scene.image, raw, flattened(scene)))
    assert np.isnan(depth[near]).mean() > 0.95
    assert np.isnan(depth[~near]).mean() < 0.06


def test_a_surface_that_runs_into_the_near_limit_goes_on_without_a_prior(rectify):
    scene = rooms.paint(1 / np.tile(np.linspace(4, 0.4, rooms.WIDTH), (rooms.HEIGHT, 1)))
    depth = published(rectify(scene.image, measure(scene) * (scene.depth > 0.45)))
    assert np.quantile(scene.error(depth)[scene.depth < 0.45], 0.9) < 0.15


@pytest.mark.parametrize("prior", [rooms.Scene.warped_prior, flattened, lambda _: None])
def test_no_sure_wall_stands_where_the_driver_clips(rectify, prior):
    scene = rooms.room()
    raw = measure(scene)
    result = rectify(scene.image, raw * (raw < 3.5), prior(scene))
    beyond = scene.depth > 3.7
    assert np.mean(result.confidence[beyond] >= 0.3) < 0.02
    assert np.mean(published(result)[beyond] < 3.4) < 0.02


def test_a_near_object_is_not_lost_in_the_clipped_distance(rectify):
    scene = room_with(np.s_[:100, 130:180])
    raw = measure(scene) * ((scene.depth > 0.5) & (scene.depth < 3.5))
    depth = published(rectify(scene.image, raw, flattened(scene)))
    assert np.mean(depth[scene.depth < 0.5] > 1) < 0.05


@pytest.mark.parametrize("preset", ["default", "fast"])
def test_dropouts_on_the_farthest_wall_and_along_the_border_are_ordinary(preset):
    rectify = Completer(Config.preset(preset, model="none")).rectify
    scene = rooms.wall_with(np.s_[100:, 60:140], 2.0, wall=5.0)
    raw = measure(scene)
    raw[:, :24] = 0
    result = rectify(scene.image, raw, scene.warped_prior(0.02))
    assert np.isfinite(published(result)).all()
    assert np.quantile(result.confidence[raw == 0], 0.1) > 0.3


@pytest.mark.parametrize("method", ["rectify", "complete"])
def test_infinities_are_bounds(method):
    scene = room_with(HAND)
    near, far = scene.depth < 0.5, scene.depth > 4
    raw = np.select([near, far], [-np.inf, np.inf], scene.depth)
    result = getattr(Completer(Config(model="none")), method)(scene.image, raw, flattened(scene))
    assert np.isfinite(result.depth).all()
    assert result.depth[near].max() <= np.float32(0.8) and result.depth[far].min() > 3.95
    assert np.array_equal(np.isneginf(published(result)), near)
    assert np.array_equal(np.isposinf(published(result)), far)


def test_what_is_marked_too_near_is_still_filled_in_by_a_good_prior(rectify):
    scene = room_with(HAND)
    raw = np.where(scene.depth < 0.5, -np.inf, measure(scene))
    depth = published(rectify(scene.image, raw, scene.warped_prior(0.02)))
    assert np.median(scene.error(depth)[HAND]) < 0.15
    assert depth[HAND].max() <= np.float32(0.8)


def test_infinity_between_scattered_points_bounds_nothing():
    scene, complete = rooms.room(), Completer(Config(model="none")).complete
    seeds = scene.seeds(500)
    as_z_buffer = complete(scene.image, np.where(seeds > 0, seeds, np.inf))
    assert np.array_equal(published(as_z_buffer), published(complete(scene.image, seeds)))
