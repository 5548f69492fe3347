"""Single figures for how well points and pictures agree."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from mtd_ros import transforms
from mtd_ros.arrays import Array
from mtd_ros.core.projection import project_points
from mtd_ros.rig import search
from mtd_ros.rig.evidence import gather
from mtd_ros.rig.fitting import FINE
from mtd_ros.rig.scene import Scene

_IN_PLACE = 0.5
"""Degrees by which a good calibration may be off."""
_SAMPLE = 3000
_ENOUGH_POINTS = 30
_RELIEF = 1.5
"""The least ratio of far to near, for depths to have an order."""


class Agreement(NamedTuple):
    """Of the cloud's outlines with the picture's. Strengths are as in `search.Peak`."""

    in_place: float
    """The strength with the points about where they are."""
    nearby: float
    """The best strength within three degrees."""
    fit: float
    """The fit there, which compares two descriptions of the same points."""
    places: int
    """How many parts of the picture hold outlines."""
    spacing: float
    """Degrees between the beams."""


def agreement(scenes: Sequence[Scene], cell: float = FINE[0]) -> Agreement:
    evidence = gather(scenes, cell, FINE[1])
    peak = search.best_turn(evidence)
    in_place = search.strength_within(evidence, peak, _IN_PLACE)
    places = int(evidence.place.max(initial=-1)) + 1
    return Agreement(in_place, peak.strength, peak.fit, places, float(evidence.spacing.max()))


def _times_chance(in_place: float) -> float:
    """A strength in place over the 2 that misplaced points reach; at least 1."""
    return max(in_place / 2, 1.0)


def count_in_view(scene: Scene) -> int:
    return int(scene.projected().shape[1])


def order_agreement(scenes: Sequence[Scene]) -> float | None:
    """From -1 to 1: whether the prior and the points agree on what is nearer. None if unknown.

    Even a blurred prior knows that much, though it cannot place an outline.
    """
    found = []
    for scene in scenes:
        columns, rows, depth = _sample(scene.projected().T).T
        if scene.relative is None or len(depth) < _ENOUGH_POINTS:
            continue
        if rows.std() < 0.05 * scene.camera.height:  # A prior is often wrong along one line.
            continue
        prior = scene.camera._sample(scene.relative, np.column_stack([columns, rows])).ravel()
        near, far = np.percentile(depth, [10, 90])
        if far > _RELIEF * near and np.isfinite(prior).all() and prior.max() > prior.min():
            ranks = [np.searchsorted(np.sort(values), values) for values in (prior, -depth)]
            found.append(np.corrcoef(np.array(ranks, float))[0, 1])
    return float(np.median(found)) if found else None


def degrees_apart(scene: Scene, other: Scene, percentile: float = 50) -> float:
    """How far the same points lie apart in the picture under two descriptions of the rig."""
    apart = np.linalg.norm(_shifts(scene, other), axis=1)
    return float(np.percentile(apart, percentile)) if len(apart) else 90


def _shifts(scene: Scene, other: Scene) -> Array:
    """Nx2 degrees, across and down, for a sample of the points in view."""
    seen = project_points(scene.points[:, :3], scene.camera, scene.transform)[2] > 0
    points = _sample(scene.points[seen, :3])
    here, there = (s.camera.project(transforms.apply(s.into_lens, points)) for s in (scene, other))
    return np.degrees(np.nan_to_num(there - here, nan=scene.camera.width) / scene.camera.fx)


def is_clear(image: Array) -> bool:
    """False in darkness, fog or blur, where no outline could be found in any case."""
    small = cv2.resize(np.ascontiguousarray(image), (160, 120), interpolation=cv2.INTER_AREA)
    steps = np.abs(np.diff(small.astype(np.int16), axis=1)).max(axis=2)
    return bool(np.percentile(steps, 97) > 15)


def _sample(rows: Array) -> Array:
    return rows[:: len(rows) // _SAMPLE | 1]
