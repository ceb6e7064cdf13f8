version: 1
title: Fatigue of springs
question: How does the life of a spring depend on the stress it bears?
topic: Extremes and lifetimes
order: 41
labels: {stress: Stress (N/mm²), cycles: Thousands of cycles}

data:
  tests:
    title: Cycles to failure
    source: data/raw/springs.csv
    credit: Cox and Oakes (1984), as printed by Davison (2020)
    read: {header: 1, text: true}
    steps:
      - long: {names: stress, values: cycles}
      - flag: {column: cycles, mark: +, into: censored}
      - numbers: [stress, cycles]
    name_rows_by: [stress, cycles]

models:
  lognormal: &power
    title: Log-normal
    type: censored
    formula: cycles ~ log(stress)
    event: "!censored"
    distribution: lognormal
  weibull: {<<: *power, title: Weibull, distribution: weibull, diagnose: false}
  exponential: {<<: *power, title: Exponential, distribution: exponential, diagnose: false}
  by_level: {<<: *power, title: "Log-normal, a median for each stress", formula: cycles ~ factor(stress), diagnose: false}
  naive: {title: Censoring ignored, type: lm, formula: log(cycles) ~ log(stress), diagnose: false}

comparisons:
  ranking: {compare: {models: [lognormal, weibull, exponential, by_level]}}
  straightness: {anova: {models: [lognormal, by_level]}}
