import os
import tracemalloc
import warnings

import joblib
import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import skewpen
from skewpen import fit, fit_many
from skewpen._api import batch
from skewpen._existence.refusals import check_sample
from skewpen._model.options import make_model

pytestmark = pytest.mark.filterwarnings("ignore:.*a spike")
REPORT = ["loglik", "penalized_loglik", "converged", "boundary"]
Y = skewpen.skewt.rvs(3, 6, size=(6, 40), random_state=np.random.default_rng(1))
X = np.random.default_rng(2).normal(size=(40, 2))
COUNTS = np.random.default_rng(3).integers(0, 4, 40)
LONG = pd.DataFrame(
    {"g": list("cab") * 40, "h": [2] * 60 + [1] * 60, "u": Y[:3].ravel(), "v": Y[3:].ravel()},
    index=np.arange(120)[::-1] // 2,
)
quiet = pytest.mark.filterwarnings("ignore::skewpen.SkewpenWarning")


def assert_row_is_fit(row, y, **options):
    try:
        expected = fit(y, **options)
    except (TypeError, ValueError) as error:
        assert row.error == str(error)
        assert row.drop(["converged", "boundary", "error"]).isna().all() and not row.converged
        return
    assert row.error is None
    np.testing.assert_allclose(
        row[expected.params.index].astype(float), expected.params, 1e-6, 1e-8
    )
    assert row[REPORT].tolist() == pytest.approx([getattr(expected, k) for k in REPORT], 1e-8)


def assert_rows_are_fits(table, samples, **options):
    for (_, row), y in zip(table.iterrows(), samples, strict=True):
        assert_row_is_fit(row, y, **options)


@quiet
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"search": "local"},
        {"method": "mle"},
        {"method": "sartori"},
        {"method": "wp=w"},
        {"family": "ST"},
        {"family": "st", "method": "mle"},
        {"family": "st", "method": "wp=w"},
        {"family": "st", "fixed": {"nu": 3}, "penalty": "corrected"},
        {"fixed": {"xi": 0, "omega": 1}},
        {"penalty": lambda s, nu: np.log1p(s)},
        {"X": X},
        {"X": pd.DataFrame({"one": 1, "omega": X[:, 0]}), "family": "st"},
        {"weights": COUNTS},
        {"X": X, "weights": COUNTS, "method": "mle"},
    ],
    ids=lambda options: ",".join(options),
)
def test_each_row_is_the_fit(options):
    table = fit_many(Y, **options)
    assert list(table) == [*fit(Y[0], **options).params.index, *REPORT, "error"]
    assert_rows_are_fits(table, Y, **options)


@pytest.mark.parametrize("options", [{}, {"family": "st"}, {"X": X}, {"fixed": {"alpha": 0}}])
def test_multivariate_samples(options):
    samples = Y.reshape(2, 3, 40).mT
    assert_rows_are_fits(fit_many(samples, **options), samples, **options)


def test_rows_keep_their_order_across_chunks_and_lengths():
    rng = np.random.default_rng(4)
    samples = [rng.gamma(2, size=n) for n in rng.choice([20, 21, 4000], 90)]
    assert_rows_are_fits(fit_many(samples), samples)


@pytest.mark.parametrize(
    "form",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        np.ma.asarray,
        iter,
        lambda y: y.astype(object),
        lambda y: y[:, :, None],
        lambda y: [pd.Series(row, dtype="Float64") for row in y],
        lambda y: [pl.Series(row) for row in y],
        lambda y: dict(enumerate(y)).values(),
    ],
)
def test_forms_of_a_list(form):
    assert_frame_equal(fit_many(form(Y)), fit_many(Y))


@pytest.mark.parametrize("dtype", [np.float32, np.int16])
def test_narrow_types_are_fitted_as_doubles(dtype):
    narrow = (1000 * Y).astype(dtype)
    assert_frame_equal(fit_many(narrow), fit_many(narrow.astype(float)))


@pytest.mark.parametrize("form", [dict, pd.DataFrame, pl.DataFrame, pd.Series])
def test_labels(form):
    labelled = form(dict(zip("zyxwvu", Y, strict=True)))
    assert_frame_equal(fit_many(labelled), fit_many(Y).set_axis(list("zyxwvu")))


@pytest.mark.parametrize("keys", ["g", ["g", "h"]])
@pytest.mark.parametrize("how", [{}, {"sort": False}, {"as_index": False}, {"dropna": False}])
@pytest.mark.parametrize("columns", ["u", ["u"], ["u", "v"]], ids=str)
def test_group_by(keys, how, columns):
    data = LONG.assign(g=LONG.g.where(LONG.g != "a"))
    groups = list(iter(data.groupby(keys, **how)[columns]))
    table = fit_many(data.groupby(keys, **how)[columns])
    assert table.index.names == np.atleast_1d(keys).tolist()
    assert_frame_equal(
        pd.DataFrame(table.index.tolist()), pd.DataFrame([k for k, _ in groups]), check_dtype=False
    )
    assert_rows_are_fits(
        table, [group[columns] if group.ndim > 1 else group for _, group in groups]
    )


def test_keys_are_not_responses():
    assert_frame_equal(fit_many(LONG[["h", "u"]].groupby("h")), fit_many(LONG.u.groupby(LONG.h)))


@quiet
@pytest.mark.parametrize("sort", [True, False])
def test_empty_category_is_an_error_in_its_own_row(sort):
    keys = pd.Categorical(LONG.g, ["b", "none", "c", "a"])
    table = fit_many(LONG.u.groupby(keys, observed=False, sort=sort))
    assert len(table) == 4
    assert_rows_are_fits(table, [LONG.u[keys == key] for key in table.index])


@quiet
def test_group_by_periods_of_unsorted_dates():
    days = pd.Timestamp("2001-01-01") + pd.to_timedelta(np.arange(120) * 37 % 150, "D")
    y = LONG.u.set_axis(days)[days.month != 2]
    table = fit_many(y.groupby(pd.Grouper(freq="MS")))
    assert_rows_are_fits(table, [y[y.index.month == month] for month in range(1, 6)])


@quiet
def test_regressors_and_weights_are_split_with_the_groups():
    data = LONG.assign(w=np.tile(COUNTS, 3), v=LONG.v.mask(np.arange(120) == 0))
    table = fit_many(data.groupby("g").u, X=data[["v"]], weights=data.w)
    assert table.error.notna().tolist() == [False, False, True]
    for key, group in data.groupby("g"):
        assert_row_is_fit(table.loc[key], group.u, X=group[["v"]], weights=group.w)
    for misaligned in (data[["v"]][::-1], X):
        with pytest.raises(ValueError, match="rows and index of the table"):
            fit_many(data.groupby("g").u, X=misaligned)


def test_unnamed_regressors_of_groups_are_named_as_fit_names_them():
    design = np.c_[np.ones(120), LONG.v]
    table = fit_many(LONG.groupby("h").u, X=design)
    assert_row_is_fit(table.loc[2], LONG.u.iloc[:60], X=design[:60])


def test_a_regressor_cannot_overwrite_the_report():
    table = fit_many(Y, X=pd.DataFrame({"error": X[:, 0]}))
    assert table["beta[error]"][0] == pytest.approx(fit(Y[0], X[:, 0]).beta[1])


@quiet
@pytest.mark.parametrize("nan_policy", ["raise", "omit"])
def test_bad_samples_cost_no_other_row(nan_policy):
    rows = Y.copy()
    rows[1, 3], rows[2, 5], rows[3], rows[4, 0] = np.nan, np.inf, 7, 1e305
    odd = [[], [1, 2], None, 3.0, "text", ["1", "2", "4", "9"], Y[0] * 1j, [[1], [2, 3]]]
    odd += [np.ma.masked_greater(Y[0], 1), pd.Series(Y[0], dtype="category"), [None, *Y[0, 1:]]]
    for samples in (rows, [*rows, *odd], np.ma.masked_less(Y, -0.5), *([Y[0], y] for y in odd)):
        table = fit_many(samples, nan_policy=nan_policy)
        assert_rows_are_fits(table, samples, nan_policy=nan_policy)


@given(
    st.lists(st.sampled_from([0, 1, 1 + 2e-16, 1 + 1e-15, 5e-324, 1e300, np.nan]) | st.floats()),
    st.sampled_from([{}, {"xi": 1}, {"omega": 1}, {"xi": 0, "omega": 1}]),
)
def test_the_quick_check_passes_nothing_that_the_full_one_refuses(values, fixed):
    y, model = np.array(values, float), make_model(fixed=fixed)
    if batch.plainly_fit(y[None, None], model)[0]:
        np.testing.assert_array_equal(check_sample(y, None, None, "raise", model).y[:, 0], y)


@quiet
def test_a_batch_that_raises_loses_only_the_culprit(monkeypatch):
    expected, estimate = fit_many(Y), batch.estimate

    def fragile(data, model):
        if (data.y[:, 0, 0] == Y[4, 0]).any():
            raise np.linalg.LinAlgError("Singular matrix")
        return estimate(data, model)

    monkeypatch.setattr(batch, "estimate", fragile)
    table = fit_many(Y)
    assert table.error[4] == "LinAlgError: Singular matrix"
    assert_frame_equal(table.drop(4), expected.drop(4))


@quiet
@pytest.mark.parametrize("samples", [[], np.empty((0, 9)), np.ones((2, 9)), np.empty((2, 0))])
def test_the_columns_are_there_when_nothing_was_fitted(samples):
    table = fit_many(samples, family="st")
    assert len(table) == len(samples) and table.error.notna().all()
    assert table.dtypes.equals(fit_many(Y[:1], family="st").dtypes)


@pytest.mark.parametrize(
    ("samples", "options", "message"),
    [
        (Y, {"family": "normal"}, "family must be"),
        (Y, {"familly": "st"}, "'familly' is not an option"),
        (Y, {"nan_policy": "drop"}, "nan_policy must be"),
        (Y, {"penalty": lambda s, nu: -s}, "not be negative"),
        (Y, {"weights": -COUNTS}, "cannot be negative"),
        (Y, {"X": X[:, [0, 0]]}, "collinear"),
        (Y, {"X": X[:30]}, "lengths differ"),
        (Y, {"n_jobs": 0}, "n_jobs must be"),
        (Y, {"n_jobs": 1.5}, "n_jobs must be"),
        (Y, {"progress": "yes"}, "progress must be"),
        (Y.reshape(2, 3, 40).mT, {"method": "sartori"}, "univariate"),
        (Y[0], {}, "use fit"),
        (list(Y[0]), {}, "use fit"),
        (LONG.u, {}, "use fit"),
        ({"a": 1.0, "b": 2.0}, {}, "use fit"),
        (Y[None, None], {}, "2 or 3 axes"),
        (None, {}, "samples must be"),
        ("data.csv", {}, "samples must be"),
        (pl.DataFrame({"g": [1], "y": [2]}).group_by("g"), {}, "pandas group-by"),
    ],
)
def test_what_is_wrong_for_every_sample_raises(samples, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        fit_many(samples, **options)


def test_one_warning_counts_them_all():
    samples = np.random.default_rng(5).exponential(size=(300, 15))
    with pytest.warns(skewpen.BoundaryWarning) as caught:
        count = fit_many(samples, method="mle").boundary.sum()
    assert len(caught) == 1 and f"Of 300 samples, {count} had" in str(caught[0].message)
    assert caught[0].filename == __file__
    with pytest.warns(skewpen.SkewpenWarning, match="1 could not.* 300; .* infinite") as caught:
        fit_many([*samples, []], method="mle")
    assert [w.category for w in caught] == [skewpen.SkewpenWarning]
    with pytest.warns(skewpen.NuFloorWarning, match="'tied'"):
        fit_many({"free": Y[0], "tied": np.r_[np.zeros(30), Y[0, :10]]}, family="st")


def test_progress(capsys):
    fit_many(Y, progress=True)
    assert "6/6" in capsys.readouterr().err
    fit_many(Y, progress=False)
    assert capsys.readouterr().err == ""


def test_memory_does_not_grow_with_the_number_of_samples():
    y = skewpen.skewnorm.rvs(4, size=2000, random_state=np.random.default_rng(0))

    def peak(count):
        samples = np.broadcast_to(y.astype(np.float32), (count, 2000))
        tracemalloc.start()
        fit_many(samples, search="local")
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(1000) < 1.5 * peak(100)


MANY = skewpen.skewnorm.rvs(4, size=(3500, 20), random_state=np.random.default_rng(6))
OWN = {"penalty": lambda s, nu: np.log1p(s), "search": "local"}


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_workers_do_not_change_the_numbers(backend):
    with joblib.parallel_config(backend=backend):
        table = fit_many(MANY, n_jobs=2, **OWN)
    assert_frame_equal(table, fit_many(MANY, **OWN), check_exact=True)


def test_a_backend_that_cannot_stream():
    class Batched(joblib.parallel.ThreadingBackend):
        supports_return_generator = False

    with joblib.parallel_config(backend=Batched()):
        assert_frame_equal(fit_many(Y, n_jobs=2), fit_many(Y), check_exact=True)


def test_a_dask_cluster_does_the_work_and_gives_the_same_numbers():
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        from distributed import Client, LocalCluster

    def process(y):
        return {"xi": os.getpid()}

    study = skewpen.skewnorm(4), [20, 30], ["mle", "wp=w", process]
    options = {"replicates": 1200, "search": "local", "progress": False}
    loopback = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster,
        Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        table = fit_many(MANY, **OWN)
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
        remote, workers = skewpen.simulate(*study, **options), client.run(os.getpid).values()
    assert_frame_equal(table, fit_many(MANY, **OWN), check_exact=True)
    assert min(workers) <= remote.mean_bias[20, "process", "xi"] <= max(workers)
    local = skewpen.simulate(*study[:2], ["mle", "wp=w"], **options)
    assert_frame_equal(remote.drop("process", level="estimator"), local, check_exact=True)


def regions(n=240):
    rng = np.random.default_rng(5)
    table = pd.DataFrame(
        {"g": rng.choice(list("cab"), n), "h": rng.choice(["u", "v"], n), "x": rng.random(n)}
    )
    return table.assign(y=table.x + rng.gamma(4, size=n), w=rng.integers(1, 4, n))


@pytest.mark.parametrize(
    "options", [{}, {"weights": "w", "family": "st"}, {"scale": "~ x"}, {"rounded": 0.5}]
)
@pytest.mark.filterwarnings("ignore:The coefficient of.*Report effects")
def test_a_formula_for_each_group_is_a_loop_of_fit_formula(options):
    table, power = regions(), 2  # noqa: F841, as the formula uses it
    formula = "y ~ I(x**power) + h"
    table["y"] = (2 * table.y).round() / 2 if "rounded" in options else table.y
    found = fit_many(table.groupby("g"), formula=formula, se=True, n_jobs=1, **options)
    for label, rows in table.groupby("g"):
        one = skewpen.fit_formula(formula, rows, **options)
        assert np.allclose(found.loc[label, one.params.index].astype(float), one.params)
        errors = found.loc[label, one.params.index + "_se"].astype(float)
        assert np.allclose(errors, one.table().se, equal_nan=True) and found.nobs[label] == one.nobs
    assert fit_many(dict(list(table.groupby("g"))), formula=formula, se=True, **options).equals(
        found
    )


def test_standard_errors_leave_the_default_columns_alone():
    plain, more = fit_many(Y), fit_many(Y, se=True)
    assert more[list(plain)].equals(plain) and (more.nobs == Y.shape[1]).all()
    for i, y in enumerate(Y):
        assert more.xi_se[i] == pytest.approx(
            fit(y).bse.xi if more.alpha[i] else np.nan, nan_ok=True
        )


def test_groups_whose_designs_differ_or_fail_are_announced():
    table = regions().assign(k=np.resize(list("pqr"), 240))
    with pytest.warns(skewpen.SkewpenWarning, match="different columns.* 'a' and 'b'"):
        found = fit_many(table[(table.g != "a") | (table.k != "p")].groupby("g"), formula="y ~ k")
    assert np.isnan(found["k[T.q]"].a)
    with pytest.warns(skewpen.SkewpenWarning, match="1 could not be fitted"):
        assert fit_many([table, table[:2]], formula="y ~ x").x.notna().tolist() == [True, False]
    with pytest.raises(ValueError, match="typo"):
        fit_many(table.groupby("g"), formula="y ~ typo")
