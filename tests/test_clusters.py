"""`cluster=`, and the check of successive rows."""

import pickle
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import signal, stats

import skewpen
from skewpen import MisfitWarning, SkewpenWarning, fit, fit_formula, fit_many

ENGEL = skewpen.datasets.load("engel").assign(block=lambda t: np.arange(len(t)) // 12)
NORMAL = {"fixed": {"alpha": 0}}
LIMITS = ["lower", "upper"]


def visits(children=40, size=5, rho=0.6, alpha=3, seed=0):
    rng, child = np.random.default_rng(seed), np.arange(children).repeat(size)
    shared, dose = rng.normal(size=(2, children))[:, child]
    u = stats.norm.cdf(rho**0.5 * shared + (1 - rho) ** 0.5 * rng.normal(size=len(child)))
    table = pd.DataFrame({"child": child, "dose": dose, "age": rng.uniform(size=len(child))})
    return table.assign(y=3 + table.age + stats.skewnorm.ppf(u, alpha))


TABLE = visits()


def stopped(y, limit):
    return pd.arrays.IntervalArray.from_arrays(y.clip(upper=limit), y.where(y <= limit, np.inf))


def widths(table):
    return (table.upper - table.lower).to_numpy()


def test_the_errors_of_a_normal_model_are_rs():
    # sqrt(diag(sandwich::vcovCL(lm(foodexp ~ income), block, type = "HC0")))
    found = fit_formula("foodexp ~ income", ENGEL, cluster="block", **NORMAL)
    assert_allclose(found.bse[:2], [48.4728283723, 0.0560871527], 1e-6)
    assert_allclose(np.diag(found.cov_params()), found.bse**2)


def test_so_are_those_with_censoring_and_weights():
    # sqrt(20 / 19 * diag(vcov(survreg(..., dist = "gaussian", cluster = block)))), rows repeated
    y, weights = stopped(ENGEL.foodexp, 700), 1 + np.arange(len(ENGEL)) % 3
    found = fit(y, ENGEL.income, weights=weights, cluster=ENGEL.block, **NORMAL)
    assert_allclose(
        found.bse / [1, 1, found.omega], [20.81352111, 0.03099433393, 0.09006233159], 1e-4
    )


def test_the_errors_of_a_skewed_fit_are_near_the_jackknifes():
    table = visits(150, 4, alpha=2)
    found = fit_formula("y ~ age + dose", table, scale="~ age", cluster="child")
    others = {i: table[table.child != i] for i in range(150)}
    left_out = fit_many(others, formula="y ~ age + dose", scale="~ age")[found.params.index]
    assert_allclose(found.bse, left_out.std() * 149 / 150**0.5, 0.12)


MODELS = {
    "plain": ("y ~ age + dose", {}),
    "skew-t": ("y ~ dose", {"family": "st"}),
    "scale and log": ("y ~ age + dose", {"scale": "~ dose", "log": True}),
    "rounded": ("whole ~ 1", {"rounded": 0.5}),
    "censored": ("seen ~ dose", {}),
    "two responses": ("y + age ~ dose", {}),
    "normal": ("y ~ dose", NORMAL),
    "integrated": ("y ~ dose", {"method": "integrated"}),
}
RECORDED = TABLE.assign(whole=(2 * TABLE.y).round() / 2, seen=stopped(TABLE.y, 4.8))


@pytest.mark.parametrize("name", MODELS)
def test_clusters_widen_the_intervals_and_leave_the_estimates(name):
    formula, options = MODELS[name]
    plain = fit_formula(formula, RECORDED, **options)
    found = pickle.loads(pickle.dumps(fit_formula(formula, RECORDED, cluster="child", **options)))
    assert found.params.equals(plain.params)
    ours, theirs = found.table(), plain.table()
    assert ours.method.str.contains("clustered").all()
    assert (widths(ours) >= 0.8 * widths(theirs)).all()
    assert (ours.lower < 0).eq(ours.upper > 0).eq(ours.pvalue > 0.05)[ours.pvalue.notna()].all()
    rows = {"X": RECORDED[:1]} if "dose" in formula else {}
    median, before = (each.estimate("quantile", 0.5, **rows) for each in (found, plain))
    assert 1.3 < widths(median)[0] / widths(before)[0] < 3
    assert "allow for 40 clusters" in " ".join(found.summary().notes)


@pytest.mark.parametrize("method", ["auto", "profile", "wald"])
@pytest.mark.parametrize("level", [0.6, 0.95, 0.995])
@pytest.mark.filterwarnings("ignore:The coefficient of age describes only the location")
def test_a_test_agrees_with_its_interval(method, level):
    found = fit_formula("y ~ age + dose", TABLE, scale="~ age", cluster="child")
    for name, limits in found.conf_int(level=level, method=method)[LIMITS].iterrows():
        for limit in limits[np.isfinite(limits)]:
            pvalue = found.test({name: limit}, method=method).pvalue
            assert pvalue == pytest.approx(1 - level, rel=0.05 if name == "alpha" else 1e-6)


def test_a_factor_between_clusters_is_tested_as_by_their_means():
    table = visits(90, 4, alpha=0).assign(arm=lambda t: t.child % 3)
    table["y"] += 0.3 * table.arm - table.age
    means = table.groupby("child").mean()
    exact = stats.f_oneway(*(y for _, y in means.groupby("arm").y)).pvalue
    found = fit_formula("y ~ C(arm)", table, cluster="child", **NORMAL)
    for hypothesis in "arm", "C(arm)[T.1] = C(arm)[T.2] = 0":
        assert abs(stats.norm.isf(found.test(hypothesis).pvalue) - stats.norm.isf(exact)) < 0.3


@pytest.mark.parametrize("copies", [4, 400])
def test_copies_in_one_cluster_add_nothing(copies):
    y = stats.skewnorm.rvs(3, size=600, random_state=0)
    with warnings.catch_warnings(action="ignore"):  # of weights that look like a survey's
        once, weighted = fit(y), fit(y, weights=np.full(600, copies), cluster=np.arange(600))
    assert_allclose(widths(weighted.conf_int()), widths(once.conf_int()), 0.25)
    assert_allclose(weighted.bse, once.bse, 0.2)


def test_survey_weights_with_a_mean_of_one_need_no_warning():
    weights = np.random.default_rng(0).lognormal(size=len(TABLE))
    with pytest.warns(SkewpenWarning, match="mean of 1.*cluster="):
        fit(TABLE.y, weights=weights / weights.mean())
    found = fit(TABLE.y, weights=weights / weights.mean(), cluster=TABLE.index, **NORMAL)
    shares = weights / weights.sum()
    assert found.bse["xi"] == pytest.approx(np.hypot.reduce(shares * (TABLE.y - found.xi)), 0.01)


def test_limits_stay_in_range():
    found = fit(TABLE.y, cluster=TABLE.child)
    chances = found.estimate("sf", [2, 7.5], level=0.99)[LIMITS].to_numpy()
    assert chances[0, 0] > 0.9 and chances[1, 1] < 0.05 and 0 <= chances.min() < chances.max() <= 1
    assert found.estimate("sd", side="lower").lower.item() > 0


@pytest.mark.filterwarnings("ignore::skewpen.BoundaryWarning")
def test_a_fit_with_no_scores_is_widened_too():
    y, child = skewpen.datasets.load("frontier").y.repeat(3), np.arange(50).repeat(3)
    edge, plain = fit(y, method="mle", cluster=child), fit(y, method="mle")
    assert edge.boundary and (widths(edge.estimate("mean")) > 1.6 * widths(plain.estimate("mean")))
    y = stats.norm.ppf(np.arange(0.5, 50) / 50).repeat(3)
    flat, plain = fit(y, cluster=child), fit(y)
    assert flat.alpha == 0 and np.isnan(flat.bse["alpha"])
    assert widths(flat.conf_int("alpha")) > 1.3 * widths(plain.conf_int("alpha"))


NAMES = [f"child {i}" for i in TABLE.child]


@pytest.mark.parametrize(
    "labels",
    [
        NAMES,
        np.array(NAMES)[:, None],
        pd.Categorical(NAMES, categories=["unused", *set(NAMES)]),
        pd.Series(NAMES, dtype="string"),
        pd.to_datetime(TABLE.child, unit="D"),
        TABLE[["child"]],
        2**62 + TABLE.child.to_numpy(),
        pl.Series(NAMES),
        pl.DataFrame({"child": NAMES}),
        pa.array(NAMES),
    ],
)
def test_labels_of_any_kind_give_the_same_answer(labels):
    expected = fit(TABLE.y, cluster=TABLE.child).bse
    assert_allclose(fit(TABLE.y, cluster=labels).bse, expected)
    assert_allclose(fit_formula("y ~ 1", TABLE, cluster=labels).bse, expected)


def test_the_order_of_the_rows_does_not_matter():
    mixed = RECORDED.sample(frac=1, random_state=0)
    each = (
        fit_formula("whole ~ 1", t, rounded=0.5, cluster="child").bse for t in (RECORDED, mixed)
    )
    assert_allclose(*each, 1e-6)


def test_the_dot_leaves_out_the_clusters():
    assert list(fit_formula("y ~ .", TABLE, cluster="child").params.index[1:3]) == ["dose", "age"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit(TABLE.y, cluster=TABLE.child[1:]), "lengths differ.*cluster"),
        (lambda: fit(TABLE.y, cluster=TABLE.child[::-1]), "indexes of y and cluster differ"),
        (lambda: fit(TABLE.y, cluster=[None, *NAMES[1:]]), "cluster has 1 missing.*omit"),
        (
            lambda: fit(TABLE.y, cluster=np.ma.masked_equal(TABLE.child.to_numpy(), 0)),
            "cluster has 5 missing",
        ),
        (lambda: fit(TABLE.y, cluster=0 * TABLE.child), "one cluster"),
        (lambda: fit(TABLE.y, cluster=TABLE[["child", "dose"]]), "one label for each row"),
        (lambda: fit(TABLE.y, cluster=12), "one label for each row"),
        (lambda: fit(TABLE.y, cluster="child"), "only fit_formula accepts"),
        (lambda: fit(stats.CensoredData(TABLE.y), cluster=NAMES), "loses the order"),
        (lambda: fit_formula("y ~ age", TABLE, cluster="kid"), "cluster='kid' is not a column"),
        (lambda: fit_formula("y ~ age + (1|child)", TABLE), "cluster='child'"),
    ],
)
def test_bad_clusters_are_refused(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


def test_a_missing_label_can_drop_its_row():
    gappy = TABLE.assign(child=TABLE.child.where(TABLE.child > 0))
    found = fit_formula("y ~ age", gappy, cluster="child", nan_policy="omit")
    assert_allclose(found.bse, fit_formula("y ~ age", TABLE[5:], cluster="child").bse)


def test_many_fits_take_clusters():
    table = visits(80).assign(site=lambda t: t.child % 2, child=lambda t: t.child.astype(str))
    wanted = [fit(t.y, cluster=t.child).bse["omega"] for _, t in table.groupby("site")]
    for found in (
        fit_many(table.groupby("site").y, cluster=table.child, se=True),
        fit_many(table.groupby("site"), formula="y ~ 1", cluster="child", se=True),
        fit_many(table.groupby("site"), formula="y ~ 1", cluster=table.child, se=True),
        fit_many([t.y.to_numpy() for _, t in table.groupby("site")], cluster=NAMES, se=True),
    ):
        assert_allclose(found.omega_se, wanted, 1e-5)


@pytest.mark.parametrize(
    ("cluster", "treated"),
    [(TABLE.child // 5, 20), (TABLE.child.clip(15), 20), (TABLE.child, 1)],
    ids=["eight clusters", "one dominates", "one is treated"],
)
def test_too_few_clusters_are_warned_of(cluster, treated):
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = fit(TABLE.y, 1.0 * (TABLE.child < treated), cluster=cluster, **NORMAL)
    assert len(caught) == (treated > 1)
    with pytest.warns(SkewpenWarning, match="too few clusters"):
        found.conf_int("child")


def test_calls_that_take_the_rows_as_independent_say_so():
    found = fit_formula("y ~ age + dose", visits(15, 10), cluster="child")
    with pytest.warns(SkewpenWarning, match="assumes independent observations"):
        found.goodness_of_fit(draws=19)
    with pytest.warns(SkewpenWarning, match="as if the observations were independent"):
        found.predictive()
    fit_formula("y ~ age + dose", visits(150, 3), cluster="child").predictive()
    assert (
        skewpen.compare(TABLE.y, cluster=TABLE.child)
        .note.str.contains("ignore the clustering")
        .all()
    )


@pytest.mark.parametrize("plot", [skewpen.plots.qq, skewpen.plots.density, skewpen.plots.centiles])
def test_the_bands_of_the_plots_are_wider(plot):
    def area(found):
        axes = plot(found, Figure().subplots())
        (x, y), *_ = (
            c.get_paths()[0].vertices.T for c in axes.collections if "Poly" in type(c).__name__
        )
        return abs(np.trapezoid(y, x))

    copies = pd.concat([visits(60, 1)] * 4, ignore_index=True)
    with warnings.catch_warnings(action="ignore", category=MisfitWarning):
        plain = area(fit_formula("y ~ age", copies))
    assert 1.5 < area(fit_formula("y ~ age", copies, cluster="child")) / plain < 3


def series(n=400, rho=0.6):
    y = signal.lfilter([1], [1, -rho], np.random.default_rng(0).normal(size=n))
    return pd.Series(y, pd.date_range("2000-01-01", periods=n))


@pytest.mark.parametrize("index", [lambda i: i, lambda i: i.to_period("D"), lambda i: i.date])
def test_a_dated_series_warns_until_it_is_cut_into_long_blocks(index):
    y = (y := series()).set_axis(index(y.index))
    found = fit(y)
    for call in (
        found.conf_int,
        found.table,
        lambda: found.test(alpha=0),
        lambda: found.estimate("sd"),
    ):
        with pytest.warns(MisfitWarning, match="series.*cluster="):
            call()
    found.predict(level=0.9)
    with pytest.warns(MisfitWarning, match="longer blocks"):
        fit(y, cluster=np.arange(400) // 2).estimate("mean")
    fit(y, cluster=np.arange(400) // 25).estimate("mean")


def test_without_dates_only_the_summary_remarks_on_it():
    found = fit(y := series().to_numpy())
    found.table()
    assert "Successive z-scores are correlated" in " ".join(found.summary().notes)
    r = found.diagnostics().statistic["serial correlation"]
    assert r == pytest.approx(np.corrcoef(y[1:], y[:-1])[0, 1], abs=0.02)


def test_returns_whose_sizes_are_dependent_are_noticed():
    returns = np.exp(series(2000, 0.9) / 4) * np.random.default_rng(1).normal(size=2000)
    flagged = fit(returns, family="st").diagnostics().flagged
    assert flagged["serial spread"] and not flagged["serial correlation"]


@pytest.mark.parametrize("keys", [["y"], ["arm", "y"]])
def test_rows_that_were_sorted_by_the_response_are_no_alarm(keys):
    table = visits(200, 1).assign(arm=lambda t: t.child % 4).sort_values(keys, ascending=False)
    assert not fit_formula("y ~ age + C(arm)", table).diagnostics().flagged.any()


def test_many_fits_count_those_with_too_few_clusters():
    with pytest.warns(SkewpenWarning, match="2 had too few clusters"):
        fit_many([TABLE.y, -TABLE.y], cluster=TABLE.child % 2, se=True)


@pytest.mark.parametrize("options", [NORMAL, {}])
def test_a_paired_comparison_keeps_its_power(options):
    table = visits(40, 2, rho=0.99, alpha=0).assign(after=[0, 1] * 40)
    table["y"] += 0.2 * table.after - table.age
    exact = stats.ttest_rel(table.y[1::2], table.y[::2]).confidence_interval()
    found = fit_formula("y ~ after", table, cluster="child", **options).conf_int("after")
    assert found.lower.item() > 0 and 0.95 < widths(found)[0] / np.ptp(exact) < 1.7


def test_a_term_for_each_cluster_does_not_make_an_interval_vanish():
    formula, table = "y ~ C(child, contr.sum)", visits(20)
    plain = fit_formula(formula, table, **NORMAL).conf_int("xi")
    found = fit_formula(formula, table, cluster="child", **NORMAL).conf_int("xi")
    assert widths(found)[0] > 0.99 * widths(plain)[0]


def test_a_curve_within_the_clusters_is_found():
    table = visits(60, 5, rho=0.95).assign(visit=np.tile(np.arange(-2.0, 3), 60))
    table["y"] += 0.05 * table.visit**2 - table.age
    assert fit_formula("y ~ visit", table, cluster="child").diagnostics().flagged["mean[visit]"]


def test_a_term_for_one_cluster_does_not_make_its_interval_vanish():
    table = TABLE.assign(own=1.0 * (TABLE.child == 0), rest=1.0 * (TABLE.child > 0))
    plain = fit_formula("y ~ 0 + own + rest", table, **NORMAL).conf_int("own")
    with pytest.warns(SkewpenWarning, match="too few clusters"):
        found = fit_formula("y ~ 0 + own + rest", table, cluster="child", **NORMAL).conf_int("own")
    assert widths(found)[0] > 0.99 * widths(plain)[0]


@pytest.mark.filterwarnings("ignore::skewpen.SkewpenWarning")
def test_an_infinite_estimate_has_limits():
    y = stats.t.rvs(1.5, size=200, random_state=0)
    found = fit(y, family="st", cluster=TABLE.child).estimate("sd").iloc[0]
    assert found.estimate == found.upper == np.inf and found.lower >= 0
