import itertools

import numpy as np
import pytest
from scipy.interpolate import BSpline
from scipy.sparse.csgraph import dijkstra

from mtd_ros.core.paper import geodesic, prediction


def costs_by_dijkstra(density, rows, cols):
    """HxWxSeeds."""
    pixels = np.array(list(np.ndindex(density.shape)))
    moves = np.abs(pixels[:, None] - pixels)
    steps = np.linalg.norm(moves, axis=2) * (moves.max(axis=2) == 1) * density.ravel()
    starts = np.ravel_multi_index((rows, cols), density.shape)
    return dijkstra(steps, indices=starts).T.reshape(*density.shape, -1)


@pytest.mark.parametrize("seed, count", list(itertools.product(range(2), (1, 3))))
def test_the_dynamic_programme_equals_dijkstra(seed, count):
    rng = np.random.default_rng(seed)
    density = np.exp(rng.normal(0, 2, (14, 18))).astype(np.float32)
    rows, cols = np.divmod(rng.choice(density.size, 6, replace=False), 18)
    expected = costs_by_dijkstra(density, rows, cols)

    costs, sources = geodesic.cheapest_paths(density, rows, cols, count, most_sweeps=100)
    assert costs == pytest.approx(np.sort(expected, axis=2)[..., :count], rel=1e-5)
    assert costs == pytest.approx(np.take_along_axis(expected, sources, axis=2), rel=1e-5)


def test_two_sweeps_reach_every_pixel_from_any_seed():
    for row, col in np.ndindex(3, 4):
        seed = np.array([row]), np.array([col])
        costs, sources = geodesic.cheapest_paths(np.ones((3, 4), np.float32), *seed, 2, 2)
        assert np.isfinite(costs[..., 0]).all()
        assert (sources == [0, -1]).all()


def test_the_density_ignores_slopes_and_measures_curvature():
    v, u = np.indices((6, 7), np.float32)
    assert not geodesic.discontinuity(1 + 2 * u - 3 * v).any()
    assert (geodesic.discontinuity(1.5 * u**2 + 2 * v**2)[1:-1, 1:-1] == 5).all()


@pytest.mark.parametrize("kind, source", [("geodesic", 0), ("sobel", 0), ("length", 1)])
def test_paths_do_not_cross_a_depth_step_to_a_nearer_seed(kind, source):
    depth = np.ones((9, 30), np.float32)
    depth[:, 20:] = 2
    density = geodesic.cost_density(depth, kind)
    _, sources = geodesic.cheapest_paths(density, np.array([4, 4]), np.array([0, 22]), 1)
    assert sources[4, 17, 0] == source


def test_harmonic_steps_average_the_paths_that_are_no_detour():
    coarse = np.ones((1, 2), np.float32)
    coefficients = np.zeros((3, 7))
    coefficients[:, 0] = 1, 2, 6
    at = np.zeros(3, np.int64)
    models = prediction.LocalModels(at, at, np.ones(3), coefficients, False)
    costs = np.array([[[4, 5, 6], [4, 5, 60]]], np.float32)
    sources = np.array([[[0, 1, 2], [0, 1, 2]]], np.int32)
    assert prediction.blend_predictions(coarse, costs, sources, models).tolist() == [[4, 2.5]]


def test_the_spline_equals_that_of_scipy():
    places = np.linspace(-2, 2, 33)
    expected = np.nan_to_num(BSpline.basis_element([-1.5, -0.5, 0.5, 1.5], False)(places))
    assert [prediction.quadratic_bspline(x) for x in places] == pytest.approx(expected)
