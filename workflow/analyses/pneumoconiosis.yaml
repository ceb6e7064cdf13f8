version: 1
title: Pneumoconiosis in coal miners
question: How does the severity of lung disease grow with years at the coalface?
topic: Categorical responses
order: 50
labels: {exposure: Exposure (years), severity: Disease}

data:
  miners:
    title: Miners by exposure and severity
    source: data/raw/pneumoconiosis.csv
    credit: Ashford (1959), as printed by Davison (2020)
    steps:
      - rename: {exposure (years): exposure}
    name_rows_by: [exposure]
  shares:
    from: miners
    steps:
      - derive: {total: Normal + Present + Severe}
      - long: {keep: [exposure, total], names: severity, values: count}

models:
  cumulative: &ordinal {title: Proportional odds, type: ordinal, formula: "cbind(Normal, Present, Severe) ~ log(exposure)"}
  in_years: {<<: *ordinal, title: "Proportional odds, linear in years", formula: "cbind(Normal, Present, Severe) ~ exposure", diagnose: false}
  nominal: {<<: *ordinal, title: Multinomial, type: multinomial, diagnose: false}

estimates:
  doubling:
    delta: {functions: {Odds ratio for twice the exposure: "`log(exposure)` * log(2)"}, exponentiate: true}
  chances: {predict: {at: {exposure: [10, 20, 30, 40, 50]}}, caption: Fitted probabilities of each outcome.}

comparisons:
  ranking: {compare: {models: [cumulative, in_years, nominal]}}

checks:
  parallel: {proportional_odds_test: {}}

figures:
  fitted:
    curves: {data: shares, x: exposure, y: count / total, by: severity, models: [cumulative]}
    y_label: Share of miners
    caption: Observed shares and the proportional odds model.
