"""Calibration, validation and blending, each against plain NumPy on one site or cell at a time."""

from types import SimpleNamespace

import numpy as np
import pytest

from mtd_ros import Config
from mtd_ros.core import inputs
from mtd_ros.core.adaptive import AdaptiveMethod, calibration, refinement, validation
from mtd_ros.core.adaptive import cells as layer
from mtd_ros.core.adaptive.sites import Site
from support import rooms

GROSS, CALM = 0.3, 0.04


@pytest.fixture
def method():
    """Ready to calibrate a room's noisy seeds, of which some are outliers."""
    scene, rng = rooms.room(), np.random.default_rng(0)
    sparse = scene.seeds(150) * rng.normal(1, 0.01, scene.depth.shape)
    sparse.flat[np.flatnonzero(sparse)[::12]] *= 0.5
    frame = inputs.check_frame(scene.image, sparse, "sparse", None)
    method = AdaptiveMethod(
        frame._replace(relative=inputs.read_only(scene.warped_prior())), Config()
    )
    method.segment()
    return method


def fields(rows):
    return Site(*np.array(rows, float).T)


def reached(sites, paths, cell):
    """The sixteen sites that a cell reaches, and their paths' costs."""
    packed = paths.packed[cell]
    return fields(sites[packed & paths.site_mask]), packed * float(paths.unit)


def gap(first, second):
    return 2 * (first - second) / (first + second)


def colour_gap(site, point):
    hue = abs(site.redness - point.redness) + abs(site.blueness - point.blueness)
    return 0.63 * abs(site.brightness - point.brightness) + hue


def prior_gap(site, point):
    return abs(site.prior - point.prior) / np.minimum(site.prior, point.prior)


def closeness(others, site, cost, per_colour, per_prior):
    unlike = (1 + per_colour * colour_gap(others, site)) * (1 + per_prior * prior_gap(others, site))
    return ((others.u != site.u) | (others.v != site.v)) / unlike / (1 + cost**2) ** 1.5


def offsets(others, point, paths):
    return (others.u - point.u) / paths.spacing, (others.v - point.v) / paths.spacing


def predict(others, point, paths, k):
    du, dv = offsets(others, point, paths)
    plane = others.level - others.slope_u * du - others.slope_v * dv
    linear = plane + others.gain * (point.prior - others.prior)
    scaled = point.prior * others.level / others.prior
    linear = linear.clip(np.minimum(others.lowest, scaled), np.maximum(others.highest, scaled))
    faded = 1 + k.misfit_fading * others.misfit + k.fading * du**2 + others.fading * dv**2
    return scaled + (linear - scaled) / faded


def calibrate_one(site, others, cost, paths, seen, k):
    """Two rounds of robust ridge regression. Returns level, slopes, gain and misfit."""
    near = closeness(others, site, cost, k.neighbour_colour, k.neighbour_prior / seen.field_error)
    near = near * others.weight / ((near * others.weight).sum() + 0.01)
    rise = others.prior / site.prior - 1
    terms = np.column_stack([np.ones(16), *offsets(others, site, paths), rise])
    target = others.inverse / site.inverse - 1 - seen.trust * rise

    noisy, to_field = k.noise_weight * seen.noisiness**2, site.prior / site.inverse - 1
    field = k.field_weight * seen.local_error**2 / (4 * seen.field_error**2 + 0.2 * to_field**2)
    held = field + (site.weight + 1e-4) / (1 / k.own_weight + noisy)
    ridges = (seen.local_error + 0.005) * np.array([k.across_ridge, k.down_ridge, k.gain_ridge])
    allowed, miss = k.tolerance**2 + 4 * seen.noise**2, calibration.WARY_START * target
    for _ in range(2):
        weighted = terms.T * near / (1 + near * noisy) / (1 + miss**2 / allowed)
        normal = weighted @ terms
        normal += np.diag([held, *(0.001 * normal.diagonal()[1:] + ridges)])
        solved = np.linalg.solve(normal, weighted @ target + [field * to_field, 0, 0, 0])
        miss = target - terms @ solved
    gain = np.clip(seen.trust + solved[3], 0, calibration.MOST_GAIN) / site.prior
    relative = np.array([np.clip(1 + solved[0], 0.5, 2), *solved[1:3], gain])
    return *(site.inverse * relative), near @ np.minimum(abs(miss), GROSS)


def test_calibration_is_a_robust_ridge_regression_over_the_graph(method):
    method._apply_field()
    sites, given = method._sites, (method._paths, method._seen, method._constants)
    found = fields(calibration.calibrate(sites, *given)[0][: method._count])
    expected = [
        calibrate_one(fields(sites[i]), *reached(sites, given[0], given[0].cells[i]), *given)
        for i in range(method._count)
    ]
    ours = np.c_[found.level, found.slope_u, found.slope_v, found.gain, found.misfit]
    np.testing.assert_allclose(ours, expected, rtol=5e-3, atol=1e-4)


def agreement(miss):
    return 1 / (1 + miss**2) ** 2


def poll_one(site, others, cost, paths, seen, k):
    """Support, the consensus as a log ratio, the dissent from it, and the voters' weight."""
    per_prior = k.voter_prior / seen.field_error
    near = closeness(others, site, validation.FAR_VOTERS * cost, k.neighbour_colour, per_prior)
    votes = np.log(predict(others, site, paths, k) / site.inverse)
    weights = near * others.weight / (others.misfit + CALM)
    support = np.average(agreement(votes / (k.agreement + seen.local_error)), weights=weights)
    consensus = np.average(votes, weights=weights)
    for _ in range(2):
        consensus = np.average(votes, weights=weights / (abs(votes - consensus) + 0.02))
    dissent = np.average(np.minimum(abs(votes - consensus), GROSS), weights=weights)
    return support + k.novelty / (1 + 100 * near.sum()), consensus, dissent, weights.sum()


def test_validation_moves_unsupported_sites_to_the_consensus(method, monkeypatch):
    monkeypatch.setattr(validation, "_POLLS", 1)
    method._apply_field()
    count, given = method._count, (method._paths, method._seen, method._constants)
    (paths, seen, k), sites = given, calibration.sketch(method._sites, *given)
    before = fields(sites[:count])
    support, consensus, dissent, turnout = np.transpose(
        [
            poll_one(fields(sites[i]), *reached(sites, paths, paths.cells[i]), *given)
            for i in range(count)
        ]
    )
    rate = validation.outlier_rate(consensus, dissent, before.weight, np.zeros(count))
    to_field, usual = np.log(before.prior / before.inverse), np.sort(turnout)[count // 2]
    quorum = k.field_vote * max(rate - 10 / count, 0) * usual
    share = 1 / (1 + (quorum / turnout * np.maximum(np.expm1(-to_field), 0)) ** 2)
    on_field = agreement(gap(before.prior, before.inverse) / (2 * seen.field_error))
    needed = (k.least_doubt + k.doubt * rate) * CALM / (share * dissent + CALM)
    belief = 1 / (1 + (needed / (share * support + k.field_support * on_field)) ** 2)
    mended = before.inverse * np.exp((1 - belief) * (share * consensus + (1 - share) * to_field))

    found, believed = validation.validate(sites, np.zeros(count), *given)
    np.testing.assert_allclose(believed[:count], belief, atol=2e-3)
    np.testing.assert_allclose(fields(found[:count]).inverse, mended, rtol=2e-3)
    assert (belief < 0.5).sum() >= 10


def describe(cell, field):
    """What the blend uses of a column of `cells.survey`."""
    lowest, per_range = field.space[:2]
    per_relative = per_range / (max((cell[layer.RELATIVE] - lowest) * per_range, 0) + field.shift)
    step = (cell[layer.HIGHEST] - cell[layer.LOWEST]) * per_relative
    lean = (2 * cell[layer.RELATIVE] - cell[layer.HIGHEST] - cell[layer.LOWEST]) * per_relative
    names = "u", "v", "prior", "brightness", "redness", "blueness", "texture"
    given = {name: cell[getattr(layer, name.upper())] for name in names}
    return SimpleNamespace(**given, step=step, lean=np.clip(lean / (step + 0.005), -1, 1))


def blend_one(point, others, cost, blender, k):
    colour = 1 + colour_gap(others, point) * k.blend_colour / (1 + k.texture * point.texture)
    prior = 1 + k.blend_prior / blender.seen.field_error * prior_gap(others, point)
    weights = others.weight / ((1 + k.blend_cost * cost**2) * colour**2 * prior)
    du, dv = offsets(others, point, blender.paths)
    below = dv / np.sqrt(du**2 + dv**2 + 0.01)
    weights *= np.maximum(1 - k.balance * np.average(below, weights=weights) * below, 0.02)

    # The field is the seventeenth voter.
    votes = np.append(predict(others, point, blender.paths, k), point.prior)
    weights, below = np.append(weights, blender.fallback), np.append(below, 0)
    mean = np.average(votes, weights=weights)
    off = gap(votes, mean)
    spread = np.average(np.minimum(abs(off), 2 * GROSS), weights=weights)

    far = np.clip(blender.field.middle / mean, 0.2, 5)
    nearer = k.nearness + k.leaning * point.lean + k.fattening * point.step / (point.step + 0.1)
    nearer = nearer - k.far_caution * np.log(far) - k.standing * below
    apart = abs(off) + k.same_surface * np.sqrt(0.1 + 20 * spread)
    pulls = (apart**-2 + k.hedging * far**2) * np.maximum(1 + off / apart * nearer, 0.05)
    inverse = np.average(votes, weights=weights * pulls / (votes / mean + k.pivot / far))

    # Above or below all the voters, their depth gives way to the field's.
    side, dissent = np.average(below[:-1], weights=weights[:-1]), np.log(inverse / point.prior)
    rates = [[k.far_below, k.near_below], [k.far_above, k.near_above]]
    outside = abs(side) * cost.min() * blender.diagonals
    x = rates[int(side > 0)][int(dissent > 0)] * outside * dissent
    contested = side > 0 or dissent < 0
    variance = min(outside * (k.error_outside + k.error_dissent * contested * dissent**2), 0.25)
    return inverse * np.exp(-dissent * x**2 / (1 + x**2)) * (1 + k.margin * variance)


def test_each_cell_blends_the_votes_of_the_sites_that_it_reaches(method):
    method.recover()
    blender, k = method._blender(), method._constants
    some = range(0, method._grid.relative.size, 7)
    expected = [
        blend_one(
            describe(blender.cells[:, cell].astype(float), blender.field),
            *reached(blender.sites, blender.paths, cell),
            blender,
            k,
        )
        for cell in some
    ]
    np.testing.assert_allclose(refinement.blend_cells(blender, k)[0, some], expected, rtol=1e-3)
