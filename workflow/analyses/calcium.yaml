version: 1
title: Calcium uptake by cells
question: How quickly, and to what level, do cells take up calcium from a solution?
topic: Continuous responses
order: 31
labels: {time: Time (minutes), uptake: Calcium uptake (nmol/mg)}

data:
  cells:
    title: Uptake by time
    source: data/raw/calcium.csv
    credit: Rawlings (1988), as printed by Davison (2020)
    steps:
      - rename: {time (min): time}
      - long: {keep: [time], names: replicate, values: uptake}
      - replace: {column: replicate, pattern: "uptake "}
    name_rows_by: [time, replicate]

models:
  saturating:
    title: Exponential approach
    type: nonlinear
    formula: uptake ~ b0 * (1 - exp(-time / b1))
    start: {b0: 5, b1: 5}
  means: {title: A mean for each time, type: lm, formula: uptake ~ factor(time), diagnose: false}

estimates:
  wald: {coefficients: {method: wald}}
  derived:
    delta: {functions: {Half-time (minutes): b1 * log(2), Initial rate (nmol/mg a minute): b0 / b1}}

comparisons:
  lack_of_fit: {anova: {models: [saturating, means]}, caption: The curve against a free mean at each time.}

figures:
  fitted:
    curves: {x: time, y: uptake, models: [saturating], span: [0, 15.5]}
    caption: The fitted curve and its 95% band.
  profile:
    profile: {name: b1}
    x_label: Time constant b1 (minutes)
    caption: The profile of the time constant falls more slowly on the right than a parabola does.
