# The outline. The options of reading and of models come from glmlib/catalogue/.
$schema: https://json-schema.org/draft/2020-12/schema
title: Analysis file
type: object
additionalProperties: false
required: [version, data]
properties:
  version: {const: 1, description: The version of this format.}
  title: {type: string, description: The report's title. The default is the file's name.}
  question: {type: string, description: The question with which the report opens.}
  focus: {type: string, description: The variable that the standard report is about. The default is the first model's first.}
  topic: {type: string, description: The heading under which the index lists the report.}
  order: {type: number, description: The report's place in the index. Lower comes first.}
  seed: {type: integer, minimum: 0, description: The seed of every simulation. The default is 1.}
  inputs:
    type: array
    items: {type: string, minLength: 1}
    description: Files, folders or patterns that the notebook uses unseen, or that a rule must make first.
  cell_time_limit: {type: integer, minimum: 1, description: The seconds that a notebook's cell may take. The default is 3600.}
  labels:
    type: object
    additionalProperties: {type: string}
    description: For a column, the words that axes and tables use, with its units.
  data:
    type: object
    minProperties: 1
    propertyNames: {$ref: "#/$defs/id"}
    additionalProperties: {$ref: "#/$defs/dataset"}
    description: The data sets, by name. The first is the default.
  models:
    type: object
    propertyNames: {$ref: "#/$defs/id"}
    additionalProperties: {$ref: "#/$defs/model"}
    description: The models, by name. The first is the default.
  estimates: &tables
    type: object
    propertyNames: {$ref: "#/$defs/id"}
    additionalProperties: {$ref: "#/$defs/table"}
    description: Tables that the `fit` stage computes, by name.
  comparisons: {<<: *tables, description: "Tables that the `select` stage computes, by name."}
  checks: {<<: *tables, description: "Tables that the `diagnose` stage computes, by name."}
  figures:
    type: object
    propertyNames: {$ref: "#/$defs/id"}
    additionalProperties: {$ref: "#/$defs/figure"}
    description: The figures, by name. The first is the thumbnail in the index.
  audits:
    type: object
    propertyNames: {$ref: "#/$defs/id"}
    additionalProperties: {$ref: "#/$defs/audit"}
    description: Pasted tables to audit, by name.

$defs:
  id: {type: string, pattern: "^[A-Za-z][A-Za-z0-9_]*$", description: "a name of letters, digits and underscores"}

  pieces:  # Only YAML anchors, for the definitions below.
    anyOf:
      - &text {type: string}
      - &flag {type: boolean}
      - &words {type: array, items: *text}
      - &values {type: array, items: {type: [string, number, boolean]}}
      - &numbers {type: array, items: {type: number}}
      - &terms {type: [string, array], items: *text}
      - &columns {type: [string, array], items: *text, minItems: 1}
      - &settings {type: object, additionalProperties: {type: [string, number, boolean, array], items: {type: [string, number, boolean]}}}
      - &scale {enum: [response, link]}
      - &count {type: integer, minimum: 1}
      - &share {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1}
      - &parameters {type: object, additionalProperties: {type: number}}
      - &renaming {type: object, additionalProperties: *text}
      - &options {type: object, additionalProperties: false}
      - &covariance {enum: [expected, observed, HC0, HC1, HC2, HC3]}
      - &test {enum: [chisq, F, score, wald]}
      - &criterion {enum: [aic, aicc, bic, qaic, qaicc, qbic, qic, qicu]}
      - &residual {enum: [deviance, pearson, response, working, rstar, quantile, martingale]}
      - &of_table {<<: *options, required: [rows, columns], properties: &crossed {data: *text, rows: *text, columns: *text, counts: *text}}
      - &of_table_at_level {<<: *of_table, properties: {<<: *crossed, level: *share}}
      - &of_model {<<: *options, properties: {model: *text}}

  dataset:
    <<: *options
    title: A data set
    oneOf: [{required: [source]}, {required: [url]}, {required: [from]}]
    dependentRequired: {url: [sha256]}
    properties:
      source: {type: string, description: "A file, relative to the project."}
      url: {type: string, pattern: "^https?://", description: An address starting with http or https from which to fetch the file.}
      sha256: {type: string, pattern: "^[0-9a-f]{64}$", description: The fetched file's SHA-256 digest in 64 lower-case hexadecimal digits.}
      file: {type: string, pattern: "^[^./\\\\][^/\\\\]*$", description: The fetched file's plain name if not the end of its address.}
      from: {type: string, description: An earlier data set to start from.}
      title: {type: string, description: What the report calls it.}
      credit: {type: string, description: Who collected or published the data.}
      read: {$ref: "#/$defs/read", description: Options for the reader.}
      steps: {type: array, items: {$ref: "#/$defs/step"}, description: "Cleaning steps, in order."}
      name_rows_by: {<<: *words, description: Columns whose values name a row in diagnostics. The default is its line in the file.}

  read: {type: object, title: Reading a file}

  step:
    <<: *options
    title: Cleaning steps
    minProperties: 1
    maxProperties: 1
    properties:
      totals:
        <<: *options
        description: Check the row and the column called `label` (Total) against the cells, then remove them.
        properties: {label: *text}
      rename: {<<: *renaming, description: "Rename columns, as `old: new`."}
      long:
        <<: *options
        description: Wide to long. The headers of all columns but those in `keep` go to `names`, and their cells to `values`.
        required: [names, values]
        properties: {keep: *words, names: *text, values: *text}
      split:
        <<: *options
        description: Split a column's cells at `separator`. `fill` stands in for parts that a cell lacks.
        required: [column, into, separator]
        properties: {column: *text, into: *words, separator: *text, fill: {type: [string, number]}}
      flag:
        <<: *options
        description: Take a `mark` such as + off the end of cells, and record where it was in the column `into`.
        required: [column, mark, into]
        properties: {column: *text, mark: *text, into: *text}
      replace:
        <<: *options
        description: Replace a regular expression in a column's text.
        required: [column, pattern]
        properties: {column: *text, pattern: *text, by: *text}
      numbers: {<<: *words, description: Read these columns as numbers. Fractions such as 1/128 count.}
      recode:
        type: object
        additionalProperties: *renaming
        description: "For a column, new labels as `old: new`, in their new order."
      levels:
        type: object
        additionalProperties: {anyOf: [*values, {const: as printed}]}
        description: For a column, the order of its levels, or `as printed`. The first is the baseline.
      derive: {<<: *renaming, description: "New columns, as `name: expression`."}
      filter: {type: string, description: Keep the rows where an expression holds.}
      join:
        <<: *options
        description: Add the columns of an earlier data set, in which each value of `by` must occur just once.
        required: [data, by]
        properties: {data: *text, by: *words}
      group:
        <<: *options
        description: One row for each combination of `by`, with totals of `sum`, averages of `mean`, and its number of rows in `count`.
        required: [by]
        properties: {by: *words, sum: *words, mean: *words, count: *text}
      predict:
        <<: *options
        description: Add the predictions of a `model`, fitted to an earlier data set, as the column `into`.
        required: [model, into]
        properties: {model: *text, into: *text, scale: *scale}
      keep: {<<: *words, description: Keep just these columns.}

  audit:
    <<: *options
    title: A pasted table
    required: [table]
    properties:
      table: {type: string, minLength: 1, description: "The file that holds it, as it was [printed](audit.md)."}
      models: {<<: *words, minItems: 1, description: "The models of its columns, in order. The default is the first model."}
      software: {enum: [r, stata, sas, spss, statsmodels], description: The program whose conventions it follows. The default is detected.}
      match: {<<: *renaming, description: "For a row's label, the coefficient that it stands for, or `none`."}
      columns:
        type: array
        items: {enum: [estimate, ratio, effect, se, statistic, wald, p, low, high, df, skip]}
        description: What each number of a row is, in place of the headings.

  model:
    type: object
    title: A model
    required: [formula]
    properties:
      formula: {type: string, description: As in R.}
      type: {type: string, description: "The [library's function](models.md) that fits it. The default is glm. The keys below are its arguments."}
      data: {type: string, description: The data set.}
      title: {type: string, description: What the report calls it.}
      diagnose: {type: boolean, description: Whether to run its diagnostics. The default is true.}

  table:
    <<: *options
    title: Estimates, comparisons and checks
    properties:
      caption: {type: string, description: The table's caption. Give it beside one of the kinds below.}
      coefficients:
        <<: *options
        description: Coefficients with intervals by a chosen method or covariance, perhaps as ratios.
        properties: {model: *text, method: {enum: [profile, wald, satterthwaite]}, level: *share, exponentiate: *flag, covariance: *covariance, cluster: *columns, names: *words}
      effects:
        <<: *options
        description: Average slopes and contrasts, within the subgroups of `by` or at the values in `at`.
        properties: {model: *text, variables: *columns, by: *columns, at: *settings, scale: *scale, comparison: {enum: [difference, ratio]}, level: *share}
      means:
        <<: *options
        description: Marginal means.
        required: [factors]
        properties: {model: *text, factors: *columns, by: *columns, at: *settings, scale: *scale, level: *share}
      contrasts:
        <<: *options
        description: Differences of marginal means, adjusted for their number.
        required: [factor]
        properties:
          {model: *text, factor: *columns, by: *columns, method: {enum: [pairwise, revpairwise, trt.vs.ctrl, consec]}, adjust: {enum: [tukey, sidak, bonferroni, holm, fdr, scheffe, none]}, at: *settings, scale: *scale, level: *share}
      regression_table:
        <<: *options
        description: The coefficients of several models, side by side.
        required: [models]
        properties: {models: {<<: *words, minItems: 1}, exponentiate: *flag, level: *share}
      delta:
        <<: *options
        description: "Functions of the coefficients, as `label: expression`, by the delta method."
        required: [functions]
        properties: {model: *text, functions: *renaming, exponentiate: *flag, level: *share, covariance: *covariance, cluster: *columns}
      effective_dose:
        <<: *options
        description: The covariate's value at which the mean is each of `p`.
        properties: {model: *text, p: {type: array, items: *share}, exponentiate: *flag, level: *share}
      hypothesis:
        <<: *options
        description: Wald's test of linear equations in the coefficients.
        required: [equations]
        properties: {model: *text, equations: *words, covariance: *covariance, cluster: *columns}
      predict:
        <<: *options
        description: Predictions at each combination of the values in `at`, or at the rows of `data`. Extrapolation is marked.
        properties:
          {model: *text, at: {type: object, additionalProperties: *values}, data: *text, interval: {enum: [confidence, prediction]}, scale: {enum: [response, link]}, level: *share, weights: *text}
      predict_totals:
        <<: *options
        description: Totals of future counts over the rows of `data`, with bootstrap prediction intervals.
        required: [data]
        properties: {model: *text, data: *text, by: *text, n: *count, level: *share}
      bootstrap:
        <<: *options
        description: Standard errors and percentile intervals from `n` parametric refits.
        properties: {model: *text, n: *count, level: *share}
      variance_components:
        <<: *options
        description: Variances from the mean squares of a balanced nested design.
        required: [mean_squares, sizes]
        properties: {mean_squares: *parameters, sizes: {type: array, items: *count}}
      anova:
        <<: *options
        description: Analysis of deviance, of one `model` term by term or of nested `models`.
        properties: {model: *text, models: *words, test: *test}
      drop1: &one_term
        <<: *options
        description: Each term left out in turn.
        properties: {model: *text, scope: *terms, test: *test}
      add1: {<<: *one_term, description: Each term of `scope` added in turn.}
      step:
        <<: *options
        description: Stepwise selection. The chosen fit becomes a model under this entry's name.
        properties: {model: *text, criterion: *criterion, direction: {enum: [backward, forward, both]}, scope: *terms, keep: *terms}
      all_subsets:
        <<: *options
        description: Every subset of the terms, ranked.
        properties: {model: *text, criterion: *criterion, keep: *terms}
      compare:
        <<: *options
        description: Models ranked by a criterion.
        required: [models]
        properties: {models: *words, criterion: *criterion}
      goodness_of_fit: {<<: *of_model, description: The deviance and Pearson's statistic against chi-squared.}
      dispersion_test: {<<: *of_model, description: The test for overdispersion.}
      link_test: {<<: *of_model, description: Pregibon's test of the link.}
      hosmer_lemeshow: {<<: *of_model, description: The grouped test of a binomial fit.}
      proportional_odds_test: {<<: *of_model, description: Common slopes against separate ones.}
      proportional_hazards_test: {<<: *of_model, description: Whether a Cox model's terms change with time.}
      survival:
        <<: *options
        description: A Cox model's survival at `times`, for the rows of `data` or else its reference row.
        required: [times]
        properties: {model: *text, times: *numbers, data: *text, level: *share}
      simulation_checks:
        <<: *options
        description: Quantile residuals, dispersion and zeros against `n` simulations from the fit.
        properties: {model: *text, n: *count}
      vif: {<<: *of_model, description: Variance inflation factors.}
      dfbetas: {<<: *of_model, description: Each row's effect on each coefficient.}
      residuals:
        <<: *options
        description: Residuals of one kind, largest first.
        properties: {model: *text, kind: *residual, standardized: *flag, studentized: *flag}
      box_cox: {<<: *of_model, description: The best power of a linear model's response.}
      simulate_deviance:
        <<: *options
        description: The deviance against its distribution in `n` simulations from the fit.
        properties: {model: *text, n: *count}
      crosstab: {<<: *of_table, description: "A two-way table, by `rows` and `columns`, of the rows of `data` or of its `counts`."}
      risks: {<<: *of_table_at_level, description: Each row's share in the first column.}
      two_by_two: {<<: *of_table_at_level, description: "Risk difference, relative risk and odds ratio."}
      local_odds_ratios: {<<: *of_table_at_level, description: Odds ratios of adjacent rows and columns.}
      reference_odds_ratios: {<<: *of_table_at_level, description: Odds ratios against the last row and column.}
      association: {<<: *of_table_at_level, description: "Gamma, tau-b, Somers' d, and the concentration and uncertainty coefficients."}
      expected: {<<: *of_table, description: Counts expected under independence.}
      adjusted_residuals: {<<: *of_table, description: Adjusted residuals from independence.}
      partition: {<<: *of_table, description: G² split into parts of one degree of freedom.}
      independence:
        <<: *of_table
        description: Tests of independence by named `statistics` or powers, and with `trend` the linear-by-linear test.
        properties: {<<: *crossed, statistics: *values, trend: *flag}
      exact_test:
        <<: *of_table
        description: Fisher's exact test, with its mid-p.
        properties: {<<: *crossed, alternative: {enum: [two-sided, greater, less]}, simulations: *count}
      given_proportions:
        <<: *options
        description: Tests that `counts` follow `proportions`.
        required: [counts]
        properties: {data: *text, counts: *text, proportions: *text, statistics: *values}
      three_way:
        <<: *options
        description: The independence hierarchy of the three columns in `by`.
        required: [by]
        properties: {data: *text, by: {<<: *words, minItems: 3, maxItems: 3}, counts: *text}

  figure:
    <<: *options
    title: Figures
    properties:
      caption: {type: string, description: The figure's caption. Give it beside one of the kinds below.}
      alt: {type: string, description: What the figure shows to someone who cannot see it. The default names its kind and axes.}
      x_label: {type: string, description: The horizontal axis's label.}
      y_label: {type: string, description: The vertical axis's label.}
      height: {type: number, minimum: 1, maximum: 12, description: In inches. The width is 6.4.}
      curves:
        <<: *options
        description: The expression `y` against `x`, with the curves of `models`, a colour for each level of `by`.
        required: [x]
        properties:
          {data: *text, x: *text, y: *text, by: *text, models: *words, band: *flag, at: {type: object}, join: *flag, span: {<<: *numbers, minItems: 2, maxItems: 2}, log_x: *flag, log_y: *flag}
      effect:
        <<: *options
        description: The fitted mean along one variable.
        required: [variable]
        properties: {model: *text, variable: *text, by: *text, at: {type: object}}
      coefficients:
        <<: *options
        description: Coefficients with their intervals; `matching` picks those whose labels start so.
        properties: {model: *text, matching: *text, exponentiate: *flag}
      intervals:
        <<: *options
        description: The estimates and intervals of a table.
        required: [table]
        properties: {table: *text, reference: {type: number}, log: *flag}
      effects: {<<: *options, description: An effects or a contrasts table., required: [table], properties: {table: *text}}
      means: {<<: *options, description: A means table., required: [table], properties: {table: *text}}
      models: {<<: *options, description: The slopes of several models., required: [models], properties: {models: {<<: *words, minItems: 1}, exponentiate: *flag}}
      profile:
        <<: *options
        description: One coefficient's profile log-likelihood.
        required: [name]
        properties: {model: *text, name: *text, exponentiate: *flag}
      contours: {<<: *options, description: Likelihood regions for two coefficients., properties: {model: *text, names: {<<: *words, minItems: 2, maxItems: 2}}}
      box_cox: {<<: *of_model, description: The Box-Cox profile.}
      subsets: {<<: *options, description: The criteria in an all_subsets table., required: [table], properties: {table: *text}}
      simulated_deviance: {<<: *options, description: The draws of a simulate_deviance table., required: [table], properties: {table: *text}}
      residuals: &residual_plot {<<: *options, description: Residuals against the predictor., properties: {model: *text, kind: *residual}}
      qq: {<<: *residual_plot, description: Residuals against normal scores.}
      binned: {<<: *of_model, description: Mean residuals in groups by fitted value.}
      observed: {<<: *of_model, description: Observed against fitted values.}
      influence: {<<: *of_model, description: Cook's distance against leverage.}
      rootogram: {<<: *of_model, description: Observed and expected frequencies of counts.}
      survival: {<<: *options, description: "A Cox model's survival curves, by `variable` or by stratum.", properties: {model: *text, variable: *text}}
      proportional_hazards: {<<: *options, description: A Cox model's coefficient over time., properties: {model: *text, name: *text}}
      random_effects: {<<: *of_model, description: Predicted random effects against normal scores.}
      mean_variance: {<<: *options, description: Variance against mean., required: [models], properties: {models: *words}}
      mosaic: {<<: *of_table, description: A mosaic shaded by residual.}
      stacked: {<<: *of_table, description: Each row's shares as a bar.}
      heat_map:
        <<: *options
        description: The expression `value`, or else the standardised residuals of `model`, by `rows` and `columns`.
        required: [rows, columns]
        properties: {data: *text, model: *text, rows: *text, columns: *text, value: *text, label: *text, root: *flag}
