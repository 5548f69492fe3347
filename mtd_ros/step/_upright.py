"""Which way is up in a picture, so that the network and the back end can see it upright.

Both take for granted that things stand, and that the sky is above. A turn is counted in quarters,
counterclockwise, from the picture as it comes to the upright one.
"""

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import Any

import cv2
import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.camera import Camera, _quarter_turned
from mtd_ros.completer import Result
from mtd_ros.config import Config
from mtd_ros.config.model import _IMAGE_EDGES
from mtd_ros.frame import Frame, Vertical
from mtd_ros.seeds import Seeds
from mtd_ros.seeds.measurements import Cloud

Network = Callable[[Array], Array | None]

_ROTATIONS = {1: cv2.ROTATE_90_COUNTERCLOCKWISE, 2: cv2.ROTATE_180, 3: cv2.ROTATE_90_CLOCKWISE}
_LEAST_TILT = math.sin(math.radians(15))
"""A camera that looks more nearly straight down or up has no upper edge."""
_MOST_ROLL = 55 / 90
"""Quarters. Over a half, so that a camera rolled by 45 degrees does not change to and fro."""
_MARGIN = 0.05
"""Of `_rank_agreement`, by which a turn must beat the present one."""
_FEWEST_SEEDS = 20


def turned(picture: Array, turns: int) -> Array:
    turns %= 4
    if not turns:
        return picture
    if picture.dtype in (np.uint8, np.float32) and picture.size:
        return cv2.rotate(picture, _ROTATIONS[turns])  # Several times quicker than numpy.
    return np.ascontiguousarray(np.rot90(picture, turns))


def upright_prior(network: Network, image: Array, turns: int) -> Array | None:
    """The prior of the upright picture, turned back to lie on `image`."""
    prior = network(turned(image, turns))
    return None if prior is None else turned(prior, -turns)


def solve_upright(solve: Callable[..., Result], frame: Frame, depth: Array, **maps: Any) -> Result:
    """Call a Completer's `complete` or `rectify` on the upright frame, and turn its result back."""
    camera, turns = frame.camera, frame.turns or 0
    for _ in range(turns):
        camera = _quarter_turned(camera)

    def turn(values: Any) -> Any:
        return turned(values, turns) if np.ndim(values) > 1 else values

    intrinsics = camera.intrinsics if frame.calibrated else None
    maps = {name: turn(values) for name, values in maps.items()}
    result = solve(turn(frame.image), turn(depth), turn(frame.relative), intrinsics, **maps)
    if not turns:
        return result
    back: dict[str, Any] = {n: turned(v, -turns) for n, v in vars(result).items() if np.ndim(v) > 1}
    return dataclasses.replace(result, **back)


class Orientation:
    """Follows one camera.

    The robot's base frame settles the turn. Any other z axis only proposes one, since a LiDAR may
    hang upside down as well as a camera. The turn whose prior agrees best with the seeds then wins.
    """

    def __init__(self) -> None:
        self.turns = 0
        self.told: int | None = None
        """The turn that another node has found, which had the sensors' mounts before it."""
        self._agreement: dict[int, float] = {}
        self._frames = self._trials = 0

    def settle(self, frame: Frame, network: Network, prior: Array | None = None) -> Frame:
        """The frame with its turn, and with the network's prior unless it has its own.

        `prior` is the network's, if it has already been computed with the present `turns`.
        """
        priors: dict[int, Array | None] = {} if prior is None else {self.turns: prior}

        def prior_at(turns: int) -> Array | None:
            if frame.relative is None and turns not in priors:
                priors[turns] = upright_prior(network, frame.image, turns)
            return priors.get(turns)

        def seeds() -> Seeds:
            return Seeds.concatenate(m.seeds(frame.camera) for m in frame.measurements)

        turns = frame.turns
        if turns is None:
            mounts = (m.extrinsics for m in frame.measurements if isinstance(m, Cloud))
            verticals = [*frame.verticals, *(Vertical(mount[:3, 2]) for mount in mounts)]
            turns = self.follow(verticals, frame.camera, frame.config, seeds, prior_at)
        relative = prior_at(turns) if frame.relative is None else frame.relative
        return dataclasses.replace(frame, relative=relative, turns=turns)

    def follow(
        self,
        verticals: Sequence[Vertical],
        camera: Camera,
        config: Config,
        seeds: Callable[[], Seeds],
        prior_at: Callable[[int], Array | None] = lambda _: None,
    ) -> int:
        """The turn for one more frame. Neither function is called where nothing is in doubt."""
        certain = [vertical for vertical in verticals if vertical.certain]
        if config.image_up in _IMAGE_EDGES:
            self.turns = _IMAGE_EDGES.index(config.image_up)
        elif self.told is not None:
            self.turns = self.told
        elif certain:
            proposed = self._proposed_by(certain[0])
            self.turns = self.turns if proposed is None else proposed
        else:
            proposals = {turns for turns in map(self._proposed_by, verticals) if turns}
            # An axis that lies across the picture may point down as well as up.
            candidates = sorted({0, *proposals, *(4 - turns for turns in proposals)})
            self._choose(candidates, camera, seeds, prior_at)
        return self.turns

    def _proposed_by(self, vertical: Vertical) -> int | None:
        right, down = vertical.direction[:2]
        if not math.hypot(right, down) >= _LEAST_TILT:
            return None
        quarters = math.atan2(right, -down) / (math.pi / 2)
        stays = abs((quarters - self.turns + 2) % 4 - 2) < _MOST_ROLL
        return self.turns if stays else round(quarters) % 4

    def _choose(
        self,
        candidates: list[int],
        camera: Camera,
        seeds: Callable[[], Seeds],
        prior_at: Callable[[int], Array | None],
    ) -> None:
        if candidates != list(self._agreement):
            self._agreement, self._frames, self._trials = dict.fromkeys(candidates, 0.0), 0, 0
            self.turns = self.turns if self.turns in candidates else 0
        self._frames += 1
        # Ever rarer trials see many scenes, and cost next to nothing in the long run.
        if len(candidates) == 1 or self._frames < 4**self._trials:
            return
        found = seeds()
        if len(found) < _FEWEST_SEEDS:
            return
        self._trials += 1
        for turns in candidates:
            prior = prior_at(turns)
            prior = _level_ground(turns) if prior is None else prior
            self._agreement[turns] += _rank_agreement(prior, found, camera)
        best = max(candidates, key=self._agreement.__getitem__)
        if self._agreement[best] - self._agreement[self.turns] > _MARGIN * self._trials:
            self.turns = best


def _level_ground(turns: int) -> Array:
    """Stands in for a network: the lower in the upright picture, the nearer."""
    return np.rot90(np.arange(32.0)[:, None], -turns)


def _rank_agreement(prior: Array, seeds: Seeds, camera: Camera) -> float:
    """artanh of Spearman's correlation between the prior and the seeds' inverse depth.

    Unlike the correlation itself, that varies as much near 1 as near 0. It is 0 if either is flat.
    """
    pair = camera._sample(prior, seeds.pixels).ravel(), -seeds.depth
    ranks = [np.searchsorted(np.sort(values), values) for values in pair]
    if not all(rank.any() for rank in ranks):
        return 0.0
    return math.atanh(0.999 * np.corrcoef(np.array(ranks, float))[0, 1])
