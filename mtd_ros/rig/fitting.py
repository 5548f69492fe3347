"""From scenes to a change of the rig: the turn first, then the move and the time offset.

Each number changes only as far as the scenes decide it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from scipy.spatial.transform import Rotation

from mtd_ros.arrays import Array
from mtd_ros.rig import search
from mtd_ros.rig.evidence import PatchFits, gather
from mtd_ros.rig.scene import DELAY, MOVE, TURN, Scene, motion_matrix
from mtd_ros.rig.search import Peak

Item = TypeVar("Item")

FINE, COARSE = (0.1, 3.5), (0.2, 10.0)
"""The cell and the reach of a search, in degrees."""
BEYOND_CHANCE, FAR_BEYOND_CHANCE = 4.5, 5.8
"""Strengths that a search among misplaced points seldom reaches, and next to never."""

_BEYOND_SIX_NUMBERS = 6.5
_COARSE_SCENES = 4
_CLEAR_GAIN, _CLEAR_SHARE = 3.0, 1.15
"""Further free numbers must gain so many standard errors, and raise the fit by this factor."""
_FINEST = np.array([0.04, 0.04, 0.1, 0.015, 0.015, 0.03, 0.004])
"""What the width of a beam and the lens's own calibration leave open in any case."""
_DOUBT = 1.5
"""Standard deviations within which a number is left as it was given."""


@dataclass(frozen=True, eq=False)
class Estimate:
    change: Array
    """As far as it is decided; zero elsewhere."""
    spread: Array
    """The standard deviation of each of the seven numbers; infinite where nothing is known."""
    strength: float
    strength_as_given: float
    steady_delay: float = 0.0
    """A time offset that would explain the turn as well, since the motion hardly varied."""

    @property
    def degrees(self) -> float:
        """About how far the turn moves the points in the picture."""
        return float(np.linalg.norm(self.change[TURN] * search.VISIBLE))


@dataclass(frozen=True, eq=False)
class _Search:
    """A search about `origin`, a change that was made to the scenes beforehand."""

    origin: Array
    evidence: PatchFits
    peak: Peak

    @property
    def change(self) -> Array:
        both = motion_matrix(self.peak.change) @ motion_matrix(self.origin)
        turn = np.degrees(Rotation.from_matrix(both[:3, :3]).as_rotvec())
        return np.array([*turn, *both[:3, 3], self.origin[DELAY] + self.peak.change[DELAY]])


def estimate(scenes: Sequence[Scene], on_step: Callable[[str], None] = lambda _: None) -> Estimate:
    """`on_step` is told of each stage as it begins."""
    on_step("rotation")
    given = _turn_about(scenes, np.zeros(7))
    as_given = search.strength_within(given.evidence, given.peak, 0.4)
    coarse = gather(spread_over(scenes, _COARSE_SCENES), *COARSE)
    far = search.best_turn(coarse)
    best = given
    if np.abs(far.change - given.peak.change).max() > 1:
        best = _stronger(given, _turn_about(scenes, far.change), FAR_BEYOND_CHANCE, 1.5)
    if np.abs(best.peak.change).max() > 1:
        best = _turn_about(scenes, best.change)
    on_step("time offset")
    best, steady_delay = _with_delay(scenes, best, search.best_delay(coarse, far.chance))
    on_step("translation")
    if far is not search.NO_PEAK and best.peak.strength < FAR_BEYOND_CHANCE:
        # Among near things, a wrong translation leaves no turn that fits.
        for start in (far, replace(far, change=np.zeros(7))):
            moved = search.best_nearby(coarse, start, MOVE)
            best = _stronger(best, _turn_about(scenes, moved.change), _BEYOND_SIX_NUMBERS, 2.5)
    if best.peak is not search.NO_PEAK:
        best = _freed(scenes, best, MOVE)
    # The farther a peak, the more places there were for chance to make one.
    distance = np.linalg.norm(best.change[TURN] * search.VISIBLE)
    if best.peak.strength < min(BEYOND_CHANCE + distance / 4, FAR_BEYOND_CHANCE):
        return Estimate(np.zeros(7), np.full(7, np.inf), best.peak.strength, as_given)
    finest = _FINEST.copy()
    # An outline lies anywhere between two beams, and a level one is at the same place all along.
    # The farther apart the beams, the fewer outlines there are to average over.
    gaps = best.evidence.spacing[::-1]
    finest[:2] = np.hypot(finest[:2], np.maximum(gaps / 6, gaps**2 / 10))
    spread = np.hypot(best.peak.spread, finest)
    change = best.change
    change[TURN] = _decided(change[TURN], spread[TURN])
    if change.any() and not _improves(scenes, change, given.evidence):
        change = np.zeros(7)
    return Estimate(change, spread, best.peak.strength, as_given, steady_delay)


def spread_over(items: Sequence[Item], most: int) -> list[Item]:
    """At most `most` of them, evenly spaced."""
    return [items[round(at)] for at in np.linspace(0, len(items) - 1, min(len(items), most))]


def _improves(scenes: Sequence[Scene], change: Array, given: PatchFits) -> bool:
    """Measured afresh, since the decided part of a change need not fit as the whole did."""
    changed = gather([scene.moved(change) for scene in scenes], *FINE)
    after, before = (evidence.fits(np.zeros((1, 7))).item() for evidence in (changed, given))
    return after > before


def _stronger(held: _Search, other: _Search, least: float, lead: float) -> _Search:
    return other if other.peak.strength > max(least, held.peak.strength + lead) else held


def _turn_about(scenes: Sequence[Scene], origin: Array) -> _Search:
    evidence = gather([scene.moved(origin) for scene in scenes], *FINE)
    return _Search(origin, evidence, search.best_turn(evidence))


def _with_delay(scenes: Sequence[Scene], turned: _Search, rough: Peak) -> tuple[_Search, float]:
    """The better of a turn and a time offset, or both; and an offset that fits equally well."""
    if rough is search.NO_PEAK or turned.peak is search.NO_PEAK:
        return turned, 0.0
    if abs(rough.change[DELAY]) > max(_DOUBT * rough.spread[DELAY], 2 * _FINEST[DELAY]):
        late = _turn_about(scenes, rough.change)
        alone = search.best_delay(late.evidence, late.peak.chance)
        if alone.fit > _CLEAR_SHARE * turned.peak.fit:
            both = search.best_nearby(late.evidence, late.peak, DELAY)
            if both.fit > _CLEAR_SHARE * alone.fit:
                return replace(late, peak=both), 0.0
            spread = np.where(np.isinf(alone.spread), late.peak.spread, alone.spread)
            return replace(late, peak=replace(alone, spread=spread)), 0.0
        if _CLEAR_SHARE * alone.fit > turned.peak.fit:
            return turned, float(replace(late, peak=alone).change[DELAY])
    return _freed(scenes, turned, DELAY), 0.0


def _freed(scenes: Sequence[Scene], trial: _Search, also: slice | int) -> _Search:
    """With further numbers changed, if the places agree on that; their spread in any case."""
    peak = search.best_nearby(trial.evidence, trial.peak, also)
    spread = trial.peak.spread.copy()
    spread[also] = peak.spread[also]
    clear = (
        peak.fit > _CLEAR_SHARE * trial.peak.fit
        and peak.strength > _BEYOND_SIX_NUMBERS
        and search.gain(trial.evidence, peak.change, trial.peak.change) > _CLEAR_GAIN
    )
    if not clear:
        spread[also] = np.hypot(spread[also], peak.change[also] - trial.peak.change[also])
        return replace(trial, peak=replace(trial.peak, spread=spread))
    origin = replace(trial, peak=peak).change
    origin[also] *= (np.abs(origin) > _DOUBT * np.hypot(peak.spread, _FINEST))[also]
    settled = _turn_about(scenes, origin)
    spread[TURN] = settled.peak.spread[TURN]
    return replace(settled, peak=replace(settled.peak, spread=spread))


def _decided(turn: Array, spread: Array) -> Array:
    """Nothing of an angle that is within its doubt, and all of one far beyond it."""
    sureness = np.maximum(np.abs(turn) / spread, 1e-3)
    # A mount that is surely off about one axis is seldom exact about the others.
    doubt = 1.0 if sureness.max() > 3 * _DOUBT else _DOUBT
    return np.asarray(turn * np.maximum(1 - (doubt / sureness) ** 4, 0))
