"""Segment-wise recovery and pixel-wise refinement, put together from their parts."""

import numpy as np

from mtd_ros.arrays import Array, Intrinsics
from mtd_ros.config.paper import PaperSettings
from mtd_ros.core.paper import bilateral, calibration, geodesic, graph, prediction
from mtd_ros.core.segments import renumber
from mtd_ros.errors import NoSeedsError

_FEW_SEEDS, _ENOUGH_SEEDS = 5, 20
"""Between these counts the global fit gives way to the segments' own."""
_GLOBAL_PULL = 1e-4
"""The evidence for the global fit in each segment; it decides where no edge leads to a seed."""
_REACH = 2.0
"""Depth stays within this factor of the nearest and the farthest seed."""


def recover_segments(
    image: Array,
    prior: Array,
    sparse: Array,
    weights: Array | None,
    labels: Array,
    intrinsics: Intrinsics | None,
    settings: PaperSettings,
) -> Array:
    """Coarse depth, as HxW float32 metres.

    `image` is HxWx3 uint8. The others are HxW: `prior` is inverse depth from about 0 to 1,
    `sparse` is metres with 0 for no seed, `weights` is each seed's worth (1 if None), and `labels`
    holds any integers.
    """
    at = _seed_pixels(sparse if weights is None else sparse * (weights > 0))
    worth = np.ones(at[0].size) if weights is None else weights[at].astype(np.float64)
    kappa = float(np.median(sparse[at]))
    inverse = kappa / sparse[at].astype(np.float64)
    scale, shift = calibration.align_globally(prior[at].astype(np.float64), inverse, worth)
    aligned = _within_reach(scale * prior + shift, inverse)

    in_depth = settings.domain == "depth"
    relative, proxy = (1 / aligned, 1 / inverse) if in_depth else (aligned, inverse)
    labels = np.zeros_like(labels) if settings.graph == "global" else renumber(labels)
    parameters, evidence = calibration.fit_segments(
        relative[at], proxy, worth, labels[at], int(labels.max()) + 1, settings.fit
    )
    if settings.graph in ("2d", "3d"):
        parameters = _spread(parameters, evidence, labels, 1 / aligned, intrinsics, settings)
    slopes, offsets = parameters.T.astype(np.float32)
    calibrated = _within_reach(slopes[labels] * relative + offsets[labels], proxy)

    transfer = np.log(calibrated / relative) * (1 if in_depth else -1)
    if settings.graph == "none":
        transfer[evidence[labels] == 0] = np.nan
    if settings.graph != "global":
        transfer = bilateral.filter_transfer(transfer, image, settings.bilateral_iterations)
    transfer = np.nan_to_num(transfer) * _local_share(worth.size)
    return kappa / _within_reach(aligned * np.exp(-transfer), inverse)


def refine_pixels(coarse: Array, sparse: Array, settings: PaperSettings) -> tuple[Array, Array]:
    """The refined depth in metres and each pixel's geodesic cost, both HxW float32.

    The cost is 0 at a seed and grows by at least 1 per pixel, whatever the scene's scale.
    """
    at = _seed_pixels(sparse)
    rows, cols = (np.ascontiguousarray(axis) for axis in at)
    kappa = float(np.median(sparse[at]))
    coarse = np.ascontiguousarray(coarse, np.float32)
    density = geodesic.cost_density(coarse / kappa, settings.path_cost)
    costs, sources = geodesic.cheapest_paths(density, rows, cols, max(settings.refine_steps, 1))
    cheapest = costs[..., 0].copy()
    if settings.refine_steps == 0:
        return coarse.copy(), cheapest

    inverse, values = kappa / coarse, kappa / sparse[at].astype(np.float64)
    models = prediction.fit_models(inverse, rows, cols, values, settings.basis)
    refined = prediction.blend_predictions(inverse, costs, sources, models)
    refined = inverse + _local_share(rows.size) * (refined - inverse)
    return kappa / _within_reach(refined, values), cheapest


def _spread(
    parameters: Array,
    evidence: Array,
    labels: Array,
    depth: Array,
    intrinsics: Intrinsics | None,
    settings: PaperSettings,
) -> Array:
    if settings.graph == "3d":
        centroids = graph.centroids_3d(labels, depth, intrinsics)
    else:
        centroids = graph.centroids_2d(labels)
    edges, weights = graph.nearest_edges(centroids, settings.graph_neighbours)
    return graph.propagate(parameters, evidence + _GLOBAL_PULL, edges, weights)


def _seed_pixels(sparse: Array) -> tuple[Array, ...]:
    at = np.nonzero(sparse > 0)
    if at[0].size == 0:
        raise NoSeedsError("there is no seed in the image; give at least one depth above 0")
    return at


def _local_share(seed_count: int) -> float:
    return min(max((seed_count - _FEW_SEEDS) / (_ENOUGH_SEEDS - _FEW_SEEDS), 0.0), 1.0)


def _within_reach(values: Array, seeds: Array) -> Array:
    return np.clip(values, seeds.min() / _REACH, seeds.max() * _REACH).astype(np.float32)
