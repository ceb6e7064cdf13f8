version: 1
title: Smoking and lung cancer
question: How does the death rate from lung cancer grow with how much, and for how long, a man has smoked?
topic: Core analyses
order: 7
seed: 1983
labels: {years: Years of smoking, duration: Years of smoking, consumption: Cigarettes a day}

data:
  doses:
    title: Mean dose of each class
    source: data/raw/smoking_doses.csv
    credit: Frome (1983)
    steps:
      - rename: {cigarettes per day: consumption, mean dose: dose}
  doctors:
    title: Man-years at risk and deaths
    source: data/raw/smoking.csv
    credit: Doll and Hill's British physicians, from Frome (1983), as printed by Davison (2020)
    read: {text: true}
    steps:
      - rename: {years of smoking: years}
      - long: {keep: [years], names: consumption, values: cell}
      - split: {column: cell, separator: /, into: [man_years, deaths], fill: 0}
      - derive: {duration: years}
      - replace: {column: duration, pattern: –.*}
      - numbers: [man_years, deaths, duration]
      - derive: {duration: duration + 2.5}
      - join: {data: doses, by: [consumption]}
    name_rows_by: [years, consumption]
  smoking_doctors:
    from: doctors
    steps:
      - filter: dose > 0

models:
  loglinear:
    title: Log-linear
    data: doctors
    formula: deaths ~ years + consumption + offset(log(man_years))
    family: poisson
    diagnose: false
  everyone: &dose_duration
    title: Dose and duration
    type: nonlinear
    data: doctors
    formula: deaths ~ man_years / 1e5 * (exp(g0) + exp(g1) * dose^b2) * (duration / 42.5)^b3
    start: {g0: 2, g1: 2, b2: 1, b3: 4}
    family: poisson
  smokers: {<<: *dose_duration, title: Smokers only, data: smoking_doctors, diagnose: false}
  linear: {<<: *dose_duration, title: Linear in dose, fixed: {b2: 1}, diagnose: false}

comparisons:
  terms: {drop1: {model: loglinear}}
  ranking: {compare: {models: [loglinear, everyone, linear]}}
  linearity: {anova: {models: [linear, everyone]}}

checks:
  simulated: {simulate_deviance: {model: loglinear, n: 499}}

figures:
  fitted:
    curves: {x: duration, y: 1e5 * deaths / man_years, by: consumption, models: [everyone], at: {man_years: 1e5}, band: false}
    y_label: Deaths per 100,000 man-years
    height: 4.2
    caption: Observed rates and the dose and duration model. The rates at long durations rest on few men.
  rates:
    heat_map: {data: doctors, rows: years, columns: consumption, value: round(1e5 * deaths / man_years), root: true, label: "Deaths per 100,000 man-years"}
    caption: Observed death rates.
  deviances:
    simulated_deviance: {table: simulated}
    caption: Deviances of the log-linear model refitted to data simulated from itself.
