"""The goodness-of-fit test, and the summary's remark on a wild value."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracles import quiet_fit

from skewpen import datasets, fit, fit_formula, multivariate_skewnorm, skewnorm

crime, frontier = datasets.load("statecrime"), datasets.load("frontier").y


def by_definition(u):
    u, i = np.sort(u), np.arange(1, len(u) + 1)
    return -len(u) - np.mean((2 * i - 1) * np.log(u * (1 - u[::-1])))


@pytest.mark.parametrize("family", ["sn", "st"])
def test_the_statistic_is_anderson_and_darlings(family):
    found = fit(crime.violent, crime.poverty, family=family)
    expected = by_definition(found.dist.cdf(found.resid))
    assert found.goodness_of_fit(draws=19).statistic == pytest.approx(expected)


def test_counts_are_repeated_rows_and_units_do_not_matter():
    values, counts = np.unique(
        skewnorm.rvs(3, size=150, random_state=0).round(1), return_counts=True
    )
    table, long = fit(values, weights=counts), fit(5 + 1e6 * values.repeat(counts))
    assert table.goodness_of_fit(draws=99) == pytest.approx(
        long.goodness_of_fit(draws=99), rel=1e-5
    )


def test_fine_rounding_is_allowed_for():
    samples = skewnorm.rvs(2, size=(30, 1500), random_state=1).round(1)
    pvalues = [fit(y).goodness_of_fit(draws=19, rng=i).pvalue for i, y in enumerate(samples)]
    assert 0.35 < np.mean(pvalues) < 0.7


@pytest.mark.parametrize("change", [np.asarray, np.log])
def test_coarse_values_are_tested_as_rounded(change):
    y = change(np.repeat([1, 2, 3, 4, 5], [20, 60, 70, 40, 10]))
    with pytest.warns(UserWarning, match="treats them as rounded"):
        assert quiet_fit(y).goodness_of_fit(draws=19).pvalue > 0.05


def test_bins_with_empty_ones_are_tested():
    bins = pd.IntervalIndex.from_breaks([-np.inf, *range(-3, 4), np.inf])
    true, humps = [0, 0, 14, 80, 75, 26, 5, 0], [0, 30, 60, 10, 10, 60, 30, 0]
    assert fit(bins, weights=true).goodness_of_fit(draws=19).pvalue > 0.05
    assert fit(bins, weights=humps).goodness_of_fit(draws=19).pvalue == 0.05


def test_uneven_ties_and_a_few_zeros_are_tested():
    y = skewnorm.rvs(2, size=3000, random_state=0)
    assert fit([float(f"{v:.3g}") for v in 5 + 3 * y]).goodness_of_fit(draws=39).pvalue > 0.025
    assert fit(np.where(np.abs(y) < 0.005, 0, y)).goodness_of_fit(draws=39).pvalue > 0.025


def test_a_false_model_is_rejected():
    rng = np.random.default_rng(0)
    humps = rng.normal(size=200) + 5 * (rng.random(200) < 0.4)
    good = multivariate_skewnorm([3, 0]).rvs(200, rng)
    assert "pvalue<=0.002" in repr(fit(humps).goodness_of_fit())
    assert fit(np.c_[good[:, 0], humps]).goodness_of_fit(draws=19).pvalue == 0.05
    assert fit(good).goodness_of_fit(draws=19).pvalue > 0.05


def test_a_boundary_fit_is_judged_by_its_mple():
    assert quiet_fit(frontier, method="mle").goodness_of_fit() == fit(frontier).goodness_of_fit()


def test_the_summary_points_to_a_code_for_missing():
    assert "improbable" not in str(fit(crime.poverty).summary())
    coded = crime.poverty.mask(crime.index == "Ohio", -999)
    for y in coded, crime[["urban"]].assign(poverty=coded):
        assert "-999 in row Ohio is an outlier" in " ".join(fit(y).summary().notes)


def test_a_fit_knows_its_family_formula_and_fitted_values():
    found = pickle.loads(pickle.dumps(fit_formula("murder ~ poverty", crime, family="st")))
    assert (found.family, found.formula, fit(frontier).formula) == ("st", "murder ~ poverty", None)
    assert_allclose(found.fittedvalues + found.resid, crime.murder)
    assert found.fittedvalues.index.equals(crime.index)


@pytest.mark.parametrize("seen_at_limit", [True, False])
def test_ties_beside_censored_values_are_simulated_too(seen_at_limit):
    pvalues = []
    for seed in range(3):
        y = np.round(skewnorm.rvs(3, 50, 10, size=400, random_state=seed))
        beyond = y > 65 if seen_at_limit else y >= 65
        ends = pd.arrays.IntervalArray.from_arrays(y.clip(max=65), np.where(beyond, np.inf, y))
        pvalues.append(fit(ends).goodness_of_fit(draws=39).pvalue)
    assert max(pvalues) > 0.2
