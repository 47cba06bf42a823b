"""Values known to an interval, and regressors in the scale, apart and together."""

import json
import pickle
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracles import Q, continuous_samples, families, generators, logpdf
from scipy import integrate, optimize, stats

import skewpen
from skewpen import fit, fit_formula, fit_many, plots, skewnorm, skewt

INF, between = np.inf, pd.arrays.IntervalArray.from_arrays
RATINGS = np.repeat([1, 2, 3, 4, 5], [60, 120, 140, 120, 60])
REFERENCE = json.loads((Path(__file__).parent / "data/censored_and_scale.json").read_text())
few = settings(max_examples=12)
may_warn = pytest.mark.filterwarnings("ignore::skewpen.NuFloorWarning", "ignore:.*a spike")


def coarsened(y):
    """The lowest fifth left-censored, the highest tenth right-censored, and some rows in bins."""
    (low, high), step = np.quantile(y, [0.2, 0.9]), stats.iqr(y) / 3
    lower = np.where(np.arange(len(y)) % 3, y, np.floor(y / step) * step)
    upper = np.where(lower == y, y, lower + step)
    return (
        np.select([y < low, y > high], [-INF, high], lower),
        np.select([y < low, y > high], [low, INF], upper),
    )


def mixed(n=80, nu=INF, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.uniform(1, 2, n)
    return *coarsened(x + 3**x * skewt.rvs(3, nu, size=n, random_state=rng)), x


def height(lower, upper, xi, omega, alpha, nu=INF):
    """ℓp, by quadrature of SciPy's densities."""
    a, b, exact = (lower - xi) / omega, (upper - xi) / omega, lower == upper
    low, high = np.arctan(a[~exact]), np.arctan(b[~exact])

    def density(t):
        z = np.tan(low + t * (high - low))
        return np.exp(logpdf(z, 0, 1, alpha, nu)) * (1 + z * z) * (high - low)

    nodes, weights = np.polynomial.legendre.leggauss(200)
    probabilities = weights / 2 @ density((nodes[:, None] + 1) / 2)
    densities = logpdf(
        lower[exact], *(np.broadcast_to(p, a.shape)[exact] for p in (xi, omega)), alpha, nu
    )
    return np.log(probabilities).sum() + densities.sum() - Q(alpha**2, nu)


def mixed_height(lower, upper, x, xi, slope, omega, gamma, alpha, nu=INF):
    return height(lower, upper, xi + slope * x, omega * np.exp(gamma * x), alpha, nu)


@may_warn
@pytest.mark.parametrize("case", REFERENCE, ids=lambda case: f"{case['name']} {case['family']}")
def test_reaches_the_maximum_of_a_separate_optimizer(case):
    y = between(*(np.array(case[end], float) for end in ("lower", "upper")))
    found = fit(y, case["X"], scale=case["Z"], family=case["family"])
    assert found.converged and found.penalized_loglik == pytest.approx(case["best"], abs=1e-3)
    assert_allclose(found.gamma, case["gamma"], atol=2e-3)


@pytest.mark.parametrize("family", ["sn", "st"])
def test_the_likelihood_its_maximum_and_its_curvature(family):
    lower, upper, x = mixed(150, 3 if family == "st" else INF)
    found = fit(between(lower, upper), x, scale=x, family=family)
    theta, root = found.params.to_numpy(), np.linalg.cholesky(found.cov_params())

    def at(step):
        return mixed_height(lower, upper, x, *theta + root @ step)

    h, axes = 2e-3, np.eye(len(theta))
    assert at(0 * theta) == pytest.approx(found.penalized_loglik, abs=1e-6)
    assert_allclose([(at(h * e) - at(-h * e)) / (2 * h) for e in axes], 0, atol=1e-3)
    curvature = [
        [at(h * (e + f)) + at(-h * (e + f)) - at(h * (e - f)) - at(h * (f - e)) for f in axes]
        for e in axes
    ]
    assert_allclose(np.array(curvature) / (4 * h * h), -axes, atol=0.01)


@pytest.mark.parametrize("name", ["xi", "x1", "omega", "scale[z1]", "alpha"])
def test_a_profile_is_the_maximum_over_the_other_parameters(name):
    lower, upper, x = mixed()
    found = fit(between(lower, upper), x, scale=x)
    j, value = found.params.index.get_loc(name), found.params[name] + found.bse[name] / 2
    start = found.params.drop(name).to_numpy()
    root = np.linalg.cholesky(found.cov_params().drop(index=name, columns=name)) / 5
    best = optimize.minimize(
        lambda step: -mixed_height(lower, upper, x, *np.insert(start + root @ step, j, value)),
        0 * start,
    )
    assert found.profile(name, [value]).penalized_loglik[0] == pytest.approx(-best.fun, abs=1e-3)
    if name in ("xi", "omega", "alpha"):
        held = fit(between(lower, upper), x, scale=x, fixed={name: value})
        assert held.penalized_loglik == pytest.approx(-best.fun, abs=1e-3)


def test_integrated_limits_of_a_ratio_of_normal_scales_are_those_of_f():
    y, group = np.random.default_rng(0).normal(size=24) * np.repeat([1, 4], 12), np.arange(24) // 12
    limits = fit(y, group, scale=group, fixed={"alpha": 0}).conf_int("scale[z1]").iloc[0]
    ratio = y[12:].var() / y[:12].var()
    tails = stats.f(11, 11).sf(ratio / np.exp(2 * limits[:2].to_numpy(float)))
    assert_allclose(tails, [0.025, 0.975], atol=0.01)


def test_integrated_limits_under_censoring_agree_with_quadrature():
    lower, upper = coarsened(skewnorm.rvs(4, size=30, random_state=1))
    limits = fit(between(lower, upper), fixed={"alpha": 4, "omega": 1}).conf_int("xi").iloc[0]
    grid = np.linspace(-1, 1, 201)
    cdf = integrate.cumulative_trapezoid(
        [np.exp(height(lower, upper, xi, 1, 4)) for xi in grid], initial=0
    )
    assert_allclose(
        np.interp(limits[:2].to_numpy(float), grid, cdf / cdf[-1]), [0.025, 0.975], atol=0.01
    )


@may_warn
@few
@given(continuous_samples(sizes=(25, 80)), families, generators, st.floats(-100, 100))
def test_the_mple_is_finite_and_equivariant(y, family, rng, power):
    (lower, upper), z, c = coarsened(y), rng.uniform(size=len(y)), 10**power
    base = fit(between(lower, upper), scale=z, family=family)
    moved = fit(between(c * (7 - upper), c * (7 - lower)), scale=2 - 3 * z, family=family)
    assert (
        base.converged
        and moved.converged
        and np.isfinite(base.params.drop("nu", errors="ignore")).all()
    )
    omega = moved.omega * np.exp(2 * moved.gamma[0]) / c
    back = [7 - moved.xi / c, omega, -3 * moved.gamma[0], -moved.alpha, 1 / moved.nu]
    assert_allclose(back, [base.xi, base.omega, *base.gamma, base.alpha, 1 / base.nu], 1e-3, 1e-4)
    assert moved.loglik + np.sum(lower == upper) * np.log(c) == pytest.approx(base.loglik, abs=1e-4)


@may_warn
@few
@given(continuous_samples(), families, st.sampled_from([1e-7, 1e-12, 1e-100]))
def test_narrow_intervals_equal_exact_values(y, family, h):
    exact, narrow = fit(y, family=family), fit(y, family=family, rounded=h)
    assert narrow.loglik - len(y) * np.log(h) == pytest.approx(exact.loglik, abs=1e-4)
    assert_allclose(narrow.params, exact.params, 1e-4, 1e-5)
    assert_allclose(narrow.bse, exact.bse, 1e-3)
    assert fit(between(y, y), family=family).params.equals(exact.params)


@may_warn
@pytest.mark.filterwarnings("ignore::skewpen.MisfitWarning")  # repeated rows are no random sample
@few
@given(continuous_samples(sizes=(25, 60)), families, generators)
def test_counts_equal_repeated_rows(y, family, rng):
    y, z, counts = between(*coarsened(y)), rng.normal(size=len(y)), rng.integers(1, 4, len(y))
    rows = rng.permutation(np.arange(len(y)).repeat(counts))
    weighted = fit(y, scale=z, weights=counts, family=family)
    repeated = fit(y[rows], scale=z[rows], family=family)
    assert (
        weighted.nobs
        == repeated.nobs
        == len(repeated.resid)
        == len(repeated.predict(quantiles=0.5))
    )
    assert_allclose(weighted.params, repeated.params, 1e-4, 1e-5)
    assert_allclose(weighted.bse, repeated.bse, 1e-3)


@may_warn
@few
@given(continuous_samples(sizes=(25, 80)), families, generators)
def test_a_constant_scale_is_the_ordinary_fit(y, family, rng):
    plain, varying = fit(y, family=family), fit(y, scale=rng.uniform(size=len(y)), family=family)
    assert fit(y, scale=np.ones(len(y)), family=family).params.equals(plain.params)
    assume(plain.nu > 1)  # the floors differ
    held = varying.profile("scale[z1]", [0]).penalized_loglik[0]
    assert held == pytest.approx(plain.penalized_loglik, abs=1e-6) and not plain.gamma.size


@pytest.mark.filterwarnings("ignore::skewpen.BoundaryWarning", "ignore::RuntimeWarning")
@pytest.mark.parametrize(("alpha", "censor"), [(3, "right"), (50, "right"), (3, "left")])
def test_the_mle_is_never_below_scipys(alpha, censor):
    y = skewnorm.rvs(alpha, size=60, random_state=alpha)
    low, high = np.quantile(y, [1 / 3, 1] if censor == "left" else [0, 2 / 3])
    data = getattr(stats.CensoredData, f"{censor}_censored")(
        y.clip(low, high), (y < low) | (y > high)
    )
    found, theirs = fit(data, method="mle"), stats.skewnorm(*stats.skewnorm.fit(data))
    tails = np.sum(theirs.logcdf(data._left)) + np.sum(theirs.logsf(data._right))
    assert found.converged and found.loglik > theirs.logpdf(data._uncensored).sum() + tails - 1e-6
    assert found.boundary or alpha < 50


def test_the_mle_on_the_boundary_is_a_half_normal_for_each_group():
    y, group = (
        np.abs(np.random.default_rng(2).normal(size=(2, 15))) * [[1], [4]],
        np.arange(30) // 15,
    )
    with pytest.warns(skewpen.BoundaryWarning):
        found = fit(y.ravel(), group, scale=group, method="mle")
    each = [stats.halfnorm.logpdf(part, *stats.halfnorm.fit(part)).sum() for part in y]
    assert found.alpha == INF and found.loglik == pytest.approx(sum(each), abs=1e-5)


@pytest.mark.filterwarnings("ignore::pytest.PytestUnknownMarkWarning")
@pytest.mark.parametrize("method", ["MLE", "MM"])
@pytest.mark.parametrize(("dist", "shapes"), [(skewnorm, (4.0,)), (skewt, (2.0, 12.0))])
def test_scipys_own_test_of_fit(dist, shapes, method, monkeypatch):
    monkeypatch.setattr(stats, "ours", dist, raising=False)
    pytest.importorskip("scipy.stats.tests.test_fit").test_cont_fit("ours", shapes, method)


def test_every_container_gives_one_fit():
    y, edges = skewnorm.rvs(3, size=200, random_state=0), np.r_[-INF, 0:2.1:0.5, INF]
    bins = pd.cut(y, edges)
    counts, expected = bins.value_counts(), fit(bins)
    ends = np.array([[b.left, b.right] for b in bins])
    for other in (
        fit(pd.Series(bins)),
        fit(list(bins)),
        fit(pd.IntervalIndex(bins)),
        fit(counts.index, weights=counts.to_numpy()),
        fit(stats.CensoredData(interval=ends)),
        fit(between(*ends.T.clip(-1e99, 1e99))),
        fit_formula("y ~ 1", {"y": bins}),
        fit([*bins, None], nan_policy="omit"),
        pickle.loads(pickle.dumps(expected)),
    ):
        assert_allclose(other.params, expected.params, 1e-5)
    assert_allclose(
        np.roll(skewnorm.fit(stats.CensoredData(interval=ends)), -1), expected.params, 1e-5
    )
    assert_allclose(expected.resid.right, ends[:, 1] - expected.xi)


@pytest.mark.parametrize("family", ["sn", "st"])
def test_a_large_sample_is_explored_in_a_sketch(family):
    y = skewt.rvs(4, 6, size=4000, random_state=0)
    rare = np.arange(4000) < 5
    data = between(np.minimum(y, 1.5), np.where(y > 1.5, INF, y))
    for options in {}, {"X": rare, "scale": rare}:
        found, local = (fit(data, family=family, search=s, **options) for s in ("global", "local"))
        assert found.converged and found.penalized_loglik > local.penalized_loglik - 1e-6


def test_ties_that_decide_a_fit_are_pointed_out():
    for y, step in (RATINGS, "1"), (0.1 * RATINGS, "0.1"), (RATINGS.clip(2, 3), "1"):
        with pytest.warns(skewpen.SkewpenWarning, match=f"Tied values at.*rounded={step}\\."):
            fit(y)
    with pytest.warns(skewpen.SkewpenWarning, match="2 had alpha distorted by tied values"):
        fit_many([RATINGS, -RATINGS])
    assert fit(RATINGS, rounded=1).alpha == 0
    z = np.random.default_rng(0).normal(size=200)
    for y in z.clip(-0.5), z.clip(max=0.5).round(2):
        with pytest.warns(
            skewpen.SkewpenWarning, match="Tied values at.*If they mark a detection limit"
        ):
            fit(y)


@pytest.mark.parametrize("alpha", [0, 5, 1000])
@pytest.mark.parametrize("n", [30, 300, 30_000])
def test_data_recorded_to_a_few_figures_stay_quiet(alpha, n):
    for y in skewnorm.rvs(alpha, 50, 10, size=(5, n), random_state=n):
        assert "Tied values" not in repr(fit(y.round(1)))


def test_the_summary_says_when_the_spread_varies():
    table = pd.DataFrame({"g": [*"abc"] * 200, "e": skewnorm.rvs(5, size=600, random_state=0)})
    table["y"] = (table.e - skewnorm.mean(5)) * np.where(table.g == "b", 2, 1)
    assert "spread varies with" in repr(fit_formula("y ~ g", table).summary())
    assert "spread varies" not in repr(fit_formula("e ~ g", table).summary())
    varying = fit_formula("y ~ g", table, scale="~ C(g)")
    assert "spread" not in repr(varying.summary())
    with pytest.warns(UserWarning, match="Report effects"):
        assert varying.test("scale[g]").df == varying.test("g").df == 2
    assert varying.test("scale[g]").pvalue < 0.01 < varying.test("scale[C(g)[T.c]]").pvalue


def test_predictions_use_each_rows_scale():
    lower, upper, x = mixed()
    table, new = pd.DataFrame({"y": between(lower, upper), "x": x}), np.array([1.0, 2.0])
    arrays, formula = (
        fit(table.y, x, scale=np.log(x)),
        fit_formula("y ~ x", table, scale="np.log(x)"),
    )
    law = stats.skewnorm(
        arrays.alpha, arrays.xi + arrays.beta[1] * new, arrays.omega * new**arrays.gamma
    )
    assert_allclose(arrays.predict(new, scale=np.log(new)), law.mean())
    assert_allclose(formula.estimate("sd", X={"x": new}).estimate, law.std())
    limits = formula.predict({"x": new}, level=0.8)
    assert_allclose([law.cdf(limits.lower), law.sf(limits.upper)], 0.1, atol=0.04)
    at_zero = formula.centred().estimate
    assert_allclose(
        [at_zero["mean"] - formula.xi, at_zero["sd"]], [formula.dist.mean(), formula.dist.std()]
    )
    with pytest.raises(ValueError, match="need scale= too"):
        arrays.predict(new)
    with pytest.raises(ValueError, match="Drop scale="):
        formula.predict({"x": new}, scale=new)
    with pytest.raises(ValueError, match="one uncensored, unrounded response, a constant scale"):
        arrays.conf_int(method="calibrated")


def test_a_remote_origin_of_the_scale_spoils_only_omega():
    lower, upper, x = mixed()
    near = fit(between(lower, upper), scale=x)
    with pytest.warns(skewpen.SkewpenWarning, match="Centre those regressors"):
        far = fit(between(lower, upper), scale=x + 1e6)
    for method in "auto", "profile":
        ours, theirs = (f.conf_int(method=method).drop("omega").iloc[:, :2] for f in (far, near))
        assert_allclose(ours, theirs, 0.05, 0.02)
    assert_allclose(far.predict(), near.predict(), 1e-5)


def test_checks_of_the_fit_allow_for_the_scale_and_the_intervals():
    x = np.linspace(0, 1, 200)
    y, *others = 30**x * skewnorm.rvs(3, size=(8, 200), random_state=0)
    pvalues = [fit(each, scale=x).goodness_of_fit(draws=19).pvalue for each in (y, *others)]
    assert fit(y).goodness_of_fit(draws=39).pvalue < 0.05 and 0.2 < np.mean(pvalues) < 0.8
    assert "outlier" not in repr(fit(y, scale=x).summary())
    ratings = fit(pd.Series([*RATINGS, 99]), rounded=1)
    assert "between 98.5 and 99.5 in row 500 is an outlier" in " ".join(
        repr(ratings.summary()).split()
    )
    assert len(ratings.fittedvalues) == 501
    assert ratings.goodness_of_fit(draws=19).pvalue == 0.05


def test_a_fixed_omega_is_the_scale_of_the_first_level():
    table = pd.DataFrame({"g": [*"abc"] * 20, "y": skewnorm.rvs(3, size=60, random_state=0)})
    free = fit_formula("y ~ g", table, scale="g")
    for held in (
        fit_formula("y ~ g", table, scale="g", fixed={"omega": free.omega}),
        fit_formula("y ~ g", table, scale="0 + g"),
    ):
        assert_allclose(held.predict(quantiles=0.9), free.predict(quantiles=0.9), 1e-4)


def test_fit_many_agrees_with_fit():
    lower, upper, x = mixed(160)
    table = pd.DataFrame({"y": between(lower, upper), "x": x, "g": np.arange(160) % 2})
    grouped = fit_many(table.groupby("g").y, X=table.x, scale=table.x)
    for g, rows in table.groupby("g"):
        assert_allclose(
            grouped.iloc[g, :5].astype(float), fit(rows.y, rows.x, scale=rows.x).params, 1e-5
        )
    samples = (3**x * skewnorm.rvs(3, size=(3, 160), random_state=0)).round()
    for options in {"scale": x}, {"rounded": 1}, {"scale": x, "family": "st"}:
        expected = [fit(y, **options).penalized_loglik for y in samples]
        assert_allclose(fit_many(samples, **options).penalized_loglik, expected)


Y, LEVEL = np.array([3.0, 1, 4, 1.5, 5, 9, 2, 6, 8, 8]), np.arange(10) >= 8


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (between(Y, Y + INF), {}, "right-censored"),
        (between(Y - INF, Y), {"X": LEVEL}, "left-censored"),
        (0.1 + 0.1 * LEVEL, {"rounded": 0.1}, "contains or touches the value 0.15"),
        (pd.cut(Y, [-INF, 2, 5, INF]), {}, "Too few bins"),
        (pd.cut(Y, [-INF, 2, 4, 5, INF]), {"family": "st"}, "cannot determine 4"),
        (between(Y, np.where(LEVEL, INF, Y)), {"X": LEVEL}, "separate the censored"),
        (np.arange(10), {"X": np.arange(10) + Y / 20, "rounded": 1}, "every interval"),
        (Y, {"scale": LEVEL}, "separate scale to 2 of the observations \\(at z1 = 1"),
        (Y, {"scale": ~LEVEL, "family": "st"}, "separate scale to 2"),
        (
            Y + np.arange(10) / 100,
            {"X": LEVEL, "scale": LEVEL, "rounded": 1},
            "separate scale to 2",
        ),
        (Y, {"scale": np.r_[1000, 1:10]}, "separate scale to 1"),
        (Y, {"scale": np.eye(3)[[0, 1, 1, 1, 1, 2, 2, 2, 2, 2], 1:]}, "the 0 of all its columns"),
        (Y, {"scale": np.c_[Y, 2 * Y]}, "scale are collinear"),
        (Y, {"scale": np.arange(10) < 3, "family": "st", "fixed": {"nu": 0.4}}, "above 0.5"),
        (Y, {"scale": Y[1:]}, "lengths differ"),
        (Y, {"scale": "~ x"}, "fit_formula"),
        (Y, {"rounded": 0}, "positive"),
        (Y, {"rounded": True}, "step of the rounding"),
        (Y, {"rounded": 1, "method": "sartori"}, "'mple', 'mle' or 'integrated'"),
        (np.c_[Y, Y**2], {"rounded": 1}, "single response"),
        (np.c_[Y, Y**2], {"scale": LEVEL}, "single response"),
        (between([-INF, 1, 2], [INF, 1, 2]), {}, "no finite end"),
        (stats.CensoredData(Y, right=[1]), {"weights": np.ones(11)}, "order of its rows"),
    ],
)
def test_refusals_name_the_cause(y, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fit(y, **options)


def test_plots_respect_the_censoring():
    y = skewnorm.rvs(2, size=300, random_state=0)
    found = fit(between(np.where(y < 0.2, -INF, y), np.maximum(y, 0.2)))
    heights, edges, _ = plots.density(found, level=None).patches[0].get_data()
    assert heights @ np.diff(edges) == pytest.approx(np.mean(y >= 0.2)) and edges[0] >= 0.2
    p, fitted = plots.pp(found).collections[0].get_offsets().T
    assert p[0] == pytest.approx(np.mean(y < 0.2)) and np.abs(p - fitted).max() < 0.06
    assert len(plots.residuals(found).lines[0].get_xdata()) == np.sum(y < 0.2)
    plt.close("all")


def test_centile_curves_are_the_fitted_quantiles():
    engel = skewpen.datasets.load("engel")
    formula = fit_formula("foodexp ~ income", engel, scale="~ np.log(income)")
    for found in formula, fit(engel.foodexp, engel.income, scale=np.log(engel.income)):
        ax = plots.centiles(found, quantiles=0.9)
        x, curve = ax.lines[0].get_data()
        expected = formula.estimate("quantile", 0.9, X={"income": x})
        assert_allclose(curve, expected.estimate, 1e-6)
        assert ax.collections[-1].get_paths()[0].vertices[:, 1].max() == pytest.approx(
            expected.upper.max(), 0.02
        )
    with pytest.raises(ValueError, match="fit_formula"):
        plots.centiles(fit(engel.foodexp, engel.income, scale=np.arange(235) % 2))
    plt.close("all")
