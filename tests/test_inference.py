"""Intervals, profiles, tests, prediction and the summary."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracles import Q, multivariate_logpdf, penalized_loglik, quiet_fit
from scipy import optimize, stats

import skewpen
from skewpen import datasets, fit, skewnorm, skewt

frontier, crime = datasets.load("frontier").y, datasets.load("statecrime")
pair, CHI2 = crime[["murder", "violent"]], stats.chi2.ppf(0.95, 1)


def nelder_mead(height, start):
    options = {"xatol": 1e-7, "fatol": 1e-9, "maxfev": 5000, "adaptive": True}
    return -optimize.minimize(
        lambda x: -height(x), start, method="Nelder-Mead", options=options
    ).fun


def test_wald_intervals():
    found = fit(crime.murder, crime.poverty)
    table = found.conf_int(level=0.9, method="wald")
    assert_allclose(table[["lower", "upper"]].T, stats.norm.interval(0.9, found.params, found.bse))
    assert_allclose(np.diag(found.cov_params()), found.bse**2)
    with pytest.warns(skewpen.SkewpenWarning, match="come from the penalty"):
        fit(crime.poverty).conf_int("alpha", method="wald")


@pytest.mark.parametrize("name", ["xi", "poverty", "omega", "alpha", "nu"])
def test_a_profile_is_the_maximum_over_the_rest(name):
    found = fit(crime.murder, crime.poverty, family="st")
    value, rest = found.params[name] + found.bse[name] / 2, found.params.drop(name)

    def height(x):
        at = dict(zip(rest.index, x, strict=True)) | {name: value}
        return penalized_loglik(
            crime.murder.values - at.pop("poverty") * crime.poverty.values, **at
        )

    assert found.profile(name, [value]).penalized_loglik[0] == pytest.approx(
        nelder_mead(height, rest)
    )


@pytest.mark.parametrize("index", [0, 3, 4, 5])
def test_a_multivariate_profile_is_too(index):
    Y = skewpen.multivariate_skewnorm([4, -1], [0, 3], [[1, 1], [1, 4]]).rvs(120, 0)
    found = fit(Y)
    value = found.params.iloc[index] + found.bse.iloc[index] / 2

    def height(x):
        x = np.insert(x, index, value)
        Omega = x[[2, 3, 3, 4]].reshape(2, 2)
        eta = x[5:] / np.sqrt(np.diag(Omega))
        return multivariate_logpdf(Y - x[:2], Omega, x[5:]).sum() - Q(eta @ Omega @ eta)

    profile = found.profile(found.params.index[index], [value])
    assert profile.penalized_loglik[0] == pytest.approx(
        nelder_mead(height, np.delete(found.params, index))
    )


@pytest.mark.parametrize(
    ("y", "options"),
    [
        (frontier, {}),
        (crime.poverty, {}),
        (crime.murder, {"family": "st"}),
        (crime.violent, {"X": crime.poverty, "weights": 1 + crime.urban / 100}),
        (frontier, {"fixed": {"xi": 0}}),
        (skewnorm.rvs(0.5, size=3000, random_state=1), {}),
        (pair, {}),
    ],
)
@pytest.mark.filterwarnings("ignore:The weights are not whole")
def test_profile_limits_are_the_outermost_crossings(y, options):
    found = fit(y, **options)
    for name, (lower, upper, method) in found.conf_int(method="profile").iterrows():
        assert method == "profile" and lower < found.params[name] < upper
        assert_allclose(found.profile(name, [lower, upper]).deviance, CHI2, atol=1e-4)
        wide = found.profile(name)
        assert wide.deviance[(wide[name] < lower) | (wide[name] > upper)].min() > CHI2


def test_limits_at_the_end_of_the_range():
    assert fit(frontier, family="st").conf_int("nu").upper.item() == np.inf
    mle = quiet_fit(frontier, method="mle")
    lower, upper, _ = mle.conf_int("alpha", method="profile").loc["alpha"]
    drop = mle.loglik - fit(frontier, fixed={"alpha": lower}).loglik
    assert upper == np.inf and 2 * drop == pytest.approx(CHI2, abs=1e-4)
    tied = quiet_fit([1] * 12 + [-5, -1, 0, 5], family="st")
    assert tied.conf_int("nu").lower.item() == tied.nu


def test_calibrated_intervals_are_equivariant_nested_and_repeatable():
    y = frontier[:20]
    table = fit(y).conf_int()
    assert list(table.method) == ["integrated", "integrated", "calibrated"]
    mirrored = fit(7 - 3 * y).conf_int("alpha")
    assert_allclose(
        [-mirrored.upper.item(), -mirrored.lower.item()],
        [table.lower.alpha, table.upper.alpha],
        rtol=1e-5,
    )
    assert table.lower.alpha < fit(y).conf_int("alpha", level=0.8).lower.item()
    assert table.equals(fit(y).conf_int())
    assert fit(y[:10], weights=[2] * 10).conf_int("alpha").lower.item() == pytest.approx(
        fit(np.repeat(y[:10], 2)).conf_int("alpha").lower.item(), rel=1e-5
    )


@pytest.mark.parametrize(("alpha", "p", "nu"), [(4, 0, np.inf), (-8, 2, np.inf), (2.5, 0, 4)])
@pytest.mark.slow
def test_calibrated_intervals_cover_where_chi2_does_not(alpha, p, nu):
    rng, count = np.random.default_rng(p), 250
    X, options = rng.normal(size=(20, p)), {"family": "st", "fixed": {"nu": nu}}
    samples = skewt.rvs(alpha, nu, 5 + X.sum(1), 2, size=(count, 20), random_state=rng)
    table = pd.concat(
        [fit(y, X, **options).conf_int("alpha", level=0.9, method="calibrated") for y in samples]
    )
    covered = np.sum((table.lower <= alpha) & (alpha <= table.upper))
    assert stats.binomtest(int(covered), count, 0.9).pvalue > 0.002


def test_symmetry_tests_by_simulation():
    result = fit(crime.murder).test(alpha=0)
    normal = stats.norm.logpdf(crime.murder, *stats.norm.fit(crime.murder)).sum()
    assert result.statistic == pytest.approx(2 * (fit(crime.murder).penalized_loglik - normal))
    assert (result.df, result.method) == (1, "calibrated")
    # In 150,000 normal samples the tail at a deviance of 6 to 10 was 4% to 7% of χ²'s.
    assert 0.01 < result.pvalue / stats.chi2.sf(result.statistic, 1) < 0.2
    assert fit(crime.poverty).test(alpha=0)[:3] == (0, 1, 1)
    assert fit(frontier, family="st").test(alpha=0, nu=np.inf).method == "calibrated"


def test_the_multivariate_symmetry_test_has_its_level():
    rng = np.random.default_rng(0)
    fits = [fit(rng.normal(size=(15, 3)) @ rng.normal(size=(3, 3))) for _ in range(300)]
    statistics = np.array(
        [2 * (f.penalized_loglik - fit(f.resid, fixed={"alpha": 0}).loglik) for f in fits]
    )
    result = fits[np.argsort(statistics)[-45]].test(alpha=0)
    assert (result.df, result.method) == (3, "calibrated")
    assert result.pvalue == pytest.approx(0.15, abs=0.07)


def test_the_statistic_is_the_deviance():
    found = fit(crime.murder, crime.poverty, family="st")
    result = found.test(poverty=0, nu=4)
    drop = found.penalized_loglik - fit(crime.murder, family="st", fixed={"nu": 4}).penalized_loglik
    assert result[:2] == pytest.approx((2 * drop, 2))
    both = fit(pair, crime.poverty).test(**{"poverty[murder]": 0, "poverty[violent]": 0})
    drop = fit(pair, crime.poverty).penalized_loglik - fit(pair).penalized_loglik
    assert both.statistic == pytest.approx(2 * drop, abs=1e-5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda f: f.conf_int("nu"), "'xi', 'omega', 'alpha'"),
        (lambda f: f.conf_int(0.05), "level=0.9"),
        (lambda f: f.conf_int(level=95), "between 0 and 1"),
        (
            lambda f: f.conf_int(method="boot"),
            "'auto', 'wald', 'profile', 'calibrated', 'integrated'",
        ),
        (lambda f: f.conf_int("xi", method="calibrated"), "applies only to alpha"),
        (lambda f: f.profile("omega", [-1]), "positive"),
        (lambda f: f.test(), "null hypothesis"),
        (lambda f: f.test(shape=0), "not among"),
        (lambda f: f.predict([[1, 2]]), "has 0 regressors"),
        (lambda f: f.predict(quantiles=50), "between 0 and 1"),
    ],
)
def test_refusals(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(fit(frontier))


def test_centred_parameters_are_the_moments_that_exist():
    found = fit(frontier, family="st")
    mean, variance, *shape = found.dist.stats("mvsk")
    assert_allclose(found.centred().estimate, [mean, np.sqrt(variance), *shape])
    assert list(fit(frontier, family="st", fixed={"nu": 2.5}).centred().index) == ["mean", "sd"]
    with pytest.raises(ValueError, match="no mean"):
        fit(frontier, family="st", fixed={"nu": 1}).centred()
    flat = fit(crime.poverty).centred()
    assert flat.se["mean"] == pytest.approx(stats.sem(crime.poverty, ddof=0))
    assert np.isnan(flat.se["skewness"])


def test_multivariate_centred_errors_follow_the_delta_method():
    found = fit(pair)

    def centred(x):
        mean, cov, skewness = skewpen.to_centred(
            x[5:], loc=x[:2], shape=x[[2, 3, 3, 4]].reshape(2, 2)
        )
        return np.r_[mean, cov[0], cov[1, 1], skewness]

    x, steps = found.params.to_numpy(), np.diag(found.bse) * 1e-5
    J = np.array([centred(x + h) - centred(x - h) for h in steps]).T / (2 * steps.diagonal())
    assert_allclose(
        found.centred().T, [centred(x), np.diag(J @ found.cov_params() @ J.T) ** 0.5], rtol=1e-5
    )


def test_prediction():
    found = fit(crime.murder, crime[["poverty", "urban"]], family="st")
    new = pd.DataFrame({"urban": [50, np.nan], "state": "x", "poverty": [10, 20]}, ["a", "b"])
    own = skewt(found.alpha, found.nu, found.beta @ [1, 10, 50], found.omega)
    table = found.predict(new, level=0.9, quantiles=[0.5])
    assert_allclose(table.loc["a", ["mean", 0.5]], [own.mean(), own.median()])
    assert table.lower.a < own.ppf(0.05) and own.ppf(0.95) < table.upper.a
    assert table.loc["b"].isna().all() and found.predict([[10, 50]]) == table["mean"].a
    assert_allclose(found.predict() + found.resid - found.dist.mean(), crime.murder)
    with pytest.raises(ValueError, match="lacks the column 'urban'"):
        found.predict(new[["poverty"]])
    with pytest.raises(ValueError, match="no mean"):
        fit(frontier, family="st", fixed={"nu": 1}).predict()


def error_column(found):
    return {row[0]: row[2] for row in found.summary().rows[1:]}


def test_the_summary_withholds_misleading_errors():
    flat, tied = fit(crime.poverty, family="st"), quiet_fit([1] * 12 + [-5, -1, 0, 5], family="st")
    assert "alpha is exactly 0" in str(flat.summary()) and "nu is infinite" in str(flat.summary())
    assert set(error_column(flat).values()) == {""}
    assert error_column(tied)["nu"] == "" != error_column(tied)["omega"]
    assert error_column(fit(frontier, fixed={"xi": 0}))["xi"] == "fixed"
    assert "infinite" in str(quiet_fit(frontier, method="mle").summary())
    assert "&lt;b&gt;" in fit(frontier, {"<b>": np.arange(50)}).summary()._repr_html_()


@pytest.mark.parametrize("y", [frontier, pair])
def test_a_fit_is_immutable_lazy_and_picklable(y):
    found = fit(y, family="st")
    repr(found), found._repr_html_()
    assert "_covariance" not in vars(found)
    before = found.params
    for name in ("alpha", "params", "anything"):
        with pytest.raises(AttributeError):
            setattr(found, name, 0)
    for part in (found.beta, found.Omega, found.params):
        part *= 0
    assert found.params.equals(before)
    for twin in (pickle.loads(pickle.dumps(found)), copy.deepcopy(found)):
        assert twin.bse.equals(found.bse) and str(twin.summary()) == str(found.summary())


@pytest.mark.parametrize("method", ["sartori", "wp=w"])
def test_borrowed_errors_are_those_of_the_mple(method):
    engel = np.log(datasets.load("engel"))
    found, mple = fit(engel.foodexp, engel.income, method=method), fit(engel.foodexp, engel.income)
    assert found.omega != mple.omega
    assert_allclose(found.bse, mple.bse)
    assert_allclose(found.centred().se, mple.centred().se)


def test_a_centred_parameter_that_is_fixed_has_no_error():
    found = fit(skewt.rvs(0, 8, size=400, random_state=0), family="st", fixed={"xi": 0, "alpha": 0})
    assert 4 < found.nu < np.inf
    assert (found.centred().se[["mean", "skewness"]] == 0).all()


def test_a_regressor_cannot_displace_a_result_of_the_same_name():
    plain = fit(crime.murder, crime.poverty)
    profile = fit(crime.murder, {"deviance": crime.poverty}).profile("deviance", [0.3])
    assert list(profile) == ["beta[deviance]", "penalized_loglik", "deviance"]
    assert_allclose(profile, plain.profile("poverty", [0.3]))
    centred = fit(crime.murder, {"sd": crime.poverty}).centred()
    assert list(centred.index) == ["mean", "beta[sd]", "sd", "skewness"]
    assert_allclose(centred, plain.centred())


@pytest.mark.parametrize("alpha", [0, [1, 1]])
def test_a_hypothesis_gives_each_slant_one_value(alpha):
    with pytest.raises(ValueError, match="name one of them"):
        fit(pair).test(alpha=alpha, **{"alpha[murder]": 3})


def test_the_interval_of_a_distant_intercept_is_that_of_the_slope():
    near = fit(crime.murder, crime.poverty).conf_int("poverty").iloc[0]
    (_, xi), (_, slope) = (
        fit(crime.murder, crime.poverty + 1e11).conf_int(["xi", "poverty"]).iterrows()
    )
    assert_allclose([slope.lower, slope.upper], [near.lower, near.upper], atol=0.005)
    assert_allclose([xi.lower, xi.upper], [-1e11 * slope.upper, -1e11 * slope.lower], rtol=1e-4)


@pytest.mark.parametrize("family", ["sn", "st"])
@pytest.mark.parametrize(("d", "p"), [(1, 2), (2, 0), (2, 1)])
def test_the_edge_of_a_boundary_fit_holds_its_own_data(family, d, p):
    rng = np.random.default_rng(d + p)
    for shift in (0, 100, -1e4):
        y, X = shift + np.abs(rng.normal(size=(24, d))), rng.normal(size=(24, p))
        found = quiet_fit(y, X, family=family, method="mle")
        assert found.boundary
        loglik = found.dist.logpdf(found.resid if p else y).sum()
        assert loglik == pytest.approx(found.loglik, abs=1e-6)


def test_dummies_in_place_of_the_intercept_leave_alpha_zero_singular():
    group = np.arange(len(crime)) % 2
    found = fit(crime.poverty, np.eye(2)[group], fixed={"xi": 0})
    assert found.alpha == 0 and error_column(found)["alpha"] == ""
    known = fit([-2, -1, 1, 2], fixed={"xi": 0})
    assert known.alpha == 0 and known.conf_int(method="wald").notna().all(axis=None)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_an_omega_matrix_out_of_range_is_announced(unit):
    with pytest.warns(skewpen.SkewpenWarning, match="Rescale"):
        found = fit(pair * unit)
    assert_allclose(found.omega / unit, fit(pair).omega)
    assert_allclose(found.params.iloc[-2:], fit(pair).alpha, rtol=1e-6)
    with pytest.raises(ValueError, match="extreme units"):
        found.dist.mean()


def test_new_rows_must_be_unambiguous():
    found = fit(crime.murder, crime.poverty)
    with pytest.raises(ValueError, match="same name"):
        found.predict(crime[["poverty", "poverty"]])
    with pytest.raises(ValueError, match="empty"):
        found.predict(quantiles=[])


def test_a_profile_leaves_a_zero_slant_when_that_becomes_a_saddle():
    Y = np.random.default_rng(0).normal(size=(15, 2))
    Y = np.vstack([Y, -Y])
    found, variance = fit(Y), 1.8 * Y[:, 0].var()
    assert found.alpha_star == 0

    def height(x):
        Omega = np.array([[variance, x[2]], [x[2], x[3]]])
        if np.linalg.det(Omega) <= 0:
            return -np.inf
        eta = x[4:] / np.sqrt(np.diag(Omega))
        return multivariate_logpdf(Y - x[:2], Omega, x[4:]).sum() - Q(eta @ Omega @ eta)

    best = nelder_mead(height, [-0.5, 0.1, 0.1, 1, 1, 0.1])
    assert found.profile("Omega[y1,y1]", [variance]).penalized_loglik[0] == pytest.approx(best)


def test_heavy_tails_make_symmetry_a_regular_point():
    found = fit(stats.t.ppf(np.arange(0.5, 2000) / 2000, 4), family="st", fixed={"nu": 4})
    integrated, profile = (
        found.conf_int("alpha", level=0.8, method=method).iloc[0, :2].astype(float)
        for method in ("integrated", "profile")
    )
    assert_allclose(integrated, profile, rtol=0.1)


def test_clearly_heavy_tails_need_no_bootstrap_of_symmetry():
    found = fit(skewpen.multivariate_skewt([0, 0], 3).rvs(500, 0), family="st")
    test = found.test(alpha=0)
    assert test.method == "integrated"
    assert test.pvalue == pytest.approx(stats.chi2.sf(test.statistic, 2), abs=0.1)
