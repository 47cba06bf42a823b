"""Many rows are not much information: few events, and rare levels."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import skewpen
from skewpen._posterior.coordinates import Posterior
from skewpen._posterior.draws import first_guess


def stopped_at(y, limit):
    return pd.arrays.IntervalArray.from_arrays(y.clip(max=limit), np.where(y > limit, np.inf, y))


def test_ten_events_get_the_interval_of_a_quadrature():
    y = np.random.default_rng(1).normal(size=100_000)
    limit = np.quantile(y, 1e-4)
    found = skewpen.fit(stopped_at(y, limit), fixed={"alpha": 0}).conf_int("omega")

    # A flat prior on ξ and log ω, in the coordinates u = (limit − ξ)/ω and log ω.
    u, omega, seen = (
        np.linspace(-4.4, -3.2, 300),
        np.geomspace(0.1, 10, 1000)[:, None],
        y[y <= limit],
    )
    log = sum(stats.norm.logpdf(u + (v - limit) / omega) - np.log(omega) for v in seen)
    log += (len(y) - len(seen)) * stats.norm.logsf(u) + np.log(omega)
    mass = np.exp(log - log.max()).sum(1).cumsum()
    exact = np.interp([0.025, 0.975], mass / mass[-1], omega[:, 0])
    assert found[["lower", "upper"]].to_numpy()[0] == pytest.approx(exact, rel=0.07)


@pytest.mark.parametrize("share", [1e-4, 1e-3])
def test_few_events_show_no_trend_in_a_constant_spread(share):
    for seed in range(4):
        x, noise = np.random.default_rng(seed).normal(size=(2, 100_000))
        y = 0.3 * x + noise
        fit = skewpen.fit(stopped_at(y, np.quantile(y, share)), x, fixed={"alpha": 0})
        assert not fit.diagnostics().pvalue.get("spread[x1]", 1) < 0.001


def test_a_level_with_few_events_is_not_given_walds_interval():
    rng, n = np.random.default_rng(2), 400_000
    X = pd.DataFrame({"x": rng.choice([-1.0, 1], n), "safe": np.arange(n) % 2})
    y = rng.normal(size=n) + 4.3 * X.safe.to_numpy()
    assert (y[1::2] < 0).sum() < 6
    fit = skewpen.fit(stopped_at(y, 0), X, fixed={"alpha": 0})
    worth = [fit._inference.information(fit._solution.parameter(name)).worth for name in X]
    assert worth[0] > 10_000 and worth[1] < 100
    assert list(fit.conf_int(["x", "safe"]).method == "wald") == [True, False]


@pytest.mark.slow
def test_three_rows_of_a_million_in_the_scale():
    rare = np.arange(1_000_000) < 3
    y = np.random.default_rng(0).normal(size=len(rare))
    fit = skewpen.fit(y, scale=rare * 1.0, fixed={"alpha": 0})
    found, exact = fit.conf_int(), np.log(y[:3] @ y[:3] / stats.chi2.ppf([0.975, 0.025], 3)) / 2
    assert list(found.method == "wald") == [True, True, False]
    limits = found.loc["scale[z1]", ["lower", "upper"]].to_numpy(float)
    assert limits == pytest.approx(exact, abs=0.07 * np.ptp(exact))
    assert fit.estimate("sd", scale=[0]).method.item() == "wald"
    assert fit.estimate("sd", scale=[1]).method.item() != "wald"


def test_a_rare_baseline_without_an_intercept():
    """The search's sketch lacks that level, and in it the other columns span the constant."""
    rng, n = np.random.default_rng(0), 6000
    X = np.eye(12)[np.r_[0, rng.integers(1, 12, n - 1)], 1:]
    y = 5 + rng.normal(size=n)
    for xi in -2, 0, 3:
        fit = skewpen.fit(y, X, fixed={"alpha": 0, "xi": xi})
        assert fit.beta[1:] == pytest.approx(np.linalg.lstsq(X, y - xi)[0])


def test_a_skew_t_of_many_responses_does_not_sink_to_a_scale_of_zero():
    Y = np.random.default_rng(0).normal(size=(30, 6))
    fit = skewpen.fit(Y, family="st", fixed={"alpha": 0})
    lower, upper, method = fit.conf_int("Omega[y1,y1]").iloc[0]
    assert method == "integrated" and 0.3 < lower / Y[:, 0].var() < 1 < upper / Y[:, 0].var() < 2
    heavy = skewpen.fit(Y, family="st", fixed={"alpha": 0, "nu": 0.8})
    with pytest.warns(skewpen.SkewpenWarning, match="may be infinite"):
        assert heavy.conf_int("xi[y1]").method.item() != "integrated"


def test_ties_count_against_the_integral_of_a_fixed_nu():
    Y = np.random.default_rng(0).normal(size=(30, 5))
    Y[:6] = Y[0]  # which makes the integral infinite for ν ≤ 1.875
    for nu, finite in (1.8, False), (4, True):
        fit = skewpen.fit(Y, family="st", fixed={"alpha": 0, "nu": nu})
        assert fit._solution.integral_is_finite == finite


@pytest.mark.parametrize("n", [80, 1000])
def test_the_first_proposal_of_the_sampler_includes_the_fit(n):
    solution = skewpen.fit(skewpen.skewt.rvs(4, 5, size=n, random_state=0), family="st")._solution
    posterior = Posterior(solution.data, solution.model, solution.estimates)
    proposal = first_guess(posterior)
    likeliest = posterior.estimates(proposal.centres[[proposal.shares.argmax()]])
    assert likeliest.alpha == pytest.approx(solution.estimates.alpha, rel=0.01)
