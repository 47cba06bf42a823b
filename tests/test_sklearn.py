"""SkewRegressor is a scikit-learn regressor, and gives what `fit` gives."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.compose import make_column_transformer
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.utils.estimator_checks import estimator_checks_generator

import skewpen
from skewpen.sklearn import SkewRegressor

# In these checks the columns fit y exactly, so the scale is 0 and the likelihood has no maximum.
PERFECT = {
    "check_sample_weights_shape",
    "check_sample_weights_not_overwritten",
    "check_regressors_no_decision_function",
}
# These fit 30 columns to 15 rows, which is a perfect fit too. A test below does their work.
WIDE = {f"check_sample_weight_equivalence_on_{kind}_data" for kind in ("dense", "sparse")}


def name_of(check):
    return name_of(check.func) if hasattr(check, "func") else check.__name__


CHECKS = [
    pytest.param(model, check, id=f"{model}-{name_of(check)}")
    for each in (SkewRegressor(), SkewRegressor("st"))
    for model, check in estimator_checks_generator(each)
]


@pytest.mark.filterwarnings("ignore::skewpen.SkewpenWarning")
@pytest.mark.parametrize(("model", "check"), CHECKS)
def test_the_estimator_checks(model, check):
    if name_of(check) in PERFECT | WIDE:
        with pytest.raises(ValueError, match="The regression fit is perfect"):
            check(model)
        model = SkewRegressor(fixed={"omega": 1})  # which needs no residuals
    if name_of(check) not in WIDE:
        check(model)


rng = np.random.default_rng(0)
X = pd.DataFrame({"x": rng.uniform(0, 2, 120), "g": np.resize(["a", "b", "c"], 120)})
y = np.exp(X.x + (X.g == "b") + skewpen.skewnorm.rvs(4, scale=0.6, size=120, random_state=rng))


def pipeline(sparse=False, **options):
    encoder = OneHotEncoder(handle_unknown="ignore")
    steps = (encoder, ["g"]), (StandardScaler(), ["x"])
    columns = make_column_transformer(*steps, sparse_threshold=float(sparse))
    return make_pipeline(columns, SkewRegressor(**options))


def log_score(model, X, y):
    return model[-1].predictive_.logpdf(y, model[:-1].transform(X)).mean()


@pytest.mark.parametrize("sparse", [False, True])
def test_one_hot_columns_give_the_fit_of_a_formula(sparse, tmp_path):
    model, table = pipeline(sparse, log=True).fit(X, y), X.assign(y=y)
    fit = skewpen.fit_formula("y ~ g + x", table, log=True)
    assert_allclose(model.predict(X), fit.predict(X), 1e-6)
    assert_allclose(log_score(model, X, y), fit.predictive().logpdf(table).mean(), atol=0.01)
    model[-1].predictive_.save(tmp_path / "model.json")
    loaded = skewpen.load(tmp_path / "model.json")
    assert_allclose(loaded.logpdf(y, model[:-1].transform(X)).mean(), log_score(model, X, y))


def test_the_log_score_of_a_normal_model_is_that_of_students_law():
    design, found = np.c_[pd.get_dummies(X.g), X.x].astype(float), []
    for seen, held in KFold(3).split(X):
        beta, (rss,), *_ = np.linalg.lstsq(design[seen], y[seen])
        leverage = ((design[held] @ np.linalg.pinv(design[seen])) ** 2).sum(1)
        scale = np.sqrt(rss / 76 * (1 + leverage))
        found.append(stats.t.logpdf(y[held], 76, design[held] @ beta, scale).mean())
    with pytest.warns(skewpen.MisfitWarning):
        model = pipeline(fixed={"alpha": 0})
        scores = cross_val_score(model, X, y, cv=3, scoring=log_score, error_score="raise")
    assert_allclose(scores, found)


@pytest.mark.filterwarnings("ignore::skewpen.SkewpenWarning")
def test_a_grid_search_finds_the_logarithm():
    grid = {"skewregressor__log": [False, True]}
    search = GridSearchCV(pipeline(), grid, scoring=log_score, cv=3, error_score="raise").fit(X, y)
    assert search.best_params_ == {"skewregressor__log": True}


def test_an_unseen_level_gets_a_warning():
    model = pipeline(log=True).fit(X, y)
    with pytest.warns(skewpen.SkewpenWarning, match="Row 1 has a level or a value"):
        assert np.isfinite(model.predict(pd.DataFrame({"x": 1, "g": ["a", "new"]}))).all()


def test_weights_are_repeated_rows_and_a_column_of_weightless_rows_is_left_out():
    w = np.resize([0, 1, 3, 2], 120)
    columns = np.c_[X.x, w == 0]
    weighted = SkewRegressor(log=True).fit(columns, y, w)
    repeated = SkewRegressor(log=True).fit(columns.repeat(w, 0), y.repeat(w))
    assert list(weighted.fit_.params.index) == ["xi", "x0", "omega", "alpha"]
    assert_allclose(weighted.fit_.params, repeated.fit_.params, 1e-6)


def test_constant_columns_alone_are_a_plain_sample():
    columns = np.tile([0, 7], (120, 1))
    model, fit = SkewRegressor(log=True).fit(columns, y), skewpen.fit(y, log=True)
    assert_allclose(model.predict(columns[:2]), [fit.dist.mean()] * 2)
    assert_allclose(model.predictive_.cdf(y, columns), fit.predictive().cdf(y))


@pytest.mark.filterwarnings("ignore::skewpen.MisfitWarning")
@pytest.mark.parametrize("options", [{"log": True}, {"fixed": {"nu": 1}}])
def test_without_a_mean_it_predicts_the_median(options):
    model = SkewRegressor("st", **options).fit(X[["x"]], y)
    plug_in = model.fit_.predictive(plug_in=True)
    assert_allclose(plug_in.cdf(model.predict(X[["x"]]), X[["x"]]), 0.5)


def test_a_new_fit_or_a_failed_one_leaves_nothing_of_the_old():
    model = SkewRegressor(log=True)
    medians = [model.fit(X[["x"]], c * y).predictive_.ppf(0.5, {"x": 1}) for c in (1, 10)]
    assert_allclose(medians[1], 10 * medians[0], 0.01)
    with pytest.raises(ValueError, match="Too few rows"):
        model.fit(np.random.default_rng(0).normal(size=(8, 20)), y[:8])
    assert not hasattr(model, "predictive_")
    with pytest.raises(NotFittedError):
        model.predict(np.ones((1, 20)))


def test_without_scikit_learn_the_error_says_what_to_install():
    code = "import sys; sys.modules['sklearn'] = None; import skewpen; import skewpen.sklearn"
    said = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert "pip install 'skewpen[sklearn]'" in said.splitlines()[-1]
