"""Properties of the two stages together, on small random scenes."""

from types import SimpleNamespace

import numpy as np
import pytest

from mtd_ros.config import describe
from mtd_ros.config.paper import PaperSettings
from mtd_ros.core.paper import recover_segments, refine_pixels, segment_count
from mtd_ros.errors import NoSeedsError

SHAPE = (40, 56)
VARIANTS = [
    {},
    {"refine_steps": 0},
    {"refine_steps": 5},
    {"bilateral_iterations": 0},
    {"graph": "none", "bilateral_iterations": 0},
    *(
        {option.name: choice}
        for option in describe(PaperSettings)
        for choice in option.choices
        if choice != option.default
    ),
]
every_variant = pytest.mark.parametrize("options", VARIANTS, ids=str)


def make_scene(seed, seed_count=120):
    """A sloping wall and a box; `flawed` is a prior that puts the box too near and bends."""
    rng = np.random.default_rng(seed)
    v, u = np.indices(SHAPE)
    box = (v >= 8) & (v < 32) & (u >= 16) & (u < 40)
    inverse = np.where(box, 0.6 + 0.002 * v, 0.2 + rng.uniform(0.001, 0.003) * u)
    truth = (1 / inverse).astype(np.float32)
    sparse = np.zeros_like(truth)
    at = rng.choice(truth.size, seed_count, replace=False)
    sparse.flat[at] = truth.flat[at]
    return SimpleNamespace(
        image=(rng.integers(0, 9, (*SHAPE, 3)) + 150 * box[..., None]).astype(np.uint8),
        truth=truth,
        sparse=sparse,
        labels=(v // 8 * 7 + u // 8).astype(np.int32),
        exact=(1.5 * inverse - 0.2).astype(np.float32),
        flawed=(inverse + 0.3 * box + 0.05 * np.sin(v / 7)).astype(np.float32),
    )


def run(scene, prior, weights=None, **options):
    settings = PaperSettings(**options)
    coarse = recover_segments(
        scene.image, prior, scene.sparse, weights, scene.labels, None, settings
    )
    return coarse, *refine_pixels(coarse, scene.sparse, settings)


def error(depth, scene):
    return np.mean(np.abs(depth / scene.truth - 1))


@every_variant
def test_an_affine_prior_is_recovered(options):
    scene = make_scene(0)
    coarse, depth, _ = run(scene, scene.exact, **options)
    assert coarse.dtype == depth.dtype == np.float32
    np.testing.assert_allclose(coarse, scene.truth, rtol=1e-4)
    np.testing.assert_allclose(depth, scene.truth, rtol=1e-4)


@every_variant
def test_the_scale_and_shift_of_the_prior_do_not_matter(options):
    scene = make_scene(1)
    first, second = (run(scene, p, **options)[1] for p in (scene.flawed, 0.7 * scene.flawed + 0.2))
    assert np.mean(np.abs(first / second - 1)) < 1e-4


@every_variant
def test_scaling_the_seeds_scales_the_depth_and_keeps_the_cost(options):
    scene = make_scene(2)
    _, depth, cost = run(scene, scene.flawed, **options)
    scene.sparse *= 64
    _, scaled, scaled_cost = run(scene, scene.flawed, **options)
    np.testing.assert_allclose(scaled, 64 * depth, rtol=1e-5)
    np.testing.assert_allclose(scaled_cost, cost, rtol=1e-5)


@pytest.mark.parametrize("options", VARIANTS[1:], ids=str)
def test_every_option_has_an_effect(options):
    scene = make_scene(3)
    assert not np.array_equal(run(scene, scene.flawed)[1], run(scene, scene.flawed, **options)[1])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("basis", ["polynomial", "bspline"])
def test_each_stage_improves_on_the_last(seed, basis):
    scene = make_scene(seed)
    global_fit = run(scene, scene.flawed, graph="global")[0]
    coarse, depth, cost = run(scene, scene.flawed, basis=basis)
    assert error(depth, scene) < 0.7 * error(coarse, scene) < 0.5 * error(global_fit, scene)
    assert np.array_equal(cost == 0, scene.sparse > 0)


@pytest.mark.parametrize("seed_count", [1, 2, 5])
def test_very_few_seeds_give_the_global_fit(seed_count):
    scene = make_scene(4, seed_count)
    depth = run(scene, scene.flawed)[1]
    np.testing.assert_allclose(depth, run(scene, scene.flawed, graph="global")[0], rtol=1e-5)
    assert np.isfinite(depth).all()


@pytest.mark.parametrize("seed_count", [120, SHAPE[0] * SHAPE[1]])
def test_a_constant_prior_leaves_the_image_and_seeds_to_decide(seed_count):
    scene = make_scene(5, seed_count)
    assert error(run(scene, np.zeros(SHAPE, np.float32))[1], scene) < 0.02


def test_labels_may_be_any_integers():
    scene = make_scene(6)
    expected = run(scene, scene.flawed)[0]
    scene.labels = scene.labels * 1_000_000 - 17
    assert np.array_equal(run(scene, scene.flawed)[0], expected)


def test_a_seed_without_weight_does_not_calibrate():
    scene = make_scene(7)
    weights = np.ones(SHAPE, np.float32)
    weights[::2] = 0
    scene.sparse[::2] *= 3
    np.testing.assert_allclose(run(scene, scene.exact, weights)[0], scene.truth, rtol=1e-4)
    with pytest.raises(NoSeedsError):
        run(scene, scene.exact, 0 * weights)


def test_more_seeds_get_more_segments_up_to_a_limit():
    counts = [segment_count(seeds, (480, 640)) for seeds in (1, 50, 500, 10**5, 10**6)]
    assert 1 <= counts[0] < counts[1] < counts[2] < counts[3] == counts[4] < 480 * 640 / 16
