"""Depth that a range camera reports, but that is not there."""

import cv2
import numpy as np
import pytest

from mtd_ros import Completer, Config
from mtd_ros.core.inputs import read_only
from mtd_ros.core.rectify import fattening, noise
from mtd_ros.core.rectify._blending import without_blended_rims
from support import rooms

PATCH = np.s_[14:70, 120:190]
PIT = np.s_[204:220, 150:180]


@pytest.fixture(params=["default", "fast"])
def rectify(request):
    return Completer(Config.preset(request.param, model="none")).rectify


def noisy(depth):
    return 1 / (1 / depth + 0.001 * rooms.smooth_noise(80))


def striped_room():
    scene = rooms.room()
    scene.image[:80, ::14] = scene.image[:80, 1::14] = scene.image[:80, 2::14] = 60
    return scene


@pytest.mark.parametrize("metres", [0.8, 3.0])
def test_a_large_false_match_goes_under_a_trusted_prior(rectify, metres):
    scene = striped_room()
    raw = noisy(scene.depth)
    raw[PATCH] = metres
    result = rectify(scene.image, raw, scene.warped_prior(0.03))
    assert np.quantile(scene.error(result.depth)[PATCH], 0.98) < 0.05
    assert np.median(result.confidence[PATCH]) < 0.3
    assert result.report.rejected_count >= raw[PATCH].size


def test_without_one_it_stays_and_is_doubted(rectify):
    scene = striped_room()
    raw = noisy(scene.depth)
    raw[PATCH] = 0.8
    result = rectify(scene.image, raw)
    assert np.median(result.depth[PATCH]) == pytest.approx(0.8, rel=0.01)
    assert result.confidence[PATCH].max() < 0.3


@pytest.mark.parametrize("evidence", ["colour", "prior", "darkness"])
def test_a_board_stays_if_anything_shows_it_or_nothing_could(rectify, evidence):
    scene = rooms.room()
    prior = scene.warped_prior(0.03)
    scene.depth[PATCH] = 0.8
    if evidence == "colour":
        scene.image[PATCH] = 170, 150, 130
    elif evidence == "prior":
        prior = scene.warped_prior(0.03)
    else:
        scene.image[:] //= 30
    result = rectify(scene.image, noisy(scene.depth), prior)
    assert np.median(scene.error(result.depth)[PATCH]) < 0.01
    assert np.median(result.confidence[PATCH]) > 0.3


def floor_with_a_pit(colour):
    scene = rooms.room()
    raw = noisy(scene.depth)
    scene.image[PIT] = colour
    raw[202:222, 147:183], raw[PIT] = 0, 1.6 * raw[PIT]
    return scene, raw


def test_a_lamps_reflection_leaves_no_pit_in_the_floor(rectify):
    scene, raw = floor_with_a_pit(250)
    result = rectify(scene.image, raw)
    assert scene.error(result.depth)[200:224, 145:185].max() < 0.05
    assert np.median(result.confidence[PIT]) < 0.6


def test_a_dark_opening_in_the_floor_stays_open(rectify):
    scene, raw = floor_with_a_pit(15)
    assert np.median(rectify(scene.image, raw).depth[PIT] / raw[PIT]) > 0.97


def test_a_wall_with_long_tailed_noise_comes_out_flat_and_keeps_its_ledge():
    scene, ledge = rooms.plane(), np.s_[100:130, 100:220]
    scene.depth[ledge] *= 0.88
    bumps = 0.002 * rooms.smooth_noise(30, 1) * np.exp(0.5 * rooms.smooth_noise(10, 2))
    raw = 1 / (1 / scene.depth + bumps)
    error = scene.error(Completer(Config(model="none")).rectify(scene.image, raw).depth)
    assert error[15:75, 15:-15].mean() < 0.6 * scene.error(raw)[15:75, 15:-15].mean()
    assert error[ledge].mean() < 0.01


def test_texture_inside_an_object_is_not_taken_for_its_outline():
    scene = rooms.wall_with(np.s_[:, 100:200], 1.0, wall=3.0)
    scene.image[:] = 150
    scene.image[:, 105:195] = 20
    flat = read_only(np.zeros_like(scene.depth))
    reach = fattening.measure_fattening(
        1 / scene.depth, read_only(scene.image, np.uint8), flat, 0.0
    )
    assert reach == 0


def test_an_untrusted_prior_does_not_move_measured_depth(rectify):
    """It shows a pane before the wall, where the sensor has dropouts as on glass."""
    scene, pane = rooms.room(), np.s_[20:80, 130:190]
    raw = noisy(scene.depth)
    raw[pane] *= rooms.smooth_noise(40, 3)[pane] < 0.6
    prior = cv2.blur(1 / scene.depth, (41, 41))
    prior[pane] = 0.6
    result = rectify(scene.image, raw, cv2.blur(prior, (15, 15)))
    assert result.report.trust < 0.6
    assert scene.error(result.depth)[pane][raw[pane] > 0].max() < 0.03


ROWS, COLUMNS = np.indices((rooms.HEIGHT, rooms.WIDTH), np.float32)
RESAMPLINGS = {
    "shifted down": lambda z: cv2.remap(z, COLUMNS, np.maximum(ROWS - 0.3, 0), cv2.INTER_LINEAR),
    "enlarged": lambda z: cv2.resize(z[1::3, 1::3], z.shape[::-1]),
    "bicubic": lambda z: cv2.resize(z[::2, ::2], z.shape[::-1], interpolation=cv2.INTER_CUBIC),
    "averaged": lambda z: cv2.blur(z, (2, 2)),
}


@pytest.mark.parametrize("how", RESAMPLINGS)
def test_blended_rims_give_no_phantoms(rectify, how):
    scene = rooms.room()
    holed = noisy(scene.depth) * (rooms.smooth_noise(40, 5) < 1)
    raw, nearest = RESAMPLINGS[how](holed), cv2.erode(scene.depth, np.ones((9, 9)))
    assert np.mean((raw > 0) & (raw < 0.8 * nearest)) > 0.01
    assert np.mean(rectify(scene.image, raw).depth < 0.8 * nearest) < 0.002
    assert without_blended_rims(holed) is holed


@pytest.mark.parametrize("kinds", [1, 3, 1000])
def test_ranks_are_those_of_a_sort(kinds):
    values = np.random.default_rng(0).integers(0, kinds, 101).astype(np.float32)
    assert [noise._ranked(values.copy(), rank) for rank in range(101)] == sorted(values)
