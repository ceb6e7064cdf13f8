version: 1
title: Beetles and doses
question: Does the dose matter?
topic: Assays
order: 1
seed: 7
labels: {dose: Dose (mg)}

data:
  trial:
    title: The trial
    source: data/raw/beetles.csv
    credit: Made up
    read: {delimiter: ";"}
    steps:
      - rename: {dose (mg): dose}
      - filter: dose > 0
      - derive: {alive: n - dead}
      - levels: {batch: [a, b]}
    name_rows_by: [dose]

models:
  main: &binomial {title: Dose alone, formula: "cbind(dead, alive) ~ log(dose)", family: binomial, diagnose: false}
  batches: {<<: *binomial, title: With batch, formula: "cbind(dead, alive) ~ np.log(dose) + C(batch)"}
  both: {<<: *binomial, title: Both, formula: "cbind(dead, alive) ~ log(dose) + batch", diagnose: true}

estimates:
  median:
    effective_dose: {model: main, exponentiate: true}
    caption: The dose that kills half.

comparisons:
  nested: {anova: {models: [main, both]}}
  chosen: {step: {model: both}}

checks:
  adequacy: {goodness_of_fit: {model: main}}

figures:
  curve:
    curves: {x: dose, y: dead / n, models: [main], log_x: true}
    y_label: Share dead
    caption: The fitted curve.
    alt: A rising curve through six points.
