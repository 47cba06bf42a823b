"""The multivariate MPLE: existence, equivariance and its options."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracles import (
    Q,
    condition,
    continuous_samples,
    families,
    free_tables,
    generators,
    multivariate_logpdf,
    quiet_fit,
)
from scipy import stats
from strategies_multivariate import mixings

import skewpen
from skewpen import canonical_form, datasets, fit

pytestmark = pytest.mark.filterwarnings("ignore:.*a spike")
crime = datasets.load("statecrime")
pair = crime[["murder", "violent"]]
clouds = st.integers(2, 4).flatmap(lambda d: continuous_samples(sizes=(6 * d, 70), d=d))
fewer = settings(max_examples=max(25, settings().max_examples // 4))


@fewer
@given(clouds, families, generators)
def test_the_fit_of_an_affine_image_is_the_image_of_the_fit(Y, family, rng):
    n, d = Y.shape
    A, b = rng.normal(size=(d, d)), rng.normal(size=d) * 100
    base, moved = (quiet_fit(v, family=family) for v in (Y, rng.permutation(Y @ A.T + b)))
    jacobian = n * np.linalg.slogdet(A)[1]
    assert moved.penalized_loglik == pytest.approx(base.penalized_loglik - jacobian, abs=1e-6)
    back, close = np.linalg.inv(A), {"rtol": 1e-4, "atol": 1e-5}
    assert_allclose([moved.alpha_star, 1 / moved.nu], [base.alpha_star, 1 / base.nu], **close)
    assert_allclose(back @ (moved.xi - b), base.xi, **close)
    assert_allclose(back @ moved.Omega @ back.T, base.Omega, **close)
    assert_allclose(A.T @ (moved.alpha / moved.omega), base.alpha / base.omega, **close)


@fewer
@given(
    st.integers(2, 4).flatmap(lambda d: continuous_samples(sizes=(d + 2, 40), d=d)),
    families,
    st.sampled_from([None, 0, 1]),
)
def test_the_mple_is_finite_for_any_sample_that_spans_its_space(Y, family, decimals):
    Y = Y if decimals is None else Y.round(decimals)
    assume(np.linalg.matrix_rank(Y - Y[0]) == Y.shape[1])
    found = quiet_fit(Y, family=family)
    assert found.converged and np.isfinite(found.alpha).all()
    assert np.linalg.eigvalsh(found.Omega)[0] > 0
    normal = stats.multivariate_normal.logpdf(Y, Y.mean(0), np.cov(Y.T, ddof=0)).sum()
    assert found.penalized_loglik > normal - 1e-6


@fewer
@given(free_tables(responses=(2, 4), regressors=(0, 0)), st.data())
def test_any_table_and_its_affine_image_reach_the_same_height(table, data):
    (Y, X), (n, d) = table, table[0].shape
    assume(condition(Y, X) < 1e6)  # or rounding the image would make it another sample
    Y, A = Y / np.abs(Y).max(0), data.draw(mixings(d))
    moved = quiet_fit(Y[::-1] @ A.T + 1).penalized_loglik + n * np.linalg.slogdet(A)[1]
    assert moved == pytest.approx(quiet_fit(Y).penalized_loglik, abs=1e-5)


@fewer
@given(continuous_samples(), families)
def test_one_column_is_the_univariate_fit(y, family):
    assert quiet_fit(y[:, None], family=family).params.equals(quiet_fit(y, family=family).params)


@fewer
@given(clouds)
def test_the_canonical_component_has_the_univariate_fit(Y):
    found = fit(Y)
    A, alpha_star = canonical_form(found.Omega, found.alpha)
    assume(alpha_star > 0)
    assert_allclose(fit(found.resid @ A[0]).params, [0, 1, alpha_star], rtol=1e-4, atol=1e-5)


@fewer
@given(clouds, families, generators)
def test_weights_equal_repeated_rows(Y, family, rng):
    X, counts = rng.normal(size=len(Y)), rng.integers(1, 4, len(Y))
    weighted = quiet_fit(Y, X, weights=counts, family=family)
    repeated = quiet_fit(Y.repeat(counts, 0), X.repeat(counts), family=family)
    assert weighted.penalized_loglik == pytest.approx(repeated.penalized_loglik, abs=1e-6)


@pytest.mark.parametrize("family", ["sn", "st"])
@pytest.mark.parametrize("units", np.array([(1e-6, 1e6), (1e150, 1e-150)]))
def test_units_do_not_matter(family, units):
    base, scaled = fit(pair, family=family), fit(pair * units, family=family)
    assert_allclose(scaled.alpha, base.alpha, rtol=1e-7)
    assert_allclose(scaled.bse.iloc[:2] / units, base.bse.iloc[:2], rtol=1e-6)
    assert_allclose(scaled.bse.iloc[5:], base.bse.iloc[5:], rtol=1e-6)


@pytest.mark.parametrize("search", ["global", "local"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"penalty": "bayes-branco"},
        {"fixed": {"alpha": 0}},
        {"family": "st"},
        {"family": "st", "penalty": "exact"},
        {"family": "st", "penalty": "corrected", "fixed": {"nu": 3}},
        {"family": "st", "fixed": {"alpha": [0, 0]}},
    ],
)
def test_each_model_is_a_maximum_of_the_density_with_its_curvature(options, search):
    found = fit(pair, crime.poverty, search=search, **options)
    X, params = np.c_[np.ones(51), crime.poverty], found.params.to_numpy()

    def height(x):
        Omega = x[[4, 5, 5, 6]].reshape(2, 2)
        alpha = x[7:9] if "alpha[murder]" in found.params else np.zeros(2)
        nu, eta = x[-1] if "nu" in found.params else found.nu, alpha / np.sqrt(np.diag(Omega))
        density = multivariate_logpdf(pair.to_numpy() - X @ x[:4].reshape(2, 2), Omega, alpha, nu)
        return density.sum() - Q(eta @ Omega @ eta, nu, options.get("penalty", "paper"))

    assert found.converged and found.penalized_loglik == pytest.approx(height(params), abs=1e-8)
    # A step of s standard errors, in any direction, should cost s²/2 either way.
    root, s = np.linalg.cholesky(found.cov_params()), 2e-3
    for u in stats.uniform_direction.rvs(len(params), size=12, random_state=0):
        up, down = (height(params + sign * s * root @ u) - height(params) for sign in (1, -1))
        assert up + down == pytest.approx(-(s**2), rel=1e-3) and abs(up - down) < 0.05 * s**2


def test_labels_and_shapes():
    found = fit(pair, crime[["poverty"]], family="st")
    assert list(found.params.index[[0, 3, 5, 7, 9]]) == [
        *("xi[murder]", "poverty[violent]", "Omega[violent,murder]", "alpha[murder]", "nu")
    ]
    assert found.beta.shape == found.Omega.shape == (2, 2) and found.resid.shape == (51, 2)
    assert found.dist.logpdf(found.resid).sum() == pytest.approx(found.loglik)


@pytest.mark.parametrize("tilt", [0, 0.7])
def test_a_crowded_line_sets_the_floor(tilt):
    Y = np.random.default_rng(1).normal(size=(60, 2))
    Y[:48, 1] = 2 + tilt * Y[:48, 0]
    with pytest.warns(skewpen.SkewpenWarning) as caught:  # the level line is a heap of ties too
        found = fit(Y, family="st")
    assert skewpen.NuFloorWarning in {warning.category for warning in caught}
    assert found.nu == pytest.approx(1.5 * (48 * 2 - 60) / 12) and found.converged
    with pytest.raises(ValueError, match="Fix nu above 3"):
        fit(Y, family="st", fixed={"nu": 2})


def test_one_wild_row_is_no_subspace():
    Y = np.random.default_rng(2).standard_t(3, size=(200, 3))
    Y[0] = [1e14, 2e14, -1e14]
    found = fit(Y, family="st")
    assert found.converged and np.all((found.omega > 0.5) & (found.omega < 2))


@pytest.mark.parametrize("family", ["sn", "st"])
def test_data_in_a_subspace_are_refused(family):
    with pytest.raises(ValueError, match=r"subspace.*'total'.*'murder'.*'violent'"):
        fit(pair.assign(total=pair.sum(axis=1) + 1e6), family=family)


@pytest.mark.parametrize(
    "options", [{"fixed": {"xi": 0}}, {"fixed": {"alpha": 1}}, {"method": "sartori"}]
)
def test_univariate_options_are_refused(options):
    with pytest.raises(ValueError, match="multivariate"):
        fit(pair, **options)


def test_a_skew_t_far_from_its_preliminary_fit_converges():
    Y = np.array(
        [
            [2, -808300, 0.3063, -2, 0, 0.2188, -6e-8, 0.5311, 0],
            [0.4966, -2, 0, -1e-5, -2, 0, -1, 0, -2],
        ]
    ).T
    x = [907800, 3, 0.8745, 0, 3, 0.1025, 0.7501, 0, 0.3755]
    found = quiet_fit(Y, x, family="st")
    z, correlation = found.resid / found.omega, found.Omega / np.outer(found.omega, found.omega)
    density = multivariate_logpdf(z, correlation, found.alpha, found.nu) - np.log(found.omega).sum()
    assert found.converged and found.loglik == pytest.approx(density.sum(), rel=1e-6)
