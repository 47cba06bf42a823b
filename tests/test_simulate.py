from functools import partial

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import skewpen
from skewpen import fit, multivariate_skewnorm, multivariate_skewt, simulate, skewnorm, skewt
from skewpen._api.monte_carlo import summarize
from skewpen._estimators import mple as maximum

METHODS = ["mle", "mple", "sartori", "wp=w"]


def mean(y):
    return {"xi": y.mean()}


def samples_of(dist, n, **options):
    seen = []
    simulate(dist, n, lambda y: seen.append(y) or {"nu": 1}, **options)
    return np.array(seen)


@pytest.mark.parametrize(
    ("dist", "methods", "options"),
    [
        (skewnorm(5, 1, 2), METHODS, {}),
        (skewnorm(5), METHODS[::-1], {"fixed": {"xi": 0, "omega": 1}, "search": "local"}),
        (skewt(2, 4), ["wp=w", "mple"], {"family": "st", "penalty": "corrected"}),
        (multivariate_skewnorm([3, -1]), ["mple", "wp=w"], {}),
    ],
)
def test_batches_agree_with_a_loop_over_fit(dist, methods, options):
    loops = {method: partial(fit, method=method, **options) for method in methods}
    batched = simulate(dist, 30, methods, replicates=12, **options)
    assert_frame_equal(batched, simulate(dist, 30, loops, replicates=12), rtol=1e-5, atol=1e-7)


def test_summaries_are_those_of_the_estimates():
    y = samples_of(skewnorm(5), 30, replicates=700)
    with pytest.warns(skewpen.BoundaryWarning):
        fits = skewpen.fit_many(y, method="mle")
    study = simulate(skewnorm(5), 30, "mle", replicates=700).loc[30, "mle"]
    alpha = fits.alpha[~fits.boundary]
    expected = [alpha.mean() - 5, alpha.median() - 5, alpha.std(), stats.iqr(alpha)]
    expected += [np.sqrt(np.mean((alpha - 5) ** 2)), fits.boundary.mean(), 0]
    assert study.loc["alpha", "mean_bias":"failed"].tolist() == pytest.approx(expected)
    assert study.mean_bias["omega"] == pytest.approx(fits.omega.mean() - 1)


def test_errors_agree_with_normal_theory():
    found = summarize(stats.norm.ppf((np.arange(10_000) + 0.5) / 10_000, scale=1e200), truth=0)
    theory = {"mean_bias": 1, "median_bias": np.sqrt(np.pi / 2), "sd": 0.5**0.5, "rmse": 0.5**0.5}
    theory["iqr"] = 0.5 / stats.norm.pdf(stats.norm.ppf(0.75))
    for name, value in theory.items():
        assert found[f"{name}_se"] == pytest.approx(value * 1e198, rel=0.005)


def test_summaries_of_little_or_nothing():
    found = summarize(np.array([np.inf, -np.inf, 1, np.nan]), truth=0)
    assert np.isnan(found["sd"]) and (found["divergent"], found["failed"]) == (2 / 3, 0.25)
    assert summarize(np.ones(5), truth=1)["rmse_se"] == 0
    found = summarize(np.array([1.0, 2, 3]), truth=np.inf)
    assert np.isnan(found["mean_bias"]) and found["sd"] == 1


@pytest.mark.parametrize(
    ("dist", "truth"),
    [
        (stats.skewnorm(-2, scale=3), [0, 3, -2]),
        (skewnorm(loc=1, a=2), [1, 1, 2]),
        (skewt(2, 3, 4, 5), [4, 5, 2, 3]),
        (multivariate_skewt([1, 2], 7, [3, 4], [[5, 1], [1, 6]]), [3, 4, 5, 1, 6, 1, 2, 7]),
        (multivariate_skewnorm([2], [1], [[9]]), [1, 3, 2]),
    ],
)
def test_the_truth_and_the_family_come_from_the_distribution(dist, truth):
    assert simulate(dist, 60, "mple", replicates=2).truth.tolist() == truth
    y = samples_of(dist, 500, replicates=4)
    if y.ndim == 3:
        y, dist = y[..., 1], dist.marginal(1)
    elif hasattr(dist, "dim"):
        dist = skewnorm(2, 1, 3)
    grid = np.quantile(y, [0.1, 0.3, 0.5, 0.7, 0.9])
    np.testing.assert_allclose(dist.cdf(grid), [0.1, 0.3, 0.5, 0.7, 0.9], atol=0.035)


def test_no_maximum_is_sought_twice(monkeypatch):
    searches, search = [], maximum.search
    monkeypatch.setattr(maximum, "search", lambda space: searches.append(space) or search(space))
    simulate(skewnorm(5), 20, METHODS[::-1], replicates=5)
    free = [land.model.method for land in searches if "alpha" not in land.model.fixed]
    assert sorted(free) == ["mle", "mple", "sartori"]


def test_the_seed_alone_sets_the_samples():
    run = partial(simulate, skewnorm(3), replicates=1100, search="local")
    whole = run([30, 20], ["mle", "mple"], rng=7)
    assert whole.index.unique("n").tolist() == [30, 20]
    assert_frame_equal(run([30, 20], ["mle", "mple"], rng=7, n_jobs=2), whole, check_exact=True)
    assert_frame_equal(run(20, "mple", rng=7).loc[20, "mple"], whole.loc[20, "mple"])
    assert (run(20, "mple", rng=8).sd.to_numpy() != whole.loc[20, "mple"].sd.to_numpy()).all()
    longer = samples_of(skewnorm(3), 9, replicates=1100)
    np.testing.assert_array_equal(samples_of(skewnorm(3), 9, replicates=600), longer[:600])
    assert len(np.unique(longer)) == longer.size


def test_labels_and_shared_options():
    run = partial(simulate, skewnorm(3), 20, replicates=5)
    study = run(["mle", "mple", {"penalty": "paper"}, mean], penalty="bayes-branco")
    assert study.index.unique("estimator").tolist() == ["mle", "mple", "penalty=paper", "mean"]
    assert_frame_equal(study.loc[20, "penalty=paper"], run("mple").loc[20, "mple"])
    own = run({"own": {"penalty": "bayes-branco"}})
    assert_frame_equal(study.loc[20, "mple"], own.loc[20, "own"])
    assert run({"method": "mle"}).index.unique("estimator").tolist() == ["method=mle"]


def test_an_estimator_cannot_spoil_the_samples_for_the_next():
    def zeroing(y):
        y[:] = 0
        return {"xi": 0}

    run = partial(simulate, skewnorm(3), 20, replicates=5)
    assert_frame_equal(run([zeroing, mean]).loc[20, "mean"], run(mean).loc[20, "mean"])


def test_failures_are_counted_with_one_warning():
    def choosy(y):
        if y[0] < 0:
            raise ValueError("negative")
        return mean(y)

    with pytest.warns(skewpen.SkewpenWarning, match="'choosy' at n=5 failed.*negative") as caught:
        study = simulate(skewnorm(1), 5, choosy)
    assert len(caught) == 1
    assert study.failed.item() == pytest.approx((samples_of(skewnorm(1), 5)[:, 0] < 0).mean())


def test_a_draw_that_overflows_fails_alone():
    dist, options = skewt(1, 0.004), {"replicates": 40}
    with pytest.warns(skewpen.SkewpenWarning, match="failed"):
        study = simulate(dist, 8, "mple", family="sn", **options)
    expected = (np.abs(samples_of(dist, 8, **options)) > 1e300).any(axis=1).mean()
    assert 0 < expected < 1 and study.failed.tolist() == pytest.approx([expected] * 3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"dist": skewnorm}, "frozen"),
        ({"dist": stats.norm()}, "frozen"),
        ({"dist": skewnorm([1, 2])}, "one distribution"),
        ({"dist": skewnorm(1, scale=-1)}, "not valid"),
        ({"dist": multivariate_skewnorm([1, 2]), "estimators": "sartori"}, "univariate"),
        ({"n": [50, 2]}, "Too few rows"),
        ({"n": 20.5}, "n must be"),
        ({"n": []}, "n is empty"),
        ({"replicates": 1}, "replicates must be"),
        ({"estimators": []}, "empty"),
        ({"estimators": "moments"}, "method must be"),
        ({"estimators": [3]}, "An estimator is"),
        ({"estimators": ["mle", "mle"]}, "same name"),
        ({"estimators": [{"X": 1}]}, "'X' is not an option"),
        ({"estimators": skewnorm.fit}, "must return a Fit, or a mapping"),
        ({"estimators": lambda y: {"slant": 1}}, "keys are among"),
        ({"estimators": lambda y: int("x")}, "All 3 replicates"),
        ({"estimators": lambda: 0}, "positional"),
        ({"seed": 1}, "'seed' is not an option"),
        ({"fixed": {"xi": 0, "omega": 1, "alpha": 1}}, "estimate nothing"),
    ],
)
def test_bad_arguments(change, message):
    with pytest.raises((TypeError, ValueError), match=message):
        simulate(**{"dist": skewnorm(3), "n": 20, "replicates": 3, **change})
