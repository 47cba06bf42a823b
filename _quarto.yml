# The reading order. Paths are relative to nbs/, where a symlink to this file stands.
# Quarto's render of this site is untried.
project:
  type: website

format:
  html:
    theme: cosmo
    toc: true

website:
  title: skewpen
  description: Skew-normal and skew-t models fitted by maximum penalized likelihood
  page-navigation: true
  sidebar:
    style: floating
    search: true
    collapse-level: 1
    contents:
      - index.ipynb
      - section: Guide
        contents:
          - guide/01_first_fit.ipynb
          - guide/02_skew_t.ipynb
          - guide/03_intervals.ipynb
          - guide/04_percentiles.ipynb
          - guide/05_alpha_zero.ipynb
          - guide/06_regression.ipynb
          - guide/07_varying_spread.ipynb
          - guide/08_rounded_and_censored.ipynb
          - guide/09_multivariate.ipynb
          - guide/10_many_fits.ipynb
          - guide/11_distributions.ipynb
          - guide/12_from_scipy.ipynb
          - guide/13_from_r.ipynb
          - guide/14_limits.ipynb
          - guide/15_paper_map.ipynb
          - guide/16_contributing.ipynb
      - section: Reference
        contents:
          - reference/fitting.ipynb
          - reference/results.ipynb
          - reference/distributions.ipynb
          - reference/parameters.ipynb
          - reference/plots.ipynb
          - reference/glossary.ipynb
      - section: Derivations
        contents:
          - derivations/01_divergence.ipynb
          - derivations/02_firth.ipynb
          - derivations/03_skew_t.ipynb
          - derivations/04_errata.ipynb
          - derivations/05_coefficients.ipynb
          - derivations/06_penalties.ipynb
          - derivations/07_existence.ipynb
          - derivations/08_skew_t_existence.ipynb
          - derivations/09_canonical.ipynb
          - derivations/10_one_direction.ipynb
          - derivations/11_expansion.ipynb
          - derivations/12_alternatives.ipynb
          - derivations/13_integration.ipynb
      - section: The paper, recomputed
        contents:
          - paper/index.ipynb
          - paper/01_frontier.ipynb
          - paper/02_penalty.ipynb
          - paper/03_deviances.ipynb
          - paper/04_one_parameter.ipynb
          - paper/05_table.ipynb
          - paper/06_skew_t_penalty.ipynb
          - paper/07_printed_or_corrected.ipynb
      - section: Measurements
        contents:
          - measurements/speed.ipynb
          - measurements/sizes.ipynb
          - measurements/search.ipynb
          - measurements/coverage.ipynb
          - measurements/small_pvalues.ipynb
          - measurements/estimators.ipynb
          - measurements/goodness.ipynb
      - section: Library
        contents:
          - library/one_fit.ipynb
          - library/base.ipynb
          - section: Mathematics
            contents:
              - library/math/special.ipynb
              - library/math/zeta.ipynb
              - library/math/mills.ipynb
              - library/math/firth.ipynb
              - library/math/named_penalties.ipynb
              - library/math/penalties.ipynb
              - library/math/arguments.ipynb
              - library/math/canonical.ipynb
              - library/math/centred_univariate.ipynb
              - library/math/centred_multivariate.ipynb
              - library/math/centred.ipynb
          - section: Distributions
            contents:
              - library/distributions/tails.ipynb
              - library/distributions/quantiles.ipynb
              - library/distributions/moments.ipynb
              - library/distributions/mode.ipynb
              - library/distributions/expectations.ipynb
              - library/distributions/method_of_moments.ipynb
              - library/distributions/univariate.ipynb
              - library/distributions/boxes.ipynb
              - library/distributions/multivariate_formulas.ipynb
              - library/distributions/multivariate.ipynb
          - section: Optimization
            contents:
              - library/optimize/step.ipynb
              - library/optimize/bounds.ipynb
              - library/optimize/multistart.ipynb
              - library/optimize/newton.ipynb
          - section: Data
            contents:
              - library/data/observations.ipynb
              - library/data/tables.ipynb
              - library/data/intervals.ipynb
              - library/data/recording.ipynb
              - library/data/sample.ipynb
              - library/data/columns.ipynb
              - library/data/standardize.ipynb
              - library/data/row_scales.ipynb
              - library/data/formula_syntax.ipynb
              - library/data/formula_data.ipynb
              - library/data/formula_factors.ipynb
              - library/data/formula_rows.ipynb
              - library/data/formula_terms.ipynb
              - library/data/formula_response.ipynb
              - library/data/collection.ipynb
          - section: Model
            contents:
              - library/model/options.ipynb
              - library/model/existence.ipynb
              - library/model/estimates.ipynb
              - library/model/parametrization.ipynb
              - library/model/multivariate.ipynb
              - library/model/planes.ipynb
              - library/model/floor.ipynb
              - library/model/interval_existence.ipynb
              - library/model/scale_existence.ipynb
              - library/model/wider_floor.ipynb
              - library/model/finite_integral.ipynb
          - section: Likelihood
            contents:
              - library/likelihood/kernel.ipynb
              - library/likelihood/rows.ipynb
              - library/likelihood/intervals.ipynb
              - library/likelihood/scale.ipynb
              - library/likelihood/chain_rule.ipynb
              - library/likelihood/univariate.ipynb
              - library/likelihood/multivariate.ipynb
              - library/likelihood/at_estimates.ipynb
          - section: Search
            contents:
              - library/search/tuning.ipynb
              - library/search/starts.ipynb
              - library/search/univariate_starts.ipynb
              - library/search/sketch.ipynb
              - library/search/univariate.ipynb
              - library/search/directions.ipynb
              - library/search/multivariate.ipynb
              - library/search/multivariate_t.ipynb
              - library/search/budget.ipynb
          - section: Integration
            contents:
              - library/integration/weight.ipynb
              - library/integration/univariate.ipynb
              - library/integration/multivariate.ipynb
              - library/integration/mixture.ipynb
              - library/integration/sampling.ipynb
              - library/integration/integrate.ipynb
              - library/integration/limits.ipynb
          - section: Estimators
            contents:
              - library/estimators/mple.ipynb
              - library/estimators/half_limit.ipynb
              - library/estimators/steep_limit.ipynb
              - library/estimators/mle.ipynb
              - library/estimators/sartori.ipynb
              - library/estimators/equal_deviance.ipynb
              - library/estimators/plateau.ipynb
              - library/estimators/ties.ipynb
              - library/estimators/integrated.ipynb
              - library/estimators/estimate.ipynb
          - section: Inference
            contents:
              - library/inference/targets.ipynb
              - library/inference/solution.ipynb
              - library/inference/covariance.ipynb
              - library/inference/centred_errors.ipynb
              - library/inference/spread_check.ipynb
              - library/inference/constrained.ipynb
              - library/inference/profile.ipynb
              - library/inference/limits.ipynb
              - library/inference/simulation.ipynb
              - library/inference/null_table.ipynb
              - library/inference/context.ipynb
              - library/inference/small_pvalues.ipynb
              - library/inference/likelihood_ratio.ipynb
              - library/inference/wald.ipynb
              - library/inference/symmetry.ipynb
              - library/inference/integrated.ipynb
              - library/inference/policy.ipynb
              - library/inference/hypotheses.ipynb
              - library/inference/quantities.ipynb
              - library/inference/predictive.ipynb
              - library/inference/goodness.ipynb
          - section: Interface
            contents:
              - library/api/scipy_fit.ipynb
              - library/api/prediction.ipynb
              - library/api/estimate.ipynb
              - library/api/testing.ipynb
              - library/api/summary.ipynb
              - library/api/result.ipynb
              - library/api/fit.ipynb
              - library/api/formula.ipynb
              - library/api/multivariate_fit.ipynb
              - library/api/compare.ipynb
              - library/api/quantile_misfit.ipynb
              - library/api/quantile_search.ipynb
              - library/api/from_quantiles.ipynb
              - library/api/many.ipynb
              - library/api/monte_carlo.ipynb
              - library/api/simulate.ipynb
              - library/api/plot_data.ipynb
              - library/api/plot_intervals.ipynb
              - library/api/plot_chart.ipynb
              - library/api/plot_axes.ipynb
              - library/api/plot_bands.ipynb
              - library/api/batch.ipynb
          - library/datasets.ipynb
          - library/plots.ipynb
          - library/precision.ipynb
          - library/student.ipynb
          - library/derive.ipynb
          - library/main.ipynb
          - library/init.ipynb
