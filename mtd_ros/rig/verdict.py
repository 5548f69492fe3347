"""Is the rig as described? If not, the mistake that explains the scenes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from mtd_ros import transforms
from mtd_ros.arrays import Array
from mtd_ros.rig._drivers import flip_mistakes, registration_mistakes
from mtd_ros.rig._prior import yaw_by_prior
from mtd_ros.rig.advice import Names, numbers, set_mount
from mtd_ros.rig.agreement import (
    Agreement,
    _shifts,
    agreement,
    count_in_view,
    degrees_apart,
    is_clear,
    order_agreement,
)
from mtd_ros.rig.fitting import FAR_BEYOND_CHANCE, Estimate, estimate, spread_over
from mtd_ros.rig.mistakes import Mistake, lens_mistakes, mount_mistakes, off_centre
from mtd_ros.rig.scene import DELAY, MOVE, TURN, Scene
from mtd_ros.rig.search import VISIBLE
from mtd_ros.units import FARTHEST_LIKELY

# Strengths. Misplaced points reach about 2 in place, 4 nearby, and 5 in the best of many trials.
_UNSEEN, _SEEN, _PLAIN = 2.8, 4.0, 5.3
_FEW_BEAMS, _UNSEEN_BY_FEW = 1.5, 2.0
"""With beams so many degrees apart, a sound rig may itself be little above chance."""
_NEARBY_HANDICAP, _NEARBY_SHARE = 1.3, 0.8
"""What a strength loses, and a fit keeps, if it needs a further turn."""
_NAMED, _NAMED_IN_NEED = 4.9, 3.8
"""For a mistake to be named; less where something is known to be wrong."""
_BETTER_FIT = 1.25
_NO_ORDER, _BETTER_ORDER, _GOOD_ORDER = 0.1, 0.4, 0.6
_SIGMAS = 3.0
"""Standard deviations by which a shift must exceed the tolerance."""
_SMALL_TURN = 4.0
_WHOLE_SWEEP = 1000
"""Points. Fewer may well all lie out of view for a moment."""
_RICH, _VERY_RICH = 25, 40
"""Places with outlines."""
_ENOUGH_SCENES = 3
_LEAST_CONFIDENCE, _WRONG_THROUGHOUT = 0.1, 0.01
"""Factors on the confidence. None is 0, which marks the sky."""


@dataclass(frozen=True, eq=False)
class Verdict:
    kind: str
    """ "sound", "undecided", or the fault."""
    message: str
    confidence: float = 1.0
    """The factor by which the depth's confidence is to fall."""
    strength: float = 0.0
    """Of the outlines' agreement as the rig is described."""
    remedy: Mistake | None = None
    degrees: float = 0.0
    """How far a small change of the rig, as far as it is decided, would shift the points."""
    correction: Array | None = None
    """For a turn: 4x4, to be applied to the points in the optical frame."""

    @property
    def faulty(self) -> bool:
        return self.kind not in ("sound", "undecided")

    @property
    def needs_full_check(self) -> bool:
        """A wrong unit or lens leaves many outlines in place, so `confirm` would miss it."""
        return self.kind == "units" or bool(self.remedy and self.remedy.camera)

    passes_a_glance = needs_full_check  # Its released name.


def check_scenes(scenes: Sequence[Scene], names: Names | None = None) -> Verdict:
    """Scenes of one rig. One may do for a plain fault; three or more decide most."""
    names, scene = names or Names(), scenes[-1]
    if fault := _wrong_unit(scene):
        return fault
    given = agreement(scenes)
    blind = len(scene.points) >= _WHOLE_SWEEP and not any(map(count_in_view, scenes))
    if not scene.aligned and (lens := _wrong_lens(scenes, given)):
        return _named(lens, given)
    if _confirms(given):
        return _sound(given)
    found = None if blind else estimate(scenes)
    order = order_agreement(scenes)
    if mount := _wrong_mount(scenes, names, given, found, order):
        return _named(mount, given)
    if found and (fault := _misplaced(scenes, found, given, names)):
        return fault
    if given.in_place < _SEEN and (yaw := yaw_by_prior(scenes)):
        message = (
            "the extrinsics look wrong: the points follow the network's depth when turned by some "
            f"{yaw:.0f} degrees about the camera's y; run mtd calibrate, and check the clocks"
        )
        return Verdict("disagreement", message, _confidence_at(abs(yaw)), given.in_place)
    fits_nearby = found is not None and found.strength > _PLAIN
    if blind or (not fits_nearby and _disagree(scenes, given, order)):
        cause = "no point falls in the image" if blind else "the points do not follow the image"
        message = (
            f"the extrinsics look wrong: {cause}, and none of the usual mistakes explains it; "
            "look at the picture from mtd check, and check the calibration and the clocks"
        )
        return Verdict("disagreement", message, _LEAST_CONFIDENCE, given.in_place)
    if given.in_place >= _SEEN:
        return _sound(given, found.degrees if found else 0.0)
    message = (
        "undecided: too few of the points' outlines are found in the image; look at the picture, "
        "and try near objects before a far background"
    )
    return Verdict("undecided", message, strength=given.in_place)


def confirm(scene: Scene) -> Verdict | None:
    """A quick check, for a tenth of the work: the verdict if the rig is plainly sound."""
    given = agreement([scene])
    return _sound(given) if _confirms(given, _NAMED) else None


def _confirms(given: Agreement, least: float = FAR_BEYOND_CHANCE) -> bool:
    return given.in_place >= max(least, 0.97 * given.nearby)


def _sound(given: Agreement, degrees: float = 0.0) -> Verdict:
    message = "the rig is sound: the outlines in the points fall on those in the image"
    return Verdict("sound", message, strength=given.in_place, degrees=degrees)


def _named(mistake: Mistake, given: Agreement) -> Verdict:
    return Verdict(mistake.kind, mistake.message, _LEAST_CONFIDENCE, given.in_place, mistake)


def _wrong_unit(scene: Scene) -> Verdict | None:
    points = scene.points[:: len(scene.points) // 2000 | 1, :3]
    points = points[np.isfinite(points).all(axis=1) & points.any(axis=1)]
    if not len(points):
        return None
    # A cloud in a map's frame is far from its origin, and one under a wrong mount from the lens.
    both = points, transforms.apply(scene.transform, points)
    typical = min(np.median(np.linalg.norm(each, axis=1)) for each in both)
    if typical < FARTHEST_LIKELY:
        return None
    message = (
        f"the typical range is {typical:.0f}, so its unit is not metres, and likely millimetres; "
        "for a depth image set raw_depth_scale to 1000.0, and have a cloud's driver give metres"
    )
    return Verdict("units", message, _WRONG_THROUGHOUT)


def _wrong_lens(scenes: Sequence[Scene], given: Agreement) -> Mistake | None:
    """A wrong lens leaves the middle of the picture right, so it is tried on any rig."""
    scene = scenes[-1]
    mistakes = [
        mistake
        for mistake in (
            *lens_mistakes(scene.camera, scene.other_camera),
            *registration_mistakes(scene),
        )
        # A far-fetched lens that differs little may only make up for a slightly wrong focal length.
        if degrees_apart(scene, mistake.undone(scene), 80)
        > scene.tolerance * (1 + mistake.far_fetched)
    ]
    mistake, score = _likeliest(mistakes, scenes)
    in_need = off_centre(scene.camera) and given.in_place < _UNSEEN
    if mistake is None or score < (_NAMED_IN_NEED if in_need else _NAMED):
        return None
    mended = agreement([mistake.undone(scene) for scene in scenes])
    if given.nearby > _PLAIN and mended.in_place < _SEEN:
        return None  # A turn explains it, and this lens would need that turn as well.
    rival = (
        given.fit if given.nearby > _PLAIN else given.fit * given.in_place / max(given.nearby, 1)
    )
    return mistake if mended.fit > _BETTER_FIT * rival and score > given.in_place else None


def _wrong_mount(
    scenes: Sequence[Scene],
    names: Names,
    given: Agreement,
    found: Estimate | None,
    order: float | None,
) -> Mistake | None:
    scene, turned = scenes[-1], found.strength if found else 0.0
    slight = found is not None and degrees_apart(scene, scene.moved(found.change)) < _SMALL_TURN
    if given.in_place > _PLAIN or (slight and turned > 2 * _SEEN):
        return None
    of_mount = () if scene.aligned else mount_mistakes(scene.mount, names)
    mistakes = [
        mistake
        for mistake in (*of_mount, *flip_mistakes(scene, names))
        # On a symmetrical rig, some mistakes amount to a small turn, and fit by accident.
        if degrees_apart(scene, mistake.undone(scene)) > _SMALL_TURN
    ]
    mistake, score = _likeliest(mistakes, scenes)
    if mistake is None or score < given.in_place + 1:
        return None
    mended = [mistake.undone(scene) for scene in scenes]
    if found and score < turned - _NEARBY_HANDICAP:
        rival = agreement([scene.moved(found.change) for scene in scenes])
        if _BETTER_FIT * agreement(mended).fit < rival.fit:  # The rival has six free numbers.
            return None
    looks_away = 10 * count_in_view(scene) < count_in_view(mended[-1])
    out_of_order = order is not None and (order_agreement(mended) or 0) > order + _BETTER_ORDER
    in_need = given.in_place < _UNSEEN and (looks_away or out_of_order)
    return mistake if score > (_NAMED_IN_NEED if in_need else _NAMED) else None


def _likeliest(
    mistakes: Iterable[Mistake], scenes: Sequence[Scene]
) -> tuple[Mistake | None, float]:
    """A rough look at each on few scenes, then a close one at the best three."""

    def rate(mistake: Mistake, chosen: Sequence[Scene], cell: float) -> tuple[float, float]:
        """Its strength and its fit."""
        undone = [mistake.undone(scene) for scene in chosen]
        if not count_in_view(undone[-1]):
            return 0.0, 0.0
        seen, likelihood = agreement(undone, cell), 1 - mistake.far_fetched / 10
        # A mount that was measured by hand is a little off even when the mistake is undone.
        strength = max(seen.in_place, seen.nearby - _NEARBY_HANDICAP)
        share = max(seen.in_place / max(seen.nearby, 1), _NEARBY_SHARE)
        return likelihood * strength, likelihood * share * seen.fit

    few = spread_over(scenes, 2)
    best = sorted(mistakes, key=lambda mistake: -rate(mistake, few, 0.2)[0])[:3]
    if not best:
        return None, 0.0
    strengths, fits = np.transpose([rate(mistake, scenes, 0.1) for mistake in best])
    # Two mistakes may lead to one peak, whose strength then differs by chance, but not its fit.
    winner = np.argmax(fits * (strengths > _NAMED) if strengths.max() > _NAMED else strengths)
    return best[winner], float(strengths.max())


def _misplaced(
    scenes: Sequence[Scene], found: Estimate, given: Agreement, names: Names
) -> Verdict | None:
    """A turn, a move or a time offset that shifts the points by more than is tolerated."""
    # The farther a peak, the more places there were for chance to make one.
    if found.strength < max(_PLAIN, found.strength_as_given + max(0.75, found.degrees / 3)):
        return None
    scene, change = scenes[-1], found.change
    degrees = float(np.median([degrees_apart(s, s.moved(change)) for s in scenes]))
    certain = np.median([_certain_shift(s, found) for s in scenes])
    # A change that is known to within half of itself cannot leave the rig further off.
    vague = certain < degrees / 2 and found.strength < FAR_BEYOND_CHANCE
    if certain < scene.tolerance or vague:
        return None
    confidence = _confidence_at(degrees)
    lag = float(np.mean([s.lag for s in scenes]))
    if lag and agreement([s.at_picture_time() for s in scenes]).in_place > 0.9 * found.strength:
        message = (
            f"the points miss the image by {degrees:.1f} degrees, since the robot moves between a "
            "sweep and its image; set fixed_frame, or trigger the two together"
        )
        return Verdict("motion", message, confidence, given.in_place)
    add = f"to {names.time_offset} and set fixed_frame, or mend the driver's stamps"
    if change[DELAY]:
        message = (
            f"there is a time offset: the points miss the image by {degrees:.1f} degrees as the "
            f"robot moves; add {change[DELAY] - lag:.3f} s {add}"
        )
        return Verdict("time offset", message, confidence, given.in_place, degrees=degrees)
    cause = f"turned by {numbers(change[TURN], 2)} degrees"
    if change[MOVE].any():
        cause += f" and moved by {numbers(change[MOVE], 2)} m"
    mount = scene.but(transform=scene.mount, velocity=None).moved(change).transform
    remedy = (
        "run mtd calibrate on the sensor's own data" if scene.aligned else set_mount(mount, names)
    )
    message = (
        f"the extrinsics look wrong by {degrees:.1f} degrees: the points fit the image when "
        f"{cause} about the camera's x, y and z; {remedy}"
    )
    if found.steady_delay:
        message += f"; if all is well at rest, rather add {found.steady_delay - lag:.3f} s {add}"
    correction = mount @ transforms.invert(scene.mount)
    kind = "turned or time offset" if found.steady_delay else "turned"
    mistake = Mistake(kind, message, mount=mount)
    return Verdict(kind, message, confidence, given.in_place, mistake, degrees, correction)


def _confidence_at(degrees: float) -> float:
    return max(_LEAST_CONFIDENCE, min(0.6, 0.4 / degrees))


def _certain_shift(scene: Scene, found: Estimate) -> float:
    """Degrees by which a change moves the points at least: max(|shift| - 3 sigma, 0) on each axis.

    Where beams lie far apart, sigma is wide across them and narrow along them.
    """
    pitch, yaw, roll = _SIGMAS * found.spread[TURN]
    shifts = _shifts(scene, scene.moved(found.change * (np.arange(7) != 2)))
    beyond = np.linalg.norm(np.maximum(np.abs(shifts) - (yaw, pitch), 0), axis=1)
    rolled = VISIBLE[2] * max(abs(found.change[2]) - roll, 0)
    return float(np.hypot(np.median(beyond), rolled)) if len(beyond) else np.inf


def _disagree(scenes: Sequence[Scene], given: Agreement, order: float | None) -> bool:
    """The lack of agreement alone proves nothing; two more things must speak for it."""
    unseen = _UNSEEN if given.spacing < _FEW_BEAMS else _UNSEEN_BY_FEW
    if given.in_place > unseen or not is_clear(scenes[-1].image):
        return False
    signs = (
        given.places >= _RICH,
        given.places >= _VERY_RICH and not scenes[-1].aligned,
        len(scenes) >= _ENOUGH_SCENES,
        order is not None and order < _NO_ORDER,
    )
    # Foliage and dim light hide a sound rig's outlines, but the prior then still bears it out.
    return sum(signs) - (order is not None and order > _GOOD_ORDER) >= 2
