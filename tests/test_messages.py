"""Names, labels, errors and progress: what the user reads beside the numbers."""

import contextlib
import inspect
import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from scipy import stats

import skewpen
from skewpen import SkewpenWarning, fit, fit_formula, fit_many, from_quantiles, plots
from skewpen._inference import standard_errors as covariance

Y, X = skewpen.skewnorm.rvs(3, size=60, random_state=0), np.arange(60.0)
TABLE = pd.DataFrame({"y": Y, "x": X, "g": list("abc") * 20}, [f"row{i}" for i in range(60)])


@pytest.mark.parametrize("name", ["spike", "tied", "fractional", "floored", "nobs", "xi_se"])
def test_a_regressor_keeps_its_name_unless_a_column_needs_it(name):
    design = pd.DataFrame({name: X})
    expected = fit(Y, design)
    assert fit_many([Y], X=design)[name].item() == pytest.approx(expected.params[name])
    row = fit_many([Y], X=design, se=True).iloc[0]
    label = f"beta[{name}]" if name in ("nobs", "xi_se") else name
    wanted = [expected.params[name], expected.bse[name], expected.bse.xi, 60]
    assert row[[label, f"{label}_se", "xi_se", "nobs"]].tolist() == pytest.approx(wanted, rel=1e-4)


@pytest.mark.parametrize("model", [{"formula": "y ~ g"}, {"formula": "y ~ 1", "scale": "~ g"}])
def test_groups_with_different_baselines(model):
    with pytest.warns(SkewpenWarning, match="baseline"):
        fit_many({"A": TABLE[TABLE.g != "b"], "B": TABLE[TABLE.g != "a"]}, **model)


def test_any_regressor_can_be_shared():
    assert fit_many([Y], X=np.random.default_rng(0).normal(size=60)).converged.all()


def test_a_bad_row_spoils_only_its_group():
    x = TABLE.x.where(TABLE.index != "row4", np.inf)
    with pytest.warns(SkewpenWarning, match="1 could not be fitted.*'b'"):
        table = fit_many(TABLE.y.groupby(TABLE.g), X=x, fixed={"alpha": 0})
    assert "row4" in table.error["b"] and table.converged.sum() == 2


@pytest.mark.parametrize("bad", [[0, np.nan, 2, 3], [0, 2, 1, 3], [0, 1, 1, 3], [0, 1, 2, np.inf]])
def test_a_bad_row_of_quantiles(bad):
    p, good = [0.05, 0.25, 0.75, 0.95], [-3.1, 0.4, 3, 4.4]
    with pytest.warns(SkewpenWarning, match="1 of the 2 sets.*row 'June'"):
        found = from_quantiles(p, pd.DataFrame([good, bad], ["May", "June"], dtype="Float64"))
    first, second = np.transpose(found)
    assert first == pytest.approx(from_quantiles(p, good)) and np.isnan(second).all()


def test_scipy_can_read_the_shapes():
    assert [*inspect.signature(skewpen.skewt._parse_args).parameters] == ["a", "df", "loc", "scale"]


@pytest.mark.parametrize(
    "call",
    [
        lambda f: f.test(f),
        lambda f: f.conf_int(f),
        lambda f: f.conf_int(method=f.summary()),
        lambda f: f.table(f),
        lambda f: f.estimate(f),
        lambda f: f.predict(f),
        lambda f: fit(f),
        lambda f: fit([f, f, f]),
        lambda f: fit(Y, fixed=f),
        lambda f: fit(Y, fixed={"nu": TABLE}),
        lambda f: skewpen.compare(f, f),
        lambda f: plots.density(f, f),
        lambda f: skewpen.simulate(f, 20),
    ],
)
def test_an_error_pastes_no_summary(call):
    with pytest.raises((TypeError, ValueError)) as refusal:
        call(fit(Y))
    assert "\n" not in str(refusal.value) and "MPLE, n" not in str(refusal.value)


@pytest.mark.parametrize(
    "call",
    [
        lambda: fit(np.tile(Y, 20), scale=np.random.default_rng(0).normal(size=(1200, 1001))),
        lambda: fit(Y, scale=X[:9]),
        lambda: fit_many([Y], scale=X[:9]),
        lambda: fit(Y, scale=X).predict([1.0]),
        lambda: fit(Y, scale=X).predict(scale=[[1.0, 2, 3]]),
    ],
)
def test_an_error_about_the_scale_does_not_blame_x(call):
    with pytest.raises(ValueError, match="scale") as refusal:
        call()
    assert "X" not in str(refusal.value)


@pytest.mark.parametrize("cell", ["pu", "pv", "qu", "qv"])
def test_an_empty_cell_is_named(cell):
    table = TABLE.assign(a=list("ppqq") * 15, b=list("uvuv") * 15)
    with pytest.raises(ValueError, match=f"No row has a = {cell[0]} and b = {cell[1]}"):
        fit_formula("y ~ a * b", table[table.a + table.b != cell])


def test_a_tilde_within_a_term():
    table = TABLE.assign(b=[True, False] * 30)
    expected = fit(Y * ~table.b + Y, scale=~table.b).gamma
    for scale in "~ I(~b)", "I(~b)":
        assert fit_formula("I(y * ~b + y) ~ 1", table, scale=scale).gamma == pytest.approx(expected)


def test_too_many_parameters_for_intervals(monkeypatch):
    monkeypatch.setattr(covariance, "MOST_PARAMETERS", 5)
    found = fit(np.c_[Y, np.cos(X)])
    for call in (
        lambda: found.bse,
        found.conf_int,
        found.table,
        lambda: found.profile("xi[y1]", [0]),
    ):
        with pytest.raises(ValueError, match="limited to 5"):
            call()


def test_a_warning_names_the_callers_line():
    with pytest.warns(SkewpenWarning) as caught:
        fit(Y, family="st", fixed={"nu": 1}).estimate("mean")
    assert caught[0].filename == __file__


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(skewpen._base, "PATIENCE", 0)
    monkeypatch.delenv("TQDM_DISABLE", raising=False)


def study(**options):
    def estimator(y):
        return {"alpha": fit(y).alpha}

    return skewpen.simulate(skewpen.skewnorm(3), 20, estimator, replicates=5, **options)


def test_progress_can_be_silenced(impatient, monkeypatch, capsys):
    study(progress=False), fit_many([Y], method="integrated", se=True, progress=False)
    monkeypatch.setenv("TQDM_DISABLE", "1")
    study(), fit_many([Y], progress=True), fit(Y).conf_int()
    assert not capsys.readouterr().err


def test_a_log_file_is_not_flooded_and_none_is_needed(impatient):
    found = fit(Y)
    with contextlib.redirect_stderr(io.StringIO()) as log:
        found.estimate(lambda dist: float(dist.args[0]))
    assert 0 < log.getvalue().count("\r") < 5
    with contextlib.redirect_stderr(None):
        assert len(found.conf_int()) == 3 and len(fit_many([Y], progress=True)) == 1


def drawn(plot, found, **options):
    ax = plot(found, Figure(layout="constrained").subplots(), **options)
    ax.figure.savefig(io.BytesIO())
    return ax


@pytest.mark.parametrize("sign", [1, -1])
def test_a_value_at_the_detection_limit(sign):
    y = stats.norm(10, 2).ppf(np.arange(0.5, 500) / 500).round(1)
    ends = np.sort(sign * np.array([np.where(y < 9, -np.inf, y), y.clip(min=9)]), 0)
    ax = drawn(plots.density, fit(pd.arrays.IntervalArray.from_arrays(*ends)), level=None)
    heights, edges, _ = ax.patches[0].get_data()
    assert heights @ np.diff(edges) == pytest.approx(np.mean(y >= 9), abs=1e-3)


def test_wild_rounded_values_are_out_of_view():
    ax = drawn(plots.density, fit(np.r_[(3 * Y).round(), 9999], rounded=1, family="st"), level=None)
    assert ax.get_xlim()[1] < 30 and "out of view" in ax.get_legend().get_title().get_text()


def test_a_charts_legend_is_plain_short_and_weighted():
    table = TABLE.assign(g=["more", "$0_to_$50"] * 30, z=np.cos(X // 3) / 3, w=[1, 2] * 30)
    fits = (
        fit_formula("y ~ x + g + z", table, weights="w", fixed={"alpha": 2}),
        fit_formula("y ~ x + g + z", table.loc[table.index.repeat(table.w)], fixed={"alpha": 2}),
    )
    first, second = (
        drawn(plots.centiles, f, level=None).get_legend_handles_labels()[1] for f in fits
    )
    assert first == second and first[0] == r"at g = \$0_to_\$50" and len(first[1]) < 20


def test_centile_labels_do_not_overprint():
    ax = drawn(plots.centiles, fit(X + Y * np.exp(2 - X / 15), X, scale=X), level=None)
    ax.figure.draw_without_rendering()
    boxes = [Text.get_window_extent(text) for text in ax.texts]  # without their leader lines
    assert len(boxes) == 5 and not any(
        a.overlaps(b) for i, a in enumerate(boxes) for b in boxes[:i]
    )


@pytest.mark.parametrize("name", ["deviance", "penalized_loglik", "x"])
def test_the_profile_of_a_regressor_with_a_columns_name(name):
    found = fit(Y, pd.DataFrame({name: X}))
    x, deviance = drawn(plots.profile, found, param=name).lines[0].get_data()
    assert x[deviance.argmin()] == pytest.approx(found.params[name])


def test_a_qq_plot_leaves_room_for_another():
    ax = drawn(plots.qq, fit(Y[:20]))
    plots.qq(fit(np.exp(Y), family="st", fixed={"nu": 2}), ax, level=None)
    assert ax.get_ylim()[1] > ax.collections[-1].get_offsets()[:, 1].max()


def test_a_function_that_needs_whole_numbers():
    def label(k):
        return k.map("{:02d}".format)

    found = fit_formula("y ~ C(label(k)) + label(k):x", TABLE.assign(k=[1, 2] * 30))
    assert "label(k)[02]:x" in found.params


def test_finely_rounded_values_share_their_bars():
    ax = drawn(plots.density, fit((40 * Y).round(), rounded=1), level=None)
    heights, edges, _ = ax.patches[0].get_data()
    assert (
        len(heights) < 15
        and np.all(edges % 1 == 0.5)
        and heights @ np.diff(edges) == pytest.approx(1)
    )


def test_an_option_of_a_test_needs_a_hypothesis():
    with pytest.raises(ValueError, match="only after a hypothesis"):
        fit(Y).test(alpha=0, method="profile")


CREDIBLE = "Bayesian credible, tuned for frequentist coverage"


@pytest.mark.parametrize(
    ("options", "types"),
    [
        ({}, f"{CREDIBLE} (xi, omega); likelihood ratio, calibrated by simulation (alpha)"),
        ({"X": X}, CREDIBLE),
        ({"X": X, "fixed": {"alpha": 0}}, "exact t (xi, x1); exact chi-squared (omega)"),
        ({"fixed": {"alpha": 0, "omega": 1}}, "exact z"),
        ({"fixed": {"alpha": 0}, "cluster": X % 20}, "t (xi); chi-squared (omega)"),
    ],
)
def test_a_summary_names_its_type_of_interval(options, types):
    assert fit(Y, **options).summary().notes[-1] == f"Type of interval: {types}."


def test_a_large_samples_summary_names_walds_intervals():
    found = fit(skewpen.skewnorm.rvs(3, size=20_000, random_state=0))
    assert found.summary().notes[-1] == "Type of interval: Wald."


@pytest.mark.parametrize("method", ["calibrated", "profile"])
def test_an_interval_ends_where_the_deviance_crosses_the_critical_value(method):
    found = fit(Y)
    penalized, _, critical = drawn(plots.profile, found, method=method).lines
    x, excess = penalized.get_xdata(), penalized.get_ydata() - critical.get_ydata()
    limits = found.conf_int("alpha", method=method).iloc[0, :2].to_numpy(float)
    assert len(limits := limits[np.isfinite(limits)])
    assert np.interp(limits, x, excess) == pytest.approx(0, abs=0.02)
