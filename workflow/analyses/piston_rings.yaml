version: 1
title: Piston-ring failures
question: Do rings fail more often in some cylinders, or at some positions?
topic: Contingency tables
order: 12
labels: {cylinder: Cylinder, position: Position, failures: Failures}

data:
  rings:
    title: Failures by cylinder and position
    source: data/raw/piston_rings.csv
    credit: As printed in the STAT 8620 lecture notes
    read: {text: [cylinder]}
    steps:
      - totals: {}
      - long: {keep: [cylinder], names: position, values: failures}
    name_rows_by: [cylinder, position]

models:
  by_position: {title: Position only, formula: failures ~ position, family: poisson}
  saturated: {title: Saturated, formula: failures ~ cylinder * position, family: poisson, diagnose: false}

estimates:
  ratios: {coefficients: {model: by_position, exponentiate: true}}

comparisons:
  terms: {anova: {model: saturated}}
  subsets: {all_subsets: {model: saturated, criterion: aic}}

figures:
  counts:
    curves: {x: position, y: failures, by: cylinder, join: true}
    caption: Failures at each position of each cylinder.
