"""Scenes in which depth completion is known to go wrong on robots."""

import logging

import cv2
import numpy as np
import pytest

from mtd_ros import Completer, Config
from mtd_ros.outputs.masks import mask_depth
from mtd_ros.seeds.lidar import project_cloud
from support import rooms, yard
from support.rooms import FOCAL, HEIGHT, WIDTH


@pytest.fixture(params=["default", "fast"])
def completer(request):
    return Completer(Config.preset(request.param, model="none"))


@pytest.mark.parametrize("fault", ["nan", "flat", "one inf"])
def test_an_unusable_prior_costs_confidence_for_that_frame_only(completer, caplog, fault):
    scene = rooms.room()
    sparse, good = scene.seeds(400), scene.warped_prior(0.05)
    bad = {"nan": good * np.nan, "flat": good * 0 + 3, "one inf": good.copy()}[fault]
    bad[5, 5] = np.inf if fault == "one inf" else bad[0, 0]
    with caplog.at_level(logging.WARNING):
        during = [completer.complete(scene.image, sparse, bad) for _ in range(2)][-1]
        after = completer.complete(scene.image, sparse, good)
    assert len(caplog.records) == 1
    assert (during.report.prior_used, after.report.prior_used) == (False, True)
    assert scene.error(during.depth).mean() < 0.02
    assert during.confidence.mean() < after.confidence.mean() - 0.05


@pytest.mark.parametrize("prior", ["noise", "inverted", "of another scene"])
def test_a_misleading_prior_does_not_hurt(completer, prior):
    scene = rooms.room()
    relative = {
        "noise": rooms.smooth_noise(30),
        "inverted": scene.depth,
        "of another scene": 1 / scene.depth[:, ::-1],
    }[prior]
    with_it = completer.complete(scene.image, scene.seeds(400), relative)
    without = completer.complete(scene.image, scene.seeds(400))
    assert with_it.report.trust < 0.1
    assert scene.error(with_it.depth).mean() < scene.error(without.depth).mean() + 0.004


def test_a_strong_prior_is_trusted(completer):
    scene = rooms.room()
    result = completer.complete(scene.image, scene.seeds(400), scene.warped_prior(0.03))
    assert result.report.trust > 0.7


def test_outliers_are_rejected_and_counted(completer):
    scene = rooms.room()
    sparse = scene.seeds(400)
    wrong = np.flatnonzero(sparse)[::8]
    sparse.flat[wrong] *= np.resize([0.6, 1.7], wrong.size)
    result = completer.complete(scene.image, sparse, scene.warped_prior())
    assert 45 <= result.report.rejected_count <= 65
    assert result.report.seed_count == 400
    assert np.median(scene.error(result.depth).flat[wrong]) < 0.01


@pytest.mark.parametrize("column", [160, 163])
@pytest.mark.parametrize(("rows_apart", "columns_apart"), [(4, 2), (12, 2), (20, 20)])
def test_a_two_pixel_pole_stays(completer, column, rows_apart, columns_apart):
    pole = np.s_[:, column : column + 2]
    scene, sparse = rooms.wall_with(pole, 3.0), np.zeros((HEIGHT, WIDTH), np.float32)
    scanned = np.s_[2::rows_apart, column % columns_apart :: columns_apart]
    sparse[scanned] = scene.depth[scanned]
    error = scene.error(completer.complete(scene.image, sparse).depth)
    assert np.mean(error[pole] < 0.15) > 0.9
    assert error[:, column + 12 :].max() < 0.1


@pytest.mark.parametrize("aside", [(0.3, 0), (0, -0.3), (0.2, 0.2)])
@pytest.mark.parametrize("beam_pixels", [(2, 4), (1.5, 9)])
def test_lidar_points_seen_past_a_box_leave_no_holes(completer, aside, beam_pixels):
    scene = rooms.wall_with(np.s_[70:170, 110:210], 2.0)
    across, down = np.meshgrid(*(np.arange(-200, 200, step) / FOCAL for step in beam_pixels))
    on_box = (np.abs(aside[0] + 2 * across) < 100 / FOCAL) & (
        np.abs(aside[1] + 2 * down) < 100 / FOCAL
    )
    sparse = np.zeros((HEIGHT, WIDTH), np.float32)
    for hits, metres in ((~on_box, 10.0), (on_box, 2.0)):
        u = np.rint(WIDTH / 2 + FOCAL * (aside[0] / metres + across[hits])).astype(int)
        v = np.rint(HEIGHT / 2 + FOCAL * (aside[1] / metres + down[hits])).astype(int)
        seen = (u >= 0) & (u < WIDTH) & (v >= 0) & (v < HEIGHT)
        sparse[v[seen], u[seen]] = metres
    inside = np.s_[78:162, 118:202]
    assert (sparse[inside] == 10).sum() > 30
    assert scene.error(completer.complete(scene.image, sparse).depth)[inside].max() < 0.3


@pytest.mark.parametrize("prior_error", [0, 0.15])
def test_sky_is_far_and_little_trusted(completer, prior_error):
    scene, prior = rooms.street()
    sparse = scene.seeds(3000) * (scene.depth < 40)
    result = completer.complete(
        scene.image, sparse, prior * np.exp(prior_error * rooms.smooth_noise(5))
    )
    assert result.depth[:70].min() > 0.9 * sparse.max()
    assert result.confidence[:70].max() < 0.3 < result.confidence[120:].min()


def test_sky_is_little_trusted_without_a_prior(completer):
    scene, _ = rooms.street()
    result = completer.complete(scene.image, scene.seeds(3000) * (scene.depth < 40))
    assert result.confidence[:70].max() < 0.5


def test_confidence_falls_beyond_the_range_of_the_seeds(completer):
    scene, prior = rooms.street()
    result = completer.complete(scene.image, scene.seeds(1000) * (scene.depth < 10), prior)
    beyond = (scene.depth > 20) & (scene.depth < 100)
    assert np.median(scene.error(result.depth)[beyond]) < 0.05
    assert result.confidence[beyond].max() < 0.25 * result.confidence[scene.depth < 8].mean()


def test_one_range_scales_the_prior(completer):
    scene = rooms.room()
    sparse = np.zeros_like(scene.depth)
    sparse[150, 80] = scene.depth[150, 80]
    result = completer.complete(scene.image, sparse, 1 / scene.depth)
    assert result.depth[150, 80] == pytest.approx(sparse.max(), rel=0.01)
    assert np.corrcoef(1 / result.depth.ravel(), 1 / scene.depth.ravel())[0, 1] > 0.99
    assert result.confidence.max() < 0.2


def test_one_planar_scan_scales_the_prior_and_states_its_error(completer):
    scene = rooms.room()
    sparse = np.zeros_like(scene.depth)
    sparse[120] = scene.depth[120]
    result = completer.complete(scene.image, sparse, scene.warped_prior(0.03))
    assert scene.error(result.depth).mean() < 0.06
    assert result.confidence[120].mean() > 0.7
    stated = 0.05 / result.confidence - 0.05
    assert 0.3 < scene.error(result.depth).mean() / stated.mean() < 1.25


def test_sky_is_published_as_too_far_and_a_far_wall_is_not(completer):
    street, prior = rooms.street()
    result = completer.complete(street.image, street.seeds(3000) * (street.depth < 40), prior)
    published = mask_depth(result.depth, result.confidence, None, completer.config)
    assert np.isposinf(published[:70]).all()
    assert np.isfinite(published[street.depth < 40]).all()

    room = rooms.room()
    result = completer.complete(room.image, room.seeds(1000) * (room.depth < 3), 1 / room.depth)
    assert result.confidence.min() > 0


def test_what_the_prior_takes_for_sky_and_the_picture_does_not_is_unknown(completer):
    street, prior = rooms.street()
    image, person = street.image.copy(), np.s_[30:75, 100:130]
    image[person] = 40
    result = completer.complete(image, street.seeds(3000) * (street.depth < 40), prior)
    published = mask_depth(result.depth, result.confidence, None, completer.config)
    assert not np.isposinf(published[person]).any()
    assert np.isnan(published[person][:30]).all()
    assert np.isposinf(published[:20]).all()


def test_sky_that_a_weak_prior_sets_near_is_not_solid(completer):
    street, prior = rooms.street()
    sparse = street.seeds(3000) * (street.depth < 40)
    result = completer.complete(street.image, sparse, np.maximum(prior, 1 / 25))
    published = mask_depth(result.depth, result.confidence, None, completer.config)
    assert not np.isfinite(published[:70]).any()


def dusty_scan(draw):
    """The yard's seeds from beams up to 11 degrees, of which 4% stop in the air."""
    points, rng = yard.scan(64), np.random.default_rng(draw)
    points = points[points[:, 2] < 0.2 * np.hypot(*points[:, :2].T)]
    stops = rng.uniform(0.4, 1.5, len(points)) / np.linalg.norm(points, axis=1)
    points = points * np.where(rng.random(len(points)) < 0.04, stops, 1)[:, None]
    return project_cloud(points, yard.CAMERA, yard.MOUNT).depth_map(yard.CAMERA.shape)


@pytest.mark.parametrize("with_prior", [True, False])
def test_dust_that_parallax_lifts_above_the_beams_leaves_no_phantoms(completer, with_prior):
    image, depth = yard.view()
    prior = cv2.GaussianBlur(depth**-0.8, (0, 0), 2) if with_prior else None
    found = np.array([completer.complete(image, dusty_scan(n), prior).depth for n in range(4)])
    assert np.mean(found < 0.5 * cv2.erode(depth, np.ones((9, 9)))) < 0.01


def test_a_pole_that_the_prior_misses_stays_among_dust(completer):
    pole, rng = np.s_[:, 160:164], np.random.default_rng(0)
    scene, sparse = rooms.wall_with(pole, 2.0), np.zeros((HEIGHT, WIDTH), np.float32)
    dust = np.where(rng.random(sparse.shape) < 0.03, rng.uniform(0.3, 2, sparse.shape), np.inf)
    sparse[::4, ::2] = np.minimum(scene.depth, dust)[::4, ::2]
    error = scene.error(completer.complete(scene.image, sparse, 1 + rooms.plane().depth).depth)
    assert np.mean(error[pole] < 0.15) > 0.9
    assert np.mean(error[:, :150] > 0.3) < 0.005


def test_a_few_small_objects_among_few_seeds_are_not_taken_for_dust(completer):
    boxes = np.zeros((HEIGHT, WIDTH), bool)
    boxes[40:70, 40:70] = boxes[150:180, 130:160] = boxes[60:90, 240:270] = True
    scene, sparse = rooms.wall_with(boxes, 2.0), np.zeros((HEIGHT, WIDTH), np.float32)
    sparse[20::40, 20::40] = scene.depth[20::40, 20::40]
    depth = completer.complete(scene.image, sparse, 1 + rooms.plane().depth).depth
    assert np.all(depth[boxes & (sparse > 0)] < 3)
