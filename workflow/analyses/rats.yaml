version: 1
title: Growth of young rats
question: How fast do the rats grow, and how much do they differ from one another?
topic: Random effects
order: 60
labels: {week: Week, weight: Weight (units not recorded)}

data:
  weights:
    title: Weekly weights
    source: data/raw/rats.csv
    credit: Gelfand and others (1990), as printed by Davison (2020)
    steps:
      - long: {keep: [rat], names: week, values: weight}
      - replace: {column: week, pattern: "week "}
      - numbers: [week]
      - levels: {rat: as printed}
    name_rows_by: [rat, week]

models:
  slopes: {title: Random intercepts and slopes, type: mixed, formula: weight ~ I(week - 1) + (I(week - 1) | rat)}
  intercepts: {title: Random intercepts, type: mixed, formula: weight ~ I(week - 1) + (1 | rat), diagnose: false}
  curved: {title: With a quadratic term, type: mixed, formula: weight ~ I(week - 1) + I((week - 1)^2) + (I(week - 1) | rat), diagnose: false}
  own_lines: {title: A line for each rat, type: lm, formula: "weight ~ 0 + rat + rat:week", diagnose: false}

comparisons:
  nested: {anova: {models: [intercepts, slopes, curved]}, caption: "Likelihood-ratio tests, after refitting by maximum likelihood."}

figures:
  growth:
    curves: {x: week, y: weight, by: rat, join: true, models: [slopes]}
    caption: Each rat's weights, and the line for the average rat with its 95% band.
