"""Per-segment calibration, regularised over the segment graph.

A segment has one site, too few for a fit of its own. It borrows those of its neighbours in the
graph, and fits inverse depth to a plane plus a multiple of the field. The noisier the seeds, the
less a site's own value counts against its neighbours', and theirs against the field's.
"""

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core import blocks, lanes
from mtd_ros.core.adaptive.affinity import Evidence, closeness
from mtd_ros.core.adaptive.constants import Constants
from mtd_ros.core.adaptive.paths import Paths, look_around
from mtd_ros.core.adaptive.sites import LEVEL, Site
from mtd_ros.core.global_fit import GROSS_ERROR
from mtd_ros.core.jit import borrowing_kernel, inline_kernel
from mtd_ros.core.lanes import WIDTH, Lanes, load, store
from mtd_ros.core.parallel import in_parallel

MOST_GAIN = 4.0
MARGIN = 1.04
"""How far a calibration may overshoot its neighbours."""
WARY_START = 4.0
"""The first round takes residuals as this much larger, so that it keeps to the site's surface."""

# The terms of a block's regressions, each with a row for every neighbour. All are ratios.
_U, _V, _P, _Y, _CLOSENESS, _RESIDUAL, _IN_FRONT = range(0, 7 * WIDTH, WIDTH)
_new_terms = blocks.scratch_table(7 * WIDTH)


@borrowing_kernel
def _pose(
    sites: Array,
    block: int,
    names: Array,
    costs: Array,
    spacing: float,
    seen: Evidence,
    k: Constants,
    terms: Array,
) -> tuple[Lanes, ...]:
    """Fill in the terms; return the neighbours' least and greatest value, and their closeness."""
    site = Site(*blocks.unpack(sites, block))
    per_prior, per_inverse = 1 / site.prior, 1 / site.inverse
    lowest = highest = site.inverse
    crowd = whole = lanes.filled(0)
    for lane in range(WIDTH):
        other = Site(*blocks.gather(sites, names, lane))
        near = closeness(
            other, site, load(costs, lane), k.neighbour_colour, k.neighbour_prior / seen.field_error
        )
        p, rise = other.prior * per_prior - 1, other.inverse * per_inverse - 1
        store(terms, _U + lane, (other.u - site.u) * (1 / spacing))
        store(terms, _V + lane, (other.v - site.v) * (1 / spacing))
        store(terms, _P + lane, p)
        store(terms, _Y + lane, rise - seen.trust * p)
        store(terms, _RESIDUAL + lane, (rise - seen.trust * p) * WARY_START)
        store(terms, _CLOSENESS + lane, near * other.weight)
        store(terms, _IN_FRONT + lane, near * other.weight * lanes.clip(10 * rise - 1, 0, 1))
        lowest = lanes.minimum(lowest, other.inverse)
        highest = lanes.maximum(highest, other.inverse)
        crowd, whole = crowd + near, whole + near * other.weight
    share = 1 / (whole + 0.01)
    for lane in range(WIDTH):
        store(terms, _CLOSENESS + lane, load(terms, _CLOSENESS + lane) * share)
    return lowest, highest, crowd


@inline_kernel
def _solve(matrix: tuple[Lanes, ...], right: tuple[Lanes, ...]) -> tuple[Lanes, ...]:
    """A positive definite 3x3 system, given by its upper triangle."""
    a, b, c, d, e, f = matrix
    x, y, z = right
    first, second = b / a, c / a
    d, e, f, y, z = d - first * b, e - first * c, f - second * c, y - first * x, z - second * x
    z = (z - e / d * y) / (f - e / d * e)
    y = (y - e * z) / d
    return x / a - first * y - second * z, y, z


@borrowing_kernel
def _regress(
    terms: Array, held: Lanes, pull: Lanes, seen: Evidence, noisy: float, k: Constants
) -> tuple[Lanes, ...]:
    """One round of robust ridge regression of y on (1, u, v, p); renews the residuals.

    At the origin, the site and the field weigh `held` together, and `pull` is their weighted y.
    """
    whole, y = held, pull
    allowed, rough = k.tolerance**2 + 4 * seen.noise**2, seen.local_error + 0.005
    u = v = p = uu = uv = up = vv = vp = pp = uy = vy = py = lanes.filled(0)
    for lane in range(WIDTH):
        near, miss = load(terms, _CLOSENESS + lane), load(terms, _RESIDUAL + lane)
        weight = near * allowed / ((1 + near * noisy) * (allowed + miss * miss))
        du, dv = load(terms, _U + lane), load(terms, _V + lane)
        dp, dy = load(terms, _P + lane), load(terms, _Y + lane)
        wu, wv, wp = weight * du, weight * dv, weight * dp
        whole, u, v, p, y = whole + weight, u + wu, v + wv, p + wp, y + weight * dy
        uu, uv, up, uy = uu + wu * du, uv + wu * dv, up + wu * dp, uy + wu * dy
        vv, vp, vy, pp, py = vv + wv * dv, vp + wv * dp, vy + wv * dy, pp + wp * dp, py + wp * dy
    mean_u, mean_v, mean_p = u / whole, v / whole, p / whole
    # The small relative ridge keeps the system definite under float32's rounding.
    uu, vv = 1.001 * uu + k.across_ridge * rough, 1.001 * vv + k.down_ridge * rough
    pp = 1.001 * pp + k.gain_ridge * rough
    slope_u, slope_v, gain = _solve(
        (uu - u * mean_u, uv - u * mean_v, up - u * mean_p,
         vv - v * mean_v, vp - v * mean_p, pp - p * mean_p),
        (uy - y * mean_u, vy - y * mean_v, py - y * mean_p),
    )  # fmt: skip
    shift = y / whole - slope_u * mean_u - slope_v * mean_v - gain * mean_p
    for lane in range(WIDTH):
        plane = shift + slope_u * load(terms, _U + lane) + slope_v * load(terms, _V + lane)
        explained = plane + gain * load(terms, _P + lane)
        store(terms, _RESIDUAL + lane, load(terms, _Y + lane) - explained)
    return shift, slope_u, slope_v, gain


@borrowing_kernel
def _enclosure(terms: Array, reach: float) -> Lanes:
    """How far nearer sites lie on opposite sides, within `reach` and with no image edge between.

    A LiDAR beside the camera sees such a point past an object, which hides it in the picture.
    """
    left = right = above = below = lanes.filled(0)
    for lane in range(WIDTH):
        du, dv = load(terms, _U + lane), load(terms, _V + lane)
        squared = du * du + dv * dv + 1e-4
        weight = load(terms, _IN_FRONT + lane) / ((1 + squared / reach**2) * lanes.sqrt(squared))
        left, right = left - weight * lanes.minimum(du, 0), right + weight * lanes.maximum(du, 0)
        above, below = above - weight * lanes.minimum(dv, 0), below + weight * lanes.maximum(dv, 0)
    return left * right + above * below


@borrowing_kernel
def _calibrate_blocks(
    start: int,
    stop: int,
    sites: Array,
    paths: Paths,
    seen: Evidence,
    k: Constants,
    rounds: int,
    out: Array,
    surroundings: Array,
) -> None:
    names, costs, terms = blocks.new_names(), blocks.new_square(), _new_terms()
    noisy = k.noise_weight * seen.noisiness**2
    for block in range(start, stop):
        look_around(paths, paths.cells, block, names, costs)
        lowest, highest, crowd = _pose(sites, block, names, costs, paths.spacing, seen, k, terms)
        site = Site(*blocks.unpack(sites, block))
        to_field = site.prior / site.inverse - 1
        doubt = 4 * seen.field_error**2 + 0.2 * to_field * to_field
        field = k.field_weight * seen.local_error**2 / doubt
        held = field + (site.weight + 1e-4) / (1 / k.own_weight + noisy)
        shift = slope_u = slope_v = gain = misfit = height = lanes.filled(0)
        for _ in range(rounds):
            shift, slope_u, slope_v, gain = _regress(terms, held, field * to_field, seen, noisy, k)
        for lane in range(WIDTH):
            near, dv = load(terms, _CLOSENESS + lane), load(terms, _V + lane)
            miss = lanes.minimum(lanes.absolute(load(terms, _RESIDUAL + lane)), GROSS_ERROR)
            misfit, height = misfit + near * miss, height + near * dv * dv
        level = site.inverse * lanes.clip(1 + shift, 0.5, 2)
        slope_u, slope_v = site.inverse * slope_u, site.inverse * slope_v
        gain = site.inverse / site.prior * lanes.clip(seen.trust + gain, 0, MOST_GAIN)
        lowest, highest = lowest / MARGIN, highest * MARGIN
        fading = k.fading + k.line_fading / (height + 0.01)
        calibration = level, slope_u, slope_v, gain, lowest, highest, misfit, fading
        blocks.pack(out, block, site[:LEVEL] + calibration)
        if surroundings.size:
            hidden = _enclosure(terms, k.hiding_pixels / paths.spacing)
            store(surroundings, block, 1 / (1 + k.hiding * hidden))
            store(surroundings, len(sites) // WIDTH + block, crowd)


def sketch(sites: Array, paths: Paths, seen: Evidence, k: Constants) -> Array:
    """A copy of the sites, calibrated well enough to vote on each other."""
    out, unwanted = np.empty_like(sites), np.empty((2, 0), np.float32)
    in_parallel(_calibrate_blocks, len(sites) // WIDTH, sites, paths, seen, k, 1, out, unwanted)
    return out


def calibrate(sites: Array, paths: Paths, seen: Evidence, k: Constants) -> tuple[Array, ...]:
    """A calibrated copy of the sites; how visible each is, from 0 to 1; and how crowded."""
    out, surroundings = np.empty_like(sites), np.empty((2, len(sites)), np.float32)
    in_parallel(_calibrate_blocks, len(sites) // WIDTH, sites, paths, seen, k, 2, out, surroundings)
    return out, *surroundings
