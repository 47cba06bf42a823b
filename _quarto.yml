# The reading order. Paths are relative to nbs/, where a symlink to this file stands.
project:
  type: website

format:
  html:
    theme: cosmo
    toc: true
    tbl-colwidths: false
    fontsize: 15px  # with the grid, room for lines of 100 characters
    grid:
      body-width: 950px
      margin-width: 200px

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
      - one_page.ipynb
      - guide/01_first_fit.ipynb
      - section: Five jobs
        contents:
          - guide/02_reference_range.ipynb
          - guide/03_centile_chart.ipynb
          - guide/04_comparing_groups.ipynb
          - guide/05_repeated_measures.ipynb
          - guide/06_tail_risk.ipynb
      - section: Topics
        contents:
          - guide/07_choosing_a_family.ipynb
          - guide/08_intervals.ipynb
          - guide/09_checking.ipynb
          - guide/10_regression.ipynb
          - guide/11_rounded_and_censored.ipynb
          - guide/12_multivariate.ipynb
          - guide/13_prediction.ipynb
          - guide/14_alpha_zero.ipynb
          - guide/15_estimators.ipynb
          - guide/16_many_fits.ipynb
          - guide/17_distributions.ipynb
      - section: Look-up
        contents:
          - guide/18_from_scipy.ipynb
          - guide/19_from_r.ipynb
          - guide/20_limits.ipynb
          - guide/21_paper_map.ipynb
          - guide/22_contributing.ipynb
      - section: Reference
        contents:
          - reference/fitting.ipynb
          - reference/results.ipynb
          - reference/distributions.ipynb
          - reference/parameters.ipynb
          - reference/plots.ipynb
          - reference/file_format.ipynb
          - reference/glossary.ipynb
      - section: Derivations
        contents:
          - derivations/01_divergence.ipynb
          - derivations/02_firth.ipynb
          - derivations/02b_certified.ipynb
          - derivations/03_skew_t.ipynb
          - derivations/03b_skew_t_integrals.ipynb
          - derivations/03c_skew_t_certified.ipynb
          - derivations/04_errata.ipynb
          - derivations/05_coefficients.ipynb
          - derivations/06_penalties.ipynb
          - derivations/07_existence.ipynb
          - derivations/08_skew_t_existence.ipynb
          - derivations/08b_skew_t_maximum.ipynb
          - derivations/09_canonical.ipynb
          - derivations/09b_components.ipynb
          - derivations/10_one_direction.ipynb
          - derivations/11_expansion.ipynb
          - derivations/12_alternatives.ipynb
          - derivations/13_integration.ipynb
          - derivations/13b_finite_integral.ipynb
          - derivations/14_logarithm.ipynb
          - derivations/15_references.ipynb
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
          - measurements/held_out.ipynb
          - measurements/credible_limits.ipynb
          - measurements/small_pvalues.ipynb
          - measurements/effects.ipynb
          - measurements/clusters.ipynb
          - measurements/estimators.ipynb
          - measurements/goodness.ipynb
          - measurements/wrong_models.ipynb
      - section: How it is computed
        contents:
          - library/one_fit.ipynb
          - section: Mathematics
            contents:
              - library/math/special.ipynb
              - library/math/zeta.ipynb
              - library/math/mills.ipynb
              - library/math/firth.ipynb
              - library/math/named_penalties.ipynb
              - library/math/penalties.ipynb
              - library/math/canonical.ipynb
              - library/math/centred_univariate.ipynb
              - library/math/centred_multivariate.ipynb
              - library/math/centred.ipynb
          - section: Distributions
            contents:
              - library/distributions/tails.ipynb
              - library/distributions/owen.ipynb
              - library/distributions/log_odds.ipynb
              - library/distributions/quantiles.ipynb
              - library/distributions/shared_work.ipynb
              - library/distributions/moments.ipynb
              - library/distributions/mode.ipynb
              - library/distributions/expectations.ipynb
              - library/distributions/method_of_moments.ipynb
              - library/distributions/univariate.ipynb
              - library/distributions/logarithmic.ipynb
              - library/distributions/boxes.ipynb
              - library/distributions/multivariate_formulas.ipynb
              - library/distributions/multivariate.ipynb
          - section: Optimization
            contents:
              - library/optimize/step.ipynb
              - library/optimize/bounds.ipynb
              - library/optimize/multistart.ipynb
              - library/optimize/newton.ipynb
          - section: Rows
            contents:
              - library/rows/kernel.ipynb
              - library/rows/density.ipynb
              - library/rows/probability.ipynb
              - library/rows/bootstrap.ipynb
              - library/rows/kinds.ipynb
          - section: Model
            contents:
              - library/model/options.ipynb
              - library/model/estimates.ipynb
              - library/model/parametrization.ipynb
              - library/model/multivariate_parametrization.ipynb
              - library/model/cost.ipynb
          - section: Existence
            contents:
              - library/existence/rates.ipynb
              - library/existence/refusals.ipynb
              - library/existence/maximum.ipynb
              - library/existence/floor.ipynb
              - library/existence/floor_in_general.ipynb
              - library/existence/floor_after_fit.ipynb
              - library/existence/ransac.ipynb
              - library/existence/integral.ipynb
          - section: Likelihood
            contents:
              - library/likelihood/chain_rule.ipynb
              - library/likelihood/objective.ipynb
              - library/likelihood/multivariate_objective.ipynb
              - library/likelihood/pointwise.ipynb
          - section: Search
            contents:
              - library/search/tuning.ipynb
              - library/search/starts.ipynb
              - library/search/sketch.ipynb
              - library/search/one_response.ipynb
              - library/search/directions.ipynb
              - library/search/several_responses.ipynb
          - section: Posterior
            contents:
              - library/posterior/prior.ipynb
              - library/posterior/coordinates.ipynb
              - library/posterior/multivariate_coordinates.ipynb
              - library/posterior/mixture.ipynb
              - library/posterior/sampling.ipynb
              - library/posterior/normal.ipynb
              - library/posterior/coreset.ipynb
              - library/posterior/draws.ipynb
              - library/posterior/credible.ipynb
          - section: Estimators
            contents:
              - library/estimators/mple.ipynb
              - library/estimators/infinite_slant.ipynb
              - library/estimators/mle.ipynb
              - library/estimators/sartori.ipynb
              - library/estimators/equal_deviance.ipynb
              - library/estimators/choice.ipynb
              - library/estimators/plateau.ipynb
          - section: Inference
            contents:
              - library/inference/solution.ipynb
              - library/inference/standard_errors.ipynb
              - library/inference/information.ipynb
              - library/inference/constrained.ipynb
              - library/inference/profile.ipynb
              - library/inference/crossings.ipynb
              - library/inference/simulation.ipynb
              - library/inference/null_table.ipynb
              - library/inference/methods.ipynb
              - library/inference/small_pvalues.ipynb
              - library/inference/quantity_profile.ipynb
              - library/inference/normal.ipynb
              - library/inference/likelihood_ratio.ipynb
              - library/inference/wald.ipynb
              - library/inference/hypotheses.ipynb
              - library/inference/from_draws.ipynb
              - library/inference/design_effect.ipynb
              - library/inference/clustered.ipynb
              - library/inference/policy.ipynb
              - library/inference/quantities.ipynb
              - library/inference/combinations.ipynb
              - library/inference/predictive.ipynb
              - library/inference/predictive_draws.ipynb
          - section: Checks
            contents:
              - library/checks/ties.ipynb
              - library/checks/fit_warnings.ipynb
              - library/checks/zscores.ipynb
              - library/checks/goodness.ipynb
              - library/checks/spread.ipynb
              - library/checks/shape.ipynb
              - library/checks/groups.ipynb
              - library/checks/serial.ipynb
              - library/checks/diagnostics.ipynb
              - library/checks/misfit.ipynb
          - section: Quantile matching
            contents:
              - library/matching/best_shape.ipynb
              - library/matching/from_quantiles.ipynb
      - section: Plumbing
        contents:
          - section: Data
            contents:
              - library/data/observations.ipynb
              - library/data/tables.ipynb
              - library/data/intervals.ipynb
              - library/data/recording.ipynb
              - library/data/clusters.ipynb
              - library/data/sample.ipynb
              - library/data/logarithm.ipynb
              - library/data/columns.ipynb
              - library/data/standardize.ipynb
              - library/data/row_scales.ipynb
              - library/data/collection.ipynb
          - section: Formulas
            contents:
              - library/formula/syntax.ipynb
              - library/formula/variables.ipynb
              - library/formula/labels.ipynb
              - library/formula/factors.ipynb
              - library/formula/terms.ipynb
              - library/formula/response.ipynb
              - library/formula/trees.ipynb
              - library/formula/stored.ipynb
              - library/formula/description.ipynb
          - section: Interface
            contents:
              - library/api/scipy_fit.ipynb
              - library/api/new_rows.ipynb
              - library/api/prediction.ipynb
              - library/api/storage.ipynb
              - library/api/predictive.ipynb
              - library/api/estimate.ipynb
              - library/api/changes.ipynb
              - library/api/effects.ipynb
              - library/api/intervals_and_tests.ipynb
              - library/api/summary.ipynb
              - library/api/result.ipynb
              - library/api/fit.ipynb
              - library/api/formula.ipynb
              - library/api/multivariate_fit.ipynb
              - library/api/compare.ipynb
              - library/api/batch.ipynb
              - library/api/many.ipynb
              - library/api/monte_carlo.ipynb
              - library/api/simulate.ipynb
          - section: Plots
            contents:
              - library/plots/points.ipynb
              - library/plots/bands.ipynb
              - library/plots/chart.ipynb
              - library/plots/axes.ipynb
              - library/plots/figures.ipynb
          - section: The package
            contents:
              - library/base.ipynb
              - library/math/arguments.ipynb
              - library/datasets.ipynb
              - library/sklearn.ipynb
              - library/precision.ipynb
              - library/student.ipynb
              - library/derive.ipynb
              - library/main.ipynb
              - library/init.ipynb
