version: 1
title: Impaired vision in two eyes
question: How does the risk of an impaired eye vary with age and race, and how closely do a person's two eyes agree?
topic: Categorical responses
order: 51
labels: {age: Age, race: Race}

data:
  survey:
    title: People by the state of each eye
    source: data/raw/eyes.csv
    credit: Liang, Zeger and Qaqish (1992), as printed by Davison (2020)
    steps:
      - rename: {left impaired: left, right impaired: right}
      - long: {keep: [left, right], names: stratum, values: people}
      - split: {column: stratum, separator: " ", into: [race, age]}
      - levels: {race: as printed, age: as printed}
  strata:
    from: survey
    steps:
      - derive: {impaired: people * (left + right), eyes: 2 * people}
      - group: {by: [race, age], sum: [impaired, eyes]}

models:
  marginal: &marginal
    title: Marginal, one odds ratio
    type: bivariate
    formula: cbind(left, right) ~ race + age
    weights: people
    exchangeable: true
  interacting: {<<: *marginal, title: "Marginal, with race by age", formula: "cbind(left, right) ~ race * age", diagnose: false}
  varying: {<<: *marginal, title: "Marginal, odds ratio by race", association: race, diagnose: false}
  separate: {<<: *marginal, title: "Marginal, each eye its own terms", exchangeable: false, diagnose: false}
  joint:
    title: Joint log-linear
    formula: people ~ race * age + left * right + I(left + right):(race + age)
    family: poisson
    diagnose: false

comparisons:
  sides: {anova: {models: [marginal, separate]}, caption: One set of coefficients for both eyes against a set for each.}
  ranking: {compare: {models: [marginal, separate, interacting, varying]}}
  by_race: {anova: {models: [marginal, varying]}}

checks:
  adequacy: {goodness_of_fit: {model: marginal}}

figures:
  prevalence:
    curves: {data: strata, x: age, y: impaired / eyes, by: race, join: true}
    y_label: Share of eyes impaired
    caption: Observed prevalence in each group.
