"""The change of the rig that fits the evidence best, and how far to believe it.

Belief comes from drawing the picture's places again at random: a peak that rests on one or two
objects jumps about between draws, and one that the whole picture bears out stays.
"""

from dataclasses import dataclass

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.rig.evidence import PatchFits
from mtd_ros.rig.scene import DELAY, MOVE, TURN

_DRAWS = 100
_ENOUGH_PLACES = 4
_RELUCTANCE = 0.7
"""The strength that a turn at the edge of reach must gain over none."""
_LONGEST_DELAY = 0.5
_USUAL_ERRORS = np.array([2.0, 2.0, 2.0, 0.2, 0.2, 0.2, 0.1])
VISIBLE = np.array([1.0, 1.0, 0.4])
"""How far a degree about each axis moves the points of a usual picture, in degrees."""


@dataclass(frozen=True, eq=False)
class Peak:
    change: Array
    spread: Array
    """The standard deviation of each of the seven numbers; infinite for those not searched."""
    fit: float
    chance: float
    """The standard deviation of the fit among all the turns within reach."""

    @property
    def strength(self) -> float:
        """The fit in standard deviations. The best of a search reaches about 4 by chance."""
        return self.fit / self.chance


NO_PEAK = Peak(np.zeros(7), np.full(7, np.inf), 0.0, np.inf)


def turns(reach: float, step: float) -> Array:
    """Mx7 changes: a grid of turns that holds zero."""
    steps = (step / visible for visible in VISIBLE)
    axes = [size * np.arange(-int(reach / size), int(reach / size) + 1) for size in steps]
    changes = np.zeros((np.prod([len(axis) for axis in axes]), 7))
    changes[:, TURN] = np.stack(np.meshgrid(*axes), -1).reshape(-1, 3)
    return changes


def best_turn(evidence: PatchFits) -> Peak:
    if evidence.place.max(initial=0) + 1 < _ENOUGH_PLACES:
        return NO_PEAK
    cell, reach = evidence.cell, evidence.reach - 4 * evidence.cell
    wide = turns(reach, 2 * cell)
    fits = evidence.fits(wide, evidence.place)
    totals = fits.sum(axis=0)
    # By the median, since a true peak's own ridges would swell a plain standard deviation.
    chance = float(max(1.48 * np.median(np.abs(totals - np.median(totals))), totals.std() / 2))
    if chance < 1e-3:
        return NO_PEAK

    def penalty(changes: Array) -> Array:
        return np.asarray(_RELUCTANCE * chance * (changes**2).sum(axis=1) / reach**2)

    close = wide[np.argmax(totals - penalty(wide))] + turns(5.1 * cell, 0.5 * cell)
    changes = np.vstack([wide, close])
    fits = np.hstack([fits, evidence.fits(close, evidence.place)])
    return _peak(changes, fits, penalty(changes), chance, np.arange(7) < 3)


def strength_within(evidence: PatchFits, peak: Peak, degrees: float) -> float:
    """The best strength among the turns that move the points by no more than `degrees`."""
    changes = turns(degrees / VISIBLE.min(), evidence.cell)
    changes = changes[np.linalg.norm(changes[:, TURN] * VISIBLE, axis=1) <= degrees]
    return float(evidence.fits(changes).max() / peak.chance)


def best_delay(evidence: PatchFits, chance: float) -> Peak:
    """With the mount as it is."""
    speed = np.linalg.norm(evidence.rates[..., DELAY], axis=1).mean() if len(evidence) else 0
    if speed * _LONGEST_DELAY < 5:
        return NO_PEAK
    longest = min(_LONGEST_DELAY, evidence.reach / evidence.cell / speed)
    changes = np.zeros((201, 7))
    changes[:, DELAY] = np.linspace(-longest, longest, len(changes))
    fits = evidence.fits(changes, evidence.place)
    return _peak(changes, fits, np.zeros(len(changes)), chance, np.arange(7) == DELAY)


def best_nearby(evidence: PatchFits, start: Peak, also: slice | int) -> Peak:
    """Climb from a turn, with `MOVE` or `DELAY` free as well."""
    free = np.arange(7) < MOVE.start
    free[also] = True
    # Steps are drawn so that each shifts the patches alike: a move and a turn that nearly cancel
    # are tried far, and a number that changes nothing is tried as far as it may be wrong.
    rates = evidence.rates[..., free].reshape(-1, free.sum()).astype(np.float64)
    metric = rates.T @ rates / len(evidence) + np.diag((5 / _USUAL_ERRORS[free]) ** 2)
    shape = np.linalg.inv(np.linalg.cholesky(metric))
    random = np.random.default_rng(0)

    def penalty(changes: Array) -> Array:
        return np.asarray(0.2 * start.chance * ((changes / _USUAL_ERRORS)[:, 3:] ** 2).sum(axis=1))

    def around(centre: Array, cells: float, count: int) -> Array:
        changes = np.tile(centre, (count, 1))
        changes[1:, free] += cells * random.standard_normal((count - 1, free.sum())) @ shape
        return changes

    best = start.change
    for cells in (5, 4, 3, 2, 1.5, 1, 0.5):
        changes = around(best, cells, 2000)
        best = changes[np.argmax(evidence.fits(changes)[0] - penalty(changes))]
    changes = np.vstack([start.change, *(around(best, cells, 2500) for cells in (0.4, 0.8, 1.6))])
    return _peak(
        changes, evidence.fits(changes, evidence.place), penalty(changes), start.chance, free
    )


def gain(evidence: PatchFits, change: Array, over: Array) -> float:
    """How much better one change fits than another, in standard errors among the places."""
    better, worse = evidence.fits(np.stack([change, over]), evidence.place).T
    gains = better - worse
    return float(gains.sum() / (np.sqrt(len(gains)) * gains.std() + 1e-6))


def _peak(changes: Array, fits: Array, penalty: Array, chance: float, free: Array) -> Peak:
    totals = fits.sum(axis=0)
    best = np.argmax(totals - penalty)
    draws = np.random.default_rng(0).poisson(1, (_DRAWS, len(fits))).astype(np.float32)
    winners = changes[np.argmax(draws @ fits - penalty.astype(np.float32), axis=1)]
    # Four fifths of a normal distribution lie within 1.28 standard deviations.
    spread = np.percentile(np.abs(winners - changes[best]), 80, axis=0) / 1.28
    return Peak(changes[best], np.where(free, spread, np.inf), float(totals[best]), chance)
