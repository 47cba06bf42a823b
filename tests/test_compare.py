"""Each row of `compare` is a fit, and one family's trouble stays in its row."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skewpen import BoundaryWarning, NuFloorWarning, SkewpenWarning, compare, datasets, fit

STATES = datasets.load("statecrime")
TIED = [1] * 12 + [-5, -1, 0, 5]


@pytest.mark.parametrize(
    ("y", "X", "options", "sizes"),
    [
        (STATES.murder, None, {}, [2, 3, 3, 4]),
        (STATES.murder, STATES.poverty, {"penalty": "corrected", "search": "local"}, [3, 4, 4, 5]),
        (STATES.murder.shift(), None, {"nan_policy": "omit"}, [2, 3, 3, 4]),
        (STATES[["murder", "violent"]], STATES.poverty, {}, [7, 8, 9, 10]),
    ],
)
def test_rows_are_the_four_fits(y, X, options, sizes):
    table = compare(y, X, **options)
    fits = {
        "normal": fit(y, X, fixed={"alpha": 0}, **options),
        "t": fit(y, X, family="st", fixed={"alpha": 0}, **options),
        "skew-normal": fit(y, X, **options),
        "skew-t": fit(y, X, family="st", **options),
    }
    for (name, found), k in zip(fits.items(), sizes, strict=True):
        row, loglik = (
            table.loc[name],
            found.dist.logpdf(y.dropna() if X is None else found.resid).sum(),
        )
        expected = [k, loglik, 2 * k - 2 * loglik, k * np.log(found.nobs) - 2 * loglik]
        assert_allclose([row.nparams, row.loglik, row.aic, row.bic], expected)
    assert table.aic.is_monotonic_increasing and not table.note.any()
    assert_allclose(table.delta_aic, table.aic - table.aic.iloc[0])
    assert "unpenalized" in table.attrs["likelihood"]


def test_weights_are_repeated_rows():
    counts = np.arange(len(STATES)) % 3
    weighted, repeated = (
        compare(STATES.murder, weights=counts),
        compare(STATES.murder.repeat(counts)),
    )
    assert_allclose(weighted[["loglik", "bic"]], repeated[["loglik", "bic"]])


def test_a_fixed_shape_goes_to_the_families_that_have_it():
    table = compare(STATES.murder, fixed={"nu": 4, "alpha": 2})
    assert (table.nparams == 2).all() and table.loglik.nunique() == 4
    assert table.loglik["t"] == fit(STATES.murder, family="st", fixed={"nu": 4, "alpha": 0}).loglik
    with pytest.warns(SkewpenWarning, match="fit these data poorly"):
        assert compare(STATES.murder, method="sartori", fixed={"nu": 4}).aic.notna().all()


def test_a_failed_family_does_not_lose_the_others():
    with pytest.warns(SkewpenWarning, match="t could not be fitted"):
        table = compare(TIED, fixed={"nu": 2})
    assert table.index[table.aic.isna()].tolist() == table.index[2:].tolist() == ["t", "skew-t"]
    assert "no maximum" in table.note["t"] and table.loglik["skew-normal"] == fit(TIED).loglik


def test_doubtful_fits_are_noted():
    with pytest.warns(NuFloorWarning):
        assert compare(TIED).note["t"] == "nu is at its lower bound"
    with pytest.warns(BoundaryWarning):
        table = compare(datasets.load("frontier").y, method="mle")
    assert table.note["skew-normal"] == "alpha is infinite" and not table.note["normal"]


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        ([1, 2, np.nan, 4, 9], {}, "missing value"),
        ([3] * 9, {}, "constant"),
        (TIED, {"family": "st"}, "all four"),
        (TIED, {"method": "mpel"}, "method must be"),
        (TIED, {"penalty": "none"}, "penalty"),
        (TIED, {"fixed": {"nu": -1}}, "nu must be"),
        (TIED, {"fixed": 4}, "mapping"),
        (TIED, {"wieghts": 1}, "wieghts"),
    ],
)
def test_bad_input_is_raised(y, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        compare(y, **options)
