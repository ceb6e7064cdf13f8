version: 1
title: AIDS cases not yet reported
question: Reports arrive months or years after diagnosis. How many cases had really been diagnosed by the end of 1992?
topic: Core analyses
order: 6
seed: 1992
labels: {period: Quarter of diagnosis, delay: Reporting delay (quarters), time: Year of diagnosis, cases: Cases reported}

data:
  triangle:
    title: Cases by quarter of diagnosis and delay
    source: data/raw/aids.csv
    credit: England and Wales, from De Angelis and Gilks (1994), by way of R's boot package
    read: {text: true}
    steps:
      - long: {keep: [year, quarter], names: delay, values: cases}
      - flag: {column: cases, mark: +, into: incomplete}
      - numbers: [year, quarter, cases]
      - derive: {period: 'paste(year, quarter, sep=" Q")', time: year + (quarter - 0.5) / 4}
      - keep: [period, time, delay, cases, incomplete]
  complete:
    title: The complete cells
    from: triangle
    steps:
      - filter: "!is.na(cases) & !incomplete"
    name_rows_by: [period, delay]
  future:
    from: triangle
    steps:
      - filter: is.na(cases) | incomplete

models:
  poisson: &ladder {title: Poisson, data: complete, formula: cases ~ period + delay, family: poisson, diagnose: false}
  quasi: {<<: *ladder, title: Quasi-Poisson, family: quasipoisson}
  negbin: {<<: *ladder, title: Negative binomial, family: negative_binomial, diagnose: true}
  smooth:
    title: Smooth trend
    type: gam
    data: complete
    formula: cases ~ s(time) + delay
    family: quasipoisson
    diagnose: false

estimates:
  unreported:
    predict_totals: {model: negbin, data: future, by: period, n: 999}

comparisons:
  poisson_terms: {anova: {model: poisson}}
  quasi_terms: {anova: {model: quasi}}
  negbin_terms: {anova: {model: negbin}}
  overdispersion: {anova: {models: [poisson, negbin]}}

figures:
  heat:
    heat_map: {data: triangle, rows: period, columns: delay, value: cases, root: true}
    height: 5.4
    caption: The reporting triangle. The blank corner had not been observed when the data were collected.
  variance:
    mean_variance: {models: [poisson, quasi, negbin]}
    x_label: Fitted mean (cases)
    caption: The spread of the counts about the Poisson fit, in bins of about twenty cells, against each model's variance.
