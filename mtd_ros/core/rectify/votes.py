"""Sixteen sources vote on the depth of each place in a hole."""

from typing import NamedTuple

from mtd_ros.arrays import Array
from mtd_ros.core.jit import borrowing_kernel, inline_kernel, single
from mtd_ros.core.lanes import (
    WIDTH,
    Lanes,
    absolute,
    filled,
    load,
    maximum,
    minimum,
    smallest,
    store,
    total,
)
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
def _vote_of(
    source: tuple[Lanes, ...], prior: Lanes, colour: tuple[Lanes, ...], trust: Lanes, costs: Costs
) -> tuple[Lanes, Lanes]:
    """A source's inverse depth for a place, and its cost."""
    inverse, its_prior, agreement, brightness, redness, blueness = source
    rise = minimum(maximum(prior * (single(1) / its_prior) - 1, -0.7), 2)
    contrast = (
        absolute(brightness - colour[0])
        + absolute(redness - colour[1])
        + absolute(blueness - colour[2])
    )
    cost = costs.colour * contrast + costs.prior * trust * minimum(absolute(rise), _GROSS)
    return inverse * (1 + trust * agreement * rise), cost


@inline_kernel
def _propose(
    sources: Array, prior: Lanes, colour: tuple[Lanes, ...], trust: Lanes, costs: Costs
) -> tuple[Lanes, Lanes]:
    """`_vote_of` a LAYERS x WIDTH table of sources."""
    theirs = (
        load(sources, INVERSE),
        load(sources, PRIOR),
        load(sources, AGREEMENT),
        load(sources, BRIGHTNESS),
        load(sources, REDNESS),
        load(sources, BLUENESS),
    )
    return _vote_of(theirs, prior, colour, trust, costs)


@inline_kernel
def _nearness(votes: Lanes) -> Lanes:
    """The share by which each is nearer than the farthest."""
    return 1 - smallest(votes) / votes


@borrowing_kernel
def _majority(votes: Array, weights: Array, costs: Costs) -> tuple[Lanes, Lanes]:
    """The surface with most votes, and their mean relative difference from it.

    A lane is a place and a row a source, so that sums need no shuffles. `weights` is normalised.
    """
    whole = middle = spread = filled(0)
    for source in range(WIDTH):
        whole = whole + load(weights, source)
    unit = 1 / whole
    for source in range(WIDTH):
        store(weights, source, load(weights, source) * unit)
        middle = middle + load(weights, source) * load(votes, source)
    # Reweighting moves the mean onto one surface, so that it does not hang between two.
    for _ in range(2):
        depth, whole, middle = 1 / middle, filled(0), filled(0)
        for source in range(WIDTH):
            apart = costs.same_surface + absolute(load(votes, source) * depth - 1)
            kept = load(weights, source) / (apart * apart)
            whole, middle = whole + kept, middle + kept * load(votes, source)
        middle = middle / whole
    depth = 1 / middle
    for source in range(WIDTH):
        off = minimum(absolute(load(votes, source) * depth - 1), _GROSS)
        spread = spread + load(weights, source) * off
    return middle, spread


@inline_kernel
def toward_majority(votes: Lanes, weight: Lanes, middle: float, costs: Costs) -> float:
    """One of `_majority`'s steps for a single place, with a source in each lane."""
    apart = costs.same_surface + absolute(votes * (single(1) / middle) - 1)
    kept = weight / (apart * apart)
    return total(kept * votes) / total(kept)


@inline_kernel
def disagreement(votes: Lanes, shares: Lanes, middle: float) -> float:
    return total(shares * minimum(absolute(votes * (single(1) / middle) - 1), _GROSS))


ballots, lead = _propose, _nearness
"""Their released names."""
