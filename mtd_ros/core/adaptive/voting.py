"""How the sites that a point reaches decide its depth, and how sure they are of it."""

from typing import NamedTuple

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core import blocks, lanes
from mtd_ros.core.adaptive import cells as layer
from mtd_ros.core.adaptive.affinity import Evidence, colour_gap, gap, predict
from mtd_ros.core.adaptive.constants import Constants
from mtd_ros.core.adaptive.field import Field
from mtd_ros.core.adaptive.paths import Paths
from mtd_ros.core.adaptive.sites import Site
from mtd_ros.core.confidence import EVEN_ODDS_ERROR
from mtd_ros.core.global_fit import GROSS_ERROR
from mtd_ros.core.jit import borrowing_kernel, inline_kernel
from mtd_ros.core.lanes import WIDTH, Lanes, load, store

FLAT = 0.005
"""A smaller relative step of the prior is no edge."""
FAR_END = 0.5
"""Sky lies beyond this share of the greatest depth that the prior can show."""

# The layers of a `box`, the table of votes: a row for each site, and one more for the field.
_WEIGHT, _VOTE, _BELOW, _MISFIT, _OFF = range(0, 5 * (WIDTH + 1), WIDTH + 1)
new_box = blocks.scratch_table(5 * (WIDTH + 1))


class Blender(NamedTuple):
    sites: Array
    paths: Paths
    cells: Array
    field: Field
    seen: Evidence
    fallback: float
    """The weight of the field, which so prevails far from any site."""
    fit_error: float
    least_error: float
    farthest: float
    """The least inverse depth among the sites."""
    horizon: float
    """The inverse depth under which the far end of the prior is sky; 0 where there can be none."""
    diagonals: float
    """The sites' spacing, over the image's diagonal."""


class Point(NamedTuple):
    """Sixteen cells, or sixteen pixels."""

    u: Lanes
    v: Lanes
    prior: Lanes
    """The field's inverse depth."""
    brightness: Lanes
    redness: Lanes
    blueness: Lanes
    texture: Lanes
    step: Lanes
    """The prior's relative range around the point,"""
    lean: Lanes
    """and the point's place in it, from -1 at the far end to 1 at the near one."""
    shift_share: Lanes
    """The shift's part in the field's value: 1 at the prior's far end."""


@inline_kernel
def shifted_prior(field: Field, relative: Lanes) -> Lanes:
    return lanes.maximum((relative - field.space.lowest) * field.space.per_range, 0) + field.shift


@inline_kernel
def describe(cell: tuple[Lanes, ...], field: Field) -> Point:
    """`cell` has the layers of `cells.survey`."""
    relative = cell[layer.RELATIVE]
    per_prior = 1 / shifted_prior(field, relative)
    per_relative = per_prior * field.space.per_range
    step = (cell[layer.HIGHEST] - cell[layer.LOWEST]) * per_relative
    lean = (relative - cell[layer.HIGHEST] + (relative - cell[layer.LOWEST])) * per_relative
    return Point(
        cell[layer.U],
        cell[layer.V],
        cell[layer.PRIOR],
        cell[layer.BRIGHTNESS],
        cell[layer.REDNESS],
        cell[layer.BLUENESS],
        cell[layer.TEXTURE],
        step,
        lanes.clip(lean / (step + FLAT), -1, 1),
        field.shift * per_prior,
    )


@inline_kernel
def cast_vote(
    site: Site, point: Point, cost: Lanes, blender: Blender, k: Constants, box: Array, lane: int
) -> None:
    per_pixel = 1 / blender.paths.spacing
    du, dv = (site.u - point.u) * per_pixel, (site.v - point.v) * per_pixel
    colour = 1 + colour_gap(site, point) * (k.blend_colour / (1 + k.texture * point.texture))
    per_prior = k.blend_prior / blender.seen.field_error
    lesser = lanes.minimum(site.prior, point.prior)
    prior = lesser + per_prior * lanes.absolute(site.prior - point.prior)
    unlikeness = (1 + k.blend_cost * cost * cost) * colour * colour * prior
    store(box, _WEIGHT + lane, site.weight * lesser / unlikeness)
    store(box, _VOTE + lane, predict(site, du, dv, point.prior, k))
    store(box, _BELOW + lane, dv / lanes.sqrt(du * du + dv * dv + 0.01))
    store(box, _MISFIT + lane, lanes.filled(0) + site.misfit)


@borrowing_kernel
def count_votes(
    box: Array, costs: Array, point: Point, fallback: float, middle: float, k: Constants
) -> tuple[Lanes, ...]:
    """The inverse depth; the votes' spread and the voters' misfit; and the least path cost."""
    whole = lanes.filled(1e-20)
    below, misfit, nearest = lanes.filled(0), lanes.filled(0), lanes.filled(np.inf)
    for lane in range(WIDTH):
        weight, nearest = load(box, _WEIGHT + lane), lanes.minimum(nearest, load(costs, lane))
        whole, below = whole + weight, below + weight * load(box, _BELOW + lane)
        misfit = misfit + weight * load(box, _MISFIT + lane)
    below, misfit = k.balance * below / whole, misfit / whole

    store(box, _WEIGHT + WIDTH, lanes.filled(fallback))
    store(box, _VOTE + WIDTH, point.prior)
    store(box, _BELOW + WIDTH, lanes.filled(0))
    whole = sums = lanes.filled(0)
    for lane in range(WIDTH + 1):
        balance = lanes.maximum(1 - below * load(box, _BELOW + lane), 0.02)
        weight = load(box, _WEIGHT + lane) * balance
        store(box, _WEIGHT + lane, weight)
        whole, sums = whole + weight, sums + weight * load(box, _VOTE + lane)
    mean, spread = sums / whole, lanes.filled(0)
    for lane in range(WIDTH + 1):
        off = gap(load(box, _VOTE + lane), mean)
        store(box, _OFF + lane, off)
        miss = lanes.minimum(lanes.absolute(off), 2 * GROSS_ERROR)
        spread = spread + load(box, _WEIGHT + lane) * miss
    spread = spread / whole

    # One step from the mean toward the mode. Far away it averages depth, and nearby its inverse.
    far = lanes.clip(middle / mean, 0.2, 5)
    hedge, per_mean, pivot = k.hedging * far * far, 1 / mean, k.pivot / far
    nearer = k.nearness + k.leaning * point.lean + k.fattening * point.step / (point.step + 0.1)
    nearer = nearer - k.far_caution * lanes.log(far)
    tolerance = k.same_surface * lanes.sqrt(0.1 + 20 * spread)
    pulls = sums = lanes.filled(0)
    for lane in range(WIDTH + 1):
        weight, vote = load(box, _WEIGHT + lane), load(box, _VOTE + lane)
        off = load(box, _OFF + lane)
        near = 1 / (lanes.absolute(off) + tolerance)
        favour = 1 + off * near * (nearer - k.standing * load(box, _BELOW + lane))
        pull = weight * (near * near + hedge) * lanes.maximum(favour, 0.05)
        pull = pull / (vote * per_mean + pivot)
        pulls, sums = pulls + pull, sums + pull * vote
    return sums / pulls, spread, misfit, nearest


@inline_kernel
def _side(box: Array) -> Lanes:
    """1 for a point above all its voters, -1 below them all, and 0 among them."""
    whole, below = lanes.filled(1e-20), lanes.filled(0)
    for lane in range(WIDTH):
        weight = load(box, _WEIGHT + lane)
        whole, below = whole + weight, below + weight * load(box, _BELOW + lane)
    return below / whole


@inline_kernel
def _field_share(dissent: Lanes, above: Lanes, below: Lanes, k: Constants) -> Lanes:
    """x^2 / (1 + x^2), for x = rate * diagonals beyond the voters * their `dissent`."""
    nearer = lanes.exceeds(dissent, 0)
    x = above * (k.far_above + nearer * (k.near_above - k.far_above))
    x = (x + below * (k.far_below + nearer * (k.near_below - k.far_below))) * dissent
    return x * x / (1 + x * x)


@inline_kernel
def decide(
    box: Array, costs: Array, point: Point, blender: Blender, k: Constants
) -> tuple[Lanes, Lanes]:
    """The inverse depth and its confidence, once every site has cast its vote."""
    field = blender.field
    inverse, spread, misfit, cost = count_votes(
        box, costs, point, blender.fallback, field.middle, k
    )
    distance, step = cost * blender.diagonals, lanes.minimum(point.step, 1)
    side = _side(box)
    above, below = distance * lanes.maximum(side, 0), distance * lanes.maximum(0 - side, 0)
    dissent = lanes.log(inverse / point.prior)
    # What the voters hit goes on below them, so only other dissent from the field is a doubt.
    contested = above + below * lanes.exceeds(0, dissent)
    unseen = k.error_outside * (above + below) + k.error_dissent * contested * dissent * dissent
    inverse = inverse * lanes.exp(-1 * dissent * _field_share(dissent, above, below, k))
    beyond = lanes.maximum(1 - inverse / blender.farthest, 0)
    by_shift = field.shift_error * (point.shift_share - field.shift_share) * cost / (cost + 1)
    variance = (
        k.error_spread * spread * spread
        + (k.error_misfit + k.error_drift * distance) * misfit * misfit
        + k.error_edge * step * step
        + (k.error_remote * blender.fit_error**2) * distance * distance
        + k.error_beyond * beyond * beyond
        + k.error_shift * by_shift * by_shift
        + unseen
        + blender.least_error**2
    )
    inverse = inverse * (1 + k.margin * lanes.minimum(unseen, 0.25))
    return inverse, EVEN_ODDS_ERROR / (EVEN_ODDS_ERROR + lanes.sqrt(variance))
