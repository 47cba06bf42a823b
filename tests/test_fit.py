"""The univariate MPLE on known data, and the options of `fit`."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import Q, logpdf, penalized_loglik, quiet_fit
from scipy import optimize

import skewpen
from skewpen import datasets, fit

frontier, crime = datasets.load("frontier").y, datasets.load("statecrime")
engel, stackloss = np.log(datasets.load("engel")), datasets.load("stackloss")

# Simulated samples on which R's sn 2.1.0 stops short. `best` is from an independent search.
HARD = [
    json.loads(line)
    for line in (Path(__file__).parent / "data/optima.jsonl").read_text().splitlines()
]


def test_frontier_estimates_are_the_published_ones():
    assert_allclose(fit(frontier).params, [-0.034, 1.165, 6.256], atol=5e-4)


def test_murder_rates_have_a_finite_slant():
    assert fit(crime.murder).alpha == pytest.approx(10.241, abs=5e-4)


@pytest.mark.parametrize("case", HARD, ids=[case["name"] for case in HARD])
def test_reaches_the_best_known_maximum(case):
    found = fit(case["y"], case["X"], family=case["family"])
    assert found.converged
    assert found.penalized_loglik > case["best"] - 1e-3


@pytest.mark.parametrize(
    ("y", "X", "best"),
    [
        (crime.poverty, None, (-129.736, -129.736)),
        (datasets.load("macrodata").infl, None, (-517.837, -494.899)),
        (engel.foodexp, engel.income, (138.924, 138.929)),
        (stackloss.STACKLOSS, stackloss.drop(columns="STACKLOSS"), (-52.288, -49.498)),
        (crime[["murder", "violent"]], None, (-436.148, -427.817)),
    ],
)
def test_real_data_reach_the_best_known_maxima(y, X, best):
    assert_allclose([fit(y, X, family=f).penalized_loglik for f in ("sn", "st")], best, atol=1e-3)


@pytest.mark.parametrize("penalty", ["paper", "exact", "corrected"])
@pytest.mark.parametrize("fixed", [{}, {"nu": 1}, {"xi": -3}, {"omega": 2, "alpha": 1.5}])
def test_reported_values_are_those_of_the_density(penalty, fixed):
    found = fit(crime.murder, crime.poverty, family="st", penalty=penalty, fixed=fixed)
    location = found.xi + found.beta[1] * crime.poverty.values
    loglik = logpdf(crime.murder, location, found.omega, found.alpha, found.nu).sum()
    assert found.loglik == pytest.approx(loglik, abs=1e-8)
    assert found.penalized_loglik == pytest.approx(loglik - Q(found.alpha**2, found.nu, penalty))
    assert found.aic == pytest.approx(2 * (5 - len(fixed)) - 2 * loglik)
    assert found.bic == pytest.approx(np.log(51) * (5 - len(fixed)) - 2 * loglik)
    assert all(getattr(found, name) == value for name, value in fixed.items())


@pytest.mark.parametrize("mask", range(16))
def test_any_parameters_can_be_fixed(mask):
    values = {"xi": 0.0, "omega": 1.0, "alpha": 5.0, "nu": 6.0}
    fixed = {name: value for i, (name, value) in enumerate(values.items()) if mask >> i & 1}
    found, free = fit(frontier, family="st", fixed=fixed), [n for n in values if n not in fixed]
    assert found.converged and list(found.params.index) == list(found.bse.index) == free

    def loss(x):
        at = fixed | dict(zip(free, x, strict=True))
        return -penalized_loglik(frontier, **at) if at["omega"] > 0 < at["nu"] else np.inf

    best = (
        optimize.minimize(loss, [values[n] for n in free], method="Nelder-Mead") if free else None
    )
    assert found.penalized_loglik == pytest.approx(-(best.fun if free else loss([])), abs=1e-4)


def test_one_parameter_case_with_one_signed_data():
    z = np.abs(frontier.values)
    best = optimize.minimize_scalar(lambda a: -penalized_loglik(z, 0, 1, a), bounds=(0, 500))
    assert fit(z, fixed={"xi": 0, "omega": 1}).alpha == pytest.approx(best.x, rel=1e-5)


def test_infinite_nu_is_the_skew_normal():
    normal, limit = fit(frontier), fit(frontier, family="ST", fixed={"nu": np.inf})
    assert normal.nu == limit.nu == np.inf and limit.params.equals(normal.params)
    found = fit(crime.poverty, family="st")
    assert (found.nu, found.alpha, found.converged) == (np.inf, 0, True)


def test_own_penalty_equals_the_built_in_one():
    _, _, c1, c2 = skewpen.penalty_coefficients(penalty="bayes-branco")
    own = fit(frontier, penalty=lambda s, nu: c1 * np.log1p(c2 * s))
    built_in = fit(frontier, penalty="bayes-branco")
    assert_allclose([own.params, own.bse], [built_in.params, built_in.bse], rtol=1e-6)
    assert abs(own.alpha - fit(frontier).alpha) > 0.1


def test_a_full_set_of_dummies_serves_as_intercept():
    urban = (crime.urban > 60).to_numpy()
    cells = fit(crime.murder, np.c_[urban, ~urban], fixed={"xi": 0})
    contrast = fit(crime.murder, urban)
    assert_allclose(cells.beta, [0, contrast.beta.sum(), contrast.xi], rtol=1e-6)


def test_twelve_ties_do_not_make_a_spike():
    y = [1] * 12 + [-5, -1, 0, 5]
    with pytest.warns(skewpen.NuFloorWarning, match="lower bound of 4.5"):
        found = fit(y, family="st")
    assert found.converged and found.omega > 0.5 and "lower bound" in str(found.summary())
    with pytest.raises(ValueError, match="Fix nu above 3"):
        fit(y, family="st", fixed={"nu": 3})
    assert fit(y, family="st", fixed={"nu": 3.5}).converged


@pytest.mark.parametrize("scale", [0.5, 1, 3])
@pytest.mark.parametrize("n", [30, 300, 3000])
@pytest.mark.parametrize("noise", [0, 1e-13])
def test_rounded_data_do_not_make_a_spike(scale, n, noise):
    rng = np.random.default_rng(n)
    y = np.round(scale * skewpen.skewt.rvs(1, 4, size=n, random_state=rng))
    found = quiet_fit(y + noise * rng.normal(size=n), family="st")
    assert found.converged and found.omega > 0.2


@pytest.mark.parametrize("exact", [18, 25, 36])
def test_points_on_a_tilted_line_raise_the_floor(exact):
    rng = np.random.default_rng(exact)
    x, errors = rng.normal(size=40), rng.normal(size=40) * (np.arange(40) >= exact)
    with pytest.warns(skewpen.NuFloorWarning):
        found = fit(0.3 + 1.7 * x + errors, x, family="st")
    assert found.nu == pytest.approx(1.5 * exact / (40 - exact)) and found.omega > 0.01


@pytest.mark.parametrize("nu", [0.1, 0.3, 1])
@pytest.mark.parametrize("p", [0, 2])
def test_very_heavy_tails_are_recovered(nu, p):
    rng = np.random.default_rng(p)
    X, errors = rng.normal(size=(2000, p)), skewpen.skewt.rvs(3, nu, size=2000, random_state=rng)
    found = fit(X.sum(1) + errors, X, family="st")
    assert found.converged and found.penalized_loglik > penalized_loglik(errors, 0, 1, 3, nu)
    assert np.all(np.abs(found.params - [0, *[1] * p, 1, 3, nu]) < 4 * found.bse)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"family": "normal"}, "'sn', 'st'"),
        ({"method": "em"}, "'mple', 'mle', 'sartori', 'wp=w'"),
        ({"search": "all"}, "'global', 'local'"),
        ({"nan_policy": "propagate"}, "'raise', 'omit'"),
        ({"penalty": "firth"}, "'paper', 'exact', 'corrected'"),
        ({"family": "st", "penalty": "bayes-branco"}, "not defined for the skew-t"),
        ({"family": "st", "method": "sartori"}, "with nu fixed"),
        ({"method": "mle", "penalty": "exact"}, "has no penalty"),
        ({"fixed": {"nu": 4}}, "family='st'"),
        ({"fixed": {"loc": 0}}, "'xi', 'omega', 'alpha' and 'nu'"),
        ({"fixed": {"omega": 0}}, "positive"),
        ({"fixed": {"alpha": np.inf}}, "finite"),
        ({"fixed": {"xi": np.nan}}, "finite"),
        ({"fixed": {"xi": "0"}}, "real number"),
        ({"fixed": ["xi"]}, "mapping"),
        ({"family": "st", "fixed": {"nu": 0}}, "at least 0.05"),
    ],
)
def test_undefined_options_are_refused(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fit(frontier, **options)


def test_a_full_set_of_dummies_stands_for_the_intercept_in_a_tight_skew_t_fit():
    group = np.arange(32) % 2
    y = 1000 * group + np.random.default_rng(0).standard_t(4, 32)
    dummies = fit(y, np.eye(2)[group], family="st", fixed={"nu": 4, "xi": 0})
    usual = fit(y, group, family="st", fixed={"nu": 4})
    assert dummies.penalized_loglik == pytest.approx(usual.penalized_loglik)


def test_a_climb_to_the_mode_at_zero_ends_exactly_there():
    assert fit(crime.poverty, search="local").alpha == 0
    samples = np.random.default_rng(0).normal(size=(2000, 30))
    alpha = skewpen.fit_many(samples, search="local").alpha.abs()
    assert (alpha == 0).mean() > 0.5 and not alpha.between(0, 1e-3, inclusive="neither").any()


@pytest.mark.parametrize("wild", [1e37, 1e70])
def test_a_fill_value_does_not_derail_a_skew_t(wild):
    found = fit(np.r_[frontier, wild], family="st")
    assert found.converged and 0.05 < found.omega < 2


@pytest.mark.parametrize("zeros", [[], [-9e-57, -5e-74, 0, 0, 2e-125]])
def test_a_tight_cluster_among_far_larger_values(zeros):
    far = [-8.3e5, -6.4e5, -1.9e5, 4.9e5, 4.9e5, 5.2e5, 7.1e5, 7.1e5]
    y = np.r_[far, -2, -1, -1, -1, 0.13, 0.16, 0.75, 0.75, zeros]
    for scale in (1, 1e-4):
        found = quiet_fit(np.where(np.abs(y) < 9, y * scale, y), family="st")
        assert found.converged and found.omega > 1e-3 * scale


@pytest.mark.filterwarnings("ignore:Tied values at")
def test_gaps_too_small_for_doubles_count_as_ties():
    with pytest.warns(skewpen.NuFloorWarning):
        found = fit([0.33, -2e-268, -2e-268, 0, 2e-313, 0, -2e-268], family="st")
    assert found.converged and found.omega > 0.01
