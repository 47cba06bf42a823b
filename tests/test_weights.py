"""What is said about weights that are not counts, and about dropped rows."""

import numpy as np
import pandas as pd
import pytest

from skewpen import SkewpenWarning, fit, fit_formula, fit_many, skewnorm

counts, edges = np.histogram(skewnorm.rvs(5, 10, 3, size=5000, random_state=1), 30)
y = (edges[1:] + edges[:-1]) / 2
shares = counts / counts.sum()
CALLS = {
    "fit": lambda w: fit(y, weights=w),
    "formula": lambda w: fit_formula("y ~ 1", {"y": y, "w": w}, weights="w"),
    "many": lambda w: fit_many([y, 2 * y, -y], weights=w),
    "groups": lambda w: fit_many(pd.Series(y).groupby(np.arange(30) % 2), weights=w),
}


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("weights", [counts / counts.max(), 100 * shares, 1.5 + counts])
def test_fractional_weights_warn_once(call, weights):
    with pytest.warns(SkewpenWarning, match="is taken as the sample size") as caught:
        CALLS[call](weights)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("weights", [counts, shares * 5000, shares.astype("float32") * 5000])
def test_counts_are_quiet(call, weights):
    assert np.all(np.abs(CALLS[call](weights).alpha) > 4)


def test_proportions_are_refused_with_the_way_out():
    with pytest.raises(ValueError, match=r"sum to 1,.*scale them"):
        fit(y, weights=shares)


def test_the_summary_repeats_the_warning():
    with pytest.warns(SkewpenWarning, match="Their sum, 100,"):
        assert "not whole" in str(fit(y, weights=100 * shares).summary())


def test_the_summary_counts_the_dropped_rows():
    data = pd.DataFrame({"y": y, "x": np.cos(y), "w": 1.0, "unused": np.nan})
    assert "dropped" not in str(fit_formula("y ~ x", data, nan_policy="omit").summary())
    data.loc[[0, 1], "y"], data.loc[[1, 2], "x"], data.loc[[3, 4], "w"] = None, None, [np.nan, 0]
    for found in (
        fit(data.y, data.x, weights=data.w, nan_policy="omit"),
        fit_formula("y ~ x", data, weights="w", nan_policy="omit"),
    ):
        assert "4 rows with missing values were dropped" in str(found.summary())
    assert "1 row with a missing value was" in str(fit(data.y[1:], nan_policy="omit").summary())
