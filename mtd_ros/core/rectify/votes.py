"""Sixteen sources vote on the depth of one place in a hole, each in its own lane."""

from typing import NamedTuple

from mtd_ros.arrays import Array
from mtd_ros.core.jit import inline_kernel, single
from mtd_ros.core.lanes import Lanes, absolute, load, maximum, minimum, smallest, total
from mtd_ros.core.rectify.nodes import AGREEMENT, BLUENESS, BRIGHTNESS, INVERSE, PRIOR, REDNESS

_GROSS = 0.5
"""Relative differences count no further than this."""


class Costs(NamedTuple):
    """See `Constants`. All are float32."""

    colour: float
    prior: float
    shadow: float
    distance: float
    same_surface: float
    trust: float


@inline_kernel
def decay(cost: Lanes) -> Lanes:
    """Nearly exp(-cost), without a call that would leave the vector registers, and never 0."""
    root = 1 + minimum(cost, 400) * 0.125
    root = root * root
    root = root * root
    return 1 / (root * root)


@inline_kernel
def _propose(
    sources: Array, prior: float, colour: tuple[float, float, float], trust: Lanes, costs: Costs
) -> tuple[Lanes, Lanes]:
    """Each source's inverse depth for the place, and its cost."""
    theirs = load(sources, PRIOR)
    rise = minimum(maximum(prior / theirs - 1, -0.7), 2)
    votes = load(sources, INVERSE) * (1 + trust * load(sources, AGREEMENT) * rise)
    contrast = (
        absolute(load(sources, BRIGHTNESS) - colour[0])
        + absolute(load(sources, REDNESS) - colour[1])
        + absolute(load(sources, BLUENESS) - colour[2])
    )
    cost = costs.colour * contrast + costs.prior * trust * minimum(absolute(rise), _GROSS)
    return votes, cost


@inline_kernel
def _nearness(votes: Lanes) -> Lanes:
    """The share by which each is nearer than the farthest."""
    return 1 - smallest(votes) / votes


@inline_kernel
def toward_majority(votes: Lanes, weight: Lanes, middle: float, costs: Costs) -> float:
    """A step from `middle` toward the surface with most votes, so as not to hang between two."""
    apart = costs.same_surface + absolute(votes * (single(1) / middle) - 1)
    kept = weight / (apart * apart)
    return total(kept * votes) / total(kept)


@inline_kernel
def disagreement(votes: Lanes, shares: Lanes, middle: float) -> float:
    return total(shares * minimum(absolute(votes * (single(1) / middle) - 1), _GROSS))


ballots, lead = _propose, _nearness
"""Their released names."""
