"""Local models around the seeds, and the harmonic update that blends their predictions.

A seed's model gives inverse depth as `coarse(p) + alpha . Psi(p - seed)`. Psi holds a constant,
the change in coarse inverse depth since the seed, and a polynomial or B-spline basis.
"""

import math
from typing import NamedTuple

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.jit import inline_kernel, kernel
from mtd_ros.core.lanes import WIDTH, load, store
from mtd_ros.core.paper.neighbours import nearest_seeds
from mtd_ros.core.parallel import in_parallel

_NEIGHBOURS = 16
_DEPTH_REACH = 5.0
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
    count = min(_NEIGHBOURS, rows.size)
    distances, neighbours = nearest_seeds(places, count, side=1.5 * spacing)
    radii = np.maximum(distances[:, count // 2], spacing / 2)
    ridges = _RIDGES[basis]
    models = LocalModels(rows, cols, radii, np.zeros((rows.size, ridges.size)), basis == "bspline")
    weights = np.exp(-((distances / radii[:, None]) ** 2))
    blocks = -(-rows.size // WIDTH)
    in_parallel(_fit, blocks, coarse, values, neighbours, weights, ridges, models)
    return models


def blend_predictions(coarse: Array, costs: Array, sources: Array, models: LocalModels) -> Array:
    """Update each pixel from its cheapest paths in turn, with steps 1, 1/2, 1/3..."""
    refined = coarse.copy()
    in_parallel(_blend, len(coarse), coarse, costs, sources, models, refined)
    return refined


@kernel
def quadratic_bspline(x: float) -> float:
    """The uniform quadratic B-spline centred on 0."""
    x = abs(x)
    return 0.75 - x * x if x < 0.5 else 0.5 * max(1.5 - x, 0.0) ** 2


@inline_kernel
def _basis(across: float, down: float, change: float, bspline: bool, out: Array) -> None:
    """Psi at a displacement given in radii; it levels off where the model had no data."""
    shrink = 2.0 / max(math.sqrt(across * across + down * down), 2.0)
    u, v = across * shrink, down * shrink
    out[0], out[1] = 1.0, change
    if bspline:
        for knot in range(9):
            x, y = u + 1 - knot % 3, v + 1 - knot // 3
            out[2 + knot] = quadratic_bspline(x) * quadratic_bspline(y)
    else:
        out[2], out[3], out[4], out[5], out[6] = u, v, u * u, u * v, v * v


@kernel
def _solve_ridge(design: Array, weights: Array, ridges: Array, system: Array) -> None:
    """Weighted ridge regression for `WIDTH` seeds at once, by elimination.

    `design` is samples x (terms + 1) x WIDTH, with the targets last. `system` takes the normal
    equations, terms x (terms + 1) x WIDTH, and is left with the solution in its last column.
    """
    size, wide = ridges.size, ridges.size + 1
    for i in range(size):
        for j in range(i, wide):
            entry = 0 * load(weights, 0) + (ridges[i] if i == j else 0.0)
            for sample in range(len(design)):
                product = load(design, sample * wide + i) * load(design, sample * wide + j)
                entry = entry + load(weights, sample) * product
            store(system, i * wide + j, entry)
    for pivot in range(size):
        for i in range(pivot + 1, size):
            factor = load(system, pivot * wide + i) / load(system, pivot * wide + pivot)
            for j in range(i, wide):
                reduced = load(system, i * wide + j) - factor * load(system, pivot * wide + j)
                store(system, i * wide + j, reduced)
    for i in range(size - 1, -1, -1):
        rest = load(system, i * wide + size)
        for j in range(i + 1, size):
            rest = rest - load(system, i * wide + j) * load(system, j * wide + size)
        store(system, i * wide + size, rest / load(system, i * wide + i))


@kernel
def _reweigh(design: Array, system: Array, nearness: Array, weights: Array) -> None:
    """Neighbours that the models miss lose weight; each seed itself keeps its own."""
    size, wide = len(system), len(system) + 1
    for sample in range(1, len(design)):
        error = load(design, sample * wide + size)
        for term in range(size):
            error = error - load(system, term * wide + size) * load(design, sample * wide + term)
        store(weights, sample, load(nearness, sample) / (1 + error * error / _AGREEMENT**2))


@kernel
def _fit(
    start: int,
    stop: int,
    coarse: Array,
    values: Array,
    neighbours: Array,
    nearness: Array,
    ridges: Array,
    models: LocalModels,
) -> None:
    """Errors are relative to the seed's own value, so that one ridge suits near and far."""
    rows, cols, radii, coefficients, bspline = models
    samples, size = neighbours.shape[1], ridges.size
    design = np.empty((samples, size + 1, WIDTH), np.float32)
    system = np.empty((size, size + 1, WIDTH), np.float32)
    near, psi = np.empty((samples, WIDTH), np.float32), np.empty(size)
    for first in range(start * WIDTH, stop * WIDTH, WIDTH):
        for lane in range(WIDTH):
            seed = min(first + lane, rows.size - 1)
            row, col = rows[seed], cols[seed]
            per_unit, per_radius = 1 / values[seed], 1 / radii[seed]
            for sample in range(samples):
                other = neighbours[seed, sample]
                v, u = rows[other], cols[other]
                change = (coarse[v, u] - coarse[row, col]) * per_unit
                _basis((u - col) * per_radius, (v - row) * per_radius, change, bspline, psi)
                for term in range(size):
                    design[sample, term, lane] = psi[term]
                design[sample, size, lane] = (values[other] - coarse[v, u]) * per_unit
                near[sample, lane] = nearness[seed, sample]
        weights = near.copy()
        for _ in range(_ROBUST_ROUNDS):
            _solve_ridge(design, weights, ridges, system)
            _reweigh(design, system, near, weights)
        for seed in range(first, min(first + WIDTH, rows.size)):
            for term in range(size):
                unit = 1.0 if term == 1 else values[seed]
                coefficients[seed, term] = system[term, size, seed - first] * unit


@kernel
def _blend(
    start: int,
    stop: int,
    coarse: Array,
    costs: Array,
    sources: Array,
    models: LocalModels,
    out: Array,
) -> None:
    rows, cols, radii, coefficients, bspline = models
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
                out[row, col] += (prediction - out[row, col]) / (step + 1)
