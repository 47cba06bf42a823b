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
          - guide/03_regression.ipynb
          - guide/04_multivariate.ipynb
          - guide/05_intervals.ipynb
          - guide/06_many_fits.ipynb
          - guide/07_alpha_zero.ipynb
          - guide/08_distributions.ipynb
          - guide/09_from_scipy.ipynb
          - guide/10_from_r.ipynb
          - guide/11_limits.ipynb
          - guide/12_paper_map.ipynb
          - guide/13_contributing.ipynb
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
          - derivations/10_canonical.ipynb
          - derivations/11_one_direction.ipynb
          - derivations/12_expansion.ipynb
          - derivations/13_alternatives.ipynb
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
          - measurements/coverage.ipynb
      - section: Library
        contents:
          - library/base.ipynb
          - section: Mathematics
            contents:
              - library/math/special.ipynb
              - library/math/zeta.ipynb
              - library/math/mills.ipynb
              - library/math/kernel.ipynb
              - library/math/firth.ipynb
              - library/math/own_penalty.ipynb
              - library/math/arguments.ipynb
              - library/math/centred_univariate.ipynb
              - library/math/centred_multivariate.ipynb
              - library/math/centred.ipynb
          - section: Distributions
            contents:
              - library/distributions/tails.ipynb
              - library/distributions/quantiles.ipynb
              - library/distributions/moments.ipynb
              - library/distributions/univariate.ipynb
              - library/distributions/boxes.ipynb
              - library/distributions/multivariate_formulas.ipynb
              - library/distributions/multivariate.ipynb
          - section: Estimation
            contents:
              - library/estimation/model.ipynb
              - library/estimation/numbers.ipynb
              - library/estimation/sample.ipynb
              - library/estimation/columns.ipynb
              - library/estimation/frame.ipynb
              - library/estimation/estimates.ipynb
              - library/estimation/solver.ipynb
              - library/estimation/skewnormal.ipynb
              - library/estimation/skewt.ipynb
              - library/estimation/multivariate.ipynb
              - library/estimation/landscape.ipynb
              - library/estimation/floor.ipynb
              - library/estimation/starts.ipynb
              - library/estimation/sketch.ipynb
              - library/estimation/search.ipynb
              - library/estimation/directions.ipynb
              - library/estimation/search_multivariate.ipynb
              - library/estimation/search_multivariate_t.ipynb
              - library/estimation/maximum.ipynb
              - library/estimation/boundary.ipynb
              - library/estimation/sartori.ipynb
              - library/estimation/equal_deviance.ipynb
              - library/estimation/estimators.ipynb
              - library/estimation/scipy_fit.ipynb
          - section: Inference
            contents:
              - library/inference/solution.ipynb
              - library/inference/covariance.ipynb
              - library/inference/centred_errors.ipynb
              - library/inference/constrained.ipynb
              - library/inference/profile.ipynb
              - library/inference/calibration.ipynb
              - library/inference/limits.ipynb
              - library/inference/intervals.ipynb
              - library/inference/testing.ipynb
              - library/inference/prediction.ipynb
              - library/inference/summary.ipynb
              - library/inference/result.ipynb
          - section: Interface
            contents:
              - library/api/datasets.ipynb
              - library/api/fit.ipynb
              - library/api/formula_data.ipynb
              - library/api/formula_terms.ipynb
              - library/api/formula.ipynb
              - library/api/collection.ipynb
              - library/api/many.ipynb
              - library/api/summaries.ipynb
              - library/api/simulate.ipynb
              - library/api/plot_data.ipynb
              - library/api/plot_axes.ipynb
              - library/api/plots.ipynb
              - library/api/derive.ipynb
              - library/api/verify.ipynb
              - library/api/namespace.ipynb
