"""Large samples: the coreset's answers are those of all the rows, and the draws are precise."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from skewpen import Fit, _base, fit, multivariate_skewnorm, skewnorm, skewt
from skewpen._inference.methods import Randomness
from skewpen._posterior import draws as integration

N = 3000
X = np.random.default_rng(0).normal(size=(N, 2))
RARE = np.c_[X[:, 0], np.arange(N) < 6]


def censored(y):
    return pd.arrays.IntervalArray.from_arrays(y.clip(max=0.6), np.where(y > 0.6, np.inf, y))


FITS = {
    "near symmetry": lambda: fit(skewnorm.rvs(0.5, size=N, random_state=1)),
    "steep": lambda: fit(skewnorm.rvs(-800, size=N, random_state=2)),
    "normal tails": lambda: fit(skewt.rvs(2, 60, size=1000, random_state=3), family="st"),
    "a rare level": lambda: fit(skewnorm.rvs(4, X[:, 0], size=N, random_state=4), RARE),
    "scale": lambda: fit(np.exp(X[:, 0] / 3) * skewnorm.rvs(3, size=N, random_state=5), scale=X),
    "censored": lambda: fit(censored(skewnorm.rvs(3, size=900, random_state=6)), X[:900, 0]),
    "weights": lambda: fit(skewnorm.rvs(1, size=N, random_state=7), weights=1 + np.arange(N) % 4),
    "two responses": lambda: fit(multivariate_skewnorm([2, -1]).rvs(N, random_state=8)),
}


def plotted_limits(found, **options):
    table = found.conf_int(method="integrated", **options)[["lower", "upper"]]
    limits, slants = table.to_numpy(copy=True), table.index.str.startswith("alpha")
    limits[slants] = np.arcsinh(limits[slants])
    limits[table.index == "nu"] = -np.log1p(1 / limits[table.index == "nu"])
    return limits


def assert_close(found, expected):
    assert np.max(np.abs(found - expected) / np.diff(expected)) < 0.05


@pytest.mark.parametrize("name", FITS)
def test_a_coreset_has_the_limits_of_all_the_rows(name, monkeypatch):
    found = FITS[name]()
    quick = plotted_limits(found)
    assert len(found._inference.draws(Randomness(0, 200)).data.X) < len(found.resid) / 2
    monkeypatch.setattr(integration, "rows_used", lambda data, _: len(data.X))
    assert_close(quick, plotted_limits(Fit(found._solution)))


def test_a_coreset_serves_twenty_coefficients(monkeypatch):
    rng = np.random.default_rng(9)
    found = fit(skewnorm.rvs(5, size=5000, random_state=rng), rng.normal(size=(5000, 19)))
    monkeypatch.setattr(integration, "_wanted", lambda *_: 8000)  # so that the error is the rows'
    quick = plotted_limits(found)
    monkeypatch.setattr(integration, "rows_used", lambda data, _: len(data.X))
    assert_close(quick, plotted_limits(Fit(found._solution)))


def test_tied_values_at_an_edge_have_the_limits_of_their_counts():
    ages = np.floor(50 + 18 * np.abs(np.random.default_rng(0).normal(size=8000)))
    values, counts = np.unique(ages, return_counts=True)
    with _base.silence():
        assert_close(plotted_limits(fit(ages)), plotted_limits(fit(values, weights=counts)))


def test_a_coreset_has_student_s_limits_and_tails():
    y = 0.3 * X[:, 0] + np.random.default_rng(1).normal(size=N)
    found = fit(y, X[:, 0], fixed={"alpha": 1e-9})  # not quite 0, which would need no draws
    line = stats.linregress(X[:, 0], y)
    exact = stats.t.interval(0.95, N - 2, line.slope, line.stderr)
    assert_close(plotted_limits(found)[1], np.array(exact))
    pvalue = found.test({found.params.index[1]: 0}, method="integrated").pvalue
    assert np.log(pvalue) == pytest.approx(np.log(line.pvalue), rel=0.1)


def test_an_unfaithful_coreset_is_announced(monkeypatch):
    def at_random(data, *_):
        return data.at_rows(np.arange(300))._replace(weights=np.full(300, data.total / 300))

    monkeypatch.setattr(integration, "coreset", at_random)
    with pytest.warns(_base.ConvergenceWarning, match="did not converge"):
        FITS["near symmetry"]().conf_int("xi")


@pytest.mark.parametrize(("family", "p"), [("sn", 0), ("st", 0), ("sn", 2)])
def test_another_order_hardly_moves_a_limit(family, p):
    y, back = skewt.rvs(4, 8, size=60, random_state=p), np.s_[::-1]
    first = plotted_limits(fit(y, X[:60, :p], family=family))
    assert_close(plotted_limits(fit(y[back], X[:60, :p][back], family=family)), first)


def test_another_seed_seldom_moves_a_limit_by_a_tenth_of_the_width():
    """That is promised for 95% of samples, so 3 of 18 would be a 6% event."""
    moves = []
    for seed, (family, p) in enumerate([("sn", 0), ("st", 0), ("sn", 2)] * 6):
        found = fit(skewt.rvs(4, 8, size=60, random_state=seed), X[:60, :p], family=family)
        first, second = plotted_limits(found), plotted_limits(found, rng=1)
        moves.append(np.max(np.abs(second - first) / np.diff(first)))
    assert np.median(moves) < 0.05 and np.sum(np.array(moves) > 0.1) < 3


@pytest.mark.parametrize(("family", "n", "p"), [("sn", 1200, 3), ("st", 400, 0), ("st", 160, 3)])
def test_one_start_finds_the_profile_of_the_whole_search(family, n, p):
    found = fit(skewt.rvs(3, 8, size=n, random_state=n), X[:n, :p], family=family)
    profiler = found._inference.profiler
    assert profiler.nearby is not profiler
    for name, limits in found.conf_int(level=0.99).iterrows():
        null = {name: np.array([limits.lower, limits.upper])}
        assert profiler.nearby.deviance(null) == pytest.approx(profiler.deviance(null), abs=1e-3)


def test_normal_tails_can_be_tested_where_wald_is_the_default():
    found = fit(skewt.rvs(3, 3, size=20_000, random_state=0), family="st")
    assert found.conf_int("nu").method.item() == "wald"
    assert found.test(nu=np.inf).method == "chi2 mixture"


def test_a_bar_moves_during_one_long_item(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.delenv("TQDM_DISABLE", raising=False)
    monkeypatch.setattr("sys.stderr", screen := Terminal())
    bars, make = [], _base._bar
    monkeypatch.setattr(_base, "_bar", lambda *args: bars.append(make(*args)) or bars[-1])
    with _base.progress(3, "intervals", show=True):
        for _ in range(4):
            _base.tick()
            bars[0].refresh()
    assert set(re.findall(r"step (\d)", screen.getvalue())) == set("1234")


@pytest.mark.parametrize("name", ["censored", "scale", "normal tails"])
def test_the_maximum_on_a_coreset_is_the_one_that_a_full_search_finds(name):
    inference = FITS[name]()._inference
    reduced = inference.reduced(Randomness(0)).maximum
    searched = reduced.refit(inference.maximum.model)
    assert len(reduced.data.X) < len(inference.maximum.data.X)
    assert reduced.estimates.penalized_loglik == pytest.approx(searched.estimates.penalized_loglik)


def test_a_sampler_that_has_spent_its_allowance_is_not_run_again(monkeypatch):
    runs, sampled = [], integration._sampled

    def in_vain(*args, **options):
        runs.append(draws := sampled(*args, **options)._replace(converged=False))
        return draws

    monkeypatch.setattr(integration, "_sampled", in_vain)
    monkeypatch.setattr(integration, "coreset", lambda data, *_: data.at_rows(np.arange(300)))
    with pytest.warns(_base.ConvergenceWarning, match="did not converge"):
        FITS["near symmetry"]().conf_int("xi")
    assert len(runs) == 2  # a trial, and one in full
