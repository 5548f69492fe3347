"""Rectification's steps, put together from their parts."""

import math
from functools import partial

import cv2
import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.config.backend import BackEndSettings
from mtd_ros.core._bounds import respect_bounds
from mtd_ros.core.frame import FitSummary, Inputs
from mtd_ros.core.global_fit import fit_globally, sample
from mtd_ros.core.jit import kernel, single
from mtd_ros.core.parallel import side_by_side
from mtd_ros.core.rectify import _marks, edges, fusion, measured, nodes, noise, pixels
from mtd_ros.core.rectify._blending import without_blended_rims
from mtd_ros.core.rectify._large_matches import find_unseen_patches
from mtd_ros.core.rectify._range_limits import mark_out_of_range
from mtd_ros.core.rectify._reflections import close_pits
from mtd_ros.core.rectify.constants import FITTED, Tuning
from mtd_ros.core.rectify.false_matches import remove_false_matches
from mtd_ros.core.rectify.fattening import measure_fattening
from mtd_ros.core.rectify.hole_pixels import fill_pixels
from mtd_ros.core.rectify.holes import Filled, fill_nodes
from mtd_ros.core.rectify.islands import JOINED
from mtd_ros.core.rectify.uncertainty import expected_error, relative_bend

_PATCH = 1 / 35
"""Of the image's side: wider than a matching window, within which errors are alike."""
_OVERRIDE_FROM = 0.6
"""The trust from which the prior begins to override the sensor, on glass and in narrow gaps."""
_RIPPLED = 1.8, 2.1
"""Noise across a patch over that across less: more than a scene's shape explains, and surely so."""
_ERROR_OF_PIT = 0.05
"""The relative error to expect of a floor that was laid over a reflection."""


class Rectifier:
    """One frame's way through `clean`, `recover` and `refine`, to be called in this order."""

    def __init__(
        self, frame: Inputs, settings: BackEndSettings, constants: Tuning = FITTED
    ) -> None:
        self._frame, self._constants = frame, constants
        self._edge_threshold = settings.edge_threshold
        self._spacing = nodes.node_spacing(settings.cell_size, frame.sparse.size)
        self._patch = max(round(_PATCH * math.sqrt(frame.sparse.size) / self._spacing), 1)
        given = without_blended_rims(frame.sparse)
        self.inverse, self._count, self._bounded = measured._invert(given)
        """HxW, with 0 in holes, and where false matches were once they are removed."""
        self.out_of_range: Array | None = None
        """After `refine`, HxW bool: the holes that are too near or too far, if there are any."""

    def clean(self) -> bool:
        """Remove false matches and fattening. False if the points form no surfaces to mend."""
        frame, c, spacing = self._frame, self._constants, self._spacing
        raw, given = nodes.at_nodes(self.inverse, spacing), nodes.at_nodes(frame.relative, spacing)
        some = sample(np.flatnonzero(raw > 0))
        if not len(some) or not measured.is_depth_image(self.inverse):
            return False
        self._fit = fit_globally(given.take(some), raw.take(some), np.ones(len(some)), given)
        self._fitted = self._fit.apply(given)
        self._removed, self._noise, self._table = side_by_side(
            partial(
                remove_false_matches, self.inverse, frame.image, (frame.relative, self._fit), c
            ),
            partial(noise.measure_scales, raw, self._patch, float(self._fit.level)),
            partial(nodes.new_table, frame.image, spacing),
        )
        fine = self._noise.fine
        self._reach = measure_fattening(self.inverse, frame.image, frame.relative, fine, c)
        if self._reach:
            self.inverse = edges.trim_edges(self.inverse, frame.image, fine, self._reach, c)
        self._raw = nodes.at_nodes(self.inverse, spacing)
        return bool(self._raw.any())

    def recover(self) -> FitSummary:
        """On the nodes: fuse the sensor with the prior, fill the holes, and smooth what is left."""
        c, raw, table, wide = self._constants, self._raw, self._table, self._noise.wide
        self._measure_dropouts()
        self._weigh_prior()
        unseen, trust, override = self._remove_unseen_patches(), self._trust, self._override
        fused = fusion.fuse(raw, self._fitted, self._dropouts, wide, trust, self._patch, c)
        glass = fused.glass * single(override)
        terms = single(c.relief_doubt), single(c.isolation_cost)
        lift = _describe_sources(fused, glass, self._dropouts, terms, table)
        filled = self._fill_holes()
        table[nodes.PRIOR] = self._fitted
        pits = close_pits(filled.inverse, table, wide)
        if pits is not None:
            self._erase(pits, filled.inverse, 0, 1)
            lift[pits] = glass[pits] = 0
        smooth = table[nodes.INVERSE] = self._smooth(filled.inverse, fused.share)
        self._bend = relative_bend(smooth)

        error = expected_error(
            smooth, self._bend, self._dropouts, fused, filled, self._noise, trust, override, c
        )
        if unseen is not None:
            error += _marks.UNSUPPORTED_ERROR * nodes.widen(unseen.view(np.uint8))
        if pits is not None:
            error[pits] = _ERROR_OF_PIT
        self._fields = np.empty((pixels.FIELDS, *raw.shape), np.float32)
        _describe_results(raw, smooth, lift, error, self._fields)
        if self._override:
            self._fields[pixels.SCALE] = fused.prior / self._fitted
            self._fields[pixels.GLASS] = nodes.widen(glass)
            self._removed += round(float(glass.sum()) * self._spacing**2)
        rejected = min(self._removed, self._count)
        return FitSummary(self._count, rejected, float(self._fit.residual), self._trust)

    def refine(self) -> tuple[Array, Array]:
        """Depth in metres and its confidence, both HxW float32."""
        frame, c, spacing, fit = self._frame, self._constants, self._spacing, self._fit
        terms = c.detail * self._noise.fine, self._override, c.gap_agreement
        in_single = pixels.Terms(*map(single, (*terms, c.error_of_detail, c.error_of_change)))
        maps = self.inverse, frame.relative, self._closed
        out = pixels.enlarge(self._fields, spacing, maps, fit, in_single)
        if self._edge_threshold > 0:
            maps = self.inverse, frame.relative, frame.image
            at_edge = self._bend > self._edge_threshold
            fill_pixels(self._table, at_edge, spacing, maps, fit, self._trust, c, out)
        if self._reach:
            edges.trim_at_holes(self.inverse, frame.image, self._reach, 2 * c.step, out[0])
        if self._marks is not None:
            self.out_of_range = _marks.doubt_pixels(self._marks, self.inverse, spacing, out[1])
        if self._bounded:
            respect_bounds(frame.sparse, out[0], out[1])
        return out[0], out[1]

    def _measure_dropouts(self) -> None:
        """The share of holes around each node."""
        self._dropouts = cv2.blur((self._raw <= 0).astype(np.float32), (2 * self._patch - 1,) * 2)

    def _weigh_prior(self) -> None:
        """Measure the trust, and take the prior as the trimmed sensor could see it."""
        self._trust = fusion.measure_trust(
            self._raw, self._fitted, self._dropouts, self._noise.wide, self._patch, self._constants
        )
        self._override = max(self._trust - _OVERRIDE_FROM, 0) / (1 - _OVERRIDE_FROM)
        self._closed = self._frame.relative
        if self._override and self._reach:
            self._closed = edges.close_gaps(self._closed, self._reach)
            self._fitted = self._fit.apply(nodes.at_nodes(self._closed, self._spacing))

    def _remove_unseen_patches(self) -> Array | None:
        """Returns them. One may yet be an obstacle, so only a trusted prior removes it."""
        self._table[nodes.PRIOR] = self._fitted
        patches = find_unseen_patches(self._raw, self._table, self._constants.island_echo)
        if patches and self._override:
            self._erase(patches.floating, self._raw, 1 - 2 * JOINED, 1 + 2 * JOINED)
            self._measure_dropouts()
        return patches.unseen if patches else None

    def _fill_holes(self) -> Filled:
        """From their rims, unless they lie outside the sensor's range."""
        filled = fill_nodes(self._table, self._trust, self._constants)
        marks = mark_out_of_range(self._table, self._raw, filled, self._dropouts, self._noise)
        self._marks = marks if cv2.countNonZero(marks) else None
        if self._marks is not None:
            np.putmask(self._table[nodes.AGREEMENT], marks, 0)
            self._erase(marks == _marks.FILLED | _marks.MISMEASURED, filled.inverse, 0, 1)
        return filled

    def _erase(self, chosen: Array, level: Array, low: float, high: float) -> None:
        """Make holes of some nodes, and of the pixels there at `low` to `high` times `level`."""
        if chosen.any():
            reference = level * chosen
            self._removed += _marks.erase(
                self.inverse, self._spacing, reference, float(low), float(high)
            )
            self._raw[chosen] = 0

    def _smooth(self, inverse: Array, fused_share: Array) -> Array:
        c, patch, (fine, middling, wide) = self._constants, self._patch, self._noise
        wider = [(reach, c.wide_bend) for reach in (patch // 2, patch) if reach > 1]
        passes = (1, c.fine_bend * middling / wide), *wider
        left = wide - wide * (1 - c.bend_left) * fused_share
        smooth = noise.smooth_noise(inverse, left, passes)
        # Noise that still grows across a patch is wider than those passes reach.
        growth, (some, full) = wide / math.sqrt(fine * middling), _RIPPLED
        if (ripples := min((growth - some) / (full - some), 1)) > 0:
            noise._flatten(smooth, left, patch, ripples)
            if self._trust:
                fusion._follow_prior(smooth, self._fitted, ripples * fused_share, wide, patch, c)
        return np.maximum(smooth, inverse / 2)


@kernel
def _describe_sources(
    fused: fusion.Fused, glass: Array, dropouts: Array, terms: tuple[float, float], table: Array
) -> Array:
    """Fill in the table for the holes' vote. Returns how far each node was lifted onto glass."""
    (doubt, isolation), lift = terms, np.empty_like(glass)
    for v in range(len(lift)):
        for u in range(lift.shape[1]):
            lift[v, u] = glass[v, u] * max(fused.prior[v, u] - fused.inverse[v, u], single(0))
            table[nodes.INVERSE, v, u] = fused.inverse[v, u] + lift[v, u]
        for u in range(lift.shape[1]):
            table[nodes.PRIOR, v, u] = fused.prior[v, u]
        for u in range(lift.shape[1]):
            table[nodes.AGREEMENT, v, u] = single(1) / (
                single(1) + (fused.dispute[v, u] / doubt) ** 2
            )
        for u in range(lift.shape[1]):
            table[nodes.ISOLATION, v, u] = isolation * dropouts[v, u]
    return lift


@kernel
def _describe_results(raw: Array, smooth: Array, lift: Array, error: Array, fields: Array) -> None:
    for v in range(len(raw)):
        for u in range(raw.shape[1]):
            before = fields[pixels.RAW, v, u] = raw[v, u] if raw[v, u] > 0 else smooth[v, u]
            # Pixels are lifted onto glass one by one, which keeps its outline sharp.
            fields[pixels.SMOOTH, v, u] = max(smooth[v, u] - lift[v, u], single(0.5) * before)
        for u in range(raw.shape[1]):
            fields[pixels.ERROR, v, u] = error[v, u]


def _warm_up_rare_steps() -> None:
    """Run the kernels that only a frame with a rare fault reaches."""
    floor = np.repeat(np.arange(1, 41, dtype=np.float32)[:, None], 40, axis=1)
    floor[26, 10] = 1
    close_pits(floor, np.ones((nodes.LAYERS, 40, 40), np.float32), 0.0)
    noise._flatten(floor, floor.copy(), 1, 1.0)
    _marks.erase(floor, 1, floor.copy(), 0.0, 1.0)
    _marks.doubt_pixels(np.ones(floor.shape, np.uint8), floor, 1, floor.copy())
