"""The adaptive method's steps, put together from their parts."""

import math
from functools import partial

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.config.backend import BackEndSettings
from mtd_ros.core import segments
from mtd_ros.core.adaptive import _narrow_view as narrow
from mtd_ros.core.adaptive import costs, edges, pixels
from mtd_ros.core.adaptive._sky import MARKS, SOLID, find_sky, mark_sky
from mtd_ros.core.adaptive.calibration import calibrate, sketch
from mtd_ros.core.adaptive.cells import as_map, survey
from mtd_ros.core.adaptive.constants import FITTED, Constants
from mtd_ros.core.adaptive.evidence import weigh_evidence
from mtd_ros.core.adaptive.field import evaluate
from mtd_ros.core.adaptive.field_fit import fit_field
from mtd_ros.core.adaptive.grid import make_grid
from mtd_ros.core.adaptive.paths import find_paths
from mtd_ros.core.adaptive.refinement import _weigh_sites, blend_cells
from mtd_ros.core.adaptive.sites import (
    DUSTY,
    INVERSE,
    LEVEL,
    PRIOR,
    WEIGHT,
    U,
    V,
    gather_sites,
)
from mtd_ros.core.adaptive.validation import validate
from mtd_ros.core.adaptive.voting import Blender
from mtd_ros.core.confidence import scarcity
from mtd_ros.core.frame import FitSummary, Inputs
from mtd_ros.core.global_fit import fit_globally, sample
from mtd_ros.core.jit import single
from mtd_ros.core.parallel import side_by_side

_FEW_SITES = 3
"""With so few sites the field outweighs them."""
_ENOUGH_VOTERS = 8
_DENSE = 0.75
"""The share of a cell's pixels from which its seeds are a depth image in their own right."""


def _cell_size(frame: Inputs, settings: BackEndSettings) -> int:
    pixels = frame.sparse.size
    if pixels <= 2.5 * settings.cell_count * settings.cell_size**2:
        return settings.cell_size
    return math.isqrt(pixels // settings.cell_count)


class AdaptiveMethod:
    """One frame's way through the steps of `Method`."""

    def __init__(
        self, frame: Inputs, settings: BackEndSettings, constants: Constants = FITTED
    ) -> None:
        self._frame, self._settings = frame, settings
        self._grid = make_grid(frame.image, frame.relative, _cell_size(frame, settings))
        self._sites, self._site_cells, self._counts = gather_sites(frame, self._grid)
        self._count = len(self._counts)
        sites, relative = self._sites[: self._count], self._grid.relative
        self._diagonal = math.hypot(*frame.sparse.shape)
        self._width = width = narrow.band_width(sites, self._diagonal)
        self._fitted = sites = narrow.not_far_behind(sites, relative, width, constants)
        self._fit = fit_globally(sites[:, PRIOR], sites[:, INVERSE], sites[:, WEIGHT], relative)
        self._constants = narrow.tightened(constants, sites, relative, self._fit.residual, width)

    def segment(self) -> None:
        """Grow a segment around each site and link it to its neighbours; also fit the field."""
        frame, size, segmenter = self._frame, self._grid.cell_size, self._settings.segmenter
        spacing = math.sqrt(frame.sparse.size / self._count)
        prior = self._fit.apply(self._grid.relative)
        steps = costs.step_costs(self._grid, prior, spacing, self._constants)
        labels = frame.labels
        if labels is None and segmenter != "auto":
            count = segments.segment_count(self._count, frame.sparse.shape)
            labels = segments.segment(frame.image, count, segmenter)
        if labels is not None:
            costs.charge_borders(steps, labels, size)
        given = self._sites[: self._count], self._site_cells, steps, spacing, size
        self._on_field, self._paths = side_by_side(self._fit_field, partial(find_paths, *given))

    def _fit_field(self) -> Array:
        """Returns its value at each site."""
        sites, grid, diagonal = self._sites, self._grid, self._diagonal
        self._field = fit_field(self._fitted, grid.relative, self._fit, diagonal, self._constants)
        self._cells = survey(grid, self._field)
        on_field = np.empty(len(sites), np.float32)
        evaluate(self._field, sites.T[[U, V, PRIOR]], on_field)
        return on_field

    def recover(self) -> FitSummary:
        """Mend the seeds that others refute, and calibrate each segment."""
        relative = self._apply_field()
        sites, count, paths = self._sites, self._count, self._paths
        seen, k, seed_weight = self._seen, self._constants, sites[:, WEIGHT].copy()
        checked = self._settings.validate_seeds and count >= _ENOUGH_VOTERS
        belief = np.ones(len(sites), np.float32)
        if checked:
            dusty = sites[:count, DUSTY]
            sites, belief = validate(sketch(sites, paths, seen, k), dusty, paths, seen, k)
        sites, visible, crowd = calibrate(sites, paths, seen, k)
        visible = visible if checked else belief

        terms = single(k.steep_site / seen.field_error), single(k.poor_site), single(k.crowding)
        given = relative, seed_weight, visible, crowd
        _weigh_sites(sites, self._site_cells, given, self._cells, self._field.shifted(), terms)
        self._sites, self._believed = sites, (belief * visible)[:count] > 0.5
        seeds, rejected = int(self._counts.sum()), int(self._counts @ ~self._believed)
        return FitSummary(seeds, rejected, float(self._fit.residual), float(self._relief))

    def refine(self) -> tuple[Array, Array]:
        """Blend the segments' calibrations along geodesic paths, in cells and then in pixels."""
        frame, grid, size, k = self._frame, self._grid, self._grid.cell_size, self._constants
        blender = self._blender()
        inverse, confidence = (as_map(values, grid) for values in blend_cells(blender, k))
        shifted, relief = self._field.shifted(), self._relief
        cells = inverse, shifted.apply(grid.relative), confidence
        seeded = self._site_cells[: self._count]
        measured = (self._counts >= _DENSE * size * size) & self._believed
        (sky, edginess), maps = side_by_side(
            partial(self._find_sky_and_edges, blender, inverse, seeded, measured),
            partial(pixels.enlarge, cells, size, frame.relative, shifted, relief),
        )
        if edginess is not None:
            edges.blend_edges(maps, edginess, size, frame, blender, k)
        depth, confidence = maps
        pixels.restore_seeds(depth, frame.sparse, seeded[measured], size)
        mark_sky(confidence, sky, size, MARKS)
        return depth, confidence

    def _find_sky_and_edges(
        self, blender: Blender, inverse: Array, seeded: Array, measured: Array
    ) -> tuple[Array, Array | None]:
        size = self._grid.cell_size
        sky = find_sky(self._grid, blender, inverse, seeded[self._believed])
        # The same surface bends more from one cell to the next where the cells have grown.
        threshold = self._settings.edge_threshold * size / self._settings.cell_size
        if not threshold:
            return sky, None
        edginess = edges.find_edges(inverse, threshold)
        edges.mark_obstacles(edginess, inverse, self._sites, seeded, threshold)
        edginess.put(seeded[measured & (self._counts == size * size)], 0)
        return sky, edginess * (sky == SOLID)

    def _apply_field(self) -> Array:
        """Weigh the evidence, and make the field the sites' prior.

        Returns the sites' prior as it was given.
        """
        sites, count, k = self._sites, self._count, self._constants
        given = sites[:, PRIOR].copy()
        sites[:, PRIOR] = self._fit.apply(given)
        self._seen = weigh_evidence(sites, count, self._paths, self._fit, self._field.error)
        self._constants = k.adapted(self._seen.trust, self._paths.spacing, self._width)
        sites[:, PRIOR] = self._on_field
        return given

    @property
    def _relief(self) -> float:
        """A prior that is half right at the seeds is less than half right between them."""
        return single(self._seen.trust**self._constants.caution)

    def _horizon(self) -> float:
        """Well beyond all but a few stray sites."""
        if self._fit.scale <= 0:
            return 0.0
        levels = sample(self._sites[: self._count, LEVEL])
        return 0.75 * float(np.partition(levels, len(levels) // 50)[len(levels) // 50])

    def _blender(self) -> Blender:
        """The field counts for more where it fits well, and where sites are noisy or few."""
        seen, k = self._seen, self._constants
        fallback = k.fallback / (seen.field_error + 0.01) + k.noisy_fallback * seen.noisiness
        fallback += (_FEW_SITES / self._count) ** 6
        unproven = math.sqrt(k.error_narrow) * self._fit.residual / self._width
        return Blender(
            self._sites, self._paths, self._cells, self._field, seen,
            fallback=single(fallback),
            fit_error=single(self._fit.residual),
            least_error=single(math.hypot(scarcity(self._count), unproven)),
            farthest=single(self._sites[: self._count, LEVEL].min()),
            horizon=single(self._horizon()),
            diagonals=single(self._paths.spacing / self._diagonal),
        )  # fmt: skip
