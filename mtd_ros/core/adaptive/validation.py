"""Seed validation: each site is held against what its neighbours predict for it."""

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core import blocks, lanes
from mtd_ros.core.adaptive.affinity import Evidence, closeness, gap, predict
from mtd_ros.core.adaptive.constants import Constants
from mtd_ros.core.adaptive.paths import Paths, look_around
from mtd_ros.core.adaptive.sites import INVERSE, WEIGHT, Site
from mtd_ros.core.global_fit import GROSS_ERROR, median, sample
from mtd_ros.core.jit import borrowing_kernel, inline_kernel
from mtd_ros.core.lanes import WIDTH, Lanes, load, store
from mtd_ros.core.parallel import in_parallel

CALM = 0.04
"""Votes within this relative distance of each other agree."""
LEAST_WEIGHT = 0.01
"""A rejected site keeps this much say for the value that its neighbours gave it."""
FAR_VOTERS = 0.37
"""Scales the path cost: a thin object's next site may lie beyond several of the background's."""
_BY_CHANCE = 10
"""So many lone sites may all be small objects."""
_MANY_OUTLIERS, _POLLS = 0.02, 3
"""From this rate outliers vouch for each other, so the poll is repeated without the doubted."""

_SUPPORT, _CONSENSUS, _SPREAD, _TOTAL_WEIGHT = range(4)
"""The rows of a poll: the share of votes for a site, their median, its mean miss, their weight."""
_INVERSE, _WEIGHT, _BELIEF = range(3)
"""The rows of what `_mend` gives."""


@inline_kernel
def _agreement(miss: Lanes) -> Lanes:
    spread = 1 + miss * miss
    return 1 / (spread * spread)


@inline_kernel
def _toward_median(weights: Array, votes: Array, centre: Lanes) -> Lanes:
    """One of Weiszfeld's steps."""
    whole = sums = lanes.filled(0)
    for lane in range(WIDTH):
        vote = load(votes, lane)
        pull = load(weights, lane) / (lanes.absolute(vote - centre) + 0.02)
        whole, sums = whole + pull, sums + pull * vote
    return sums / whole


@borrowing_kernel
def _poll(
    start: int, stop: int, sites: Array, paths: Paths, seen: Evidence, k: Constants, out: Array
) -> None:
    """Votes are logarithms over the site's own value, so that dust at arm's length is one vote."""
    names, costs = blocks.new_names(), blocks.new_square()
    weights, votes, count = blocks.new_square(), blocks.new_square(), len(sites) // WIDTH
    per_miss, per_pixel = 1 / (k.agreement + seen.local_error), 1 / paths.spacing
    for block in range(start, stop):
        look_around(paths, paths.cells, block, names, costs)
        site = Site(*blocks.unpack(sites, block))
        likeness = whole = sums = support = dissent = lanes.filled(0)
        for lane in range(WIDTH):
            other, cost = Site(*blocks.gather(sites, names, lane)), FAR_VOTERS * load(costs, lane)
            near = closeness(
                other, site, cost, k.neighbour_colour, k.voter_prior / seen.field_error
            )
            du, dv = (other.u - site.u) * per_pixel, (other.v - site.v) * per_pixel
            vote = lanes.log(predict(other, du, dv, site.prior, k) / site.inverse)
            weight = (near * other.weight + 1e-20) / (other.misfit + CALM)
            store(weights, lane, weight)
            store(votes, lane, vote)
            likeness, whole, sums = likeness + near, whole + weight, sums + weight * vote
            support = support + weight * _agreement(vote * per_miss)
        consensus = sums / whole
        for _ in range(2):
            consensus = _toward_median(weights, votes, consensus)
        for lane in range(WIDTH):
            miss = lanes.minimum(lanes.absolute(load(votes, lane) - consensus), GROSS_ERROR)
            dissent = dissent + load(weights, lane) * miss
        support = support / whole + k.novelty / (1 + 100 * likeness)
        store(out, _SUPPORT * count + block, support)
        store(out, _CONSENSUS * count + block, consensus)
        store(out, _SPREAD * count + block, dissent / whole)
        store(out, _TOTAL_WEIGHT * count + block, whole)


def _take_poll(voters: Array, paths: Paths, seen: Evidence, k: Constants) -> Array:
    poll = np.empty((4, len(voters)), np.float32)
    in_parallel(_poll, len(voters) // WIDTH, voters, paths, seen, k, poll)
    return poll


def outlier_rate(consensus: Array, dissent: Array, weight: Array, dusty: Array) -> float:
    """The weighted share of lone sites and of dust, where neighbours agree and so at no edge."""
    typical = median(dissent)
    calm = weight * (dissent <= typical)
    alone = np.abs(consensus) > 0.08 + 3 * typical
    return float(calm @ (alone + dusty) / calm.sum())


@borrowing_kernel
def _mend(
    sites: Array, poll: Array, rate: float, enough: float, seen: Evidence, k: Constants, out: Array
) -> None:
    """Move each site toward the consensus, as far as it is not believed.

    Parallax shows near dust where no other beam falls, with only dust to vote on it. So in a frame
    with outliers, the field stands in for missing voters if a site lies far in front of it.
    """
    count, doubt = len(sites) // WIDTH, k.least_doubt + k.doubt * rate
    for block in range(count):
        site = Site(*blocks.unpack(sites, block))
        nearness = site.inverse / site.prior
        total = load(poll, _TOTAL_WEIGHT * count + block)
        lack = enough / total * lanes.clip(nearness - 1, 0, 100)
        share = 1 / (1 + lack * lack)
        on_field = _agreement(gap(site.prior, site.inverse) / (2 * seen.field_error))
        support = share * load(poll, _SUPPORT * count + block)
        support = support + k.field_support * on_field
        needed = doubt * CALM / (share * load(poll, _SPREAD * count + block) + CALM)
        belief = support * support / (support * support + needed * needed)
        consensus = share * load(poll, _CONSENSUS * count + block)
        consensus = consensus - (1 - share) * lanes.log(nearness)
        store(out, _INVERSE * count + block, site.inverse * lanes.exp((1 - belief) * consensus))
        store(out, _WEIGHT * count + block, site.weight * (belief + LEAST_WEIGHT))
        store(out, _BELIEF * count + block, belief)


def validate(
    sites: Array, dusty: Array, paths: Paths, seen: Evidence, k: Constants
) -> tuple[Array, Array]:
    """A mended and reweighed copy of the calibrated sites, and the belief in each, from 0 to 1.

    A lone site may be an outlier or a thin object. How often this frame's sites stand alone on
    plain surfaces decides which is the likelier. `dusty` is their DUSTY, without the padding.
    """
    poll, count = _take_poll(sites, paths, seen, k), len(dusty)
    some, weight = sample(poll.T[:count]).T, sample(sites[:count, WEIGHT])
    rate = outlier_rate(some[_CONSENSUS], some[_SPREAD], weight, sample(dusty))
    proven = max(rate - _BY_CHANCE / count, 0.0)

    def mend(poll: Array) -> Array:
        rows = np.empty((3, len(sites)), np.float32)
        enough = k.field_vote * proven * median(sample(poll[_TOTAL_WEIGHT, :count]))
        _mend(sites, poll, rate, float(enough), seen, k, rows)
        return rows

    mended = sites.copy()
    for _ in range(_POLLS - 1 if proven >= _MANY_OUTLIERS else 0):
        mended[:, WEIGHT] = mend(poll)[_WEIGHT]
        poll = _take_poll(mended, paths, seen, k)
    mended[:, INVERSE], mended[:, WEIGHT], belief = mend(poll)
    return mended, belief
