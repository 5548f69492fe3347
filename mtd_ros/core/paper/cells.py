"""The frame on square cells of a few pixels, where the paper's stages run in real time.

The prior carries what is finer than a cell: a seed moves to its cell's centre along the prior's
surface, and at the end the pixels get that surface's relief back.
"""

import cv2
import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.frame import Inputs
from mtd_ros.core.global_fit import fit_globally
from mtd_ros.core.inputs import only_depths
from mtd_ros.core.jit import kernel

_SAME_SURFACE = 0.1
"""Seeds of one cell lie on one surface if their inverse depths differ by less than this share."""
_MOST_RELIEF = 1.25
"""A larger ratio within one cell is an edge of the prior, whose height is not to be trusted."""


class Cells:
    """`frame` is the given frame at one pixel per cell, with its prior scaled from 0 to 1."""

    def __init__(self, given: Inputs, size: int) -> None:
        self._size, self._pixels = size, given.sparse.shape
        sparse = only_depths(given.sparse)
        self.seeded = at = np.divmod(np.flatnonzero(sparse > 0), sparse.shape[1])
        inverse = 1 / sparse[at]
        weights = np.ones_like(inverse) if given.weights is None else given.weights[at]
        prior = self._average(given.relative)
        self.fit = fit_globally(given.relative[at], inverse, weights, prior)

        fine, smooth = self.fit.apply(given.relative), self.fit.apply(prior)
        self._relief = _limited(fine / self.enlarge(smooth))
        cells = at[0] // size * prior.shape[1] + at[1] // size
        depth, worth = np.zeros((2, *prior.shape), np.float32)
        centred = inverse / _limited(fine[at] / smooth.ravel()[cells])
        _merge_seeds(cells, centred, weights, smooth.ravel(), depth.ravel(), worth.ravel())

        labels, intrinsics = given.labels, given.intrinsics
        if labels is not None:
            labels = np.pad(labels, (0, size), "edge")[size // 2 :: size, size // 2 :: size]
            labels = labels[: prior.shape[0], : prior.shape[1]]
        if intrinsics is not None:
            (fx, fy, cx, cy), centre = intrinsics, (size - 1) / 2
            intrinsics = fx / size, fy / size, (cx - centre) / size, (cy - centre) / size
        prior = (prior - prior.min()) / (np.ptp(prior) or 1)
        self.frame = Inputs(self._average(given.image), depth, prior, worth, labels, intrinsics)

    def enlarge(self, cells: Array) -> Array:
        """A map of the cells, interpolated at the pixels."""
        whole = cv2.resize(cells, None, fx=self._size, fy=self._size)
        return np.ascontiguousarray(whole[: self._pixels[0], : self._pixels[1]])

    def enlarge_depth(self, depth: Array) -> Array:
        return 1 / (self.enlarge(1 / depth) * self._relief)

    def _average(self, pixels: Array) -> Array:
        below, beside = (-side % self._size for side in self._pixels)
        whole = cv2.copyMakeBorder(pixels, 0, below, 0, beside, cv2.BORDER_REPLICATE)
        columns_and_rows = whole.shape[1] // self._size, whole.shape[0] // self._size
        return cv2.resize(whole, columns_and_rows, interpolation=cv2.INTER_AREA)


def _limited(relief: Array) -> Array:
    return np.clip(relief, 1 / _MOST_RELIEF, _MOST_RELIEF)


@kernel
def _merge_seeds(
    cells: Array, inverse: Array, weights: Array, expected: Array, depth: Array, worth: Array
) -> None:
    """Where a cell's seeds lie on several surfaces, it takes the one that the prior expects."""
    chosen, least, sums = np.zeros(depth.size), np.full(depth.size, np.inf), np.zeros(depth.size)
    for seed in range(cells.size):
        cell = cells[seed]
        gap = max(inverse[seed] / expected[cell], expected[cell] / inverse[seed])
        if gap < least[cell]:
            chosen[cell], least[cell] = inverse[seed], gap
    for seed in range(cells.size):
        cell = cells[seed]
        if abs(inverse[seed] - chosen[cell]) <= _SAME_SURFACE * chosen[cell]:
            sums[cell] += weights[seed] * inverse[seed]
            worth[cell] += weights[seed]
    for cell in range(depth.size):
        if worth[cell] > 0:
            depth[cell] = worth[cell] / sums[cell]
