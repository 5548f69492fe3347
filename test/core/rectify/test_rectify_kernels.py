"""The kernels of rectification, each against a plain reference."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import ndimage
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from mtd_ros.core.global_fit import GlobalFit
from mtd_ros.core.inputs import read_only
from mtd_ros.core.rectify import edges, holes, islands, measured, nodes, noise, pixels, spreading
from mtd_ros.core.rectify.constants import FITTED
from support import rooms

SHAPE = 23, 37


def random_map(low=1.0, high=1.2, missing=0.0, shape=SHAPE, seed=0):
    rng = np.random.default_rng(seed)
    return (rng.uniform(low, high, shape) * (rng.random(shape) >= missing)).astype(np.float32)


def shifted(values, down, across, outside=np.nan):
    """Each place's neighbour at an offset."""
    return ndimage.shift(values.astype(float), (-down, -across), order=0, cval=outside)


def tukey(values):
    return np.maximum(1 - values**2, 0) ** 2


def test_surfaces_are_the_connected_components():
    rng = np.random.default_rng(0)
    inverse = rng.choice([0, 1, 1.02, 2], (30, 40)).astype(np.float32)
    index, kind = np.arange(inverse.size).reshape(inverse.shape), np.floor(inverse)
    pairs = np.hstack(
        [
            [index[a][joined := (kind[a] == kind[b]) & (kind[a] > 0)], index[b][joined]]
            for a, b in ((np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1]))
        ]
    )
    _, expected = connected_components(coo_matrix((pairs[0] * 0 + 1, tuple(pairs)), (1200, 1200)))
    found = np.full(inverse.shape, -1)
    for row, start, stop, surface in islands.find_surfaces(inverse):
        found[row, start:stop] = surface
    valid = inverse.ravel() > 0
    assert np.array_equal(found.ravel() >= 0, valid)
    matches = set(zip(found.ravel()[valid], expected[valid], strict=True))
    assert len(matches) == len(set(expected[valid])) == len(set(found.ravel()[valid]))


def test_noise_is_measured_in_inverse_depth():
    inverse = 1 / rooms.room().depth + np.random.default_rng(0).normal(0, 0.004, (240, 320))
    assert noise.measure_noise(inverse) == pytest.approx(0.004, rel=0.25)


def test_the_core_deviation_ignores_a_third_of_outliers():
    values = np.random.default_rng(0).normal(0, 1, 900) * np.tile([2, 2, 200], 300)
    assert noise.core_deviation(values) == pytest.approx(2, rel=0.15)


def test_inverting_bridges_single_gaps_within_a_surface():
    depth = random_map(missing=0.3)
    plain = np.divide(1, depth, out=np.zeros(SHAPE), where=depth > 0)
    bridged = np.zeros(SHAPE)
    for down, across in ((1, -1), (1, 1), (1, 0), (0, 1)):
        one, other = shifted(plain, -down, -across, 0), shifted(plain, down, across, 0)
        bridged = np.where(np.abs(one - other) < islands.JOINED * one, (one + other) / 2, bridged)
    inverse, count = measured.invert(read_only(depth))
    assert np.allclose(inverse, np.where(depth > 0, plain, bridged))
    assert count == np.count_nonzero(depth)


@pytest.mark.parametrize("reach", [1, 4, 30])
def test_smoothing_takes_a_ninth_of_each_small_bend(reach):
    values, strictness = random_map(), random_map(2, 8, seed=1)
    expected = values.astype(float)
    for down, across in reach * np.array([(0, 1), (1, 0), (1, 1), (1, -1)]):
        bend = shifted(values, down, across) + shifted(values, -down, -across) - 2 * values
        expected += np.nan_to_num(bend * tukey(bend * strictness)) / 9
    assert np.allclose(noise.smooth_bends(values, reach, strictness), expected)


def test_spreading_exchanges_values_between_like_neighbours():
    layers, guide, reaches = random_map(shape=(2, *SHAPE)), random_map(seed=1), np.array([1, 3, 30])
    expected = list(layers)
    for offset in (step for reach in reaches for step in ((0, reach), (reach, 0))):
        for index, values in enumerate(expected):
            for down, across in (offset, np.negative(offset)):
                other = shifted(guide, down, across)
                link = np.maximum(1 - (20 * (guide - other) / (guide + other)) ** 2, 0) / 3
                change = np.nan_to_num(link * (shifted(values, down, across) - values))
                expected[index] = expected[index] + change
    assert np.allclose(spreading.spread(layers, guide, np.float32(0.1), reaches), expected)


@pytest.mark.parametrize("reach", [1, 2])
def test_trimming_erodes_steps_that_are_wide_enough(reach, monkeypatch):
    monkeypatch.setattr("mtd_ros.core.parallel._HANDOVER", 1e-12)
    inverse = np.kron(random_map(shape=(8, 9), missing=0.1) ** 8, np.ones((3, 4), np.float32))
    size, limit = 2 * reach + 1, FITTED.step * inverse + 2 * 0.01
    farthest = ndimage.minimum_filter(np.where(inverse > 0, inverse, 1e30), size)
    fall, rise = np.maximum(inverse - farthest, 0), ndimage.maximum_filter(inverse, size) - inverse
    gentle = np.minimum(rise, limit) * np.clip(2 - fall / limit, 0, 1)
    planar = fall * tukey((fall - rise) / (0.4 * fall + 1e-9))
    trimmed = inverse - np.maximum(fall - np.maximum(gentle, planar), 0)
    expected = np.where(
        inverse - ndimage.maximum_filter(farthest, size)
        < np.maximum(limit, (inverse - farthest) / 4),
        trimmed,
        inverse,
    )
    for _ in range(2):  # The second call is split among threads.
        assert np.allclose(edges.trim_edges(inverse, None, 0.01, reach), expected)


WAYS = [sign * np.array(way) for sign in (1, -1) for way in holes._BACKWARD]


def walk(inverse, place, way):
    """The first measured node from a place, or None."""
    place = place + way
    while (place >= 0).all() and (place < inverse.shape).all():
        if inverse[tuple(place)] > 0:
            return place
        place = place + way
    return None


def test_holes_take_the_plane_of_the_sources_that_they_see():
    table, c, trust = random_map(shape=(nodes.LAYERS, 9, 11)), FITTED, 0.6
    table[nodes.INVERSE] = random_map(missing=0.4, shape=(9, 11), seed=1)
    filled, remote = holes.fill_nodes(table.copy(), trust, c), c.remote * np.hypot(9, 11)
    for place in np.argwhere(table[nodes.INVERSE] == 0):
        seen = [walk(table[nodes.INVERSE], place, way) for way in WAYS]
        seen = np.array([source for source in seen if source is not None])
        own, theirs = table[:, place[0], place[1], None], table[:, seen[:, 0], seen[:, 1]]
        distance = np.hypot(*(seen - place).T)
        nearest = distance.min()
        believed = 1 - (1 - trust) * remote / (remote + nearest)
        rise = own[nodes.PRIOR] / theirs[nodes.PRIOR] - 1
        votes = theirs[nodes.INVERSE] * (1 + believed * theirs[nodes.BORNE_OUT] * rise)
        cost = (
            c.colour_cost * np.abs(own - theirs)[nodes.BRIGHTNESS :].sum(axis=0)
            + c.prior_cost * believed * np.abs(rise)
            + c.shadow_cost / nearest * (1 - votes.min() / votes)
            + c.distance_cost * np.sqrt(distance / nearest)
            + theirs[nodes.ISOLATION]
        )
        weight = (1 + cost / 8) ** -8 / distance
        middle = np.average(votes, weights=weight)
        for _ in range(2):
            middle = np.average(
                votes, weights=weight / (c.same_surface + abs(votes / middle - 1)) ** 2
            )
        weight /= 1 + ((votes / middle - 1) / (4 * c.same_surface)) ** 2
        weight /= weight.sum()
        ridge = c.plane_ridge * np.sum((weight @ (seen - place)) ** 2) + 0.1
        basis = np.column_stack([np.ones(len(seen)), seen - place])
        normal = basis.T * weight @ basis + np.diag([0, ridge, ridge])
        expected = np.linalg.solve(normal, basis.T * weight @ votes)[0]
        assert filled.inverse[tuple(place)] == pytest.approx(expected, rel=1e-4)
        assert filled.distance[tuple(place)] == pytest.approx(nearest)


@pytest.mark.parametrize("authority", [0.0, 0.7])
def test_pixels_take_their_nodes_result_and_keep_their_own_shape(authority):
    fields = random_map(shape=(pixels.FIELDS, 6, 10))
    fields[[pixels.GLASS, pixels.ERROR]] -= 1
    inverse, relative = random_map(missing=0.2, seed=1), read_only(random_map(seed=2))
    closed = read_only(ndimage.grey_closing(relative, 3))
    raw, smooth, error, scale, glass = (
        ndimage.map_coordinates(field, np.indices(SHAPE) / 4, order=1, mode="nearest")
        for field in fields
    )
    shape = (inverse > 0) * (inverse - raw) * (1 - tukey((inverse - raw) / 0.1))
    expected = smooth + shape
    error += 0.2 * np.abs(shape) / expected
    if authority:
        off = expected / (closed * scale)
        lift = glass * np.maximum(1 / off - 1, 0)
        gap = authority * (1 - relative / closed) * tukey((off - 1) / 0.25)
        expected, error = expected * (1 + lift) * (1 - gap), error + 0.5 * (lift + gap)
    fit = GlobalFit(*np.float32([0, 0, 1, 0.1, 0]))
    terms = pixels.Terms(*np.float32([0.1, authority, 0.25, 0.2, 0.5]))
    depth, confidence = pixels.enlarge(fields, 4, (inverse, relative, closed), fit, terms)
    assert np.allclose(depth, 1 / expected, rtol=1e-4)
    assert np.allclose(confidence, 0.05 / (0.05 + error), rtol=1e-4)


WARM_UP = """
import sys, mtd_ros
mtd_ros.Completer(mtd_ros.Config(model="none")).warm_up()
for module, name in [("edges", "_trim_rows"), ("edges", "_trim_at_holes"), ("holes", "_vote"),
    ("hole_pixels", "_vote_in_blocks"), ("pixels", "_mend_rows"), ("fusion", "_blend"),
    ("_marks", "_erase"), ("_marks", "_doubt"), ("_reflections", "_close_pits"),
    ("noise", "_shrink")]:
    assert getattr(sys.modules["mtd_ros.core.rectify." + module], name).signatures, name
"""


def test_warming_up_reaches_the_kernels_that_only_some_frames_need():
    subprocess.run([sys.executable, "-c", WARM_UP], check=True)
