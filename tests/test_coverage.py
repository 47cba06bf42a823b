"""The default intervals cover the truth, at the settings where a plain posterior's do not."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import skewpen
from skewpen._posterior import credible

pytestmark = pytest.mark.filterwarnings("ignore::skewpen.SkewpenWarning")


def coverage(dist, n, samples, truth):
    rng, truth = np.random.default_rng(0), pd.Series(truth)
    each = (
        skewpen.fit(dist.rvs(size=n, random_state=rng)).conf_int(list(truth.index))
        for _ in range(samples)
    )
    return sum((limits.lower <= truth) & (truth <= limits.upper) for limits in each) / samples


def least(samples):
    """A true 95% falls below this in one study of a hundred."""
    return stats.binom.ppf(0.01, samples, 0.95) / samples


SETTINGS = [
    pytest.param(stats.norm(), 50, 120, {"xi": 0, "omega": 1}, id="symmetry"),
    pytest.param(
        skewpen.multivariate_skewnorm([-2.5, 0, 0]),
        110,
        120,
        {"xi[y1]": 0, "Omega[y2,y2]": 1},
        id="one response has all the slant",
        marks=pytest.mark.slow,
    ),
]


@pytest.mark.parametrize(("dist", "n", "samples", "truth"), SETTINGS)
def test_the_default_intervals_cover(dist, n, samples, truth):
    assert coverage(dist, n, samples, truth).min() >= least(samples)


@pytest.mark.parametrize(("dist", "n", "samples", "truth"), SETTINGS)
def test_without_the_adjustments_they_do_not(dist, n, samples, truth, monkeypatch):
    monkeypatch.setattr(credible, "priors", lambda draws, _: {"plain": 1 + 0 * draws.weights})
    monkeypatch.setattr(credible, "_left_out", lambda _: credible.TAILS)
    assert coverage(dist, n, samples, truth).min() < least(samples)


def test_a_steep_slant_is_covered():
    truth = {"xi": 0, "omega": 1, "alpha": 6}
    assert coverage(stats.skewnorm(6), 30, 100, truth).min() >= least(100)
