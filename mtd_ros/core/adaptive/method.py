"""The adaptive method's steps, put together from their parts."""

import math

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.config.backend import BackEndSettings
from mtd_ros.core import segments
from mtd_ros.core.adaptive import costs, edges, pixels, style
from mtd_ros.core.adaptive.calibration import calibrate
from mtd_ros.core.adaptive.grid import make_grid
from mtd_ros.core.adaptive.paths import find_paths
from mtd_ros.core.adaptive.refinement import Blender, blend_cells
from mtd_ros.core.adaptive.sites import INVERSE, LEVEL, PRIOR, WEIGHT, U, V, gather_sites
from mtd_ros.core.adaptive.trust import measure_trust
from mtd_ros.core.adaptive.uncertainty import expected_error
from mtd_ros.core.adaptive.validation import validate
from mtd_ros.core.confidence import confidence_from, effective_seed_count
from mtd_ros.core.frame import Findings, Frame
from mtd_ros.core.global_fit import fit_globally, sample
from mtd_ros.core.jit import single

_FEW_SITES = 3
"""With so few sites the global fit outweighs them."""
_ENOUGH_VOTERS = 8
_BEYOND_DOUBT = 0.95
_DENSE = 0.5
"""The share of a cell's pixels from which its seeds are a depth image in their own right."""


class AdaptiveMethod:
    """One frame's way through the steps of `Method`."""

    def __init__(self, frame: Frame, settings: BackEndSettings) -> None:
        self._frame, self._settings = frame, settings
        self._grid = make_grid(frame.image, frame.relative, settings.cell_size)
        sites, self._cells, self._counts = gather_sites(frame, settings.cell_size)
        self._fit = fit_globally(
            sites[:, PRIOR], sites[:, INVERSE], sites[:, WEIGHT], self._grid.relative
        )
        sites[:, PRIOR] = self._fit.apply(sites[:, PRIOR])
        self._sites, self._prior = sites, self._fit.apply(self._grid.relative)
        self._dense = self._counts >= _DENSE * settings.cell_size**2
        self._style = style.DENSE if self._dense.mean() > _DENSE else style.SPARSE
        self._believed = np.ones(len(sites), bool)

    def segment(self) -> None:
        """Grow a segment around each site, and link each to its nearest neighbours."""
        frame, size, segmenter = self._frame, self._grid.cell_size, self._settings.segmenter
        spacing = math.sqrt(frame.sparse.size / len(self._sites))
        steps = costs.step_costs(self._grid, self._prior, spacing, self._style.colour_cost)
        labels = frame.labels
        if labels is None and segmenter != "auto":
            count = segments.segment_count(len(self._sites), frame.sparse.shape)
            labels = segments.segment(frame.image, count, segmenter)
        if labels is not None:
            costs.charge_borders(steps, labels, size)
        self._paths = find_paths(self._sites, self._cells, steps, spacing, size)

    def recover(self) -> Findings:
        """Calibrate each segment, find the seeds that do not fit, and calibrate those again."""
        sites, paths = self._sites, self._paths
        self._trust = measure_trust(sites, paths, has_prior=self._fit.scale > 0)
        chosen = np.arange(len(sites))
        if self._settings.validate_seeds and len(sites) >= _ENOUGH_VOTERS:
            sites = calibrate(sites, chosen, paths, self._trust, rounds=1)
            belief = validate(sites, paths, self._trust.noise)
            self._believed = belief > 0.5
            chosen = np.flatnonzero(belief < _BEYOND_DOUBT)
        sites = calibrate(sites, chosen, paths, self._trust, rounds=2)
        nearness = np.clip(sites[:, LEVEL] / self._fit.level, 0.01, 100)
        sites[:, WEIGHT] *= nearness**self._style.nearness
        self._sites = sites
        seeds, rejected = int(self._counts.sum()), int(self._counts[~self._believed].sum())
        return Findings(seeds, rejected, float(self._fit.residual), float(self._trust.share))

    def refine(self) -> tuple[Array, Array]:
        """Blend the segments' calibrations along geodesic paths, in cells and then in pixels."""
        sites, size, trust = self._sites, self._grid.cell_size, self._trust.share
        diagonal = math.hypot(*self._frame.sparse.shape)
        count = effective_seed_count(sample(sites[:, U]), sample(sites[:, V]), diagonal)
        blender = Blender(sites, self._paths, self._style.blending, self._fallback_weight(count))
        blend = blend_cells(size, self._grid.colour, self._prior, trust, blender)

        reach, farthest = float(self._paths.spacing) / diagonal, float(sites[:, LEVEL].min())
        error = expected_error(blend, reach, farthest, has_prior=self._fit.scale > 0)
        cells = np.stack([blend.inverse, self._prior, confidence_from(error, count)])
        depth, confidence = pixels.enlarge(cells, size, self._frame.relative, self._fit, trust)
        measured = self._dense & self._believed
        if self._settings.edge_threshold > 0:
            edginess = edges.find_edges(blend.inverse, self._settings.edge_threshold)
            edginess.flat[self._cells[measured & (self._counts == size * size)]] = 0
            edges.blend_edges(depth, edginess, size, self._frame, self._fit, blender)
        pixels.restore_seeds(depth, self._frame.sparse, self._cells[measured], size)
        return depth, confidence

    def _fallback_weight(self, site_count: int) -> float:
        """The global fit counts for more where it fits well, and for all where sites are few."""
        if self._fit.scale <= 0:
            return single(1e-12)
        return single(1.5e-6 / (self._fit.residual + 0.01) + (_FEW_SITES / site_count) ** 6)
