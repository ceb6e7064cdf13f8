version: 1
title: Counts on plots
question: Does the count rise with x?
focus: x
cell_time_limit: 600
labels: {x: The covariate, g: Group}
data:
  plots:
    source: data/raw/plots.csv
    read: {not_missing: [None], fill: false}
    name_rows_by: [site, rater]
  sites:
    from: plots
    steps:
      - predict: {model: main, into: expected}
      - group: {by: [site], sum: [count, expected], mean: [x], count: rows}
models:
  main: {formula: count ~ x + g, family: poisson, diagnose: false}
  clustered: {formula: count ~ x + g, family: poisson, cluster: site, diagnose: false}
  robust: {formula: count ~ x + g, family: poisson, vcov: HC3, diagnose: false}
  absorbed: {formula: count ~ x | site, family: poisson, diagnose: false}
  hazard: {type: cox, formula: "Surv(positive, event) ~ x + g", ties: breslow, diagnose: false}
  nested: {type: mixed, formula: spread ~ x + (1 | site), family: poisson, n_quadrature: 5, diagnose: false}
  steps: {type: hurdle, formula: I(spread * left) ~ x | z, diagnose: false}
  inflated: {type: zero_inflated, formula: I(spread * left) ~ x | 1, diagnose: false}
  marginal: {type: gee, formula: count ~ x, family: poisson, groups: site, correlation: ar1, diagnose: false}
  matched: {type: conditional_logistic, formula: left ~ x + strata(site), diagnose: false}
estimates:
  slopes: {effects: {variables: [x]}}
  rates: {means: {factors: [g]}}
  pairs: {contrasts: {factor: g, scale: link}}
  beside: {regression_table: {models: [main, clustered]}}
  alive: {survival: {model: hazard, times: [1, 2]}}
checks:
  drift: {proportional_hazards_test: {model: hazard}}
figures:
  rates_plot: {means: {table: rates}}
audits:
  counts: {table: data/published/counts.txt, models: [main], software: r}
