"""Rectification's steps, put together from their parts."""

import math
from functools import cached_property, partial

import cv2
import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.config.backend import BackEndSettings
from mtd_ros.core.confidence import EVEN_ODDS_ERROR, UNKNOWN
from mtd_ros.core.frame import Findings, Frame
from mtd_ros.core.global_fit import fit_globally, sample
from mtd_ros.core.jit import single
from mtd_ros.core.parallel import side_by_side
from mtd_ros.core.rectify import edges, fusion, measured, nodes, noise, pixels
from mtd_ros.core.rectify._blending import without_blended_rims
from mtd_ros.core.rectify._range_limits import find_out_of_range
from mtd_ros.core.rectify.constants import FITTED, Constants
from mtd_ros.core.rectify.false_matches import remove_false_matches
from mtd_ros.core.rectify.fattening import measure_fattening
from mtd_ros.core.rectify.hole_pixels import fill_pixels
from mtd_ros.core.rectify.holes import fill_nodes
from mtd_ros.core.rectify.uncertainty import expected_error, relative_bend

_PATCH = 1 / 35
"""Of the image's side: wider than a matching window, within which errors are alike."""
_OVERRIDE_FROM = 0.6
"""The trust from which the prior begins to override the sensor, on glass and in narrow gaps."""
_UNSUPPORTED = np.float32(0.2)
"""The relative error to expect of depth that no measurement supports."""


class Rectifier:
    """One frame's way through `clean`, `recover` and `refine`, to be called in this order."""

    def __init__(
        self, frame: Frame, settings: BackEndSettings, constants: Constants = FITTED
    ) -> None:
        self._frame, self._constants = frame, constants
        self._edge_threshold = settings.edge_threshold
        self._spacing = nodes.node_spacing(settings.cell_size, frame.sparse.size)
        self._patch = max(round(_PATCH * math.sqrt(frame.sparse.size) / self._spacing), 1)
        self.inverse, self._count = measured.invert(without_blended_rims(frame.sparse))
        """HxW, with 0 in holes, and where false matches were once they are removed."""

    def clean(self) -> bool:
        """Remove false matches and fattening. False if the points form no surfaces to mend."""
        frame, c, spacing = self._frame, self._constants, self._spacing
        raw, given = nodes.at_nodes(self.inverse, spacing), nodes.at_nodes(frame.relative, spacing)
        some = sample(np.flatnonzero(raw > 0))
        if not len(some) or not measured.is_depth_image(self.inverse):
            return False
        self._fit = fit_globally(given.take(some), raw.take(some), np.ones(len(some)), given)
        self._fitted = self._fit.apply(given)
        prior = frame.relative, self._fit
        self._removed, self._noise = side_by_side(
            partial(remove_false_matches, self.inverse, frame.image, prior, c),
            partial(noise.measure_scales, raw, self._patch, float(self._fit.level)),
        )
        fine = self._noise.fine
        self._reach = measure_fattening(self.inverse, frame.image, frame.relative, fine, c)
        if self._reach:
            self.inverse = edges.trim_edges(self.inverse, frame.image, fine, self._reach, c)
        self._raw = nodes.at_nodes(self.inverse, spacing)
        return bool(self._raw.any())

    def recover(self) -> Findings:
        """On the nodes: fuse the sensor with the prior, fill the holes, and smooth what is left."""
        c, raw, holes = self._constants, self._raw, self._raw <= 0
        dropouts = cv2.blur(holes.astype(np.float32), (2 * self._patch - 1,) * 2)
        self._weigh_prior(dropouts)
        fused = fusion.fuse(
            raw, self._fitted, dropouts, self._noise.wide, self._trust, self._patch, c
        )
        glass = fused.glass * self._override
        lift = glass * np.maximum(fused.prior - fused.inverse, 0)

        table = self._table = nodes.new_table(self._frame.image, self._spacing)
        table[nodes.INVERSE], table[nodes.PRIOR] = fused.inverse + lift, fused.prior
        table[nodes.BORNE_OUT] = 1 / (1 + (fused.dispute / c.relief_doubt) ** 2)
        table[nodes.ISOLATION] = c.isolation_cost * dropouts
        filled = fill_nodes(table, self._trust, c)
        outside = find_out_of_range(table, raw, filled, dropouts, self._noise.wide)
        self._outside = outside
        if outside:
            false = outside.too_near & ~outside.unknown
            filled, holes = filled._replace(inverse=outside.inverse), holes | false
            table[nodes.BORNE_OUT] *= ~outside.doubted
            self.inverse[self._at_pixels(false, whole=True)] = 0
        smooth = self._smooth(filled.inverse, fused.share)
        table[nodes.INVERSE], table[nodes.PRIOR] = smooth, self._fitted
        self._bend = relative_bend(smooth)

        fields = self._fields = np.empty((pixels.FIELDS, *raw.shape), np.float32)
        fields[pixels.RAW] = np.where(holes, smooth, raw)
        # Pixels are lifted onto glass one by one, which keeps its outline sharp.
        fields[pixels.SMOOTH] = np.maximum(smooth - lift, fields[pixels.RAW] / 2)
        fields[pixels.SCALE], fields[pixels.GLASS] = fused.prior / self._fitted, nodes.widen(glass)
        fields[pixels.ERROR] = expected_error(
            smooth,
            self._bend,
            dropouts,
            fused,
            filled,
            self._noise,
            self._trust,
            self._override,
            c,
        )
        rejected = min(self._removed + round(float(glass.sum()) * self._spacing**2), self._count)
        return Findings(self._count, rejected, float(self._fit.residual), self._trust)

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
        if self._outside:
            sure = out[1]
            np.copyto(sure, sure / (1 + sure * _UNSUPPORTED / EVEN_ODDS_ERROR), where=self._beyond)
            sure[self._beyond & self._at_pixels(self._outside.unknown)] = UNKNOWN
        return out[0], out[1]

    @cached_property
    def _beyond(self) -> Array:
        """HxW bool: the holes that are out of the sensor's range, once they are recovered."""
        if not self._outside:
            return np.zeros(self.inverse.shape, bool)
        holes = self._at_pixels(nodes.widen(self._outside.doubted.view(np.uint8))) & (
            self.inverse <= 0
        )
        return holes | self._at_pixels(self._outside.too_near, whole=True)

    def _at_pixels(self, chosen: Array, whole: bool = False) -> Array:
        """HxW bool: the pixels beside a chosen node, or those `whole`ly among such."""
        marks = (~chosen if whole else chosen).view(np.uint8)
        return nodes._to_pixels(marks, self._spacing, self.inverse.shape) != whole

    def _weigh_prior(self, dropouts: Array) -> None:
        """Measure the trust, and take the prior as the trimmed sensor could see it."""
        self._trust = fusion.measure_trust(
            self._raw, self._fitted, dropouts, self._noise.wide, self._patch, self._constants
        )
        self._override = max(self._trust - _OVERRIDE_FROM, 0) / (1 - _OVERRIDE_FROM)
        self._closed = self._frame.relative
        if self._override and self._reach:
            self._closed = edges.close_gaps(self._closed, self._reach)
            self._fitted = self._fit.apply(nodes.at_nodes(self._closed, self._spacing))

    def _smooth(self, inverse: Array, fused_share: Array) -> Array:
        c, patch, (_, middling, wide) = self._constants, self._patch, self._noise
        wider = [(reach, c.wide_bend) for reach in (patch // 2, patch) if reach > 1]
        passes = (1, c.fine_bend * middling / wide), *wider
        left = wide - wide * (1 - c.bend_left) * fused_share
        return np.maximum(noise.smooth_noise(inverse, left, passes), inverse / 2)
