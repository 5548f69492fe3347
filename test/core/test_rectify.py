import cv2
import numpy as np
import pytest
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from mtd_ros import Completer, Config
from mtd_ros.core.rectify import islands, noise
from support import rooms


@pytest.fixture(params=["default", "fast"])
def rectify(request):
    return Completer(Config.preset(request.param, model="none")).rectify


def with_stereo_noise(scene, deviation=0.003):
    return 1 / (1 / scene.depth + deviation * rooms.smooth_noise(80))


def test_surfaces_are_the_connected_components():
    rng = np.random.default_rng(0)
    inverse = rng.choice([0, 1, 1.02, 2], (30, 40)).astype(np.float32)
    index, kind = np.arange(inverse.size).reshape(inverse.shape), np.floor(inverse)
    pairs = np.hstack(
        [
            [index[a][joined := (kind[a] == kind[b]) & (kind[a] > 0)], index[b][joined]]
            for a, b in ((np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1]))
        ]
    )
    _, expected = connected_components(coo_matrix((pairs[0] * 0 + 1, tuple(pairs)), (1200, 1200)))
    found = np.full(inverse.shape, -1)
    for row, start, stop, surface in islands.find_surfaces(inverse):
        found[row, start:stop] = surface
    valid = inverse.ravel() > 0
    assert np.array_equal(found.ravel() >= 0, valid)
    matches = set(zip(found.ravel()[valid], expected[valid], strict=True))
    assert len(matches) == len(set(expected[valid])) == len(set(found.ravel()[valid]))


def test_noise_is_measured_in_inverse_depth():
    inverse = 1 / rooms.room().depth + np.random.default_rng(0).normal(0, 0.004, (240, 320))
    assert noise.measure_noise(inverse) == pytest.approx(0.004, rel=0.25)


def test_noise_falls_and_confidence_falls_with_distance(rectify):
    scene = rooms.plane()
    raw = with_stereo_noise(scene)
    result = rectify(scene.image, raw)
    assert scene.error(result.depth).mean() < 0.5 * scene.error(raw).mean()
    assert result.confidence[:40].mean() < result.confidence[-40:].mean()


def test_clean_depth_is_left_alone(rectify):
    scene = rooms.room()
    assert np.quantile(scene.error(rectify(scene.image, scene.depth).depth), 0.999) < 0.005


def test_holes_are_filled_and_shadows_go_to_the_background(rectify):
    scene = rooms.room()
    raw = scene.depth.copy()
    raw[90:150, 30:40] = raw[20:50, 140:200] = np.nan
    error = scene.error(rectify(scene.image, raw).depth)
    assert error[20:50, 140:200].max() < 0.03
    assert np.median(error[90:150, 30:40]) < 0.03


def test_false_matches_go_and_a_small_obstacle_stays(rectify):
    obstacle = np.s_[100:106, 100:106]
    scene = rooms.wall_with(obstacle, 1.0, wall=3.0)
    raw = scene.depth.copy()
    raw[40:46, 200:207], raw[180:190, 50:60] = 8.0, 0.7
    result = rectify(scene.image, raw)
    assert scene.error(result.depth).max() < 0.02
    assert result.report.rejected_count == 142


def test_fattened_edges_move_back_and_a_pole_survives(rectify):
    scene = rooms.room()
    fattened = cv2.erode(scene.depth, np.ones((3, 3)))
    wrong = [
        (scene.error(depth) > 0.1).sum()
        for depth in (fattened, rectify(scene.image, fattened).depth)
    ]
    assert wrong[1] < 0.2 * wrong[0]
    pole = rooms.wall_with(np.s_[:, 160:162], 1.0, wall=3.0)
    assert pole.error(rectify(pole.image, pole.depth).depth).max() < 0.02
