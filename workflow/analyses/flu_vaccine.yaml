version: 1
title: Antibodies after a flu vaccine
question: Does the vaccine raise antibody levels more than a placebo does?
topic: Core analyses
order: 3
labels: {group: Treatment, response: Antibody level}

data:
  trial:
    title: Subjects by treatment and antibody level
    source: data/raw/flu_vaccine.csv
    credit: A randomised trial of 73 subjects, as printed in the STAT 8620 lecture notes and by Coca (2019)
    steps:
      - totals: {}
      - long: {keep: [group], names: response, values: subjects}
      - derive: {trend: '(group == "Vaccine") * as.numeric(response)'}
    name_rows_by: [group, response]

models:
  homogeneous: {title: Same distribution, formula: subjects ~ group + response, family: poisson, diagnose: false}
  linear: {title: Linear trend, formula: subjects ~ group + response + trend, family: poisson}
  saturated: {title: Saturated, formula: subjects ~ group * response, family: poisson, diagnose: false}
  cumulative: {title: Proportional odds, type: ordinal, formula: response ~ group, weights: subjects}
  nominal: {title: Multinomial, type: multinomial, formula: response ~ group, weights: subjects, diagnose: false}

estimates:
  association: {association: &table {rows: group, columns: response, counts: subjects}}
  shift:
    coefficients: {model: cumulative, names: ["group: Vaccine"], exponentiate: true}

comparisons:
  # The group sizes were fixed by design, so every candidate keeps their term.
  candidates: {all_subsets: {model: saturated, keep: group}}
  nested: {anova: {models: [homogeneous, linear, saturated]}}
  tests: {independence: {<<: *table, trend: true}}
  exact: {exact_test: *table}
  ranking: {compare: {models: [cumulative, nominal]}}

checks:
  parallel: {proportional_odds_test: {model: cumulative}}

figures:
  shares:
    stacked: *table
    height: 2.4
    x_label: Share of the group
    caption: Antibody levels in the two groups.
  fitted:
    curves: {x: response, y: subjects, by: group, models: [homogeneous], band: false}
    y_label: Subjects
    caption: Observed counts (points) against those fitted if both groups had one distribution (bars).
