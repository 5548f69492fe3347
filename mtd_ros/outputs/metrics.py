"""Errors against measured depth, and the global fit that the method is compared with."""

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.errors import InputError, NoSeedsError


def depth_errors(depth: Array, truth: Array) -> dict[str, float]:
    """The usual errors over matching arrays of positive metres.

    rmse, mae and sq_rel are in metres. silog is the deviation of the log error, times 100 as on
    KITTI's leaderboard. The deltas are shares from 0 to 1.
    """
    depth, truth = _pair(depth, truth)
    error, log_error = depth - truth, np.log(depth / truth)
    ratio = np.maximum(depth / truth, truth / depth)
    return {
        "rmse": float(np.sqrt(np.mean(error**2))),
        "mae": float(np.mean(np.abs(error))),
        "abs_rel": float(np.mean(np.abs(error) / truth)),
        "sq_rel": float(np.mean(error**2 / truth)),
        "silog": float(100 * np.std(log_error)),
        **{f"delta{power}": float(np.mean(ratio < 1.25**power)) for power in (1, 2, 3)},
    }


def disparity_errors(disparity: Array, truth: Array) -> dict[str, float]:
    """Percentages of pixels off by over 1 and 2 pixels, and by over both 3 pixels and 5% (D1)."""
    disparity, truth = _pair(disparity, truth)
    error = np.nan_to_num(np.abs(disparity - truth), nan=np.inf)
    return {
        "bad1": float(100 * np.mean(error > 1)),
        "bad2": float(100 * np.mean(error > 2)),
        "d1": float(100 * np.mean((error > 3) & (error > 0.05 * np.abs(truth)))),
    }


def global_fit(relative: Array, sparse: Array) -> Array:
    """HxW metres from one least-squares scale and shift of the HxW prior, in inverse depth.

    The result stays within half the nearest seed and twice the farthest, so that a fit which
    crosses zero is not scored by a few infinite depths.
    """
    seeded = np.isfinite(sparse) & (sparse > 0)
    if not seeded.any():
        raise NoSeedsError("there is no seed to fit the prior to; give at least one")
    inverse = 1 / sparse[seeded].astype(np.float64)
    prior = np.nan_to_num(relative, posinf=0, neginf=0).astype(np.float64)
    prior -= prior[seeded].mean()
    spread = np.sum(prior[seeded] ** 2)
    scale = prior[seeded] @ (inverse - inverse.mean()) / spread if spread else 0.0
    fitted = np.clip(scale * prior + inverse.mean(), inverse.min() / 2, inverse.max() * 2)
    return (1 / fitted).astype(np.float32)


def _pair(values: Array, truth: Array) -> tuple[Array, Array]:
    if np.shape(values) != np.shape(truth) or not np.size(truth):
        raise InputError(
            f"cannot score {np.shape(values)} values against {np.shape(truth)}; "
            "give the same pixels of both, and at least one"
        )
    return np.asarray(values, np.float64), np.asarray(truth, np.float64)
