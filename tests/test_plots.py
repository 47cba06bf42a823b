"""What the plots draw, beside SciPy's distributions and plain sums."""

import warnings
from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

import skewpen
from skewpen import plots

plt.switch_backend("agg")
rng = np.random.default_rng(0)
y, crime = skewpen.datasets.load("frontier").y.to_numpy(), skewpen.datasets.load("statecrime")
counts, pair = rng.integers(1, 5, 50), crime[["poverty", "murder"]]
wild = skewpen.multivariate_skewt([3, -1], 0.5, shape=[[1, 0.9], [0.9, 1]]).rvs(200, rng)
large = stats.skewnorm.rvs(-3, 1e9, size=20_000, random_state=rng)
KINDS = {
    "plain": lambda: skewpen.fit(y),
    "boundary": lambda: skewpen.fit(y, method="mle"),
    "sartori, tiny": lambda: skewpen.fit(1e-150 * y, method="sartori"),
    "fractional weights": lambda: skewpen.fit(y, weights=counts / 3),
    "huge weights": lambda: skewpen.fit(y, weights=counts * 1e9, fixed={"alpha": 4}),
    "regression": lambda: skewpen.fit_formula("murder ~ poverty + C(urban > 60)", crime),
    "alpha 0, nu inf": lambda: skewpen.fit(crime.poverty, family="st"),
    "wild": lambda: skewpen.fit(wild[:, 0], family="st"),
    "tied": lambda: skewpen.fit(np.r_[np.zeros(40), y[:8]]),
    "all fixed": lambda: skewpen.fit(y, fixed={"xi": 0, "omega": 1, "alpha": 5}),
    "large": lambda: skewpen.fit(large),
    "dollars": lambda: skewpen.fit({"$ in 10^ $": y}),
    "bivariate": lambda: skewpen.fit(pair),
    "bivariate t": lambda: skewpen.fit(pair, family="st"),
    "bivariate boundary": lambda: skewpen.fit(pair, method="mle"),
    "bivariate wild": lambda: skewpen.fit(wild, family="st"),
    "trivariate": lambda: skewpen.fit_formula("murder + violent + single ~ poverty", crime),
}


@cache
def fitted(kind):
    with warnings.catch_warnings(action="ignore", category=skewpen.BoundaryWarning):
        warnings.filterwarnings("ignore", "The weights (are not whole|do not look like counts)")
        return KINDS[kind]()


def draw(plot, fit, **options):
    ax = Figure().subplots()
    assert plot(fitted(fit) if isinstance(fit, str) else fit, ax, **options) is ax
    return ax


def curve(ax, label):
    (line,) = (line for line in ax.lines if line.get_label() == label)
    return line.get_xydata().T


def dots(ax):
    return np.array(ax.collections[0].get_offsets()).T


def texts(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_fit_is_drawn(kind):
    fit, figure = fitted(kind), Figure()
    wanted = [plots.density, plots.qq, plots.pp, plots.residuals]
    for plot in wanted + [plots.contour] * np.ndim(fit.xi):
        ax = plot(fit, figure.add_subplot())
        assert ax.get_xlabel() and ax.get_ylabel()
        assert all(np.isfinite(line.get_xydata()).all() for line in ax.lines)
        assert all(np.isfinite(points.get_offsets()).all() for points in ax.collections)
    figure.draw_without_rendering()


def test_without_axes_each_plot_makes_a_figure():
    first, second = plots.pp(fitted("plain")), plots.pp(fitted("plain"))
    assert first.figure is not second.figure
    plt.close(first.figure)
    plt.close(second.figure)


def test_density():
    fit, ax = fitted("plain"), draw(plots.density, "plain", bins=5)
    x, height = curve(ax, "fitted")
    assert_allclose(height, stats.skewnorm.pdf(x, fit.alpha, fit.xi, fit.omega), 1e-10)
    assert_allclose(ax.patches[0].get_data().values, np.histogram(y, 5, density=True)[0])
    fit, (x, height) = fitted("boundary"), curve(draw(plots.density, "boundary"), "fitted")
    away = x != fit.xi
    assert_allclose(height[away], stats.halfnorm.pdf(x[away], y.min(), fit.omega), 1e-10)


def test_a_marginal_density_is_the_integral_of_the_joint():
    x, height = curve(draw(plots.density, "bivariate", response="murder"), "fitted")[:, ::40]
    across = np.linspace(-30, 60, 4001)
    joint = fitted("bivariate").dist.pdf(np.stack(np.meshgrid(across, x), -1))
    assert_allclose(height, integrate.trapezoid(joint, across), 1e-6, 1e-12)


def test_wild_values_are_counted_and_keep_their_share():
    ax = draw(plots.density, "wild")
    heights, edges, _ = ax.patches[0].get_data()
    share = np.mean((edges[0] <= wild[:, 0]) & (wild[:, 0] <= edges[-1]))
    assert 0.75 < share < 1
    assert heights @ np.diff(edges) == pytest.approx(share)
    assert float(ax.get_legend().get_title().get_text().split("%")[0]) == pytest.approx(
        100 * (1 - share), abs=0.51
    )
    assert draw(plots.qq, "wild").get_yscale() == "asinh"


def test_weights_are_repeated_rows():
    fits = skewpen.fit(y, weights=counts), skewpen.fit(y.repeat(counts))
    for plot in (plots.qq, plots.pp):
        assert_allclose(*(dots(draw(plot, fit)) for fit in fits), atol=1e-6)
    assert_allclose(*(draw(plots.density, fit).patches[0].get_data().values for fit in fits))


def test_qq_pp_and_residuals_of_a_regression():
    fit, p = fitted("regression"), (np.arange(51) + 0.5) / 51
    location = np.c_[np.ones(51), crime.poverty, crime.urban > 60] @ fit.beta
    errors, law = crime.murder - location, stats.skewnorm(fit.alpha)
    z = np.sort(errors) / fit.omega
    assert_allclose(dots(draw(plots.qq, fit)), [law.ppf(p), z], atol=1e-7)
    assert_allclose(dots(draw(plots.pp, fit)), [p, law.cdf(z)], atol=1e-9)
    ax = draw(plots.residuals, fit, level=0.8)
    assert_allclose(dots(ax), [location, errors], atol=1e-10)
    lines = sorted(line.get_ydata()[0] for line in ax.lines)
    assert_allclose(law.cdf(np.array(lines) / fit.omega), [0.1, 0.5, 0.9])


def test_residuals_without_regressors():
    expected = [np.arange(51), crime.murder - fitted("bivariate").xi[1]]
    assert_allclose(dots(draw(plots.residuals, "bivariate", response=-1)), expected)


@pytest.mark.parametrize("kind", ["bivariate", "bivariate t", "bivariate boundary"])
def test_mahalanobis(kind):
    fit, p = fitted(kind), (np.arange(51) + 0.5) / 51
    r = pair.to_numpy() - fit.xi
    q = np.sort(np.einsum("ni,ij,nj->n", r, np.linalg.inv(fit.Omega), r))
    expected = -2 * np.log1p(-p) if np.isinf(fit.nu) else fit.nu * ((1 - p) ** (-2 / fit.nu) - 1)
    assert_allclose(dots(draw(plots.qq, fit)), [expected, q], 1e-8)


def test_thinning_keeps_true_order_statistics_and_both_tails():
    fit, p = fitted("large"), dots(draw(plots.pp, "large"))[0]
    ranks = np.rint(p * len(large) - 0.5).astype(int)
    assert len(ranks) <= 2000
    assert {*range(100), *range(len(large) - 100, len(large))} <= set(ranks)
    assert_allclose(dots(draw(plots.qq, fit))[1], (np.sort(large)[ranks] - fit.xi) / fit.omega)


@pytest.mark.parametrize(
    "kind", ["bivariate t", "bivariate boundary", "bivariate wild", "trivariate"]
)
def test_contours_hold_their_probability(kind):
    draws = fitted(kind).dist.rvs(40_000, random_state=1)[:, [-1, 0]]
    ax = draw(plots.contour, kind, responses=(-1, 0), levels=[0.9, 0.3])
    paths = [c.get_paths()[0] for c in ax.collections if isinstance(c, ContourSet)]
    assert texts(ax) == ["30% region", "90% region"]
    assert_allclose([path.contains_points(draws).mean() for path in paths], [0.3, 0.9], atol=0.01)


def test_profile_of_the_slant():
    def loglik(alpha):
        def minus(t):
            return -stats.skewnorm.logpdf(y, alpha, t[0], np.exp(t[1])).sum()

        return -optimize.minimize(minus, [0, 0]).fun

    fit, ax = fitted("plain"), draw(plots.profile, "plain", method="profile", level=0.9)
    _, _, c1, c2 = skewpen.penalty_coefficients()
    (alpha, penalized), plain = curve(ax, "penalized")[:, ::12], curve(ax, "unpenalized")[1, ::12]
    heights = np.array([loglik(a) for a in alpha])
    assert_allclose(plain, 2 * (-47.03690 - heights), atol=1e-4)
    heights -= c1 * np.log1p(c2 * alpha**2)
    assert_allclose(penalized, 2 * (fit.penalized_loglik - heights), atol=1e-4)
    band = ax.patches[0]
    ends = np.interp([band.get_x(), band.get_x() + band.get_width()], *curve(ax, "penalized"))
    assert_allclose(ends, stats.chi2.ppf(0.9, 1), 1e-4)


def test_profile_of_a_normal_mean():
    ax = draw(plots.profile, skewpen.fit(y, fixed={"alpha": 0}), param="xi", values=[1, 0.5, 0.8])
    xi, deviance = curve(ax, "penalized")
    assert list(xi) == [0.5, 0.8, 1]
    assert_allclose(deviance, 50 * np.log1p((xi - y.mean()) ** 2 / y.var()), 1e-7)


@pytest.mark.parametrize(
    ("kind", "param", "labels"),
    [
        ("boundary", None, ["unpenalized", "to ∞"]),
        ("alpha 0, nu inf", "nu", ["penalized", "unpenalized", "to ∞"]),
        ("sartori, tiny", "omega", ["penalized", "unpenalized", "95% interval (profile)"]),
        ("regression", "poverty", ["penalized", "unpenalized", "95% interval (profile)"]),
        ("bivariate", "xi[murder]", ["penalized", "the MLE diverges", "95% interval (profile)"]),
    ],
)
def test_profiles_of_other_fits(kind, param, labels):
    ax = draw(plots.profile, kind, param=param, method="profile")
    assert all(label in text for label, text in zip([*labels, "critical"], texts(ax), strict=True))
    deviance = curve(ax, labels[0])[1]
    assert deviance.min() < 0.1
    assert deviance[0] == pytest.approx(stats.chi2.ppf(0.999, 1), 1e-3)
    ax.figure.draw_without_rendering()


@pytest.mark.parametrize(
    ("plot", "kind", "options", "message"),
    [
        (plots.contour, "plain", {}, "two responses"),
        (plots.contour, "bivariate", {"responses": (0, "poverty")}, "two different"),
        (plots.contour, "bivariate", {"responses": "murder"}, "two different"),
        (plots.contour, "bivariate", {"levels": 5}, "between 0 and 1"),
        (plots.density, "bivariate", {"response": 2}, "poverty"),
        (plots.residuals, "plain", {"level": 95}, "between 0 and 1"),
        (plots.profile, "plain", {"param": "nu"}, "not among the estimated"),
        (plots.profile, "plain", {"ax": "xi", "method": "wald"}, "options by name"),
        (plots.profile, "all fixed", {}, "Every parameter is fixed"),
        (plots.profile, "bivariate boundary", {}, "infinite alpha"),
        (plots.qq, None, {}, "needs a Fit"),
    ],
)
def test_a_refusal_names_its_cause_and_leaves_no_figure(plot, kind, options, message):
    figures = plt.get_fignums()
    with pytest.raises((ValueError, TypeError), match=message):
        plot(fitted(kind) if kind else y, **options)
    assert plt.get_fignums() == figures


@pytest.mark.parametrize(
    ("family", "param", "values"),
    [
        *(("sn", param, None) for param in ("xi", "omega", "alpha")),
        *(("sn", "alpha", ends) for ends in ([0, 21], [-900, -2], [110, 2900], [4e3, 9e4])),
        *(("sn", "alpha", ends) for ends in ([1, 1e9], [-1e6, 0, 1e6], [-0.5, 25])),
        ("st", "nu", None),
        *(("st", "nu", ends) for ends in ([3.5, 4.6], [1.1, 9], [1.1, 12], [0.6, 99], [2, 1e6])),
    ],
)
def test_a_profile_has_several_ticks_whose_labels_are_true_and_apart(family, param, values):
    fit = skewpen.fit(crime.murder, family=family)
    ax = draw(plots.profile, fit, param=param, values=values, method="wald")
    FigureCanvasAgg(ax.figure).draw()
    low, high = ax.get_xlim()
    labels = ax.get_xticklabels(which="both")
    shown = [t for t in labels if t.get_text() and low <= t.get_position()[0] <= high]
    assert len(shown) >= 3
    for label in shown:
        text = label.get_text().strip("$}").replace("−", "-").replace(r"{\times}10^{", "e")
        assert_allclose(float(text.replace("10^{", "1e")), label.get_position()[0], atol=1e-12)
    boxes = [label.get_window_extent() for label in shown]
    assert not any(a.overlaps(b) for a, b in pairwise(boxes))


def test_centiles_take_numbers_in_C_as_levels():
    rng = np.random.default_rng(0)
    table = {"x": rng.uniform(size=90).round(0) + np.arange(90) % 2, "diet": np.arange(90) // 18}
    found = skewpen.fit_formula("y ~ x + C(diet)", table | {"y": rng.normal(size=90)})
    chart = plots._chart(found, None, {"diet": 3})
    assert chart.name == "x" and (np.isfinite(chart.observed) == (table["diet"] == 3)).all()
    ax = plots.centiles(found, Figure().subplots(), at={"diet": 3}, level=None)
    assert ax.get_legend().get_title().get_text() == "80% of data in other groups, not shown"


def test_centiles_can_run_along_numbers_in_C():
    table = {"age": np.arange(90) // 18, "y": np.random.default_rng(0).normal(size=90)}
    chart = plots._chart(skewpen.fit_formula("y ~ C(age)", table), None, {})
    assert chart.name == "age" and chart.x.tolist() == [0, 1, 2, 3, 4]


def test_the_plain_profile_of_rounded_values_is_that_of_their_mle():
    y, slants = skewpen.skewnorm.rvs(3, size=200, random_state=0).round(1), np.array([0.5, 2, 8])
    mple, mle = (skewpen.fit(y, rounded=0.1, method=method) for method in ("mple", "mle"))
    plain = plots._plain_deviance(mple._solution, "alpha", slants)
    assert_allclose(plain, mle.profile("alpha", slants).deviance, atol=1e-4)


def test_centiles_are_smooth_between_few_ages_and_across_a_threshold():
    ages = np.repeat([1.0, 2, 4, 8, 16], 30)
    table = {"age": ages, "y": np.log(ages) + stats.norm.rvs(size=150, random_state=0) / 10}
    found = skewpen.fit_formula("y ~ np.log(age) + C(age > 5)", table)
    x, median = (
        plots.centiles(found, Figure().subplots(), quantiles=0.5, level=None).lines[0].get_data()
    )
    assert np.diff(x).max() < 0.5
    assert_allclose(median, np.log(x), atol=0.08)


@pytest.mark.parametrize(("limit", "scale"), [(np.inf, "linear"), (1, "log")])
@pytest.mark.filterwarnings("ignore:.*lower tail")  # two of these 300 errors are below -3.7
def test_centiles_far_above_censored_lifetimes_get_a_logarithmic_axis(limit, scale):
    x, errors = np.random.default_rng(0).normal(size=(2, 300))
    life = np.exp(0.2 * x + errors)
    seen = pd.arrays.IntervalArray.from_arrays(
        life.clip(max=limit), np.where(life > limit, np.inf, life)
    )
    found = skewpen.fit(seen, x, log=True, fixed={"alpha": 0})
    assert plots.centiles(found, Figure().subplots(), level=None).get_yscale() == scale
    assert plots.residuals(found, Figure().subplots()).get_xscale() == "log"


def test_a_plain_curve_whose_fits_fail_is_announced(monkeypatch):
    def failing(*args):
        found = fits_under(*args)
        return found._replace(converged=np.zeros_like(found.converged))

    fits_under = plots.fits_under
    monkeypatch.setattr(plots, "fits_under", failing)
    with pytest.warns(skewpen.ConvergenceWarning, match="unpenalized curve"):
        plots.profile(skewpen.fit(y.round(1), rounded=0.1), Figure().subplots(), values=[1, 2, 4])
