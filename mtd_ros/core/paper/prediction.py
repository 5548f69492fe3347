"""Local models around the seeds, and the harmonic update that blends their predictions.

A seed's model gives inverse depth as `coarse(p) + alpha . Psi(p - seed)`. Psi holds a constant,
the change in coarse inverse depth since the seed, and a polynomial or B-spline basis.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from mtd_ros.arrays import Array
from mtd_ros.core.jit import kernel
from mtd_ros.core.parallel import in_parallel

_NEIGHBOURS = 16
_DEPTH_REACH = 10.0
"""In the search for a seed's neighbours, a depth ratio of e counts as this many seed spacings."""
_AGREEMENT = 0.03
"""The relative error at which a neighbour loses half of its weight."""
_ROBUST_ROUNDS = 3
_DETOUR = 2.0
"""A path counts only if it costs at most this many times the cheapest."""
_RIDGES = {
    "polynomial": np.array([1e-6, 0.0005, 0.02, 0.02, 1.0, 1.0, 1.0]),
    "bspline": np.array([1e-6, 0.0005, *[0.02] * 9]),
}


class LocalModels(NamedTuple):
    """One row per seed."""

    rows: Array
    cols: Array
    radii: Array
    """The distance, in pixels, that the model was fitted over."""
    coefficients: Array
    bspline: bool


def fit_models(coarse: Array, rows: Array, cols: Array, values: Array, basis: str) -> LocalModels:
    """Fit each seed's model to the seeds around it. `coarse` and `values` are inverse depth."""
    spacing = math.sqrt(coarse.size / rows.size)
    places = np.column_stack([rows, cols, _DEPTH_REACH * spacing * np.log(values)])
    ranks = np.arange(1, min(_NEIGHBOURS, rows.size) + 1)
    distances, neighbours = cKDTree(places).query(places, ranks)
    radii = np.maximum(distances[:, ranks.size // 2], spacing / 2)
    ridges = _RIDGES[basis]
    models = LocalModels(rows, cols, radii, np.zeros((rows.size, ridges.size)), basis == "bspline")
    weights = np.exp(-((distances / radii[:, None]) ** 2))
    in_parallel(_fit, rows.size, coarse, values, neighbours, weights, ridges, *models)
    return models


def blend_predictions(coarse: Array, costs: Array, sources: Array, models: LocalModels) -> Array:
    """Update each pixel from its cheapest paths in turn, with steps 1, 1/2, 1/3..."""
    refined = coarse.copy()
    in_parallel(_blend, len(coarse), coarse, costs, sources, refined, *models)
    return refined


@kernel
def quadratic_bspline(x: float) -> float:
    """The uniform quadratic B-spline centred on 0."""
    x = abs(x)
    return 0.75 - x * x if x < 0.5 else 0.5 * max(1.5 - x, 0.0) ** 2


@kernel
def _basis(across: float, down: float, change: float, bspline: bool, out: Array) -> None:
    """Psi at a displacement given in radii; it levels off where the model had no data."""
    shrink = 2.0 / max(math.sqrt(across * across + down * down), 2.0)
    u, v = across * shrink, down * shrink
    out[0], out[1] = 1.0, change
    if bspline:
        for knot in range(9):
            out[2 + knot] = quadratic_bspline(u + 1 - knot % 3) * quadratic_bspline(
                v + 1 - knot // 3
            )
    else:
        out[2], out[3], out[4], out[5], out[6] = u, v, u * u, u * v, v * v


@kernel
def _solve_ridge(design: Array, targets: Array, weights: Array, ridges: Array, out: Array) -> None:
    """Weighted ridge regression, by elimination on its positive definite normal equations."""
    size = ridges.size
    normal = np.zeros((size, size))
    for i in range(size):
        normal[i, i], out[i] = ridges[i], 0.0
        for sample in range(targets.size):
            weighted = weights[sample] * design[sample, i]
            out[i] += weighted * targets[sample]
            for j in range(i, size):
                normal[i, j] += weighted * design[sample, j]
    for pivot in range(size):
        for i in range(pivot + 1, size):
            factor = normal[pivot, i] / normal[pivot, pivot]
            out[i] -= factor * out[pivot]
            for j in range(i, size):
                normal[i, j] -= factor * normal[pivot, j]
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            out[i] -= normal[i, j] * out[j]
        out[i] /= normal[i, i]


@kernel
def _fit(
    start: int,
    stop: int,
    coarse: Array,
    values: Array,
    neighbours: Array,
    nearness: Array,
    ridges: Array,
    rows: Array,
    cols: Array,
    radii: Array,
    coefficients: Array,
    bspline: bool,
) -> None:
    """Errors are relative to the seed's own value, so that one ridge suits near and far."""
    samples = neighbours.shape[1]
    design = np.zeros((samples, ridges.size))
    targets, weights = np.zeros(samples), np.zeros(samples)
    for seed in range(start, stop):
        row, col, unit, alpha = rows[seed], cols[seed], values[seed], coefficients[seed]
        for sample in range(samples):
            other = neighbours[seed, sample]
            v, u = rows[other], cols[other]
            change = (coarse[v, u] - coarse[row, col]) / unit
            _basis(
                (u - col) / radii[seed], (v - row) / radii[seed], change, bspline, design[sample]
            )
            targets[sample] = (values[other] - coarse[v, u]) / unit
            weights[sample] = nearness[seed, sample]
        for _ in range(_ROBUST_ROUNDS):
            _solve_ridge(design, targets, weights, ridges, alpha)
            for sample in range(1, samples):
                error = targets[sample]
                for term in range(alpha.size):
                    error -= alpha[term] * design[sample, term]
                weights[sample] = nearness[seed, sample] / (1 + (error / _AGREEMENT) ** 2)
        for term in range(alpha.size):
            if term != 1:
                alpha[term] *= unit


@kernel
def _blend(
    start: int,
    stop: int,
    coarse: Array,
    costs: Array,
    sources: Array,
    refined: Array,
    rows: Array,
    cols: Array,
    radii: Array,
    coefficients: Array,
    bspline: bool,
) -> None:
    _, width, steps = costs.shape
    psi = np.empty(coefficients.shape[1])
    for row in range(start, stop):
        for col in range(width):
            for step in range(steps):
                seed = sources[row, col, step]
                if seed < 0 or costs[row, col, step] > _DETOUR * costs[row, col, 0]:
                    break
                v, u, radius = rows[seed], cols[seed], radii[seed]
                change = np.float64(coarse[row, col] - coarse[v, u])
                _basis((col - u) / radius, (row - v) / radius, change, bspline, psi)
                prediction = np.float64(coarse[row, col])
                for term in range(psi.size):
                    prediction += coefficients[seed, term] * psi[term]
                refined[row, col] += (prediction - refined[row, col]) / (step + 1)
