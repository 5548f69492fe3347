import numpy as np
import pytest
from scipy.stats import iqr

from mtd_ros.core.paper.calibration import align_globally, fit_segments

SLOPES = {
    "least_squares": lambda d, xi: np.polyfit(d, xi, 1)[0],
    "moment": lambda d, xi: xi.std() / d.std(),
    "quantile": lambda d, xi: iqr(xi) / iqr(d),
    "mean": lambda d, xi: xi.mean() / d.mean(),
    "median": lambda d, xi: np.median(xi) / np.median(d),
}


@pytest.mark.parametrize("fit", SLOPES)
def test_well_seeded_segments_follow_the_formulas(fit):
    rng = np.random.default_rng(0)
    segments = rng.choice([0, 2], 1001)
    prior = rng.uniform(0.2, 2, segments.size)
    proxy = (1 + segments) * prior + rng.exponential(0.5, segments.size)
    parameters, evidence = fit_segments(prior, proxy, np.ones(prior.size), segments, 4, fit)

    centre = np.median if fit in ("quantile", "median") else np.mean
    for index in (0, 2):
        d, xi = prior[segments == index], proxy[segments == index]
        slope = SLOPES[fit](d, xi)
        assert parameters[index] == pytest.approx([slope, centre(xi) - slope * centre(d)], abs=1e-3)
        assert evidence[index] == d.size
    assert parameters[[1, 3]].tolist() == [[1, 0], [1, 0]]
    assert not evidence[[1, 3]].any()


@pytest.mark.parametrize("fit", SLOPES)
def test_seeds_at_one_prior_value_give_plain_scaling(fit):
    prior, proxy = np.array([1.0, 1.0001]), np.array([2.1, 1.9])
    parameters, _ = fit_segments(prior, proxy, np.ones(2), np.zeros(2, int), 1, fit)
    assert parameters[0] == pytest.approx([2, 0], abs=0.01)


def test_a_weight_of_two_is_a_repeated_seed():
    prior, proxy, twice = np.array([1.0, 2, 3]), np.array([1.0, 3, 2]), [0, 1, 2, 2]
    weighted = fit_segments(prior, proxy, np.array([1.0, 1, 2]), np.zeros(3, int), 1, "moment")
    repeated = fit_segments(prior[twice], proxy[twice], np.ones(4), np.zeros(4, int), 1, "moment")
    assert weighted[0] == pytest.approx(repeated[0])


def test_the_global_fit_resists_outliers_and_never_flips_the_prior():
    prior = np.linspace(0, 1, 100)
    target = 2 * prior + 0.5
    target[::10] *= 3
    assert align_globally(prior, target, np.ones(100)) == pytest.approx((2, 0.5), abs=0.1)
    assert align_globally(-prior, target, np.ones(100))[0] == 0
