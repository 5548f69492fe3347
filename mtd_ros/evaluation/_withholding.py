"""Splits a real scan into the part that is given and the part that is scored.

Beams are told from the points' elevations in the LiDAR's frame, so no ring field is needed.
"""

from collections.abc import Callable

import cv2
import numpy as np
from scipy import ndimage, signal

from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.core.projection import points_in_view
from mtd_ros.errors import InputError
from mtd_ros.seeds import Seeds
from mtd_ros.seeds.measurements import Cloud

Selector = Callable[[Array], Array]
"""From angles in degrees to which of them are given."""

_BAND = 0.5
"""Degrees. Bands of this width stand for the beams of a pattern that shows none."""
_GIVEN_SPACING = 2.0
"""Degrees between the beams that `beams` gives, as on a 16-beam LiDAR."""
_BIN = 0.02
_BLURS = (0.2, 0.08)
"""The wider goes first: lasers sit off the LiDAR's origin, so a near surface splits a beam."""
_ON_BEAM = 0.9
"""The share of points that lie within a third of the spacing from a beam, if there are beams."""
_PLANAR = 0.3
"""Degrees of elevation, within which a planar scanner's points lie."""
_SECTOR = 2.0
_FEWEST_POINTS = 20
_OCCLUDING = 0.75
"""The most that an occluder's depth is of the point's."""


def withhold(cloud: Cloud, camera: Camera, kind: str) -> tuple[Cloud, Array, Array]:
    """The cloud that is given; and as HxW metres its points, and those that are to be scored."""
    points = cloud.sweeps[0].points
    pixels, depth, seen = points_in_view(points, camera, cloud.placements[0])
    if len(seen) < _FEWEST_POINTS:
        raise InputError(
            f"only {len(seen)} of {len(points)} points fall in the image, too few to withhold "
            "any; check the calibration with 'mtd check'"
        )
    planar = np.ptp(np.percentile(_elevation(points[seen]), [1, 99])) < _PLANAR
    if planar and kind == "plane":
        raise InputError("the scan is a single beam already; choose --seeds beams or band")
    angle_of = _bearing if planar else _elevation
    angles = angle_of(points[seen])
    edges = np.arange(-180, 180, _SECTOR) if planar else beam_edges(angles)
    given = _SELECTORS[kind](angles, edges)

    part = cloud._only([given(angle_of(sweep.points)) for sweep in cloud.sweeps])
    sparse = Seeds.concatenate(
        Seeds(*points_in_view(sweep.points, camera, placement)[:2])
        for sweep, placement in zip(part.sweeps, part.placements, strict=True)
    ).depth_map(camera.shape)
    whole = Seeds(pixels, depth).depth_map(camera.shape)
    reach = round(1.2 * np.radians(min(_spacing(edges), 1.0)) * camera.fy)
    return part, sparse, whole * ((sparse == 0) & ~_occluded(whole, max(reach, 3)))


def beam_edges(elevation: Array) -> Array:
    """Ascending degrees that part one beam from the next."""
    low, high = elevation.min() - _BAND, elevation.max() + _BAND
    counts, bins = np.histogram(elevation, np.arange(low, high, _BIN))
    for blur in _BLURS:
        density = ndimage.gaussian_filter1d(counts.astype(float), blur / _BIN)
        peaks, found = signal.find_peaks(density, height=0.02 * density.max(), prominence=0)
        beams = bins[peaks[found["prominences"] > found["peak_heights"] / 2]] + _BIN / 2
        if len(beams) < 2:
            continue
        edges, spacing = (beams[1:] + beams[:-1]) / 2, _spacing(beams)
        off = np.abs(elevation - beams[np.searchsorted(edges, elevation)])
        if np.mean(off < min(spacing / 3, _BAND)) > _ON_BEAM:
            return np.array([beams[0] - spacing / 2, *edges, beams[-1] + spacing / 2])
    return np.arange(np.floor(low / _BAND), high / _BAND) * _BAND


def _spacing(edges: Array) -> float:
    return float(np.median(np.diff(edges)))


def _some_beams(_: Array, edges: Array) -> Selector:
    stride = max(2, round(_GIVEN_SPACING / _spacing(edges)))
    return lambda angles: np.searchsorted(edges, angles) % stride == 1


def _middle_half(in_view: Array, edges: Array) -> Selector:
    first, last = np.searchsorted(edges, np.percentile(in_view, [25, 75]))
    return lambda angles: np.isin(np.searchsorted(edges, angles), np.arange(first, last + 1))


def _one_beam(in_view: Array, edges: Array) -> Selector:
    """The fullest of the upper beams, since a planar scanner is not aimed at the ground."""
    beam = np.bincount(np.searchsorted(edges, in_view[in_view >= np.median(in_view)])).argmax()
    return lambda angles: np.searchsorted(edges, angles) == beam


_SELECTORS: dict[str, Callable[[Array, Array], Selector]] = {
    "beams": _some_beams,
    "band": _middle_half,
    "plane": _one_beam,
}
WITHHELD = tuple(_SELECTORS)


def _elevation(points: Array) -> Array:
    return np.degrees(np.arctan2(points[:, 2], np.hypot(points[:, 0], points[:, 1])), dtype=float)


def _bearing(points: Array) -> Array:
    return np.degrees(np.arctan2(points[:, 1], points[:, 0]), dtype=float)


def _occluded(depth: Array, reach: int) -> Array:
    """Points that the camera cannot see: much nearer ones flank them within `reach` pixels.

    The method's own test of visibility is not used, so that it cannot excuse its own errors.
    """
    ranges = np.where(depth > 0, depth, np.float32(np.inf))
    rows, columns = np.indices((2 * reach + 1, 2 * reach + 1)) - reach
    hidden = np.zeros(depth.shape, bool)
    for along, across in ((rows, columns), (columns, rows)):
        sides = (np.uint8((way * along >= 0) & (np.abs(across) <= reach // 3)) for way in (1, -1))
        flanks = [cv2.erode(ranges, side) for side in sides]
        hidden |= np.maximum(*flanks) < _OCCLUDING * depth
    return hidden
