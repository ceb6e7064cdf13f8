version: 1
title: Oral contraceptives and heart attack
question: What can a case-control study say about the risk that goes with using the pill?
topic: Contingency tables
order: 10

data:
  study:
    title: Cases and controls by use
    source: data/raw/contraceptive.csv
    credit: A case-control study of women, as printed in the STAT 8620 lecture notes
    steps:
      - totals: {}
      - rename: {contraceptive use: user}
      - long: {keep: [user], names: status, values: women}
      - levels: {user: ["Yes", "No"]}
      - derive: {case: as.numeric(status == "case"), exposed: as.numeric(user == "Yes")}

models:
  status_on_use: {title: Status given use, formula: case ~ exposed, family: binomial, weights: women, diagnose: false}
  use_on_status: {title: Use given status, formula: exposed ~ case, family: binomial, weights: women, diagnose: false}
  unrelated: {title: Independence, formula: women ~ user + status, family: poisson}

estimates:
  exposure:
    risks: &table {rows: status, columns: user, counts: women}
    caption: The share who had used oral contraceptives, with Wilson intervals.
  odds:
    delta: {model: use_on_status, functions: {Odds ratio: case}, exponentiate: true}
    caption: The odds ratio, with its interval by the delta method on the log scale.

comparisons:
  tests: {independence: *table}

figures:
  use:
    intervals: {table: exposure}
    x_label: Share who had used oral contraceptives
    height: 2.2
    caption: Use among cases and among controls, with 95% intervals.
