version: 1
title: Snoring and heart disease
question: Is heart disease more common among people who snore more?
topic: Binary responses
order: 20
labels: {score: Snoring score (0 never to 5 every night)}

data:
  survey:
    title: Subjects by snoring
    source: data/raw/snoring.csv
    credit: A survey of 2,484 subjects, as printed by Lin (2006)
    steps:
      - rename: {heart disease: diseased, no heart disease: healthy}
    name_rows_by: [snoring]

models:
  logit: &binomial {title: Logit, formula: "cbind(diseased, healthy) ~ score", family: binomial}
  identity: {<<: *binomial, title: Identity, link: identity, diagnose: false}
  probit: {<<: *binomial, title: Probit, link: probit, diagnose: false}

estimates:
  odds: {coefficients: {model: logit, names: [score], exponentiate: true}}
  tolerance:
    delta: {model: probit, functions: {Mean: -Intercept / score, Standard deviation: 1 / score}}
    caption: The normal tolerance distribution that the probit model implies, in points of the score.

comparisons:
  links: {compare: {models: [identity, logit, probit]}}

figures:
  fitted:
    curves: {x: score, y: diseased / (diseased + healthy), models: [identity, logit, probit], band: false}
    y_label: Share with heart disease
    caption: The four groups and the three links.
