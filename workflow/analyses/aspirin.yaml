version: 1
title: Aspirin and heart attacks
question: Does taking aspirin regularly lower a man's risk of a heart attack?
topic: Core analyses
order: 1
labels: {group: Treatment}

data:
  trial:
    title: The trial's outcomes
    source: data/raw/aspirin.csv
    credit: Physicians' Health Study (1988), as printed in the STAT 8620 lecture notes
    read: {thousands: ","}
    steps:
      - totals: {}
      - rename: {heart attack: attacks, no heart attack: spared}
      - levels: {group: [Aspirin, Placebo]}
  cells:
    from: trial
    steps:
      - long: {keep: [group], names: outcome, values: men}
      - recode: {outcome: {attacks: Heart attack, spared: None}}
      - levels: {group: [Placebo, Aspirin]}

models:
  logit: &binomial
    title: Logit link
    formula: cbind(attacks, spared) ~ group
    family: binomial
  log_link: {<<: *binomial, title: Log link, link: log, diagnose: false}
  identity: {<<: *binomial, title: Identity link, link: identity, diagnose: false}

estimates:
  risks:
    risks: &table {data: cells, rows: group, columns: outcome, counts: men}
    caption: The risk of a heart attack in each group, with Wilson intervals.
  measures: {two_by_two: *table}

comparisons:
  against_null: {anova: {model: logit}}
  tests: {independence: *table}
  exact: {exact_test: *table}

figures:
  risk_by_group:
    intervals: {table: risks}
    x_label: Proportion who had a heart attack
    height: 2.2
    caption: The risk in each group, with its 95% interval.
