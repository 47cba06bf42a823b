"""The choice of a method for intervals and tests."""

import numpy as np
import pytest
from scipy import stats

import skewpen
from skewpen._data.observations import Data
from skewpen._inference import policy
from skewpen._model.cost import problem_size
from skewpen._model.options import make_model

ORDER = ["calibrated", "integrated", "wald"]
SIZES = 30, 300, 1000, 1500, 2200, 3000, 5000, 10_000, 30_000, 100_000


def typical_fit(n, alpha, nu, p):
    """A fit to evenly spread quantiles, so that only n differs from one sample to the next."""
    u = stats.qmc.Halton(1 + p, scramble=False).random(n + 1)[1:]
    grid = stats.norm.cdf(np.linspace(-5, 5, 2000))
    errors = np.interp(u[:, 0], grid, skewpen.skewt.ppf(grid, alpha, nu))
    return skewpen.fit(errors, u[:, 1:], family="sn" if nu == np.inf else "st")


@pytest.mark.parametrize(
    ("alpha", "nu", "p"),
    [(4, np.inf, 0), (1, np.inf, 0), (100, np.inf, 0), (4, np.inf, 2), (3, 5, 0)],
)
def test_the_method_changes_in_one_direction_as_the_sample_grows(alpha, nu, p):
    ranks = []
    for n in SIZES:
        inference = typical_fit(n, alpha, nu, p)._inference
        questions = (policy.Question(inference, [each]) for each in inference.solution.estimated)
        ranks.append([ORDER.index(policy.reliable(question).name) for question in questions])
    assert (np.diff(ranks, axis=0) >= 0).all()
    assert max(ranks[0]) == ORDER.index("integrated") and min(ranks[-1]) == ORDER.index("wald")


@pytest.mark.parametrize("family", ["sn", "st"])
@pytest.mark.parametrize("p", [0, 20, 80])
def test_a_problem_that_is_too_large_stays_so_with_more_rows(family, p):
    designs = (Data.of(np.zeros(n), np.zeros((n, p))) for n in (100, 300, 1000, 10_000, 100_000))
    assert (np.diff([problem_size(data, make_model(family)) for data in designs]) > 0).all()


def test_a_model_that_is_too_large_gets_walds_method_and_a_warning():
    rng = np.random.default_rng(0)
    fit = skewpen.fit(rng.normal(size=400), rng.normal(size=(400, 105)), fixed={"alpha": 1})
    with pytest.warns(skewpen.SkewpenWarning, match="too large for credible intervals"):
        assert fit.conf_int("x1").method.item() == "wald"


def test_the_warnings_are_short():
    for text in policy.TOO_LARGE, policy.NO_INTEGRAL, policy.DIRECTION_IN_DOUBT:
        assert len(text.split()) <= 50


def test_the_summary_has_intervals_for_an_ordinary_regression():
    rng = np.random.default_rng(0)
    y = skewpen.skewt.rvs(3, 5, size=400, random_state=rng)
    assert "95%" in str(skewpen.fit(y, rng.normal(size=(400, 8)), family="st").summary())
