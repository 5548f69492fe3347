"""What the sites in a window say about a point, and how much each is to be heard."""

from typing import NamedTuple

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core import lanes
from mtd_ros.core.adaptive import sites as field
from mtd_ros.core.jit import inline_kernel
from mtd_ros.core.lanes import Lanes, load


class Point(NamedTuple):
    u: float
    v: float
    prior: float
    brightness: float
    redness: float
    blueness: float


class Falloff(NamedTuple):
    """How fast a site's weight falls with path cost, colour difference and prior difference."""

    cost: float
    colour: float
    prior: float


def falloff(cost: float, colour: float, prior: float) -> Falloff:
    """In float32, so that kernels compile once and stay in single precision."""
    return Falloff(*np.array([cost, colour, prior], np.float32))


@inline_kernel
def site_point(sites: Array, site: int) -> Point:
    return Point(
        sites[site, field.U],
        sites[site, field.V],
        sites[site, field.PRIOR],
        sites[site, field.BRIGHTNESS],
        sites[site, field.REDNESS],
        sites[site, field.BLUENESS],
    )


@inline_kernel
def offsets(window: Array, point: Point) -> tuple[Lanes, Lanes]:
    """From the point to each site, in pixels."""
    return load(window, field.U) - point.u, load(window, field.V) - point.v


@inline_kernel
def affinity(window: Array, point: Point, cost: Lanes, fall: Falloff) -> Lanes:
    """Each site's weight at the point."""
    colour_gap = (
        lanes.absolute(load(window, field.BRIGHTNESS) - point.brightness)
        + lanes.absolute(load(window, field.REDNESS) - point.redness)
        + lanes.absolute(load(window, field.BLUENESS) - point.blueness)
    )
    prior = load(window, field.PRIOR)
    lesser = lanes.minimum(prior, point.prior)
    remoteness = 1 + cost * cost * fall.cost
    unlikeness = (1 + fall.colour * colour_gap) * (
        lesser + fall.prior * lanes.absolute(prior - point.prior)
    )
    return load(window, field.WEIGHT) * lesser / (remoteness * lanes.sqrt(remoteness) * unlikeness)


@inline_kernel
def affinity_of_others(window: Array, point: Point, cost: Lanes, fall: Falloff) -> Lanes:
    """`affinity` at a site, less the site's own."""
    du, dv = offsets(window, point)
    return affinity(window, point, cost, fall) * lanes.exceeds(du * du + dv * dv, 0)


@inline_kernel
def predict(window: Array, point: Point) -> Lanes:
    """The inverse depth that each site's calibration gives at the point."""
    level, prior = load(window, field.LEVEL), load(window, field.PRIOR)
    du, dv = offsets(window, point)
    linear = (
        level
        - load(window, field.SLOPE_U) * du
        - load(window, field.SLOPE_V) * dv
        + load(window, field.GAIN) * (point.prior - prior)
    )
    # A calibration may leave the range of its neighbours only as far as the prior does.
    scaled = level * point.prior / prior
    lowest = lanes.minimum(load(window, field.LOWEST), scaled)
    highest = lanes.maximum(load(window, field.HIGHEST), scaled)
    return lanes.minimum(lanes.maximum(linear, lowest), highest)
