import numpy as np
import pytest

from mtd_ros.core.paper.bilateral import COLOUR_SIGMA, SPATIAL_SIGMA, filter_transfer


def plain_pass(transfer, image, step):
    filtered = np.full(transfer.shape, np.nan)
    defined = np.argwhere(~np.isnan(transfer))
    for pixel in np.ndindex(transfer.shape):
        taps = (defined - pixel) / step
        near = np.isin(taps, (-1, 0, 1)).all(axis=1)
        if near.any():
            at = tuple(defined[near].T)
            space = (taps[near] ** 2).sum(axis=1) / SPATIAL_SIGMA**2
            colour = ((image[at] - image[pixel]) ** 2).sum(axis=1) / COLOUR_SIGMA**2
            weights = np.exp(-(space + colour) / 2)
            filtered[pixel] = -np.log(np.average(np.exp(-transfer[at]), weights=weights))
    return filtered


def test_the_filter_equals_the_equation_applied_pixel_by_pixel():
    rng = np.random.default_rng(0)
    image = rng.integers(0, 60, (7, 12, 3), np.uint8)
    transfer = rng.normal(size=(7, 12))
    transfer[:, 7:] = np.nan
    expected = plain_pass(plain_pass(transfer, image.astype(float), 1), image.astype(float), 2)

    assert np.isnan(expected).any(axis=0).tolist() == [False] * 10 + [True] * 2
    assert filter_transfer(transfer, image, 2) == pytest.approx(expected, abs=1e-5, nan_ok=True)


def test_a_high_outlier_is_suppressed_and_a_colour_edge_is_kept():
    image = np.zeros((16, 16, 3), np.uint8)
    image[:, 8:] = 200
    clean = image[..., 0] / 200
    noisy = clean.copy()
    noisy[8, 3] = 30
    assert filter_transfer(noisy, image, 3) == pytest.approx(clean, abs=0.03)
